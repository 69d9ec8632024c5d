//! The dual simplex method, with Harris's ratio test and long steps over variables that can flip.

use super::state::{BasisStatus, LpStatus, Simplex};
use crate::tolerance::simplex::{DUAL, LEAST_PIVOT, PERTURBATION, PRIMAL};

/// Most nodes are done within this many pivots, and gain nothing from perturbed costs.
const PLAIN_PIVOTS: u64 = 30;

/// A variable that could enter.
#[derive(Clone, Copy)]
struct Candidate {
    variable: usize,
    /// Its entry in the pivot's row.
    factor: f64,
    /// How far its reduced cost is from changing sign.
    slack: f64,
}

/// A number from 1 to 2 that looks random, and is the same on every run.
fn scatter(variable: usize) -> f64 {
    const GOLDEN_RATIO: f64 = 1.618_033_988_749_895;
    let turns = variable as f64 * GOLDEN_RATIO;
    1.0 + turns - (turns as u64) as f64
}

impl Simplex {
    /// Returns `None` once the basis is feasible. The costs are shifted on the way, so it need not be optimal.
    pub(super) fn run_dual(
        &mut self,
        mut cutoff: f64,
        last_pivot: u64,
        is_feasible: bool,
    ) -> Option<LpStatus> {
        let mut objective = self.scaled_objective();
        let perturb_at = if is_feasible { self.pivots + PLAIN_PIVOTS } else { self.pivots };
        let (mut scores, mut candidates, mut flips) = (self.scores(), Vec::new(), Vec::new());
        loop {
            if self.pivots == perturb_at {
                self.perturb();
            }
            if self.refresh()? {
                scores = self.scores();
            }
            let row = largest(&scores)?;
            if objective >= cutoff {
                match self.certify_bound(cutoff) {
                    None => cutoff = f64::INFINITY,
                    proven => return proven,
                }
            }
            if self.must_stop(last_pivot) {
                return Some(LpStatus::Stopped(objective * self.cost_unit));
            }
            let excess = self.excess(self.basic[row]);
            self.load_row(row);
            let entering = self.ratio_test(excess, &mut candidates, &mut flips);
            if entering.is_none() && self.certify_infeasibility(excess.signum()) {
                return Some(LpStatus::CutOff(f64::INFINITY));
            }
            if entering.is_some() && !flips.is_empty() {
                objective += self.flip(&mut flips);
                self.update_merits(&mut scores);
            }
            entering.iter().for_each(|entering| self.load_column(&[(entering.variable, 1.0)]));
            let Some(entering) = entering.filter(|entering| self.pivot_agrees(row, entering.factor)) else {
                return (!self.doubt_factors()).then_some(LpStatus::Failed);
            };
            if entering.slack < 0.0 {
                self.reduced_costs[entering.variable] = 0.0;
            }
            objective += self.exchange(
                row,
                entering.variable,
                if excess > 0.0 { BasisStatus::Upper } else { BasisStatus::Lower },
            );
            self.update_merits(&mut scores);
        }
    }

    /// Gives every reduced cost the right sign, and breaks the ties on which the method would stall.
    fn perturb(&mut self) {
        for (variable, (cost, place)) in self.reduced_costs.iter_mut().zip(&self.places).enumerate() {
            let nudge = PERTURBATION * scatter(variable) * (1.0 + self.costs[variable].abs());
            *cost = match place {
                BasisStatus::Lower => cost.max(0.0) + nudge,
                BasisStatus::Upper => cost.min(0.0) - nudge,
                BasisStatus::Basic | BasisStatus::Free | BasisStatus::Fixed => 0.0,
            };
        }
    }

    fn score(&self, variable: usize) -> f32 {
        (self.excess(variable).powi(2) / self.weights[variable]) as f32
    }

    fn scores(&self) -> Vec<f32> {
        self.basic.iter().map(|&variable| self.score(variable)).collect()
    }

    fn update_merits(&self, scores: &mut [f32]) {
        self.tableau.column.iter().for_each(|&(row, _)| scores[row] = self.score(self.basic[row]));
    }

    /// The variable that enters, after those in `flips` have gone to their other bounds.
    fn ratio_test(
        &self,
        excess: f64,
        candidates: &mut Vec<Candidate>,
        flips: &mut Vec<(usize, f64)>,
    ) -> Option<Candidate> {
        candidates.clear();
        flips.clear();
        let sign = excess.signum();
        candidates.extend(self.tableau.row.iter().filter_map(|&(variable, factor)| {
            let direction = match self.places[variable] {
                BasisStatus::Lower => 1.0,
                BasisStatus::Upper => -1.0,
                _ => (sign * factor).signum(),
            };
            let slack = direction * self.reduced_costs[variable];
            (direction * sign * factor > LEAST_PIVOT).then_some(Candidate { variable, factor, slack })
        }));
        let mut left = excess.abs();
        while !candidates.is_empty() {
            let ratios = candidates.iter().map(|each| (each.slack.max(0.0) + 0.5 * DUAL) / each.factor.abs());
            let step = ratios.fold(f64::INFINITY, f64::min);
            let is_passed = |each: &Candidate| each.slack <= step * each.factor.abs();
            let passed = candidates.iter().copied().filter(is_passed);
            let best = passed.clone().max_by(|a, b| a.factor.abs().total_cmp(&b.factor.abs()))?;
            left -= passed
                .clone()
                .map(|each| each.factor.abs() * self.bounds[each.variable].width())
                .sum::<f64>();
            if left <= PRIMAL {
                return Some(best);
            }
            flips.extend(passed.map(|each| (each.variable, 0.0)));
            candidates.retain(|each| !is_passed(each));
        }
        None
    }

    /// Returns the change in the objective.
    fn flip(&mut self, flips: &mut [(usize, f64)]) -> f64 {
        let mut change = 0.0;
        for (variable, step) in flips.iter_mut() {
            let (bounds, before) = (self.bounds[*variable], self.values[*variable]);
            (self.places[*variable], self.values[*variable]) = match self.places[*variable] {
                BasisStatus::Lower => (BasisStatus::Upper, bounds.max),
                _ => (BasisStatus::Lower, bounds.min),
            };
            *step = self.values[*variable] - before;
            change += *step * self.reduced_costs[*variable];
        }
        self.load_column(flips);
        self.shift_basic(1.0);
        change
    }
}

/// The place of the largest, if that is positive. Their bits are in the same order, and compare faster.
fn largest(scores: &[f32]) -> Option<usize> {
    let most = scores.iter().map(|score| score.to_bits() as i32).max().filter(|&most| most > 0)?;
    scores.iter().position(|score| score.to_bits() as i32 == most)
}
