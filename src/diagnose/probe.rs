//! Whether a problem has an optimum.

use crate::error::Error;
use crate::formulation::{Options, Problem};
use crate::milp::{Deadline, Effort};

/// Solves `problem` only as far as to tell whether it has an optimum.
pub fn probe(mut problem: Problem, deadline: Deadline) -> Option<Error> {
    problem.options = Options {
        gap: 0.99,
        time_limit: Some((deadline.seconds_left() / 4.0).max(0.001)),
        ..problem.options
    };
    problem.solve_first(&Effort::default()).err()
}
