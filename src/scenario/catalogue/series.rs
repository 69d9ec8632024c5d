//! The items' disturbances and inputs, on one axis of stages.

use std::collections::HashMap;

use crate::data::ItemSeries;
use crate::data::file::TimePrecedent;
use crate::data::time::StageTime;
use crate::error::{Error, Result};
use crate::system::Interval;

/// A disturbance or an input.
#[derive(Debug, Clone)]
pub struct Quantity {
    pub name: String,
    pub is_shared: bool,
    pub is_input: bool,
    /// By item, or just one if it is shared.
    pub series: Vec<ItemSeries>,
}

impl Quantity {
    pub fn of(&self, item: usize) -> &ItemSeries {
        &self.series[if self.is_shared { 0 } else { item }]
    }
}

/// Stages count from the first of the training data.
#[derive(Debug, Clone)]
pub struct ItemData {
    pub first: StageTime,
    pub trained: usize,
    /// Stage 1 of the horizon, and how many stages from there on are known.
    pub start: usize,
    pub known: usize,
    /// The disturbances, and then the inputs.
    pub quantities: Vec<Quantity>,
    pub precedent: TimePrecedent,
}

/// What a `--seen` file records: for each control or state that it has, each item's values from stage 1 on.
/// Those of a shared one come after the items'.
pub type SeenStages = HashMap<String, Vec<Vec<f64>>>;

impl ItemData {
    /// The time of a stage of the horizon, from 0.
    pub fn time(&self, stage: usize) -> StageTime {
        self.first.after(self.start + stage)
    }

    pub fn disturbances(&self) -> impl Iterator<Item = &Quantity> {
        self.quantities.iter().filter(|quantity| !quantity.is_input)
    }

    /// The first value of an item's disturbances that is outside their `ranges` in training, or later negative and below them.
    pub fn check_range(&self, item: usize, ranges: &[Interval]) -> Result<()> {
        for (quantity, range) in self.disturbances().zip(ranges) {
            let is_outside = |(stage, value): &(usize, &f64)| {
                **value < range.min.min(0.0)
                    || (*stage < self.trained && !value.is_nan() && !range.holds(**value))
            };
            if let Some((stage, value)) = quantity.of(item).values.iter().enumerate().find(is_outside) {
                return Err(Error::Input(format!(
                    "`{}` is {value} at {}, outside its `min` and `max`",
                    quantity.name,
                    self.first.after(stage)
                )));
            }
        }
        Ok(())
    }
}
