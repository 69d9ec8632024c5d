//! One row of a table, as text.

use csv::StringRecord;

/// What a workbook knows about a cell beside its text.
#[derive(Debug, Clone, Copy, Default)]
pub struct CellTraits {
    /// It is held as a number, and not as text in some notation.
    pub is_typed: bool,
    pub is_row_hidden: bool,
    pub is_column_hidden: bool,
    pub formula: Option<SavedResult>,
    pub merged: Option<MergedWith>,
}

/// How far the result that is saved with a formula can be trusted. Formulas are never worked out here.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SavedResult {
    Calculated,
    /// It may be stale, or a placeholder.
    Doubtful,
    Uncalculated,
}

/// Where a merged cell's value is, if it is not in the cell itself.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum MergedWith {
    /// The value has been copied down.
    Above,
    /// The cell's text stays empty, so that a merged title or header is not repeated.
    Left,
}

#[derive(Debug, Clone, Default)]
pub struct TableRow {
    /// As an editor or a spreadsheet shows it, from 1.
    pub line: usize,
    cells: StringRecord,
    /// Empty for a text file.
    traits: Vec<CellTraits>,
    /// How many hidden rows were left out since the row before.
    pub skipped_above: usize,
}

impl TableRow {
    /// `None` if all the cells are empty.
    pub fn new<'a>(
        line: usize,
        cells: impl Iterator<Item = &'a str>,
        traits: Vec<CellTraits>,
    ) -> Option<Self> {
        let clean = |cell: &'a str| {
            let cell = cell.trim_matches(|letter: char| {
                letter.is_whitespace() || matches!(letter, '\u{200b}' | '\u{feff}')
            });
            // Quotes are left on a cell that has a space or Excel's `=` in front of them.
            let quoted = cell.strip_prefix('=').unwrap_or(cell).strip_prefix('"');
            quoted.and_then(|rest| rest.strip_suffix('"')).map_or(cell, str::trim)
        };
        let cells: StringRecord = cells.map(clean).collect();
        (!cells.as_slice().is_empty()).then_some(Self { line, cells, traits, skipped_above: 0 })
    }

    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).unwrap_or_default()
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> {
        self.cells.iter()
    }

    pub fn width(&self) -> usize {
        self.cells.len()
    }

    pub fn traits(&self, column: usize) -> CellTraits {
        self.traits.get(column).copied().unwrap_or_default()
    }

    pub fn is_uncalculated(&self, column: usize) -> bool {
        self.traits(column).formula == Some(SavedResult::Uncalculated)
    }

    /// The column that holds what is shown in this one.
    pub fn source_column(&self, column: usize) -> usize {
        (0..=column).rfind(|&column| self.traits(column).merged != Some(MergedWith::Left)).unwrap_or(column)
    }

    pub fn filled(&self) -> usize {
        self.cells().filter(|cell| !cell.is_empty()).count()
    }

    pub fn overflows(&self, header: &Self) -> bool {
        self.cells().skip(header.cells.len()).any(|cell| !cell.is_empty())
    }

    /// The columns with this name: exactly if there are any, and else but for case and spacing.
    pub fn find(&self, name: &str) -> Vec<usize> {
        let matching = |is_match: &dyn Fn(&str) -> bool| -> Vec<usize> {
            (self.cells().enumerate().filter(|(_, cell)| is_match(cell)).map(|(column, _)| column)).collect()
        };
        let (exact, folded) = (matching(&|cell| cell == name), fold(name));
        if exact.is_empty() { matching(&|cell| fold(cell) == folded) } else { exact }
    }
}

/// A name without its case, spaces, hyphens and underscores.
pub fn fold(name: &str) -> String {
    let letters = name.trim_start_matches('#').chars();
    (letters.filter(|letter| !letter.is_whitespace() && !matches!(letter, '_' | '-')))
        .flat_map(char::to_lowercase)
        .collect()
}
