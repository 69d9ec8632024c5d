//! A file as people really save it reads as the clean one does.

use drlcp::{Error, Scenario};
use proptest::prelude::*;

use crate::properties::seeded;
use crate::support::Desk;

const SCENARIO: &str = "horizon = 2\ncontrols.ordered = { min = 0 }\ncost.stage = 'ordered'\nambiguity.radius = inf\n\
                        disturbances.demand = { min = 0, max = 1e7 }\nsimulation.data.file = 'd.csv'\n";
const EXPECTED: [f64; 4] = [1234.5, 20.0, 0.25, 7000.0];

/// The numbers that a file gives, and the warnings. `settings` are keys of its `data` table.
pub fn read(bytes: impl AsRef<[u8]>, settings: &[&str]) -> Result<(Vec<f64>, String), Error> {
    let desk = Desk::with(SCENARIO);
    desk.write("d.csv", bytes);
    let settings: Vec<String> = settings
        .iter()
        .map(|setting| setting.strip_prefix('/').map_or(format!("simulation.data.{setting}"), Into::into))
        .collect();
    let scenario =
        Scenario::load(desk.path("s.toml"), &settings.iter().map(String::as_str).collect::<Vec<_>>())?;
    Ok((
        scenario.trajectories(usize::MAX)?.iter().flatten().copied().collect(),
        scenario.warnings().join("\n"),
    ))
}

#[track_caller]
pub fn refused(bytes: impl AsRef<[u8]>, settings: &[&str], mentions: &[&str]) {
    let Err(Error::Input(message)) = read(bytes, settings) else {
        panic!("it was read, and should mention {mentions:?}")
    };
    assert!(mentions.iter().all(|word| message.contains(word)), "{mentions:?} are not all in: {message}");
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn long_files_in_any_dialect() {
    let clean = "sample,stage,demand\n1,1,1234.5\n1,2,20\n2,1,0.25\n2,2,7000\n";
    let files: Vec<Vec<u8>> = vec![
        clean.into(),
        format!("\u{feff}{clean}").into(),
        utf16(&format!("\u{feff}{clean}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{}", clean.replace(',', "\t")), u16::to_be_bytes),
        utf16(clean, u16::to_le_bytes),
        clean.replace('\n', "\r\n").into(),
        clean.replace('\n', "\r").into(),
        format!("```csv\n{clean}```\n").into(),
        clean.replace(',', " | ").into(),
        clean.replace(',', "  ").into(),
        clean.replace(',', ";").replace('.', ",").into(),
        format!("sep=;\n{}", clean.replace(',', ";")).into(),
        format!("Demand\nExported, in 2025\n\n{}\n,,\n\u{1a}", clean.replace("2,1,", "\n2,1,")).into(),
        b"Gr\xf6\xdfe;sample;stage;demand\nx;1;1;1\xa0234,5\nx;1;2;20\nx;2;1;0,25\nx;2;2;7\xa0000\n".into(),
        ", Sample ,STAGE, Demand \n0,10,2,\"7,000\"\n1,9,1,\"1,234.5\"\n2,10,1,.25\n3,9.0,2.0,2e1\n4,9,3,junk\n".into(),
        "sample;stage;demand\na;1;1.234,5\na;2;20\nb;1;0,25\nb;2;7.000".into(),
    ];
    for file in files {
        assert_eq!(
            read(&file, &[]).map(|read| read.0),
            Ok(EXPECTED.to_vec()),
            "{}",
            String::from_utf8_lossy(&file)
        );
    }
}

#[test]
fn wide_files() {
    let wide = |file: &str, more: &[&str]| read(file, &[&["layout=wide"], more].concat()).map(|read| read.0);
    for file in [
        "YEAR;JAN;FEB;MAR\n1931;1234.5;20;1\n1932;0.25;7000;1\n",
        "1234.5,20\n0.25,7000\n",
        ",0,1\n0,1234.5,20\n1,0.25,7000\n",
        "My title\nshop,demand_2,demand_1\n4,20,1234.5\n9,7000,0.25\n",
        "name,t1,t2\nnorth,1234.5,20\nsouth,0.25,7000\n",
    ] {
        assert_eq!(wide(file, &[]), Ok(EXPECTED.to_vec()), "{file}");
    }
    refused("a,b\n", &["layout=wide"], &["no rows of data"]);
    let unclear = "plant,a,b\n7,1234.5,20\n3,0.25,7000\n";
    refused(unclear, &["layout=wide"], &["unclear", "data.columns.demand"]);
    assert_eq!(wide(unclear, &["columns.demand=['a','b']"]), Ok(EXPECTED.to_vec()));
}

#[test]
fn a_series_is_cut_into_windows() {
    let file = "day,Units sold\nMo,1\nTu,2\nWe,3\nTh,4\nFr,5\n";
    let series = |more: &[&str]| {
        read(file, &[&["layout=series", "columns.demand=units_sold"], more].concat()).unwrap()
    };
    assert_eq!(series(&[]).0, [1.0, 2.0, 3.0, 4.0]);
    assert!(series(&[]).1.contains("left out the last 1 row"));
    assert_eq!(series(&["stride=1", "rows=[2,4]"]).0, [2.0, 3.0, 3.0, 4.0]);
    assert_eq!(read("demand\n1,5\n2,25\n", &["layout=series"]).unwrap().0, [1.5, 2.25]);
    refused(file, &["columns.demand=Units sold", "rows=[1,9]"], &["data.rows", "5 rows"]);
    refused(format!("{file}Total,15\n"), &["columns.demand=Units sold"], &["row 7", "totals"]);
    refused(file, &["columns.demand=Units solt"], &["did you mean `Units sold`"]);
}

#[test]
fn ambiguous_numbers_name_the_key_that_settles_them() {
    let file = "Week (first, second);demand\r\n1;539.577\r\n1;865\r\n";
    refused(file, &[], &["row 2", "`539.577` is ambiguous", "data.thousands", "data.decimal"]);
    assert_eq!(read(file, &["thousands=."]).unwrap().0, [539_577.0, 865.0]);
    assert_eq!(read(file, &["decimal=."]).unwrap().0, [539.577, 865.0]);
    let (values, warnings) = read(file, &["/disturbances.demand.max=1000"]).unwrap();
    assert!(values == [539.577, 865.0] && warnings.contains("only that fits the support"));
    refused("n,demand\n1,\"1,234\"\n2,5\n", &[], &["ambiguous"]);
    refused("n;demand\n1;1.5\n2;2.5\n3;3,5\n4;1\n", &[], &["row 4", "`3,5`", "`1.5` in row 2"]);
}

#[test]
fn bad_cells_are_placed_and_gaps_are_counted() {
    refused(
        "title\n\nn,demand\n1,5\n\n2,1O\n",
        &[],
        &["d.csv, row 6, column `demand`", "`1O` is not a number"],
    );
    refused("n,demand\n1,5\n2,inf\n", &[], &["row 3"]);
    refused("n,demand\n1,5,5\n2,6\n3,7\n4,8\n5,9\n", &[], &["row 2", "3 cells"]);
    refused("n,demand\n1,5\n2,6\n\"3,7\n4,8\n", &[], &["never closed"]);
    refused("demand,demand\n1,2\n3,4\n", &[], &["both named"]);
    refused("sample,stage,demand\n1,1,5\n1,1,6\n", &[], &["row 3", "already has stage 1"]);
    refused("sample,stage,demand\n1,-1,5\n1,1,6\n", &[], &["row 2", "from 1"]);
    refused("sample,stage,demand\n1,1,5\n1,2,6\n2,2,7\n", &[], &["sample `2`", "stage 1 is missing"]);
    refused("", &[], &["empty"]);
    let gap = "YEAR;JAN;FEB\n1982;1;2\n1983;NA;NA\n1984;3;4\n";
    refused(gap, &["layout=wide"], &["row 3, column `JAN`", "missing = \"skip\""]);
    let (values, warnings) = read(gap, &["layout=wide", "missing=skip"]).unwrap();
    assert!(values == [1.0, 2.0, 3.0, 4.0] && warnings.contains("skipped 1 trajectory"));
}

#[test]
fn a_code_page_can_be_named() {
    let file = b"n;\xf1\xef\xf0\xee\xf1\n1;5\n2;6\n";
    refused(file, &["columns.demand=спрос"], &["encoding"]);
    assert_eq!(read(file, &["columns.demand=спрос", "encoding=windows-1251"]).unwrap().0, [5.0, 6.0]);
}

#[test]
fn code_pages_go_by_their_windows_and_python_names() {
    let cases: [(&[&str], &[u8], &str); 5] = [
        (&["cp932", "CP-932", "ms932", "windows-932", "932", "shift_jis"], b"\x93\xfa", "日"),
        (&["cp936", "ms936", "gbk", "cp54936"], b"\xc8\xd5", "日"),
        (&["cp949", "uhc", "euc_kr"], b"\xb0\xa1", "가"),
        (&["cp950", "big5", "x-windows-950"], b"\xa4\xe9", "日"),
        (&["cp65001", "utf_8_sig", "UTF8"], "日".as_bytes(), "日"),
    ];
    for (names, header, column) in cases {
        for name in names {
            let settings = [&format!("encoding={name}")[..], &format!("columns.demand={column}")];
            assert_eq!(read([header, b"\n5\n6\n"].concat(), &settings).unwrap().0, [5.0, 6.0], "{name}");
        }
    }
    refused("demand\n5\n6\n", &["encoding=cp12345"], &["an encoding such as"]);
}

#[test]
fn numbers_in_a_spreadsheets_formats() {
    let series = |cells: &str| {
        read(format!("n;demand\nx;{}\n", cells.replace('|', "\nx;")), &["layout=series"]).unwrap()
    };
    for (cells, values) in [
        ("45%|7 %", [0.45, 0.07]),
        ("True|FALSE", [1.0, 0.0]),
        (" $1,234.50 | $(20.00)", [1234.5, -20.0]),
        ("1.234,50 €|-   €", [1234.5, 0.0]),
        ("12,50-|1.200,-", [-12.5, 1200.0]),
        ("1 1/2|3/4", [1.5, 0.75]),
    ] {
        assert_eq!(series(cells), (values.to_vec(), String::new()), "{cells}");
    }
    let (values, warnings) = series("$1,200|$950");
    assert!(values == [1200.0, 950.0] && warnings.contains("ambiguous"));
    let (values, warnings) = series("45%|50");
    assert!(values == [0.45, 50.0] && warnings.contains("`50` is not in the unit of `45%`"));
    refused("demand\n$5\n€6\n", &[], &["row 3", "`€6` is not in the unit of `$5`"]);
    refused("demand\n3/4\n1/2\n", &[], &["row 2", "a fraction or a date"]);
    refused("<html><table><tr><td>demand", &[], &["HTML"]);
}

#[test]
fn formatted_labels_are_not_stages_of_a_wide_file() {
    for file in
        ["open,price,t1,t2\nTRUE,$5,1,2\nFALSE,$6,3,4\n", "10%,90%\n1,2\n3,4\n", "a,b\n$1,$2\n$3,$4\n"]
    {
        assert_eq!(read(file, &["layout=wide"]).unwrap().0, [1.0, 2.0, 3.0, 4.0], "{file}");
    }
}

#[test]
fn no_mark_of_thousands_makes_a_comma_the_decimal_mark() {
    for mark in ["thousands=''", "thousands=' '"] {
        assert_eq!(
            read("n;demand\n1;1,234\n2;5\n", &["layout=series", mark]),
            Ok((vec![1.234, 5.0], String::new()))
        );
    }
}

#[test]
fn stages_may_be_counted_from_zero() {
    let file = "sample,stage,demand\n0,1,20\n0,0,10\n1,0,30\n1,1,40\n";
    assert_eq!(read(file, &[]), Ok((vec![10.0, 20.0, 30.0, 40.0], String::new())));
    assert!(read(format!("{file}0,2,5\n1,2,5\n"), &[]).unwrap().1.contains("stages 0 to 1 are read"));
    refused(format!("{file}2,1,5\n2,2,5\n"), &[], &["sample `2`", "stage 0 is missing"]);
}

#[test]
fn a_first_row_of_numbers_is_a_header_or_is_said_to_be_data() {
    let wide = |file: &str, more: &[&str]| read(file, &[&["layout=wide"], more].concat()).unwrap();
    for file in
        ["store,14,15\nnorth,40,50\nsouth,41,51\n", "Tag;0,5;1;1,5\n1.3.2025;40;50;9\n2.3.2025;41;51;9\n"]
    {
        let (values, warnings) = wide(file, &[]);
        assert!(
            values == [40.0, 50.0, 41.0, 51.0] && warnings.contains("row 1 is taken as their header"),
            "{file}"
        );
        assert_eq!(wide(file, &["rows=[2,3]"]).0, values);
        assert!(wide(file, &["rows=[1,3]"]).1.contains("row 1, is taken as data"));
    }
    let (values, warnings) = wide("north,14,15\nsouth,40,50\n", &[]);
    assert!(values == [14.0, 15.0, 40.0, 50.0] && warnings.contains("row 1, is taken as data"));
    // pandas names a column `0` if it has no other name.
    assert!(read("0\n5\n6\n7\n", &["layout=series"]).unwrap().1.contains("data.rows = [2, 4]"));
}

#[test]
fn training_samples_set_or_must_fit_the_support() {
    let desk = Desk::with(
        "horizon = 2\ncontrols.idle = { min = 0, max = 0 }\ncost.stage = 'sign * demand'\nparameters.sign = 1\n\
         disturbances.demand = {}\nambiguity.radius = inf\ndata = { file = 'd.csv', layout = 'series' }\n",
    );
    desk.write("d.csv", "demand\n1\n21\n11\n16\n");
    // The range is 1 to 21, so the margin is 2, and the support stops at 0.
    assert_eq!(desk.objective("s.toml", &[]), 46.0);
    assert_eq!(desk.objective("s.toml", &["parameters.sign=-1"]), 0.0);
    assert_eq!(
        desk.objective("s.toml", &["disturbances.demand.margin=0", "disturbances.demand.range=stage"]),
        32.0
    );
    desk.drlcp("solve s.toml", &["disturbances.demand.max=20"])
        .fails(2, &["d.csv, row 3", "outside the support"]);
}

#[test]
fn a_column_splits_the_rows_among_events() {
    let desk = Desk::with(
        "horizon = 1\ncontrols.idle = { min = 0, max = 0 }\ncost.stage = 'demand'\ndisturbances.demand = {}\nambiguity.radius = 0\n\
         data = { file = 'd.csv', layout = 'series', event_column = 'open' }\n\
         events.closed = { probability = 0.25, label = 0 }\nevents.yes = { probability = 0.75 }\n",
    );
    desk.write("d.csv", "open,demand\n0,2\nYes,10\n0,6\nyes,30\n");
    crate::support::assert_near(desk.objective("s.toml", &[]), 0.25 * 4.0 + 0.75 * 20.0, 1e-9);
    desk.write("d.csv", "open,demand\n0,2\nyess,10\n");
    desk.drlcp("solve s.toml", &[]).fails(2, &["row 3", "did you mean `yes`"]);
}

#[test]
fn scenario_files_in_any_encoding() {
    let text = std::fs::read_to_string(crate::support::scenario("lot-sizing")).unwrap();
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    for bytes in
        [marked.clone().into_bytes(), utf16(&marked, u16::to_le_bytes), utf16(&marked, u16::to_be_bytes)]
    {
        let desk = Desk::new();
        desk.write("s.toml", bytes);
        assert_eq!(desk.objective("s.toml", &[]), 1380.0);
    }
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn the_reader_gives_finite_numbers_or_a_message(
        head in prop::sample::select(vec!["", "demand\n", "sample,stage,demand\n", "sep=;\na;demand\n", "\u{feff}", "PK\u{3}\u{4}"]),
        body in "(([0-9]{1,4}|[,;\t.\" ]|NA|e|-|é){0,6}[\n\r]){0,8}",
        noise in prop::collection::vec(any::<u8>(), 0..3),
        layout in prop::sample::select(vec!["layout=long", "layout=wide", "layout=series", "missing=skip"]),
    ) {
        match read([head.as_bytes(), body.as_bytes(), &noise].concat(), &[layout]) {
            Ok((values, _)) => prop_assert!(values.len() % 2 == 0 && values.iter().all(|value| value.is_finite())),
            Err(error) => prop_assert!(matches!(error, Error::Input(_)), "{error}"),
        }
    }
}
