//! Rows that are laid on the stages' own calendar: `data.step`, `kind` and `data.closed`.

use jiff::ToSpan;
use jiff::civil::{Date, date};

use crate::series::{assert_reads, assert_refused, read, replay};
use crate::support::{Desk, assert_near, column};

const MONDAY: Date = date(2025, 3, 3);
pub const NEWSVENDOR: &str = "controls.made = { min = 0, timing = 'before' }\ndisturbances.demand.min = 0\n\
    cost.stage = 'max(made - demand, 3 * (demand - made))'\nambiguity.radius = 0\n\
    policy = { methods = 'nominal', lookahead = 1 }\n";

/// The rows that `rows` gives for each of the days from Monday, 3 March 2025.
fn daily(days: usize, rows: impl Fn(Date) -> String) -> String {
    format!("date,demand\n{}", String::from_iter(MONDAY.series(1.day()).take(days).map(rows)))
}

#[test]
fn sales_are_added_up_by_the_day_or_the_week() {
    let dated = daily(21, |day| format!("{day},3\n{day},5\n{day},4\n"));
    let stamped = daily(21, |day| format!("{day} 09:{:02},3\n{day} 12:42:07,5\n{day} 17:05,4\n", day.day()));
    for file in [dated, stamped] {
        assert_reads(&file, "step = '1 day'", &[12.0; 21], &[]);
        assert_reads(&file, "step = '1 week'", &[84.0; 3], &[]);
        assert_reads(&file, "step = '1 week'\ncolumns.demand.kind = 'level'", &[4.0; 3], &[]);
        let warnings = read(&file, 3, "").unwrap().1;
        assert!(warnings.contains("data.step") && !warnings.contains("delete"), "{warnings}");
    }
}

#[test]
fn a_stage_with_no_sale_is_a_gap_and_a_day_within_one_is_not() {
    let file = "date,demand\n2025-03-03,1\n2025-03-03,2\n2025-03-05,4\n2025-03-13,8\n2025-03-23,16\n";
    assert_refused(file, "step = '1 day'", &["2025-03-04", "data.missing", "data.closed"]);
    assert_reads(file, "step = '1 day'\nmissing = 'zero'\nrows = [1, 3]", &[3.0, 0.0, 4.0], &["with 0"]);
    assert_reads(file, "step = '1 week'", &[7.0, 8.0, 16.0], &[]);
}

#[test]
fn sales_that_happen_to_be_evenly_spaced_are_still_single_days() {
    let keys = "step = '1 day'\nmissing = 'zero'\ndates = [2025-03-03, 2025-03-23]";
    for sells in [|day: Date| day.day() % 3 == 0, |day: Date| [1, 4].contains(&(day.day() % 7))] {
        let file = daily(21, |day| if sells(day) { format!("{day},6\n") } else { String::new() });
        let expected = MONDAY.series(1.day()).take(21).map(|day| if sells(day) { 6.0 } else { 0.0 });
        assert_reads(&file, keys, &Vec::from_iter(expected), &["with 0"]);
    }
}

#[test]
fn a_missing_row_among_regular_ones_is_a_gap() {
    let hours = |day| String::from_iter((0..24).map(|hour| format!("{day} {hour:02}:00,{hour}\n")));
    let file = daily(3, hours).replace("2025-03-04 07:00,7\n", "");
    assert_refused(&file, "step = '1 day'", &["2025-03-04", "missing"]);
    assert_reads(&file, "step = '1 day'\nmissing = 'interpolate'", &[276.0; 3], &["filled 1"]);
    let twice = daily(3, hours).replace("04 07:00,7\n", "04 07:00,7\n2025-03-04 07:00,7\n");
    assert_reads(&twice, "step = '1 day'", &[276.0, 283.0, 276.0], &["rows 33 and 34 have the same time"]);
}

#[test]
fn a_stage_that_the_rows_only_partly_cover_is_left_out() {
    let file = daily(30, |day| format!("{day},1\n")).replace("2025-03-03,1\n", "");
    assert_reads(&file, "step = '1 week'", &[7.0; 3], &["starts at 2025-03-03", "starts at 2025-03-31"]);
    assert_reads(&file, "step = '1 week'\ndates = [2025-03-04, 2025-03-24]", &[7.0; 3], &[]);
    let months = daily(120, |day| format!("{day},1\n"));
    assert_reads(&months, "step = '1 month'\ndates = ['2025-04', '2025-06']", &[30.0, 31.0, 30.0], &[]);
}

#[test]
fn a_long_row_is_spread_over_the_open_stages() {
    let weeks = "week,demand\n2025-W10,14\n2025-W11,42\n2025-W12,7\n";
    let days = [[2.0; 7], [6.0; 7], [1.0; 7]].concat();
    let near = |keys: &str, expected: &[f64]| {
        let values = read(weeks, 1, keys).unwrap().0;
        assert_eq!(values.len(), expected.len());
        values.iter().zip(expected).for_each(|(&value, &expected)| assert_near(value, expected, 1e-12));
    };
    near("step = '1 day'", &days);
    near("step = '1 day'\nclosed = [2025-03-12]", &[&[2.0; 7][..], &[7.0; 6], &[1.0; 7]].concat());
    near("step = '1 day'\ncolumns.demand.kind = 'level'", &[[14.0; 7], [42.0; 7], [7.0; 7]].concat());
}

#[test]
fn a_meter_is_differenced_before_it_is_added_up() {
    let file = daily(22, |day| format!("{},{}\n", day.yesterday().unwrap(), 100 + 2 * day.day_of_year()));
    assert_reads(&file, "step = '1 week'\ncolumns.demand.difference = true", &[14.0; 3], &["only part"]);
}

/// Hourly prices of 1, 2 and 3 under a load of 1 in each quarter hour.
#[test]
fn an_hourly_tariff_is_held_beside_a_quarter_hour_load() {
    let desk = Desk::with(
        "horizon = 12\ninputs.price = {}\ncontrols.bought.min = 0\ndisturbances.load = { min = 0, max = 9 }\n\
         constraints.met = 'bought >= load'\ncost.stage = 'price * bought'\nambiguity.radius = inf\npolicy.methods = 'affine'\n\
         [simulation.data]\nfile = 'load.csv'\ncolumns.price.file = 'price.csv'",
    );
    let quarters =
        (0..12).map(|quarter| format!("2025-06-02 {:02}:{:02},1\n", quarter / 4, quarter % 4 * 15));
    desk.write("load.csv", format!("time,load\n{}", String::from_iter(quarters)));
    desk.write("price.csv", "time,price\n2025-06-02 00:00,1\n2025-06-02 01:00,2\n2025-06-02 02:00,3\n");
    for missing in ["error", "interpolate"] {
        desk.drlcp("run s.toml", &[&format!("simulation.data.missing={missing}")])
            .fails(2, &["every 15 minutes", "every hour", "data.step = \"15 minutes\""]);
    }
    let cost = |settings: &[&str]| {
        desk.drlcp("run s.toml --out out --force", settings).succeeds();
        desk.rows("out/summary.csv")[0].number("mean")
    };
    assert_near(cost(&["simulation.data.step=15 minutes"]), 24.0, 1e-6);
    assert_near(cost(&["simulation.data.step=1 hour", "horizon=3"]), 24.0, 1e-6);
    assert_near(
        cost(&["simulation.data.step=15 minutes", "simulation.data.columns.price.kind=amount"]),
        6.0,
        1e-6,
    );
}

#[test]
fn a_joined_amount_is_divided_among_all_its_stages() {
    let desk = Desk::new();
    desk.write("d.csv", "date,other\n2025-03-06,1\n2025-03-07,1\n2025-03-10,1\n");
    desk.write("e.csv", "week,demand\n2025-W10,10\n2025-W11,20\n");
    let values = replay(&desk, 3, "step = '1 day'\ncolumns.demand.file = 'e.csv'").unwrap().0;
    // The stages are working days, five to the week.
    assert_eq!(values, [2.0, 2.0, 4.0]);
}

#[test]
fn days_with_no_sale_at_either_end_count_as_far_as_dates_says() {
    let file = "date,demand\n2025-03-04,5\n2025-03-06,7\n2025-03-07,1\n";
    let keys = "missing = 'zero'\ndates = [2025-03-03, 2025-03-08]";
    assert_reads(file, keys, &[0.0, 5.0, 0.0, 7.0, 1.0, 0.0], &["filled 3"]);
    assert_reads(
        file,
        "missing = 'zero'\ndates = [2025, 2025]",
        &[5.0, 0.0, 7.0],
        &["reaches past", "add a row with 0"],
    );
    assert_refused(file, "dates = [2025-03-06, 2025-03-09]", &["2 stages, from 2025-03-06 to 2025-03-07"]);
}

/// Demand is ten times the weekday's number. Good Friday and Easter Monday are in the replay.
#[test]
fn the_day_after_a_holiday_keeps_its_weekday() {
    let holidays = [date(2025, 3, 12), date(2025, 4, 18), date(2025, 4, 21)];
    let desk = Desk::with(&format!(
        "horizon = 13\n{NEWSVENDOR}rules.listed.made = 'usual'\nparameters.usual = [10, 20, 30, 40, 50]\n\
         simulation.data.dates = [2025-04-14, 2025-05-02]\n\
         [data]\nfile = 'd.csv'\nperiod = 5\ndates = [2025-03-03, 2025-04-11]\n\
         closed = [2025-03-12, [2025-04-18, 2025-04-21]]"
    ));
    let file = daily(61, |day| match day.weekday().to_monday_one_offset() {
        weekday @ ..=5 if !holidays.contains(&day) => format!("{day},{}\n", 10 * weekday),
        _ => String::new(),
    });
    desk.write("d.csv", &file);
    desk.drlcp("run s.toml", &["data.closed=[]"]).fails(2, &["2025-03-12", "data.closed"]);
    for settings in [
        &["policy.methods=['nominal','dr','listed']"][..],
        &["policy.methods=['dr','scenario']", "policy.lookahead=3", "disturbances.demand.range=stage"],
        &["disturbances.demand.forecast=smoothing"],
        // Several windows, none of which learns from its own stages.
        &["horizon=4", "policy.methods=['nominal','dr','listed']", "policy.lookahead=2"],
    ] {
        desk.drlcp("run s.toml --out out --force", settings).succeeds();
        let stages = desk.rows("out/trajectories.csv");
        assert!(stages.iter().all(|stage| !["2025-04-18", "2025-04-21"].contains(&stage.text("stage.time"))));
        assert!(stages.iter().any(|stage| stage.text("stage.time") == "2025-04-23"));
        assert!(column(&stages, "cost").iter().all(|&cost| cost < 1e-3), "{settings:?}");
    }
    desk.write("seen.csv", &file[..file.find("2025-04-22").unwrap()]);
    let advice = desk.drlcp("step s.toml --seen seen.csv", &[]).succeeds().stdout;
    assert!(advice.contains("20      5  2025-04-22"), "{advice}");
    desk.drlcp("tune s.toml --out tuned", &["tune={budget=2,lookahead=1,tail=0}", "policy.methods='dr'"])
        .succeeds();
}

#[test]
fn rows_on_closed_dates_are_named_unless_they_are_zero() {
    let file = daily(4, |day| format!("{day},{}\n", day.day()));
    assert_reads(&file, "closed = [2025-03-04]", &[3.0, 5.0, 6.0], &["left out 1 row", "row 3"]);
    assert_reads(&file.replace("04,4", "04,0"), "closed = '2025-03-04'", &[3.0, 5.0, 6.0], &[]);
}

#[test]
fn bad_calendar_keys_are_refused() {
    let file = daily(3, |day| format!("{day},1\n"));
    for step in ["'0 days'", "'-1 day'", "'7 hours'", "'1 fortnight'", "'1 month 2 days'", "5"] {
        assert_refused(&file, &format!("step = {step}"), &["15 minutes"]);
    }
    assert_refused(&file, "step = '1 month'", &["one whole stage"]);
    assert_refused(&file, "zone = 'Europe/Berln'", &["Europe/Berlin"]);
    assert_refused(&file, "closed = ['Easter']", &["a date"]);
    assert_refused(&file, "columns.demand.kind = 'sum'", &["amount", "level"]);
}

/// A shop that is closed on Sundays, with three weeks of training data. The rule gives the weekday's number.
fn shop(keys: &str) -> (Desk, String) {
    let desk = Desk::with(&format!(
        "horizon = 40\n{NEWSVENDOR}states.stock = {{ initial = 0, next = 'stock + made - demand' }}\n\
         rules.weekday.made = 'day'\nparameters.day = [1, 2, 3, 4, 5, 6]\n[data]\nfile = 'd.csv'\n{keys}"
    ));
    let sales = |day: Date| match day.weekday().to_monday_one_offset() {
        7 => String::new(),
        _ => format!("{day} 09:10,2,\n{day} 15:47,3,\n"),
    };
    desk.write("d.csv", daily(21, sales).replace(",\n", "\n"));
    (desk, daily(35, sales).replacen("demand", "demand,stock", 1))
}

#[test]
fn a_seen_file_keeps_the_weekdays_if_it_starts_late_or_has_a_stray_sunday() {
    let (desk, export) = shop("step = '1 day'\nperiod = 6");
    let step = |seen: &str, settings: &[&str]| {
        desk.write("seen.csv", seen);
        desk.drlcp("step s.toml --seen seen.csv --method weekday --json", settings)
    };
    let late = format!("date,demand,stock\n{}", &export[export.find("2025-03-27").unwrap()..]);
    assert_eq!(step(&late, &[]).mentions(&["3 stages after 2025-03-24"]).json()["controls"]["made"], 1.0);
    let stray = format!("{export}2025-03-30 10:00,4,\n");
    step(&stray, &[]).fails(2, &["row 62", "data.closed"]);
    let advice = step(&stray, &["data.closed=[2025-03-30]"]).mentions(&["left out 1 row"]).json();
    assert_eq!(
        (&advice["controls"]["made"], &advice["control_times"]["made"]),
        (&1.0.into(), &"2025-04-07".into())
    );
}

#[test]
fn a_count_after_the_weeks_last_sale_ends_the_week() {
    let (desk, export) = shop("step = '1 week'\nperiod = 1\nmissing = 'zero'");
    let step = |count: &str, mentions: &[&str]| {
        desk.write("seen.csv", format!("{export}{count},,50\n"));
        let advice = desk.drlcp("step s.toml --seen seen.csv --json", &[]).mentions(mentions).json();
        assert_eq!((&advice["stages_seen"], &advice["states"]["stock"]), (&2.into(), &50.0.into()));
    };
    step("2025-04-05 19:00", &[]);
    step("2025-04-04 19:00", &["row 62", "2 rows after it"]);
}
