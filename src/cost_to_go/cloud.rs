//! The states at which a cost-to-go is fitted: those of the closed loop, with noise.
//!
//! The noise shows the fit the curvature across the paths, and what lies beside them.

use super::form::dot;
use super::model::{Node, Variables};
use crate::data::Stream;
use crate::system::Interval;

const ATTEMPTS: usize = 8;

pub struct Sampler {
    sizes: Vec<f64>,
    /// The noise's standard deviation, as a share of a feature's size, is log-uniform within this.
    noise: Interval,
    bounds: Vec<Interval>,
    /// The feasible set, as far as it can be told from the features: coefficients and a constant.
    rows: Vec<(Vec<f64>, f64)>,
}

impl Sampler {
    /// The noise goes from a part of the disturbances' spread up to this `reach`.
    pub fn new(variables: &Variables, node: &Node, reach: f64) -> Self {
        let (features, space) = (&variables.features, &variables.space);
        let range = |row: &Vec<f64>| {
            let terms = row.iter().zip(&variables.bounds).filter(|(factor, _)| **factor != 0.0);
            let terms =
                terms.map(|(factor, range)| Interval::around([factor * range.min, factor * range.max]));
            terms.fold(Interval::point(0.0), |sum, term| Interval {
                min: sum.min + term.min,
                max: sum.max + term.max,
            })
        };
        let is_of_features =
            |row: &&Vec<f64>| features.remainder(&row[..space.size()]).iter().all(|&rest| rest == 0.0);
        let rows = node.feasible.rows.iter().filter(is_of_features);
        Self {
            sizes: variables.feature_sizes(),
            noise: Interval { min: variables.spread.min(reach) / 2.0, max: reach },
            bounds: features.rows.iter().map(range).collect(),
            rows: rows.map(|row| (features.at_pivots(row), row[space.constant_column()])).collect(),
        }
    }

    /// A feasible state near `centre`, if one is found. With no noise worth the name on half of the features,
    /// it stays like the states that do occur.
    pub fn near(&self, centre: &[f64], stretch: f64, stream: &mut Stream) -> Option<Vec<f64>> {
        (0..ATTEMPTS).find_map(|attempt| {
            let level = self.noise.min * (self.noise.max / self.noise.min).powf(stream.uniform()) * stretch;
            let moved = centre.iter().zip(&self.sizes).zip(&self.bounds).map(|((value, size), range)| {
                let share = if stream.uniform() < 0.5 || self.sizes.len() == 1 {
                    level
                } else {
                    self.noise.min / 10.0
                };
                let value = value + share * size * stream.normal() / (1 + attempt / 2) as f64;
                // It is reflected at a bound, where the slopes would not be unique.
                value.max(2.0 * range.min - value).min(2.0 * range.max - value).clamp(range.min, range.max)
            });
            let state: Vec<f64> = moved.collect();
            self.rows.iter().all(|(row, constant)| dot(row, &state) + constant <= 0.0).then_some(state)
        })
    }
}
