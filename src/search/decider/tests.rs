//! Batched decisions against solves of their own.

use super::*;
use crate::solver::{Deadline, Goal};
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
            match program.solve(&point, &[], Goal::exact(Deadline::NEVER), &effort) {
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
    for name in ["two-products", "microgrid", "backlog"] {
        let (mips, _) = assert_within_the_gap(name, &[], 120, 1);
        assert!(mips < 60, "{name} took {mips} solves, so the batch was not at work");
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
    let (policy, mut problem) = (decider.problem.solve().unwrap().policy, Problem::clone(&decider.problem));
    problem.options.time_limit = Some(1e-12);
    let actions = Decider::new(&Arc::new(problem), false, &Effort::default()).decide(1, &histories, &latest);
    for (history, action) in histories.iter().zip(actions.unwrap()) {
        assert_eq!(action.status, Status::Fallback);
        for Applied { stage, control, value } in action.controls {
            assert!((value - policy.control(control, stage, history.disturbances(0)).unwrap()).abs() < 1e-9);
        }
    }
}
