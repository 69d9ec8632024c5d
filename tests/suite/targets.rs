//! `tune.target` and `tune.adjust`.

use crate::support::{Desk, Row, assert_near};

/// Each demand from 1 to 20 comes once, so making 14 leaves a mean shortage of (1 + … + 6) / 20 = 1.05.
const STALL: &str = r#"
horizon = 1
parameters = { level = 5, penalty = 2, idle = 0 }
controls.made = { min = 0, max = 40, timing = "before" }
disturbances.demand = { min = 0, max = 40 }
cost.stage = { making = "made + idle", shortage = "penalty * max(0, demand - made)" }
measures.short = "sum(max(0, demand - made))"
rules.fixed.made = "level"
data.values.demand = [[1], [20], [2], [19], [3], [18], [4], [17], [5], [16], [6], [15], [7], [14], [8], [13], [9], [12], [10], [11]]
ambiguity.radius = 0
policy = { methods = "fixed", segments = 1 }
tune = { target = "short <= 1.05", adjust.level = [0, 30] }
"#;

const SHOP: &str = r#"
horizon = 20
parameters = { penalty = 5, level = 10 }
states.stock = { initial = 0, min = 0, next = "stock + ordered - demand + lost" }
controls = { ordered = { min = 0, max = 40, timing = "before" }, lost = { min = 0 } }
disturbances.demand = { min = 0, max = 20, law = { kind = "uniform" } }
cost.stage = { holding = "next(stock)", shortage = "penalty * lost" }
measures.fill_rate = "1 - sum(lost) / sum(demand)"
rules.up_to = { ordered = "max(0, level - stock)", lost = "max(0, demand - stock - ordered)" }
data = { samples = 40, seed = 3, period = 1 }
ambiguity.radius = 0
policy = { methods = ["up_to", "dr"], lookahead = 0, tail = 1, segments = 1 }
tune = { target = "fill_rate >= 0.97", adjust = { penalty = [0.5, 50], level = [5, 20] } }
"#;

fn tune(desk: &Desk, settings: &[&str]) -> (String, Vec<Row>) {
    let output = desk.drlcp("tune s.toml --out out --force", settings).succeeds();
    let chosen = desk.rows("out/frontier.csv").into_iter().filter(|row| row.text("chosen") == "1");
    (output.stdout + &output.stderr, chosen.collect())
}

fn tuned(desk: &Desk, name: &str) -> f64 {
    desk.read("out/tuned.toml").parse::<toml::Table>().unwrap()["parameters"][name].as_float().unwrap()
}

#[test]
fn a_rule_gets_the_least_level_that_meets_the_bound() {
    let desk = Desk::with(STALL);
    let (_, chosen) = tune(&desk, &[]);
    assert!((14.0..14.01).contains(&tuned(&desk, "level")));
    assert_near(chosen[0].number("short"), 1.05, 0.003);
    assert_near(chosen[0].number("cost.making"), 14.0, 0.01);
    // The measure may also get worse as the parameter rises.
    tune(&desk, &["rules.fixed.made=30 - level"]);
    assert!((15.99..=16.0).contains(&tuned(&desk, "level")));
    // Making 14 falls short of this bound, and no fraction can be made.
    tune(&desk, &["controls.made.type=integer", "tune.target=short <= 1"]);
    assert_eq!(tuned(&desk, "level"), 15.0);
}

#[test]
fn events_count_by_their_probabilities() {
    let desk = Desk::with(STALL);
    let settings = [
        "events.usual.probability=0.75",
        "events.busy={probability=0.25, data.values.demand=[[30], [30], [30]]}",
        "tune.target=short <= 2",
    ];
    tune(&desk, &settings);
    // From 20 up, only the busy event runs short: 0.25 × (30 − level) = 2.
    assert_near(tuned(&desk, "level"), 22.0, 0.03);
}

/// With uniform demand up to 20, ordering up to S loses (20 − S)² / 40 of a mean of 10, so 97% takes S = 16.54, and
/// the penalty S / (20 − S) = 4.77 leads there.
#[test]
fn a_method_and_a_rule_meet_the_target_on_fresh_simulations() {
    let desk = Desk::with(SHOP);
    let (text, chosen) = tune(&desk, &[]);
    assert_eq!([chosen[0].text("method"), chosen[1].text("method")], ["dr", "up_to"]);
    assert_near(tuned(&desk, "level"), 16.54, 0.4);
    assert_near(tuned(&desk, "penalty"), 4.77, 0.9);
    let first = text.lines().nth(2).unwrap();
    assert!(first.contains("stock than up_to for the same `fill_rate`, 0.97"), "{first}");
    let plot = desk.read("out/frontier.svg");
    assert!(["up_to", "dr with", "cost.holding", "cost.shortage"].iter().all(|word| plot.contains(word)));
    desk.drlcp("run out/tuned.toml --simulations 500 --out fresh", &[]).succeeds();
    for row in desk.rows("fresh/summary.csv") {
        assert!((0.965..0.978).contains(&row.number("fill_rate")), "{}", row.number("fill_rate"));
    }
}

#[test]
fn auto_meets_the_target_on_fresh_simulations() {
    let desk = Desk::with(SHOP);
    let search = "tune={target=\"fill_rate >= 0.97\", adjust.penalty=[2, 8], folds=2, budget=7}";
    tune(&desk, &["policy={methods=\"auto\"}", search, "horizon=2", "data.samples=1000"]);
    assert_near(tuned(&desk, "penalty"), 4.77, 0.9);
    desk.drlcp("run out/tuned.toml --simulations 5000 --out fresh", &[]).succeeds();
    assert!((0.965..0.978).contains(&desk.rows("fresh/summary.csv")[0].number("fill_rate")));
}

/// Trained without it, no controller covers the one large demand, whatever the penalty.
#[test]
fn a_method_is_judged_on_data_that_it_was_not_trained_on() {
    let desk = Desk::with(STALL);
    let settings = [
        "data.values.demand=[[2], [2], [2], [10]]",
        "policy.methods=dr",
        "tune={target=\"short <= 1\", adjust.penalty=[1, 1000]}",
    ];
    desk.drlcp("tune s.toml --out out", &settings)
        .fails(3, &["`short <= 1`", "the best held-out value reached is 2,"]);
}

#[test]
fn a_rule_that_no_parameter_moves_is_compared_at_its_own_service() {
    let desk = Desk::with(SHOP);
    let (text, _) =
        tune(&desk, &["tune.adjust={penalty=[0.5, 50]}", "data.samples=8", "parameters.level=14"]);
    assert!(text.contains("up_to does not meet") && text.contains("for the same `fill_rate`, 0.9"), "{text}");
    assert_eq!(desk.rows("out/frontier.csv").iter().filter(|row| row.text("method") == "up_to").count(), 1);
}

/// Demand is the input plus 0, 1, 2 and 3 in turn, so a margin of 2 leaves a shortage of 1 in one stage of four.
#[test]
fn a_series_is_judged_with_the_inputs_of_each_held_out_stage() {
    let desk = Desk::with(STALL);
    let rows = (0..80).map(|row| format!("{},{}\n", row * 7 % 11, row * 7 % 11 + row % 4));
    desk.write("d.csv", format!("booked,demand\n{}", String::from_iter(rows)));
    let settings = [
        "inputs.booked={}",
        "data={file=\"d.csv\", layout=\"series\", period=1, rows=[1, 60]}",
        "simulation.data.rows=[61, 80]",
        "rules.fixed.made=booked + level",
        "measures.short=sum(max(0, demand - made)) / sum(1)",
        "tune.target=short <= 0.25",
    ];
    for horizon in ["horizon=20", "horizon=inf"] {
        tune(&desk, &[&settings[..], &[horizon]].concat());
        assert_near(tuned(&desk, "level"), 2.0, 0.01);
        desk.drlcp("run out/tuned.toml --out fresh --force", &[]).succeeds();
        assert_near(desk.rows("fresh/summary.csv")[0].number("short"), 0.25, 0.003);
    }
}

#[test]
fn each_mistake_in_a_target_is_named() {
    let desk = Desk::with(STALL);
    for (setting, cause) in [
        ("tune.target=shrot <= 1", "`short`"),
        ("tune.target=short < 1", "`>=` or `<=`"),
        ("tune={target=\"short <= 1\"}", "`tune.adjust`"),
        ("tune={adjust.level=[1, 2]}", "`tune.target`"),
        ("tune.adjust={levle=[1, 2]}", "`level`"),
        ("tune.adjust={level=[2, 1]}", "the lower first"),
        ("tune.adjust={}", "names no parameter"),
        ("tune.adjust={penalty=[1, 2]}", "changes the decisions of none"),
        ("data.values.demand=[[1], [2]]", "at least 3"),
    ] {
        desk.drlcp("tune s.toml --out out --force", &[setting]).fails(2, &[cause]);
    }
    let both = ["policy.methods=dr", "tune.adjust={penalty=[1, 2], idle=[1, 2]}"];
    desk.drlcp("check s.toml", &both).fails(2, &["one parameter for each method"]);
    assert!(tune(&desk, &["tune.adjust.level=[25, 30]"]).0.contains("where its range ends"));
}
