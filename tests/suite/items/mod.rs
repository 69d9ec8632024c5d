//! Catalogues: their files, their decisions, what their items share, and what they learn from one another.

mod commands;
mod decisions;
mod files;
mod learning;
mod products;
mod sharing;
mod targets;

use jiff::ToSpan;
use jiff::civil::{Date, date};

use crate::support::{Desk, Row};

/// Lost sales, with each item's own lead time and pack. `items.csv` and `sales.csv` are to be written.
const MODEL: &str = r#"
horizon = 4
items = { file = "items.csv", key = "sku", columns = { on_hand = "on_hand", lead = "lead", pack = "pack", margin = "margin" } }
states.stock = { initial = "on_hand", min = 0, next = "stock + pack * previous(packs, lead) - demand + lost" }
controls.packs = { type = "integer", min = 0, timing = "before" }
controls.lost = { min = 0 }
disturbances.demand = { min = 0 }
cost.stage = { holding = "0.25 * next(stock)", shortage = "margin * lost" }
data = { file = "sales.csv" }
simulation.data.dates = ["2024-05-20", "2024-06-10"]
"#;
/// The weeks before those that `MODEL` replays.
const TRAINED: usize = 20;

fn week(number: usize) -> Date {
    date(2024, 1, 1) + (number as i64).weeks()
}

/// A row for each item and week. NaN has none.
fn series(items: &[(&str, Vec<f64>)]) -> String {
    let rows = items.iter().flat_map(|(key, values)| {
        let known = values.iter().enumerate().filter(|(_, value)| !value.is_nan());
        known.map(move |(number, value)| format!("{key},{},{value}\n", week(number)))
    });
    ["sku,week,demand\n".to_string()].into_iter().chain(rows).collect()
}

/// Each item has its key, its `on_hand,lead,pack,margin`, and the same demand every week.
fn steady(items: &[(&str, &str, f64)]) -> Desk {
    let desk = Desk::with(MODEL);
    let rows: String = items.iter().map(|(key, columns, _)| format!("{key},{columns}\n")).collect();
    desk.write("items.csv", format!("sku,on_hand,lead,pack,margin\n{rows}"));
    let sales: Vec<_> = items.iter().map(|&(key, _, demand)| (key, vec![demand; TRAINED + 4])).collect();
    desk.write("sales.csv", series(&sales));
    desk
}

fn of_item<'a>(rows: &'a [Row], key: &'a str, column: &'a str) -> Vec<f64> {
    rows.iter().filter(|row| row.text("sku") == key).map(|row| row.number(column)).collect()
}

/// The cost of the first method.
#[track_caller]
fn cost(desk: &Desk, scenario: &str, settings: &[&str]) -> f64 {
    desk.drlcp(&format!("run {scenario} --out out --force"), settings).succeeds();
    desk.rows("out/summary.csv")[0].number("mean")
}

/// The order list's column `control`.
#[track_caller]
fn orders(desk: &Desk, control: &str, settings: &[&str]) -> Vec<f64> {
    let list = desk.drlcp("step s.toml --json", settings).json();
    list["items"].as_array().unwrap().iter().filter_map(|row| row[control].as_f64()).collect()
}
