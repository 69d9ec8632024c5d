//! One MILP for the shared controls and some of the items, in which the shared rows hold exactly.

use super::item::ItemPlan;
use super::prices;
use super::shared::{Coupling, Usage};
use super::two_stage::Solution;
use crate::error::{Error, Result};
use crate::milp::{Deadline, Effort, Goal, Model, Row, Solver, Termination};
use crate::solve::Status;
use crate::system::Interval;
use crate::tolerance;

/// So many items are solved as one program, with no prices.
const FEW_ITEMS: usize = 20;
/// So many are solved as one program too, if prices do not reach the gap.
const MOST_ITEMS: usize = 50;
const MOST_ROUNDS: usize = 60;
const MOST_NODES: usize = 2_000;
/// The share of the gap that the MILP may use. Prices have used some.
const GAP_SHARE: f64 = 0.1;

pub struct Joint {
    pub shared: Solution,
    /// With the items'.
    pub cost: f64,
    pub status: Status,
}

/// Gives each plan a solution such that together they meet the shared rows, if any can.
pub fn coordinate(coupling: &mut Coupling, plans: &mut [ItemPlan], gap: f64) -> Result<Joint> {
    let mut asked: Vec<f64> = coupling
        .program
        .columns
        .iter()
        .map(|column| 0.0_f64.clamp(column.bounds.min, column.bounds.max))
        .collect();
    for (plan, usage) in plans.iter().zip(&coupling.usage) {
        usage.iter().for_each(|each| {
            asked[coupling.links[each.link]] += each.factor * plan.solution.values[each.column]
        });
    }
    coupling.program.evaluate(&asked)?;
    for &(item, column, more) in &coupling.ahead {
        let ItemPlan { program, solution } = &mut plans[item];
        let (own, most) = (&mut program.columns[column], solution.values[column] + more.max(0.0));
        own.bounds.max = own.bounds.max.min(if own.integer { most.round() } else { most });
    }
    let priced = (plans.len() > FEW_ITEMS).then(|| prices::settle(coupling, plans)).transpose()?;
    let mut found = None;
    if let Some(priced) = &priced {
        found = solve(coupling, plans, &priced.unsettled, gap)?.map(|(joint, _)| (joint, priced.bound));
    }
    // A guard that fails costs far more than any prices have foreseen.
    let is_poor = |(joint, bound): &(Joint, f64)| match plans.len() {
        ..=MOST_ITEMS => joint.cost - bound > gap * joint.cost.abs(),
        _ => joint.cost - bound > 0.5 * bound.abs() + 100.0 * coupling.program.scale,
    };
    match found.filter(|found| !is_poor(found)) {
        Some(found) => judged(coupling, found, gap),
        None => solve_as_one(coupling, plans, gap),
    }
}

/// The same with no prices, however many the items are.
pub fn solve_as_one(coupling: &mut Coupling, plans: &mut [ItemPlan], gap: f64) -> Result<Joint> {
    let all: Vec<usize> = (0..plans.len()).collect();
    let mut found = solve(coupling, plans, &all, gap)?;
    if found.is_none() && coupling.program.relax() {
        found = solve(coupling, plans, &all, gap)?;
    }
    let infeasible = || Error::Infeasible("infeasible: no value of a shared control suits every item".into());
    judged(coupling, found.ok_or_else(infeasible)?, gap)
}

/// With the status that its bound allows.
fn judged(coupling: &Coupling, (joint, bound): (Joint, f64), gap: f64) -> Result<Joint> {
    if coupling.program.is_at_limit(&joint.shared) {
        return Err(Error::Unbounded(
            "unbounded: a shared control can lower the cost without end; bound it".into(),
        ));
    }
    let is_proven = joint.cost - bound <= gap * joint.cost.abs() + tolerance::feasibility(joint.cost.abs());
    Ok(Joint {
        status: coupling.program.status.max(if is_proven { Status::Ok } else { Status::Unproven }),
        ..joint
    })
}

/// The shared program and those of the `free` items, with the first column of each of those.
fn program(coupling: &Coupling, plans: &[ItemPlan], free: &[usize]) -> (Model, Vec<usize>) {
    let mut model = Model::new();
    coupling.program.append_to(&mut model);
    let mut firsts = vec![None; plans.len()];
    free.iter().for_each(|&item| firsts[item] = Some(plans[item].program.append_to(&mut model).0));
    let mut links: Vec<Row> =
        coupling.links.iter().map(|&column| Row::new(Interval::point(0.0), vec![(column, 1.0)])).collect();
    for ((plan, usage), first) in plans.iter().zip(&coupling.usage).zip(&firsts) {
        model.offset += if first.is_none() { plan.solution.cost } else { 0.0 };
        for &Usage { link, column, factor } in usage {
            match first {
                Some(first) => links[link].entries.push((first + column, -factor)),
                None => {
                    links[link].bounds =
                        Interval::point(links[link].bounds.min + factor * plan.solution.values[column])
                }
            }
        }
    }
    links.iter_mut().for_each(|row| row.entries.sort_unstable_by_key(|entry| entry.0));
    model.rows.extend(links);
    (model, free.iter().filter_map(|&item| firsts[item]).collect())
}

/// Adds cuts until the best solution is within the gap. Gives it with a bound, or `None` if there is none.
fn solve(
    coupling: &mut Coupling,
    plans: &mut [ItemPlan],
    free: &[usize],
    gap: f64,
) -> Result<Option<(Joint, f64)>> {
    let (mut best, mut bound) = (None::<Joint>, f64::NEG_INFINITY);
    let fixed = plans.iter().map(|plan| plan.solution.cost).sum::<f64>()
        - free.iter().map(|&item| plans[item].solution.cost).sum::<f64>();
    for _ in 0..MOST_ROUNDS {
        crate::workers::check_cancelled()?;
        let (model, firsts) = program(coupling, plans, free);
        let mut solver = Solver::new(&model, &Effort::default())?;
        solver.limit_nodes(MOST_NODES)?;
        let answer = solver.run(Goal { relative_gap: GAP_SHARE * gap, ..Goal::exact(Deadline::NEVER) })?;
        let Some(mut values) = answer.values.filter(|_| answer.termination != Termination::Infeasible) else {
            break;
        };
        for (value, column) in values.iter_mut().zip(&model.columns) {
            *value = if column.integer {
                value.round()
            } else {
                value.clamp(column.bounds.min, column.bounds.max)
            } + 0.0;
        }
        let (shared, mut has_cut) = coupling.program.evaluate(&values)?;
        let mut solutions = Vec::new();
        for (&item, first) in free.iter().zip(firsts) {
            let (solution, is_new) = plans[item].program.evaluate(&values[first..])?;
            has_cut |= is_new;
            solutions.push(solution);
        }
        let cost = fixed + shared.cost + solutions.iter().map(|solution| solution.cost).sum::<f64>();
        if best.as_ref().is_none_or(|best| cost < best.cost) {
            free.iter().zip(solutions).for_each(|(&item, solution)| plans[item].solution = solution);
            best = Some(Joint { shared, cost, status: Status::Ok });
        }
        bound = bound.max(answer.bound);
        let least = best.as_ref().map_or(cost, |best| best.cost);
        if !has_cut || least - answer.objective <= GAP_SHARE * gap * least.abs() + tolerance::ABSOLUTE_GAP {
            break;
        }
    }
    Ok(best.map(|joint| (joint, bound)))
}
