//! The `long` layout: a row for each sample and stage.

use std::collections::BTreeMap;

use super::collector::Collector;
use super::number::integer_in;
use super::request::FileRequest;
use super::row::TableRow;
use super::table::DataTable;
use crate::error::{Result, refuse};
use crate::text::{counted, excerpt};

#[derive(Debug, Clone, Copy)]
pub struct IndexColumns {
    pub sample: usize,
    pub stage: usize,
}

impl IndexColumns {
    pub fn find(table: &DataTable, request: &FileRequest) -> Result<Self> {
        let find = |name: &str, key: &str| {
            table.column_or_number(
                name,
                &format!("the `long` layout needs it; `{}.columns.{key}` names another", request.key),
            )
        };
        Ok(Self {
            sample: find(&request.sample_column, "sample")?,
            stage: find(&request.stage_column, "stage")?,
        })
    }
}

/// Orders by length first, so that numbers sort by their value.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct SampleName {
    length: usize,
    text: String,
}

pub fn read<'a>(
    collector: &mut Collector<'a>,
    rows: &[&'a TableRow],
    index: IndexColumns,
    notes: &mut Vec<String>,
) -> Result<()> {
    let (table, horizon) = (collector.table, collector.request.horizon);
    let samples = group(table, rows, index)?;
    let stages = || samples.values().flat_map(BTreeMap::keys).copied();
    let first = usize::from(stages().min() != Some(0));
    let takes_all = collector.request.training_period().is_some();
    if let Some(count) = stages().max().map(|last| (last - first).saturating_add(1)).filter(|_| !takes_all) {
        if count < horizon {
            refuse!("{} has {}, and the horizon is {horizon}", table.name, counted(count, "stage"));
        }
        // With a stage to spare, stage 0 may be a row for the start.
        if first == 0 && count > horizon {
            notes.push(format!(
                "{}: stages are counted from 0, so stages 0 to {} are read; delete the rows of stage 0 if \
                 it is not the first",
                table.name,
                horizon - 1
            ));
        }
    }
    for (name, stages) in &samples {
        let last = stages.keys().next_back().copied().unwrap_or(first);
        collector.add(
            if takes_all { (last - first).saturating_add(1) } else { horizon },
            |stage| stages.get(&(first + stage)).copied(),
            |stage| {
                format!(
                    "{}, sample `{}`: stage {} is missing",
                    table.name,
                    excerpt(&name.text),
                    first + stage
                )
            },
        )?;
    }
    Ok(())
}

/// By sample and stage, so that the order of the rows does not matter.
fn group<'a>(
    table: &DataTable,
    rows: &[&'a TableRow],
    index: IndexColumns,
) -> Result<BTreeMap<SampleName, BTreeMap<usize, &'a TableRow>>> {
    let mut samples: BTreeMap<_, BTreeMap<_, _>> = BTreeMap::new();
    for &row in rows {
        let (name, stage) = (table.text(row, index.sample)?, table.text(row, index.stage)?);
        if name.is_empty() {
            refuse!("{}: the sample has no name or number", table.place(row, index.sample));
        }
        let Some(stage) = integer_in(stage) else {
            refuse!(
                "{}: `{}` is not a stage, which is a whole number from 0 or from 1",
                table.place(row, index.stage),
                excerpt(stage)
            );
        };
        let text = integer_in(name).map_or_else(|| name.to_string(), |number| number.to_string());
        if let Some(earlier) =
            samples.entry(SampleName { length: text.len(), text }).or_default().insert(stage, row)
        {
            let (place, name) = (table.place(row, index.stage), excerpt(name));
            refuse!("{place}: sample `{name}` already has stage {stage}, in row {}", earlier.line);
        }
    }
    Ok(samples)
}
