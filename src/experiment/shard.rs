//! A fixed share of a study's units.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::design::{StudyDesign, WorkUnit};
use crate::error::{Error, Result, refuse};

const MOST_SHARDS: usize = 100_000;

/// Share I of N of a run's work. It parses from, and displays as, `I/N`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "UncheckedShard")]
pub struct Shard {
    index: usize,
    count: usize,
}

#[derive(Deserialize)]
struct UncheckedShard {
    index: usize,
    count: usize,
}

impl Shard {
    /// Share `index`, from 1, of `count`.
    ///
    /// # Errors
    /// If there is no such share, or `count` is above 100,000.
    pub fn new(index: usize, count: usize) -> Result<Self> {
        if !(1..=count).contains(&index) || count > MOST_SHARDS {
            refuse!("a shard is I/N, such as 2/8, with I from 1 to N and N up to {MOST_SHARDS}");
        }
        Ok(Self { index, count })
    }

    /// I, from 1.
    pub fn index(self) -> usize {
        self.index
    }

    /// N.
    pub fn count(self) -> usize {
        self.count
    }

    pub(crate) fn units(self, design: &StudyDesign) -> Vec<WorkUnit> {
        design.units().into_iter().skip(self.index - 1).step_by(self.count).collect()
    }
}

impl TryFrom<UncheckedShard> for Shard {
    type Error = Error;

    fn try_from(shard: UncheckedShard) -> Result<Self> {
        Self::new(shard.index, shard.count)
    }
}

impl FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (index, count) = text.split_once('/').unwrap_or_default();
        Self::new(index.parse().unwrap_or(0), count.parse().unwrap_or(0))
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}/{}", self.index, self.count)
    }
}
