//! The control problem over the plant's whole horizon, with how it is to be planned.

use std::sync::{Arc, OnceLock};

use super::adaptation::Adaptation;
use super::convex;
use super::options::{ConvexCosts, Integers, Options};
use super::subsystems::Subsystems;
use crate::ambiguity::Ambiguity;
use crate::error::{Result, refuse};
use crate::milp::{Deadline, Goal};
use crate::policy::Lifting;
use crate::system::{Constraint, CostScale, Risk, StageIndex, System, Timing};
use crate::text::counted;
use crate::{limits, tolerance};

/// With a lookahead, `auto` lists the pieces while they and the samples make at most this many rows.
const LISTED_ROWS: usize = 2_048;
/// `split` has a column and two rows for each sample, piece and block. With this many a solve takes minutes.
const SPLIT_MAXIMA: usize = 20_000;

/// Find the lifted policy of least worst-case expected cost.
#[derive(Debug, Clone)]
pub struct Problem {
    pub(crate) system: System,
    pub(crate) lifting: Lifting,
    pub(crate) ambiguity: Ambiguity,
    /// With `convex_costs` resolved.
    pub(crate) options: Options,
    pub(crate) scale: CostScale,
    pub(super) index: Arc<StageIndex>,
    pub(super) subsystems: Subsystems,
    /// Whether `split` takes its small form, in every decision.
    pub(super) bounds_by_slope: bool,
    /// What results say of the convex costs: `Exact` too where `auto` chose a `split` that loses nothing.
    pub(crate) convex_form: ConvexCosts,
    /// With it, each decision has samples, supports and breakpoints of its own, in place of those above.
    pub(crate) adaptation: Option<Arc<Adaptation>>,
    /// With a risk, the threshold of the total cost, once the first decision has chosen it.
    pub(crate) threshold: OnceLock<f64>,
}

impl Problem {
    /// Puts a problem together.
    ///
    /// # Errors
    /// If the parts do not fit each other, a sample is outside the support, the ambiguity set is
    /// empty, an option is out of range, or the program would be too large.
    pub fn new(system: System, lifting: Lifting, ambiguity: Ambiguity, options: Options) -> Result<Self> {
        Self::adapting(system, lifting, ambiguity, options, None)
    }

    pub(crate) fn adapting(
        system: System,
        lifting: Lifting,
        ambiguity: Ambiguity,
        options: Options,
        adaptation: Option<Adaptation>,
    ) -> Result<Self> {
        lifting.check_fits(&system)?;
        ambiguity.check(&system, options.rule_stages(system.horizon))?;
        if !(0.0..1.0).contains(&options.gap) {
            refuse!("the gap must be at least 0 and below 1, not {}", options.gap);
        }
        if options.time_limit.is_some_and(|seconds| seconds.is_nan() || seconds <= 0.0) {
            refuse!("the time limit must be above 0");
        }
        let (scale, index) = (CostScale::of(&system), Arc::new(StageIndex::new(&system)));
        let subsystems = Subsystems::find(&system, &options);
        let mut problem = Self {
            system,
            lifting,
            ambiguity,
            options,
            scale,
            index,
            subsystems,
            bounds_by_slope: false,
            convex_form: ConvexCosts::Exact,
            adaptation: adaptation.map(Arc::new),
            threshold: OnceLock::new(),
        };
        problem.check_risk()?;
        problem.check_window()?;
        if problem.system.products().next().is_some() {
            (0..=1).try_for_each(|revealed| problem.decision(revealed).1.restrictions().map(drop))?;
        }
        problem.options.convex_costs = problem.convex_costs();
        if options.convex_costs != ConvexCosts::Auto || !problem.has_exact_split() {
            problem.convex_form = problem.options.convex_costs;
        }
        problem.bounds_by_slope = problem.has_large_split();
        let entries = problem.estimated_entries();
        if entries > limits::PROGRAM_ENTRIES as f64 {
            refuse!(
                "the program would have about {entries:.1e} non-zeros, past the limit of {}; plan fewer \
                 stages with `policy.lookahead` and `policy.tail`, or use fewer segments or samples",
                limits::PROGRAM_ENTRIES
            );
        }
        Ok(problem)
    }

    /// With the choices that `other` made by the size of its first program, so that later stages of one
    /// run are solved as its first were.
    pub(crate) fn formulated_as(self, other: &Self) -> Self {
        let Self { options, scale, bounds_by_slope, convex_form, .. } = *other;
        Self { options, scale, bounds_by_slope, convex_form, threshold: other.threshold.clone(), ..self }
    }

    /// The system under control.
    pub fn system(&self) -> &System {
        &self.system
    }

    /// The goal of a solve that starts now.
    pub(crate) fn goal(&self) -> Goal {
        Goal {
            relative_gap: self.options.gap,
            absolute_gap: tolerance::ABSOLUTE_GAP * self.scale.resolution,
            constant: 0.0,
            least_provable: self.scale.least_provable,
            deadline: Deadline::after(self.options.time_limit),
        }
    }

    pub(crate) fn uses_samples(&self) -> bool {
        let has_tail =
            self.options.planned_stages(self.system.horizon) > self.options.rule_stages(self.system.horizon);
        !self.lifting.blocks.is_empty() && (has_tail || self.ambiguity.needs_samples())
    }

    /// The risk, unless it is only the mean.
    pub(crate) fn risk(&self) -> Option<Risk> {
        self.system.risk.filter(|risk| !risk.is_mean())
    }

    fn check_risk(&self) -> Result<()> {
        let (horizon, rules) = (self.system.horizon, self.options.rule_stages(self.system.horizon));
        match self.risk() {
            Some(_) if self.options.planned_stages(horizon) < horizon || (1..horizon).contains(&rules) => {
                refuse!(
                    "`cost.risk` is a risk of the total cost, so the plan has to reach the horizon with rules alone, or \
                 with a tail alone as `scenario` does; leave out `policy.lookahead`, and shorten the horizon if need be"
                )
            }
            Some(_) if self.system.weight(horizon - 1) < tolerance::LEAST_DISCOUNT => refuse!(
                "with `cost.risk`, `cost.discount` must leave the last stage a weight of at least {}",
                tolerance::LEAST_DISCOUNT
            ),
            _ => Ok(()),
        }
    }

    fn check_window(&self) -> Result<()> {
        let (horizon, samples) = (self.system.horizon, &self.ambiguity.samples);
        let before = self.system.controls.iter().find(|control| control.timing == Timing::Before);
        if let (Some(control), 0) = (before, self.options.planned_stages(horizon)) {
            refuse!(
                "`policy.lookahead` and `policy.tail` are both 0, which leaves out the stage that `{}` is \
                 chosen for; raise one of them",
                control.name
            );
        }
        if !self.uses_samples() || self.adaptation.is_some() {
            return Ok(());
        }
        if samples.is_empty() {
            refuse!("`policy.tail` plans for each sample, so it needs training `data`");
        }
        for stage in 0..if samples.phases.is_plain() { samples.period.min(horizon) } else { horizon } {
            let length = self.options.planned_stages(horizon - stage);
            if samples.window_count(stage, length) == 0 {
                refuse!(
                    "the training data have no run of {} that starts at the phase of stage {}; plan fewer \
                     stages with `policy.lookahead` and `policy.tail`, or give longer data",
                    counted(length, "stage"),
                    stage + 1
                );
            }
        }
        Ok(())
    }

    /// The first decision's stages as a system, and its number of samples.
    fn first_window(&self, stages: usize) -> (System, usize) {
        let length = self.options.planned_stages(self.system.horizon);
        let samples = match &self.adaptation {
            _ if !self.uses_samples() => 1,
            Some(adaptation) => adaptation.first.samples.len(),
            None => self.ambiguity.samples.window_count(0, length),
        };
        (
            self.index.window(&self.system, 0..stages.max(1)).1,
            samples.min(self.options.samples.unwrap_or(usize::MAX)),
        )
    }

    fn convex_costs(&self) -> ConvexCosts {
        let (asked, stages) = (self.options.convex_costs, self.options.rule_stages(self.system.horizon));
        if stages == self.system.horizon {
            return asked.resolve([&self.system]);
        }
        // A later window can hold more than the first: the final cost, or a constraint of its stages.
        let pieces = self.system.most_pieces(stages);
        match asked {
            _ if self.lifting.blocks.is_empty() || stages == 0 || pieces == 1 => ConvexCosts::Exact,
            ConvexCosts::Auto if pieces > convex::LISTED_PIECES => ConvexCosts::Split,
            ConvexCosts::Auto if pieces * self.first_window(1).1 > LISTED_ROWS => {
                asked.resolve([&self.system])
            }
            ConvexCosts::Auto => ConvexCosts::Exact,
            asked => asked,
        }
    }

    /// Whether `split` is the plain sample mean: no sample can move, no rule jumps, and no constraint is bounded.
    ///
    /// It has to hold for every decision, so it asks more than `split::is_exact` does of one program.
    fn has_exact_split(&self) -> bool {
        let is_listed = |each: &Constraint| each.excess.piece_count() <= convex::LISTED_PIECES;
        self.ambiguity.is_only_the_samples()
            && !(self.system.has_integers() && self.options.integers == Integers::Rules)
            && self.system.products().next().is_none()
            && self.system.constraints.iter().all(is_listed)
    }

    /// Whether `split` would have very many inner maxima, while the radius could be spent within one block.
    fn has_large_split(&self) -> bool {
        if self.options.convex_costs != ConvexCosts::Split {
            return false;
        }
        let stages = self.options.rule_stages(self.system.horizon);
        let pieces = |stage: usize| self.system.stage_costs[stage].maxima.iter().map(Vec::len).sum::<usize>();
        let maxima: usize =
            (0..stages).map(|stage| pieces(stage) * self.lifting.blocks_before(stage + 1)).sum();
        let blocks = &self.lifting.blocks[..self.lifting.blocks_before(stages)];
        let room =
            blocks.iter().map(|block| block.knots[block.segments()] - block.knots[0]).fold(0.0, f64::max);
        maxima * self.first_window(1).1 > SPLIT_MAXIMA && self.ambiguity.radius <= room / 2.0
    }

    /// Roughly the non-zeros of the first decision's program, computed without building it.
    pub(crate) fn estimated_entries(&self) -> f64 {
        let horizon = self.system.horizon;
        let rule_stages = self.options.rule_stages(horizon);
        let (system, samples) = self.first_window(self.options.planned_stages(horizon));
        let blocks = &self.lifting.blocks[..self.lifting.blocks_before(rule_stages)];
        let mut ends = vec![0.0; system.horizon];
        blocks.iter().for_each(|block| ends[block.stage] += block.ends() as f64);
        for stage in 0..system.horizon {
            ends[stage] += 1.0 + stage.checked_sub(1).map_or(0.0, |before| ends[before]);
        }
        ends[rule_stages..].fill(samples as f64);
        if blocks.is_empty() {
            ends[..rule_stages].fill(1.0);
        }
        let exact = self.options.convex_costs == ConvexCosts::Exact;
        let listed = |pieces: usize| if exact { pieces.min(convex::LISTED_PIECES) as f64 } else { 1.0 };
        let mut entries = 0.0;
        for (stage, ends) in ends.iter().enumerate() {
            let dynamics = system.states.iter().map(|state| state.next[stage].variables().count() + 3);
            let terms =
                dynamics.sum::<usize>() + 2 * system.controls.len() + system.stage_costs[stage].size();
            entries += ends * terms as f64;
        }
        for constraint in &system.constraints {
            let terms = constraint.excess.size() as f64;
            entries += ends[constraint.stage] * terms * listed(constraint.excess.piece_count());
        }
        let maxima: usize = system.stage_costs[..rule_stages].iter().map(|cost| cost.maxima.len()).sum();
        let copies = match self.options.convex_costs {
            ConvexCosts::Split => 1.0 + maxima as f64 * if self.ambiguity.radius > 0.0 { 1.0 } else { 0.1 },
            _ => listed(system.cost_piece_count()),
        };
        entries + 10.0 * (samples * blocks.len()) as f64 * copies
    }
}
