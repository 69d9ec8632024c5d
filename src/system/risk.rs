//! A goal other than the mean cost.

use serde::{Deserialize, Serialize};

use crate::text::number;

/// (1 − `weight`) × the mean + `weight` × the CVaR of the total cost.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Risk {
    /// The level α. The CVaR is the mean of the worst 1 − α of the costs.
    pub cvar: f64,
    pub weight: f64,
}

impl Risk {
    pub fn is_mean(self) -> bool {
        self.weight == 0.0 || self.cvar == 0.0
    }

    pub fn tail_share(self) -> f64 {
        1.0 - self.cvar
    }

    pub fn blend(self, mean: f64, cvar: f64) -> f64 {
        (1.0 - self.weight) * mean + self.weight * cvar
    }
}

impl std::fmt::Display for Risk {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        if self.is_mean() {
            return formatter.write_str("the mean cost");
        }
        if self.weight < 1.0 {
            write!(formatter, "{} × the mean + {} × ", number(1.0 - self.weight), number(self.weight))?;
        }
        write!(formatter, "the mean of the worst {}% of the total cost", number(100.0 * self.tail_share()))
    }
}
