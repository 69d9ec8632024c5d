//! The backward pass: Bellman's recursion, from the last stage to the first.

use super::before::BeforeProblem;
use super::budget::Budget;
use super::coefficients::LEVEL;
use super::generation::RuleGenerator;
use super::model::StageModel;
use super::piecewise::{Piece, PiecewiseLinear};
use super::quadrature::Quadrature;
use super::recourse::{ControlGroup, Recourse, Solution};
use super::rules::RuleEnvelope;
use super::simplify::simplified;
use crate::data::Laws;
use crate::error::{Error, Result};
use crate::system::Interval;
use crate::tolerance::dynamic::{CONTROLLER_SLACKS, slack};

/// Knots of a value function at a fineness of 1.
const KNOTS: f64 = 160.0;
/// The levels that a round of generation probes. Under a discrete distribution the best rule changes often.
const FEWEST_PROBES: usize = 6;
const DISCRETE_PROBES: usize = 32;
const MOST_PROBES: usize = 256;
/// Operations that a pass may spend on being exact, some tenths of a second.
const SPARE_OPERATIONS: usize = 6_000_000;
/// About how many lines a stage follows, by which those operations are turned into knots.
const USUAL_LINES: usize = 30;

/// A stage in the units of the dynamic program, with the values that its controls may take.
#[derive(Debug, Clone)]
pub struct StageProblem {
    pub model: StageModel,
    pub before: ControlGroup,
    pub after: ControlGroup,
}

/// Where an earlier policy took the level at the start of a stage.
#[derive(Debug, Clone)]
pub struct VisitedLevels {
    pub sample: Vec<f64>,
    /// All but the tails.
    pub focus: Interval,
}

#[derive(Debug)]
pub struct StagePolicy {
    rules: RuleEnvelope,
    pub recourse: Recourse,
}

impl StagePolicy {
    /// The stage's values with the level and its `before` controls set, if any are feasible.
    pub fn start(&self, level: f64) -> Option<Vec<f64>> {
        CONTROLLER_SLACKS.iter().find_map(|slacks| self.rules.values_at(level, slacks * slack(level)))
    }

    pub fn best_after(&self, values: &mut [f64]) -> Option<Solution> {
        CONTROLLER_SLACKS.iter().find_map(|&slacks| self.recourse.best_after(values, slacks))
    }
}

#[derive(Debug)]
pub struct BackwardPass {
    pub stages: Vec<StagePolicy>,
    /// The expected cost by its own value functions, without the fixed costs.
    pub planned: f64,
    /// Whether nothing was approximated.
    pub is_exact: bool,
    /// Whether the distributions at least were not.
    pub has_exact_distributions: bool,
}

pub fn infeasible() -> Error {
    Error::Infeasible("infeasible: no controls meet the constraints on the whole support".into())
}

pub fn unbounded() -> Error {
    Error::Unbounded("the cost is unbounded below".into())
}

impl BackwardPass {
    /// `visited` is empty, or has an entry for each stage.
    pub fn new(
        problems: &[StageProblem],
        distributions: &Laws,
        fineness: f64,
        visited: &[VisitedLevels],
        budget: &Budget,
    ) -> Result<Self> {
        let reachable = reachable_levels(problems).ok_or_else(infeasible)?;
        let spare_operations = (fineness.max(1.0) * (SPARE_OPERATIONS / problems.len()) as f64) as usize;
        let mut value = PiecewiseLinear::on(reachable[problems.len()], Piece::constant(0.0));
        let (mut stages, mut is_exact, mut has_exact_distributions) = (Vec::new(), true, true);
        for (stage, StageProblem { model, before, after }) in problems.iter().enumerate().rev() {
            let quadrature = Quadrature::new(model, distributions, stage, fineness)?;
            let lines =
                before.combination_count() * if before.continuous.is_empty() { 1 } else { USUAL_LINES };
            let affordable = spare_operations / (lines * quadrature.nodes.len() * after.combination_count());
            let most_knots = affordable.max((KNOTS * fineness) as usize);
            if value.knots.len() > most_knots {
                value = simplified(&value, most_knots, visited.get(stage + 1).map(|levels| levels.focus));
                is_exact = false;
            }
            let recourse = Recourse::new(model, &before.continuous, after, value)?;
            let problem = BeforeProblem {
                recourse: &recourse,
                before,
                quadrature: &quadrature,
                levels: reachable[stage],
                budget,
            };
            let exact = problem.by_all_rules(spare_operations);
            is_exact &= exact.is_some();
            has_exact_distributions &= quadrature.is_exact;
            let mut rules = exact.unwrap_or_else(|| {
                let later = || {
                    model.places.disturbances().chain(after.continuous.iter().chain(&after.integer).copied())
                };
                let kinks = model.kinks().filter(|row| later().all(|place| row[place] == 0.0)).collect();
                // With its visited levels and later rounds, a probe stands for some ten lines.
                let affordable =
                    spare_operations / (10 * before.combination_count() * problem.line_operations());
                let fewest = if quadrature.is_exact && fineness >= 1.0 {
                    DISCRETE_PROBES * fineness as usize
                } else {
                    FEWEST_PROBES
                };
                let visited = visited.get(stage).map_or(&[][..], |levels| &levels.sample);
                RuleGenerator {
                    problem: &problem,
                    kinks,
                    visited,
                    probes: affordable.min(MOST_PROBES).max(fewest),
                }
                .run()
            });
            budget.check()?;
            value = rules.take_cost();
            if value.knots.is_empty() {
                return Err(infeasible());
            }
            stages.push(StagePolicy { rules, recourse });
        }
        if stages.iter().any(|stage| stage.recourse.is_unbounded) {
            return Err(unbounded());
        }
        stages.reverse();
        Ok(Self {
            stages,
            planned: value.knots[0].value,
            is_exact: is_exact && has_exact_distributions,
            has_exact_distributions,
        })
    }
}

/// For the start of each stage and the end of the last, an interval around all levels that can be
/// reached within their bounds.
fn reachable_levels(problems: &[StageProblem]) -> Option<Vec<Interval>> {
    let mut reachable = vec![problems[0].model.ranges[LEVEL]];
    for StageProblem { model, before, after } in problems {
        let mut ranges = model.ranges.clone();
        ranges[LEVEL] = *reachable.last()?;
        for group in [before, after] {
            for (&place, values) in group.integer.iter().zip(&group.values) {
                ranges[place] = Interval::around(values.iter().copied());
            }
        }
        let mut next = Interval::point(model.dynamics[model.places.constant()]);
        for (&factor, range) in model.dynamics.iter().zip(&ranges).filter(|(factor, _)| **factor != 0.0) {
            let term = Interval::around([factor * range.min, factor * range.max]);
            next = Interval { min: next.min + term.min, max: next.max + term.max };
        }
        // If the two do not meet, the nearer bound is left, and the recursion judges whether it is reached.
        let bounds = ranges[model.places.next()];
        if bounds.min > bounds.max {
            return None;
        }
        let [min, max] = [next.min, next.max].map(|end| end.clamp(bounds.min, bounds.max));
        reachable.push(Interval { min, max });
    }
    Some(reachable)
}
