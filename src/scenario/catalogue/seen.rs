//! What a real run of a catalogue has seen since its training data.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::loader::Loader;
use super::read::{Catalogue, strangers};
use super::series::{ItemData, SeenStages};
use super::source::{Later, Source, TIME};
use super::troubles::Trouble;
use crate::data::file::{ItemKey, NamedBytes};
use crate::error::{Result, refuse};
use crate::scenario::columns::Columns;
use crate::scenario::item::Item;
use crate::scenario::samples::Files;

#[derive(Clone)]
pub struct Seen {
    pub data: ItemData,
    pub records: SeenStages,
    /// By member; and those of keys that are no item's.
    pub troubles: Vec<Option<Trouble>>,
    pub strangers: Vec<Trouble>,
}

/// JSON has no NaN.
type Values = Vec<Option<f64>>;

/// All of that but the training data.
#[derive(Serialize, Deserialize)]
pub struct SavedStages {
    /// The stages between the training data and stage 1, and those from there on.
    skipped: usize,
    count: usize,
    /// For each quantity and item, the values and where they are censored.
    series: Vec<(Values, Vec<bool>)>,
    records: std::collections::BTreeMap<String, Vec<Values>>,
    troubles: Vec<Option<Trouble>>,
    strangers: Vec<Trouble>,
}

impl Seen {
    /// Nothing yet.
    pub fn new(catalogue: &Catalogue) -> Self {
        let (data, troubles) = (catalogue.trained().clone(), vec![None; catalogue.members.len()]);
        Self { data, records: SeenStages::new(), troubles, strangers: Vec::new() }
    }

    /// Adds the stages of a `--seen` file.
    pub fn add_file(
        &mut self,
        catalogue: &Catalogue,
        file: &NamedBytes,
        files: &Files,
        notes: &mut Vec<String>,
    ) -> Result<()> {
        self.add(catalogue, Later { file, header: None }, files, notes)
    }

    /// Adds the next stage, from a table with a row for each item.
    pub fn add_stage(
        &mut self,
        catalogue: &Catalogue,
        table: &Columns,
        files: &Files,
        notes: &mut Vec<String>,
    ) -> Result<()> {
        let (rows, time) =
            (table.iter().next().map_or(0, |(_, values)| values.len()), self.data.time(self.data.known));
        let bytes = Arc::new(table.clone().with(TIME, vec![time.to_string(); rows]).to_csv()?);
        let (file, header) = (
            &NamedBytes { name: "observation".into(), bytes },
            Vec::from_iter(table.iter().map(|own| own.0)),
        );
        self.add(catalogue, Later { file, header: Some(&header) }, files, notes)
    }

    fn add(
        &mut self,
        catalogue: &Catalogue,
        later: Later,
        files: &Files,
        notes: &mut Vec<String>,
    ) -> Result<()> {
        let (root, mut precedent) = (&Item::root(&catalogue.document), self.data.precedent.clone());
        if later.header.is_some() {
            precedent.cadence = self.data.first.calendar.cadence.clone();
        }
        let (table, names) = (&root.require("data")?, &catalogue.key_names);
        let source =
            Source::open(root, table, names, Some(later), Some(&precedent), &mut files.clone(), notes)?;
        let keys: Vec<ItemKey> = catalogue.members.iter().map(|member| member.key.clone()).collect();
        let mut loader = Loader { keys: &keys, troubles: &mut self.troubles, notes };
        loader.follow(&source, &mut self.data, true)?;
        let records = loader.records(root, &source, &self.data)?;
        self.strangers = strangers(&source, &catalogue.known, "the items");
        self.record(records);
        Ok(())
    }

    /// Lays the values that some `records` have over those so far.
    pub fn record(&mut self, records: SeenStages) {
        for (name, all) in records {
            let known = self.records.entry(name).or_default();
            known.resize(known.len().max(all.len()), Vec::new());
            for (known, own) in known.iter_mut().zip(all) {
                known.resize(known.len().max(own.len()), f64::NAN);
                known
                    .iter_mut()
                    .zip(own)
                    .filter(|pair| !pair.1.is_nan())
                    .for_each(|(known, own)| *known = own);
            }
        }
    }

    pub fn saved(&self) -> SavedStages {
        let values = |all: &[f64]| all.iter().map(|&value| Some(value).filter(|own| !own.is_nan())).collect();
        let (series, first) =
            (self.data.quantities.iter().flat_map(|quantity| &quantity.series), self.data.trained);
        let record = |(name, all): (&String, &Vec<Vec<f64>>)| {
            (name.clone(), all.iter().map(|own| values(own)).collect())
        };
        SavedStages {
            skipped: self.data.start - first,
            count: self.data.known,
            series: series
                .map(|own| (values(&own.values[first..]), own.is_censored[first..].to_vec()))
                .collect(),
            records: self.records.iter().map(record).collect(),
            troubles: self.troubles.clone(),
            strangers: self.strangers.clone(),
        }
    }

    pub fn restore(catalogue: &Catalogue, saved: SavedStages) -> Result<Self> {
        let (mut data, members) = (catalogue.trained().clone(), catalogue.members.len());
        let series = Vec::from_iter(data.quantities.iter_mut().flat_map(|quantity| &mut quantity.series));
        let fits = series.len() == saved.series.len()
            && saved.series.iter().all(|(values, flags)| {
                values.len() == flags.len() && values.len() >= saved.count.saturating_add(saved.skipped)
            })
            && saved.records.values().all(|all| all.len() >= members)
            && saved.troubles.len() == members;
        if !fits {
            refuse!("the saved controller is damaged: its stages do not fit its scenario");
        }
        let values = |all: Values| all.into_iter().map(|value| value.unwrap_or(f64::NAN));
        for (series, (own, flags)) in series.into_iter().zip(saved.series) {
            series.values.splice(data.trained.., values(own));
            series.is_censored.splice(data.trained.., flags);
        }
        let record = |(name, all): (String, Vec<Values>)| {
            (name, all.into_iter().map(|own| values(own).collect()).collect())
        };
        Ok(Self {
            data: ItemData { start: data.trained + saved.skipped, known: saved.count, ..data },
            records: saved.records.into_iter().map(record).collect(),
            troubles: saved.troubles,
            strangers: saved.strangers,
        })
    }
}
