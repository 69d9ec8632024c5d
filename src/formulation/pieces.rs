//! The pieces of the cost and of the constraints: all of them if they are few, and else a first
//! few, to which the search adds.

use std::collections::HashSet;

use good_lp::{Expression, Variable};

use super::convex::{Choice, Maxima};
use super::expectation::Expectation;
use super::function::Function;
use super::robust;
use crate::milp::Model;

/// Whatever still lacks pieces.
#[derive(Debug, Clone, Default)]
pub struct Pieces {
    pub constraints: Vec<ConstraintPieces>,
    pub cost: Option<CostPieces>,
}

#[derive(Debug, Clone)]
pub struct ConstraintPieces {
    label: String,
    pub excess: Maxima,
    present: HashSet<Choice>,
}

impl ConstraintPieces {
    pub fn has_piece(&self, choice: &Choice) -> bool {
        self.present.contains(choice)
    }

    /// Returns whether the piece is new.
    pub fn add_piece(&mut self, model: &mut Model, choice: &Choice) -> bool {
        let is_new = self.present.insert(choice.clone());
        if is_new {
            model.label(&self.label);
            robust::nonpositive(model, &self.excess.piece(choice));
        }
        is_new
    }
}

#[derive(Debug, Clone)]
pub struct CostPieces {
    pub maxima: Maxima,
    pub expectation: Expectation,
    /// Each sample's worst cost, net of transport.
    pub worst: Vec<Variable>,
    present: HashSet<(usize, Choice)>,
}

impl Pieces {
    pub fn add_constraint(&mut self, model: &mut Model, excess: Maxima) {
        let choices = excess.first_choices();
        for choice in &choices {
            robust::nonpositive(model, &excess.piece(choice));
        }
        if !excess.is_listable() {
            let label = model.current_label().into();
            self.constraints.push(ConstraintPieces { label, excess, present: choices.into_iter().collect() });
        }
    }

    pub fn add_cost(&mut self, model: &mut Model, mut maxima: Maxima, mut expectation: Expectation) {
        model.label("worst_case");
        let weights: Vec<f64> = expectation.ball.samples.iter().map(|sample| sample.weight).collect();
        if maxima.maxima.is_empty() {
            for (sample, weight) in weights.into_iter().enumerate() {
                let worst = expectation.worst(model, &maxima, &Vec::new(), sample);
                model.add_cost(&(worst * weight));
            }
            return;
        }
        maxima.shorten_base(model);
        let mut cost = CostPieces {
            worst: weights.iter().map(|_| model.free()).collect(),
            maxima,
            expectation,
            present: HashSet::new(),
        };
        let choices = cost.maxima.first_choices();
        for (sample, weight) in weights.into_iter().enumerate() {
            model.add_cost(&(weight * cost.worst[sample]));
            for choice in &choices {
                cost.add_piece(model, sample, choice.clone());
            }
        }
        if !cost.maxima.is_listable() {
            (0..cost.worst.len()).for_each(|sample| cost.add_sample_cost(model, sample));
            self.cost = Some(cost);
        }
    }
}

impl CostPieces {
    /// Returns whether the piece is new.
    pub fn add_piece(&mut self, model: &mut Model, sample: usize, choice: Choice) -> bool {
        let is_new = self.present.insert((sample, choice.clone()));
        if is_new {
            let worst = self.expectation.worst(model, &self.maxima, &choice, sample);
            model.at_least(self.worst[sample], worst);
            model.link_last();
        }
        is_new
    }

    /// A sample may stay where it is. That holds for all the pieces at once, in few rows.
    fn add_sample_cost(&self, model: &mut Model, sample: usize) {
        let expectation = &self.expectation;
        let at_sample =
            |function: &Function| function.at(&expectation.blocks, &expectation.ball.samples[sample].values);
        let mut total = at_sample(&self.maxima.base) + at_sample(&self.mean_term());
        for pieces in &self.maxima.maxima {
            let values: Vec<Expression> = pieces.iter().map(at_sample).collect();
            total += robust::largest(model, &values);
        }
        model.at_least(self.worst[sample], total);
    }

    /// What the bounds on the mean add to every piece.
    pub fn mean_term(&self) -> Function {
        Function { blocks: self.expectation.mean_terms.clone(), ..Function::default() }
    }
}
