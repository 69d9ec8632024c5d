//! Which columns hold the rules, and how their values become controls or a policy.

use std::ops::Range;

use super::interchangeable;
use crate::policy::{Block, ControlRules, DisturbanceKnots, Policy, Rule, Term, term_value};
use crate::system::{Domain, History, Interval, System};

/// The columns of one rule, which serves one control or the sum of interchangeable ones.
#[derive(Debug, Clone)]
pub(crate) struct RuleColumns {
    pub stage: usize,
    pub controls: Vec<usize>,
    pub domain: Domain,
    /// The number of stages whose disturbances it may use.
    pub sees: usize,
    pub constant: usize,
    /// Blocks, each with the columns of its values.
    pub terms: Vec<(usize, Range<usize>)>,
}

/// The rules' columns come first in a model, and among them those of the earliest decisions.
/// So a later decision's rules are the tail of an earlier one's.
#[derive(Debug, Clone)]
pub(crate) struct Layout {
    pub blocks: Vec<Block>,
    pub revealed: usize,
    pub rules: Vec<RuleColumns>,
    /// The number of the rules' columns.
    pub length: usize,
}

impl Layout {
    /// The rules that are plain numbers to apply now.
    pub fn immediate(&self) -> &[RuleColumns] {
        &self.rules[..self.rules.partition_point(|rule| rule.sees <= self.revealed)]
    }

    /// The stage, index and value of each control to apply now.
    pub fn controls(&self, system: &System, values: &[f64]) -> Vec<(usize, usize, f64)> {
        let mut controls = Vec::new();
        for rule in self.immediate() {
            let (bounds, shares) = split(system, rule, values);
            for ((&control, bounds), (value, _)) in rule.controls.iter().zip(bounds).zip(shares) {
                // The solver's tolerance can leave a value a hair outside its bounds.
                controls.push((rule.stage, control, value.clamp(bounds.min, bounds.max) + 0.0));
            }
        }
        controls
    }

    /// The values of these rules under an earlier solution, given what has been seen since.
    pub fn tail(&self, earlier: &Self, values: &[f64], history: &History) -> Vec<f64> {
        let mut tail = Vec::with_capacity(self.length);
        for rule in &earlier.rules[earlier.rules.len() - self.rules.len()..] {
            let constant = tail.len();
            tail.push(values[rule.constant]);
            for (block, columns) in &rule.terms {
                let (block, values) = (&self.blocks[*block], &values[columns.clone()]);
                if block.stage < self.revealed {
                    let seen = history.disturbances(block.stage)[block.disturbance];
                    tail[constant] += term_value(rule.domain, values, &block.knots, seen);
                } else {
                    tail.extend_from_slice(values);
                }
            }
        }
        tail
    }

    /// The policy of an open-loop solution.
    pub fn policy(&self, system: &System, values: &[f64]) -> Policy {
        let mut disturbances: Vec<DisturbanceKnots> = (system.disturbances.iter())
            .map(|disturbance| DisturbanceKnots {
                name: disturbance.name.clone(),
                knots: disturbance.support.iter().map(|support| vec![support.min]).collect(),
            })
            .collect();
        for block in &self.blocks {
            disturbances[block.disturbance].knots[block.stage].clone_from(&block.knots);
        }
        let mut controls: Vec<ControlRules> = (system.controls.iter())
            .map(|control| ControlRules {
                name: control.name.clone(),
                domain: control.domain,
                timing: control.timing,
                rules: Vec::new(),
            })
            .collect();
        for rule in &self.rules {
            for (&control, (mut constant, shares)) in rule.controls.iter().zip(split(system, rule, values).1)
            {
                let mut terms = Vec::new();
                for ((block, _), values) in rule.terms.iter().zip(shares) {
                    let range = Interval::around(values.iter().copied());
                    if range.width() <= crate::tolerance::ACCUMULATED_ROUNDING {
                        constant += range.min;
                        continue;
                    }
                    let block = &self.blocks[*block];
                    terms.push(Term {
                        stage: block.stage + 1,
                        disturbance: system.disturbances[block.disturbance].name.clone(),
                        values,
                    });
                }
                controls[control].rules.push(Rule { constant, terms });
            }
        }
        Policy { horizon: system.horizon, disturbances, controls }
    }
}

type Shares = Vec<(f64, Vec<Vec<f64>>)>;

/// The bounds of a rule's controls, and each one's constant and terms.
fn split(system: &System, rule: &RuleColumns, values: &[f64]) -> (Vec<Interval>, Shares) {
    let read = |column: usize| match rule.domain {
        Domain::Integer => values[column].round() + 0.0,
        Domain::Continuous => values[column] + 0.0,
    };
    let bounds = |&control: &usize| system.controls[control].bounds[rule.stage];
    let bounds: Vec<Interval> = rule.controls.iter().map(bounds).collect();
    let mut terms: Vec<Vec<f64>> =
        (rule.terms.iter().map(|term| term.1.clone().map(read).collect())).collect();
    // Each term as its values above its least.
    let mut constant = read(rule.constant);
    for term in &mut terms {
        let least = Interval::around(term.iter().copied()).min;
        term.iter_mut().for_each(|value| *value -= least);
        constant += least;
    }
    let shares = interchangeable::split(&bounds, constant, &terms);
    (bounds, shares)
}
