//! One decision for many histories: solved together or one by one, with what to do if that fails.

use std::sync::Arc;

use rayon::prelude::*;

use super::{Decision, Status};
use crate::error::{Error, Result};
use crate::program::{Knowledge, Layout, Point, Problem, Program};
use crate::search::Outcome;
use crate::search::batch::{self, Resolution, Settled};
use crate::solver::Effort;
use crate::system::{History, System};

/// A simulation's latest policy, which may be one of a family that many simulations share.
#[derive(Debug, Clone)]
pub struct Latest {
    layout: Arc<Layout>,
    family: Arc<batch::Family>,
    coordinates: Vec<f64>,
}

impl Latest {
    pub fn fixed(layout: &Arc<Layout>, values: &[f64]) -> Self {
        Self {
            layout: Arc::clone(layout),
            family: Arc::new(batch::Family::fixed(&values[..layout.length])),
            coordinates: Vec::new(),
        }
    }

    /// The stage, index and value of each control that it fixes.
    pub fn controls(&self, system: &System) -> Vec<(usize, usize, f64)> {
        let values = self.family.at(&self.coordinates, self.layout.immediate().len());
        self.layout.controls(system, &values)
    }

    pub fn decision(&self, system: &System, status: Status) -> Decision {
        let mut controls = vec![f64::NAN; system.controls.len()];
        for (_, index, value) in self.controls(system) {
            controls[index] = value;
        }
        Decision { controls, status }
    }

    fn tail(&self, layout: &Layout, history: &History) -> Vec<f64> {
        layout.tail(&self.layout, &self.family.at(&self.coordinates, self.layout.length), history)
    }
}

pub struct Stage<'a> {
    pub problem: &'a Problem,
    pub knowledge: Knowledge,
    pub solve_each: bool,
    pub effort: &'a Effort,
}

impl Stage<'_> {
    /// Each history's new policy. `latest` is empty, or has each one's policy so far.
    pub fn solve(&self, histories: &[History], latest: &[Latest]) -> Result<Vec<(Latest, Status)>> {
        let program = self.problem.program(self.knowledge)?;
        let points: Vec<Point> = histories.iter().map(|history| program.parameters.point(history)).collect();
        // A tail is only of use as a start for integers, or as a fallback.
        let whole = self.problem.system.has_integers() || self.problem.options.time_limit.is_some();
        let tail = |index: usize| match latest.get(index) {
            Some(latest) if whole => latest.tail(&program.layout, &histories[index]),
            _ => Vec::new(),
        };
        let task = batch::Task {
            problem: self.problem,
            program: &program,
            points: &points,
            start: &tail,
            kept: if whole { program.layout.length } else { program.layout.immediate().len() },
            effort: self.effort,
        };
        let resolutions = if self.solve_each { task.solve_each()? } else { task.solve_together()? };
        let is_infeasible = |index: &usize| matches!(resolutions[*index], Resolution::Infeasible);
        let infeasible: Vec<usize> = (0..histories.len()).filter(is_infeasible).collect();
        let mut relaxed = self.relax(histories, &infeasible)?.into_iter();
        let mut results = Vec::with_capacity(histories.len());
        for (index, (resolution, point)) in resolutions.into_iter().zip(&points).enumerate() {
            let found = match resolution {
                Resolution::Settled(Settled { family, proven }) => {
                    let latest = Latest {
                        layout: Arc::clone(&program.layout),
                        family,
                        coordinates: point.coordinates.clone(),
                    };
                    Some((latest, if proven { Status::Ok } else { Status::TimeLimit }))
                }
                Resolution::Infeasible => relaxed.next().flatten(),
                Resolution::OutOfTime => None,
            };
            let (latest, status) = match found {
                Some(found) => found,
                None if latest.is_empty() => return Err(self.out_of_time()),
                None => (Latest::fixed(&program.layout, &tail(index)), Status::Fallback),
            };
            let breached = program.is_breached(&histories[index]);
            results.push((latest, if breached { Status::Relaxed } else { status }));
        }
        Ok(results)
    }

    fn out_of_time(&self) -> Error {
        Error::OutOfTime("time ran out with no policy to fall back on; raise `solver.time_limit`".into())
    }

    /// The policies of least violation for the chosen histories, where time allows.
    fn relax(&self, histories: &[History], chosen: &[usize]) -> Result<Vec<Option<(Latest, Status)>>> {
        if chosen.is_empty() {
            return Ok(Vec::new());
        }
        let program = self.problem.elastic_program(self.knowledge)?;
        let points: Vec<Point> =
            chosen.iter().map(|&index| program.parameters.point(&histories[index])).collect();
        let (distinct, places) = batch::distinct(&points);
        let solved: Vec<Result<_>> =
            distinct.par_iter().map(|&index| self.relax_one(&program, &points[index])).collect();
        let solved = solved.into_iter().collect::<Result<Vec<_>>>()?;
        Ok(places.into_iter().map(|place| solved[place].clone()).collect())
    }

    fn relax_one(&self, program: &Program, point: &Point) -> Result<Option<(Latest, Status)>> {
        match program.solve_elastic(point, self.problem.goal(), self.effort)? {
            (Outcome::Solved(solution), unavoidable) => {
                // The solver's tolerance in one stage can make the next infeasible by a hair.
                let status = match (unavoidable > 1e-6, solution.proven) {
                    (true, _) => Status::Relaxed,
                    (false, true) => Status::Ok,
                    (false, false) => Status::TimeLimit,
                };
                Ok(Some((Latest::fixed(&program.layout, &solution.values), status)))
            }
            (Outcome::OutOfTime, _) => Ok(None),
            (Outcome::Unbounded, _) => Err(batch::unbounded(program)),
            (Outcome::Infeasible, _) => Err(Error::Failure(
                "the solver found no control even with the constraints relaxed; the model's numbers \
                 may be too far apart"
                    .into(),
            )),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simulate::apply;
    use crate::solver::{Deadline, Goal};
    use crate::system::Interval;
    use crate::{Method, Scenario};

    /// The histories of a scenario once its first stage is revealed, with the first policy.
    fn after_one_stage(name: &str, settings: &[&str], count: usize) -> (Problem, Vec<History>, Vec<Latest>) {
        let scenario = Scenario::load(format!("scenarios/{name}.toml"), settings).unwrap();
        let problem = scenario.problem(Method::Dr, 2).unwrap();
        let (program, solution) = problem.solve_first(&Effort::default()).unwrap();
        let first = Latest::fixed(&program.layout, &solution.values);
        let start = |path: &[f64]| {
            let mut history = History::new(&problem.system);
            apply(&problem.system, &mut history, 0, &first.decision(&problem.system, Status::Ok)).unwrap();
            history.reveal(0, &path[..problem.system.disturbances.len()]);
            history
        };
        let histories = scenario.trajectories(count).unwrap().iter().map(start).collect();
        (problem, histories, vec![first; count])
    }

    #[test]
    fn every_batched_control_is_within_the_gap_of_its_own_solve() {
        for name in ["two-products", "microgrid", "backlog"] {
            let (problem, histories, latest) = after_one_stage(name, &[], 120);
            let (knowledge, effort) = (Knowledge::Stages(1), Effort::default());
            let solved = Stage { problem: &problem, knowledge, solve_each: false, effort: &effort }
                .solve(&histories, &latest)
                .unwrap();
            assert!(effort.mips() < 60, "{name} took {} solves, so the batch was not at work", effort.mips());
            let program = problem.program(knowledge).unwrap();
            histories.par_iter().zip(solved).for_each(|(history, (latest, status))| {
                let mut fixed = program.clone();
                let immediate = latest.family.at(&latest.coordinates, latest.layout.immediate().len());
                (fixed.model.columns.iter_mut().zip(immediate))
                    .for_each(|(column, value)| column.bounds = Interval::point(value));
                let [own, batched] = [&program, &fixed].map(|program| {
                    match program.solve(
                        &program.parameters.point(history),
                        &[],
                        Goal::exact(Deadline::NEVER),
                        &effort,
                    ) {
                        Ok(Outcome::Solved(solution)) => solution.objective,
                        other => panic!("{other:?}"),
                    }
                });
                assert!(
                    status == Status::Ok && batched - own <= 1.001e-3 * own.abs() + 1e-5,
                    "{name}: {batched} against {own}"
                );
            });
        }
    }

    #[test]
    fn with_no_time_at_all_the_last_policy_is_followed() {
        let (mut problem, histories, latest) = after_one_stage("microgrid", &[], 12);
        let policy = problem.solve().unwrap().policy;
        problem.options.time_limit = Some(1e-12);
        let stage = Stage {
            problem: &problem,
            knowledge: Knowledge::Stages(1),
            solve_each: false,
            effort: &Effort::default(),
        };
        for (history, (latest, status)) in histories.iter().zip(stage.solve(&histories, &latest).unwrap()) {
            assert_eq!(status, Status::Fallback);
            for (stage, index, value) in latest.controls(&problem.system) {
                assert!(
                    (value - policy.control(index, stage, history.disturbances(0)).unwrap()).abs() < 1e-9
                );
            }
        }
    }
}
