//! Planning a few stages at a time, against values computed by hand.

use crate::support::{Desk, assert_near, column};

/// An order arrives a stage later, so the first one has to cover two demands: 3, 7, 8, 12 or 15.
const LEAD_TIME: &str = "horizon = 2
states = { stock = { initial = 0, next = 'stock + arriving - demand' }, arriving = { initial = 0, next = 'ordered' } }
controls.ordered = { min = 0, timing = 'before' }
disturbances.demand = { min = 0, max = 10, law = { kind = 'uniform' } }
cost.stage = 'max(next(stock), -3 * next(stock))'
data.values.demand = [[1, 2], [5, 2], [2, 6], [4, 8], [8, 7]]
ambiguity.radius = 0
solver.gap = 1e-8";

/// Nothing is uncertain, and a unit is used at each stage.
const CERTAIN: &str = "horizon = 4
states.stock = { initial = 0, min = 0, next = 'stock + ordered - demand' }
controls.ordered = { min = 0, max = 5, timing = 'before' }
disturbances.demand = { min = 1, max = 1 }
cost.stage = 'ordered'
data.values.demand = [[1, 1, 1, 1]]
simulation.data.values.demand = [[1, 1, 1, 1]]
ambiguity.radius = 0
policy = { methods = 'dr', lookahead = 1 }";

fn order(desk: &Desk, words: &str, settings: &[&str]) -> f64 {
    desk.drlcp(&format!("step s.toml --json {words}"), settings).json()["controls"]["ordered"]
        .as_f64()
        .unwrap()
}

/// The orders of the one simulation, its cost and its violations.
fn replayed(settings: &[&str]) -> (Vec<f64>, f64, f64) {
    let desk = Desk::with(CERTAIN);
    desk.drlcp("run s.toml --out out", settings).succeeds();
    let summary = &desk.rows("out/summary.csv")[0];
    let rounded = |value: f64| (value * 1e9).round() / 1e9;
    (
        column(&desk.rows("out/trajectories.csv"), "ordered").into_iter().map(rounded).collect(),
        rounded(summary.number("mean")),
        summary.number("violations"),
    )
}

/// The 3/4 quantile of the sums is 12. The first stage costs 3 x 4, and the second (9 + 5 + 4 + 0 + 9) / 5.
#[test]
fn every_mix_of_rules_and_tail_orders_the_quantile_of_the_lead_time_demand() {
    let desk = Desk::with(LEAD_TIME);
    for settings in [
        &["policy.lookahead=2"][..],
        &["policy.lookahead=1", "policy.tail=1"],
        &["policy.lookahead=0", "policy.tail=2"],
        &["policy.lookahead=1", "policy.tail=7", "policy.methods=affine"],
        &["policy.methods=scenario"],
    ] {
        let settings = [&["policy.methods=dr"], settings].concat();
        assert_near(order(&desk, "", &settings), 12.0, 1e-6);
        assert_near(desk.objective("s.toml", &settings), 17.4, 1e-6);
    }
    assert_near(
        order(&desk, "", &["policy.methods=nominal", "policy.lookahead=1", "policy.tail=1"]),
        9.0,
        1e-6,
    );
}

#[test]
fn a_window_short_of_the_lead_time_is_warned_of() {
    let output = Desk::with(LEAD_TIME).drlcp("check s.toml", &["policy.lookahead=1"]);
    output.succeeds().mentions(&["`policy.lookahead`", "`cost.beyond`"]);
}

/// The 0.7 quantile is 3 of the odd stages' demands, and 8 of the even ones'.
#[test]
fn a_period_pools_the_observations_of_each_phase() {
    let desk = Desk::with(
        "horizon = 6\nstates.stock = { initial = 0, next = 'stock + ordered - demand' }\n\
         controls.ordered = { min = 0, timing = 'before' }\ndisturbances.demand = { min = 0, max = 10 }\n\
         cost.stage = 'max(3 * next(stock), -7 * next(stock))'\nambiguity.radius = 0\npolicy.lookahead = 1\n\
         data = { period = 2, values.demand = [[1, 9, 2, 8, 3], [4, 7], [0, 6]] }",
    );
    // The odd stages have 0, 1, 2, 3 and 4, and the even ones 6, 7, 8 and 9.
    assert_near(order(&desk, "", &[]), 3.0, 1e-6);
    desk.write("seen.csv", "demand\n3\n");
    assert_near(order(&desk, "--seen seen.csv", &[]), 8.0, 1e-6);
    desk.write("seen.csv", "demand\n3\n7\n");
    assert_near(order(&desk, "--seen seen.csv", &[]), 2.0, 1e-6);
}

#[test]
fn the_cost_beyond_steers_the_plan_and_is_never_counted() {
    assert_eq!(replayed(&[]), (vec![1.0; 4], 4.0, 0.0));
    // Stock is worth more than it costs, until the window reaches the horizon.
    assert_eq!(replayed(&["cost.beyond=-3 * stock"]), (vec![5.0, 5.0, 5.0, 0.0], 15.0, 0.0));
    assert_eq!(replayed(&["cost.final=-3 * stock"]), (vec![5.0; 4], 20.0 - 3.0 * 16.0, 0.0));
    assert_eq!(replayed(&["cost.final=-3 * stock", "cost.beyond=0"]), (vec![1.0, 1.0, 1.0, 5.0], -4.0, 0.0));
}

#[test]
fn a_budget_that_ends_past_the_window_is_spent_pro_rata_unless_a_constraint_needs_more() {
    let budget = ["cost.stage=-ordered", "constraints.budget=sum(ordered) <= 8"];
    assert_eq!(replayed(&budget), (vec![2.0; 4], -8.0, 0.0));
    let (orders, cost, violations) =
        replayed(&[&budget[..], &["controls.ordered.min=[3, 0, 0, 0]"]].concat());
    assert_eq!((orders[0], cost, violations), (3.0, -8.0, 0.0));
}

/// Seven in stock at the end takes more than the last order can bring.
#[test]
fn what_a_window_sees_too_late_is_relaxed_and_counted() {
    let late = "states.stock.min=[0, 0, 0, 7]";
    assert_eq!(replayed(&[late, "policy.lookahead=2"]).2, 0.0);
    assert_eq!(replayed(&[late]), (vec![1.0, 1.0, 1.0, 5.0], 8.0, 1.0));
}

#[test]
fn a_lookahead_of_the_whole_horizon_is_the_papers_closed_loop() {
    let desk = Desk::new();
    let costs = |folder: &str, settings: &[&str]| {
        let settings = [&["policy.segments=2"], settings].concat();
        desk.drlcp(&format!("run @inventory --simulations 60 --out {folder}"), &settings).succeeds();
        column(&desk.rows(&format!("{folder}/simulations.csv")), "cost")
    };
    assert_eq!(costs("window", &["policy.lookahead=4"]), costs("paper", &[]));
}

#[test]
fn relaxed_integers_plan_below_rules_and_static_ones_above() {
    let desk = Desk::new();
    let [relaxed, rules, fixed] = ["relaxed", "rules", "static"].map(|treatment| {
        let settings = ["policy.methods=dr", "policy.segments=4", &format!("policy.integers={treatment}")];
        desk.objective("@inventory", &settings)
    });
    assert!(relaxed < rules - 1.0 && rules < fixed - 1.0, "{relaxed}, {rules} and {fixed}");
    desk.drlcp("run @textbook/trucks --simulations 9 --out out", &["horizon=8", "policy.integers=relaxed"])
        .succeeds();
    assert!(column(&desk.rows("out/trajectories.csv"), "trucks").iter().all(|trucks| trucks.fract() == 0.0));
}

#[test]
fn results_name_the_window_and_what_it_gives_up() {
    let desk = Desk::with(LEAD_TIME);
    let settings = [
        "horizon=6",
        "data={ period = 1, samples = 3 }",
        "policy.tail=1",
        "sweep={ 'policy.lookahead' = [1, 2] }",
    ];
    let output = desk.drlcp("run s.toml --simulations 5 --out out", &settings).succeeds();
    assert!(
        format!("{}{}", output.stdout, output.stderr).contains("gives up two of the paper's guarantees"),
        "{output:?}"
    );
    let rows = desk.rows("out/summary.csv");
    let ends = [&rows[0], &rows[rows.len() - 1]];
    assert_eq!(
        ends.map(|row| ["lookahead", "tail", "integers"].map(|key| row.text(key))),
        [["1", "1", "rules"], ["2", "1", "rules"]]
    );
}

#[test]
fn shards_threads_and_steps_agree_with_a_run_that_has_events() {
    let desk = Desk::new();
    let settings = ["horizon=7", "data.period=1", "policy.lookahead=1", "policy.tail=1", "policy.segments=2"];
    let settings =
        [&settings[..], &["policy.methods=['dr', 'rw', 'affine', 'nominal', 'scenario']"]].concat();
    desk.drlcp("run @seasons --simulations 24 --threads 1 --out whole", &settings).succeeds();
    for shard in 1..=2 {
        desk.drlcp(&format!("run @seasons --simulations 24 --shard {shard}/2 --out s{shard}"), &settings)
            .succeeds();
    }
    desk.drlcp("merge s1 s2 --out merged", &[]).succeeds();
    desk.assert_same_results("whole", "merged");

    let rows = desk.rows("whole/trajectories.csv");
    let path: Vec<_> = rows.iter().filter(|row| row.text("method") == "dr").take(5).collect();
    let line =
        |row: &&crate::support::Row| ["demand", "booked", "lots"].map(|key| row.text(key)).join(",") + "\n";
    desk.write("seen.csv", format!("demand,booked,lots\n{}", path[..4].iter().map(line).collect::<String>()));
    let words = format!("step @seasons --seen seen.csv --json --event {}", path[0].text("event"));
    let booked = desk.drlcp(&words, &settings).json()["controls"]["booked"].as_f64().unwrap();
    assert_near(booked, path[4].number("booked"), 0.5);
}

/// Stages of the same phase share their proofs, so twice the stages take far fewer than twice the solves.
#[test]
fn what_one_stage_proved_serves_the_later_ones() {
    let desk = Desk::new();
    let solves = |horizon: usize, samples: usize| {
        let settings =
            [&format!("horizon={horizon}")[..], &format!("data.samples={samples}"), "policy.lookahead=3"];
        desk.drlcp("run @textbook/backlog --simulations 200 --out out --force", &settings).succeeds();
        let run = desk.json("out/run.json");
        run["lp_solves"].as_f64().unwrap() + run["mip_solves"].as_f64().unwrap()
    };
    let (short, long) = (solves(20, 10), solves(200, 1));
    assert!(long < 3.0 * short, "{short} and {long}");
}

#[test]
fn a_bad_value_names_its_key() {
    let desk = Desk::with(LEAD_TIME);
    for setting in [
        "policy.lookahead=-1",
        "policy.lookahead=1.5",
        "policy.tail=many",
        "policy.integers=whole",
        "policy.memory=-1",
        "policy.convex_costs=splat",
        "cost.beyond=ordered",
        "cost.beyond=-abs(stock)",
        "data.period=0",
        "tune.lookahead=[-2]",
        "tune.tail=[]",
        "tune.integers=some",
        "disturbances.demand.law.correlation=1.5",
        "horizon=100001",
    ] {
        let key = setting.split_once('=').unwrap().0;
        desk.drlcp("check s.toml", &["policy.lookahead=2", "data.period=1", setting]).fails(2, &[key]);
    }
}

#[test]
fn a_very_large_plan_is_announced_with_the_keys_that_help() {
    let desk = Desk::new();
    let text = std::fs::read_to_string(crate::support::scenario("textbook/lots")).unwrap();
    desk.write("s.toml", text.replace("lookahead = 4", ""));
    desk.drlcp("check s.toml", &["horizon=24"]).succeeds().mentions(&["very large", "`policy.lookahead`"]);
    assert!(!desk.drlcp("check s.toml", &["horizon=4"]).succeeds().stderr.contains("very large"));
}

/// Orders are fixed, so each sample's cost is known, and a unit of demand moved at stage 1 adds 2 at each of the
/// 12 stages: every sample ends each stage short.
#[test]
fn a_very_large_split_is_the_sample_mean_plus_the_steepest_slope_times_the_radius() {
    let samples: Vec<Vec<f64>> = (0..140)
        .map(|row| (0..12).map(|stage| 2.0 + f64::from((row * 7 + stage * 3) % 11) / 2.0).collect())
        .collect();
    let shortage =
        |sample: &Vec<f64>| (1..=12).map(|end| sample[..end].iter().sum::<f64>() - end as f64).sum::<f64>();
    let mean = 2.0 * samples.iter().map(shortage).sum::<f64>() / 140.0;
    let desk = Desk::with(&format!(
        "horizon = 12\nstates.stock = {{ initial = 0, next = 'stock + ordered - demand' }}\n\
         controls.ordered = {{ min = 1, max = 1 }}\ndisturbances.demand = {{ min = 0, max = 10 }}\n\
         cost.stage = 'max(next(stock), -2 * next(stock))'\ndata.values.demand = {samples:?}\nambiguity.radius = 0.5\n\
         policy = {{ methods = 'dr', segments = 2, convex_costs = 'split' }}"
    ));
    desk.drlcp("solve s.toml --out out", &[]).succeeds();
    assert!(desk.read("out/program-dr-2.mps").lines().count() < 40_000);
    assert_near(desk.objective("s.toml", &[]), mean + 24.0 * 0.5, 1e-5);
}

#[test]
fn at_radius_0_a_long_convex_cost_is_exact_and_raises_no_warning() {
    let (desk, long) = (Desk::new(), ["policy.methods=dr", "policy.lookahead=8", "data.samples=1"]);
    let solve = |more: &[&str]| desk.drlcp("solve @textbook/backlog --json", &[&long, more].concat()).json();
    let answer = &solve(&[])[0];
    assert_eq!(answer["convex_costs"], "exact");
    assert_near(answer["verified_cost"].as_f64().unwrap(), answer["objective"].as_f64().unwrap(), 1e-4);
    assert_eq!(solve(&["ambiguity.radius=1"])[0]["convex_costs"], "split");
    assert!(
        !desk.drlcp("run @textbook/backlog --simulations 3", &long).succeeds().stderr.contains("warning")
    );
}
