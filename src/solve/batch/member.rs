//! One point of a batch, with the bounds on its cost so far.

use std::sync::Arc;

use crate::milp::Goal;
use crate::solve::outcome::Solution;
use crate::solve::status::Status;
use crate::system::Interval;
use crate::tolerance;

/// Solutions that are affine in z: the first columns' values at an origin, and their slopes.
#[derive(Debug)]
pub struct AffineSolution {
    pub origin: Vec<f64>,
    pub values: Vec<f64>,
    pub slopes: Vec<Vec<f64>>,
}

impl AffineSolution {
    pub fn fixed(values: &[f64]) -> Arc<Self> {
        Arc::new(Self { origin: Vec::new(), values: values.to_vec(), slopes: Vec::new() })
    }

    /// The first `length` columns at a point.
    pub fn at(&self, coordinates: &[f64], length: usize) -> Vec<f64> {
        let mut values = self.values[..length].to_vec();
        for ((slopes, origin), coordinate) in self.slopes.iter().zip(&self.origin).zip(coordinates) {
            (values.iter_mut().zip(slopes))
                .for_each(|(value, slope)| *value += slope * (coordinate - origin));
        }
        values
    }
}

#[derive(Debug, Clone)]
pub enum Resolution {
    /// `cost` runs from what is proven of the optimum to the solution's objective.
    Solved {
        solution: Arc<AffineSolution>,
        status: Status,
        cost: Interval,
    },
    Infeasible,
    OutOfTime,
}

impl Resolution {
    /// Of a point's own solve, of which the first `kept` columns are wanted.
    pub fn of(found: &Solution, kept: usize) -> Self {
        let cost = Interval { min: found.bound, max: found.objective };
        Self::Solved { solution: AffineSolution::fixed(&found.values[..kept]), status: found.status, cost }
    }
}

/// Members whose costs lie on one plane, or a part of those.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Group {
    pub plane: usize,
    pub part: usize,
}

/// Its bounds leave out the point's offset.
pub struct Member<'a> {
    pub index: usize,
    pub coordinates: &'a [f64],
    offset: f64,
    goal: Goal,
    upper: f64,
    lower: f64,
    pub best: Option<Arc<AffineSolution>>,
    pub group: Group,
    pub resolution: Option<Resolution>,
}

impl<'a> Member<'a> {
    pub fn new(index: usize, coordinates: &'a [f64], offset: f64, goal: Goal) -> Self {
        let (upper, lower) = (f64::INFINITY, f64::NEG_INFINITY);
        Self {
            index,
            coordinates,
            offset,
            goal,
            upper,
            lower,
            best: None,
            group: Group::default(),
            resolution: None,
        }
    }

    pub fn is_open(&self) -> bool {
        self.resolution.is_none()
    }

    /// A bound that reaches this closes it, with room for gains that are not taken.
    pub fn target(&self) -> f64 {
        self.upper - tolerance::PROOF_SHARE * self.tolerance()
    }

    pub fn tolerance(&self) -> f64 {
        self.tolerance_at(self.upper)
    }

    pub fn tolerance_at(&self, cost: f64) -> f64 {
        self.goal.tolerance(cost + self.offset)
    }

    /// Whether a cost is low enough to be worth changing to.
    pub fn would_gain(&self, cost: f64) -> bool {
        self.best.is_none() || cost < self.upper - tolerance::WORTHWHILE_GAIN * self.tolerance()
    }

    pub fn offer(&mut self, cost: f64, solution: &Arc<AffineSolution>, plane: usize) {
        if self.would_gain(cost) {
            (self.upper, self.best, self.group) =
                (cost, Some(Arc::clone(solution)), Group { plane, part: 0 });
            self.raise_bound(self.lower);
        }
    }

    /// A member whose bound contradicts its solution stays open, and so gets a solve of its own.
    pub fn raise_bound(&mut self, bound: f64) {
        self.lower = self.lower.max(bound);
        if self.goal.is_met(self.upper + self.offset, self.lower + self.offset) {
            self.close(Status::Ok);
        }
    }

    pub fn close(&mut self, status: Status) {
        if let (None, Some(solution)) = (&self.resolution, self.best.clone()) {
            let cost = Interval { min: self.lower + self.offset, max: self.upper + self.offset };
            self.resolution = Some(Resolution::Solved { solution, status, cost });
        }
    }

    pub fn best_values(&self, length: usize) -> Option<Vec<f64>> {
        self.best.as_ref().map(|solution| solution.at(self.coordinates, length))
    }
}
