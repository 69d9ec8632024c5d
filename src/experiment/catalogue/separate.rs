//! The methods that take each item by itself, as if it had a scenario of its own.

use indexmap::IndexMap;
use rayon::prelude::*;

use super::plant::Track;
use crate::control::MethodInfo;
use crate::error::{Error, Result};
use crate::experiment::execution::{Execution, Monitor};
use crate::experiment::results::RunResults;
use crate::experiment::step::{StepInput, StepResults};
use crate::scenario::Scenario;
use crate::scenario::catalogue::{
    Alone, Catalogue, ItemData, Models, SeenStages, Trouble, count_and_name, gathered, label,
};
use crate::system::{Role, System};
use crate::workers;

/// The library's own calls, for a scenario without items.
#[derive(Clone, Copy)]
pub struct Calls {
    pub run: fn(&Scenario, &Execution) -> Result<RunResults>,
    pub step: fn(&Scenario, &StepInput, &Execution) -> Result<StepResults>,
}

#[derive(Clone, Copy)]
pub struct Separately<'a> {
    pub scenario: &'a Scenario,
    pub catalogue: &'a Catalogue,
    pub monitor: &'a Monitor<'a>,
    /// `None` for a target.
    pub calls: Option<Calls>,
}

impl Separately<'_> {
    fn calls(&self) -> Result<Calls> {
        self.calls.ok_or_else(|| {
            Error::Input("policy.methods: with `items`, a target takes `auto` or a rule".into())
        })
    }

    /// Does `work` for each of some members, and gathers their warnings and their failures.
    fn each<T: Send>(
        &self,
        places: Vec<usize>,
        troubles: &mut [Option<Trouble>],
        work: impl Fn(usize, &Execution) -> Result<(T, Vec<String>)> + Sync,
    ) -> Result<Vec<Option<T>>> {
        let execution = Execution::default().threads(1).cancel(&workers::token());
        self.monitor.expect_steps(places.len());
        let one = |&place: &usize| {
            // A worker that waited for another pool would take on further items meanwhile, without end.
            let outcome = std::thread::scope(|scope| scope.spawn(|| work(place, &execution)).join());
            self.monitor.advance(1);
            outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        };
        let outcomes: Vec<_> = workers::balanced(&places).map(one).collect();
        workers::check_cancelled()?;
        if let Some(Err(error)) = outcomes.first().filter(|_| outcomes.iter().all(Result::is_err)) {
            return Err(error.clone());
        }
        let (mut all, mut kinds) = (Vec::from_iter(troubles.iter().map(|_| None)), IndexMap::new());
        for (place, outcome) in places.into_iter().zip(outcomes) {
            let key = &self.catalogue.members[place].key;
            let Ok((found, warnings)) =
                outcome.map_err(|error| troubles[place] = Some(Trouble::of_decision(key, &error)))
            else {
                continue;
            };
            all[place] = Some(found);
            // An item's own scenario has the rules only so that their parameters count as used.
            for warning in warnings.into_iter().filter(|own| !own.starts_with("`rules.")) {
                let kind: String = warning.chars().filter(|letter| letter.is_alphabetic()).take(40).collect();
                kinds.entry(kind).or_insert((warning, Vec::new())).1.push(label(key));
            }
        }
        for (warning, mut labels) in kinds.into_values() {
            labels.dedup();
            self.monitor.warn(match self.catalogue.key_names.is_empty() {
                true => warning,
                false => format!("for {}, as for the first of them: {warning}", count_and_name(labels)),
            });
        }
        Ok(all)
    }

    /// The track of each of the members at `places` over the replayed `stages`.
    pub fn replay(
        &self,
        method: &MethodInfo,
        models: &Models,
        places: Vec<usize>,
        stages: usize,
        troubles: &mut [Option<Trouble>],
    ) -> Result<Vec<Option<Track>>> {
        let alone = Alone::new(self.catalogue, &self.catalogue.data);
        self.each(places, troubles, |place, execution| {
            let results = (self.calls()?.run)(
                &alone.scenario(&self.scenario.name, place, &[method], stages)?,
                execution,
            )?;
            let (system, record) = (system(models, place)?, &results.runs[0].record);
            let mut track = Track::new(system, None);
            for (stage, row) in record.rows.chunks(results.design.row_length()).enumerate() {
                let (disturbances, rest) = row.split_at(system.disturbances.len());
                let (controls, states) = rest.split_at(system.controls.len());
                track.history.reveal(stage, disturbances);
                controls
                    .iter()
                    .enumerate()
                    .for_each(|(index, &value)| track.history.set(Role::Control, stage, index, value));
                track.history.measure(
                    stage + 1,
                    &Vec::from_iter(states[..system.states.len()].iter().copied().map(Some)),
                );
            }
            track.statuses = record.statuses[..1].iter().chain(&record.statuses).copied().collect();
            Ok((track, results.design.warnings))
        })
    }

    /// For each member, a track that has only its latest decision.
    pub fn decide(
        &self,
        method: &MethodInfo,
        models: &Models,
        (data, seen): (&ItemData, &SeenStages),
        troubles: &mut [Option<Trouble>],
    ) -> Result<Vec<Option<Track>>> {
        let (alone, places) = (
            Alone::new(self.catalogue, data),
            (0..troubles.len()).filter(|&place| troubles[place].is_none()).collect(),
        );
        self.each(places, troubles, |place, execution| {
            let input = alone.seen(place, seen).into_iter().fold(StepInput::default(), StepInput::table);
            let results = (self.calls()?.step)(
                &alone.scenario(&self.scenario.name, place, &[method], 0)?,
                &input,
                execution,
            )?;
            let system = system(models, place)?;
            let mut track = Track::new(system, None);
            for (stage, index) in system.controls_due(data.known) {
                let name = &system.controls[index].name;
                let recorded = seen.get(name).and_then(|all| all[place].get(stage).copied());
                let advised = results
                    .controls
                    .iter()
                    .find(|control| control.name == *name)
                    .map(|control| control.value);
                track.history.set(Role::Control, stage, index, advised.or(recorded).unwrap_or(f64::NAN));
            }
            track.history.measure(data.known, &Vec::from_iter(results.states.iter().copied().map(Some)));
            track.statuses.push(results.status);
            Ok((track, results.warnings))
        })
    }

    /// A scenario with a sweep point for each item, and why any have none. It has the methods that go item by item.
    pub fn as_sweep(&self) -> Result<(Scenario, Vec<Error>)> {
        let (catalogue, mut troubles) = (self.catalogue, vec![None; self.catalogue.members.len()]);
        let methods: Vec<&MethodInfo> =
            catalogue.methods.iter().filter(|method| catalogue.is_separate(method)).collect();
        let alone = Alone::new(catalogue, catalogue.trained());
        let points = self.each((0..troubles.len()).collect(), &mut troubles, |place, _| {
            let own = alone.scenario(&self.scenario.name, place, &methods, 0)?;
            let mut point = own.points[0].clone();
            point.values = catalogue.members[place].key.iter().map(|cell| cell.as_str().into()).collect();
            Ok((point, own.warnings().to_vec()))
        })?;
        let mut sweep = self.scenario.clone();
        (sweep.points, sweep.sweep_keys, sweep.catalogue) =
            (points.into_iter().flatten().collect(), catalogue.key_names.clone(), None);
        Ok((
            sweep,
            gathered(&Vec::from_iter(
                catalogue.troubles.iter().cloned().chain(troubles.into_iter().flatten()),
            )),
        ))
    }
}

fn system(models: &Models, place: usize) -> Result<&System> {
    models.items[place]
        .as_ref()
        .map(|item| &item.model.system)
        .ok_or_else(|| Error::Failure("the item has no model".into()))
}
