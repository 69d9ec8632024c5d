//! A sweep of a rule's parameters: which of its points is the best, and so worth showing.

use std::collections::BTreeSet;

use indexmap::IndexMap;

use crate::control::MethodKind;
use crate::experiment::design::first_alike;
use crate::experiment::results::{MethodRuns, RunResults};
use crate::scenario::point_label;
use crate::text::{counted, listed, printable};
use crate::tolerance;

/// One rule's runs at sweep points that pose the same problem.
pub struct RuleCandidates<'a> {
    /// The first of those points.
    pub problem: usize,
    all: Vec<&'a MethodRuns>,
    pub best: &'a MethodRuns,
}

pub fn breaks_constraints(runs: &MethodRuns) -> bool {
    runs.record.by_event.iter().any(|event| event.counts.violations > 0)
}

/// The first of the cheapest. Breaking a constraint is free, so those that keep them all go before.
pub fn cheapest<'a>(all: impl Iterator<Item = &'a MethodRuns>) -> Option<&'a MethodRuns> {
    all.reduce(|best, next| {
        let is_cheaper =
            next.estimate.mean < best.estimate.mean - tolerance::SAME_COST * best.estimate.mean.abs();
        match (breaks_constraints(best), breaks_constraints(next)) {
            (true, false) => next,
            (false, true) => best,
            _ if is_cheaper => next,
            _ => best,
        }
    })
}

/// By problem, and then by rule.
pub fn candidates(results: &RunResults) -> Vec<RuleCandidates<'_>> {
    let problems = first_alike(&results.design.points, &results.design.rule_keys);
    let mut groups: IndexMap<(usize, &str), Vec<&MethodRuns>> = IndexMap::new();
    for runs in results.runs.iter().filter(|runs| runs.method.kind == MethodKind::Rule) {
        groups.entry((problems[runs.point], &runs.method.name)).or_default().push(runs);
    }
    groups.sort_by(|first, _, second, _| first.0.cmp(&second.0));
    let choose = |((problem, _), all): ((usize, _), Vec<_>)| {
        Some(RuleCandidates { problem, best: cheapest(all.iter().copied())?, all })
    };
    groups.into_iter().filter_map(choose).collect()
}

impl RuleCandidates<'_> {
    /// Names the best values of the swept keys that change this rule's cost, if there are any.
    pub fn sentence(&self, results: &RunResults) -> Option<String> {
        let design = &results.design;
        let values = |runs: &MethodRuns| &design.points[runs.point].values;
        let best = values(self.best);
        let matters = |&key: &usize| {
            let mut means: IndexMap<String, f64> = IndexMap::new();
            self.all.iter().any(|runs| {
                let others = values(runs).iter().enumerate().filter(|(other, _)| *other != key);
                let others = others.map(|(_, value)| value.to_string() + "\n").collect();
                *means.entry(others).or_insert(runs.estimate.mean) != runs.estimate.mean
            })
        };
        let keys: Vec<usize> = design.rule_keys.iter().copied().filter(matters).collect();
        let label = |runs: &MethodRuns| {
            let (names, own): (Vec<_>, Vec<_>) =
                keys.iter().map(|&key| (design.sweep_keys[key].clone(), values(runs)[key].clone())).unzip();
            point_label(&names, &own)
        };
        let is_at_end = |&&key: &&usize| {
            let tried = || self.all.iter().filter_map(|runs| values(runs)[key].as_f64());
            best[key]
                .as_f64()
                .is_some_and(|own| tried().all(|other| other <= own) || tried().all(|other| other >= own))
        };
        let count = self.all.iter().map(|runs| label(runs)).collect::<BTreeSet<_>>().len();
        let mut sentence = format!(
            "The best of {} of {} is {}.",
            counted(count, "setting"),
            printable(&self.best.method.name),
            label(self.best)
        );
        if self
            .all
            .iter()
            .any(|runs| breaks_constraints(runs) && runs.estimate.mean < self.best.estimate.mean)
        {
            sentence += " Cheaper ones broke a constraint.";
        }
        let ends: Vec<&String> = keys.iter().filter(is_at_end).map(|&key| &design.sweep_keys[key]).collect();
        if !ends.is_empty() {
            sentence += &format!(" The sweep of {} ends there, so a wider one may do better.", listed(ends));
        }
        (!keys.is_empty()).then(|| sentence + " It was chosen on these same trajectories, which flatters it.")
    }
}

/// Whether each sweep point gets plots and findings: all do, but for a rule's settings that are not its best.
fn is_shown(results: &RunResults) -> Vec<bool> {
    let problems = first_alike(&results.design.points, &results.design.rule_keys);
    let mut shown: Vec<bool> = problems.iter().enumerate().map(|(point, &first)| point == first).collect();
    let candidates = candidates(results);
    candidates.iter().for_each(|rule| shown[rule.problem] = false);
    candidates.iter().for_each(|rule| shown[rule.best.point] = true);
    shown
}

/// Whether each of the runs gets a row in tables for people: a rule's all do, and the others' need no repeating.
pub fn listed_runs(results: &RunResults) -> Vec<bool> {
    let shown = is_shown(results);
    results.runs.iter().map(|runs| shown[runs.point] || runs.method.kind == MethodKind::Rule).collect()
}

impl RunResults {
    /// The runs of each sweep point that gets plots and findings.
    pub(crate) fn shown_points(&self) -> impl Iterator<Item = &[MethodRuns]> {
        let shown = is_shown(self);
        self.by_point().filter(move |all| shown[all[0].point])
    }
}
