//! Two ways to the least expected cost that share nothing with `dp`.

use std::collections::HashMap;

use good_lp::solvers::highs::highs;
use good_lp::{
    Constraint, Expression, ProblemVariables, ResolutionError, Solution, SolutionStatus, SolverModel,
    variable,
};

use super::systems::{Bounds, SmallSystem, Staged};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Optimum {
    Cost(f64),
    Infeasible,
    Unbounded,
}

/// One mixed-integer program with controls of their own for every history. None if it takes too long.
pub fn by_scenario_tree(system: &SmallSystem, seconds: f64) -> Option<Optimum> {
    // No bounded optimum of these systems comes near the smaller limit.
    let [near, far] = [2e5, 4e5].map(|limit| ScenarioTree::solve(system, limit, seconds));
    match (near?, far?) {
        (Optimum::Cost(near), Optimum::Cost(far)) if far < near - 1e-3 => Some(Optimum::Unbounded),
        (near, _) => Some(near),
    }
}

struct ScenarioTree<'a> {
    system: &'a SmallSystem,
    /// Stands for each missing bound of a control.
    limit: f64,
    variables: ProblemVariables,
    rows: Vec<Constraint>,
    cost: Expression,
}

impl<'a> ScenarioTree<'a> {
    fn solve(system: &'a SmallSystem, limit: f64, seconds: f64) -> Option<Optimum> {
        let mut tree =
            Self { system, limit, variables: ProblemVariables::new(), rows: Vec::new(), cost: 0.into() };
        tree.branch(0, system.initial.into(), 1.0);
        // Lifts the costs of late and unlikely nodes above the solver's tolerance.
        let scale = 100.0 / system.discount.powi(system.horizon as i32);
        let model = (tree.variables.minimise(scale * tree.cost.clone()).using(highs).set_threads(1))
            // Presolve can cut off the optimum.
            .set_option("presolve", "off")
            .set_option("mip_heuristic_run_feasibility_jump", false)
            .set_option("mip_rel_gap", 0.0)
            .set_option("mip_abs_gap", 0.0)
            .set_option("mip_feasibility_tolerance", 1e-8)
            .set_time_limit(seconds);
        match model.with_all(tree.rows).solve() {
            Ok(solution) if matches!(solution.status(), SolutionStatus::TimeLimit) => None,
            Ok(solution) => Some(Optimum::Cost(solution.eval(&tree.cost))),
            Err(ResolutionError::Infeasible) => Some(Optimum::Infeasible),
            Err(_) => None,
        }
    }

    fn column(&mut self, Bounds { min, max }: Bounds, is_integer: bool) -> Expression {
        let column = variable().min(min).max(max);
        self.variables.add(if is_integer { column.integer() } else { column }).into()
    }

    fn control(&mut self, index: usize) -> Expression {
        let control = self.system.controls[index];
        let bounds =
            Bounds { min: control.bounds.min.max(-self.limit), max: control.bounds.max.min(self.limit) };
        self.column(bounds, control.is_integer)
    }

    fn charge(&mut self, weight: f64, pieces: impl IntoIterator<Item = Expression>) {
        let largest = self.column(Bounds { min: f64::NEG_INFINITY, max: f64::INFINITY }, false);
        self.rows.extend(pieces.into_iter().map(|piece| piece.leq(largest.clone())));
        self.cost += weight * largest;
    }

    fn branch(&mut self, stage: usize, level: Expression, probability: f64) {
        let system = self.system;
        if stage == system.horizon {
            let weight = probability * system.discount.powi(stage as i32) * system.final_price;
            return self.charge(weight, [0.into(), system.target - level]);
        }
        let before: Vec<Option<Expression>> = (0..system.controls.len())
            .map(|index| system.controls[index].is_before.then(|| self.control(index)))
            .collect();
        for mut outcome in system.outcomes() {
            let probability = probability * outcome.pop().unwrap();
            let next = self.column(system.level_bounds[stage], false);
            let mut values = vec![level.clone(), next.clone()];
            values.extend(
                before
                    .iter()
                    .enumerate()
                    .map(|(index, known)| known.clone().unwrap_or_else(|| self.control(index))),
            );
            values.extend(outcome.into_iter().chain([1.0]).map(Expression::from));
            let value = |rows: &Staged| -> Expression {
                rows[stage].iter().zip(&values).map(|(&factor, value)| factor * value.clone()).sum()
            };
            self.rows.push(value(&system.dynamics).eq(next.clone()));
            for constraint in &system.constraints {
                let excesses = constraint.pieces.iter().map(value);
                self.rows.extend(
                    excesses.map(|excess| if constraint.is_equality { excess.eq(0) } else { excess.leq(0) }),
                );
            }
            for pieces in &system.costs {
                self.charge(probability * system.discount.powi(stage as i32 + 1), pieces.iter().map(value));
            }
            self.branch(stage + 1, next, probability);
        }
    }
}

/// Tries every whole value of every control, at every whole level. All bounds must be finite.
pub fn by_enumeration(system: &SmallSystem) -> Optimum {
    let whole = |bounds: Bounds| bounds.min as i64..=bounds.max as i64;
    let choices = |is_before: bool| {
        system.controls.iter().fold(vec![Vec::new()], |heads: Vec<Vec<f64>>, control| {
            let values = if control.is_before == is_before { whole(control.bounds) } else { 0..=0 };
            heads
                .iter()
                .flat_map(|head| values.clone().map(move |value| [&head[..], &[value as f64]].concat()))
                .collect()
        })
    };
    let (befores, afters, outcomes) = (choices(true), choices(false), system.outcomes());
    let last_weight = system.discount.powi(system.horizon as i32) * system.final_price;
    let mut ahead: HashMap<i64, f64> = whole(system.level_bounds[system.horizon - 1])
        .map(|level| (level, last_weight * (system.target - level as f64).max(0.0)))
        .collect();
    let mut values = Vec::new();
    for stage in (0..system.horizon).rev() {
        let weight = system.discount.powi(stage as i32 + 1);
        let mut total = |level: i64, before: &[f64], after: &[f64], outcome: &[f64]| {
            values.clear();
            values.extend([level as f64, 0.0]);
            values.extend(before.iter().zip(after).map(|(before, after)| before + after));
            values.extend(outcome[..outcome.len() - 1].iter().chain(&[1.0]));
            let value = |rows: &Staged, values: &[f64]| -> f64 {
                rows[stage].iter().zip(values).map(|(a, b)| a * b).sum()
            };
            values[1] = value(&system.dynamics, &values);
            let largest = |pieces: &Vec<Staged>| {
                pieces.iter().map(|rows| value(rows, &values)).fold(f64::MIN, f64::max)
            };
            match ahead.get(&(values[1] as i64)) {
                Some(later)
                    if system.constraints.iter().all(|constraint| largest(&constraint.pieces) <= 0.0) =>
                {
                    later + weight * system.costs.iter().map(largest).sum::<f64>()
                }
                _ => f64::INFINITY,
            }
        };
        let mut expected = |level: i64, before: &[f64]| -> f64 {
            let best = |outcome: &Vec<f64>| {
                let totals = afters.iter().map(|after| total(level, before, after, outcome));
                outcome[outcome.len() - 1] * totals.fold(f64::INFINITY, f64::min)
            };
            outcomes.iter().map(best).sum()
        };
        let start = Bounds { min: system.initial, max: system.initial };
        let levels = whole(stage.checked_sub(1).map_or(start, |earlier| system.level_bounds[earlier]));
        ahead = levels
            .map(|level| {
                (level, befores.iter().map(|before| expected(level, before)).fold(f64::INFINITY, f64::min))
            })
            .collect();
    }
    Some(ahead[&(system.initial as i64)])
        .filter(|cost| cost.is_finite())
        .map_or(Optimum::Infeasible, Optimum::Cost)
}
