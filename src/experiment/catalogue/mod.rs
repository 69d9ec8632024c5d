//! Backtests and real runs of a catalogue.

mod backtest;
mod orders;
mod plant;
mod records;

pub use backtest::{backtest, check, design, join_shards, save_shard};
pub use orders::orders;
pub use records::{ItemResults, ItemRuns};
