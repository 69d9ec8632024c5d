//! The compact program has the optimum of the paper's theorems, built literally.

use crate::literal::{Form, Limit, Literal, Past, Spec};
use crate::random::Dice;
use crate::support::{Desk, assert_near};

/// Compares both builds on seeded systems, most of which have to be feasible.
pub fn agree(seeds: std::ops::Range<u64>, make: impl Fn(&mut Dice) -> Spec) {
    let (count, mut feasible) = (seeds.clone().count(), 0);
    for seed in seeds {
        let spec = make(&mut Dice::new(seed));
        match (spec.optimum(&[]), spec.solve(&Past::default())) {
            (Some(compact), Some(literal)) => {
                assert!(
                    (compact - literal.objective).abs() < 1e-4,
                    "seed {seed}: {compact} against {}",
                    literal.objective
                );
                feasible += 1;
            }
            (compact, literal) => assert_eq!(compact.is_some(), literal.is_some(), "seed {seed}"),
        }
    }
    assert!(3 * feasible >= 2 * count, "only {feasible} of {count} were feasible");
}

fn small(dice: &mut Dice, convex: bool) -> Spec {
    let horizon = dice.pick(if convex { &[1, 2] } else { &[1, 2, 2, 3] });
    let spec = dice.system(horizon, convex);
    Spec { segments: spec.segments.min(if horizon == 3 { 2 } else { 3 }), ..spec }
}

#[test]
fn theorem_3_and_corollary_1() {
    agree(0..80, |dice| small(dice, false));
}

#[test]
fn convex_costs_and_constraints() {
    agree(100..140, |dice| small(dice, true));
}

#[test]
fn theorem_4() {
    agree(200..250, |dice| {
        let convex = dice.pick(&[false, false, true]);
        let mut spec = small(dice, convex);
        dice.bound_mean(&mut spec);
        Spec { lifted: dice.pick(&[false, false, true]), ..spec }
    });
}

#[test]
fn the_lifted_ball_of_the_appendix() {
    agree(300..350, |dice| {
        let convex = dice.pick(&[false, false, true]);
        Spec { lifted: true, ..small(dice, convex) }
    });
}

/// Five pieces at each of three stages are more than are listed, so they are generated.
#[test]
fn generated_pieces() {
    agree(400..412, |dice| {
        let mut spec = dice.system(3, true);
        let tilted = |piece: &Form, slope: f64, constant: f64| Form {
            next: vec![slope; piece.next.len()],
            constant,
            ..piece.clone()
        };
        spec.cost.extend([
            tilted(&spec.cost[0], 1.5, -3.0),
            tilted(&spec.cost[1], -1.5, -2.0),
            tilted(&spec.cost[0], 0.0, 2.0),
        ]);
        spec.samples.truncate(2);
        spec.final_cost.truncate(1);
        spec.limits.clear();
        if dice.pick(&[false, true]) {
            let piece = |slope: f64| Form {
                next: vec![slope; spec.initial.len()],
                constant: -3.0 - slope * slope,
                ..Form::default()
            };
            spec.limits.push(Limit { pieces: [-2.0, -1.0, 0.0, 1.0, 2.0].map(piece).to_vec(), summed: true });
        }
        // Few integers, since the literal build is large.
        spec.controls[1..].iter_mut().for_each(|control| control.integer = false);
        spec.controls[0].integer = dice.pick(&[false, false, true]);
        spec.segments = if spec.controls[0].integer { 1 } else { 2 };
        if dice.pick(&[false, true]) {
            dice.bound_mean(&mut spec);
        }
        Spec { lifted: dice.pick(&[false, false, true]), ..spec }
    });
}

#[test]
fn theorem_5() {
    let mut compared = 0;
    for seed in 500..515 {
        let mut dice = Dice::new(seed);
        let first = dice.system(2, false);
        let shift = |values: &Vec<f64>| values.iter().map(|value| 2.0 * value + 1.0).collect();
        let second = Spec {
            supports: first
                .supports
                .iter()
                .map(|stage| stage.iter().map(|&(min, max)| (2.0 * min + 1.0, 2.0 * max + 1.0)).collect())
                .collect(),
            samples: first.samples.iter().take(2).map(|sample| sample.iter().map(shift).collect()).collect(),
            radius: 0.7,
            segments: 2,
            ..first.clone()
        };
        let mut literal = Literal::default();
        literal.add(&first, &Past::default(), 0.25);
        literal.add(&second, &Past::default(), 0.75);
        let Some(expected) = literal.solve(1e-7, f64::INFINITY) else { continue };
        let desk = Desk::with(&format!(
            "{}[events.low]\nprobability = 0.25\n{}[events.high]\nprobability = 0.75\npolicy.segments = 2\n{}",
            first.model_keys(),
            first.data_keys(),
            second.data_keys()
        ));
        assert_near(desk.objective("s.toml", &["solver.gap=1e-7"]), expected.objective, 1e-4);
        compared += 1;
    }
    assert!(compared >= 10);
}

/// The least over λ of λθ + Σ mean max (lifted distance − λ plain distance), by ternary search.
fn covering_radius(spec: &Spec) -> f64 {
    let dual = |lambda: f64| {
        let mut total = lambda * spec.radius;
        for block in spec.blocks(0) {
            for sample in &spec.samples {
                let seen = sample[block.stage][block.index];
                let distance = |point: &[f64]| {
                    point.iter().zip(block.lift(seen, false)).map(|(a, b)| (a - b).abs()).sum::<f64>()
                };
                let gains = block
                    .ends()
                    .into_iter()
                    .flatten()
                    .map(|(value, point)| distance(&point) - lambda * (value - seen).abs());
                total += gains.fold(0.0, f64::max) / spec.samples.len() as f64;
            }
        }
        total
    };
    let (mut low, mut high) = (0.0, 100.0);
    for _ in 0..200 {
        let (first, second) = (low + (high - low) / 3.0, high - (high - low) / 3.0);
        if dual(first) <= dual(second) { high = second } else { low = first }
    }
    dual(low)
}

#[test]
fn the_covering_radius_is_the_least_of_its_dual() {
    for seed in 600..620 {
        let spec = Dice::new(seed).system(2, false);
        let spec = Spec { lifted: true, radius: spec.radius.min(2.5), ..spec };
        let fixed = spec.optimum(&[&format!("ambiguity.lifted_radius={:?}", covering_radius(&spec))]);
        assert_near(
            spec.optimum(&["ambiguity.lifted_radius=covering"]).unwrap_or(0.0),
            fixed.unwrap_or(0.0),
            1e-4,
        );
    }
}

/// One sample at 1/4 of the unit interval is E|U − 1/4| = 5/16 from the uniform distribution. With a
/// breakpoint at 1/2, half of the distribution is a further 1 away in the lifted space: the ratio is 13/5.
#[test]
fn distances_to_the_law() {
    let desk = Desk::with(
        "horizon = 1\ncontrols.idle = { min = 0, max = 0 }\ncost.stage = 'd'\ndata.values.d = [[0.25]]\n\
         disturbances.d = { min = 0, max = 1, law = { kind = 'uniform' } }\npolicy.segments = 2\n",
    );
    assert_near(desk.objective("s.toml", &["ambiguity.radius=law"]), 0.25 + 5.0 / 16.0, 1e-6);
    let relaxed =
        |rule: &str| desk.objective("s.toml", &["ambiguity.radius=0.05", "policy.methods=rw", rule]);
    assert_near(relaxed("ambiguity.lifted_radius=law"), 0.25 + 0.05 * 13.0 / 5.0, 1e-6);
    assert_near(relaxed("ambiguity.lifted_radius=same"), 0.3, 1e-9);
    assert_near(relaxed("ambiguity.lifted_radius=0.2"), 0.45, 1e-9);
}
