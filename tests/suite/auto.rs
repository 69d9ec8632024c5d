//! What `auto` chooses, and that the choice is the same controller wherever it is used.

use drlcp::{Execution, OnlineController, Scenario, StepInput};
use serde_json::{Value, json};

use crate::support::{Desk, assert_near, column};

const LOST_SALES: &str = "horizon = 40
    states.stock = { initial = 5, min = 0, next = 'stock + previous(ordered, 2) - demand + lost' }
    controls = { ordered = { min = 0, timing = 'before', before_start = 4 }, lost = { min = 0 } }
    disturbances.demand = { min = 0, max = 20, law = { kind = 'poisson', mean = 5 } }
    cost.stage = 'next(stock) + 9 * lost'\ndata.samples = 10\nsimulation.count = 40";

fn choice(desk: &Desk, settings: &[&str]) -> Value {
    desk.drlcp("run s.toml --out out --force", settings).succeeds();
    desk.json("out/run.json")["points"][0]["auto"][0].clone()
}

/// A store whose daily demand from Monday, 6 January 2025, is `demand` of the day and of some noise.
fn store(demand: impl Fn(usize, f64) -> f64) -> Desk {
    let desk = Desk::with(
        "horizon = 28\nstates.stock = { initial = 0, next = 'stock + ordered - demand' }
         controls.ordered = { min = 0, timing = 'before' }\ndisturbances.demand.min = 0
         cost.stage = 'max(next(stock), -4 * next(stock))'
         data = { file = 'd.csv', layout = 'series', rows = [1, 283] }\nsimulation.data.rows = [284, 311]",
    );
    let noise = "horizon = 311\ncontrols.x = {}\ncost.stage = '0 * x'\nambiguity.radius = inf
                 disturbances.noise = { min = -3, max = 3, law = { kind = 'uniform' } }";
    let noise = Scenario::parse(noise, &[]).unwrap().trajectories(1).unwrap();
    let days =
        jiff::civil::date(2025, 1, 6).series(jiff::Span::new().days(1)).zip(noise.iter().next().unwrap());
    let rows = days.enumerate().map(|(day, (date, &noise))| format!("{date},{:.2}\n", demand(day, noise)));
    desk.write("d.csv", format!("date,demand\n{}", String::from_iter(rows)));
    desk
}

fn assert_keys_give_the_same_controller(desk: &Desk, choice: &Value) {
    let settings = Vec::from_iter(
        choice["keys"].as_object().unwrap().iter().map(|(key, value)| format!("{key}={value}")),
    );
    desk.drlcp("run s.toml --out keys", &Vec::from_iter(settings.iter().map(String::as_str))).succeeds();
    let [own, other] = ["out", "keys"].map(|folder| desk.rows(&format!("{folder}/trajectories.csv")));
    assert_eq!(own.len(), other.len());
    own.iter().zip(&other).for_each(|(own, other)| assert_eq!(own.text("ordered"), other.text("ordered")));
}

#[test]
fn auto_is_the_default_and_its_recorded_keys_give_the_same_controller_on_any_threads() {
    let desk = Desk::with(LOST_SALES);
    let choice = choice(&desk, &[]);
    let summary = &desk.rows("out/summary.csv")[0];
    assert_eq!(
        [summary.text("method"), summary.text("segments"), summary.text("violations")],
        ["auto", "1", "0"]
    );
    // The stages were drawn from one distribution, so they are pooled.
    assert_eq!(
        [&choice["keys"]["policy.cost_to_go"], &choice["keys"]["data.period"]],
        [&json!("learned"), &json!(1)]
    );
    assert_keys_give_the_same_controller(&desk, &choice);
    let text = desk.drlcp("run s.toml --out one --threads 1", &[]).succeeds().stdout;
    assert!(text.contains(choice["sentence"].as_str().unwrap()), "{text}");
    desk.assert_same_results("out", "one");
    assert!(desk.read("out/report.html").contains("What auto decides"));
}

#[test]
fn auto_reads_neither_the_true_distribution_nor_the_keys_of_dr() {
    let desk = Desk::with(LOST_SALES);
    let first_order = |settings: &[&str]| {
        choice(&desk, settings);
        desk.rows("out/trajectories.csv")[0].number("ordered")
    };
    let beside_dr =
        ["policy={methods=['auto','dr'],lookahead=1,tail=2}", "ambiguity.radius=3", "simulation.count=1"];
    assert_eq!(first_order(&[]), first_order(&["simulation.laws.demand={kind='poisson',mean=12}"]));
    assert_eq!(first_order(&[]), first_order(&beside_dr));
}

#[test]
fn a_saved_controller_and_step_give_the_controls_of_run_without_learning_again() {
    let desk = Desk::with(LOST_SALES);
    choice(&desk, &[]);
    let (stages, scenario) =
        (desk.rows("out/trajectories.csv"), Scenario::load(desk.path("s.toml"), &[]).unwrap());
    let mut agent = drlcp::controller(&scenario, &StepInput::default(), &Execution::default()).unwrap();
    let mut results = agent.decide(&[]).unwrap();
    for stage in &stages[..40] {
        assert_eq!(results.controls.last().unwrap().value, stage.number("ordered"));
        agent = OnlineController::from_json(&agent.to_json().unwrap()).unwrap();
        results = agent.decide(&[("demand", stage.number("demand"))]).unwrap();
    }
    let damaged = agent.to_json().unwrap().replacen("\"direction\":[", "\"direction\":[1,", 1);
    assert!(OnlineController::from_json(&damaged).unwrap_err().to_string().contains("does not fit"));

    let step = |seen: usize| {
        desk.write(
            "seen.csv",
            format!(
                "demand\n{}",
                String::from_iter(stages[..seen].iter().map(|stage| format!("{}\n", stage.text("demand"))))
            ),
        );
        let results = desk.drlcp("step s.toml --seen seen.csv --json", &[]).json();
        assert_eq!(results["controls"]["ordered"], stages[seen].number("ordered"));
        let saved = std::fs::read_dir(desk.path("cache/.drlcp")).unwrap();
        Vec::from_iter(saved.map(|file| file.unwrap().metadata().unwrap().modified().unwrap()))
    };
    assert_eq!(step(5), step(6));
}

#[test]
fn a_weekly_pattern_becomes_the_period_and_a_trend_gets_a_forecaster() {
    // The replay starts on a Thursday. At the critical ratio of 4/5 the stock is 1.8 above each day's mean.
    let desk = store(|day, noise| [20.0, 10.0, 10.0, 15.0, 30.0, 45.0, 8.0][day % 7] + noise);
    let keys = &choice(&desk, &[])["keys"];
    assert_eq!([&keys["data.period"], &keys["policy.cost_to_go"]], [&json!(7), &json!("learned")]);
    assert_near(desk.rows("out/trajectories.csv")[0].number("ordered"), 16.8, 0.8);
    assert_near(
        desk.drlcp("step s.toml --json", &[]).json()["controls"]["ordered"].as_f64().unwrap(),
        16.8,
        0.8,
    );

    let desk = store(|day, noise| 10.0 + 0.2 * day as f64 + noise);
    let choice = choice(&desk, &[]);
    assert!(choice["keys"]["disturbances.demand.forecast"].is_string(), "{choice}");
    assert_near(desk.rows("out/trajectories.csv")[0].number("ordered"), 10.0 + 0.2 * 283.0 + 1.8, 1.5);
    assert_keys_give_the_same_controller(&desk, &choice);
}

/// The level swings slowly, so the mean so far is a poor forecast only half of the time.
#[test]
fn a_correlated_series_always_gets_a_forecaster_and_an_input_keeps_its_name() {
    let desk = store(|day, noise| 30.0 + 2.0 * (day as f64 / 9.0).sin() + noise);
    assert_eq!(choice(&desk, &[])["keys"]["disturbances.demand.forecast"], "combined");
    let rows = String::from_iter((0..311).map(|day| format!("{0},{0}\n", 10 + day * day % 17)));
    desk.write("d.csv", format!("demand,combined\n{rows}"));
    choice(&desk, &["inputs.combined={}", "disturbances.demand.forecast=combined"]);
    assert_near(desk.rows("out/summary.csv")[0].number("mean"), 0.0, 1e-6);
}

/// A shortage costs up to 60 times what the warehouse's stock does, and nothing is on order at the start. Each store's level is its
/// newsvendor's quantile over the lead time, and the warehouse's covers its own lead time nine times in ten.
#[test]
fn a_warehouse_with_three_stores_gets_a_cost_to_go_that_beats_base_stock_levels() {
    let desk = Desk::with(
        "horizon = 160
         [states]
         depot = { initial = 20, min = 0, next = 'depot + previous(bought, 3) - to_a - to_b - to_c' }
         a = { initial = 5, next = 'a + previous(to_a, 2) - at_a' }
         b = { initial = 5, next = 'b + previous(to_b) - at_b' }
         c = { initial = 5, next = 'c + previous(to_c, 2) - at_c' }
         [controls]
         bought = { min = 0, timing = 'before' }
         to_a = { min = 0, timing = 'before' }
         to_b = { min = 0, timing = 'before' }
         to_c = { min = 0, timing = 'before' }
         [disturbances]
         at_a = { min = 0, max = 14, law = { kind = 'normal', mean = 5, sd = 2 } }
         at_b = { min = 0, max = 30, law = { kind = 'normal', mean = 10, sd = 3 } }
         at_c = { min = 0, max = 12, law = { kind = 'poisson', mean = 3 } }
         [rules.levels]
         to_b = 'min(depot + previous(bought, 3), max(0, 27 - b - previous(to_b)))'
         to_a = 'min(depot + previous(bought, 3) - to_b, max(0, 19.5 - a - previous(to_a) - previous(to_a, 2)))'
         to_c = 'min(depot + previous(bought, 3) - to_b - to_a, max(0, 12 - c - previous(to_c) - previous(to_c, 2)))'
         bought = 'max(0, 63 - depot - previous(bought) - previous(bought, 2) - previous(bought, 3) + to_a + to_b + to_c)'
         [cost]
         stage = '0.3 * next(depot) + max(next(a), -9 * next(a)) + max(next(b), -19 * next(b)) + max(next(c), -5 * next(c))'
         [data]
         samples = 20
         [simulation]
         count = 50",
    );
    assert_eq!(choice(&desk, &["policy.methods=['auto','levels']"])["keys"]["policy.cost_to_go"], "learned");
    let summary = desk.rows("out/summary.csv");
    let [own, rule] =
        ["auto", "levels"].map(|name| summary.iter().find(|row| row.text("method") == name).unwrap());
    assert!(own.number("mean") < rule.number("mean"), "{} against {}", own.text("mean"), rule.text("mean"));
    assert_eq!([own.text("violations"), rule.text("violations")], ["0", "0"]);
}

/// Echelon base-stock levels are optimal here (Clark and Scarf, 1960). These come from a search on a separate simulation.
#[test]
fn sites_in_series_come_near_the_optimum_also_at_a_high_penalty() {
    let sites = [("store", 2), ("near", 3), ("mid", 4), ("far", 2)];
    let desk = Desk::with(&std::fs::read_to_string("scenarios/published/serial-p9-l2.toml").unwrap());
    for (penalty, levels, most) in
        [(9, [20.8, 38.3, 62.6, 72.7], 1.015), (200, [24.8, 44.4, 70.4, 82.0], 1.07)]
    {
        let holding = "0.5 * next(near) + 0.2 * next(mid) + 0.1 * next(far)";
        let mut settings = vec![format!("cost.stage=max(next(store), -{penalty} * next(store)) + {holding}")];
        let mut position = "0".to_string();
        for (place, (site, lead)) in sites.into_iter().enumerate() {
            position += &format!(" + {site}");
            position.extend((1..=lead).map(|lag| format!(" + previous(to_{site}, {lag})")));
            let supply =
                sites.get(place + 1).map(|(above, lead)| format!("{above} + previous(to_{above}, {lead})"));
            let (supply, level) = (supply.unwrap_or("99".into()), levels[place]);
            settings.push(format!("rules.echelon.to_{site}=min({supply}, max(0, {level} - ({position})))"));
        }
        settings.extend(["policy.methods=['auto','echelon']", "simulation.count=300"].map(String::from));
        choice(&desk, &Vec::from_iter(settings.iter().map(String::as_str)));
        let costs = column(&desk.rows("out/summary.csv"), "long_run");
        assert!((0.995..most).contains(&(costs[0] / costs[1])), "{penalty}: {costs:?}");
    }
}

#[test]
fn auto_says_why_it_plans_a_window() {
    let desk = Desk::with(LOST_SALES);
    for (setting, reason) in [
        ("constraints.budget=sum(ordered) <= 150", "`budget` spans several stages"),
        (
            "disturbances.demand.law={kind='normal',mean=8,sd=2,correlation=0.7}",
            "depends on its value in the stage before",
        ),
    ] {
        let choice = choice(&desk, &[setting, "simulation.count=2", "horizon=12"]);
        assert!(choice["sentence"].as_str().unwrap().contains(reason), "{choice}");
        assert_eq!(desk.rows("out/summary.csv")[0].number("violations"), 0.0);
    }
    desk.drlcp("run s.toml", &["states.stock.max=3", "horizon=12"]).fails(3, &["infeasible"]);
    desk.drlcp("run s.toml", &["cost.stage=-ordered", "horizon=12"]).fails(3, &["unbounded"]);
}

/// Of 1 to 100, ten samples are 6, 16, …, 96. At the critical ratio of 3/4 the order is the eighth of those.
#[test]
fn a_window_can_do_with_a_part_of_its_samples() {
    let values = Vec::from_iter((0..100).map(|place| 1 + place * 37 % 100));
    let desk = Desk::with(&format!(
        "horizon = 1\ncontrols.ordered.timing = 'before'\ndisturbances.demand = {{}}\npolicy.methods = 'scenario'
         cost.stage = 'max(ordered - demand, 3 * (demand - ordered))'\ndata = {{ period = 1, values.demand = [{values:?}] }}"
    ));
    assert_eq!(desk.drlcp("step s.toml --json", &["policy.samples=10"]).json()["controls"]["ordered"], 76.0);
    desk.drlcp("check s.toml", &["policy.samples=0"]).fails(2, &["policy.samples"]);
}

#[test]
fn a_rule_that_is_called_auto_keeps_its_name() {
    let desk = Desk::with(LOST_SALES);
    let settings = [
        "rules.auto={ordered='7',lost='max(0, demand - stock - previous(ordered, 2))'}",
        "policy.methods=auto",
    ];
    assert!(choice(&desk, &settings).is_null());
    assert!(desk.rows("out/trajectories.csv").iter().all(|stage| stage.number("ordered") == 7.0));
}

#[test]
fn a_long_horizon_that_is_planned_to_its_end_is_told_to_try_auto() {
    let desk = Desk::with(LOST_SALES);
    desk.drlcp("check s.toml", &["ambiguity.radius=0", "horizon=100"]).mentions(&["auto"]);
}
