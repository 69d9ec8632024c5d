//! The mean squared error in the slopes of a sum of softplus functions, and its gradient.
//!
//! The parameters are c, and then a, b and w of each ridge: see [`convex_fit`](super::convex_fit). Learning
//! spends much of its time here, so the states are taken several at once, in single precision.

use wide::f32x8;

use super::form::dot;
use crate::tolerance::cost_to_go::SHARPNESS_PENALTY;

const LANES: usize = 8;

pub struct SlopeLoss {
    features: usize,
    /// By block of states, and then by feature.
    points: Vec<f32x8>,
    slopes: Vec<f32x8>,
    /// By block. What fills the last block has none.
    weights: Vec<f32x8>,
}

/// With (1 + x/256)^256 for the exponential, which changes no value by more than 0.001.
fn logistic(points: f32x8) -> f32x8 {
    let base =
        f32x8::ONE + points.fast_max(f32x8::splat(-30.0)).fast_min(f32x8::splat(30.0)) * (-1.0 / 256.0);
    f32x8::ONE / (f32x8::ONE + (0..8).fold(base, |power, _| power * power))
}

fn combine(start: f32x8, factors: &[f32x8], columns: &[f32x8]) -> f32x8 {
    factors.iter().zip(columns).fold(start, |sum, (&factor, &column)| sum + factor * column)
}

fn total(lanes: f32x8) -> f64 {
    lanes.to_array().into_iter().map(f64::from).sum()
}

impl SlopeLoss {
    /// Each is by state. The `weights` add up to 1.
    pub fn new(points: &[Vec<f64>], slopes: &[Vec<f64>], weights: &[f64]) -> Self {
        let blocks = |rows: &[Vec<f64>]| {
            let lanes = |block: &[Vec<f64>], index: usize| {
                f32x8::from(std::array::from_fn(|lane| block.get(lane).map_or(0.0, |row| row[index] as f32)))
            };
            let blocks = rows.chunks(LANES);
            blocks.flat_map(|block| (0..block[0].len()).map(move |index| lanes(block, index))).collect()
        };
        let weights = blocks(&Vec::from_iter(weights.iter().map(|&weight| vec![weight])));
        Self { features: points[0].len(), points: blocks(points), slopes: blocks(slopes), weights }
    }

    pub fn evaluate(&self, parameters: &[f64], gradient: &mut [f64]) -> f64 {
        let size = self.features;
        let factors = Vec::from_iter(parameters.iter().map(|&own| f32x8::splat(own as f32)));
        let (linear, ridges) = (&factors[..size], factors[size..].chunks_exact(size + 2));
        let (mut squares, mut sums) = (f32x8::ZERO, vec![f32x8::ZERO; parameters.len()]);
        let (mut errors, mut levels) = (linear.to_vec(), vec![f32x8::ZERO; ridges.len()]);
        let blocks = self.points.chunks_exact(size).zip(self.slopes.chunks_exact(size));
        for ((points, slopes), &weight) in blocks.zip(&self.weights) {
            for (level, ridge) in levels.iter_mut().zip(ridges.clone()) {
                *level = combine(ridge[size], ridge, points);
            }
            levels.iter_mut().for_each(|level| *level = logistic(*level));
            for ((error, &linear), &slope) in errors.iter_mut().zip(linear).zip(slopes) {
                *error = linear - slope;
            }
            for (&level, ridge) in levels.iter().zip(ridges.clone()) {
                let height = ridge[size + 1] * ridge[size + 1] * level;
                errors.iter_mut().zip(ridge).for_each(|(error, &factor)| *error += factor * height);
            }
            squares += weight * combine(f32x8::ZERO, &errors, &errors);
            errors.iter_mut().for_each(|error| *error *= weight);
            let (by_linear, by_ridges) = sums.split_at_mut(size);
            by_linear.iter_mut().zip(&errors).for_each(|(sum, &error)| *sum += error);
            for ((sums, ridge), &level) in
                by_ridges.chunks_exact_mut(size + 2).zip(ridges.clone()).zip(&levels)
            {
                let by_weight = level * combine(f32x8::ZERO, ridge, &errors);
                let by_offset = by_weight * (f32x8::ONE - level);
                for ((sum, &error), &point) in sums.iter_mut().zip(&errors).zip(points) {
                    *sum += error * level + by_offset * point;
                }
                sums[size] += by_offset;
                sums[size + 1] += by_weight;
            }
        }
        gradient.iter_mut().zip(sums).for_each(|(slope, sum)| *slope = total(sum));
        let mut loss = 0.5 * total(squares);
        for (slopes, ridge) in
            gradient[size..].chunks_exact_mut(size + 2).zip(parameters[size..].chunks_exact(size + 2))
        {
            let (direction, root) = (&ridge[..size], ridge[size + 1]);
            slopes[..=size].iter_mut().for_each(|slope| *slope *= root * root);
            slopes.iter_mut().zip(direction).for_each(|(slope, factor)| *slope += SHARPNESS_PENALTY * factor);
            slopes[size + 1] = root * (2.0 * slopes[size + 1] + SHARPNESS_PENALTY);
            loss += 0.5 * SHARPNESS_PENALTY * (dot(direction, direction) + root * root);
        }
        loss
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::{Purpose, Stream};

    /// Eleven states leave the last block part empty.
    #[test]
    fn it_is_the_weighted_squared_error_and_its_gradient_matches_finite_differences() {
        let stream = &mut Stream::new(1, Purpose::Search, 0);
        let mut draw = |count: usize| Vec::from_iter((0..count).map(|_| stream.normal()));
        let [points, slopes] = [(); 2].map(|()| Vec::from_iter((0..11).map(|_| draw(2))));
        let (weights, parameters) =
            (Vec::from_iter((1..=11).map(|own| f64::from(own) / 66.0)), draw(2 + 3 * 4));
        let exact = |parameters: &[f64]| {
            let error = |state: usize, index: usize| {
                let slope = |ridge: &[f64]| {
                    ridge[3].powi(2) * ridge[index] / (1.0 + (-dot(ridge, &points[state]) - ridge[2]).exp())
                };
                parameters[index] + parameters[2..].chunks(4).map(slope).sum::<f64>() - slopes[state][index]
            };
            (0..22).map(|slot| weights[slot / 2] * error(slot / 2, slot % 2).powi(2) / 2.0).sum::<f64>()
        };
        let mut gradient = parameters.clone();
        let loss = SlopeLoss::new(&points, &slopes, &weights).evaluate(&parameters, &mut gradient);
        assert!((loss / exact(&parameters) - 1.0).abs() < 0.01, "{loss}");
        for (place, slope) in gradient.into_iter().enumerate() {
            let mut moved = parameters.clone();
            moved[place] += 1e-6;
            let expected = (exact(&moved) - exact(&parameters)) / 1e-6;
            assert!(
                (slope - expected).abs() < 0.01 * (1.0 + expected.abs()),
                "{place}: {slope} for {expected}"
            );
        }
    }
}
