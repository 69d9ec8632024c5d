//! One quantity of one item, by stage.

/// Stages count from the first of the training data.
#[derive(Debug, Clone, Default)]
pub(crate) struct ItemSeries {
    /// NaN where nothing is known, as before the item's launch.
    pub values: Vec<f64>,
    /// Where the shelf ran empty, so that the value is only a lower bound on demand.
    pub is_censored: Vec<bool>,
}

impl ItemSeries {
    /// Adds stages of which nothing is known.
    pub fn extend_to(&mut self, stages: usize) {
        let stages = stages.max(self.values.len());
        self.values.resize(stages, f64::NAN);
        self.is_censored.resize(stages, false);
    }

    /// NaN where the stage says nothing about demand. An empty shelf that sold nothing is such a stage.
    pub fn evidence(&self, stage: usize) -> f64 {
        if self.is_censored[stage] && self.values[stage] == 0.0 { f64::NAN } else { self.values[stage] }
    }
}
