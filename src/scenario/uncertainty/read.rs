//! Reads the keys and the data of a scenario's disturbances, each after what it depends on.

use super::alignment::{self, ReplayStart};
use super::distributions::DistributionSource;
use super::idle_keys::{IdleKeyCheck, draws_training_sets};
use super::learning::LearningKeys;
use super::support::{SupportRule, supports};
use super::time_axis::TimeAxis;
use super::{Uncertainty, replay, seen};
use crate::data::seen::SeenFormat;
use crate::data::{Laws, Observations, Purpose, Trajectories};
use crate::error::Result;
use crate::limits;
use crate::scenario::evaluate::Scope;
use crate::scenario::item::Item;
use crate::scenario::law_keys;
use crate::scenario::samples::{self, Drawing, Files, SampleSet, TrajectoryFormat};
use crate::system::Interval;

impl Uncertainty {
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
        let keys = |table| -> Result<Vec<&str>> {
            Ok(root.entries_of(table)?.iter().map(|item| item.key).collect())
        };
        let inputs = keys("inputs")?;
        let rules =
            disturbances.iter().map(|item| SupportRule::read(item, scope)).collect::<Result<Vec<_>>>()?;
        let given: Vec<Vec<Interval>> = rules.iter().map(|rule| rule.given.clone()).collect();
        let (event, event_labels) = event.unzip();
        let data = root.get("data");
        let period = data.as_ref().and_then(|data| data.get("period"));
        let period = period.map(|period| period.integer(1..=limits::DATA_LINES)).transpose()?;
        let mut learning_keys = LearningKeys::read(root, scope, &inputs)?;
        let period = period.or(learning_keys.default_period(root, scope));
        let mut format = TrajectoryFormat {
            horizon: scope.horizon,
            period,
            names: &names,
            supports: &given,
            inputs: &inputs,
            is_training: true,
            event,
            event_labels: event_labels.unwrap_or_default(),
            parameters: &keys("parameters")?,
            controls: &keys("controls")?,
            states: &keys("states")?,
            trained: None,
            precedent: None,
            time_precedent: None,
        };
        let own_distributions =
            DistributionSource { disturbances: &disturbances, replacements: None, scope, given: &given };
        let mut training = data
            .as_ref()
            .map(|data| read_training(data, &format, &own_distributions, files, notes))
            .transpose()?;
        let no_samples = Trajectories::empty(scope.horizon, names.len());
        let no_observations = Observations::from(&no_samples);
        let samples = training.as_ref().map_or(&no_observations, |training| &training.observations);
        if let Some(index) = rules.iter().position(|rule| rule.needs_samples() && samples.is_empty()) {
            return Err(
                disturbances[index].key_error("needs `min` and `max`, or training `data` to take them from")
            );
        }
        let provisional = supports(&rules, samples);
        let file = training.as_ref().and_then(SampleSet::file);
        format.trained = training.as_ref().and_then(SampleSet::request).cloned();
        format.precedent = file.and_then(|file| file.precedent);
        format.time_precedent = file.and_then(|file| file.time_precedent.clone());
        (format.supports, format.is_training) = (&provisional, false);

        // A recorded replay comes before the supports are final, since it sets the phases.
        let simulation = root.get("simulation");
        let replay_item = simulation.as_ref().and_then(|simulation| simulation.get("data"));
        let replay_node = replay_item.as_ref().map(|item| replay::inherit(item, data.as_ref()));
        let replay_item = replay_item.zip(replay_node.as_ref()).map(|(item, node)| Item { node, ..item });
        let mut read_replay =
            |distributions: &dyn Fn() -> Result<Laws>, is_drawn: bool, notes: &mut Vec<String>| {
                let item = replay_item.as_ref().filter(|item| item.get("samples").is_some() == is_drawn);
                item.map(|item| {
                    samples::read(
                        item,
                        &format,
                        &Drawing { distributions, purpose: Purpose::Simulation },
                        files,
                        notes,
                    )
                })
                .transpose()
            };
        let recorded = read_replay(
            &|| own_distributions.read(&provisional, "which this needs", &mut Vec::new())?,
            false,
            notes,
        )?;
        let replay_start = training
            .as_ref()
            .zip(recorded.as_ref())
            .and_then(|(training, replay)| ReplayStart::find(training, replay));
        let replay_start =
            learning_keys.settle(root, training.as_ref(), recorded.as_ref(), replay_start, notes)?;
        if let Some(training) = &mut training {
            alignment::align(training, replay_start)?;
        }
        let samples = training.as_ref().map_or(&no_observations, |training| &training.observations);
        for (disturbance, rule) in disturbances.iter().zip(&rules) {
            check_phases(disturbance, rule, samples)?;
            let distribution = disturbance.get("law").zip(period);
            notes.extend(
                distribution
                    .and_then(|(distribution, period)| law_keys::period_note(&distribution, scope, period)),
            );
        }
        let supports = supports(&rules, samples);

        // How much truncation cuts off only matters for the distributions that are used.
        let (mut own_cuts, mut true_cuts) = (Vec::new(), Vec::new());
        let distributions = own_distributions.read(&supports, "which this needs", &mut own_cuts)?;
        let replacements =
            simulation.as_ref().map(|simulation| simulation.section("laws", &names)).transpose()?.flatten();
        let need =
            "to draw simulations from; give it one, or replay recorded trajectories with `simulation.data`";
        let true_distributions =
            DistributionSource { replacements, ..own_distributions }.read(&supports, need, &mut true_cuts)?;
        let replay = read_replay(&|| true_distributions.clone(), true, notes)?.or(recorded);
        let replay_stages = match (&replay, &replay_item) {
            (Some(replay), Some(item)) if scope.is_infinite => replay::stages(replay, item, &format, files)?,
            _ => None,
        };
        if uses_training_distributions(root) {
            notes.extend(own_cuts);
        }
        if replay.as_ref().is_none_or(SampleSet::is_drawn) {
            notes.extend(true_cuts);
        }
        let has_states = !root.entries_of("states")?.is_empty();
        notes.extend(
            replay
                .iter()
                .flat_map(|replay| replay::notes(training.as_ref(), replay, replay_start, has_states)),
        );
        let mut idle = IdleKeyCheck { root, event, notes };
        names.iter().zip(&rules).for_each(|(name, rule)| idle.support(name, rule));
        training.iter().for_each(|training| idle.training(training));
        replay.iter().for_each(|replay| idle.replay(replay));

        let overlap =
            |set: &Option<SampleSet>| set.as_ref().and_then(SampleSet::file).map_or(0, |file| file.overlap);
        let series = |set: &Option<SampleSet>| set.as_ref().and_then(SampleSet::series).cloned();
        let (training_series, replay_series) = (series(&training), series(&replay));
        let start = replay::horizon_start(
            &training_series,
            period.is_none() && replay_series.is_none(),
            replay_start,
            samples.period,
        );
        let time_axis = TimeAxis {
            training: training_series.clone(),
            replay: replay_series.clone(),
            start,
            period,
            is_infinite: scope.is_infinite,
        };
        let seen_format = SeenFormat {
            most_stages: (!scope.is_infinite).then_some(scope.horizon),
            ..seen::format(training.as_ref(), replay.as_ref(), &format, learning_keys.learns())
        };
        let training_overlap = overlap(&training);
        let (observations, samples) = training
            .map_or((no_observations, no_samples), |training| (training.observations, training.trajectories));
        Ok(Self {
            training_series,
            replay_series,
            replay_start,
            replay_stages,
            time_axis,
            learning_keys,
            seen_format,
            seed: data.as_ref().map_or(Ok(0), samples::seed)?,
            training_overlap,
            replay_overlap: overlap(&replay),
            observations,
            samples,
            replay: replay.map(|replay| replay.trajectories),
            supports,
            support_rules: rules,
            distributions,
            true_distributions,
        })
    }
}

fn read_training(
    data: &Item,
    format: &TrajectoryFormat,
    distributions: &DistributionSource,
    files: &mut Files,
    notes: &mut Vec<String>,
) -> Result<SampleSet> {
    let drawing = Drawing {
        distributions: &|| {
            distributions.read(
                distributions.given,
                "and `data.samples` draws from the distributions",
                &mut Vec::new(),
            )?
        },
        purpose: Purpose::Training { event: format.event.unwrap_or(0), set: 0 },
    };
    let samples = samples::read(data, format, &drawing, files, notes)?;
    if samples.observations.is_empty() && !format.names.is_empty() {
        return Err(data.key_error("no whole trajectory is left to train on"));
    }
    Ok(samples)
}

fn check_phases(disturbance: &Item, rule: &SupportRule, samples: &Observations) -> Result<()> {
    let Some(stage) = rule.unobserved_stage(samples) else {
        return Ok(());
    };
    let message = format!("no training sample has the phase of stage {}, to take its range from", stage + 1);
    Err(disturbance.require("range")?.error(message))
}

/// Whether the disturbances' own distributions, truncated to the support, serve as more than the truth.
fn uses_training_distributions(root: &Item) -> bool {
    let is_law = |key| {
        root.get("ambiguity").and_then(|table| table.get(key)).is_some_and(|item| item.text() == Ok("law"))
    };
    draws_training_sets(root) || is_law("radius") || is_law("lifted_radius")
}

#[cfg(test)]
mod tests {
    use crate::Scenario;
    use crate::scenario::document::Node;

    use super::*;

    fn uncertainty(file: &str, settings: &[&str]) -> Uncertainty {
        let folder = tempfile::tempdir().unwrap();
        let scenario = "horizon = 3\ncontrols.idle = { min = 0, max = 0 }\ncost.stage = 'demand'\n\
                        ambiguity.radius = 0\ndisturbances.demand = {}\n\
                        data = { file = 'd.csv', layout = 'series' }";
        std::fs::write(folder.path().join("s.toml"), scenario).unwrap();
        std::fs::write(folder.path().join("d.csv"), file).unwrap();
        Scenario::load(folder.path().join("s.toml"), settings).unwrap().points[0].instances[0]
            .uncertainty
            .clone()
    }

    /// Windows of h rows, s apart, share rows with the next ⌈h / s⌉ − 1, if there are that many.
    #[test]
    fn overlaps_count_the_following_windows_that_share_rows() {
        let file = format!("demand\n{}", "1\n".repeat(12));
        for (stride, expected) in [(1, 2), (2, 1), (3, 0), (4, 0)] {
            let uncertainty =
                uncertainty(&file, &[&format!("data.stride={stride}"), "simulation.data.rows=[1,12]"]);
            assert_eq!((uncertainty.training_overlap, uncertainty.replay_overlap), (expected, 0));
        }
        let uncertainty = uncertainty(&file, &["simulation.data={rows=[1,4],stride=1}"]);
        assert_eq!((uncertainty.training_overlap, uncertainty.replay_overlap), (0, 1));
    }

    fn stretches(uncertainty: &Uncertainty) -> Vec<(usize, Vec<f64>)> {
        uncertainty
            .observations
            .stretches
            .iter()
            .map(|stretch| (stretch.phase, stretch.values.clone()))
            .collect()
    }

    #[test]
    fn with_a_period_a_series_is_one_stretch_until_a_gap_breaks_it() {
        let settings = ["data.period=2", "data.missing=skip", "disturbances.demand={range='stage',margin=0}"];
        let uncertainty = uncertainty("demand\n1\n2\nNA\n4\n5\n6\n7\n8\n9\n10\n11\n", &settings);
        let later = (4..=11).map(f64::from).collect();
        assert_eq!(stretches(&uncertainty), [(0, vec![1.0, 2.0]), (1, later)]);
        assert_eq!(Vec::from_iter(uncertainty.samples.iter()), [[5.0, 6.0, 7.0], [9.0, 10.0, 11.0]]);
        let (odd, even) = (Interval { min: 1.0, max: 11.0 }, Interval { min: 2.0, max: 10.0 });
        assert_eq!(uncertainty.supports, [[odd, even, odd]]);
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
            let uncertainty = uncertainty(file, &["data.period=1", source]);
            assert_eq!(stretches(&uncertainty), [(0, vec![1.0, 2.0, 3.0, 4.0]), (0, vec![5.0])], "{file}");
            assert_eq!(uncertainty.samples.len(), 1);
        }
        assert!(uncertainty("demand\n1\n2\n", &["data.period=1"]).samples.is_empty());
    }

    /// The 6th of March 2025 is a Thursday.
    #[test]
    fn series_give_times_and_inputs_past_their_rows() {
        let folder = tempfile::tempdir().unwrap();
        let days = ["03", "04", "05", "06", "07", "10", "11", "12", "13", "14"];
        let rows = String::from_iter(days.map(|day| format!("2025-03-{day},1{day},{day}\n")));
        std::fs::write(folder.path().join("d.csv"), format!("date,price,demand\n{rows}")).unwrap();
        let scenario = "horizon = 3\ninputs.price = {}\ndisturbances.demand = {}\nsimulation.data.rows = [4, 6]\n\
                        controls.idle = {}\ncost.stage = 'idle'\n\
                        data = { file = 'd.csv', layout = 'series', rows = [1, 3], period = 2 }";
        let document = Node::parse("s.toml", scenario).unwrap();
        let (root, mut files) = (Item::root(&document), Files::new(folder.path()));
        let scope = crate::scenario::model::scope(&root, 3).unwrap();
        let uncertainty = Uncertainty::read(&root, &scope, None, &mut files, &mut Vec::new()).unwrap();
        let (training, replay) = (uncertainty.training_series.unwrap(), uncertainty.replay_series.unwrap());
        assert_eq!(training.time(0).unwrap().to_string(), "2025-03-03");
        let times = [0, 2, 7].map(|stage| replay.time(stage).unwrap().to_string());
        assert_eq!(times, ["2025-03-06", "2025-03-10", "2025-03-17"]);
        assert_eq!(
            [training.input(0, 0), replay.input(0, 0), replay.input(0, 6)],
            [103.0, 106.0, 114.0].map(Ok)
        );
        assert!(replay.input(0, 7).unwrap_err().to_string().contains("2025-03-17"));
        assert_eq!(
            uncertainty.replay_start,
            Some(ReplayStart { distance: 3, phase: 1, follows_training: true })
        );
        assert_eq!(uncertainty.observations.stretches[0].phase, 1);

        let system = crate::scenario::model::system(&root, &scope, &uncertainty.supports).unwrap();
        let file = b"date,demand,price\n06/03/2025,6,106\n07/03/2025,7,107\n10/03/2025,,110\n";
        let seen =
            crate::data::seen::read("seen.csv", file, &system, &uncertainty.seen_format, &mut Vec::new())
                .unwrap();
        assert_eq!(Vec::from_iter(seen.stages.iter().map(|stage| stage.disturbances[0])), [6.0, 7.0]);
        assert_eq!(
            (seen.series.time(2).unwrap().to_string(), seen.series.input(0, 2)),
            ("2025-03-10".into(), Ok(110.0))
        );
    }

    #[test]
    fn supports_for_other_samples_keep_the_given_ends() {
        let supports = |settings: &[&str]| {
            let uncertainty = uncertainty("demand\n10\n20\n30\n10\n20\n110\n", settings);
            assert_eq!(uncertainty.supports_of(&uncertainty.observations), uncertainty.supports);
            uncertainty.supports_of(&(&uncertainty.samples.select([0])).into()).remove(0)
        };
        assert_eq!(supports(&[]), [Interval { min: 8.0, max: 32.0 }; 3]);
        assert_eq!(
            supports(&["disturbances.demand={min=1,margin=0.5}"]),
            [Interval { min: 1.0, max: 40.0 }; 3]
        );
        assert_eq!(supports(&["disturbances.demand.range=stage"]), [10.0, 20.0, 30.0].map(Interval::point));
    }
}
