//! The closed loop of all the items under one method, a stage at a time.

use std::collections::BTreeSet;

use rayon::prelude::*;

use crate::control::catalogue::{self, Choice, Forecast, Forecasts, ItemState, Moment};
use crate::control::rule::UserRule;
use crate::control::{Known, MethodInfo, MethodKind};
use crate::data::ItemSeries;
use crate::error::{Error, Result, refuse};
use crate::forecast::PooledForecast;
use crate::scenario::catalogue::{Catalogue, ItemData, Models, Quantity, SeenStages, Trouble};
use crate::simulate::formula::Evaluated;
use crate::solve::Status;
use crate::system::{History, Role, System, Timing};
use crate::text::counted;
use crate::workers::check_cancelled;

/// One system's way so far.
pub struct Track {
    pub history: History,
    /// That of each decision.
    pub statuses: Vec<Status>,
    /// A rule's sums over the stages that are over.
    pub sums: Vec<Evaluated>,
    /// The expected cost of the latest decision's window.
    pub planned: f64,
}

pub struct Plant<'a> {
    pub catalogue: &'a Catalogue,
    data: &'a ItemData,
    pub models: &'a Models,
    seen: &'a SeenStages,
    pub method: &'a MethodInfo,
    /// By member. `None` for one that is left out.
    pub items: Vec<Option<Track>>,
    pub shared: Option<Track>,
    /// For `auto`, each disturbance's series. An item that is left out teaches nothing.
    series: Vec<Vec<&'a ItemSeries>>,
    pub forecasts: Forecasts,
}

pub fn rule_of<'r>(rules: &'r [UserRule], method: &MethodInfo) -> Option<&'r UserRule> {
    rules.iter().find(|rule| rule.name == method.name && method.kind == MethodKind::Rule)
}

impl Track {
    pub fn new(system: &System, rule: Option<&UserRule>) -> Self {
        let sums = vec![Ok(0.0); rule.map_or(0, |rule| rule.sums.len())];
        Self { history: History::new(system), statuses: Vec::new(), sums, planned: 0.0 }
    }

    fn apply(&mut self, open: Vec<(usize, usize)>, choice: &Choice) {
        for ((stage, index), &value) in open.into_iter().zip(&choice.values) {
            self.history.set(Role::Control, stage, index, value + 0.0);
        }
        self.planned = choice.cost;
        self.statuses.last_mut().into_iter().for_each(|status| *status = choice.status.max(*status));
    }
}

impl<'a> Plant<'a> {
    /// With the members that `is_run` picks. `unknown` is a series of nothing, as long as the data.
    pub fn new(
        catalogue: &'a Catalogue,
        (data, seen, unknown): (&'a ItemData, &'a SeenStages, &'a ItemSeries),
        models: &'a Models,
        method: &'a MethodInfo,
        is_run: impl Fn(usize) -> bool,
    ) -> Result<Self> {
        let track = |place: usize| {
            let item = models.items[place].as_ref().filter(|_| is_run(place))?;
            Some(Track::new(&item.model.system, rule_of(&item.rules, method)))
        };
        let items = (0..models.items.len()).map(track).collect();
        let shared = models
            .shared
            .as_ref()
            .map(|shared| Track::new(&shared.model.system, rule_of(&shared.rules, method)));
        let mut reaches: Vec<usize> =
            models.items.iter().flatten().map(|item| item.model.shape.reach).collect();
        reaches.sort_unstable();
        let leads = reaches[reaches.len() / 2].min(data.trained / 3).max(1);
        let (mut series, mut forecasts) = (Vec::new(), Vec::new());
        let own_prices =
            models.items.iter().flatten().flat_map(|item| item.model.shape.prices.uncertain.iter().copied());
        let shared_prices = models
            .shared
            .iter()
            .flat_map(|own| own.model.prices.uncertain.iter().map(|&index| own.model.disturbances[index]));
        let prices: BTreeSet<usize> = own_prices.chain(shared_prices).collect();
        let is_forecast = ![MethodKind::Rule, MethodKind::Ideal].contains(&method.kind);
        for (index, quantity) in data.disturbances().enumerate().filter(|_| is_forecast) {
            let kept = |(own, item): (&'a ItemSeries, &Option<_>)| {
                if quantity.is_shared || item.is_some() { own } else { unknown }
            };
            let own: Vec<&ItemSeries> = quantity.series.iter().zip(&models.items).map(kept).collect();
            let forecast =
                PooledForecast::new(&own, data.start, models.cycles.clone(), models.axis_stages, leads);
            if !forecast.has_samples() {
                refuse!(
                    "data: `auto` needs {} of `{}` in a row for some item, and has none",
                    counted(leads, "stage"),
                    quantity.name
                );
            }
            series.push(own);
            forecasts.push(Forecast {
                pooled: forecast,
                is_shared: quantity.is_shared,
                is_price: prices.contains(&index),
            });
        }
        Ok(Self {
            catalogue,
            data,
            models,
            seen,
            method,
            items,
            shared,
            series,
            forecasts: Forecasts { by_disturbance: forecasts, is_nominal: method.name == "nominal" },
        })
    }

    /// What `--seen` records of a system's controls that are due, and of its levels. `place` is a member's, or
    /// one past the last for the shared system.
    pub fn known(&self, system: &System, place: usize, revealed: usize) -> [Vec<Option<f64>>; 2] {
        if self.seen.is_empty() {
            return Default::default();
        }
        let value = |name: &str, stage: Option<usize>| {
            let all = self.seen.get(name)?;
            // The copy of a shared control has the original's record.
            all.get(self.items.len()).or(all.get(place))?.get(stage?).copied().filter(|value| !value.is_nan())
        };
        let stage = |timing| revealed.checked_sub(usize::from(timing == Timing::After));
        [
            system.controls.iter().map(|control| value(&control.name, stage(control.timing))).collect(),
            system.state_names().map(|name| value(name, stage(Timing::After))).collect(),
        ]
    }

    /// Each total of one timing in a stage, by the place of its control in the shared system.
    pub fn totals(&self, stage: usize, timing: Timing) -> Vec<Option<f64>> {
        let Some(shared) = self.models.shared.as_ref().map(|shared| &shared.model) else { return Vec::new() };
        let start =
            |(place, own): (usize, Timing)| (place >= shared.first_total && own == timing).then_some(0.0);
        let mut totals: Vec<Option<f64>> = shared.system.control_timings().enumerate().map(start).collect();
        for (track, item) in self
            .items
            .iter()
            .zip(&self.models.items)
            .filter_map(|(track, item)| track.as_ref().zip(item.as_ref()))
        {
            for summand in &item.model.summands {
                if let Some(total) = &mut totals[summand.control] {
                    *total += summand.by_stage[stage].evaluate(|variable| track.history.value(variable));
                }
            }
        }
        totals
    }

    /// Takes in the last of `revealed` stages, and applies the controls that are then due. With `is_strict`,
    /// an item with no feasible plan is left out.
    pub fn advance(
        &mut self,
        revealed: usize,
        is_strict: bool,
        troubles: &mut [Option<Trouble>],
    ) -> Result<()> {
        check_cancelled()?;
        let shared = self.models.shared.as_ref();
        self.reveal(revealed);
        let failures = match self.method.kind {
            MethodKind::Rule => self.follow_rule(revealed)?,
            _ => self.plan(revealed, is_strict)?,
        };
        for (place, error) in failures {
            troubles[place] = Some(Trouble::of_decision(&self.catalogue.members[place].key, &error));
        }
        // A copy shows the value that was really applied.
        if let Some((original, shared)) = self.shared.as_ref().zip(shared) {
            for (track, item) in self
                .items
                .iter_mut()
                .zip(&self.models.items)
                .filter_map(|(track, item)| track.as_mut().zip(item.as_ref()))
            {
                for (copy, summand) in &item.model.copies {
                    for (stage, control) in
                        shared.model.system.controls_due(revealed).filter(|due| due.1 == summand.control)
                    {
                        track.history.set(
                            Role::Control,
                            stage,
                            *copy,
                            original.history.controls(stage)[control],
                        );
                    }
                }
            }
        }
        check_cancelled()
    }

    /// Starts the decision that follows so many stages.
    fn reveal(&mut self, revealed: usize) {
        let data = self.data;
        for (place, track) in self.items.iter_mut().chain([&mut self.shared]).enumerate() {
            let Some(track) = track else { continue };
            track.statuses.push(Status::Ok);
            let Some(stage) = revealed.checked_sub(1) else { continue };
            let own =
                data.disturbances().filter(|quantity| place < self.models.items.len() || quantity.is_shared);
            // Nothing is asked of an item before its launch.
            let values: Vec<f64> = own
                .map(|quantity| quantity.of(place).values[data.start + stage])
                .map(|value| if value.is_nan() { 0.0 } else { value })
                .collect();
            track.history.reveal(stage, &values);
        }
    }

    /// Applies the best controls for the disturbances of all stages. The models end where the replay does.
    pub fn run_in_hindsight(&mut self, stages: usize) -> Result<()> {
        (0..=stages).for_each(|revealed| self.reveal(revealed));
        let (moment, states) = (Moment { revealed: stages, first: 0 }, self.states());
        let Some((shared, track)) =
            self.models.shared.as_ref().map(|own| &own.model).zip(self.shared.as_ref())
        else {
            return Ok(());
        };
        let (choices, own) = catalogue::in_hindsight(&states, (shared, &track.history), self.catalogue.gap)?;
        let items = self.items.iter_mut().zip(&self.models.items);
        let items = items.filter_map(|(track, item)| track.as_mut().zip(item.as_ref()));
        for ((track, item), choice) in items.zip(&choices) {
            track.apply(moment.open(&item.model.system, &track.history).collect(), choice);
            (0..stages).for_each(|stage| track.history.advance(&item.model.system, stage));
        }
        for stage in 0..stages {
            [Timing::Before, Timing::After].into_iter().for_each(|timing| self.set_totals(stage, timing));
        }
        if let Some(track) = &mut self.shared {
            track.apply(moment.open(&shared.system, &track.history).collect(), &own);
            track.statuses.fill(own.status);
            (0..stages).for_each(|stage| track.history.advance(&shared.system, stage));
        }
        Ok(())
    }

    /// Calls `visit` with each item's system and track and then the shared ones, and what is recorded of each.
    fn each(&mut self, revealed: usize, mut visit: impl FnMut(&System, &mut History, Known)) {
        let systems = self.models.items.iter().map(|item| item.as_ref().map(|item| &item.model.system));
        for (place, system) in
            systems.chain([self.models.shared.as_ref().map(|shared| &shared.model.system)]).enumerate()
        {
            let Some(system) = system else { continue };
            let [controls, levels] = &self.known(system, place, revealed);
            if let Some(track) = self.items.get_mut(place).unwrap_or(&mut self.shared) {
                visit(system, &mut track.history, Known { controls, levels });
            }
        }
    }

    fn plan(&mut self, revealed: usize, is_strict: bool) -> Result<Vec<(usize, Error)>> {
        for (forecast, series) in self.forecasts.by_disturbance.iter_mut().zip(&self.series) {
            forecast.pooled.advance(series, self.data.start + revealed);
        }
        let set_known = |system: &System, history: &mut History, known: Known, timing: Option<Timing>| {
            for (stage, index) in system
                .controls_due(revealed)
                .filter(|due| timing.is_none_or(|own| own == system.controls[due.1].timing))
            {
                history.set(
                    Role::Control,
                    stage,
                    index,
                    known.controls.get(index).copied().flatten().unwrap_or(f64::NAN),
                );
            }
        };
        let mut is_measured = false;
        self.each(revealed, |system, history, known| {
            set_known(system, history, known, None);
            is_measured |= known.levels.iter().any(Option::is_some);
        });
        let mut failures =
            self.decide(Moment { revealed, first: revealed.saturating_sub(1) }, is_strict && !is_measured)?;
        if let Some(stage) = revealed.checked_sub(1) {
            let shared = self.shared.take();
            self.each(revealed, |system, history, _| history.advance(system, stage));
            self.shared = shared;
            self.set_totals(stage, Timing::After);
            if let Some((track, shared)) = self.shared.as_mut().zip(self.models.shared.as_ref()) {
                track.history.advance(&shared.model.system, stage);
            }
        }
        // A count comes after its stage's controls, and the next stage's go by it.
        if is_measured {
            self.each(revealed, |system, history, known| {
                history.measure(revealed, known.levels);
                set_known(system, history, known, Some(Timing::Before));
            });
            if self.catalogue.horizon != Some(revealed) {
                failures.extend(self.decide(Moment { revealed, first: revealed }, is_strict)?);
            }
        }
        if self.catalogue.horizon != Some(revealed) {
            self.set_totals(revealed, Timing::Before);
        }
        Ok(failures)
    }

    fn set_totals(&mut self, stage: usize, timing: Timing) {
        let totals = self.totals(stage, timing);
        for (control, total) in totals.into_iter().enumerate() {
            if let Some((track, total)) = self.shared.as_mut().zip(total) {
                track.history.set(Role::Control, stage, control, total);
            }
        }
    }

    fn states(&self) -> Vec<ItemState<'_>> {
        let state = |place: usize| {
            Some(ItemState {
                place,
                model: &self.models.items[place].as_ref()?.model,
                history: &self.items[place].as_ref()?.history,
            })
        };
        (0..self.items.len()).filter_map(state).collect()
    }

    fn decide(&mut self, moment: Moment, is_strict: bool) -> Result<Vec<(usize, Error)>> {
        let states = self.states();
        let open: Vec<(usize, Vec<_>)> = states
            .par_iter()
            .map(|state| (state.place, moment.open(&state.model.system, state.history).collect()))
            .collect();
        let shared = self
            .models
            .shared
            .as_ref()
            .zip(self.shared.as_ref())
            .map(|(shared, track)| (&shared.model, &track.history));
        let shared_open: Vec<_> = shared
            .iter()
            .flat_map(|(model, history)| {
                moment.open(&model.system, history).filter(|open| open.1 < model.first_total)
            })
            .collect();
        // The first window is planned in any case, for its cost.
        if !(is_strict && moment.revealed == 0)
            && shared_open.is_empty()
            && open.iter().all(|(_, own)| own.is_empty())
        {
            return Ok(Vec::new());
        }
        let (choices, shared) =
            catalogue::decide(&states, shared, &self.forecasts, moment, is_strict, self.catalogue.gap)?;
        if let Some((track, choice)) = self.shared.as_mut().zip(shared) {
            if is_strict && choice.status == Status::Relaxed && moment.revealed == 0 {
                return Err(Error::Infeasible(
                    "infeasible: no controls of the items meet the constraints that they share".into(),
                ));
            }
            track.apply(shared_open, &choice);
        }
        let mut failures = Vec::new();
        for ((place, open), choice) in open.into_iter().zip(choices) {
            match choice {
                Ok(choice) => {
                    self.items[place].iter_mut().for_each(|track| track.apply(open.clone(), &choice))
                }
                Err(error) => {
                    self.items[place] = None;
                    failures.push((place, error));
                }
            }
        }
        Ok(failures)
    }

    /// What `auto` chose for each disturbance, in a sentence.
    pub fn choices(&self) -> Vec<String> {
        let sentence = |(quantity, forecast): (&Quantity, &Forecast)| {
            format!(
                "By past errors, {} gave {} {}.",
                self.method.name,
                quantity.name,
                forecast.pooled.describe()
            )
        };
        self.data.disturbances().zip(&self.forecasts.by_disturbance).map(sentence).collect()
    }
}
