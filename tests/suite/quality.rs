//! Closed-loop cost beside the optimal policy's on the same demand paths: `docs/quality.md` in small.

use crate::optima::programs::optimum;
use crate::support::{Desk, assert_near, scenario};

const SIMULATIONS: usize = 100;
/// The manual reports at most 1.3%, and so few simulations are good to about a point.
const MOST_EXCESS: f64 = 0.025;

/// `file` is the scenario, if it is not the problem's own.
#[track_caller]
fn assert_near_optimal(desk: &Desk, problem: &str, file: &str, settings: &[&str]) {
    let settings = [&["policy.methods=dr", "data.seed=101"], settings].concat();
    desk.drlcp(&format!("run {file} --simulations {SIMULATIONS} --out out"), &settings).succeeds();
    let paths = drlcp::Scenario::load(scenario(&format!("textbook/{problem}")), &[])
        .unwrap()
        .trajectories(SIMULATIONS);
    let best = optimum(problem, 52);
    let least = paths.unwrap().iter().map(|demands| best.cost_on(demands)).sum::<f64>() / SIMULATIONS as f64;
    let summary = &desk.rows("out/summary.csv")[0];
    assert_eq!(summary.number("violations"), 0.0, "{problem}");
    assert_near(summary.number("mean") / least, 1.0, MOST_EXCESS);
}

#[test]
fn the_manuals_settings_are_near_optimal_on_each_textbook_problem() {
    let problems: [(&str, &[&str]); 5] = [
        ("backlog", &[]),
        ("lost-sales", &["policy.lookahead=0", "policy.tail=4"]),
        ("two-suppliers", &[]),
        ("trucks", &["policy.lookahead=3"]),
        ("fixed-cost", &["policy.lookahead=9", "policy.integers=static", "policy.memory=0"]),
    ];
    for (problem, settings) in problems {
        assert_near_optimal(&Desk::new(), problem, &format!("@textbook/{problem}"), settings);
    }
}

#[test]
fn auto_is_near_optimal_on_each_textbook_problem() {
    for problem in ["backlog", "lost-sales", "two-suppliers", "trucks", "fixed-cost", "lots"] {
        assert_near_optimal(&Desk::new(), problem, &format!("@textbook/{problem}"), &["policy.methods=auto"]);
    }
}

/// As the file is written, it costs 10% more.
#[test]
fn tuning_brings_lots_near_the_optimum() {
    let desk = Desk::new();
    desk.drlcp("tune @textbook/lots --out tuned", &["policy.methods=dr", "data.seed=101"]).succeeds();
    assert_near_optimal(&desk, "lots", "tuned/tuned.toml", &[]);
}
