//! One stage of the dynamic program: `before` controls, the expectation, and `after` controls.
//!
//! A stage's values are laid out as the level, the controls, the disturbances and a 1.

use super::curve::Curve;
use super::nodes;
use super::recourse::{Form, Forms, Recourse, value};
use crate::data::Laws;
use crate::error::{Result, refuse};
use crate::system::{Domain, Expression, Interval, Linear, Role, System, Timing};

/// Evaluations of a stage's cost for one level, past which `dp` would take many minutes.
const MOST_WORK: usize = 5_000_000;
const MOST_PIECES: usize = 16;
const MOST_FREE: usize = 4;
/// How many of the first pass's best points are refined, and how often the spacing is halved.
const LEADS: usize = 2;
const HALVINGS: usize = 10;

/// A control that is found by trying values.
#[derive(Debug)]
pub struct Axis {
    pub index: usize,
    integer: bool,
    range: Interval,
    points: Vec<f64>,
}

impl Axis {
    /// At most `most` evenly spaced values. A missing bound is put where it moves the state by `reach`.
    fn new(system: &System, stage: usize, index: usize, (next, reach): (&Form, f64), most: usize) -> Self {
        let (control, effect) = (&system.controls[index], next[1 + index].abs());
        let (bounds, integer) = (control.bounds[stage], control.domain == Domain::Integer);
        let span = (2.0 * reach / if effect > 0.0 { effect } else { 1.0 }).ceil();
        let middle = 0.0_f64.clamp(bounds.min, bounds.max);
        let range = Interval {
            min: if bounds.min.is_finite() { bounds.min } else { middle - span },
            max: if bounds.max.is_finite() { bounds.max } else { middle + span },
        };
        let steps = if integer || range.width() == 0.0 { most.min(range.width() as usize) } else { most };
        let point = |step: usize| range.min + range.width() * step as f64 / steps.max(1) as f64;
        let points =
            (0..=steps).map(point).map(|value| if integer { value.round() } else { value }).collect();
        Self { index, integer, range, points }
    }
}

/// Calls `visit` with every combination of the axes' points.
fn combinations(axes: &[Axis], chosen: &mut Vec<f64>, visit: &mut impl FnMut(&[f64])) {
    let Some(axis) = axes.get(chosen.len()) else {
        return visit(chosen);
    };
    for &point in &axis.points {
        chosen.push(point);
        combinations(axes, chosen, visit);
        chosen.pop();
    }
}

#[derive(Debug)]
pub struct Step {
    forms: Forms,
    controls: usize,
    pub before: Vec<Axis>,
    /// The integer `after` controls, and every combination of their values.
    counted: Vec<usize>,
    counts: Vec<Vec<f64>>,
    recourse: Recourse,
    nodes: Vec<(f64, Vec<f64>)>,
}

impl Step {
    pub fn new(system: &System, laws: &Laws, stage: usize, reach: f64) -> Result<Self> {
        let forms = forms(system, stage)?;
        let with = |wanted: &dyn Fn(Timing, Domain) -> bool| -> Vec<usize> {
            (0..system.controls.len())
                .filter(|&index| wanted(system.controls[index].timing, system.controls[index].domain))
                .collect()
        };
        let before = with(&|timing, _| timing == Timing::Before);
        let counted = with(&|timing, domain| timing == Timing::After && domain == Domain::Integer);
        let free = with(&|timing, domain| timing == Timing::After && domain == Domain::Continuous);
        if free.len() > MOST_FREE {
            refuse!(
                "`dp` handles up to {MOST_FREE} continuous `after` controls, and this scenario has {}",
                free.len()
            );
        }
        let is_wide = |&&index: &&usize| {
            system.controls[index].bounds[stage].width() > 8.0
                || system.controls[index].domain == Domain::Continuous
        };
        let most = [128, 128, 20].get(before.iter().filter(is_wide).count()).copied().unwrap_or(8);
        let axis = |index: usize, most: usize| Axis::new(system, stage, index, (&forms.next, reach), most);
        let before: Vec<Axis> = before.into_iter().map(|index| axis(index, most)).collect();
        let after: Vec<Axis> = counted.iter().map(|&index| axis(index, MOST_WORK)).collect();
        let recourse = Recourse::new(&forms, free.iter().map(|index| 1 + index).collect());
        let nodes = nodes::of_stage(system, laws, stage)?;
        let sizes = before.iter().chain(&after).map(|axis| axis.points.len());
        if sizes.fold(nodes.len() * recourse.size(), usize::saturating_mul) > MOST_WORK {
            refuse!(
                "`dp` would take too long: this scenario has too many controls and disturbances for a grid"
            );
        }
        let mut counts = Vec::new();
        combinations(&after, &mut Vec::new(), &mut |chosen| counts.push(chosen.to_vec()));
        Ok(Self { forms, controls: system.controls.len(), before, counted, counts, recourse, nodes })
    }

    pub fn prepare(&mut self, ahead: &Curve) {
        self.recourse.prepare(ahead);
    }

    fn with_counts(&self, counts: &[f64], values: &mut [f64], ahead: &Curve) -> f64 {
        self.counted.iter().zip(counts).for_each(|(index, count)| values[1 + index] = *count);
        self.recourse.solve(&self.forms, values, ahead)
    }

    /// Sets the `after` controls in `controls`, and returns the next level, if any are feasible.
    pub fn react(
        &self,
        level: f64,
        controls: &mut [f64],
        disturbances: &[f64],
        ahead: &Curve,
    ) -> Option<f64> {
        let known = controls.iter().map(|&control| if control.is_nan() { 0.0 } else { control });
        let mut values: Vec<f64> =
            std::iter::once(level).chain(known).chain(disturbances.iter().copied()).chain([1.0]).collect();
        let costs = self.counts.iter().map(|counts| (self.with_counts(counts, &mut values, ahead), counts));
        let best = costs.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|best| best.0.is_finite())?;
        self.with_counts(best.1, &mut values, ahead);
        controls.copy_from_slice(&values[1..=self.controls]);
        Some(value(&self.forms.next, &values))
    }

    /// The expected cost of the stage and all after it, or ∞ if some disturbance leaves no way on.
    pub fn expected(&self, level: f64, before: &[f64], ahead: &Curve) -> f64 {
        let mut values = vec![0.0; self.forms.next.len()];
        (values[0], values[self.forms.next.len() - 1]) = (level, 1.0);
        self.before.iter().zip(before).for_each(|(axis, value)| values[1 + axis.index] = *value);
        let mut total = 0.0;
        for (weight, disturbances) in &self.nodes {
            values[1 + self.controls..][..disturbances.len()].copy_from_slice(disturbances);
            let least = self
                .counts
                .iter()
                .map(|counts| self.with_counts(counts, &mut values, ahead))
                .fold(f64::INFINITY, f64::min);
            if least.is_infinite() {
                return least;
            }
            total += weight * least;
        }
        total
    }

    /// The least expected cost at a level, and the `before` controls that attain it.
    pub fn best_before(&self, level: f64, ahead: &Curve) -> (f64, Vec<f64>) {
        let mut tried: Vec<(f64, Vec<f64>)> = Vec::new();
        combinations(&self.before, &mut Vec::new(), &mut |chosen| {
            tried.push((self.expected(level, chosen, ahead), chosen.to_vec()))
        });
        tried.sort_by(|a, b| a.0.total_cmp(&b.0));
        tried.truncate(LEADS);
        tried.iter_mut().filter(|lead| lead.0.is_finite()).for_each(|lead| self.refine(level, lead, ahead));
        tried.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default()
    }

    /// A pattern search that halves its steps. Diagonal moves follow a shared capacity.
    fn refine(&self, level: f64, best: &mut (f64, Vec<f64>), ahead: &Curve) {
        let mut steps: Vec<f64> =
            (self.before.iter().map(|axis| axis.range.width() / axis.points.len() as f64)).collect();
        for _ in 0..HALVINGS {
            steps.iter_mut().for_each(|step| *step *= 0.6);
            let around = |((axis, &centre), step): ((&Axis, &f64), &f64)| {
                let step = if axis.integer { step.round() } else { *step };
                let mut points = [-step, 0.0, step]
                    .map(|shift| (centre + shift).clamp(axis.range.min, axis.range.max))
                    .to_vec();
                points.dedup();
                Axis { points, ..*axis }
            };
            let centre = best.1.clone();
            let axes: Vec<Axis> = self.before.iter().zip(&centre).zip(&steps).map(around).collect();
            combinations(&axes, &mut Vec::new(), &mut |chosen| {
                let cost = if chosen == centre { f64::INFINITY } else { self.expected(level, chosen, ahead) };
                if cost < best.0 {
                    *best = (cost, chosen.to_vec());
                }
            });
        }
    }

    /// `before` controls between two others.
    pub fn mix(&self, from: &[f64], to: &[f64], share: f64) -> Vec<f64> {
        let mix = |(axis, (from, to)): (&Axis, (&f64, &f64))| {
            let value = (from + share * (to - from)).clamp(axis.range.min, axis.range.max);
            if axis.integer { value.round() } else { value }
        };
        self.before.iter().zip(from.iter().zip(to)).map(mix).collect()
    }
}

fn forms(system: &System, stage: usize) -> Result<Forms> {
    let length = 2 + system.controls.len() + system.disturbances.len();
    let write = |linear: &Linear, next: &[f64]| {
        let mut form = vec![0.0; length];
        form[length - 1] = linear.constant;
        for (variable, factor) in &linear.terms {
            match variable.role {
                Role::State if variable.stage == stage => form[0] += factor,
                Role::State => form.iter_mut().zip(next).for_each(|(sum, next)| *sum += factor * next),
                Role::Control => form[1 + variable.index] += factor,
                Role::Disturbance | Role::Carried => {
                    form[1 + system.controls.len() + variable.index] += factor
                }
            }
        }
        form
    };
    let next = system.states.first().map_or(vec![0.0; length], |state| write(&state.next[stage], &[]));
    let pieces = |expression: &Expression| -> Result<Vec<Form>> {
        if expression.piece_count() > MOST_PIECES {
            refuse!("`dp` handles up to {MOST_PIECES} pieces in a stage's cost or in a constraint");
        }
        Ok(expression.pieces().iter().map(|piece| write(piece, &next)).collect())
    };
    let mut limits = Vec::new();
    for constraint in system.requirements().iter().filter(|constraint| constraint.stage == stage) {
        limits.extend(pieces(&constraint.excess)?);
        if constraint.equality {
            limits.extend(pieces(&-constraint.excess.clone())?);
        }
    }
    Ok(Forms { costs: pieces(&system.cost(stage))?, limits, next })
}
