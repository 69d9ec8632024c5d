//! What a run found, in sentences.

use super::summary::decimals;
use crate::control::MethodKind;
use crate::experiment::results::{MethodRuns, RunResults};
use crate::text::counted;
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
        // The most expensive of the ideal methods is the tightest bound.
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
        Some(at_point(&results.design.point_label(winner.point), format!("{sentence}.")))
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
    Some(at_point(&results.design.point_label(runs.point), format!("{} has {rank} {risk}.", name(runs))))
}

/// A sentence about the sweep point with this label, which is empty if there is no sweep.
pub fn at_point(label: &str, sentence: String) -> String {
    if label.is_empty() { sentence } else { format!("At {label}, {sentence}") }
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
