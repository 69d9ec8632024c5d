//! Branch and price, for programs with many integers: Dantzig–Wolfe decomposition by block.
//!
//! Blocks are tied by a few rows a stage and by λ, of which each block gets a copy. Pricing those ties
//! leaves a small MILP for each block, and their bounds add up to far more than the relaxation's.
//! Branching on λ and on integers closes the rest of the gap.

mod branching;
mod master;
mod neighbourhood;
mod node;
mod policies;
mod pricing;
mod pseudocosts;
mod relaxation;
mod search;
mod structure;

pub use search::advance;
