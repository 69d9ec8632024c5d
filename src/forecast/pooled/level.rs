//! An item's level, by exponential smoothing of its values over their seasonal factors.

use statrs::distribution::{ContinuousCDF, Normal};

/// The smoothing parameters that are tried.
pub const SMOOTHING: [f64; 8] = [0.005, 0.015, 0.04, 0.08, 0.14, 0.22, 0.35, 0.6];
/// That of the dispersion, which needs more values than a mean does.
const DISPERSION_SMOOTHING: f64 = 0.03;
/// The short-run level forgets this many times as fast.
const SHORT_RUN: f64 = 3.0;

/// A ratio of discounted sums. It needs no starting value, and a stage with a small factor counts little.
#[derive(Debug, Clone, Copy, Default)]
struct Discounted {
    sum: f64,
    weight: f64,
}

impl Discounted {
    fn add(&mut self, value: f64, weight: f64, smoothing: f64) {
        self.sum = (1.0 - smoothing) * self.sum + value;
        self.weight = (1.0 - smoothing) * self.weight + weight;
    }

    fn ratio(self) -> Option<f64> {
        (self.weight > 0.0).then(|| self.sum / self.weight)
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Level {
    smoothing: f64,
    long_run: Discounted,
    short_run: Discounted,
    /// Squared errors over values.
    dispersion: Discounted,
    pub observations: usize,
}

impl Level {
    pub fn new(smoothing: f64) -> Self {
        Self { smoothing, ..Self::default() }
    }

    /// `None` before the first value.
    pub fn mean(&self) -> Option<f64> {
        self.long_run.ratio()
    }

    pub fn short_run_mean(&self) -> Option<f64> {
        self.short_run.ratio()
    }

    /// The variance over the mean, which is 1 for Poisson counts.
    pub fn dispersion(&self) -> Option<f64> {
        self.dispersion.ratio()
    }

    /// A NaN is passed over.
    pub fn add(&mut self, value: f64, factor: f64) {
        if value.is_nan() {
            return;
        }
        if let Some(forecast) = self.mean().map(|mean| mean * factor) {
            self.dispersion.add((value - forecast).powi(2), value.midpoint(forecast), DISPERSION_SMOOTHING);
        }
        self.long_run.add(value, factor, self.smoothing);
        self.short_run.add(value, factor, 1.0 - (1.0 - self.smoothing).powf(SHORT_RUN));
        self.observations += 1;
    }

    /// The demand at a `share` of its distribution, given that it was at least `sold`. The square root of
    /// demand is taken to be normal, as it nearly is for counts. `unit` is the least that is ever sold.
    pub fn demand_above(&self, sold: f64, factor: f64, unit: f64, share: f64) -> f64 {
        let (Some(mean), Some(dispersion)) = (self.mean(), self.dispersion().filter(|&ratio| ratio > 0.0))
        else {
            return sold;
        };
        let (normal, spread) = (Normal::standard(), dispersion.sqrt() / 2.0);
        let centre = (mean * factor - spread * spread).max(0.0).sqrt();
        let above = normal.sf(((sold - unit / 2.0).max(0.0).sqrt() - centre) / spread);
        let root = centre - spread * normal.inverse_cdf((above * (1.0 - share)).clamp(0.0, 1.0));
        if root.is_finite() { sold.max(root.max(0.0).powi(2)) } else { sold }
    }
}

/// For each of [`SMOOTHING`], the sum of squared errors in the total of the next `leads` values.
pub fn squared_errors(values: &[f64], factors: &[f64], leads: usize) -> [f64; SMOOTHING.len()] {
    let (mut levels, mut errors) = ([Discounted::default(); SMOOTHING.len()], [0.0; SMOOTHING.len()]);
    for (stage, (&value, &factor)) in
        values.iter().zip(factors).enumerate().filter(|(_, pair)| !pair.0.is_nan())
    {
        if let Some(ahead) = values.get(stage..stage + leads).filter(|_| levels[0].weight > 0.0) {
            let (total, exposure): (f64, f64) = (ahead.iter().sum(), factors[stage..][..leads].iter().sum());
            for (level, error) in levels.iter().zip(&mut errors).filter(|_| !total.is_nan()) {
                *error += (total - exposure * level.sum / level.weight).powi(2);
            }
        }
        levels.iter_mut().zip(SMOOTHING).for_each(|(level, smoothing)| level.add(value, factor, smoothing));
    }
    errors
}
