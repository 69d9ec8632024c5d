//! Dated series and exports as they come. Demand repeats 10, 20, 30 unless a test says otherwise.

use drlcp::{Error, Scenario};
use proptest::prelude::*;

use crate::properties::seeded;
use crate::support::{Desk, assert_near};

const SCENARIO: &str = "horizon = 3\ncontrols.order = { min = 0, timing = 'before' }\ndisturbances.demand = {}\n\
                        cost.stage = 'max(order - demand, 3 * (demand - order))'\nambiguity.radius = 0\n\
                        policy.methods = 'affine'\n";
const CYCLES: [f64; 6] = [10.0, 20.0, 30.0, 10.0, 20.0, 30.0];
const DAYS: &str = "2025-03-03|2025-03-04|2025-03-05|2025-03-06|2025-03-07|2025-03-08";

/// A file with a row for each of the times, which are parted by `|`.
fn export(times: &str) -> String {
    let rows = times.split('|').zip(CYCLES.iter().cycle()).map(|(time, demand)| format!("{time};{demand}\n"));
    format!("Date;demand\n{}", String::from_iter(rows))
}

fn newest_first(file: &str) -> String {
    let mut lines: Vec<&str> = file.lines().collect();
    lines[1..].reverse();
    lines.join("\n")
}

/// The replayed numbers and the warnings. `keys` are those of the data table, as TOML.
pub fn replay(desk: &Desk, horizon: usize, keys: &str) -> Result<(Vec<f64>, String), Error> {
    let model = SCENARIO.replace("{}", "{ min = 0, max = 1e6 }").replace("= 3\n", &format!("= {horizon}\n"));
    desk.write("s.toml", format!("{model}[simulation.data]\nfile = 'd.csv'\nlayout = 'series'\n{keys}"));
    let scenario = Scenario::load(desk.path("s.toml"), &[])?;
    Ok((
        scenario.trajectories(usize::MAX)?.iter().flatten().copied().collect(),
        scenario.warnings().join("\n"),
    ))
}

pub fn read(file: &str, horizon: usize, keys: &str) -> Result<(Vec<f64>, String), Error> {
    let desk = Desk::new();
    desk.write("d.csv", file);
    replay(&desk, horizon, keys)
}

/// No `mentions` stand for no warning at all.
#[track_caller]
pub fn assert_reads(file: &str, keys: &str, expected: &[f64], mentions: &[&str]) {
    let (values, warnings) = read(file, 3, keys).unwrap_or_else(|error| panic!("{error}\n{file}"));
    assert_eq!(values, expected, "{warnings}\n{file}");
    assert!(
        warnings.is_empty() == mentions.is_empty() && mentions.iter().all(|word| warnings.contains(word)),
        "{warnings}\n{file}"
    );
}

#[track_caller]
pub fn assert_refused(file: &str, keys: &str, mentions: &[&str]) {
    let message = read(file, 3, keys).unwrap_err().to_string();
    assert!(mentions.iter().all(|word| message.contains(word)), "{message}");
}

#[test]
fn regular_times_in_any_form_are_put_in_order() {
    for times in [
        DAYS,
        "28/02/2025|01/03/2025|02/03/2025|03/03/2025|04/03/2025|05/03/2025",
        "2/28/25|3/1/25|3/2/25|3/3/25|3/4/25|3/5/25",
        "01.03.25|02.03.25|03.03.25|04.03.25|05.03.25|06.03.25",
        "01/10/2024|01/11/2024|01/12/2024|01/01/2025|01/02/2025|01/03/2025",
        "30 Dec 2024|31 Dec 2024|1 Jan 2025|2 Jan 2025|3 Jan 2025|4 Jan 2025",
        "45719|45720|45721|45722|45723|45724",
        "lun. 7 avr. 2025|mar. 8 avr. 2025|mer. 9 avr. 2025|jeu. 10 avr. 2025|ven. 11 avr. 2025|sam. 12 avr. 2025",
        "lun 3 mar 2025|mar 4 mar 2025|mié 5 mar 2025|jue 6 mar 2025|vie 7 mar 2025|sáb 8 mar 2025",
        "999561600|999648000|999734400|999820800|999907200|999993600",
        "936403200000|936489600000|936576000000|936662400000|936748800000|936835200000",
        "1899849600|1899936000|1900022400|1900108800|1900195200|1900281600",
        "2025030322|2025030323|2025030400|2025030401|2025030402|2025030403",
        "202511|202512|202513|202514|202515|202516",
        "Oct-24|Nov-24|Dec-24|Jan-25|Feb-25|Mar-25",
        "2024-11-30|2024-12-31|2025-01-31|2025-02-28|2025-03-31|2025-04-30",
        "2024-Q3|2024-Q4|2025-Q1|2025-Q2|2025-Q3|2025-Q4",
        "2020-W51|2020-W52|2020-W53|2021-W01|2021-W02|2021-W03",
        "2025-04-07|2025-04-14|2025-04-22|2025-04-28|2025-05-05|2025-05-12",
        "2019|2020|2021|2022|2023|2024",
        "2025-03-03 22:30|2025-03-03 23:00|2025-03-03 23:30|2025-03-03 24:00|2025-03-04 00:30|2025-03-04 01:00",
        "2025-03-05|2025-03-06|2025-03-07|2025-03-10|2025-03-11|2025-03-12",
        "2025-03-03 09:00|2025-03-03 10:00|2025-03-04 09:00|2025-03-04 10:00|2025-03-05 09:00|2025-03-05 10:00",
    ] {
        for keys in ["", "time = 'Date'"] {
            assert_reads(&export(times), keys, &CYCLES, &[]);
            assert_reads(&newest_first(&export(times)), keys, &CYCLES, &["put in time order"]);
        }
    }
    let file = newest_first(&export(DAYS));
    assert_reads(&file, "time = false", &[30.0, 20.0, 10.0, 30.0, 20.0, 10.0], &[]);
    assert_reads(&file, "rows = [2, 4]", &[20.0, 30.0, 10.0], &["rows` counts them"]);
}

#[test]
fn a_time_may_be_spread_over_columns() {
    let months = "year,month,demand\n2025,1,30\n2024,12,20\n2024,11,10\n";
    assert_reads(months, "", &CYCLES[..3], &["time order"]);
    let hours = "Date,Hour,demand\n2025-03-04,1,30\n2025-03-03,24,20\n2025-03-03,23,10\n";
    assert_reads(hours, "time = ['Date', 'Hour']", &CYCLES[..3], &["time order"]);
    let clock = "Date,Time,demand\n2025-03-03,7:00,30\n2025-03-03,6:30,20\n2025-03-03,6:00,10\n";
    assert_reads(clock, "", &CYCLES[..3], &["time order"]);
}

/// ISO week 1 of 2025 starts on 2024-12-30, and its second quarter on 2025-04-01.
#[test]
fn a_header_says_whether_a_number_is_a_week_or_a_quarter() {
    let (weeks, quarters) = ("dates = [2024-12-23, 2025-01-06]", "dates = [2024-10-01, 2025-04-01]");
    for (header, times, keys) in [
        ("year,week", ["2025,2", "2025,1", "2024,52"], weeks),
        ("year,week", ["2025.0,2.0", "2025.0,1.0", "2024.0,52.0"], weeks),
        ("week", ["202502.0", "202501.0", "202452.0"], weeks),
        ("KW,Jahr", ["2,25", "1,25", "52,24"], weeks),
        ("Fiscal Year,Month,WeekNo", ["2025,1,W02", "2025,1,W01", "2024,12,W52"], weeks),
        ("week", ["202502", "202501", "202452"], weeks),
        ("year_week", ["2025-02", "2025-01", "2024-52"], weeks),
        ("Semaine", ["02/2025", "01/2025", "52/2024"], weeks),
        ("Week starting", ["45663", "45656", "45649"], weeks),
        ("year,quarter", ["2025,2", "2025,1", "2024,4"], quarters),
        ("quarter", ["20252", "20251", "20244"], quarters),
    ] {
        let file = format!("{header},demand\n{},30\n{},20\n{},10\n", times[0], times[1], times[2]);
        assert_reads(&file, keys, &CYCLES[..3], &["time order"]);
    }
    let foreign = "a,b,demand\n2025,14,30\n2025,13,20\n2025,12,10\n";
    assert_reads(
        foreign,
        "time = ['a', 'b']\ndates = [2025-03-17, 2025-03-31]",
        &CYCLES[..3],
        &["time order"],
    );
    assert_reads(
        "date,demand\nfre 2025-03-07,30\ntors 2025-03-06,20\nons 2025-03-05,10\n",
        "",
        &[30.0, 20.0, 10.0],
        &["not a date"],
    );
    let named = "year,week,demand\n2025,2,30\n2025,1,20\n2024,52,10\n";
    assert_reads(named, &format!("time = ['week', 'year']\n{weeks}"), &CYCLES[..3], &["time order"]);
    assert_reads("week,demand\n3,30\n2,20\n1,10\n", "", &[30.0, 20.0, 10.0], &["`week` counts down"]);
}

#[test]
fn spaces_part_cells_except_in_quotes() {
    let quoted = "time shop demand\n\"2025-03-03 02:00\" \"A 1\" 30\n\"2025-03-03 01:00\"  20\n\"2025-03-03 00:00\" \"A 1\" 10\n";
    assert_reads(quoted, "", &CYCLES[..3], &["time order"]);
    let padded = "shop   demand\n\"A 1\"  10\n5\"     20\nB      30\n";
    assert_reads(padded, "", &CYCLES[..3], &[]);
}

#[test]
fn day_and_month_that_could_be_either_are_asked_for() {
    let file = export("01/03/2025|02/03/2025|03/03/2025|04/03/2025|05/03/2025|06/03/2025");
    assert_reads(&file, "", &CYCLES, &["row 2", "date_order"]);
    let dates = "dates = [2025-03-02, 2025-03-04]";
    assert_refused(&file, dates, &["row 2", "\"day-first\"` if it means 2025-03-01", "2025-01-03"]);
    assert_reads(&file, &format!("{dates}\ndate_order = 'day-first'"), &[20.0, 30.0, 10.0], &[]);
    assert_refused(&export("13/03/2025|03/14/2025|15/03/2025"), "time = 1", &["row 3", "`03/14/2025`"]);
}

#[test]
fn dates_pick_rows_to_the_end_of_the_last_day_or_month() {
    let file = export("2025-02-26|2025-02-27|2025-02-28|2025-03-01|2025-03-02|2025-03-03");
    assert_reads(&file, "dates = ['2025-02-26', '2025-02']", &CYCLES[..3], &[]);
    assert_reads(&file, "dates = ['2025-03', '2025-03']", &CYCLES[..3], &["reaches past", "to 2025-03-03"]);
    assert_refused(&file, "dates = [2024, 2024]", &["picks no row", "from 2025-02-26"]);
    assert_refused(&file, "dates = [2025, 2025]\nrows = [1, 3]", &["only one of"]);
    assert_refused("demand\n1\n2\n3\n", "dates = [2025, 2025]", &["needs a column of dates"]);
}

#[test]
fn a_date_without_a_row_is_named_and_then_missing() {
    let file = export(DAYS).replace("2025-03-04;20\n", "");
    assert_reads(&file, "", &[10.0, 30.0, 10.0], &["row 3", "no row for 2025-03-04", "data.missing"]);
    assert_refused(&file, "time = 'Date'", &["2025-03-04 (between rows 2 and 3)", "data.missing"]);
    assert_reads(&file, "missing = 'skip'", &CYCLES[..3], &["skipped 1 trajectory"]);
    assert_reads(&file, "missing = 'interpolate'", &CYCLES, &["filled 1 missing value"]);
    assert_reads(&file, "missing = 'zero'", &[10.0, 0.0, 30.0, 10.0, 20.0, 30.0], &["with 0"]);
    let no_tuesdays = export("2025-03-03|2025-03-05|2025-03-06|2025-03-07|2025-03-10|2025-03-12");
    assert_reads(&no_tuesdays, "", &CYCLES, &["no row is on a Tuesday"]);
    // The rows after those that are picked may be the future.
    let file = export(DAYS).replace("05;30", "05;");
    assert_refused(&file, "missing = 'interpolate'\nrows = [1, 3]", &["row 4", "on each side"]);
}

#[test]
fn repeated_and_irregular_times_are_named() {
    let rows =
        export(DAYS).lines().skip(1).map(|row| format!("{row};bread\n{row}0;milk\n")).collect::<String>();
    let file = format!("Date;demand;Product\n{rows}");
    assert_refused(
        &file,
        "time = 'Date'",
        &["row 3", "also the time of row 2", "where = { \"Product\" = \"bread\" }"],
    );
    assert!(read(&file, 3, "").unwrap().1.contains("data.where"));
    assert_reads(&file, "where.Product = 'Bread'", &CYCLES, &[]);
    assert_reads(&file, "columns.demand.where.Product = 'milk'\nrows = [1, 3]", &[100.0, 200.0, 300.0], &[]);
    let respelt = file.replacen("bread", "Bread.", 1);
    assert_reads(
        &respelt,
        "where.Product = 'bread'\nrows = [3, 5]",
        &CYCLES[..3],
        &["row 2", "`Bread.` is spelt otherwise"],
    );
    assert_refused(&file, "where.Product = 'braed'", &["did you mean `bread`"]);
    let file = export(
        "2025-03-03 01:00|2025-03-03 02:00|2025-03-03 03:00|2025-03-03 03:20|2025-03-03 04:00|2025-03-03 05:00",
    );
    assert_refused(&file, "time = 'Date'", &["row 5", "out of step", "every hour", "time = false"]);
    assert_reads(&file, "", &CYCLES, &["row 5", "as they stand"]);
}

/// Demand is the local hour, and 1 more in the second of two hours that are both 02:00.
#[test]
fn stages_keep_to_the_local_clock() {
    let hours = Vec::from_iter((0..24).map(f64::from));
    for (winter, summer) in [("+01:00", "+02:00"), ("", "")] {
        let rows = |date: &str, hours: std::ops::Range<usize>, offset: &str, more: usize| {
            String::from_iter(hours.map(|hour| format!("{date}T{hour:02}:00:00{offset},{}\n", hour + more)))
        };
        let spring = format!(
            "t,demand\n{}{}",
            rows("2025-03-30", 0..2, winter, 0),
            rows("2025-03-30", 3..24, summer, 0)
        );
        let (values, warnings) = read(&spring, 24, "time = 't'").unwrap();
        assert!(values == hours && warnings.contains("row 4: the clocks change"), "{warnings}");
        let day = "2025-10-26";
        let autumn = format!(
            "t,demand\n{}{}{}",
            rows(day, 0..3, summer, 0),
            rows(day, 2..3, winter, 1),
            rows(day, 3..24, winter, 0)
        );
        assert_eq!(read(&autumn, 24, "").unwrap().0, [&hours[..2], &[2.5], &hours[3..]].concat());
        if !winter.is_empty() {
            // Five hours have no place in the day, so they are five hours that pass.
            assert_eq!(read(&spring, 5, "rows = [1, 5]"), Ok((vec![0.0, 1.0, 3.0, 4.0, 5.0], String::new())));
        }
    }
}

#[test]
fn totals_units_and_remarks_are_left_out() {
    let file = export(DAYS);
    for (old, new) in [
        ("demand\n", "demand\nGrand Total;120\n"),
        ("demand\n", "demand\nday;kWh\n"),
        ("05;30\n", "05;30\nWeek 10 total;60\n"),
        ("08;30\n", "08;30\nAverage;20\nSource: the till\n"),
    ] {
        assert_reads(&file.replace(old, new), "", &CYCLES, &["left out", "starting with row"]);
    }
    assert_reads(&file.replace("demand\n", "demand\nTotal;120\n"), "rows = [2, 7]", &CYCLES, &[]);
    assert_refused(&format!("{file};120\n"), "time = 'Date'", &["row 8", "no date"]);
    let undated = export("Mo|Tu|We|Th|Fr|Sa");
    assert_refused(&undated.replace("demand\n", "demand\nTotal;120\n"), "", &["row 2", "rows = [2, 7]"]);
    assert_reads(&undated.replace("demand\n", "demand\n;[kWh]\n"), "", &CYCLES, &["row 2"]);
    assert_reads(&undated.replace(";30\n", ";30\nSubtotal;60\n"), "", &CYCLES, &["left out 2 rows"]);
}

#[test]
fn an_empty_row_is_a_spacer_or_with_missing_a_gap() {
    let file = "day,demand\n1,10\n,\n3,30\n4,10\n5,20\n6,30\n";
    assert_reads(file, "", &[10.0, 30.0, 10.0], &["row 3", "data.missing"]);
    assert_reads(file, "missing = 'interpolate'", &CYCLES, &["row 3"]);
}

#[test]
fn codes_for_missing_are_suspected_and_can_be_listed() {
    let with = |cell: &str| export(DAYS).replace("07;20", &format!("07;{cell}"));
    assert!(
        read(&with("-999"), 3, "").unwrap().1.contains("row 6, column `demand`: -999 is read as a number")
    );
    assert_refused(&with("n/e"), "missing = 'skip'", &["row 6", "missing_values"]);
    for cell in ["-999", "-999,0", "N/E"] {
        assert_reads(
            &with(cell),
            "missing = 'interpolate'\nmissing_values = [-999, 'n/e']",
            &CYCLES,
            &["row 6"],
        );
    }
}

#[test]
fn a_comma_in_a_number_without_quotes_is_found() {
    let file = "Date,demand,Note\n2025-03-03,10,\n2025-03-04,1,200,\n2025-03-05,30,\n";
    assert_refused(file, "", &["row 3", "`1,200`", "thousands"]);
    assert_reads(file, "thousands = ','", &[10.0, 1200.0, 30.0], &[]);
    assert_reads("n,demand\n1,10\n2,200,\n3,30\n", "", &[10.0, 200.0, 30.0], &[]);
}

#[test]
fn columns_go_by_number_without_a_header() {
    let file = "2025-03-03 00:00,1,2\n2025-03-04 00:00,2,3\n2025-03-05 00:00,3,4\n";
    assert_reads(file, "columns.demand = 2", &[1.0, 2.0, 3.0], &[]);
    assert_reads(file, "columns.demand = '3'", &[2.0, 3.0, 4.0], &[]);
    assert_refused(file, "", &["no header", "its number"]);
    assert_reads(export(DAYS).split_once('\n').unwrap().1, "", &CYCLES, &[]);
}

#[test]
fn a_meter_gives_differences() {
    let file = "demand\n18010.1\n18030.3\n18060.3\n18070.3\n18090.3\n18120.3\n18130.3\n18150.3\n18180.3\n";
    let keys = "columns.demand.difference = true\n";
    assert!(read(file, 3, "").unwrap().1.contains("difference = true"));
    assert_reads(file, keys, &CYCLES, &["first window is left out"]);
    assert_reads(file, &format!("{keys}rows = [2, 4]"), &[20.2, 30.0, 10.0], &[]);
    // The two stages share the 50 that the meter moved.
    let gap = file.replace("18090.3", "NA");
    assert_reads(
        &gap,
        &format!("{keys}rows = [4, 6]\nmissing = 'interpolate'"),
        &[10.0, 25.0, 25.0],
        &["row 6"],
    );
    assert_refused(&file.replace("18180.3", "30"), keys, &["row 10", "falls"]);
}

#[test]
fn another_file_is_joined_by_time_or_by_row() {
    let desk = Desk::new();
    desk.write("d.csv", export(DAYS).replace("demand", "other"));
    let keys = "rows = [1, 3]\ncolumns.demand = { file = 'e.csv', column = 'sold' }";
    desk.write("e.csv", "day,sold\n5 March 2025,3\n4 March 2025,2\n3 March 2025,1\n2 March 2025,0\n");
    assert_eq!(replay(&desk, 3, keys), Ok((vec![1.0, 2.0, 3.0], String::new())));
    desk.write("e.csv", "sold\n4\n5\n6\n7\n");
    let (values, warnings) = replay(&desk, 3, keys).unwrap();
    assert!(values == [4.0, 5.0, 6.0] && warnings.contains("row by row"));
    for (file, mention) in [
        ("day,sold\n2025-03-03,1\n2025-03-05,3\n2025-03-06,3\n", "e.csv, 2025-03-04"),
        ("day,sold\n2025-03-03 00:00,1\n2025-03-03 01:00,3\n", "every hour"),
    ] {
        desk.write("e.csv", file);
        assert!(replay(&desk, 3, keys).unwrap_err().to_string().contains(mention), "{file}");
    }
}

fn backtest(keys: &str) -> Desk {
    let desk = Desk::with(&format!("{SCENARIO}[data]\nfile = 'd.csv'\nlayout = 'series'\n{keys}"));
    desk.write("d.csv", export(&format!("{DAYS}|2025-03-09|2025-03-10|2025-03-11|2025-03-12|2025-03-13")));
    desk
}

/// Ordering 10, 20, 30 against 20, 30, 10 costs 3 × 10 + 3 × 10 + 20.
#[test]
fn a_replay_keeps_the_phase_of_the_training_series() {
    let desk = backtest("rows = [1, 7]\n[simulation.data]\ndates = [2025-03-10, 2025-03-12]");
    desk.drlcp("run s.toml --out shifted", &[]).succeeds().mentions(&[
        "row 9",
        "out of phase",
        "data.period",
    ]);
    assert_near(desk.rows("shifted/summary.csv")[0].number("mean"), 80.0, 1e-6);
    desk.drlcp("run s.toml --out kept", &["data.period=3", "disturbances.demand.max=[20,30,10]"]).succeeds();
    assert_near(desk.rows("kept/summary.csv")[0].number("mean"), 0.0, 1e-6);
}

#[test]
fn windows_that_start_the_states_again_are_named() {
    let desk = backtest("rows = [1, 3]\n[simulation.data]\nrows = [4, 9]");
    desk.drlcp("check s.toml", &["states.stock={initial=4,next='stock+order-demand'}"])
        .succeeds()
        .mentions(&["row 8", "`horizon = 6` and `data.period = 3`"]);
}

/// The readings 10, 30, 60, 70, 90, 120 give the amounts 20, 30, and then 10, 20, 30.
#[test]
fn a_column_that_gains_a_key_keeps_its_name() {
    let desk = backtest("columns.demand = 'Meter'");
    desk.write("d.csv", "Meter\n10\n30\n60\n70\n90\n120\n");
    let model = desk.drlcp("check s.toml", &["data.columns.demand.difference=true"]).succeeds().stdout;
    assert!(model.contains("[10, 20, 30]"), "{model}");
}

#[test]
fn a_seen_file_may_be_the_whole_export() {
    let desk = backtest("dates = [2025-03-03, 2025-03-08]\nperiod = 3");
    let days = export(&format!("{DAYS}|2025-03-09|2025-03-10"));
    desk.write("seen.csv", newest_first(&format!("{days}2025-03-11;\n")));
    let advice =
        desk.drlcp("step s.toml --seen seen.csv --json", &[]).mentions(&["stage 1 is 2025-03-09"]).json();
    assert_eq!(advice["stages_seen"], 2);
    assert_near(advice["controls"]["order"].as_f64().unwrap(), 30.0, 1e-6);
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn any_dated_file_gives_finite_numbers_or_a_message(
        body in "((2025-(03-(2[89]|3[01])|10-2[56])( 0[0-4]:[03]0(\\+0[12]:00)?)?|0[1-3]/0[1-3]/2[45]|2025-(0[1-4]|Q[1-4]|W0[1-3])|Total|[0-9]{5}|),([0-9]{1,3}|-999|1,200|x|)\n){0,9}",
        keys in prop::sample::subsequence(
            vec!["time = 1", "missing = 'interpolate'", "dates = [2025, 2025]", "thousands = ','", "columns.demand.difference = true", "columns.demand.file = 'd.csv'"],
            0..4,
        ),
        horizon in 1..4_usize,
    ) {
        match read(&format!("Date,demand\n{body}"), horizon, &keys.join("\n")) {
            Ok((values, _)) => prop_assert!(values.len() % horizon == 0 && values.iter().all(|value| value.is_finite())),
            Err(error) => prop_assert!(matches!(error, Error::Input(_)), "{error}"),
        }
    }
}
