//! Dantzig–Wolfe decomposition by disturbance, for programs too large to branch on as a whole.
//!
//! With the price of transport λ fixed, the blocks are tied by a few rows a stage. Pricing those
//! rows leaves one small MILP a block, and their bounds add up to a bound far above the
//! relaxation's. The objective is θλ + G(λ), where G never rises with λ. So a bound on G at `b`
//! holds for every λ in `[a, b]`, and the least of θa + G(b) over the intervals bounds the whole.

mod intervals;
mod master;
mod policies;
mod pricing;
mod state;
mod structure;

pub use self::intervals::advance;
