//! One row of a table, as text.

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

/// How far the result that is saved with a formula can be trusted. Formulas are never computed here.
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
    /// The cells one after another, and where each ends.
    text: Box<str>,
    ends: Box<[u32]>,
    /// Empty for a text file.
    traits: Box<[CellTraits]>,
    /// How many rows since the row before are hidden and left out, or only make merged cells taller.
    pub skipped_above: usize,
    /// In a text file, how many rows since the row before have nothing but delimiters.
    pub empty_above: usize,
}

impl TableRow {
    /// `None` if all the cells are empty.
    pub fn new<'a>(
        line: usize,
        cells: impl Iterator<Item = &'a str> + Clone,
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
        let mut text = String::with_capacity(cells.clone().map(str::len).sum());
        let mut append = |cell| {
            text.push_str(clean(cell));
            text.len() as u32
        };
        let mut ends = Vec::with_capacity(cells.clone().count());
        ends.extend(cells.map(&mut append));
        (!text.is_empty()).then(|| Self {
            line,
            text: text.into(),
            ends: ends.into(),
            traits: traits.into(),
            ..Self::default()
        })
    }

    /// Makes each of these cells the end of the one before.
    pub fn join_cells(&mut self, columns: &[usize]) {
        let kept =
            self.ends.iter().enumerate().filter(|(column, _)| columns.binary_search(&(column + 1)).is_err());
        self.ends = kept.map(|(_, &end)| end).collect();
    }

    pub fn cell(&self, column: usize) -> &str {
        let Some(&end) = self.ends.get(column) else {
            return "";
        };
        &self.text[column.checked_sub(1).map_or(0, |before| self.ends[before]) as usize..end as usize]
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.width()).map(|column| self.cell(column))
    }

    pub fn width(&self) -> usize {
        self.ends.len()
    }

    pub fn traits(&self, column: usize) -> CellTraits {
        self.traits.get(column).copied().unwrap_or_default()
    }

    pub fn is_uncalculated(&self, column: usize) -> bool {
        self.traits(column).formula == Some(SavedResult::Uncalculated)
    }

    /// The column that holds what is shown in this one.
    pub fn source_column(&self, column: usize) -> usize {
        if self.traits.is_empty() {
            return column;
        }
        (0..=column).rfind(|&column| self.traits(column).merged != Some(MergedWith::Left)).unwrap_or(column)
    }

    pub fn filled(&self) -> usize {
        self.cells().filter(|cell| !cell.is_empty()).count()
    }

    pub fn overflows(&self, header: &Self) -> bool {
        self.cells().skip(header.width()).any(|cell| !cell.is_empty())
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
