//! One stage of the system as dense rows, and what `dp` asks of a system's shape.

use super::coefficients::{Coefficients, LEVEL, Places, combined, divided, largest};
use super::geometry::subsets;
use crate::data::Laws;
use crate::error::{Result, refuse};
use crate::system::{Expression, Interval, Linear, Role, System};
use crate::text::counted;
use crate::tolerance::dynamic::{FEASIBILITY, FEASIBILITY_SHARE};

const MOST_PIECES: usize = 16;

#[derive(Debug, Clone)]
pub struct StageModel {
    pub places: Places,
    /// The next level. The other rows have it written out.
    pub dynamics: Coefficients,
    /// Each has to be at most 0.
    pub inequalities: Vec<Coefficients>,
    pub equalities: Vec<Coefficients>,
    /// The cost is the largest of these, plus `fixed_cost`, which thus widens no tolerance.
    pub costs: Vec<Coefficients>,
    pub fixed_cost: f64,
    /// By place, up to the next level's.
    pub ranges: Vec<Interval>,
}

/// Every stage. A distribution that passes the support is followed until `tail` of it is left.
pub fn stage_models(system: &System, distributions: &Laws, tail: f64) -> Result<Vec<StageModel>> {
    if system.states.len() > 1 {
        refuse!("`dp` handles one state, and this scenario has {}", counted(system.states.len(), "state"));
    }
    let mut models: Vec<StageModel> = (0..system.horizon)
        .map(|stage| StageModel::new(system, distributions, stage, tail))
        .collect::<Result<_>>()?;
    for constraint in &system.constraints {
        let (stage, model) = (constraint.stage, &mut models[constraint.stage]);
        if !(constraint.excess.variables())
            .all(|each| each.stage == stage || (each.role == Role::State && each.stage == stage + 1))
        {
            refuse!(
                "`dp` needs independent stages, and `{}` adds over them, which would be a second state",
                constraint.name
            );
        }
        let rows = model.pieces(&constraint.excess, stage)?;
        if constraint.equality { &mut model.equalities } else { &mut model.inequalities }.extend(rows);
    }
    Ok(models)
}

impl StageModel {
    fn new(system: &System, distributions: &Laws, stage: usize, tail: f64) -> Result<Self> {
        let places =
            Places { control_count: system.controls.len(), disturbance_count: system.disturbances.len() };
        let state = system.states.first();
        let disturbance_range = |index: usize| {
            let (support, distribution) = (system.support(stage, index), distributions.at(stage, index));
            let values = match distribution.outcomes() {
                Some(outcomes) => outcomes.into_iter().map(|(value, _)| value).collect(),
                None => vec![distribution.quantile(tail), distribution.quantile(1.0 - tail)],
            };
            Interval::around(values.into_iter().chain([support.min, support.max]))
        };
        let mut ranges = vec![match stage {
            0 => Interval::point(state.map_or(0.0, |state| state.initial)),
            _ => Interval::ALL,
        }];
        ranges.extend(system.controls.iter().map(|control| control.bounds[stage]));
        ranges.extend((0..places.disturbance_count).map(disturbance_range));
        ranges.push(state.map_or(Interval::point(0.0), |state| state.bounds[stage]));
        let mut cost = system.cost(stage);
        let mut model = Self {
            places,
            dynamics: places.zeros(),
            inequalities: Vec::new(),
            equalities: Vec::new(),
            costs: Vec::new(),
            fixed_cost: std::mem::take(&mut cost.linear.constant),
            ranges,
        };
        if let Some(state) = state {
            model.dynamics = model.row(&state.next[stage], stage);
        }
        model.costs = model.pieces(&cost, stage)?;
        Ok(model)
    }

    fn row(&self, linear: &Linear, stage: usize) -> Coefficients {
        let (mut row, mut next) = (self.places.row(LEVEL, 0.0, linear.constant), 0.0);
        for (variable, &factor) in &linear.terms {
            match variable.role {
                Role::State if variable.stage == stage => row[LEVEL] = factor,
                Role::State => next = factor,
                Role::Control => row[self.places.control(variable.index)] = factor,
                Role::Disturbance | Role::Carried => {
                    row[self.places.disturbances().start + variable.index] = factor
                }
            }
        }
        combined(&row, next, &self.dynamics)
    }

    fn pieces(&self, expression: &Expression, stage: usize) -> Result<Vec<Coefficients>> {
        if expression.piece_count() > MOST_PIECES {
            refuse!("`dp` handles up to {MOST_PIECES} pieces in a stage's cost or in a constraint");
        }
        Ok(expression.pieces().iter().map(|piece| self.row(piece, stage)).collect())
    }

    pub fn rows(&self) -> impl Iterator<Item = &Coefficients> {
        std::iter::once(&self.dynamics).chain(&self.inequalities).chain(&self.equalities).chain(&self.costs)
    }

    /// The rows that are 0 where two pieces of the cost meet.
    pub fn kinks(&self) -> impl Iterator<Item = Coefficients> {
        subsets(&self.costs, 2).map(|pair| combined(&pair[0], -1.0, &pair[1]))
    }

    /// The rows whose zeros are where something changes.
    pub fn boundaries(&self) -> impl Iterator<Item = Coefficients> {
        self.inequalities.iter().chain(&self.equalities).cloned().chain(self.kinks())
    }

    /// Measures each value in its unit. `units` goes by place.
    pub fn rescale(&mut self, units: &[f64]) {
        let others = self.inequalities.iter_mut().chain(&mut self.equalities).chain(&mut self.costs);
        for row in others.chain([&mut self.dynamics]) {
            row.iter_mut().zip(units).for_each(|(factor, unit)| *factor *= unit);
        }
        self.dynamics = divided(&self.dynamics, units[LEVEL]);
        for (range, unit) in self.ranges.iter_mut().zip(units) {
            *range = Interval { min: range.min / unit, max: range.max / unit };
        }
    }

    /// Lets the constraints and the next level's bounds fail by as much as a simulation does.
    /// `continuous` are the places of the continuous controls.
    pub fn widen(&mut self, continuous: &[usize]) {
        let others = self.places.disturbances().chain([LEVEL, self.places.next()]);
        let ends = others
            .chain(continuous.iter().copied())
            .flat_map(|place| [self.ranges[place].min, self.ranges[place].max]);
        let by = FEASIBILITY.min(FEASIBILITY_SHARE * largest(ends.filter(|end| end.is_finite())));
        for equality in std::mem::take(&mut self.equalities) {
            self.inequalities.extend([divided(&equality, -1.0), equality]);
        }
        for row in &mut self.inequalities {
            row[self.places.constant()] -= by;
        }
        let bounds = &mut self.ranges[self.places.next()];
        *bounds = Interval { min: bounds.min - by, max: bounds.max + by };
    }
}
