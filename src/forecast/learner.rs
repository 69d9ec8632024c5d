//! The samples of each decision along one run (the residual-based ball of Kannan, Bayraksan and Luedtke):
//!
//! ```text
//! sample_o(h) = ŷ(now + h | now) + y(o + h) − ŷ(o + h | o)      for earlier origins o
//! ```
//!
//! With no forecast ŷ is 0, and the samples are past windows. A learner is told each stage once it
//! is revealed, and holds nothing later, so it cannot look ahead.

use std::sync::Arc;

use super::learning::{Forecast, Learning};
use super::outlook::{Outlook, support_around};
use super::track::Track;
use crate::data::Trajectories;
use crate::error::{Result, refuse};
use crate::system::{History, Interval};
use crate::text::counted;

/// With fewer errors than this from origins of the same phase, those of all phases are used.
const FEW_ORIGINS: usize = 20;
/// Samples around a forecast keep this many digits of the series' size. Further ones are rounding,
/// which would make a sliver of a support or a segment.
const DIGITS: i32 = 8;

#[derive(Debug, Clone)]
pub(crate) struct Learner {
    learning: Arc<Learning>,
    tracks: Vec<Track>,
    /// How many of the horizon's stages it has seen.
    revealed: usize,
}

impl Learner {
    /// At the horizon's start, for decisions that plan at most `leads` stages.
    pub fn new(learning: &Arc<Learning>, leads: usize) -> Self {
        let past = &learning.past;
        // Older forecasts would never be used. Twice the span leaves room for windows that a gap breaks.
        let span =
            learning.most_samples().max(FEW_ORIGINS).saturating_mul(learning.period).saturating_add(leads);
        let mut whole = (1..past.stages)
            .rev()
            .filter(|&stage| past.disturbances.iter().all(|values| !values[stage].is_nan()));
        let first_origin = whole.nth(span.saturating_mul(2)).unwrap_or(1);
        let track = |index| Track::new(learning, index, first_origin, leads);
        Self {
            learning: Arc::clone(learning),
            tracks: (0..learning.targets.len()).map(track).collect(),
            revealed: 0,
        }
    }

    /// Takes in the next stage's disturbances.
    pub fn observe(&mut self, disturbances: &[f64]) {
        self.tracks.iter_mut().zip(disturbances).for_each(|(track, &value)| track.observe(value));
        self.revealed += 1;
    }

    /// Takes in what is new among the first `revealed` stages of a run.
    pub fn follow(&mut self, history: &History, revealed: usize) {
        (self.revealed..revealed).for_each(|stage| self.observe(history.disturbances(stage)));
    }

    fn now(&self) -> usize {
        self.learning.past.stages + self.revealed
    }

    fn forecast(&self, index: usize, origin: usize, lead: usize) -> f64 {
        match self.learning.targets[index].forecast {
            Forecast::None => 0.0,
            Forecast::Input(input) => {
                self.learning.past.inputs[input].get(origin + lead).copied().unwrap_or(f64::NAN)
            }
            Forecast::Smoothing | Forecast::Autoregressive => self.tracks[index].forecast(origin, lead),
        }
    }

    fn error(&self, index: usize, origin: usize, lead: usize) -> f64 {
        self.tracks[index].values[origin + lead] - self.forecast(index, origin, lead)
    }

    /// The latest origins whose next `length` errors are all known, the oldest first.
    fn origins(&self, length: usize) -> Vec<usize> {
        let (learning, now) = (&self.learning, self.now());
        let most = learning.most_samples();
        let is_whole = |&origin: &usize| {
            (0..self.tracks.len())
                .all(|index| (0..length).all(|lead| self.error(index, origin, lead).is_finite()))
        };
        let latest = |earliest: usize, step: usize| -> Vec<usize> {
            let origins = (earliest..=now).rev().step_by(step).skip(length.div_ceil(step));
            origins.filter(is_whole).take(most.max(FEW_ORIGINS)).collect()
        };
        // A forecast has taken the pattern out, so another phase's errors can stand in.
        let may_pool =
            learning.targets.iter().all(|target| target.forecast != Forecast::None && !target.by_stage);
        let from = |earliest: usize| match latest(earliest, learning.period) {
            origins if origins.len() < FEW_ORIGINS && may_pool => latest(earliest, 1),
            origins => origins,
        };
        let settled = from(self.tracks.iter().map(Track::settled).max().unwrap_or(0));
        let origins = if settled.is_empty() { from(0) } else { settled };
        origins.into_iter().take(most).rev().collect()
    }

    /// For the next `length` stages, of which there is at least one.
    pub fn outlook(&self, length: usize) -> Result<Outlook> {
        let (origins, width) = (self.origins(length), self.tracks.len());
        if origins.is_empty() {
            refuse!(
                "the series before stage {} is too short, or has too many gaps, to give a sample of {}; plan fewer \
                 stages with `policy.lookahead` and `policy.tail`, or give longer data",
                self.revealed + 1,
                counted(length, "stage"),
            );
        }
        // A range looks as far back as the samples do.
        let oldest = if origins.len() < self.learning.most_samples() { 0 } else { origins[0] };
        let pooled: Vec<Interval> = self
            .tracks
            .iter()
            .map(|track| Interval::around(track.values[oldest..].iter().copied()))
            .collect();
        let (mut outlook, mut rows) = (Outlook::default(), vec![Vec::new(); origins.len()]);
        for (lead, index) in (0..length * width).map(|slot| (slot / width, slot % width)) {
            let (target, track) = (&self.learning.targets[index], &self.tracks[index]);
            let (limits, center) =
                (target.limits[self.revealed + lead], self.forecast(index, self.now(), lead));
            if !center.is_finite() {
                refuse!(
                    "stage {} has no forecast: its input is missing, or the series is too large",
                    self.revealed + lead + 1
                );
            }
            let floor = match limits.min {
                min if min.is_finite() || track.range.min < 0.0 => min,
                _ => limits.max.min(0.0),
            };
            let inside = |value: f64| value.max(floor).min(limits.max);
            let size = track.range.min.abs().max(track.range.max.abs());
            let scale = 10_f64.powi(DIGITS - size.log10().ceil().clamp(-100.0, 100.0) as i32);
            let sample = |&origin: &usize| match center + self.error(index, origin, lead) {
                value if target.forecast == Forecast::None => inside(value),
                value => inside((value * scale).round() / scale + 0.0),
            };
            let samples: Vec<f64> = origins.iter().map(sample).collect();
            let (range, forecast) = match target.forecast {
                Forecast::None => {
                    let period = self.learning.period;
                    let first = oldest + (self.now() + lead - oldest) % period;
                    let same_phase = track.values.iter().skip(first).step_by(period).copied();
                    let range = if target.by_stage { Interval::around(same_phase) } else { pooled[index] };
                    (
                        Interval::around([range.min, range.max].map(inside)),
                        samples.iter().sum::<f64>() / samples.len() as f64,
                    )
                }
                _ => (Interval::around(samples.iter().copied()), inside(center)),
            };
            outlook.supports.push(support_around(range, target.margin, floor, limits));
            outlook.forecasts.push(forecast);
            rows.iter_mut().zip(samples).for_each(|(row, sample)| row.push(sample));
        }
        outlook.samples = Trajectories::empty(length, width);
        rows.iter().for_each(|row| outlook.samples.push(row));
        Ok(outlook)
    }
}
