//! `dp` on systems whose optimum can be computed by hand.

use statrs::distribution::{Continuous, ContinuousCDF, Normal};

use crate::support::{Desk, assert_near, column};

const METHOD: &str = "data.samples = 3\nambiguity.radius = 0\npolicy.methods = ['dp']\n";

const STORE: &str = r#"
horizon = 3
parameters.price = [1, 5, 9]
states.store = { initial = 0, min = 0, max = 1000, next = "store + bought - sold - own_use" }
controls.bought = { min = 0, max = 600 }
controls.sold = { min = 0, max = 600 }
disturbances.own_use = { min = 0, max = 1, law = { kind = "discrete", values = [0, 1] } }
cost.stage = "price * (bought - sold)"
"#;

const BACKLOG: &str = r#"
horizon = 3
parameters.penalty = 9
states.stock = { initial = 0, next = "stock + ordered - demand" }
controls.ordered = { min = 0, timing = "before" }
disturbances.demand = { min = 0, max = 200, law = { kind = "normal", mean = 100, sd = 10 } }
cost.stage = "max(next(stock), -penalty * next(stock))"
"#;

fn desk(system: &str) -> Desk {
    Desk::with(&format!("{system}{METHOD}"))
}

/// The newsvendor's least cost under a normal distribution, with a holding cost of 1: (1 + p) σ φ(z).
/// With no cost of ordering, a base stock costs that at every stage.
fn newsvendor(penalty: f64, deviation: f64) -> f64 {
    let normal = Normal::standard();
    (1.0 + penalty) * deviation * normal.pdf(normal.inverse_cdf(penalty / (1.0 + penalty)))
}

/// It buys 600 at 1 to sell at 9, and buys at 5 what it uses in the first two stages, 1 on average.
/// What it uses in the last, 1/2 on average, is sold the less or bought at 9: 600 − 5400 + 5 + 4.5.
#[test]
fn a_store_far_larger_than_its_disturbances_is_filled() {
    assert_near(desk(STORE).objective("s.toml", &[]), -4790.5, 1e-6);
}

#[test]
fn a_slack_bound_on_a_before_control_changes_nothing() {
    let (desk, settings) = (Desk::new(), ["policy.methods=dp", "horizon=2", "controls.booked.max=1e6"]);
    let plain = desk.objective("@inventory", &settings[..2]);
    assert_near(desk.objective("@inventory", &settings), plain, 1e-6);
}

#[test]
fn a_base_stock_costs_what_the_newsvendor_does_however_large_the_penalty() {
    for penalty in [9.0, 1e3, 1e6] {
        let cost = desk(BACKLOG).objective("s.toml", &[&format!("parameters.penalty={penalty}")]);
        let least = 3.0 * newsvendor(penalty, 10.0);
        assert_near(cost, least, 2e-3 * least);
    }
}

#[test]
fn several_disturbances_on_one_stock_add_up() {
    let law = "{ min = -100, max = 100, law = { kind = 'normal', mean = 0, sd = 10 } }";
    let others = ["second", "third", "fourth"].map(|name| format!("disturbances.{name} = {law}\n")).concat();
    let desk = desk(&format!("{BACKLOG}{others}"));
    let cost =
        desk.objective("s.toml", &["states.stock.next=stock + ordered - demand - second + third - fourth"]);
    let least = 3.0 * newsvendor(9.0, 20.0);
    assert_near(cost, least, 2e-3 * least);
}

#[test]
fn whole_units_cost_no_more_than_any_amount_if_they_are_tiny() {
    let demand =
        "disturbances.demand={ min = 0, max = 2e6, law = { kind = 'normal', mean = 1e6, sd = 1e5 } }";
    let cost = desk(BACKLOG).objective("s.toml", &["controls.ordered.type=integer", demand]);
    let least = 3.0 * newsvendor(9.0, 1e5);
    assert_near(cost, least, 2e-3 * least);
}

/// Each stage has one best order, whatever it weighs: up to the demand's 90% quantile, 112.8.
#[test]
fn a_strong_discount_does_not_blur_late_decisions() {
    let desk = desk(BACKLOG);
    desk.drlcp("run s.toml --simulations 3 --out out", &["horizon=12", "cost.discount=0.01"]).succeeds();
    let stages = desk.rows("out/trajectories.csv");
    for (left, demand) in column(&stages, "stock").into_iter().zip(column(&stages, "demand")) {
        assert_near(left + demand, 112.8, 1.0);
    }
}

#[test]
fn a_level_a_hair_below_its_bound_is_feasible() {
    let (desk, stuck) = (desk(STORE), ["controls.bought.max=0", "states.store.next=store - sold"]);
    assert_near(desk.objective("s.toml", &[stuck[0], stuck[1], "states.store.initial=-5e-7"]), 0.0, 1e-4);
    desk.drlcp("solve s.toml", &[stuck[0], stuck[1], "states.store.initial=-1e-3"]).fails(3, &["infeasible"]);
}

#[test]
fn trade_without_limit_is_unbounded() {
    let unlimited = ["controls.bought.max=inf", "controls.sold.max=inf", "states.store.max=inf"];
    desk(STORE).drlcp("solve s.toml", &unlimited).fails(3, &["unbounded"]);
}

/// Cells are coarse in three dimensions. The cost is a sum of newsvendors, so its least is known.
#[test]
fn a_coarse_quadrature_is_right_or_refused() {
    let law = "{ min = 0, max = 200, law = { kind = 'normal', mean = 100, sd = 10 } }";
    let others = ["second", "third"].map(|name| format!("disturbances.{name} = {law}\n")).concat();
    let cost = "cost.stage=abs(ordered - demand) + abs(ordered - second) + abs(ordered - third)";
    let output = desk(&format!("{BACKLOG}{others}")).drlcp("solve s.toml --json", &["horizon=1", cost]);
    let least = 3.0 * newsvendor(1.0, 10.0);
    match output.code {
        Some(2) => drop(output.mentions(&["cannot vouch"])),
        _ => assert_near(output.json()[0]["objective"].as_f64().unwrap(), least, 5e-3 * least),
    }
}
