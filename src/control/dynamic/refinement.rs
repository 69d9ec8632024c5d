//! Passes of growing fineness, until the expected cost has settled, within limits that do not bind.

use super::backward::{BackwardPass, StageProblem, VisitedLevels, unbounded};
use super::budget::Budget;
use super::coefficients::{LEVEL, largest};
use super::forward::ForwardPass;
use crate::data::Laws;
use crate::error::{Error, Result, refuse};
use crate::system::Interval;
use crate::text::significant;
use crate::tolerance::dynamic::{ACCEPTED_RESIDUAL, AGREEMENT, EXACT_AGREEMENT, LARGEST_RESIDUAL, SETTLED};

/// The first pass only shows where the level goes, unless it is exact.
const FIRST_FINENESS: f64 = 0.3;
const FINENESSES: [f64; 4] = [1.0, 2.0, 4.0, 8.0];
/// Up to this many operations a stage, a pass that would do is refined further.
const CHEAP: usize = 1_500_000;
/// A missing bound is put at this multiple of the largest number in the system.
const FAR: f64 = 1e6;
/// A policy that goes further than this many units may be doing so for no gain.
const NEAR: f64 = 1e3;
/// The ratio between the tighter limits that are tried then.
const LIMIT_RATIO: f64 = 30.0;
/// Growth is followed no further, which keeps the costs at the limits finite.
const MOST_GROWTH: f64 = 1e100;

/// A policy, and what it costs.
#[derive(Debug)]
pub struct EvaluatedPolicy {
    pub backward: BackwardPass,
    pub forward: ForwardPass,
}

impl EvaluatedPolicy {
    fn new(
        problems: &[StageProblem],
        distributions: &Laws,
        fineness: f64,
        visited: &[VisitedLevels],
        budget: &Budget,
    ) -> Result<Self> {
        let backward = BackwardPass::new(problems, distributions, fineness, visited, budget)?;
        Ok(Self { forward: ForwardPass::new(problems, distributions, &backward, fineness)?, backward })
    }

    /// Without the fixed costs.
    pub fn cost(&self) -> f64 {
        self.backward.planned + if self.is_exact() { 0.0 } else { self.forward.correction }
    }

    pub fn is_exact(&self) -> bool {
        self.backward.is_exact && self.has_residual_within(EXACT_AGREEMENT)
    }

    fn has_residual_within(&self, share: f64) -> bool {
        self.forward.residual <= share * self.forward.cost_scale
    }

    /// Whether this costs no more than `other`, to within `share` of the stages' costs.
    pub fn is_as_cheap_as(&self, other: &Self, share: f64) -> bool {
        self.cost() <= other.cost() + share * self.forward.cost_scale + other.forward.rounding
    }

    /// The share to which the costs of two policies can be compared.
    pub fn agreement_with(&self, other: &Self) -> f64 {
        if self.is_exact() && other.is_exact() { EXACT_AGREEMENT } else { AGREEMENT }
    }
}

pub fn solve(problems: &[StageProblem], distributions: &Laws, budget: &Budget) -> Result<EvaluatedPolicy> {
    let (problems, mut policy) = first_pass(problems, distributions, budget)?;
    if policy.is_exact() {
        return Ok(policy);
    }
    for fineness in FINENESSES {
        let finer =
            EvaluatedPolicy::new(&problems, distributions, fineness, &policy.forward.visited, budget)?;
        // A coarser policy that costs less shows that the finer one is not the best.
        let is_no_worse = policy.forward.residual.is_infinite() || finer.is_as_cheap_as(&policy, SETTLED);
        let is_cheap = budget.spent() < CHEAP * problems.len() && Some(&fineness) != FINENESSES.last();
        // No residual shows a rule that was never found, and a finer pass may be able to try them all.
        let may_become_exact = is_cheap && finer.backward.has_exact_distributions;
        let allowed = if is_cheap {
            AGREEMENT
        } else if policy.is_as_cheap_as(&finer, SETTLED) && finer.is_as_cheap_as(&policy, SETTLED) {
            LARGEST_RESIDUAL
        } else {
            ACCEPTED_RESIDUAL
        };
        if finer.is_exact() || (is_no_worse && !may_become_exact && finer.has_residual_within(allowed)) {
            return Ok(finer);
        }
        policy = finer;
    }
    if policy.forward.residual.is_infinite() {
        refuse!(
            "`dp` cannot vouch for its policy: it keeps the constraints at the points of its quadrature, but not between them"
        );
    }
    refuse!(
        "`dp` cannot vouch for its expected cost: on its finest pass, the plan and the policy's own cost differ by {}%",
        significant(100.0 * policy.forward.residual / policy.forward.cost_scale, 2)
    )
}

/// The problems with finite limits on the level and the continuous `before` controls, and a coarse
/// policy. The limits start far out. A policy that goes out to them is either indifferent, and then
/// tighter limits cost no more, or shows that the cost is unbounded.
fn first_pass(
    problems: &[StageProblem],
    distributions: &Laws,
    budget: &Budget,
) -> Result<(Vec<StageProblem>, EvaluatedPolicy)> {
    let growths = growths(problems);
    let solve_within = |limit: f64| {
        let limited: Vec<StageProblem> =
            problems.iter().zip(&growths).map(|(problem, growth)| limited(problem, limit * growth)).collect();
        EvaluatedPolicy::new(&limited, distributions, FIRST_FINENESS, &[], budget)
            .map(|policy| (limited, policy))
    };
    let far = FAR * largest(problems.iter().map(largest_number)).max(1.0);
    let (widest, free) = solve_within(far)?;
    let extents = problems.iter().zip(&free.forward.used).zip(&growths).map(|((problem, used), growth)| {
        let ranges = limited_places(problem).map(|place| used[place]).filter(|range| range.min <= range.max);
        largest(ranges.flat_map(|range| [range.min, range.max])) / growth
    });
    let extent = largest(extents);
    let limits = std::iter::successors(Some(LIMIT_RATIO), |limit| Some(limit * LIMIT_RATIO));
    for limit in limits.take_while(|limit| extent > NEAR && limit * LIMIT_RATIO < extent) {
        match solve_within(limit) {
            Ok((problems, policy)) if policy.is_as_cheap_as(&free, policy.agreement_with(&free)) => {
                return Ok((problems, policy));
            }
            Ok(_) | Err(Error::Infeasible(_)) => {}
            Err(error) => return Err(error),
        }
    }
    if extent > far / 2.0 { Err(unbounded()) } else { Ok((widest, free)) }
}

/// For each stage, the most that the dynamics have multiplied an earlier level by its end.
fn growths(problems: &[StageProblem]) -> Vec<f64> {
    let grow = |growth: &mut f64, problem: &StageProblem| {
        *growth = (*growth * problem.model.dynamics[LEVEL].abs()).clamp(1.0, MOST_GROWTH);
        Some(*growth)
    };
    problems.iter().scan(1.0, grow).collect()
}

fn limited_places(problem: &StageProblem) -> impl Iterator<Item = usize> {
    problem.before.continuous.iter().copied().chain([problem.model.places.next()])
}

/// Bounds that lie wholly past the limit come out empty.
fn limited(problem: &StageProblem, limit: f64) -> StageProblem {
    let mut limited = problem.clone();
    for place in limited_places(problem) {
        let range = &mut limited.model.ranges[place];
        *range = Interval { min: range.min.max(-limit), max: range.max.min(limit) };
    }
    limited
}

/// The furthest that a bound, or any one term of a row, puts the level or a continuous control.
fn largest_number(StageProblem { model, before, after }: &StageProblem) -> f64 {
    let continuous = || before.continuous.iter().chain(&after.continuous).copied().chain([LEVEL]);
    let finite = |range: &Interval| largest([range.min, range.max].into_iter().filter(|end| end.is_finite()));
    let mut sizes: Vec<f64> = model.ranges.iter().map(finite).chain([0.0, 1.0]).collect();
    for group in [before, after] {
        (group.integer.iter().zip(&group.values))
            .for_each(|(&place, values)| sizes[place] = largest(values.iter().copied()));
    }
    let terms = |row: &[f64]| largest(row.iter().zip(&sizes).map(|(factor, size)| factor * size));
    let by_rows = model.boundaries().map(|row| terms(&row) / largest(continuous().map(|place| row[place])));
    let by_bounds = continuous().chain([model.places.next()]).map(|place| sizes[place]);
    largest(by_rows.filter(|size| size.is_finite()).chain(by_bounds).chain([terms(&model.dynamics)]))
}
