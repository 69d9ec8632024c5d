//! Affine functions of z, and the regions that they bound.

use crate::solver::Model;
use crate::system::Interval;

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// An affine function of z.
#[derive(Debug, Clone, PartialEq)]
pub struct Plane {
    pub gradient: Vec<f64>,
    pub intercept: f64,
}

impl Plane {
    pub fn through(origin: &[f64], value: f64, gradient: Vec<f64>) -> Self {
        let intercept = value - dot(&gradient, origin);
        Self { gradient, intercept }
    }

    pub fn at(&self, point: &[f64]) -> f64 {
        self.intercept + dot(&self.gradient, point)
    }

    /// Its range over a box.
    pub fn over(&self, extent: &[Interval]) -> Interval {
        let sides = self.gradient.iter().zip(extent);
        sides.fold(Interval::point(self.intercept), |range, (slope, side)| Interval {
            min: range.min + (slope * side.min).min(slope * side.max),
            max: range.max + (slope * side.min).max(slope * side.max),
        })
    }

    pub fn minus(&self, other: &Self) -> Self {
        Self {
            gradient: self.gradient.iter().zip(&other.gradient).map(|(a, b)| a - b).collect(),
            intercept: self.intercept - other.intercept,
        }
    }
}

/// The least box around some points.
pub fn extent<'a>(points: impl Iterator<Item = &'a [f64]> + Clone) -> Vec<Interval> {
    let dimension = points.clone().next().map_or(0, <[f64]>::len);
    (0..dimension).map(|axis| Interval::around(points.clone().map(|point| point[axis]))).collect()
}

/// The points at which a solution that moves affinely with z stays feasible.
///
/// It is read off the model's own rows and bounds, so it holds whatever the solver's basis was.
pub struct Region {
    /// Each is at most 0 inside.
    walls: Vec<Plane>,
}

impl Region {
    pub fn new(
        model: &Model,
        bounds: &[Interval],
        (origin, values, slopes): (&[f64], &[f64], &[Vec<f64>]),
        extent: &[Interval],
    ) -> Self {
        let allowance = 1e-9 + 1e-12 * extent.iter().map(|side| side.width()).sum::<f64>();
        let mut walls = Vec::new();
        let mut keep_within = |bounds: Interval, value: f64, gradient: &[f64]| {
            if gradient.iter().all(|&slope| slope == 0.0) {
                return;
            }
            for (sign, bound) in [(-1.0, bounds.min), (1.0, bounds.max)] {
                // The origin is as feasible as the solver made it. Other points may be no worse.
                let excess = (sign * (value - bound)).min(0.0) - allowance;
                if excess.is_finite() {
                    let wall =
                        Plane::through(origin, excess, gradient.iter().map(|slope| sign * slope).collect());
                    if wall.over(extent).max > 0.0 {
                        walls.push(wall);
                    }
                }
            }
        };
        let mut gradient = vec![0.0; slopes.len()];
        for (column, &bounds) in bounds.iter().enumerate() {
            gradient.iter_mut().zip(slopes).for_each(|(entry, slopes)| *entry = slopes[column]);
            keep_within(bounds, values[column], &gradient);
        }
        for row in &model.rows {
            gradient.iter_mut().zip(slopes).for_each(|(entry, slopes)| *entry = row.activity(slopes));
            keep_within(row.bounds, row.activity(values), &gradient);
        }
        Self { walls }
    }

    pub fn contains(&mut self, point: &[f64]) -> bool {
        let outside = self.walls.iter().position(|wall| wall.at(point) > 0.0);
        // The wall that stopped one point is likely to stop the next.
        outside.map(|wall| self.walls[..=wall].rotate_right(1)).is_none()
    }
}

/// A function that is positive only where a linear program is infeasible, from a Farkas proof of
/// that at `origin`. The columns `free` are z.
pub fn infeasibility_wall(
    model: &Model,
    bounds: &[Interval],
    free: &[usize],
    proof: &[f64],
    origin: &[f64],
) -> Option<Plane> {
    let scale = proof.iter().fold(0.0, |most: f64, weight| most.max(weight.abs()));
    let least = |weight: f64, range: Interval| match weight {
        _ if weight.abs() <= 1e-9 => 0.0,
        _ if weight > 0.0 => weight * range.min,
        _ => weight * range.max,
    };
    let wall = |sign: f64| {
        let (mut combined, mut intercept) = (vec![0.0; bounds.len()], 0.0);
        for (row, weight) in model.rows.iter().zip(proof) {
            let weight = sign * weight / scale;
            intercept += least(weight, row.bounds);
            row.entries.iter().for_each(|&(column, factor)| combined[column] -= weight * factor);
        }
        let gradient = free.iter().map(|&column| std::mem::take(&mut combined[column])).collect();
        intercept += combined.iter().zip(bounds).map(|(&weight, &range)| least(weight, range)).sum::<f64>();
        Plane { gradient, intercept }
    };
    [1.0, -1.0].into_iter().map(wall).find(|wall| wall.at(origin) > 0.0)
}
