//! A scenario's disturbances: their supports, training samples and laws, and the simulated truth.

use super::document::{Node, Value};
use super::evaluate::Scope;
use super::item::Item;
use super::samples::{self, Drawing, Files, SOURCES, TrajectoryFormat};
use super::{laws, overlay};
use crate::data::sheet::Dialect;
use crate::data::{Laws, Purpose, Trajectories};
use crate::error::{Error, Result};
use crate::policy::tidy;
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
    pub training_overlap: usize,
    pub replay_overlap: usize,
    /// How the training file is written, and each disturbance's column in it if that is renamed.
    pub dialect: Dialect,
    pub columns: Vec<Option<String>>,
}

impl World {
    pub fn supports_for(&self, _: &Trajectories) -> Vec<Vec<Interval>> {
        self.supports.clone()
    }

    pub fn truth(&self) -> Result<Truth> {
        match &self.replay {
            Some(replay) => Ok(Truth::Replayed(replay.clone())),
            None => self.true_laws.clone().map(Truth::Drawn),
        }
    }

    pub fn read(
        root: &Item,
        scope: &Scope,
        event: Option<(usize, &[String])>,
        files: &mut Files,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let disturbances = root.entries_of("disturbances")?;
        let names: Vec<&str> = disturbances.iter().map(|item| item.key).collect();
        let mut supports = Vec::new();
        for item in &disturbances {
            item.allow(&["min", "max", "margin", "range", "law"])?;
            (["min", "max"].iter())
                .try_for_each(|key| item.optional(key, |end| scope.finite(end)).map(drop))?;
            supports.push(scope.bounds(item)?);
        }
        let mut format = TrajectoryFormat {
            horizon: scope.horizon,
            names: &names,
            supports: &supports,
            must_fit: true,
            event,
        };
        let own_laws: Vec<Option<(Item, bool)>> =
            disturbances.iter().map(|item| item.get("law").map(|law| (law, false))).collect();
        let data = root.get("data");
        let mut samples = Trajectories::empty(scope.horizon, names.len());
        if let Some(data) = &data {
            let need = "and `data.samples` draws from the laws";
            let drawing = Drawing {
                laws: &|| read_laws(&disturbances, &own_laws, scope, &supports, need, &mut Vec::new())?,
                purpose: Purpose::Training { event: event.map_or(0, |event| event.0), set: 0 },
            };
            samples = samples::read(data, &format, &drawing, files, notes)?;
            if samples.is_empty() && !names.is_empty() {
                return Err(data.key_error("no whole trajectory is left to train on"));
            }
        }
        let completed = (disturbances.iter().zip(&supports).enumerate())
            .map(|(index, (item, given))| complete_support(item, scope, given, &samples, index))
            .collect::<Result<Vec<_>>>()?;
        (format.supports, format.must_fit) = (&completed, false);
        let laws = read_laws(&disturbances, &own_laws, scope, &completed, "which this needs", notes)?;

        let simulation = root.get("simulation");
        let others =
            simulation.as_ref().map(|simulation| simulation.section("laws", &names)).transpose()?.flatten();
        let true_law = |(name, own): (&&str, &Option<_>)| {
            others.as_ref().and_then(|laws| laws.get(name)).map(|law| (law, true)).or_else(|| own.clone())
        };
        let true_items: Vec<_> = names.iter().zip(&own_laws).map(true_law).collect();
        let need =
            "to draw simulations from; give it one, or replay recorded trajectories with `simulation.data`";
        let true_laws = read_laws(&disturbances, &true_items, scope, &completed, need, notes)?;
        let mut replay = None;
        if let Some(item) = simulation.and_then(|simulation| simulation.get("data")) {
            let drawing = Drawing { laws: &|| true_laws.clone(), purpose: Purpose::Simulation };
            let node = inherit(&item, data.as_ref());
            let item = Item { node: &node, ..item };
            replay = Some(samples::read(&item, &format, &drawing, files, notes)?);
        }
        let column = |name: &&str| data.as_ref()?.get("columns")?.get(name)?.label().ok();
        Ok(Self {
            dialect: data.as_ref().map(samples::dialect).transpose()?.unwrap_or_default(),
            columns: names.iter().map(column).collect(),
            seed: data.as_ref().map_or(Ok(0), samples::seed)?,
            supports: completed,
            samples,
            laws,
            true_laws,
            replay,
            training_overlap: 0,
            replay_overlap: 0,
        })
    }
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

/// The outer error is a fault in a law. The inner one is that a disturbance has none, which only
/// matters if the laws are used.
fn read_laws(
    disturbances: &[Item],
    items: &[Option<(Item, bool)>],
    scope: &Scope,
    supports: &[Vec<Interval>],
    need: &str,
    notes: &mut Vec<String>,
) -> Result<Result<Laws>> {
    let (mut columns, mut missing): (Vec<_>, Option<Error>) = (Vec::new(), None);
    for ((disturbance, item), support) in disturbances.iter().zip(items).zip(supports) {
        if let Some((item, own_range)) = item {
            let laws = laws::read(item, scope, support, *own_range)?;
            notes.extend(laws::truncation_note(item, &laws, *own_range));
            columns.push(laws);
        } else if support.iter().all(|support| support.width() == 0.0) {
            let certain = |&support| crate::data::Truncated::new(&crate::data::Law::uniform(), support);
            columns.push(support.iter().map(certain).collect::<Result<_>>()?);
        } else {
            missing.get_or_insert_with(|| {
                disturbance.key_error(format!("`{}` has no `law`, {need}", disturbance.key))
            });
        }
    }
    Ok(missing.map_or_else(|| Ok(Laws::from_columns(scope.horizon, &columns)), Err))
}

/// Takes the ends that are not given from the training data.
fn complete_support(
    item: &Item,
    scope: &Scope,
    given: &[Interval],
    samples: &Trajectories,
    index: usize,
) -> Result<Vec<Interval>> {
    let margin = item.optional("margin", |margin| scope.single(margin, 0.0..=f64::MAX))?.unwrap_or(0.1);
    let by_stage =
        item.optional("range", |range| range.choice(&[("all", false), ("stage", true)]))?.unwrap_or(false);
    if given.iter().all(|support| support.width().is_finite()) {
        return Ok(given.to_vec());
    }
    if samples.is_empty() {
        return Err(item.key_error("needs `min` and `max`, or training `data` to take them from"));
    }
    let all = Interval::around((0..scope.horizon).flat_map(|stage| samples.column(stage, index)));
    let complete = |(stage, given): (usize, &Interval)| {
        let range = if by_stage { Interval::around(samples.column(stage, index)) } else { all };
        let floor = if all.min >= 0.0 { 0.0 } else { f64::NEG_INFINITY };
        let min = tidy(range.min - margin * range.width()).min(range.min).max(floor);
        let max = tidy(range.max + margin * range.width()).max(range.max);
        Interval {
            min: if given.min.is_finite() { given.min } else { min },
            max: if given.max.is_finite() { given.max } else { max },
        }
    };
    Ok(given.iter().enumerate().map(complete).collect())
}
