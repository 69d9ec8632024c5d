//! One item as a scenario without items, for the methods that learn nothing across items.

use super::mentions::{insert, table_at};
use super::read::Catalogue;
use super::series::{ItemData, SeenStages};
use super::source::TIME;
use crate::control::MethodInfo;
use crate::error::Result;
use crate::forecast::PooledForecast;
use crate::scenario::builder::ScenarioBuilder;
use crate::scenario::columns::Columns;
use crate::scenario::document::{Node, Value};
use crate::scenario::resolved::Scenario;

/// A catalogue's items, one by one.
pub struct Alone<'a> {
    catalogue: &'a Catalogue,
    data: ItemData,
    times: Vec<String>,
}

impl<'a> Alone<'a> {
    /// In training, sales that were censored give way to draws of the demand, as they do for `auto`.
    pub fn new(catalogue: &'a Catalogue, data: &ItemData) -> Self {
        let (mut data, trained) = (data.clone(), data.trained);
        let cycles = super::cycles::cycles(&data.first, trained + 1, catalogue.period);
        for quantity in &mut data.quantities {
            if quantity.series.iter().any(|series| series.is_censored.contains(&true)) {
                let all = Vec::from_iter(&quantity.series);
                let demands =
                    PooledForecast::new(&all, trained, cycles.clone(), trained + 1, 1).into_demands();
                quantity
                    .series
                    .iter_mut()
                    .zip(demands)
                    .for_each(|(series, own)| series.values[..trained].copy_from_slice(&own));
            }
        }
        let stages = data
            .quantities
            .iter()
            .flat_map(|quantity| &quantity.series)
            .map(|series| series.values.len())
            .max();
        let times = std::iter::successors(Some(data.first.clone()), |time| Some(time.after(1)));
        let times = times.take(stages.unwrap_or(0)).map(|time| time.to_string()).collect();
        Self { catalogue, data, times }
    }

    /// An item's disturbances and inputs, from the stage `first` of the axis up to `end`.
    fn table(&self, item: usize, first: usize, end: usize) -> Columns {
        let known = self.data.start..self.data.start + self.data.known;
        self.data.quantities.iter().fold(
            Columns::default().with(TIME, self.times[first..end].to_vec()),
            |table, quantity| {
                let value =
                    |stage: usize| match quantity.of(item).values.get(stage).copied().unwrap_or(f64::NAN) {
                        value if value.is_nan() && !quantity.is_input && known.contains(&stage) => 0.0,
                        value => value,
                    };
                table.with(&quantity.name, Vec::from_iter((first..end).map(value)))
            },
        )
    }

    /// With these `methods`, and a replay of so many stages if that is not 0.
    pub fn scenario(
        &self,
        name: &str,
        item: usize,
        methods: &[&MethodInfo],
        replayed: usize,
    ) -> Result<Scenario> {
        let (catalogue, data) = (self.catalogue, &self.data);
        let mut document = catalogue.item_document(item);
        document.entries_mut().shift_remove("rules");
        let original = catalogue.document.table().into_iter().flatten();
        let planning =
            original.filter(|(key, _)| ["policy", "ambiguity", "solver", "rules"].contains(&key.as_str()));
        document.entries_mut().extend(planning.map(|(key, entry)| (key.clone(), entry.clone())));
        let place = document.place.clone();
        let text = |text: &str| Value::Text(text.into());
        let list = |texts: Vec<&String>| {
            Value::List(texts.into_iter().map(|own| Node::new(text(own), place.clone())).collect())
        };
        insert(&mut document, "name", text(name));
        insert(
            table_at(&mut document, "policy"),
            "methods",
            list(methods.iter().map(|method| &method.name).collect()),
        );
        let is_known =
            |stage: &usize| data.disturbances().all(|quantity| !quantity.of(item).values[*stage].is_nan());
        let first = (0..data.trained).find(is_known).unwrap_or(0);
        let keys = table_at(&mut document, "data");
        keys.entries_mut().retain(|key, _| ["period", "recent", "closed", "zone"].contains(&key.as_str()));
        insert(keys, "time", text(TIME));
        insert(keys, "dates", list(vec![&self.times[first], &self.times[data.trained - 1]]));
        if !(first..data.trained).all(|stage| is_known(&stage)) {
            insert(keys, "missing", text("skip"));
        }
        if replayed > 0 {
            let dates = list(vec![&self.times[data.start], &self.times[data.start + replayed - 1]]);
            insert(table_at(table_at(&mut document, "simulation"), "data"), "dates", dates);
        }
        let builder = ScenarioBuilder::text(&ScenarioBuilder::text_of(&document.to_toml()));
        builder.data(&self.table(item, first, self.times.len())).build()
    }

    /// An item's part of a `--seen` file, if that has any stage.
    pub fn seen(&self, item: usize, records: &SeenStages) -> Option<Columns> {
        let (first, count) = (self.data.start, self.data.known);
        let recorded = |table: Columns, (name, all): (&String, &Vec<Vec<f64>>)| {
            table.with(
                name,
                Vec::from_iter((0..count).map(|stage| all[item].get(stage).copied().unwrap_or(f64::NAN))),
            )
        };
        (count > 0).then(|| records.iter().fold(self.table(item, first, first + count), recorded))
    }
}
