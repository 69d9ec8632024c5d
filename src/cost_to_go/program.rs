//! One decision: the controls that make the stage's cost plus the cost-to-go least.

use super::form::Form;
use super::model::Variables;
use super::rows::{Continuation, Rows};
use super::simd::{Matrix, add_rows};
use super::simplex::{Outcome, Simplex};
use super::stage::Stage;
use crate::solve::Status;
use crate::system::{Domain, Interval, Timing};
use crate::tolerance;

/// A trust region that grows to hold the state reaches a little past it. A decision at both its edge and a control's
/// bound would have no unique duals, and could pass the penalty on as a slope.
const PAST_THE_STATE: f64 = 1.001;
const MOST_NODES: usize = 2_000;

#[derive(Debug, Clone)]
pub struct Solution {
    pub controls: Vec<f64>,
    pub value: f64,
    pub status: Status,
    /// Whether the value has a penalty in it.
    pub is_penalised: bool,
    /// Whether the trust region kept it from a lower value.
    pub is_held_back: bool,
}

#[derive(Debug, Clone)]
pub struct Program {
    simplex: Simplex,
    /// By known column and row.
    known: Matrix,
    /// The rows that have products, and the disturbances at which their coefficients stand.
    varying: Vec<(usize, Form)>,
    coefficients: Vec<f64>,
    entries: usize,
    /// By control.
    units: Vec<f64>,
    integers: Vec<usize>,
    /// The continuous ones that are taken in whole units too, unless that breaks a constraint.
    rounded: Vec<usize>,
    /// The rows before this one are the variables and the constraints.
    constraints_end: usize,
    /// The rows that follow those, in units of their features' sizes, and whether they now reach further.
    trust_region: Vec<Interval>,
    has_grown: bool,
    // By row: its value with all variables at 0, and the latest solution's slope by that.
    offsets: Matrix,
    duals: Matrix,
    /// Whether a solve goes on from the last one. That is faster, but the last one then decides between equals.
    pub starts_warm: bool,
}

impl Program {
    pub fn new(variables: &Variables, stage: &Stage, next: Option<Continuation>) -> Self {
        let (space, controls) = (&variables.space, 0..variables.space.controls);
        let is_rounded = |control: &usize| {
            next.is_some_and(|next| next.function.is_rounded)
                && (variables.timings[*control], variables.domains[*control])
                    == (Timing::Before, Domain::Continuous)
        };
        let unit = |control: usize| if is_rounded(&control) { 1.0 } else { variables.control_unit(control) };
        let units = Vec::from_iter(controls.clone().map(unit));
        let Rows { forms, segments, constraints_end, unit } = Rows::new(variables, stage, next, &units);
        let mut program = Self {
            trust_region: (constraints_end..segments.bounds).map(|row| segments.range(row)).collect(),
            has_grown: false,
            simplex: Simplex::new(segments, space.controls + stage.maxima.len(), unit),
            known: Matrix::zeros(space.known_columns(), forms.len()),
            varying: Vec::new(),
            coefficients: vec![f64::NAN; space.disturbances],
            entries: space.size(),
            units,
            integers: controls.clone().filter(|&index| variables.domains[index] == Domain::Integer).collect(),
            rounded: controls.filter(is_rounded).collect(),
            constraints_end,
            offsets: Matrix::zeros(1, forms.len()),
            duals: Matrix::zeros(1, forms.len()),
            starts_warm: false,
        };
        for (row, form) in forms.into_iter().enumerate() {
            match form.products.is_empty() {
                true => program.set_row(row, form.plain),
                false => program.varying.push((row, form)),
            }
        }
        program
    }

    fn set_row(&mut self, row: usize, mut form: Vec<f64>) {
        let first = form.len() - self.simplex.variables();
        if row < self.constraints_end {
            // No factor is left below 1, so that the penalty outweighs every cost. With no factor, nothing is left.
            let factors = form[first..].iter().map(|factor| factor.abs()).filter(|&factor| factor > 0.0);
            let scale = factors.fold(f64::INFINITY, f64::min).log2().floor().exp2().recip();
            form.iter_mut().for_each(|factor| *factor *= scale);
        }
        self.known.set_column(row, &form[..first]);
        self.simplex.set_row(row, &form[first..]);
    }

    pub fn fix(&mut self, control: usize, value: f64) {
        self.rounded.retain(|&own| own != control);
        self.simplex.set_range(control, Interval::point(value / self.units[control]));
    }

    /// Far from the states that were learnt, the controls may have to be larger too. The region grows more
    /// slowly than the distance, so that a function that is wrong out there cannot drive the state off.
    fn fit_trust_region(&mut self) {
        let points = self.trust_region.iter().zip(&self.offsets[self.constraints_end..]);
        let is_outside = points.clone().any(|(range, point)| !(range.min..=range.max).contains(point));
        if !std::mem::replace(&mut self.has_grown, is_outside) && !is_outside {
            return;
        }
        let distances = points.map(|(range, point)| (range.min - point).max(point - range.max).max(0.0));
        let growth = (1.0 + 2.0 * distances.clone().fold(0.0, f64::max)).sqrt() - 1.0;
        for ((row, range), distance) in (self.constraints_end..).zip(&self.trust_region).zip(distances) {
            let margin = growth.max(PAST_THE_STATE * distance);
            self.simplex.set_range(row, Interval { min: range.min - margin, max: range.max + margin });
        }
    }

    /// `None` if the cost is unbounded.
    pub fn solve(&mut self, known: &[f64]) -> Option<Solution> {
        let disturbances = &known[self.entries..][..self.coefficients.len()];
        if !self.varying.is_empty() && self.coefficients != disturbances {
            self.coefficients.copy_from_slice(disturbances);
            for place in 0..self.varying.len() {
                self.set_row(self.varying[place].0, self.varying[place].1.at(disturbances));
            }
        }
        self.offsets.fill(0.0);
        add_rows(&mut self.offsets, known, &self.known);
        self.fit_trust_region();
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
        let (start, range) =
            (points[..self.simplex.variables()].to_vec(), self.simplex.segments.range(index));
        let point = start[index];
        let mut children =
            [Interval { max: point.floor(), ..range }, Interval { min: point.ceil(), ..range }];
        children.rotate_left(usize::from(point.round() > point));
        let outcome = children.into_iter().filter(|child| child.min <= child.max).try_for_each(|child| {
            self.simplex.set_range(index, child);
            self.branch(&start, best, nodes)
        });
        self.simplex.set_range(index, range);
        outcome
    }

    fn solution(&mut self, value: f64, outcome: Outcome) -> Solution {
        self.simplex.write_duals(&mut self.duals);
        let Simplex { segments, points, .. } = &self.simplex;
        let control = |(index, unit): (usize, &f64)| {
            let Interval { min, max } = segments.range(index);
            let point = if self.integers.contains(&index) { points[index].round() } else { points[index] };
            point.max(min).min(max) * unit + 0.0
        };
        let violated = self.simplex.violations().next().map(|(row, _)| row);
        Solution {
            controls: self.units.iter().enumerate().map(control).collect(),
            value,
            status: match outcome {
                _ if violated.is_some_and(|row| row < self.constraints_end) => Status::Relaxed,
                Outcome::Optimal => Status::Ok,
                _ => Status::Unproven,
            },
            is_penalised: violated.is_some(),
            is_held_back: self.duals[self.constraints_end..segments.bounds].iter().any(|&dual| dual != 0.0),
        }
    }

    /// The slopes of the latest solution's value, by the first entries of the state.
    pub fn write_slopes(&self, slopes: &mut [f64]) {
        self.known.multiply(&self.duals, slopes);
    }
}
