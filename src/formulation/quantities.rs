//! A window's variables and expressions, as functions of the disturbances to come.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap};

use super::convex::Maxima;
use super::decision::DecisionProblem;
use super::function::Function;
use super::parameters::Parameters;
use super::robust;
use super::tail::{TailForm, TailSum, TailVariable};
use crate::milp::Model;
use crate::system::{Expression, Interval, Linear, Role, Variable};

pub struct Quantities<'a> {
    decision: &'a DecisionProblem,
    pub model: Model,
    pub parameters: Parameters,
    /// Every variable that is neither known nor the tail's. A merged control other than its group's
    /// first has none.
    functions: HashMap<Variable, Function>,
    tail_places: HashMap<Variable, usize>,
}

impl<'a> Quantities<'a> {
    /// `rules` are those of the controls, in `model`.
    pub fn new(decision: &'a DecisionProblem, model: Model, rules: Vec<(Variable, Function)>) -> Self {
        let (system, mut functions) = (&decision.system, HashMap::from_iter(rules));
        let disturbance = |stage, index| Variable { stage, role: Role::Disturbance, index };
        for (stage, index) in system.slots() {
            functions.insert(disturbance(stage, index), Function::constant(system.support(stage, index).min));
        }
        for (place, block) in decision.blocks.iter().enumerate() {
            let ends = (0..block.ends()).map(|end| (block.end(end) - block.knots[0]).into());
            let function = functions.entry(disturbance(block.stage, block.disturbance)).or_default();
            function.blocks.insert(place, ends.collect());
        }
        for (index, state) in system.states.iter().enumerate() {
            functions
                .insert(Variable { stage: 0, role: Role::State, index }, Function::constant(state.initial));
        }
        Self { decision, model, parameters: Parameters::default(), functions, tail_places: HashMap::new() }
    }

    /// Adds the states, and returns the tail's variables. If `elastic`, states have no bounds.
    pub fn add_states(&mut self, elastic: bool) -> Vec<TailVariable> {
        let (system, mut tail) = (&self.decision.system, Vec::new());
        for stage in 0..system.horizon {
            let label = |name: &str| format!("{name}.stage{}", stage + 1);
            for (index, control) in system.controls.iter().enumerate() {
                let variable = Variable { stage, role: Role::Control, index };
                if self.decision.is_in_tail(variable) {
                    self.tail_places.insert(variable, tail.len());
                    tail.push(TailVariable {
                        label: label(&control.name),
                        bounds: control.bounds[stage],
                        next: None,
                    });
                }
            }
            for (index, state) in system.states.iter().enumerate() {
                self.model.label(label(&state.name));
                let (next, level) =
                    (&state.next[stage], Variable { stage: stage + 1, role: Role::State, index });
                let bounds = if elastic { Interval::ALL } else { state.bounds[stage] };
                if self.decision.is_in_tail(level) {
                    let next = self.form(next);
                    self.tail_places.insert(level, tail.len());
                    tail.push(TailVariable { label: label(&state.name), bounds, next: Some(next) });
                } else {
                    let next = self.function(next);
                    self.functions.insert(level, robust::bounded_copy(&mut self.model, &next, bounds));
                }
            }
        }
        tail
    }

    /// The plain terms of a form. A product with a disturbance that has only one value is one of them.
    fn plain_form(&mut self, linear: &Linear) -> TailForm {
        let mut linear = Cow::Borrowed(linear);
        if !linear.products.is_empty() {
            let support = |each: Variable| self.decision.system.support(each.stage, each.index);
            linear
                .to_mut()
                .fix_coefficients(|each| self.decision.block_of(each).is_none().then(|| support(each).min));
        }
        let (mut outside, mut own, mut past) =
            (Function::constant(linear.constant), Vec::new(), Linear::default());
        for (&variable, &factor) in &linear.terms {
            if self.decision.knows(variable) {
                past.add_term(variable, factor);
            } else if let Some(&place) = self.tail_places.get(&variable) {
                own.push((place, factor));
            } else if let Some(term) = self.functions.get(&variable) {
                outside.add_scaled(factor, term);
            }
        }
        outside.constant += self.parameters.express(&mut self.model, &past);
        TailForm { outside, own, products: Vec::new() }
    }

    fn form(&mut self, linear: &Linear) -> TailForm {
        let mut multiplied: BTreeMap<usize, Linear> = BTreeMap::new();
        for (product, &factor) in &linear.products {
            debug_assert!(!self.decision.knows(product.disturbance));
            if let Some(block) = self.decision.block_of(product.disturbance) {
                multiplied.entry(block).or_default().add_term(product.variable, factor);
            }
        }
        let mut form = self.plain_form(linear);
        form.products = multiplied.iter().map(|(&block, terms)| (block, self.plain_form(terms))).collect();
        form
    }

    /// Of a form with no variable of the tail.
    pub fn function(&mut self, linear: &Linear) -> Function {
        let TailForm { mut outside, products, .. } = self.form(linear);
        for (block, terms) in products {
            outside.add_scaled(1.0, &terms.outside.times_disturbance(block, &self.decision.blocks[block]));
        }
        outside
    }

    pub fn maxima(&mut self, expression: &Expression) -> Maxima {
        let mut maxima = Maxima::new(self.function(&expression.linear));
        for pieces in &expression.maxima {
            let pieces = pieces.iter().map(|piece| self.function(piece)).collect();
            maxima.add(&mut self.model, pieces);
        }
        maxima
    }

    pub fn tail_sum(&mut self, expression: &Expression) -> TailSum {
        let linear = self.form(&expression.linear);
        let maxima =
            expression.maxima.iter().map(|pieces| pieces.iter().map(|piece| self.form(piece)).collect());
        TailSum { linear, maxima: maxima.collect() }
    }
}
