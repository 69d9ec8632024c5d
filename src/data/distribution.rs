//! Probability distributions, truncated to a support and drawn through their quantiles.
//!
//! Quantiles, unlike rejection, take one uniform number a value and work far out in a tail.

use statrs::distribution::{ContinuousCDF, Normal};

use crate::error::{Result, refuse};
use crate::system::Interval;
use crate::text::number;
use crate::tolerance;

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Shape {
    Normal { mean: f64, sd: f64 },
    LogNormal { mean: f64, sd: f64 },
    Uniform,
    Triangular { mode: f64 },
    Poisson { mean: f64 },
    Discrete { values: Vec<f64>, weights: Vec<f64> },
}

/// The distribution of one disturbance at one stage, before it is truncated to the support.
#[derive(Debug, Clone, PartialEq)]
pub struct Law(pub(crate) Shape);

impl Law {
    /// The normal distribution.
    pub fn normal(mean: f64, sd: f64) -> Self {
        Self(Shape::Normal { mean, sd })
    }

    /// The log-normal distribution. `mean` and `sd` are those of the variable, not of its logarithm.
    pub fn lognormal(mean: f64, sd: f64) -> Self {
        Self(Shape::LogNormal { mean, sd })
    }

    /// The uniform distribution on the support.
    pub fn uniform() -> Self {
        Self(Shape::Uniform)
    }

    /// The triangular distribution on the support.
    pub fn triangular(mode: f64) -> Self {
        Self(Shape::Triangular { mode })
    }

    /// The Poisson distribution.
    pub fn poisson(mean: f64) -> Self {
        Self(Shape::Poisson { mean })
    }

    /// Values with their weights, which need not sum to 1.
    pub fn discrete(outcomes: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let (values, weights) = outcomes.into_iter().unzip();
        Self(Shape::Discrete { values, weights })
    }
}

#[derive(Debug, Clone, PartialEq)]
enum Form {
    /// `location + scale * z`, where the standard normal z has its probability within `levels`.
    Normal {
        location: f64,
        scale: f64,
        levels: Interval,
        logarithmic: bool,
    },
    Uniform,
    Triangular {
        mode: f64,
    },
    /// Rising values, with their cumulative probabilities.
    Table(Vec<(f64, f64)>),
}

/// A distribution conditioned on lying in a support.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Truncated {
    form: Form,
    support: Interval,
    /// The probability of the support before truncation.
    pub mass: f64,
}

const LARGEST_POISSON_MEAN: f64 = 1e7;

impl Truncated {
    pub fn new(distribution: &Law, support: Interval) -> Result<Self> {
        check(&distribution.0, support)?;
        let (form, mass) = match distribution.0 {
            _ if support.width() == 0.0 => (Form::Uniform, 1.0),
            Shape::Normal { mean, sd } | Shape::LogNormal { mean, sd } if sd == 0.0 => {
                table([(mean, 1.0)], support)
            }
            Shape::Normal { mean, sd } => normal(mean, sd, support, false),
            Shape::LogNormal { mean, sd } => {
                let variance = (sd / mean).powi(2).ln_1p();
                let logarithms = Interval { min: support.min.max(0.0).ln(), max: support.max.max(0.0).ln() };
                normal(mean.ln() - variance / 2.0, variance.sqrt(), logarithms, true)
            }
            Shape::Uniform => (Form::Uniform, 1.0),
            Shape::Triangular { mode } => (Form::Triangular { mode }, 1.0),
            Shape::Poisson { mean } => table(poisson(mean), support),
            Shape::Discrete { ref values, ref weights } => {
                table(values.iter().copied().zip(weights.iter().copied()), support)
            }
        };
        if mass.is_nan() || mass < tolerance::LEAST_PROBABILITY {
            let (min, max) = (number(support.min), number(support.max));
            refuse!("the distribution has no probability on the support, {min} to {max}");
        }
        Ok(Self { form, support, mass })
    }

    /// The value with probability `level` below it, for a level strictly between 0 and 1.
    pub fn quantile(&self, level: f64) -> f64 {
        let Interval { min, max } = self.support;
        let value = match self.form {
            Form::Normal { location, scale, levels, logarithmic } => {
                let level = if scale < 0.0 { 1.0 - level } else { level };
                let level = (levels.min + level * levels.width())
                    .clamp(tolerance::NORMAL_LEVELS.start, tolerance::NORMAL_LEVELS.end);
                let value = location + scale * Normal::standard().inverse_cdf(level);
                if logarithmic { value.exp() } else { value }
            }
            Form::Uniform => min + level * (max - min),
            Form::Triangular { mode } if level * (max - min) < mode - min => {
                min + (level * (max - min) * (mode - min)).sqrt()
            }
            Form::Triangular { mode } => max - ((1.0 - level) * (max - min) * (max - mode)).sqrt(),
            Form::Table(ref rows) => rows[rows.partition_point(|row| row.1 < level).min(rows.len() - 1)].0,
        };
        // Only rounding can take it outside.
        value.clamp(min, max)
    }

    /// The values and probabilities of a distribution that has finitely many.
    pub fn outcomes(&self) -> Option<Vec<(f64, f64)>> {
        if self.support.width() == 0.0 {
            return Some(vec![(self.support.min, 1.0)]);
        }
        let Form::Table(rows) = &self.form else {
            return None;
        };
        let before = std::iter::once(0.0).chain(rows.iter().map(|row| row.1));
        Some((rows.iter().zip(before).map(|(row, before)| (row.0, row.1 - before))).collect())
    }
}

fn check(shape: &Shape, support: Interval) -> Result<()> {
    match *shape {
        Shape::Normal { mean, sd } | Shape::LogNormal { mean, sd }
            if !(mean.is_finite() && sd.is_finite() && sd >= 0.0) =>
        {
            refuse!("`mean` must be finite and `sd` at least 0, not {mean} and {sd}")
        }
        Shape::LogNormal { mean, .. } if mean <= 0.0 => {
            refuse!("the `mean` of a lognormal distribution must be above 0, not {mean}")
        }
        Shape::Uniform | Shape::Triangular { .. } if !support.width().is_finite() => {
            refuse!("this distribution needs the disturbance's `min` and `max`")
        }
        Shape::Triangular { mode } if support.width() > 0.0 && !support.holds(mode) => {
            let (min, max) = (number(support.min), number(support.max));
            refuse!("the `mode`, {mode}, is outside the support, {min} to {max}")
        }
        Shape::Poisson { mean } if !(0.0..=LARGEST_POISSON_MEAN).contains(&mean) => {
            refuse!(
                "the `mean` of a poisson distribution must be from 0 to {LARGEST_POISSON_MEAN}, not {mean}"
            )
        }
        Shape::Discrete { ref values, ref weights } => {
            if values.len() != weights.len() {
                refuse!("there are {} `values` but {} `weights`", values.len(), weights.len());
            }
            if !values.iter().all(|value| value.is_finite()) {
                refuse!("the `values` must be finite");
            }
            let total: f64 = weights.iter().sum();
            if !(weights.iter().all(|&weight| weight >= 0.0) && total > 0.0 && total.is_finite()) {
                refuse!("the `weights` must be at least 0, with a finite sum above 0");
            }
            Ok(())
        }
        _ => Ok(()),
    }
}

fn normal(location: f64, sd: f64, range: Interval, logarithmic: bool) -> (Form, f64) {
    // Probabilities near 1 lose their digits, so an upper tail is drawn as a mirrored lower one.
    let scale = if range.min > location { -sd } else { sd };
    let level = |value: f64| Normal::standard().cdf((value - location) / scale);
    let levels = Interval::around([level(range.min), level(range.max)]);
    let form = Form::Normal { location, scale, levels, logarithmic };
    (form, levels.width())
}

/// The Poisson weights, relative to the mode's, as far out as they are above zero in floating point.
fn poisson(mean: f64) -> Vec<(f64, f64)> {
    let mode = (mean.floor(), 1.0);
    let up = std::iter::successors(Some(mode), |&(count, weight): &(f64, f64)| {
        (weight > tolerance::LEAST_PROBABILITY).then(|| (count + 1.0, weight * mean / (count + 1.0)))
    });
    let down = std::iter::successors(Some(mode), |&(count, weight): &(f64, f64)| {
        (count > 0.0 && weight > tolerance::LEAST_PROBABILITY).then(|| (count - 1.0, weight * count / mean))
    });
    up.chain(down.skip(1)).collect()
}

fn table(outcomes: impl IntoIterator<Item = (f64, f64)>, support: Interval) -> (Form, f64) {
    let mut rows: Vec<(f64, f64)> = outcomes.into_iter().collect();
    let total: f64 = rows.iter().map(|row| row.1).sum();
    rows.retain(|&(value, weight)| weight > 0.0 && support.holds(value));
    let kept: f64 = rows.iter().map(|row| row.1).sum();
    rows.retain(|row| row.1 > tolerance::UNDRAWN_SHARE * kept);
    rows.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut cumulative = 0.0;
    for row in &mut rows {
        cumulative += row.1 / kept;
        row.1 = cumulative;
    }
    (Form::Table(rows), kept / total)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn moments(distribution: Law, min: f64, max: f64) -> (f64, f64) {
        let distribution = Truncated::new(&distribution, Interval { min, max }).unwrap();
        let count = 200_000;
        let levels = (0..count).map(|index| (index as f64 + 0.5) / count as f64);
        let values: Vec<f64> = levels.map(|level| distribution.quantile(level)).collect();
        assert!(values.is_sorted() && min <= values[0] && values[count - 1] <= max);
        let mean = values.iter().sum::<f64>() / count as f64;
        let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>();
        (mean, (variance / count as f64).sqrt())
    }

    #[test]
    fn distributions_have_their_textbook_moments() {
        let pi = std::f64::consts::PI;
        let half_normal = ((2.0 / pi).sqrt(), (1.0 - 2.0 / pi).sqrt());
        let outcomes = [(3.0, 1.0), (1.0, 3.0), (50.0, 9.0)];
        let cases = [
            (Law::normal(50.0, 2.0), 0.0, 100.0, (50.0, 2.0)),
            (Law::normal(0.0, 1.0), 0.0, 100.0, half_normal),
            (Law::normal(7.0, 0.0), 0.0, 100.0, (7.0, 0.0)),
            (Law::lognormal(10.0, 3.0), -5.0, 1e4, (10.0, 3.0)),
            (Law::uniform(), 2.0, 8.0, (5.0, 3f64.sqrt())),
            (Law::triangular(3.0), 0.0, 6.0, (3.0, 1.5f64.sqrt())),
            (Law::triangular(0.0), 0.0, 6.0, (2.0, 2f64.sqrt())),
            (Law::poisson(9.0), 0.0, 100.0, (9.0, 3.0)),
            (Law::poisson(3.0), 0.0, 1.0, (0.75, 0.1875f64.sqrt())),
            (Law::discrete(outcomes), 0.0, 10.0, (1.5, 0.75f64.sqrt())),
        ];
        for (distribution, min, max, expected) in cases {
            let (mean, sd) = moments(distribution.clone(), min, max);
            assert!((mean - expected.0).abs() < 2e-3, "{distribution:?}: mean {mean}");
            assert!((sd - expected.1).abs() < 2e-3, "{distribution:?}: sd {sd}");
        }
    }

    #[test]
    fn far_tails_follow_the_mills_ratio() {
        // E[Z | Z > a] = a + 1/a - 2/a³ + …
        let expected = 20.0 + 1.0 / 20.0 - 2.0 / 8000.0;
        assert!((moments(Law::normal(0.0, 1.0), 20.0, 30.0).0 - expected).abs() < 1e-4);
        assert!((moments(Law::normal(0.0, 1.0), -30.0, -20.0).0 + expected).abs() < 1e-4);
    }

    #[test]
    fn a_distribution_that_misses_its_support_is_refused() {
        let support = Interval { min: 0.2, max: 0.8 };
        for distribution in [Law::poisson(3.0), Law::normal(500.0, 1.0), Law::normal(2.0, 0.0)] {
            assert!(Truncated::new(&distribution, support).is_err(), "{distribution:?}");
        }
    }
}
