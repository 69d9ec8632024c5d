//! Which of a series' values are outliers.
//!
//! Each value is judged by its one-step forecast error, against a quantile of the latest errors' sizes.
//! That scale is robust, and unlike the median absolute deviation it allows for skewed and intermittent
//! series. The errors of outliers count towards it, so what happens often stops being an outlier.

use crate::data::quantile;
use crate::tolerance;

/// An outlier's error is this many times the size that one in `ONE_IN` of the latest errors reach. For
/// normal errors that is 6.6 standard deviations.
const OUTLYING: f64 = 4.0;
const ONE_IN: usize = 10;
/// The latest errors are this many, or those of the longest season. With too few, nothing is an outlier.
const LATEST_ERRORS: usize = 100;
const FEWEST_ERRORS: usize = 9;
/// The first values have few errors before them, so their distances from their median stand in.
const OPENING_VALUES: usize = 20;
/// What has happened this often is no accident: outliers in a row, outliers of one size, or level shifts.
pub(super) const REPEATS: usize = 3;
/// An error repeats one that is up to this many times as large.
const SIMILAR: f64 = 3.0;
/// A value is compared with this many of the same phase.
const NEAREST_SEASONS: usize = 4;
/// For this many stages after a level shift, the forecaster may overshoot or the level may return.
const UNSETTLED_STAGES: usize = 10;

#[derive(Debug, Clone)]
pub(super) struct OutlierTest {
    seasons: Vec<usize>,
    /// How many stages back a repeat counts.
    memory: usize,
    /// As observed. In the training data they run ahead of the errors.
    values: Vec<f64>,
    /// By stage. NaN is a gap.
    errors: Vec<f64>,
    opening_median: f64,
    /// The stage after the opening values.
    opening_end: usize,
    /// Each level shift's stage and size.
    shifts: Vec<(usize, f64)>,
}

impl OutlierTest {
    pub fn new(training: &[f64], seasons: Vec<usize>, memory: usize) -> Self {
        let known = training.iter().copied().enumerate().filter(|(_, value)| !value.is_nan());
        let (stages, mut opening): (Vec<usize>, Vec<f64>) = known.take(OPENING_VALUES).unzip();
        opening.sort_by(f64::total_cmp);
        Self {
            seasons,
            memory,
            values: training.to_vec(),
            errors: Vec::new(),
            opening_median: quantile(&opening, 0.5),
            opening_end: stages.last().map_or(0, |last| last + 1),
            shifts: Vec::new(),
        }
    }

    /// Takes in the value of a stage, in place of any from that stage on. `forecast` is NaN at first.
    pub fn record(&mut self, stage: usize, value: f64, forecast: f64) {
        self.values.extend((stage == self.values.len()).then_some(value));
        self.errors.truncate(stage);
        self.errors.push(value - if forecast.is_nan() { self.opening_median } else { forecast });
    }

    pub fn record_shift(&mut self, stage: usize, size: f64) {
        self.shifts.retain(|&(earlier, _)| earlier + self.memory > stage);
        self.shifts.push((stage, size.abs()));
    }

    pub fn value(&self, stage: usize) -> f64 {
        self.values[stage]
    }

    pub fn error(&self, stage: usize) -> f64 {
        self.errors[stage]
    }

    /// The errors of all other stages, the latest first.
    fn other_errors(&self, stage: usize) -> impl Iterator<Item = f64> + Clone {
        let opening = self.values.get(self.errors.len()..self.opening_end).unwrap_or_default();
        let errors = self.errors[..stage].iter().chain(&self.errors[stage + 1..]).copied();
        errors
            .chain(opening.iter().map(|value| value - self.opening_median))
            .rev()
            .filter(|error| !error.is_nan())
    }

    /// Whether the latest stage's value is far from its forecast, with no season or shift to explain it.
    pub fn is_outlier(&self, stage: usize) -> bool {
        let size = self.errors[stage].abs();
        let window = LATEST_ERRORS.max(self.seasons.last().copied().unwrap_or(0));
        let latest = self.other_errors(stage).take(window);
        let is_reached_by = |count: usize| {
            latest
                .clone()
                .filter(|error| OUTLYING * error.abs() >= size)
                .nth(count.max(REPEATS - 1) - 1)
                .is_some()
        };
        size > tolerance::FORECAST_ROUNDING * self.values[stage].abs()
            && !is_reached_by(window / ONE_IN)
            && Some(latest.clone().count())
                .is_some_and(|count| count >= FEWEST_ERRORS && !is_reached_by(count / ONE_IN))
            && !self.seasons.iter().any(|&season| self.is_seasonal(stage, season))
            && !self.is_like_shifts(stage)
    }

    /// Whether half of the latest values of the same phase are closer to this one than to its forecast.
    /// In the first season of the training data, those that follow stand in.
    fn is_seasonal(&self, stage: usize, season: usize) -> bool {
        let (value, forecast) = (self.values[stage], self.values[stage] - self.errors[stage]);
        let other = |cycle: usize| match stage < season {
            true => self.values.get(stage + cycle * season),
            false => self.values.get(stage.checked_sub(cycle * season)?),
        };
        let others = (1..=NEAREST_SEASONS).filter_map(other).filter(|other| !other.is_nan());
        let closer = others.clone().filter(|&other| (other - value).abs() < (other - forecast).abs()).count();
        closer > 0 && 2 * closer >= others.count()
    }

    /// Whether the level has just shifted by about as much, or often does.
    fn is_like_shifts(&self, stage: usize) -> bool {
        let similar = self.shifts.iter().filter(|&&(_, size)| SIMILAR * size >= self.errors[stage].abs());
        let ages = similar.map(|&(earlier, _)| stage - earlier).filter(|&age| age < self.memory);
        ages.clone().any(|age| age <= UNSETTLED_STAGES) || ages.count() + 1 >= REPEATS
    }

    /// An outlier's value with its error cut back to the largest ordinary one on its side. `None` if
    /// errors like it repeat, and so are part of the distribution.
    pub fn winsorised(&self, stage: usize) -> Option<f64> {
        let (error, side) = (self.errors[stage], self.errors[stage].signum());
        let others = self.other_errors(stage).take(self.memory).map(|other| side * other);
        let is_similar = |other: &f64| SIMILAR * other >= error.abs();
        others.clone().filter(is_similar).nth(REPEATS - 2).is_none().then(|| {
            let mut sizes: Vec<f64> = others.collect();
            sizes.sort_by(|a, b| b.total_cmp(a));
            self.values[stage] - error + side * sizes.get(REPEATS - 2).map_or(0.0, |size| size.max(0.0))
        })
    }
}

/// Makes gaps of the changes from stage to stage that outliers cause, if those are too few to repeat.
pub(super) fn drop_outlying_changes(changes: &mut [f64]) {
    let mut sizes: Vec<f64> =
        changes.iter().map(|change| change.abs()).filter(|size| !size.is_nan()).collect();
    if sizes.len() >= OPENING_VALUES {
        // An outlier makes two changes.
        let ordinary = *sizes.select_nth_unstable_by(2 * (REPEATS - 1), |a, b| b.total_cmp(a)).1;
        changes
            .iter_mut()
            .filter(|change| change.abs() > SIMILAR * ordinary)
            .for_each(|change| *change = f64::NAN);
    }
}
