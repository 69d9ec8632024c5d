//! Tuning finds most of what dynamic programming shows can be won, from the samples alone.

use crate::support::{Desk, column};

const WITHHELD: [&str; 2] = ["disturbances.demand={min=20,max=100}", "ambiguity.lifted_radius=covering"];

#[test]
fn the_tuned_inventory_nears_the_best_possible_without_its_law() {
    let desk = Desk::new();
    let output = desk.drlcp("tune @inventory --out deep/tuned", &WITHHELD).succeeds();
    // Four and eight equal segments both cost 581, and two cost 971.
    assert!(output.stdout.contains("You need 4 equal segments"), "{}", output.stdout);
    let trials = desk.rows("deep/tuned/tune.csv");
    assert!(trials.len() <= 24 && column(&trials, "chosen").iter().sum::<f64>() == 1.0);
    assert!(
        ["segments.svg", "radius.png", "run.json"]
            .iter()
            .all(|file| desk.path(&format!("deep/tuned/{file}")).exists())
    );
    desk.drlcp(
        "run deep/tuned/tuned.toml --simulations 3000 --out out",
        &["simulation.laws.demand={kind='normal',mean='mean',sd=1}"],
    )
    .succeeds();
    assert!(desk.rows("out/summary.csv")[0].number("mean") <= 440.0);
}

#[test]
fn tuning_is_repeatable_keeps_its_budget_and_is_blind_to_the_test() {
    let desk = Desk::new();
    desk.drlcp("tune @lost-sales --out one --threads 1", &["tune.budget=20"]).succeeds();
    desk.drlcp(
        "tune @lost-sales --out four --threads 4",
        &["tune.budget=20", "simulation.data.values.demand=[[24,24,24,24]]"],
    )
    .succeeds();
    assert_eq!(desk.read("one/tune.csv"), desk.read("four/tune.csv"));
    assert_eq!(desk.rows("one/tune.csv").len(), 20);
}

/// The cost does not depend on the policy, so nothing can beat the simplest candidate.
#[test]
fn a_tie_goes_to_the_simpler_candidate() {
    let desk = Desk::new();
    desk.drlcp("tune @lost-sales --out out", &["cost.stage=demand", "tune.budget=12"]).succeeds();
    let chosen = desk.rows("out/tune.csv").into_iter().find(|row| row.number("chosen") == 1.0).unwrap();
    assert_eq!((chosen.text("segments"), chosen.text("breakpoints")), ("1", "equal"));
}

#[test]
fn each_event_is_tuned_on_its_own_data() {
    let desk = Desk::new();
    desk.drlcp("tune @seasons --out tuned", &["tune.budget=8"]).succeeds();
    assert_eq!(desk.rows("tuned/tune.csv").iter().filter(|row| row.number("chosen") == 1.0).count(), 2);
    desk.drlcp("run tuned/tuned.toml --out out", &[]).succeeds();
    // Both events and their whole, for `dr` and for the scenario's rule.
    assert_eq!(desk.rows("out/summary.csv").len(), 6);
}

#[test]
fn what_cannot_be_tuned_is_refused() {
    let desk = Desk::new();
    desk.drlcp("tune @three-factories", &[]).fails(2, &["at least 3 training trajectories"]);
    desk.drlcp("tune @inventory", &["tune.budgt=3"]).fails(2, &["did you mean `budget`"]);
    desk.drlcp("tune @inventory", &["tune.budget=2", "controls.booked.max=5"])
        .fails(3, &["none of the 2 candidates"]);
}
