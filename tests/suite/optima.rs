//! The dynamic programs against which decisions are judged, against published and independent figures.

#[path = "../../benches/quality/optima/mod.rs"]
pub mod programs;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use self::programs::optimum;
use self::programs::store::Store;
use crate::support::assert_near;

/// The figures are from dynamic programs that were written apart from these, to the digits shown.
#[test]
fn twelve_and_fifty_two_stages_cost_what_other_programs_find() {
    for (trial, short, long, last_digit) in [
        ("backlog", 82.48, 367.39, 0.01),
        ("lost-sales", 72.63, 316.38, 0.01),
        ("two-suppliers", 89.31, 397.59, 0.01),
        ("trucks", 211.31, 946.87, 0.01),
        ("fixed-cost", 430.04, 1831.50, 0.01),
        ("lots", 2257.3, 9687.3, 0.1),
    ] {
        assert_near(optimum(trial, 12).expected_cost, short, last_digit);
        assert_near(optimum(trial, 52).expected_cost, long, last_digit);
    }
}

/// Zheng and Federgruen (1991), for Poisson demand with a mean of 10.
#[test]
fn a_fixed_cost_has_its_published_long_run_cost() {
    let [short, long] = [200, 400].map(|horizon| optimum("fixed-cost", horizon).expected_cost);
    assert_near((long - short) / 200.0, 35.02, 0.005);
}

/// Zipkin (2008), for Poisson demand with a mean of 5 and a lead time of 2.
#[test]
fn lost_sales_have_their_published_long_run_costs() {
    for (penalty, published) in [(4.0, 4.40), (9.0, 6.09), (19.0, 7.66), (39.0, 9.11)] {
        let mut store = Store::named("lost-sales");
        store.penalty = penalty;
        assert_near(store.solve(17).expected_cost - store.solve(16).expected_cost, published, 0.005);
    }
}

/// By rejection from the uniform distribution on the support, which shares nothing with the programs' own
/// distributions.
fn draw(trial: &str, stage: usize, generator: &mut ChaCha8Rng) -> f64 {
    loop {
        let (demand, likelihood) = if trial == "lots" {
            let demand: f64 = generator.random_range(20.0..100.0);
            (demand, (-((demand - [50.0, 30.0, 70.0, 30.0][stage % 4]) / 12.0).powi(2) / 2.0).exp())
        } else {
            let (mean, most) = if ["trucks", "fixed-cost"].contains(&trial) { (10, 28) } else { (5, 18) };
            let weight =
                |count: i32| (1..=count).map(|each| f64::from(mean) / f64::from(each)).product::<f64>();
            let demand = generator.random_range(0..=most);
            (f64::from(demand), weight(demand) / weight(mean))
        };
        if generator.random::<f64>() < likelihood {
            return demand;
        }
    }
}

#[test]
fn each_policy_costs_its_optimum_on_average() {
    const PATHS: usize = 20_000;
    let mut generator = ChaCha8Rng::seed_from_u64(1);
    for trial in ["backlog", "lost-sales", "two-suppliers", "trucks", "fixed-cost", "lots"] {
        let optimum = optimum(trial, 7);
        let mut path = || (0..7).map(|stage| draw(trial, stage, &mut generator)).collect::<Vec<f64>>();
        let errors: Vec<f64> = (0..PATHS).map(|_| optimum.cost_on(&path()) - optimum.expected_cost).collect();
        let standard_error = errors.iter().map(|error| error * error).sum::<f64>().sqrt() / PATHS as f64;
        assert_near(errors.iter().sum::<f64>() / PATHS as f64, 0.0, 4.0 * standard_error);
    }
}
