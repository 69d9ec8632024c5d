//! Writes the paper's tables beside drlcp's values, and the convergence plot. `make results` runs it.

use std::collections::HashMap;
use std::error::Error;
use std::fmt::Write;
use std::fs;
use std::path::Path;

use drlcp::{Method, Scenario};
use plotters::prelude::*;
use serde_json::Value;

type Outcome<T> = Result<T, Box<dyn Error>>;

const SAMPLES: usize = 448;
const UNRESTRICTED: f64 = -3300.0 / 7.0;

/// One table in Markdown. `key` is what its scenario sweeps, and `column` the same in the published file.
fn table(answers: &Path, name: &str, key: &str, column: &str) -> Outcome<String> {
    let answers: Vec<Value> = serde_json::from_str(&fs::read_to_string(answers)?)?;
    let mut text =
        format!("| {column} | segments | RW-LCP | paper | differs by | DR-LCP | paper | differs by |\n");
    text += "|--:|--:|--:|--:|--:|--:|--:|--:|\n";
    for row in csv::Reader::from_path("scenarios/paper/published.csv")?.deserialize() {
        let row: HashMap<String, String> = row?;
        if row["table"] != name {
            continue;
        }
        let (value, segments): (u64, u64) = (row[column].parse()?, row["segments"].parse()?);
        write!(text, "| {value} | {segments} |")?;
        for method in ["rw", "dr"] {
            let is_cell = |answer: &&Value| {
                answer["method"] == method && answer[key] == value && answer["segments"] == segments
            };
            let answer = answers.iter().find(is_cell).ok_or("a cell was not solved")?;
            let number = |key: &str| answer[key].as_f64().ok_or("a number is missing");
            let (objective, published) = (number("objective")?, row[method].parse::<f64>()?);
            let gap = match answer["status"].as_str() {
                Some("optimal") => String::new(),
                _ => format!(" (gap {:.1}%)", 100.0 * number("gap")?),
            };
            // Adding 0 keeps a difference that rounds to nothing from showing as -0.0.
            let percent = (1000.0 * (objective / published - 1.0)).round() / 10.0 + 0.0;
            write!(text, " {objective:.1}{gap} | {published:.1} | {percent:+.1}% |")?;
        }
        text.push('\n');
    }
    Ok(text)
}

/// How far the newsvendor's optimum with each number of equal segments is from the unrestricted one.
fn errors() -> Outcome<Vec<(f64, f64)>> {
    let midpoints: Vec<[f64; 1]> =
        (0..SAMPLES).map(|cell| [80.0 + 40.0 * (cell as f64 + 0.5) / SAMPLES as f64]).collect();
    let scenario =
        Scenario::load("scenarios/newsvendor.toml", &[&format!("data.values.demand={midpoints:?}")])?;
    (1..=32)
        .map(|segments| {
            Ok((segments as f64, scenario.problem(Method::Dr, segments)?.solve()?.objective - UNRESTRICTED))
        })
        .collect()
}

fn plot(errors: &[(f64, f64)], path: &Path) -> Outcome<()> {
    const FLOOR: f64 = 1e-3;
    let (blue, orange) = (RGBColor(0, 114, 178), RGBColor(230, 159, 0));
    plotters::style::register_font("sans-serif", FontStyle::Normal, dejavu::sans::regular())
        .map_err(|_| "no font")?;
    let area = SVGBackend::new(path, (800, 500)).into_drawing_area();
    area.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&area)
        .caption("Newsvendor: distance to the unrestricted optimum", ("sans-serif", 20))
        .margin(14)
        .x_label_area_size(44)
        .y_label_area_size(64)
        .build_cartesian_2d(
            (0.9..36.0).log_scale().with_key_points(vec![1.0, 2.0, 4.0, 7.0, 14.0, 21.0, 28.0]),
            (0.7 * FLOOR..20.0).log_scale(),
        )?;
    let plain = |value: &f64| format!("{}", (value * 1e6).round() / 1e6);
    (chart.configure_mesh().light_line_style(TRANSPARENT).bold_line_style(RGBColor(230, 230, 230)))
        .label_style(("sans-serif", 15))
        .x_label_formatter(&plain)
        .y_label_formatter(&plain)
        .x_desc("Equal segments, n")
        .y_desc("Cost above the unrestricted optimum")
        .draw()?;
    let constant = errors.iter().map(|(segments, error)| segments * error).fold(0.0, f64::max);
    (chart.draw_series(LineSeries::new([1.0, 32.0].map(|n| (n, constant / n)), orange.stroke_width(2)))?)
        .label(format!("the envelope {constant:.1} / n"))
        .legend(move |(x, y)| PathElement::new([(x, y), (x + 16, y)], orange.stroke_width(2)));
    let (exact, inexact): (Vec<&(f64, f64)>, _) = errors.iter().partition(|point| point.1 < FLOOR);
    (chart.draw_series(inexact.iter().map(|&&point| Circle::new(point, 4, blue.filled())))?)
        .label("DR-LCP")
        .legend(move |(x, y)| Circle::new((x + 8, y), 4, blue.filled()));
    (chart.draw_series(exact.iter().map(|point| Circle::new((point.0, FLOOR), 4, blue)))?)
        .label(format!("below {FLOOR}"))
        .legend(move |(x, y)| Circle::new((x + 8, y), 4, blue));
    chart
        .configure_series_labels()
        .position(SeriesLabelPosition::UpperRight)
        .label_font(("sans-serif", 15))
        .draw()?;
    Ok(area.present()?)
}

fn main() -> Outcome<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [first, second, folder] = &arguments[..] else {
        return Err("usage: paper_results TABLE_1.json TABLE_2.json FOLDER".into());
    };
    let (first, second) = (
        table(first.as_ref(), "I", "horizon", "horizon")?,
        table(second.as_ref(), "II", "parameters.lot_count", "lot_count")?,
    );
    let folder = Path::new(folder);
    fs::write(
        folder.join("tables.md"),
        format!(
            "# The paper's tables\n\nWritten by `make results`. [The comparison with the paper](../docs/paper.md) says which settings \
             are inferred.\nA cell with a gap reached the time limit of its scenario; the others are optimal to 0.1%.\n\n\
             ## Table I\n\n{first}\nThe paper's last row stopped at gaps of 6.3% and 7.2%.\n\n## Table II\n\n{second}"
        ),
    )?;
    let errors = errors()?;
    let rows: String = errors
        .iter()
        .map(|(segments, error)| format!("{segments},{:.6},{:.6}\n", UNRESTRICTED + error, error.abs()))
        .collect();
    fs::write(folder.join("convergence.csv"), format!("segments,objective,error\n{rows}"))?;
    plot(&errors, &folder.join("convergence.svg"))
}
