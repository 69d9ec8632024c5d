//! Robust constraints: Corollary 1.
//!
//! The support is a box, and each f_b is linear on a segment, so with e over the segments' ends:
//!
//! ```text
//! c + Σ_b f_b(ξ_b) ≤ 0 on the whole support   ⇔   c + Σ_b m_b ≤ 0  and  m_b ≥ f_b(e) for every e
//! ```

use good_lp::{Expression, IntoAffineExpression};

use super::function::{Function, distinct, map_distinct, numbers, shorten};
use super::mixing;
use crate::milp::Model;
use crate::system::Interval;

/// An expression that is at least every one of `ends`, and can equal the largest.
pub fn largest(model: &mut Model, ends: &[Expression]) -> Expression {
    if let Some(numbers) = numbers(ends) {
        return Interval::around(numbers).max.into();
    }
    if distinct(ends).count() == 1 {
        return ends[0].clone();
    }
    let largest = model.free();
    let is_integer = |end: &Expression| {
        let mut entries = model.entries(end).into_iter();
        end.constant().fract() == 0.0
            && entries.all(|(column, factor)| model.columns[column].integer && factor.fract() == 0.0)
    };
    let (position, implied_integer) = (model.position(largest), ends.iter().all(is_integer));
    model.columns[position].implied_integer = implied_integer;
    for end in distinct(ends) {
        model.at_least(largest, end);
    }
    let negated: Vec<Expression> = ends.iter().map(|end| -end.clone()).collect();
    mixing::strengthen(model, &negated, &largest.into());
    largest.into()
}

/// Requires `function <= 0`.
pub fn nonpositive(model: &mut Model, function: &Function) {
    let mut worst = function.constant.clone();
    for ends in function.blocks.values() {
        worst += largest(model, ends);
    }
    model.at_least(0.0, worst);
    model.link_last();
}

/// Requires `function == 0`.
pub fn vanishes(model: &mut Model, function: &Function) {
    let mut total = function.constant.clone();
    for ends in function.blocks.values() {
        for end in distinct(ends).skip(1) {
            model.equal(end, &ends[0]);
        }
        total += &ends[0];
    }
    model.equal(total, 0.0);
    model.link_last();
}

/// Requires `function <= max`, where each block holds its values above its least one.
pub fn cap(model: &mut Model, function: &Function, max: f64) {
    if function.blocks.is_empty() {
        return;
    }
    let mut worst = function.constant.clone();
    for ends in function.blocks.values() {
        let values: Vec<&Expression> = distinct(ends).collect();
        match values[..] {
            // The lesser of two values is 0, so their sum is the greater.
            [first, second] => worst += first.clone() + second,
            _ => worst += largest(model, ends),
        }
    }
    model.at_least(max, worst);
    model.link_last();
}

/// Whether these are a positive multiple of values that are already held above their least, as
/// those of a block are once no rule reacts to it any more.
fn is_above_least(model: &Model, ends: &[Expression]) -> bool {
    let factor = |end: &Expression| match model.entries(end)[..] {
        [(column, factor)] if end.constant() == 0.0 && factor > 0.0 => {
            (model.columns[column].bounds.min == 0.0 && !model.columns[column].integer).then_some(factor)
        }
        _ => None,
    };
    factor(&ends[0]).is_some_and(|first| ends.iter().all(|end| factor(end) == Some(first)))
}

/// The same function in columns of its own, kept within `bounds`.
///
/// Substituting the states out instead would make the matrix dense.
pub fn bounded_copy(model: &mut Model, function: &Function, bounds: Interval) -> Function {
    if bounds == Interval::ALL {
        let first = model.rows.len();
        let mut copy = Function::constant(shorten(model, &function.constant));
        model.link_from(first);
        for (&block, ends) in &function.blocks {
            copy.blocks.insert(block, map_distinct(ends, |end| shorten(model, end)));
        }
        return copy;
    }
    if bounds.min.is_infinite() {
        let mirrored = Interval { min: -bounds.max, max: f64::INFINITY };
        return bounded_copy(model, &function.scaled(-1.0), mirrored).scaled(-1.0);
    }
    let mut copy = Function::constant(model.column(bounds, false));
    let mut least = function.constant.clone();
    for (&block, ends) in &function.blocks {
        let above_least = if let Some(numbers) = numbers(ends) {
            let shift = Interval::around(numbers.iter().copied()).min;
            least += shift;
            numbers.iter().map(|number| (number - shift).into()).collect()
        } else if is_above_least(model, ends) {
            ends.clone()
        } else {
            let offset = model.free();
            least -= offset;
            mixing::strengthen(model, ends, &offset.into());
            map_distinct(ends, |end| {
                let column = model.nonnegative();
                model.equal(column, end.clone() + offset);
                column.into()
            })
        };
        copy.blocks.insert(block, above_least);
    }
    model.equal(&copy.constant, least);
    model.link_last();
    if bounds.max.is_finite() {
        cap(model, &copy, bounds.max);
    }
    copy
}
