//! Changes that mean nothing leave the decisions as they were, and one tolerance holds for states.

use crate::support::{Desk, assert_near, column};

/// Its prices are not round, so that no two decisions tie.
const STOCK: &str = "horizon = 3
    parameters = { unit = 1, money = 1, penalty = 100, rent = 0 }
    states.stock = { initial = 0, min = 0, next = 'stock + booked + 30 * unit * lots + short - demand' }
    controls.booked = { min = 0, timing = 'before' }
    controls.lots = { type = 'integer', min = 0, max = 3 }
    controls.short = { min = 0 }
    disturbances.demand = { min = '20 * unit', max = '100 * unit', law = { kind = 'triangular', mode = '45 * unit' } }
    cost.stage = 'money * (0.0503 * next(stock) + 0.0201 * booked + 1.507 * unit * lots + penalty * short) + rent'
    data.samples = 7
    ambiguity.radius = '1.5 * unit'
    policy.segments = 3
    solver.gap = 1e-7
    simulation.count = 40";

fn decisions(desk: &Desk, settings: &[&str], unit: f64) -> Vec<f64> {
    desk.drlcp("run s.toml --out out --force", settings).succeeds();
    let rows = desk.rows("out/trajectories.csv");
    assert!(rows.iter().all(|row| row.text("status") == "ok"), "{settings:?}");
    let continuous = [column(&rows, "booked"), column(&rows, "short")].concat();
    continuous.into_iter().map(|value| value / unit).chain(column(&rows, "lots")).collect()
}

#[test]
fn units_slack_bounds_constants_and_unused_penalties_change_no_decision() {
    let desk = Desk::with(STOCK);
    let changes: [(&[&str], f64); 12] = [
        (&["parameters.unit=1e5"], 1e5),
        (&["parameters.unit=1e-3"], 1e-3),
        (&["parameters.money=1e-6"], 1.0),
        (&["parameters.money=1e7"], 1.0),
        (&["controls.booked.max=1e9"], 1.0),
        (&["states.stock.max=1e7"], 1.0),
        (&["constraints.spare=booked + lots >= -5"], 1.0),
        (&["constraints.spare=sum(booked) <= 1e8"], 1.0),
        (&["parameters.rent=1e9"], 1.0),
        (&["parameters.rent=-1e6"], 1.0),
        (&["parameters.penalty=1e6"], 1.0),
        (&["parameters.penalty=1e8"], 1.0),
    ];
    for method in ["dr", "rw", "hindsight"] {
        let method = format!("policy.methods={method}");
        let plain = decisions(&desk, &[&method], 1.0);
        // The lifted distance adds 1 at a breakpoint, whatever the unit, and `rw` spends that on a
        // shortage that falls with the penalty. So neither is a change without meaning there.
        let means_nothing = |(settings, _): &(&[&str], f64)| {
            !method.ends_with("rw") || !(settings[0].contains("unit") || settings[0].contains("penalty"))
        };
        for (settings, unit) in changes.into_iter().filter(means_nothing) {
            let changed = decisions(&desk, &[settings, &[&method]].concat(), unit);
            let apart =
                plain.iter().zip(changed).map(|(plain, changed)| (plain - changed).abs()).fold(0.0, f64::max);
            assert!(apart < 1e-3, "{method} {settings:?}: {apart}");
        }
    }
}

#[test]
fn the_printed_gap_is_the_true_one_whatever_the_penalty() {
    let desk = Desk::with(STOCK);
    let optimum = desk.objective("s.toml", &[]);
    for penalty in ["1e4", "1e6", "1e9", "1e11", "1e12", "1e13"] {
        let settings = [&format!("parameters.penalty={penalty}"), "solver.gap=0.001"];
        let answer = &desk.drlcp("solve s.toml --json", &settings).json()[0];
        let [objective, bound, gap] = ["objective", "bound", "gap"].map(|key| answer[key].as_f64());
        if answer["status"] == "optimal" {
            assert_near(gap.unwrap(), 1.0 - bound.unwrap() / objective.unwrap(), 1e-9);
            assert!(gap.unwrap() <= 0.001 && bound.unwrap() <= optimum * (1.0 + 1e-6), "{penalty}: {answer}");
        } else {
            assert!(
                answer["status"] == "unproven" && bound.is_none() && penalty.len() > 3,
                "{penalty}: {answer}"
            );
        }
    }
}

/// Wagner and Whitin's plan costs 1,380 (Snyder and Shen), however the rent is written.
#[test]
fn a_constant_does_not_widen_the_gap() {
    let desk = Desk::with(
        "horizon = 4
         parameters = { orders = [90, 120, 80, 70] }
         states.stock = { initial = 0, min = 0, next = 'stock + made - demand' }
         controls = { made = { min = 0 }, set_up = { type = 'binary' }, open = { min = 1, max = 1 } }
         disturbances = { demand = { min = 'orders', max = 'orders' }, fee = { min = 1, max = 1 } }
         constraints.gate = 'made <= 360 * set_up'",
    );
    for rent in ["1e6", "1e6 * open", "1e6 * fee", "max(1e6, 1e6 - stock)"] {
        let cost = format!("cost.stage=500 * set_up + 2 * next(stock) + {rent}");
        assert_near(desk.objective("s.toml", &[&cost]), 4_001_380.0, 1e-3);
    }
}

/// The stages share nothing. Whole lots at 10 beat the spot price of 3 past a remainder of 10 / 3.
#[test]
fn a_discount_does_not_sink_late_decisions() {
    let desk = Desk::with(
        "horizon = 40
         controls = { lots = { type = 'integer', min = 0, max = 10 }, spot = { min = 0 } }
         disturbances.demand = { min = 0, max = 100, law = { kind = 'uniform' } }
         constraints.cover = '10 * lots + spot >= demand'
         cost = { stage = '10 * lots + 3 * spot', discount = 0.5 }
         data.samples = 3
         ambiguity.radius = 1
         policy.methods = ['affine', 'nominal', 'hindsight']
         solver.gap = 1e-6
         simulation.count = 5",
    );
    desk.drlcp("run s.toml --out out", &[]).succeeds();
    for row in desk.rows("out/trajectories.csv") {
        let lots = ((row.number("demand") - 10.0 / 3.0) / 10.0).ceil();
        assert_eq!(row.number("lots"), lots, "{:?}", row.0);
    }
}

#[test]
fn a_state_a_hair_below_its_bound_is_within_it() {
    let desk = Desk::with(
        "horizon = 12
         states.level = { initial = -5e-7, min = 0, max = 1, next = 'level + inflow - release / 3' }
         controls.release.min = 0
         disturbances.inflow = { min = 0, max = 0.1, law = { kind = 'discrete', values = [0, 0.1] } }
         cost = { stage = '-release', discount = 0.9 }
         data.samples = 10
         ambiguity.radius = 0.01",
    );
    assert_eq!(desk.drlcp("step s.toml --json", &[]).json()["status"], "ok");
    assert_eq!(desk.drlcp("solve s.toml --json", &[]).json()[0]["status"], "optimal");
    desk.drlcp("run s.toml --out out", &[]).succeeds();
    assert!(
        desk.rows("out/trajectories.csv")
            .iter()
            .all(|row| row.text("status") == "ok" && row.number("violation") == 0.0)
    );
    desk.drlcp("solve s.toml", &["states.level.initial=-3e-6"]).fails(3, &["states.level.min"]);
}

#[test]
fn step_advises_from_a_start_outside_the_bounds() {
    let desk = Desk::with(
        "horizon = 4
         states.warmth = { initial = 47, min = 55, max = 70, next = 'warmth + 6 * heat - draw' }
         controls.heat = { type = 'binary', timing = 'before' }
         disturbances.draw = { min = 0, max = 2 }
         cost.stage = '3 * heat'
         ambiguity.radius = inf",
    );
    let advice = desk.drlcp("step s.toml --json", &[]).json();
    assert_eq!((&advice["controls"]["heat"], &advice["status"]), (&1.0.into(), &"relaxed".into()));
}

/// The order has to cover a demand of up to 40 from the stock that was counted.
#[test]
fn step_starts_from_the_level_that_was_measured() {
    let desk = Desk::with(
        "horizon = 3
         states.stock = { initial = 10, min = 0, next = 'stock + order - demand' }
         controls.order = { min = 0, timing = 'before' }
         disturbances.demand = { min = 20, max = 40 }
         cost.stage = 'order + next(stock)'
         ambiguity.radius = inf",
    );
    // An earlier count carries on: 25 + 15 − 30 is 10.
    for (seen, order, level) in
        [("40,25\n", 15.0, 25.0), ("40,25\n30,\n", 30.0, 10.0), ("40,\n30,7\n", 33.0, 7.0)]
    {
        desk.write("seen.csv", format!("demand,stock\n{seen}"));
        let advice = desk.drlcp("step s.toml --seen seen.csv --json", &[]).json();
        assert_near(advice["controls"]["order"].as_f64().unwrap(), order, 1e-6);
        assert_near(advice["states"]["stock"].as_f64().unwrap(), level, 1e-6);
    }
}
