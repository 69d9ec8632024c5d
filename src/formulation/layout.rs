//! Which columns hold the rules, and how their values become controls or a policy.

use std::ops::Range;

use super::interchangeable::{self, Share};
use crate::policy::{Block, ControlRules, DisturbanceKnots, Policy, Rule, Term, term_value};
use crate::system::{Domain, Interval, System};

/// The columns of one rule, which serves one control or the sum of interchangeable ones.
#[derive(Debug, Clone)]
pub(crate) struct RuleColumns {
    pub stage: usize,
    pub controls: Vec<usize>,
    pub domain: Domain,
    /// It sees only the disturbances of this subsystem.
    pub subsystem: usize,
    /// The number of stages whose disturbances it may use.
    pub sees: usize,
    pub constant: usize,
    pub terms: Vec<TermColumns>,
}

impl RuleColumns {
    fn read(&self, values: &[f64], column: usize) -> f64 {
        match self.domain {
            Domain::Integer => values[column].round() + 0.0,
            Domain::Continuous => values[column] + 0.0,
        }
    }
}

/// The columns of a rule's values on one block.
#[derive(Debug, Clone)]
pub(crate) struct TermColumns {
    pub block: usize,
    pub columns: Range<usize>,
}

/// A control's value at a stage of the window.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Applied {
    pub stage: usize,
    pub control: usize,
    pub value: f64,
}

/// The rules' columns come first in a model, and among them those of the earliest decisions.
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

    /// The controls to apply now. `system` is the window.
    pub fn controls(&self, system: &System, values: &[f64]) -> Vec<Applied> {
        let mut controls = Vec::new();
        for rule in self.immediate() {
            let mut apply = |control: usize, value: f64| {
                // The solver's tolerance can leave a value a hair outside its bounds.
                let bounds = system.controls[control].bounds[rule.stage];
                controls.push(Applied {
                    stage: rule.stage,
                    control,
                    value: value.clamp(bounds.min, bounds.max) + 0.0,
                });
            };
            // This runs for every simulation and stage, and most rules have nothing to split.
            match rule.controls[..] {
                [control] => apply(control, rule.read(values, rule.constant)),
                _ => (rule.controls.iter().zip(split(system, rule, values)))
                    .for_each(|(&control, share)| apply(control, share.constant)),
            }
        }
        controls
    }

    /// The values of these rules under the solution of the decision before, given the disturbances
    /// `seen` since. They are NaN where that had no such rule.
    pub fn continuation(&self, earlier: &Self, values: &[f64], seen: &[f64]) -> Vec<f64> {
        let (mut continued, mut candidates) = (vec![f64::NAN; self.length], earlier.rules.as_slice());
        for rule in &self.rules {
            let is_same = |other: &RuleColumns| {
                other.stage == rule.stage + earlier.revealed && other.controls == rule.controls
            };
            let Some(place) = candidates.iter().position(is_same) else { continue };
            let old = &candidates[place];
            candidates = &candidates[place + 1..];
            continued[rule.constant] = values[old.constant];
            let mut terms = rule.terms.iter();
            for term in &old.terms {
                let (block, values) = (&earlier.blocks[term.block], &values[term.columns.clone()]);
                if block.stage == earlier.revealed {
                    continued[rule.constant] += term_value(values, &block.knots, seen[block.disturbance]);
                } else if let Some(own) = terms.next().filter(|own| own.columns.len() == values.len()) {
                    continued[own.columns.clone()].copy_from_slice(values);
                }
            }
        }
        continued
    }

    /// The most segments on which an integer rule has values.
    pub fn integer_segments(&self) -> usize {
        let rules = self.rules.iter().filter(|rule| rule.domain == Domain::Integer);
        rules.flat_map(|rule| &rule.terms).map(|term| term.columns.len()).max().unwrap_or(1)
    }

    /// The values of these integer rules under a solution of the same decision with other breakpoints.
    /// It is the same policy if those are among these. The other columns are NaN.
    pub fn refinement(&self, coarse: &Self, values: &[f64]) -> Vec<f64> {
        let mut refined = vec![f64::NAN; self.length];
        for (rule, old) in
            self.rules.iter().zip(&coarse.rules).filter(|(rule, _)| rule.domain == Domain::Integer)
        {
            refined[rule.constant] = values[old.constant];
            for term in &rule.terms {
                let old_term = old.terms.iter().find(|old| old.block == term.block);
                for (column, &knot) in term.columns.clone().zip(&self.blocks[term.block].knots) {
                    let segment = coarse.blocks[term.block].locate(knot).0;
                    refined[column] = old_term.map_or(0.0, |old| values[old.columns.start + segment]);
                }
            }
        }
        refined
    }

    /// The policy of the first decision's solution. `system` is its lookahead.
    pub fn policy(&self, system: &System, values: &[f64]) -> Policy {
        let mut disturbances: Vec<DisturbanceKnots> = (system.disturbances.iter())
            .map(|disturbance| DisturbanceKnots {
                name: disturbance.name.clone(),
                knots: disturbance.support.iter().map(|support| vec![support.min]).collect(),
            })
            .collect();
        for block in self.blocks.iter().filter(|block| block.stage < system.horizon) {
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
        for rule in self.rules.iter().filter(|rule| rule.stage < system.horizon) {
            for (&control, Share { mut constant, terms: shares }) in
                rule.controls.iter().zip(split(system, rule, values))
            {
                let mut terms = Vec::new();
                for (TermColumns { block, .. }, values) in rule.terms.iter().zip(shares) {
                    let range = Interval::around(values.iter().copied());
                    if range.width() <= crate::tolerance::ACCUMULATED_ROUNDING {
                        constant += range.min;
                        continue;
                    }
                    let block = &self.blocks[*block];
                    terms.push(Term {
                        stepped: rule.domain == Domain::Continuous && values.len() == block.segments(),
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

/// The share of each of a rule's controls.
fn split(system: &System, rule: &RuleColumns, values: &[f64]) -> Vec<Share> {
    let read = |column: usize| rule.read(values, column);
    let bounds = |&control: &usize| system.controls[control].bounds[rule.stage];
    let bounds: Vec<Interval> = rule.controls.iter().map(bounds).collect();
    let mut terms: Vec<Vec<f64>> =
        (rule.terms.iter().map(|term| term.columns.clone().map(read).collect())).collect();
    // Each term as its values above its least.
    let mut constant = read(rule.constant);
    for term in &mut terms {
        let least = Interval::around(term.iter().copied()).min;
        term.iter_mut().for_each(|value| *value -= least);
        constant += least;
    }
    interchangeable::split(&bounds, constant, &terms)
}
