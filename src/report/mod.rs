//! What users read: CSV files, tables, plots and the HTML report.

mod costs;
pub mod csv;
pub mod figure;
mod finding;
mod html;
pub mod model;
pub mod policies;
mod run_files;
mod summary;
pub mod table;
mod trajectories;

pub use finding::{cautions, findings, yardsticks};
pub use run_files::{provenance, write_run};
pub use summary::{reliability_table, summary_table};
