//! Measures, the parts of the cost, and the answer with which a report leads.

use crate::rules::SHOP;
use crate::support::{Desk, assert_near, column};

// Under `up_to`, the two simulations order 4, 3, 6 and 4, 6, 0. They lose 0, 2, 0 and 0, 0, 3, and
// end their stages with 3, 0, 1 and 0, 6, 0.
const RIVAL: [&str; 2] =
    ["rules.never={ ordered = 0, lost = 'max(0, demand - stock)' }", "policy.methods=['never', 'up_to']"];
/// Student's t at 97.5%, with one degree of freedom.
const T: f64 = 12.706_204_7;

#[test]
fn measures_have_the_values_worked_out_by_hand() {
    let desk = Desk::with(SHOP);
    let measures = [
        ("fill_rate", "1 - sum(lost) / sum(demand)", [1.0 - 2.0 / 16.0, 1.0 - 3.0 / 15.0]),
        ("orders", "sum(if(ordered > 0, 1, 0))", [3.0, 2.0]),
        ("noise", "sum(if(ordered + 1e-9 > 0, 1, 0))", [3.0, 2.0]),
        ("peak", "max(demand)", [8.0, 9.0]),
        ("fullest", "max(next(stock)) + min(stock)", [3.0, 6.0]),
        ("last", "stock + previous(ordered)", [7.0, 0.0]),
        ("swing", "max(abs(ordered - previous(ordered)))", [4.0, 6.0]),
        ("spread", "sum(abs(demand - sum(demand) / horizon))", [16.0 / 3.0, 10.0]),
        ("unit_cost", "cost / sum(demand)", [48.0 / 16.0, 53.0 / 15.0]),
    ];
    let settings = measures.map(|(name, text, _)| format!("measures.{name}={text}"));
    desk.drlcp("run s.toml --out out", &settings.each_ref().map(String::as_str)).succeeds();
    let (rows, summary) = (desk.rows("out/simulations.csv"), &desk.rows("out/summary.csv")[0]);
    for (name, _, [first, second]) in measures {
        assert_near(rows[0].number(name), first, 1e-12);
        assert_near(rows[1].number(name), second, 1e-12);
        let (mean, error) = ((first + second) / 2.0, (first - second).abs() / 2.0);
        assert_near(summary.number(name), mean, 1e-12);
        assert_near(summary.number(&format!("{name}.ci_high")), mean + T * error, 1e-5);
    }
}

#[test]
fn measures_are_compared_in_pairs() {
    let desk = Desk::with(SHOP);
    desk.drlcp("run s.toml --out out", &[RIVAL[0], RIVAL[1], "measures.short=sum(lost)"]).succeeds();
    // With no orders, 14 and 13 are lost.
    let row = &desk.rows("out/comparisons.csv")[0];
    assert_eq!(row.number("short.mean_difference"), -11.0);
    assert_near(row.number("short.ci_low"), -11.0 - T, 1e-5);
}

#[test]
fn a_measure_without_a_value_is_empty_and_announced() {
    let desk = Desk::with(SHOP);
    let output = desk.drlcp("run s.toml --out out", &["measures.ratio=1 / min(demand)"]).succeeds();
    output.mentions(&["`ratio` has a division by zero", "first in simulation 2"]);
    assert_eq!(desk.rows("out/simulations.csv")[1].text("ratio"), "");
    assert_eq!(desk.rows("out/summary.csv")[0].number("ratio"), 1.0 / 3.0);
    for (setting, mention) in [
        ("measures.m=demand", "put it inside `sum"),
        ("measures.m=max(ordered, 0)", "put it inside `sum"),
        ("measures.mean=1", "clashes with a column"),
        ("cost.stage={ final = 'lost' }", "choose another name"),
        ("cost.stage={}", "is empty"),
        ("cost.stage={ a = '-abs(lost)' }", "not convex"),
    ] {
        desk.drlcp("check s.toml", &[setting]).fails(2, &[mention]);
    }
}

#[test]
fn the_parts_are_discounted_and_add_up_to_the_cost() {
    let desk = Desk::with(SHOP);
    let common = ["cost.discount=0.5", "cost.final=-4 * stock", "policy.methods=['up_to', 'affine']"];
    let parts = "cost.stage={ ordering = '2 * ordered', shortage = '9 * lost', holding = 'next(stock)' }";
    desk.drlcp("run s.toml --out whole", &common).succeeds();
    desk.drlcp("run s.toml --out parts", &[&common[..], &[parts]].concat()).succeeds();
    let (rows, names) = (
        desk.rows("parts/simulations.csv"),
        ["cost.ordering", "cost.shortage", "cost.holding", "cost.final"],
    );
    assert_eq!(column(&rows, "cost"), column(&desk.rows("whole/simulations.csv"), "cost"));
    assert_eq!(names.map(|name| rows[0].number(name)), [7.0, 4.5, 1.625, -0.5]);
    for (row, total) in rows
        .iter()
        .map(|row| (row, "cost"))
        .chain(desk.rows("parts/summary.csv").iter().map(|row| (row, "mean")))
    {
        assert_near(names.iter().map(|name| row.number(name)).sum(), row.number(total), 1e-9);
    }
    assert!(desk.read("parts/report.html").contains("Where the cost comes from"));
}

#[test]
fn the_report_leads_with_the_saving_against_the_rule() {
    let desk = Desk::new();
    desk.drlcp("run @lot-sizing --out out", &["measures.set_ups=sum(set_up)"]).succeeds();
    // Four set-ups cost 2000, and the Wagner-Whitin optimum is 1380 with two.
    let report = desk.read("out/report.html");
    let headline =
        report.find("affine saves 620.0, or 31%, against lot_for_lot (95% interval 620.0 to 620.0)").unwrap();
    let effect = report.find("<td>set_ups</td><td>4.000</td><td>2.000</td><td>-2.000</td>").unwrap();
    assert!(headline < effect && effect < report.find("<h2>").unwrap());
}

#[test]
fn the_names_of_rules_measures_and_parts_stay_text() {
    let desk = Desk::with(SHOP);
    let settings = [
        "rules.\"=<b>\"={ ordered = 0, lost = 'demand' }",
        "policy.methods=['=<b>', 'up_to']",
        "measures.\"@<b>\"=sum(lost)",
        "cost.stage={ '\"><b>' = 'lost' }",
    ];
    desk.drlcp("run s.toml --out out", &settings).succeeds();
    let row = &desk.rows("out/summary.csv")[0];
    assert_eq!((row.text("method"), row.number("'@<b>")), ("'=<b>", 15.5));
    for file in ["out/report.html", "out/costs.svg", "out/trajectories.svg"] {
        assert!(!desk.read(file).contains("<b>") && desk.read(file).contains("&lt;b"), "{file}");
    }
}

/// A unit more at each of 200 stages costs 200 more, with no spread.
#[test]
fn one_unbroken_backtest_of_rules_has_a_saving_with_an_interval() {
    let desk = Desk::with(
        "horizon = 200\ncontrols.bought.min = 0\ndisturbances.demand = { min = 0, max = 9 }\ncost.stage = 'bought'\n\
         data = { file = 'd.csv', layout = 'series', rows = [1, 20], period = 1 }\nsimulation.data.rows = [21, 220]\n\
         rules = { exact.bought = 'demand', spare.bought = 'demand + 1' }\npolicy.methods = ['spare', 'exact']\n",
    );
    let rows: String = (0..220).map(|row| format!("{}\n", row * 7 % 10)).collect();
    desk.write("d.csv", format!("demand\n{rows}"));
    let printed = desk.drlcp("run s.toml --out out", &[]).succeeds().stdout;
    assert!(
        printed.contains("exact saves 200.0, or 18.2%, against spare (95% interval 200.0 to 200.0)"),
        "{printed}"
    );
    assert!(desk.read("out/report.html").contains("Cost over time"));
}
