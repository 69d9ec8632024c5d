//! Orderings that the theory promises, on seeded random systems.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::literal::Spec;
use crate::random::Dice;

pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

fn system(seed: u64) -> Spec {
    let spec = Dice::new(seed).system(2, seed.is_multiple_of(3));
    Spec { segments: spec.segments.min(2), ..spec }
}

/// With no feasible policy the cost is infinite.
fn cost(spec: &Spec, settings: &[&str]) -> f64 {
    spec.optimum(settings).unwrap_or(f64::INFINITY)
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn nested_breakpoints_never_raise_the_optimum(seed in any::<u64>()) {
        let coarse = system(seed);
        let fine = Spec { segments: 2 * coarse.segments, ..coarse.clone() };
        prop_assert!(cost(&fine, &[]) <= cost(&coarse, &[]) + 1e-4);
    }

    #[test]
    fn the_optimum_never_falls_as_the_radius_grows(seed in any::<u64>(), radius in 0.01..3.0) {
        let costs = [0.0, radius, 2.0 * radius, f64::INFINITY].map(|radius| cost(&Spec { radius, ..system(seed) }, &[]));
        prop_assert!(costs.is_sorted_by(|less, more| *less <= more + 1e-4), "{costs:?}");
    }

    #[test]
    fn the_covering_lifted_ball_is_never_cheaper(seed in any::<u64>()) {
        let relaxed = cost(&Spec { lifted: true, ..system(seed) }, &["ambiguity.lifted_radius=covering"]);
        prop_assert!(relaxed >= cost(&system(seed), &[]) - 1e-4);
    }

    #[test]
    fn one_segment_is_affine(seed in any::<u64>()) {
        let spec = Spec { segments: 1, ..system(seed) };
        let affine = spec.scenario(&["solver.gap=1e-7", "policy.segments=5"]).problem(drlcp::Method::Affine, 5).unwrap().solve();
        let affine = affine.map_or(f64::INFINITY, |plan| plan.objective);
        for lifted in [false, true] {
            let one = cost(&Spec { lifted, ..spec.clone() }, &["ambiguity.lifted_radius=covering"]);
            prop_assert!(one == affine || (one - affine).abs() < 1e-4, "{one} against {affine}");
        }
    }

    #[test]
    fn bounding_the_maxima_or_forgetting_never_lowers_the_optimum(seed in any::<u64>()) {
        let spec = Spec { segments: 2, ..Dice::new(seed).system(2, true) };
        let exact = cost(&spec, &[]);
        let [split, bounded] = ["split", "bounded"].map(|form| cost(&spec, &[&format!("policy.convex_costs={form}")]));
        prop_assert!(exact <= split + 1e-4 && split <= bounded + 1e-4, "{exact}, {split} and {bounded}");
        prop_assert!(cost(&spec, &["policy.memory=1"]) >= exact - 1e-4);
        let whole = cost(&spec, &["policy.memory=2"]);
        prop_assert!(whole == exact || (whole - exact).abs() < 1e-4);
    }
}

/// The same inventory in other units of stock and of money has the same optimum and closed loop.
#[test]
fn units_do_not_matter() {
    let desk = crate::support::Desk::with(
        "horizon = 3\nparameters = { unit = 1, money = 1 }\nstates.stock = { initial = 0, min = 0, next = 'stock + booked + 30 * unit * lots - demand' }\n\
         controls = { booked = { min = 0, timing = 'before' }, lots = { type = 'integer', min = 0, max = 3 } }\n\
         disturbances.demand = { min = '20 * unit', max = '100 * unit', law = { kind = 'triangular', mode = '40 * unit' } }\n\
         cost.stage = 'money * (max(5 * next(stock), 9 * next(stock) - 99 * unit) + 2 * booked + 150 * unit * lots)'\n\
         data.samples = 8\nambiguity.radius = '2 * unit'\nsolver.gap = 1e-6\nsimulation.count = 300\n",
    );
    let outcome = |unit: f64, money: f64| {
        let settings = [format!("parameters.unit={unit:e}"), format!("parameters.money={money:e}")];
        let settings = settings.each_ref().map(String::as_str);
        desk.drlcp("run s.toml --out out --force", &settings).succeeds();
        let summary = &desk.rows("out/summary.csv")[0];
        assert_eq!([summary.text("violations"), summary.text("relaxed")], ["0", "0"]);
        [desk.objective("s.toml", &settings), summary.number("mean")].map(|cost| cost / unit / money)
    };
    let plain = outcome(1.0, 1.0);
    for (unit, money) in [(1e6, 1e-3), (1e-3, 1.0), (1.0, 1e-6), (1e3, 1e4)] {
        let other = outcome(unit, money);
        assert!(
            (other[0] / plain[0] - 1.0).abs() < 3e-6 && (other[1] / plain[1] - 1.0).abs() < 1e-3,
            "{unit} {money}: {other:?} against {plain:?}"
        );
    }
}
