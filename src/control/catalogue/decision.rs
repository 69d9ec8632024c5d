//! One decision for all the items.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::forecasts::Forecasts;
use super::item::{ItemPlan, ItemState, Pause, best_interval};
use super::joint::{Joint, coordinate, solve_as_one};
use super::model::{SharedModel, controls_in};
use super::shared::SharedState;
use super::two_stage::Solution;
use super::window::Moment;
use crate::control::method::{MethodInfo, MethodKind};
use crate::error::{Error, Result};
use crate::solve::Status;
use crate::system::History;
use crate::workers;

const NOTE: &str = "For items, auto is two-stage scenario MPC on samples that are pooled across them. Its status is that of \
    each stage's program, which does not make the cost over all stages the least possible.";

pub fn method_info() -> MethodInfo {
    MethodInfo {
        run_note: Some(NOTE.into()),
        ..MethodInfo::new("auto", MethodKind::Baseline, [0, 0, 0], &[])
    }
}

/// Values for the open controls of one system.
#[derive(Debug, Clone)]
pub struct Choice {
    pub values: Vec<f64>,
    pub status: Status,
    /// The expected cost of its window.
    pub cost: f64,
}

impl From<ItemPlan> for Choice {
    fn from(plan: ItemPlan) -> Self {
        Self { values: plan.solution.values, status: plan.program.status, cost: plan.solution.cost }
    }
}

impl From<Joint> for Choice {
    fn from(joint: Joint) -> Self {
        Self { values: joint.shared.values, status: joint.status, cost: joint.shared.cost }
    }
}

/// The choice of each item, and the shared one. With `is_strict`, an item that has no feasible plan fails.
pub fn decide(
    items: &[ItemState],
    shared: Option<(&SharedModel, &History)>,
    forecasts: &Forecasts,
    moment: Moment,
    is_strict: bool,
    gap: f64,
) -> Result<(Vec<Result<Choice>>, Option<Choice>)> {
    let checked = |plan: ItemPlan| match plan.program.status {
        Status::Relaxed if is_strict => Err(Error::Infeasible(
            "infeasible: whatever its controls are, a constraint or a bound fails in every sample".into(),
        )),
        _ => workers::check_cancelled().map(|()| plan),
    };
    let Some((model, history)) = shared else {
        let choice = |item: &ItemState| item.plan(forecasts, moment).and_then(checked).map(Choice::from);
        return Ok((workers::balanced(items).map(choice).collect(), None));
    };
    let paused: Vec<BTreeSet<usize>> =
        items.iter().map(|item| behind_shared_setup(item, model, moment)).collect();
    let has_setup = paused.iter().any(|controls| !controls.is_empty());
    let first = |item: &ItemState| match has_setup {
        true => solved(item, forecasts, moment, None).map(|(plan, _)| plan),
        false => item.plan(forecasts, moment),
    };
    let (mut outcomes, mut kept, mut plans) = (Vec::new(), Vec::new(), Vec::new());
    let firsts: Vec<_> = workers::balanced(items).map(|item| first(item).and_then(checked)).collect();
    for ((outcome, item), paused) in firsts.into_iter().zip(items).zip(paused) {
        outcomes.push(outcome.map(|plan| {
            plans.push(plan);
            kept.push((*item, paused));
        }));
    }
    let (items, paused): (Vec<ItemState>, Vec<BTreeSet<usize>>) = kept.into_iter().unzip();
    let shared = SharedState { model, history };
    let together = |mut plans: Vec<ItemPlan>| -> Result<(Vec<Choice>, Joint, f64)> {
        let mut coupling = shared.coupling(&items, &plans, forecasts, moment)?;
        let joint = coordinate(&mut coupling, &mut plans, gap)?;
        // What the shared part costs whatever the items do, such as the last stage's truck.
        let alone = if has_setup { coupling.program.minimise(&[])?.cost } else { 0.0 };
        Ok((plans.into_iter().map(Choice::from).collect(), joint, alone))
    };
    let with_interval = |interval: usize| {
        let plan = |(item, controls)| solved(item, forecasts, moment, Some(Pause { controls, interval }));
        let (plans, foresight): (Vec<ItemPlan>, Vec<f64>) =
            workers::balanced(&items).zip(&paused).map(plan).collect::<Result<_>>()?;
        let (choices, joint, alone) = together(plans)?;
        let orders = items
            .iter()
            .zip(&paused)
            .zip(&choices)
            .any(|((item, own), choice)| item.uses(moment, own, &choice.values));
        let excess = joint.cost - alone - foresight.iter().sum::<f64>();
        Ok(((choices, joint, alone), excess, orders))
    };
    let (choices, joint, _) = match has_setup {
        true => best_interval(
            items.iter().map(|item| item.stages_left(moment)).max().unwrap_or(0),
            model.setup_cost,
            with_interval,
        )?,
        false => together(plans)?,
    };
    let mut choices = choices.into_iter();
    let choices =
        outcomes.into_iter().filter_map(|outcome| outcome.map(|()| choices.next()).transpose()).collect();
    Ok((choices, Some(joint.into())))
}

/// Every control of every stage, from one MILP. The histories have all the disturbances.
pub fn in_hindsight(
    items: &[ItemState],
    (model, history): (&SharedModel, &History),
    gap: f64,
) -> Result<(Vec<Choice>, Choice)> {
    let forecasts = Forecasts { by_disturbance: Vec::new(), is_nominal: false };
    let moment = Moment { revealed: model.system.horizon, first: 0 };
    let unsolved = |item: &ItemState| {
        let (program, _) = item.program(&forecasts, moment, None)?;
        Ok(ItemPlan { solution: Solution { values: vec![0.0; program.columns.len()], cost: 0.0 }, program })
    };
    let mut plans = workers::balanced(items).map(unsolved).collect::<Result<Vec<_>>>()?;
    let mut coupling = SharedState { model, history }.coupling(items, &plans, &forecasts, moment)?;
    let joint = solve_as_one(&mut coupling, &mut plans, gap)?;
    Ok((plans.into_iter().map(Choice::from).collect(), joint.into()))
}

fn solved(
    item: &ItemState,
    forecasts: &Forecasts,
    moment: Moment,
    pause: Option<Pause>,
) -> Result<(ItemPlan, f64)> {
    let (mut program, foresight) = item.program(forecasts, moment, pause)?;
    Ok((ItemPlan { solution: program.solve()?, program }, foresight))
}

/// The item's controls that need a shared setup, such as a truck, and then also those that need one of its own.
fn behind_shared_setup(item: &ItemState, shared: &SharedModel, moment: Moment) -> BTreeSet<usize> {
    let (model, own) = (item.model, &item.model.shape.needs_setup);
    let summands = model.summands.iter().filter(|summand| shared.needs_setup.contains(&summand.control));
    let mut controls: BTreeSet<usize> = summands
        .flat_map(|summand| controls_in(&summand.by_stage[moment.first]))
        .map(|(control, _)| control)
        .collect();
    if !controls.is_empty() || model.copies.iter().any(|(copy, _)| own.contains(copy)) {
        controls.extend(own);
    }
    controls
}
