//! Lower bounds: one MILP for a group of points whose costs lie on one plane ℓ.
//!
//! It minimises V(z) − ℓ(z) with z free over a polytope around the group. With its dual bound D,
//! every member has V(z) ≥ ℓ(z) + D.

use super::geometry::{self, Plane, dot};
use super::member::Member;
use super::task::Task;
use crate::error::Result;
use crate::milp::{Answer, Goal, Solver};
use crate::system::Interval;
use crate::tolerance;

/// The points whose product with `direction` is within `range`.
struct Slab {
    direction: Vec<f64>,
    range: Interval,
}

/// V(z) ≥ `floor`(z) on a polytope.
pub struct Proof {
    extent: Vec<Interval>,
    slabs: Vec<Slab>,
    floor: Plane,
}

impl Proof {
    /// `directions` are those, besides the axes, in which the polytope hugs the group.
    pub fn attempt(
        task: &Task,
        group: &[&Member],
        plane: &Plane,
        directions: Vec<Vec<f64>>,
    ) -> Result<(Self, Answer)> {
        let (model, columns) = (&task.program.model, &task.program.parameters.columns);
        let points = group.iter().map(|member| member.coordinates);
        let slab = |direction: Vec<f64>| Slab {
            range: Interval::around(points.clone().map(|point| dot(&direction, point))),
            direction,
        };
        let (extent, slabs): (_, Vec<Slab>) =
            (geometry::extent(points.clone()), directions.into_iter().map(slab).collect());
        let mut solver = Solver::new(model, task.effort)?;
        for ((&column, &side), slope) in columns.iter().zip(&extent).zip(&plane.gradient) {
            solver.set_bounds(column, side)?;
            solver.set_cost(column, model.columns[column].cost - slope);
        }
        solver.set_offset(model.offset - plane.intercept);
        for Slab { direction, range } in &slabs {
            let entries = columns.iter().copied().zip(direction.iter().copied());
            let entries: Vec<(usize, f64)> = entries.filter(|&(_, factor)| factor != 0.0).collect();
            solver.add_rows([(*range, entries.as_slice())])?;
        }
        if let Some(start) = group[0].best_values(task.kept) {
            solver.suggest(&start);
        }
        let least = group.iter().map(|member| member.tolerance()).fold(f64::INFINITY, f64::min);
        let (relative_gap, absolute_gap) = (tolerance::FAILING_PROOF_GAP, tolerance::PROOF_SHARE * least);
        let answer = solver.run(Goal { relative_gap, absolute_gap, ..task.goal() })?;
        let floor = Plane { gradient: plane.gradient.clone(), intercept: plane.intercept + answer.bound };
        Ok((Self { extent, slabs, floor }, answer))
    }

    /// Raises the member's bound, if it lies in the polytope.
    pub fn apply(&self, member: &mut Member) {
        let point = member.coordinates;
        if self.extent.iter().zip(point).all(|(side, &coordinate)| side.holds(coordinate))
            && self.slabs.iter().all(|slab| slab.range.holds(dot(&slab.direction, point)))
        {
            member.raise_bound(self.floor.at(point));
        }
    }
}

/// A direction scaled to a largest entry of 1, unless it is along an axis and so adds nothing.
pub fn oblique(direction: &[f64]) -> Option<Vec<f64>> {
    let largest = direction.iter().copied().max_by(|a, b| a.abs().total_cmp(&b.abs()))?;
    let rounded = |entry: &f64| (entry / largest / tolerance::DIRECTION).round() * tolerance::DIRECTION;
    let scaled: Vec<f64> = direction.iter().map(rounded).collect();
    (largest != 0.0 && scaled.iter().filter(|&&entry| entry != 0.0).count() > 1).then_some(scaled)
}
