//! What the search branches on.
//!
//! Where lots pile up in a state, forbidding a fraction of a lot in one stage only moves it to the
//! next. So the running totals are made integer instead. That allows the same solutions, and takes
//! several times fewer nodes.

use super::model::{Column, Model, Row};
use crate::system::Interval;

/// An integer column plus all that it follows.
#[derive(Debug, Clone, Copy)]
pub struct RunningTotal {
    /// Its own column, and the model's column that it adds. They are the same if it follows none.
    pub column: usize,
    pub added: usize,
    /// The place of the total before it.
    pub before: Option<usize>,
    pub bounds: Interval,
}

impl RunningTotal {
    /// The entries of the equation that defines it, unless it follows none of `totals`.
    pub fn equation(self, totals: &[Self]) -> Option<[(usize, f64); 3]> {
        self.before.map(|before| [(self.added, 1.0), (totals[before].column, 1.0), (self.column, -1.0)])
    }
}

/// A total for each integer column. Those that need columns of their own get them from `next` on.
pub fn totals(model: &Model, mut next: usize) -> Vec<RunningTotal> {
    let integers = model.integer_columns();
    let mut totals: Vec<RunningTotal> = Vec::with_capacity(integers.len());
    for &added in &integers {
        let own = &model.columns[added];
        let before = own.follows.and_then(|column| integers[..totals.len()].binary_search(&column).ok());
        let mut total = RunningTotal { column: added, added, before, bounds: own.bounds };
        if let Some(Interval { min, max }) = before.map(|place| totals[place].bounds) {
            total.bounds = Interval { min: min + own.bounds.min, max: max + own.bounds.max };
            (total.column, next) = (next, next + 1);
        }
        totals.push(total);
    }
    totals
}

impl Model {
    /// The same program with its running totals as the only integers. They come after its own columns.
    pub fn with_totals(&self) -> Self {
        let (mut model, totals) = (self.clone(), totals(self, self.columns.len()));
        for total in &totals {
            if let Some(mut entries) = total.equation(&totals) {
                let own = &mut model.columns[total.added];
                (own.integer, own.implied_integer, own.follows) = (false, true, None);
                model.columns.push(Column { integer: true, ..Column::new(total.bounds) });
                entries.sort_by_key(|entry| entry.0);
                model.rows.push(Row::new(Interval::point(0.0), entries.into()));
            }
        }
        model
    }

    /// A solution of this program as one of that.
    pub fn values_with_totals(&self, solution: &[f64]) -> Vec<f64> {
        let totals = totals(self, self.columns.len());
        let own = totals.iter().zip(values(&totals, solution)).filter(|(total, _)| total.before.is_some());
        solution.iter().copied().chain(own.map(|(_, value)| value)).collect()
    }
}

/// How far from the relaxation's solution an integer without a bound is searched. The distance to
/// an optimum grows with the ratio of the coefficients.
pub fn search_range(model: &Model) -> f64 {
    const NEAR: f64 = 1e4;
    const FARTHEST: f64 = 1e9;
    let entries = model.rows.iter().flat_map(|row| &row.entries);
    let sizes = entries.filter(|(column, _)| model.columns[*column].integer).map(|(_, factor)| factor.abs());
    let sizes = Interval::around(sizes.chain([1.0]));
    (NEAR * sizes.max / sizes.min).min(FARTHEST).round()
}

/// Each total's value, for these values of the model's columns.
pub fn values(totals: &[RunningTotal], solution: &[f64]) -> Vec<f64> {
    let mut values: Vec<f64> = Vec::with_capacity(totals.len());
    for total in totals {
        values.push(solution[total.added].round() + total.before.map_or(0.0, |place| values[place]));
    }
    values
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::milp::{Deadline, Effort, Goal, Solver};

    /// Lots of 10 meet demands of 14, 3 and 8 when their totals are at least 2, 2 and 3. Holding
    /// costs make those the best, though 1.4, 0.3 and 0.8 lots would be cheaper.
    #[test]
    fn integer_totals_give_integer_lots_in_the_models_own_columns() {
        let (mut model, mut stock) = (Model::new(), good_lp::Expression::default());
        for (stage, demand) in [14.0, 3.0, 8.0].into_iter().enumerate() {
            stock += 10.0 * model.column(Interval { min: 0.0, max: 2.0 }, true) - demand;
            model.columns[stage].follows = stage.checked_sub(1);
            model.at_least(&stock, 0.0);
            model.add_cost(&stock);
        }
        assert_eq!(values(&totals(&model, 3), &[2.0, 1.0, 2.0]), [2.0, 3.0, 5.0]);
        let effort = Effort::default();
        let mut solver = Solver::new(&model, &effort).unwrap();
        solver.suggest(&[2.0, 1.0, 2.0]);
        let answer = solver.run(Goal::exact(Deadline::NEVER)).unwrap();
        assert_eq!((answer.values.unwrap(), answer.objective), (vec![2.0, 0.0, 1.0], 6.0 + 3.0 + 5.0));
    }
}
