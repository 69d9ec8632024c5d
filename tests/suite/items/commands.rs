//! `solve`, `tune` and the controller.

use drlcp::{ColumnValues, Columns, Execution, OnlineController, Scenario, StepInput, StepResults};

use super::{MODEL, TRAINED, of_item, series, steady, week};
use crate::support::{Desk, assert_near, column};

const TWO: [(&str, &str, f64); 2] = [("a", "0,0,1,2", 6.0), ("b", "0,0,1,5", 7.0)];

/// The limit of 10 goes to the higher margin first, so 3 are lost at 2 each.
#[test]
fn solve_gives_the_first_decision_and_its_cost() {
    let (desk, settings) = (steady(&TWO), ["horizon=1", "constraints.limit=total(packs) <= 10"]);
    let solved = &desk.drlcp("solve s.toml --json --out out", &settings).json()[0];
    assert_near(solved["objective"].as_f64().unwrap(), 6.0, 1e-9);
    assert_eq!(solved["status"], "approximate");
    let list = desk.rows("out/auto-orders.csv");
    assert_eq!(column(&list, "packs"), [3.0, 7.0]);
    list.iter().zip([6.0, 0.0]).for_each(|(row, cost)| assert_near(row.number("objective"), cost, 1e-9));
    let both =
        desk.drlcp("solve s.toml --json", &["policy.methods=['auto', 'nominal']", "data.period=1"]).json();
    assert_eq!(
        Vec::from_iter(both.as_array().unwrap().iter().map(|own| &own["method"])),
        ["nominal", "nominal", "auto"]
    );
}

/// A rule that orders nothing loses 6 × 2 + 7 × 5 in each of 4 weeks, and `auto` loses nothing.
#[test]
fn tune_chooses_the_method_with_the_least_held_out_cost() {
    let (desk, settings) =
        (steady(&TWO), ["rules.idle={packs=0, lost='demand'}", "policy.methods=['idle', 'auto']"]);
    desk.drlcp("tune s.toml --out out", &settings).succeeds();
    let scores = desk.rows("out/tune.csv");
    assert_eq!([column(&scores, "mean"), column(&scores, "chosen")], [[0.0, 188.0], [1.0, 0.0]]);
    desk.drlcp("run out/tuned.toml --out fresh", &[]).succeeds();
    assert_eq!(
        Vec::from_iter(desk.rows("fresh/summary.csv").iter().map(|row| row.text("method"))),
        ["auto", "idle"]
    );
}

fn start(desk: &Desk, settings: &[&str]) -> OnlineController {
    let scenario = Scenario::load(desk.path("s.toml"), settings).unwrap();
    drlcp::controller(&scenario, &StepInput::default(), &Execution::default()).unwrap()
}

fn listed(results: &StepResults, control: &str) -> Vec<f64> {
    let Some(ColumnValues::Numbers(values)) = results.items.as_ref().unwrap().get(control) else {
        panic!("{results}")
    };
    values[..2].to_vec()
}

fn uneven(item: usize) -> Vec<f64> {
    (0..TRAINED + 4).map(|number| ((number * number + 3 * item) % (5 + 4 * item)) as f64).collect()
}

#[test]
fn the_controller_gives_the_controls_of_run_and_can_be_saved() {
    let desk = steady(&[("a", "3,1,2,4", 0.0), ("b", "9,2,1,3", 0.0)]);
    desk.write("sales.csv", series(&[("a", uneven(0)), ("b", uneven(1))]));
    let trained = format!("data.dates=['2024-01-01', '{}']", week(TRAINED - 1));
    let truck = [
        "controls.trucks={type='integer', min=0, timing='before', shared=true}",
        "constraints.load=total(packs) <= 4 * trucks",
        "cost.shared=0.5 * trucks",
    ];
    for shared in [&[][..], &truck] {
        let settings = [&["horizon=inf", &trained], shared].concat();
        desk.drlcp("run s.toml --out out --force", &settings).succeeds();
        let (rows, mut agent) = (desk.rows("out/trajectories.csv"), start(&desk, &settings));
        let applied = |control: &str, stage: usize| ["a", "b"].map(|key| of_item(&rows, key, control)[stage]);
        assert!(agent.decide(&[("demand", 1.0)]).is_err());
        for stage in 0..4 {
            assert_eq!(listed(&agent.decide(&[]).unwrap(), "packs"), applied("packs", stage));
            agent = OnlineController::from_json(&agent.to_json().unwrap()).unwrap();
            let keys = Columns::default().with("sku", vec!["a".to_string(), "b".into()]);
            assert!(agent.decide_items(&keys, &Execution::default()).is_err());
            let results = agent
                .decide_items(&keys.with("demand", applied("demand", stage).to_vec()), &Execution::default());
            assert_eq!(listed(&results.unwrap(), "lost"), applied("lost", stage));
        }
    }
}

#[test]
fn one_series_with_in_stock_works_in_every_command() {
    let desk = Desk::new();
    let model = MODEL.lines().filter(|line| !line.starts_with("items") && !line.starts_with("data"));
    let rest = "parameters = { on_hand = 0, lead = 0, pack = 1, margin = 2 }\n\
        data = { file = 'sales.csv', columns.demand = { column = 'sold', in_stock = 'open' } }";
    desk.write("s.toml", Vec::from_iter(model.chain([rest])).join("\n"));
    let rows = (0..TRAINED + 4)
        .map(|number| format!("{},{}\n", week(number), if number % 5 == 1 { "0,no" } else { "6,yes" }));
    desk.write("sales.csv", format!("week,sold,open\n{}", String::from_iter(rows)));
    for command in [
        "check s.toml",
        "run s.toml --out run",
        "solve s.toml",
        "tune s.toml --out tuned",
        "step tuned/tuned.toml",
    ] {
        desk.drlcp(command, &[]).succeeds();
    }
    desk.write("seen.csv", format!("week,sold,stock\n{},6,1\n", week(TRAINED + 6)));
    let late = desk.drlcp("step s.toml --seen seen.csv --json", &[]).mentions(&["only then"]).json();
    assert_eq!(late["controls"]["packs"], 5.0);
    let mut agent = start(&desk, &[]);
    assert_eq!(agent.decide(&[]).unwrap().controls[0].value, 6.0);
    assert_eq!(agent.decide(&[("demand", 6.0), ("stock", 2.0)]).unwrap().controls[0].value, 4.0);
    assert!(agent.decide(&[("demand", 6.0), ("stok", 2.0)]).is_err());
}
