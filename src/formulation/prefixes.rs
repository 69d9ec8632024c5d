//! The mean worst case of many samples in one segment, with no column for each.
//!
//! With σ a sample's share along the segment, its worst case is the largest of three lines in σ:
//! staying, moving left and moving right. Moving left pays for a prefix of the sorted samples, and
//! moving right for a suffix. So, over the lines ℓ that are at least that of staying:
//!
//! ```text
//! Σ_s w_s max(stay, left, right) = min_ℓ  Σ_s w_s ℓ + max_k Σ_(s ≤ k) w_s (left − ℓ) + max_k Σ_(s ≥ k) w_s
//! (right − ℓ)
//! ```
//!
//! Raising ℓ keeps the prefix and the suffix from overlapping. Each prefix is a row, but few of
//! them ever bind, so most are deferred.

use good_lp::Expression;

use super::function::{between, shorten};
use crate::milp::Model;

/// Up to this many distinct values in a segment, a column for each is as fast.
pub const FEW_VALUES: usize = 24;
/// The solver starts with at most this many prefixes, evenly spaced. Their error is far inside the
/// usual gap, so that a search seldom has to be repeated.
const FIRST_ROWS: usize = 48;

/// The samples at one point of a segment.
#[derive(Debug, Clone, Copy)]
pub struct Mass {
    pub share: f64,
    pub weight: f64,
}

/// The values at a segment's two ends of each thing that a sample can do, net of transport.
pub struct Moves {
    pub stay: [Expression; 2],
    /// It is at least `stay` at the left end, as `right` is at the right end.
    pub left: [Expression; 2],
    pub right: [Expression; 2],
}

/// The weighted mean of the best move. `masses` rise by share.
pub fn mean(model: &mut Model, moves: Moves, masses: &[Mass]) -> Expression {
    let total: f64 = masses.iter().map(|mass| mass.weight).sum();
    let masses = masses.iter().map(|mass| Mass { weight: mass.weight / total, ..*mass });
    let line = moves.stay.map(|end| end + model.nonnegative());
    let center = masses.clone().map(|mass| mass.weight * mass.share).sum();
    between(&line[0], &line[1], center)
        + best_prefix(model, &moves.left, &line, masses.clone())
        + best_prefix(model, &moves.right, &line, masses.rev())
}

/// The most that the first few of `masses` gain from taking one line in place of another.
fn best_prefix(
    model: &mut Model,
    taken: &[Expression; 2],
    replaced: &[Expression; 2],
    masses: impl ExactSizeIterator<Item = Mass>,
) -> Expression {
    let differences = [0, 1].map(|end| shorten(model, &(taken[end].clone() - &replaced[end])));
    let (best, mut weights) = (model.nonnegative(), [0.0; 2]);
    let count = masses.len();
    for (place, Mass { share, weight }) in masses.enumerate() {
        weights[0] += weight * (1.0 - share);
        weights[1] += weight * share;
        model.at_least(best, differences[0].clone() * weights[0] + differences[1].clone() * weights[1]);
        if !(count - 1 - place).is_multiple_of(count.div_ceil(FIRST_ROWS)) {
            model.defer_last();
        }
    }
    best.into()
}
