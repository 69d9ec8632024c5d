//! A candidate: a way to place breakpoints given any samples, a radius and a window.
//!
//! It is not a list of points, so that each fold places them without its held-out data.

use std::fmt;

use super::windows::WindowChoice;
use crate::data::{Observations, Stream};
use crate::error::Result;
use crate::formulation::{Adaptation, Problem};
use crate::policy::{BreakpointRule, Lifting, equal_points, quantile_points, tidy};
use crate::scenario::Instance;
use crate::simulate::statistics::Estimate;
use crate::system::{Domain, Role, System};
use crate::text::number;

/// The kinds of placement, from the simplest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Placement {
    Equal,
    Quantile,
    Search,
}

impl Placement {
    pub const NAMES: [(&str, Self); 3] =
        [("equal", Self::Equal), ("quantile", Self::Quantile), ("search", Self::Search)];

    pub fn name(self) -> &'static str {
        let (name, _) = Self::NAMES[self as usize];
        name
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Pattern {
    Equal,
    Quantile,
    /// One breakpoint this many standard deviations above the mean, and the others steps apart:
    /// where the disturbance outgrows a stock, one more lot is needed with each step.
    Anchored(f64),
}

/// Shifts the breakpoints of one disturbance: at one stage or all, and one of them or all.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Move {
    disturbance: usize,
    stage: Option<usize>,
    breakpoint: Option<usize>,
    deviations: f64,
    steps: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Candidate {
    pub pattern: Pattern,
    pub segments: usize,
    pub radius: f64,
    pub window: WindowChoice,
    pub moves: Vec<Move>,
}

/// By how much of a disturbance one unit of an integer control makes up for it, if any does.
pub fn lot_size(system: &System, stage: usize, disturbance: usize) -> Option<f64> {
    let dynamics = system.states.iter().map(|state| &state.next[stage]);
    let constraints = system.constraints.iter().flat_map(|constraint| constraint.excess.parts());
    let sizes = dynamics.chain(constraints).chain(system.stage_costs[stage].parts()).flat_map(|form| {
        let own = form
            .terms
            .iter()
            .find(|(term, _)| (term.role, term.stage, term.index) == (Role::Disturbance, stage, disturbance));
        let integers = form.terms.iter().filter(|(term, _)| {
            term.role == Role::Control && system.controls[term.index].domain == Domain::Integer
        });
        integers.filter_map(move |(_, factor)| own.map(|(_, own)| (factor / own).abs()))
    });
    sizes.reduce(f64::min).filter(|&size| size < system.support(stage, disturbance).width())
}

/// The mean and standard deviation of one disturbance at one stage.
pub fn moments(system: &System, samples: &Observations, stage: usize, disturbance: usize) -> (f64, f64) {
    let estimate = Estimate::of(samples.sorted_column(stage, disturbance).into_iter());
    // Samples that do not vary still need a breakpoint beside them, not on them.
    (
        estimate.mean,
        estimate.sd.max(crate::tolerance::LEAST_SPREAD * system.support(stage, disturbance).width()),
    )
}

impl Candidate {
    pub fn new(pattern: Pattern, segments: usize, radius: f64, window: WindowChoice) -> Self {
        let pattern = if segments == 1 { Pattern::Equal } else { pattern };
        Self { pattern, segments, radius, window, moves: Vec::new() }
    }

    pub fn placement(&self) -> Placement {
        match self.pattern {
            Pattern::Equal if self.moves.is_empty() => Placement::Equal,
            Pattern::Quantile if self.moves.is_empty() => Placement::Quantile,
            _ => Placement::Search,
        }
    }

    /// Whether its programs are as large as `other`'s in every way.
    pub fn is_at_least(&self, other: &Self) -> bool {
        let (window, small) = (self.window, other.window);
        (window.integers, window.memory) == (small.integers, small.memory)
            && window.lookahead >= small.lookahead
            && window.tail >= small.tail
            && self.segments >= other.segments
            && self.radius >= other.radius
            && (self.pattern, &self.moves) == (other.pattern, &other.moves)
    }

    /// Less is simpler.
    pub fn complexity(&self) -> (usize, Placement, usize) {
        (self.segments, self.placement(), self.moves.len())
    }

    /// Its problem on the instance's training data, which may be a fold's.
    pub fn problem(&self, instance: &Instance) -> Result<Problem> {
        let (system, options) = (&instance.system, self.window.apply(instance.options));
        let mut ambiguity = instance.ambiguity(instance.uncertainty.observations.clone(), self.radius);
        // A part of the samples can be further from the bounds on the mean than all of them are.
        ambiguity.radius =
            ambiguity.radius.max(ambiguity.least_radius(system, options.rule_stages(system.horizon)));
        let breakpoints = BreakpointRule {
            segments: self.segments,
            quantiles: self.pattern == Pattern::Quantile,
            off_samples: instance.moves_breakpoints_off_samples(&options),
            given: Vec::new(),
        };
        let adapt =
            |learning| Adaptation::new(learning, options.planned_stages(system.horizon), Some(breakpoints));
        let adaptation = instance.learning.as_ref().map(adapt).transpose()?;
        Problem::adapting(system.clone(), self.lifting(instance)?, ambiguity, options, adaptation)
    }

    pub fn lifting(&self, instance: &Instance) -> Result<Lifting> {
        let (system, samples) = (&instance.system, &instance.uncertainty.observations);
        let horizon = system.horizon;
        let off_samples = instance.moves_breakpoints_off_samples(&self.window.apply(instance.options));
        let quantiles = samples.by_phase(horizon, |stage, index| {
            quantile_points(&samples.sorted_column(stage, index), self.segments, off_samples)
        });
        let moments = samples.by_phase(horizon, |stage, index| moments(system, samples, stage, index));
        let lots = samples.by_phase(horizon, |stage, index| lot_size(system, stage, index));
        Lifting::new(system, |stage, disturbance| {
            let (support, (mean, deviation)) =
                (system.support(stage, disturbance), moments(stage, disturbance));
            let step = lots(stage, disturbance).unwrap_or(deviation);
            let mut points = match self.pattern {
                Pattern::Equal => equal_points(support, self.segments),
                Pattern::Quantile => quantiles(stage, disturbance),
                Pattern::Anchored(margin) => {
                    // Outwards from the anchor, nearest to the mean first.
                    let anchor = mean + margin * deviation;
                    let count = self.segments as i32;
                    let mut points: Vec<f64> = (-count..=count)
                        .filter(|&steps| steps != 0)
                        .map(|steps| anchor + f64::from(steps) * step)
                        .collect();
                    points.sort_by(|a, b| (a - mean).abs().total_cmp(&(b - mean).abs()));
                    let inside = std::iter::once(anchor)
                        .chain(points)
                        .filter(|&point| support.min < point && point < support.max);
                    inside.take(self.segments - 1).collect()
                }
            };
            for shift in self.moves.iter().filter(|shift| {
                shift.disturbance == disturbance
                    && shift.stage.is_none_or(|own| own == stage % samples.period)
            }) {
                let moved = points
                    .iter_mut()
                    .enumerate()
                    .filter(|(place, _)| shift.breakpoint.is_none_or(|own| own == *place));
                moved.for_each(|(_, point)| *point += shift.deviations * deviation + shift.steps * step);
            }
            points.into_iter().map(tidy).collect()
        })
    }

    /// This candidate with one more, random move.
    pub fn moved(&self, system: &System, period: usize, stream: &mut Stream) -> Self {
        let uncertain: Vec<(usize, usize)> =
            system.slots().filter(|&(stage, index)| system.support(stage, index).width() > 0.0).collect();
        let (stage, disturbance) = uncertain[stream.below(uncertain.len())];
        let sign = [-1.0, 1.0][stream.below(2)];
        let (deviations, steps) = [(0.35, 0.0), (0.75, 0.0), (0.0, 0.5), (0.0, 1.0)][stream.below(4)];
        let mut moved = self.clone();
        moved.moves.push(Move {
            disturbance,
            stage: (period.min(system.horizon) > 1 && stream.uniform() < 0.5).then_some(stage % period),
            breakpoint: (self.segments > 2 && stream.uniform() < 0.5)
                .then(|| stream.below(self.segments - 1)),
            deviations: sign * deviations,
            steps: sign * steps,
        });
        moved
    }
}

/// Where the breakpoints stand.
impl fmt::Display for Candidate {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.pattern {
            Pattern::Equal => write!(formatter, "equal"),
            Pattern::Quantile => write!(formatter, "quantile"),
            Pattern::Anchored(margin) => {
                write!(formatter, "mean {} {} sd", if margin < 0.0 { '-' } else { '+' }, number(margin.abs()))
            }
        }?;
        if self.moves.is_empty() {
            Ok(())
        } else {
            write!(formatter, " with {}", crate::text::counted(self.moves.len(), "move"))
        }
    }
}
