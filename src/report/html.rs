//! One self-contained page about a run.

use base64::Engine;
use minijinja::Environment;
use minijinja::value::Serde;
use serde_json::json;

use super::figure::Figure;
use super::summary::{decimals, lead_texts, reliability_table, summary_table};
use super::table::Table;
use super::{costs, finding};
use crate::error::{Error, Result};
use crate::study::results::Results;
use crate::text::number;

/// More rows than this are left to `comparisons.csv`.
const MOST_COMPARISONS: usize = 500;

/// A figure laid out for a wide and for a narrow screen. As an image, no text in it can act.
fn pictures(figure: &Figure) -> Result<serde_json::Value> {
    let encode =
        |width: f64| figure.svg_of_width(width).map(|svg| base64::prelude::BASE64_STANDARD.encode(svg));
    Ok(json!({ "wide": encode(860.0)?, "narrow": encode(380.0)? }))
}

fn comparisons(results: &Results) -> Table {
    let (mut table, decimals) = (Table::default(), decimals(results));
    for comparison in results.comparisons().take(MOST_COMPARISONS) {
        let difference = comparison.difference;
        let cells = [
            ("against", comparison.baseline.label()),
            ("mean difference", decimals.show(difference.mean)),
            (
                "95% interval",
                format!("{} to {}", decimals.show(difference.low), decimals.show(difference.high)),
            ),
        ];
        table.add(
            lead_texts(results.outline, comparison.series)
                .into_iter()
                .chain(cells.map(|(name, cell)| (name.into(), cell))),
        );
    }
    table
}

fn troubles(results: &Results) -> Table {
    let mut table = Table::default();
    for series in &results.series {
        let tally = series.record.tally();
        let cells = [
            ("simulations with violations", tally.violations.to_string()),
            ("largest violation", number(tally.worst_violation)),
            ("relaxed stages", tally.relaxed.to_string()),
            ("time limits", tally.time_limits.to_string()),
            ("fallbacks", tally.fallbacks.to_string()),
            ("unproven", tally.unproven.to_string()),
        ];
        if cells.iter().any(|cell| cell.1 != "0") {
            table.add(
                lead_texts(results.outline, series)
                    .into_iter()
                    .chain(cells.map(|(name, cell)| (name.into(), cell)))
                    .chain([("constraints broken".into(), finding::broken_constraints(&tally))]),
            );
        }
    }
    table
}

pub fn report(results: &Results, failures: &[String], boxes: &Figure, fans: &Figure) -> Result<String> {
    let untitled = |figure: &Figure| Figure { title: String::new(), ..figure.clone() };
    let (outline, comparisons) = (results.outline, comparisons(results));
    let context = json!({
        "name": outline.name,
        "findings": finding::findings(results),
        "cautions": finding::cautions(results),
        "yardsticks": finding::yardsticks(results),
        "failures": failures,
        "warnings": outline.warnings,
        "summary": summary_table(results),
        "reliability": reliability_table(results),
        "cut": comparisons.rows.len() == MOST_COMPARISONS,
        "differences": (!comparisons.rows.is_empty()).then(|| pictures(&costs::differences(results))).transpose()?,
        "comparisons": comparisons,
        "troubles": troubles(results),
        "boxes": pictures(&untitled(boxes))?,
        "cumulative": pictures(&costs::cumulative(results))?,
        "fans": pictures(&untitled(fans))?,
        "command": outline.command,
        "scenario": outline.scenario_text,
        "version": env!("CARGO_PKG_VERSION"),
        "highs": crate::solver::version(),
    });
    // The name's ending turns escaping on.
    (Environment::new().render_named_str("report.html", include_str!("report.html"), Serde(context)))
        .map_err(|cause| Error::Failure(format!("cannot make the report: {cause}")))
}
