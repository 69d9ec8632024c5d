//! One self-contained page about a run.

use base64::Engine;
use minijinja::Environment;
use minijinja::value::Serde;
use serde_json::json;

use super::figure::Figure;
use super::summary::{decimals, lead_texts, reliability_table, summary_table};
use super::table::TextTable;
use super::{answer, backtest, breakdown, cautions, costs, dates, finding, items, policy_plot};
use crate::error::{Error, Result};
use crate::experiment::results::RunResults;
use crate::text::number;

/// More rows than this are left to `comparisons.csv`.
const MOST_COMPARISONS: usize = 500;

/// A figure laid out for a wide and for a narrow screen. As an image, no text in it can act.
fn pictures(figure: &Figure) -> Result<serde_json::Value> {
    let encode =
        |width: f64| figure.svg_of_width(width).map(|svg| base64::prelude::BASE64_STANDARD.encode(svg));
    Ok(json!({ "wide": encode(860.0)?, "narrow": encode(380.0)? }))
}

fn comparisons(results: &RunResults) -> TextTable {
    let (mut table, decimals) = (TextTable::default(), decimals(results));
    for comparison in results.comparisons().take(MOST_COMPARISONS) {
        let difference = comparison.difference;
        let cells = [
            ("against", results.runs[comparison.baseline_runs].label()),
            ("mean difference", decimals.show(difference.mean)),
            ("95% interval", decimals.interval(difference).unwrap_or("-".into())),
        ];
        table.add(
            lead_texts(&results.design, &results.runs[comparison.runs])
                .into_iter()
                .chain(cells.map(|(name, cell)| (name.into(), cell))),
        );
    }
    table
}

fn troubles(results: &RunResults) -> TextTable {
    let mut table = TextTable::default();
    for runs in &results.runs {
        let counts = runs.record.counts();
        let cells = [
            ("simulations with violations", counts.violations.to_string()),
            ("largest violation", number(counts.worst_violation)),
            ("relaxed stages", counts.relaxed.to_string()),
            ("time limits", counts.time_limits.to_string()),
            ("fallbacks", counts.fallbacks.to_string()),
            ("unproven", counts.unproven.to_string()),
        ];
        if cells.iter().any(|(_, cell)| cell != "0") {
            table.add(
                lead_texts(&results.design, runs)
                    .into_iter()
                    .chain(cells.map(|(name, cell)| (name.into(), cell)))
                    .chain([("constraints broken".into(), cautions::broken_constraints(&counts))]),
            );
        }
    }
    table
}

pub fn report(results: &RunResults, boxes: &Figure, fans: &Figure) -> Result<String> {
    let untitled = |figure: &Figure| Figure { title: String::new(), ..figure.clone() };
    let (design, comparisons) = (&results.design, comparisons(results));
    let optional = |figure: Option<Figure>| figure.map(|figure| pictures(&untitled(&figure))).transpose();
    let context = json!({
        "name": design.name,
        "answers": answer::answers(results),
        "cost_parts": breakdown::table(results, true),
        "cost_bars": breakdown::bars(results),
        "measures": breakdown::table(results, false),
        "findings": finding::findings(results),
        "cautions": cautions::cautions(results),
        "method_notes": finding::method_notes(results),
        "failures": results.failures.iter().map(Error::to_string).collect::<Vec<_>>(),
        "warnings": design.warnings,
        "summary": summary_table(results),
        "reliability": reliability_table(results),
        "cut": comparisons.rows.len() == MOST_COMPARISONS,
        "differences": (!comparisons.rows.is_empty()).then(|| pictures(&costs::differences(results))).transpose()?,
        "comparisons": comparisons,
        "troubles": troubles(results),
        "boxes": optional((!results.is_unbroken()).then(|| boxes.clone()))?,
        "cumulative": optional((!results.is_unbroken()).then(|| costs::cumulative(results)))?,
        "spans": dates::spans(results),
        "interval_notes": backtest::interval_notes(results),
        "running_costs": optional(backtest::costs(results))?,
        "close_up": optional(backtest::close_up(results))?,
        "policy": optional(policy_plot::figure(results))?,
        "fans": pictures(&untitled(fans))?,
        "items": items::table(results),
        "items_script": include_str!("items.js"),
        "costliest": optional(items::costliest(results))?,
        "command": design.command,
        "scenario": design.scenario_text,
        "version": env!("CARGO_PKG_VERSION"),
        "highs": crate::milp::version(),
    });
    // The name's ending turns escaping on.
    (Environment::new().render_named_str("report.html", include_str!("report.html"), Serde(context)))
        .map_err(|cause| Error::Failure(format!("cannot make the report: {cause}")))
}
