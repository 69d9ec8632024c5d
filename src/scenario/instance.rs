//! A problem instance: the system, data and options of one event at one sweep point.

use std::collections::HashSet;
use std::sync::{Arc, OnceLock};

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::document::{Node, Value};
use super::evaluate::Scope;
use super::item::Item;
use super::methods::defaults_to_auto;
use super::samples::Files;
use super::uncertainty::{HorizonData, Uncertainty};
use super::{horizon, measures, model, rules};
use crate::ambiguity::{self, Ambiguity, LiftedRadius};
use crate::control::rule::UserRule;
use crate::control::{ControlMethod, MethodInfo, MethodInput, MethodKind};
use crate::cost_to_go::{CostToGo, GreedyController, Shape};
use crate::data::{Observations, Purpose};
use crate::error::{Error, Result, refuse};
use crate::forecast::Learning;
use crate::formulation::{Adaptation, ConvexCosts, Integers, Options};
use crate::policy::{BreakpointRule, Lifting, equal_points, quantile_points};
use crate::simulate::Measure;
use crate::system::{Interval, System};
use crate::{limits, workers};

/// What reading a scenario draws on, and adds to.
pub(super) struct Reading {
    pub files: Files,
    pub notes: Vec<String>,
    /// The built-in methods, and then the user's.
    pub methods: Vec<ControlMethod>,
    /// A system that was built in code.
    pub system: Option<System>,
}

#[derive(Debug, Clone)]
pub(crate) enum Breakpoints {
    Equal,
    Quantile,
    /// For each disturbance that has them: each breakpoint at each stage.
    Given(Vec<Option<Vec<Vec<f64>>>>),
}

/// By dotted key.
pub(crate) type Keys = serde_json::Map<String, serde_json::Value>;

/// In place of a scenario's `policy` and `ambiguity`, its `keys` give the controller that `auto` is.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Choice {
    pub keys: Keys,
    /// What was chosen and why, and what is guaranteed.
    pub sentence: String,
}

#[derive(Debug, Clone)]
pub(crate) struct Instance {
    pub event: Option<String>,
    pub index: usize,
    pub probability: f64,
    /// The scenario with this sweep point and event laid over it.
    pub document: Node,
    /// The parameters and variables that any expression uses.
    pub used_names: HashSet<String>,
    /// How far `previous` looks back at each control and disturbance.
    pub lags: IndexMap<String, usize>,
    pub system: System,
    pub uncertainty: Uncertainty,
    /// Where the horizon starts in the time axis, its inputs, and how it learns if it does.
    pub start: usize,
    pub data: HorizonData,
    pub learning: Option<Arc<Learning>>,
    /// `None` for the distance to the distribution. The error is for when a radius is needed but missing.
    radius: Result<Option<f64>>,
    own_radius: OnceLock<Result<f64>>,
    pub(super) mean: Vec<Interval>,
    proportional: bool,
    lifted_radius: Result<LiftedRadius>,
    pub breakpoints: Breakpoints,
    pub methods: Vec<ControlMethod>,
    /// The rules among the methods.
    pub rules: Vec<UserRule>,
    pub measures: Vec<Measure>,
    pub segments: Vec<usize>,
    pub options: Options,
    /// `policy.cost_to_go`, and that function once it is learnt.
    pub cost_to_go: Option<Shape>,
    pub learnt: Option<Arc<CostToGo>>,
    /// If it has the keys that `auto` chose.
    pub choice: Option<Choice>,
}

/// The horizon, or the length of a simulation where that is infinite.
fn simulated_stages(root: &Item, event: Option<(usize, &[String])>, reading: &mut Reading) -> Result<usize> {
    let stated = horizon::stated_stages(root)?;
    let recorded = match horizon::is_infinite(root) && root.find(&["simulation", "data"]).is_some() {
        true => {
            Uncertainty::read(root, &model::scope(root, 1)?, event, &mut reading.files, &mut Vec::new())?
                .replay_stages
        }
        false => None,
    };
    if root.find(&["simulation", "stages"]).is_some() && (recorded.is_some() || !horizon::is_infinite(root)) {
        let reason =
            if recorded.is_some() { "a replay lasts as long as its data" } else { "the horizon is finite" };
        reading.notes.push(format!("`simulation.stages` has no effect: {reason}"));
    }
    match recorded.or(stated).unwrap_or(horizon::DEFAULT_STAGES) {
        stages @ ..=limits::WINDOWED_HORIZON => Ok(stages.max(1)),
        stages => {
            refuse!("simulation.data: its {stages} stages pass the limit of {}", limits::WINDOWED_HORIZON)
        }
    }
}

impl Instance {
    /// `event` is this one's place among the labels of all.
    pub(super) fn read(
        root: &Item,
        event: Option<(usize, &[String])>,
        probability: Option<&Item>,
        reading: &mut Reading,
    ) -> Result<Self> {
        let document = horizon::without_final_cost(root, &mut reading.notes);
        let root = &Item::root(&document);
        let stages = simulated_stages(root, event, reading)?;
        // What is the same for every replayed window and held-out path is read without the inputs.
        let before_data = model::scope(root, stages)?;
        let mut uncertainty =
            Uncertainty::read(root, &before_data, event, &mut reading.files, &mut reading.notes)?;
        let start = uncertainty.time_axis.start
            + uncertainty.replay_series.iter().flat_map(|series| &series.window_starts).next().unwrap_or(&0);
        let data = uncertainty.with_limits(root, uncertainty.time_axis.data(start, stages))?;
        let plain = model::scope_at(root, None, &data)?;
        if !data.phases.is_plain() {
            uncertainty.lay_out(root, &plain)?;
        }
        let (scope, learning) = (uncertainty.scope(root, &data, 0.0)?, uncertainty.learning(start, &data));
        let system = match &reading.system {
            Some(given) => model::given_system(root, given, &scope, &uncertainty.supports)?,
            None => model::system(root, &scope, &uncertainty.supports)?,
        };
        let methods = rules::methods(root, &reading.methods)?;
        let mut instance = Self {
            event: None,
            index: event.map_or(0, |(index, _)| index),
            probability: probability.map_or(Ok(1.0), |item| plain.single(item, 0.0..=1.0))?,
            document: root.node.clone(),
            used_names: HashSet::new(),
            lags: IndexMap::new(),
            radius: match system.is_certain() && learning.is_none() {
                true => Ok(Some(f64::INFINITY)),
                false => Err(root.get("ambiguity").unwrap_or_else(|| root.clone()).key_error(
                    "`ambiguity.radius` is missing: give a number, or `inf` for the worst case over the support",
                )),
            },
            measures: measures::read(root, &scope, &system)?,
            rules: Vec::new(),
            system,
            uncertainty,
            start,
            data,
            learning,
            own_radius: OnceLock::new(),
            mean: Vec::new(),
            proportional: false,
            lifted_radius: Ok(LiftedRadius::Covering),
            breakpoints: Breakpoints::Equal,
            methods: reading.methods[..1].to_vec(),
            segments: vec![4],
            options: Options::default(),
            cost_to_go: None,
            learnt: None,
            choice: None,
        };
        // A certain system needs no radius, and so has always had `dr`.
        let automatic = methods.iter().find(|method| method.info.is_automatic());
        if let Some(automatic) = automatic.filter(|_| defaults_to_auto(root) && instance.radius.is_err()) {
            instance.methods = vec![automatic.clone()];
        }
        if let Some(section) = root.section(
            "policy",
            &[
                "methods",
                "segments",
                "breakpoints",
                "convex_costs",
                "memory",
                "lookahead",
                "tail",
                "integers",
                "cost_to_go",
                "samples",
            ],
        )? {
            instance.read_policy(&section, &plain, &methods)?;
        }
        instance.rules = rules::read(root, &scope, &instance.system, &instance.methods, &mut reading.files)?;
        if let Some(section) = root.section("ambiguity", &["radius", "mean", "lifted_radius", "shrink"])? {
            instance.read_ambiguity(&section, &plain)?;
        }
        for own in reading.methods.iter().filter(|method| method.info.kind == MethodKind::User) {
            instance.methods.extend((!instance.methods.contains(own)).then(|| own.clone()));
        }
        if let Some(solver) = root.section("solver", &["gap", "time_limit"])? {
            let gap = solver.optional("gap", |item| scope.single(item, 0.0..=0.99))?;
            instance.options.gap = gap.unwrap_or(instance.options.gap);
            let seconds = |item: &Item| match scope.single(item, 0.0..=f64::INFINITY)? {
                0.0 => Err(item.error("must be above 0")),
                seconds => Ok(seconds),
            };
            instance.options.time_limit =
                solver.optional("time_limit", seconds)?.filter(|seconds| seconds.is_finite());
        }
        instance.lags = scope.lags.take();
        for scope in [before_data, plain, scope] {
            reading.notes.extend(scope.warnings.take());
            instance.used_names.extend(scope.used_names.take());
        }
        Ok(instance)
    }

    /// Reads again what differs by stage and is no part of the system, for the stages of `self.data`.
    pub(super) fn lay_out(&mut self, root: &Item) -> Result<()> {
        let scope = model::scope_at(root, None, &self.data)?;
        self.uncertainty.lay_out(root, &scope)?;
        if let Some(item) = root.find(&["policy", "breakpoints"]) {
            self.read_breakpoints(&item, &scope)?;
        }
        root.find(&["ambiguity", "mean"]).map_or(Ok(()), |item| self.read_mean(&item, &scope))
    }

    fn read_mean(&mut self, table: &Item, scope: &Scope) -> Result<()> {
        let bounds =
            |name: &str| table.section(name, &["min", "max"])?.map(|item| scope.bounds(&item)).transpose();
        let bounds = self.system.disturbance_names().map(bounds).collect::<Result<Vec<_>>>()?;
        let at =
            |stage: usize| bounds.iter().map(move |own| own.as_ref().map_or(Interval::ALL, |own| own[stage]));
        self.mean = (0..scope.horizon).flat_map(at).collect();
        Ok(())
    }

    fn needs_data(&self, item: &Item, what: &str) -> Result<()> {
        match self.uncertainty.observations.is_empty() && !self.system.is_certain() {
            true => Err(item.error(format!("{what} needs training `data`"))),
            false => Ok(()),
        }
    }

    fn read_ambiguity(&mut self, section: &Item, scope: &Scope) -> Result<()> {
        let is = |item: &Item, word: &str| matches!(item.value(), Value::Text(text) if text == word);
        let laws = |item: &Item| {
            self.uncertainty.laws.clone().map_err(|error| error.within(format!("{} = \"law\"", item.path)))
        };
        if let Some(item) = section.get("radius") {
            let radius =
                if is(&item, "law") { None } else { Some(scope.single(&item, 0.0..=f64::INFINITY)?) };
            self.radius = match radius {
                _ if self.system.is_certain() && self.learning.is_none() => Ok(Some(f64::INFINITY)),
                Some(f64::INFINITY) => Ok(radius),
                Some(_) => self.needs_data(&item, "a finite radius").map(|()| radius),
                None => self.needs_data(&item, "this radius").and(laws(&item)).map(|_| None),
            };
        }
        if let Some(item) = section.get("lifted_radius") {
            let rules = ["covering", "law", "same"];
            self.lifted_radius = match item.value() {
                _ if is(&item, "covering") => Ok(LiftedRadius::Covering),
                _ if is(&item, "same") => Ok(LiftedRadius::Same),
                _ if is(&item, "law") => laws(&item).map(LiftedRadius::Law),
                Value::Text(word) if super::syntax::is_name(word) && !scope.names.contains_key(word) => {
                    return item.choice(&rules.map(|rule| (rule, ())));
                }
                _ => Ok(LiftedRadius::Fixed(scope.single(&item, 0.0..=f64::INFINITY)?)),
            };
        }
        let shrinks = [("keep", false), ("proportional", true)];
        self.proportional = section.optional("shrink", |item| item.choice(&shrinks))?.unwrap_or(false);
        let names: Vec<&str> = self.system.disturbance_names().collect();
        if let Some(mean) = section.section("mean", &names)? {
            self.read_mean(&mean, scope)?;
            let radius = if self.radius.is_ok() { self.own_radius()? } else { f64::INFINITY };
            (self
                .ambiguity(self.uncertainty.observations.clone(), radius)
                .check_mean(&self.system, self.options.rule_stages(self.system.horizon)))
            .map_err(|error| mean.key_error(error))?;
        }
        Ok(())
    }

    fn read_policy(&mut self, section: &Item, scope: &Scope, methods: &[ControlMethod]) -> Result<()> {
        fn distinct<'a, T: PartialEq>(
            list: &Item<'a>,
            read: impl Fn(&Item<'a>) -> Result<T>,
        ) -> Result<Vec<T>> {
            let mut values = Vec::new();
            for item in list.one_or_more()? {
                let value = read(&item)?;
                if values.contains(&value) {
                    return Err(item.error("this is listed twice"));
                }
                values.push(value);
            }
            Ok(values)
        }
        if let Some(item) = section.get("methods") {
            let named: Vec<_> = methods.iter().map(|method| (method.info.name.as_str(), method)).collect();
            self.methods = distinct(&item, |item| item.choice(&named).cloned())?;
        }
        if let Some(item) = section.get("segments") {
            self.segments = distinct(&item, |item| item.integer(1..=limits::SEGMENTS))?;
        }
        self.options.convex_costs =
            section.optional("convex_costs", |item| item.choice(&ConvexCosts::NAMES))?.unwrap_or_default();
        self.options.memory = section.optional("memory", |item| item.integer(0..=usize::MAX))?;
        self.options.lookahead =
            section.optional("lookahead", |item| item.integer(0..=limits::WINDOWED_HORIZON))?;
        self.options.tail =
            section.optional("tail", |item| item.integer(0..=limits::WINDOWED_HORIZON))?.unwrap_or(0);
        self.options.integers =
            section.optional("integers", |item| item.choice(&Integers::NAMES))?.unwrap_or_default();
        self.options.samples = section.optional("samples", |item| item.integer(1..=usize::MAX))?;
        self.cost_to_go = section.optional("cost_to_go", |item| item.choice(&Shape::NAMES))?.flatten();
        if self.cost_to_go == Some(Shape::Grid) && !self.is_greedy() {
            return Err(section.require("cost_to_go")?.error(
                "a function on a grid need not be convex, so it cannot end a window; set `policy.lookahead = 0` \
                 and no `policy.tail`, or use `learned`",
            ));
        }
        section.get("breakpoints").map_or(Ok(()), |item| self.read_breakpoints(&item, scope))
    }

    fn read_breakpoints(&mut self, item: &Item, scope: &Scope) -> Result<()> {
        self.breakpoints = if item.node.table().is_some() {
            let names: Vec<&str> = self.system.disturbance_names().collect();
            item.allow(&names)?;
            let points = |list: &Item| match list.list()? {
                points if points.len() >= limits::SEGMENTS => {
                    Err(list.error(format!("these pass the limit of {} segments", limits::SEGMENTS)))
                }
                points => points.iter().map(|point| scope.staged(point)).collect(),
            };
            Breakpoints::Given(names.iter().map(|name| item.optional(name, points)).collect::<Result<_>>()?)
        } else if item.choice(&[("equal", false), ("quantile", true)])? {
            self.needs_data(item, "`quantile`").map(|()| Breakpoints::Quantile)?
        } else {
            Breakpoints::Equal
        };
        Ok(())
    }

    /// The rule that a method stands for, if it is one.
    pub fn rule(&self, method: &MethodInfo) -> Option<&UserRule> {
        self.rules.iter().find(|rule| rule.name == method.name)
    }

    /// Whether the count of segments changes the breakpoints.
    pub fn uses_segments(&self) -> bool {
        !matches!(&self.breakpoints, Breakpoints::Given(given) if given.iter().all(Option::is_some))
    }

    /// How far ahead it forecasts. Where no method plans, a long horizon needs no samples as long.
    pub fn leads(&self) -> usize {
        let plans = self.options.lookahead.is_some()
            || self.methods.iter().any(|method| method.info.reads("policy.lookahead"));
        if plans { self.options.planned_stages(self.system.horizon).max(1) } else { 1 }
    }

    /// The number of samples that the first decision has.
    pub fn first_samples(&self) -> usize {
        let stages = self.options.planned_stages(self.system.horizon);
        match &self.learning {
            Some(learning) => Adaptation::new(learning, self.leads(), None)
                .map_or(0, |adaptation| adaptation.first.samples.len()),
            None => self.uncertainty.observations.window_count(0, stages),
        }
    }

    /// Whether the data may be cut anywhere, and not only into whole horizons.
    pub fn has_period(&self) -> bool {
        self.document.find(&["data", "period"]).is_some() || self.learning.is_some()
    }

    /// The paper's setting keeps its quantiles where they fall.
    pub fn moves_breakpoints_off_samples(&self, options: &Options) -> bool {
        (self.system.has_integers() || self.system.products().next().is_some())
            && (options.lookahead.is_some() || self.has_period())
    }

    pub fn lifting(&self, segments: usize, samples: &Observations) -> Result<Lifting> {
        let (horizon, off_samples) = (self.system.horizon, self.moves_breakpoints_off_samples(&self.options));
        let quantiles = samples.by_phase(horizon, |stage, index| match self.breakpoints {
            Breakpoints::Quantile => {
                quantile_points(&samples.sorted_column(stage, index), segments, off_samples)
            }
            _ => Vec::new(),
        });
        Lifting::new(&self.system, |stage, index| match &self.breakpoints {
            Breakpoints::Quantile => quantiles(stage, index),
            Breakpoints::Given(given) if given[index].is_some() => {
                given[index].iter().flatten().map(|point| point[stage]).collect()
            }
            _ => equal_points(self.system.support(stage, index), segments),
        })
    }

    /// The system with the support that these samples alone would give it.
    pub fn system_for(&self, samples: &Observations) -> System {
        let (mut system, supports) = (self.system.clone(), self.uncertainty.supports_of(samples));
        for (slot, (stage, index)) in self.system.slots().enumerate() {
            let (own, whole) = (supports[index][stage], self.system.support(stage, index));
            // The bounds on the mean are known without data, and the support has to reach them.
            let mean = self.mean.get(slot).copied().unwrap_or(Interval::ALL);
            system.disturbances[index].support[stage] = Interval {
                min: own.min.min(mean.max.max(whole.min)),
                max: own.max.max(mean.min.min(whole.max)),
            };
        }
        system
    }

    /// The radius for the scenario's own samples.
    pub fn own_radius(&self) -> Result<f64> {
        self.own_radius.get_or_init(|| self.radius(&self.uncertainty.observations)).clone()
    }

    /// The radius, if the scenario gives it without a distribution.
    pub fn stated_radius(&self) -> Option<f64> {
        self.radius.clone().ok().flatten()
    }

    fn radius(&self, samples: &Observations) -> Result<f64> {
        match self.radius.clone()? {
            Some(radius) => Ok(radius),
            None => workers::ensure(|| {
                let horizon = self.system.horizon;
                let windows = samples.windows(0, self.options.rule_stages(horizon).max(1));
                if windows.is_empty() {
                    refuse!("ambiguity.radius: the training data have no run as long as the lookahead");
                }
                ambiguity::distance_to_law(&windows, self.uncertainty.laws.as_ref().map_err(Error::clone)?)
            }),
        }
    }

    pub fn ambiguity(&self, samples: Observations, radius: f64) -> Ambiguity {
        Ambiguity {
            mean: self.mean.clone(),
            proportional: self.proportional,
            ..Ambiguity::around(samples, radius)
        }
    }

    /// Training set 0 is the scenario's own. The others are fresh draws of the same size.
    pub fn training_set(&self, set: usize) -> Result<Observations> {
        if set == 0 {
            return Ok(self.uncertainty.observations.clone());
        }
        let laws = self
            .uncertainty
            .laws
            .as_ref()
            .map_err(|error| error.clone().within("simulation.training_sets"))?;
        let (own, horizon) = (&self.uncertainty.observations, self.uncertainty.samples.shape().0);
        let (purpose, stages) = (Purpose::Training { event: self.index, set }, own.total_stages());
        let mut drawn =
            Observations::from(&laws.draw_for(self.uncertainty.seed, purpose, 0..stages.div_ceil(horizon)));
        if let (Some(last), rest @ 1..) = (drawn.stretches.last_mut(), stages % horizon) {
            last.values.truncate(rest * own.width);
        }
        Ok(Observations { period: own.period, phases: own.phases.clone(), ..drawn })
    }

    /// What a method gets, with one of the training sets.
    pub fn input(&self, method: &MethodInfo, segments: usize, set: usize) -> Result<MethodInput> {
        let samples = self.training_set(set)?;
        let radius = match set {
            // The distance to the distribution is slow to compute.
            _ if !method.reads("ambiguity.radius") => Ok(f64::INFINITY),
            0 => self.own_radius(),
            _ => self.radius(&samples),
        };
        let (cost_to_go, mut system) = (self.cost_to_go_for(method, set, &samples)?, self.system.clone());
        if let Some(cost_to_go) = cost_to_go.as_ref().filter(|_| !self.is_greedy()) {
            cost_to_go.price_window_ends(&mut system, &self.data.phases);
        }
        let greedy = cost_to_go.filter(|_| self.is_greedy()).map(|cost_to_go| GreedyController {
            cost_to_go,
            system: Arc::new(self.system.clone()),
            phases: self.data.phases.clone(),
        });
        Ok(MethodInput {
            greedy,
            system,
            event: self.event.clone(),
            named_inputs: (self
                .uncertainty
                .seen_format
                .request
                .inputs
                .iter()
                .map(|column| column.name.clone()))
            .zip(self.data.inputs.iter().cloned())
            .collect(),
            options: self.options,
            solve_each: false,
            learning: self.learning.clone(),
            learner: None,
            breakpoints: BreakpointRule {
                segments,
                quantiles: matches!(self.breakpoints, Breakpoints::Quantile),
                off_samples: self.moves_breakpoints_off_samples(&self.options),
                given: if let Breakpoints::Given(given) = &self.breakpoints {
                    given.clone()
                } else {
                    Vec::new()
                },
            },
            lifting: self.lifting(segments, &samples),
            ambiguity: radius.map(|radius| self.ambiguity(samples.clone(), radius)),
            lifted_radius: self.lifted_radius.clone(),
            true_laws: match self.uncertainty.replay {
                Some(_) => {
                    Err(Error::Input("`simulation.data` replays trajectories whose law is not known".into()))
                }
                None => self.uncertainty.true_laws.clone(),
            },
            samples: if set == 0 {
                self.uncertainty.samples.clone()
            } else {
                samples.windows(0, self.system.horizon)
            },
            observations: samples,
        })
    }

    /// Puts the event's name in front of an error.
    pub fn locate(&self, error: Error) -> Error {
        match &self.event {
            Some(event) => error.within(format!("in the event `{}`", crate::text::excerpt(event))),
            None => error,
        }
    }
}
