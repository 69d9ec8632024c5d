//! Summaries of a sample of costs. What a sample is too small to tell is NaN.

use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::data::quantile;

/// A mean, with its spread and its 95% interval by Student's t.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Estimate {
    pub count: usize,
    pub mean: f64,
    pub sd: f64,
    pub low: f64,
    pub high: f64,
}

impl Estimate {
    pub fn of(values: impl Iterator<Item = f64> + Clone) -> Self {
        let count = values.clone().count();
        // Summing from the first value makes the mean of equal values exact.
        let first = values.clone().next().unwrap_or(f64::NAN);
        let mean = first + values.clone().map(|value| value - first).sum::<f64>() / count as f64;
        let squares: f64 = values.map(|value| (value - mean).powi(2)).sum();
        let sd = if count > 1 { (squares / (count - 1) as f64).sqrt() } else { f64::NAN };
        let half = critical_value(count) * sd / (count as f64).sqrt();
        Self { count, mean, sd, low: mean - half, high: mean + half }
    }

    /// Of `first − second`, simulation by simulation.
    pub fn of_differences(first: &[f64], second: &[f64]) -> Self {
        Self::of(first.iter().zip(second).map(|(a, b)| a - b))
    }

    pub fn standard_error(&self) -> f64 {
        self.sd / (self.count as f64).sqrt()
    }
}

fn critical_value(count: usize) -> f64 {
    let freedom = count as f64 - 1.0;
    if freedom >= 1_000.0 {
        // Fisher's expansion is exact to 1e-9 here, where the inverse beta function loses digits.
        let z: f64 = 1.959_963_984_540_054;
        let second = (5.0 * z.powi(5) + 16.0 * z.powi(3) + 3.0 * z) / 96.0;
        return z + (z.powi(3) + z) / (4.0 * freedom) + second / freedom.powi(2);
    }
    StudentsT::new(0.0, 1.0, freedom).map_or(f64::NAN, |law| law.inverse_cdf(0.975))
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
        let size = self.0.len() as f64 / 20.0;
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
            assert!((critical_value(count) - table).abs() < 1e-4, "{count}");
        }
        let estimate = Estimate::of([1.0, 2.0, 6.0].into_iter());
        assert_eq!((estimate.mean, estimate.sd), (3.0, 7f64.sqrt()));
        assert!((estimate.high - 3.0 - 4.302_653 * (7.0f64 / 3.0).sqrt()).abs() < 1e-5);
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
