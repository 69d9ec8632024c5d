//! A study: every method, segment count, sweep point and training set of a scenario, in memory. Its
//! work units can also be saved as they finish, and shared among machines.

pub mod batch;
pub mod catalogue;
pub mod dates;
pub mod design;
pub mod execution;
pub mod failure;
pub mod folder;
mod format_1;
pub mod held_out;
pub mod identity;
pub mod jobs;
pub mod measured;
pub mod merge;
pub mod online;
pub mod open_loop;
pub mod path;
pub mod record;
pub mod results;
pub mod runner;
pub mod shard;
pub mod step;
pub mod store;
