//! Dates and times: as files write them, and as the regular steps of a series.

mod cadence;
mod inference;
mod moment;
mod order;
mod timeline;
mod words;
mod written;

pub use cadence::Cadence;
pub use moment::{DAY, HOUR, LocalMoment};
pub use order::{OrderFault, OrderRules, TimeOrder};
pub use timeline::{StageTime, Timeline};
pub use written::{DateOrder, WrittenTime, is_date, time_of_day};
