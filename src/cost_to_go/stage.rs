//! The model of one stage, from one post-decision state to the next.
//!
//! The controls that are due are the stage's `after` controls and the next stage's `before` controls.

use super::form::{Form, dot, scaled};
use super::state::{Entry, StateSpace, forms_by_stage};
use crate::error::{Result, refuse};
use crate::system::{Constraint, Interval, Linear, Product, Role, System, Timing, Variable};

#[derive(Debug, Clone, PartialEq)]
pub struct Stage {
    /// Each entry of the next state.
    pub next: Vec<Form>,
    /// Each is at most 0. The states' bounds are among them.
    pub constraints: Vec<Form>,
    /// The cost is this, plus the largest piece of each maximum.
    pub cost: Form,
    pub maxima: Vec<Vec<Form>>,
    /// Of this stage's controls, of either timing.
    pub bounds: Vec<Interval>,
    pub support: Vec<Interval>,
    /// The weight of the next stage's cost.
    pub discount: f64,
}

impl Stage {
    /// Every stage of a system.
    pub fn all(system: &System, space: &StateSpace) -> Result<Vec<Self>> {
        let is_plain = |(stage, form): (usize, &Linear)| {
            form.products.keys().all(|Product { disturbance, variable }| {
                let has_products = || !system.states[variable.index].next[stage].products.is_empty();
                (disturbance.role, disturbance.stage) == (Role::Disturbance, stage)
                    && !(variable.stage > stage && has_products())
            })
        };
        if let Some(constraint) = system.constraints.iter().find(|constraint| {
            constraint.spans_stages
                || constraint.excess.variables().any(|each| each.settled_at() > constraint.stage)
        }) {
            refuse!("the constraint `{}` spans several stages", constraint.name);
        }
        if !forms_by_stage(system).all(is_plain) {
            refuse!("a disturbance of an earlier stage, or two at once, multiply a control or a state");
        }
        let mut stages: Vec<Self> =
            (0..system.horizon).map(|stage| Self::new(system, space, stage)).collect();
        let requirements = system.bound_constraints(Role::State);
        for Constraint { stage, excess, equality, .. } in requirements.iter().chain(&system.constraints) {
            for piece in excess.pieces() {
                let sides = [Some(piece.clone()), equality.then(|| piece.scaled(-1.0))];
                let forms = sides.iter().flatten().map(|side| dense(system, space, side, *stage));
                stages[*stage].constraints.extend(forms);
            }
        }
        Ok(stages)
    }

    fn new(system: &System, space: &StateSpace, stage: usize) -> Self {
        let (form, cost) = (|form: &Linear| dense(system, space, form, stage), &system.stage_costs[stage]);
        let next = |&entry: &Entry| match entry {
            Entry { role: Role::State, index, lag: 0 } => form(&system.states[index].next[stage]),
            Entry { index, lag: 0, .. } => Form::unit(space.columns(), space.known_columns() + index),
            _ => Form::unit(space.columns(), column(space, Entry { lag: entry.lag - 1, ..entry })),
        };
        Self {
            next: space.entries.iter().map(next).collect(),
            constraints: Vec::new(),
            cost: form(&cost.linear),
            maxima: cost.maxima.iter().map(|pieces| pieces.iter().map(form).collect()).collect(),
            bounds: system.controls.iter().map(|control| control.bounds[stage]).collect(),
            support: system.disturbances.iter().map(|disturbance| disturbance.support[stage]).collect(),
            discount: system.discount,
        }
    }

    /// A stage in which nothing happens, so that only the next one's `before` controls are chosen.
    pub fn idle(space: &StateSpace) -> Self {
        let next = |(place, entry): (usize, &Entry)| match *entry {
            Entry { role: Role::Control, index, lag: 0 } => space.known_columns() + index,
            _ => place,
        };
        let next = space.entries.iter().enumerate().map(next);
        Self {
            next: next.map(|column| Form::unit(space.columns(), column)).collect(),
            constraints: Vec::new(),
            cost: Form::zero(space.columns()),
            maxima: Vec::new(),
            bounds: vec![Interval::point(0.0); space.controls],
            support: vec![Interval::point(0.0); space.disturbances],
            discount: 1.0,
        }
    }

    pub fn forms(&self) -> impl Iterator<Item = &Form> {
        self.next.iter().chain(&self.constraints).chain(self.maxima.iter().flatten()).chain([&self.cost])
    }

    /// Whether a disturbance multiplies a control or a state.
    pub fn has_products(&self) -> bool {
        self.forms().any(|form| !form.products.is_empty())
    }

    /// The bounds of the controls that are due. With no `following` stage, its controls are 0.
    pub fn due_bounds(&self, timings: &[Timing], following: Option<&Self>) -> Vec<Interval> {
        let bounds = |(index, timing): (usize, &Timing)| match timing {
            Timing::After => self.bounds[index],
            Timing::Before => following.map_or(Interval::point(0.0), |stage| stage.bounds[index]),
        };
        timings.iter().enumerate().map(bounds).collect()
    }

    /// A form of the next state in this stage's columns.
    pub fn substitute(&self, space: &StateSpace, form: &[f64]) -> Form {
        let mut sum = Form::combination(space.columns(), &self.next, form);
        sum.plain[space.constant_column()] += form.get(space.constant_column()).unwrap_or(&0.0);
        sum
    }

    /// Turns the `values` of all columns into the next state, and returns the stage's cost.
    pub fn advance(&self, space: &StateSpace, values: &mut Vec<f64>) -> f64 {
        let value = |form: &Form, values: &[f64]| {
            let products = form.products.iter();
            let products = products.map(|(index, form)| values[space.size() + index] * dot(form, values));
            dot(&form.plain, values) + products.sum::<f64>()
        };
        let largest =
            |pieces: &Vec<Form>| pieces.iter().map(|piece| value(piece, values)).fold(f64::MIN, f64::max);
        let cost = value(&self.cost, values) + self.maxima.iter().map(largest).sum::<f64>();
        self.next.iter().for_each(|form| values.push(value(form, values)));
        values.drain(..space.columns());
        cost
    }
}

/// What is not in the state is the stage's own disturbance or `after` control.
fn column(space: &StateSpace, entry: Entry) -> usize {
    space.place(entry).unwrap_or(match entry.role {
        Role::Disturbance => space.size() + entry.index,
        _ => space.known_columns() + entry.index,
    })
}

fn dense(system: &System, space: &StateSpace, linear: &Linear, stage: usize) -> Form {
    let variable = |variable: Variable| match variable.stage > stage {
        true => dense(system, space, &system.states[variable.index].next[stage], stage),
        false => Form::unit(space.columns(), column(space, Entry::of(variable, stage))),
    };
    let mut form = Form::zero(space.columns());
    form.plain[space.constant_column()] = linear.constant;
    linear.terms.iter().for_each(|(&term, &factor)| form.add_scaled(factor, &variable(term)));
    for (product, &factor) in &linear.products {
        form.products.push((product.disturbance.index, scaled(&variable(product.variable).plain, factor)));
    }
    form
}
