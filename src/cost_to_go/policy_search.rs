//! A last search over a few numbers of the greedy policy, by its cost in closed loop.
//!
//! A fit's errors move each control by about the same amount at all states, as a wrong base-stock level would.
//! Moving the function along the control's effect on the state takes that back.

use std::collections::VecDeque;
use std::ops::Range;

use super::form::dot;
use super::function::ValueFunction;
use super::model::{Model, Variables};
use super::policy::{Path, resample};
use crate::error::Result;
use crate::simulate::Estimate;

/// A trial has about this many stages, divided by the number of features.
const STAGES: usize = 64_000;
const MOST_STAGES: usize = 10_000;
/// Its paths are none of those by which the functions were chosen.
const FIRST_PATH: usize = 1 << 20;
/// The trial steps, in standard deviations: the first for each control, and the one after a move.
const FIRST_STEP: f64 = 0.2;
const SHORT_STEP: f64 = 0.12;
/// No move is longer than this many steps. One that falls short is followed by a longer step, up to a limit.
const LONGEST_MOVE: f64 = 2.5;
const LONGEST_STEP: f64 = 20.0;
/// A move has to save this many standard errors, or the search would fit the luck of its own paths.
const SIGNIFICANT: f64 = 2.0;

struct Trial {
    functions: Vec<ValueFunction>,
    /// By path. One that breaks a constraint has no end of cost.
    costs: Vec<f64>,
}

impl Trial {
    fn saving(&self, against: &Self) -> Estimate {
        Estimate::of_differences(&against.costs, &self.costs)
    }
}

/// Moves the `functions` of these `nodes`, and rounds their decisions if that pays.
pub fn improve(
    model: &Model,
    functions: Vec<ValueFunction>,
    nodes: Range<usize>,
    route: &[usize],
) -> Result<Vec<ValueFunction>> {
    let variables = &model.variables;
    let paths = (STAGES / variables.features.count().max(1)).min(MOST_STAGES).div_ceil(route.len());
    let trial = |mut functions: Vec<ValueFunction>, change: &dyn Fn(&mut ValueFunction)| -> Result<Trial> {
        functions[nodes.clone()].iter_mut().for_each(change);
        let cost = |path: &Path| if path.breaks_constraints { f64::INFINITY } else { path.cost() };
        let paths = resample(model, &functions, route, FIRST_PATH..FIRST_PATH + paths)?;
        Ok(Trial { costs: paths.iter().map(cost).collect(), functions })
    };
    let mut best = trial(functions, &|_| ())?;
    let mut steps = VecDeque::from_iter(variables.space.open_entries().map(|entry| (FIRST_STEP, entry)));
    while let Some((step, entry)) = steps.pop_front() {
        let moved = |steps: f64| {
            trial(best.functions.clone(), &|function| shift(variables, function, entry, steps * step))
        };
        let mut trials = vec![moved(-1.0)?, moved(1.0)?];
        let [down, up] = [0, 1].map(|side| trials[side].saving(&best).mean);
        let error = trials[1].saving(&trials[0]).standard_error / 2.0;
        // The lowest point of the parabola through the three costs.
        let lowest =
            if down + up < 0.0 { (down - up) / (2.0 * (down + up)) } else { (up - down) * f64::INFINITY };
        // It is tried if it promises to save more than a standard error, which shrinks with the move.
        let promised = (up - down) * lowest / 4.0;
        if promised > error * lowest.abs().min(1.0) {
            trials.push(moved(lowest.clamp(-LONGEST_MOVE, LONGEST_MOVE))?);
        }
        let savings = trials.into_iter().map(|trial| (trial.saving(&best), trial));
        let clear = savings.filter(|(saving, _)| saving.mean > SIGNIFICANT * saving.standard_error);
        if let Some((_, better)) = clear.max_by(|a, b| a.0.mean.total_cmp(&b.0.mean)) {
            best = better;
            match lowest.abs() > LONGEST_MOVE {
                true => steps.extend((step < LONGEST_STEP).then_some((LONGEST_MOVE * step, entry))),
                false => steps.extend((step > SHORT_STEP).then_some((SHORT_STEP, entry))),
            }
        }
    }
    // With data in whole units the true function has its kinks at whole numbers, which a smooth fit rounds off.
    let mut observed = model.nodes.iter().flat_map(|node| node.observed.iter().flatten());
    if observed.all(|value| value.fract() == 0.0) {
        let rounded = trial(best.functions.clone(), &|function| function.is_rounded = true)?;
        best = if rounded.saving(&best).mean > 0.0 { rounded } else { best };
    }
    Ok(best.functions)
}

/// Moves the decision for one `entry` of the state by so many `deviations`. A control that moves no feature,
/// such as whether an order is placed, has its price changed by that share instead.
fn shift(variables: &Variables, function: &mut ValueFunction, entry: usize, deviations: f64) {
    let distance = deviations * variables.spread * variables.sizes[entry];
    let effect = Vec::from_iter(variables.features.rows.iter().map(|row| row[entry] * distance));
    if effect.iter().all(|&own| own == 0.0) {
        function.linear[entry] *= 1.0 + deviations;
    }
    for ridge in &mut function.ridges {
        let distance = dot(&ridge.direction, &effect);
        ridge.profile.knots.iter_mut().for_each(|knot| *knot += distance);
    }
}
