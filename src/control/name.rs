//! The built-in methods as an enum, for [`Scenario::problem`](crate::Scenario::problem).

use std::fmt;

use serde::{Deserialize, Serialize};

/// A way to choose controls. It displays as its name in `policy.methods`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Method {
    /// DR-LCP: lifted rules against the Wasserstein ball.
    Dr,
    /// RW-LCP: lifted rules against a ball in the lifted space.
    Rw,
    /// Affine rules against the Wasserstein ball.
    Affine,
    /// Plans on the samples' mean.
    Nominal,
    /// Knows each whole trajectory.
    Hindsight,
    /// Dynamic programming under the true distribution.
    Dp,
    /// Two-stage scenario MPC.
    Scenario,
}

impl fmt::Display for Method {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&format!("{self:?}").to_lowercase())
    }
}
