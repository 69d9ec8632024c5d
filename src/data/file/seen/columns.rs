//! Which columns of a `--seen` file hold which variables.

use crate::data::file::detection::ExpectedRanges;
use crate::data::file::header::is_label_name;
use crate::data::file::number::is_number;
use crate::data::file::request::{ColumnRequest, FileRequest};
use crate::data::file::row::fold;
use crate::data::file::table::DataTable;
use crate::error::Result;
use crate::system::System;

/// The Jaro-Winkler similarity from which a name counts as a misspelling.
const NEAR: f64 = 0.85;

pub struct SeenColumns {
    /// Those of the disturbances and inputs.
    pub given: Vec<usize>,
    /// Those of the controls, and then of the states.
    pub records: Vec<Option<usize>>,
}

impl SeenColumns {
    pub fn find(table: &DataTable, records: &[ColumnRequest], given: Vec<usize>) -> Result<Self> {
        // Headers match whatever their case, but `q` and `Q` may be two variables.
        let is_anothers = |column: usize, name: &str| {
            let header = table.header.cell(column);
            given.contains(&column) || (header != name && records.iter().any(|other| other.name == header))
        };
        let find = |wanted: &ColumnRequest| {
            let name = if table.has_column(wanted.label()) { wanted.label() } else { &wanted.name };
            match wanted.label().parse::<usize>() {
                Ok(_) => table
                    .column_or_number(wanted.label(), &format!("`data.columns.{}`", wanted.name))
                    .map(Some),
                _ => Ok(table.optional_column(name)?.filter(|&column| !is_anothers(column, name))),
            }
        };
        Ok(Self { records: records.iter().map(find).collect::<Result<_>>()?, given })
    }

    pub fn expected_ranges(&self, system: &System) -> ExpectedRanges {
        let mut expected = ExpectedRanges::default();
        let bounds = system
            .controls
            .iter()
            .map(|each| &each.bounds)
            .chain(system.states.iter().map(|each| &each.bounds));
        for (column, bounds) in
            self.records.iter().zip(bounds).filter_map(|(column, bounds)| column.zip(Some(bounds)))
        {
            bounds.iter().for_each(|&range| expected.add(column, range));
        }
        expected
    }

    /// A control or a state under another name would silently be replaced by what the model expects.
    pub fn unread_notes(&self, table: &DataTable, system: &System, request: &FileRequest) -> Vec<String> {
        let controls = system.control_names().map(|name| ("control", name));
        let variables = controls.chain(system.state_names().map(|name| ("state", name))).zip(&self.records);
        let absent: Vec<_> =
            variables.filter(|(_, column)| column.is_none()).map(|(variable, _)| variable).collect();
        let is_read = |column: usize| {
            request.conditions().any(|condition| table.header.find(&condition.column).contains(&column))
                || self.given.contains(&column)
                || self.records.contains(&Some(column))
        };
        let note = |column: usize| {
            let header = fold(table.header.cell(column));
            let nearest = (absent.iter().map(|&(role, name)| (role, name, likeness(&header, &fold(name)))))
                .max_by(|(_, _, first), (_, _, second)| first.total_cmp(second));
            let advice = match nearest {
                _ if header == "stage" => return None,
                _ if header == "event" => "--event says which event has come about".into(),
                Some((role, name, likeness)) if likeness >= NEAR => {
                    format!("did you mean the {role} `{name}`?")
                }
                Some(_) if holds_amounts(table, column) => {
                    "a control's or a state's column has its name".into()
                }
                _ => return None,
            };
            Some(format!("{}: the column {} is not used; {advice}", table.name, table.label(column)))
        };
        (0..table.header.width()).filter(|&column| !is_read(column)).filter_map(note).collect()
    }
}

/// A header such as `closing stock` is near `stock` too.
fn likeness(header: &str, name: &str) -> f64 {
    let least = if name.len() > 2 && header.contains(name) { NEAR } else { 0.0 };
    strsim::jaro_winkler(header, name).max(least)
}

/// Whether a column has numbers that do more than label the rows.
fn holds_amounts(table: &DataTable, column: usize) -> bool {
    let is_count = table.counts_rows(column)
        && table.rows.first().is_some_and(|row| matches!(row.cell(column), "0" | "1"));
    !is_label_name(table.header.cell(column))
        && !is_count
        && table.rows.iter().any(|row| is_number(row.cell(column)))
}
