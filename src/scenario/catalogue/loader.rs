//! Lays the items' series from all their files on one axis of stages, and deals with their gaps.

use std::collections::HashSet;
use std::ops::Range;

use super::keys::is_shared;
use super::series::{ItemData, Quantity, SeenStages};
use super::source::Source;
use super::troubles::{Trouble, count_and_name, label};
use crate::data::ItemSeries;
use crate::data::file::{Cells, ColumnRequest, ItemKey, KeyedFile, Kind, MissingRule, TimePrecedent};
use crate::data::time::StageTime;
use crate::error::{Result, refuse};
use crate::limits;
use crate::scenario::item::Item;
use crate::text::excerpt;

/// Reads columns for some items, and notes those that have to be left out.
pub struct Loader<'a> {
    pub keys: &'a [ItemKey],
    /// By item.
    pub troubles: &'a mut [Option<Trouble>],
    pub notes: &'a mut Vec<String>,
}

impl Loader<'_> {
    /// Each item's values on the axis that starts at `first`, as far as the file goes. `None` if it has no row.
    fn column(
        &mut self,
        file: &KeyedFile,
        label: &str,
        cells: Cells,
        is_shared: bool,
        first: &StageTime,
    ) -> Result<Vec<Option<Vec<f64>>>> {
        let (own, name) = (&file.times[0], file.name());
        let offset =
            first.stages_until(own).filter(|_| own.calendar.cadence.step() == first.calendar.cadence.step());
        let Some(offset) = offset.filter(|offset| offset.unsigned_abs() as usize <= limits::WINDOWED_HORIZON)
        else {
            refuse!(
                "{name} starts at {own}, with {}, which does not fit the stages of {} from {first}",
                own.calendar.cadence.describe(),
                first.calendar.cadence.length()
            );
        };
        let align = |values: Vec<f64>| -> Vec<f64> {
            let padding = std::iter::repeat_n(f64::NAN, offset.max(0) as usize);
            padding.chain(values.into_iter().skip((-offset).max(0) as usize)).collect()
        };
        let by_key = file.read(label, cells, self.notes)?;
        if is_shared {
            let mut common = vec![f64::NAN; file.times.len()];
            for values in by_key.values().cloned() {
                for (stage, value) in values?.into_iter().enumerate().filter(|(_, value)| !value.is_nan()) {
                    if !common[stage].is_nan() && common[stage] != value {
                        refuse!(
                            "{name}: `{}` is shared, and the items' rows differ in it at {}",
                            excerpt(label),
                            file.times[stage]
                        );
                    }
                    common[stage] = value;
                }
            }
            return Ok(vec![Some(align(common))]);
        }
        let own = |(key, trouble): (&ItemKey, &mut Option<Trouble>)| {
            let reject =
                |error| _ = trouble.get_or_insert(Trouble::new(key, format!("bad rows in {name}"), &error));
            by_key.get(key)?.clone().map_err(reject).ok().map(align)
        };
        Ok(self.keys.iter().zip(self.troubles.iter_mut()).map(own).collect())
    }

    /// Copies a source's values for some `stages` of the axis. Inputs go on for as long as their files do.
    fn load(
        &mut self,
        source: &Source,
        data: &mut ItemData,
        stages: Range<usize>,
        is_seen: bool,
    ) -> Result<()> {
        let mut panels = HashSet::new();
        for (wanted, quantity) in source.request.quantities().zip(&mut data.quantities) {
            let (ColumnRequest { name, kind, .. }, is_shared) = (wanted, quantity.is_shared);
            let is_in_seen = is_seen && source.main.has_column(wanted.label());
            if is_seen && quantity.is_input && !is_in_seen {
                continue;
            }
            let file = source.file_of(
                wanted.file.as_ref().filter(|_| !is_in_seen),
                wanted.label(),
                is_shared,
                self.notes,
            )?;
            if file.is_panel() && !panels.insert(file.name().to_string()) {
                refuse!(
                    "{} is a panel, which holds one quantity; give `{name}` its own in `data.columns.{name}.file`",
                    file.name()
                );
            }
            let column = self.column(&file, wanted.label(), Cells::Numbers(*kind), is_shared, &data.first)?;
            for (series, values) in quantity.series.iter_mut().zip(column) {
                let values = values.unwrap_or_default();
                let end = if quantity.is_input { values.len().max(stages.end) } else { stages.end };
                series.extend_to(end);
                let known = (stages.start..end).filter_map(|stage| Some((stage, *values.get(stage)?)));
                known
                    .filter(|(_, value)| !value.is_nan())
                    .for_each(|(stage, value)| series.values[stage] = value);
            }
            let Some((label, own)) = source.in_stock.get(name) else { continue };
            let is_in_seen = is_seen && source.main.has_column(label);
            if is_seen && !is_in_seen && own.is_none() {
                continue;
            }
            let file = source.file_of(own.as_ref().filter(|_| !is_in_seen), label, is_shared, self.notes)?;
            if own.is_none() && file.is_panel() {
                refuse!("{} is a panel, so `in_stock` needs a `file` of its own", file.name());
            }
            let flags = self.column(&file, label, Cells::Flags, is_shared, &data.first)?;
            let mut lacking = Vec::new();
            for ((series, flags), key) in quantity.series.iter_mut().zip(flags).zip(self.keys) {
                let flag = |stage: usize| {
                    flags.as_ref().and_then(|flags| flags.get(stage).copied()).unwrap_or(f64::NAN)
                };
                stages.clone().for_each(|stage| series.is_censored[stage] = flag(stage) == 0.0);
                let lacks =
                    stages.clone().any(|stage| flag(stage).is_nan() && !series.values[stage].is_nan());
                lacking.extend(lacks.then(|| super::troubles::label(key)));
            }
            if !lacking.is_empty() {
                let items = count_and_name(lacking);
                self.notes.push(format!(
                    "{}: `in_stock` is missing in some stages of {items}, which count as in stock",
                    file.name()
                ));
            }
        }
        Ok(())
    }

    /// Applies `missing` between an item's first value and its last. After the last it has stopped selling.
    fn fill(
        &mut self,
        source: &Source,
        data: &mut ItemData,
        stages: Range<usize>,
        is_training: bool,
    ) -> Result<()> {
        let (rule, key, name) = (source.request.missing, &source.request.key, source.main.name());
        for quantity in data.quantities.iter_mut().filter(|quantity| !quantity.is_input) {
            let (mut stopped, mut gaps, mut first_gap) = (Vec::new(), Vec::new(), None);
            for (item, series) in quantity.series.iter_mut().enumerate() {
                let (values, is_known) = (&mut series.values[..stages.end], |value: &f64| !value.is_nan());
                let (Some(first), Some(last)) =
                    (values.iter().position(is_known), values.iter().rposition(is_known))
                else {
                    continue;
                };
                let own = if quantity.is_shared { "all".into() } else { label(&self.keys[item]) };
                for stage in stages.start.max(first)..stages.end {
                    match rule {
                        _ if is_known(&values[stage]) || (is_training && series.is_censored[stage]) => {}
                        Some(MissingRule::Zero) => values[stage] = 0.0,
                        _ if stage > last && !quantity.is_shared => {
                            values[stage] = 0.0;
                            stopped.extend((stage + 1 == stages.end).then(|| own.clone()));
                        }
                        Some(MissingRule::Skip) if is_training => {}
                        Some(MissingRule::Interpolate) if stage < last && is_known(&values[stage - 1]) => {
                            let distance =
                                1 + values[stage..].iter().take_while(|value| value.is_nan()).count();
                            let (before, after) = (values[stage - 1], values[stage - 1 + distance]);
                            values[stage] = before + (after - before) / distance as f64;
                        }
                        _ if self.troubles[item].is_some() => break,
                        _ => {
                            first_gap.get_or_insert(stage);
                            gaps.push(own.clone());
                            break;
                        }
                    }
                }
            }
            if let Some(stage) = first_gap {
                let skip = if is_training { ", \"skip\" passes over them," } else { "" };
                refuse!(
                    "{name}: `{}` has gaps for {}, the first at {}; `{key}.missing = \"zero\"` counts them as 0{skip} and \
                     \"interpolate\" fills them",
                    quantity.name,
                    count_and_name(gaps),
                    data.first.after(stage)
                );
            }
            if !stopped.is_empty() {
                let (items, last) = (count_and_name(stopped), data.first.after(stages.end - 1));
                self.notes.push(format!(
                    "{name}: `{}` ends before {last} for {items}, and counts as 0 from there on",
                    quantity.name
                ));
            }
        }
        Ok(())
    }

    /// The training data, which end where a `replay` starts unless they have `dates`.
    pub fn train(&mut self, root: &Item, source: &Source, replay: Option<&Source>) -> Result<ItemData> {
        let chosen = source.chosen(self.notes)?;
        let (first, mut trained) = (source.main.times[chosen.start].clone(), chosen.len());
        if let Some(replay) =
            replay.filter(|replay| source.request.dates.is_none() && replay.request.dates.is_some())
        {
            let start = first.stages_until(&replay.main.times[replay.chosen(self.notes)?.start]);
            trained = start.filter(|&start| start > 0).map_or(trained, |start| trained.min(start as usize));
        }
        let mut quantities = Vec::new();
        for (table, is_input) in [("disturbances", false), ("inputs", true)] {
            for item in root.entries_of(table)? {
                let is_shared = is_shared(&item)?;
                let series = vec![ItemSeries::default(); if is_shared { 1 } else { self.keys.len() }];
                quantities.push(Quantity { name: item.key.into(), is_shared, is_input, series });
            }
        }
        let precedent = TimePrecedent { first_stage: first.clone(), ..source.main.precedent.clone() };
        let mut data = ItemData { first, trained, start: trained, known: 0, quantities, precedent };
        self.load(source, &mut data, 0..trained, false)?;
        self.fill(source, &mut data, 0..trained, true)?;
        Ok(data)
    }

    /// Adds the stages that are replayed, or that have been seen.
    pub fn follow(&mut self, source: &Source, data: &mut ItemData, is_seen: bool) -> Result<()> {
        let (chosen, name) = (source.chosen(self.notes)?, source.main.name());
        let (time, next) = (&source.main.times[chosen.start], data.trained + data.known);
        let last = data.first.after(next - 1);
        let Some(start) = data.first.stages_until(time) else {
            refuse!("{name}: {time} is not one of the stages that follow {last}");
        };
        let end = start + chosen.len() as i64;
        let start = if is_seen && end > next as i64 { start.max(next as i64) } else { start };
        if start < next as i64 {
            let what = if is_seen { "--seen has to reach" } else { "`simulation.data` cannot start before" };
            refuse!(
                "{name}: {what} {}, the stage after the training data, and it starts at {time}",
                last.after(1)
            );
        }
        let stages = start as usize..end as usize;
        (data.start, data.known) = (stages.start - data.known, data.known + stages.len());
        if stages.start > next {
            let states = if is_seen { ", and the states start from their `initial` only then" } else { "" };
            self.notes.push(format!(
                "the stages between {last} and {time} are neither learnt from nor replayed{states}"
            ));
        }
        self.load(source, data, stages.clone(), is_seen)?;
        self.fill(source, data, stages, false)
    }

    /// The controls and states that a `--seen` file has.
    pub fn records(&mut self, root: &Item, source: &Source, data: &ItemData) -> Result<SeenStages> {
        let mut records = SeenStages::new();
        for wanted in source.request.records.iter().filter(|wanted| source.main.has_column(wanted.label())) {
            let table = if wanted.kind == Kind::Reading { "states" } else { "controls" };
            let is_shared = is_shared(&root.require(table)?.require(&wanted.name)?)?;
            let column = self.column(
                &source.main,
                wanted.label(),
                Cells::Numbers(wanted.kind),
                is_shared,
                &data.first,
            )?;
            let stages = |values: Option<Vec<f64>>| values.into_iter().flatten().skip(data.start).collect();
            let before = vec![Vec::new(); if is_shared { self.keys.len() } else { 0 }];
            records.insert(
                wanted.name.clone(),
                before.into_iter().chain(column.into_iter().map(stages)).collect(),
            );
        }
        Ok(records)
    }
}
