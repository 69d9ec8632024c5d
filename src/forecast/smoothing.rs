//! Exponential smoothing (Holt and Winters), with Taylor's correction for correlated errors:
//!
//! ```text
//! ŷ(t+h) = (level + (φ + … + φ^h) slope) ⊕ season(t+h) + ρ^h e(t)      ⊕ is + or ×
//! ```
//!
//! A grid of such filters runs side by side, and each forecast is that of the one whose one-step
//! forecasts have been best so far. So nothing is fitted to a value before it has been forecast.

use std::ops::Range;

/// The smoothing parameters of the level (α), and below of the slope and the season.
const LEVEL_SMOOTHING: [f64; 7] = [0.02, 0.05, 0.1, 0.2, 0.35, 0.6, 1.0];
/// φ: no trend, a damped one and a lasting one.
const DAMPINGS: [f64; 3] = [0.0, 0.9, 1.0];
/// As a share of the level's.
const SLOPE_SMOOTHING: f64 = 0.05;
const SEASON_SMOOTHING: [f64; 2] = [0.05, 0.25];
const MOST_CORRELATION: f64 = 0.95;
/// ρ is shrunk as if this many uncorrelated errors had been seen too.
const PRIOR_ERRORS: f64 = 10.0;

#[derive(Debug, Clone)]
struct Season {
    /// By phase. They are neutral until a whole season has been seen.
    indices: Vec<f64>,
    smoothing: f64,
    multiplies: bool,
}

impl Season {
    fn neutral(&self) -> f64 {
        f64::from(self.multiplies)
    }
}

#[derive(Debug, Clone, Default)]
struct Filter {
    smoothing: f64,
    damping: f64,
    season: Option<Season>,
    level: f64,
    slope: f64,
    /// The last error before the correction, and the sums that give ρ.
    residual: f64,
    products: f64,
    squares: f64,
    correlation: f64,
    /// The discounted sum of squared one-step errors. Infinite once the filter does not apply.
    score: f64,
}

impl Filter {
    fn with_season(&self, trend: f64, stage: usize) -> f64 {
        match &self.season {
            None => trend,
            Some(Season { indices, multiplies: true, .. }) => trend * indices[stage % indices.len()],
            Some(Season { indices, .. }) => trend + indices[stage % indices.len()],
        }
    }

    /// Takes in the last of `values`, of which `count` are not gaps.
    fn observe(&mut self, values: &[f64], count: f64, discount: f64) {
        let stage = values.len() - 1;
        self.slope *= self.damping;
        self.level += self.slope;
        if values[stage].is_nan() {
            self.residual *= self.correlation;
        } else {
            self.correct(values[stage], stage, count, discount);
        }
        if self
            .season
            .as_ref()
            .is_some_and(|season| [1, 2].map(|cycles| cycles * season.indices.len()).contains(&values.len()))
        {
            self.decompose(values);
        }
    }

    fn correct(&mut self, value: f64, stage: usize, count: f64, discount: f64) {
        let mut error = value - self.with_season(self.level, stage);
        self.score = discount * self.score + (error - self.correlation * self.residual).powi(2);
        self.products = discount * self.products + error * self.residual;
        self.squares = discount * self.squares + error * error;
        self.residual = error;
        if self.squares > 0.0 {
            let correlation = self.products / self.squares * count / (count + PRIOR_ERRORS);
            self.correlation = correlation.clamp(0.0, MOST_CORRELATION);
        }
        // At first the smoothing parameters are those of least squares, so that no starting value lingers.
        let pairs = count * (count + 1.0);
        let (level_smoothing, slope_smoothing) = match self.damping > 0.0 {
            true => (
                self.smoothing.max((4.0 * count - 2.0) / pairs),
                (SLOPE_SMOOTHING * self.smoothing).max(6.0 / pairs),
            ),
            false => (self.smoothing.max(1.0 / count), 0.0),
        };
        if let Some(Season { indices, smoothing, multiplies }) = &mut self.season {
            let (cycles, phase) = (stage / indices.len(), stage % indices.len());
            let smoothing = if cycles == 0 {
                0.0
            } else {
                smoothing.max(1.0 / (cycles + 1) as f64) * (1.0 - level_smoothing)
            };
            let index = indices[phase];
            if !*multiplies {
                indices[phase] += smoothing * error;
            } else if value > 0.0 && self.level > 0.0 && index > 0.0 {
                indices[phase] += smoothing * error / self.level;
                error /= index;
            } else {
                self.score = f64::INFINITY;
            }
        }
        self.level += level_smoothing * error;
        self.slope += slope_smoothing * error;
    }

    /// Starts afresh from one or two whole seasons: a line through their means, and each phase's
    /// mean departure from it.
    fn decompose(&mut self, values: &[f64]) {
        let Some(season) = &mut self.season else { return };
        let length = season.indices.len();
        let means: Vec<f64> = values.chunks(length).map(|cycle| mean(cycle.iter().copied())).collect();
        let (first, last) = (means[0], means[means.len() - 1]);
        if last.is_nan() {
            return;
        }
        let slope = if self.damping > 0.0 { (last - first) / length as f64 } else { 0.0 };
        let line =
            |stage: usize| first.midpoint(last) + slope * (stage as f64 - (values.len() - 1) as f64 / 2.0);
        for phase in 0..length {
            let departure = |stage: usize| {
                if season.multiplies { values[stage] / line(stage) } else { values[stage] - line(stage) }
            };
            let index = mean((phase..values.len()).step_by(length).map(departure));
            season.indices[phase] = if index.is_finite() { index } else { season.neutral() };
        }
        (self.level, self.slope) = (line(values.len() - 1), slope);
        (self.residual, self.products, self.squares, self.correlation) = (0.0, 0.0, 0.0, 0.0);
    }
}

/// Of the values that are not gaps. NaN if all are.
fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values
        .filter(|value| !value.is_nan())
        .fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

#[derive(Debug, Clone)]
pub(super) struct Smoothing {
    /// The simplest first, since the first of equals is chosen.
    filters: Vec<Filter>,
    count: f64,
}

impl Smoothing {
    pub fn new(seasons: &[usize]) -> Self {
        let mut patterns = vec![None];
        for (&length, multiplies) in seasons.iter().flat_map(|length| [(length, false), (length, true)]) {
            let indices = vec![f64::from(multiplies); length];
            patterns.extend(
                SEASON_SMOOTHING
                    .map(|smoothing| Some(Season { indices: indices.clone(), smoothing, multiplies })),
            );
        }
        let mut filters = Vec::new();
        for (season, damping) in patterns.iter().flat_map(|season| DAMPINGS.map(|damping| (season, damping)))
        {
            filters.extend(LEVEL_SMOOTHING.map(|smoothing| Filter {
                smoothing,
                damping,
                season: season.clone(),
                ..Filter::default()
            }));
        }
        Self { filters, count: 0.0 }
    }

    /// Takes in the last of `values`. The first is never a gap. Earlier errors keep the weight `discount`.
    pub fn observe(&mut self, values: &[f64], discount: f64) {
        self.count += f64::from(!values[values.len() - 1].is_nan());
        if let [first] = *values {
            return self.filters.iter_mut().for_each(|filter| filter.level = first);
        }
        self.filters.iter_mut().for_each(|filter| filter.observe(values, self.count, discount));
        // The first filter has no season, and always applies.
        let mut is_first = true;
        self.filters.retain(|filter| std::mem::take(&mut is_first) || filter.score.is_finite());
    }

    /// Moves the level, so that the forecasts of these stages move by `size` on average.
    pub fn shift(&mut self, stages: Range<usize>, size: f64) {
        for filter in &mut self.filters {
            let multiplies = filter.season.as_ref().is_some_and(|season| season.multiplies);
            filter.level += if multiplies {
                size / mean(stages.clone().map(|stage| filter.with_season(1.0, stage)))
            } else {
                size
            };
        }
    }

    fn best(&self) -> &Filter {
        self.filters
            .iter()
            .fold(&self.filters[0], |best, filter| if filter.score < best.score { filter } else { best })
    }

    /// The length of the season in use, or 1.
    pub fn season(&self) -> usize {
        self.best().season.as_ref().map_or(1, |season| season.indices.len())
    }

    /// For the `leads` stages after the first `stages`, which are those observed.
    pub fn forecast(&self, stages: usize, leads: usize) -> Vec<f64> {
        let filter = self.best();
        let (mut level, mut slope, mut residual) = (filter.level, filter.slope, filter.residual);
        let next = |stage: usize| {
            slope *= filter.damping;
            level += slope;
            residual *= filter.correlation;
            filter.with_season(level, stage) + residual
        };
        (stages..stages + leads).map(next).collect()
    }
}
