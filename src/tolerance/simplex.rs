//! The tolerances of the simplex method for small programs, in its scaled units.

/// A tenth of HiGHS's, so that scaling cannot make an answer less exact than one of its own.
pub const PRIMAL: f64 = 1e-8;
pub const DUAL: f64 = 1e-8;
/// A solution whose rows are further than this from their logical variables is not believed.
pub const RESIDUAL: f64 = 1e-8;
/// A program that fails by less may pass for feasible with HiGHS, which then has to judge it.
pub const INFEASIBILITY: f64 = 1e-6;
/// Smaller entries of a solve are what is left of terms that cancel.
pub const NEGLIGIBLE: f64 = 1e-13;
/// A smaller pivot would make the basis all but singular.
pub const LEAST_PIVOT: f64 = 1e-8;
/// The share by which a pivot may differ between its row and its column.
pub const PIVOT_AGREEMENT: f64 = 1e-7;
/// The share by which costs are moved to break ties: well above [`DUAL`], and taken back at the end.
pub const PERTURBATION: f64 = 1e-6;
/// A value this near an integer is one. It has to be above [`PRIMAL`].
pub const INTEGRALITY: f64 = 1e-7;
/// Updated weights can drift towards 0, which would make their rows look best.
pub const LEAST_EDGE_WEIGHT: f64 = 1e-4;
/// In scaling, an entry counts as at least this share of the largest, so that a tiny one cannot blow up the
/// others.
pub const LEAST_BALANCED: f64 = 1e-4;
