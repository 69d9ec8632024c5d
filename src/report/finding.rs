//! What a run found, and what to beware of, in sentences.

use super::summary::decimals;
use crate::control::MethodKind;
use crate::experiment::record::Counts;
use crate::experiment::results::{MethodRuns, RunResults};
use crate::text::{counted, excerpt, number};
use crate::tolerance;

/// Such as "dr with 4 segments".
pub fn name(runs: &MethodRuns) -> String {
    if runs.method.has_breakpoints() {
        runs.label().replace(", ", " with ")
    } else {
        crate::text::printable(&runs.label())
    }
}

/// What a method's figure is called, and what it was taken over.
pub fn extent(runs: &MethodRuns) -> (&'static str, String) {
    match &runs.record.path {
        Some(path) => ("cost", counted(path.costs.len(), "stage")),
        None => ("mean cost", counted(runs.estimate.count, "simulation")),
    }
}

/// The method of least mean cost among those that could really be used, and of equals the first.
pub fn best<'a>(runs: impl Iterator<Item = &'a MethodRuns> + Clone) -> Option<&'a MethodRuns> {
    let usable = runs.clone().filter(|runs| runs.method.kind != MethodKind::Ideal);
    let better = |best: &'a MethodRuns, next: &'a MethodRuns| {
        if next.estimate.mean < best.estimate.mean - tolerance::SAME_COST * best.estimate.mean.abs() {
            next
        } else {
            best
        }
    };
    usable.reduce(better).or_else(|| runs.reduce(better))
}

/// A sentence for each sweep point.
pub fn findings(results: &RunResults) -> Vec<String> {
    let decimals = decimals(results);
    let finding = |all: &[MethodRuns]| {
        let winner = best(all.iter())?;
        let (mean, (cost, simulations)) = (decimals.show(winner.estimate.mean), extent(winner));
        let is_rival =
            |runs: &&MethodRuns| !std::ptr::eq(*runs, winner) && runs.method.kind != MethodKind::Ideal;
        let rivals = all.iter().filter(is_rival);
        let rival = best(rivals.clone().filter(|runs| runs.method != winner.method)).or_else(|| best(rivals));
        // How the best method and a rule compare is the answer that comes before these.
        if rival.into_iter().chain([winner]).any(|runs| runs.method.kind == MethodKind::Rule) {
            return None;
        }
        let mut sentence = match rival {
            None => format!("{} has a {cost} of {mean} over {simulations}", name(winner)),
            Some(rival) => {
                let saving = rival.excess(winner);
                let (low, high) = (decimals.show(saving.low), decimals.show(saving.high));
                let verdict = match saving.low {
                    _ if saving.mean.abs() <= tolerance::SAME_COST * winner.estimate.mean.abs() => {
                        format!(", the same as {}", name(rival))
                    }
                    bound if bound.is_nan() => format!(
                        ", which is {} less than {}, though there are too few independent simulations to confirm that",
                        decimals.show(saving.mean),
                        name(rival)
                    ),
                    bound if bound > 0.0 => format!(
                        ", which is {} less than {} (95% interval {low} to {high})",
                        decimals.show(saving.mean),
                        name(rival)
                    ),
                    _ => format!(
                        ", but its lead over {} is within noise (95% interval {low} to {high})",
                        name(rival)
                    ),
                };
                format!("{} has the lowest {cost} over {simulations}, {mean}{verdict}", name(winner))
            }
        };
        // The dearest of the ideal methods is the tightest bound.
        let ideal =
            all.iter().filter(|runs| runs.method.kind == MethodKind::Ideal && !std::ptr::eq(*runs, winner));
        if let Some(ideal) = ideal.max_by(|a, b| a.estimate.mean.total_cmp(&b.estimate.mean)) {
            sentence += &format!("; {} costs {}", ideal.method.name, decimals.show(ideal.estimate.mean));
        }
        if winner.record.counts().violations > 0 {
            sentence += &format!(
                "; {} broke a constraint in {}",
                name(winner),
                counted(winner.record.counts().violations, "simulation")
            );
        }
        Some(match results.design.point_label(winner.point) {
            label if label.is_empty() => format!("{sentence}."),
            label => format!("At {label}, {sentence}."),
        })
    };
    results.shown_points().flat_map(|all| least_risk(results, all).into_iter().chain(finding(all))).collect()
}

/// With `cost.risk`, the method that could really be used and has the least of it.
fn least_risk(results: &RunResults, all: &[MethodRuns]) -> Option<String> {
    let usable =
        all.iter().filter(|runs| runs.method.kind != MethodKind::Ideal && runs.record.path.is_none());
    let risks: Vec<_> = usable.filter_map(|runs| Some((runs, runs.risk?))).collect();
    let &(runs, risk) = risks.iter().min_by(|a, b| a.1.total_cmp(&b.1))?;
    let (risk, rank) =
        (decimals(results).show(risk), if risks.len() > 1 { "the lowest risk," } else { "a risk of" });
    let sentence = format!("{} has {rank} {risk}.", name(runs));
    Some(match results.design.point_label(runs.point) {
        label if label.is_empty() => sentence,
        label => format!("At {label}, {sentence}"),
    })
}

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

/// What makes the numbers less than they seem.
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

/// What each baseline in the results shows.
pub fn method_notes(results: &RunResults) -> Vec<&str> {
    let present = results
        .design
        .methods
        .iter()
        .filter(|method| results.runs.iter().any(|runs| runs.method == **method));
    let caveats: indexmap::IndexSet<&str> =
        results.design.points.iter().flat_map(|point| &point.caveats).map(String::as_str).collect();
    let choices = results.design.points.iter().flat_map(|point| &point.auto);
    let choices: indexmap::IndexSet<&str> = choices.map(|choice| choice.sentence.as_str()).collect();
    choices
        .into_iter()
        .chain(present.filter_map(|method| method.run_note.as_deref()))
        .chain(caveats)
        .collect()
}
