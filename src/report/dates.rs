//! The dates of a replay, in tables and in words.

use super::rows::ResultCell;
use crate::experiment::dates::ReplayTime;
use crate::experiment::design::StudyDesign;
use crate::experiment::results::RunResults;
use crate::text::counted;

/// A dot keeps these apart from the names of variables, and no key that could be swept starts so.
pub const STAGE_COLUMN: [&str; 1] = ["stage.time"];
pub const SPAN_COLUMNS: [&str; 2] = ["time.first", "time.last"];

/// The columns, if any replay is dated.
pub fn names<'a, const N: usize>(
    design: &StudyDesign,
    columns: [&'a str; N],
) -> impl Iterator<Item = &'a str> + use<'a, N> {
    columns.into_iter().take(if design.is_dated() { N } else { 0 })
}

/// The times of some stages of the simulation at a place in the results, if any replay is dated.
pub fn time_cells(design: &StudyDesign, point: usize, place: usize, stages: &[usize]) -> Vec<ResultCell> {
    let cell =
        |&stage: &usize| design.time(point, place, stage).map_or(String::new(), ReplayTime::text).into();
    if design.is_dated() { stages.iter().map(cell).collect() } else { Vec::new() }
}

/// Such as "Replayed 182 stages in one run, from 2025-03-31 to 2025-09-28." Sweep points that agree share one.
pub fn spans(results: &RunResults) -> Vec<String> {
    let design = &results.design;
    let span = |index: usize| {
        let point = &design.points[index];
        let times =
            |stage: usize| (0..point.simulations).filter_map(move |place| design.time(index, place, stage));
        let first = times(0).min_by_key(|time| time.moment.instant())?;
        let last = times(point.horizon - 1).max_by_key(|time| time.moment.instant())?;
        let stages = counted(point.horizon, "stage");
        let what = match point.simulations {
            1 => match &results.items {
                Some(items) => format!("{stages} of {}", counted(items.items.len(), "item")),
                None => format!("{stages} in one run"),
            },
            count => format!("{count} runs of {stages}"),
        };
        Some((index, format!("{what}, from {} to {}.", first.text(), last.text())))
    };
    let spans: Vec<(usize, String)> = (0..design.points.len()).filter_map(span).collect();
    match &spans[..] {
        [(_, first), ..]
            if spans.len() == design.points.len() && spans.iter().all(|(_, own)| own == first) =>
        {
            vec![format!("Replayed {first}")]
        }
        _ => spans
            .iter()
            .map(|(point, own)| format!("At {}, replayed {own}", design.point_label(*point)))
            .collect(),
    }
}
