//! Valid rows that tighten the relaxation where integer lots cover a disturbance.
//!
//! Rows `s + g_j >= b_j`, with one continuous `s` and integer `g_j`, form a mixing set. Writing `s`
//! as an integer part plus a choice among the fractional parts of the `b_j` gives its convex hull
//! (Miller and Wolsey, 2003). No integer solution is cut off.

use good_lp::{Expression, IntoAffineExpression};

use crate::milp::Model;
use crate::tolerance;

/// Strengthens the rows `slack + end >= 0`, if the ends are multiples of one lot plus numbers.
pub fn strengthen(model: &mut Model, ends: &[Expression], slack: &Expression) {
    let Some(lot) = common_lot(model, ends) else {
        return;
    };
    let mut rows: Vec<(Expression, f64)> = Vec::new();
    for end in ends {
        let (lots, need) = ((end.clone() - end.constant()) * (1.0 / lot), -end.constant() / lot);
        match rows.last_mut() {
            Some(last) if last.0 == lots => last.1 = last.1.max(need),
            _ => rows.push((lots, need)),
        }
    }
    // Rounding a need down only weakens its row, so nearly equal fractions can share the least.
    let split = |need: f64| {
        let integer_part = (need + tolerance::NEAR_INTEGER).floor();
        (integer_part, (need - integer_part).max(0.0))
    };
    let mut fractions: Vec<f64> = rows.iter().map(|row| split(row.1).1).chain([0.0]).collect();
    fractions.sort_by(f64::total_cmp);
    fractions.dedup_by(|next, kept| *next - *kept < tolerance::SAME_FRACTION);
    if fractions.len() < 2 || rows.len() < 2 {
        return;
    }
    // `reached[i]` is 1 if the slack's fractional part is at least the (i + 1)th fraction.
    let unit = crate::system::Interval { min: 0.0, max: 1.0 };
    let reached: Vec<_> = (1..fractions.len()).map(|_| model.column(unit, false)).collect();
    let integer_part = model.free();
    let mut level = Expression::from(integer_part);
    for (step, &reached) in fractions.windows(2).zip(&reached) {
        level.add_mul(step[1] - step[0], reached);
    }
    model.at_least(slack, level * lot);
    for pair in reached.windows(2) {
        model.at_least(pair[0], pair[1]);
    }
    for (lots, need) in rows {
        let (floor, fraction) = split(need);
        match fractions.partition_point(|&known| known <= fraction) - 1 {
            0 => model.at_least(lots + integer_part, floor),
            place => model.at_least(lots + integer_part + reached[place - 1], floor + 1.0),
        }
    }
}

/// The least coefficient, if every column is an integer and every coefficient a multiple of it.
fn common_lot(model: &Model, ends: &[Expression]) -> Option<f64> {
    let mut sizes = Vec::new();
    for (column, factor) in ends.iter().flat_map(|end| model.entries(end)) {
        if !model.columns[column].integer {
            return None;
        }
        sizes.push(factor.abs());
    }
    let lot = sizes.iter().copied().reduce(f64::min)?;
    let is_multiple = |size: &f64| (size / lot - (size / lot).round()).abs() < tolerance::ROUNDING;
    sizes.iter().all(is_multiple).then_some(lot)
}
