//! Lower bounds: one MILP for a group of points whose costs lie on one plane ℓ.
//!
//! It minimises V(z) − ℓ(z) with z free over a polytope around the group. With its dual bound D,
//! every member has V(z) ≥ ℓ(z) + D.

use super::Task;
use super::geometry::{self, Plane, dot};
use super::rounds::Member;
use crate::error::Result;
use crate::solver::{Answer, Goal, Solver};
use crate::system::Interval;

/// The share of the members' tolerance that the solver may use. The rest is for its small gains.
const GAP_SHARE: f64 = 0.8;

/// A group that fails need not be solved exactly: better integers are all that it has to find.
const FAILING_GAP: f64 = 0.05;

/// `directions` are those, besides the axes, in which the polytope hugs the group.
pub fn prove(task: &Task, group: &[&Member], plane: &Plane, directions: &[Vec<f64>]) -> Result<Answer> {
    let (model, columns) = (&task.program.model, &task.program.parameters.columns);
    let points = group.iter().map(|member| member.coordinates);
    let mut solver = Solver::new(model, task.effort)?;
    for ((&column, side), slope) in columns.iter().zip(geometry::extent(points.clone())).zip(&plane.gradient)
    {
        solver.set_bounds(column, side)?;
        solver.set_cost(column, model.columns[column].cost - slope)?;
    }
    solver.set_offset(model.offset - plane.intercept)?;
    for direction in directions {
        let range = Interval::around(points.clone().map(|point| dot(direction, point)));
        let entries = columns.iter().copied().zip(direction.iter().copied());
        let entries: Vec<(usize, f64)> = entries.filter(|entry| entry.1 != 0.0).collect();
        solver.add_rows([(range, entries.as_slice())])?;
    }
    if let Some(start) = group[0].best_values(task.kept) {
        solver.suggest(&start);
    }
    let tolerance = group.iter().map(|member| member.tolerance()).fold(f64::INFINITY, f64::min);
    solver.run(Goal { relative_gap: FAILING_GAP, absolute_gap: GAP_SHARE * tolerance, ..task.problem.goal() })
}

/// A direction scaled to a largest entry of 1, unless it is along an axis and so adds nothing.
pub fn oblique(direction: &[f64]) -> Option<Vec<f64>> {
    let largest = direction.iter().copied().max_by(|a, b| a.abs().total_cmp(&b.abs()))?;
    // Rounding makes equal directions equal, and keeps out entries that the solver would drop.
    let scaled: Vec<f64> = direction.iter().map(|entry| (entry / largest * 1e6).round() / 1e6).collect();
    (largest != 0.0 && scaled.iter().filter(|&&entry| entry != 0.0).count() > 1).then_some(scaled)
}
