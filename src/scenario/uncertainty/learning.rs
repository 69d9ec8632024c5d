//! The keys that make a controller learn from a series, and whether it can.

use super::alignment::ReplayStart;
use super::idle_keys::draws_training_sets;
use crate::error::Result;
use crate::forecast::Forecast;
use crate::limits;
use crate::scenario::evaluate::Scope;
use crate::scenario::item::Item;
use crate::scenario::methods::leaves_all_to_auto;
use crate::scenario::samples::SampleSet;
use crate::text::counted;

const SPLIT: &str = "this needs consecutive rows, and `event_column` splits them among the events";

#[derive(Debug, Clone, Default)]
pub struct LearningKeys {
    /// By disturbance.
    pub forecasts: Vec<Forecast>,
    pub recent: Option<usize>,
    /// The first disturbance whose `min` or `max` uses an input, with that key. Its support has to move.
    pub moving_end: Option<(String, &'static str)>,
    /// Whether a run learns from its own stages even with none of those.
    pub is_unbroken: bool,
    /// Why the data allow no forecast, if they do not.
    pub obstacle: Option<&'static str>,
}

impl LearningKeys {
    pub fn read(root: &Item, scope: &Scope, inputs: &[&str]) -> Result<Self> {
        let choices = Forecast::choices(inputs);
        let forecast =
            |item: &Item| Ok(item.optional("forecast", |item| item.choice(&choices))?.unwrap_or_default());
        let recent = root.find(&["data", "recent"]).map(|item| item.integer(1..=limits::DATA_LINES));
        let moving_end = |item: &Item| {
            let is_moving = |key: &&str| item.get(key).is_some_and(|end| scope.uses_unread(&end));
            Some((item.key.to_string(), ["min", "max"].into_iter().find(is_moving)?))
        };
        Ok(Self {
            moving_end: root.entries_of("disturbances")?.iter().find_map(moving_end),
            forecasts: root.entries_of("disturbances")?.iter().map(forecast).collect::<Result<_>>()?,
            recent: recent.transpose()?,
            ..Self::default()
        })
    }

    pub fn has_forecast(&self) -> bool {
        self.forecasts.iter().any(|&forecast| forecast != Forecast::None)
    }

    pub fn is_asked(&self) -> bool {
        self.has_forecast() || self.recent.is_some() || self.moving_end.is_some()
    }

    pub fn learns(&self) -> bool {
        self.is_asked() || self.is_unbroken
    }

    /// Learning keeps a series whole, as an infinite horizon does, which takes a period.
    pub fn default_period(&self, root: &Item, scope: &Scope) -> Option<usize> {
        // `auto` chooses its own, so a series need not hold a whole horizon.
        let is_series = match root.find(&["data", "layout"]) {
            Some(layout) => layout.text() == Ok("series"),
            None => ["time", "dates", "step"].iter().any(|key| root.find(&["data", key]).is_some()),
        };
        if scope.is_infinite || self.has_forecast() || (is_series && leaves_all_to_auto(root)) {
            Some(1)
        } else {
            self.is_asked().then_some(scope.horizon)
        }
    }

    /// The first key that asks for learning.
    fn item<'a>(&self, root: &Item<'a>) -> Option<Item<'a>> {
        let disturbances = root.entries_of("disturbances").unwrap_or_default();
        let mut forecasts =
            disturbances.iter().zip(&self.forecasts).filter(|(_, own)| **own != Forecast::None);
        forecasts
            .find_map(|(item, _)| item.get("forecast"))
            .or_else(|| root.find(&["data", "recent"]))
            .or_else(|| {
                self.moving_end.as_ref().and_then(|(name, end)| root.find(&["disturbances", name, end]))
            })
    }

    /// Checks the keys against the data, and returns where the horizon starts in the training series.
    /// `start` is that as far as the files tell.
    pub fn settle(
        &mut self,
        root: &Item,
        training: Option<&SampleSet>,
        replay: Option<&SampleSet>,
        start: Option<ReplayStart>,
        notes: &mut Vec<String>,
    ) -> Result<Option<ReplayStart>> {
        let is_split = [training, replay]
            .iter()
            .flatten()
            .filter_map(|set| set.request())
            .any(|request| request.event.is_some());
        let (asked, input) = (self.item(root), root.entries_of("inputs")?.into_iter().next());
        let (series, replayed) = (training.and_then(SampleSet::series), replay.and_then(SampleSet::series));
        if let Some(item) = input.as_ref().filter(|_| is_split) {
            return Err(item.key_error(SPLIT));
        }
        if let Some(item) = input.as_ref().filter(|_| series.or(replayed).is_none()) {
            return Err(item.key_error(
                "an input is a column of a file with `layout = \"series\"`, and neither `data` nor `simulation.data` \
                 is one; a list in `parameters` gives a value for each stage",
            ));
        }
        let overlaps = series.zip(start).is_some_and(|(series, start)| start.distance < series.stages as i64);
        self.obstacle = match series {
            None => Some("this needs training `data` from a file with `layout = \"series\"`"),
            _ if is_split => Some(SPLIT),
            _ if overlaps => Some(
                "this learns from the past alone, and the replay starts before the training rows end; end \
                     `data.dates` or `data.rows` before it",
            ),
            _ if draws_training_sets(root) => {
                Some("this learns from the one series, and `simulation.training_sets` draws others")
            }
            _ => None,
        };
        if let Some((item, obstacle)) = asked.as_ref().zip(self.obstacle) {
            return Err(item.key_error(obstacle));
        }
        let Some((series, period)) = series.zip(training.and_then(|training| training.request()?.period))
        else {
            return Ok(start);
        };
        let has_law = root.entries_of("disturbances")?.iter().any(|item| item.get("law").is_some());
        let has_other_truth =
            has_law || ["laws", "data"].iter().any(|key| root.find(&["simulation", key]).is_some());
        let is_one_run = replayed.map_or(!has_other_truth, |replayed| replayed.window_starts.len() == 1);
        self.is_unbroken = is_one_run && self.obstacle.is_none() && !series.disturbances.is_empty();
        match start.map(|start| start.distance - series.stages as i64) {
            Some(gap @ 1..) if self.has_forecast() => notes.push(format!(
                "simulation.data: the replay starts {} after the training rows end, and the forecast has to bridge that",
                counted(gap as usize, "stage")
            )),
            None if asked.is_some() || (input.is_some() && replayed.is_none()) => {
                notes.extend(replayed.map(|_| {
                    "simulation.data: no dates say where the replay lies, so it is taken to follow the training rows".into()
                }));
                let (distance, phase) = (series.stages as i64, series.position(series.stages) % period);
                return Ok(Some(ReplayStart { distance, phase, follows_training: true }));
            }
            _ => {}
        }
        Ok(start)
    }
}
