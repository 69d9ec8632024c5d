//! What a run found, and what to beware of, in sentences.

use super::summary::decimals;
use crate::scenario::Method;
use crate::study::results::{Comparison, Results, Series};
use crate::study::unit::Tally;
use crate::text::{counted, number};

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
                        ", which is {} less than {}, though one simulation cannot confirm that",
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
                "; it broke a constraint in {}",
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

/// What makes the numbers less than they seem.
pub fn cautions(results: &Results) -> Vec<String> {
    let tallies = results.series.iter().map(|series| series.record.tally());
    let (total, outside) = (
        tallies.clone().fold(Tally::default(), Tally::plus),
        tallies.map(|tally| tally.outside).max().unwrap_or(0),
    );
    let mut cautions = Vec::new();
    if outside > 0 {
        cautions.push(format!(
            "{} met a disturbance outside the support, which was applied as it is",
            counted(outside, "simulation")
        ));
    }
    if total.relaxed + total.violations > 0 {
        cautions.push(format!(
            "over all methods, {} had no feasible control and were relaxed, and {} broke a constraint, by up to {}. \
             The costs of such simulations can flatter: a violation has no price, and negative stock even earns a \
             holding cost back",
            counted(total.relaxed, "stage"),
            counted(total.violations, "simulation"),
            number(total.worst_violation),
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
    if results.series.iter().any(|series| series.record.bounded.contains(&true)) {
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
