//! The best `after` controls: at one point, or exactly along a whole line of levels and `before` controls.
//!
//! Once the continuous ones are eliminated, the stage's cost is the largest of a few linear pieces
//! in the next level y. Where one piece is the largest, y ranges over an interval. So the least of
//! the cost plus the value function V(y) is at an end of such an interval, or at a local minimum of
//! V plus that piece. Integer controls are enumerated.

use super::budget::Budget;
use super::coefficients::{Coefficients, Places, combinations, combined, dot, largest, tightest};
use super::elimination::Elimination;
use super::geometry::Line;
use super::model::StageModel;
use super::piecewise::{Knot, PairwiseFold, PiecewiseLinear, is_below};
use super::quadrature::Node;
use super::region::{Region, Section, solved_for};
use crate::error::Result;
use crate::system::Interval;
use crate::tolerance::dynamic::{CONTROLLER_SLACKS, slack};

/// The controls of one timing, by place.
#[derive(Debug, Clone, Default)]
pub struct ControlGroup {
    pub continuous: Vec<usize>,
    pub integer: Vec<usize>,
    /// The values to try, for each of `integer`.
    pub values: Vec<Vec<f64>>,
}

impl ControlGroup {
    pub fn combination_count(&self) -> usize {
        self.values.iter().map(Vec::len).fold(1, usize::saturating_mul)
    }

    pub fn combinations(&self) -> Vec<Vec<f64>> {
        combinations(self.values.iter().map(Vec::as_slice))
    }

    pub fn assign(&self, combination: &[f64], values: &mut [f64]) {
        self.integer.iter().zip(combination).for_each(|(&place, &value)| values[place] = value);
    }
}

/// The best `after` controls at one point.
#[derive(Debug, Clone, Copy)]
pub struct Solution {
    pub stage_cost: f64,
    /// With the cost of all later stages.
    pub total_cost: f64,
    pub next_level: f64,
    combination: usize,
}

#[derive(Debug)]
pub struct Recourse {
    pub places: Places,
    pub after: ControlGroup,
    pub combinations: Vec<Vec<f64>>,
    pub regions: Vec<Region>,
    /// The union of the regions, with no cost.
    pub feasible: Region,
    /// The least expected cost from the next stage on.
    pub value_ahead: PiecewiseLinear,
    /// Whether the cost has no lower bound wherever the stage is feasible. It is then taken as 0.
    pub is_unbounded: bool,
    elimination: Elimination,
}

impl Recourse {
    pub fn new(
        model: &StageModel,
        before: &[usize],
        after: &ControlGroup,
        value_ahead: PiecewiseLinear,
    ) -> Result<Self> {
        let places = model.places;
        let mut rows = model.inequalities.clone();
        rows.extend(
            model.costs.iter().map(|piece| combined(piece, -1.0, &places.row(places.cost(), 1.0, 0.0))),
        );
        for &place in before.iter().chain(&after.continuous) {
            let Interval { min, max } = model.ranges[place];
            rows.extend(min.is_finite().then(|| places.row(place, -1.0, min)));
            rows.extend(max.is_finite().then(|| places.row(place, 1.0, -max)));
        }
        let mut equalities = model.equalities.clone();
        equalities.push(combined(&model.dynamics, -1.0, &places.row(places.next(), 1.0, 0.0)));
        let elimination = Elimination::new(places, &mut rows, equalities, after.continuous.clone())?;
        let pieces =
            rows.extract_if(.., |row| row[places.cost()] != 0.0).map(|row| solved_for(places.cost(), &row));
        let mut pieces = tightest(pieces.collect());
        let is_unbounded = pieces.is_empty();
        pieces.extend(is_unbounded.then(|| places.zeros()));
        let region = |piece: &Coefficients| {
            let others = pieces.iter().map(|other| combined(other, -1.0, piece));
            Region::new(places, piece, rows.iter().cloned().chain(others), before, &value_ahead)
        };
        let regions = pieces.iter().map(region).collect();
        let feasible = Region::new(places, &places.zeros(), rows.into_iter(), before, &value_ahead);
        let combinations = after.combinations();
        Ok(Self {
            places,
            after: after.clone(),
            combinations,
            regions,
            feasible,
            value_ahead,
            is_unbounded,
            elimination,
        })
    }

    /// About how many operations one node takes, if each edge meets `knots` knots.
    pub fn operations(&self, knots: usize) -> usize {
        let each = |region: &Region| region.operations() + knots;
        self.combinations.len() * self.regions.iter().map(each).sum::<usize>()
    }

    /// The best `after` controls for the level, `before` controls and disturbances in `values`, if any is
    /// feasible.
    pub fn best_after(&self, values: &mut [f64], slacks: f64) -> Option<Solution> {
        let mut best: Option<Solution> = None;
        for (combination, integers) in self.combinations.iter().enumerate() {
            self.after.assign(integers, values);
            let allowance =
                slacks * slack(largest(values[..self.places.disturbances().start].iter().copied()));
            for region in &self.regions {
                let Some(range) = region.next_levels(values, allowance) else { continue };
                let ends = [range.min, range.max].into_iter().take(if range.width() > 0.0 { 2 } else { 1 });
                let ends = ends.filter(|end| end.is_finite()).map(|end| Knot {
                    position: end,
                    ..self.value_ahead.near(end, allowance.max(slacks * slack(end)))
                });
                let first = region.minima.partition_point(|knot| knot.position <= range.min);
                let inner = region.minima[first..].iter().take_while(|knot| knot.position < range.max);
                let cost = dot(&region.cost, values);
                for Knot { position, value, .. } in
                    ends.chain(inner.copied()).filter(|knot| knot.value.is_finite())
                {
                    let stage_cost = cost + region.price * position;
                    let total_cost = stage_cost + value;
                    // A tie goes to the level nearer 0, which keeps clear of the artificial limits.
                    if best.is_none_or(|best| {
                        is_below(total_cost, best.total_cost)
                            || (position.abs() < best.next_level.abs()
                                && !is_below(best.total_cost, total_cost))
                    }) {
                        best = Some(Solution { stage_cost, total_cost, next_level: position, combination });
                    }
                }
            }
        }
        best
    }

    /// Writes a solution's controls into the `values` that it was found for.
    pub fn apply(&self, solution: Solution, values: &mut [f64]) {
        self.after.assign(&self.combinations[solution.combination], values);
        (values[self.places.next()], values[self.places.cost()]) = (solution.next_level, solution.stage_cost);
        self.elimination.recover(values);
    }

    /// The rows that are 0 under the best `after` controls for `values`. The cost can have a kink along each.
    pub fn active_rows(&self, values: &mut [f64]) -> Vec<Coefficients> {
        let Some(solution) = self.best_after(values, CONTROLLER_SLACKS[0]) else { return Vec::new() };
        self.after.assign(&self.combinations[solution.combination], values);
        let next = solution.next_level;
        let allowance = CONTROLLER_SLACKS[0] * slack(largest(values.iter().copied()).max(next.abs()));
        let is_at_knot = !self.value_ahead.knots_near(next, allowance).is_empty();
        self.regions
            .iter()
            .flat_map(|region| region.active_rows(values, next, is_at_knot, allowance))
            .collect()
    }

    /// The expected cost of this stage and all later ones along a line, where every node is feasible.
    pub fn expected_along(
        &self,
        line: &Line,
        mut range: Interval,
        nodes: &[Node],
        budget: &Budget,
    ) -> PiecewiseLinear {
        let mut values = line.origin.clone();
        let mut sections: Vec<Section> =
            self.regions.iter().map(|region| Section::new(region, line)).collect();
        let (mut sum, mut least) =
            (PairwiseFold::new(PiecewiseLinear::sum), PairwiseFold::new(PiecewiseLinear::least));
        for node in nodes {
            values[self.places.disturbances()].copy_from_slice(&node.disturbances);
            let mut operations = self.operations(0);
            for integers in &self.combinations {
                self.after.assign(integers, &mut values);
                let allowance = slack(largest(values[..self.places.disturbances().start].iter().copied()));
                for section in &mut sections {
                    section.candidates(&values, range, allowance, &self.value_ahead, |candidate| {
                        operations += candidate.knots.len();
                        least.add(candidate);
                    });
                }
            }
            let best = least.finish();
            match best.hull() {
                Some(hull) if budget.spend(operations + best.knots.len()) => range = hull,
                _ => return PiecewiseLinear::default(),
            }
            sum.add(best.weighted(node.weight));
        }
        sum.finish()
    }
}
