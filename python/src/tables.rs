//! Tables and arrays as bytes, which NumPy reads and writes at once.

use std::collections::HashMap;

use drlcp::{ColumnValues, Columns};
use pyo3::prelude::*;

pub fn to_bytes(numbers: impl IntoIterator<Item = f64>) -> Vec<u8> {
    numbers.into_iter().flat_map(f64::to_ne_bytes).collect()
}

pub fn to_numbers(bytes: &[u8]) -> Vec<f64> {
    bytes.as_chunks().0.iter().copied().map(f64::from_ne_bytes).collect()
}

/// A column's name, its NumPy type and its values. For text, the values are places among the last.
pub type PackedColumn = (String, String, Vec<u8>, Option<Vec<String>>);

pub fn pack(table: &Columns) -> drlcp::Result<Vec<PackedColumn>> {
    let column = |(name, values): (&str, &ColumnValues)| {
        let (kind, bytes, texts) = match values {
            ColumnValues::Numbers(numbers) => ("float64", to_bytes(numbers.iter().copied()), None),
            ColumnValues::Integers(numbers) => {
                ("int64", numbers.iter().flat_map(|number| number.to_ne_bytes()).collect(), None)
            }
            ColumnValues::Texts(cells) => {
                let (mut places, mut texts) = (HashMap::new(), Vec::new());
                let codes = cells.iter().flat_map(|cell| {
                    let place = places.entry(cell).or_insert_with(|| {
                        texts.push(cell.clone());
                        texts.len() as i64 - 1
                    });
                    place.to_ne_bytes()
                });
                ("int64", codes.collect(), Some(texts))
            }
            _ => return Err(drlcp::Error::Failure(format!("the column `{name}` is of an unknown type"))),
        };
        Ok((name.into(), kind.into(), bytes, texts))
    };
    table.iter().map(column).collect()
}

/// From pairs of a name, and either a list of texts or the bytes of doubles.
pub fn unpack(table: &Bound<'_, PyAny>) -> PyResult<Columns> {
    table.try_iter()?.try_fold(Columns::default(), |columns, column| {
        let (name, values): (String, Bound<'_, PyAny>) = column?.extract()?;
        Ok(match values.extract::<&[u8]>() {
            Ok(bytes) => columns.with(&name, to_numbers(bytes)),
            Err(_) => columns.with(&name, values.extract::<Vec<String>>()?),
        })
    })
}
