//! The samples of each decision along one run (the residual-based ball of Kannan, Bayraksan and Luedtke):
//!
//! ```text
//! sample_o(h) = ŷ(now + h | now) + y(o + h) − ŷ(o + h | o)      for earlier origins o
//! ```
//!
//! With no forecast ŷ is 0, and the samples are past windows. A learner is told each stage once it
//! is revealed, and holds nothing later, so it cannot look ahead.

use std::sync::Arc;

use super::learning::{Forecast, Learning, Past};
use super::prediction::{Prediction, support_around};
use super::rolling::RollingForecast;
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
    series: Vec<RollingForecast>,
    /// How many of the horizon's stages it has seen.
    revealed: usize,
}

impl Learner {
    /// At the horizon's start, for decisions that plan at most `leads` stages.
    pub fn new(learning: &Arc<Learning>, leads: usize) -> Self {
        let (past, leads) = (&learning.past, learning.phases.longest_span(leads));
        // Older forecasts would never be used. Twice the span leaves room for windows that a gap breaks.
        let span =
            learning.most_samples().max(FEW_ORIGINS).saturating_mul(learning.period).saturating_add(leads);
        let mut complete = (1..past.stages)
            .rev()
            .filter(|&stage| past.disturbances.iter().all(|values| !values[stage].is_nan()));
        let first_origin = complete.nth(span.saturating_mul(2)).unwrap_or(1);
        let series = |index| RollingForecast::new(learning, index, first_origin, leads);
        Self {
            learning: Arc::clone(learning),
            series: (0..learning.targets.len()).map(series).collect(),
            revealed: 0,
        }
    }

    /// The same for other stages of its run, of which it has seen the first `revealed`.
    pub fn moved(&self, learning: &Learning, revealed: usize) -> Self {
        let mut past =
            Past { disturbances: Vec::new(), inputs: learning.past.inputs.clone(), ..*learning.past };
        // Inputs that were given during the run are in no data.
        for (inputs, known) in past.inputs.iter_mut().zip(&self.learning.past.inputs) {
            inputs.iter_mut().zip(known).take(past.stages).for_each(|(input, &known)| *input = known);
        }
        let learning =
            Learning { past: Arc::new(past), recent: Some(self.learning.most_samples()), ..learning.clone() };
        Self { learning: Arc::new(learning), series: self.series.clone(), revealed }
    }

    /// Takes in the next stage's disturbances.
    pub fn observe(&mut self, disturbances: &[f64]) {
        self.series.iter_mut().zip(disturbances).for_each(|(series, &value)| series.observe(value));
        for _ in 1..self.ahead(1) {
            self.series.iter_mut().for_each(|series| series.observe(f64::NAN));
        }
        self.revealed += 1;
    }

    /// Takes in what is new among the first `revealed` stages of a run.
    pub fn follow(&mut self, history: &History, revealed: usize) {
        (self.revealed..revealed).for_each(|stage| self.observe(history.disturbances(stage)));
    }

    /// The stages of a disturbance's series, from its start, whose values are treated as outliers.
    pub fn outliers(&self, index: usize) -> &[usize] {
        &self.series[index].winsorised
    }

    /// Whether a disturbance's latest value is one of those.
    pub fn ends_with_outlier(&self, index: usize) -> bool {
        let latest = self.revealed.checked_sub(1).map(|stage| self.learning.phases.distance(0, stage));
        latest
            .is_some_and(|latest| self.outliers(index).last() == Some(&(self.learning.past.stages + latest)))
    }

    fn now(&self) -> usize {
        self.learning.past.stages + self.learning.phases.distance(0, self.revealed)
    }

    /// How far a stage to come is from now in the series, which has the closed dates too.
    fn ahead(&self, lead: usize) -> usize {
        self.learning.phases.distance(self.revealed, self.revealed + lead)
    }

    fn forecast(&self, index: usize, origin: usize, lead: usize) -> f64 {
        let lead = self.ahead(lead);
        match self.learning.targets[index].forecast {
            Forecast::None => 0.0,
            Forecast::Input(input) => {
                self.learning.past.inputs[input].get(origin + lead).copied().unwrap_or(f64::NAN)
            }
            _ => self.series[index].forecast(origin, lead),
        }
    }

    fn error(&self, index: usize, origin: usize, lead: usize) -> f64 {
        self.series[index].values[origin + self.ahead(lead)] - self.forecast(index, origin, lead)
    }

    /// By how much a disturbance's forecasts of `leads` stages were nearer than the mean of each phase so far,
    /// from each origin after the first third of its past.
    pub fn savings(&self, index: usize, leads: usize) -> Vec<f64> {
        let (series, period) = (&self.series[index], self.learning.period);
        let (mut sums, mut savings) = (vec![(0.0, 0.0); period], Vec::new());
        for origin in 0..(self.now() + 1).saturating_sub(leads) {
            let saving = |lead: usize| {
                let (value, (sum, count)) = (series.values[origin + lead], sums[(origin + lead) % period]);
                (value - sum / count).abs() - (value - series.forecast(origin, lead)).abs()
            };
            if origin >= series.settled().max(self.now() / 3) {
                savings.extend(Some((0..leads).map(saving).sum::<f64>()).filter(|saving| saving.is_finite()));
            }
            let ((sum, count), value) = (&mut sums[origin % period], series.values[origin]);
            (*sum, *count) = if value.is_nan() { (*sum, *count) } else { (*sum + value, *count + 1.0) };
        }
        savings
    }

    /// The error in a disturbance's sum over `leads` stages, from each origin that has one, the oldest first.
    pub fn total_errors(&self, index: usize, leads: usize) -> Vec<f64> {
        let (series, end) = (&self.series[index], (self.now() + 1).saturating_sub(leads));
        let total = |origin: usize| {
            (0..leads).map(|lead| series.values[origin + lead] - series.forecast(origin, lead)).sum()
        };
        (series.settled()..end).map(total).filter(|error: &f64| error.is_finite()).collect()
    }

    /// The latest origins whose next `length` errors are all known, the oldest first.
    fn origins(&self, length: usize) -> Vec<usize> {
        let (learning, now) = (&self.learning, self.now());
        let most = learning.most_samples();
        let is_complete = |&origin: &usize| {
            (0..self.series.len())
                .all(|index| (0..length).all(|lead| self.error(index, origin, lead).is_finite()))
        };
        let latest = |earliest: usize, step: usize| -> Vec<usize> {
            let origins =
                (earliest..=now).rev().step_by(step).skip((self.ahead(length - 1) + 1).div_ceil(step));
            origins.filter(is_complete).take(most.max(FEW_ORIGINS)).collect()
        };
        // A forecast has taken the pattern out, so another phase's errors can stand in.
        let may_pool =
            learning.targets.iter().all(|target| target.forecast != Forecast::None && !target.by_stage);
        let from = |earliest: usize| match latest(earliest, learning.period) {
            origins if origins.len() < FEW_ORIGINS && may_pool => latest(earliest, 1),
            origins => origins,
        };
        let settled = from(self.series.iter().map(RollingForecast::settled).max().unwrap_or(0));
        let origins = if settled.is_empty() { from(0) } else { settled };
        origins.into_iter().take(most).rev().collect()
    }

    /// For the next `length` stages, of which there is at least one.
    pub fn predict(&self, length: usize) -> Result<Prediction> {
        let (origins, width) = (self.origins(length), self.series.len());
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
            .series
            .iter()
            .map(|series| Interval::around(series.values[oldest..].iter().copied()))
            .collect();
        let (mut prediction, mut rows) = (Prediction::default(), vec![Vec::new(); origins.len()]);
        for (lead, index) in (0..length * width).map(|slot| (slot / width, slot % width)) {
            let (target, series) = (&self.learning.targets[index], &self.series[index]);
            let (limits, center) =
                (target.limits[self.revealed + lead], self.forecast(index, self.now(), lead));
            if !center.is_finite() {
                refuse!(
                    "stage {} has no forecast: its input is missing, or the series is too large",
                    self.revealed + lead + 1
                );
            }
            let floor = match limits.min {
                min if min.is_finite() || series.range.min < 0.0 => min,
                _ => limits.max.min(0.0),
            };
            let inside = |value: f64| value.max(floor).min(limits.max);
            let size = series.range.min.abs().max(series.range.max.abs());
            let scale = 10_f64.powi(DIGITS - size.log10().ceil().clamp(-100.0, 100.0) as i32);
            let sample = |&origin: &usize| match center + self.error(index, origin, lead) {
                value if target.forecast == Forecast::None => inside(value),
                value => inside((value * scale).round() / scale + 0.0),
            };
            let samples: Vec<f64> = origins.iter().map(sample).collect();
            let (range, forecast) = match target.forecast {
                Forecast::None => {
                    let period = self.learning.period;
                    let first = oldest + (self.now() + self.ahead(lead) - oldest) % period;
                    let same_phase = series.values.iter().skip(first).step_by(period).copied();
                    let range = if target.by_stage { Interval::around(same_phase) } else { pooled[index] };
                    (
                        Interval::around([range.min, range.max].map(inside)),
                        samples.iter().sum::<f64>() / samples.len() as f64,
                    )
                }
                _ => (Interval::around(samples.iter().copied()), inside(center)),
            };
            prediction.supports.push(support_around(range, target.margin, floor, limits));
            prediction.forecasts.push(forecast);
            rows.iter_mut().zip(samples).for_each(|(row, sample)| row.push(sample));
        }
        prediction.samples = Trajectories::empty(length, width);
        rows.iter().for_each(|row| prediction.samples.push(row));
        Ok(prediction)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::{Purpose, Stream};
    use crate::forecast::LearningTarget;

    const FORECASTERS: [Forecast; 3] = [Forecast::Smoothing, Forecast::Autoregressive, Forecast::Combined];

    fn learning(forecast: Forecast, values: impl IntoIterator<Item = f64>) -> Learning {
        let values: Vec<f64> = values.into_iter().collect();
        let target =
            LearningTarget { forecast, limits: vec![Interval::ALL; 9], margin: 0.1, by_stage: false };
        let past = Arc::new(Past { stages: values.len(), disturbances: vec![values], inputs: Vec::new() });
        Learning {
            period: 1,
            recent: None,
            seasons: Vec::new(),
            targets: vec![target],
            phases: <_>::default(),
            past,
        }
    }

    fn predict(learning: Learning, length: usize) -> Prediction {
        Learner::new(&Arc::new(learning), length).predict(length).unwrap()
    }

    #[track_caller]
    fn assert_continues(
        forecast: Forecast,
        truth: impl Fn(usize) -> f64,
        stages: usize,
        gaps: &[usize],
        tolerance: f64,
    ) {
        let values = (0..stages).map(|stage| if gaps.contains(&stage) { f64::NAN } else { truth(stage) });
        for (lead, value) in predict(learning(forecast, values), 5).forecasts.into_iter().enumerate() {
            let expected = truth(stages + lead);
            assert!(
                (value - expected).abs() <= tolerance,
                "{forecast:?}, lead {lead}: {value} for {expected}"
            );
        }
    }

    #[test]
    fn a_constant_a_line_and_a_season_on_a_line_are_continued_over_gaps() {
        let pattern = [4.0, -9.0, 0.0, 7.0, 1.0, -3.0];
        for (forecast, gaps) in
            FORECASTERS.into_iter().flat_map(|each| [(each, &[][..]), (each, &[61, 62, 118, 119])])
        {
            assert_continues(forecast, |_| 0.0, 120, gaps, 0.0);
            assert_continues(forecast, |_| 7.5, 120, gaps, 0.0);
            assert_continues(forecast, |stage| 5.0 + 2.0 * stage as f64, 120, gaps, 1e-6);
            assert_continues(
                forecast,
                |stage| 50.0 + 0.5 * stage as f64 + pattern[stage % 6],
                120,
                gaps,
                1e-4,
            );
        }
    }

    /// The swing is ±30% of a level near 350, so an additive season that lags behind misses by more.
    #[test]
    fn smoothing_follows_a_season_that_grows_with_the_level() {
        let share = |stage: usize| [0.7, 0.8, 1.0, 1.3, 1.2, 1.0][stage % 6];
        assert_continues(
            Forecast::Smoothing,
            |stage| (100.0 + 2.0 * stage as f64) * share(stage),
            120,
            &[],
            1.5,
        );
    }

    /// sin(ωt) obeys y(t) = 2 cos(ω) y(t−1) − y(t−2), and has no whole period at ω = 0.7.
    #[test]
    fn autoregression_recovers_a_recurrence() {
        assert_continues(
            Forecast::Autoregressive,
            |stage| 50.0 + 10.0 * (0.7 * stage as f64).sin(),
            80,
            &[],
            1e-5,
        );
    }

    /// For y(t) = 0.7 y(t−1) + noise, the best forecast from y = 3 is 3 × 0.7^h.
    #[test]
    fn a_shock_fades_at_its_true_rate() {
        let (mut stream, mut level) = (Stream::new(1, Purpose::Search, 0), 0.0);
        let mut next = |_| {
            level = 0.7 * level + 2.0 * stream.uniform() - 1.0;
            20.0 + level
        };
        let values: Vec<f64> = (0..3_000).map(&mut next).chain([21.5, 23.0]).collect();
        for forecast in FORECASTERS {
            let forecasts = predict(learning(forecast, values.clone()), 3).forecasts;
            for (value, expected) in forecasts.into_iter().zip([22.1, 21.47, 21.03]) {
                assert!((value - expected).abs() < 0.35, "{forecast:?}: {value} for {expected}");
            }
        }
    }

    #[test]
    fn the_combined_forecast_is_the_mean_of_the_other_two() {
        let mut stream = Stream::new(2, Purpose::Search, 0);
        let values = Vec::from_iter((0..90).map(|stage| f64::from(stage) + 9.0 * stream.uniform()));
        let [first, second, combined] =
            FORECASTERS.map(|own| predict(learning(own, values.clone()), 2).forecasts[1]);
        assert!((first - second).abs() > 0.01 && (combined - first.midpoint(second)).abs() < 1e-9);
    }

    /// The errors are 1, −2, 3 and −12, and the plan goes on with 10 and 5.
    #[test]
    fn samples_are_the_forecast_plus_whole_paths_of_errors_within_the_limits() {
        let mut learning = learning(Forecast::Input(0), [11.0, 18.0, 33.0, 28.0]);
        Arc::make_mut(&mut learning.past).inputs = vec![vec![10.0, 20.0, 30.0, 40.0, 10.0, 5.0]];
        learning.targets[0].limits = vec![Interval { min: 1.0, max: f64::INFINITY }; 2];
        let all = predict(learning.clone(), 2);
        assert_eq!(Vec::from_iter(all.samples.iter()), [[11.0, 3.0], [8.0, 8.0], [13.0, 1.0]]);
        assert_eq!(all.supports, [Interval { min: 1.0, max: 13.5 }, Interval { min: 1.0, max: 8.7 }]);
        let latest = predict(Learning { recent: Some(1), ..learning }, 2);
        assert_eq!(Vec::from_iter(latest.samples.iter()), [[13.0, 1.0]]);
    }

    #[test]
    fn without_a_forecast_samples_are_the_latest_windows_of_the_phase() {
        let learning =
            Learning { period: 3, recent: Some(2), ..learning(Forecast::None, (0..10).map(f64::from)) };
        let mut learner = Learner::new(&Arc::new(learning), 2);
        assert_eq!(Vec::from_iter(learner.predict(2).unwrap().samples.iter()), [[4.0, 5.0], [7.0, 8.0]]);
        [10.0, 11.0].iter().for_each(|&value| learner.observe(&[value]));
        let prediction = learner.predict(2).unwrap();
        assert_eq!(Vec::from_iter(prediction.samples.iter()), [[6.0, 7.0], [9.0, 10.0]]);
        assert_eq!(prediction.supports[0], Interval { min: 5.5, max: 11.5 });
    }
}
