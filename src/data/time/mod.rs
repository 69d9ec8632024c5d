//! Dates and times: as files write them, and as the regular steps of a series.

mod cadence;
mod calendar;
mod cell;
mod inference;
mod moment;
mod numbers;
mod order;
mod timeline;
mod words;
mod written;
mod zone;

pub use cadence::Cadence;
pub use calendar::{Calendar, ClosedDates};
pub use cell::is_date;
pub use inference::with_opening_times;
pub use moment::{DAY, HOUR, LocalMoment};
pub use numbers::{NumberForm, SERIAL_EPOCH, SERIAL_EPOCH_1904};
pub use order::{OrderFault, OrderRules, OrderedTime, TimeOrder};
pub use timeline::{StageTime, Timeline};
pub use written::{DateOrder, WrittenTime, time_of_day};
pub use zone::Zone;
