//! Every tolerance, with its reason.

/// How far from a whole number a quotient such as 0.3 / 0.1 can be.
pub const WHOLE_NUMBER: f64 = 1e-9;

// Studies, tuning and reports.

/// Mean costs that differ by this share are equal: rounding must not pick the best of them.
pub const SAME_COST: f64 = 1e-9;
/// Events' probabilities add up to 1 within this, so that thirds can be written with seven digits.
pub const PROBABILITY_SUM: f64 = 1e-6;
/// An event's share of the replayed trajectories passes for its probability within this part of it.
pub const SAME_SHARE: f64 = 1e-2;
/// Tuning takes a smaller relative gain for noise, since each solve stops at such a gap by default.
pub const LEAST_GAIN: f64 = 1e-3;
/// The spread that tuning assumes at least, as a share of the support: samples that do not vary
/// still need a breakpoint beside them, not on them.
pub const LEAST_SPREAD: f64 = 1e-3;
/// A column of smaller numbers holds only rounding errors, and is shown as zeros.
pub const SHOWN_AS_ZERO: f64 = 1e-12;
/// Numbers below this are written with an exponent, where plain digits would be mostly zeros.
pub const SMALLEST_PLAIN_NUMBER: f64 = 1e-6;
/// An axis narrower than this plus [`FLAT_AXIS_SHARE`] of its size shows a constant. Plotters hangs on
/// a range that is too narrow for its magnitude.
pub const FLAT_AXIS: f64 = 1e-9;
pub const FLAT_AXIS_SHARE: f64 = 1e-7;
/// A constant below this is the solver's noise around 0, and is drawn on an axis from −1 to 1.
pub const PLOTTED_AS_ZERO: f64 = 1e-6;
/// Ticks are sums of steps, so one that is this near to 0 or to a whole number is meant to be it.
pub const TICK_ROUNDING: f64 = 1e-9;
