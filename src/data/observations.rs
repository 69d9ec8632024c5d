//! Training data whose distribution repeats, and the samples that it gives a window.

use std::sync::Arc;

use super::phases::Phases;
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
            let is_complete = columns.iter().all(|column| column[stage].is_some());
            if is_complete && !is_open {
                stretches.push(Self { phase: stage % period, values: Vec::new() });
            }
            if let Some(stretch) = stretches.last_mut().filter(|_| is_complete) {
                stretch.values.extend(columns.iter().filter_map(|column| column[stage]));
            }
            is_open = is_complete;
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
    /// Shared, since every layout of an instance has the same.
    pub stretches: Arc<[Stretch]>,
    /// Of the horizon that the samples are for.
    pub phases: Phases,
}

impl From<&Trajectories> for Observations {
    fn from(trajectories: &Trajectories) -> Self {
        let (stages, width) = trajectories.shape();
        let stretches = trajectories.iter().map(|row| Stretch { phase: 0, values: row.to_vec() }).collect();
        Self { width, period: stages.max(1), stretches, phases: Phases::default() }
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

    pub fn with_stretches(&self, stretches: Vec<Stretch>) -> Self {
        Self { stretches: stretches.into(), phases: self.phases.clone(), ..*self }
    }

    /// Some stages of the stretch with this index.
    pub fn part(&self, stretch: usize, stages: std::ops::Range<usize>) -> Stretch {
        let Stretch { phase, values } = &self.stretches[stretch];
        let values = values[stages.start * self.width..stages.end * self.width].to_vec();
        Stretch { phase: (phase + stages.start) % self.period, values }
    }

    /// Counts the phases from `phase` on, for a horizon whose first stage has that one.
    pub fn start_at(&mut self, phase: usize) {
        for stretch in Arc::make_mut(&mut self.stretches) {
            stretch.phase = (stretch.phase + self.period - phase % self.period) % self.period;
        }
    }

    pub fn phase(&self, stage: usize) -> usize {
        self.phases.position(stage) % self.period
    }

    /// The place of each of the `length` stages from `stage` on, in a run that starts at its phase.
    pub fn offsets(&self, stage: usize, length: usize) -> Vec<usize> {
        // Whole periods that are closed change no phase.
        let closed = |stage: usize| self.phases.distance(stage - 1, stage) - 1;
        let distance = |stage: usize| 1 + closed(stage) % self.period;
        let next = |&(stage, offset): &(usize, usize)| Some((stage + 1, offset + distance(stage + 1)));
        std::iter::successors(Some((stage, 0)), next).take(length).map(|(_, offset)| offset).collect()
    }

    /// Every run of `length` stages that starts at this phase.
    fn runs(&self, phase: usize, length: usize) -> impl Iterator<Item = &[f64]> {
        self.stretches.iter().flat_map(move |stretch| {
            let first = (phase + self.period - stretch.phase) % self.period;
            let starts = first..(self.stages(stretch) + 1).saturating_sub(length.max(1));
            starts
                .step_by(self.period)
                .map(move |start| &stretch.values[start * self.width..][..length * self.width])
        })
    }

    pub fn window_count(&self, stage: usize, length: usize) -> usize {
        self.runs(self.phase(stage), span(&self.offsets(stage, length))).count()
    }

    /// The samples for the `length` stages from `stage` on.
    pub fn windows(&self, stage: usize, length: usize) -> Trajectories {
        self.windows_at(self.phase(stage), &self.offsets(stage, length))
    }

    /// The samples for stages with these [`offsets`](Self::offsets), of which the first has this phase.
    pub fn windows_at(&self, phase: usize, offsets: &[usize]) -> Trajectories {
        let (mut windows, mut row) = (Trajectories::empty(offsets.len(), self.width), Vec::new());
        for run in self.runs(phase, span(offsets)) {
            row.clear();
            offsets.iter().for_each(|offset| row.extend(&run[offset * self.width..][..self.width]));
            windows.push(&row);
        }
        windows
    }

    /// Where a stretch's runs of `horizon` stages start, which start at phase 0 and share no stage.
    pub fn horizon_starts(&self, stretch: &Stretch, horizon: usize) -> impl Iterator<Item = usize> + use<> {
        let starts =
            (self.period - stretch.phase) % self.period..(self.stages(stretch) + 1).saturating_sub(horizon);
        starts.step_by(horizon.next_multiple_of(self.period))
    }

    /// Those runs of all the stretches.
    pub fn whole_horizons(&self, horizon: usize) -> Trajectories {
        let mut horizons = Trajectories::empty(horizon, self.width);
        for stretch in self.stretches.iter() {
            for start in self.horizon_starts(stretch, horizon) {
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
        self.runs(self.phase(stage), 1).map(move |run| run[disturbance])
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

    /// `figure(stage, disturbance)` for any stage, computed once for each phase.
    pub fn by_phase<T: Clone>(
        &self,
        horizon: usize,
        figure: impl Fn(usize, usize) -> T,
    ) -> impl Fn(usize, usize) -> T {
        let mut figures: Vec<Vec<T>> = Vec::new();
        for stage in 0..horizon {
            let phase = self.phase(stage);
            figures.resize(figures.len().max(phase + 1), Vec::new());
            if figures[phase].is_empty() {
                figures[phase] = (0..self.width).map(|disturbance| figure(stage, disturbance)).collect();
            }
        }
        let (phases, period) = (self.phases.clone(), self.period);
        move |stage, disturbance| figures[phases.position(stage) % period][disturbance].clone()
    }
}

fn span(offsets: &[usize]) -> usize {
    offsets.last().map_or(0, |last| last + 1)
}
