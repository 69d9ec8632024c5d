//! A last search over a few numbers of the greedy policy, by its cost in closed loop.
//!
//! A fit's errors move each control by about the same amount at all states, as a wrong base-stock level would.
//! Moving the function along the control's effect on the state takes that back.

use std::ops::Range;

use super::form::dot;
use super::function::ValueFunction;
use super::model::Model;
use super::policy::{Path, resample};
use super::stage::Stage;
use crate::error::Result;
use crate::simulate::Estimate;

/// The stages of each trial.
const STAGES: usize = 10_000;
/// The trial steps of each pass over the controls, in standard deviations.
const STEPS: [f64; 2] = [0.25, 0.15];
/// No move is longer than this many steps.
const MOST_STEPS: f64 = 2.5;

/// Moves the `functions` of these `nodes`, and rounds their decisions if that pays.
pub fn improve(
    model: &Model,
    functions: &mut Vec<ValueFunction>,
    nodes: Range<usize>,
    route: &[usize],
) -> Result<()> {
    let cost = |functions: &[ValueFunction]| -> Result<f64> {
        let paths = resample(model, functions, route, STAGES.div_ceil(route.len()))?;
        let is_feasible = paths.iter().all(|path| !path.breaks_constraints);
        Ok(if is_feasible { Estimate::of(paths.iter().map(Path::cost)).mean } else { f64::INFINITY })
    };
    let changed = |functions: &[ValueFunction], change: &dyn Fn(&mut ValueFunction)| {
        let mut functions = functions.to_vec();
        functions[nodes.clone()].iter_mut().for_each(change);
        cost(&functions).map(|cost| (cost, functions))
    };
    let mut least = cost(functions)?;
    for step in STEPS.map(|step| step * model.variables.spread) {
        for effect in effects(model) {
            let moved = |steps: f64| changed(functions, &|function| shift(function, &effect, steps * step));
            let mut trials = vec![moved(-1.0)?, moved(1.0)?];
            let (slope, curvature) =
                ((trials[1].0 - trials[0].0) / 2.0, trials[0].0 + trials[1].0 - 2.0 * least);
            let lowest = if curvature > 0.0 { -slope / curvature } else { -slope.signum() * MOST_STEPS };
            if lowest.abs() > 0.2 {
                trials.push(moved(lowest.clamp(-MOST_STEPS, MOST_STEPS))?);
            }
            for (cost, moved) in trials {
                if cost < least {
                    (least, *functions) = (cost, moved);
                }
            }
        }
    }
    // With data in whole units the true function has its kinks at whole numbers, which a smooth fit rounds off.
    let mut observed = model.nodes.iter().flat_map(|node| node.observed.iter().flatten());
    if observed.all(|value| value.fract() == 0.0) {
        let (cost, rounded) = changed(functions, &|function| function.is_rounded = true)?;
        if cost < least {
            *functions = rounded;
        }
    }
    Ok(())
}

/// For each `before` control that moves any: the change in the features for one of its size.
fn effects(model: &Model) -> Vec<Vec<f64>> {
    let (variables, idle) = (&model.variables, Stage::idle(&model.variables.space));
    let effect = |column: usize| {
        let state = idle.next.iter().map(|next| next.plain[column] * variables.sizes[column]);
        Some(variables.features.of(&Vec::from_iter(state)))
            .filter(|effect| effect.iter().any(|&own| own != 0.0))
    };
    (variables.space.known_columns()..variables.space.columns()).filter_map(effect).collect()
}

fn shift(function: &mut ValueFunction, effect: &[f64], share: f64) {
    for ridge in &mut function.ridges {
        let distance = share * dot(&ridge.direction, effect);
        ridge.profile.knots.iter_mut().for_each(|knot| *knot += distance);
    }
}
