//! One HiGHS instance that follows a [`Model`].
//!
//! The `highs` crate owns the instance and sets its options. It cannot address a column by index
//! or solve twice in place, so the rest goes through the C interface.
//!
//! Safety, for every call here: the pointer is that of the live instance in `self.handle`, and each
//! array has the length that `highs_c_api.h` asks for, which `self.columns` and `self.rows` track.

use std::ffi::{CStr, c_void};
use std::ptr::null_mut;

use highs_sys::*;

use super::branching::{self, RunningTotal};
use super::effort::Effort;
use super::goal::{Answer, Goal, Verdict};
use super::model::Model;
use super::scaling::Scaling;
use crate::error::{Error, Result};
use crate::system::Interval;

pub struct Solver<'a> {
    handle: highs::Model,
    columns: usize,
    rows: usize,
    integer: bool,
    /// Those with columns of their own have the last ones, which no answer shows.
    totals: Vec<RunningTotal>,
    presolves: bool,
    /// Everything that goes in or comes out is in the model's units, and converted here.
    units: Scaling,
    effort: &'a Effort,
}

pub fn version() -> String {
    // SAFETY: HiGHS returns a static, terminated string.
    unsafe { CStr::from_ptr(Highs_version()) }.to_string_lossy().into_owned()
}

fn accepted(status: HighsInt, action: &str) -> Result<()> {
    if status == STATUS_ERROR {
        return Err(Error::Failure(format!(
            "HiGHS could not {action}; the model's numbers may be too large or too far apart, \
             so try other units"
        )));
    }
    Ok(())
}

/// The limit on a program's size keeps every index far below 2³¹.
fn index(value: usize) -> HighsInt {
    value as HighsInt
}

impl<'a> Solver<'a> {
    /// The model as it is, with its integers.
    pub fn new(model: &Model, effort: &'a Effort) -> Result<Self> {
        let mut solver = Self::relaxed(model, effort)?;
        solver.make_integer(model)?;
        Ok(solver)
    }

    /// The model without its integrality.
    pub fn relaxed(model: &Model, effort: &'a Effort) -> Result<Self> {
        let handle = highs::Model::try_new(highs::ColProblem::default())
            .map_err(|status| Error::Failure(format!("HiGHS did not start: {status:?}")))?;
        let mut solver = Self {
            handle,
            columns: 0,
            rows: 0,
            integer: false,
            totals: Vec::new(),
            presolves: true,
            units: Scaling::new(model),
            effort,
        };
        // With more threads HiGHS returns different solutions from run to run.
        solver.option("threads", 1)?;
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
            solver.option(extra, false)?;
        }
        solver.option("mip_pscost_minreliable", 2)?;
        solver.follow(model)?;
        solver.set_offset(model.offset)?;
        Ok(solver)
    }

    fn pointer(&mut self) -> *mut c_void {
        self.handle.as_mut_ptr()
    }

    fn option(&mut self, name: &str, value: impl highs::HighsOptionValue) -> Result<()> {
        (self.handle.try_set_option(name, value))
            .map_err(|_| Error::Failure(format!("HiGHS refused its option `{name}`")))
    }

    /// Takes over the columns, as continuous ones, and the rows that the model has gained.
    pub fn follow(&mut self, model: &Model) -> Result<()> {
        self.units.extend(model);
        let columns = model.columns.iter().zip(&self.units.columns).skip(self.columns);
        let costs: Vec<f64> =
            columns.clone().map(|(column, unit)| column.cost * unit * self.units.objective).collect();
        let (lower, upper): (Vec<f64>, Vec<f64>) =
            columns.map(|(each, unit)| (each.bounds.min / unit, each.bounds.max / unit)).unzip();
        let status = unsafe {
            let (count, none) = (index(costs.len()), null_mut());
            let (costs, lower, upper) = (costs.as_ptr(), lower.as_ptr(), upper.as_ptr());
            Highs_addCols(self.pointer(), count, costs, lower, upper, 0, none, none, null_mut())
        };
        accepted(status, "take the columns")?;
        self.columns = model.columns.len();
        let rows = model.rows[self.rows..].iter();
        self.add_rows(rows.map(|row| (row.bounds, row.entries.as_slice())))
    }

    /// Adds rows. After rows that are not the model's, the solver can no longer follow it.
    pub fn add_rows<'r>(
        &mut self,
        rows: impl IntoIterator<Item = (Interval, &'r [(usize, f64)])>,
    ) -> Result<()> {
        let (mut lower, mut upper, mut starts) = (Vec::new(), Vec::new(), Vec::new());
        let (mut columns, mut values) = (Vec::new(), Vec::new());
        for (bounds, entries) in rows {
            let row = self.rows + starts.len();
            if row == self.units.rows.len() {
                self.units.add_row(entries);
            }
            let unit = self.units.rows[row];
            lower.push(bounds.min * unit);
            upper.push(bounds.max * unit);
            starts.push(index(columns.len()));
            columns.extend(entries.iter().map(|entry| index(entry.0)));
            values.extend(entries.iter().map(|entry| entry.1 * unit * self.units.columns[entry.0]));
        }
        let status = unsafe {
            Highs_addRows(
                self.pointer(),
                index(starts.len()),
                lower.as_ptr(),
                upper.as_ptr(),
                index(columns.len()),
                starts.as_ptr(),
                columns.as_ptr(),
                values.as_ptr(),
            )
        };
        accepted(status, "take the rows")?;
        self.rows += starts.len();
        Ok(())
    }

    /// Adds a column that is not the model's, with its rows and coefficients.
    pub fn add_column(&mut self, cost: f64, bounds: Interval, entries: &[(usize, f64)]) -> Result<()> {
        let (rows, values): (Vec<HighsInt>, Vec<f64>) =
            (entries.iter().map(|&(row, value)| (index(row), value * self.units.rows[row]))).unzip();
        let cost = cost * self.units.objective;
        self.units.columns.push(1.0);
        let status = unsafe {
            let (count, rows, values) = (index(rows.len()), rows.as_ptr(), values.as_ptr());
            Highs_addCol(self.pointer(), cost, bounds.min, bounds.max, count, rows, values)
        };
        accepted(status, "take a column")?;
        self.columns += 1;
        Ok(())
    }

    /// Gives the model's integer columns their integrality.
    pub fn make_integer(&mut self, model: &Model) -> Result<()> {
        let columns = model.integer_columns();
        if columns.is_empty() {
            return Ok(());
        }
        // Presolve gains nothing here, except that without it unbounded integers may branch forever.
        if columns.iter().all(|&column| model.columns[column].bounds.width().is_finite()) {
            self.without_presolve()?;
        }
        self.branch_on_totals(model)
    }

    /// The same, but leaves presolve as it is. No column may be added afterwards.
    pub fn branch_on_totals(&mut self, model: &Model) -> Result<()> {
        let (totals, mut rows) = (branching::totals(model, self.columns), Vec::new());
        for total in &totals {
            if let Some(before) = total.before {
                self.add_column(0.0, total.bounds, &[])?;
                rows.push([(total.added, 1.0), (totals[before].column, 1.0), (total.column, -1.0)]);
            }
        }
        self.add_rows(rows.iter().map(|row| (Interval::point(0.0), &row[..])))?;
        let mut columns: Vec<usize> = totals.iter().map(|total| total.column).collect();
        columns.sort_unstable();
        self.totals = totals;
        self.mark_integers(&columns)
    }

    /// Makes these columns, which rise, integer.
    pub fn mark_integers(&mut self, columns: &[usize]) -> Result<()> {
        self.integer = true;
        let set: Vec<HighsInt> = columns.iter().copied().map(index).collect();
        let kinds = vec![VAR_TYPE_INTEGER; set.len()];
        let status = unsafe {
            let count = index(set.len());
            Highs_changeColsIntegralityBySet(self.pointer(), count, set.as_ptr(), kinds.as_ptr())
        };
        accepted(status, "mark the integers")
    }

    pub fn set_bounds(&mut self, column: usize, Interval { min, max }: Interval) -> Result<()> {
        let unit = self.units.columns[column];
        let status = unsafe { Highs_changeColBounds(self.pointer(), index(column), min / unit, max / unit) };
        accepted(status, "change a bound")
    }

    pub fn fix(&mut self, columns: &[usize], values: &[f64]) -> Result<()> {
        (columns.iter().zip(values))
            .try_for_each(|(&column, &value)| self.set_bounds(column, Interval::point(value)))
    }

    pub fn set_cost(&mut self, column: usize, cost: f64) -> Result<()> {
        let cost = cost * self.units.columns[column] * self.units.objective;
        let status = unsafe { Highs_changeColCost(self.pointer(), index(column), cost) };
        accepted(status, "change a cost")
    }

    pub fn set_offset(&mut self, offset: f64) -> Result<()> {
        let status = unsafe { Highs_changeObjectiveOffset(self.pointer(), offset * self.units.objective) };
        accepted(status, "change the objective")
    }

    /// Offers the integers of `start`, if it is not empty. HiGHS completes them if it can.
    pub fn suggest(&mut self, start: &[f64]) {
        // After presolve, HiGHS 1.16 can return the start itself, with a better solution's objective.
        if self.integer && !self.presolves && !start.is_empty() {
            let columns: Vec<HighsInt> = self.totals.iter().map(|total| index(total.column)).collect();
            let values = branching::values(&self.totals, start);
            unsafe {
                let count = index(columns.len());
                Highs_setSparseSolution(self.pointer(), count, columns.as_ptr(), values.as_ptr());
            }
        }
    }

    /// Also keeps the simplex basis in terms of the model's own rows and columns.
    pub fn without_presolve(&mut self) -> Result<()> {
        self.presolves = false;
        self.option("presolve", "off")
    }

    /// For programs in which a large coefficient turns a near-integer into a real gain.
    pub fn tighten_integrality(&mut self) -> Result<()> {
        self.option("mip_feasibility_tolerance", crate::tolerance::TIGHT_INTEGRALITY)
    }

    /// Turns on the heuristics that solve smaller programs, which pay off in a long search.
    pub fn search_neighbourhoods(&mut self) -> Result<()> {
        self.option("mip_heuristic_run_rins", true)?;
        self.option("mip_heuristic_run_rens", true)
    }

    /// A limit on the search that, unlike time, gives the same result on every run.
    pub fn limit_nodes(&mut self, nodes: usize) -> Result<()> {
        self.option("mip_max_nodes", index(nodes))
    }

    pub fn run(&mut self, goal: Goal) -> Result<Answer> {
        crate::workers::check_cancelled()?;
        self.effort.record(self.integer);
        let status = self.attempt(goal)?;
        let verdict = match status {
            MODEL_STATUS_OPTIMAL => Verdict::Optimal,
            MODEL_STATUS_INFEASIBLE => Verdict::Infeasible,
            MODEL_STATUS_UNBOUNDED => Verdict::Unbounded,
            MODEL_STATUS_UNBOUNDED_OR_INFEASIBLE => self.unbounded_or_infeasible(goal)?,
            MODEL_STATUS_REACHED_TIME_LIMIT | MODEL_STATUS_REACHED_SOLUTION_LIMIT => Verdict::Stopped,
            _ => {
                accepted(STATUS_ERROR, &format!("solve the program (status {status})"))?;
                Verdict::Stopped
            }
        };
        let mut answer = Answer { verdict, values: None, objective: f64::INFINITY, bound: f64::NEG_INFINITY };
        if status == MODEL_STATUS_UNBOUNDED_OR_INFEASIBLE
            || matches!(verdict, Verdict::Infeasible | Verdict::Unbounded)
        {
            return Ok(answer);
        }
        let mut found = 0;
        unsafe { Highs_getIntInfoValue(self.pointer(), c"primal_solution_status".as_ptr(), &mut found) };
        if found == SOLUTION_STATUS_FEASIBLE || verdict == Verdict::Optimal {
            let mut values = vec![0.0; self.columns];
            let none = null_mut();
            unsafe { Highs_getSolution(self.pointer(), values.as_mut_ptr(), none, none, none) };
            values.iter_mut().zip(&self.units.columns).for_each(|(value, unit)| *value *= unit);
            values.truncate(self.columns - self.totals.iter().filter(|total| total.before.is_some()).count());
            answer.values = Some(values);
            answer.objective = unsafe { Highs_getObjectiveValue(self.pointer()) } / self.units.objective;
        }
        if self.integer {
            let name = c"mip_dual_bound".as_ptr();
            unsafe { Highs_getDoubleInfoValue(self.pointer(), name, &mut answer.bound) };
            answer.bound /= self.units.objective;
        } else if verdict == Verdict::Optimal {
            answer.bound = answer.objective;
        }
        Ok(answer)
    }

    /// Solves, and once more from scratch if a warm start led the simplex method astray.
    fn attempt(&mut self, goal: Goal) -> Result<HighsInt> {
        self.option("mip_rel_gap", goal.relative_gap)?;
        self.option("mip_abs_gap", goal.absolute_gap * self.units.objective)?;
        let mut status = MODEL_STATUS_UNKNOWN;
        for _ in 0..2 {
            self.option("time_limit", goal.deadline.seconds_left())?;
            status = unsafe {
                // The limit is on the instance's clock, which runs on from solve to solve.
                Highs_zeroAllClocks(self.pointer());
                Highs_run(self.pointer());
                Highs_getModelStatus(self.pointer())
            };
            if ![MODEL_STATUS_UNKNOWN, MODEL_STATUS_SOLVE_ERROR, MODEL_STATUS_NOTSET].contains(&status) {
                break;
            }
            unsafe { Highs_clearSolver(self.pointer()) };
        }
        Ok(status)
    }

    /// Tells the two apart by solving with no objective.
    fn unbounded_or_infeasible(&mut self, goal: Goal) -> Result<Verdict> {
        let (last, zeros) = (index(self.columns) - 1, vec![0.0; self.columns]);
        let mut costs = zeros.clone();
        let (mut count, mut entries) = (0, 0);
        unsafe {
            let (none, no_index) = (null_mut(), null_mut());
            let (pointer, costs) = (self.pointer(), costs.as_mut_ptr());
            Highs_getColsByRange(
                pointer,
                0,
                last,
                &mut count,
                costs,
                none,
                none,
                &mut entries,
                no_index,
                no_index,
                none,
            );
            Highs_changeColsCostByRange(pointer, 0, last, zeros.as_ptr());
        }
        let status = self.attempt(goal)?;
        unsafe { Highs_changeColsCostByRange(self.pointer(), 0, last, costs.as_ptr()) };
        Ok(match status {
            MODEL_STATUS_OPTIMAL => Verdict::Unbounded,
            MODEL_STATUS_INFEASIBLE | MODEL_STATUS_UNBOUNDED_OR_INFEASIBLE => Verdict::Infeasible,
            _ => Verdict::Stopped,
        })
    }

    /// The reduced costs of the columns and the duals of the rows, after an optimal LP.
    pub fn duals(&mut self) -> (Vec<f64>, Vec<f64>) {
        let (mut columns, mut rows) = (vec![0.0; self.columns], vec![0.0; self.rows]);
        let none = null_mut();
        unsafe { Highs_getSolution(self.pointer(), none, columns.as_mut_ptr(), none, rows.as_mut_ptr()) };
        let Scaling { objective, .. } = self.units;
        columns.iter_mut().zip(&self.units.columns).for_each(|(cost, unit)| *cost /= unit * objective);
        rows.iter_mut().zip(&self.units.rows).for_each(|(dual, unit)| *dual *= unit / objective);
        (columns, rows)
    }

    /// How every column moves, in the optimal basis of an LP, as each fixed column rises by 1.
    pub fn responses(&mut self, fixed: &[usize]) -> Option<Vec<Vec<f64>>> {
        let mut basis = vec![0; self.rows];
        let has_basis = self.rows > 0
            && unsafe { Highs_getBasicVariables(self.pointer(), basis.as_mut_ptr()) } == STATUS_OK;
        if !has_basis {
            return None;
        }
        let mut reduced = vec![0.0; self.rows];
        let respond = |&column: &usize| {
            let status = unsafe {
                let (column, none) = (index(column), null_mut());
                Highs_getReducedColumn(self.pointer(), column, reduced.as_mut_ptr(), none, none)
            };
            let mut response = vec![0.0; self.columns];
            for (&basic, &change) in basis.iter().zip(&reduced) {
                // Negative entries stand for rows.
                if let Ok(basic) = usize::try_from(basic) {
                    response[basic] = -change * self.units.columns[basic] / self.units.columns[column];
                }
            }
            for &other in fixed {
                response[other] = f64::from(other == column);
            }
            (status == STATUS_OK).then_some(response)
        };
        fixed.iter().map(respond).collect()
    }

    /// Multipliers of the rows that prove an LP infeasible.
    pub fn infeasibility_proof(&mut self) -> Option<Vec<f64>> {
        let (mut found, mut ray) = (0, vec![0.0; self.rows]);
        let status = unsafe { Highs_getDualRay(self.pointer(), &mut found, ray.as_mut_ptr()) };
        ray.iter_mut().zip(&self.units.rows).for_each(|(weight, unit)| *weight *= unit);
        (status == STATUS_OK && found != 0).then_some(ray)
    }
}
