//! A scenario once it is read: a problem instance for each sweep point and event.

use std::sync::Arc;

use super::catalogue::Catalogue;
use super::document::Node;
use super::instance::Instance;
use super::point::SweepPoint;
use super::samples::Files;
use super::uncertainty::Truth;
use crate::control::{ControlMethod, Method};
use crate::data::Trajectories;
use crate::error::{Result, refuse};
use crate::formulation::Problem;
use crate::system::System;
use crate::{limits, text};

/// A scenario, read and checked. `docs/scenario.md` describes its keys.
///
/// Read one with [`load`](Self::load), [`parse`](Self::parse) or a
/// [`ScenarioBuilder`](crate::ScenarioBuilder). The methods that give one system or problem are for
/// scenarios with no events and no sweep.
#[derive(Debug, Clone)]
pub struct Scenario {
    pub(crate) name: String,
    /// With the `--set` values laid over it.
    pub(crate) document: Node,
    pub(crate) sweep_keys: Vec<String>,
    pub(crate) points: Arc<[SweepPoint]>,
    /// With `items`, this stands in place of the points.
    pub(crate) catalogue: Option<Arc<Catalogue>>,
    pub(crate) files: Files,
    /// The built-in methods, and then the user's.
    pub(crate) methods: Vec<ControlMethod>,
    pub(crate) given_system: Option<System>,
    /// The most trajectories that are replayed.
    pub(crate) replay_limit: Option<usize>,
    /// The keys that `--set` or the sweep gives.
    pub(super) assigned: Vec<String>,
    pub(super) notes: Vec<String>,
}

impl Scenario {
    /// Its title.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What a user should be told about how it was read, such as rows that were skipped.
    pub fn warnings(&self) -> &[String] {
        &self.notes
    }

    /// Its keys, with the settings laid over them, as JSON.
    pub fn to_json(&self) -> String {
        self.document.to_json().to_string()
    }

    /// The keys given by `--set` or the sweep that are among `keys`, or below one of them.
    pub(crate) fn assigned_among<'a>(&'a self, keys: &'a [&str]) -> impl Iterator<Item = &'a String> {
        self.assigned
            .iter()
            .filter(|own| keys.iter().any(|key| format!("{own}.").starts_with(&format!("{key}."))))
    }

    /// The keys at the first sweep point.
    pub(crate) fn first_document(&self) -> &Node {
        self.points.first().map_or(&self.document, |point| &point.document)
    }

    pub(crate) fn with_points(&self, points: Vec<SweepPoint>) -> Self {
        Self { points: points.into(), ..self.clone() }
    }

    /// The one sweep point that `command` needs.
    pub(crate) fn only_point(&self, command: &str) -> Result<&SweepPoint> {
        match &self.points[..] {
            [point] => Ok(point),
            [] => refuse!("`{command}` cannot be used with `items`, `in_stock` or a pooled forecast"),
            _ => refuse!(
                "`{command}` needs one sweep point, and the scenario sweeps {}; give each a value with --set",
                text::listed(&self.sweep_keys)
            ),
        }
    }

    fn only_instance(&self) -> Result<&Instance> {
        match &self.points[..] {
            [point] if !point.has_events() => {
                let instance = &point.instances[0];
                instance.data.require(instance.system.horizon).map(|()| instance)
            }
            [] => refuse!("the scenario has items, and so more than one system"),
            _ => refuse!("the scenario has events or a sweep, and so more than one system"),
        }
    }

    /// The system under control.
    ///
    /// # Errors
    /// If the scenario has events or a sweep.
    pub fn system(&self) -> Result<&System> {
        Ok(&self.only_instance()?.system)
    }

    /// The problem that `dr`, `rw`, `affine` or `nominal` solves with this many segments.
    ///
    /// # Errors
    /// If the scenario has events or a sweep, or lacks something that the method needs.
    pub fn problem(&self, method: Method, segments: usize) -> Result<Problem> {
        let is_named =
            |known: &&ControlMethod| known.info.name == method.to_string() && known.info.has_plan();
        let Some(ControlMethod { info, engine }) = self.methods.iter().find(is_named) else {
            refuse!("`{method}` has no lifted policy");
        };
        if !(1..=limits::SEGMENTS).contains(&segments) {
            refuse!("the number of segments must be from 1 to {}", limits::SEGMENTS);
        }
        engine.plan_problem(&self.only_instance()?.for_planning()?.input(info, segments, 0)?)
    }

    /// The first `count` trajectories that `drlcp run` simulates, or all if fewer are replayed.
    ///
    /// # Errors
    /// If the scenario has events or a sweep, or neither distributions nor trajectories to replay.
    pub fn trajectories(&self, count: usize) -> Result<Trajectories> {
        let instance = self.only_instance()?;
        if count > 1 && instance.has_episodes() {
            refuse!(
                "each replayed window has its own inputs or past, so only the first goes with the scenario's system"
            );
        }
        match instance.uncertainty.truth()? {
            Truth::Drawn(distributions) => distributions.draw(self.points[0].seed, 0..count),
            Truth::Replayed(replay) => Ok(replay.select(0..count.min(replay.len()))),
        }
    }
}
