//! What is wrong with single items. Each cause is told once, with a count and the first few items.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::text::{counted, excerpt};

const NAMED: usize = 5;

/// Why an item is left out.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Trouble {
    label: String,
    /// The same for all items with this trouble, such as "no usable `price`".
    cause: String,
    detail: String,
    exit_code: u8,
}

impl Trouble {
    pub fn new(key: &[String], cause: impl Into<String>, error: &Error) -> Self {
        Self {
            label: label(key),
            cause: cause.into(),
            detail: error.to_string(),
            exit_code: error.exit_code(),
        }
    }

    pub fn of_decision(key: &[String], error: &Error) -> Self {
        let cause = match error {
            Error::Infeasible(_) => "no feasible plan",
            Error::Unbounded(_) => "an unbounded cost",
            _ => "no decision",
        };
        Self::new(key, cause, error)
    }
}

pub fn label(key: &[String]) -> String {
    if key.is_empty() { "the series".into() } else { key.join(" / ") }
}

/// Such as "7 items (`a`, `b`, `c`, `d`, `e`, …)".
pub fn count_and_name(labels: impl IntoIterator<Item = String>) -> String {
    let labels: Vec<String> = labels.into_iter().collect();
    let named = labels.iter().take(NAMED).map(|label| format!("`{}`", excerpt(label)));
    let named: Vec<String> = named.chain((labels.len() > NAMED).then(|| "…".into())).collect();
    format!("{} ({})", counted(labels.len(), "item"), named.join(", "))
}

/// One error for each cause.
pub fn gathered(troubles: &[Trouble]) -> Vec<Error> {
    let mut causes: IndexMap<&str, Vec<&Trouble>> = IndexMap::new();
    troubles.iter().for_each(|trouble| causes.entry(&trouble.cause).or_default().push(trouble));
    let error = |(cause, all): (&str, Vec<&Trouble>)| {
        let (items, first) = (count_and_name(all.iter().map(|trouble| trouble.label.clone())), all[0]);
        let example =
            if all.len() > 1 { format!("For `{}`: ", excerpt(&first.label)) } else { String::new() };
        Error::with_code(
            first.exit_code,
            format!("left out {items} with {cause}.\n{example}{}", first.detail),
        )
    };
    causes.into_iter().map(error).collect()
}
