//! The choices that shape a program.

use std::fmt;

use serde_json::{Map, Value, json};

use super::convex;
use crate::system::System;

/// How `max` and `abs` are treated.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ConvexCosts {
    /// The paper's optimum. Pieces are listed while they are few, and else generated as needed.
    Exact,
    /// Each maximum gets a lifted rule above it. That gives an upper bound, which can be loose
    /// enough to change the decisions.
    Bounded,
    /// Exact where that is cheap, and otherwise `Split`.
    #[default]
    Auto,
    /// Each maximum has a worst case of its own, at a share of the price of transport. That gives an
    /// upper bound between the other two, in polynomial size. At radius 0 it is the sample mean.
    Split,
}

impl ConvexCosts {
    pub(crate) const NAMES: [(&str, Self); 4] =
        [("exact", Self::Exact), ("split", Self::Split), ("bounded", Self::Bounded), ("auto", Self::Auto)];

    /// What is really done for these systems. With nothing to bound, the answer is exact.
    pub(crate) fn resolve<'a>(self, systems: impl IntoIterator<Item = &'a System>) -> Self {
        let uncertain = systems.into_iter().filter(|system| !system.is_certain());
        match (self, uncertain.map(System::piece_count).max().unwrap_or(1)) {
            (Self::Auto, pieces) if pieces > convex::LISTED_PIECES => Self::Split,
            (Self::Bounded | Self::Split, 2..) => self,
            _ => Self::Exact,
        }
    }
}

/// How the lookahead plans the integer controls that are not applied now.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Integers {
    /// By lifted rules, as the paper does.
    #[default]
    Rules,
    /// Integer, and blind to what is not yet revealed.
    Static,
    /// As continuous controls.
    Relaxed,
}

impl Integers {
    pub(crate) const NAMES: [(&str, Self); 3] =
        [("rules", Self::Rules), ("static", Self::Static), ("relaxed", Self::Relaxed)];
}

fn name_of<T: PartialEq>(names: &[(&'static str, T)], value: &T) -> &'static str {
    names.iter().find(|(_, known)| known == value).map_or("", |(name, _)| name)
}

impl fmt::Display for ConvexCosts {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(name_of(&Self::NAMES, self))
    }
}

impl fmt::Display for Integers {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(name_of(&Self::NAMES, self))
    }
}

/// How a [`Problem`](crate::Problem) is solved.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// How `max` and `abs` are treated.
    pub convex_costs: ConvexCosts,
    /// If given, a rule sees only this many of the latest stages that it could see.
    pub memory: Option<usize>,
    /// The gap at which a solve stops, relative to the cost still to come. A constant in the cost
    /// does not widen it. By default 0.001.
    pub gap: f64,
    /// Seconds for each solve.
    pub time_limit: Option<f64>,
    /// How many unrevealed stages a decision plans with lifted rules. By default all that are left.
    pub lookahead: Option<usize>,
    /// How many stages after those it plans for each sample on its own.
    pub tail: usize,
    /// How the lookahead plans integer controls that are not applied now.
    pub integers: Integers,
    /// If given, a decision uses at most this many of its samples.
    pub samples: Option<usize>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            convex_costs: ConvexCosts::Auto,
            memory: None,
            gap: 0.001,
            time_limit: None,
            lookahead: None,
            tail: 0,
            integers: Integers::Rules,
            samples: None,
        }
    }
}

impl Options {
    /// The stages that are planned with rules when `left` are unrevealed.
    pub(crate) fn rule_stages(&self, left: usize) -> usize {
        self.lookahead.map_or(left, |lookahead| lookahead.min(left))
    }

    /// The window's keys with their values, if any of them is used.
    pub(crate) fn window_keys(&self) -> Map<String, Value> {
        let keys = [
            ("lookahead", json!(self.lookahead)),
            ("tail", json!(self.tail)),
            ("integers", json!(self.integers.to_string())),
        ];
        let is_used = self.lookahead.is_some() || self.integers != Integers::Rules;
        keys.into_iter().filter(|_| is_used).map(|(key, value)| (key.into(), value)).collect()
    }

    /// Which of the paper's guarantees these options give up, if any.
    pub(crate) fn caveat(&self, system: &System) -> Option<String> {
        let (rules, planned) = (self.rule_stages(system.horizon), self.planned_stages(system.horizon));
        let causes = [
            (planned < system.horizon, "stops short of the horizon"),
            (planned > rules, "has a tail that sees each sample's future"),
            (
                self.integers == Integers::Relaxed && system.has_integers(),
                "plans later integers as continuous",
            ),
        ];
        let causes: Vec<&str> =
            causes.into_iter().filter_map(|(applies, cause)| applies.then_some(cause)).collect();
        (!causes.is_empty()).then(|| {
            format!(
                "The window {}. That gives up two of the paper's guarantees: the last policy need not stay \
                 feasible, and the first objective does not bound the whole cost. What is proven within the gap \
                 is each window's program.",
                causes.join(", and ")
            )
        })
    }

    /// Those, and the tail's.
    pub(crate) fn planned_stages(&self, left: usize) -> usize {
        self.rule_stages(left).saturating_add(self.tail).min(left)
    }
}
