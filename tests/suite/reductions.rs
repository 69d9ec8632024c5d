//! The forms that use a problem's structure keep the optimum of the paper's theorems.

use crate::literal::{Control, Form, Spec};
use crate::random::Dice;
use crate::support::{Desk, assert_near};
use crate::theorems::agree;

/// Enough distinct samples that some are pooled, and some of their rows deferred.
#[test]
fn pooled_samples() {
    agree(700..724, |dice| {
        let mut spec = dice.system(1, false);
        let shares: Vec<f64> = (0..=256).map(|step| f64::from(step) / 256.0).collect();
        spec.samples.clear();
        for _ in 0..160 {
            let draw = |&(min, max): &(f64, f64)| min + (max - min) * dice.pick(&shares);
            spec.samples.push(vec![spec.supports[0].iter().map(draw).collect()]);
        }
        spec.radius = dice.pick(&[0.05, 0.4, 1.5, 6.0]);
        if dice.pick(&[false, false, true]) {
            dice.bound_mean(&mut spec);
        }
        Spec { segments: dice.pick(&[2, 2, 3]), ..spec }
    });
}

/// Two stocks, each with its own demand, order and lots. The second may earn what the first costs.
fn two_stocks(dice: &mut Dice) -> Spec {
    let (horizon, support) = (2, (0.0, 6.0));
    let dynamics = |own: usize, lot: f64| {
        let mut next = Form {
            states: vec![0.0; 2],
            controls: vec![0.0; 4],
            disturbances: vec![0.0; 2],
            ..Form::default()
        };
        (next.states[own], next.disturbances[own]) = (1.0, -1.0);
        (next.controls[2 * own], next.controls[2 * own + 1]) = (1.0, lot);
        next
    };
    let order = Control { integer: false, before: true, bounds: (0.0, 4.0) };
    let lots = Control { integer: true, before: false, bounds: (0.0, 2.0) };
    let mut demands = || (0..2).map(|_| dice.pick(&[0.0, 1.0, 2.5, 3.0, 5.0])).collect();
    let samples = (0..3).map(|_| (0..horizon).map(|_| demands()).collect()).collect();
    let controls = vec![1.0, 7.0, dice.pick(&[2.0, -4.0, -9.0]), 5.0];
    Spec {
        initial: vec![0.0, dice.pick(&[0.0, 2.0])],
        state_bounds: vec![(0.0, f64::INFINITY), (0.0, 12.0)],
        dynamics: vec![vec![dynamics(0, 4.0), dynamics(1, dice.pick(&[2.5, 3.0]))]; horizon],
        controls: vec![order, lots, order, lots],
        supports: vec![vec![support; 2]; horizon],
        samples,
        cost: vec![Form { next: vec![1.0, 0.5], controls, ..Form::default() }],
        discount: 1.0,
        radius: dice.pick(&[0.0, 0.0, 0.7, f64::INFINITY]),
        segments: dice.pick(&[2, 3]),
        ..Spec::default()
    }
}

#[test]
fn subsystems() {
    agree(800..830, |dice| Spec { lifted: dice.pick(&[false, false, true]), ..two_stocks(dice) });
}

/// A rule can then gain from the other stock's demand, through the samples' chance correlation.
#[test]
fn subsystems_with_a_convex_cost() {
    agree(840..850, |dice| {
        let mut spec = two_stocks(dice);
        spec.cost.push(Form { next: vec![4.0, 0.5], constant: -9.0, ..spec.cost[0].clone() });
        Spec { segments: 2, ..spec }
    });
}

#[test]
fn a_wide_gap_holds_for_the_sum_of_subsystems() {
    for seed in 860..890 {
        let spec = Spec { radius: 0.0, ..two_stocks(&mut Dice::new(seed)) };
        let (optimum, plan) =
            (spec.optimum(&[]).unwrap(), spec.problem(&["solver.gap=0.2"]).solve().unwrap());
        assert!(plan.optimal && plan.bound <= optimum + 1e-5, "seed {seed}");
        assert!(plan.objective - plan.bound <= 0.2 * plan.objective.abs() + 1e-5, "seed {seed}");
    }
}

/// The verifier finds the worst case itself, with no deferred rows.
#[test]
fn thousands_of_samples_cost_what_the_verifier_finds() {
    let settings =
        ["data={samples=3000}", "disturbances.demand.law.sd=12", "policy.methods=dr", "policy.segments=3"];
    let answer = &Desk::new().drlcp("solve @inventory --json", &settings).json()[0];
    assert_near(answer["objective"].as_f64().unwrap(), answer["verified_cost"].as_f64().unwrap(), 1e-5);
}
