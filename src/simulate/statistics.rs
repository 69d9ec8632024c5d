//! Summaries of a sample of costs. What a sample is too small to tell is NaN.

use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::data::quantile;
use crate::system::Risk;

/// A mean, with its spread and its 95% interval by Student's t.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The number of values.
    pub count: usize,
    /// Their mean.
    pub mean: f64,
    /// Their standard deviation.
    pub sd: f64,
    /// The interval's lower end.
    pub low: f64,
    /// The interval's upper end.
    pub high: f64,
    /// The standard error of the mean.
    pub standard_error: f64,
}

impl Estimate {
    pub(crate) fn of(values: impl Iterator<Item = f64> + Clone) -> Self {
        let count = values.clone().count();
        // Summing from the first value makes the mean of equal values exact.
        let first = values.clone().next().unwrap_or(f64::NAN);
        let mean = first + values.clone().map(|value| value - first).sum::<f64>() / count as f64;
        let squares: f64 = values.map(|value| (value - mean).powi(2)).sum();
        let sd = if count > 1 { (squares / (count - 1) as f64).sqrt() } else { f64::NAN };
        Self::from_spread(count, mean, sd, count as f64, sd)
    }

    fn from_spread(count: usize, mean: f64, sd: f64, independent: f64, spread: f64) -> Self {
        let half = critical_value(independent) * spread / independent.sqrt();
        Self {
            count,
            mean,
            sd,
            low: mean - half,
            high: mean + half,
            standard_error: spread / independent.sqrt(),
        }
    }

    /// Of `first − second`, simulation by simulation.
    pub(crate) fn of_differences(first: &[f64], second: &[f64]) -> Self {
        Self::of(first.iter().zip(second).map(|(a, b)| a - b))
    }

    /// For values from windows of which each shares rows with the next `overlap`.
    ///
    /// Every (overlap + 1)-th window is separate, so the mean is an average of overlap + 1 means of
    /// n / (overlap + 1) independent values, and varies no more than one of those.
    pub(crate) fn overlapping(self, overlap: usize) -> Self {
        if overlap == 0 {
            return self;
        }
        let count = self.count as f64;
        let independent = Some(count / (overlap + 1) as f64).filter(|&size| size >= 2.0).unwrap_or(f64::NAN);
        // The sample variance misses the variance of the mean, which is now a larger part of it.
        let spread = self.sd * ((1.0 - 1.0 / count) / (1.0 - 1.0 / independent)).sqrt();
        Self::from_spread(self.count, self.mean, self.sd, independent, spread)
    }
}

pub(super) fn critical_value(count: f64) -> f64 {
    let freedom = count - 1.0;
    if freedom >= 1_000.0 {
        // Fisher's expansion is exact to nine digits here, where the inverse beta function loses digits.
        let z: f64 = 1.959_963_984_540_054;
        let second = (5.0 * z.powi(5) + 16.0 * z.powi(3) + 3.0 * z) / 96.0;
        return z + (z.powi(3) + z) / (4.0 * freedom) + second / freedom.powi(2);
    }
    StudentsT::new(0.0, 1.0, freedom).map_or(f64::NAN, |distribution| distribution.inverse_cdf(0.975))
}

/// A sample in rising order.
#[derive(Debug, Clone)]
pub struct Sorted(Vec<f64>);

impl Sorted {
    pub fn new(values: impl IntoIterator<Item = f64>) -> Self {
        let mut values: Vec<f64> = values.into_iter().collect();
        values.sort_unstable_by(f64::total_cmp);
        Self(values)
    }

    pub fn values(&self) -> &[f64] {
        &self.0
    }

    pub fn quantile(&self, level: f64) -> f64 {
        quantile(&self.0, level)
    }

    /// The mean of the worst 5%, of which the last value may count in part.
    pub fn tail_mean(&self) -> f64 {
        self.mean_of_worst(self.0.len() as f64 / 20.0)
    }

    pub fn risk(&self, risk: Risk) -> f64 {
        let count = self.0.len() as f64;
        risk.blend(self.mean_of_worst(count), self.mean_of_worst(count * risk.tail_share()))
    }

    fn mean_of_worst(&self, size: f64) -> f64 {
        let worst = self.quantile(1.0);
        let parts = self.0.iter().rev().enumerate();
        worst
            + parts.map(|(rank, value)| (size - rank as f64).clamp(0.0, 1.0) * (value - worst)).sum::<f64>()
                / size
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_interval_uses_the_tabulated_t_values() {
        for (count, table) in [(2, 12.7062), (10, 2.2622), (100, 1.9842), (1001, 1.9623), (1_000_000, 1.96)] {
            assert!((critical_value(f64::from(count)) - table).abs() < 1e-4, "{count}");
        }
        let estimate = Estimate::of([1.0, 2.0, 6.0].into_iter());
        assert_eq!((estimate.mean, estimate.sd), (3.0, 7f64.sqrt()));
        assert!((estimate.high - 3.0 - 4.302_653 * (7.0f64 / 3.0).sqrt()).abs() < 1e-5);
    }

    /// Sums of 7 independent uniform numbers, whose mean is 3.5, from windows one row apart.
    #[test]
    fn an_interval_from_overlapping_windows_holds_the_mean_as_often_as_it_says() {
        let holds = |&index: &usize| {
            let mut stream = crate::data::Stream::new(1, crate::data::Purpose::Simulation, index);
            let rows: Vec<f64> = (0..70).map(|_| stream.uniform()).collect();
            let estimate = Estimate::of(rows.windows(7).map(|window| window.iter().sum())).overlapping(6);
            (estimate.low..estimate.high).contains(&3.5)
        };
        let held = (0..2_000).filter(holds).count();
        assert!((1_880..1_960).contains(&held), "{held} of 2000");
        assert!(Estimate::of([1.0, 2.0, 3.0].into_iter()).overlapping(2).low.is_nan());
    }

    #[test]
    fn one_value_has_no_spread() {
        let estimate = Estimate::of([4.0].into_iter());
        assert!(estimate.mean == 4.0 && estimate.sd.is_nan() && estimate.low.is_nan());
    }

    #[test]
    fn quantiles_interpolate_and_the_tail_takes_a_part_of_a_value() {
        let sorted = Sorted::new((1..=30).rev().map(f64::from));
        assert!((sorted.quantile(0.05) - 2.45).abs() < 1e-12);
        assert_eq!(sorted.quantile(0.5), 15.5);
        assert!((sorted.tail_mean() - (30.0 + 0.5 * 29.0) / 1.5).abs() < 1e-12);
    }
}
