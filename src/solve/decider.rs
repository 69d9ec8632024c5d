//! Decisions for many histories: solved together or one by one, with what to do if that fails.

use std::sync::Arc;

use indexmap::IndexMap;

use super::action::{Action, fallback};
use super::batch::{self, AffineSolution, Resolution, map_in_order};
use super::elastic;
use super::outcome::Outcome;
use super::prepared::{PreparedProgram, ProgramCache};
use super::prices::PricedProgram;
use crate::error::{Error, Result};
use crate::formulation::{DecisionProblem, Point, Problem, Program};
use crate::milp::Effort;
use crate::solve::status::Status;
use crate::system::{History, Window};

/// Sets of known coefficients are unlikely to be met again if one stage has more than the most, or more than a few of
/// which hardly any two histories share one.
const MOST_KEPT_GROUPS: usize = 100;
const FEW_GROUPS: usize = 8;

/// Makes a problem's decisions. It keeps the programs that later stages may meet again.
pub struct Decider {
    problem: Arc<Problem>,
    solve_each: bool,
    effort: Effort,
    kept: ProgramCache,
}

impl Decider {
    pub fn new(problem: &Arc<Problem>, solve_each: bool, effort: &Effort) -> Self {
        Self {
            problem: Arc::clone(problem),
            solve_each,
            effort: effort.clone(),
            kept: ProgramCache::default(),
        }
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
        let coefficients = decision.known_coefficients();
        if coefficients.is_empty() {
            let recurs = self.problem.may_recur(window.first + decision.revealed());
            let (kept, members) = (self.kept.take(&decision), (0..histories.len()).collect::<Vec<_>>());
            let recurs = recurs || kept.is_some();
            let mut prepared = kept.map_or_else(|| self.prepare(decision), Ok)?;
            let actions = self.act(&mut prepared, window, recurs, histories, &members, latest)?;
            self.kept.keep(recurs.then_some(prepared));
            return Ok(actions);
        }
        // A price that has been seen is a coefficient, so only histories that agree on it share a program.
        let mut groups: IndexMap<Vec<u64>, Vec<usize>> = IndexMap::new();
        for (index, history) in histories.iter().enumerate() {
            let values = coefficients.iter().map(|&each| window.value(history, each).to_bits());
            groups.entry(values.collect()).or_default().push(index);
        }
        let are_distinct = groups.len() > MOST_KEPT_GROUPS.min(histories.len() / 2).max(FEW_GROUPS);
        let mut actions = match are_distinct && !self.solve_each {
            true => self.act_on_prices(window, &decision, histories)?,
            false => vec![None; histories.len()],
        };
        groups.values_mut().for_each(|members| members.retain(|&index| actions[index].is_none()));
        groups.retain(|_, members| !members.is_empty());
        let recurs = !are_distinct && self.problem.may_recur(window.first + decision.revealed());
        let own =
            |members: &[usize]| decision.with_coefficients(|each| window.value(&histories[members[0]], each));
        let kept = |members: &Vec<usize>| recurs.then(|| self.kept.take(&own(members))).flatten();
        let kept: Vec<_> = groups.values().map(kept).collect();
        let solved = map_in_order(groups.values().zip(kept).collect::<Vec<_>>(), |(members, kept)| {
            let mut prepared = kept.map_or_else(|| self.prepare(own(members)), Ok)?;
            let actions = self.act(&mut prepared, window, recurs, histories, members, latest)?;
            Ok((actions, recurs.then_some(prepared)))
        })?;
        for (members, (own, prepared)) in groups.into_values().zip(solved) {
            members.into_iter().zip(own).for_each(|(index, action)| actions[index] = Some(action));
            self.kept.keep(prepared);
        }
        Ok(actions.into_iter().flatten().collect())
    }

    /// The actions of those histories that one program can serve whatever their prices are.
    fn act_on_prices(
        &self,
        window: &Window,
        decision: &DecisionProblem,
        histories: &[History],
    ) -> Result<Vec<Option<Action>>> {
        let Some(priced) = PricedProgram::new(&self.problem, window, decision, &histories[0])? else {
            return Ok(vec![None; histories.len()]);
        };
        let program = &priced.program;
        let action = |(values, history): (Option<Vec<f64>>, &History)| {
            let values = values.filter(|_| !program.is_violated(|each| window.value(history, each)))?;
            let mut controls = program.layout.controls(&decision.system, &values);
            controls.iter_mut().for_each(|applied| applied.stage += window.first);
            let (layout, solution) = (Arc::clone(&program.layout), AffineSolution::fixed(&values));
            Some(Action { controls, status: Status::Ok, layout, solution, coordinates: Vec::new() })
        };
        let solutions = priced.solve(&self.problem, window, histories, &self.effort)?;
        Ok(solutions.into_iter().zip(histories).map(action).collect())
    }

    fn prepare(&self, decision: DecisionProblem) -> Result<PreparedProgram> {
        // A real run may be taken up after its first decision.
        if decision.cost_so_far.is_some() && self.problem.threshold.get().is_none() {
            self.problem.solve_first(&self.effort)?;
        }
        let program = self.problem.program(&decision)?;
        Ok(PreparedProgram::new(decision, program))
    }

    /// The actions of the histories at the places `members`.
    fn act(
        &self,
        PreparedProgram { decision, program, elastic, batch, .. }: &mut PreparedProgram,
        window: &Window,
        recurs: bool,
        histories: &[History],
        members: &[usize],
        latest: &[Action],
    ) -> Result<Vec<Action>> {
        let histories: Vec<&History> = members.iter().map(|&index| &histories[index]).collect();
        let (problem, layout, revealed) =
            (&*self.problem, &program.layout, window.first + decision.revealed());
        let point = |program: &Program, history: &History| {
            program.parameters.point(|each| window.value(history, each))
        };
        let points: Vec<Point> = histories.iter().map(|history| point(program, history)).collect();
        // The last policy is only of use as a start for integers, or as a fallback.
        let keeps_policy = problem.system.has_integers() || problem.options.time_limit.is_some();
        let continuation = |index: usize| match latest.get(members[index]) {
            Some(latest) if keeps_policy => {
                latest.continuation(layout, histories[index].disturbances(window.first))
            }
            _ => Vec::new(),
        };
        let immediate = layout.immediate().len();
        let kept = if keeps_policy { layout.length } else { immediate };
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
                infeasible.iter().map(|&index| point(&program, histories[index])).collect();
            let (firsts, places) = batch::distinct(&points);
            let solved =
                map_in_order(firsts, |index| self.least_violation(&program, &points[index], revealed))?;
            infeasible
                .into_iter()
                .zip(places)
                .for_each(|(index, place)| resolutions[index] = solved[place].clone());
            *elastic = Some(program);
        }
        let action = |(index, (resolution, point)): (usize, (Resolution, &Point))| {
            let (solution, status) = match resolution {
                Resolution::Solved { solution, status, .. } => (solution, status),
                _ => (fallback(&continuation(index), immediate)?, Status::Fallback),
            };
            let mut controls = layout.controls(&decision.system, &solution.at(&point.coordinates, immediate));
            controls.iter_mut().for_each(|applied| applied.stage += window.first);
            let is_violated = program.is_violated(|each| window.value(histories[index], each));
            let status = if is_violated { Status::Relaxed } else { status };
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
    fn least_violation(&self, program: &Program, point: &Point, revealed: usize) -> Result<Resolution> {
        match elastic::solve(&mut program.clone(), point, self.problem.goal(), &self.effort)? {
            Outcome::Solved(found) => Ok(Resolution::of(&found, program.layout.length)),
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formulation::Applied;
    use crate::milp::{Deadline, Goal};
    use crate::solve::dispatch::solve;
    use crate::solve::instance::Instance;
    use crate::system::{Interval, Role};
    use crate::{Method, Scenario};

    /// A scenario's histories, run by the batch until `revealed` stages are seen, with their last actions.
    fn under_way(
        name: &str,
        settings: &[&str],
        count: usize,
        revealed: usize,
    ) -> (Decider, Vec<History>, Vec<Action>) {
        let scenario = Scenario::load(format!("scenarios/{name}.toml"), settings).unwrap();
        let problem = Arc::new(scenario.problem(Method::Dr, 2).unwrap());
        let (program, solution) = problem.solve_first(&Effort::default()).unwrap();
        let (paths, mut decider) =
            (scenario.trajectories(count).unwrap(), Decider::new(&problem, false, &Effort::default()));
        let mut histories = vec![History::new(&problem.system); count];
        let mut actions = vec![Action::first(&problem, &program, &solution); count];
        for stage in 0..revealed {
            if stage > 0 {
                actions = decider.decide(stage, &histories, &actions).unwrap();
            }
            for (index, (history, action)) in histories.iter_mut().zip(&actions).enumerate() {
                action
                    .controls
                    .iter()
                    .for_each(|each| history.set(Role::Control, each.stage, each.control, each.value));
                stage.checked_sub(1).into_iter().for_each(|ended| history.advance(&problem.system, ended));
                history.reveal(stage, paths.at(index, stage));
            }
        }
        (decider, histories, actions)
    }

    /// Returns the MILPs and LPs that the decision took.
    fn assert_within_the_gap(name: &str, settings: &[&str], count: usize, revealed: usize) -> (usize, usize) {
        let (mut decider, histories, latest) = under_way(name, settings, count, revealed);
        let (problem, effort) = (Arc::clone(&decider.problem), decider.effort.clone());
        let (mips, lps) = (effort.mips(), effort.lps());
        let actions = decider.decide(revealed, &histories, &latest).unwrap();
        let solves = (effort.mips() - mips, effort.lps() - lps);
        let (window, decision) = problem.decision(revealed);
        let program = problem.program(&decision).unwrap();
        let check = |(history, action): (&History, Action)| {
            let mut fixed = program.clone();
            let immediate = action.solution.at(&action.coordinates, action.layout.immediate().len());
            (fixed.model.columns.iter_mut().zip(immediate))
                .for_each(|(column, value)| column.bounds = Interval::point(value));
            let point = program.parameters.point(|each| window.value(history, each));
            let [own, batched] = [&program, &fixed].map(|program| {
                match solve(Instance::new(program, &point, Goal::exact(Deadline::NEVER), &effort), &[]) {
                    Ok(Outcome::Solved(solution)) => solution.objective,
                    other => panic!("{other:?}"),
                }
            });
            assert!(
                action.status == Status::Ok && batched - own <= 1.001e-3 * own.abs() + 1e-5,
                "{name}: {batched} against {own}"
            );
            Ok(())
        };
        map_in_order(histories.iter().zip(actions).collect::<Vec<_>>(), check).unwrap();
        solves
    }

    #[test]
    fn every_batched_control_is_within_the_gap_of_its_own_solve() {
        for (name, settings) in
            [("two-products", &[][..]), ("microgrid", &[]), ("backlog", &["ambiguity.radius=4"])]
        {
            let (mips, _) = assert_within_the_gap(name, settings, 120, 1);
            assert!(mips < 60, "{name} took {mips} solves, so the batch was not at work");
        }
    }

    #[test]
    fn one_tree_proves_all_the_points_of_a_cost_with_many_planes() {
        let settings = ["horizon=5", "data={samples=5}", "policy.convex_costs=exact", "ambiguity.radius=4"];
        let (mips, _) = assert_within_the_gap("backlog", &settings, 120, 1);
        assert!(mips <= 2, "it took {mips} MILPs besides the tree");
    }

    #[test]
    fn a_control_that_an_earlier_stage_proved_is_within_the_gap() {
        let small = ["horizon=14", "data.samples=4"];
        for (name, window) in [
            ("lost-sales", ["policy.lookahead=1", "policy.tail=3"]),
            ("trucks", ["policy.lookahead=3", "policy.integers=relaxed"]),
            ("lots", ["policy.lookahead=1", "policy.tail=1"]),
        ] {
            let settings = [small, window].concat();
            let (mips, lps) = assert_within_the_gap(&format!("textbook/{name}"), &settings, 60, 9);
            assert!(mips + lps < 40, "{name} took {mips} and {lps} solves, so nothing was carried over");
        }
    }

    #[test]
    fn pooled_samples_subsystems_and_generated_pieces_are_batched_within_the_gap() {
        let apart = ["constraints.oven=baked_bread <= 30", "ambiguity.radius=0"];
        let opposed =
            "cost.stage=2 * baked_bread + 90 * bread_crates + next(bread) - baked_rolls + 9 * roll_crates";
        let cases: [(&str, &[&str]); 4] = [
            ("inventory", &["data={samples=300}", "disturbances.demand.law.sd=12"]),
            ("two-products", &apart),
            ("two-products", &[apart[0], apart[1], opposed, "controls.baked_rolls.max=90"]),
            (
                "backlog",
                &[
                    "horizon=4",
                    "ambiguity.radius=4",
                    "data={samples=2}",
                    "policy.convex_costs=exact",
                    "policy.integers=static",
                    "cost.stage=ordered + 30 * rush + max(next(stock) - 9, 0.3 * next(stock), -next(stock), -3 * next(stock) - 8, -7 * next(stock) - 50)",
                ],
            ),
        ];
        for (name, settings) in cases {
            let (mips, _) = assert_within_the_gap(name, settings, 100, 1);
            assert!(mips < 80, "{name} took {mips} solves, so the batch was not at work");
        }
    }

    #[test]
    fn with_no_time_at_all_the_last_policy_is_followed() {
        let (decider, histories, latest) = under_way("microgrid", &[], 12, 1);
        let (policy, mut problem) =
            (decider.problem.solve().unwrap().policy, Problem::clone(&decider.problem));
        problem.options.time_limit = Some(1e-12);
        let actions =
            Decider::new(&Arc::new(problem), false, &Effort::default()).decide(1, &histories, &latest);
        for (history, action) in histories.iter().zip(actions.unwrap()) {
            assert_eq!(action.status, Status::Fallback);
            for Applied { stage, control, value } in action.controls {
                assert!(
                    (value - policy.control(control, stage, history.disturbances(0)).unwrap()).abs() < 1e-9
                );
            }
        }
    }
}
