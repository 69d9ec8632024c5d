//! Users' data files: bytes, to a table of text, to trajectories.

mod collector;
mod columns;
pub mod decode;
mod delimited;
mod dialect;
mod header;
mod long;
mod notation;
mod number;
mod read;
mod request;
mod row;
pub mod seen;
mod selection;
mod series;
mod table;
mod wide;
mod workbook;

pub use dialect::Dialect;
pub use read::read;
pub use request::{DisturbanceColumns, EventFilter, FileLayout, FileRequest};
