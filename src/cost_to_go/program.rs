//! One decision: the controls that make the stage's cost plus the cost-to-go least.

use super::form::{add_scaled, dot, largest, largest_term, scaled};
use super::function::{PiecewiseLinear, Ridge, ValueFunction};
use super::invariant::Polyhedron;
use super::model::Variables;
use super::simplex::{Outcome, Simplex, Term};
use super::stage::Stage;
use crate::solve::Status;
use crate::system::{Domain, Interval, Timing};
use crate::tolerance;

/// The penalties, as multiples of the steepest cost: of leaving the trust region, of risking a later
/// violation, and of a violation now.
const TRUST_PENALTY: f64 = 1e3;
const LATER_PENALTY: f64 = 1e5;
const PENALTY: f64 = 1e7;
/// A trust region that grows to hold the state reaches a little past it. A decision at both its edge and a control's
/// bound would have no unique duals, and could pass the penalty on as a slope.
const PAST_THE_STATE: f64 = 1.001;
const MOST_NODES: usize = 2_000;

/// What follows a decision.
#[derive(Clone, Copy)]
pub struct Continuation<'a> {
    pub stage: &'a Stage,
    pub feasible: &'a Polyhedron,
    pub function: &'a ValueFunction,
}

#[derive(Debug, Clone)]
pub struct Solution {
    pub controls: Vec<f64>,
    pub value: f64,
    pub status: Status,
    /// Whether the value has a penalty in it.
    pub is_penalised: bool,
    /// Whether the trust region kept it from a lower value.
    pub is_held_back: bool,
    duals: Vec<f64>,
}

/// Its variables are the controls that are due, and one above each maximum. Each is in its own unit.
#[derive(Debug, Clone)]
pub struct Program {
    simplex: Simplex,
    /// By known column, and then by row.
    known: Vec<Vec<f64>>,
    /// By control.
    units: Vec<f64>,
    integers: Vec<usize>,
    /// The continuous ones that are taken in whole units too, unless that breaks a constraint.
    rounded: Vec<usize>,
    /// The rows before this one are the variables and the constraints.
    constraints_end: usize,
    /// The rows that follow those, in units of their features' sizes.
    trust_region: Vec<Interval>,
    offsets: Vec<f64>,
    /// Whether a solve goes on from the last one. That is faster, but the last one then decides between equals.
    pub starts_warm: bool,
}

impl Program {
    /// The `disturbances` matter only where they are coefficients.
    pub fn new(
        variables: &Variables,
        stage: &Stage,
        next: Option<Continuation>,
        disturbances: &[f64],
    ) -> Self {
        let (space, features) = (&variables.space, &variables.features);
        let (first, count) = (space.known_columns(), space.controls + stage.maxima.len());
        let is_rounded = |control: &usize| {
            next.is_some_and(|next| next.function.is_rounded)
                && (variables.timings[*control], variables.domains[*control])
                    == (Timing::Before, Domain::Continuous)
        };
        let unit = |control: usize| if is_rounded(&control) { 1.0 } else { variables.control_unit(control) };
        let units: Vec<f64> = (0..space.controls).map(unit).collect();
        let in_units = |mut form: Vec<f64>| {
            form[first..].iter_mut().zip(&units).for_each(|(factor, unit)| *factor *= unit);
            form.resize(first + count, 0.0);
            form
        };
        let of_next = |form: &[f64]| in_units(stage.substitute(space, form, disturbances));

        let mut cost = in_units(stage.cost.at(disturbances));
        let mut constraints: Vec<_> =
            stage.constraints.iter().map(|form| (in_units(form.at(disturbances)), PENALTY)).collect();
        for (column, pieces) in (first + space.controls..).zip(&stage.maxima) {
            let pieces: Vec<_> = pieces.iter().map(|piece| in_units(piece.at(disturbances))).collect();
            let slope = pieces.iter().map(|piece| largest(&piece[first..])).fold(0.0, f64::max);
            cost[column] = if slope > 0.0 { slope } else { largest_term(&pieces, &variables.sizes) };
            for mut piece in pieces {
                piece[column] = -cost[column];
                constraints.push((piece, PENALTY));
            }
        }
        let (mut ridges, mut trusted) = (Vec::new(), Vec::new());
        if let Some(Continuation { feasible, function, .. }) = next {
            constraints.extend(feasible.rows.iter().map(|row| (of_next(row), LATER_PENALTY)));
            add_scaled(&mut cost, stage.discount, &of_next(&function.linear));
            let forms: Vec<Vec<f64>> = features.rows.iter().map(|row| of_next(row)).collect();
            let of_features = |factors: &[f64]| {
                let mut form = vec![0.0; first + count];
                forms.iter().zip(factors).for_each(|(own, &factor)| add_scaled(&mut form, factor, own));
                form
            };
            for Ridge { direction, profile } in &function.ridges {
                let slopes = scaled(&profile.slopes, stage.discount);
                ridges
                    .push((of_features(direction), PiecewiseLinear { slopes, knots: profile.knots.clone() }));
            }
            trusted.extend(
                variables.trusted.iter().map(|form| of_features(form)).zip(function.trust_region.clone()),
            );
        }
        let slopes = ridges.iter().map(|(form, profile)| largest(&form[first..]) * largest(&profile.slopes));
        let unit =
            Some(largest(&cost[first..]) + slopes.sum::<f64>()).filter(|&unit| unit > 0.0).unwrap_or(1.0);

        let mut bounds = stage.due_bounds(&variables.timings, next.map(|next| next.stage));
        bounds.iter_mut().zip(&units).for_each(|(range, unit)| *range = range.scaled(unit.recip()));
        bounds.resize(count, Interval::ALL);
        let (mut rows, mut terms) = (Vec::new(), Vec::new());
        for (column, range) in (first..).zip(bounds) {
            rows.push(Vec::from_iter((0..first + count).map(|own| f64::from(own == column))));
            terms.push(Term::bound(range, f64::INFINITY));
        }
        for (form, penalty) in constraints {
            // A row without controls was seen to by the decision before. Any other has no factor below 1, so
            // that its penalty outweighs every cost.
            let factors = form[first..].iter().map(|factor| factor.abs()).filter(|&factor| factor > 0.0);
            if let Some(least) = factors.reduce(f64::min) {
                rows.push(scaled(&form, least.log2().floor().exp2().recip()));
                terms.push(Term::bound(Interval { max: 0.0, ..Interval::ALL }, penalty * unit));
            }
        }
        let constraints_end = rows.len();
        rows.extend(trusted.iter().map(|(form, _)| form.clone()));
        terms.extend(trusted.iter().map(|&(_, range)| Term::bound(range, TRUST_PENALTY * unit)));
        for (form, profile) in
            ridges.into_iter().chain([(cost, PiecewiseLinear { knots: Vec::new(), slopes: vec![1.0] })])
        {
            rows.push(form);
            terms.push(Term::new(profile));
        }
        let open: Vec<Vec<f64>> = rows.iter_mut().map(|row| row.split_off(first)).collect();
        Self {
            simplex: Simplex::new(terms, &open, count, unit),
            known: (0..first).map(|column| rows.iter().map(|row| row[column]).collect()).collect(),
            units,
            integers: (0..space.controls)
                .filter(|&index| variables.domains[index] == Domain::Integer)
                .collect(),
            rounded: (0..space.controls).filter(is_rounded).collect(),
            constraints_end,
            trust_region: trusted.into_iter().map(|(_, range)| range).collect(),
            offsets: vec![0.0; rows.len()],
            starts_warm: false,
        }
    }

    pub fn fix(&mut self, control: usize, value: f64) {
        self.rounded.retain(|&own| own != control);
        self.simplex.terms[control].set_range(Interval::point(value / self.units[control]));
    }

    /// `None` if the cost is unbounded.
    pub fn solve(&mut self, known: &[f64]) -> Option<Solution> {
        self.offsets.fill(0.0);
        for (column, &value) in self.known.iter().zip(known).filter(|(_, value)| **value != 0.0) {
            add_scaled(&mut self.offsets, value, column);
        }
        // Far from the states that were learnt, the controls may have to be larger too. The region grows more
        // slowly than the distance, so that a function that is wrong out there cannot drive the state off.
        let points = self.trust_region.iter().zip(&self.offsets[self.constraints_end..]);
        let distances = points.map(|(range, point)| (range.min - point).max(point - range.max).max(0.0));
        let growth = (1.0 + 2.0 * distances.clone().fold(0.0, f64::max)).sqrt() - 1.0;
        for ((term, range), distance) in
            self.simplex.terms[self.constraints_end..].iter_mut().zip(&self.trust_region).zip(distances)
        {
            let margin = growth.max(PAST_THE_STATE * distance);
            term.set_range(Interval { min: range.min - margin, max: range.max + margin });
        }
        let count = self.integers.len();
        self.integers.extend(&self.rounded);
        let whole = self.search();
        self.integers.truncate(count);
        whole.filter(|whole| self.rounded.is_empty() || !whole.is_penalised).or_else(|| self.search())
    }

    fn search(&mut self) -> Option<Solution> {
        let (mut best, mut nodes) = (None, 0);
        self.branch(&[], &mut best, &mut nodes)?;
        best.map(|best: Solution| match nodes > MOST_NODES {
            true => Solution { status: best.status.max(Status::Unproven), ..best },
            false => best,
        })
    }

    /// Depth-first branch and bound.
    fn branch(&mut self, start: &[f64], best: &mut Option<Solution>, nodes: &mut usize) -> Option<()> {
        *nodes += 1;
        if *nodes > MOST_NODES && best.is_some() {
            return Some(());
        }
        let outcome = match self.starts_warm && start.is_empty() {
            true => self.simplex.solve_again(&self.offsets),
            false => self.simplex.solve(&self.offsets, start),
        };
        if outcome == Outcome::Unbounded {
            return None;
        }
        let (value, points) = (self.simplex.objective(), &self.simplex.points);
        if best.as_ref().is_some_and(|best| best.value <= value) {
            return Some(());
        }
        let fraction = |index: usize| (points[index] - points[index].round()).abs();
        let open = self.integers.iter().copied().filter(|&index| fraction(index) > tolerance::ROUNDING);
        let Some(index) =
            open.max_by(|&a, &b| fraction(a).total_cmp(&fraction(b))).filter(|_| *nodes < 2 * MOST_NODES)
        else {
            *best = Some(self.solution(value, outcome));
            return Some(());
        };
        let (start, range) = (points[..self.simplex.variables()].to_vec(), self.simplex.terms[index].range());
        let point = start[index];
        let mut children =
            [Interval { max: point.floor(), ..range }, Interval { min: point.ceil(), ..range }];
        children.rotate_left(usize::from(point.round() > point));
        let outcome = children.into_iter().filter(|child| child.min <= child.max).try_for_each(|child| {
            self.simplex.terms[index].set_range(child);
            self.branch(&start, best, nodes)
        });
        self.simplex.terms[index].set_range(range);
        outcome
    }

    fn solution(&self, value: f64, outcome: Outcome) -> Solution {
        let Simplex { terms, points, .. } = &self.simplex;
        let control = |(index, unit): (usize, &f64)| {
            let Interval { min, max } = terms[index].range();
            let point = if self.integers.contains(&index) { points[index].round() } else { points[index] };
            point.max(min).min(max) * unit + 0.0
        };
        let is_broken = |row: usize| terms[row].violation(points[row]) > 0.0;
        let status = match outcome {
            _ if (0..self.constraints_end).any(is_broken) => Status::Relaxed,
            Outcome::Optimal => Status::Ok,
            _ => Status::Unproven,
        };
        let duals = self.simplex.duals();
        Solution {
            is_held_back: duals[self.constraints_end..][..self.trust_region.len()]
                .iter()
                .any(|&dual| dual != 0.0),
            controls: self.units.iter().enumerate().map(control).collect(),
            value,
            status,
            is_penalised: (0..self.constraints_end + self.trust_region.len()).any(is_broken),
            duals,
        }
    }

    /// The value's slope by each known column.
    pub fn slopes(&self, solution: &Solution) -> impl Iterator<Item = f64> {
        self.known.iter().map(|column| dot(column, &solution.duals))
    }
}
