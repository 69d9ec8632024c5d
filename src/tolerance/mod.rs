//! Every tolerance, with its reason. `docs/method.md` states those that users can see.

pub mod cost_to_go;
pub mod dense;
pub mod dynamic;
pub mod simplex;

use std::ops::Range;

// What users are promised.

/// A bound or a constraint holds if it fails by no more than this, plus [`RELATIVE_FEASIBILITY`] of
/// the size of its terms. It is HiGHS's own tolerance in a mixed-integer program.
pub const FEASIBILITY: f64 = 1e-6;
/// Large terms leave more rounding than any absolute tolerance allows.
pub const RELATIVE_FEASIBILITY: f64 = 1e-8;

pub fn feasibility(size: f64) -> f64 {
    FEASIBILITY + RELATIVE_FEASIBILITY * size
}

/// The gap that counts as none near a cost of 0, in the cost's unit. HiGHS prunes within it.
pub const ABSOLUTE_GAP: f64 = 1e-6;
/// The simplex method's objectives agree to about nine digits, so no smaller gap can be proven.
pub const LEAST_RELATIVE_GAP: f64 = 1e-9;
/// A bound may be above a solution's cost by this share, the sum of the simplex method's
/// tolerances over many columns. Any more is a numerical fault.
pub const BOUND_NOISE: f64 = 1e-6;
/// How far the verifier's cost may be above the objective: each is a sum over many rows.
pub const VERIFIED_COST: f64 = 1e-6;

// Rounding.

/// What is left of a term that cancels, such as 0.1 + 0.2 − 0.3, relative to its parts.
pub const CANCELLATION: f64 = 1e-14;
/// The error of a few operations, such as `1000 * (1 - 0.2)`.
pub const ROUNDING: f64 = 1e-12;
/// The error of a longer sum, such as a state's dynamics or a basic solution.
pub const ACCUMULATED_ROUNDING: f64 = 1e-11;
/// How far from an integer a quotient such as 0.3 / 0.1 can be.
pub const NEAR_INTEGER: f64 = 1e-9;
/// Radii that differ by this share are the same sum, taken in another order.
pub const SAME_RADIUS: f64 = 1e-9;
/// The share of a regressor's sum of squares below which the others explain it, and the rest is rounding.
pub const DEPENDENT_REGRESSOR: f64 = 1e-9;
/// A forecast that misses by this share of the value is exact but for rounding, so the value is no outlier.
pub const FORECAST_ROUNDING: f64 = 1e-6;
/// The share by which a missing input's stand-in moves to show what depends on it: too little to cross a bound.
pub const INPUT_PROBE: f64 = 1e-6;

// The solver.

/// HiGHS's primal and dual tolerance in a linear program.
pub const SIMPLEX: f64 = 1e-7;
/// HiGHS takes a smaller coefficient for 0.
pub const DROPPED_COEFFICIENT: f64 = 1e-9;
/// A coefficient this small can hide a gain within [`SIMPLEX`], so its model is rescaled.
pub const TINY_COEFFICIENT: f64 = 1e-7;
/// For a second attempt, where a large coefficient turned a near-integer into a real gain.
pub const TIGHT_INTEGRALITY: f64 = 1e-9;
/// A solution that meets every row this closely needs no polishing.
pub const EXACT_ROW: f64 = 1e-9;
/// Fractions of a lot that HiGHS could not tell apart share one step of a mixing set.
pub const SAME_FRACTION: f64 = 1e-6;
/// A piece is violated if it is above its sample's cost by this share: well inside any gap.
pub const VIOLATED_PIECE: f64 = 1e-8;
/// Missing pieces no longer matter once they add at most this share of the gap.
pub const MISSING_SHARE: f64 = 0.1;
/// The gap for the least violation, which must not be traded for cost.
pub const VIOLATION_GAP: f64 = 1e-6;
/// A stage that weighs less than this beside the first is too near the tolerances to be acted on.
pub const LEAST_WEIGHT: f64 = 1e-2;
/// With a risk, the cost so far is divided by a stage's weight. Below this it would swamp the costs to come.
pub const LEAST_DISCOUNT: f64 = 1e-6;
/// With a pure CVaR, later decisions give the mean this weight. It breaks ties, and is far above the tolerance on duals.
pub const LEAST_MEAN_WEIGHT: f64 = 1e-3;
/// Smaller duals and Farkas multipliers are the simplex method's noise.
pub const ZERO_MULTIPLIER: f64 = 1e-9;
/// Smaller weights of a worst-case distribution are noise too.
pub const ATOM_WEIGHT: f64 = 1e-13;

// Distributions.

/// Smaller probabilities are too near underflow to divide by.
pub const LEAST_PROBABILITY: f64 = 1e-290;
/// The levels whose normal quantiles are finite.
pub const NORMAL_LEVELS: Range<f64> = 1e-300..1.0 - 1e-16;
/// No uniform number of 53 bits can pick an outcome with a smaller share.
pub const UNDRAWN_SHARE: f64 = 1e-20;

// The batch.

/// The share of a point's tolerance that a new solution has to gain to replace the last.
pub const WORTHWHILE_GAIN: f64 = 0.05;
/// The share of the tolerance that a group's MILP may use. The rest is for gains not taken.
pub const PROOF_SHARE: f64 = 0.8;
/// A group whose proof fails need not be solved exactly: better integers are all that it has to find.
pub const FAILING_PROOF_GAP: f64 = 0.05;
/// Directions are rounded to this, which makes equal ones equal and keeps out entries that HiGHS drops.
pub const DIRECTION: f64 = 1e-6;
/// A point this far outside a polytope is outside for HiGHS too.
pub const CLEARLY_OUTSIDE: f64 = 1e-5;
/// The last bits of z that do not count when points are matched: about 10⁻⁹ of each coordinate, a
/// tenth of [`RELATIVE_FEASIBILITY`].
pub const IGNORED_BITS: u32 = 22;

// Decomposition.

/// The absolute gap of independent components in all, as a share of their sum's tolerance. Each may
/// end at twice its own, and the rest is for the sum's change.
pub const COMPONENT_SHARE: f64 = 0.4;
/// A proposal with less weight than this is not part of the master's solution.
pub const USED_WEIGHT: f64 = 1e-6;
/// The gap for searches that only look for policies: a fifth of the default gap.
pub const HEURISTIC_GAP: f64 = 2e-4;
/// How closely column generation converges, as a share of the gap.
pub const LAGRANGIAN_SHARE: f64 = 0.1;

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
/// Ticks are sums of steps, so one that is this near to 0 or to an integer is meant to be it.
pub const TICK_ROUNDING: f64 = 1e-9;
