//! A system's costs and requirements, laid out to be computed on many finished histories.

use crate::system::{Constraint, Expression, History, Linear, System};
use crate::tolerance;

/// A linear form, with its variables as places in a history.
struct PlacedForm {
    constant: f64,
    terms: Vec<(usize, f64)>,
    products: Vec<([usize; 2], f64)>,
}

impl PlacedForm {
    fn new(form: &Linear, shape: &History) -> Self {
        let terms = form.terms.iter().map(|(&variable, &factor)| (shape.place_of(variable), factor));
        let products = form.products.iter();
        let products =
            products.map(|(each, &factor)| (each.factors().map(|own| shape.place_of(own)), factor));
        Self { constant: form.constant, terms: terms.collect(), products: products.collect() }
    }

    fn evaluate(&self, history: &History) -> f64 {
        let at = |place: usize| history.at_place(place);
        let sum = self.terms.iter().fold(self.constant, |sum, &(place, factor)| sum + factor * at(place));
        self.products
            .iter()
            .fold(sum, |sum, &([first, second], factor)| sum + factor * at(first) * at(second))
    }
}

/// A convex expression. It adds in the order in which `Expression` does, and so to the same bits.
struct PlacedExpression {
    linear: PlacedForm,
    maxima: Vec<Vec<PlacedForm>>,
}

impl PlacedExpression {
    fn new(expression: &Expression, shape: &History) -> Self {
        let place = |pieces: &Vec<Linear>| pieces.iter().map(|piece| PlacedForm::new(piece, shape)).collect();
        Self {
            linear: PlacedForm::new(&expression.linear, shape),
            maxima: expression.maxima.iter().map(place).collect(),
        }
    }

    fn evaluate(&self, history: &History) -> f64 {
        let largest = |pieces: &Vec<PlacedForm>| {
            pieces.iter().map(|piece| piece.evaluate(history)).fold(f64::NEG_INFINITY, f64::max)
        };
        self.linear.evaluate(history) + self.maxima.iter().map(largest).sum::<f64>() + 0.0
    }
}

pub(crate) struct Evaluator {
    costs: Vec<PlacedExpression>,
    requirements: Vec<(PlacedExpression, Constraint)>,
}

impl Evaluator {
    pub fn new(system: &System) -> Self {
        let shape = History::new(system);
        let cost = |stage| PlacedExpression::new(&system.cost(stage), &shape);
        let requirement = |each: Constraint| (PlacedExpression::new(&each.excess, &shape), each);
        Self {
            costs: (0..system.horizon).map(cost).collect(),
            requirements: system.requirements().into_iter().map(requirement).collect(),
        }
    }

    /// Each stage's, discounted.
    pub fn costs(&self, history: &History) -> impl Iterator<Item = f64> {
        self.costs.iter().map(|cost| cost.evaluate(history))
    }

    /// Each constraint and bound that failed, with by how much.
    pub fn violations(&self, history: &History) -> Vec<(&Constraint, f64)> {
        let may_fail = |(excess, constraint): &&(PlacedExpression, Constraint)| {
            let excess = excess.evaluate(history);
            (if constraint.equality { excess.abs() } else { excess }) > tolerance::FEASIBILITY
        };
        let suspects = self.requirements.iter().filter(may_fail);
        suspects
            .map(|(_, constraint)| (constraint, history.violation(constraint)))
            .filter(|&(_, amount)| amount > 0.0)
            .collect()
    }
}
