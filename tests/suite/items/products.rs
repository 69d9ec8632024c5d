//! A disturbance times a control or a state.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{TRAINED, cost, of_item, orders, steady, week};
use crate::support::{Desk, assert_near};

/// Items `0`, `1` and so on with the same `columns` and `demand`, and a disturbance `factor` by item and week.
fn with_factor(
    count: usize,
    columns: &str,
    demand: f64,
    weeks: usize,
    mut factor: impl FnMut(usize, usize) -> f64,
) -> Desk {
    let keys = Vec::from_iter((0..count).map(|item| item.to_string()));
    let desk = steady(&Vec::from_iter(keys.iter().map(|key| (key.as_str(), columns, 0.0))));
    let rows = (0..count).flat_map(|item| (0..weeks).map(move |number| (item, number)));
    let rows =
        rows.map(|(item, number)| format!("{item},{},{demand},{}\n", week(number), factor(item, number)));
    desk.write("sales.csv", format!("sku,week,demand,factor\n{}", String::from_iter(rows)));
    desk.write("s.toml", desk.read("s.toml") + "disturbances.factor = {}\n");
    desk
}

fn either(values: [f64; 2]) -> impl FnMut(usize, usize) -> f64 {
    let mut random = ChaCha8Rng::seed_from_u64(7);
    move |_, _| values[random.random_range(0..2)]
}

fn mean_order(desk: &Desk, settings: &[&str]) -> f64 {
    let list = orders(desk, "packs", settings);
    list.iter().sum::<f64>() / list.len() as f64
}

const YIELD: &str = "states.stock.next=stock + factor * previous(packs, lead) - demand + lost";

/// Half or all of an order arrives, for a demand of 10. From 10 to 20, one more unit saves margin / 4 and costs
/// 0.25 / 2. So the order is 20 or 10, where the mean yield would give 13.
#[test]
fn a_random_yield_is_planned_on_its_samples() {
    for (margin, order) in [(1.0, 20.0), (0.25, 10.0)] {
        let desk = with_factor(10, &format!("0,0,1,{margin}"), 10.0, 150, either([0.5, 1.0]));
        assert_near(mean_order(&desk, &["horizon=1", YIELD]), order, 1.0);
    }
}

/// What is short can be rushed at 1 or 9, or lost at 5. That is 3 on average, where the mean price would give 5.
#[test]
fn a_later_control_meets_each_sample_s_price() {
    let desk = with_factor(10, "0,0,1,5", 10.0, 150, either([1.0, 9.0]));
    for (price, order) in [(2.5, 10.0), (3.5, 0.0)] {
        let costs = format!("cost.stage.bought={price} * packs + factor * rushed");
        let next = "states.stock.next=stock + packs + rushed - demand + lost";
        assert_eq!(mean_order(&desk, &["horizon=1", "controls.rushed={min=0}", next, &costs]), order);
    }
}

/// Half of the stock keeps. So 20 leaves 6, and the next week lacks 1.
#[test]
fn a_disturbance_can_multiply_a_state() {
    let desk = with_factor(2, "20,1,1,5", 4.0, TRAINED + 4, |_, _| 0.5);
    cost(&desk, "s.toml", &["states.stock.next=factor * stock + previous(packs, lead) - demand + lost"]);
    assert_eq!(of_item(&desk.rows("out/trajectories.csv"), "0", "packs"), [1.0, 4.0, 4.0, 0.0]);
}

/// The price is 2 but for one week. At -0.1 it pays to buy for the week of arrival and 8 more, at 0.25 a week.
#[test]
fn a_negative_price_is_used_once_it_is_seen_and_no_sooner() {
    let desk = with_factor(2, "10,1,1,9", 5.0, TRAINED + 4, |item, number| {
        if (item, number) == (1, TRAINED + 3) { -0.1 } else { 2.0 }
    });
    cost(
        &desk,
        "s.toml",
        &["horizon=inf", "controls.packs.timing=after", "cost.stage.bought=factor * packs"],
    );
    let rows = desk.rows("out/trajectories.csv");
    let [usual, lucky] = ["0", "1"].map(|key| of_item(&rows, key, "packs"));
    assert_eq!((&usual[..], &lucky[..3]), (&[0.0, 5.0, 5.0, 5.0][..], &usual[..3]));
    assert!((30.0..=50.0).contains(&lucky[3]), "{lucky:?}");
}

/// Both items need 24 a week, of which 30 can be ordered. Those give 15, so 9 are lost at 2 each.
#[test]
fn each_method_that_can_share_a_limit_takes_a_shared_or_an_own_yield() {
    let desk = with_factor(2, "0,0,1,2", 12.0, TRAINED + 4, |_, _| 0.5);
    let rule = "rules.usual={packs=15, lost='demand - factor * packs'}";
    let methods = "policy.methods=['hindsight', 'auto', 'scenario', 'nominal', 'usual']";
    for shared in ["disturbances.factor.shared=true", "disturbances.factor.shared=false"] {
        cost(&desk, "s.toml", &[YIELD, "constraints.limit=total(packs) <= 30", rule, methods, shared]);
        let summary = desk.rows("out/summary.csv");
        assert_eq!(summary.len(), 5);
        summary.iter().for_each(|row| assert_near(row.number("mean"), 4.0 * 9.0 * 2.0, 1e-6));
    }
}

/// A price of up to 3 is known only after the order, so a budget of 30 allows 10.
#[test]
fn a_limit_on_an_uncertain_amount_holds_at_the_end_of_its_support() {
    let desk = with_factor(2, "0,0,1,9", 12.0, TRAINED + 4, either([1.0, 2.0]));
    let support = "disturbances.factor={min=0, max=3}";
    assert_eq!(mean_order(&desk, &[support, "constraints.budget=total(factor * packs) <= 30"]), 5.0);
    assert_eq!(mean_order(&desk, &[support, "constraints.budget=factor * packs <= 30"]), 10.0);
}

/// At -3 it pays to buy for 20 weeks, each at 0.25, before the usual 2 is cheaper. That is more than any plan covers.
#[test]
fn a_price_far_below_the_holding_cost_buys_a_finite_amount() {
    let desk = with_factor(
        1,
        "0,0,1,9",
        5.0,
        TRAINED + 4,
        |_, number| if number == TRAINED + 1 { -3.0 } else { 2.0 },
    );
    let text = desk.read("s.toml").replace("disturbances.factor", "inputs.factor");
    desk.write("s.toml", text);
    cost(&desk, "s.toml", &["horizon=inf", "cost.stage.bought=factor * packs"]);
    let packs = of_item(&desk.rows("out/trajectories.csv"), "0", "packs");
    assert!(packs[0] == 5.0 && (60.0..=150.0).contains(&packs[1]), "{packs:?}");
}

/// The depot pays 2 but for one week at 0.5, which then buys for 15 weeks at most: each costs 0.1 a unit to keep.
#[test]
fn a_depot_buys_ahead_at_a_shared_price() {
    let desk = with_factor(
        2,
        "0,0,1,9",
        50.0,
        TRAINED + 4,
        |_, number| if number == TRAINED + 1 { 0.5 } else { 2.0 },
    );
    let settings = [
        "horizon=inf",
        "disturbances.factor.shared=true",
        "states.depot={shared=true, initial=100, min=0, next='depot + previous(bought) - total(packs)'}",
        "controls.bought={shared=true, min=0}",
        "cost.shared=0.1 * next(depot) + factor * bought",
    ];
    cost(&desk, "s.toml", &settings);
    let rows = desk.rows("out/trajectories.csv");
    let bought = of_item(&rows, "", "bought");
    assert!((500.0..=1_600.0).contains(&bought[1]) && bought[2] < 1e-6, "{bought:?}");
    assert!(rows.iter().all(|row| row.text("status") == "ok"));
    assert_eq!(of_item(&rows, "0", "packs"), [50.0; 4]);
}
