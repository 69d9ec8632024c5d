//! Backtests and real runs of a catalogue.

mod backtest;
mod controller;
mod orders;
mod plant;
mod records;
mod rules;
mod separate;
mod solve;

pub use backtest::{backtest, check, design, join_shards, measure_columns, save_shard};
pub use controller::{ItemsController, SavedItems};
pub use records::{ItemResults, ItemRuns};
pub use separate::{Calls, Separately};
pub use solve::solve;
