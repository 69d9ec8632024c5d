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
use super::samples::{self, Drawing, Files, SOURCES, SampleSet, TrajectoryFormat};
use super::{laws, overlay};
use crate::data::sheet::Dialect;
use crate::data::{Laws, Observations, Purpose, Trajectories};
use crate::error::Result;
use crate::limits;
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
    /// All the training data. Without `data.period` they are `samples`, and the period is the horizon.
    pub observations: Observations,
    /// The whole horizons among them. With `data.period`, those that start at phase 0 and do not
    /// overlap, of which there may be none.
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
    pub fn supports_of(&self, samples: &Observations) -> Vec<Vec<Interval>> {
        if samples.is_empty() { self.supports.clone() } else { supports(&self.support_rules, samples) }
    }

    pub fn supports_for(&self, samples: &Trajectories) -> Vec<Vec<Interval>> {
        self.supports_of(&Observations { period: self.observations.period, ..samples.into() })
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
        let data = root.get("data");
        let period = data.as_ref().and_then(|data| data.get("period"));
        let period = period.map(|period| period.whole(1..=limits::DATA_LINES)).transpose()?;
        let mut format = TrajectoryFormat {
            horizon: scope.horizon,
            period,
            names: &names,
            supports: &given,
            must_fit: true,
            event,
            event_labels: event_labels.unwrap_or_default(),
            other_names: &other_names(root)?,
            precedent: None,
        };
        let own_laws = LawSource { disturbances: &disturbances, replacements: None, scope, given: &given };
        let training =
            data.as_ref().map(|data| read_training(data, &format, &own_laws, files, notes)).transpose()?;
        let no_samples = Trajectories::empty(scope.horizon, names.len());
        let no_observations = Observations::from(&no_samples);
        let samples = training.as_ref().map_or(&no_observations, |training| &training.observations);
        if let Some(index) = rules.iter().position(|rule| rule.needs_samples() && samples.is_empty()) {
            return Err(
                disturbances[index].key_error("needs `min` and `max`, or training `data` to take them from")
            );
        }
        for (disturbance, rule) in disturbances.iter().zip(&rules) {
            if let Some(stage) = rule.unobserved_stage(samples) {
                let message = format!(
                    "no training sample has the phase of stage {}, to take its range from",
                    stage + 1
                );
                return Err(disturbance.require("range")?.error(message));
            }
            notes.extend(
                disturbance
                    .get("law")
                    .zip(period)
                    .and_then(|(law, period)| laws::period_note(&law, scope, period)),
            );
        }
        let supports = supports(&rules, samples);
        let precedent = training.as_ref().and_then(|training| training.file()?.precedent);
        (format.supports, format.must_fit, format.precedent) = (&supports, false, precedent);
        format.period = None;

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
        let training_overlap = overlap(&training);
        let (observations, samples) = training
            .map_or((no_observations, no_samples), |training| (training.observations, training.trajectories));
        Ok(Self {
            dialect: Dialect {
                precedent,
                ..data.as_ref().map(samples::dialect).transpose()?.unwrap_or_default()
            },
            columns: names.iter().map(column).collect(),
            seed: data.as_ref().map_or(Ok(0), samples::seed)?,
            training_overlap,
            replay_overlap: overlap(&replay),
            observations,
            samples,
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
    if samples.observations.is_empty() && !format.names.is_empty() {
        return Err(data.key_error("no whole trajectory is left to train on"));
    }
    Ok(samples)
}

fn supports(rules: &[SupportRule], samples: &Observations) -> Vec<Vec<Interval>> {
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
    node.entries_mut().retain(|key, _| !["rows", "stride", "period"].contains(&key.as_str()));
    overlay::merge(&mut node, replay.node, &mut Vec::new());
    node
}

#[cfg(test)]
mod tests {
    use crate::Scenario;

    use super::*;

    fn world(file: &str, settings: &[&str]) -> World {
        let folder = tempfile::tempdir().unwrap();
        let scenario = "horizon = 3\ncontrols.idle = { min = 0, max = 0 }\ncost.stage = 'demand'\n\
                        ambiguity.radius = 0\ndisturbances.demand = {}\n\
                        data = { file = 'd.csv', layout = 'series' }";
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

    fn stretches(world: &World) -> Vec<(usize, Vec<f64>)> {
        world.observations.stretches.iter().map(|stretch| (stretch.phase, stretch.values.clone())).collect()
    }

    #[test]
    fn with_a_period_a_series_is_one_stretch_until_a_gap_breaks_it() {
        let settings = ["data.period=2", "data.missing=skip", "disturbances.demand={range='stage',margin=0}"];
        let world = world("demand\n1\n2\nNA\n4\n5\n6\n7\n8\n9\n10\n11\n", &settings);
        let later = (4..=11).map(f64::from).collect();
        assert_eq!(stretches(&world), [(0, vec![1.0, 2.0]), (1, later)]);
        assert_eq!(Vec::from_iter(world.samples.iter()), [[5.0, 6.0, 7.0], [9.0, 10.0, 11.0]]);
        let (odd, even) = (Interval { min: 1.0, max: 11.0 }, Interval { min: 2.0, max: 10.0 });
        assert_eq!(world.supports, [[odd, even, odd]]);
    }

    #[test]
    fn with_a_period_trajectories_are_whole_in_every_layout() {
        let sources = [
            ("sample,stage,demand\n1,1,1\n1,2,2\n1,3,3\n1,4,4\n2,1,5\n", "data.layout=long"),
            ("demand_1,demand_2,demand_3,demand_4\n1,2,3,4\n5,,,\n", "data.layout=wide"),
            ("w1,w2,w3,w4\n1,2,3,4\n5\n", "data.layout=wide"),
            ("", "data.values.demand=[[1,2,3,4],[5]]"),
        ];
        for (file, source) in sources {
            let world = world(file, &["data.period=1", source]);
            assert_eq!(stretches(&world), [(0, vec![1.0, 2.0, 3.0, 4.0]), (0, vec![5.0])], "{file}");
            assert_eq!(world.samples.len(), 1);
        }
        assert!(world("demand\n1\n2\n", &["data.period=1"]).samples.is_empty());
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
