//! What a `--seen` file records before stage 1 counts. Demand is 10 on every day.

use serde_json::Value;

use crate::support::{Desk, assert_near};

const SHOP: &str = "horizon = 50\nstates.stock = { initial = 0, next = 'stock + previous(ordered, 3) - demand' }\n\
    controls.ordered = { min = 0, max = 100, timing = 'before' }\ndisturbances.demand = { min = 0, max = 20 }\n\
    cost.stage = 'ordered + max(0.1 * next(stock), -5 * next(stock))'\n\
    data = { file = 'd.csv', time = 'date', period = 1 }\npolicy = { methods = 'nominal', lookahead = 8 }\n\
    rules.up_to.ordered = '40 - stock - previous(ordered, 1) - previous(ordered, 2) - previous(ordered, 3)'";

/// `last` has the further cells of the last of the nine days before stage 1.
fn step(header: &str, last: &[&str], settings: &[&str], mentions: &[&str]) -> Value {
    let desk = Desk::with(SHOP);
    let rows = |cells: &dyn Fn(usize) -> String| {
        String::from_iter((1..=9).map(|day| format!("2025-03-{day:02},10{}\n", cells(day))))
    };
    desk.write("d.csv", format!("date,demand\n{}", rows(&|_| String::new())));
    let cells =
        |day: usize| format!(",{}", (day + last.len()).checked_sub(10).map_or("", |place| last[place]));
    desk.write("seen.csv", format!("date,demand,{header}\n{}", rows(&cells)));
    desk.drlcp("step s.toml --seen seen.csv --json", settings).mentions(mentions).json()
}

/// Today's order arrives on the fourth day, so it tops up the stock and the orders on their way to 40.
#[track_caller]
fn assert_orders(expected: f64, header: &str, last: &[&str], settings: &[&str], mentions: &[&str]) {
    for method in ["policy.methods=nominal", "policy.methods=up_to"] {
        let advice = step(header, last, &[settings, &[method]].concat(), mentions);
        assert_near(advice["controls"]["ordered"].as_f64().unwrap(), expected, 1e-6);
    }
}

#[test]
fn orders_in_transit_come_from_the_file() {
    assert_orders(13.0, "ordered", &["8", "9", "10"], &[], &["8, 9, 10", "controls.ordered.before_start"]);
    let given = ["controls.ordered.before_start=5"];
    assert_orders(17.0, "ordered", &["8", "", "10"], &given, &["does not record `ordered` in 1 of the 3"]);
    assert_orders(13.0, "PO", &["8", "9", "10"], &["data.columns.ordered=PO"], &[]);
}

#[test]
fn the_last_measured_state_is_the_starting_one() {
    let measured = ["10,1", "10,2", "10,4"];
    assert_orders(6.0, "ordered,stock", &measured, &[], &["`stock` starts at 4", "states.stock.initial"]);
    // Since the count of 7, orders of 9 and 8 have arrived and 20 have been sold.
    let counted = ["9,", "8,", "10,7", "10,", "10,"];
    assert_orders(6.0, "ordered,stock", &counted, &[], &["`stock` starts at 4", "2 stages before"]);
    assert_orders(3.0, "ordered,stock", &counted[2..], &[], &["starts at 7", "do not say how it moved"]);
}

#[test]
fn a_state_that_holds_an_order_and_a_past_disturbance_come_from_the_file_too() {
    let settings = [
        "states.arriving={initial=0,next='ordered'}",
        "states.stock.next=stock + arriving - demand",
        "rules.up_to.ordered=2 * previous(demand) - arriving",
    ];
    assert_orders(13.0, "ordered", &["7"], &settings, &["`arriving` starts at 7"]);
}
