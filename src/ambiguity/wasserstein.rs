//! The Wasserstein ball of DR-LCP, around the empirical distribution P̂ of the samples (Theorem 3):
//!
//! ```text
//! B = { P on the support : min over couplings of P and P̂ of E‖ξ − ξ̂‖₁ ≤ θ }
//! ```

use super::ball::{AmbiguitySet, Center, Metric};
use crate::error::Result;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Wasserstein;

impl AmbiguitySet for Wasserstein {
    fn metric(&self) -> Metric {
        Metric { jump: 0.0, convex_hull: false }
    }

    fn radius(&self, center: &Center) -> Result<f64> {
        Ok(center.radius)
    }
}
