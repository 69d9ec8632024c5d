//! What the past contributes to a program: the short vector z of its parameters.
//!
//! Each expression splits into a part that is known and a part that is not. The known parts span
//! only a few directions, and each direction becomes one column, fixed anew for each history.

use std::collections::BTreeSet;

use crate::milp::Model;
use crate::system::{Expression, Linear, Variable};
use crate::tolerance;

/// One history, as far as a program can tell it from others.
#[derive(Debug, Clone, Default, PartialEq, PartialOrd)]
pub(crate) struct Point {
    pub coordinates: Vec<f64>,
    /// Cost that is certain but not yet spent. Only the gap depends on it.
    pub offset: f64,
}

impl Point {
    /// Whether two points differ by no more than rounding, far inside the solver's tolerance.
    pub fn is_same_as(&self, other: &Self) -> bool {
        let close = |a: &f64, b: &f64| (a - b).abs() <= tolerance::ROUNDING;
        close(&self.offset, &other.offset)
            && self.coordinates.iter().zip(&other.coordinates).all(|(a, b)| close(a, b))
    }
}

#[derive(Debug, Clone)]
struct EchelonRow {
    pivot: Variable,
    /// A form of known variables with 1 at the pivot, and the same form in the columns of z.
    reduced: Linear,
    in_columns: good_lp::Expression,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Parameters {
    features: Vec<Expression>,
    pub columns: Vec<usize>,
    /// Whether each coordinate is made of integer controls alone, and so takes few values.
    pub discrete: Vec<bool>,
    /// The features in echelon form.
    basis: Vec<EchelonRow>,
    pub offset: Expression,
}

impl Parameters {
    /// `value` gives each known variable's.
    pub fn point(&self, value: impl Fn(Variable) -> f64 + Copy) -> Point {
        Point {
            coordinates: self.features.iter().map(|feature| feature.evaluate(value) + 0.0).collect(),
            offset: self.offset.evaluate(value),
        }
    }

    /// A linear form of known variables, in terms of z. z grows if it does not span the form.
    pub(super) fn express(&mut self, model: &mut Model, form: &Linear) -> good_lp::Expression {
        let largest = |form: &Linear| {
            let terms = form.terms.iter().map(|(&variable, &factor)| (variable, factor));
            terms.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))
        };
        let mut spanned = good_lp::Expression::default();
        let mut rest = form.clone();
        for EchelonRow { pivot, reduced, in_columns } in &self.basis {
            if let Some(&factor) = rest.terms.get(pivot) {
                rest.add_scaled(-factor, reduced);
                rest.terms.remove(pivot);
                spanned.add_mul(factor, in_columns);
            }
        }
        rest.terms.retain(|variable, left| {
            left.abs() > tolerance::ROUNDING * form.terms.get(variable).map_or(0.0, |factor| factor.abs())
        });
        let (Some((pivot, size)), Some((_, scale))) = (largest(&rest), largest(form)) else {
            return spanned;
        };
        let feature = self.add_feature(model, form.scaled(1.0 / scale).into()) * scale;
        let in_columns = (feature.clone() - spanned) * (1.0 / size);
        self.basis.push(EchelonRow { pivot, reduced: rest.scaled(1.0 / size), in_columns });
        feature
    }

    pub(super) fn add_feature(&mut self, model: &mut Model, feature: Expression) -> good_lp::Expression {
        let column = model.free();
        self.columns.push(model.position(column));
        self.features.push(feature);
        column.into()
    }

    pub(super) fn find_discrete(&mut self, discrete: &BTreeSet<Variable>) {
        let is_discrete = |feature: &Expression| feature.variables().all(|term| discrete.contains(&term));
        self.discrete = self.features.iter().map(is_discrete).collect();
    }
}
