//! A model in free MPS format.
//!
//! HiGHS can only write to a path, and with 15 digits. This writes exact numbers to memory.

use std::collections::HashMap;
use std::fmt::Write;

use super::Model;
use crate::system::Interval;
use crate::text::exact;

/// A column that is fixed at 1, and whose cost is the objective's constant. As a right-hand side of
/// the objective, GLPK would read the constant with one sign and HiGHS with the other. All other
/// names end in a number, so none is the same.
const CONSTANT: &str = "constant";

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
    if model.offset != 0.0 {
        writeln!(out, "    {CONSTANT} cost {}", exact(model.offset))?;
    }
    writeln!(out, "RHS")?;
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
    if model.offset != 0.0 {
        writeln!(out, " FX BOUND {CONSTANT} 1")?;
    }
    writeln!(out, "ENDATA")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_constant_is_the_cost_of_a_column_fixed_at_one() {
        let mut model = Model::new();
        model.label("bought");
        let bought = model.nonnegative();
        model.at_least(bought, 2.0);
        model.add_cost(&(3.0 * bought));
        assert!(!write(&model, "title").contains(CONSTANT));
        model.add_cost(&(-7.5).into());
        let text = write(&model, "title");
        let section = |from: &str, to: &str| text.split(from).nth(1).unwrap().split(to).next().unwrap();
        assert!(section("\nCOLUMNS\n", "\nRHS\n").ends_with("    constant cost -7.5"), "{text}");
        assert_eq!(section("\nRHS\n", "\nBOUNDS\n"), "    RHS bought.1 2");
        assert!(section("\nBOUNDS\n", "\nENDATA").ends_with(" FX BOUND constant 1"), "{text}");
    }
}
