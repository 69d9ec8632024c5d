//! Piecewise linear functions of one variable, with jumps, gaps and isolated points.
//!
//! They are lower semicontinuous: at a jump, the value is that of the lower side or less.
//! Outside its domain a function is infinite. Sums, minima and compositions are exact.

use std::ops::Range;

use crate::system::Interval;
use crate::tolerance::dynamic::{CANCELLATION, slack};

/// `first + second`, or 0 if only rounding is left of it.
pub fn net(first: f64, second: f64) -> f64 {
    let sum = first + second;
    if sum.abs() < CANCELLATION * first.abs() { 0.0 } else { sum }
}

/// Whether `first` is less than `second` by more than rounding.
pub fn is_below(first: f64, second: f64) -> bool {
    first < second && net(first, -second) != 0.0
}

/// Held by its intercept, so that a piece with one end very far out keeps its digits near 0.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Piece {
    pub intercept: f64,
    pub slope: f64,
}

impl Piece {
    pub const INFINITE: Self = Self::constant(f64::INFINITY);

    pub const fn constant(intercept: f64) -> Self {
        Self { intercept, slope: 0.0 }
    }

    pub fn at(self, position: f64) -> f64 {
        self.intercept + self.slope * position
    }

    pub fn is_finite(self) -> bool {
        self.intercept.is_finite()
    }

    /// `self + factor * other`.
    pub fn plus(self, factor: f64, other: Self) -> Self {
        if !(self.is_finite() && other.is_finite()) {
            return Self::INFINITE;
        }
        Self {
            intercept: net(self.intercept, factor * other.intercept),
            slope: net(self.slope, factor * other.slope),
        }
    }

    /// The part of `range` on which this is at most 0, give or take `allowance`.
    pub fn nonpositive(self, range: Interval, allowance: f64) -> Option<Interval> {
        if self.slope == 0.0 {
            return (self.intercept <= allowance).then_some(range);
        }
        let root = -self.intercept / self.slope;
        let (part, best) = match self.slope > 0.0 {
            true => (Interval { max: range.max.min(root), ..range }, range.min),
            false => (Interval { min: range.min.max(root), ..range }, range.max),
        };
        if part.min <= part.max {
            return Some(part);
        }
        ((root - best).abs() <= slack(best) || self.at(best) <= allowance).then_some(Interval::point(best))
    }
}

/// A point of a function, and the piece from there to the next knot.
#[derive(Debug, Clone, Copy)]
pub struct Knot {
    pub position: f64,
    pub value: f64,
    pub right: Piece,
    /// Which of several functions gave the value, and which the piece, in a minimum of them.
    pub source: u32,
    pub right_source: u32,
}

impl Knot {
    pub fn new(position: f64, value: f64, right: Piece) -> Self {
        Self { position, value, right, source: 0, right_source: 0 }
    }
}

#[derive(Debug, Clone, Default)]
pub struct PiecewiseLinear {
    /// Rising, and further apart than [`slack`]. The last one's piece is infinite.
    pub knots: Vec<Knot>,
}

impl PiecewiseLinear {
    pub fn on(range: Interval, piece: Piece) -> Self {
        let mut function = Self::default();
        function.push(Knot::new(range.min, piece.at(range.min), piece));
        function.push(Knot::new(range.max, piece.at(range.max), Piece::INFINITE));
        function
    }

    /// Adds a knot on the right, unless it changes nothing.
    pub fn push(&mut self, knot: Knot) {
        let Some(last) = self.knots.last_mut() else {
            return self.knots.extend(knot.value.is_finite().then_some(knot));
        };
        if knot.position - last.position <= slack(knot.position) {
            if knot.value < last.value {
                (last.value, last.source) = (knot.value, knot.source);
            }
            (last.right, last.right_source) = (knot.right, knot.right_source);
            return;
        }
        let continues = match last.right.is_finite() {
            true => {
                last.right_source == knot.right_source
                    && last.right.plus(-1.0, knot.right) == Piece::constant(0.0)
                    && !is_below(knot.value, last.right.at(knot.position))
            }
            false => knot.value.is_infinite(),
        };
        if !continues {
            self.knots.push(knot);
        }
    }

    /// The least interval around the domain.
    pub fn hull(&self) -> Option<Interval> {
        Some(Interval { min: self.knots.first()?.position, max: self.knots.last()?.position })
    }

    /// The piece that ends at the knot with this index.
    pub fn left_of(&self, index: usize) -> Piece {
        index.checked_sub(1).map_or(Piece::INFINITE, |before| self.knots[before].right)
    }

    /// The function at a position on the piece that ends at the knot with this index.
    fn inside(&self, index: usize, position: f64) -> Knot {
        let right = self.left_of(index);
        let source = index.checked_sub(1).map_or(0, |before| self.knots[before].right_source);
        Knot { position, value: right.at(position), right, source, right_source: source }
    }

    pub fn knots_near(&self, position: f64, allowance: f64) -> Range<usize> {
        let first = self.knots.partition_point(|knot| knot.position < position - allowance);
        first
            ..first
                + self.knots[first..].iter().take_while(|knot| knot.position <= position + allowance).count()
    }

    /// The function at a position, or at the lowest knot within `allowance` of it.
    pub fn near(&self, position: f64, allowance: f64) -> Knot {
        let close = self.knots_near(position, allowance);
        let lowest = self.knots[close.clone()].iter().min_by(|a, b| a.value.total_cmp(&b.value));
        lowest.copied().unwrap_or_else(|| self.inside(close.start, position))
    }

    /// Visits both functions at each knot of either, with the position of the next such knot.
    fn walk(&self, other: &Self, mut visit: impl FnMut(Knot, Knot, f64)) {
        let position_of = |function: &Self, index: usize| {
            function.knots.get(index).map_or(f64::INFINITY, |knot| knot.position)
        };
        let take = |function: &Self, index: &mut usize, position: f64| {
            if position_of(function, *index) > position + slack(position) {
                return function.inside(*index, position);
            }
            *index += 1;
            Knot { position, ..function.knots[*index - 1] }
        };
        let (mut own, mut others) = (0, 0);
        let mut position = position_of(self, 0).min(position_of(other, 0));
        while position < f64::INFINITY {
            let (first, second) = (take(self, &mut own, position), take(other, &mut others, position));
            position = position_of(self, own).min(position_of(other, others));
            visit(first, second, position);
        }
    }

    pub fn sum(self, other: Self) -> Self {
        let mut sum = Self { knots: Vec::with_capacity(self.knots.len() + other.knots.len()) };
        self.walk(&other, |first, second, _| {
            sum.push(Knot::new(
                first.position,
                first.value + second.value,
                first.right.plus(1.0, second.right),
            ));
        });
        sum
    }

    /// The pointwise minimum. A tie goes to `self`.
    pub fn least(self, other: Self) -> Self {
        if self.knots.is_empty() || other.knots.is_empty() {
            return if self.knots.is_empty() { other } else { self };
        }
        let mut least = Self { knots: Vec::with_capacity(self.knots.len().max(other.knots.len()) + 2) };
        self.walk(&other, |first, second, until| {
            let point = if is_below(second.value, first.value) { second } else { first };
            let followed_by = |by: Knot| Knot { right: by.right, right_source: by.right_source, ..point };
            let excess = first.right.plus(-1.0, second.right);
            if excess.slope == 0.0 {
                let is_second = second.right.is_finite() && excess.intercept > 0.0;
                return least.push(followed_by(if is_second { second } else { first }));
            }
            let (early, late) = if excess.slope > 0.0 { (first, second) } else { (second, first) };
            let crossing = -excess.intercept / excess.slope;
            least.push(followed_by(if crossing <= point.position { late } else { early }));
            if point.position < crossing && crossing < until - slack(until) {
                // The flatter piece gives the value with less rounding.
                let flatter = if early.right.slope.abs() < late.right.slope.abs() { early } else { late };
                let value = flatter.right.at(crossing);
                least.push(Knot { position: crossing, value, source: flatter.right_source, ..late });
            }
        });
        least
    }

    /// Whether this is finite wherever `other` is.
    pub fn covers(&self, other: &Self) -> bool {
        let mut covers = true;
        self.walk(other, |own, other, _| {
            covers &= (own.value.is_finite() || other.value.is_infinite())
                && (own.right.is_finite() || !other.right.is_finite());
        });
        covers
    }

    /// A weight of 0 keeps the domain.
    pub fn weighted(mut self, weight: f64) -> Self {
        for knot in &mut self.knots {
            knot.value *= weight;
            knot.right = Piece::constant(0.0).plus(weight, knot.right);
        }
        self
    }

    /// `s ↦ added(s) + self(inner(s))` on `range`. `inner` may be off by `allowance`.
    pub fn compose(&self, inner: Piece, added: Piece, range: Interval, allowance: f64) -> Self {
        let value_at = |position: f64| {
            let size = inner.intercept.abs().max((inner.slope * position).abs());
            self.near(inner.at(position), allowance.max(slack(size))).value
        };
        if inner.slope == 0.0 {
            return Self::on(range, added.plus(1.0, Piece::constant(value_at(0.0))));
        }
        let piece = |outer: Piece| added.plus(1.0, Piece::constant(outer.intercept).plus(outer.slope, inner));
        let end = |position: f64, right| Knot::new(position, added.at(position) + value_at(position), right);
        let image = Interval::around([inner.at(range.min), inner.at(range.max)]);
        let first = self.knots.partition_point(|knot| knot.position <= image.min);
        let last = self.knots.partition_point(|knot| knot.position < image.max).max(first);
        let rises = inner.slope > 0.0;
        let mut composed = Self { knots: Vec::with_capacity(last - first + 2) };
        composed.push(end(range.min, piece(self.left_of(if rises { first } else { last }))));
        for step in 0..last - first {
            let index = if rises { first + step } else { last - 1 - step };
            let knot = self.knots[index];
            let position = ((knot.position - inner.intercept) / inner.slope).clamp(range.min, range.max);
            let right = piece(self.left_of(index + usize::from(rises)));
            composed.push(Knot::new(position, added.at(position) + knot.value, right));
        }
        composed.push(end(range.max, Piece::INFINITE));
        composed
    }

    /// The knots at which the function plus `slope` times the position has a local minimum.
    pub fn local_minima(&self, slope: f64) -> Vec<Knot> {
        let is_minimum = |&(index, knot): &(usize, &Knot)| {
            let rises = |side: Piece, outwards: f64| {
                is_below(knot.value, side.at(knot.position)) || outwards * net(side.slope, slope) >= 0.0
            };
            rises(self.left_of(index), -1.0) && rises(knot.right, 1.0)
        };
        self.knots.iter().enumerate().filter(is_minimum).map(|(_, knot)| *knot).collect()
    }
}

/// Combines many functions in a balanced tree, so that each knot is handled only log n times.
pub struct PairwiseFold {
    combine: fn(PiecewiseLinear, PiecewiseLinear) -> PiecewiseLinear,
    partial: Vec<PiecewiseLinear>,
    count: usize,
}

impl PairwiseFold {
    pub fn new(combine: fn(PiecewiseLinear, PiecewiseLinear) -> PiecewiseLinear) -> Self {
        Self { combine, partial: Vec::new(), count: 0 }
    }

    pub fn add(&mut self, function: PiecewiseLinear) {
        self.count += 1;
        let earlier = self.partial.drain(self.partial.len() - self.count.trailing_zeros() as usize..);
        let combined = earlier.rfold(function, |later, earlier| (self.combine)(earlier, later));
        self.partial.push(combined);
    }

    /// The result, which leaves the fold empty.
    pub fn finish(&mut self) -> PiecewiseLinear {
        self.count = 0;
        self.partial
            .drain(..)
            .rev()
            .reduce(|later, earlier| (self.combine)(earlier, later))
            .unwrap_or_default()
    }
}
