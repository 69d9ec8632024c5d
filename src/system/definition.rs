//! States, controls, disturbances, constraints and costs: the paper's system (section II).

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::expression::{Expression, Linear, Role, Variable};
use super::interval::Interval;
use super::risk::Risk;
use crate::tolerance;

/// The values that a control can take.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Domain {
    /// Any number within its bounds.
    Continuous,
    /// Integers. A binary control is an integer from 0 to 1.
    Integer,
}

/// When a control is chosen within its stage.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Timing {
    /// Before this stage's disturbances are seen.
    Before,
    /// After they are seen.
    After,
}

impl Timing {
    /// How many stages' disturbances a control of `stage` may depend on.
    pub(crate) fn stages_seen(self, stage: usize) -> usize {
        stage + usize::from(self == Self::After)
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct State {
    pub name: String,
    pub initial: f64,
    /// On the level at the end of each stage.
    pub bounds: Vec<Interval>,
    pub next: Vec<Linear>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Control {
    pub name: String,
    pub domain: Domain,
    pub timing: Timing,
    /// Integers, for an integer control.
    pub bounds: Vec<Interval>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Disturbance {
    pub name: String,
    pub support: Vec<Interval>,
}

/// `excess <= 0`, or `excess == 0`, on the whole support.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Constraint {
    pub name: String,
    /// The stage at whose end it can be checked.
    pub stage: usize,
    pub spans_stages: bool,
    pub excess: Expression,
    pub equality: bool,
    /// Whether it is only a window's share of a constraint that ends past the window.
    pub prorated: bool,
}

impl Constraint {
    /// By how much it fails at these values, or 0 if by no more than the tolerance.
    pub fn violation(&self, value: impl Fn(Variable) -> f64 + Copy) -> f64 {
        let excess = self.excess.evaluate(value);
        let violation = if self.equality { excess.abs() } else { excess }.max(0.0);
        if violation <= tolerance::FEASIBILITY {
            return 0.0;
        }
        let size: f64 = self.excess.parts().flat_map(|part| part.summands(value)).map(f64::abs).sum();
        if violation <= tolerance::feasibility(size) { 0.0 } else { violation }
    }

    pub fn label(&self) -> String {
        if self.spans_stages {
            self.name.clone()
        } else {
            format!("{} at stage {}", self.name, self.stage + 1)
        }
    }
}

/// The cost of the states where a window ends before the horizon.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Beyond {
    Final(Expression),
    /// Of the levels at the end of each stage.
    ByStage(Vec<Expression>),
}

impl Default for Beyond {
    fn default() -> Self {
        Self::Final(Expression::default())
    }
}

/// A linear system with continuous and integer controls, its constraints and its costs.
///
/// Make one with [`SystemBuilder`](crate::SystemBuilder), or take it from a [`Scenario`](crate::Scenario).
#[derive(Debug, Clone, PartialEq)]
pub struct System {
    pub(crate) horizon: usize,
    pub(crate) states: Vec<State>,
    pub(crate) controls: Vec<Control>,
    pub(crate) disturbances: Vec<Disturbance>,
    pub(crate) constraints: Vec<Constraint>,
    /// Not discounted. The last one includes the final cost.
    pub(crate) stage_costs: Vec<Expression>,
    pub(crate) beyond: Beyond,
    pub(crate) discount: f64,
    /// What is minimised, if not the mean cost.
    pub(crate) risk: Option<Risk>,
    /// The power of the discount in the first stage: 1 as the paper has it, and 0 in a window.
    pub(crate) first_power: usize,
    /// Whether its stages are only some of an infinite horizon's.
    pub(crate) is_infinite: bool,
    /// What `previous` finds before stage 1, for each control or disturbance that it looks back at. The
    /// latest comes first.
    pub(crate) past: BTreeMap<(Role, usize), Vec<f64>>,
}

impl System {
    /// The number of stages.
    pub fn horizon(&self) -> usize {
        self.horizon
    }

    /// The states' names, in the order of their indices.
    pub fn state_names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.states.iter().map(|state| state.name.as_str())
    }

    /// The controls' names, in the order of their indices.
    pub fn control_names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.controls.iter().map(|control| control.name.as_str())
    }

    /// When each control is chosen, in the order of their indices.
    pub fn control_timings(&self) -> impl ExactSizeIterator<Item = Timing> {
        self.controls.iter().map(|control| control.timing)
    }

    /// Which values each control takes, in the order of their indices.
    pub fn control_domains(&self) -> impl ExactSizeIterator<Item = Domain> {
        self.controls.iter().map(|control| control.domain)
    }

    /// The disturbances' names, in the order of their indices.
    pub fn disturbance_names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.disturbances.iter().map(|each| each.name.as_str())
    }

    pub(crate) fn support(&self, stage: usize, disturbance: usize) -> Interval {
        self.disturbances[disturbance].support[stage]
    }

    /// The value of a control or a disturbance, so many stages `back` from stage 1.
    pub(crate) fn before_start(&self, role: Role, index: usize, back: usize) -> f64 {
        self.past.get(&(role, index)).and_then(|values| values.get(back - 1)).copied().unwrap_or(0.0)
    }

    /// Every stage and disturbance, in the order of a trajectory's values.
    pub(crate) fn slots(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let width = self.disturbances.len();
        (0..self.horizon * width).map(move |slot| (slot / width, slot % width))
    }

    /// The stage and index of each control that is chosen once `revealed` stages have been seen.
    pub(crate) fn controls_due(&self, revealed: usize) -> impl Iterator<Item = (usize, usize)> {
        self.controls.iter().enumerate().filter_map(move |(index, control)| {
            let stage = revealed.checked_sub(usize::from(control.timing == Timing::After))?;
            (stage < self.horizon).then_some((stage, index))
        })
    }

    pub(crate) fn is_certain(&self) -> bool {
        (self.slots()).all(|(stage, index)| self.support(stage, index).width() == 0.0)
    }

    /// The first state, cost or single stage's constraint that uses a variable of an earlier stage.
    pub(crate) fn looks_back(&self) -> Option<&str> {
        let is_late = |(stage, form): (usize, &Linear)| form.variables().any(|term| term.stage < stage);
        let has_late = |stage: usize, of: &Expression| of.parts().any(|part| is_late((stage, part)));
        let state = self.states.iter().find(|state| state.next.iter().enumerate().any(is_late));
        let constraint =
            self.constraints.iter().find(|each| !each.spans_stages && has_late(each.stage, &each.excess));
        let cost = self.stage_costs.iter().enumerate().any(|(stage, cost)| has_late(stage, cost));
        (state.map(|state| state.name.as_str()))
            .or(constraint.map(|constraint| constraint.name.as_str()))
            .or(cost.then_some("cost"))
    }

    pub(crate) fn has_integers(&self) -> bool {
        (self.controls.iter()).any(|control| control.domain == Domain::Integer)
    }

    pub(crate) fn weight(&self, stage: usize) -> f64 {
        self.discount.powi((stage + self.first_power) as i32)
    }

    /// A stage's cost, discounted.
    pub(crate) fn cost(&self, stage: usize) -> Expression {
        self.stage_costs[stage].clone() * self.weight(stage)
    }

    pub(crate) fn total_cost(&self) -> Expression {
        (0..self.horizon).map(|stage| self.cost(stage)).sum()
    }

    pub(crate) fn cost_piece_count(&self) -> usize {
        self.stage_costs.iter().map(Expression::piece_count).fold(1, usize::saturating_mul)
    }

    /// The most pieces that the total cost or any one constraint has.
    pub(crate) fn piece_count(&self) -> usize {
        let constraints = self.constraints.iter();
        (constraints.map(|constraint| constraint.excess.piece_count()))
            .fold(self.cost_piece_count(), usize::max)
    }

    /// The most pieces that the cost of `stages` in a row, or any one constraint, can have.
    pub(crate) fn most_pieces(&self, stages: usize) -> usize {
        let beyond = match &self.beyond {
            Beyond::Final(cost) => std::slice::from_ref(cost),
            Beyond::ByStage(costs) => costs,
        };
        let counts: Vec<usize> = self.stage_costs.iter().map(Expression::piece_count).collect();
        let product = |last: usize| {
            let own = counts[(last + 1).saturating_sub(stages)..=last].iter();
            let beyond = if last + 1 < self.horizon { beyond[last % beyond.len()].piece_count() } else { 1 };
            own.fold(beyond, |product, &count| product.saturating_mul(count))
        };
        let constraints = self.constraints.iter().map(|constraint| constraint.excess.piece_count());
        (0..self.horizon).map(product).chain(constraints).max().unwrap_or(1)
    }

    /// Drops all but the first `stages`.
    pub(crate) fn truncate(&mut self, stages: usize) {
        self.horizon = stages;
        for state in &mut self.states {
            state.bounds.truncate(stages);
            state.next.truncate(stages);
        }
        self.controls.iter_mut().for_each(|control| control.bounds.truncate(stages));
        self.disturbances.iter_mut().for_each(|disturbance| disturbance.support.truncate(stages));
        self.constraints.retain(|constraint| constraint.stage < stages);
        self.stage_costs.truncate(stages);
    }

    /// The same with the initial levels of `other`.
    pub(crate) fn starting_as(mut self, other: &Self) -> Self {
        self.states.iter_mut().zip(&other.states).for_each(|(state, other)| state.initial = other.initial);
        self
    }

    /// The same with no cost at all.
    pub(crate) fn without_cost(&self) -> Self {
        let stage_costs = vec![Expression::default(); self.horizon];
        Self { stage_costs, beyond: Beyond::default(), risk: None, ..self.clone() }
    }

    /// The finite bounds of the states or of the controls, written as constraints.
    pub(crate) fn bound_constraints(&self, role: Role) -> Vec<Constraint> {
        let bounded: Vec<(&String, &Vec<Interval>)> = match role {
            Role::State => (self.states.iter().map(|each| (&each.name, &each.bounds))).collect(),
            _ => (self.controls.iter().map(|each| (&each.name, &each.bounds))).collect(),
        };
        let (table, lag) = match role {
            Role::State => ("states", 1),
            _ => ("controls", 0),
        };
        let mut constraints = Vec::new();
        for (index, (name, bounds)) in bounded.into_iter().enumerate() {
            for (stage, bounds) in bounds.iter().enumerate() {
                for (side, sign, bound) in [("min", -1.0, bounds.min), ("max", 1.0, bounds.max)] {
                    if bound.is_finite() {
                        constraints.push(Constraint {
                            name: format!("{table}.{name}.{side}"),
                            stage,
                            spans_stages: false,
                            excess: (Expression::variable(role, stage + lag, index) - bound) * sign,
                            equality: false,
                            prorated: false,
                        });
                    }
                }
            }
        }
        constraints
    }

    /// The constraints, and the bounds of the states and controls.
    pub(crate) fn requirements(&self) -> Vec<Constraint> {
        let mut all = self.bound_constraints(Role::State);
        all.extend(self.constraints.iter().cloned());
        all.extend(self.bound_constraints(Role::Control));
        all
    }

    /// Such as " when demand = 20, 100", or nothing if there is no disturbance.
    pub(crate) fn describe_path(&self, path: &[f64]) -> String {
        let describe = |(index, name): (usize, &str)| {
            let values = path.iter().skip(index).step_by(self.disturbances.len());
            let values: Vec<String> = values.map(|&value| crate::text::number(value)).collect();
            format!("{name} = {}", values.join(", "))
        };
        let parts: Vec<String> = self.disturbance_names().enumerate().map(describe).collect();
        if parts.is_empty() { String::new() } else { format!(" when {}", parts.join(" and ")) }
    }

    /// The system whose disturbances are sure to follow `path`.
    pub(crate) fn along(&self, path: &[f64]) -> Self {
        let mut certain = Self { risk: None, ..self.clone() };
        for ((stage, index), &value) in self.slots().zip(path) {
            certain.disturbances[index].support[stage] = Interval::point(value);
        }
        certain
    }
}
