//! The size of a system's costs, which absolute tolerances follow.

use super::definition::{Domain, System};
use super::expression::{Expression, Role, Variable};
use crate::tolerance;

/// The units are 1 unless the terms of the cost are very large or very small. Neither follows the
/// largest term, which may be a penalty that is never paid.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct CostScale {
    /// Of the median term. The cost's rows are written in it.
    pub unit: f64,
    /// Of the smallest term. A gap counts as none only far below it.
    pub resolution: f64,
    /// The least objective that rounding in the largest term leaves room to prove, or 0 if any is.
    pub least_provable: f64,
}

impl CostScale {
    pub fn of(system: &System) -> Self {
        let supports = system.disturbances.iter().flat_map(|each| &each.support);
        let largest = supports.map(|range| range.min.abs().max(range.max.abs())).fold(0.0, f64::max);
        let quantity = if largest > 0.0 { largest } else { 1.0 };
        let size = |(variable, factor): (Variable, f64)| match variable.role {
            Role::Control if system.controls[variable.index].domain == Domain::Integer => factor.abs(),
            _ => factor.abs() * quantity,
        };
        let parts = system.stage_costs.iter().flat_map(Expression::parts);
        let mut sizes: Vec<f64> = parts.flat_map(|part| system.extreme_terms(part)).map(size).collect();
        sizes.sort_by(f64::total_cmp);
        let unit = |place: usize| {
            sizes.get(place).map_or(1.0, |size| (size / 10.0).min(1.0).max(size / 1e4).log2().round().exp2())
        };
        let noise = sizes.last().map_or(0.0, |largest| largest * tolerance::ROUNDING);
        let least_provable =
            if noise > unit(sizes.len().saturating_sub(1) / 2).max(sizes.first().copied().unwrap_or(0.0)) {
                noise
            } else {
                0.0
            };
        Self { least_provable, unit: unit(sizes.len().saturating_sub(1) / 2), resolution: unit(0) }
    }
}
