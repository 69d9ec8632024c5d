//! Comparisons, plots and the report.

use crate::support::{Desk, assert_near, column};

#[test]
fn comparisons_are_paired() {
    let desk = Desk::new();
    desk.drlcp("run @lost-sales --simulations 10 --out out", &["policy.methods=['affine','nominal']"])
        .succeeds();
    let costs = column(&desk.rows("out/simulations.csv"), "cost");
    let differences: Vec<f64> = (0..10).map(|index| costs[10 + index] - costs[index]).collect();
    let mean = differences.iter().sum::<f64>() / 10.0;
    let error = (differences.iter().map(|difference| (difference - mean).powi(2)).sum::<f64>() / 90.0).sqrt();
    let row = &desk.rows("out/comparisons.csv")[0];
    assert_eq!((row.text("method"), row.text("baseline_method")), ("nominal", "affine"));
    assert_near(row.number("mean_difference"), mean, 1e-9);
    assert_near(row.number("ci_high"), mean + 2.262_157 * error, 1e-4);
}

#[test]
fn fresh_training_sets_show_how_often_the_plan_held() {
    let desk = Desk::new();
    let run = |radius: &str| {
        let settings = [
            "data.samples=3",
            "policy.methods=dr",
            "policy.segments=2",
            "simulation.training_sets=12",
            &format!("ambiguity.radius={radius}"),
        ];
        desk.drlcp(&format!("run @newsvendor --simulations 2000 --out {radius}"), &settings).succeeds();
        let (sets, summary) =
            (desk.rows(&format!("{radius}/training_sets.csv")), desk.rows(&format!("{radius}/summary.csv")));
        // Buying the least demand has a certain cost, which equals its plan but for rounding.
        let held = sets.iter().filter(|set| set.number("mean") <= set.number("planned") + 1e-9).count();
        assert_eq!((sets.len(), summary.len()), (12, 1));
        assert_near(summary[0].number("planned_held"), held as f64 / 12.0, 1e-12);
        (held, summary[0].number("training_sd"))
    };
    // A plan for the worst case always holds. One that trusts three samples often does not.
    let (trusting, careful) = (run("0"), run("inf"));
    assert!(trusting.0 < 12 && trusting.1 > 0.0);
    assert_eq!(careful, (12, 0.0));
}

#[test]
fn plots_cope_with_one_simulation_no_variance_negative_costs_and_twenty_series() {
    let desk = Desk::new();
    let twenty = format!("policy.segments={:?}", (1..=20).collect::<Vec<_>>());
    let runs = [
        ("@newsvendor --simulations 1", "name=one"),
        ("@lot-sizing", "cost.stage=0"),
        ("@newsvendor", &twenty),
        ("@newsvendor", "simulation.keep_trajectories=0"),
    ];
    for (index, (scenario, setting)) in runs.into_iter().enumerate() {
        desk.drlcp(&format!("run {scenario} --out {index}"), &[setting]).succeeds();
        assert!(std::fs::read(desk.path(&format!("{index}/costs.png"))).unwrap().starts_with(b"\x89PNG"));
        for file in ["costs.svg", "trajectories.svg", "summary.csv"] {
            assert!(!desk.read(&format!("{index}/{file}")).contains("NaN"), "{index}/{file}");
        }
    }
    assert_eq!(desk.rows("0/summary.csv")[0].text("sd"), "");
    assert_eq!(desk.rows("2/comparisons.csv").len(), 21 * 20 / 2);
    assert!(desk.rows("3/trajectories.csv").is_empty());
}

#[test]
fn users_text_stays_text() {
    let desk = Desk::new();
    let attack = "<script>alert(1)</script>&";
    let settings = [
        &format!("name={attack}"),
        "events.\"=1+1\".probability=1",
        "sweep.name=['@SUM(A1)', '<b>']",
        "sweep.states.stock.initial=[-5]",
    ];
    desk.drlcp("run @lot-sizing --out swept", &settings[1..]).succeeds();
    let row = &desk.rows("swept/summary.csv")[1];
    assert_eq!(
        ["event", "name", "states.stock.initial"].map(|name| row.text(name)),
        ["'=1+1", "'@SUM(A1)", "-5"]
    );
    desk.drlcp("run @lot-sizing --out named", &settings[..1]).succeeds();
    for file in [
        "named/report.html",
        "named/costs.svg",
        "named/trajectories.svg",
        "swept/report.html",
        "swept/costs.svg",
    ] {
        let text = desk.read(file);
        assert!(!text.contains("<script") && !text.contains("<b>") && text.contains("&lt;"), "{file}");
    }
    desk.drlcp("solve @lot-sizing --out files", &["events.\"../up\".probability=1"]).succeeds();
    assert!(desk.path("files/policy-affine-1-___up.1.json").exists());
}

#[test]
fn the_report_leads_with_the_finding_and_needs_no_network() {
    let desk = Desk::new();
    desk.drlcp("run @inventory --out out", &["policy.segments=4", "policy.methods=['affine','rw','dr']"])
        .succeeds();
    let report = desk.read("out/report.html");
    assert!(
        report.find("dr with 4 segments has the lowest mean cost").unwrap() < report.find("<table").unwrap()
    );
    assert!(!report.contains("http") && report.contains("--set policy.segments=4"));
}
