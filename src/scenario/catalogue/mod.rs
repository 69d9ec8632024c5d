//! Catalogues: scenarios with `items`, whose one model is laid out for each item of a table.

mod alone;
mod cycles;
mod held_out;
mod keys;
mod loader;
mod mentions;
mod models;
mod read;
mod seen;
mod series;
mod source;
mod split;
mod troubles;

pub use alone::Alone;
pub use keys::needs_catalogue;
pub use models::Models;
pub use read::Catalogue;
pub use seen::{SavedStages, Seen};
pub use series::{ItemData, Quantity, SeenStages};
pub use troubles::{Trouble, count_and_name, gathered, label};
