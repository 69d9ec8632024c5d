//! The tolerances of the learnt cost-to-go. Controls are in units that make them about 1.

/// A row is on its bound if it passes it by no more than this: a hundredth of what a simulation allows.
pub const ON_BOUND: f64 = 1e-11;
/// A constraint that moves more slowly along an edge does so by rounding alone.
pub const LEAST_BOUND_PIVOT: f64 = 1e-11;
/// A ridge that moves more slowly gains nothing worth a pivot that small.
pub const LEAST_PIVOT: f64 = 1e-7;
/// Stands for a step of 0, which would be subnormal with a row's number in its last bits. Some processors are slow with
/// such numbers, or take them for 0.
pub const LEAST_STEP: f64 = 1e-200;
/// The share of the steepest cost below which a slope is what is left of penalties that cancel.
pub const LEAST_SLOPE: f64 = 1e-8;
/// The share of it that a jump to another local minimum has to gain, so that the search cannot cycle.
pub const LEAST_GAIN: f64 = 1e-6;
/// A row that the others imply to within this share of its largest coefficient adds nothing.
pub const REDUNDANT_ROW: f64 = 1e-9;
/// A ridge that explains less than this share of the slopes' variance is dropped.
pub const IDLE_RIDGE: f64 = 1e-5;
/// For each feature. It keeps a ridge from sharpening without end to pass between two states, which lie the further
/// apart the more features they have.
pub const SHARPNESS_PENALTY: f64 = 1.2e-5;
/// The weight of a change of slope on a grid, against that of one state's error.
pub const ROUGHNESS_PENALTY: f64 = 1e-2;
/// A step of the fit has to gain this share of what its slope promises (Armijo's rule).
pub const SUFFICIENT_DECREASE: f64 = 1e-4;
