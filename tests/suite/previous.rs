//! `previous`, against the chain of states that it stands for; and ranges of stages.

use crate::support::{Desk, assert_near, column};

const BACKLOG: &str = r#"
horizon = 6
controls.ordered = { min = 0, timing = "before" }
disturbances.demand = { min = 0, max = 18, law = { kind = "poisson", mean = 5 } }
cost.stage = "max(next(stock), -9 * next(stock))"
data = { samples = 8, seed = 1, period = 1 }
ambiguity.radius = 0.5
policy.segments = 2
solver.gap = 1e-7
"#;
const CHAIN: [&str; 3] = [
    "states.stock={ initial = 5, next = 'stock + arriving - demand' }",
    "states.arriving={ initial = 3, next = 'shipped' }",
    "states.shipped={ initial = 7, next = 'ordered' }",
];
const LAGGED: [&str; 2] = [
    "states.stock={ initial = 5, next = 'stock + previous(ordered, 2) - demand' }",
    "controls.ordered.before_start=[3, 7]",
];

#[test]
fn a_lead_time_has_the_optimum_of_its_chain_of_states() {
    let desk = Desk::with(BACKLOG);
    let cases: [[&[&str]; 2]; 4] = [
        [&[], &[]],
        [
            &["constraints.ramp=abs(ordered - shipped) <= 2"],
            &["constraints.ramp=abs(ordered - previous(ordered)) <= 2"],
        ],
        [
            &["cost.stage=abs(next(stock)) + abs(ordered - shipped)"],
            &["cost.stage=abs(next(stock)) + abs(ordered - previous(ordered))"],
        ],
        [
            &["cost.final=abs(stock + arriving + shipped - 30)"],
            &["cost.final=abs(stock + previous(ordered, 2) + previous(ordered) - 30)"],
        ],
    ];
    for [chain, lagged] in cases {
        for window in [&[][..], &["policy.lookahead=3"], &["policy.lookahead=1", "policy.tail=3"]] {
            let expected = desk.objective("s.toml", &[&CHAIN[..], chain, window].concat());
            assert_near(desk.objective("s.toml", &[&LAGGED[..], lagged, window].concat()), expected, 1e-4);
        }
    }
}

#[test]
fn a_rolling_window_decides_as_with_the_chain_in_no_more_solves() {
    let desk = Desk::with(BACKLOG);
    // A price on orders and a smooth distribution leave no ties between optimal controls.
    let common = [
        "horizon=30",
        "data.samples=1",
        "policy.lookahead=3",
        "policy.methods=['dr', 'hindsight']",
        "disturbances.demand.law={ kind = 'normal', mean = 5, sd = 2 }",
        "cost.stage=0.013 * ordered + max(next(stock), -8.7 * next(stock))",
    ];
    let run = |folder: &str, own: &[&str], ramp: &str| {
        desk.drlcp(&format!("run s.toml --simulations 20 --out {folder}"), &[own, &common, &[ramp]].concat())
            .succeeds();
        let solves = desk.json(&format!("{folder}/run.json"))["lp_solves"].as_f64().unwrap();
        (column(&desk.rows(&format!("{folder}/summary.csv")), "mean"), solves)
    };
    let chain = run("chain", &CHAIN, "constraints.ramp=abs(ordered - shipped) <= 6");
    let lagged = run("lagged", &LAGGED, "constraints.ramp=abs(ordered - previous(ordered)) <= 6");
    assert_near(lagged.0[0], chain.0[0], 1e-3 * chain.0[0]);
    assert_near(lagged.0[1], chain.0[1], 1e-4);
    assert!(lagged.1 <= 1.1 * chain.1, "{lagged:?} against {chain:?}");
}

#[test]
fn what_came_before_the_start_is_listed_with_the_latest_last() {
    let desk = Desk::with(
        "horizon = 3\ncontrols.idle = { min = 0, max = 0 }\ndisturbances.rain = { min = 1, max = 1 }\n\
         parameters = { weight = [1, 10, 100], lag = 2 }\ncost.stage = 'weight * previous(rain, lag)'\n",
    );
    for (before, total) in [("0", 100.0), ("4", 144.0), ("[9, 3, 2]", 123.0), ("[2]", 120.0)] {
        assert_eq!(desk.objective("s.toml", &[&format!("disturbances.rain.before_start={before}")]), total);
    }
    desk.drlcp("check s.toml", &["disturbances.rain.before_start=[2]"]).succeeds().mentions(&["taken as 0"]);
    desk.drlcp("check s.toml", &["controls.idle.before_start=1"])
        .succeeds()
        .mentions(&["no `previous` looks"]);
    for (setting, mention) in [
        ("parameters.lag=1.5", "a whole number of stages"),
        ("parameters.lag=[1, 2]", "equally far at every stage"),
        ("cost.stage=previous(weight)", "`weight` is neither"),
        ("controls.idle.max=previous(rain)", "a value can only use parameters"),
    ] {
        desk.drlcp("check s.toml", &[setting]).fails(2, &[mention]);
    }
}

#[test]
fn the_new_words_can_still_name_variables() {
    let desk = Desk::with(
        "horizon = 2\nparameters = { stage = 3, floor = 1 }\ncontrols = { previous.min = 1, if.min = 2, min.min = 3 }\n\
         cost.stage = 'stage * previous + if + floor * min + previous(previous)'\n",
    );
    assert_eq!(desk.objective("s.toml", &[]), 17.0);
}

#[test]
fn from_and_to_pick_the_stages_of_a_constraint_and_of_its_sums() {
    let desk = Desk::with(
        "horizon = 4\nparameters.price = [1, 2, 4, 8]\ncontrols.made.min = 0\ncost.stage = 'price * made'\n",
    );
    for (constraint, total) in [
        ("rule = 'made >= 1', from = 2, to = 3", 6.0),
        ("rule = 'made >= 1', from = 'horizon - 1'", 12.0),
        ("rule = 'made >= 1', to = 2", 3.0),
        ("rule = 'sum(made) >= 5', from = 3", 20.0),
        ("rule = 'sum(made) >= price', from = 2, to = 3", 8.0),
    ] {
        assert_near(desk.objective("s.toml", &[&format!("constraints.c={{ {constraint} }}")]), total, 1e-9);
    }
    for (keys, mention) in
        [("from = 3, to = 2", "comes after"), ("to = 5", "no stage 5"), ("from = 1, stages = [1]", "either")]
    {
        desk.drlcp("check s.toml", &[&format!("constraints.c={{ rule = 'made >= 1', {keys} }}")])
            .fails(2, &[mention]);
    }
}
