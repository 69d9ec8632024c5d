//! Means, intervals and counts say what they seem to say.

use crate::support::{Desk, assert_near, column};

const COVER: &str = r#"
controls.bought.min = 0
constraints.cover = "bought >= demand"
cost.stage = "bought"
ambiguity.radius = 0
policy.methods = "affine"
"#;

#[test]
fn replayed_events_are_also_weighed_by_their_probabilities() {
    let event = |name: &str, probability: f64, demand: u32| {
        format!(
            "[events.{name}]\nprobability = {probability}\ndisturbances.demand = {{ min = 0, max = 2000 }}\n\
             data.values.demand = [[{demand}.5]]\nsimulation.data.values.demand = {:?}\n",
            [[demand]; 4]
        )
    };
    let desk =
        Desk::with(&format!("horizon = 1{COVER}{}{}", event("calm", 0.95, 10), event("storm", 0.05, 1000)));
    for (flags, folder) in [("", "all"), ("--simulations 4", "four")] {
        desk.drlcp(&format!("run s.toml {flags} --out {folder}"), &[])
            .succeeds()
            .mentions(&["not their probabilities", "59.5"]);
        let overall = &desk.rows(&format!("{folder}/summary.csv"))[0];
        assert_near(overall.number("mean"), 505.0, 1e-6);
        assert_near(overall.number("weighted_mean"), 0.95 * 10.0 + 0.05 * 1000.0, 1e-6);
    }
    assert_eq!(column(&desk.rows("four/simulations.csv"), "simulation"), [1.0, 2.0, 5.0, 6.0]);
    let even = ["events.calm.probability=0.5", "events.storm.probability=0.5"];
    assert_eq!(desk.drlcp("run s.toml --out even", &even).succeeds().stderr, "");
}

/// 70 rows hold 64 windows of 7, of which 64 / 7 count as independent. Student's t for 8 to 9 degrees
/// of freedom is 2.26 to 2.31, and the spread is corrected by the root of (63 / 64) / (57 / 64).
#[test]
fn intervals_allow_for_windows_that_overlap() {
    let desk = Desk::with(&format!(
        "horizon = 7{COVER}disturbances.demand = {{ min = 0, max = 100 }}\n\
         data = {{ file = 'd.csv', rows = [1, 70] }}\nsimulation.data = {{ rows = [71, 140], stride = 1 }}"
    ));
    desk.write(
        "d.csv",
        (0..140).fold("demand\n".to_string(), |text, day| format!("{text}{}\n", day * day * 37 % 101)),
    );
    let settings = ["policy.methods=['affine','nominal']", "controls.bought.timing=before"];
    desk.drlcp("run s.toml --out out", &settings).succeeds().mentions(&["7 windows as one"]);
    desk.drlcp("run s.toml --out plain", &[]).succeeds();
    let row = &desk.rows("plain/summary.csv")[0];
    let error = row.number("sd") * (63.0_f64 / 57.0).sqrt() / (64.0_f64 / 7.0).sqrt();
    assert_near((row.number("ci_high") - row.number("mean")) / error, 2.285, 0.025);
    let row = &desk.rows("out/comparisons.csv")[0];
    let error = row.number("sd") * (63.0_f64 / 57.0).sqrt() / (64.0_f64 / 7.0).sqrt();
    assert_near(row.number("ci_high") - row.number("mean_difference"), 2.285 * error, 0.025 * error + 1e-9);
}

/// The order covers the support. Only the fold that holds out 100 has a support that ends below it.
#[test]
fn a_fold_takes_its_support_from_its_own_training_samples() {
    let desk = Desk::with(&format!(
        "horizon = 1{COVER}disturbances.demand.margin = 0.5\n\
         data.values.demand = [[10], [12], [11], [13], [9], [12], [10], [100]]"
    ));
    let output =
        desk.drlcp("tune s.toml --out out", &["controls.bought.timing=before", "tune.budget=3"]).succeeds();
    assert_eq!(column(&desk.rows("out/tune.csv"), "violations"), [1.0; 3]);
    assert!(output.stdout.contains("counts as noise"));
    assert!(column(&desk.rows("out/tune.csv"), "noise").iter().all(|&noise| noise > 0.0));
}

/// Windows of 2 rows, 1 apart, in folds of 3. The spike in row 4 is in window 3, of the first fold, and
/// in window 4, of the second. Each of those folds would know it from the other's window.
#[test]
fn a_fold_does_not_train_on_windows_that_overlap_its_own() {
    let desk = Desk::with(&format!(
        "horizon = 2{COVER}disturbances.demand.margin = 0.5\ndata = {{ file = 'd.csv', stride = 1 }}"
    ));
    desk.write("d.csv", "demand\n10\n12\n11\n100\n10\n12\n10\n12\n10\n12\n10\n12\n10\n");
    let settings = ["controls.bought.timing=before", "tune.budget=1"];
    desk.drlcp("tune s.toml --out out", &settings).succeeds();
    assert_eq!(column(&desk.rows("out/tune.csv"), "violations"), [2.0]);
    desk.drlcp("tune s.toml --out few", &["data.rows=[1,4]"]).fails(2, &["overlap", "data.stride"]);
}

/// One sample of 0 or 10, and a mean of at most 1 within a radius of 2: a set fails if it drew 10.
#[test]
fn failed_training_sets_are_counted_and_named() {
    let desk = Desk::with(&format!(
        "horizon = 1{COVER}disturbances.demand = {{ min = 0, max = 10, law = {{ kind = 'discrete', values = [0, 10] }} }}\n\
         data.values.demand = [[0]]\nsimulation.training_sets = 12"
    ));
    desk.drlcp("run s.toml --out free", &[]).succeeds();
    let drew_ten = desk.rows("free/training_sets.csv").into_iter().filter(|row| row.number("planned") > 5.0);
    let sets: Vec<String> = drew_ten.map(|row| row.text("training_set").to_string()).collect();
    assert!((1..12).contains(&sets.len()));
    let named = format!("{} of 12 training sets ({})", sets.len(), sets.join(", "));
    let output = desk
        .drlcp("run s.toml --out out", &["ambiguity.radius=2", "ambiguity.mean.demand.max=1"])
        .fails(2, &[&named]);
    assert!(output.stdout.contains(" of 12") && desk.read("out/report.html").contains(&named));
    assert_eq!(desk.rows("out/summary.csv")[0].number("training_sets_failed"), sets.len() as f64);
}

/// At most 50 can be bought, so a demand of 100 leaves the stock below 0.
#[test]
fn a_violation_names_its_constraint_and_its_method() {
    let desk = Desk::with(
        r#"horizon = 2
        states.stock = { initial = 0, min = 0, next = "stock + order - demand" }
        controls.order = { min = 0, max = 50 }
        disturbances.demand = { min = 20, max = 40 }
        cost.stage = "order"
        ambiguity.radius = inf
        policy.methods = ["affine", "hindsight"]
        simulation.data.values.demand = [[30, 100]]"#,
    );
    let output = desk.drlcp("run s.toml --out out", &[]).succeeds().mentions(&["`states.stock.min`"]);
    assert!(output.stdout.contains("; affine broke a constraint in 1 simulation"), "{}", output.stdout);
    let rows = desk.rows("out/trajectories.csv");
    assert_eq!([0, 1].map(|stage| rows[stage].text("violation.constraint")), ["", "states.stock.min"]);
    assert!(desk.read("out/report.html").contains("states.stock.min"));
    assert!(desk.read("out/summary.csv").lines().next().unwrap().ends_with(",unproven"));
}

#[test]
fn an_infeasibility_is_told_once() {
    let desk = Desk::new();
    for words in ["solve @inventory", "run @inventory"] {
        let output = desk
            .drlcp(words, &["controls.booked.max=5"])
            .fails(3, &["affine; rw, 2 segments", "dr, 8 segments: infeasible"]);
        assert_eq!(output.stderr.matches("error:").count(), 1, "{}", output.stderr);
    }
}
