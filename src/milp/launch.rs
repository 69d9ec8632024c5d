//! One solve: by which method, on which thread, and at what cost in work.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use super::builtin::BuiltinResult;
use super::effort::Deadline;
use super::goal::Goal;
use super::highs::{Highs, ModelStatus};
use super::instance::Solver;
use super::monitor::{Monitor, Snapshot};
use crate::error::{Error, Result};
use crate::workers;

/// From this many non-zeros on, a MILP's root can take HiGHS a second without a look at the cancel.
const SLOW_TO_STOP: usize = 10_000;
const CANCEL_CHECK: Duration = Duration::from_millis(50);
/// Past this many pivots from scratch, the interior-point method is mostly the faster.
const COLD_ITERATIONS: i32 = 5_000;
/// So it is from the start with this many long links, such as a row for each sample and stage that
/// holds all the rules. They make the basis dense and each pivot slow.
const MANY_LONG_LINKS: usize = 200;
/// What starting a linear program and a MILP costs, in simplex iterations.
const LINEAR_START: u64 = 10;
const INTEGER_START: u64 = 500;

impl Solver {
    pub(super) fn launch(&mut self, may_stall: bool, goal: Goal) -> Result<ModelStatus> {
        let (deadline, is_linear) = (goal.deadline, self.integers.is_empty());
        (self.builtin_found, self.is_builtin_only) = (Snapshot::default(), false);
        if !is_linear && let Some(BuiltinResult { snapshot, is_optimal }) = self.run_builtin(goal)? {
            let has_searched = self.most_nodes < usize::MAX && snapshot.bound > f64::NEG_INFINITY;
            self.is_builtin_only = is_optimal || has_searched || deadline.has_passed();
            self.builtin_found = snapshot;
            if self.is_builtin_only {
                return Ok(if is_optimal { ModelStatus::Optimal } else { ModelStatus::Limit });
            }
            if let Some(values) = &self.builtin_found.values {
                self.highs.suggest(
                    &self.integers.iter().map(|&column| (column, values[column].round())).collect::<Vec<_>>(),
                );
            }
        }
        self.highs.option("time_limit", deadline.seconds_left())?;
        let monitor = Monitor::new(may_stall, self.effort.left() / self.size(), deadline);
        let status = match (is_linear, std::mem::take(&mut self.is_cold)) {
            (true, true) => self.run_cold(monitor, deadline)?,
            (false, _) if self.highs.entries() >= SLOW_TO_STOP => self.run_apart(monitor, deadline)?,
            _ => self.highs.run(monitor),
        };
        self.count_work();
        Ok(status)
    }

    pub(super) fn size(&self) -> u64 {
        (1 + self.units.rows.len() + self.costs.len()) as u64
    }

    /// A linear program that the simplex method is slow to solve from scratch is handed to the
    /// interior-point method, whose crossover leaves a basis too.
    fn run_cold(&mut self, monitor: Monitor, deadline: Deadline) -> Result<ModelStatus> {
        if self.long_links < MANY_LONG_LINKS {
            self.highs.option("simplex_iteration_limit", COLD_ITERATIONS)?;
            let status = self.highs.run(monitor.clone());
            self.highs.option("simplex_iteration_limit", i32::MAX)?;
            if status != ModelStatus::IterationLimit {
                return Ok(status);
            }
            self.count_work();
            self.highs.forget_basis();
        }
        self.highs.option("time_limit", deadline.seconds_left())?;
        self.highs.option("solver", "ipx")?;
        let status = self.highs.run(monitor.clone());
        self.highs.option("solver", "choose")?;
        Ok(match status {
            // HiGHS 1.16 reads out of bounds if it is asked about a basis that the simplex method has not had.
            ModelStatus::Optimal => {
                self.count_work();
                self.highs.option("time_limit", deadline.with_grace().seconds_left())?;
                self.highs.run(monitor)
            }
            ModelStatus::Limit | ModelStatus::OutOfMemory => status,
            // Only the simplex method proves that there is no optimum.
            _ => ModelStatus::Unknown,
        })
    }

    fn count_work(&mut self) {
        let (iterations, size) = (self.highs.iterations(), self.size());
        self.effort.add_work(match self.integers.is_empty() {
            true => (LINEAR_START + iterations) * size,
            // Cuts, propagation and heuristics take more than the simplex method again.
            false => 3 * (INTEGER_START + iterations) * size,
        });
    }

    /// A large MILP runs on a thread of its own, which a cancel or a deadline leaves to end by itself.
    fn run_apart(&mut self, monitor: Monitor, deadline: Deadline) -> Result<ModelStatus> {
        let (mut highs, (sender, receiver)) =
            (std::mem::replace(&mut self.highs, Highs::new()?), mpsc::channel());
        let (observer, last_moment) = (monitor.clone(), deadline.with_grace());
        let thread = std::thread::Builder::new().stack_size(workers::STACK_BYTES);
        // While the token has a clone, a host knows that HiGHS is still at work or being freed.
        let token = workers::token();
        (thread.spawn(move || drop((sender.send((highs.run(monitor), highs)), token))))
            .map_err(|cause| Error::Failure(format!("cannot start a thread for HiGHS: {cause}")))?;
        loop {
            match receiver.recv_timeout(CANCEL_CHECK) {
                Ok((status, highs)) => {
                    self.highs = highs;
                    return Ok(status);
                }
                Err(RecvTimeoutError::Timeout) if last_moment.seconds_left() <= 0.0 => {
                    self.abandoned = Some(observer.snapshot().clone());
                    return Ok(ModelStatus::Limit);
                }
                Err(RecvTimeoutError::Timeout) => workers::check_cancelled()?,
                Err(RecvTimeoutError::Disconnected) => return Ok(ModelStatus::Refused),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::milp::{Effort, Model};
    use crate::system::Interval;

    /// Each excess is the parameter plus twenty ones, so it moves one for one with the parameter.
    #[test]
    fn the_basis_of_the_interior_point_method_can_be_read() {
        let mut model = Model::new();
        let parameter = model.column(Interval::point(5.0), false);
        let ones: good_lp::Expression =
            (0..20).map(|_| model.column(Interval { min: 1.0, max: 2.0 }, false)).sum();
        for _ in 0..MANY_LONG_LINKS {
            let excess = model.nonnegative();
            model.at_least(excess, ones.clone() + parameter);
            model.link_last();
            model.add_cost(&excess.into());
        }
        let mut solver = Solver::relaxation(&model, &Effort::default()).unwrap();
        solver.without_presolve().unwrap();
        assert_eq!(solver.long_links, MANY_LONG_LINKS);
        let answer = solver.run(Goal::exact(Deadline::NEVER)).unwrap();
        assert!((answer.objective - 25.0 * MANY_LONG_LINKS as f64).abs() < 1e-6);
        assert_eq!(solver.responses(&[0]).unwrap()[0][21..], [1.0; MANY_LONG_LINKS]);
    }
}
