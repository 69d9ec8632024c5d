//! What a run found, and what to beware of, in sentences.

use super::summary::decimals;
use crate::scenario::Method;
use crate::study::record::Tally;
use crate::study::results::{Comparison, Results, Series};
use crate::text::{counted, excerpt, number};

/// A replayed share of an event within this part of its probability passes for it.
const SAME_SHARE: f64 = 0.01;

/// Such as "dr with 4 segments".
fn name(series: &Series) -> String {
    series.label().replace(", ", " with ")
}

/// The series of least mean cost among those that could really be used, and of equals the first.
pub fn best<'a>(series: impl Iterator<Item = &'a Series> + Clone) -> Option<&'a Series> {
    let usable = series.clone().filter(|series| !matches!(series.method, Method::Hindsight | Method::Dp));
    let better = |best: &'a Series, next: &'a Series| {
        if next.estimate.mean < best.estimate.mean - 1e-9 * best.estimate.mean.abs() { next } else { best }
    };
    usable.reduce(better).or_else(|| series.reduce(better))
}

/// A sentence for each sweep point.
pub fn findings(results: &Results) -> Vec<String> {
    let decimals = decimals(results);
    let finding = |all: &[Series]| {
        let winner = best(all.iter())?;
        let (mean, simulations) =
            (decimals.show(winner.estimate.mean), counted(winner.estimate.count, "simulation"));
        let is_rival = |series: &&Series| {
            !std::ptr::eq(*series, winner) && !matches!(series.method, Method::Hindsight | Method::Dp)
        };
        let rivals = all.iter().filter(is_rival);
        let mut sentence = match best(rivals.clone().filter(|series| series.method != winner.method))
            .or_else(|| best(rivals))
        {
            None => format!("{} has a mean cost of {mean} over {simulations}", name(winner)),
            Some(rival) => {
                let saving = Comparison::new(rival, winner).difference;
                let (low, high) = (decimals.show(saving.low), decimals.show(saving.high));
                let verdict = match saving.low {
                    _ if saving.mean.abs() <= 1e-9 * winner.estimate.mean.abs() => {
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
                format!("{} has the lowest mean cost over {simulations}, {mean}{verdict}", name(winner))
            }
        };
        let yardstick =
            |method| all.iter().find(|series| series.method == method && !std::ptr::eq(*series, winner));
        if let Some(yardstick) = yardstick(Method::Dp).or(yardstick(Method::Hindsight)) {
            sentence += &format!("; {} costs {}", yardstick.method, decimals.show(yardstick.estimate.mean));
        }
        if winner.record.tally().violations > 0 {
            sentence += &format!(
                "; {} broke a constraint in {}",
                name(winner),
                counted(winner.record.tally().violations, "simulation")
            );
        }
        Some(match results.outline.point_label(winner.point) {
            label if label.is_empty() => format!("{sentence}."),
            label => format!("At {label}, {sentence}."),
        })
    };
    results.by_point().filter_map(finding).collect()
}

fn at_point(results: &Results, series: &Series, text: String) -> String {
    match results.outline.point_label(series.point) {
        label if label.is_empty() => text,
        label => format!("at {label}, {text}"),
    }
}

/// Such as "`states.stock.min` in 3 simulations".
pub fn broken_constraints(tally: &Tally) -> String {
    const MOST: usize = 10;
    let parts = tally.broken.iter().take(MOST).map(|broken| {
        format!("`{}` in {}", excerpt(&broken.name), counted(broken.simulations, "simulation"))
    });
    parts.chain((tally.broken.len() > MOST).then(|| "…".into())).collect::<Vec<_>>().join(", ")
}

/// Says if the overall mean of replayed events does not weigh them by their probabilities.
fn replayed_shares(results: &Results, all: &[Series]) -> Option<String> {
    let (point, record) = (&results.outline.points[all[0].point], &all[0].record);
    let share = |event: usize| record.costs_of(event).count() as f64 / record.costs.len() as f64;
    let events = point.events.iter().enumerate().filter(|_| point.replayed);
    let unequal: Vec<String> = events
        .filter(|(index, (_, probability))| (share(*index) - probability).abs() > SAME_SHARE * probability)
        .map(|(index, (name, probability))| {
            format!("`{}` {} for {}", excerpt(name), number(share(index)), number(*probability))
        })
        .collect();
    let weighted = |series: &Series| {
        let mean = series.record.weighted_mean(point).filter(|mean| !mean.is_nan())?;
        Some(format!("{} for {}", number(mean), name(series)))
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

/// What makes the numbers less than they seem.
pub fn cautions(results: &Results) -> Vec<String> {
    let tallies = results.series.iter().map(|series| series.record.tally());
    let (total, outside) =
        (tallies.clone().sum::<Tally>(), tallies.map(|tally| tally.outside).max().unwrap_or(0));
    let mut cautions = Vec::new();
    if outside > 0 {
        cautions.push(format!(
            "{} met a disturbance outside the support, which was applied as it is",
            counted(outside, "simulation")
        ));
    }
    if total.relaxed + total.violations > 0 {
        cautions.push(format!(
            "over all methods, {} had no feasible control and were relaxed, and {} broke a constraint, by up to {}{}. \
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
    if total.unproven > 0 {
        cautions.push(format!(
            "{} used a feasible control that the solver could not prove within the gap; look for very large or small numbers in the scenario",
            counted(total.unproven, "stage"),
        ));
    }
    if let Some(overlap) =
        results.series.iter().map(|series| series.overlap).max().filter(|&overlap| overlap > 0)
    {
        cautions.push(format!(
            "each replayed window shares rows with the next {overlap}, so the intervals count {} windows as one",
            overlap + 1
        ));
    }
    cautions.extend(results.by_point().filter_map(|all| replayed_shares(results, all)));
    for series in results.series.iter().filter(|series| !series.failed_sets.is_empty()) {
        let (point, sets) =
            (&results.outline.points[series.point], series.failed_sets.iter().map(usize::to_string));
        cautions.push(at_point(results, series, format!(
            "{} failed on {} of {} training sets ({}); the figures over training sets leave those out, and so may flatter",
            name(series),
            sets.len(),
            point.training_sets,
            sets.collect::<Vec<_>>().join(", "),
        )));
    }
    if results.series.iter().any(|series| series.record.is_bounded()) {
        cautions.push("convex costs were `bounded`, so `planned` is an upper bound and not the exact optimum; the simulated costs are exact".into());
    }
    if let Some(memory) = results.outline.points.iter().filter_map(|point| point.memory).min() {
        cautions
            .push(format!("`policy.memory` limited each rule to the latest {}", counted(memory, "stage")));
    }
    cautions
}

/// What each yardstick in the results shows.
pub fn yardsticks(results: &Results) -> Vec<&'static str> {
    let meanings = [
        (
            Method::Nominal,
            "nominal plans on the samples' mean and solves again at each stage. It shows what ignoring uncertainty costs, and guarantees nothing.",
        ),
        (
            Method::Hindsight,
            "hindsight knows each whole trajectory in advance. No controller that keeps the constraints costs less on any trajectory, and none can reach it without foresight.",
        ),
        (
            Method::Dp,
            "dp is dynamic programming under the true law. Up to the error of its grid, its expected cost is the least of any controller that cannot see ahead.",
        ),
    ];
    meanings
        .into_iter()
        .filter(|meaning| results.series.iter().any(|series| series.method == meaning.0))
        .map(|meaning| meaning.1)
        .collect()
}
