//! The controller that a user drives, and horizons with no end.

use drlcp::{Execution, OnlineController, Scenario, StepInput};

use crate::support::{Desk, Row, assert_near, column};

const SHOP: &str = "horizon = inf\nparameters.price = [1, 1, 3]\n\
    states.stock = { initial = 4, next = 'stock + previous(ordered, 2) + rushed - demand' }\n\
    controls.ordered = { min = 0, timing = 'before', before_start = 6 }\ncontrols.rushed = { min = 0, max = 2 }\n\
    disturbances.demand = { min = 0, max = 30 }\nambiguity.radius = 0\n\
    cost.stage = 'price * ordered + 5 * rushed + max(next(stock), -9 * next(stock))'\n\
    rules.mean.ordered = '(sum(demand) + 6) / stage + price - previous(rushed, 3)'\nrules.mean.rushed = 'if(stock < 0, 1, 0)'\n\
    policy = { lookahead = 1, tail = 3, segments = 2, breakpoints = 'quantile' }\n\
    data = { file = 'd.csv', period = 7, recent = 6, rows = [1, 70] }\nsimulation.data.rows = [71, 230]";

/// Daily sales from Monday, 6 January 2025, with a weekly pattern.
fn shop() -> Desk {
    let desk = Desk::with(SHOP);
    let days = jiff::civil::date(2025, 1, 6).series(jiff::Span::new().days(1)).take(240).enumerate();
    let rows = days.map(|(day, date)| format!("{date},{}\n", 3 + day % 7 + day * day % 5));
    desk.write("d.csv", format!("date,demand\n{}", String::from_iter(rows)));
    desk
}

fn start(desk: &Desk, settings: &[&str]) -> OnlineController {
    let scenario = Scenario::load(desk.path("s.toml"), settings).unwrap();
    drlcp::controller(&scenario, &StepInput::default(), &Execution::default()).unwrap()
}

/// The controller is saved and loaded now and then.
#[track_caller]
fn assert_follows(mut agent: OnlineController, stages: &[Row]) {
    let mut controls = agent.decide(&[]).unwrap().controls;
    for (place, stage) in stages.iter().enumerate() {
        if place % 37 == 36 {
            agent = OnlineController::from_json(&agent.to_json().unwrap()).unwrap();
        }
        let results = agent.decide(&[("demand", stage.number("demand"))]).unwrap();
        assert_near(results.states[0], stage.number("stock"), 1e-9);
        controls.extend(results.controls);
    }
    assert_eq!(controls.len(), 2 * stages.len() + 1);
    for control in controls.iter().filter(|control| control.stage < stages.len()) {
        assert_near(control.value, stages[control.stage].number(&control.name), 1e-9);
    }
}

#[test]
fn the_controller_gives_the_controls_of_run_across_its_layouts() {
    let desk = shop();
    let closed = "data.closed=[2025-04-18,[2025-06-08,2025-06-10],2025-12-25]";
    for settings in [
        &["policy.methods=dr"][..],
        &["policy.methods=mean", closed],
        &["policy.methods=nominal", "disturbances.demand.forecast=smoothing", closed],
    ] {
        desk.drlcp("run s.toml --out out --force", settings).succeeds();
        let stages = desk.rows("out/trajectories.csv");
        assert!(stages.len() > 150);
        // With a short replay, its first layout ends early.
        assert_follows(start(&desk, &[settings, &["simulation.data.rows=[71,80]"]].concat()), &stages);
    }
}

#[test]
fn step_goes_on_past_the_replay_as_the_controller_does() {
    let desk = shop();
    desk.drlcp("run s.toml --out out", &["policy.methods=nominal"]).succeeds();
    let last = desk.rows("out/trajectories.csv").pop().unwrap();
    let export = desk.read("d.csv");
    desk.write("seen.csv", &export[..export.find(last.text("stage.time")).unwrap()]);
    let settings = ["policy.methods=nominal", "simulation.data.rows=[71,80]"];
    let advice = desk.drlcp("step s.toml --seen seen.csv --json", &settings).json();
    assert_eq!(
        (&advice["stages_seen"], &advice["control_times"]["ordered"]),
        (&159.into(), &last.text("stage.time").into())
    );
    assert_near(advice["controls"]["ordered"].as_f64().unwrap(), last.number("ordered"), 1e-9);
}

/// An order arrives after two stages, so with an end the last two are of no use.
#[test]
fn no_plan_runs_its_stock_down() {
    let desk = Desk::with(
        "horizon = inf\nstates.stock = { initial = 0, min = 0, next = 'stock + previous(ordered, 2) - demand' }\n\
         controls.ordered = { min = 0, timing = 'before', before_start = 5 }\ndisturbances.demand = { min = 5, max = 5 }\n\
         cost.stage = 'ordered + next(stock)'\npolicy.lookahead = 4\nmeasures.daily = 'sum(ordered) / horizon'\n\
         simulation = { stages = 6, count = 2 }",
    );
    desk.drlcp("run s.toml --out on", &[]).succeeds();
    assert_eq!(column(&desk.rows("on/trajectories.csv"), "ordered"), [5.0; 12]);
    assert_eq!(column(&desk.rows("on/simulations.csv"), "daily"), [5.0; 2]);
    desk.drlcp("run s.toml --out ending", &["horizon=6"])
        .succeeds()
        .mentions(&["`simulation.stages` has no effect"]);
    assert_eq!(column(&desk.rows("ending/trajectories.csv"), "ordered")[..6], [5.0, 5.0, 5.0, 5.0, 0.0, 0.0]);
    desk.drlcp("run s.toml --out listed", &["simulation={data.values.demand=[[5,5,5],[5,5,5]]}"]).succeeds();
    assert_eq!(desk.rows("listed/trajectories.csv").len(), 6);
    desk.drlcp("run s.toml --out final", &["cost.final=100*stock"]).succeeds().mentions(&["no last stage"]);
    assert_eq!(column(&desk.rows("final/simulations.csv"), "cost"), [30.0; 2]);
    for command in ["check", "solve", "step"] {
        desk.drlcp(&format!("{command} s.toml"), &[]).succeeds();
    }
}

#[test]
fn what_needs_an_end_is_refused_without_one() {
    let desk = shop();
    for (setting, mention) in [
        ("constraints.budget=sum(ordered) <= 900", "`sum` has no end"),
        ("constraints.early={rule='ordered <= 3',to=4}", "holds at every stage"),
    ] {
        desk.drlcp("check s.toml", &[setting]).fails(2, &[mention]);
    }
    desk.drlcp("check @inventory", &["horizon=inf"]).fails(2, &["policy.lookahead"]);
    desk.drlcp("run @textbook/backlog", &["horizon=inf"]).fails(2, &["simulation.stages"]);
}

#[test]
fn tuning_keeps_the_horizon_infinite() {
    let desk = shop();
    let settings = ["tune={budget=2,lookahead=1,tail=3,forecast='none'}", "simulation.data.rows=[71,80]"];
    desk.drlcp("tune s.toml --out tuned", &settings).succeeds();
    assert!(desk.drlcp("step tuned/tuned.toml", &[]).succeeds().stdout.starts_with("After 0 stages"));
}

#[test]
fn what_was_applied_and_measured_counts() {
    let scenario = Scenario::parse(
        "horizon = inf\nstates.stock = { initial = 0, min = 0, next = 'stock + ordered - demand' }\n\
         controls.ordered = { min = 0, timing = 'before' }\ndisturbances.demand = { min = 0, max = 10 }\n\
         cost.stage = 'next(stock)'\nambiguity.radius = inf\npolicy.lookahead = 1",
        &[],
    )
    .unwrap();
    let mut agent = drlcp::controller(&scenario, &StepInput::default(), &Execution::default()).unwrap();
    // Each order tops the stock up to the largest demand.
    let mut order =
        |observation: &[(&str, f64)]| agent.decide(observation).map(|results| results.controls[0].value);
    assert_eq!(order(&[("demand", 4.0), ("ordered", 13.0)]), Ok(1.0));
    assert!(order(&[("demand", f64::NAN)]).is_err());
    assert_eq!(order(&[]), Ok(1.0));
    assert_eq!(order(&[("demand", 2.0), ("stock", 3.0)]), Ok(7.0));
    let results = agent.decide(&[("demand", 12.0)]).unwrap();
    assert_eq!(results.violation, 2.0);
    assert!(
        results.warnings[0].contains("12 at stage 3") && results.warnings[1].contains("stock.min at stage 3")
    );
}

#[test]
fn a_controller_that_was_saved_in_format_1_loads() {
    let saved = include_str!("format-1/controller.json");
    // It has seen demands of 4 and 7, and advised an order of 7.
    let mut agent = OnlineController::from_json(saved).unwrap();
    assert_eq!((agent.stages_seen(), agent.decide(&[]).unwrap().controls[0].value), (2, 7.0));
    assert_eq!(agent.decide(&[("demand", 1.0)]).unwrap().controls[0].value, 1.0);
    for (old, new) in [("\"format\":1", "\"format\":9"), ("[4.0]", "[]"), ("\"record\"", "\"other\"")] {
        assert!(OnlineController::from_json(&saved.replacen(old, new, 1)).is_err(), "{old}");
    }
}
