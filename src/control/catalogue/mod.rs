//! `auto` for a catalogue: two-stage scenario MPC for each item, on samples that are pooled across items.
//!
//! The controls that are due are the same in all samples. Later ones are planned for each sample, as
//! continuous. An item's program is solved by cutting planes (`two_stage`). What the items share gets a
//! price by column generation (`prices`), and a MILP then meets it exactly (`joint`).

mod decision;
mod item;
mod joint;
mod model;
mod prices;
mod recourse;
mod shared;
mod two_stage;
mod window;

pub use decision::{Choice, decide, method_info};
pub use item::{Forecasts, ItemState};
pub use model::{ItemModel, SharedModel, Summand};
pub use window::Moment;
