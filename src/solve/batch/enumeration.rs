//! Where the integers can take few values, linear programs alone bound the cost from both sides.

use super::member::{Member, Resolution};
use super::task::Task;
use super::upper_bounds::Pool;
use crate::error::Result;
use crate::milp::Model;

/// Every value that the integers can take together. A linear program has one.
fn assignments(model: &Model) -> Vec<Vec<f64>> {
    let columns = model.columns.iter().filter(|column| column.integer);
    columns.fold(vec![Vec::new()], |assignments: Vec<Vec<f64>>, column| {
        let values = (0..=column.bounds.width() as usize).map(|step| column.bounds.min + step as f64);
        values
            .flat_map(|value| {
                assignments.iter().map(move |assignment| [assignment.as_slice(), &[value]].concat())
            })
            .collect()
    })
}

pub fn solve(task: &Task, pool: &mut Pool, members: &mut [Member]) -> Result<()> {
    let assignments = assignments(&task.program.model);
    // One linear program at one point has nothing to share.
    if let ([member], false, 1) = (&mut *members, task.recurs, assignments.len()) {
        member.resolution =
            task.instance(member.index).solve_small().map(|found| Resolution::of(&found, task.kept));
        return Ok(());
    }
    for assignment in &assignments {
        let place = pool.place_of(assignment);
        pool.offer_assignment(task, place, members, usize::MAX)?;
    }
    for member in members {
        let bounds = pool.assignments.iter().map(|assignment| assignment.bound_at(member.coordinates));
        member.raise_bound(bounds.fold(f64::INFINITY, f64::min));
    }
    Ok(())
}
