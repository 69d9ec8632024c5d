//! Decisions for many histories: solved together or one by one, with what to do if that fails.

use std::collections::VecDeque;
use std::sync::Arc;

use super::batch::{self, AffineSolution, Batch, Resolution, map_in_order};
use super::outcome::{Outcome, Solution};
use crate::Status;
use crate::error::{Error, Result};
use crate::program::{Applied, DecisionProblem, Layout, Point, Problem, Program};
use crate::solver::Effort;
use crate::system::{History, Window};

/// The non-zeros of the programs that are kept for later decisions, where each counts as at least
/// `LEAST_KEPT`: room for a week of half hours.
const MOST_KEPT: usize = 5_000_000;
const LEAST_KEPT: usize = 10_000;

/// One history's decision, with the policy behind it, which many histories may share.
#[derive(Debug, Clone)]
pub struct Action {
    /// With the plant's stages.
    pub controls: Vec<Applied>,
    pub status: Status,
    layout: Arc<Layout>,
    solution: Arc<AffineSolution>,
    coordinates: Vec<f64>,
}

impl Action {
    pub fn first(problem: &Problem, program: &Program, solution: &Solution) -> Self {
        Self {
            controls: program.layout.controls(&problem.system, &solution.values),
            status: solution.status,
            layout: Arc::clone(&program.layout),
            solution: AffineSolution::fixed(&solution.values[..program.layout.length]),
            coordinates: Vec::new(),
        }
    }

    fn continuation(&self, layout: &Layout, seen: &[f64]) -> Vec<f64> {
        layout.continuation(&self.layout, &self.solution.at(&self.coordinates, self.layout.length), seen)
    }
}

/// A decision's program, with what has been proven about it.
struct PreparedProgram {
    decision: DecisionProblem,
    program: Program,
    size: usize,
    elastic: Option<Program>,
    batch: Batch,
}

/// Makes a problem's decisions. It keeps the programs that later stages may meet again.
pub struct Decider {
    problem: Arc<Problem>,
    solve_each: bool,
    effort: Effort,
    /// The latest used last.
    kept: VecDeque<PreparedProgram>,
}

impl Decider {
    pub fn new(problem: &Arc<Problem>, solve_each: bool, effort: &Effort) -> Self {
        Self { problem: Arc::clone(problem), solve_each, effort: effort.clone(), kept: VecDeque::new() }
    }

    /// Each history's action once `revealed` stages have been seen. `latest` is empty, or has each one's last.
    pub fn decide(
        &mut self,
        revealed: usize,
        histories: &[History],
        latest: &[Action],
    ) -> Result<Vec<Action>> {
        let (window, decision) = self.problem.decision(revealed);
        self.solve(&window, decision, histories, latest)
    }

    /// The same for a decision that is given.
    pub fn solve(
        &mut self,
        window: &Window,
        decision: DecisionProblem,
        histories: &[History],
        latest: &[Action],
    ) -> Result<Vec<Action>> {
        let revealed = window.first + decision.revealed();
        let known = self
            .kept
            .iter()
            .position(|kept| kept.decision == decision)
            .and_then(|place| self.kept.remove(place));
        let recurs = known.is_some() || self.problem.may_recur(revealed);
        let mut prepared = match known {
            Some(known) => known,
            None => {
                let program = self.problem.program(&decision)?;
                let size = program.model.entry_count().max(LEAST_KEPT);
                PreparedProgram { batch: Batch::new(&program), decision, program, size, elastic: None }
            }
        };
        let actions = self.act(&mut prepared, window, recurs, histories, latest)?;
        self.kept.extend(recurs.then_some(prepared));
        while self.kept.len() > 1 && self.kept.iter().map(|kept| kept.size).sum::<usize>() > MOST_KEPT {
            self.kept.pop_front();
        }
        Ok(actions)
    }

    fn act(
        &self,
        PreparedProgram { decision, program, elastic, batch, .. }: &mut PreparedProgram,
        window: &Window,
        recurs: bool,
        histories: &[History],
        latest: &[Action],
    ) -> Result<Vec<Action>> {
        let (problem, layout, revealed) =
            (&*self.problem, &program.layout, window.first + decision.revealed());
        let point = |program: &Program, history: &History| {
            program.parameters.point(|each| window.value(history, each))
        };
        let points: Vec<Point> = histories.iter().map(|history| point(program, history)).collect();
        // The last policy is only of use as a start for integers, or as a fallback.
        let whole = problem.system.has_integers() || problem.options.time_limit.is_some();
        let continuation = |index: usize| match latest.get(index) {
            Some(latest) if whole => latest.continuation(layout, histories[index].disturbances(window.first)),
            _ => Vec::new(),
        };
        let immediate = layout.immediate().len();
        let kept = if whole { layout.length } else { immediate };
        let effort = &self.effort;
        let task = batch::Task {
            problem,
            program,
            revealed,
            points: &points,
            start: &continuation,
            kept,
            recurs,
            time_share: 1.0,
            effort,
        };
        let mut resolutions = if self.solve_each { task.solve_each()? } else { batch.solve(&task)? };
        let infeasible: Vec<usize> = (0..histories.len())
            .filter(|&index| matches!(resolutions[index], Resolution::Infeasible))
            .collect();
        if !infeasible.is_empty() {
            let program = elastic.take().map_or_else(|| problem.elastic_program(decision), Ok)?;
            let points: Vec<Point> =
                infeasible.iter().map(|&index| point(&program, &histories[index])).collect();
            let (firsts, places) = batch::distinct(&points);
            let relaxed = map_in_order(firsts, |index| self.relax(&program, &points[index], revealed))?;
            infeasible
                .into_iter()
                .zip(places)
                .for_each(|(index, place)| resolutions[index] = relaxed[place].clone());
            *elastic = Some(program);
        }
        let action = |(index, (resolution, point)): (usize, (Resolution, &Point))| {
            let (solution, status) = match resolution {
                Resolution::Solved { solution, status, .. } => (solution, status),
                _ => (fallback(&continuation(index), immediate)?, Status::Fallback),
            };
            let mut controls = layout.controls(&decision.system, &solution.at(&point.coordinates, immediate));
            controls.iter_mut().for_each(|applied| applied.stage += window.first);
            let is_breached = program.is_breached(|each| window.value(&histories[index], each));
            let status = if is_breached { Status::Relaxed } else { status };
            Ok(Action {
                controls,
                status,
                layout: Arc::clone(layout),
                solution,
                coordinates: point.coordinates.clone(),
            })
        };
        resolutions.into_iter().zip(&points).enumerate().map(action).collect()
    }

    /// The policy of least violation, if time allows.
    fn relax(&self, elastic: &Program, point: &Point, revealed: usize) -> Result<Resolution> {
        match elastic.clone().solve_elastic(point, self.problem.goal(), &self.effort)? {
            Outcome::Solved(found) => Ok(Resolution::of(&found, elastic.layout.length)),
            Outcome::OutOfTime => Ok(Resolution::OutOfTime),
            Outcome::Unbounded => Err(self.problem.unbounded(revealed)),
            Outcome::Infeasible => Err(Error::Failure(
                "the solver found no control even with the constraints relaxed; the model's numbers \
                 may be too far apart"
                    .into(),
            )),
        }
    }
}

/// The last policy's values, if it has the controls that are due.
fn fallback(values: &[f64], immediate: usize) -> Result<Arc<AffineSolution>> {
    if values.len() < immediate || values[..immediate].iter().any(|value| value.is_nan()) {
        return Err(Error::OutOfTime(
            "time ran out with no policy to fall back on; raise `solver.time_limit`".into(),
        ));
    }
    Ok(AffineSolution::fixed(values))
}

#[cfg(test)]
mod tests;
