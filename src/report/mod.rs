//! What users read: text, CSV files, plots and the HTML report.

mod answer;
mod backtest;
mod breakdown;
mod catalogue;
mod cautions;
mod check;
mod costs;
mod dates;
mod figure;
mod finding;
mod forecasters;
mod frontier;
mod html;
mod items;
mod legend;
mod measures;
mod model;
mod plot;
mod policies;
mod policy_plot;
mod provenance;
mod result_table;
mod rows;
mod rule_sweep;
mod run;
mod run_tables;
mod solve;
mod step;
mod summary;
mod table;
mod trajectories;
mod tuning;
mod tuning_plots;

pub(crate) use cautions::cautions;
pub use check::CheckResults;
pub use plot::Plot;
