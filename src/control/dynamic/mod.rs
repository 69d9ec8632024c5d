//! The yardstick `dp`: dynamic programming on a grid, for one state and independent stages.
//!
//! It is not restricted to lifted rules and it knows the true law, so it estimates the least
//! expected cost of any controller. The grids make that an estimate, not a bound.

mod curve;
mod nodes;
mod recourse;
mod step;

use rayon::prelude::*;

use self::curve::Curve;
use self::step::Step;
use super::{Controller, Decision};
use crate::data::Laws;
use crate::error::{Error, Result, refuse};
use crate::program::Problem;
use crate::search::Decider;
use crate::search::Status;
use crate::simulate::simulate;
use crate::solver::Effort;
use crate::system::{History, Interval, Role, System};
use crate::text::counted;

const GRID_STEPS: f64 = 200.0;
/// Simulations that show which levels the second, finer grid should cover.
const SCOUTS: usize = 400;

/// The value functions and best `before` controls of every stage.
#[derive(Debug)]
pub(crate) struct Table {
    system: System,
    /// Decides where nothing is feasible.
    fallback: std::sync::Arc<Problem>,
    steps: Vec<Step>,
    /// The least cost from the start of each stage, and after the last.
    curves: Vec<Curve>,
    /// At each level of each stage's curve.
    choices: Vec<Vec<Vec<f64>>>,
}

impl Table {
    /// Checks that dynamic programming on one grid applies, and is not too much work.
    pub fn check(system: &System, laws: &Laws) -> Result<()> {
        Self::steps(system, laws).map(drop)
    }

    fn steps(system: &System, laws: &Laws) -> Result<Vec<Step>> {
        if system.states.len() > 1 {
            refuse!(
                "`dp` handles one state, and this scenario has {}",
                counted(system.states.len(), "state")
            );
        }
        for constraint in &system.constraints {
            let stage = constraint.stage;
            if !(constraint.excess.variables())
                .all(|each| each.stage == stage || (each.role == Role::State && each.stage == stage + 1))
            {
                refuse!(
                    "`dp` needs independent stages, and `{}` adds over them, which would be a second state",
                    constraint.name
                );
            }
        }
        let reach = reach(system, laws);
        (0..system.horizon).map(|stage| Step::new(system, laws, stage, reach)).collect()
    }

    pub fn new(system: &System, laws: &Laws, fallback: Problem) -> Result<Self> {
        let mut table = Self {
            system: system.clone(),
            fallback: fallback.into(),
            steps: Self::steps(system, laws)?,
            curves: Vec::new(),
            choices: Vec::new(),
        };
        let reach = reach(system, laws);
        let mut grids: Vec<Vec<f64>> =
            (0..system.horizon).map(|stage| first_grid(system, stage, reach)).collect();
        table.fill(&grids)?;
        if !system.states.is_empty() {
            let scouts = simulate(
                system,
                &mut table.controller(&Effort::default()),
                &laws.stratified(SCOUTS, 0..system.horizon),
            )?;
            for (stage, grid) in grids.iter_mut().enumerate().skip(1) {
                let visited = Interval::around(scouts.iter().map(|scout| scout.history.states(stage)[0]));
                let margin = 0.1 * visited.width() + 4.0 * reach / GRID_STEPS;
                let bounds = system.states[0].bounds[stage - 1];
                grid.extend(round_grid(
                    (visited.min - margin).max(bounds.min),
                    (visited.max + margin).min(bounds.max),
                ));
                grid.sort_by(f64::total_cmp);
                grid.dedup_by(|a, b| *a - *b < 1e-9 * reach);
            }
            table.fill(&grids)?;
        }
        Ok(table)
    }

    /// The expected cost from the initial state.
    pub fn value(&self) -> f64 {
        self.curves[0].values[0]
    }

    fn fill(&mut self, grids: &[Vec<f64>]) -> Result<()> {
        self.curves = vec![Curve::new(vec![0.0], vec![0.0])];
        self.choices.clear();
        for (step, grid) in self.steps.iter_mut().zip(grids).rev() {
            let ahead = &self.curves[0];
            step.prepare(ahead);
            let solve = |level: f64| (level, step.best_before(level, ahead));
            let mut rows: Vec<(f64, (f64, Vec<f64>))> = grid.par_iter().map(|&level| solve(level)).collect();
            // Where feasibility ends between two levels, the edge itself matters.
            let edges = rows.windows(2).filter(|pair| pair[0].1.0.is_finite() != pair[1].1.0.is_finite());
            let edge = |pair: &[(f64, (f64, Vec<f64>))]| {
                let inner = usize::from(pair[1].1.0.is_finite());
                let (mut inside, mut outside) = (pair[inner].clone(), pair[1 - inner].0);
                for _ in 0..24 {
                    let middle = solve((inside.0 + outside) / 2.0);
                    if middle.1.0.is_finite() { inside = middle } else { outside = middle.0 }
                }
                inside
            };
            rows.extend(edges.map(edge).collect::<Vec<_>>());
            rows.sort_by(|a, b| a.0.total_cmp(&b.0));
            rows.dedup_by(|a, b| a.0 == b.0);
            if rows.iter().any(|row| row.1.0 == f64::NEG_INFINITY) {
                return Err(Error::Unbounded("the cost is unbounded below".into()));
            }
            let (levels, (values, choices)) = rows.into_iter().unzip();
            self.curves.insert(0, Curve::new(levels, values));
            self.choices.insert(0, choices);
        }
        if !self.value().is_finite() {
            return Err(Error::Infeasible(
                "infeasible: no controls on its grid meet the constraints on the whole support".into(),
            ));
        }
        Ok(())
    }

    pub fn controller<'a>(&'a self, effort: &'a Effort) -> impl Controller + 'a {
        Follower { table: self, effort }
    }

    /// The `before` controls at a level: the best of those of the grid's neighbours and their mix.
    fn before(&self, stage: usize, level: f64) -> Option<Vec<f64>> {
        let (step, ahead, choices) = (&self.steps[stage], &self.curves[stage + 1], &self.choices[stage]);
        let (below, above, share) = self.curves[stage].locate(level);
        if choices[below].is_empty() || (share == 0.0 && self.curves[stage].values[below].is_finite()) {
            return Some(choices[below].clone());
        }
        let mix = step.mix(&choices[below], &choices[above], share);
        let priced = [mix, choices[below].clone(), choices[above].clone()]
            .map(|choice| (step.expected(level, &choice, ahead), choice));
        let best = priced.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).filter(|best| best.0.is_finite());
        Some(best.unwrap_or_else(|| step.best_before(level, ahead)))
            .filter(|best| best.0.is_finite())
            .map(|best| best.1)
    }

    fn decide(&self, revealed: usize, history: &History) -> Option<Decision> {
        let mut controls = vec![f64::NAN; self.system.controls.len()];
        let mut level = history.states(revealed.saturating_sub(1)).first().copied().unwrap_or(0.0);
        if let Some(stage) = revealed.checked_sub(1) {
            controls.copy_from_slice(history.controls(stage));
            level = self.steps[stage].react(
                level,
                &mut controls,
                history.disturbances(stage),
                &self.curves[revealed],
            )?;
        }
        if let Some(step) = self.steps.get(revealed) {
            (step.before.iter().zip(self.before(revealed, level)?))
                .for_each(|(control, value)| controls[control.index] = value);
        }
        Some(Decision::new(controls))
    }
}

struct Follower<'a> {
    table: &'a Table,
    effort: &'a Effort,
}

impl Controller for Follower<'_> {
    fn decide(&mut self, revealed: usize, histories: &[History]) -> Result<Vec<Decision>> {
        let table = self.table;
        let decide = |history: &History| {
            if let Some(decision) = table.decide(revealed, history) {
                return Ok(decision);
            }
            let mut decider = Decider::new(&table.fallback, true, self.effort);
            let action = decider.decide(revealed, std::slice::from_ref(history), &[])?.remove(0);
            Ok(Decision {
                status: action.status.max(Status::Fallback),
                ..Decision::of(&table.system, &action)
            })
        };
        histories.par_iter().map(decide).collect::<Vec<_>>().into_iter().collect()
    }
}

/// How far the state can have a reason to go: all that the disturbances move it, and one lot.
fn reach(system: &System, laws: &Laws) -> f64 {
    let size = |stage: usize, index: usize| {
        let support = system.support(stage, index);
        [support.min, support.max, laws.at(stage, index).quantile(0.999)]
            .map(f64::abs)
            .into_iter()
            .fold(0.0, f64::max)
    };
    let Some(state) = system.states.first() else {
        return system.slots().map(|(stage, index)| size(stage, index)).fold(1.0, f64::max);
    };
    let (mut moved, mut lot) = (state.initial.abs(), 0.0_f64);
    for next in &state.next {
        moved += next.constant.abs();
        for (variable, factor) in &next.terms {
            match variable.role {
                Role::Disturbance => moved += factor.abs() * size(variable.stage, variable.index),
                Role::Control => lot = lot.max(factor.abs()),
                Role::State | Role::Carried => {}
            }
        }
    }
    let ends = state.bounds.iter().flat_map(|bounds| [bounds.min, bounds.max]);
    ends.filter(|end| end.is_finite())
        .fold(moved + lot, |reach, end| reach.max(end.abs().min(100.0 * (moved + lot))))
        .max(1e-6)
}

fn first_grid(system: &System, stage: usize, reach: f64) -> Vec<f64> {
    match system.states.first() {
        None => vec![0.0],
        Some(state) if stage == 0 => vec![state.initial],
        Some(state) => {
            let bounds = state.bounds[stage - 1];
            let middle = state.initial.clamp(bounds.min, bounds.max);
            round_grid(bounds.min.max(middle - reach), bounds.max.min(middle + reach))
        }
    }
}

/// The ends, and between them the multiples of a round step, since users' numbers are often round.
fn round_grid(min: f64, max: f64) -> Vec<f64> {
    if max <= min {
        return vec![min];
    }
    let least = (max - min) / GRID_STEPS;
    let power = 10_f64.powf(least.log10().floor());
    let step =
        [5.0, 2.0, 1.0].map(|digit| digit * power).into_iter().find(|&step| step <= least).unwrap_or(power);
    let multiples =
        ((min / step).floor() as i64..=(max / step).ceil() as i64).map(|count| count as f64 * step);
    let inner = multiples.filter(|&level| min + 1e-6 * step < level && level < max - 1e-6 * step);
    std::iter::once(min).chain(inner).chain([max]).collect()
}
