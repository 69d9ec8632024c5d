//! What a scenario can say about how a file is written.

use encoding_rs::Encoding;

use super::number::{Notation, is_gap};

/// How a file is written. Whatever is not given is detected.
#[derive(Debug, Clone, Default)]
pub struct Dialect {
    /// A space stands for any run of white space.
    pub delimiter: Option<u8>,
    pub decimal: Option<char>,
    /// Empty if there is no separator.
    pub thousands: Option<String>,
    pub encoding: Option<&'static Encoding>,
    pub sheet: Option<String>,
    /// Whether a workbook's hidden rows and columns are left out. By default they are read, with a warning.
    pub skips_hidden: Option<bool>,
    /// The user's own words and numbers for "missing".
    pub missing_values: Vec<String>,
    /// For a file other than the training file: how that one writes its numbers.
    pub precedent: Option<Precedent>,
}

/// The training file's notation, which settles what another file leaves ambiguous.
#[derive(Debug, Clone, Copy)]
pub struct Precedent {
    pub notation: Notation,
    /// Whether the scenario gives it, or it was only detected.
    pub is_stated: bool,
}

impl Dialect {
    /// Whether a cell is spelt as one of `missing_values`.
    pub fn is_listed_gap(&self, cell: &str) -> bool {
        let lower = |text| str::chars(text).flat_map(char::to_lowercase);
        self.missing_values.iter().any(|word| lower(word).eq(lower(cell)))
    }

    pub fn is_gap(&self, cell: &str) -> bool {
        is_gap(cell) || self.is_listed_gap(cell)
    }

    /// Commas between cells and decimal points, as this crate writes a table from memory.
    pub fn plain() -> Self {
        let precedent = Precedent { notation: Notation { decimal: '.', grouped: false }, is_stated: true };
        Self { delimiter: Some(b','), precedent: Some(precedent), ..Self::default() }
    }

    /// Whether a point or a comma may separate thousands.
    pub fn is_grouped(&self) -> bool {
        matches!(self.thousands.as_deref(), None | Some("." | ","))
    }

    /// The notation, if `decimal` and `thousands` settle it.
    pub fn notation(&self) -> Option<Notation> {
        let decimal = match (self.decimal, self.thousands.as_deref()) {
            (Some(decimal), _) => decimal,
            (None, Some(".")) => ',',
            (None, Some(",")) => '.',
            _ => return None,
        };
        Some(Notation { decimal, grouped: self.is_grouped() })
    }
}
