//! All that is needed to list a study's units and to report on them, without the scenario.

mod point;
mod study;
mod units;

pub use point::{DesignPoint, ReplayShare, VariantName};
pub use study::{BATCH_SIZE, StudyDesign, first_alike};
pub use units::WorkUnit;
