//! Users' data files: bytes, to a table of text, to trajectories.

mod affix;
mod cell_checks;
mod collector;
mod columns;
pub mod decode;
mod delimited;
mod detection;
mod dialect;
mod header;
mod long;
mod notation;
mod number;
mod read;
mod request;
mod row;
pub mod seen;
mod seen_columns;
mod selection;
mod series;
mod table;
mod unread;
mod wide;
mod workbook;

pub use cell_checks::listed_runs;
pub use dialect::{Dialect, Precedent};
pub use read::{FileDetails, RowsRead, read};
pub use request::{DisturbanceColumns, EventFilter, FileLayout, FileRequest};
