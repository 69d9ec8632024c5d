//! Those of the dense simplex method, and of the cutting planes that plan a catalogue with it.

/// A basic variable this far outside its bounds is inside: well within what users are promised.
pub const PRIMAL: f64 = 1e-9;
/// Smaller entries are not pivoted on.
pub const PIVOT: f64 = 1e-11;
/// A setup that a big-M row holds at 10⁻⁸ is still a setup.
pub const INTEGRALITY: f64 = 1e-9;
/// An item's cutting planes stop at this relative gap. They are few, so it can be near the rounding.
pub const CUT_GAP: f64 = 1e-9;
/// A slope that is this share of the largest cost is rounding, and must not make an order.
pub const FLAT_SLOPE: f64 = 1e-10;
/// The prices of shared limits are settled at this relative gap: a hundredth of the default gap.
pub const PRICE_GAP: f64 = 1e-5;
