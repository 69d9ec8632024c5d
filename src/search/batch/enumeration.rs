//! Where the integers can take few values, linear programs alone bound the cost from both sides.

use super::cover::Pool;
use super::member::Member;
use super::task::Task;
use crate::error::Result;

/// With more, one MILP for a group of points is the cheaper proof.
const MOST_PATTERNS: f64 = 16.0;

/// Every value that the integers can take together, if those are few. A linear program has one.
///
/// Windows have many samples and few integers, so that a warm linear program costs far less than a
/// MILP. The paper's programs are small, and have no such gain.
pub fn patterns(task: &Task) -> Option<Vec<Vec<f64>>> {
    let columns = task.program.model.columns.iter().filter(|column| column.integer);
    let count: f64 = columns.clone().map(|column| column.bounds.width() + 1.0).product();
    let most = if task.problem.options.lookahead.is_some() { MOST_PATTERNS } else { 1.0 };
    (count <= most).then(|| {
        columns.fold(vec![Vec::new()], |patterns: Vec<Vec<f64>>, column| {
            let values = (0..=column.bounds.width() as usize).map(|step| column.bounds.min + step as f64);
            values
                .flat_map(|value| patterns.iter().map(move |pattern| [pattern.as_slice(), &[value]].concat()))
                .collect()
        })
    })
}

pub fn solve(task: &Task, pool: &mut Pool, patterns: &[Vec<f64>], members: &mut [Member]) -> Result<()> {
    for pattern in patterns {
        let place = pool.place_of(pattern);
        pool.cover(task, place, members, usize::MAX)?;
    }
    for member in members {
        let bounds = pool.patterns.iter().map(|pattern| pattern.bound_at(member.coordinates));
        member.raise_bound(bounds.fold(f64::INFINITY, f64::min));
    }
    Ok(())
}
