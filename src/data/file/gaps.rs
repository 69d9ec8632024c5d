//! What becomes of missing values: an error, a skipped trajectory, or a filled gap.

use std::ops::Range;

use super::request::{FileRequest, MissingRule};
use crate::error::{Result, refuse};
use crate::text::counted;

/// Fills the gaps that `rule` can, among the stages that are `wanted`, and returns those stages.
pub fn fill(
    values: &mut [Option<f64>],
    rule: Option<MissingRule>,
    wanted: impl Fn(usize) -> bool,
) -> Vec<usize> {
    let (mut filled, mut start) = (Vec::new(), 0);
    while let Some(gap) = next_gap(values, start) {
        let ends = gap.start.checked_sub(1).and_then(|before| values[before].zip(*values.get(gap.end)?));
        for stage in gap.clone().filter(|&stage| wanted(stage)) {
            let share = (stage + 1 - gap.start) as f64 / (gap.len() + 1) as f64;
            values[stage] = match (rule, ends) {
                (Some(MissingRule::Zero), _) => Some(0.0),
                // Halves, since the difference of two finite numbers may not be finite.
                (Some(MissingRule::Interpolate), Some((before, after))) => {
                    Some(2.0 * (before / 2.0 + share * (after / 2.0 - before / 2.0)))
                }
                _ => continue,
            };
            filled.push(stage);
        }
        start = gap.end;
    }
    filled
}

fn next_gap(values: &[Option<f64>], from: usize) -> Option<Range<usize>> {
    let start = from + values[from..].iter().position(Option::is_none)?;
    Some(start..start + values[start..].iter().take_while(|value| value.is_none()).count())
}

#[derive(Default)]
struct GapCount {
    count: usize,
    first: String,
}

impl GapCount {
    fn add(&mut self, count: usize, place: impl FnOnce() -> String) {
        if self.count == 0 && count > 0 {
            self.first = place();
        }
        self.count += count;
    }
}

/// Counts what was done about gaps, to tell the user.
pub struct GapLog<'a> {
    request: &'a FileRequest,
    skipped: GapCount,
    filled: GapCount,
}

impl<'a> GapLog<'a> {
    pub fn new(request: &'a FileRequest) -> Self {
        Self { request, skipped: GapCount::default(), filled: GapCount::default() }
    }

    pub fn filled(&mut self, stages: &[usize], place: impl FnOnce(usize) -> String) {
        self.filled.add(stages.len(), || place(stages[0]));
    }

    /// Skips a trajectory, or with a period a stage, if the scenario allows. `gap` says where and what.
    pub fn skip(&mut self, is_dated: bool, gap: impl FnOnce() -> String) -> Result<()> {
        let key = &self.request.key;
        let dropped = if self.request.training_period().is_some() { "stages" } else { "trajectories" };
        match self.request.missing {
            Some(MissingRule::Skip) => self.skipped.add(1, gap),
            Some(MissingRule::Interpolate) => refuse!(
                "{}, and there is no value on each side to interpolate between; leave it out with `{key}.rows`, \
                 or set `{key}.missing = \"skip\"`",
                gap()
            ),
            _ => refuse!(
                "{}; `{key}.missing = \"skip\"` drops such {dropped}, and \"zero\" or \"interpolate\" fills the gap{}",
                gap(),
                if is_dated { format!(". List holidays in `{key}.closed`") } else { String::new() }
            ),
        }
        Ok(())
    }

    pub fn report(self, notes: &mut Vec<String>) {
        let Self { request, skipped, filled } = self;
        if skipped.count > 0 {
            let count = counted(
                skipped.count,
                if request.training_period().is_some() { "stage" } else { "trajectory" },
            );
            notes.push(format!("skipped {count} with missing values, the first at {}", skipped.first));
        }
        if filled.count > 0 {
            let how = match request.missing {
                Some(MissingRule::Zero) => "with 0",
                _ if request.is_training => "by interpolation",
                _ => "by interpolation, which gives away part of the next value",
            };
            notes.push(format!(
                "filled {} {how}, the first at {}",
                counted(filled.count, "missing value"),
                filled.first
            ));
        }
    }
}
