//! Controllers that learn from a series: what they may see, and what they make of it.

use jiff::ToSpan;
use jiff::civil::date;

use crate::support::{Desk, Row, assert_near, column};

const TRAINING: usize = 70;
const HORIZON: usize = 12;
const NEWSVENDOR: &str = "horizon = 12\ninputs.plan = {}\ncontrols.ordered = { min = 0, timing = 'before' }\n\
    disturbances.demand.min = 0\ncost.stage = 'max(ordered - demand, 3 * (demand - ordered)) + 0 * plan'\n\
    ambiguity.radius = 0\npolicy = { lookahead = 1, breakpoints = 'quantile' }\n\
    data = { file = 'd.csv', layout = 'series', rows = [1, 70], period = 1 }\nsimulation.data.rows = [71, 82]\n";
const STORE: [&str; 6] = [
    "states.stock={initial=0,next='stock + ordered + 10 * crates - demand'}",
    "controls.crates={type='integer',min=0,max=2}",
    "cost.stage=max(next(stock), -4 * next(stock)) + 7 * crates + 0.001 * plan * ordered",
    "policy.tail=1",
    "policy.segments=2",
    "policy.integers=relaxed",
];
/// Each way to learn.
const LEARNERS: [&[&str]; 6] = [
    &["data.period=7"],
    &["data.recent=9"],
    &["disturbances.demand.forecast=smoothing", "ambiguity.radius=1"],
    &["disturbances.demand.forecast=smoothing", "data.recent=5", "data.period=7"],
    &["disturbances.demand.forecast=autoregressive"],
    &["disturbances.demand.forecast=plan", "data.recent=15"],
];

fn day(stage: usize) -> String {
    (date(2025, 1, 1) + (stage as i64).days()).to_string()
}

fn plan(stage: usize) -> f64 {
    (40 + stage + [0, 5, 9, 2, 14, 25, 1][stage % 7]) as f64
}

fn demand(stage: usize) -> f64 {
    plan(stage) + (stage * stage * 37 % 101) as f64 / 8.0 - 6.0
}

/// NaN is an empty cell.
fn export(stages: usize, time: impl Fn(usize) -> String, demand: impl Fn(usize) -> f64) -> String {
    let row = |stage| format!("{},{},{}\n", time(stage), demand(stage), plan(stage)).replace("NaN", "");
    format!("date,demand,plan\n{}", String::from_iter((0..stages).map(row)))
}

fn desk(demand: impl Fn(usize) -> f64) -> Desk {
    let desk = Desk::with(NEWSVENDOR);
    desk.write("d.csv", export(TRAINING + HORIZON, day, demand));
    desk
}

#[track_caller]
fn backtest(desk: &Desk, settings: &[&str]) -> Vec<Row> {
    desk.drlcp("run s.toml --out out --force --threads 1", settings).succeeds();
    desk.rows("out/trajectories.csv")
}

#[test]
fn no_control_moves_when_its_future_changes() {
    for (place, learner) in LEARNERS.into_iter().enumerate() {
        let settings =
            [&STORE, learner, &["policy.methods=['dr','rw','affine','nominal','scenario']"]].concat();
        let (original, seen) = (backtest(&desk(demand), &settings), [0, 3, 7][place % 3]);
        let changed =
            |stage| if stage < TRAINING + seen { demand(stage) } else { 3.0 * demand(stage) + 50.0 };
        let mut moved = 0;
        for (ours, theirs) in original.iter().zip(backtest(&desk(changed), &settings)) {
            // The next stage's order is placed before its demand is seen.
            for (control, last) in [("crates", seen), ("ordered", seen + 1)] {
                let is_same = ours.text(control) == theirs.text(control);
                assert!(is_same || ours.number("stage") > last as f64, "{learner:?}: {:?}", ours.0);
                moved += usize::from(!is_same);
            }
        }
        assert!(moved >= 5, "{learner:?}");
    }
}

/// With costs of 1 and 3, the best order against five samples is the fourth smallest.
#[test]
fn each_method_orders_from_the_latest_errors_those_replayed_included() {
    for (forecast, center) in [("none", (|_| 0.0) as fn(usize) -> f64), ("plan", plan)] {
        let forecast = format!("disturbances.demand.forecast={forecast}");
        let settings = [
            &forecast,
            "data.recent=5",
            "ambiguity.lifted_radius=same",
            "policy.methods=['dr','rw','affine','nominal','scenario']",
        ];
        let rows = backtest(&desk(demand), &settings);
        assert_eq!(rows.len(), 5 * HORIZON);
        for row in rows {
            let now = TRAINING + row.number("stage") as usize - 1;
            let mut errors: Vec<f64> = (now - 5..now).map(|stage| demand(stage) - center(stage)).collect();
            errors.sort_by(f64::total_cmp);
            let error =
                if row.text("method") == "nominal" { errors.iter().sum::<f64>() / 5.0 } else { errors[3] };
            assert_near(row.number("ordered"), center(now) + error, 1e-5);
        }
    }
}

/// The largest of the last five demands can pass the day's plan, which then stands in for it.
#[test]
fn an_input_can_bound_a_disturbance() {
    let settings = [
        "disturbances.demand.max=plan + 2",
        "data.recent=5",
        "cost.stage=max(ordered - demand, 9 * (demand - ordered))",
    ];
    for (now, row) in (TRAINING..).zip(backtest(&desk(demand), &settings)) {
        let largest = (now - 5..now).map(demand).fold(0.0, f64::max);
        assert_near(row.number("ordered"), largest.min(plan(now) + 2.0), 1e-6);
        assert_eq!(row.number("demand"), demand(now));
    }
}

/// Past 3/4 of 70 + k samples are the k high ones once k > 23.3.
#[test]
fn a_backtest_learns_with_no_key_and_says_what_left_the_support() {
    let desk = Desk::with(NEWSVENDOR);
    desk.write("d.csv", export(100, day, |stage| if stage < TRAINING { 10.0 } else { 90.0 }));
    desk.drlcp("run s.toml --out out", &["horizon=30", "simulation.data.rows=[71,100]"])
        .succeeds()
        .mentions(&["outside the support"]);
    for (stage, row) in desk.rows("out/trajectories.csv").iter().enumerate() {
        assert_near(row.number("ordered"), if stage < 24 { 10.0 } else { 90.0 }, 1e-6);
        assert_eq!(row.number("demand"), 90.0);
    }
}

#[test]
fn each_replayed_window_learns_from_the_days_before_it() {
    let (desk, forecast) = (desk(demand), "disturbances.demand.forecast=smoothing");
    let whole = column(&backtest(&desk, &[forecast]), "ordered");
    let windows = backtest(&desk, &[forecast, "horizon=4"]);
    assert_eq!(windows[11].text("simulation"), "3");
    column(&windows, "ordered").iter().zip(whole).for_each(|(&own, whole)| assert_near(own, whole, 1e-6));
}

#[test]
fn step_gives_the_backtests_control_with_its_date() {
    for learner in LEARNERS {
        let (desk, settings) = (desk(demand), [&STORE, learner].concat());
        let rows = backtest(&desk, &settings);
        for seen in [0, 5, 11] {
            let applied = |stage: usize| match stage.checked_sub(TRAINING) {
                Some(stage) => format!(
                    "{},{}",
                    rows[stage].text("ordered"),
                    if stage + 1 < seen { rows[stage].text("crates") } else { "" }
                ),
                None => ",".into(),
            };
            let row = |stage| format!("{},{},{}\n", day(stage), demand(stage), applied(stage));
            desk.write(
                "applied.csv",
                format!("date,demand,ordered,crates\n{}", String::from_iter((0..TRAINING + seen).map(row))),
            );
            desk.write("plain.csv", export(TRAINING + seen, day, demand));
            for file in ["applied.csv", "plain.csv"] {
                let advice = desk.drlcp(&format!("step s.toml --seen {file} --json"), &settings).json();
                assert_eq!(
                    advice["controls"]["ordered"],
                    rows[seen].number("ordered"),
                    "{learner:?} {seen} {file}"
                );
                assert_eq!(advice["control_times"]["ordered"], day(TRAINING + seen));
            }
        }
    }
}

#[test]
fn step_knows_a_whole_export_without_dates_by_its_values() {
    let (desk, settings) = (Desk::with(NEWSVENDOR), ["disturbances.demand.forecast=smoothing"]);
    let undated = |stages| export(stages, |_| "shop".into(), demand).replace("date,", "site,");
    desk.write("d.csv", undated(TRAINING + HORIZON));
    desk.write("seen.csv", undated(TRAINING + 4));
    let advice = desk.drlcp("step s.toml --seen seen.csv --json", &settings).json();
    assert_eq!(advice["controls"]["ordered"], backtest(&desk, &settings)[4].number("ordered"));
}

/// A forecaster that has found the distribution has errors of 0, and so orders exactly the demand.
#[test]
fn monthly_and_half_hourly_series_are_followed_exactly() {
    let month = |stage: usize| (date(2010, 1, 1) + (stage as i64).months()).to_string();
    let half_hour =
        |stage: usize| (date(2025, 1, 6).at(0, 0, 0, 0) + (30 * stage as i64).minutes()).to_string();
    type Clock<'a> = &'a dyn Fn(usize) -> String;
    let cases: [(Clock, usize, usize); 2] = [(&month, 12, 140), (&half_hour, 48, 400)];
    for ((time, season, rows), forecast) in
        cases.into_iter().flat_map(|case| [(case, "smoothing"), (case, "autoregressive")])
    {
        let desk = Desk::with(NEWSVENDOR);
        desk.write(
            "d.csv",
            export(rows + HORIZON, time, |stage| (stage + (stage % season).pow(2) * 7 % 61) as f64),
        );
        let spans = [
            format!("data.rows=[1,{rows}]"),
            format!("simulation.data.rows=[{},{}]", rows + 1, rows + HORIZON),
        ];
        let settings =
            [&spans[0], &spans[1], &format!("disturbances.demand.forecast={forecast}"), "data.recent=10"];
        backtest(&desk, &settings)
            .iter()
            .for_each(|row| assert_near(row.number("ordered"), row.number("demand"), 1e-3));
    }
}

#[test]
fn constant_series_zeros_gaps_and_short_histories_run() {
    for forecast in ["disturbances.demand.forecast=smoothing", "disturbances.demand.forecast=autoregressive"]
    {
        for level in [0.0, 8.0] {
            let with_gaps = desk(|stage| if [0, 30, 31, 68].contains(&stage) { f64::NAN } else { level });
            assert_eq!(
                column(&backtest(&with_gaps, &[forecast, "data.missing=skip"]), "ordered"),
                [level; HORIZON]
            );
            assert_eq!(
                column(&backtest(&desk(|_| level), &[forecast, "data.rows=[69,70]"]), "ordered"),
                [level; HORIZON]
            );
        }
        let sparse = backtest(&desk(|stage| if stage * stage % 11 == 3 { 5.0 } else { 0.0 }), &[forecast]);
        assert!(column(&sparse, "ordered").iter().all(|order| (0.0..=10.0).contains(order)));
        desk(demand).drlcp("run s.toml --out out", &[forecast, "data.rows=[70,70]"]).fails(2, &["too short"]);
    }
}

#[test]
fn what_cannot_be_learnt_from_is_refused() {
    let (desk, forecast) = (desk(demand), "disturbances.demand.forecast=smoothing");
    let cases: [(&[&str], &str); 5] = [
        (&["disturbances.demand.forecast=smothing"], "smoothing"),
        (&[forecast, "data.rows=[1,75]"], "starts before the training rows end"),
        (&["data.recent=0"], "data.recent"),
        (&["data.recent=3", "simulation.training_sets=2"], "training_sets"),
        (&["tune.forecast=['none','plna']"], "plan"),
    ];
    for (settings, cause) in cases {
        desk.drlcp("check s.toml", settings).fails(2, &[cause]);
    }
}

/// Without a forecast every order trails the trend. The held-out span must not matter.
#[test]
fn tune_chooses_a_forecaster_from_the_training_span_alone() {
    let tune = |desk: &Desk| {
        desk.drlcp("tune s.toml --out tuned --threads 1", &["tune.budget=3"]).succeeds();
        ["tuned.toml", "tune.csv", "forecasters.csv"].map(|file| desk.read(&format!("tuned/{file}")))
    };
    let (ours, theirs) = (desk(demand), desk(|stage| if stage < TRAINING { demand(stage) } else { 1.0 }));
    assert_eq!(tune(&ours), tune(&theirs));
    let compared = ours.rows("tuned/forecasters.csv");
    assert_eq!(
        Vec::from_iter(compared.iter().map(|row| row.text("forecast"))),
        ["none", "smoothing", "autoregressive"]
    );
    let chosen = compared.iter().find(|row| row.number("chosen") == 1.0).unwrap().text("forecast");
    assert!(chosen != "none" && ours.read("tuned/tuned.toml").contains(&format!("forecast = \"{chosen}\"")));
    ours.drlcp("run tuned/tuned.toml --out after", &[]).succeeds();
    let before: f64 = column(&backtest(&ours, &[]), "cost").iter().sum();
    assert!(ours.rows("after/summary.csv")[0].number("mean") < before / 2.0);
}
