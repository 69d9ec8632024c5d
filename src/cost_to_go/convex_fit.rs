//! A smooth convex function whose slopes are near the targets':
//!
//! ```text
//! V(y) = c·y + Σ_j w_j² softplus(a_j·y + b_j)
//! ```
//!
//! Fitting slopes drops the constant, so no discount is needed. A maximum of cuts does far worse here: the
//! optimiser finds the gaps between them, and a sum of ridge functions has none.

use std::cell::RefCell;

use argmin::core::{CostFunction, Executor, Gradient};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::LBFGS;

use super::form::{add_scaled, dot, scaled};
use super::function::{PiecewiseLinear, Ridge, Target};
use crate::data::Stream;
use crate::tolerance::cost_to_go::{IDLE_RIDGE, SHARPNESS_PENALTY};

/// Where a softplus is cut into line segments, on either side of 0.
const KNOTS: [f64; 8] = [0.25, 0.8, 1.4, 2.05, 2.8, 3.7, 4.9, 6.6];
/// There are three more for every two features.
const FEWEST_RIDGES: usize = 6;
/// Of L-BFGS, from the last fit. A first fit takes three times as many.
const ITERATIONS: u64 = 120;
/// A fit of few features is cheap, and takes this many divided by their number.
const SMALL_ITERATIONS: u64 = 800;
const REMEMBERED_STEPS: usize = 8;

#[derive(Debug, Clone)]
struct Softplus {
    direction: Vec<f64>,
    offset: f64,
    weight: f64,
}

/// In the features' own units.
#[derive(Debug, Clone, Default)]
pub struct ConvexFit {
    linear: Vec<f64>,
    ridges: Vec<Softplus>,
}

fn logistic(point: f64) -> f64 {
    1.0 / (1.0 + (-point).exp())
}

/// The targets by feature, centred and scaled. The parameters are c, and then a, b and w of each ridge.
struct LeastSquares {
    points: Vec<Vec<f64>>,
    slopes: Vec<Vec<f64>>,
    latest: RefCell<Evaluation>,
    best: RefCell<Option<Evaluation>>,
}

#[derive(Clone, Default)]
struct Evaluation {
    parameters: Vec<f64>,
    loss: f64,
    gradient: Vec<f64>,
}

impl LeastSquares {
    fn combine(direction: &[f64], start: f64, columns: &[Vec<f64>]) -> Vec<f64> {
        let mut sum = vec![start; columns[0].len()];
        columns.iter().zip(direction).for_each(|(column, &factor)| add_scaled(&mut sum, factor, column));
        sum
    }

    fn evaluate(&self, parameters: &[f64]) {
        if self.latest.borrow().parameters == parameters {
            return;
        }
        let (size, share) = (self.points.len(), (self.points[0].len() as f64).recip());
        let ridges = || parameters[size..].chunks_exact(size + 2);
        let errors = self.slopes.iter().zip(parameters);
        let mut errors: Vec<Vec<f64>> =
            errors.map(|(slopes, linear)| slopes.iter().map(|slope| linear - slope).collect()).collect();
        let mut levels = Vec::new();
        for ridge in ridges() {
            let mut level = Self::combine(ridge, ridge[size], &self.points);
            level.iter_mut().for_each(|point| *point = logistic(*point));
            errors
                .iter_mut()
                .zip(ridge)
                .for_each(|(error, factor)| add_scaled(error, factor * ridge[size + 1].powi(2), &level));
            levels.push(level);
        }
        let mut loss = 0.5 * share * errors.iter().map(|error| dot(error, error)).sum::<f64>();
        let mut gradient: Vec<f64> = errors.iter().map(|error| share * error.iter().sum::<f64>()).collect();
        for (ridge, level) in ridges().zip(levels) {
            let (mut along, root) = (Self::combine(ridge, 0.0, &errors), ridge[size + 1]);
            let by_root = 2.0 * share * root * dot(&along, &level);
            along.iter_mut().zip(&level).for_each(|(along, level)| *along *= level * (1.0 - level));
            let by_direction = errors.iter().zip(&self.points).zip(ridge).map(|((error, points), factor)| {
                share * root * root * (dot(error, &level) + dot(&along, points)) + SHARPNESS_PENALTY * factor
            });
            gradient.extend(by_direction);
            gradient.extend([
                share * root * root * along.iter().sum::<f64>(),
                by_root + SHARPNESS_PENALTY * root,
            ]);
            loss += 0.5 * SHARPNESS_PENALTY * (dot(&ridge[..size], ridge) + root * root);
        }
        let evaluation = Evaluation { parameters: parameters.to_vec(), loss, gradient };
        if self.best.borrow().as_ref().is_none_or(|best| loss < best.loss) {
            self.best.replace(Some(evaluation.clone()));
        }
        self.latest.replace(evaluation);
    }

    fn minimise(&self, start: Vec<f64>, iterations: u64) -> Vec<f64> {
        let solver = LBFGS::new(MoreThuenteLineSearch::new(), REMEMBERED_STEPS);
        let search =
            Executor::new(self, solver).configure(|state| state.param(start.clone()).max_iters(iterations));
        // A line search fails where rounding leaves no descent. The best point so far is then the answer.
        drop(search.timer(false).run());
        self.best.take().map_or(start, |best| best.parameters)
    }
}

impl CostFunction for &LeastSquares {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, parameters: &Vec<f64>) -> Result<f64, argmin::core::Error> {
        self.evaluate(parameters);
        let loss = self.latest.borrow().loss;
        if loss.is_finite() { Ok(loss) } else { Err(argmin::core::Error::msg("overflow")) }
    }
}

impl Gradient for &LeastSquares {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, parameters: &Vec<f64>) -> Result<Vec<f64>, argmin::core::Error> {
        self.evaluate(parameters);
        Ok(self.latest.borrow().gradient.clone())
    }
}

impl ConvexFit {
    /// Goes on from this fit. A ridge that is new, or has fallen idle, starts along one of the `directions`.
    pub fn refit(
        &self,
        targets: &[Target],
        sizes: &[f64],
        directions: &[Vec<f64>],
        stream: &mut Stream,
    ) -> Self {
        let (size, count) = (sizes.len(), targets.len() as f64);
        if size == 0 || targets.is_empty() {
            return Self::default();
        }
        let mean = |figure: &dyn Fn(&Target) -> f64| targets.iter().map(figure).sum::<f64>() / count;
        let centre: Vec<f64> = (0..size).map(|index| mean(&|target| target.features[index])).collect();
        let deviation =
            |index: usize| mean(&|target| (target.features[index] - centre[index]).powi(2)).sqrt();
        // One factor for all keeps the partial sums of a pipeline as simple as they are.
        let spreads = (0..size).map(|index| deviation(index) / sizes[index]).filter(|&spread| spread > 0.0);
        let common = spreads.clone().map(f64::ln).sum::<f64>() / spreads.count().max(1) as f64;
        let scales = scaled(sizes, common.exp());
        let mean_slopes: Vec<f64> = (0..size).map(|index| mean(&|target| target.slopes[index])).collect();
        let slope =
            |target: &Target, index: usize| (target.slopes[index] - mean_slopes[index]) * scales[index];
        let unit = mean(&|target| (0..size).map(|index| slope(target, index).powi(2)).sum()).sqrt();
        if unit <= crate::tolerance::ROUNDING * dot(&mean_slopes, &scales).abs() {
            return Self { linear: mean_slopes, ridges: Vec::new() };
        }
        let by_feature = |figure: &dyn Fn(&Target, usize) -> f64| {
            (0..size).map(|index| targets.iter().map(|target| figure(target, index)).collect()).collect()
        };
        let problem = LeastSquares {
            points: by_feature(&|target, index| (target.features[index] - centre[index]) / scales[index]),
            slopes: by_feature(&|target, index| slope(target, index) / unit),
            latest: RefCell::default(),
            best: RefCell::default(),
        };
        let standardised =
            |form: &[f64]| Vec::from_iter(form.iter().zip(&scales).map(|(factor, scale)| factor * scale));
        let natural =
            |form: &[f64]| Vec::from_iter(form.iter().zip(&scales).map(|(factor, scale)| factor / scale));

        let linear = |index: usize| {
            self.linear.get(index).map_or(0.0, |own| (own - mean_slopes[index]) * scales[index] / unit)
        };
        let mut start: Vec<f64> = (0..size).map(linear).collect();
        for place in 0..FEWEST_RIDGES + 3 * size / 2 {
            if let Some(ridge) = self.ridges.get(place) {
                let (direction, offset) =
                    (standardised(&ridge.direction), ridge.offset + dot(&ridge.direction, &centre));
                let mut levels = LeastSquares::combine(&direction, offset, &problem.points);
                levels.iter_mut().for_each(|level| *level = logistic(*level));
                let (level, square) = (levels.iter().sum::<f64>() / count, dot(&levels, &levels) / count);
                if (ridge.weight / unit).powi(2) * dot(&direction, &direction) * (square - level * level)
                    > IDLE_RIDGE
                {
                    start.extend(direction.into_iter().chain([offset, (ridge.weight / unit).sqrt()]));
                    continue;
                }
                add_scaled(&mut start[..size], level * ridge.weight / unit, &direction);
            }
            let mut direction = standardised(&directions[stream.below(directions.len())]);
            let along = LeastSquares::combine(&direction, 0.0, &problem.points);
            let stretch =
                2.0 / (dot(&along, &along) / count).sqrt().max(dot(&direction, &direction).sqrt() / 10.0);
            direction.iter_mut().for_each(|factor| *factor = *factor * stretch + 0.1 * stream.normal());
            start.extend(direction.into_iter().chain([-stretch * along[stream.below(along.len())], 0.1]));
        }
        let fitted = problem.minimise(
            start,
            ITERATIONS.max(SMALL_ITERATIONS / size as u64) * if self.ridges.is_empty() { 3 } else { 1 },
        );

        let ridge = |ridge: &[f64]| {
            let direction = natural(ridge);
            Softplus {
                offset: ridge[size] - dot(&direction, &centre),
                weight: ridge[size + 1].powi(2) * unit,
                direction,
            }
        };
        let mut linear = mean_slopes;
        add_scaled(&mut linear, unit, &natural(&fitted));
        Self { linear, ridges: fitted[size..].chunks_exact(size + 2).map(ridge).collect() }
    }

    /// Its linear part, and its ridges in line segments.
    pub fn piecewise(&self) -> (Vec<f64>, Vec<Ridge>) {
        let knots: Vec<f64> = KNOTS.iter().rev().map(|knot| -knot).chain(KNOTS).collect();
        let chords = knots
            .windows(2)
            .map(|ends| (ends[1].exp().ln_1p() - ends[0].exp().ln_1p()) / (ends[1] - ends[0]));
        let slopes: Vec<f64> = [0.0].into_iter().chain(chords).chain([1.0]).collect();
        let ridge = |ridge: &Softplus| {
            let knots = knots.iter().map(|knot| knot - ridge.offset).collect();
            Ridge {
                direction: ridge.direction.clone(),
                profile: PiecewiseLinear { knots, slopes: scaled(&slopes, ridge.weight) },
            }
        };
        (self.linear.clone(), self.ridges.iter().map(ridge).collect())
    }
}
