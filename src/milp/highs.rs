//! One HiGHS instance, behind calls that are safe. Its numbers are the solver's own: see `instance`.
//!
//! The `highs` crate owns the instance and sets its options. It cannot address a column by index
//! or solve twice in place, so the rest goes through the C interface.
//!
//! Safety, for every call here: the pointer is that of the live instance in `self.handle`, and each
//! array has the length that `highs_c_api.h` asks for, which is read from the instance itself.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr::null_mut;

use highs_sys::*;

use super::model::{Column, Row};
use super::monitor::Monitor;
use crate::error::{Error, Result};
use crate::system::Interval;

/// HiGHS's model status.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ModelStatus {
    Optimal,
    Infeasible,
    Unbounded,
    UnboundedOrInfeasible,
    Limit,
    IterationLimit,
    Interrupted,
    OutOfMemory,
    /// `Highs_run` returned an error before it began to solve.
    Refused,
    Unknown,
}

pub struct Highs {
    handle: highs::Model,
}

// SAFETY: an instance keeps no thread-local state between solves, and `&mut self` guards every call.
unsafe impl Send for Highs {}
// SAFETY: a shared reference allows no call at all.
unsafe impl Sync for Highs {}

pub fn version() -> String {
    // SAFETY: HiGHS returns a static, terminated string.
    unsafe { CStr::from_ptr(Highs_version()) }.to_string_lossy().into_owned()
}

pub const OUT_OF_MEMORY: &str =
    "HiGHS ran out of memory; use fewer threads, segments or samples, or set `policy.lookahead`";

/// Only a solve catches C++'s exceptions, and anywhere else one would abort the process. So this
/// checks that there is memory for HiGHS's copies of so many numbers.
fn check_memory(numbers: usize) -> Result<()> {
    const BYTES_PER_NUMBER: usize = 64;
    let mut room: Vec<u8> = Vec::new();
    let reserved = room.try_reserve_exact(numbers.saturating_mul(BYTES_PER_NUMBER));
    std::hint::black_box(&room);
    reserved.map_err(|_| Error::Failure(OUT_OF_MEMORY.into()))
}

/// HiGHS warns of bounds that cross, which only make the program infeasible. Any other warning
/// means that it has changed the program.
fn accepted_with(status: HighsInt, bounds: &[Interval], action: &str) -> Result<()> {
    let is_explained = status == STATUS_WARNING && bounds.iter().any(|range| range.min > range.max);
    if is_explained { Ok(()) } else { accepted(status, action) }
}

fn accepted(status: HighsInt, action: &str) -> Result<()> {
    if status != STATUS_OK {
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

fn ends(bounds: &[Interval]) -> (Vec<f64>, Vec<f64>) {
    bounds.iter().map(|bounds| (bounds.min, bounds.max)).unzip()
}

fn unzip(entries: &[(usize, f64)]) -> (Vec<HighsInt>, Vec<f64>) {
    entries.iter().map(|&(place, value)| (index(place), value)).unzip()
}

const CALLBACKS: [HighsInt; 4] = [
    kHighsCallbackSimplexInterrupt,
    kHighsCallbackIpmInterrupt,
    kHighsCallbackMipInterrupt,
    kHighsCallbackMipImprovingSolution,
];

/// The node limit of the restricted MILP with which HiGHS completes a partial start.
const START_NODES: HighsInt = 499;

/// What the callback is lent for one solve.
struct Callback {
    highs: *mut c_void,
    monitor: Monitor,
}

impl Callback {
    /// The restricted MILP has the same callbacks as the whole, but its bound holds only with the
    /// start's integers fixed. Nothing but its node limit tells it apart.
    fn is_completing_start(&self) -> bool {
        let mut nodes = START_NODES;
        unsafe { Highs_getIntOptionValue(self.highs, c"mip_max_nodes".as_ptr(), &mut nodes) };
        nodes == START_NODES
    }
}

unsafe extern "C" fn interrupt(
    kind: c_int,
    _: *const c_char,
    report: *const HighsCallbackDataOut,
    reply: *mut HighsCallbackDataIn,
    callback: *mut c_void,
) {
    // SAFETY: HiGHS passes its own live structs, and what `run` lends it for one solve.
    let (report, reply, callback) = unsafe { (&*report, &mut *reply, &mut *callback.cast::<Callback>()) };
    let is_whole_program = kind == kHighsCallbackMipInterrupt && !callback.is_completing_start();
    let monitor = &mut callback.monitor;
    if kind == kHighsCallbackMipInterrupt {
        monitor.count(report.mip_total_lp_iterations);
        // HiGHS starts its clock again after the restricted MILP.
        monitor.check_time();
        if is_whole_program {
            monitor.observe(report.mip_node_count, report.mip_primal_bound - report.mip_dual_bound);
            monitor.snapshot().bound = report.mip_dual_bound;
        }
    } else if kind == kHighsCallbackSimplexInterrupt {
        monitor.count(report.simplex_iteration_count.into());
    } else if kind == kHighsCallbackMipImprovingSolution && !report.mip_solution.is_null() {
        // SAFETY: in this callback, HiGHS points to a solution of the stated size.
        let values =
            unsafe { std::slice::from_raw_parts(report.mip_solution, report.mip_solution_size as usize) };
        let mut snapshot = monitor.snapshot();
        (snapshot.values, snapshot.objective) = (Some(values.to_vec()), report.objective_function_value);
    }
    reply.user_interrupt = c_int::from(kind != kHighsCallbackMipImprovingSolution && monitor.must_stop());
}

impl Highs {
    pub fn new() -> Result<Self> {
        let handle = highs::Model::try_new(highs::ColProblem::default())
            .map_err(|status| Error::Failure(format!("HiGHS did not start: {status:?}")))?;
        let mut highs = Self { handle };
        highs.option("mip_max_start_nodes", START_NODES).map(|()| highs)
    }

    fn pointer(&mut self) -> *mut c_void {
        self.handle.as_mut_ptr()
    }

    pub fn columns(&mut self) -> usize {
        unsafe { Highs_getNumCol(self.pointer()) as usize }
    }

    pub fn rows(&mut self) -> usize {
        unsafe { Highs_getNumRow(self.pointer()) as usize }
    }

    pub fn entries(&mut self) -> usize {
        unsafe { Highs_getNumNz(self.pointer()) as usize }
    }

    pub fn option(&mut self, name: &str, value: impl highs::HighsOptionValue) -> Result<()> {
        (self.handle.try_set_option(name, value))
            .map_err(|_| Error::Failure(format!("HiGHS refused its option `{name}`")))
    }

    /// Adds empty columns, at no cost.
    pub fn add_columns(&mut self, bounds: &[Interval]) -> Result<()> {
        let ((lower, upper), costs) = (ends(bounds), vec![0.0; bounds.len()]);
        check_memory(bounds.len())?;
        let status = unsafe {
            let (count, none) = (index(costs.len()), null_mut());
            let (costs, lower, upper) = (costs.as_ptr(), lower.as_ptr(), upper.as_ptr());
            Highs_addCols(self.pointer(), count, costs, lower, upper, 0, none, none, null_mut())
        };
        accepted_with(status, bounds, "take the columns")
    }

    pub fn add_column(&mut self, bounds: Interval, entries: &[(usize, f64)]) -> Result<()> {
        let (rows, values) = unzip(entries);
        let status = unsafe {
            let (count, rows, values) = (index(rows.len()), rows.as_ptr(), values.as_ptr());
            Highs_addCol(self.pointer(), 0.0, bounds.min, bounds.max, count, rows, values)
        };
        accepted_with(status, &[bounds], "take a column")
    }

    /// Each row has its bounds, and its entries from its start to the next.
    pub fn add_rows(
        &mut self,
        bounds: &[Interval],
        starts: &[usize],
        entries: &[(usize, f64)],
    ) -> Result<()> {
        let ((lower, upper), (columns, values)) = (ends(bounds), unzip(entries));
        let starts: Vec<HighsInt> =
            (0..bounds.len()).map(|row| index(starts[row].min(entries.len()))).collect();
        check_memory(bounds.len() + entries.len())?;
        let status = unsafe {
            let (rows, lower, upper) = (index(starts.len()), lower.as_ptr(), upper.as_ptr());
            let (count, columns, values) = (index(columns.len()), columns.as_ptr(), values.as_ptr());
            Highs_addRows(self.pointer(), rows, lower, upper, count, starts.as_ptr(), columns, values)
        };
        accepted_with(status, bounds, "take the rows")
    }

    /// Makes these columns, which rise, integer.
    pub fn mark_integers(&mut self, columns: &[usize]) -> Result<()> {
        let set: Vec<HighsInt> = columns.iter().copied().map(index).collect();
        let kinds = vec![VAR_TYPE_INTEGER; set.len()];
        let status = unsafe {
            Highs_changeColsIntegralityBySet(self.pointer(), index(set.len()), set.as_ptr(), kinds.as_ptr())
        };
        accepted(status, "mark the integers")
    }

    pub fn set_bounds(&mut self, column: usize, bounds: Interval) -> Result<()> {
        let status = unsafe { Highs_changeColBounds(self.pointer(), index(column), bounds.min, bounds.max) };
        accepted_with(status, &[bounds], "change a bound")
    }

    /// Sets the costs of the first columns.
    pub fn set_costs(&mut self, costs: &[f64]) -> Result<()> {
        let last = index(costs.len()) - 1;
        accepted(
            unsafe { Highs_changeColsCostByRange(self.pointer(), 0, last, costs.as_ptr()) },
            "take the costs",
        )
    }

    pub fn set_offset(&mut self, offset: f64) -> Result<()> {
        accepted(unsafe { Highs_changeObjectiveOffset(self.pointer(), offset) }, "change the objective")
    }

    /// Offers values for some columns. HiGHS completes them if it can.
    pub fn suggest(&mut self, start: &[(usize, f64)]) {
        let (columns, values) = unzip(start);
        unsafe {
            Highs_setSparseSolution(self.pointer(), index(start.len()), columns.as_ptr(), values.as_ptr())
        };
    }

    /// The program as HiGHS has it, but for its offset and its integers.
    pub fn program(&mut self) -> Result<(Vec<Column>, Vec<Row>)> {
        let (width, height, size) = (self.columns(), self.rows(), self.entries());
        let [mut costs, mut lower, mut upper] = [(); 3].map(|()| vec![0.0; width]);
        let [mut least, mut most] = [(); 2].map(|()| vec![0.0; height]);
        let (mut starts, mut places, mut factors) =
            (vec![index(size); height + 1], vec![0; size], vec![0.0; size]);
        let (mut count, mut entries) = (0, 0);
        let status = unsafe {
            let (costs, lower, upper) = (costs.as_mut_ptr(), lower.as_mut_ptr(), upper.as_mut_ptr());
            let (last, none) = (index(width) - 1, null_mut());
            Highs_getColsByRange(
                self.pointer(),
                0,
                last,
                &mut count,
                costs,
                lower,
                upper,
                &mut entries,
                none,
                none,
                null_mut(),
            )
        };
        accepted(status, "return the columns")?;
        let status = unsafe {
            let (last, least, most) = (index(height) - 1, least.as_mut_ptr(), most.as_mut_ptr());
            let (starts, places, factors) = (starts.as_mut_ptr(), places.as_mut_ptr(), factors.as_mut_ptr());
            Highs_getRowsByRange(
                self.pointer(),
                0,
                last,
                &mut count,
                least,
                most,
                &mut entries,
                starts,
                places,
                factors,
            )
        };
        accepted(status, "return the rows")?;
        let column = |place: usize| Column {
            cost: costs[place],
            ..Column::new(Interval { min: lower[place], max: upper[place] })
        };
        let row = |place: usize| {
            let entries = (starts[place] as usize..starts[place + 1] as usize)
                .map(|slot| (places[slot] as usize, factors[slot]));
            Row::new(Interval { min: least[place], max: most[place] }, entries.collect())
        };
        Ok(((0..width).map(column).collect(), (0..height).map(row).collect()))
    }

    pub fn forget_basis(&mut self) {
        unsafe { Highs_clearSolver(self.pointer()) };
    }

    pub fn run(&mut self, monitor: Monitor) -> ModelStatus {
        let mut callback = Callback { highs: self.pointer(), monitor };
        let (returned, status) = unsafe {
            let pointer = self.pointer();
            Highs_setCallback(pointer, Some(interrupt), (&raw mut callback).cast());
            for kind in CALLBACKS {
                Highs_startCallback(pointer, kind);
            }
            // The time limit is on the instance's clock, which runs on from solve to solve.
            Highs_zeroAllClocks(pointer);
            let returned = Highs_run(pointer);
            // Other calls can run the simplex method too, when the callback is gone.
            for kind in CALLBACKS {
                Highs_stopCallback(pointer, kind);
            }
            (returned, Highs_getModelStatus(pointer))
        };
        match status {
            MODEL_STATUS_REACHED_MEMORY_LIMIT => ModelStatus::OutOfMemory,
            MODEL_STATUS_SOLVE_ERROR | MODEL_STATUS_POSTSOLVE_ERROR => ModelStatus::Unknown,
            // After a refusal, the status may be that of the solve before.
            _ if returned == STATUS_ERROR => ModelStatus::Refused,
            MODEL_STATUS_OPTIMAL => ModelStatus::Optimal,
            MODEL_STATUS_INFEASIBLE => ModelStatus::Infeasible,
            MODEL_STATUS_UNBOUNDED => ModelStatus::Unbounded,
            MODEL_STATUS_UNBOUNDED_OR_INFEASIBLE => ModelStatus::UnboundedOrInfeasible,
            MODEL_STATUS_REACHED_TIME_LIMIT | MODEL_STATUS_REACHED_SOLUTION_LIMIT => ModelStatus::Limit,
            MODEL_STATUS_REACHED_ITERATION_LIMIT => ModelStatus::IterationLimit,
            MODEL_STATUS_REACHED_INTERRUPT if callback.monitor.is_late() => ModelStatus::Limit,
            MODEL_STATUS_REACHED_INTERRUPT => ModelStatus::Interrupted,
            _ => ModelStatus::Unknown,
        }
    }

    fn count(&mut self, name: &CStr) -> HighsInt {
        let mut count = 0;
        unsafe { Highs_getIntInfoValue(self.pointer(), name.as_ptr(), &mut count) };
        count
    }

    pub fn has_solution(&mut self) -> bool {
        self.count(c"primal_solution_status") == SOLUTION_STATUS_FEASIBLE
    }

    /// Of the last solve, in pivots.
    pub fn iterations(&mut self) -> u64 {
        const INTERIOR_STEP: u64 = 100;
        let [pivots, steps] =
            [c"simplex_iteration_count", c"ipm_iteration_count"].map(|name| self.count(name).max(0) as u64);
        pivots + INTERIOR_STEP * steps
    }

    pub fn objective(&mut self) -> f64 {
        unsafe { Highs_getObjectiveValue(self.pointer()) }
    }

    pub fn dual_bound(&mut self) -> f64 {
        let mut bound = f64::NEG_INFINITY;
        unsafe { Highs_getDoubleInfoValue(self.pointer(), c"mip_dual_bound".as_ptr(), &mut bound) };
        bound
    }

    pub fn values(&mut self) -> Vec<f64> {
        let (mut values, none) = (vec![0.0; self.columns()], null_mut());
        unsafe { Highs_getSolution(self.pointer(), values.as_mut_ptr(), none, none, none) };
        values
    }

    /// The reduced costs of the columns, and the duals of the rows.
    pub fn duals(&mut self) -> (Vec<f64>, Vec<f64>) {
        let (mut columns, mut rows, none) = (vec![0.0; self.columns()], vec![0.0; self.rows()], null_mut());
        unsafe { Highs_getSolution(self.pointer(), none, columns.as_mut_ptr(), none, rows.as_mut_ptr()) };
        (columns, rows)
    }

    /// The basic column of each row, or `None` where that is a row's slack. The last solve must have
    /// been by the simplex method.
    pub fn basis(&mut self) -> Option<Vec<Option<usize>>> {
        let mut basis = vec![0; self.rows()];
        let is_known = !basis.is_empty()
            && unsafe { Highs_getBasicVariables(self.pointer(), basis.as_mut_ptr()) } == STATUS_OK;
        is_known.then(|| basis.into_iter().map(|basic| usize::try_from(basic).ok()).collect())
    }

    /// A column of the matrix in terms of the basis.
    pub fn reduced_column(&mut self, column: usize) -> Option<Vec<f64>> {
        let (mut reduced, none) = (vec![0.0; self.rows()], null_mut());
        let status = unsafe {
            Highs_getReducedColumn(self.pointer(), index(column), reduced.as_mut_ptr(), none, none)
        };
        (status == STATUS_OK).then_some(reduced)
    }

    pub fn dual_ray(&mut self) -> Option<Vec<f64>> {
        let (mut found, mut ray) = (0, vec![0.0; self.rows()]);
        let status = unsafe { Highs_getDualRay(self.pointer(), &mut found, ray.as_mut_ptr()) };
        (status == STATUS_OK && found != 0).then_some(ray)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::milp::Deadline;

    /// Items of these sizes and values fill a knapsack, and a last one is worth 1,000 and takes no room.
    /// A start that leaves that one out has bounds above −1,000, where the optimum is below.
    #[test]
    fn the_bound_of_a_partial_start_is_not_taken_for_the_programs() {
        let sizes: Vec<(usize, f64)> = (0..30).map(|item| (item, (11 + item * item % 23) as f64)).collect();
        let costs: Vec<f64> =
            sizes.iter().map(|(item, size)| -size - (item % 7) as f64 / 9.0).chain([-1000.0]).collect();
        let mut highs = Highs::new().unwrap();
        highs.option("threads", 1).and(highs.option("presolve", "off")).unwrap();
        highs.add_columns(&[Interval { min: 0.0, max: 1.0 }; 31]).unwrap();
        highs.add_rows(&[Interval { min: 0.0, max: 200.5 }], &[0], &sizes).unwrap();
        highs.set_costs(&costs).and(highs.mark_integers(&Vec::from_iter(0..31))).unwrap();
        highs.suggest(&[(30, 0.0)]);
        // With no nodes for the whole program, any bound that is seen is the restricted one's.
        highs.option("mip_max_nodes", 0).unwrap();
        let monitor = Monitor::new(false, u64::MAX, Deadline::NEVER);
        highs.run(monitor.clone());
        let snapshot = monitor.snapshot();
        assert!(snapshot.values.is_some() && snapshot.bound < -1000.0, "{}", snapshot.bound);
    }

    #[test]
    fn an_entry_that_highs_drops_is_an_error_and_crossed_bounds_are_not() {
        let mut highs = Highs::new().unwrap();
        highs.add_columns(&[Interval { min: 1.0, max: 0.0 }]).unwrap();
        assert!(highs.add_rows(&[Interval::ALL], &[0], &[(0, 9e-10)]).is_err());
    }

    #[test]
    fn a_lack_of_memory_is_an_error() {
        assert_eq!(check_memory(1 << 56).unwrap_err().to_string(), OUT_OF_MEMORY);
    }
}
