//! A time with an offset, `Z`, `GMT` or in Unix form is an instant wherever it is compared.

use jiff::tz::TimeZone;
use jiff::{Timestamp, ToSpan, ZonedDateTime};

use crate::calendars::NEWSVENDOR;
use crate::series::{assert_reads, assert_refused, read, replay};
use crate::support::{Desk, assert_near};

type Form = fn(&ZonedDateTime) -> String;

const LOCAL: Form = |time| time.strftime("%Y-%m-%d %H:%M").to_string();
const WITH_OFFSET: Form = |time| time.strftime("%Y-%m-%dT%H:%M:%S%:z").to_string();
const UTC: Form = |time| time.timestamp().to_string();
const INSTANTS: [Form; 7] = [
    |time| time.timestamp().strftime("%d.%m.%Y %H:%M - %d.%m.%Y %H:59 (UTC)").to_string(),
    WITH_OFFSET,
    UTC,
    |time| time.to_string(),
    |time| time.timestamp().strftime("%d %b %Y %H:%M:%S GMT").to_string(),
    |time| time.timestamp().as_millisecond().to_string(),
    |time| WITH_OFFSET(&time.with_time_zone(TimeZone::get("America/New_York").unwrap())),
];

/// Hourly rows in Berlin from the local midnight of `day`. Demand is the local hour.
fn hourly(day: &str, hours: usize, form: Form) -> String {
    let start = day.parse::<jiff::civil::Date>().unwrap().in_tz("Europe/Berlin").unwrap().timestamp();
    let row = |instant: Timestamp| {
        let time = instant.in_tz("Europe/Berlin").unwrap();
        format!("{},{}\n", form(&time), time.hour())
    };
    format!("time,demand\n{}", String::from_iter(start.series(1.hour()).take(hours).map(row)))
}

fn trained(form: Form) -> Desk {
    let desk = Desk::with(&format!(
        "horizon = 24\n{NEWSVENDOR}data = {{ file = 'd.csv', time = 'time', period = 24 }}"
    ));
    desk.write("d.csv", hourly("2025-06-02", 72, form));
    desk
}

#[test]
fn a_seen_file_and_a_replay_may_be_in_any_zone() {
    for (training, settings) in [(WITH_OFFSET, &[][..]), (LOCAL, &["data.zone=Europe/Berlin"])] {
        let desk = trained(training);
        for form in INSTANTS {
            desk.write("seen.csv", hourly("2025-06-05", 7, form));
            let advice = desk.drlcp("step s.toml --seen seen.csv", settings).succeeds();
            assert!(advice.stdout.contains("7      8  2025-06-05T07:00:00+02:00"), "{advice:?}");
            assert!(!advice.stderr.contains("zone"), "{advice:?}");
            desk.write("later.csv", hourly("2025-06-05", 24, form));
            let settings = [settings, &["simulation.data.file=later.csv"]].concat();
            desk.drlcp("run s.toml --out out --force", &settings).succeeds();
            assert_near(desk.rows("out/summary.csv")[0].number("mean"), 0.0, 1e-6);
        }
    }
}

#[test]
fn a_winters_file_keeps_to_its_own_clock_after_a_summers() {
    let desk = trained(WITH_OFFSET);
    let made = |form, settings: &[&str], mentions: &[&str]| {
        desk.write("seen.csv", hourly("2025-12-01", 7, form));
        desk.drlcp("step s.toml --seen seen.csv --json", settings).mentions(mentions).json()["controls"]["made"].clone()
    };
    assert_eq!(made(WITH_OFFSET, &[], &[]), 7.0);
    assert_eq!(made(UTC, &["data.zone=Europe/Berlin"], &[]), 7.0);
    // Nothing says that the clocks of +02:00 go back.
    assert_eq!(made(UTC, &[], &["may have changed", "data.zone"]), 8.0);
}

#[test]
fn files_are_joined_at_the_same_instants() {
    let (desk, hours) = (Desk::new(), Vec::from_iter((0..24).map(f64::from)));
    let keys = "columns.demand.file = 'e.csv'\n";
    for (day, count) in [("2025-06-02", 24), ("2025-10-26", 25), ("2025-03-30", 23)] {
        for form in INSTANTS {
            desk.write("e.csv", hourly(day, count, form));
            desk.write("d.csv", hourly(day, count, WITH_OFFSET).replace("demand", "other"));
            assert_eq!(replay(&desk, 24, keys).unwrap().0, hours);
            desk.write("d.csv", hourly(day, count, LOCAL).replace("demand", "other"));
            assert_eq!(replay(&desk, 24, &format!("{keys}zone = 'Europe/Berlin'")).unwrap().0, hours);
        }
    }
    desk.write("d.csv", hourly("2025-06-02", 24, LOCAL).replace("demand", "other"));
    desk.write("e.csv", hourly("2025-06-01", 72, UTC));
    assert!(replay(&desk, 24, keys).unwrap().1.contains("data.zone"));
    desk.write("e.csv", hourly("2025-06-01", 72, UTC).replace('Z', "").replace("time", "Time (UTC)"));
    assert_eq!(replay(&desk, 24, &format!("{keys}zone = 'Europe/Berlin'")), Ok((hours, String::new())));
}

#[test]
fn dates_are_compared_as_instants() {
    let ends = "dates = ['2025-06-02T04:00:00Z', '2025-06-02T02:00:00-04:00']\n";
    for form in INSTANTS {
        assert_reads(&hourly("2025-06-02", 12, form), ends, &[6.0, 7.0, 8.0], &[]);
    }
    let local = hourly("2025-06-02", 12, LOCAL);
    assert_reads(&local, &format!("{ends}zone = 'Europe/Berlin'"), &[6.0, 7.0, 8.0], &[]);
    assert_reads(
        &local,
        "dates = ['2025-06-02T04:00Z', '2025-06-02T06:00Z']",
        &[4.0, 5.0, 6.0],
        &["data.zone"],
    );
    let ends = "zone = 'Europe/Berlin'\ndates = ['2025-06-02 04:00', '2025-06-02 06:00']";
    assert_reads(&hourly("2025-06-02", 12, UTC), ends, &[4.0, 5.0, 6.0], &[]);
}

/// The hours 0 to 23 add up to 276. The hour that is skipped or repeated is 02:00.
#[test]
fn a_day_has_the_hours_that_its_zone_gives_it() {
    for form in [LOCAL, WITH_OFFSET, UTC] {
        let keys = "step = '1 day'\nzone = 'Europe/Berlin'";
        assert_reads(&hourly("2025-10-25", 73, form), keys, &[276.0, 278.0, 276.0], &[]);
        assert_reads(&hourly("2025-03-29", 71, form), keys, &[276.0, 274.0, 276.0], &[]);
    }
    let standard = "time,demand\n2025-03-30 01:00,1\n2025-03-30 02:00,2\n2025-03-30 03:00,3\n";
    assert_refused(standard, "time = 'time'\nzone = 'Europe/Berlin'", &["row 3", "clocks skip", "+01:00"]);
    assert_reads(standard, "zone = '+01:00'", &[1.0, 2.0, 3.0], &[]);
}

#[test]
fn a_date_that_is_written_as_a_midnight_stays_that_date() {
    let file = "timestamp,demand\n1740960000,1\n1741046400,2\n1741132800,3\n";
    let keys = "zone = 'America/New_York'\ndates = [2025-03-03, 2025-03-05]";
    assert_eq!(read(file, 3, keys), Ok((vec![1.0, 2.0, 3.0], String::new())));
}

/// Each hour takes 1 from the battery's 8, and one must be bought for each hour from a charge of 4 on.
#[test]
fn a_change_of_the_clocks_loses_no_reading_and_no_amount() {
    let desk = Desk::with(
        "horizon = 240\nstates.charge = { initial = 8, min = 4, max = 8, next = 'charge + bought - demand' }\n\
         controls.bought = { min = 0, max = 3, timing = 'before' }\ndisturbances.demand = { min = 1, max = 1 }\n\
         cost.stage = 'bought + 0.1 * next(charge)'\ndata = { file = 'd.csv', time = 'time', period = 24 }\n\
         policy = { methods = 'nominal', lookahead = 2 }",
    );
    let rows = |day: &str, count: usize, header: &str, cells: &dyn Fn(usize) -> String| {
        let file = hourly(day, count, WITH_OFFSET);
        let row =
            |(hour, line): (usize, &str)| format!("{},1{}\n", line.split(',').next().unwrap(), cells(hour));
        format!("time,demand{header}\n{}", String::from_iter(file.lines().skip(1).enumerate().map(row)))
    };
    for (eve, day, next) in
        [("2025-10-25", "2025-10-26", "03:00:00+01:00"), ("2025-03-29", "2025-03-30", "05:00:00+02:00")]
    {
        desk.write("d.csv", rows(eve, 24, "", &|_| String::new()));
        for seen in [
            rows(day, 4, ",bought,charge", &|hour| format!(",0,{}", 7 - hour)),
            rows(day, 4, ",bought", &|_| ",0".into()),
        ] {
            desk.write("seen.csv", seen);
            let advice = desk.drlcp("step s.toml --seen seen.csv", &[]).succeeds();
            assert!(
                advice.stdout.contains("charge = 4.") && advice.stdout.contains("bought       1"),
                "{advice:?}"
            );
            assert!(advice.stdout.contains(next) && !advice.stderr.contains("outside"), "{advice:?}");
        }
    }
}
