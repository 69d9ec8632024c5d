//! What a scenario can say about how a file is written.

use encoding_rs::Encoding;

/// How a file is written. Whatever is not given is detected.
#[derive(Debug, Clone, Default)]
pub struct Dialect {
    /// A space stands for any run of white space.
    pub delimiter: Option<u8>,
    pub decimal: Option<char>,
    /// Empty if there is no separator.
    pub thousands: Option<String>,
    pub encoding: Option<&'static Encoding>,
    pub sheet: Option<String>,
}
