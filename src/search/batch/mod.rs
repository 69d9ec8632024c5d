//! Solves one program for many points z, each with the guarantee of its own solve.
//!
//! Upper bounds come from linear programs with the integers fixed (`cover`). Lower bounds come from
//! their duals where the integers can take few values (`enumeration`), and else from one tree for
//! all the points (`sweep`) or one MILP for each group of them (`proof`, `rounds`). An `archive` keeps
//! what holds for later decisions with the same program.
//! A program that falls apart has one for each of its `components`.

mod archive;
mod components;
mod cover;
mod enumeration;
mod geometry;
mod growth;
mod member;
mod proof;
mod rounds;
mod sweep;
mod task;

pub use components::Batch;
pub use member::{AffineSolution, Resolution};
pub use task::{Task, distinct, map_in_order};
