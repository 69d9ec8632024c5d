//! Warnings for keys about data and disturbances that are valid, but have no effect.

use super::support::SupportRule;
use crate::scenario::document::Node;
use crate::scenario::item::Item;
use crate::scenario::samples::{SOURCES, SampleSet};

pub struct IdleKeyCheck<'a> {
    /// With the event laid over it, if there is one.
    pub root: &'a Item<'a>,
    pub event: Option<usize>,
    pub notes: &'a mut Vec<String>,
}

impl IdleKeyCheck<'_> {
    pub fn support(&mut self, disturbance: &str, rule: &SupportRule) {
        if !rule.needs_samples() {
            for key in ["margin", "range"] {
                self.warn(
                    &["disturbances", disturbance, key],
                    "`min` and `max` are both given",
                    &["min", "max"],
                );
            }
        }
    }

    pub fn training(&mut self, samples: &SampleSet) {
        if !samples.is_drawn() && !draws_training_sets(self.root) {
            self.warn(&["data", "seed"], "the training data are not drawn", &SOURCES);
        }
        if self.root.node.find(&["data", "period"]).is_some() {
            self.warn(
                &["data", "stride"],
                "with `data.period`, every window of the right phase is a sample",
                &["period"],
            );
        }
        self.file(&["data"], samples);
    }

    pub fn replay(&mut self, samples: &SampleSet) {
        if !samples.is_drawn() {
            let reason = "`simulation.data` replays recorded trajectories, and nothing is drawn";
            self.warn(&["simulation", "data", "seed"], reason, &SOURCES);
            self.warn(&["simulation", "laws"], reason, &["data"]);
        }
        self.file(&["simulation", "data"], samples);
    }

    fn file(&mut self, table: &[&str], samples: &SampleSet) {
        for key in samples.file().iter().flat_map(|file| &file.idle_keys) {
            self.warn(&[table, key.path].concat(), &key.reason, &["file", "layout"]);
        }
    }

    /// `causes` are the keys beside it that can make this one idle.
    fn warn(&mut self, path: &[&str], reason: &str, causes: &[&str]) {
        if self.root.node.find(path).is_some() && !self.may_serve_other_events(path, causes) {
            self.notes.push(format!("`{}` has no effect: {reason}", path.join(".")));
        }
    }

    /// Whether the key is common to all events, and this one overrides it while another does not.
    fn may_serve_other_events(&self, path: &[&str], causes: &[&str]) -> bool {
        let events = self.root.entries_of("events").unwrap_or_default();
        let (Some(own), [table @ .., _]) = (self.event.and_then(|index| events.get(index)), path) else {
            return false;
        };
        let overrides =
            |event: &Node| causes.iter().any(|cause| event.find(&[table, &[cause]].concat()).is_some());
        own.node.find(path).is_none()
            && overrides(own.node)
            && events.iter().any(|event| !overrides(event.node))
    }
}

pub fn draws_training_sets(root: &Item) -> bool {
    let count = root.get("simulation").and_then(|simulation| simulation.get("training_sets"));
    count.is_some_and(|count| count.number() != Ok(0.0))
}
