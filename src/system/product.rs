//! Uncertain coefficients: a disturbance times a state or a control.

use super::definition::System;
use super::expression::{Expression, Linear, Product, Role, Variable};
use crate::error::{Result, refuse};

impl Linear {
    /// Makes a plain term of each product for whose disturbance `value` has a number.
    pub fn fix_coefficients(&mut self, value: impl Fn(Variable) -> Option<f64>) {
        for (product, factor) in std::mem::take(&mut self.products) {
            match value(product.disturbance) {
                Some(value) => self.add_term(product.variable, factor * value),
                None => self.add_product(product, factor),
            }
        }
    }
}

impl Expression {
    /// The product of two linear expressions, of which one has disturbances and the other has states
    /// and controls, as in a price times what is bought.
    ///
    /// # Errors
    /// If that would multiply anything else than a disturbance by a state or a control, or a maximum by
    /// anything else than a number.
    pub fn times(self, other: impl Into<Self>) -> Result<Self> {
        let other = other.into();
        let (left, right) = match (self.as_number(), other.as_number()) {
            (Some(number), _) => return Ok(other * number),
            (_, Some(number)) => return Ok(self * number),
            _ if self.is_linear() && other.is_linear() => (self.linear, other.linear),
            _ => refuse!(
                "a variable times a `max`, `min` or `abs` is not linear; a disturbance that is never negative \
                 can go inside, as in `max(price * bought, 0)`"
            ),
        };
        if !(left.products.is_empty() && right.products.is_empty()) {
            refuse!("a product of three variables is not linear");
        }
        let mut result = right.scaled(left.constant);
        for (&first, outer) in &left.terms {
            result.add_term(first, outer * right.constant);
            for (&second, inner) in &right.terms {
                let product = match [first, second].map(|each| each.role == Role::Disturbance) {
                    [true, false] => Product { disturbance: first, variable: second },
                    [false, true] => Product { disturbance: second, variable: first },
                    [true, true] => refuse!(
                        "a product of two disturbances is not linear; multiply one of them by a control that a \
                         constraint ties to the other, or leave out a cost that no decision changes"
                    ),
                    [false, false] => refuse!(
                        "a product of states or controls is not linear; only a disturbance can multiply one"
                    ),
                };
                result.add_product(product, outer * inner);
            }
        }
        Ok(result.into())
    }
}

impl System {
    /// Every linear part of the dynamics, the constraints and the stages' costs.
    pub(crate) fn forms(&self) -> impl Iterator<Item = &Linear> {
        let expressions = self.constraints.iter().map(|each| &each.excess).chain(&self.stage_costs);
        self.states.iter().flat_map(|state| &state.next).chain(expressions.flat_map(Expression::parts))
    }

    pub(crate) fn forms_mut(&mut self) -> impl Iterator<Item = &mut Linear> {
        let expressions =
            self.constraints.iter_mut().map(|each| &mut each.excess).chain(&mut self.stage_costs);
        let parts = expressions
            .flat_map(|each| std::iter::once(&mut each.linear).chain(each.maxima.iter_mut().flatten()));
        self.states.iter_mut().flat_map(|state| &mut state.next).chain(parts)
    }

    pub(crate) fn products(&self) -> impl Iterator<Item = Product> {
        self.forms().flat_map(|form| form.products.keys().copied())
    }

    /// The name of a variable of the plant.
    pub(crate) fn name_of(&self, variable: Variable) -> &str {
        match variable.role {
            Role::State => &self.states[variable.index].name,
            Role::Control => &self.controls[variable.index].name,
            Role::Disturbance | Role::Carried => &self.disturbances[variable.index].name,
        }
    }

    /// Such as "price * bought".
    pub(crate) fn describe_product(&self, product: Product) -> String {
        product.factors().map(|factor| self.name_of(factor)).join(" * ")
    }

    /// A form's terms, and those that its products become at each end of their disturbance's support.
    pub(crate) fn extreme_terms(&self, form: &Linear) -> impl Iterator<Item = (Variable, f64)> {
        let extremes = form.products.iter().flat_map(|(product, factor)| {
            let support = self.support(product.disturbance.stage, product.disturbance.index);
            [support.min, support.max].map(|end| (product.variable, factor * end))
        });
        let terms = form.terms.iter().map(|(&variable, &factor)| (variable, factor));
        terms.chain(extremes.filter(|&(_, factor)| factor != 0.0))
    }
}
