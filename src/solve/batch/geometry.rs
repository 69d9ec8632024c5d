//! Affine functions of z, and the regions that they bound.

use indexmap::IndexMap;

use super::member::AffineSolution;
use crate::milp::Model;
use crate::system::Interval;
use crate::tolerance;

/// A region that is kept for later decisions reaches this many times the size of today's points.
const LATER_REACH: f64 = 10.0;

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
    half_spaces: Vec<Plane>,
}

impl Region {
    /// It is right within `extent`. If it is `lasting`, it is right everywhere.
    pub fn new(
        model: &Model,
        bounds: &[Interval],
        solution: &AffineSolution,
        extent: &[Interval],
        lasting: bool,
    ) -> Self {
        let AffineSolution { origin, values, slopes } = solution;
        let allowance =
            tolerance::EXACT_ROW + tolerance::ROUNDING * extent.iter().map(|side| side.width()).sum::<f64>();
        let size = extent.iter().map(|side| side.min.abs().max(side.max.abs())).fold(0.0, f64::max);
        let margin = if lasting { LATER_REACH * size } else { 0.0 };
        let extent: Vec<Interval> =
            extent.iter().map(|side| Interval { min: side.min - margin, max: side.max + margin }).collect();
        // Many samples give parallel half-spaces, of which only the nearest counts.
        let mut nearest: IndexMap<Vec<i64>, Plane> = IndexMap::new();
        let mut keep_within = |bounds: Interval, value: f64, gradient: &[f64]| {
            let length = gradient.iter().fold(0.0, |most: f64, slope| most.max(slope.abs()));
            for (sign, bound) in [(-1.0, bounds.min), (1.0, bounds.max)].into_iter().filter(|_| length > 0.0)
            {
                // The origin is as feasible as the solver made it. Other points may be no worse.
                let excess = (sign * (value - bound)).min(0.0) - allowance;
                let sides = gradient.iter().zip(&extent).zip(origin);
                let rise = |((slope, side), origin): ((&f64, &Interval), &f64)| {
                    (sign * slope * (side.min - origin)).max(sign * slope * (side.max - origin))
                };
                if excess + sides.map(rise).sum::<f64>() >= 0.0 {
                    let plane = Plane::through(
                        origin,
                        excess / length,
                        gradient.iter().map(|slope| sign * slope / length).collect(),
                    );
                    let direction =
                        plane.gradient.iter().map(|slope| (slope / tolerance::ROUNDING).round() as i64);
                    let known = nearest.entry(direction.collect()).or_insert_with(|| plane.clone());
                    if plane.at(origin) > known.at(origin) {
                        *known = plane;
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
        let mut half_spaces: Vec<Plane> = nearest.into_values().collect();
        for (axis, side) in extent.iter().enumerate().filter(|_| lasting) {
            half_spaces.extend([(-1.0, side.min), (1.0, side.max)].map(|(sign, end)| Plane {
                gradient: (0..extent.len()).map(|other| if other == axis { sign } else { 0.0 }).collect(),
                intercept: -sign * end,
            }));
        }
        Self { half_spaces }
    }

    pub fn size(&self) -> usize {
        self.half_spaces.len()
    }

    pub fn contains(&mut self, point: &[f64]) -> bool {
        let outside = self.half_spaces.iter().position(|plane| plane.at(point) > 0.0);
        // The half-space that left one point out is likely to leave out the next.
        outside.map(|place| self.half_spaces[..=place].rotate_right(1)).is_none()
    }
}

/// A function that is positive only where a linear program is infeasible, from a Farkas proof of
/// that at `origin`. The columns `free` are z.
pub fn feasibility_cut(
    model: &Model,
    bounds: &[Interval],
    free: &[usize],
    proof: &[f64],
    origin: &[f64],
) -> Option<Plane> {
    let scale = proof.iter().fold(0.0, |most: f64, weight| most.max(weight.abs()));
    let least = |weight: f64, range: Interval| match weight {
        _ if weight.abs() <= tolerance::ZERO_MULTIPLIER => 0.0,
        _ if weight > 0.0 => weight * range.min,
        _ => weight * range.max,
    };
    let cut = |sign: f64| {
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
    [1.0, -1.0].into_iter().map(cut).find(|cut| cut.at(origin) > 0.0)
}
