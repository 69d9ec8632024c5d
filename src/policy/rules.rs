//! The lifted control policy (the paper's section III), by its values at the breakpoints:
//!
//! ```text
//! u_t(ξ) = u_t⁰ + Σ_b f_tb(ξ_b)    f_tb continuous, and linear between breakpoints
//! γ_t(ξ) = γ_t⁰ + Σ_b g_tb(ξ_b)    g_tb whole, and constant between breakpoints
//! ```
//!
//! A block b is one disturbance at one stage, and the sums are over those that stage t may see.

use serde::{Deserialize, Serialize};

use super::lifting::locate;
use crate::error::{Result, refuse};
use crate::system::{Domain, Interval, Timing};
use crate::text::{counted, number};

/// One disturbance's share of a rule.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Term {
    /// Counted from 1.
    pub stage: usize,
    pub disturbance: String,
    /// On each segment for an integer control and a stepped term, and otherwise at each knot.
    pub values: Vec<f64>,
    /// Whether it is constant on each segment although its control is continuous.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub stepped: bool,
}

/// A control at one stage: a constant plus one function of each disturbance that it uses.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Rule {
    pub constant: f64,
    pub terms: Vec<Term>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct ControlRules {
    pub name: String,
    #[serde(rename = "type")]
    pub domain: Domain,
    pub timing: Timing,
    /// By stage.
    pub rules: Vec<Rule>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct DisturbanceKnots {
    pub name: String,
    /// By stage: the support's ends with the breakpoints between them, or its one point.
    pub knots: Vec<Vec<f64>>,
}

/// A lifted control policy: every control at every stage as a function of the disturbances seen.
#[derive(Debug, Clone, PartialEq)]
pub struct Policy {
    pub(crate) horizon: usize,
    pub(crate) disturbances: Vec<DisturbanceKnots>,
    pub(crate) controls: Vec<ControlRules>,
}

impl Policy {
    /// The number of stages.
    pub fn horizon(&self) -> usize {
        self.horizon
    }

    /// The controls' names, in the order of their indices.
    pub fn control_names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.controls.iter().map(|control| control.name.as_str())
    }

    /// The disturbances' names, in the order in which a trajectory lists them in each stage.
    pub fn disturbance_names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.disturbances.iter().map(|each| each.name.as_str())
    }

    /// The value of the control with index `control` at `stage`, from 0.
    ///
    /// `seen` lists stage 0's disturbances, then stage 1's, and so on, at least as far as the control
    /// sees: up to its own stage, and including it unless its timing is `before`.
    ///
    /// # Errors
    /// If there is no such control or stage, `seen` is too short, or a value in it is outside the
    /// support, where the policy promises nothing.
    pub fn control(&self, control: usize, stage: usize, seen: &[f64]) -> Result<f64> {
        let Some(rules) = self.controls.get(control).filter(|_| stage < self.horizon) else {
            refuse!("the policy has no control {control} at stage {stage}, counting from 0");
        };
        let width = self.disturbances.len();
        let needed = rules.timing.stages_seen(stage) * width;
        if seen.len() < needed {
            let values = counted(needed, "disturbance value");
            refuse!("`{}` at stage {} needs {values}", rules.name, stage + 1);
        }
        for (slot, &value) in seen[..needed].iter().enumerate() {
            let DisturbanceKnots { name, knots } = &self.disturbances[slot % width];
            let support = Interval::around(knots[slot / width].iter().copied());
            if !(value.is_finite() && support.holds(value)) {
                let (min, max) = (number(support.min), number(support.max));
                let stage = slot / width + 1;
                refuse!("`{name}` is {value} at stage {stage}, outside its support, {min} to {max}");
            }
        }
        let rule = &rules.rules[stage];
        let shares = rule.terms.iter().map(|term| {
            let (index, knots) = self.knots_of(term);
            let value = seen[(term.stage - 1) * width + index];
            term_value(&term.values, knots, value)
        });
        Ok(rule.constant + shares.sum::<f64>())
    }

    /// The index and the knots of a term's disturbance, which loading has checked to exist.
    pub(crate) fn knots_of(&self, term: &Term) -> (usize, &[f64]) {
        let index = (self.disturbance_names()).position(|name| name == term.disturbance);
        let index = index.unwrap_or_default();
        (index, &self.disturbances[index].knots[term.stage - 1])
    }
}

/// What a term with these `values` adds to its rule when its disturbance is `disturbance`.
pub(crate) fn term_value(values: &[f64], knots: &[f64], disturbance: f64) -> f64 {
    let (segment, share) = locate(knots, disturbance);
    match values.len() < knots.len() {
        true => values[segment],
        false => values[segment] + share * (values[segment + 1] - values[segment]),
    }
}
