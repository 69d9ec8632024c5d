//! Replays, other worlds, and advice for a run in progress.

use serde_json::json;

use crate::support::{Desk, assert_near, column};

const AFFINE: [&str; 2] = ["horizon=2", "policy.methods=affine"];

/// Affine rules book 100 at first, and never a lot. A demand of 250 leaves 250 − 100 − 90 uncovered.
#[test]
fn a_disturbance_outside_the_support_is_applied_and_the_stage_relaxed() {
    let desk = Desk::new();
    let settings = [&AFFINE[..], &["simulation.data.values.demand=[[50,30],[150,30],[250,30]]"]].concat();
    desk.drlcp("run @inventory --out out", &settings)
        .succeeds()
        .mentions(&["flatter", "outside the support"]);
    let stages = desk.rows("out/trajectories.csv");
    assert_eq!(
        stages.iter().map(|row| row.text("status")).collect::<Vec<_>>(),
        ["ok", "ok", "ok", "ok", "relaxed", "ok"]
    );
    assert_eq!(column(&stages, "demand"), [50.0, 30.0, 150.0, 30.0, 250.0, 30.0]);
    assert_eq!(column(&stages, "violation"), [0.0, 0.0, 0.0, 0.0, 60.0, 0.0]);
    assert_eq!(
        [stages[2].number("lots"), stages[4].number("lots"), stages[4].number("stock")],
        [2.0, 3.0, -60.0]
    );
    let summary = &desk.rows("out/summary.csv")[0];
    assert_eq!(
        ["simulations", "violations", "relaxed", "outside_support"].map(|name| summary.number(name)),
        [3.0, 1.0, 1.0, 2.0]
    );
}

/// One unit can be used now or later. Both stages are 2 short without it, and it is more expensive now.
#[test]
fn this_stages_violation_comes_before_the_futures_and_the_cost() {
    let desk = Desk::with(
        "horizon = 2\nstates.left = { initial = 1, next = 'left - used' }\ncontrols.used = { min = 0, max = 5 }\n\
         disturbances.need = { min = 0, max = [0.1, 0.9] }\nconstraints.cover = 'used >= need'\nconstraints.stock = 'sum(used) <= 1'\n\
         parameters.price = [9, 1]\ncost.stage = 'price * used'\nambiguity.radius = inf\nsimulation.data.values.need = [[0.8, 0.9]]\n",
    );
    desk.drlcp("run s.toml --out out", &[]).succeeds();
    let stages = desk.rows("out/trajectories.csv");
    assert_near(stages[0].number("used"), 0.8, 1e-6);
    assert_eq!((stages[0].text("status"), stages[0].number("violation")), ("relaxed", 0.0));
    assert!(stages[1].number("violation") > 0.3);
}

#[test]
fn a_constraint_that_no_control_can_mend_is_recorded() {
    let desk = Desk::new();
    let settings =
        [&AFFINE[..], &["constraints.cover=booked >= demand", "simulation.data.values.demand=[[105,30]]"]]
            .concat();
    desk.drlcp("run @inventory --out out", &settings).succeeds();
    let first = &desk.rows("out/trajectories.csv")[0];
    assert_eq!((first.text("status"), first.number("violation")), ("relaxed", 5.0));
}

#[test]
fn another_world_keeps_the_plan_and_changes_the_draws() {
    let desk = Desk::new();
    let run = |folder: &str, law: &str| {
        let output =
            desk.drlcp(&format!("run @inventory --out {folder}"), &[&AFFINE[..], &[law]].concat()).succeeds();
        assert_near(desk.rows(&format!("{folder}/summary.csv"))[0].number("planned"), 905.033, 1e-3);
        (column(&desk.rows(&format!("{folder}/trajectories.csv")), "demand"), output)
    };
    assert!(
        run("a", "simulation.laws.demand={kind='discrete',values=[25,95]}")
            .0
            .iter()
            .all(|demand| [25.0, 95.0].contains(demand))
    );
    assert!(
        run("b", "simulation.laws.demand={kind='uniform',min=110,max=120}")
            .0
            .iter()
            .all(|demand| (110.0..=120.0).contains(demand))
    );
    run("c", "simulation.laws.demand={kind='normal',mean=100,sd=5}").1.mentions(&["cuts off 50%"]);
}

#[test]
fn step_gives_the_controls_of_the_closed_loop() {
    let (desk, settings) = (Desk::new(), ["policy.methods=dr", "policy.segments=4", "solver.gap=1e-7"]);
    desk.drlcp(
        "run @inventory --out out",
        &[&settings[..], &["simulation.data.values.demand=[[64,22,95,31]]"]].concat(),
    )
    .succeeds();
    let stages = desk.rows("out/trajectories.csv");
    for seen in 0..=4 {
        desk.write(
            "seen.csv",
            std::iter::once("demand")
                .chain(stages[..seen].iter().map(|row| row.text("demand")))
                .collect::<Vec<_>>()
                .join("\n"),
        );
        let advice = desk.drlcp("step @inventory --seen seen.csv --json", &settings).json();
        assert_eq!((&advice["stages_seen"], &advice["status"]), (&json!(seen), &json!("ok")));
        assert_eq!(
            advice["controls"]["lots"].as_f64(),
            seen.checked_sub(1).map(|stage| stages[stage].number("lots"))
        );
        assert_near(
            advice["controls"]["booked"].as_f64().unwrap_or(-1.0),
            stages.get(seen).map_or(-1.0, |row| row.number("booked")),
            1e-6,
        );
    }
}

#[test]
fn step_starts_from_the_controls_that_were_really_applied() {
    let desk = Desk::new();
    let step = |file: &str| {
        desk.write("seen.csv", file);
        desk.drlcp("step @inventory --seen seen.csv --json", &AFFINE)
    };
    // 10 booked against 55 needs two lots and leaves 15. Affine rules then book up to 100.
    let advice = step("Demand;booked;lots\n55;10;\n").json();
    assert_eq!(
        (&advice["controls"], &advice["states"]),
        (&json!({"booked": 85.0, "lots": 2.0}), &json!({"stock": 15.0}))
    );
    assert_eq!(step("demand,booked,lots\n55,10,3\n").json()["controls"], json!({"booked": 55.0}));
    let short = step("demand,booked\n130,10\n").mentions(&["outside its support"]).json();
    assert_eq!((&short["status"], &short["violation"]), (&json!("relaxed"), &json!(30.0)));
    step("demand,boked\n55,10\n").succeeds().mentions(&["did you mean the control `booked`"]);
    step("demand,lots\n55,0.5\n").fails(2, &["row 2", "integer"]);
    step("demand\n55\n56\n57\n").fails(2, &["more than the horizon"]);
    step("stage,demand\n2,55\n").fails(2, &["expected stage 1"]);
    desk.drlcp("step @seasons", &[]).fails(2, &["--event", "`quiet`"]);
    assert_eq!(
        desk.drlcp("step @seasons --event busy --method affine --json", &[]).json()["controls"]["booked"],
        120.0
    );
}
