//! One row of a table, as text.

use csv::StringRecord;

use super::number::is_number;

#[derive(Debug, Clone, Default)]
pub struct TableRow {
    /// As an editor or a spreadsheet shows it, from 1.
    pub line: usize,
    cells: StringRecord,
    /// Which cells a workbook holds as numbers, and not as text in some notation.
    typed: Vec<bool>,
}

impl TableRow {
    /// `None` if all the cells are empty.
    pub fn new<'a>(line: usize, cells: impl Iterator<Item = &'a str>, typed: Vec<bool>) -> Option<Self> {
        let clean = |cell: &'a str| {
            let cell = cell.trim_matches(|letter: char| {
                letter.is_whitespace() || matches!(letter, '\u{200b}' | '\u{feff}')
            });
            // Quotes are left on a cell that has a space or Excel's `=` in front of them.
            let quoted = cell.strip_prefix('=').unwrap_or(cell).strip_prefix('"');
            quoted.and_then(|rest| rest.strip_suffix('"')).map_or(cell, str::trim)
        };
        let cells: StringRecord = cells.map(clean).collect();
        (!cells.as_slice().is_empty()).then_some(Self { line, cells, typed })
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

    pub fn is_typed(&self, column: usize) -> bool {
        self.typed.get(column).copied().unwrap_or(false)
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
            (self.cells().enumerate().filter(|cell| is_match(cell.1)).map(|cell| cell.0)).collect()
        };
        let (exact, folded) = (matching(&|cell| cell == name), fold(name));
        if exact.is_empty() { matching(&|cell| fold(cell) == folded) } else { exact }
    }

    /// Whether its numbers count up from 0 or 1, as a header of stages does.
    pub fn counts_up(&self) -> bool {
        let cells = self.cells().skip_while(|cell| !is_number(cell)).filter(|cell| !cell.is_empty());
        let numbers: Option<Vec<usize>> = cells.map(|cell| cell.parse().ok()).collect();
        numbers.is_some_and(|numbers| {
            numbers.len() > 1 && numbers[0] <= 1 && numbers.is_sorted_by(|a, b| a + 1 == *b)
        })
    }
}

/// A name without its case, spaces, hyphens and underscores.
pub fn fold(name: &str) -> String {
    let letters = name.trim_start_matches('#').chars();
    (letters.filter(|letter| !letter.is_whitespace() && !matches!(letter, '_' | '-')))
        .flat_map(char::to_lowercase)
        .collect()
}
