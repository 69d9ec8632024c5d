//! A scenario's keys, from Python's plain values.

use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyFloat, PyInt, PyList};
use serde::{Serialize, Serializer};

/// Tables keep their order, which decides that of the variables, and so the last bit of the results.
pub enum KeyValue {
    Flag(bool),
    Integer(i64),
    Number(f64),
    Text(String),
    List(Vec<Self>),
    Table(Vec<(String, Self)>),
}

impl KeyValue {
    /// `_scenario.py` has checked the types and the depth.
    pub fn read(value: &Bound<'_, PyAny>) -> PyResult<Self> {
        Ok(if let Ok(table) = value.cast::<PyDict>() {
            let entries = table.iter().map(|(key, value)| Ok((key.extract()?, Self::read(&value)?)));
            Self::Table(entries.collect::<PyResult<_>>()?)
        } else if let Ok(list) = value.cast::<PyList>() {
            Self::List(list.iter().map(|item| Self::read(&item)).collect::<PyResult<_>>()?)
        } else if value.is_instance_of::<PyBool>() {
            Self::Flag(value.extract()?)
        } else if value.is_instance_of::<PyInt>() {
            Self::Integer(value.extract()?)
        } else if value.is_instance_of::<PyFloat>() {
            Self::Number(value.extract()?)
        } else {
            Self::Text(value.extract()?)
        })
    }
}

impl Serialize for KeyValue {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Flag(flag) => flag.serialize(serializer),
            Self::Integer(number) => number.serialize(serializer),
            Self::Number(number) => number.serialize(serializer),
            Self::Text(text) => text.serialize(serializer),
            Self::List(items) => items.serialize(serializer),
            Self::Table(entries) => serializer.collect_map(entries.iter().map(|(key, value)| (key, value))),
        }
    }
}
