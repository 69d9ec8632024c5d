//! A cost-to-go of one stage: a linear function of the state, plus ridge functions of its features.
//!
//! ```text
//! V(s) = c·s + Σ_j φ_j(a_j·y)        with each φ_j piecewise linear
//! ```

use serde::{Deserialize, Serialize};

use super::form::{add_scaled, dot};
use crate::system::Interval;

/// The form of a cost-to-go.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Convex,
    Grid,
}

impl Shape {
    /// The values of `policy.cost_to_go`.
    pub const NAMES: [(&str, Option<Self>); 3] =
        [("none", None), ("learned", Some(Self::Convex)), ("grid", Some(Self::Grid))];

    pub fn name(self) -> &'static str {
        Self::NAMES[1 + self as usize].0
    }
}

/// A continuous function of one number.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct PiecewiseLinear {
    /// Rising.
    pub knots: Vec<f64>,
    /// Before the first knot, and after each.
    pub slopes: Vec<f64>,
}

impl PiecewiseLinear {
    pub fn segment(&self, point: f64) -> usize {
        self.knots.partition_point(|&knot| knot < point)
    }

    /// Each segment's line at 0, if the first passes through the origin.
    pub fn intercepts(&self) -> Vec<f64> {
        let mut intercepts = vec![0.0];
        for (place, knot) in self.knots.iter().enumerate() {
            intercepts.push(intercepts[place] + (self.slopes[place] - self.slopes[place + 1]) * knot);
        }
        intercepts
    }

    pub fn is_convex(&self) -> bool {
        self.slopes.is_sorted()
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Ridge {
    /// By feature.
    pub direction: Vec<f64>,
    pub profile: PiecewiseLinear,
}

/// A smooth ridge: weight × ln(1 + exp(direction·y + offset)).
#[derive(Debug, Clone)]
pub struct Softplus {
    pub direction: Vec<f64>,
    pub offset: f64,
    pub weight: f64,
}

/// It is known up to a constant, which changes no decision.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct ValueFunction {
    /// By entry of the state.
    pub linear: Vec<f64>,
    pub ridges: Vec<Ridge>,
    /// For each of the model's `trusted` forms, where the function has been fitted and may be trusted.
    pub trust_region: Vec<Interval>,
    /// Whether the `before` controls are taken in whole units where the constraints allow.
    pub is_rounded: bool,
}

impl ValueFunction {
    /// Moves each of the `targets` this `share` of the way to the function. `linear` is its slope by feature.
    pub fn blend(&self, linear: &[f64], share: f64, targets: &mut [Target]) {
        let intercepts: Vec<_> = self.ridges.iter().map(|ridge| ridge.profile.intercepts()).collect();
        for Target { features, value, slopes } in targets {
            *value += share * (dot(linear, features) - *value);
            slopes.iter_mut().zip(linear).for_each(|(slope, own)| *slope += share * (own - *slope));
            for (Ridge { direction, profile }, intercepts) in self.ridges.iter().zip(&intercepts) {
                let point = dot(direction, features);
                let segment = profile.segment(point);
                *value += share * (intercepts[segment] + profile.slopes[segment] * point);
                add_scaled(slopes, share * profile.slopes[segment], direction);
            }
        }
    }
}

/// The expected cost-to-go of one state, with its slope by each feature.
#[derive(Debug, Clone)]
pub struct Target {
    pub features: Vec<f64>,
    pub value: f64,
    pub slopes: Vec<f64>,
}
