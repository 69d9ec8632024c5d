//! A table in memory, which stands in for a data file or a result file.

use crate::error::{Error, Result, refuse};
use crate::text::{counted, exact, excerpt};

/// The values of one column.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum ColumnValues {
    /// Whole numbers, such as counts.
    Integers(Vec<i64>),
    /// NaN stands for a missing value.
    Numbers(Vec<f64>),
    /// Names, or dates as they would be written in a file.
    Texts(Vec<String>),
}

impl From<Vec<i64>> for ColumnValues {
    fn from(values: Vec<i64>) -> Self {
        Self::Integers(values)
    }
}

impl From<Vec<f64>> for ColumnValues {
    fn from(values: Vec<f64>) -> Self {
        Self::Numbers(values)
    }
}

impl From<Vec<String>> for ColumnValues {
    fn from(values: Vec<String>) -> Self {
        Self::Texts(values)
    }
}

impl ColumnValues {
    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Integers(values) => values.len(),
            Self::Numbers(values) => values.len(),
            Self::Texts(values) => values.len(),
        }
    }

    pub(crate) fn text(&self, row: usize) -> String {
        match self {
            Self::Integers(values) => values[row].to_string(),
            Self::Numbers(values) if values[row].is_nan() => String::new(),
            Self::Numbers(values) => exact(values[row]),
            Self::Texts(values) => values[row].clone(),
        }
    }
}

/// Named columns of equal length, like a data frame.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Columns {
    names: Vec<String>,
    values: Vec<ColumnValues>,
}

impl Columns {
    /// Adds a column.
    #[must_use]
    pub fn with(mut self, name: &str, values: impl Into<ColumnValues>) -> Self {
        self.names.push(name.into());
        self.values.push(values.into());
        self
    }

    /// Each column with its name, in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, &ColumnValues)> {
        self.names.iter().map(String::as_str).zip(&self.values)
    }

    /// The first column of that name.
    pub fn get(&self, name: &str) -> Option<&ColumnValues> {
        self.iter().find(|(own, _)| *own == name).map(|(_, values)| values)
    }

    /// As CSV, with commas and decimal points, from which every number reads back exactly.
    pub(crate) fn to_csv(&self) -> Result<Vec<u8>> {
        let Some(rows) = self.values.first().map(ColumnValues::len) else {
            refuse!("the table has no columns");
        };
        if let Some((name, values)) = self.iter().find(|(_, values)| values.len() != rows) {
            let (name, first) = (excerpt(name), excerpt(&self.names[0]));
            refuse!("the column `{name}` has {}, and `{first}` has {rows}", counted(values.len(), "row"));
        }
        let write = || {
            let mut writer = csv::Writer::from_writer(Vec::new());
            writer.write_record(&self.names)?;
            for row in 0..rows {
                // A row of empty cells would pass for a spacer.
                let cell = |values: &ColumnValues| match values {
                    ColumnValues::Numbers(numbers) if numbers[row].is_nan() => "NaN".into(),
                    _ => values.text(row),
                };
                writer.write_record(self.values.iter().map(cell))?;
            }
            writer.into_inner().map_err(csv::IntoInnerError::into_error)
        };
        write().map_err(|cause| Error::Failure(format!("cannot take the table: {cause}")))
    }
}
