//! An interval for the total of one dependent series, from the spread among its batches.

use std::ops::Range;

use super::statistics::{Estimate, critical_value};

/// More batches would narrow the interval little, and shorter ones depend more on each other.
const MOST_BATCHES: usize = 20;
pub const FEWEST_STAGES: usize = 16;

/// Consecutive stages in batches of whole periods, so that a weekly pattern is not taken for noise.
#[derive(Debug, Clone, Copy)]
pub struct Batches {
    pub count: usize,
    stages: usize,
    period: usize,
}

impl Batches {
    /// As many as the root of `stages`, so that they grow in length too. `None` if there cannot be two.
    pub fn new(stages: usize, period: usize) -> Option<Self> {
        let count = stages.isqrt().min(MOST_BATCHES).min(stages.checked_div(period)?);
        (stages >= FEWEST_STAGES && count >= 2).then_some(Self { count, stages, period })
    }

    /// The last one takes what is left of a period.
    fn ranges(self) -> impl Iterator<Item = Range<usize>> {
        let start = move |batch: usize| match batch == self.count {
            true => self.stages,
            false => batch * (self.stages / self.period) / self.count * self.period,
        };
        (0..self.count).map(move |batch| start(batch)..start(batch + 1))
    }

    /// Gives an interval to `total`, which is the sum of `values`.
    ///
    /// If a batch of length m has a sum of variance m v, its distance from its share of the total has
    /// variance m v (1 − m / n). That gives v without bias, and the total's variance is n v.
    pub fn widen(self, total: Estimate, values: &[f64]) -> Estimate {
        let (stages, mut squares, mut weight) = (self.stages as f64, 0.0, 0.0);
        for batch in self.ranges() {
            let length = batch.len() as f64;
            squares += (values[batch].iter().sum::<f64>() - total.mean * length / stages).powi(2);
            weight += length * (1.0 - length / stages);
        }
        let standard_error = (stages * squares / weight).sqrt();
        let half = critical_value(self.count as f64) * standard_error;
        Estimate { low: total.mean - half, high: total.mean + half, standard_error, ..total }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::{Purpose, Stream};

    fn interval(values: &[f64], period: usize) -> Estimate {
        let total = Estimate::of([values.iter().sum()].into_iter());
        Batches::new(values.len(), period).unwrap().widen(total, values)
    }

    #[test]
    fn batches_are_whole_periods_and_leave_no_stage_out() {
        let lengths = |stages, period| {
            Batches::new(stages, period)
                .map(|batches| Vec::from_iter(batches.ranges().map(|range| range.len())))
        };
        assert_eq!(lengths(52, 7), Some(vec![7, 7, 7, 7, 7, 7, 10]));
        assert_eq!(lengths(30, 4), Some(vec![4, 4, 8, 4, 10]));
        assert_eq!(lengths(19_200, 48), Some(vec![960; 20]));
        assert_eq!([lengths(15, 1), lengths(23, 12)], [None, None]);
    }

    /// The sums are 4, 8, 12 and 24, of variance 224 / 3. The table has t = 3.182446 for 3 degrees.
    #[test]
    fn equal_batches_give_students_interval_for_their_sums() {
        let estimate = interval(&[[1.0; 4], [2.0; 4], [3.0; 4], [6.0; 4]].concat(), 1);
        assert!((estimate.high - 48.0 - 3.182_446 * (4.0f64 * 224.0 / 3.0).sqrt()).abs() < 1e-4);
    }

    /// An autoregression of mean 0 on top of a weekly pattern that adds up to 14.
    #[test]
    fn the_interval_holds_the_mean_of_a_dependent_series_as_often_as_it_says() {
        const PATTERN: [f64; 7] = [0.0, 1.0, 0.0, 2.0, 3.0, 9.0, -1.0];
        let (mut held, mut held_if_independent, truth) = (0, 0, 52.0 * 14.0);
        for index in 0..4_000 {
            let mut stream = Stream::new(1, Purpose::Simulation, index);
            let noise = std::iter::successors(Some(0.0), |last| Some(0.6 * last + stream.uniform() - 0.5));
            let noise: Vec<f64> = noise.skip(50).take(364).collect();
            let values: Vec<f64> = noise.iter().zip(PATTERN.iter().cycle()).map(|(a, b)| a + b).collect();
            let (batched, plain) = (interval(&values, 7), Estimate::of(noise.iter().copied()));
            held += usize::from((batched.low..batched.high).contains(&truth));
            held_if_independent += usize::from((plain.low..plain.high).contains(&0.0));
        }
        // Neighbouring batches still share a little, which costs about one point of the 95%.
        assert!((3_700..3_860).contains(&held), "{held} of 4000");
        // The mean varies (1 + 0.6) / (1 − 0.6) = 4 times as much as if the stages were independent.
        assert!((2_550..2_800).contains(&held_if_independent), "{held_if_independent} of 4000");
    }
}
