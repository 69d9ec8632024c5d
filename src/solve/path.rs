//! Which path a program takes to its solution, and why.
//!
//! Every path proves the same gap, so the choice changes only the time, and the policy at a time limit.

use crate::formulation::{Component, Problem, Program};
use crate::milp::{self, suits_builtin};

/// From this many integers on, a search may find no policy within a time limit.
const SOME_INTEGERS: usize = 60;
/// From this many on, the relaxation is too weak for a search that is not soon done.
const MANY_INTEGERS: usize = 150;
/// From this many on, HiGHS would spend longer on its root than branch and price on the whole program.
const VERY_MANY_INTEGERS: usize = 400;
/// With more assignments of the integers, one MILP for a group of points is the cheaper proof.
const MOST_ASSIGNMENTS: f64 = 16.0;

/// How a program is solved at one point.
pub enum Path {
    /// Column-and-constraint generation, since the pieces are too many to list.
    Generation,
    /// One component at a time, since they share no row and their searches would multiply.
    Components(Vec<Component>),
    /// As one MILP or LP, after these steps.
    Direct(Vec<Step>),
}

/// What is tried on a MILP before the full search, for as long as the gap is open.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Step {
    /// Integer rules that react as the last policy's do, or not at all. That makes sure of a policy.
    FixedRules,
    /// A search with few nodes. Most programs that a search can finish at all need no more.
    ShortSearch,
    /// The same on the programs with coarser breakpoints. To prove those would take as long as branch and price.
    ShortCoarserSearch,
    /// Decomposition by block, whose bounds are far above the relaxation's.
    BranchAndPrice,
    /// The best policies with nested, coarser breakpoints, so that a time limit ends at none worse.
    CoarserBreakpoints,
}

impl Path {
    pub fn of(program: &Program, has_time_limit: bool) -> Self {
        if !program.is_complete() {
            return Self::Generation;
        }
        match program.components() {
            components if components.is_empty() => Self::Direct(steps(program, has_time_limit)),
            components => Self::Components(components),
        }
    }
}

/// The steps for a program that is solved in one piece.
pub fn steps(program: &Program, has_time_limit: bool) -> Vec<Step> {
    let columns = &program.model.columns;
    let integers = columns.iter().filter(|column| column.integer && column.bounds.width() > 0.0).count();
    let is_large = integers >= MANY_INTEGERS;
    let has_coarser = !program.coarser.is_empty();
    let is_worth_a_try = (is_large && integers < VERY_MANY_INTEGERS)
        || ((is_large || has_coarser) && suits_builtin(&program.model));
    let steps = [
        (Step::FixedRules, has_time_limit && integers >= SOME_INTEGERS),
        (Step::ShortSearch, is_worth_a_try && milp::uses_builtin()),
        (Step::ShortCoarserSearch, has_coarser && is_large),
        (Step::BranchAndPrice, is_large),
        (Step::CoarserBreakpoints, has_coarser),
    ];
    steps.into_iter().filter_map(|(step, applies)| applies.then_some(step)).collect()
}

/// Where the lower bounds come from when a program is solved at many points.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum LowerBounds {
    /// A linear program for each assignment of the integers. A window has many samples and few integers,
    /// so that a warm linear program costs far less than a MILP. The paper's programs have no such gain.
    Enumeration,
    /// One tree for all the points, and then group proofs for those that it leaves.
    SharedTree,
    /// One MILP for each group of points. Later decisions can use these proofs again.
    GroupProofs,
}

impl LowerBounds {
    pub fn of(problem: &Problem, program: &Program, recurs: bool) -> Self {
        let (model, most) =
            (&program.model, if problem.options.lookahead.is_some() { MOST_ASSIGNMENTS } else { 1.0 });
        let integers = model.columns.iter().filter(|column| column.integer);
        if integers.map(|column| column.bounds.width() + 1.0).product::<f64>() <= most {
            Self::Enumeration
        } else if !recurs && suits_builtin(model) && model.is_well_scaled() {
            Self::SharedTree
        } else {
            Self::GroupProofs
        }
    }
}
