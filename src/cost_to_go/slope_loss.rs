//! The mean squared error in the slopes of a sum of softplus functions, and its gradient.
//!
//! The parameters are c, and then a, b and w of each ridge: see [`convex_fit`](super::convex_fit). Learning
//! spends much of its time here, so the states are taken several at once, in single precision.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x16};

use super::form::dot;
use crate::tolerance::cost_to_go::SHARPNESS_PENALTY;

/// The penalty grows up to this many features. A larger one would flatten the fit.
const MOST_PENALISED: usize = 10;
const LANES: usize = 16;
/// So many vectors of states go side by side, which keeps the processor from waiting for each sum.
const VECTORS: usize = 4;
pub const STATES_PER_BLOCK: usize = LANES * VECTORS;

/// One number for each state of a block.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Block([[f32; LANES]; VECTORS]);

pub struct SlopeLoss {
    features: usize,
    /// By block, and then by feature.
    points: Vec<Block>,
    slopes: Vec<Block>,
    /// By block. What fills the last block has none.
    weights: Vec<Block>,
    /// For the block at hand: its weighted errors by feature, and its logistic functions by ridge.
    errors: Vec<Block>,
    levels: Vec<Block>,
}

/// With (1 + x/256)^256 for the exponential, which changes no value by more than 0.001.
#[inline(always)]
fn logistic<S: Simd>(points: f32x16<S>) -> f32x16<S> {
    let mut power = points.clamp(-30.0, 30.0) * (-1.0 / 256.0) + 1.0;
    for _ in 0..8 {
        power *= power;
    }
    1.0 / (power + 1.0)
}

/// `start` plus the `blocks`, each times its factor.
#[inline(always)]
fn combine<S: Simd>(simd: S, start: f32, factors: &[f32], blocks: &[Block]) -> [f32x16<S>; VECTORS] {
    let mut sums = [f32x16::splat(simd, start); VECTORS];
    for (&factor, block) in factors.iter().zip(blocks) {
        for (sum, own) in sums.iter_mut().zip(&block.0) {
            *sum = f32x16::load_array_ref(simd, own).mul_add_precise(factor, *sum);
        }
    }
    sums
}

impl SlopeLoss {
    /// Each is by state. The `weights` add up to 1.
    pub fn new(points: &[Vec<f64>], slopes: &[Vec<f64>], weights: &[f64]) -> Self {
        let blocks = |rows: &[Vec<f64>]| {
            let block = |states: &[Vec<f64>], index: usize| {
                let mut block = Block::default();
                let numbers = block.0.as_flattened_mut().iter_mut();
                numbers.zip(states).for_each(|(number, state)| *number = state[index] as f32);
                block
            };
            let parts = rows.chunks(STATES_PER_BLOCK);
            parts.flat_map(|states| (0..states[0].len()).map(move |index| block(states, index))).collect()
        };
        let weights = blocks(&Vec::from_iter(weights.iter().map(|&weight| vec![weight])));
        let (features, errors) = (points[0].len(), vec![Block::default(); points[0].len()]);
        Self { features, points: blocks(points), slopes: blocks(slopes), weights, errors, levels: Vec::new() }
    }

    /// The weighted sum of squared errors. The `gradient` is half of that one's, with each w² taken as a parameter, and
    /// without w² as a factor.
    #[inline(always)]
    fn squared_error<S: Simd>(&mut self, simd: S, parameters: &[f64], gradient: &mut [f64]) -> f64 {
        let (size, zero) = (self.features, f32x16::splat(simd, 0.0));
        let factors = Vec::from_iter(parameters.iter().map(|&own| own as f32));
        let (linear, ridges) = (&factors[..size], Vec::from_iter(factors[size..].chunks_exact(size + 2)));
        let mut heights = Vec::with_capacity(size * ridges.len());
        (0..size).for_each(|index| {
            heights.extend(ridges.iter().map(|ridge| ridge[size + 1].powi(2) * ridge[index]))
        });
        let (mut squares, mut sums) = (zero, vec![zero; parameters.len()]);
        let (errors, levels) = (&mut self.errors, &mut self.levels);
        levels.resize(ridges.len(), Block::default());
        let blocks = self.points.chunks_exact(size).zip(self.slopes.chunks_exact(size));
        for ((points, slopes), weights) in blocks.zip(&self.weights) {
            for (level, ridge) in levels.iter_mut().zip(&ridges) {
                let along = combine(simd, ridge[size], ridge, points);
                for (&along, level) in along.iter().zip(&mut level.0) {
                    logistic(along).store_array(level);
                }
            }
            for index in 0..size {
                let fitted = combine(simd, linear[index], &heights[index * ridges.len()..], levels);
                for (part, &fitted) in fitted.iter().enumerate() {
                    let error = fitted - f32x16::load_array_ref(simd, &slopes[index].0[part]);
                    let weighted = error * f32x16::load_array_ref(simd, &weights.0[part]);
                    (squares, sums[index]) = (squares + weighted * error, sums[index] + weighted);
                    weighted.store_array(&mut errors[index].0[part]);
                }
            }
            for (place, (ridge, level)) in ridges.iter().zip(&*levels).enumerate() {
                let sums = &mut sums[size + place * (size + 2)..][..size + 2];
                let (mut by_offset, mut own) = (combine(simd, 0.0, ridge, errors), [zero; VECTORS]);
                for part in 0..VECTORS {
                    own[part] = f32x16::load_array_ref(simd, &level.0[part]);
                    sums[size + 1] += own[part] * by_offset[part];
                    by_offset[part] *= own[part] * (1.0 - own[part]);
                    sums[size] += by_offset[part];
                }
                for ((sum, error), point) in sums.iter_mut().zip(&*errors).zip(points) {
                    let (mut first, mut second) = (*sum, zero);
                    for part in 0..VECTORS {
                        first = own[part].mul_add_precise(error.0[part], first);
                        second = by_offset[part].mul_add_precise(point.0[part], second);
                    }
                    *sum = first + second;
                }
            }
        }
        for (slope, sum) in gradient.iter_mut().zip(sums) {
            *slope = sum.reduce_sum().into();
        }
        squares.reduce_sum().into()
    }

    pub fn evaluate(&mut self, parameters: &[f64], gradient: &mut [f64]) -> f64 {
        let (size, penalty) = (self.features, SHARPNESS_PENALTY * self.features.min(MOST_PENALISED) as f64);
        let squares = dispatch!(Level::new(), simd => self.squared_error(simd, parameters, gradient));
        let mut loss = 0.5 * squares;
        for (slopes, ridge) in
            gradient[size..].chunks_exact_mut(size + 2).zip(parameters[size..].chunks_exact(size + 2))
        {
            let (direction, root) = (&ridge[..size], ridge[size + 1]);
            slopes[..=size].iter_mut().for_each(|slope| *slope *= root * root);
            slopes.iter_mut().zip(direction).for_each(|(slope, factor)| *slope += penalty * factor);
            slopes[size + 1] = root * (2.0 * slopes[size + 1] + penalty);
            loss += 0.5 * penalty * (dot(direction, direction) + root * root);
        }
        loss
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::{Purpose, Stream};

    /// Seventy states leave the last block part empty.
    #[test]
    fn it_is_the_weighted_squared_error_and_its_gradient_matches_finite_differences() {
        let stream = &mut Stream::new(1, Purpose::Search, 0);
        let mut draw = |count: usize| Vec::from_iter((0..count).map(|_| stream.normal()));
        let [points, slopes] = [(); 2].map(|()| Vec::from_iter((0..70).map(|_| draw(2))));
        let (weights, parameters) =
            (Vec::from_iter((1..=70).map(|own| f64::from(own) / 2485.0)), draw(2 + 3 * 4));
        let exact = |parameters: &[f64]| {
            let error = |state: usize, index: usize| {
                let slope = |ridge: &[f64]| {
                    ridge[3].powi(2) * ridge[index] / (1.0 + (-dot(ridge, &points[state]) - ridge[2]).exp())
                };
                parameters[index] + parameters[2..].chunks(4).map(slope).sum::<f64>() - slopes[state][index]
            };
            (0..140).map(|slot| weights[slot / 2] * error(slot / 2, slot % 2).powi(2) / 2.0).sum::<f64>()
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
