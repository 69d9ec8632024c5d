//! A batch for each component of a program, so that each meets only its own few coordinates of z.

use super::cache::Cache;
use super::member::{AffineSolution, Resolution};
use super::task::{Task, map_in_order};
use crate::error::Result;
use crate::formulation::{Component, Point, Program};
use crate::solve::status::Status;
use crate::system::Interval;

/// The caches of one program and of its components, if it has any.
pub struct Batch {
    whole: Cache,
    components: Vec<(Component, Cache)>,
}

impl Batch {
    pub fn new(program: &Program) -> Self {
        let components = program.components().into_iter().map(|component| (component, Cache::default()));
        Self { whole: Cache::default(), components: components.collect() }
    }

    pub fn solve(&mut self, task: &Task) -> Result<Vec<Resolution>> {
        if self.components.is_empty() {
            return self.whole.solve(task);
        }
        let time_share = task.time_share / self.components.len() as f64;
        let by_component = map_in_order(&mut self.components, |(component, cache)| {
            let points: Vec<Point> = task.points.iter().map(|point| component.point(point)).collect();
            cache.solve(&Task {
                program: &component.program,
                points: &points,
                start: &|index| component.gather(&(task.start)(index)),
                kept: component.columns_before(task.kept),
                time_share,
                ..*task
            })
        })?;
        let sums: Vec<Option<Resolution>> =
            (0..task.points.len()).map(|index| self.sum(task, index, &by_component)).collect();
        let open: Vec<usize> = (0..sums.len()).filter(|&index| sums[index].is_none()).collect();
        let points: Vec<Point> = open.iter().map(|&index| task.points[index].clone()).collect();
        let rest = Task { points: &points, start: &|place| (task.start)(open[place]), ..*task };
        let mut rest = self.whole.solve(&rest)?.into_iter();
        Ok(sums.into_iter().filter_map(|sum| sum.or_else(|| rest.next())).collect())
    }

    /// `None` if the components' gaps add up to more than the whole's, as with costs of opposite signs.
    fn sum(&self, task: &Task, index: usize, by_component: &[Vec<Resolution>]) -> Option<Resolution> {
        let (point, mut values, mut is_late) = (&task.points[index], vec![0.0; task.kept], false);
        if by_component.iter().any(|resolutions| matches!(resolutions[index], Resolution::Infeasible)) {
            return Some(Resolution::Infeasible);
        }
        let mut total = Interval::point(task.program.model.offset + point.offset);
        for ((component, _), resolutions) in self.components.iter().zip(by_component) {
            let Resolution::Solved { solution, status, cost } = &resolutions[index] else {
                return Some(Resolution::OutOfTime);
            };
            let own = solution.at(&component.point(point).coordinates, component.columns_before(task.kept));
            component.scatter(&own, &mut values);
            total = Interval { min: total.min + cost.min, max: total.max + cost.max };
            is_late |= *status == Status::TimeLimit;
        }
        let status = match task.instance(index).goal.is_met(total.max, total.min) {
            true => Status::Ok,
            false => is_late.then_some(Status::TimeLimit)?,
        };
        Some(Resolution::Solved { solution: AffineSolution::fixed(&values), status, cost: total })
    }
}
