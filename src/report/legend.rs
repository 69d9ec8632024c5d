//! A line style for each method and segment count of a run.

use super::figure::Style;
use crate::experiment::results::{MethodRuns, RunResults};

pub struct MethodLegend(Vec<(String, Style)>);

impl MethodLegend {
    pub fn of(results: &RunResults) -> Self {
        let mut firsts: Vec<&MethodRuns> = Vec::new();
        for runs in &results.runs {
            firsts.extend(firsts.iter().all(|first| first.label() != runs.label()).then_some(runs));
        }
        // Each method keeps its colour, unless it has more segment counts than there are kinds of dashes.
        let rank = |place: usize| {
            firsts[..place].iter().filter(|other| other.method == firsts[place].method).count()
        };
        let by_method = (0..firsts.len()).all(|place| rank(place) < 4);
        let style = |place: usize| match by_method {
            true => Style { dash: rank(place), ..Style::of(&firsts[place].method) },
            false => Style::nth(place),
        };
        Self(firsts.iter().enumerate().map(|(place, first)| (first.label(), style(place))).collect())
    }

    pub fn style(&self, runs: &MethodRuns) -> Style {
        let label = runs.label();
        self.0.iter().find(|(own, _)| *own == label).map_or(Style::of(&runs.method), |(_, style)| *style)
    }

    pub fn entries(&self) -> Vec<(String, Style)> {
        self.0.clone()
    }
}
