//! The `long` layout: a row for each sample and stage.

use std::collections::BTreeMap;

use super::collector::Collector;
use super::number::whole_number;
use super::row::TableRow;
use crate::error::{Result, refuse};
use crate::text::{counted, excerpt};

pub fn read<'a>(collector: &mut Collector<'a>, rows: &[&'a TableRow]) -> Result<()> {
    let (table, request) = (collector.table, collector.request);
    let find = |place: usize, key: &str| {
        let remedy = format!("the `long` layout needs it; `{}.columns.{key}` names another", request.key);
        table.column(&request.index_columns[place], &remedy)
    };
    let (sample_column, stage_column) = (find(0, "sample")?, find(1, "stage")?);
    // Sorted by name, so that the order of the rows does not matter.
    let mut samples: BTreeMap<(usize, String), BTreeMap<usize, &TableRow>> = BTreeMap::new();
    for &row in rows {
        let (name, stage) = (row.cell(sample_column), row.cell(stage_column));
        if name.is_empty() {
            refuse!("{}: the sample has no name or number", table.place(row, sample_column));
        }
        let Some(stage) = whole_number(stage).filter(|&stage| stage >= 1) else {
            refuse!(
                "{}: `{}` is not a stage, which is a whole number from 1",
                table.place(row, stage_column),
                excerpt(stage)
            );
        };
        let name = whole_number(name).map_or_else(|| name.to_string(), |number| number.to_string());
        if let Some(earlier) = samples.entry((name.len(), name.clone())).or_default().insert(stage, row) {
            let (place, name) = (table.place(row, stage_column), excerpt(&name));
            refuse!("{place}: sample `{name}` already has stage {stage}, in row {}", earlier.line);
        }
    }
    let last = samples.values().filter_map(|stages| stages.keys().last().copied()).max();
    if let Some(last) = last.filter(|&last| last < request.horizon) {
        refuse!("{} has {}, and the horizon is {}", table.name, counted(last, "stage"), request.horizon);
    }
    for ((_, name), stages) in samples {
        match (1..=request.horizon).find(|stage| !stages.contains_key(stage)) {
            Some(stage) => collector.skip(
                format!("{}, sample `{}`", table.name, excerpt(&name)),
                &format!("stage {stage} is missing"),
            )?,
            None => collector.add(|stage| stages[&(stage + 1)])?,
        }
    }
    Ok(())
}
