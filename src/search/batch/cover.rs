//! Upper bounds: what one set of integer values costs at every point.
//!
//! With the integers fixed the program is linear. One optimal basis serves a whole region of z,
//! and its duals rule out the points that these integers cannot improve.

use std::sync::Arc;

use super::geometry::{self, Plane, Region, dot};
use super::rounds::Member;
use super::{Family, Task};
use crate::error::Result;
use crate::solver::{Goal, Solver, Verdict};
use crate::system::Interval;

/// A reason why a set of integer values is of no use at some points.
#[derive(Debug, Clone)]
pub enum Cut {
    /// Its cost is at least this.
    Costs(Plane),
    /// It is infeasible where this is positive.
    Infeasible(Plane),
}

impl Cut {
    pub fn excludes(&self, member: &Member) -> bool {
        match self {
            Self::Costs(plane) => !member.would_gain(plane.at(member.coordinates)),
            Self::Infeasible(wall) => wall.at(member.coordinates) > 1e-7,
        }
    }
}

pub struct Coverer<'a> {
    task: &'a Task<'a>,
    integers: &'a [usize],
    extent: Vec<Interval>,
    /// The distinct planes on which the members' costs lie.
    pub planes: Vec<Plane>,
}

impl<'a> Coverer<'a> {
    pub fn new(task: &'a Task<'a>, integers: &'a [usize], members: &[Member]) -> Self {
        Self {
            task,
            integers,
            extent: geometry::extent(members.iter().map(|member| member.coordinates)),
            planes: Vec::new(),
        }
    }

    /// Offers `pattern` to every open member, in at most `most_solves` linear programs.
    /// Returns the cuts that it found, and the number of solves.
    pub fn cover(
        &mut self,
        pattern: &[f64],
        members: &mut [Member],
        most_solves: usize,
    ) -> Result<(Vec<Cut>, usize)> {
        let (model, columns) = (&self.task.program.model, &self.task.program.parameters.columns);
        let mut open: Vec<usize> = (0..members.len()).filter(|&index| members[index].is_open()).collect();
        let (mut cuts, mut solves) = (Vec::new(), 0);
        if open.is_empty() {
            return Ok((cuts, solves));
        }
        let mut bounds: Vec<Interval> = model.columns.iter().map(|column| column.bounds).collect();
        (self.integers.iter().zip(pattern))
            .for_each(|(&column, &value)| bounds[column] = Interval::point(value));
        let mut solver = Solver::relaxed(model, self.task.effort)?;
        solver.without_presolve()?;
        solver.fix(self.integers, pattern)?;
        while !open.is_empty() && solves < most_solves {
            solves += 1;
            let chosen = open.remove(open.len() / 2);
            let origin = members[chosen].coordinates;
            solver.fix(columns, origin)?;
            // A point that a warm start cannot solve is left for a solve of its own.
            let Ok(answer) = solver.run(Goal::exact(self.task.problem.goal().deadline)) else {
                continue;
            };
            let cut = match (answer.verdict, answer.values) {
                (Verdict::Optimal, Some(values)) => {
                    let duals = solver.duals().0;
                    let floor = Plane::through(
                        origin,
                        answer.objective,
                        columns.iter().map(|&column| duals[column]).collect(),
                    );
                    let slopes = solver.responses(columns).unwrap_or_else(|| {
                        let unit = |&moved: &usize| {
                            (0..values.len()).map(|column| f64::from(column == moved)).collect()
                        };
                        columns.iter().map(unit).collect()
                    });
                    let mut region = Region::new(model, &bounds, (origin, &values, &slopes), &self.extent);
                    let mut inside = vec![chosen];
                    inside.extend(open.extract_if(.., |index| region.contains(members[*index].coordinates)));
                    self.serve(members, &inside, &values, &slopes, &floor);
                    Some(Cut::Costs(floor))
                }
                (Verdict::Infeasible, _) => (solver.infeasibility_proof())
                    .and_then(|proof| geometry::infeasibility_wall(model, &bounds, columns, &proof, origin))
                    .map(Cut::Infeasible),
                _ => break,
            };
            if let Some(cut) = cut {
                open.retain(|&index| !cut.excludes(&members[index]));
                cuts.push(cut);
            }
        }
        Ok((cuts, solves))
    }

    /// Gives the members `inside` a region its solutions. The first of them is its origin.
    fn serve(
        &mut self,
        members: &mut [Member],
        inside: &[usize],
        values: &[f64],
        slopes: &[Vec<f64>],
        floor: &Plane,
    ) {
        let (model, kept) = (&self.task.program.model, self.task.kept);
        let origin = members[inside[0]].coordinates;
        let costs: Vec<f64> = model.columns.iter().map(|column| column.cost).collect();
        let cost = Plane::through(
            origin,
            model.objective(values),
            slopes.iter().map(|slopes| dot(&costs, slopes)).collect(),
        );
        let family = Arc::new(match inside {
            [_] => Family::fixed(&values[..kept]),
            _ => Family {
                origin: origin.to_vec(),
                values: values[..kept].to_vec(),
                slopes: slopes.iter().map(|slopes| slopes[..kept].to_vec()).collect(),
            },
        });
        let plane = if self.integers.is_empty() { 0 } else { self.place_of(&cost) };
        for &index in inside {
            let member = &mut members[index];
            member.offer(cost.at(member.coordinates), &family, plane);
            if self.integers.is_empty() {
                // With no integers, the duals bound the program itself.
                member.raise_bound(floor.at(member.coordinates));
            }
        }
    }

    fn place_of(&mut self, plane: &Plane) -> usize {
        let allowance = 1e-7 * (self.task.problem.cost_unit + plane.over(&self.extent).max.abs());
        let is_same = |known: &Plane| {
            let apart = known.minus(plane).over(&self.extent);
            apart.min >= -allowance && apart.max <= allowance
        };
        self.planes.iter().position(is_same).unwrap_or_else(|| {
            self.planes.push(plane.clone());
            self.planes.len() - 1
        })
    }
}
