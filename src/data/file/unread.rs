//! Columns and keys that look meant for us, but have no effect.

use std::collections::BTreeSet;

use encoding_rs::Encoding;

use super::number::{Notation, is_number};
use super::request::{FileLayout, FileRequest};
use super::row::fold;
use super::table::DataTable;

const WEIGHT_NAMES: &str = "probability probabilities prob prob. proba likelihood weight weights weighting \
    frequency freq wahrscheinlichkeit gewicht probabilité probabilidad";
const SAMPLE_NAMES: [&str; 4] = ["sample", "trajectory", "scenario", "simulation"];

/// Also `sample_weight` and `Probability (%)`.
pub fn is_weight_name(name: &str) -> bool {
    let name = fold(name);
    let name = name.trim_end_matches(['(', '%', ')']);
    let name = SAMPLE_NAMES.iter().find_map(|prefix| name.strip_prefix(prefix)).unwrap_or(name);
    WEIGHT_NAMES.split(' ').any(|known| known == name)
}

/// A warning for each column outside `used` whose name or values suggest that it should matter.
pub fn unread_columns(
    table: &DataTable,
    request: &FileRequest,
    layout: FileLayout,
    used: &BTreeSet<usize>,
) -> Vec<String> {
    let note = |column: usize| {
        let reason = why_unread(table, request, layout, column)?;
        Some(format!("{}: the column {} is not used: {reason}", table.name, table.label(column)))
    };
    (0..table.header.width()).filter(|column| !used.contains(column)).filter_map(note).collect()
}

fn why_unread(table: &DataTable, request: &FileRequest, layout: FileLayout, column: usize) -> Option<String> {
    let (name, key) = (fold(table.header.cell(column)), &request.key);
    let cells = || table.rows.iter().map(|row| row.cell(column));
    let varies = || cells().zip(cells().skip(1)).any(|(cell, next)| cell != next);
    let is_share = |cell| {
        [Notation::POINT, Notation::COMMA]
            .iter()
            .any(|notation| notation.read(cell).is_some_and(|value| (0.0..=1.0).contains(&value)))
    };
    // Events' labels may be 0 and 1, as any flag's values are.
    let is_label =
        |cell: &str| !is_number(cell) && request.event_labels.iter().any(|label| fold(label) == fold(cell));
    let is_stage = name == "stage" || name == fold(&request.stage_column);
    let is_sample = SAMPLE_NAMES.contains(&name.as_str()) || name == fold(&request.sample_column);
    if request.other_names.iter().any(|other| fold(other) == name) && cells().any(is_number) {
        Some("a file gives only disturbances and inputs, not parameters, states or controls".into())
    } else if (is_weight_name(&name) || (matches!(name.as_str(), "p" | "w") && cells().all(is_share)))
        && varies()
    {
        Some("all samples weigh the same; repeat a sample to give it more weight, or use `events`".into())
    } else if request.event.is_none()
        && !request.event_labels.is_empty()
        && (name == "event" || cells().all(is_label))
        && varies()
    {
        Some(format!("the rows of all events are mixed; `{key}.event_column` splits them"))
    } else if layout == FileLayout::Series
        && (is_stage || is_sample)
        && varies()
        && !table.counts_rows(column)
    {
        Some(format!(
            "a series is cut into windows in the order of its rows; for rows by sample and stage, set \
             `{key}.layout = \"long\"`, and name their columns in `{key}.columns.sample` and \
             `{key}.columns.stage`"
        ))
    } else if layout == FileLayout::Wide && is_stage && varies() {
        Some(format!("in the `wide` layout each row is a whole trajectory; `{key}.layout` says otherwise"))
    } else {
        None
    }
}

/// A key of the `data` table that this file gives nothing to do.
#[derive(Debug, Clone)]
pub struct IdleKey {
    pub path: &'static [&'static str],
    pub reason: String,
}

/// The keys that would have no effect, whether they are given or not. `columns` hold the numbers.
pub fn idle_keys(
    table: &DataTable,
    bytes: &[u8],
    request: &FileRequest,
    layout: FileLayout,
    columns: &BTreeSet<usize>,
) -> Vec<IdleKey> {
    let mut idle = Vec::new();
    let mut add = |paths: &[&'static [&'static str]], reason: String| {
        idle.extend(paths.iter().map(|&path| IdleKey { path, reason: reason.clone() }));
    };
    let name = &table.name;
    if table.sheet.is_some() {
        add(&[&["delimiter"], &["encoding"]], format!("{name} is in a workbook, not in a text file"));
        let has_text = table.rows.iter().any(|row| {
            columns.iter().any(|&column| !row.traits(column).is_typed && is_number(row.cell(column)))
        });
        if !has_text {
            add(&[&["decimal"], &["thousands"]], format!("{name} holds its numbers as numbers, not as text"));
        }
    } else {
        add(&[&["sheet"], &["hidden"]], format!("{name} is a text file, not a workbook"));
        // The name "utf-16" stands for either byte order.
        let family = |encoding: &'static Encoding| encoding.name().trim_end_matches(['L', 'B', 'E']);
        if let (Some((marked, _)), Some(given)) = (Encoding::for_bom(bytes), request.dialect.encoding)
            && family(marked) != family(given)
        {
            add(&[&["encoding"]], format!("the byte-order mark of {name} says that it is {}", marked.name()));
        }
    }
    let index_keys: [&'static [&'static str]; 2] = [&["columns", "sample"], &["columns", "stage"]];
    for path in index_keys {
        if layout != FileLayout::Long
            && !request.disturbances.iter().any(|each| path.ends_with(&[&each.name]))
        {
            add(&[path], format!("{name} is not read in the `long` layout"));
        }
    }
    idle
}
