//! Coordinates in which a fit's slopes are about uncorrelated and of one size.
//!
//! All the stock on its way to a shelf has nearly the same slope, but decisions turn on the small differences.
//! In the features' own coordinates, least squares would hardly see those.

use super::form::{add_scaled, dot, scaled};
use super::function::Target;

/// This share of the slopes' mean variance is added to each, so that mere noise is not magnified.
const SHRINKAGE: f64 = 0.05;

/// A point y has the coordinates Lᵀ(y − centre), so a form a has L⁻¹a.
pub struct Whitening {
    pub centre: Vec<f64>,
    /// The rows of L, up to its diagonal.
    factor: Vec<Vec<f64>>,
}

impl Whitening {
    /// `deviations` are the `targets`' slopes less their weighted mean, and are not all 0.
    pub fn new(targets: &[Target], deviations: &[Vec<f64>], weights: &[f64], sizes: &[f64]) -> Self {
        let (size, count) = (sizes.len(), targets.len() as f64);
        let (mut centre, mut covariance) = (vec![0.0; size], vec![vec![0.0; size]; size]);
        for ((target, deviation), weight) in targets.iter().zip(deviations).zip(weights) {
            add_scaled(&mut centre, count.recip(), &target.features);
            covariance
                .iter_mut()
                .zip(deviation)
                .for_each(|(row, &own)| add_scaled(row, weight * own, deviation));
        }
        let total: f64 = (0..size).map(|index| covariance[index][index] * sizes[index].powi(2)).sum();
        for (index, row) in covariance.iter_mut().enumerate() {
            row[index] += SHRINKAGE * total / size as f64 / sizes[index].powi(2);
        }
        let mut whitening = Self { centre, factor: Vec::new() };
        for (index, row) in covariance.iter().enumerate() {
            let mut own = whitening.form(row);
            own.push((row[index] - dot(&own, &own)).sqrt());
            whitening.factor.push(own);
        }
        // The points' coordinates are then made about 1, in the geometric mean.
        let mut squares = vec![0.0; size];
        for target in targets {
            let point = whitening.point(&target.features);
            squares.iter_mut().zip(point).for_each(|(sum, own)| *sum += own * own / count);
        }
        squares.retain(|&square| square > 0.0);
        let spread =
            (squares.iter().map(|own| own.ln()).sum::<f64>() / (2 * squares.len().max(1)) as f64).exp();
        whitening.factor.iter_mut().for_each(|row| *row = scaled(row, spread.recip()));
        whitening
    }

    pub fn point(&self, features: &[f64]) -> Vec<f64> {
        let mut point = vec![0.0; features.len()];
        for ((row, feature), centre) in self.factor.iter().zip(features).zip(&self.centre) {
            add_scaled(&mut point, feature - centre, row);
        }
        point
    }

    pub fn form(&self, form: &[f64]) -> Vec<f64> {
        let mut solved = Vec::with_capacity(form.len());
        for (index, (row, own)) in self.factor.iter().zip(form).enumerate() {
            solved.push((own - dot(row, &solved)) / row[index]);
        }
        solved
    }

    /// The inverse of [`Self::form`].
    pub fn natural(&self, form: &[f64]) -> Vec<f64> {
        self.factor.iter().map(|row| dot(row, form)).collect()
    }
}
