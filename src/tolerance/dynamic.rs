//! The tolerances of `dp`. Levels and continuous controls are in units that make them about 1.

/// A sum that is this share of its terms is rounding, and counts as 0. It allows for the few
/// thousand roundings between the system's numbers and a value function's.
pub const CANCELLATION: f64 = 1e-12;

/// Positions this close are one. Jumps that coincide on paper must do so after rounding, even
/// where lots are a million times the disturbances. It is under the 1e-8 that a constraint allows.
const POSITION: f64 = 1e-9;

/// The same for large positions, as a share: some hundred times the spacing of floating point.
const POSITION_SHARE: f64 = 1e-13;

/// How far a position may be off, if it was computed from numbers up to `size`.
pub fn slack(size: f64) -> f64 {
    POSITION + POSITION_SHARE * size.abs()
}

/// A steeper line comes from a factor that is only rounding: a control would cross its whole range
/// between two levels that [`slack`] cannot tell apart.
pub const STEEPEST: f64 = 1e8;

/// The share of a cost's terms by which it may be off where they all but cancel: a few times [`CANCELLATION`].
pub const COST_ROUNDING: f64 = 1e-11;

/// Multiples of [`slack`] that the controller tries in turn. The first accepts all that the plan
/// did. The second is for a level that carries the rounding of a much larger one before it.
pub const CONTROLLER_SLACKS: [f64; 2] = [4.0, 1e3];

/// By how much bounds and constraints are widened if they cannot be met exactly: most of the 1e-6
/// by which a simulation lets them fail, so that rounding stays inside it.
pub const FEASIBILITY: f64 = 0.9e-6;

/// The most that this widening may be of the stage's largest bound, or small units would void it.
pub const FEASIBILITY_SHARE: f64 = 1e-4;

/// The probability beyond each end of a distribution that is left out where the distribution passes the support.
/// No simulation is long enough to meet it.
pub const NEGLIGIBLE_TAIL: f64 = 1e-9;

/// The same, if no policy keeps the constraints so far outside the support.
pub const RARE_TAIL: f64 = 1e-4;

/// Cuts of a distribution that are this close in probability, as a share of the nearer tail, are one.
pub const SAME_CUT: f64 = 1e-6;

/// The probability beyond each end of the levels at which a value function is kept in most detail.
pub const FOCUS_TAIL: f64 = 1e-4;

/// The share by which a cost has to fall to count as better: well above [`CANCELLATION`], so that
/// a search cannot cycle on rounding.
pub const IMPROVEMENT: f64 = 1e-10;

/// How far beside a jump its costlier side is probed, as a share of the way to the next knot.
pub const BESIDE_JUMP: f64 = 1e-3;

/// Costs that are exact but for rounding agree to this share of the stages' costs.
pub const EXACT_AGREEMENT: f64 = 1e-7;

/// Approximate costs agree if they are within this share of the stages' costs: about the standard
/// error of a study of some thousand simulations. Passes are refined to it while that is cheap.
pub const AGREEMENT: f64 = 1e-3;

/// The Bellman residual that is accepted once refining is expensive. The optimum lies about between the
/// planned cost and the policy's, and far nearer the latter: the residual is of first order in a
/// cell's width, and the policy's loss of second.
pub const ACCEPTED_RESIDUAL: f64 = 1e-2;

/// The residual that is accepted if the last pass also changed the cost by under [`SETTLED`].
pub const LARGEST_RESIDUAL: f64 = 3e-2;

/// A pass has twice the cells of the one before or more, so it has at most a third of this left to gain.
pub const SETTLED: f64 = 5e-3;

/// The share of the cost's largest coefficient that stands for the stages' costs where those are
/// all but 0, since no approximation reaches a share of nothing.
pub const COST_FLOOR: f64 = 1e-9;
