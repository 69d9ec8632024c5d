//! A solver that follows a [`Model`]. All that goes in or comes out is in the model's units.

use super::branching::{self, RunningTotal};
use super::deferred::{DeferredRows, PlacedRow};
use super::effort::Effort;
use super::highs::Highs;
use super::model::{Model, Row};
use super::monitor::Snapshot;
use super::scaling::Scaling;
use crate::error::{Error, Result};
use crate::system::Interval;
use crate::tolerance;

const LONG_ROW: usize = 20;

/// Whether HiGHS would drop an entry.
fn is_too_small(factor: f64) -> bool {
    factor.abs() <= tolerance::DROPPED_COEFFICIENT
}

pub struct Solver {
    pub(super) highs: Highs,
    pub(super) units: Scaling,
    /// By column. The costs reach HiGHS when it is run, since their unit can change.
    pub(super) bounds: Vec<Interval>,
    pub(super) costs: Vec<f64>,
    pub(super) costs_changed: bool,
    pub(super) offset: f64,
    pub(super) integers: Vec<usize>,
    /// Those with columns of their own have the last ones, which no answer shows.
    pub(super) totals: Vec<RunningTotal>,
    pub(super) start: Vec<(usize, f64)>,
    /// Whether it presolves a MILP, so that only its solutions can be trusted.
    pub(super) heuristic: bool,
    /// How far from the relaxation's solution integers without bounds are searched.
    pub(super) search_range: f64,
    pub(super) effort: Effort,
    /// What HiGHS had found when it was left behind past a deadline. It is then of no more use.
    pub(super) abandoned: Option<Snapshot>,
    /// What the built-in branch and bound found in the last solve, and whether HiGHS was left out.
    pub(super) builtin_found: Snapshot,
    pub(super) is_builtin_only: bool,
    /// Whether HiGHS alone solves, with tighter tolerances.
    pub(super) has_tight_tolerances: bool,
    pub(super) most_nodes: usize,
    pub(super) deferred: DeferredRows,
    /// Whether it has not been run yet, and so has no basis.
    pub(super) is_cold: bool,
    /// How many of its rows are long and tie parts of the model together.
    pub(super) long_links: usize,
    /// The entries that are too small for HiGHS even when scaled, by column and in its units.
    omitted: Vec<(usize, f64)>,
    /// For each row, its place in HiGHS, unless it is still deferred.
    rows: Vec<Option<usize>>,
}

impl Solver {
    /// The model as it is, with its integers.
    pub fn new(model: &Model, effort: &Effort) -> Result<Self> {
        let mut solver = Self::relaxation(model, effort)?;
        solver.make_integer(model)?;
        Ok(solver)
    }

    /// The model without its integrality.
    pub fn relaxation(model: &Model, effort: &Effort) -> Result<Self> {
        let mut highs = Highs::new()?;
        // With more threads HiGHS returns different solutions from run to run.
        highs.option("threads", 1)?;
        // On these programs the search is several times faster without its costly extras.
        for extra in [
            "mip_heuristic_run_feasibility_jump",
            "mip_heuristic_run_rins",
            "mip_heuristic_run_rens",
            "mip_heuristic_run_root_reduced_cost",
            "mip_allow_restart",
            "mip_allow_cut_separation_at_nodes",
            "mip_detect_symmetry",
        ] {
            highs.option(extra, false)?;
        }
        highs.option("mip_pscost_minreliable", 2)?;
        let mut solver = Self {
            highs,
            units: Scaling::new(model),
            bounds: Vec::new(),
            costs: Vec::new(),
            costs_changed: true,
            offset: model.offset,
            integers: Vec::new(),
            totals: Vec::new(),
            start: Vec::new(),
            heuristic: false,
            search_range: 0.0,
            effort: effort.clone(),
            abandoned: None,
            builtin_found: Snapshot::default(),
            is_builtin_only: false,
            has_tight_tolerances: false,
            most_nodes: usize::MAX,
            deferred: DeferredRows::default(),
            is_cold: true,
            long_links: model.rows.iter().filter(|row| row.linking && row.entries.len() >= LONG_ROW).count(),
            omitted: Vec::new(),
            rows: Vec::new(),
        };
        solver.follow(model).map(|()| solver)
    }

    /// Takes over the columns, as continuous ones, and the rows that the model has gained.
    pub fn follow(&mut self, model: &Model) -> Result<()> {
        let gained = &model.rows[self.rows.len()..];
        let due: Vec<&Row> = gained.iter().filter(|row| !row.deferred).collect();
        let first = self.units.rows.len();
        self.units.extend(model, &due);
        let (known, units) = (self.costs.len(), &self.units.columns);
        let columns = &model.columns[known..];
        let scaled =
            columns.iter().zip(&units[known..]).map(|(column, unit)| column.bounds.scaled(1.0 / unit));
        self.highs.add_columns(&scaled.collect::<Vec<_>>())?;
        self.bounds.extend(columns.iter().map(|column| column.bounds));
        self.costs.extend(columns.iter().map(|column| column.cost));
        self.costs_changed = true;
        let mut places = first..;
        for row in gained {
            if row.deferred {
                self.deferred.push(PlacedRow { place: self.rows.len(), row: row.clone() });
            }
            self.rows.push(if row.deferred { None } else { places.next() });
        }
        self.pass_rows(first, due.iter().map(|row| (row.bounds, row.entries.as_slice())))
    }

    /// Adds rows. After rows that are not the model's, the solver can no longer follow it.
    pub fn add_rows<'r>(
        &mut self,
        rows: impl IntoIterator<Item = (Interval, &'r [(usize, f64)])>,
    ) -> Result<()> {
        let first = self.units.rows.len();
        self.pass_rows(first, rows)?;
        self.rows.extend((first..self.units.rows.len()).map(Some));
        Ok(())
    }

    pub(super) fn add_deferred(&mut self, rows: &[PlacedRow]) -> Result<()> {
        let first = self.units.rows.len();
        rows.iter().zip(first..).for_each(|(placed, place)| self.rows[placed.place] = Some(place));
        self.pass_rows(first, rows.iter().map(|placed| (placed.row.bounds, placed.row.entries.as_slice())))
    }

    /// Gives HiGHS its rows from `first` on.
    fn pass_rows<'r>(
        &mut self,
        first: usize,
        rows: impl IntoIterator<Item = (Interval, &'r [(usize, f64)])>,
    ) -> Result<()> {
        let (mut bounds, mut starts, mut scaled) = (Vec::new(), Vec::new(), Vec::new());
        for ((range, entries), place) in rows.into_iter().zip(first..) {
            if place == self.units.rows.len() {
                self.units.add_row(entries);
            }
            let unit = self.units.rows[place];
            bounds.push(range.scaled(unit));
            starts.push(scaled.len());
            for &(column, factor) in entries {
                let factor = factor * unit * self.units.columns[column];
                if is_too_small(factor) { &mut self.omitted } else { &mut scaled }.push((column, factor));
            }
        }
        self.highs.add_rows(&bounds, &starts, &scaled)
    }

    /// Fails if an omitted entry would have mattered to a solution, which is in HiGHS's units.
    pub(super) fn check_omitted(&self, values: &[f64]) -> Result<()> {
        match self.omitted.iter().any(|&(column, factor)| (factor * values[column]).abs() > tolerance::FEASIBILITY) {
            true => Err(Error::Failure(
                "a coefficient is too small for the solver beside the others, and the solution depends on it; \
                 change units to bring the model's numbers nearer to 1"
                    .into(),
            )),
            false => Ok(()),
        }
    }

    /// Adds a column that is not the model's, with its rows and coefficients. Deferred rows leave it out.
    pub fn add_column(&mut self, cost: f64, bounds: Interval, entries: &[(usize, f64)]) -> Result<()> {
        let scale =
            |&(row, value): &(usize, f64)| self.rows[row].map(|row| (row, value * self.units.rows[row]));
        let (omitted, scaled): (Vec<_>, Vec<_>) =
            entries.iter().filter_map(scale).partition(|entry| is_too_small(entry.1));
        self.omitted.extend(omitted.into_iter().map(|(_, factor)| (self.costs.len(), factor)));
        self.units.columns.push(1.0);
        self.bounds.push(bounds);
        self.costs.push(cost);
        self.costs_changed = true;
        self.highs.add_column(bounds, &scaled)
    }

    /// Gives the model's integer columns their integrality. No column may be added afterwards.
    ///
    /// The MIP presolve of HiGHS 1.16.0 can cut off the optimum and call the rest proven, and can
    /// return a start with a better solution's objective. So it is turned off.
    pub fn make_integer(&mut self, model: &Model) -> Result<()> {
        if model.columns.iter().any(|column| column.integer) {
            self.without_presolve()?;
            self.branch_on_totals(model)?;
        }
        self.heuristic = false;
        Ok(())
    }

    fn branch_on_totals(&mut self, model: &Model) -> Result<()> {
        let (totals, mut rows) = (branching::totals(model, self.costs.len()), Vec::new());
        for total in &totals {
            if let Some(entries) = total.equation(&totals) {
                self.add_column(0.0, total.bounds, &[])?;
                rows.push(entries);
            }
        }
        self.add_rows(rows.iter().map(|row| (Interval::point(0.0), &row[..])))?;
        let mut columns: Vec<usize> = totals.iter().map(|total| total.column).collect();
        columns.sort_unstable();
        self.totals = totals;
        self.search_range = branching::search_range(model);
        self.mark_integers(&columns)
    }

    /// Makes these columns, which rise, integer, for a search that only looks for solutions.
    pub fn mark_integers(&mut self, columns: &[usize]) -> Result<()> {
        (self.integers, self.heuristic) = (columns.to_vec(), true);
        self.highs.mark_integers(columns)
    }

    pub fn set_bounds(&mut self, column: usize, bounds: Interval) -> Result<()> {
        self.bounds[column] = bounds;
        self.highs.set_bounds(column, bounds.scaled(1.0 / self.units.columns[column]))
    }

    pub fn fix(&mut self, columns: &[usize], values: &[f64]) -> Result<()> {
        (columns.iter().zip(values))
            .try_for_each(|(&column, &value)| self.set_bounds(column, Interval::point(value)))
    }

    pub fn set_cost(&mut self, column: usize, cost: f64) {
        (self.costs[column], self.costs_changed) = (cost, true);
    }

    pub fn set_offset(&mut self, offset: f64) {
        self.offset = offset;
    }

    /// Offers the integers of `start` that are not NaN. HiGHS completes them if it can.
    pub fn suggest(&mut self, start: &[f64]) {
        if !self.heuristic && !start.is_empty() {
            let columns = self.totals.iter().map(|total| total.column);
            let known =
                columns.zip(branching::values(&self.totals, start)).filter(|(_, value)| !value.is_nan());
            self.start = known.collect();
        }
    }

    /// Also keeps the simplex basis in terms of the model's own rows and columns.
    pub fn without_presolve(&mut self) -> Result<()> {
        self.highs.option("presolve", "off")
    }

    /// For programs in which a large coefficient turns a near-integer into a real gain.
    pub fn tighten_tolerances(&mut self) -> Result<()> {
        self.has_tight_tolerances = true;
        self.highs.option("mip_feasibility_tolerance", tolerance::TIGHT_INTEGRALITY)
    }

    /// Turns on the heuristics that solve smaller programs, which pay off in a long search.
    pub fn search_neighbourhoods(&mut self) -> Result<()> {
        self.highs.option("mip_heuristic_run_rins", true)?;
        self.highs.option("mip_heuristic_run_rens", true)
    }

    /// A limit on the search that, unlike time, gives the same result on every run.
    ///
    /// If the built-in branch and bound uses them up, HiGHS gets none.
    pub fn limit_nodes(&mut self, nodes: usize) -> Result<()> {
        self.most_nodes = nodes;
        self.highs.option("mip_max_nodes", nodes as i32)
    }

    /// The reduced costs of the columns and the duals of the rows, after an optimal LP.
    pub fn duals(&mut self) -> Duals {
        let ((mut columns, rows), objective) = (self.highs.duals(), self.units.objective);
        columns.iter_mut().zip(&self.units.columns).for_each(|(cost, unit)| *cost /= unit * objective);
        Duals { columns, rows: self.multipliers(&rows, 1.0 / objective) }
    }

    /// How every column moves, in the optimal basis of an LP, as each fixed column rises by 1.
    pub fn responses(&mut self, fixed: &[usize]) -> Option<Vec<Vec<f64>>> {
        let (basis, units) = (self.highs.basis()?, &self.units.columns);
        let respond = |&column: &usize| {
            let mut response = vec![0.0; units.len()];
            for (basic, change) in basis.iter().zip(self.highs.reduced_column(column)?) {
                basic.iter().for_each(|&basic| response[basic] = -change * units[basic] / units[column]);
            }
            fixed.iter().for_each(|&other| response[other] = f64::from(other == column));
            Some(response)
        };
        fixed.iter().map(respond).collect()
    }

    /// Multipliers of the rows that prove an LP infeasible.
    pub fn infeasibility_proof(&mut self) -> Option<Vec<f64>> {
        let ray = self.highs.dual_ray()?;
        Some(self.multipliers(&ray, 1.0))
    }

    /// From HiGHS's rows to all. One that is still deferred has none.
    fn multipliers(&self, own: &[f64], factor: f64) -> Vec<f64> {
        self.rows
            .iter()
            .map(|place| place.map_or(0.0, |row| own[row] * self.units.rows[row] * factor))
            .collect()
    }
}

pub struct Duals {
    pub columns: Vec<f64>,
    pub rows: Vec<f64>,
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::milp::{Deadline, Goal};

    /// Beside a 1, the coefficient passes for rounding. At 10¹⁶ it adds 1 to its row.
    #[test]
    fn an_omitted_entry_that_matters_is_an_error() {
        for (value, matters) in [(1.0, false), (1e16, true)] {
            let mut model = Model::new();
            let (small, large) = (model.nonnegative(), model.column(Interval::point(value), false));
            model.at_least(small + 1e-16 * large, 2.0);
            model.add_cost(&small.into());
            let answer = Solver::new(&model, &Effort::default()).unwrap().run(Goal::exact(Deadline::NEVER));
            assert_eq!(answer.is_err(), matters);
        }
    }
}
