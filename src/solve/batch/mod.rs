//! Solves one program for many points z, each with the guarantee of its own solve.
//!
//! Upper bounds come from linear programs with the integers fixed (`upper_bounds`). Lower bounds come from
//! their duals where the integers can take few values (`enumeration`), and else from one tree for
//! all the points (`shared_tree`) or one MILP for each group of them (`proof`, `rounds`). A `cache` keeps
//! what holds for later decisions with the same program.
//! A program that falls apart has one for each of its `components`.

mod cache;
mod components;
mod enumeration;
mod geometry;
mod member;
mod pieces;
mod proof;
mod rounds;
mod shared_tree;
mod task;
mod upper_bounds;

pub use components::Batch;
pub use member::{AffineSolution, Resolution};
pub use task::{Task, distinct, map_in_order};
