//! The optimal steady state of a stage with its disturbances at their means, as in economic MPC.
//!
//! A good closed loop stays near it, apart from safety stocks. So learning starts there, and does not first have to
//! find its way from an initial state with, say, nothing on order.

use super::form::add_scaled;
use super::model::{Node, Variables};
use crate::milp::{Column, Deadline, Effort, Goal, Model, Row, Solver, Termination};
use crate::system::Interval;

/// `None` if there is none.
pub fn steady_state(variables: &Variables, node: &Node) -> Option<Vec<f64>> {
    let (space, stage) = (&variables.space, &node.stage);
    let mut means = vec![0.0; space.disturbances];
    node.observed
        .iter()
        .for_each(|values| add_scaled(&mut means, (node.observed.len() as f64).recip(), values));
    let given = means.iter().copied().chain([1.0]).map(Interval::point);
    let bounds = variables.bounds[..space.size()].iter().copied().chain(given);
    let bounds = bounds.chain(stage.due_bounds(&variables.timings, Some(stage)));
    let column = |(bounds, cost)| Column { cost, ..Column::new(bounds) };
    let mut model = Model::new();
    model.columns.extend(bounds.zip(stage.cost.at(&means)).map(column));
    // The form, less the column `less`, is from `min` to 0.
    let row = |mut form: Vec<f64>, less: Option<usize>, min: f64| {
        form.resize(space.columns() + stage.maxima.len(), 0.0);
        less.into_iter().for_each(|column| form[column] -= 1.0);
        Row::new(
            Interval { min, max: 0.0 },
            form.into_iter().enumerate().filter(|entry| entry.1 != 0.0).collect(),
        )
    };
    model
        .rows
        .extend(stage.next.iter().enumerate().map(|(entry, next)| row(next.at(&means), Some(entry), 0.0)));
    let constraints = stage.constraints.iter().map(|form| form.at(&means)).chain(node.feasible.rows.clone());
    model.rows.extend(constraints.map(|form| row(form, None, f64::NEG_INFINITY)));
    for (above, pieces) in (space.columns()..).zip(&stage.maxima) {
        model.columns.push(column((Interval::ALL, 1.0)));
        model.rows.extend(pieces.iter().map(|piece| row(piece.at(&means), Some(above), f64::NEG_INFINITY)));
    }
    let answer = Solver::new(&model, &Effort::default()).ok()?.run(Goal::exact(Deadline::NEVER)).ok()?;
    Some(answer.values.filter(|_| answer.termination == Termination::Optimal)?[..space.size()].to_vec())
}
