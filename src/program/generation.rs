//! Lists the pieces of the cost and the constraints, or adds them as solutions violate them.

use std::collections::HashSet;

use good_lp::{Expression, Variable};

use super::convex::{Choice, Maxima};
use super::expectation::Expectation;
use super::function::{Function, between};
use super::robust;
use super::separation::{Numbers, Reach};
use crate::solver::{Deadline, Model};

#[derive(Debug, Clone, Default)]
pub struct Generator {
    /// With their labels, and the pieces that the model has.
    constraints: Vec<(String, Maxima, HashSet<Choice>)>,
    cost: Option<Cost>,
}

#[derive(Debug, Clone)]
struct Cost {
    maxima: Maxima,
    expectation: Expectation,
    /// Each sample's worst cost, net of transport.
    worst: Vec<Variable>,
    present: HashSet<(usize, Choice)>,
}

/// What a search for violated pieces found.
pub struct Review {
    pub added: usize,
    /// What the missing pieces add to the objective. `None` if the solution is infeasible, or if
    /// time ran out before that was known.
    pub missing_cost: Option<f64>,
}

impl Generator {
    pub fn is_idle(&self) -> bool {
        self.constraints.is_empty() && self.cost.is_none()
    }

    pub fn forget_cost(&mut self) {
        self.cost = None;
    }

    pub fn add_constraint(&mut self, model: &mut Model, excess: Maxima) {
        let choices = excess.first_choices();
        for choice in &choices {
            robust::nonpositive(model, &excess.piece(choice));
        }
        if !excess.is_listable() {
            let label = model.labels.last().cloned().unwrap_or_default();
            self.constraints.push((label, excess, choices.into_iter().collect()));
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
        let mut cost = Cost {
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
            (0..cost.worst.len()).for_each(|sample| cost.add_staying(model, sample));
            self.cost = Some(cost);
        }
    }

    /// Adds, for each constraint and each sample, the piece that `values` violate most.
    pub fn review(&mut self, model: &mut Model, values: &[f64], deadline: Deadline) -> Review {
        let mut review = Review { added: 0, missing_cost: Some(0.0) };
        for (label, excess, present) in &mut self.constraints {
            let numbers = Numbers::new(model, excess, values);
            let found = numbers.search(&numbers.every_end(), 1e-7, deadline);
            let piece = found.piece.filter(|piece| present.insert(piece.1.clone()));
            if piece.is_some() || !found.complete {
                review.missing_cost = None;
            }
            if let Some((_, choice)) = piece {
                model.label(label.clone());
                robust::nonpositive(model, &excess.piece(&choice));
                review.added += 1;
            }
        }
        if let Some(cost) = &mut self.cost {
            cost.review(model, values, deadline, &mut review);
        }
        review
    }
}

impl Cost {
    fn add_piece(&mut self, model: &mut Model, sample: usize, choice: Choice) -> bool {
        let is_new = self.present.insert((sample, choice.clone()));
        if is_new {
            let worst = self.expectation.worst(model, &self.maxima, &choice, sample);
            model.at_least(self.worst[sample], worst);
            model.link_last();
        }
        is_new
    }

    /// A sample may stay where it is. That holds for all the pieces at once, in few rows.
    fn add_staying(&self, model: &mut Model, sample: usize) {
        let expectation = &self.expectation;
        let at_sample = |function: &Function| {
            let mut value = function.constant.clone();
            for (block, ends) in &function.blocks {
                let (segment, share) =
                    expectation.blocks[block].locate(expectation.ball.samples[sample].values[*block]);
                value += between(&ends[2 * segment], &ends[2 * segment + 1], share);
            }
            value
        };
        let mut total = at_sample(&self.maxima.base) + at_sample(&self.tilt());
        for pieces in &self.maxima.maxima {
            let values: Vec<Expression> = pieces.iter().map(at_sample).collect();
            total += robust::largest(model, &values);
        }
        model.at_least(self.worst[sample], total);
    }

    fn tilt(&self) -> Function {
        Function { blocks: self.expectation.tilts.clone(), ..Function::default() }
    }

    fn review(&mut self, model: &mut Model, values: &[f64], deadline: Deadline, review: &mut Review) {
        model.label("worst_case");
        let mut tilted = self.maxima.clone();
        tilted.base.add_scaled(1.0, &self.tilt());
        let numbers = Numbers::new(model, &tilted, values);
        let price = (self.expectation.price).map_or(0.0, |price| values[model.position(price)]);
        for sample in 0..self.worst.len() {
            let ball = &self.expectation.ball;
            let weight = model.columns[model.position(self.worst[sample])].cost;
            let reach: Vec<Vec<Reach>> = (numbers.blocks.iter())
                .map(|&(block, _)| {
                    Reach::from_sample(
                        ball,
                        &self.expectation.blocks[&block],
                        ball.samples[sample].values[block],
                        price,
                    )
                })
                .collect();
            let allowed = values[model.position(self.worst[sample])];
            let found = numbers.search(&reach, allowed + 1e-8 * (1.0 + allowed.abs()), deadline);
            review.missing_cost = review.missing_cost.filter(|_| found.complete);
            if let Some((value, choice)) = found.piece {
                review.missing_cost = review.missing_cost.map(|sum| sum + weight * (value - allowed));
                review.added += usize::from(self.add_piece(model, sample, choice));
            }
        }
    }
}
