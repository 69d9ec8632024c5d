//! Measures and the cost's parts in the CSV files, and the simulations in which they have no value.

use super::rows::ResultCell;
use crate::experiment::design::StudyDesign;
use crate::experiment::results::RunResults;
use crate::simulate::Estimate;
use crate::text::{counted, excerpt};

/// For each measure: its name with `ending`, and then the ends of its interval.
pub fn columns(design: &StudyDesign, ending: &str) -> Vec<String> {
    let names = design.measures.iter().map(|column| &column.name);
    names.flat_map(|name| [ending, ".ci_low", ".ci_high"].map(|ending| format!("{name}{ending}"))).collect()
}

pub fn cells(estimates: &[(String, Estimate)]) -> Vec<ResultCell> {
    estimates.iter().flat_map(|(_, each)| [each.mean, each.low, each.high]).map(ResultCell::from).collect()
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
