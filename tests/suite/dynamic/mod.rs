//! `dp` against independent optima, on seeded systems of every shape that it accepts.

mod known;
mod oracles;
mod systems;

use std::ops::Range;

use self::oracles::{Optimum, by_enumeration, by_scenario_tree};
use self::systems::{Chooser, Disguise, SmallSystem};
use crate::support::{Desk, column};

/// What `dp` says, or its refusal.
fn solve(system: &SmallSystem, disguise: Disguise) -> Result<Optimum, String> {
    let output = Desk::with(&system.scenario(disguise)).drlcp("solve s.toml --json", &[]);
    match output.code {
        Some(0) => {
            let cost = output.json()[0]["objective"].as_f64().unwrap();
            Ok(Optimum::Cost((cost - disguise.constant_cost * system.total_weight()) / disguise.money))
        }
        Some(3) if output.stderr.contains("unbounded") => Ok(Optimum::Unbounded),
        Some(3) => Ok(Optimum::Infeasible),
        _ => Err(output.stderr),
    }
}

/// Gathers the seeds on which `dp` is wrong, and counts the others.
#[derive(Debug, Default)]
struct Findings {
    wrong: Vec<String>,
    refused: Vec<String>,
    costs: usize,
    verdicts: usize,
}

impl Findings {
    fn judge(&mut self, seed: u64, system: &SmallSystem, disguise: Disguise, expected: Optimum, share: f64) {
        match (solve(system, disguise), expected) {
            (Ok(Optimum::Cost(cost)), Optimum::Cost(least))
                if (cost - least).abs() <= share * (1.0 + least.abs()) =>
            {
                self.costs += 1;
            }
            (Ok(verdict), _) if verdict == expected => self.verdicts += 1,
            (Err(message), _) if message.contains("`dp`") => {
                self.refused.push(format!("seed {seed}, {expected:?}: {message}"))
            }
            (found, _) => self.wrong.push(format!("seed {seed}, {disguise:?}: {found:?}, not {expected:?}")),
        }
    }

    /// None is wrong, hardly any is refused, and enough were solved for that to mean something.
    #[track_caller]
    fn assert_sound(&self, seeds: Range<u64>) {
        let count = seeds.count();
        println!("{self:#?}");
        assert!(self.wrong.is_empty() && self.refused.len() <= count / 50 && self.costs >= count.div_ceil(3));
    }
}

fn compare_with_scenario_trees(seeds: Range<u64>, seconds: f64) {
    let mut findings = Findings::default();
    for seed in seeds.clone() {
        let system = Chooser::new(seed).any_system();
        if let Some(optimum) = by_scenario_tree(&system, seconds) {
            findings.judge(seed, &system, Disguise::NONE, optimum, 1e-5);
        }
    }
    findings.assert_sound(seeds);
}

/// These are too large to be solved exactly, so they test the generation of rules.
fn compare_with_enumeration(seeds: Range<u64>) {
    let mut findings = Findings::default();
    for seed in seeds.clone() {
        let system = Chooser::new(seed).whole_system();
        findings.judge(seed, &system, Disguise::NONE, by_enumeration(&system), 1e-3);
    }
    findings.assert_sound(seeds);
}

fn compare_disguises(seeds: Range<u64>) {
    let mut findings = Findings::default();
    for seed in seeds.clone() {
        let mut chooser = Chooser::new(seed);
        let system = chooser.any_system();
        let Ok(plain @ Optimum::Cost(_)) = solve(&system, Disguise::NONE) else { continue };
        let money = chooser.pick(&[1.0, 1e-7, 3e4]);
        let disguise = Disguise {
            quantity: chooser.pick(&[1.0, 1e-6, 0.037, 1e3, 7e7]),
            money,
            slack_bound: chooser.pick(&[f64::INFINITY, 1e6, 1e11]),
            redundant_constraint: chooser.pick(&[false, true]),
            constant_cost: money * chooser.pick(&[0.0, 1e7]),
        };
        findings.judge(seed, &system, disguise, plain, 1e-5);
    }
    findings.assert_sound(seeds);
}

/// The simulated policy keeps every constraint by itself, and costs what was planned.
fn compare_with_simulation(seeds: Range<u64>) {
    const SIMULATIONS: f64 = 4000.0;
    for seed in seeds {
        let mut chooser = Chooser::new(seed);
        let mut system = chooser.any_system();
        // Rare outcomes would make the standard error itself unreliable.
        system.laws.iter_mut().for_each(|law| law.weights.fill(1.0));
        let disguise = Disguise { quantity: chooser.pick(&[1.0, 1e-4, 3e5]), ..Disguise::NONE };
        let Ok(Optimum::Cost(planned)) = solve(&system, disguise) else { continue };
        let desk = Desk::with(&system.scenario(disguise));
        desk.drlcp(&format!("run s.toml --simulations {SIMULATIONS} --out out"), &[]).succeeds();
        let summary = &desk.rows("out/summary.csv")[0];
        let error = 4.5 * summary.number("sd") / SIMULATIONS.sqrt() + 1e-6 * (1.0 + planned.abs());
        assert!((summary.number("mean") - planned).abs() <= error, "seed {seed}: {:?}", summary.0);
        let stages = desk.rows("out/trajectories.csv");
        assert!(stages.iter().all(|row| row.text("status") == "ok"), "seed {seed}");
        assert!(column(&stages, "violation").iter().all(|&violation| violation == 0.0), "seed {seed}");
    }
}

#[test]
fn small_systems_cost_what_their_scenario_trees_do() {
    compare_with_scenario_trees(0..100, 0.5);
}

/// One needs an order far above the relaxed one, and one has a factor that is only rounding.
#[test]
fn rare_shapes_cost_what_their_scenario_trees_do() {
    compare_with_scenario_trees(1740..1741, 60.0);
    compare_with_scenario_trees(1888..1889, 60.0);
}

/// One has a control that only a slack constraint gives a size, and one a tie out to a huge bound.
#[test]
fn rare_disguises_change_nothing() {
    compare_disguises(3365..3366);
    compare_disguises(3472..3473);
}

#[test]
fn longer_systems_cost_what_enumeration_finds() {
    compare_with_enumeration(0..10);
}

#[test]
fn units_slack_bounds_and_constants_change_nothing() {
    compare_disguises(200..280);
}

#[test]
fn the_policy_does_what_was_planned() {
    compare_with_simulation(400..412);
}
