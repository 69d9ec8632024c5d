//! Solves one program for many points z, each with the guarantee of its own solve.
//!
//! Upper bounds come from linear programs with the integers fixed (`cover`). Lower bounds come from
//! their duals where the integers can take few values (`enumeration`), and else from one MILP for a
//! whole group of points (`proof`, `rounds`). All of it holds for any later decision with the same
//! program, so an `archive` keeps it. A program that falls apart has one for each of its `components`.

mod archive;
mod components;
mod cover;
mod enumeration;
mod geometry;
mod growth;
mod member;
mod proof;
mod rounds;
mod task;

pub use components::Batch;
pub use member::{AffineSolution, Resolution};
pub use task::{Task, distinct, map_in_order};
