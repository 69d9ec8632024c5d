//! The commands as library calls.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use drlcp::{
    Cancel, ColumnValues, Columns, Controller, Decision, Domain, Error, Execution, History, Notice, Result,
    Scenario, ScenarioBuilder, Shard, StepInput, SystemBuilder, Timing,
};
use serde_json::json;

use crate::support::{Desk, assert_near, column, scenario};

/// Whatever is demanded is bought, at 2 a unit.
fn shop() -> ScenarioBuilder {
    ScenarioBuilder::table(&json!({
        "horizon": 1,
        "controls": { "bought": { "min": 0 } },
        "disturbances": { "demand": { "min": 0, "max": 20 } },
        "constraints": { "cover": "bought >= demand" },
        "cost": { "stage": "2 * bought" },
        "ambiguity": { "radius": 1 },
        "policy": { "methods": ["affine"] },
    }))
}

fn demand(values: &[f64]) -> Columns {
    Columns::default().with("demand", values.to_vec())
}

fn backtest() -> ScenarioBuilder {
    let series = shop().set("data.layout=series").set("simulation.data.layout=series");
    series.data(&demand(&[4.0, 6.0, 5.0, 5.0])).replay(&demand(&[1.125, 7.0, 12.875]))
}

struct Constant(f64);

impl Controller for Constant {
    fn decide(&mut self, _: usize, histories: &[History]) -> Result<Vec<Decision>> {
        Ok(vec![Decision::new(vec![self.0]); histories.len()])
    }
}

#[test]
fn a_run_from_memory_gives_plain_results() {
    let results = drlcp::run(&backtest().build().unwrap(), &Execution::default()).unwrap();
    assert_eq!(results.warnings, [""; 0]);
    assert_near(results.summaries[0].cost.mean, 2.0 * 7.0, 1e-9);
    assert_near(results.summaries[0].planned, 2.0 * (5.0 + 1.0), 1e-6);
    let table = results.table("trajectories").unwrap();
    assert_eq!(table.get("demand"), Some(&ColumnValues::Numbers(vec![1.125, 7.0, 12.875])));
    assert_eq!(table.get("simulation"), Some(&ColumnValues::Integers(vec![1, 2, 3])));
    assert_eq!(table.get("status"), Some(&ColumnValues::Texts(vec!["ok".into(); 3])));
}

#[test]
fn results_are_written_as_the_commands_write_them() {
    let (desk, execution) = (Desk::new(), Execution::default());
    let seasons = Scenario::load(scenario("seasons"), &["tune.budget=4"]).unwrap();
    for command in ["run", "solve", "tune"] {
        desk.drlcp(&format!("{command} @seasons --out {command}"), &["tune.budget=4"]).succeeds();
    }
    let results = drlcp::run(&seasons, &execution).unwrap();
    results.write(desk.path("own-run"), false).unwrap();
    desk.assert_same_results("run", "own-run");
    let means = column(&desk.rows("run/summary.csv"), "mean");
    assert_eq!(results.table("summary").unwrap().get("mean"), Some(&ColumnValues::Numbers(means)));
    drlcp::solve(&seasons, &execution).unwrap().write(desk.path("own-solve"), false).unwrap();
    drlcp::tune(&seasons, &execution).unwrap().write(desk.path("own-tune"), false).unwrap();
    for file in
        ["solve/policy-dr-2-busy.json", "solve/program-dr-2-busy.mps", "tune/tune.csv", "tune/tuned.toml"]
    {
        assert!(desk.read(file) == desk.read(&format!("own-{file}")), "{file}");
    }
    assert!(matches!(results.write(desk.path("solve"), false), Err(Error::Input(_))));
}

/// Buying 10 costs 20 whatever the demand, against a mean of 14, and falls short of 12.875.
#[test]
fn a_users_controller_is_a_method_with_statistics_shards_and_a_report() {
    let desk = Desk::new();
    let with = |factor: f64| {
        let make = move |input: &drlcp::MethodInput| {
            Ok(Constant(factor * input.samples().iter().map(|row| row[0]).sum::<f64>()))
        };
        backtest().controller("my <rule>", make).build().unwrap()
    };
    let results = drlcp::run(&with(0.5), &Execution::default().out(desk.path("out"))).unwrap();
    let (own, comparison) = (&results.summaries[1], results.comparisons().next().unwrap());
    assert_eq!((own.method.as_str(), own.cost.mean, own.violations), ("my <rule>", 20.0, 1));
    assert_near(comparison.difference.mean, 6.0, 1e-9);
    assert!(
        ["report.html", "costs.svg"]
            .iter()
            .all(|file| desk.read(&format!("out/{file}")).contains("my &lt;rule&gt;"))
    );
    for index in 1..=2 {
        let execution =
            Execution::default().out(desk.path(&index.to_string())).shard(Shard::new(index, 2).unwrap());
        drlcp::run(&with(0.5), &execution).unwrap();
    }
    desk.drlcp("merge 1 2 --out joined", &[]).succeeds();
    desk.assert_same_results("out", "joined");
    let changed = drlcp::run(&with(1.0), &Execution::default().out(desk.path("out"))).unwrap();
    assert_eq!(changed.summaries[1].cost.mean, 40.0);
    let tuned = drlcp::tune(&with(0.5), &Execution::default()).unwrap();
    let again = drlcp::run(&tuned.scenario().unwrap(), &Execution::default()).unwrap();
    assert_eq!(
        again.summaries.iter().map(|summary| summary.method.as_str()).collect::<Vec<_>>(),
        ["dr", "my <rule>"]
    );
    tuned.write(desk.path("tuned"), false).unwrap();
    desk.drlcp("run tuned/tuned.toml --out from-files", &[]).succeeds();
    assert_near(desk.rows("from-files/summary.csv")[0].number("mean"), again.summaries[0].cost.mean, 0.0);
}

/// A second crate is needed from 10 on. Moving mass from 5 to there gains 7 for each 5 of transport.
#[test]
fn a_system_built_in_code_makes_a_scenario() {
    let mut builder = SystemBuilder::new(1).unwrap();
    let crates = builder.control("crates", Domain::Integer, Timing::After, |_| 0.0..=2.0);
    let asked = builder.disturbance("demand", |_| 0.0..=20.0);
    builder.at_most("cover", asked.at(0), 10.0 * crates.at(0));
    builder.stage_cost(|stage| 7.0 * crates.at(stage));
    let keys = ScenarioBuilder::system(builder.build().unwrap()).set_value("data.values.demand", [[5.0]]);
    let keys = keys.set_value("ambiguity.radius", 2.0).set("policy.segments=2");
    let (built, execution) = (keys.clone().build().unwrap(), Execution::default());
    let results = drlcp::solve(&built, &execution).unwrap();
    assert_eq!(results.warnings, [""; 0]);
    assert_near(results.solutions[0].value.objective, 7.0 + 7.0 * 2.0 / 5.0, 1e-9);
    assert_eq!(results.solutions[0].plans().next().unwrap().policy.control(0, 0, &[13.0]), Ok(2.0));
    let advice = drlcp::step(&built, &StepInput::default().table(demand(&[10.125])), &execution).unwrap();
    assert_eq!((advice.controls[0].name.as_str(), advice.controls[0].value), ("crates", 2.0));
    assert!(drlcp::check(&built, &execution).unwrap().to_string().contains("crates: integer"));
    for setting in ["cost.stage=1", "controls.crates.max=3", "horizon=2", "disturbances.price={min=0,max=1}"]
    {
        assert!(matches!(keys.clone().set(setting).build(), Err(Error::Input(_))), "{setting}");
    }
}

#[test]
fn progress_and_warnings_go_to_the_observer() {
    let (last, warnings) = (Arc::new(AtomicU64::new(0)), Arc::new(Mutex::new(Vec::new())));
    let (progress, told) = (Arc::clone(&last), Arc::clone(&warnings));
    let execution = Execution::default().threads(1).observer(move |notice| match notice {
        Notice::Progress { done, total } => progress.store(100 * done / total, Ordering::Relaxed),
        Notice::Warning(warning) => told.lock().unwrap().push(warning.to_string()),
        _ => {}
    });
    let results = drlcp::run(&backtest().set("simulation.seed=1").build().unwrap(), &execution).unwrap();
    assert_eq!((last.load(Ordering::Relaxed), results.warnings.len()), (100, 1));
    assert_eq!(*warnings.lock().unwrap(), results.warnings);
}

#[test]
fn a_cancel_ends_the_call_and_saves_nothing_later() {
    let (desk, inventory) = (Desk::new(), Scenario::load(scenario("inventory"), &[]).unwrap());
    let execution = || {
        let cancel = Cancel::default();
        Execution::default().cancel(&cancel).out(desk.path("out")).observer(move |notice| {
            if matches!(notice, Notice::Progress { .. }) {
                cancel.cancel();
            }
        })
    };
    assert!(matches!(drlcp::run(&inventory, &execution()), Err(Error::Cancelled(_))));
    assert!(matches!(drlcp::solve(&inventory, &execution()), Err(Error::Cancelled(_))));
    assert!(matches!(drlcp::tune(&inventory, &execution()), Err(Error::Cancelled(_))));
    assert!(!desk.path("out").exists());
}

#[test]
fn misuse_is_an_error_that_names_its_cause() {
    let message = |builder: ScenarioBuilder| builder.build().unwrap_err().to_string();
    assert!(message(backtest().controller("dr", |_| Ok(Constant(0.0)))).contains("not `dr`"));
    assert!(message(shop().data(&demand(&[1.0]).with("day", vec![1_i64, 2]))).contains("`day` has 2 rows"));
    assert!(message(shop().data(&demand(&[1.0, f64::NAN]))).contains("missing"));
    assert!(message(ScenarioBuilder::table(&json!({ "horizon": null }))).contains("null"));
    assert!(message(ScenarioBuilder::table(&[1, 2])).contains("table of keys"));
    assert!(
        message(ScenarioBuilder::table(&json!({ "horizon": 1, "contrls": {} })))
            .contains("did you mean `controls`")
    );
    let run = |builder: ScenarioBuilder, execution| drlcp::run(&builder.build().unwrap(), &execution);
    assert!(matches!(run(backtest(), Execution::default().threads(0)), Err(Error::Input(_))));
    assert!(matches!(
        run(backtest(), Execution::default().shard(Shard::new(1, 2).unwrap())),
        Err(Error::Input(_))
    ));
    let results =
        run(backtest().controller("broken", |_| Ok(Constant(f64::NAN))), Execution::default()).unwrap();
    assert!(
        results.summaries.len() == 1
            && results.failures[0].to_string().starts_with("broken: `bought` cannot be NaN")
    );
}
