//! What the best method saves against the user's rule, and what it does to each measure.

use serde::Serialize;

use super::finding::{at_point, extent, name};
use super::rule_sweep::{self, RuleCandidates, breaks_constraints, cheapest};
use super::summary::decimals;
use super::table::{Decimals, TextTable};
use crate::control::MethodKind;
use crate::experiment::results::{MethodRuns, RunResults};
use crate::scenario::point_label;
use crate::simulate::Estimate;
use crate::text::{counted, significant};
use crate::tolerance;

#[derive(Serialize)]
pub struct RuleVerdict {
    headline: String,
    detail: String,
    /// The best setting of each swept rule.
    sweeps: Vec<String>,
    /// No rows if there is nothing but the cost to compare.
    effects: TextTable,
}

/// One for each problem that a rule was run on.
pub fn answers(results: &RunResults) -> Vec<RuleVerdict> {
    let candidates = rule_sweep::candidates(results);
    candidates.chunk_by(|a, b| a.problem == b.problem).filter_map(|rules| answer(results, rules)).collect()
}

pub fn text(results: &RunResults) -> String {
    let paragraphs =
        answers(results).into_iter().flat_map(|RuleVerdict { headline, detail, sweeps, effects }| {
            let lines: Vec<String> =
                [format!("{headline} {detail}").trim_end().into()].into_iter().chain(sweeps).collect();
            [lines.join("\n")].into_iter().chain((!effects.rows.is_empty()).then(|| effects.to_string()))
        });
    paragraphs.collect::<Vec<_>>().join("\n\n")
}

fn answer(results: &RunResults, rules: &[RuleCandidates]) -> Option<RuleVerdict> {
    let (design, decimals) = (&results.design, decimals(results));
    let rule = cheapest(rules.iter().map(|rule| rule.best))?;
    let is_rival = |runs: &&MethodRuns| {
        runs.point == rule.point && !matches!(runs.method.kind, MethodKind::Rule | MethodKind::Ideal)
    };
    // With no other method, the best rule meets the next best.
    let others = rules.iter().map(|other| other.best).filter(|other| other.method.name != rule.method.name);
    let pair = match cheapest(results.runs.iter().filter(is_rival)) {
        Some(method) => Some((method, rule)),
        None => cheapest(others).map(|other| (rule, other)),
    };
    let (mean, (cost, span)) = (rule.estimate, extent(rule));
    let (headline, mut detail) = match pair {
        Some((method, rule)) => verdict(method, rule, decimals),
        None => {
            let (amount, range) = (decimals.show(mean.mean), interval(mean, decimals));
            (format!("{} has a {cost} of {amount}{range} over {span}.", name(rule)), String::new())
        }
    };
    let compared = pair.map_or(vec![rule], |(method, rule)| vec![method, rule]);
    for runs in compared.into_iter().filter(|runs| breaks_constraints(runs)) {
        let broken = counted(runs.record.counts().violations, "simulation");
        detail += &format!(" But {} broke a constraint in {broken}, which its cost leaves out.", name(runs));
    }
    let posed = (design.sweep_keys.iter().zip(&design.points[rule.point].values).enumerate())
        .filter(|(key, _)| !design.rule_keys.contains(key));
    let (keys, values): (Vec<_>, Vec<_>) =
        posed.map(|(_, (key, value))| (key.clone(), value.clone())).unzip();
    Some(RuleVerdict {
        headline: at_point(&point_label(&keys, &values), headline),
        detail,
        sweeps: rules.iter().filter_map(|rule| rule.sentence(results)).collect(),
        effects: pair.map(|(method, rule)| effects(results, method, rule)).unwrap_or_default(),
    })
}

fn interval(estimate: Estimate, decimals: Decimals) -> String {
    decimals.interval(estimate).map(|range| format!(" (95% interval {range})")).unwrap_or_default()
}

/// The headline, and the figures behind it.
fn verdict(method: &MethodRuns, rule: &MethodRuns, decimals: Decimals) -> (String, String) {
    let (saving, base) = (rule.excess(method), rule.estimate.mean);
    let (ours, theirs) = (name(method), name(rule));
    let gain = if saving.mean >= 0.0 { saving } else { method.excess(rule) };
    // A share of a cost that is not positive says nothing.
    let share = if base > 0.0 {
        format!(", or {}%,", significant(100.0 * gain.mean / base, 3))
    } else {
        String::new()
    };
    let (amount, range) = (decimals.show(gain.mean), interval(gain, decimals));
    let headline = match saving.mean {
        _ if gain.mean <= tolerance::SAME_COST * base.abs() => format!("{ours} costs the same as {theirs}."),
        _ if gain.low <= 0.0 => format!(
            "{ours} and {theirs} are within noise of each other: the saving against {theirs} is {}{}.",
            decimals.show(saving.mean),
            interval(saving, decimals)
        ),
        0.0.. => format!("{ours} saves {amount}{share} against {theirs}{range}."),
        _ => format!("{ours} costs {amount}{share} more than {theirs}{range}."),
    };
    let ((cost, span), own) = (extent(rule), decimals.show(method.estimate.mean));
    let mut detail = format!("Their {cost}s are {own} and {}, over {span}.", decimals.show(base));
    if saving.low.is_nan() {
        detail += " That is too little for an interval.";
    }
    (headline, detail)
}

fn effects(results: &RunResults, method: &MethodRuns, rule: &MethodRuns) -> TextTable {
    let mut table = TextTable::default();
    let mut add = |what: &str, [before, after, change]: [Estimate; 3], decimals: Decimals| {
        table.add([
            (String::new(), what.into()),
            (rule.label(), decimals.show(before.mean)),
            (method.label(), decimals.show(after.mean)),
            ("change".into(), decimals.show(change.mean)),
            ("95% interval".into(), decimals.interval(change).unwrap_or("-".into())),
        ]);
    };
    for (place, column) in results.design.measures.iter().enumerate() {
        if place == 0 {
            add("cost", [rule.estimate, method.estimate, method.excess(rule)], decimals(results));
        }
        let row =
            [rule.measure(place, None), method.measure(place, None), method.measure_excess(rule, place)];
        let own =
            if column.is_cost_part { decimals(results) } else { Decimals::of(row.map(|each| each.mean), 4) };
        add(&column.name, row, own);
    }
    table
}
