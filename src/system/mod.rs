//! The control problem as plain data: stages, dynamics, constraints and costs.

mod builder;
mod definition;
mod delay;
mod expression;
mod history;
mod interval;
mod product;
mod risk;
mod scale;
mod window;

pub use builder::{ControlId, DisturbanceId, StateId, SystemBuilder};
pub(crate) use definition::{Beyond, Constraint, Disturbance, State};
pub use definition::{Domain, System, Timing};
pub use expression::Expression;
pub(crate) use expression::{Linear, Product, Role, Variable};
pub use history::History;
pub(crate) use interval::Interval;
pub(crate) use risk::Risk;
pub(crate) use scale::CostScale;
pub(crate) use window::{StageIndex, Window};
