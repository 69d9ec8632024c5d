//! Backtests and real runs of a catalogue.

mod backtest;
mod orders;
mod plant;
mod records;
mod rules;
mod separate;

pub use backtest::{backtest, check, design, join_shards, measure_columns, save_shard};
pub use orders::orders;
pub use records::{ItemResults, ItemRuns};
pub use separate::{Calls, Separately};
