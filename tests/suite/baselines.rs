//! `nominal`, `hindsight` and `dp` against values that can be computed by hand.

use crate::support::{Desk, assert_near, column};

/// With foresight each unit is booked at 2 and none is held. A dynamic program on multiples of a
/// step h gives 420.59, 420.92 and 421.09 for h = 0.05, 0.02 and 0.005. That is linear in h, with the limit 421.14.
#[test]
fn on_the_inventory() {
    let desk = Desk::new();
    desk.drlcp("run @inventory --simulations 4000 --out out", &["policy.methods=['hindsight','dp']"])
        .succeeds();
    let summary = desk.rows("out/summary.csv");
    assert_near(summary[0].number("mean"), 360.0, 0.5);
    assert_near(summary[1].number("mean"), 421.14, 3.6);
    assert_near(summary[1].number("planned"), 421.14, 0.4);
    assert!(
        desk.rows("out/trajectories.csv")[..16_000]
            .iter()
            .all(|row| (row.number("cost") - 2.0 * row.number("demand")).abs() < 1e-6)
    );
}

#[test]
fn dynamic_programming_finds_published_optima() {
    let desk = Desk::new();
    assert_near(desk.objective("@newsvendor", &["policy.methods=dp"]), -3300.0 / 7.0, 0.05);
    assert_near(desk.objective("@lot-sizing", &["policy.methods=dp"]), 1380.0, 1e-6);
    assert_eq!(
        desk.drlcp("solve @lot-sizing --json", &["policy.methods=dp"]).json()[0]["status"],
        "approximate"
    );
}

#[test]
fn hindsight_is_never_beaten_and_dynamic_programming_not_on_average() {
    for name in ["lost-sales", "reservoir"] {
        let desk = Desk::new();
        desk.drlcp(
            &format!("run @{name} --simulations 1000 --out out"),
            &["policy.methods=['hindsight','dp','dr','nominal']", "policy.segments=4"],
        )
        .succeeds();
        let costs = column(&desk.rows("out/simulations.csv"), "cost");
        assert!(costs.iter().enumerate().all(|(index, cost)| *cost >= costs[index % 1000] - 1e-6), "{name}");
        let summary = desk.rows("out/summary.csv");
        assert_near(
            summary[1].number("planned"),
            summary[1].number("mean"),
            4.0 * summary[1].number("sd") / 1000_f64.sqrt(),
        );
        let against =
            desk.rows("out/comparisons.csv").into_iter().filter(|row| row.text("baseline_method") == "dp");
        assert_eq!(against.filter(|row| row.number("ci_high") >= 0.0).count(), 2, "{name}");
    }
}

#[test]
fn nominal_buys_the_mean() {
    let desk = Desk::new();
    desk.drlcp("run @newsvendor --simulations 3 --out out", &["policy.methods=nominal"]).succeeds();
    for row in desk.rows("out/trajectories.csv") {
        assert_near(row.number("bought"), 100.0, 1e-6);
        assert_near(row.number("sold"), row.number("demand").min(100.0), 1e-6);
    }
}

#[test]
fn dynamic_programming_refuses_what_it_cannot_do() {
    let desk = Desk::new();
    desk.drlcp("run @microgrid", &["policy.methods=dp"]).fails(2, &["one state", "2 states"]);
    desk.drlcp("run @three-factories", &["policy.methods=dp"])
        .fails(2, &["independent stages", "north_capacity"]);
    desk.drlcp("run @newsvendor", &["policy.methods=dp", "simulation.data.values.demand=[[90]]"])
        .fails(2, &["true distribution"]);
}
