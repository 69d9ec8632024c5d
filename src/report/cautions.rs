//! What makes a run's figures less than they seem, in sentences.

use super::finding::name;
use crate::control::MethodKind;
use crate::experiment::record::Counts;
use crate::experiment::results::{MethodRuns, RunResults};
use crate::text::{counted, excerpt, number};
use crate::tolerance;

fn at_point(results: &RunResults, runs: &MethodRuns, text: String) -> String {
    match results.design.point_label(runs.point) {
        label if label.is_empty() => text,
        label => format!("at {label}, {text}"),
    }
}

/// Such as "`states.stock.min` in 3 simulations".
pub fn broken_constraints(counts: &Counts) -> String {
    const MOST: usize = 10;
    let parts = counts.broken.iter().take(MOST).map(|broken| {
        format!("`{}` in {}", excerpt(&broken.name), counted(broken.simulations, "simulation"))
    });
    parts.chain((counts.broken.len() > MOST).then(|| "…".into())).collect::<Vec<_>>().join(", ")
}

/// Says if the overall mean of replayed events does not weigh them by their probabilities.
fn replayed_shares(results: &RunResults, all: &[MethodRuns]) -> Option<String> {
    let (point, record) = (&results.design.points[all[0].point], &all[0].record);
    let share = |event: usize| record.costs_of(event).count() as f64 / record.costs.len() as f64;
    let events = point.events.iter().enumerate().filter(|_| point.replayed);
    let unequal: Vec<String> = events
        .filter(|(index, event)| {
            (share(*index) - event.probability).abs() > tolerance::SAME_SHARE * event.probability
        })
        .map(|(index, event)| {
            format!("`{}` {} for {}", excerpt(&event.name), number(share(index)), number(event.probability))
        })
        .collect();
    let weighted = |runs: &MethodRuns| {
        let mean = runs.record.weighted_mean(point).filter(|mean| !mean.is_nan())?;
        Some(format!("{} for {}", number(mean), name(runs)))
    };
    let weighted = match all.iter().map(weighted).collect::<Option<Vec<String>>>() {
        Some(means) => format!("Weighted by the probabilities, the mean is {}", means.join(", ")),
        None => "With an event left out, there is no weighted mean".into(),
    };
    (!unequal.is_empty()).then(|| {
        at_point(results, &all[0], format!(
            "the events' shares of the replayed trajectories are not their probabilities ({}), and the overall \
             figures and comparisons count each trajectory once. {weighted}",
            unequal.join(", ")
        ))
    })
}

/// Says if the overall figures leave out a possible event, because no simulation drew it.
fn undrawn_events(results: &RunResults, all: &[MethodRuns]) -> Option<String> {
    let (point, record) = (&results.design.points[all[0].point], &all[0].record);
    let undrawn: Vec<String> = (point.events.iter().enumerate())
        .filter(|(index, event)| event.probability > 0.0 && record.costs_of(*index).next().is_none())
        .map(|(_, event)| format!("`{}` (probability {})", excerpt(&event.name), number(event.probability)))
        .collect();
    (!point.replayed && !undrawn.is_empty()).then(|| {
        at_point(results, &all[0], format!(
            "in {}, {} never drawn: {}. The overall mean and its interval leave {} out; raise `simulation.count`",
            counted(record.costs.len(), "simulation"),
            if undrawn.len() == 1 { "an event was" } else { "some events were" },
            undrawn.join(", "),
            if undrawn.len() == 1 { "it" } else { "them" },
        ))
    })
}

fn broken_by_rules(results: &RunResults) -> impl Iterator<Item = String> {
    let rules = results.design.methods.iter().filter(|method| method.kind == MethodKind::Rule);
    rules.filter_map(|rule| {
        let own = results.runs.iter().filter(|runs| runs.method.name == rule.name);
        let counts: Counts = own.map(|runs| runs.record.counts()).sum();
        (counts.violations > 0).then(|| {
            format!(
                "the rule `{}` broke a constraint in {}{}, by up to {}: {}. Its values were applied as they are, with \
                 no clipping or rounding, and a violation has no price, so its cost can flatter",
                excerpt(&rule.name),
                counted(counts.violations, "simulation"),
                if results.design.points.len() > 1 { " over all sweep points" } else { "" },
                number(counts.worst_violation),
                broken_constraints(&counts)
            )
        })
    })
}

pub fn cautions(results: &RunResults) -> Vec<String> {
    // Beside `auto`, which has supports of its own, the scenario's matter only to a method that plans on them.
    let has_auto = results.runs.iter().any(|runs| runs.method.is_automatic());
    let planned = results.runs.iter().filter(|runs| !has_auto || runs.method.has_plan());
    let outside = planned.map(|runs| runs.record.counts().outside).max().unwrap_or(0);
    let is_solved = |runs: &&MethodRuns| {
        runs.method.kind != MethodKind::Rule
            && results.design.first_alike.get(runs.point).is_none_or(|&first| first == runs.point)
    };
    let total: Counts = results.runs.iter().filter(is_solved).map(|runs| runs.record.counts()).sum();
    let mut cautions = Vec::new();
    if outside > 0 {
        cautions.push(format!(
            "{} met a disturbance outside the support, which was applied as it is",
            counted(outside, "simulation")
        ));
    }
    cautions.extend(broken_by_rules(results));
    if total.relaxed + total.violations > 0 {
        cautions.push(format!(
            "over all methods, {} had the status `relaxed` for want of a feasible control, and {} broke a constraint, by up to {}{}. \
             The costs of such simulations can flatter: a violation has no price, and negative stock even earns a \
             holding cost back",
            counted(total.relaxed, "stage"),
            counted(total.violations, "simulation"),
            number(total.worst_violation),
            if total.broken.is_empty() { String::new() } else { format!(": {}", broken_constraints(&total)) },
        ));
    }
    if total.time_limits + total.fallbacks > 0 {
        cautions.push(format!(
            "{} used the best control found within the time limit and {} fell back on an earlier policy; those are \
             not proven within the gap, and may differ from run to run",
            counted(total.time_limits, "stage"),
            total.fallbacks,
        ));
    }
    cautions.extend(results.items.iter().flat_map(|items| items.warnings(&results.design)));
    if total.unproven > 0 && results.items.is_some() {
        let stages = counted(total.unproven, "stage");
        cautions.push(format!("in {stages} the items' controls are feasible, but not proven within the gap"));
    } else if total.unproven > 0 {
        cautions.push(format!(
            "{} used a feasible control that the solver could not prove within the gap; look for very large or small numbers in the scenario",
            counted(total.unproven, "stage"),
        ));
    }
    if let Some(overlap) = results.runs.iter().map(|runs| runs.overlap).max().filter(|&overlap| overlap > 0) {
        cautions.push(format!(
            "each replayed window shares rows with the next {overlap}, so the intervals count {} windows as one",
            overlap + 1
        ));
    }
    cautions.extend(super::measures::undefined(results));
    cautions.extend(results.shown_points().filter_map(|all| replayed_shares(results, all)));
    cautions.extend(results.shown_points().filter_map(|all| undrawn_events(results, all)));
    for runs in results.runs.iter().filter(|runs| !runs.failed_sets.is_empty()) {
        let (point, sets) =
            (&results.design.points[runs.point], runs.failed_sets.iter().map(usize::to_string));
        cautions.push(at_point(results, runs, format!(
            "{} failed on {} of {} training sets ({}); the figures over training sets leave those out, and so may flatter",
            name(runs),
            sets.len(),
            point.training_sets,
            sets.collect::<Vec<_>>().join(", "),
        )));
    }
    if let Some(bound) =
        results.runs.iter().map(|runs| runs.record.convex_costs()).find(|&own| own != "exact")
    {
        cautions.push(format!("convex costs were `{bound}`, so `planned` is an upper bound and not the exact optimum; the simulated costs are exact"));
    }
    match results.design.points.iter().filter_map(|point| point.memory).min() {
        Some(0) => cautions.push("`policy.memory` is 0, so no rule reacts to what is still to come".into()),
        Some(memory) => cautions
            .push(format!("`policy.memory` limited each rule to the latest {}", counted(memory, "stage"))),
        None => {}
    }
    cautions
}
