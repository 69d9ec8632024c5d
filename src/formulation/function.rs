//! A quantity as a function of the disturbances still to come.

use std::collections::BTreeMap;

use good_lp::{Expression, IntoAffineExpression};

use crate::milp::Model;
use crate::policy::Block;
use crate::tolerance;

/// A constant plus one function for each block, each given by its values at the block's ends.
#[derive(Debug, Clone, Default)]
pub struct Function {
    pub constant: Expression,
    pub blocks: BTreeMap<usize, Vec<Expression>>,
}

impl Function {
    pub fn constant(constant: impl Into<Expression>) -> Self {
        Self { constant: constant.into(), blocks: BTreeMap::new() }
    }

    pub fn add_scaled(&mut self, factor: f64, other: &Self) {
        self.constant.add_mul(factor, &other.constant);
        for (&block, ends) in &other.blocks {
            add_ends(self.blocks.entry(block).or_default(), factor, ends);
        }
    }

    /// Its value when each block's disturbance is the sample's.
    pub fn at(&self, blocks: &[Block], sample: &[f64]) -> Expression {
        let mut value = self.constant.clone();
        for (&block, ends) in &self.blocks {
            let (segment, share) = blocks[block].locate(sample[block]);
            value += between(&ends[2 * segment], &ends[2 * segment + 1], share);
        }
        value
    }

    /// Its product with the disturbance of the block at `place`, on whose segments it is constant. It depends
    /// on no other block.
    pub fn times_disturbance(&self, place: usize, block: &Block) -> Self {
        debug_assert!(self.blocks.keys().all(|&own| own == place));
        let (least, own) = (block.knots[0], self.blocks.get(&place));
        let at = |end: usize| {
            let mut value = self.constant.clone() * (block.end(end) - least);
            own.iter().for_each(|own| value.add_mul(block.end(end), &own[end]));
            value
        };
        let ends = (0..block.ends()).map(at).collect();
        Self { constant: self.constant.clone() * least, blocks: [(place, ends)].into() }
    }

    pub fn scaled(&self, factor: f64) -> Self {
        let mut result = Self::default();
        result.add_scaled(factor, self);
        result
    }
}

/// Adds to the values at a block's ends. No values at all stand for zeros.
pub fn add_ends(sum: &mut Vec<Expression>, factor: f64, ends: &[Expression]) {
    sum.resize(ends.len(), Expression::default());
    for (sum, end) in sum.iter_mut().zip(ends) {
        sum.add_mul(factor, end);
    }
}

/// The values, if none of them depends on a column.
pub fn numbers(ends: &[Expression]) -> Option<Vec<f64>> {
    let number = |end: &Expression| (column_count(end) == 0).then(|| end.constant());
    ends.iter().map(number).collect()
}

pub fn column_count(expression: &Expression) -> usize {
    (expression.linear_coefficients().filter(|term| term.1 != 0.0)).count()
}

/// The values without the repeats that a continuous or a stepped function has.
pub fn distinct(ends: &[Expression]) -> impl Iterator<Item = &Expression> {
    ends.chunk_by(|a, b| a == b).map(|equal| &equal[0])
}

/// Maps the values, once for each run of equal ones.
pub fn map_distinct(ends: &[Expression], mut map: impl FnMut(&Expression) -> Expression) -> Vec<Expression> {
    (ends.chunk_by(|a, b| a == b)).flat_map(|equal| vec![map(&equal[0]); equal.len()]).collect()
}

/// Whether a further small factor could make a coefficient look like rounding.
pub fn has_tiny_coefficient(expression: &Expression) -> bool {
    expression
        .linear_coefficients()
        .any(|(_, factor)| factor != 0.0 && factor.abs() <= tolerance::TINY_COEFFICIENT)
}

/// A column that stands for a long expression, so that the rows which use it stay sparse.
pub fn shorten(model: &mut Model, expression: &Expression) -> Expression {
    if column_count(expression) <= 1 && !has_tiny_coefficient(expression) {
        return expression.clone();
    }
    let column = model.free();
    model.equal(column, expression);
    column.into()
}

/// The value `share` of the way from `from` to `to`.
pub fn between(from: &Expression, to: &Expression, share: f64) -> Expression {
    let mut value = from.clone() * (1.0 - share);
    value.add_mul(share, to);
    value
}
