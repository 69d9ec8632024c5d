//! Measures and the cost's parts in the CSV files, and the simulations in which they have no value.

use super::result_table::ResultTable;
use crate::experiment::design::StudyDesign;
use crate::experiment::measured::MeasureColumn;
use crate::experiment::results::RunResults;
use crate::simulate::Estimate;
use crate::text::{counted, excerpt};

/// For each measure: its mean, under its name with `ending`, and then its interval.
pub fn add_columns<'a, Row: Copy + 'a>(
    mut table: ResultTable<'a, Row>,
    design: &StudyDesign,
    ending: &str,
    estimates: fn(Row) -> &'a [(String, Estimate)],
) -> ResultTable<'a, Row> {
    for (place, MeasureColumn { name, .. }) in design.measures.iter().enumerate() {
        let estimate = move |row| estimates(row)[place].1;
        table = table.with(&format!("{name}{ending}"), move |row| estimate(row).mean);
        table = table.with_interval(&format!("{name}."), estimate);
    }
    table
}

/// A caution for each measure that some simulation has no value for.
pub fn undefined(results: &RunResults) -> impl Iterator<Item = String> {
    results.design.measures.iter().enumerate().filter_map(|(place, column)| {
        let (runs, first) = (results.runs.iter())
            .find_map(|runs| Some((runs, runs.record.measure(place).position(f64::is_nan)?)))?;
        let values = results.runs.iter().flat_map(|runs| runs.record.measure(place));
        Some(format!(
            "the measure `{}` has a division by zero, or no finite value, in {} over all methods, first in \
             simulation {} of {}. Those cells are empty, and its means and differences leave them out",
            excerpt(&column.name),
            counted(values.filter(|value| value.is_nan()).count(), "simulation"),
            results.design.points[runs.point].simulation_number(first),
            excerpt(&runs.label()),
        ))
    })
}
