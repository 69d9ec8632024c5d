//! The cost-to-go as the price of the state in which a window ends.
//!
//! A window ends before the next stage's `before` controls are chosen. So a second convex function is fitted,
//! to the least cost-to-go over those.

use super::convex_fit::ConvexFit;
use super::form::scaled;
use super::function::{Ridge, Target, ValueFunction};
use super::model::Model;
use super::policy::{Decider, resample};
use super::stage::Stage;
use super::state::Entry;
use crate::data::{Purpose, Stream};
use crate::error::Result;
use crate::system::{Expression, Linear, Role, System, Variable};

const PATHS: usize = 200;
/// The paths go this far, unless the nodes need more.
const STAGES: usize = 30;
const STATES: usize = 400;
/// The noise on each entry, as a share of its size.
const NOISE: f64 = 0.4;
/// Each piece is a row for every sample, so a ridge keeps only one line segment of this many.
const THINNING: usize = 2;

/// A convex function of the entries of the state that are known by then.
#[derive(Debug, Clone, Default)]
pub struct WindowEnd {
    entries: Vec<Entry>,
    linear: Vec<f64>,
    ridges: Vec<Ridge>,
}

/// By node.
pub fn fit(model: &Model, functions: &[ValueFunction]) -> Result<Vec<WindowEnd>> {
    let variables = &model.variables;
    let (space, idle) = (&variables.space, Stage::idle(&variables.space));
    let entries: Vec<Entry> = space
        .entries
        .iter()
        .copied()
        .take_while(|entry| entry.role == Role::State || entry.lag > 0)
        .collect();
    let (count, ending) = (entries.len(), model.nodes.len() - model.period);
    // As many turns of the cycle are left out as keep its phase.
    let skipped = |horizon: usize| {
        (horizon - ending).saturating_sub(STAGES + model.period) / model.period.max(1) * model.period
    };
    let stages = model.horizon.map_or(0..STAGES + model.period, |horizon| skipped(horizon)..horizon);
    let route: Vec<usize> = stages.filter_map(|stage| model.node(stage, stage)).collect();
    let paths = resample(model, functions, &route, 0..PATHS)?;
    let forms = variables.features.forms.iter().map(|form| form[..count].to_vec());
    let axes = (0..count).map(|one| Vec::from_iter((0..count).map(|place| f64::from(place == one))));
    let directions: Vec<_> =
        forms.chain(axes).filter(|form| form.iter().any(|&factor| factor != 0.0)).collect();
    let mut stream = Stream::new(0, Purpose::Learning, 1);
    let fit = |node: usize| {
        let stages = (0..route.len()).filter(|&stage| route[stage] == node);
        let visited = paths.iter().flat_map(|path| stages.clone().map(|stage| path.state(stage)));
        let (visited, mut decider) =
            (Vec::from_iter(visited), Decider::new(model, functions, &idle, Some(node)));
        let mut targets = Vec::new();
        for _ in 0..STATES {
            let mut known = model.start.clone();
            for (place, value) in visited[stream.below(visited.len())].iter().enumerate().take(count) {
                let (moved, range) =
                    (value + NOISE * variables.sizes[place] * stream.normal(), variables.bounds[place]);
                known[place] = moved.max(2.0 * range.min - moved).min(2.0 * range.max - moved);
            }
            let solution = decider.solve(&known)?;
            let (features, mut slopes) = (known[..count].to_vec(), vec![0.0; count]);
            decider.program.write_slopes(&mut slopes);
            targets.extend((!solution.is_penalised).then_some(Target {
                features,
                value: solution.value,
                slopes,
            }));
        }
        let fit = ConvexFit::default().refit(&targets, &variables.sizes[..count], &directions);
        let (linear, ridges) = fit.piecewise();
        crate::workers::check_cancelled().map(|()| WindowEnd { entries: entries.clone(), linear, ridges })
    };
    (0..model.nodes.len()).map(fit).collect()
}

impl WindowEnd {
    /// In the variables of a `system`, at the end of a `stage`.
    pub fn expression(&self, system: &System, stage: usize) -> Expression {
        let form = |factors: &[f64], constant: f64| {
            let mut form = Linear { constant, ..Linear::default() };
            for (&Entry { role, index, lag }, &factor) in self.entries.iter().zip(factors) {
                match (stage + 1).checked_sub(lag) {
                    Some(stage) => form.add_term(Variable { stage, role, index }, factor),
                    None => form.constant += factor * system.before_start(role, index, lag - stage - 1),
                }
            }
            form
        };
        let pieces = |Ridge { direction, profile }: &Ridge| {
            let lines = profile.slopes.iter().zip(profile.intercepts()).step_by(THINNING);
            lines.map(|(&slope, intercept)| form(&scaled(direction, slope), intercept)).collect()
        };
        let maxima = self.ridges.iter().map(pieces).collect();
        Expression { linear: form(&self.linear, 0.0), maxima, ..Expression::default() } * system.discount
    }
}
