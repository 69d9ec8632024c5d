//! The forward pass: where a policy takes the level, and what it costs under a finer quadrature.
//!
//! For any functions V with V = 0 at the end, a policy's expected cost is V(x₀) plus the expected
//! Bellman residuals, cost + V(next level) − V(level), along its paths. With the backward pass's V
//! the residuals are small, so a few levels a stage give their mean, and they measure V's error.

use rayon::prelude::*;

use super::backward::{BackwardPass, StagePolicy, StageProblem, VisitedLevels};
use super::coefficients::{LEVEL, largest};
use super::quadrature::{PointMass, Quadrature, joined};
use crate::data::Laws;
use crate::error::Result;
use crate::system::Interval;
use crate::tolerance::dynamic::{CONTROLLER_SLACKS, COST_FLOOR, COST_ROUNDING, FOCUS_TAIL, slack};

/// How much finer its quadrature is. An even number puts the plan's nodes, on which the plan likes
/// to set a threshold, between the finer ones.
const REFINEMENT: f64 = 4.0;
/// For each stage, at a fineness of 1. They set the number of levels, within `LEVEL_COUNTS`.
const OPERATIONS: f64 = 4e6;
const LEVEL_COUNTS: [usize; 2] = [16, 256];

#[derive(Debug, Default)]
pub struct ForwardPass {
    /// The sum of the stages' mean residuals.
    pub correction: f64,
    /// The sum of their sizes. It is infinite if the policy met a point with no feasible controls.
    pub residual: f64,
    /// The sum of the mean sizes of the stages' costs, of which errors are taken as shares.
    pub cost_scale: f64,
    /// How far rounding may have moved the cost. It is large for a policy that goes very far out.
    pub rounding: f64,
    pub visited: Vec<VisitedLevels>,
    /// By stage and place, the range of each control and of the next level.
    pub used: Vec<Vec<Interval>>,
    /// By stage and place, some of the values that each control took.
    pub typical: Vec<Vec<Vec<f64>>>,
}

/// What follows from one level.
struct LevelOutcome {
    total_cost: f64,
    cost_size: f64,
    next_levels: Vec<PointMass>,
    /// The stage's values at each node.
    points: Vec<Vec<f64>>,
    is_stranded: bool,
}

impl ForwardPass {
    pub fn new(
        problems: &[StageProblem],
        distributions: &Laws,
        backward: &BackwardPass,
        fineness: f64,
    ) -> Result<Self> {
        const TYPICAL_VALUES: usize = 64;
        let mut pass = Self::default();
        let mut reached = vec![PointMass { value: problems[0].model.ranges[LEVEL].min, probability: 1.0 }];
        for (stage, (StageProblem { model, .. }, policy)) in problems.iter().zip(&backward.stages).enumerate()
        {
            let quadrature = Quadrature::new(model, distributions, stage, REFINEMENT * fineness)?;
            let affordable =
                OPERATIONS * fineness / (quadrature.nodes.len() * policy.recourse.operations(0)) as f64;
            let levels = resampled(&reached, (affordable as usize).clamp(LEVEL_COUNTS[0], LEVEL_COUNTS[1]));
            let focus = Interval::around(quantiles(&reached, [FOCUS_TAIL, 1.0 - FOCUS_TAIL]));
            pass.visited
                .push(VisitedLevels { sample: levels.iter().map(|level| level.value).collect(), focus });
            let outcomes: Vec<LevelOutcome> =
                levels.par_iter().map(|&level| outcome(policy, &quadrature, level)).collect();
            let planned = |level: f64| match stage.checked_sub(1) {
                None => backward.planned,
                Some(earlier) => {
                    let value = &backward.stages[earlier].recourse.value_ahead;
                    let values =
                        CONTROLLER_SLACKS.map(|slacks| value.near(level, slacks * slack(level)).value);
                    values.into_iter().find(|value| value.is_finite()).unwrap_or(f64::INFINITY)
                }
            };
            let mut residual = 0.0;
            for (level, outcome) in levels.iter().zip(&outcomes).filter(|(level, _)| level.probability > 0.0)
            {
                residual += level.probability * (outcome.total_cost - planned(level.value));
                pass.cost_scale += level.probability * outcome.cost_size;
            }
            pass.cost_scale += COST_FLOOR * largest(model.costs.iter().flatten().copied());
            pass.correction += residual;
            pass.residual +=
                if outcomes.iter().any(|each| each.is_stranded) { f64::INFINITY } else { residual.abs() };
            let points: Vec<&Vec<f64>> = outcomes.iter().flat_map(|each| &each.points).collect();
            let term = |piece: &Vec<f64>, point: &[f64]| {
                largest(piece.iter().zip(point).map(|(factor, value)| factor * value))
            };
            let terms =
                model.costs.iter().flat_map(|piece| points.iter().map(move |point| term(piece, point)));
            pass.rounding += COST_ROUNDING * largest(terms);
            let places = 0..=model.places.next();
            pass.used.push(
                places
                    .clone()
                    .map(|place| Interval::around(points.iter().map(|point| point[place])))
                    .collect(),
            );
            let some = || points.iter().step_by(1 + points.len() / TYPICAL_VALUES);
            pass.typical.push(places.map(|place| some().map(|point| point[place]).collect()).collect());
            reached = joined(outcomes.into_iter().flat_map(|each| each.next_levels).collect());
        }
        Ok(pass)
    }
}

fn outcome(policy: &StagePolicy, quadrature: &Quadrature, level: PointMass) -> LevelOutcome {
    let start = policy.start(level.value);
    let mut outcome = LevelOutcome {
        total_cost: 0.0,
        cost_size: 0.0,
        next_levels: Vec::new(),
        points: Vec::new(),
        is_stranded: start.is_none(),
    };
    let Some(start) = start else { return outcome };
    for node in &quadrature.nodes {
        let mut values = start.clone();
        values[policy.recourse.places.disturbances()].copy_from_slice(&node.disturbances);
        let Some(solution) = policy.best_after(&mut values) else {
            outcome.is_stranded = true;
            continue;
        };
        policy.recourse.apply(solution, &mut values);
        outcome.total_cost += node.weight * solution.total_cost;
        outcome.cost_size += node.weight * solution.stage_cost.abs();
        outcome
            .next_levels
            .push(PointMass { value: solution.next_level, probability: level.probability * node.weight });
        outcome.points.push(values);
    }
    outcome
}

/// The values of sorted masses at rising cumulative probabilities.
fn quantiles(masses: &[PointMass], shares: impl IntoIterator<Item = f64>) -> impl Iterator<Item = f64> {
    let (mut index, mut below) = (0, 0.0);
    shares.into_iter().filter_map(move |share| {
        while index + 1 < masses.len() && below + masses[index].probability < share {
            below += masses[index].probability;
            index += 1;
        }
        masses.get(index).map(|mass| mass.value)
    })
}

/// Evenly spaced quantiles, and the two extremes with no probability.
fn resampled(masses: &[PointMass], count: usize) -> Vec<PointMass> {
    if masses.len() <= count {
        return masses.to_vec();
    }
    let values = quantiles(masses, (0..count).map(|step| (step as f64 + 0.5) / count as f64));
    let extremes = [masses[0], masses[masses.len() - 1]].map(|mass| PointMass { probability: 0.0, ..mass });
    joined(values.map(|value| PointMass { value, probability: 1.0 / count as f64 }).chain(extremes).collect())
}
