//! Upper bounds: what one set of integer values, an *assignment*, costs at every point.
//!
//! With the integers fixed the program is linear. One optimal basis serves a whole critical region
//! of z, and its duals rule out the points that these integers cannot improve.

use std::sync::Arc;

use super::geometry::{self, Plane, Region, dot};
use super::member::{AffineSolution, Member};
use super::pieces::GeneratedPieces;
use super::task::Task;
use crate::error::Result;
use crate::milp::{Goal, Solver, Termination};
use crate::system::Interval;
use crate::tolerance;

/// Past this many half-spaces, no more regions are kept for later decisions.
const MOST_HALF_SPACES: usize = 500_000;

/// A reason why an assignment is of no use at some points.
#[derive(Debug, Clone)]
pub enum Cut {
    /// Its cost is at least this.
    Optimality(Plane),
    /// It is infeasible where this is positive.
    Feasibility(Plane),
}

impl Cut {
    pub fn bound_at(&self, point: &[f64]) -> f64 {
        match self {
            Self::Optimality(plane) => plane.at(point),
            Self::Feasibility(plane) if plane.at(point) > tolerance::SIMPLEX => f64::INFINITY,
            Self::Feasibility(_) => f64::NEG_INFINITY,
        }
    }

    pub fn excludes(&self, member: &Member) -> bool {
        let bound = self.bound_at(member.coordinates);
        bound == f64::INFINITY || !member.would_gain(bound)
    }
}

pub struct Assignment {
    values: Vec<f64>,
    pub cuts: Vec<Cut>,
    /// Kept for its basis, with the point that it solved last.
    solver: Option<Solver>,
    last: Vec<f64>,
}

impl Assignment {
    /// What the cuts prove of its cost at a point.
    pub fn bound_at(&self, point: &[f64]) -> f64 {
        self.cuts.iter().map(|cut| cut.bound_at(point)).fold(f64::NEG_INFINITY, f64::max)
    }
}

/// The solutions of one basis, and where they are feasible.
struct CriticalRegion {
    region: Region,
    solution: Arc<AffineSolution>,
    cost: Plane,
    /// The place of its cost among the pool's planes.
    plane: usize,
}

/// The assignments that have been tried, and what they gave.
#[derive(Default)]
pub struct Pool {
    pub pieces: GeneratedPieces,
    pub assignments: Vec<Assignment>,
    /// The distinct planes on which the members' costs lie.
    pub planes: Vec<Plane>,
    regions: Vec<CriticalRegion>,
    half_spaces: usize,
}

impl Pool {
    /// Offers the members the solutions that earlier decisions found.
    pub fn recall(&mut self, members: &mut [Member]) {
        for known in &mut self.regions {
            for member in members.iter_mut() {
                if member.would_gain(known.cost.at(member.coordinates))
                    && known.region.contains(member.coordinates)
                {
                    member.offer(known.cost.at(member.coordinates), &known.solution, known.plane);
                }
            }
        }
    }

    pub fn place_of(&mut self, values: &[f64]) -> usize {
        self.assignments.iter().position(|assignment| assignment.values == values).unwrap_or_else(|| {
            self.assignments.push(Assignment {
                values: values.to_vec(),
                cuts: Vec::new(),
                solver: None,
                last: Vec::new(),
            });
            self.assignments.len() - 1
        })
    }

    /// Offers an assignment to every open member, in at most `most_solves` linear programs. Returns their number.
    pub fn offer_assignment(
        &mut self,
        task: &Task,
        assignment: usize,
        members: &mut [Member],
        most_solves: usize,
    ) -> Result<usize> {
        let (model, columns) = (&task.program.model, &task.program.parameters.columns);
        let cuts = &self.assignments[assignment].cuts;
        let may_gain = |member: &Member| member.is_open() && !cuts.iter().any(|cut| cut.excludes(member));
        let mut open: Vec<usize> = (0..members.len()).filter(|&place| may_gain(&members[place])).collect();
        if open.is_empty() || most_solves == 0 {
            return Ok(0);
        }
        let (integers, extent) =
            (model.integer_columns(), geometry::extent(members.iter().map(|each| each.coordinates)));
        let mut bounds: Vec<Interval> = model.columns.iter().map(|column| column.bounds).collect();
        let values = &self.assignments[assignment].values;
        integers.iter().zip(values).for_each(|(&column, &value)| bounds[column] = Interval::point(value));
        let mut solver = match self.assignments[assignment].solver.take() {
            Some(solver) => solver,
            None => {
                let mut solver = Solver::relaxation(model, task.effort)?;
                solver.without_presolve()?;
                solver.fix(&integers, &self.assignments[assignment].values).map(|()| solver)?
            }
        };
        let mut solves = 0;
        while !open.is_empty() && solves < most_solves {
            solves += 1;
            let chosen = open.remove(next_point(task, &self.assignments[assignment].last, members, &open));
            let origin = members[chosen].coordinates;
            self.assignments[assignment].last = origin.to_vec();
            solver.fix(columns, origin)?;
            let goal = Goal { constant: task.program.constant, ..task.goal() };
            // A point that a warm start cannot solve is left for a solve of its own.
            let Ok(answer) = self.pieces.run(&mut solver, &members[chosen], goal) else {
                crate::workers::check_cancelled()?;
                continue;
            };
            let model = &self.pieces.program(task).model;
            bounds.extend(model.columns[bounds.len()..].iter().map(|column| column.bounds));
            let cut = match (answer.termination, answer.values) {
                (Termination::Optimal, Some(values)) => {
                    let duals = solver.duals().columns;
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
                    let full = AffineSolution { origin: origin.to_vec(), values, slopes };
                    let mut found = self.critical_region(task, &full, &bounds, &extent);
                    // Whether the solution is the best of these integers for a member.
                    let serve = |found: &CriticalRegion, member: &mut Member| {
                        let cost = found.cost.at(member.coordinates);
                        if !member.would_gain(cost) {
                            return true;
                        }
                        let missing = self.pieces.missing_cost(&full, cost, member, goal);
                        missing
                            .inspect(|missing| member.offer(cost + missing, &found.solution, found.plane))
                            .is_some()
                    };
                    serve(&found, &mut members[chosen]);
                    open.retain(|&place| {
                        !(found.region.contains(members[place].coordinates)
                            && serve(&found, &mut members[place]))
                    });
                    if task.recurs && task.program.is_complete() && self.half_spaces < MOST_HALF_SPACES {
                        self.half_spaces += found.region.size();
                        self.regions.push(found);
                    }
                    Some(Cut::Optimality(floor))
                }
                (Termination::Infeasible, _) => (solver.infeasibility_proof())
                    .and_then(|proof| geometry::feasibility_cut(model, &bounds, columns, &proof, origin))
                    .map(Cut::Feasibility),
                _ => break,
            };
            if let Some(cut) = cut {
                open.retain(|&place| !cut.excludes(&members[place]));
                self.assignments[assignment].cuts.push(cut);
            }
        }
        // Each instance holds a copy of the program, so only the first few assignments keep theirs.
        self.assignments[assignment].solver = (task.recurs && assignment < 16).then_some(solver);
        Ok(solves)
    }

    fn critical_region(
        &mut self,
        task: &Task,
        full: &AffineSolution,
        bounds: &[Interval],
        extent: &[Interval],
    ) -> CriticalRegion {
        let model = &self.pieces.program(task).model;
        let region = Region::new(model, bounds, full, extent, task.recurs);
        let costs: Vec<f64> = model.columns.iter().map(|column| column.cost).collect();
        let gradient = full.slopes.iter().map(|slopes| dot(&costs, slopes)).collect();
        let cost = Plane::through(&full.origin, model.objective(&full.values), gradient);
        let first = |values: &Vec<f64>| values[..task.kept].to_vec();
        let (values, slopes) = (first(&full.values), full.slopes.iter().map(first).collect());
        let kept = AffineSolution { origin: full.origin.clone(), values, slopes };
        let is_linear = self.assignments[0].values.is_empty();
        let plane = if is_linear { 0 } else { self.place_of_plane(task, &cost, extent) };
        CriticalRegion { region, solution: Arc::new(kept), cost, plane }
    }

    fn place_of_plane(&mut self, task: &Task, plane: &Plane, extent: &[Interval]) -> usize {
        let size = (plane.over(extent).max - task.program.constant).abs();
        let allowance = tolerance::SIMPLEX * (task.problem.scale.resolution + size);
        let is_same = |known: &Plane| {
            let apart = known.minus(plane).over(extent);
            apart.min >= -allowance && apart.max <= allowance
        };
        self.planes.iter().position(is_same).unwrap_or_else(|| {
            self.planes.push(plane.clone());
            self.planes.len() - 1
        })
    }
}

/// The place among `open` of the point to solve next. A window's many samples make its regions small
/// and its pivots many, so it takes the nearest to the last. Otherwise the middle one serves most.
fn next_point(task: &Task, last: &[f64], members: &[Member], open: &[usize]) -> usize {
    let distance = |&place: &usize| -> f64 {
        members[open[place]].coordinates.iter().zip(last).map(|(a, b)| (a - b).abs()).sum()
    };
    let nearest = (task.problem.options.lookahead.is_some() && !last.is_empty())
        .then(|| (0..open.len()).min_by(|a, b| distance(a).total_cmp(&distance(b))));
    nearest.flatten().unwrap_or(open.len() / 2)
}
