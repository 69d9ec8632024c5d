//! Dates in the results of a replay, and what is made of one unbroken path.

use crate::support::{Desk, Row, assert_near, column};

const SCENARIO: &str = "horizon = 28\ndisturbances.demand = { min = 0, max = 40 }\n\
    controls.time = { min = 0, timing = 'before' }\ncost.stage = 'time + 4 * max(demand - time, 0)'\n\
    ambiguity.radius = 0\npolicy = { methods = ['nominal', 'hindsight'], lookahead = 1 }\n\
    data = { file = 'd.csv', time = 'when', rows = [1, 28], period = 7 }\nsimulation.data.rows = [29, 56]\n";

fn desk(times: impl Iterator<Item = String>) -> Desk {
    let desk = Desk::with(SCENARIO);
    let rows: String = times.zip(0..).map(|(time, row)| format!("{time},{}\n", row * row % 31)).collect();
    desk.write("d.csv", format!("when,demand\n{rows}"));
    desk
}

/// From the 1st of February 2025.
fn days() -> impl Iterator<Item = String> {
    (0..56).map(|day| format!("2025-{:02}-{:02}", 2 + day / 28, 1 + day % 28))
}

fn texts<'a>(rows: &'a [Row], name: &str) -> Vec<&'a str> {
    rows.iter().map(|row| row.text(name)).collect()
}

#[test]
fn every_stage_has_the_time_of_its_row() {
    let months = (0..56).map(|month| format!("{}-{:02}-01", 2020 + month / 12, 1 + month % 12));
    let half_hours = (0..56).map(|half| {
        format!("2025-01-{:02}T{:02}:{:02}:00+01:00", 6 + half / 48, half % 48 / 2, 30 * (half % 2))
    });
    // The 3rd of March 2025 is a Monday.
    let start = jiff::civil::date(2025, 3, 3);
    let working_days = (0..56).map(|day| (start + jiff::Span::new().days(day / 5 * 7 + day % 5)).to_string());
    for times in [Vec::from_iter(days()), months.collect(), half_hours.collect(), working_days.collect()] {
        let desk = desk(times.iter().cloned());
        let output = desk.drlcp("run s.toml --out out", &["data.period=4"]).succeeds();
        assert_eq!(texts(&desk.rows("out/trajectories.csv"), "stage.time"), [&times[28..]; 2].concat());
        let simulation = &desk.rows("out/simulations.csv")[0];
        assert_eq!([simulation.text("time.first"), simulation.text("time.last")], [&times[28], &times[55]]);
        assert!(output.stdout.contains(&format!("from {} to {}", times[28], times[55])), "{}", output.stdout);
    }
}

#[test]
fn windows_keep_their_dates_past_a_gap_and_undated_results_have_no_such_columns() {
    let desk = desk(days());
    desk.write("d.csv", desk.read("d.csv").replace("2025-03-09,25", "2025-03-09,NA"));
    desk.drlcp("run s.toml --out out", &["horizon=7", "data.missing=skip", "policy.methods=nominal"])
        .succeeds();
    let simulations = desk.rows("out/simulations.csv");
    assert_eq!(texts(&simulations, "time.first"), ["2025-03-01", "2025-03-15", "2025-03-22"]);
    assert_eq!(texts(&simulations, "time.last"), ["2025-03-07", "2025-03-21", "2025-03-28"]);

    desk.drlcp("run s.toml --out plain", &["data.time=false", "data.missing=zero"]).succeeds();
    assert!(!desk.read("plain/trajectories.csv").contains("stage.time"));
    assert!(!desk.read("plain/simulations.csv").contains("time.first"));
}

/// Four weeks make four batches, and the table has t = 3.182446 for 3 degrees of freedom.
#[test]
fn one_path_has_an_interval_from_its_weeks_even_if_no_trajectory_is_kept() {
    let desk = desk(days());
    let output = desk.drlcp("run s.toml --out out", &[]).succeeds();
    let costs = column(&desk.rows("out/trajectories.csv"), "cost");
    let week = |week: usize| (7 * week..7 * week + 7).map(|day| costs[28 + day] - costs[day]).sum::<f64>();
    let total: f64 = (0..4).map(week).sum();
    let variance = (0..4).map(|each| (week(each) - total / 4.0).powi(2)).sum::<f64>() / 3.0;
    let (comparison, half) = (&desk.rows("out/comparisons.csv")[0], 3.182_446 * (4.0 * variance).sqrt());
    assert!(half > 1.0 && output.stdout.contains("4 batches"));
    assert_near(comparison.number("ci_low"), total - half, 1e-3);
    assert_near(comparison.number("ci_high"), total + half, 1e-3);

    desk.drlcp("run s.toml --out bare", &["simulation.keep_trajectories=0"]).succeeds();
    assert_eq!(desk.read("bare/comparisons.csv"), desk.read("out/comparisons.csv"));
    assert_eq!(desk.read("bare/costs.svg"), desk.read("out/costs.svg"));

    let short =
        desk.drlcp("run s.toml --out short", &["horizon=7", "simulation.data.rows=[29,35]"]).succeeds();
    assert_eq!(desk.rows("short/comparisons.csv")[0].text("ci_low"), "");
    assert!(short.stdout.contains("only if it has 16 stages"));
}

#[test]
fn shards_carry_the_dates_the_interval_and_the_plots() {
    let desk = desk(days());
    desk.drlcp("run s.toml --out whole", &[]).succeeds();
    for shard in [1, 2] {
        desk.drlcp(&format!("run s.toml --shard {shard}/2 --out s{shard}"), &[]).succeeds();
    }
    std::fs::remove_file(desk.path("d.csv")).unwrap();
    desk.drlcp("merge s1 s2 --out merged", &[]).succeeds();
    desk.assert_same_results("whole", "merged");
    let plot = desk.read("merged/trajectories.svg");
    assert!(plot == desk.read("whole/trajectories.svg"));
    for part in ["10 Mar", "within the band", "Control time"] {
        assert!(plot.contains(part), "{part}");
    }
}

/// The band comes from 28 days that are all 10, and the replay has 10 on 21 of its 28 days. The 20s
/// are in the last week, so no band has learnt from them.
#[test]
fn the_band_is_drawn_as_it_was_before_each_stage() {
    let desk = Desk::with(SCENARIO);
    let rows = days().zip(0..).map(|(day, row)| format!("{day},{}\n", if row < 49 { 10 } else { 20 }));
    desk.write("d.csv", format!("when,demand\n{}", String::from_iter(rows)));
    desk.drlcp("run s.toml --out out", &[]).succeeds();
    assert!(desk.read("out/trajectories.svg").contains("demand, 75% within the band"));
}

#[test]
fn the_report_of_a_long_backtest_is_no_larger_than_that_of_a_short_one() {
    let start = jiff::civil::date(2025, 1, 1).at(0, 0, 0, 0);
    let desk = desk((0..2_500).map(|hour| (start + jiff::Span::new().hours(hour)).to_string()));
    let size = |horizon: usize| {
        let own = [format!("horizon={horizon}"), format!("simulation.data.rows=[29,{}]", 28 + horizon)];
        desk.drlcp("run s.toml --out out --force", &[&own[0], &own[1], "data.recent=4"]).succeeds();
        desk.read("out/report.html").len()
    };
    assert!(size(2_400) < size(200) * 11 / 10);
}

/// Of the cost above `hindsight` that planning on the forecast alone has, `dr` saves more than half.
#[test]
fn the_scenario_of_init_decides_well() {
    let desk = Desk::new();
    desk.drlcp("init shop", &[]).succeeds();
    let methods = "policy={methods=['auto','planner','nominal','hindsight'],lookahead=3}";
    let settings = [methods, "disturbances.demand.forecast=smoothing"];
    assert_eq!(desk.drlcp("run shop/scenario.toml --out plain", &[]).succeeds().stderr, "");
    desk.drlcp("run shop/scenario.toml --out out", &settings).succeeds();
    let summary =
        Vec::from_iter(["plain", "out"].iter().flat_map(|run| desk.rows(&format!("{run}/summary.csv"))));
    let cost = |method: &str| summary.iter().find(|row| row.text("method") == method).unwrap().number("mean");
    assert!(cost("auto") - cost("hindsight") < 0.5 * (cost("nominal") - cost("hindsight")));
    assert!(cost("auto") < cost("planner"));
    let advice = desk.drlcp("step shop/scenario.toml --seen shop/seen.csv --json", &[]).json();
    assert_eq!(advice["control_times"]["ordered"], "2025-10-01");
}
