//! L-BFGS with a backtracking line search (Nocedal and Wright, algorithms 7.4 and 3.1).
//!
//! An evaluation of a fit takes microseconds. The `argmin` crate's own work on each step takes longer than that.

use std::collections::VecDeque;

use super::simd::{Matrix, add_rows, dot};
use crate::tolerance::cost_to_go::SUFFICIENT_DECREASE;

const REMEMBERED_STEPS: usize = 8;
/// If so many ever shorter steps gain too little, rounding is all that is left.
const MOST_TRIALS: usize = 12;

/// A step, the gradient's change over it, and their product.
struct Secant {
    step: Matrix,
    change: Matrix,
    curvature: f64,
}

/// The point after so many `iterations`. `evaluate` returns the value at a point, and writes its gradient.
pub fn minimise(
    start: &[f64],
    iterations: usize,
    mut evaluate: impl FnMut(&[f64], &mut [f64]) -> f64,
) -> Vec<f64> {
    let (size, mut secants) = (start.len(), VecDeque::new());
    let [mut point, mut gradient, mut next, mut next_gradient] = [(); 4].map(|()| Matrix::zeros(1, size));
    point[..size].copy_from_slice(start);
    let mut value = evaluate(start, &mut gradient[..size]);
    for _ in 0..iterations {
        let ascent = inverse_hessian_times(&gradient, &secants);
        let promised = dot(&ascent, &gradient);
        let mut lengths = std::iter::successors(Some(1.0), |length| Some(0.3 * length)).take(MOST_TRIALS);
        let lower = lengths.find_map(|length| {
            next.copy_from_slice(&point);
            add_rows(&mut next, &[-length], &ascent);
            Some(evaluate(&next[..size], &mut next_gradient[..size]))
                .filter(|&lower| lower < value - SUFFICIENT_DECREASE * length * promised)
        });
        let Some(lower) = lower else { break };
        let (step, change) = (difference(&next, &point), difference(&next_gradient, &gradient));
        let curvature = dot(&step, &change);
        if curvature > 0.0 {
            secants.truncate(REMEMBERED_STEPS - 1);
            secants.push_front(Secant { step, change, curvature });
        }
        value = lower;
        std::mem::swap(&mut point, &mut next);
        std::mem::swap(&mut gradient, &mut next_gradient);
    }
    point[..size].to_vec()
}

fn difference(left: &Matrix, right: &Matrix) -> Matrix {
    let mut difference = left.clone();
    add_rows(&mut difference, &[-1.0], right);
    difference
}

/// The two-loop recursion. The latest of the `secants` is first.
fn inverse_hessian_times(gradient: &Matrix, secants: &VecDeque<Secant>) -> Matrix {
    let (mut product, mut shares) = (gradient.clone(), [0.0; REMEMBERED_STEPS]);
    for (secant, share) in secants.iter().zip(&mut shares) {
        *share = dot(&secant.step, &product) / secant.curvature;
        add_rows(&mut product, &[-*share], &secant.change);
    }
    let scale = secants.front().map_or(1.0, |latest| latest.curvature / dot(&latest.change, &latest.change));
    product.iter_mut().for_each(|entry| *entry *= scale);
    for (secant, share) in secants.iter().zip(shares).rev() {
        let correction = share - dot(&secant.change, &product) / secant.curvature;
        add_rows(&mut product, &[correction], &secant.step);
    }
    product
}

#[cfg(test)]
mod tests {
    #[test]
    fn it_finds_the_minimum_of_rosenbrocks_function() {
        let found = super::minimise(&[-1.2, 1.0], 1_000, |point, gradient| {
            let (miss, valley) = (1.0 - point[0], point[1] - point[0].powi(2));
            gradient.copy_from_slice(&[-2.0 * miss - 400.0 * point[0] * valley, 200.0 * valley]);
            miss.powi(2) + 100.0 * valley.powi(2)
        });
        assert!(found.iter().all(|coordinate| (coordinate - 1.0).abs() < 1e-6), "{found:?}");
    }
}
