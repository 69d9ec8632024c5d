//! `auto` for a catalogue: two-stage scenario MPC for each item, on samples that are pooled across items.
//!
//! The controls that are due are the same in all samples. Later ones are planned for each sample, as
//! continuous. An item's program is solved by cutting planes (`two_stage`). What the items share gets a
//! price by column generation (`prices`), and a MILP then meets it exactly (`joint`).

mod decision;
mod forecasts;
mod item;
mod joint;
mod model;
mod prices;
mod recourse;
mod salvage;
mod shared;
mod shares;
mod two_stage;
mod window;

pub use decision::{Choice, decide, in_hindsight, method_info};
pub use forecasts::{Forecast, Forecasts};
pub use item::ItemState;
pub use model::{ItemModel, SharedModel, Summand};
pub use window::Moment;
