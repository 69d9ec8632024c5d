//! Rules for the continuous `before` controls, where there are too many to try all.
//!
//! The best controls at a level are searched for. If they beat the rules so far, the rules that keep
//! the same rows active are added, as in parametric programming. The cost is always that of a feasible policy.

use rayon::prelude::*;

use super::before::{BeforeProblem, BreakRows, LINE_OPERATIONS};
use super::coefficients::{Coefficients, LEVEL, are_same, combined, distinct, spread};
use super::geometry::{Line, subsets};
use super::piecewise::{Knot, Piece, PiecewiseLinear};
use super::rules::RuleEnvelope;
use crate::system::Interval;
use crate::tolerance::dynamic::{BESIDE_JUMP, IMPROVEMENT, slack};

/// Feasibility is traced at the corners, and at other nodes up to this number.
const TRACED_NODES: usize = 8;
const MOST_ROUNDS: usize = 8;
const MOST_DESCENTS: usize = 30;

pub struct RuleGenerator<'a> {
    pub problem: &'a BeforeProblem<'a>,
    /// Where the stage's cost has a kink that depends on nothing later.
    pub kinks: Vec<Coefficients>,
    /// Levels that an earlier policy reached.
    pub visited: &'a [f64],
    /// How many levels are probed in a round.
    pub probes: usize,
}

/// A stage's values, and their expected cost.
struct PricedPoint {
    values: Vec<f64>,
    cost: f64,
}

fn improves(cost: f64, on: f64) -> bool {
    cost.is_finite() && cost + IMPROVEMENT * cost.abs() < on
}

impl RuleGenerator<'_> {
    pub fn run(&self) -> RuleEnvelope {
        let breaks = self.problem.break_rows(std::slice::from_ref(&self.problem.recourse.feasible));
        RuleEnvelope::cheapest(&self.problem.bases(), &|base: &Vec<f64>| self.generate(&breaks, base))
    }

    fn generate(&self, breaks: &BreakRows, base: &[f64]) -> RuleEnvelope {
        let problem = self.problem;
        let fixed: Vec<Coefficients> = breaks
            .fixed
            .iter()
            .chain(&self.kinks)
            .filter_map(|row| problem.hyperplane(row, base, 0.0))
            .collect();
        let fixed = distinct(fixed);
        let mut rules = self.extend_domain(problem.follow(&problem.rules_of(&fixed, base)), breaks, base);
        let mut levels = spread(&probe_sites(&rules.cost.knots), self.probes);
        levels.extend(spread(self.visited, self.probes));
        levels.iter_mut().for_each(|level| *level = level.clamp(problem.levels.min, problem.levels.max));
        levels.dedup();
        let mut probed: Vec<f64> = Vec::new();
        for _ in 0..MOST_ROUNDS {
            let search = |&level: &f64| self.search_at(level, &rules, &fixed, base);
            let found: Vec<PricedPoint> = levels.par_iter().filter_map(search).collect();
            let mut has_improved = false;
            for point in found {
                let level = point.values[LEVEL];
                if improves(point.cost, rules.cost.near(level, slack(level)).value) {
                    rules = rules.least(problem.follow(&self.edges_at(&point.values, true)));
                    has_improved = true;
                }
            }
            if !has_improved {
                break;
            }
            // A rule is furthest from the best where it gives way to another.
            probed.append(&mut levels);
            levels = probe_sites(&rules.switches());
            levels.retain(|level| !probed.contains(level));
            levels = spread(&levels, self.probes);
        }
        rules
    }

    /// Adds the rules on the edge of the feasible set that reach further levels, however few.
    fn extend_domain(&self, mut rules: RuleEnvelope, breaks: &BreakRows, base: &[f64]) -> RuleEnvelope {
        let problem = self.problem;
        let everywhere = PiecewiseLinear::on(problem.levels, Piece::constant(0.0));
        if rules.cost.covers(&everywhere) {
            return rules;
        }
        let nodes = &problem.quadrature.nodes;
        let nodes = &nodes[..nodes.len().min(problem.quadrature.corner_count.max(TRACED_NODES))];
        let ends = problem.knots_ahead(|left, knot| !(left.is_finite() && knot.right.is_finite()));
        for rule in problem.rules_of(&problem.hyperplanes(breaks, base, nodes, &ends), base) {
            for gap in gaps(&rules.cost, problem.levels) {
                if !rules.cost.covers(&problem.recourse.expected_along(&rule, gap, nodes, problem.budget)) {
                    rules = rules.least(problem.follow(&[rule]));
                    break;
                }
            }
        }
        rules
    }

    /// The best controls at a level, by exact line searches: along the edges of the fixed
    /// hyperplanes, and then along each edge at the best point. For one control that is the global
    /// minimum, and so it is for several if the cost is convex.
    fn search_at(
        &self,
        level: f64,
        rules: &RuleEnvelope,
        fixed: &[Coefficients],
        base: &[f64],
    ) -> Option<PricedPoint> {
        let continuous = &self.problem.before.continuous;
        let cost = rules.cost.near(level, slack(level)).value;
        let known = rules.values_at(level, slack(level)).map(|values| PricedPoint { values, cost });
        let edges = subsets(fixed, continuous.len() - 1).filter_map(|mut rows| {
            rows.insert(0, self.problem.recourse.places.row(LEVEL, 1.0, -level));
            Line::meeting(rows, continuous, base)
        });
        let points = known.into_iter().chain(edges.filter_map(|line| self.lowest_on(&line)));
        let mut best =
            points.reduce(|best, point| if improves(point.cost, best.cost) { point } else { best })?;
        // With one control, the only edge has just been searched.
        for _ in 0..if continuous.len() == 1 { 0 } else { MOST_DESCENTS } {
            let edges = self.edges_at(&best.values, false);
            match edges
                .iter()
                .filter_map(|line| self.lowest_on(line))
                .min_by(|a, b| a.cost.total_cmp(&b.cost))
            {
                Some(point) if improves(point.cost, best.cost) => best = point,
                _ => break,
            }
        }
        Some(best)
    }

    /// A tie goes to the point nearer 0.
    fn lowest_on(&self, line: &Line) -> Option<PricedPoint> {
        let BeforeProblem { recourse, quadrature, budget, .. } = self.problem;
        let cost = recourse.expected_along(line, Interval::ALL, &quadrature.nodes, budget);
        let lowest = cost.knots.iter().reduce(|lowest, knot| {
            let is_nearer =
                knot.position.abs() < lowest.position.abs() && !improves(lowest.value, knot.value);
            if is_nearer || improves(knot.value, lowest.value) { knot } else { lowest }
        })?;
        Some(PricedPoint { values: line.at(lowest.position), cost: lowest.value })
    }

    /// The lines through a point on which the hyperplanes that are active there meet: those that
    /// cross the levels, or those that keep the point's. Each control's own axis counts as active.
    fn edges_at(&self, point: &[f64], crosses_levels: bool) -> Vec<Line> {
        let BeforeProblem { recourse, before, quadrature, budget, .. } = self.problem;
        let (places, continuous) = (recourse.places, &before.continuous);
        let mut rows: Vec<Coefficients> =
            continuous.iter().map(|&place| places.row(place, 1.0, 0.0)).collect();
        for node in &quadrature.nodes {
            let mut values = point.to_vec();
            values[places.disturbances()].copy_from_slice(&node.disturbances);
            rows.extend(recourse.active_rows(&mut values));
        }
        let normals = distinct(
            rows.iter().filter_map(|row| self.problem.hyperplane(row, &places.zeros(), 0.0)).collect(),
        );
        let mut edges: Vec<Line> = Vec::new();
        for mut rows in subsets(&normals, continuous.len() - usize::from(!crosses_levels)) {
            if !budget.spend(LINE_OPERATIONS as usize + edges.len()) {
                break;
            }
            rows.extend((!crosses_levels).then(|| places.row(LEVEL, 1.0, 0.0)));
            let is_wanted = |line: &Line| {
                let is_parallel = |other: &Line| {
                    let scaled = combined(&places.zeros(), other.direction[line.parameter], &line.direction);
                    are_same(&other.direction, &scaled)
                };
                (line.parameter == LEVEL) == crosses_levels && !edges.iter().any(is_parallel)
            };
            let line = Line::meeting(rows, continuous, point).filter(is_wanted);
            edges.extend(line.map(|line| line.through(point)));
        }
        edges
    }
}

/// The closed stretches of `levels` inside which a function is infinite.
fn gaps(function: &PiecewiseLinear, levels: Interval) -> Vec<Interval> {
    let Some(hull) = function.hull() else { return vec![levels] };
    let inner = function.knots.windows(2).filter(|pair| !pair[0].right.is_finite());
    let inner = inner.map(|pair| Interval { min: pair[0].position, max: pair[1].position });
    let outer = [Interval { max: hull.min, ..levels }, Interval { min: hull.max, ..levels }];
    inner.chain(outer).filter(|gap| gap.width() > 0.0).collect()
}

/// Each knot, both of its sides, and the middle of each piece.
fn probe_sites(knots: &[Knot]) -> Vec<f64> {
    let sites = |pair: &[Knot]| {
        let (from, to) = (pair[0].position, pair[1].position);
        let beside = BESIDE_JUMP * (to - from).min(1.0);
        [from, from + beside, from.midpoint(to), to - beside]
    };
    knots.windows(2).flat_map(sites).chain(knots.last().map(|knot| knot.position)).collect()
}
