//! Backtests and real runs of a catalogue.

mod backtest;
mod orders;
mod plant;
mod records;

pub use backtest::{backtest, check, design, join_shards, measure_columns, save_shard};
pub use orders::orders;
pub use records::{ItemResults, ItemRuns};
