//! Whether replayed trajectories were trained on.

use std::collections::HashSet;

use crate::data::Trajectories;
use crate::data::file::{RowRead, RowsRead, listed_runs};
use crate::scenario::samples::{SampleOrigin, SampleSet};
use crate::text::counted;

const CONSEQUENCE: &str = "so the replayed costs are in-sample, and tend to be too low";

pub fn leakage_note(training: &SampleSet, replay: &SampleSet) -> Option<String> {
    use SampleOrigin::{Drawn, File};
    match (&training.origin, &replay.origin) {
        (Drawn, _) | (_, Drawn) => None,
        // Equal bytes cover another path to the file, a link and a copy.
        (File { bytes: first, details: trained, .. }, File { bytes: second, details: replayed, .. })
            if first == second && trained.rows.sheet == replayed.rows.sheet =>
        {
            shared_rows(&trained.rows, &replayed.rows)
        }
        _ => shared_values(training, replay),
    }
}

fn shared_rows(trained: &RowsRead, replayed: &RowsRead) -> Option<String> {
    let is_trained = |row: &&RowRead| trained.rows.binary_search_by_key(&row.line, |row| row.line).is_ok();
    let (lines, mut numbers): (Vec<usize>, Vec<usize>) =
        replayed.rows.iter().filter(is_trained).map(|row| (row.line, row.number)).unzip();
    numbers.sort_unstable();
    (!lines.is_empty() && !trained.columns.is_disjoint(&replayed.columns)).then(|| {
        format!(
            "simulation.data: {}: data rows {} (the file's rows {}) are replayed and were also trained on, \
             {CONSEQUENCE}; keep the `rows` or `dates` of `data` and `simulation.data` apart",
            replayed.name,
            listed_runs(&numbers),
            listed_runs(&lines),
        )
    })
}

/// Short trajectories of small counts agree by chance, so a few matches are not always a leak.
fn shared_values(training: &SampleSet, replay: &SampleSet) -> Option<String> {
    let (trained, replayed) = (bit_patterns(&training.trajectories), bit_patterns(&replay.trajectories));
    let known: HashSet<&Vec<u64>> = trained.iter().collect();
    let shared: Vec<usize> =
        (1..).zip(&replayed).filter(|(_, row)| known.contains(row)).map(|(number, _)| number).collect();
    let length = trained.first()?.len();
    let is_inline = training.file().is_none() || replay.file().is_none();
    let has_repeats =
        known.len() < trained.len() || HashSet::<&Vec<u64>>::from_iter(&replayed).len() < replayed.len();
    let is_part = |whole: &[Vec<u64>], part: &[Vec<u64>]| whole.starts_with(part) || whole.ends_with(part);
    let is_leak = is_part(&trained, &replayed)
        || is_part(&replayed, &trained)
        || ((is_inline || !has_repeats) && (length > 1 || 2 * shared.len() >= replayed.len()));
    (is_leak && length > 0 && !shared.is_empty()).then(|| {
        format!(
            "simulation.data: the training data have the same values as {} of the {} replayed (number \
             {}); if they are the same records, they were trained on, {CONSEQUENCE}",
            shared.len(),
            counted(replayed.len(), "trajectory"),
            listed_runs(&shared),
        )
    })
}

fn bit_patterns(trajectories: &Trajectories) -> Vec<Vec<u64>> {
    // Adding zero turns -0 into 0.
    trajectories.iter().map(|row| row.iter().map(|value| (value + 0.0).to_bits()).collect()).collect()
}
