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
use crate::ambiguity::LiftedRadius;
use crate::control::rule::UserRule;
use crate::control::{ControlMethod, MethodKind};
use crate::cost_to_go::{CostToGo, Shape};
use crate::error::{Error, Result, refuse};
use crate::forecast::Learning;
use crate::formulation::{ConvexCosts, Integers, Options};
use crate::limits;
use crate::simulate::Measure;
use crate::system::{Interval, System};

/// The keys that a scenario may have with or without `items`.
pub(super) const POLICY_KEYS: [&str; 9] = [
    "methods",
    "segments",
    "breakpoints",
    "convex_costs",
    "memory",
    "lookahead",
    "tail",
    "integers",
    "cost_to_go",
];
pub(super) const SOLVER_KEYS: [&str; 2] = ["gap", "time_limit"];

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
    pub(super) radius: Result<Option<f64>>,
    pub(super) own_radius: OnceLock<Result<f64>>,
    pub(super) mean: Vec<Interval>,
    pub(super) proportional: bool,
    pub(super) lifted_radius: Result<LiftedRadius>,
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
        if let Some(section) = root.section("policy", &[&POLICY_KEYS[..], &["samples"]].concat())? {
            instance.read_policy(&section, &plain, &methods)?;
        }
        instance.rules = rules::read(root, &scope, &instance.system, &instance.methods, &mut reading.files)?;
        if let Some(section) = root.section("ambiguity", &["radius", "mean", "lifted_radius", "shrink"])? {
            instance.read_ambiguity(&section, &plain)?;
        }
        for own in reading.methods.iter().filter(|method| method.info.kind == MethodKind::User) {
            instance.methods.extend((!instance.methods.contains(own)).then(|| own.clone()));
        }
        if let Some(solver) = root.section("solver", &SOLVER_KEYS)? {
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
        let distributions = |item: &Item| {
            self.uncertainty
                .distributions
                .clone()
                .map_err(|error| error.within(format!("{} = \"law\"", item.path)))
        };
        if let Some(item) = section.get("radius") {
            let radius =
                if is(&item, "law") { None } else { Some(scope.single(&item, 0.0..=f64::INFINITY)?) };
            self.radius = match radius {
                _ if self.is_deterministic() => Ok(Some(f64::INFINITY)),
                Some(f64::INFINITY) => Ok(radius),
                Some(_) => self.needs_data(&item, "a finite radius").map(|()| radius),
                None => self.needs_data(&item, "this radius").and(distributions(&item)).map(|_| None),
            };
        }
        if let Some(item) = section.get("lifted_radius") {
            let rules = ["covering", "law", "same"];
            self.lifted_radius = match item.value() {
                _ if is(&item, "covering") => Ok(LiftedRadius::Covering),
                _ if is(&item, "same") => Ok(LiftedRadius::Same),
                _ if is(&item, "law") => distributions(&item).map(LiftedRadius::Law),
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

    /// Puts the event's name in front of an error.
    pub fn locate(&self, error: Error) -> Error {
        match &self.event {
            Some(event) => error.within(format!("in the event `{}`", crate::text::excerpt(event))),
            None => error,
        }
    }
}
