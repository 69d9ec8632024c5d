//! Which ridges a fit starts from, by matching pursuit (Mallat and Zhang, 1993).
//!
//! Each backup puts kinks along new directions, and descent alone seldom turns an old ridge into one of those.
//! So the ridges that explain most of what is left are added, and the weakest make room.

use super::form::{add_scaled, dot, scaled};
use super::function::Softplus;
use crate::simulate::statistics::Sorted;
use crate::tolerance::cost_to_go::IDLE_RIDGE;

/// Along each direction, a new ridge may bend at these quantiles of the states, over about their spread divided by this.
const QUANTILES: [f64; 5] = [0.1, 0.3, 0.5, 0.7, 0.9];
const SHARPNESS: f64 = 3.0;
/// A new ridge has to explain this share of what is left.
const LEAST_SHARE: f64 = 0.01;

/// As in the [loss](super::slope_loss), with (1 + x/256)^256 for the exponential.
fn logistic(point: f64) -> f64 {
    1.0 / (1.0 + (0..8).fold(1.0 - point.clamp(-30.0, 30.0) / 256.0, |power, _| power * power))
}

/// A ridge's logistic function at each point, less its mean.
struct Profile {
    ridge: Softplus,
    levels: Vec<f64>,
    mean: f64,
    /// The mean square of its slopes at a weight of 1.
    square: f64,
}

pub struct Pursuit<'a> {
    points: &'a [Vec<f64>],
    weights: &'a [f64],
    /// By point: the slopes that the ridges leave unexplained. Their mean is 0.
    residuals: Vec<Vec<f64>>,
    chosen: Vec<Profile>,
}

impl<'a> Pursuit<'a> {
    /// The `weights` add up to 1, and the `slopes` have the mean 0.
    pub fn new(
        points: &'a [Vec<f64>],
        weights: &'a [f64],
        slopes: &[Vec<f64>],
        ridges: Vec<Softplus>,
    ) -> Self {
        let mut pursuit = Self { points, weights, residuals: slopes.to_vec(), chosen: Vec::new() };
        for ridge in ridges {
            let along = pursuit.along(&ridge.direction);
            let profile = pursuit.profile(ridge, &along);
            if profile.strength() > IDLE_RIDGE {
                pursuit.add(profile);
            }
        }
        pursuit
    }

    fn along(&self, direction: &[f64]) -> Vec<f64> {
        self.points.iter().map(|point| dot(direction, point)).collect()
    }

    fn profile(&self, ridge: Softplus, along: &[f64]) -> Profile {
        let mut levels = Vec::from_iter(along.iter().map(|point| logistic(point + ridge.offset)));
        let mean = dot(&levels, self.weights);
        levels.iter_mut().for_each(|level| *level -= mean);
        let variance: f64 =
            levels.iter().zip(self.weights).map(|(level, weight)| weight * level * level).sum();
        Profile { square: variance * dot(&ridge.direction, &ridge.direction), ridge, levels, mean }
    }

    fn explain(&mut self, profile: &Profile, weight: f64) {
        for (residual, level) in self.residuals.iter_mut().zip(&profile.levels) {
            add_scaled(residual, -weight * level, &profile.ridge.direction);
        }
    }

    fn add(&mut self, profile: Profile) {
        self.explain(&profile, profile.ridge.weight);
        self.chosen.push(profile);
    }

    /// Adds up to `count` ridges along the `directions`, and keeps at most `most` in all.
    pub fn extend(&mut self, directions: &[Vec<f64>], count: usize, most: usize) {
        let candidates = |direction: &Vec<f64>| {
            let along = Sorted::new(self.along(direction));
            let spread = (along.quantile(0.84) - along.quantile(0.16)) / 2.0;
            let stretch = SHARPNESS / spread.max(dot(direction, direction).sqrt() / 10.0);
            let (direction, offsets) =
                (scaled(direction, stretch), QUANTILES.map(|own| -stretch * along.quantile(own)));
            let along = self.along(&direction);
            offsets.map(|offset| {
                self.profile(Softplus { direction: direction.clone(), offset, weight: 0.0 }, &along)
            })
        };
        let mut candidates = Vec::from_iter(directions.iter().map(candidates));
        for _ in 0..count {
            for profiles in &mut candidates {
                let along = |(residual, weight): (&Vec<f64>, &f64)| {
                    weight * dot(residual, &profiles[0].ridge.direction)
                };
                let along = Vec::from_iter(self.residuals.iter().zip(self.weights).map(along));
                for profile in profiles {
                    profile.ridge.weight = (dot(&along, &profile.levels) / profile.square).max(0.0);
                }
            }
            let left: f64 =
                self.residuals.iter().zip(self.weights).map(|(own, weight)| weight * dot(own, own)).sum();
            let by_strength = |a: &&Profile, b: &&Profile| a.strength().total_cmp(&b.strength());
            let useful = |own: &&Profile| own.strength() > IDLE_RIDGE.max(LEAST_SHARE * left);
            let Some(best) = candidates.iter().flatten().filter(useful).max_by(by_strength) else { return };
            if self.chosen.len() >= most {
                self.chosen.sort_by(|a, b| by_strength(&b, &a));
                let Some(weakest) = self.chosen.pop_if(|own| own.strength() < best.strength()) else {
                    return;
                };
                self.explain(&weakest, -weakest.ridge.weight);
            }
            self.add(Profile { ridge: best.ridge.clone(), levels: best.levels.clone(), ..*best });
        }
    }

    /// The linear part that goes with the ridges, and those.
    pub fn finish(self) -> (Vec<f64>, Vec<Softplus>) {
        let mut linear = vec![0.0; self.points[0].len()];
        self.chosen
            .iter()
            .for_each(|own| add_scaled(&mut linear, -own.ridge.weight * own.mean, &own.ridge.direction));
        (linear, self.chosen.into_iter().map(|own| own.ridge).collect())
    }
}

impl Profile {
    /// The variance of the slopes that it explains.
    fn strength(&self) -> f64 {
        self.ridge.weight.powi(2) * self.square
    }
}
