//! Training data whose law repeats, and the samples that it gives a window.

use super::trajectories::Trajectories;
use crate::system::Interval;

/// Observations of consecutive stages.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Stretch {
    /// The place of its first stage in the period.
    pub phase: usize,
    /// Each stage's disturbances in turn.
    pub values: Vec<f64>,
}

impl Stretch {
    /// The runs of stages at which each disturbance's column has a value. The columns start at phase 0.
    pub fn between_gaps(columns: &[&[Option<f64>]], period: usize) -> Vec<Self> {
        let (mut stretches, mut is_open) = (Vec::<Self>::new(), false);
        for stage in 0..columns.first().map_or(0, |column| column.len()) {
            let is_whole = columns.iter().all(|column| column[stage].is_some());
            if is_whole && !is_open {
                stretches.push(Self { phase: stage % period, values: Vec::new() });
            }
            if let Some(stretch) = stretches.last_mut().filter(|_| is_whole) {
                stretch.values.extend(columns.iter().filter_map(|column| column[stage]));
            }
            is_open = is_whole;
        }
        stretches
    }
}

/// Stretches of any length. With the horizon as the period and as each one's length, they are the
/// paper's training trajectories.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Observations {
    pub width: usize,
    pub period: usize,
    pub stretches: Vec<Stretch>,
}

impl From<&Trajectories> for Observations {
    fn from(trajectories: &Trajectories) -> Self {
        let (stages, width) = trajectories.shape();
        let stretches = trajectories.iter().map(|row| Stretch { phase: 0, values: row.to_vec() }).collect();
        Self { width, period: stages.max(1), stretches }
    }
}

impl Observations {
    pub fn is_empty(&self) -> bool {
        self.stretches.is_empty()
    }

    pub fn total_stages(&self) -> usize {
        self.stretches.iter().map(|stretch| self.stages(stretch)).sum()
    }

    pub fn stages(&self, stretch: &Stretch) -> usize {
        stretch.values.len().checked_div(self.width).unwrap_or(self.period)
    }

    /// Some stages of the stretch with this index.
    pub fn part(&self, stretch: usize, stages: std::ops::Range<usize>) -> Stretch {
        let Stretch { phase, values } = &self.stretches[stretch];
        let values = values[stages.start * self.width..stages.end * self.width].to_vec();
        Stretch { phase: (phase + stages.start) % self.period, values }
    }

    /// Counts the phases from `phase` on, for a horizon whose first stage has that one.
    pub fn start_at(&mut self, phase: usize) {
        for stretch in &mut self.stretches {
            stretch.phase = (stretch.phase + self.period - phase % self.period) % self.period;
        }
    }

    /// Every run of `length` stages that starts at the phase of `stage`.
    fn runs(&self, stage: usize, length: usize) -> impl Iterator<Item = &[f64]> {
        self.stretches.iter().flat_map(move |stretch| {
            let first = (stage % self.period + self.period - stretch.phase) % self.period;
            let starts = first..(self.stages(stretch) + 1).saturating_sub(length.max(1));
            starts
                .step_by(self.period)
                .map(move |start| &stretch.values[start * self.width..][..length * self.width])
        })
    }

    pub fn window_count(&self, stage: usize, length: usize) -> usize {
        self.runs(stage, length).count()
    }

    /// The samples for the `length` stages from `stage` on.
    pub fn windows(&self, stage: usize, length: usize) -> Trajectories {
        let mut windows = Trajectories::empty(length, self.width);
        self.runs(stage, length).for_each(|run| windows.push(run));
        windows
    }

    /// The runs of `horizon` stages that start at phase 0 and share no stage.
    pub fn whole_horizons(&self, horizon: usize) -> Trajectories {
        let mut horizons = Trajectories::empty(horizon, self.width);
        for stretch in &self.stretches {
            let starts = (self.period - stretch.phase) % self.period
                ..(self.stages(stretch) + 1).saturating_sub(horizon);
            for start in starts.step_by(horizon.next_multiple_of(self.period)) {
                horizons.push(&stretch.values[start * self.width..][..horizon * self.width]);
            }
        }
        horizons
    }

    /// Every observation of one disturbance, at any phase.
    pub fn pooled(&self, disturbance: usize) -> impl Iterator<Item = f64> {
        self.stretches
            .iter()
            .flat_map(move |stretch| stretch.values.iter().skip(disturbance).step_by(self.width))
            .copied()
    }

    /// Every observation of one disturbance at the phase of `stage`.
    pub fn column(&self, stage: usize, disturbance: usize) -> impl Iterator<Item = f64> {
        self.runs(stage, 1).map(move |run| run[disturbance])
    }

    pub fn sorted_column(&self, stage: usize, disturbance: usize) -> Vec<f64> {
        let mut values: Vec<f64> = self.column(stage, disturbance).collect();
        values.sort_by(f64::total_cmp);
        values
    }

    pub fn mean(&self, stage: usize, disturbance: usize) -> f64 {
        self.column(stage, disturbance).sum::<f64>() / self.window_count(stage, 1) as f64
    }

    pub fn range(&self, stage: usize, disturbance: usize) -> Interval {
        Interval::around(self.column(stage, disturbance))
    }

    /// `figure(stage, disturbance)` for any stage, worked out once for each phase.
    pub fn by_phase<T: Clone>(
        &self,
        horizon: usize,
        figure: impl Fn(usize, usize) -> T,
    ) -> impl Fn(usize, usize) -> T {
        let (period, width) = (self.period, self.width);
        let slots = 0..period.min(horizon) * width;
        let figures: Vec<T> = slots.map(|slot| figure(slot / width, slot % width)).collect();
        move |stage, disturbance| figures[stage % period * width + disturbance].clone()
    }
}
