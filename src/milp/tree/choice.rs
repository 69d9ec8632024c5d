//! Which integer to branch on: by what branching on it has gained before, or by trying it
//! (reliability branching; Achterberg, Koch and Martin, 2005).

use super::state::{BranchAndBound, Pseudocost};
use crate::milp::simplex::LpStatus;
use crate::system::Interval;

/// Each side's gain counts as at least this share of the usual one, so that their product says something.
const LEAST_SHARE: f64 = 0.03;
/// The choice is made once this many candidates in a row were no better.
const LOOKAHEAD: usize = 4;
const PROBE_PIVOTS: u64 = 30;

/// One side of a branch.
#[derive(Debug, Clone, Copy)]
pub struct Branch {
    /// The integer's place, and its value in the parent.
    integer: usize,
    value: f64,
    is_up: bool,
    parent: f64,
    /// What is proven of it, and what is expected.
    pub bound: f64,
    estimate: f64,
}

impl Branch {
    /// The ranges of all the integers on this side, from the parent's.
    pub fn ranges(self, parent: &[Interval]) -> Vec<Interval> {
        let mut ranges = parent.to_vec();
        ranges[self.integer] = self.narrow(ranges[self.integer]);
        ranges
    }

    fn narrow(self, Interval { min, max }: Interval) -> Interval {
        match self.is_up {
            true => Interval { min: self.value.ceil(), max },
            false => Interval { min, max: self.value.floor() },
        }
    }

    fn distance(self) -> f64 {
        (self.value - if self.is_up { self.value.ceil() } else { self.value.floor() }).abs()
    }
}

impl BranchAndBound {
    /// Notes the objective that a branch led to.
    pub(super) fn learn(&mut self, branch: Branch, objective: f64) {
        if objective.is_finite() {
            let gain = (objective - branch.parent).max(0.0) / branch.distance().max(0.01);
            for cost in [&mut self.pseudocosts[branch.integer][usize::from(branch.is_up)], &mut self.usual] {
                *cost = Pseudocost { sum: cost.sum + gain, count: cost.count + 1.0 };
            }
        }
    }

    /// After an optimal solve with this `bound`: the two sides of the best branch, the more promising
    /// first. `None` if the solution is integer. The basis is kept, but not the solution.
    pub fn choose(&mut self, bound: f64, cutoff: f64) -> Option<[Branch; 2]> {
        let usual = self.usual.mean().unwrap_or(1.0).max(f64::MIN_POSITIVE.sqrt());
        let score = |sides: &[Branch; 2]| -> f64 {
            sides.iter().map(|side| ((side.estimate - bound) / usual).max(LEAST_SHARE)).product()
        };
        let mut candidates: Vec<[Branch; 2]> = Vec::new();
        for (integer, value) in self.fractional() {
            candidates.push([false, true].map(|is_up| {
                let side = Branch { integer, value, is_up, parent: bound, bound, estimate: bound };
                let rate = self.pseudocosts[integer][usize::from(is_up)].mean().unwrap_or(usual);
                Branch { estimate: bound + rate * side.distance(), ..side }
            }));
        }
        candidates.sort_by(|a, b| score(b).total_cmp(&score(a)));
        let (mut best, mut basis, mut failures): (Option<[Branch; 2]>, _, _) = (None, None, 0);
        for mut sides in candidates.iter().copied() {
            let counts = self.pseudocosts[sides[0].integer].map(|cost| cost.count);
            if candidates.len() > 1 && counts.contains(&0.0) {
                let basis = basis.get_or_insert_with(|| self.simplex.basis());
                for side in &mut sides {
                    self.probe(side, cutoff);
                    self.simplex.restore(basis);
                }
            }
            failures += 1;
            let is_decided = sides.iter().any(|side| side.bound >= cutoff);
            if is_decided || best.is_none_or(|best| score(&sides) > score(&best)) {
                (best, failures) = (Some(sides), 0);
            }
            if is_decided || failures >= LOOKAHEAD {
                break;
            }
        }
        best.map(|[down, up]| if down.estimate <= up.estimate { [down, up] } else { [up, down] })
    }

    fn probe(&mut self, branch: &mut Branch, cutoff: f64) {
        let column = self.integers[branch.integer];
        let bounds = self.simplex.bounds(column);
        self.simplex.set_bounds(column, branch.narrow(bounds));
        match self.simplex.solve(cutoff, PROBE_PIVOTS) {
            LpStatus::Optimal(bound) | LpStatus::CutOff(bound) => {
                (branch.bound, branch.estimate) = (branch.bound.max(bound), bound);
            }
            LpStatus::Stopped(estimate) => branch.estimate = estimate,
            LpStatus::Failed => {}
        }
        self.learn(*branch, branch.estimate);
        self.simplex.set_bounds(column, bounds);
    }
}
