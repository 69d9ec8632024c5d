//! What a study needs of a method: a description, and a way from a scenario's data to a controller.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::lifted::LiftedController;
use crate::ambiguity::{Ambiguity, LiftedRadius};
use crate::cost_to_go::GreedyController;
use crate::data::{Laws, Observations, Trajectories};
use crate::error::{Error, Result};
use crate::forecast::{Learner, Learning};
use crate::formulation::{Adaptation, ConvexCosts, Options, Problem};
use crate::milp::Effort;
use crate::policy::{BreakpointRule, Lifting};
use crate::simulate::Controller;
use crate::solve::Status;
use crate::system::System;
use crate::text::counted;

/// What a controller is made from: one event of one sweep point, with one training set.
#[derive(Debug, Clone)]
pub struct MethodInput {
    pub(crate) system: System,
    pub(crate) samples: Trajectories,
    pub(crate) observations: Observations,
    pub(crate) event: Option<String>,
    pub(crate) named_inputs: Vec<(String, Vec<f64>)>,
    pub(crate) options: Options,
    pub(crate) solve_each: bool,
    /// With it, the samples follow the series, and `breakpoints` places those of each decision.
    pub(crate) learning: Option<Arc<Learning>>,
    /// One that has followed a real run so far.
    pub(crate) learner: Option<Learner>,
    pub(crate) breakpoints: BreakpointRule,
    /// For a method that plans no window, and decides by a cost-to-go alone.
    pub(crate) greedy: Option<GreedyController>,
    // Each of these is an error if the scenario lacks it, which only matters to a method that uses it.
    pub(crate) lifting: Result<Lifting>,
    /// The Wasserstein ball, with its radius, for a method that reads `ambiguity.radius`.
    pub(crate) ambiguity: Result<Ambiguity>,
    pub(crate) lifted_radius: Result<LiftedRadius>,
    /// The distributions that simulations are drawn from.
    pub(crate) true_distributions: Result<Laws>,
}

impl MethodInput {
    /// The system under control.
    pub fn system(&self) -> &System {
        &self.system
    }

    /// The training trajectories, which may be none. With `data.period`, the whole horizons in the data.
    pub fn samples(&self) -> &Trajectories {
        &self.samples
    }

    /// Each of the scenario's `inputs`, with its value at each stage.
    pub fn inputs(&self) -> impl ExactSizeIterator<Item = (&str, &[f64])> {
        self.named_inputs.iter().map(|(name, values)| (name.as_str(), values.as_slice()))
    }

    /// The event that has come about, if the scenario has events.
    pub fn event(&self) -> Option<&str> {
        self.event.as_deref()
    }

    /// What makes a problem with these options learn, if the scenario does. With no rule for
    /// `breakpoints`, it plans on the samples' mean.
    pub(crate) fn adaptation(
        &self,
        options: &Options,
        breakpoints: Option<BreakpointRule>,
    ) -> Result<Option<Adaptation>> {
        let stages = options.planned_stages(self.system.horizon);
        match (&self.learner, &self.learning) {
            (Some(learner), _) => Adaptation::with(learner.clone(), stages, breakpoints).map(Some),
            (None, learning) => {
                learning.as_ref().map(|learning| Adaptation::new(learning, stages, breakpoints)).transpose()
            }
        }
    }

    /// The problem with the scenario's breakpoints.
    pub(crate) fn lifted_problem(&self, ambiguity: Ambiguity) -> Result<Problem> {
        let adaptation = self.adaptation(&self.options, Some(self.breakpoints.clone()))?;
        Problem::adapting(self.system.clone(), self.lifting.clone()?, ambiguity, self.options, adaptation)
    }

    /// The problem with no breakpoints.
    pub(crate) fn affine_problem(&self, ambiguity: Ambiguity, options: Options) -> Result<Problem> {
        let adaptation = self.adaptation(&options, Some(BreakpointRule::none()))?;
        Problem::adapting(
            self.system.clone(),
            Lifting::equal(&self.system, 1)?,
            ambiguity,
            options,
            adaptation,
        )
    }

    /// The problem in which every disturbance equals the samples' mean, planned `lookahead` ahead.
    pub(crate) fn mean_value_problem(&self, lookahead: Option<usize>) -> Result<Problem> {
        let samples = &self.observations;
        let mean = samples.by_phase(self.system.horizon, |stage, index| samples.mean(stage, index));
        let expected = |(stage, index): (usize, usize)| match self.system.support(stage, index) {
            support if mean(stage, index).is_nan() || support.width() == 0.0 => support.middle(),
            _ => mean(stage, index),
        };
        let system = self.system.along(&self.system.slots().map(expected).collect::<Vec<_>>());
        let options = Options { memory: None, lookahead, tail: 0, ..self.options };
        Problem::new(system.clone(), Lifting::equal(&system, 1)?, Ambiguity::whole_support(), options)
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum MethodKind {
    /// Decision rules, planned against an ambiguity set.
    #[default]
    Robust,
    /// Another controller that could really be used.
    Baseline,
    /// It knows more than any real controller does, so it never counts as the best.
    Ideal,
    /// A controller of the user's, which has no plan.
    User,
    /// One of the scenario's `rules`, which has no plan either.
    Rule,
    /// `auto`, which stands for whichever other it chooses.
    Automatic,
}

/// All that tables, plots and messages know of a method. Shards carry it, for `merge`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct MethodInfo {
    pub name: String,
    pub kind: MethodKind,
    /// Red, green and blue. The built-in methods have Okabe and Ito's, which suit colour blindness.
    pub colour: [u8; 3],
    /// The keys and flags that it reads, of those that not all methods do.
    pub keys: Vec<String>,
    /// What its results show, after `run` and after `solve`.
    pub run_note: Option<String>,
    pub solve_note: Option<String>,
    /// Whether the points of its worst-case distribution need not be trajectories.
    pub is_in_lifted_space: bool,
}

impl MethodInfo {
    pub fn new(name: &str, kind: MethodKind, colour: [u8; 3], keys: &[&[&str]]) -> Self {
        let keys = keys.concat().into_iter().map(String::from).collect();
        Self { name: name.into(), kind, colour, keys, ..Self::default() }
    }

    pub fn reads(&self, key: &str) -> bool {
        self.keys.iter().any(|own| own == key)
    }

    pub fn has_breakpoints(&self) -> bool {
        self.reads("policy.segments")
    }

    /// Whether it solves a problem for a policy, before anything is seen and at each stage.
    pub fn has_plan(&self) -> bool {
        matches!(self.kind, MethodKind::Robust | MethodKind::Baseline | MethodKind::Automatic)
    }

    pub fn is_automatic(&self) -> bool {
        self.kind == MethodKind::Automatic
    }

    /// Such as "dr, 4 segments".
    pub fn label(&self, segments: usize) -> String {
        match self.has_breakpoints() {
            true => format!("{}, {}", self.name, counted(segments, "segment")),
            false => self.name.clone(),
        }
    }
}

/// The keys of a method that solves a program at each stage, that has decision rules, that plans for
/// each sample, and that has breakpoints.
pub(super) const SOLVER_KEYS: &[&str] =
    &["solver.gap", "--solve-each", "policy.lookahead", "policy.tail", "cost.beyond"];
pub(super) const RULE_KEYS: &[&str] = &[
    "ambiguity.radius",
    "ambiguity.mean",
    "ambiguity.shrink",
    "policy.memory",
    "policy.integers",
    "policy.convex_costs",
    "cost.risk",
];
pub(super) const SAMPLE_KEYS: &[&str] = &["policy.cost_to_go", "policy.samples"];
pub(super) const BREAKPOINT_KEYS: &[&str] = &["policy.segments", "policy.breakpoints"];

/// What `solve` gives for a method that has no plan.
pub(crate) struct ExpectedCost {
    pub mean: f64,
    /// The worst of its solves. `None` for an estimate, of which nothing is proven.
    pub status: Option<Status>,
}

/// How a method works. The defaults suit one that solves its problem again at each stage.
pub(crate) trait MethodEngine: Send + Sync {
    /// Checks the input without solving, and gives the problem whose programs it solves, if any.
    fn problem(&self, input: &MethodInput) -> Result<Option<Problem>>;

    /// Does the work that all simulations share.
    fn prepare(&self, input: &MethodInput) -> Result<Box<dyn PreparedMethod>> {
        if let Some(greedy) = &input.greedy {
            return Ok(Box::new(greedy.clone()));
        }
        let controller = LiftedController::new(&self.plan_problem(input)?)?;
        Ok(Box::new(if input.solve_each { controller.solving_each() } else { controller }))
    }

    fn expected_cost(&self, _: &MethodInput) -> Result<Option<ExpectedCost>> {
        Ok(None)
    }

    fn plan_problem(&self, input: &MethodInput) -> Result<Problem> {
        self.problem(input)?.ok_or_else(|| Error::Input("this method has no plan".into()))
    }
}

impl<F: Fn(&MethodInput) -> Result<Problem> + Send + Sync> MethodEngine for F {
    fn problem(&self, input: &MethodInput) -> Result<Option<Problem>> {
        input.greedy.is_none().then(|| self(input)).transpose()
    }

    fn expected_cost(&self, input: &MethodInput) -> Result<Option<ExpectedCost>> {
        let cost =
            input.greedy.as_ref().map(|greedy| greedy.cost_to_go.resampled_cost(Some(input.system.horizon)));
        Ok(cost.transpose()?.map(|cost| ExpectedCost { mean: cost.mean, status: None }))
    }
}

pub(crate) trait PreparedMethod: Send + Sync {
    /// A controller for these trajectories, at which only an `Ideal` method may look.
    fn controller<'a>(
        &'a self,
        trajectories: &Trajectories,
        effort: &'a Effort,
    ) -> Result<Box<dyn Controller + 'a>>;

    /// The open-loop objective, or NaN.
    fn planned(&self) -> f64 {
        f64::NAN
    }

    fn convex_costs(&self) -> ConvexCosts {
        ConvexCosts::Exact
    }

    /// The solves that preparing took.
    fn effort(&self) -> Effort {
        Effort::default()
    }
}

impl PreparedMethod for LiftedController {
    fn controller<'a>(&'a self, _: &Trajectories, effort: &'a Effort) -> Result<Box<dyn Controller + 'a>> {
        let mut controller = self.clone();
        controller.effort = effort.clone();
        Ok(Box::new(controller))
    }

    fn planned(&self) -> f64 {
        self.plan().objective
    }

    fn convex_costs(&self) -> ConvexCosts {
        self.plan().convex_costs
    }

    fn effort(&self) -> Effort {
        self.effort.clone()
    }
}

impl PreparedMethod for GreedyController {
    fn controller<'a>(&'a self, _: &Trajectories, _: &'a Effort) -> Result<Box<dyn Controller + 'a>> {
        Ok(Box::new(self.clone()))
    }
}

/// One of a study's methods.
#[derive(Clone)]
pub(crate) struct ControlMethod {
    pub info: MethodInfo,
    pub engine: Arc<dyn MethodEngine>,
}

impl ControlMethod {
    pub fn new(info: MethodInfo, engine: impl MethodEngine + 'static) -> Self {
        Self { info, engine: Arc::new(engine) }
    }
}

impl PartialEq for ControlMethod {
    fn eq(&self, other: &Self) -> bool {
        self.info.name == other.info.name
    }
}

impl fmt::Debug for ControlMethod {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.info.name)
    }
}
