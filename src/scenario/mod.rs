//! Scenarios: TOML and expressions, read into systems, data and methods.

mod builder;
mod columns;
pub(crate) mod document;
mod episode;
mod evaluate;
mod formulas;
mod instance;
pub(crate) mod item;
mod laws;
mod measures;
mod model;
mod outliers;
mod overlay;
mod planning;
mod point;
mod previous;
mod recorded;
mod resolved;
mod rule_keys;
mod rules;
mod samples;
mod sweep;
mod syntax;
mod unused;
mod values;
mod world;

pub use builder::ScenarioBuilder;
pub use columns::{ColumnValues, Columns};
pub(crate) use instance::Instance;
pub(crate) use point::{SweepPoint, Variant};
pub use resolved::Scenario;
pub(crate) use sweep::{point_label, value_text};
pub(crate) use world::Truth;
