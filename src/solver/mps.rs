//! A model in free MPS format.
//!
//! HiGHS can only write to a path, and with 15 digits. This writes exact numbers to memory.

use std::collections::HashMap;
use std::fmt::Write;

use super::Model;
use crate::system::Interval;
use crate::text::exact;

/// A name that no reader takes for a comment, a section or two fields.
fn plain(label: &str) -> String {
    let keep = |letter: char| letter.is_ascii_alphanumeric() || letter == '.';
    let letters = label.chars().take(200);
    (letters.map(|letter| if keep(letter) { letter } else { '_' })).collect()
}

/// Each label with a running number, which keeps names apart even if cleaning made them equal.
fn names(model: &Model, labels: impl Iterator<Item = usize>) -> Vec<String> {
    let mut counts: HashMap<String, usize> = HashMap::new();
    let name = |label: usize| {
        let label = plain(&model.labels[label]);
        let count = counts.entry(label.clone()).or_default();
        *count += 1;
        format!("{label}.{count}")
    };
    labels.map(name).collect()
}

pub fn write(model: &Model, title: &str) -> String {
    let mut text = String::new();
    // Writing to a string cannot fail.
    let _ = write_sections(model, title, &mut text);
    text
}

fn write_sections(model: &Model, title: &str, out: &mut String) -> std::fmt::Result {
    let rows = names(model, model.rows.iter().map(|row| row.label));
    let columns = names(model, model.columns.iter().map(|column| column.label));
    let mut entries = vec![Vec::new(); columns.len()];
    writeln!(out, "NAME {}\nROWS\n N cost", plain(title))?;
    for (row, name) in model.rows.iter().zip(&rows) {
        let kind = match row.bounds {
            Interval { min, max } if min == max => 'E',
            Interval { min, .. } if min.is_finite() => 'G',
            _ => 'L',
        };
        writeln!(out, " {kind} {name}")?;
        for &(column, value) in &row.entries {
            entries[column].push((name, value));
        }
    }
    writeln!(out, "COLUMNS")?;
    for ((column, name), entries) in model.columns.iter().zip(&columns).zip(entries) {
        if column.integer {
            writeln!(out, "    MARKER 'MARKER' 'INTORG'")?;
        }
        if column.cost != 0.0 || entries.is_empty() {
            writeln!(out, "    {name} cost {}", exact(column.cost))?;
        }
        for (row, value) in entries {
            writeln!(out, "    {name} {row} {}", exact(value))?;
        }
        if column.integer {
            writeln!(out, "    MARKER 'MARKER' 'INTEND'")?;
        }
    }
    // The objective's constant is written, by convention, as minus its right-hand side.
    writeln!(out, "RHS\n    RHS cost {}", exact(-model.offset))?;
    let mut ranges = String::new();
    for (row, name) in model.rows.iter().zip(&rows) {
        let Interval { min, max } = row.bounds;
        let side = if min.is_finite() { min } else { max };
        if side != 0.0 {
            writeln!(out, "    RHS {name} {}", exact(side))?;
        }
        if min < max && (max - min).is_finite() {
            writeln!(ranges, "    RANGE {name} {}", exact(max - min))?;
        }
    }
    if !ranges.is_empty() {
        write!(out, "RANGES\n{ranges}")?;
    }
    writeln!(out, "BOUNDS")?;
    for (column, name) in model.columns.iter().zip(&columns) {
        // Readers differ on the default bounds of an integer, so both are always given.
        match column.bounds {
            Interval::ALL => writeln!(out, " FR BOUND {name}")?,
            Interval { min, max } => {
                match min.is_finite() {
                    true => writeln!(out, " LO BOUND {name} {}", exact(min))?,
                    false => writeln!(out, " MI BOUND {name}")?,
                }
                match max.is_finite() {
                    true => writeln!(out, " UP BOUND {name} {}", exact(max))?,
                    false => writeln!(out, " PL BOUND {name}")?,
                }
            }
        }
    }
    writeln!(out, "ENDATA")
}
