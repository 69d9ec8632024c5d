//! A scenario's disturbances: their supports, training samples and laws, and the simulated truth.

mod idle_keys;
mod law_source;
mod leakage;
mod support;

use self::idle_keys::{IdleKeyCheck, draws_training_sets};
use self::law_source::LawSource;
use self::leakage::leakage_note;
use self::support::SupportRule;
use super::document::{Node, Value};
use super::evaluate::Scope;
use super::item::Item;
use super::overlay;
use super::samples::{self, Drawing, Files, SOURCES, SampleSet, TrajectoryFormat};
use crate::data::sheet::Dialect;
use crate::data::{Laws, Purpose, Trajectories};
use crate::error::Result;
use crate::system::Interval;

/// Where the simulated disturbances come from.
#[derive(Debug, Clone)]
pub enum Truth {
    Drawn(Laws),
    Replayed(Trajectories),
}

#[derive(Debug, Clone)]
pub struct World {
    /// By disturbance and stage.
    pub supports: Vec<Vec<Interval>>,
    pub samples: Trajectories,
    pub seed: u64,
    /// The training laws, or the error to give if they are needed.
    pub laws: Result<Laws>,
    /// The laws of `simulation.laws`, and else the training laws.
    pub true_laws: Result<Laws>,
    pub replay: Option<Trajectories>,
    /// How the training file is written, and each disturbance's column in it if that is renamed.
    pub dialect: Dialect,
    pub columns: Vec<Option<String>>,
    /// With how many following trajectories each shares rows: 6 for windows of 7 rows, 1 apart.
    pub training_overlap: usize,
    pub replay_overlap: usize,
    support_rules: Vec<SupportRule>,
}

impl World {
    pub fn truth(&self) -> Result<Truth> {
        match &self.replay {
            Some(replay) => Ok(Truth::Replayed(replay.clone())),
            None => self.true_laws.clone().map(Truth::Drawn),
        }
    }

    /// The supports as they would be had only these samples been seen, by disturbance and stage. With
    /// no samples they are the scenario's own.
    pub fn supports_for(&self, samples: &Trajectories) -> Vec<Vec<Interval>> {
        if samples.is_empty() { self.supports.clone() } else { supports(&self.support_rules, samples) }
    }

    /// `event` is this one's place among the labels of all.
    pub fn read(
        root: &Item,
        scope: &Scope,
        event: Option<(usize, &[String])>,
        files: &mut Files,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let disturbances = root.entries_of("disturbances")?;
        let names: Vec<&str> = disturbances.iter().map(|item| item.key).collect();
        let rules =
            disturbances.iter().map(|item| SupportRule::read(item, scope)).collect::<Result<Vec<_>>>()?;
        let given: Vec<Vec<Interval>> = rules.iter().map(|rule| rule.given.clone()).collect();
        let (event, event_labels) = event.unzip();
        let mut format = TrajectoryFormat {
            horizon: scope.horizon,
            names: &names,
            supports: &given,
            must_fit: true,
            event,
            event_labels: event_labels.unwrap_or_default(),
            other_names: &other_names(root)?,
            precedent: None,
        };
        let own_laws = LawSource { disturbances: &disturbances, replacements: None, scope, given: &given };
        let data = root.get("data");
        let training =
            data.as_ref().map(|data| read_training(data, &format, &own_laws, files, notes)).transpose()?;
        let no_samples = Trajectories::empty(scope.horizon, names.len());
        let samples = training.as_ref().map_or(&no_samples, |training| &training.trajectories);
        if let Some(index) = rules.iter().position(|rule| rule.needs_samples() && samples.is_empty()) {
            return Err(
                disturbances[index].key_error("needs `min` and `max`, or training `data` to take them from")
            );
        }
        let supports = supports(&rules, samples);
        let precedent = training.as_ref().and_then(|training| training.file()?.precedent);
        (format.supports, format.must_fit, format.precedent) = (&supports, false, precedent);

        // How much truncation cuts off only matters for the laws that are used.
        let (mut own_cuts, mut true_cuts) = (Vec::new(), Vec::new());
        let laws = own_laws.read(&supports, "which this needs", &mut own_cuts)?;
        let simulation = root.get("simulation");
        let replacements =
            simulation.as_ref().map(|simulation| simulation.section("laws", &names)).transpose()?.flatten();
        let need =
            "to draw simulations from; give it one, or replay recorded trajectories with `simulation.data`";
        let true_laws = LawSource { replacements, ..own_laws }.read(&supports, need, &mut true_cuts)?;
        let mut replay = None;
        if let Some(item) = simulation.and_then(|simulation| simulation.get("data")) {
            let drawing = Drawing { laws: &|| true_laws.clone(), purpose: Purpose::Simulation };
            let node = inherit(&item, data.as_ref());
            replay = Some(samples::read(&Item { node: &node, ..item }, &format, &drawing, files, notes)?);
        }
        if uses_training_laws(root) {
            notes.extend(own_cuts);
        }
        if replay.as_ref().is_none_or(SampleSet::is_drawn) {
            notes.extend(true_cuts);
        }
        notes.extend(
            training
                .as_ref()
                .zip(replay.as_ref())
                .and_then(|(training, replay)| leakage_note(training, replay)),
        );
        let mut idle = IdleKeyCheck { root, event, notes };
        names.iter().zip(&rules).for_each(|(name, rule)| idle.support(name, rule));
        training.iter().for_each(|training| idle.training(training));
        replay.iter().for_each(|replay| idle.replay(replay));

        let overlap =
            |set: &Option<SampleSet>| set.as_ref().and_then(SampleSet::file).map_or(0, |file| file.overlap);
        let column = |name: &&str| data.as_ref()?.get("columns")?.get(name)?.label().ok();
        Ok(Self {
            dialect: Dialect {
                precedent,
                ..data.as_ref().map(samples::dialect).transpose()?.unwrap_or_default()
            },
            columns: names.iter().map(column).collect(),
            seed: data.as_ref().map_or(Ok(0), samples::seed)?,
            training_overlap: overlap(&training),
            replay_overlap: overlap(&replay),
            samples: training.map_or(no_samples, |training| training.trajectories),
            replay: replay.map(|replay| replay.trajectories),
            supports,
            support_rules: rules,
            laws,
            true_laws,
        })
    }
}

fn read_training(
    data: &Item,
    format: &TrajectoryFormat,
    laws: &LawSource,
    files: &mut Files,
    notes: &mut Vec<String>,
) -> Result<SampleSet> {
    let drawing = Drawing {
        laws: &|| laws.read(laws.given, "and `data.samples` draws from the laws", &mut Vec::new())?,
        purpose: Purpose::Training { event: format.event.unwrap_or(0), set: 0 },
    };
    let samples = samples::read(data, format, &drawing, files, notes)?;
    if samples.trajectories.is_empty() && !format.names.is_empty() {
        return Err(data.key_error("no whole trajectory is left to train on"));
    }
    Ok(samples)
}

fn supports(rules: &[SupportRule], samples: &Trajectories) -> Vec<Vec<Interval>> {
    rules.iter().enumerate().map(|(index, rule)| rule.support(samples, index)).collect()
}

fn other_names(root: &Item) -> Result<Vec<String>> {
    let mut names = Vec::new();
    for table in ["parameters", "states", "controls"] {
        names.extend(root.entries_of(table)?.iter().map(|item| item.key.to_string()));
    }
    Ok(names)
}

/// Whether the disturbances' own laws, truncated to the support, serve as more than the truth.
fn uses_training_laws(root: &Item) -> bool {
    let is_law = |key| {
        root.get("ambiguity").and_then(|table| table.get(key)).is_some_and(|item| item.text() == Ok("law"))
    };
    draws_training_sets(root) || is_law("radius") || is_law("lifted_radius")
}

/// `simulation.data` reads the training file in the same way, unless it says otherwise.
fn inherit(replay: &Item, data: Option<&Item>) -> Node {
    let file = |item: &Item| item.get("file").and_then(|file| file.text().ok().map(String::from));
    let has_source = SOURCES.iter().any(|key| replay.get(key).is_some());
    let Some(data) = data.filter(|data| file(data).is_some() && (!has_source || file(data) == file(replay)))
    else {
        return replay.node.clone();
    };
    if !matches!(replay.value(), Value::Table(entries) if !entries.is_empty()) {
        return replay.node.clone();
    }
    let mut node = data.node.clone();
    // Overlapping windows would count a day several times, so they have to be asked for again.
    node.entries_mut().retain(|key, _| key != "rows" && key != "stride");
    overlay::merge(&mut node, replay.node, &mut Vec::new());
    node
}

#[cfg(test)]
mod tests {
    use crate::Scenario;

    use super::*;

    fn world(file: &str, settings: &[&str]) -> World {
        let folder = tempfile::tempdir().unwrap();
        let scenario = "horizon = 3\ncontrols.idle = { min = 0, max = 0 }\ncost.stage = 'demand'\nambiguity.radius = 0\n\
                        disturbances.demand = {}\ndata = { file = 'd.csv', layout = 'series' }";
        std::fs::write(folder.path().join("s.toml"), scenario).unwrap();
        std::fs::write(folder.path().join("d.csv"), file).unwrap();
        Scenario::load(folder.path().join("s.toml"), settings).unwrap().points[0].instances[0].world.clone()
    }

    /// Windows of h rows, s apart, share rows with the next ⌈h / s⌉ − 1, if there are that many.
    #[test]
    fn overlaps_count_the_following_windows_that_share_rows() {
        let file = format!("demand\n{}", "1\n".repeat(12));
        for (stride, expected) in [(1, 2), (2, 1), (3, 0), (4, 0)] {
            let world = world(&file, &[&format!("data.stride={stride}"), "simulation.data.rows=[1,12]"]);
            assert_eq!((world.training_overlap, world.replay_overlap), (expected, 0));
        }
        let world = world(&file, &["simulation.data={rows=[1,4],stride=1}"]);
        assert_eq!((world.training_overlap, world.replay_overlap), (0, 1));
    }

    #[test]
    fn supports_for_other_samples_keep_the_given_ends() {
        let supports = |settings: &[&str]| {
            let world = world("demand\n10\n20\n30\n10\n20\n110\n", settings);
            assert_eq!(world.supports_for(&world.samples), world.supports);
            world.supports_for(&world.samples.select([0])).remove(0)
        };
        assert_eq!(supports(&[]), [Interval { min: 8.0, max: 32.0 }; 3]);
        assert_eq!(
            supports(&["disturbances.demand={min=1,margin=0.5}"]),
            [Interval { min: 1.0, max: 40.0 }; 3]
        );
        assert_eq!(supports(&["disturbances.demand.range=stage"]), [10.0, 20.0, 30.0].map(Interval::point));
    }
}
