//! Users' data files: bytes, to a table of text, to trajectories.

mod affix;
mod asides;
mod cell_checks;
mod collector;
mod columns;
pub mod decode;
mod delimited;
mod detection;
mod dialect;
mod fit;
mod gaps;
mod header;
mod item_table;
mod long;
mod notation;
mod number;
mod overflow;
mod plausibility;
mod read;
mod request;
mod row;
pub mod seen;
mod selection;
mod series;
mod table;
mod unread;
mod wide;
mod workbook;

pub use cell_checks::listed_runs;
pub use dialect::{Dialect, Precedent};
pub use fit::SupportCheck;
pub use item_table::{ItemKey, ItemRequest, ItemRow, ItemTable};
pub use read::{FileDetails, RowRead, RowsRead, read};
pub use request::{
    CalendarKeys, ColumnRequest, EventFilter, FileLayout, FileRequest, Kind, MissingRule, NamedBytes,
    RowCondition, TimeChoice, TimePrecedent,
};
pub use series::{Cells, KeyedFile};
