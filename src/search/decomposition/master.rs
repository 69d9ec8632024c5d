//! The blocks' proposals, mixed or chosen so that the links hold.

use super::pricing::{Prices, Proposal};
use super::structure::Structure;
use crate::error::Result;
use crate::solver::{Goal, Solver};
use crate::system::Interval;
use crate::tolerance;
const CHOICE_NODES: usize = 500;

pub struct MasterSolution {
    pub value: f64,
    pub duals: Vec<f64>,
    /// By block and proposal.
    pub weights: Vec<Vec<f64>>,
}

impl Structure {
    /// The master's columns, and after them one for each proposal.
    fn solver(&self, proposals: &[Vec<Proposal>], prices: Prices) -> Result<Solver> {
        let mut solver = Solver::relaxed(&self.master, prices.effort)?;
        self.master_price.iter().try_for_each(|&price| solver.set_bounds(price, prices.price))?;
        solver.add_rows(proposals.iter().map(|_| (Interval::point(1.0), &[][..])))?;
        for (block, proposals) in proposals.iter().enumerate() {
            for proposal in proposals {
                let entries = [proposal.links.as_slice(), &[(self.master.rows.len() + block, 1.0)]].concat();
                solver.add_column(proposal.cost, Interval { min: 0.0, max: 1.0 }, &entries)?;
            }
        }
        Ok(solver)
    }

    fn weights(&self, proposals: &[Vec<Proposal>], values: &[f64]) -> Vec<Vec<f64>> {
        let mut rest = values[self.master.columns.len()..].iter().copied();
        proposals.iter().map(|proposals| rest.by_ref().take(proposals.len()).collect()).collect()
    }

    /// The best mix, with the duals kept within `trust_region` of those in `prices`. Left free, they swing wildly.
    pub fn mix(
        &self,
        proposals: &[Vec<Proposal>],
        prices: Prices,
        trust_region: f64,
    ) -> Result<Option<MasterSolution>> {
        let (mut solver, centre) = (self.solver(proposals, prices)?, prices.duals);
        for (link, dual) in centre.iter().enumerate() {
            solver.add_column(trust_region + dual, Interval::NONNEGATIVE, &[(link, 1.0)])?;
            solver.add_column(trust_region - dual, Interval::NONNEGATIVE, &[(link, -1.0)])?;
        }
        let answer = solver.run(Goal::exact(prices.deadline))?;
        let duals = solver.duals().rows[..centre.len()].to_vec();
        Ok(answer.values.map(|values| MasterSolution {
            value: answer.objective,
            duals,
            weights: self.weights(proposals, &values),
        }))
    }

    /// The best single proposal for each block, as values for the whole model's columns.
    pub fn choose(&self, proposals: &[Vec<Proposal>], prices: Prices) -> Result<Option<Vec<f64>>> {
        let (mut solver, first) = (self.solver(proposals, prices)?, self.master.columns.len());
        let choices = first..first + proposals.iter().map(Vec::len).sum::<usize>();
        solver
            .mark_integers(&self.master.integer_columns().into_iter().chain(choices).collect::<Vec<_>>())?;
        solver.limit_nodes(CHOICE_NODES)?;
        let Some(chosen) = solver
            .run(Goal { relative_gap: tolerance::HEURISTIC_GAP, ..Goal::exact(prices.deadline) })?
            .values
        else {
            return Ok(None);
        };
        let mut values =
            vec![0.0; first + self.blocks.iter().map(|block| block.columns.len()).sum::<usize>()];
        self.master_columns.iter().zip(&chosen).for_each(|(&column, &value)| values[column] = value);
        for ((block, proposals), weights) in
            self.blocks.iter().zip(proposals).zip(self.weights(proposals, &chosen))
        {
            let picked =
                proposals.iter().zip(weights).filter(|pair| pair.1 > 0.5).flat_map(|pair| &pair.0.values);
            block.columns.iter().zip(picked).for_each(|(&column, &value)| values[column] = value);
        }
        Ok(Some(values))
    }

    /// What the links and the master's own columns add to the Lagrangian bound at these duals.
    pub fn dual_value(&self, prices: Prices) -> f64 {
        // The duals are those of linear programs, feasible to within the solver's tolerance.
        let least =
            |weight: f64, range: Interval| match weight * if weight > 0.0 { range.min } else { range.max } {
                value if !value.is_finite() && weight.abs() <= tolerance::SIMPLEX => 0.0,
                value => value,
            };
        let mut reduced: Vec<f64> = self.master.columns.iter().map(|column| column.cost).collect();
        let mut value = 0.0;
        for (row, &dual) in self.master.rows.iter().zip(prices.duals) {
            value += least(dual, row.bounds);
            row.entries.iter().for_each(|&(column, factor)| reduced[column] -= dual * factor);
        }
        let range = |place: usize| {
            if Some(place) == self.master_price { prices.price } else { self.master.columns[place].bounds }
        };
        value + reduced.into_iter().enumerate().map(|(place, cost)| least(cost, range(place))).sum::<f64>()
    }
}
