//! Many histories that have each seen another price.
//!
//! Where the prices only multiply the controls that are due, in the cost, the histories' linear programs differ in a
//! few costs and parameters alone. So one program serves them all, and each solve starts from the last one's basis.
//! And from one state, controls that are best at two prices are best at all those between.

use super::batch::{distinct, map_in_order};
use crate::error::Result;
use crate::formulation::{DecisionProblem, Problem, Program};
use crate::milp::{Effort, Solver, Termination};
use crate::system::{History, Role, Variable, Window};
use crate::tolerance;

/// The histories that one solver takes in turn. It is fixed, so that the results do not depend on the threads.
const RUN: usize = 1_024;

/// What each unit of a price adds to the cost of a column.
struct PricedColumn {
    column: usize,
    price: Variable,
    factor: f64,
}

pub struct PricedProgram {
    /// At the prices of the first history.
    pub program: Program,
    columns: Vec<PricedColumn>,
}

impl PricedProgram {
    /// `None` if the prices change more than costs of columns, or the program is not a plain linear one with no time limit.
    pub fn new(
        problem: &Problem,
        window: &Window,
        decision: &DecisionProblem,
        first: &History,
    ) -> Result<Option<Self>> {
        let system = &decision.system;
        let in_costs = system.stage_costs.iter().enumerate().flat_map(|(stage, cost)| {
            cost.linear
                .products
                .iter()
                .map(move |(&product, factor)| (product, factor * system.weight(stage)))
        });
        let priced: Vec<_> = in_costs.filter(|(product, _)| decision.knows(product.disturbance)).collect();
        let known = system.products().filter(|product| decision.knows(product.disturbance)).count();
        if known > priced.len()
            || problem.risk().is_some()
            || system.has_integers()
            || problem.options.time_limit.is_some()
        {
            return Ok(None);
        }
        let program = problem.program(&decision.with_coefficients(|price| window.value(first, price)))?;
        let columns = priced.into_iter().map(|(product, factor)| {
            let Variable { stage, role, index } = product.variable;
            let rule = program
                .layout
                .immediate()
                .iter()
                .find(|rule| rule.stage == stage && rule.controls == [index]);
            Some(PricedColumn {
                column: rule.filter(|_| role == Role::Control)?.constant,
                price: product.disturbance,
                factor,
            })
        });
        let columns = columns.collect::<Option<_>>().filter(|_| program.is_complete());
        Ok(columns.map(|columns| Self { program, columns }))
    }

    /// For each history, the rules' columns at its optimum. One that has none here needs a solve of its own.
    pub fn solve(
        &self,
        problem: &Problem,
        window: &Window,
        histories: &[History],
        effort: &Effort,
    ) -> Result<Vec<Option<Vec<f64>>>> {
        let Program { model, parameters, layout, .. } = &self.program;
        let price = |history: usize, own: &PricedColumn| window.value(&histories[history], own.price);
        let point = |history: &History| parameters.point(|variable| window.value(history, variable));
        let points = Vec::from_iter(histories.iter().map(point));
        let (states, first) = (distinct(&points).1, &self.columns[0]);
        let has_one_price = self.columns.iter().all(|own| own.price == first.price);
        let is_same_state = |a: &usize, b: &usize| has_one_price && states[*a] == states[*b];
        // Near prices mostly have the same basis, so a state that only few histories have is not set apart.
        let mut counts = vec![0; histories.len()];
        states.iter().for_each(|&state| counts[state] += 1);
        let group = |history: usize| (counts[states[history]] > 2).then_some(states[history]);
        let mut order: Vec<usize> = (0..histories.len()).collect();
        order.sort_by(|&a, &b| group(a).cmp(&group(b)).then(price(a, first).total_cmp(&price(b, first))));
        let solve_run = |run: &[usize]| {
            let mut solver = Solver::relaxation(model, effort)?;
            solver.without_presolve()?;
            let mut solve = |history: usize| {
                crate::workers::check_cancelled()?;
                for PricedColumn { column, .. } in &self.columns {
                    let own = self.columns.iter().filter(|own| own.column == *column);
                    let change: f64 = own.map(|own| own.factor * (price(history, own) - price(0, own))).sum();
                    solver.set_cost(*column, model.columns[*column].cost + change);
                }
                solver.fix(&parameters.columns, &points[history].coordinates)?;
                let answer = solver
                    .run(problem.goal())
                    .ok()
                    .filter(|answer| answer.termination == Termination::Optimal);
                Ok(answer.and_then(|answer| Some(answer.values?[..layout.length].to_vec())))
            };
            let mut solutions = Vec::new();
            for same_state in run.chunk_by(is_same_state) {
                solutions.push(solve(same_state[0])?);
                if let [_, between @ .., last] = same_state {
                    let last = solve(*last)?;
                    self.bisect(between, last, &mut solutions, &mut solve)?;
                }
            }
            Ok(solutions)
        };
        let solved = map_in_order(order.chunks(RUN).collect::<Vec<_>>(), solve_run)?;
        let mut solutions = vec![None; histories.len()];
        order
            .into_iter()
            .zip(solved.into_iter().flatten())
            .for_each(|(history, values)| solutions[history] = values);
        Ok(solutions)
    }

    /// Adds the solutions of the histories whose price is `between` that of the latest solution and the `last` one's,
    /// and then the last.
    fn bisect(
        &self,
        between: &[usize],
        last: Option<Vec<f64>>,
        solutions: &mut Vec<Option<Vec<f64>>>,
        solve: &mut impl FnMut(usize) -> Result<Option<Vec<f64>>>,
    ) -> Result<()> {
        if between.is_empty() || self.agree(&solutions[solutions.len() - 1], &last) {
            solutions.resize(solutions.len() + between.len() + 1, last);
            return Ok(());
        }
        let middle = between.len() / 2;
        self.bisect(&between[..middle], solve(between[middle])?, solutions, solve)?;
        self.bisect(&between[middle + 1..], last, solutions, solve)
    }

    /// Whether both are solutions, and have the same values in the columns that have a price.
    fn agree(&self, one: &Option<Vec<f64>>, other: &Option<Vec<f64>>) -> bool {
        let (Some(one), Some(other)) = (one, other) else { return false };
        let is_same =
            |a: f64, b: f64| (a - b).abs() <= tolerance::ACCUMULATED_ROUNDING * a.abs().max(b.abs());
        self.columns.iter().all(|own| is_same(one[own.column], other[own.column]))
    }
}
