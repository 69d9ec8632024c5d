//! Published and independently computed optima.

use crate::support::{Desk, Row, assert_near, rows};

fn check_expected(wanted: impl Fn(&Row) -> bool) {
    let (desk, mut checked) = (Desk::new(), 0);
    for row in rows(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/suite/expected.csv"))
        .iter()
        .filter(|row| wanted(row))
    {
        let own = [
            format!("policy.methods={}", row.text("method")),
            format!("policy.segments={}", row.text("segments")),
        ];
        let settings: Vec<&str> =
            row.text("set").split_whitespace().chain(own.iter().map(String::as_str)).collect();
        let answer = &desk.drlcp(&format!("solve @{} --json", row.text("scenario")), &settings).json()[0];
        let (expected, objective, bound) = (
            row.number("objective"),
            answer["objective"].as_f64().unwrap(),
            answer["bound"].as_f64().unwrap(),
        );
        // The expected values are rounded to three or four decimals.
        assert!(bound - 1e-3 <= expected && expected <= objective + 1e-3, "{:?}: {answer}", row.0);
        assert!(
            objective - bound <= 1e-3 * objective.abs() && answer["status"] == "optimal",
            "{:?}: {answer}",
            row.0
        );
        checked += 1;
    }
    assert!(checked > 0);
}

#[test]
fn the_small_scenarios() {
    check_expected(|row| row.text("scenario") != "inventory");
}

#[test]
fn the_inventory_up_to_horizon_8() {
    check_expected(|row| row.text("scenario") == "inventory" && row.text("set") != "horizon=16");
}

#[test]
fn the_inventory_at_horizon_16() {
    check_expected(|row| row.text("set") == "horizon=16");
}

#[test]
fn the_papers_tables_up_to_horizon_4() {
    let desk = Desk::new();
    let published = rows(concat!(env!("CARGO_MANIFEST_DIR"), "/scenarios/paper/published.csv"));
    let tables = [
        ("I", "table-1", &["sweep.horizon=[2,4]"][..], "horizon", "horizon", 16),
        ("II", "table-2", &[], "parameters.lot_count", "lot_count", 8),
    ];
    for (table, scenario, settings, key, column, cells) in tables {
        let answers = desk.drlcp(&format!("solve @paper/{scenario} --json"), settings).json();
        assert_eq!(answers.as_array().unwrap().len(), cells);
        for answer in answers.as_array().unwrap() {
            let is_cell = |row: &&Row| {
                row.text("table") == table
                    && answer[key] == row.number(column)
                    && answer["segments"] == row.number("segments")
            };
            let expected = published.iter().find(is_cell).unwrap().number(answer["method"].as_str().unwrap());
            assert_near(answer["objective"].as_f64().unwrap(), expected, 0.01 * expected);
        }
    }
}

#[test]
fn three_binary_lots_cost_what_one_integer_does() {
    assert_near(Desk::new().objective("@paper/binary-lots", &["policy.segments=4"]), 754.209, 0.76);
}

/// The prototype's values.
#[test]
fn bounded_convex_costs_are_marked_and_above_their_verified_cost() {
    let answers = Desk::new()
        .drlcp(
            "solve @backlog --json",
            &["ambiguity.radius=4", "policy.convex_costs=bounded", "policy.methods=['affine','dr']"],
        )
        .json();
    for (answer, (bounded, exact)) in answers.as_array().unwrap().iter().zip([
        (194.8975, 133.7858),
        (152.2666, 122.4069),
        (133.1948, 116.7077),
    ]) {
        assert_eq!(answer["convex_costs"], "bounded");
        assert_near(answer["objective"].as_f64().unwrap(), bounded, 1e-3 * bounded);
        assert!((exact - 1e-3..bounded).contains(&answer["verified_cost"].as_f64().unwrap()), "{answer}");
    }
}

/// The decomposition's bound must stay under an optimum that the prototype proved, and its policy over it.
#[test]
fn decomposition_brackets_a_known_optimum() {
    let padding = ["controls.spare={type='integer',min=0,max=1}", "constraints.unused='spare <= 0'"];
    // An integer control that is of no use makes the program large enough to be decomposed at once.
    let settings =
        [&["horizon=8", "policy.methods=dr", "policy.segments=8", "solver.gap=0.02"][..], &padding].concat();
    let answer = &Desk::new().drlcp("solve @inventory --json", &settings).json()[0];
    assert!(
        answer["bound"].as_f64().unwrap() <= 1653.278 && 1653.276 <= answer["objective"].as_f64().unwrap(),
        "{answer}"
    );
    assert!(answer["gap"].as_f64().unwrap() <= 0.02);
}
