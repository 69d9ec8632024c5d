//! The piecewise linear functions of a program's rows, as one table of line segments.
//!
//! The first rows have bounds: their function is 0 within a range, and an exact penalty outside.

use super::function::PiecewiseLinear;
use crate::system::Interval;
use crate::tolerance::cost_to_go::ON_BOUND;

/// A bound has a segment below its range, one within and one above. Each row has one more, which starts at infinity.
const SEGMENTS_PER_BOUND: usize = 4;

#[derive(Debug, Clone, Default)]
pub struct Segments {
    pub bounds: usize,
    pub is_convex: bool,
    /// By row, and one more: its first segment.
    firsts: Vec<usize>,
    // By segment. Each ends where the next starts.
    pub starts: Vec<f64>,
    pub slopes: Vec<f64>,
    pub intercepts: Vec<f64>,
}

impl Segments {
    /// Each of the `bounds` is a range, and the penalty for each unit outside it.
    pub fn new(bounds: &[(Interval, f64)], functions: &[PiecewiseLinear]) -> Self {
        let is_convex = functions.iter().all(PiecewiseLinear::is_convex);
        let mut table = Self { bounds: bounds.len(), is_convex, firsts: vec![0], ..Self::default() };
        for &(Interval { min, max }, penalty) in bounds {
            table.push(&[min, max], &[-penalty, 0.0, penalty], &[0.0; 3]);
        }
        functions.iter().for_each(|own| table.push(&own.knots, &own.slopes, &own.intercepts()));
        table
    }

    fn push(&mut self, knots: &[f64], slopes: &[f64], intercepts: &[f64]) {
        self.starts.extend([f64::NEG_INFINITY].iter().chain(knots).chain(&[f64::INFINITY]));
        self.slopes.extend(slopes.iter().chain(&[0.0]));
        self.intercepts.extend(intercepts.iter().chain(&[0.0]));
        self.firsts.push(self.starts.len());
    }

    pub fn rows(&self) -> usize {
        self.firsts.len() - 1
    }

    /// The segment within a row's bounds.
    pub fn within(bound: usize) -> usize {
        SEGMENTS_PER_BOUND * bound + 1
    }

    pub fn range(&self, bound: usize) -> Interval {
        Interval { min: self.starts[Self::within(bound)], max: self.starts[Self::within(bound) + 1] }
    }

    pub fn set_range(&mut self, bound: usize, range: Interval) {
        self.starts[Self::within(bound)..][..2].copy_from_slice(&[range.min, range.max]);
    }

    /// How far a bound is passed, or 0 if only by rounding.
    pub fn violation(&self, bound: usize, point: f64) -> f64 {
        let Interval { min, max } = self.range(bound);
        let excess = if point < min { min - point } else { point - max };
        if excess > ON_BOUND * (1.0 + point.abs()) { excess } else { 0.0 }
    }

    /// The segment of a `row` in which this `point` lies.
    #[inline]
    pub fn find(&self, row: usize, point: f64) -> usize {
        if row < self.bounds && self.violation(row, point) == 0.0 {
            return Self::within(row);
        }
        let (first, end) = (self.firsts[row], self.firsts[row + 1] - 1);
        first + self.starts[first + 1..end].partition_point(|&start| start < point)
    }

    /// The knot at which a point that moves at this `rate` leaves a `segment`.
    pub fn end(&self, segment: usize, rate: f64) -> f64 {
        self.starts[segment + usize::from(rate > 0.0)]
    }
}
