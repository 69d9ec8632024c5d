//! The best `before` controls at every level of a stage.
//!
//! Integer ones are enumerated. In the level and m continuous ones, the expected cost is concave
//! between finitely many hyperplanes. So at each level a best point lies where m of them meet, on a
//! line that is an affine rule. If those lines are few, all are tried, which is exact.

use super::budget::Budget;
use super::coefficients::{Coefficients, LEVEL, combined, distinct, divided, dot, largest};
use super::geometry::{Line, subset_count, subsets};
use super::piecewise::{Knot, Piece, is_below};
use super::quadrature::{Node, Quadrature};
use super::recourse::{ControlGroup, Recourse};
use super::region::Region;
use super::rules::RuleEnvelope;
use crate::system::Interval;

/// Intersecting hyperplanes takes about this many operations.
pub const LINE_OPERATIONS: f64 = 20.0;
/// More would take gigabytes to list.
const MOST_LINES: f64 = 5e6;

pub struct BeforeProblem<'a> {
    pub recourse: &'a Recourse,
    pub before: &'a ControlGroup,
    pub quadrature: &'a Quadrature,
    pub levels: Interval,
    pub budget: &'a Budget,
}

/// The rows at whose zeros the cost can have a convex kink, a jump or an end.
pub struct BreakRows {
    /// Those that are the same for every node and every integer `after` control.
    pub fixed: Vec<Coefficients>,
    moving: Vec<Coefficients>,
    /// Next levels, which break the cost where they equal a knot of the value function.
    next_levels: Vec<Coefficients>,
}

impl BeforeProblem<'_> {
    /// The stage's values for each combination of the integer controls, with all else 0.
    pub fn bases(&self) -> Vec<Vec<f64>> {
        let base = |combination: &Vec<f64>| {
            let mut values = self.recourse.places.origin();
            self.before.assign(combination, &mut values);
            values
        };
        self.before.combinations().iter().map(base).collect()
    }

    /// About how many operations it takes to follow one line.
    pub fn line_operations(&self) -> usize {
        self.quadrature.nodes.len() * self.recourse.operations(self.recourse.value_ahead.knots.len())
    }

    /// The exact solution, unless there are continuous controls and it takes more than `spare` operations.
    pub fn by_all_rules(&self, spare: usize) -> Option<RuleEnvelope> {
        let (count, nodes) = (self.before.combination_count() as f64, &self.quadrature.nodes);
        let is_affordable = |operations: f64| count * operations <= spare as f64;
        let mut rules = Vec::new();
        if self.before.continuous.is_empty() {
            rules.extend(self.bases().iter().flat_map(|base| self.rules_of(&[], base)));
            return Some(self.follow(&rules));
        }
        let breaks = self.break_rows(&self.recourse.regions);
        let knots = self.knots_ahead(|left, knot| {
            left.slope < knot.right.slope
                || [left, knot.right].iter().any(|side| is_below(knot.value, side.at(knot.position)))
        });
        let rows = breaks.moving.len() + breaks.next_levels.len() * knots.len();
        if !is_affordable(LINE_OPERATIONS * (nodes.len() * self.recourse.combinations.len() * rows) as f64) {
            return None;
        }
        let each = if self.levels.width() > 0.0 {
            self.line_operations()
        } else {
            nodes.len() * self.recourse.operations(0)
        };
        for base in self.bases() {
            let hyperplanes = self.hyperplanes(&breaks, &base, nodes, &knots);
            if !is_affordable(LINE_OPERATIONS * subset_count(hyperplanes.len(), self.before.continuous.len()))
            {
                return None;
            }
            rules.extend(self.rules_of(&hyperplanes, &base));
            if rules.len() * each > spare {
                return None;
            }
        }
        Some(self.follow(&rules))
    }

    pub fn break_rows(&self, regions: &[Region]) -> BreakRows {
        let (places, continuous) = (self.recourse.places, &self.before.continuous);
        // A control that nothing else settles may as well be 0.
        let mut rows: Vec<Coefficients> =
            continuous.iter().map(|&place| places.row(place, 1.0, 0.0)).collect();
        let mut next_levels = Vec::new();
        for region in regions {
            rows.extend(region.conditions.iter().cloned());
            rows.extend(subsets(&region.bounds, 2).map(|pair| combined(&pair[0], -1.0, &pair[1])));
            next_levels.extend(region.bounds.iter().cloned());
        }
        next_levels.retain(|row| self.normalised(row).is_some());
        let rows = distinct(rows.iter().filter_map(|row| self.normalised(row)).collect());
        let varying = || places.disturbances().chain(self.recourse.after.integer.iter().copied());
        let (fixed, moving) = rows.into_iter().partition(|row| varying().all(|place| row[place] == 0.0));
        BreakRows { fixed, moving, next_levels: distinct(next_levels) }
    }

    /// The row with a factor of 1 on the first continuous control in it, if there is one.
    fn normalised(&self, row: &[f64]) -> Option<Coefficients> {
        let factor = self.before.continuous.iter().map(|&place| row[place]).find(|&factor| factor != 0.0)?;
        Some(divided(row, factor))
    }

    /// Where `row` equals `target`, in the level and the continuous controls. They are 0 in `values`.
    pub fn hyperplane(&self, row: &[f64], values: &[f64], target: f64) -> Option<Coefficients> {
        let mut hyperplane = self.recourse.places.row(LEVEL, row[LEVEL], dot(row, values) - target);
        self.before.continuous.iter().for_each(|&place| hyperplane[place] = row[place]);
        self.normalised(&hyperplane)
    }

    pub fn hyperplanes(
        &self,
        breaks: &BreakRows,
        base: &[f64],
        nodes: &[Node],
        knots: &[f64],
    ) -> Vec<Coefficients> {
        let mut all: Vec<Coefficients> =
            breaks.fixed.iter().filter_map(|row| self.hyperplane(row, base, 0.0)).collect();
        let mut values = base.to_vec();
        for node in nodes {
            values[self.recourse.places.disturbances()].copy_from_slice(&node.disturbances);
            for integers in &self.recourse.combinations {
                self.recourse.after.assign(integers, &mut values);
                all.extend(breaks.moving.iter().filter_map(|row| self.hyperplane(row, &values, 0.0)));
                for row in &breaks.next_levels {
                    all.extend(knots.iter().filter_map(|&knot| self.hyperplane(row, &values, knot)));
                }
            }
        }
        distinct(all)
    }

    /// The rules in which hyperplanes meet. Those nearer 0 come first, and so win ties.
    pub fn rules_of(&self, hyperplanes: &[Coefficients], base: &[f64]) -> Vec<Line> {
        let continuous = &self.before.continuous;
        let count = subset_count(hyperplanes.len(), continuous.len());
        if !self.budget.spend(if count > MOST_LINES {
            usize::MAX
        } else {
            (LINE_OPERATIONS * count) as usize
        }) {
            return Vec::new();
        }
        let lines =
            subsets(hyperplanes, continuous.len()).filter_map(|rows| Line::meeting(rows, continuous, base));
        let mut rules: Vec<Line> = lines.filter(|line| line.parameter == LEVEL).collect();
        let size = |rule: &Line| largest(continuous.iter().map(|&place| rule.origin[place]));
        rules.sort_by(|a, b| size(a).total_cmp(&size(b)));
        rules
    }

    /// The positions of the value function's knots that pass a test, given the piece on their left.
    pub fn knots_ahead(&self, is_wanted: impl Fn(Piece, &Knot) -> bool) -> Vec<f64> {
        let ahead = &self.recourse.value_ahead;
        let wanted =
            ahead.knots.iter().enumerate().filter(|(index, knot)| is_wanted(ahead.left_of(*index), knot));
        wanted.map(|(_, knot)| knot.position).collect()
    }

    pub fn follow(&self, rules: &[Line]) -> RuleEnvelope {
        RuleEnvelope::cheapest(rules, &|rule: &Line| {
            let cost = self.recourse.expected_along(rule, self.levels, &self.quadrature.nodes, self.budget);
            RuleEnvelope::of_rule(rule.clone(), cost)
        })
    }
}
