//! What `solve --out` writes, and the verifier.

use drlcp::{Method, Policy, Scenario, verify};
use serde_json::{Value, json};

use crate::support::{Desk, assert_near, scenario};

const SETTINGS: [&str; 4] = ["horizon=2", "policy.methods=['dr','rw']", "policy.segments=4", "solver.gap=0"];

fn solved() -> Desk {
    let desk = Desk::new();
    desk.drlcp("solve @inventory --out out", &SETTINGS).succeeds();
    desk
}

fn inventory_cost(policy: &Policy, demand: &[f64]) -> f64 {
    let (mut stock, mut cost) = (0.0, 0.0);
    for stage in 0..demand.len() {
        let [booked, lots] = [0, 1].map(|control| policy.control(control, stage, demand).unwrap());
        stock += booked + 30.0 * lots - demand[stage];
        assert!(stock >= -1e-6 && booked >= -1e-6 && [0.0, 1.0, 2.0, 3.0].contains(&lots));
        cost += 5.0 * stock + 2.0 * booked + 150.0 * lots;
    }
    cost
}

#[test]
fn the_worst_case_distribution_attains_the_objective_under_the_saved_policy() {
    let desk = solved();
    let policy = Policy::load(desk.path("out/policy-dr-4.json")).unwrap();
    let (mut mass, mut cost) = (0.0, 0.0);
    for atom in desk.rows("out/worst-case-dr-4.csv").chunks(2) {
        let demand: Vec<f64> =
            atom.iter().map(|row| row.number("demand") - 1e-9 * row.number("demand.left_limit")).collect();
        mass += atom[0].number("weight");
        cost += atom[0].number("weight") * inventory_cost(&policy, &demand);
    }
    assert_near(mass, 1.0, 1e-9);
    assert_near(cost, 333.255, 1e-3);
    assert!(
        !desk.path("out/worst-case-rw-4.csv").exists()
            && desk.read("out/rules-rw-4-lots.svg").contains("demand at stage 2")
    );
    assert_eq!(Policy::from_json(&policy.to_json()).unwrap(), policy);
    assert!(
        policy.control(1, 0, &[101.0]).is_err()
            && policy.control(1, 1, &[50.0]).is_err()
            && policy.control(2, 0, &[]).is_err()
    );
}

#[test]
fn another_reader_solves_the_mps_file_to_the_same_optimum() {
    let desk = Desk::new();
    let name = "constraints.\"the day's\\n* RHS\"=bought <= 15.5";
    let objective = desk
        .drlcp(
            "solve @microgrid --json --out out",
            &["policy.methods=dr", "policy.segments=2", "solver.gap=0", name],
        )
        .json()[0]["objective"]
        .as_f64();
    let text = desk.read("out/program-dr-2.mps");
    assert!(
        ["start_up.stage2.", "fuel.", "reserve.stage3.", "running.stage2.on.load.stage1."]
            .iter()
            .all(|name| text.contains(name))
    );
    let mut model = highs::Model::new(highs::ColProblem::default());
    let path = std::ffi::CString::new(desk.path("out/program-dr-2.mps").to_str().unwrap()).unwrap();
    // SAFETY: the instance is alive, and the path is a terminated string.
    assert_eq!(
        unsafe { highs_sys::Highs_readModel(model.as_mut_ptr(), path.as_ptr()) },
        highs_sys::STATUS_OK
    );
    model.set_option("mip_rel_gap", 0.0);
    model.set_option("threads", 1);
    assert_near(model.solve().objective_value(), objective.unwrap(), 1e-5);
}

/// Users keep these files, so this text must stay readable by every later version.
#[test]
fn a_policy_of_format_1_evaluates_as_written() {
    let policy = Policy::from_json(
        r#"{"format": 1, "horizon": 1, "disturbances": [{"name": "d", "knots": [[0, 1, 3]]}], "controls": [
            {"name": "u", "type": "continuous", "timing": "after", "rules": [{"constant": 1, "terms": [{"stage": 1, "disturbance": "d", "values": [0, 2.5, 1.5]}]}]},
            {"name": "g", "type": "integer", "timing": "after", "rules": [{"constant": 3, "terms": [{"stage": 1, "disturbance": "d", "values": [0, -2]}]}]}]}"#,
    )
    .unwrap();
    let at = |value: f64| [0, 1].map(|control| policy.control(control, 0, &[value]).unwrap());
    assert_eq!([at(0.5), at(1.0), at(2.0), at(3.0)], [[2.25, 3.0], [3.5, 1.0], [3.0, 1.0], [2.5, 1.0]]);
}

#[test]
fn the_verifier_rejects_each_kind_of_fault() {
    let saved = solved().json("out/policy-dr-4.json");
    let problem = Scenario::load(scenario("inventory"), &SETTINGS).unwrap().problem(Method::Dr, 4).unwrap();
    let check = |change: &dyn Fn(&mut Value)| {
        let mut document = saved.clone();
        change(&mut document);
        Policy::from_json(&document.to_string())
            .and_then(|policy| verify(&problem, &policy))
            .map_err(|error| error.to_string())
    };
    assert_near(check(&|_| ()).unwrap().worst_case_cost.unwrap(), 333.255, 1e-3);
    let booked = saved["controls"][0]["rules"][1]["constant"].as_f64().unwrap();
    // One more unit in the last stage is bought for 2 and held for 5.
    assert_near(
        check(&|policy| policy["controls"][0]["rules"][1]["constant"] = json!(booked + 1.0))
            .unwrap()
            .worst_case_cost
            .unwrap(),
        340.255,
        1e-3,
    );
    let peek = json!([{"stage": 1, "disturbance": "demand", "values": [0, 0, 0, 0, 1]}]);
    let faults: [(&str, Value, &str); 6] = [
        ("/controls/0/rules/0/constant", json!(1), "breaks states.stock.min at stage 1"),
        ("/controls/1/rules/0/constant", json!(3), "breaks controls.lots.max at stage 1"),
        ("/controls/1/rules/0/constant", json!(0.5), "its type does not allow"),
        ("/controls/0/rules/0/terms", peek, "not causal"),
        ("/disturbances/0/knots/0/4", json!(90), "another support"),
        ("/format", json!(2), "format 2"),
    ];
    for (place, value, message) in faults {
        let error = check(&|policy| *policy.pointer_mut(place).unwrap() = value.clone()).unwrap_err();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn the_verifier_says_when_the_pieces_are_too_many() {
    let settings = [
        "horizon=30",
        "ambiguity.radius=4",
        "data.samples=3",
        "policy.methods=affine",
        "controls.rush.max=0",
    ];
    let answer =
        Desk::new().drlcp("solve @backlog --json", &settings).mentions(&["did not recompute"]).json();
    assert!(answer[0]["verified_cost"].is_null());
}

#[test]
fn breakpoints_stand_where_they_are_asked_for() {
    let desk = Desk::new();
    let knots = |setting: &str| {
        desk.drlcp(
            "solve @known-mean --out out --force",
            &["policy.methods=dr", "policy.segments=2", setting],
        )
        .succeeds();
        desk.json("out/policy-dr-2.json")["disturbances"][0]["knots"].clone()
    };
    // The medians of 39, 44, 47, 51, 58, 62 and of 29, 35, 37, 42, 46, 51.
    assert_eq!(knots("policy.breakpoints=quantile"), json!([[20.0, 49.0, 100.0], [20.0, 39.5, 100.0]]));
    assert_eq!(
        knots("policy.breakpoints.demand=['mean + 5', 100, 3]"),
        json!([[20.0, 55.0, 100.0], [20.0, 45.0, 100.0]])
    );
}
