//! A workbook reads as the user sees it, or the difference is named.

use std::io::Write;

use drlcp::Error;
use proptest::prelude::*;

use crate::data_files::{read, refused};
use crate::properties::seeded;

const XLS: &[u8] = include_bytes!("shop.xls");
const SERIES: &str = "layout=series";

/// An .xlsx file from each sheet's name and XML. A name in brackets is that of a hidden sheet.
fn workbook(sheets: &[(&str, &str)]) -> Vec<u8> {
    workbook_with(sheets, "")
}

fn workbook_with(sheets: &[(&str, &str)], settings: &str) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    let mut add = |name: &str, text: String| {
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(text.as_bytes()).unwrap();
    };
    let kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let (mut names, mut links) = (String::new(), String::new());
    for (index, (name, cells)) in sheets.iter().enumerate() {
        let state = if name.starts_with('(') { "hidden" } else { "visible" };
        let data = if cells.contains("<sheetData>") {
            cells.to_string()
        } else {
            format!("<sheetData>{cells}</sheetData>")
        };
        names += &format!("<sheet name='{name}' state='{state}' sheetId='{}' r:id='s{index}'/>", index + 1);
        links +=
            &format!("<Relationship Id='s{index}' Type='{kind}/worksheet' Target='worksheets/{index}.xml'/>");
        add(&format!("xl/worksheets/{index}.xml"), format!("<worksheet>{data}</worksheet>"));
    }
    add(
        "_rels/.rels",
        format!(
            "<Relationships><Relationship Id='w' Type='{kind}/officeDocument' Target='xl/workbook.xml'/></Relationships>"
        ),
    );
    add(
        "xl/workbook.xml",
        format!("<workbook xmlns:r='{kind}'><sheets>{names}</sheets>{settings}</workbook>"),
    );
    add("xl/_rels/workbook.xml.rels", format!("<Relationships>{links}</Relationships>"));
    archive.finish().unwrap().into_inner()
}

#[test]
fn the_sheet_with_the_columns_is_read() {
    let text = |row: usize, text: &str| {
        format!("<row r='{row}'><c r='B{row}' t='inlineStr'><is><t>{text}</t></is></c></row>")
    };
    let number = |row: usize, value: f64| format!("<row r='{row}'><c r='B{row}'><v>{value}</v></c></row>");
    let cells = [text(1, "Our shop"), text(3, "Demand"), number(4, 1.234), text(5, "2,5")].concat();
    assert_eq!(
        read(workbook(&[("Notes", &text(1, "hello")), ("Sales", &cells)]), &[]).unwrap().0,
        [1.234, 2.5]
    );
    let twice = workbook(&[("North", &cells), ("South", &cells.replace("2,5", "many"))]);
    refused(&twice, &[], &["`North`, `South`", "`sheet`"]);
    refused(&twice, &["sheet=South"], &["sheet `South`, row 5, column `Demand`"]);
    refused(&twice[..twice.len() / 2], &[], &["not a readable .xlsx"]);
}

/// Rows parted by `;` and cells by `,`, with no addresses. `=5` is a formula with that saved result,
/// `#…` an error, and `~` hides a row.
fn rows(text: &str) -> String {
    let cell = |cell: &str| match cell.strip_prefix('=') {
        Some(result) => format!("<c><f>A1</f><v>{result}</v></c>"),
        None if cell.is_empty() => "<c/>".into(),
        None if cell.starts_with('#') => format!("<c t='e'><v>{cell}</v></c>"),
        None if cell.parse::<f64>().is_ok() => format!("<c><v>{cell}</v></c>"),
        None => format!("<c t='inlineStr'><is><t>{cell}</t></is></c>"),
    };
    let row = |row: &str| {
        let cells: String = row.trim_start_matches('~').split(',').map(cell).collect();
        format!("<row hidden='{}'>{cells}</row>", row.starts_with('~'))
    };
    format!("<sheetData>{}</sheetData>", text.split(';').map(row).collect::<String>())
}

#[track_caller]
fn assert_reads(file: &[u8], settings: &[&str], expected: &[f64], warning: &str) {
    let (values, warnings) = read(file, settings).unwrap();
    assert_eq!(values, expected);
    assert!(warnings.contains(warning) && warnings.is_empty() == warning.is_empty(), "{warnings}");
}

#[test]
fn formulas_that_were_never_calculated_are_refused() {
    let plain = |text: &str| workbook(&[("S", &rows(text))]);
    let scripted = |text: &str| workbook_with(&[("S", &rows(text))], "<calcPr fullCalcOnLoad='1'/>");
    for file in [plain("demand;=;="), plain("n,demand;1,=;2,5"), scripted("n,demand;1,=0;2,=0")] {
        refused(&file, &["missing=skip"], &["row 2, column `demand`", "never calculated", "save"]);
    }
    refused(plain("sample,stage,demand;1,1,5;1,=,6"), &[], &["row 3, column `stage`", "never calculated"]);
    assert_reads(&plain("demand;=0;=6"), &[SERIES], &[0.0, 6.0], "");
    assert_reads(&scripted("demand;=0;=6"), &[SERIES], &[0.0, 6.0], "stale");
    assert_reads(&plain("demand;=0;=0"), &[SERIES], &[0.0, 0.0], "placeholders");
    assert_reads(&scripted("demand,double;5,=;6,=;,="), &[SERIES], &[5.0, 6.0], "");
}

#[test]
fn a_hidden_sheet_is_read_only_by_name() {
    let (old, new) = (rows("demand;1;2"), rows("demand;5;6"));
    assert_reads(&workbook(&[("(old)", &old), ("new", &new)]), &[SERIES], &[5.0, 6.0], "");
    let renamed = workbook(&[("(old)", &old), ("new", &new.replace("demand", "units"))]);
    refused(&renamed, &[], &["sheet `new` has no column `demand`", "hidden", "`(old)`"]);
    assert_reads(&renamed, &[SERIES, "sheet=(old)"], &[1.0, 2.0], "");
}

#[test]
fn hidden_rows_and_columns_are_named_or_left_out() {
    let filtered = workbook(&[("S", &rows("demand;1;~2;~3;4"))]);
    assert_reads(&filtered, &[SERIES], &[1.0, 2.0, 3.0, 4.0], "2 hidden or filtered rows (3 to 4)");
    assert_reads(&filtered, &[SERIES, "hidden=read"], &[1.0, 2.0, 3.0, 4.0], "");
    assert_reads(&filtered, &[SERIES, "hidden=skip"], &[1.0, 4.0], "");
    let narrow = format!("<cols><col min='2' max='2' hidden='1'/></cols>{}", rows("t1,t2,t3;1,2,3"));
    let narrow = workbook(&[("S", &narrow)]);
    assert_reads(&narrow, &["layout=wide"], &[1.0, 2.0], "1 hidden column (`t2`)");
    assert_reads(&narrow, &["layout=wide", "hidden=skip"], &[1.0, 3.0], "`t1`, `t3`");
    assert_reads(&narrow, &["columns.demand=['t1','t3']"], &[1.0, 3.0], "");
}

#[test]
fn merged_cells_show_their_value_throughout() {
    let merged = |text: &str, ranges: &str| {
        let ranges: String = ranges.split(' ').map(|range| format!("<mergeCell ref='{range}'/>")).collect();
        workbook(&[("S", &format!("{}<mergeCells>{ranges}</mergeCells>", rows(text)))])
    };
    let long = merged(
        "demand;sample,stage,Units;,,demand;dry,1,5;stale,2,6;wet,1,7;,2,8",
        "A1:C1 A2:A3 B2:B3 A4:A5 A6:A7",
    );
    assert_reads(&long, &[], &[5.0, 6.0, 7.0, 8.0], "");
    assert_reads(
        &merged("n,demand;1,5;2,", "B2:B3"),
        &[SERIES],
        &[5.0, 5.0],
        "row 3, column `demand`: the number in merged",
    );
    assert_reads(
        &merged("a,b;5,;6,7", "A2:B2"),
        &["columns.demand=['a','b']"],
        &[5.0, 5.0, 6.0, 7.0],
        "merged",
    );
    // Merging that only makes cells wider or taller repeats nothing.
    let roomy = merged("n,demand,;1,5,;,,;2,6,;,,", "B1:C1 A2:A3 B2:C3 A4:A5 B4:C5");
    assert_reads(&roomy, &[SERIES], &[5.0, 6.0], "");
}

#[test]
fn errors_matter_only_in_the_cells_that_are_read() {
    let data = rows("note,demand;#SPILL!,5;#DIV/0!,6");
    let file = workbook(&[("a", &rows("#CALC!")), ("b", "<row><c t='odd'><v>1</v></c></row>"), ("c", &data)]);
    assert_reads(&file, &[SERIES], &[5.0, 6.0], "");
    refused(&file, &["sheet=c", "columns.demand=note"], &["row 2", "`#SPILL!` is not a number"]);
    refused(&file, &["columns.demand=other"], &["sheet `b`"]);
}

#[test]
fn keys_for_text_files_are_warned_about() {
    let file = workbook(&[("S", &rows("demand;5;6"))]);
    for (key, value) in [("delimiter", ";"), ("encoding", "cp932"), ("decimal", ","), ("thousands", ".")] {
        assert_reads(
            &file,
            &[SERIES, &format!("{key}={value}")],
            &[5.0, 6.0],
            &format!("data.{key}` has no effect"),
        );
    }
}

#[test]
fn xls_workbooks() {
    assert_reads(XLS, &[SERIES], &[1.234, 2.5, 1.0, 40.0], "");
    assert_reads(XLS, &[SERIES, "sheet=Old"], &[7.0, 8.0], "");
    assert_reads(
        XLS,
        &["columns.demand=['a','b']"],
        &[1.0, 2.0, 4.0, 5.0, 7.0, 8.0],
        "row (3) and 1 hidden column (`b`)",
    );
    assert_reads(XLS, &["columns.demand=['a','c']", "hidden=skip"], &[1.0, 3.0, 7.0, 9.0], "");
    assert_reads(XLS, &["sheet=Merged", "columns.demand=units"], &[10.0, 20.0], "");
    refused(XLS, &["sheet=Formulas", "columns.demand=units"], &["row 2", "never calculated"]);
    refused(&XLS[..XLS.len() / 2], &[], &["not a readable .xls"]);
}

fn zipped(name: &str, content: &str) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
    archive.write_all(content.as_bytes()).unwrap();
    archive.finish().unwrap().into_inner()
}

#[test]
fn sizes_that_a_file_only_claims_take_no_memory() {
    refused(zipped("xl/sharedStrings.xml", "<sst uniqueCount='4294967295'/>"), &[], &["limit"]);
    let endless = include_str!("content.xml").replace("rows-repeated=\"2\"", "rows-repeated=\"4000000000\"");
    refused(zipped("content.xml", &endless), &["sheet=Old"], &["limit"]);
}

#[test]
fn ods_workbooks() {
    let ods = |content| zipped("content.xml", content);
    let content = include_str!("content.xml");
    let file = ods(content);
    assert_reads(&file, &[], &[0.45, 1234.5, 1.0, 2.0], "1 hidden or filtered row (4)");
    assert_reads(&file, &[SERIES, "sheet=Old"], &[7.0, 7.0], "");
    let column = |name: &str| ["sheet=Faults".to_string(), format!("columns.demand={name}")];
    refused(&file, &column("blank").each_ref().map(String::as_str), &["row 2", "never calculated"]);
    refused(&file, &column("error").each_ref().map(String::as_str), &["row 2", "`#DIV/0!` is not a number"]);
    refused(
        ods(&content[..content.find("</table:table>").unwrap()]),
        &[],
        &["not a readable .ods", "breaks off"],
    );
}

/// Day 44,257 is 2021-03-02, or 2025-03-03 where days count from 1904.
#[test]
fn bare_serial_numbers_count_from_the_workbooks_own_first_day() {
    let text = |text: &str| format!("<c t='inlineStr'><is><t>{text}</t></is></c>");
    let rows = (0..4).map(|day| format!("<row><c><v>{}</v></c><c><v>{day}</v></c></row>", 44_257 + day));
    let cells = format!("<row>{}{}</row>{}", text("date"), text("demand"), String::from_iter(rows));
    for (settings, dates) in
        [("", "[2021-03-03,2021-03-04]"), ("<workbookPr date1904='1'/>", "[2025-03-04,2025-03-05]")]
    {
        let file = workbook_with(&[("Sales", &cells)], settings);
        assert_reads(&file, &[SERIES, &format!("dates={dates}")], &[1.0, 2.0], "");
    }
}

#[test]
fn times_in_iso_form_are_rounded_to_the_second() {
    let cell = |attributes: &str| format!("<table:table-cell {attributes}/>");
    let row = |cells: [String; 2]| format!("<table:table-row>{}</table:table-row>", cells.concat());
    let header = row(["time", "demand"].map(|name| cell(&format!("office:string-value='{name}'"))));
    let rows =
        ["03:00:00", "04:00:00", "04:59:59.999", "05:59:59.999"].iter().zip(1..).map(|(time, demand)| {
            row([
                cell(&format!("office:date-value='2025-03-03T{time}'")),
                cell(&format!("office:value='{demand}'")),
            ])
        });
    let sheet = format!("<table:table table:name='Sales'>{header}{}</table:table>", String::from_iter(rows));
    let dates = "dates=['2025-03-03 05:00','2025-03-03 06:00']";
    assert_reads(&zipped("content.xml", &sheet), &[SERIES, dates], &[3.0, 4.0], "");
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn a_damaged_xls_file_gives_numbers_or_a_message(
        changes in prop::collection::vec((8..XLS.len(), any::<u8>()), 1..6),
    ) {
        let mut file = XLS.to_vec();
        changes.into_iter().for_each(|(place, byte)| file[place] = byte);
        match read(file, &[]) {
            Ok((values, _)) => prop_assert!(values.iter().all(|value| value.is_finite())),
            Err(error) => prop_assert!(matches!(error, Error::Input(_)), "{error}"),
        }
    }
}
