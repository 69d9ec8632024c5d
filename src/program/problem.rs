//! The problem that DR-LCP solves.

use std::fmt;

use super::convex;
use crate::ambiguity::Ambiguity;
use crate::error::{Result, refuse};
use crate::policy::Lifting;
use crate::solver::{Deadline, Goal};
use crate::system::System;
use crate::{limits, tolerance};

/// How `max` and `abs` are treated.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ConvexCosts {
    /// The paper's optimum. Pieces are listed while they are few, and else generated as needed.
    Exact,
    /// Each maximum gets a lifted rule above it. That is fast, and gives an upper bound.
    Bounded,
    /// Exact up to 64 pieces, and bounded above that.
    #[default]
    Auto,
}

impl ConvexCosts {
    /// What is really done for these systems. With nothing to bound, the answer is exact.
    pub(crate) fn resolve<'a>(self, systems: impl IntoIterator<Item = &'a System>) -> Self {
        let uncertain = systems.into_iter().filter(|system| !system.is_certain());
        let pieces = uncertain.map(System::piece_count).max().unwrap_or(1);
        match self {
            Self::Auto if pieces > convex::LISTED_PIECES => Self::Bounded,
            Self::Bounded if pieces > 1 => Self::Bounded,
            _ => Self::Exact,
        }
    }
}

impl fmt::Display for ConvexCosts {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Exact => "exact",
            Self::Bounded => "bounded",
            Self::Auto => "auto",
        })
    }
}

/// How a [`Problem`] is solved.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// How `max` and `abs` are treated.
    pub convex_costs: ConvexCosts,
    /// If given, a rule sees only this many of the latest stages that it could see.
    pub memory: Option<usize>,
    /// The gap at which a solve stops, relative to the cost still to come. By default 0.001.
    pub gap: f64,
    /// Seconds for each solve.
    pub time_limit: Option<f64>,
}

impl Default for Options {
    fn default() -> Self {
        Self { convex_costs: ConvexCosts::Auto, memory: None, gap: 1e-3, time_limit: None }
    }
}

/// Find the lifted policy of least worst-case expected cost.
#[derive(Debug, Clone)]
pub struct Problem {
    pub(crate) system: System,
    pub(crate) lifting: Lifting,
    pub(crate) ambiguity: Ambiguity,
    /// With `convex_costs` resolved.
    pub(crate) options: Options,
    pub(crate) cost_unit: f64,
}

impl Problem {
    /// Puts a problem together.
    ///
    /// # Errors
    /// If the parts do not fit each other, a sample is outside the support, the ambiguity set is
    /// empty, an option is out of range, or the program would be too large.
    pub fn new(system: System, lifting: Lifting, ambiguity: Ambiguity, mut options: Options) -> Result<Self> {
        lifting.check_fits(&system)?;
        ambiguity.check(&system)?;
        if !(0.0..1.0).contains(&options.gap) {
            refuse!("the gap must be at least 0 and below 1, not {}", options.gap);
        }
        if options.time_limit.is_some_and(|seconds| seconds.is_nan() || seconds <= 0.0) {
            refuse!("the time limit must be above 0");
        }
        options.convex_costs = options.convex_costs.resolve([&system]);
        let problem = Self { cost_unit: system.cost_unit(), system, lifting, ambiguity, options };
        let entries = problem.estimated_entries();
        if entries > limits::PROGRAM_ENTRIES as f64 {
            refuse!(
                "the program would have about {entries:.1e} non-zeros, past the limit of {}; use a \
                 shorter horizon, or fewer segments or samples",
                limits::PROGRAM_ENTRIES
            );
        }
        Ok(problem)
    }

    /// The system under control.
    pub fn system(&self) -> &System {
        &self.system
    }

    /// The goal of a solve that starts now.
    pub(crate) fn goal(&self) -> Goal {
        Goal {
            relative_gap: self.options.gap,
            absolute_gap: tolerance::ABSOLUTE_GAP * self.cost_unit,
            deadline: Deadline::after(self.options.time_limit),
        }
    }

    /// Roughly the non-zeros of the open-loop program, worked out without building it.
    fn estimated_entries(&self) -> f64 {
        let (system, blocks) = (&self.system, &self.lifting.blocks);
        let mut ends = vec![1.0; system.horizon];
        for block in blocks {
            ends[block.stage] += block.ends() as f64;
        }
        for stage in 1..system.horizon {
            ends[stage] += ends[stage - 1];
        }
        let exact = self.options.convex_costs == ConvexCosts::Exact;
        let listed = |pieces: usize| {
            if exact { pieces.min(convex::LISTED_PIECES) as f64 } else { 1.0 }
        };
        let mut entries = 0.0;
        for (stage, ends) in ends.iter().enumerate() {
            let dynamics = system.states.iter().map(|state| state.next[stage].terms.len() + 3);
            let terms = dynamics.sum::<usize>() + 2 * system.controls.len() + system.costs[stage].size();
            entries += ends * terms as f64;
        }
        for constraint in &system.constraints {
            let terms = constraint.excess.size() as f64;
            entries += ends[constraint.stage] * terms * listed(constraint.excess.piece_count());
        }
        let samples = if self.ambiguity.needs_samples() { self.ambiguity.samples.len() } else { 1 };
        entries + 10.0 * (samples * blocks.len()) as f64 * listed(system.total_cost().piece_count())
    }
}
