//! The best continuous `after` controls, for one level and one disturbance.
//!
//! The stage's cost and constraints are linear between a few hyperplanes, and the value function
//! depends on one direction only. So a best point lies on a line in which hyperplanes meet: at a
//! crossing with another, or where the next level is on the grid.

use super::curve::{Curve, Minima};

/// A linear function of a stage's values, which end with a 1 for the constant.
pub type Form = Vec<f64>;

pub fn value(form: &[f64], values: &[f64]) -> f64 {
    form.iter().zip(values).map(|(factor, value)| factor * value).sum()
}

/// One stage in terms of its own values.
#[derive(Debug)]
pub struct Forms {
    pub next: Form,
    /// Each has to be at most 0.
    pub limits: Vec<Form>,
    /// The cost is the largest of these.
    pub costs: Vec<Form>,
}

impl Forms {
    pub fn total(&self, values: &[f64], ahead: &Curve) -> f64 {
        if self.limits.iter().any(|limit| value(limit, values) > 1e-7) {
            return f64::INFINITY;
        }
        let cost = self.costs.iter().map(|piece| value(piece, values)).fold(f64::NEG_INFINITY, f64::max);
        cost + ahead.at(value(&self.next, values))
    }
}

/// A line in the free controls, on which some hyperplanes meet.
#[derive(Debug)]
struct Line {
    /// The controls that the hyperplanes fix, each as a form of the other values and the parameter.
    pinned: Vec<(usize, Form)>,
    /// The control that serves as the parameter.
    parameter: usize,
    /// How fast each limit, each cost and the next level change along the line.
    limit_rates: Vec<f64>,
    cost_rates: Vec<f64>,
    next_rate: f64,
    minima: Vec<Minima>,
}

#[derive(Debug)]
pub struct Recourse {
    free: Vec<usize>,
    lines: Vec<Line>,
}

impl Recourse {
    /// `free` are the places of the continuous `after` controls among the values.
    pub fn new(forms: &Forms, free: Vec<usize>) -> Self {
        let mut planes: Vec<Form> = forms.limits.clone();
        for (place, first) in forms.costs.iter().enumerate() {
            planes.extend(
                forms.costs[..place]
                    .iter()
                    .map(|second| first.iter().zip(second).map(|(a, b)| a - b).collect::<Form>()),
            );
        }
        // Where nothing else holds a control, it may as well be 0.
        let is_held = |place: usize| planes.iter().any(|plane| plane[place] != 0.0);
        let loose: Vec<usize> = free.iter().copied().filter(|&place| !is_held(place)).collect();
        planes.extend(
            loose
                .into_iter()
                .map(|place| (0..forms.next.len()).map(|other| f64::from(other == place)).collect::<Form>()),
        );
        planes.retain(|plane| free.iter().any(|&place| plane[place] != 0.0));
        let mut lines = Vec::new();
        if !free.is_empty() {
            add_lines(forms, &planes, &free, Vec::new(), &mut lines);
        }
        Self { free, lines }
    }

    pub fn size(&self) -> usize {
        1 + 4 * self.lines.len()
    }

    pub fn prepare(&mut self, ahead: &Curve) {
        for line in self.lines.iter_mut().filter(|line| line.next_rate != 0.0) {
            let mut slopes: Vec<f64> = line.cost_rates.iter().map(|rate| rate / line.next_rate).collect();
            slopes.sort_by(f64::total_cmp);
            slopes.dedup();
            line.minima = slopes.into_iter().map(|slope| Minima::new(ahead, slope)).collect();
        }
    }

    /// The least cost, with the free controls in `values` set to attain it.
    pub fn solve(&self, forms: &Forms, values: &mut [f64], ahead: &Curve) -> f64 {
        if self.free.is_empty() {
            return forms.total(values, ahead);
        }
        let mut best = (f64::INFINITY, 0, 0.0);
        for (index, line) in self.lines.iter().enumerate() {
            let (cost, position) = line.best(forms, values, ahead);
            if cost < best.0 {
                best = (cost, index, position);
            }
        }
        if let Some(line) = self.lines.get(best.1) {
            line.go_to(best.2, values);
        }
        best.0
    }
}

/// Eliminates one free control with each hyperplane in turn, until a line is left.
fn add_lines(
    forms: &Forms,
    planes: &[Form],
    free: &[usize],
    pinned: Vec<(usize, Form)>,
    lines: &mut Vec<Line>,
) {
    if let &[parameter] = free {
        let mut direction = vec![0.0; forms.next.len()];
        direction[parameter] = 1.0;
        pinned.iter().rev().for_each(|(place, form)| direction[*place] = value(form, &direction));
        let rate =
            |form: &Form| Some(value(form, &direction)).filter(|rate| rate.abs() > 1e-11).unwrap_or(0.0);
        return lines.push(Line {
            limit_rates: forms.limits.iter().map(rate).collect(),
            cost_rates: forms.costs.iter().map(rate).collect(),
            next_rate: rate(&forms.next),
            minima: Vec::new(),
            pinned,
            parameter,
        });
    }
    for (index, plane) in planes.iter().enumerate() {
        let pivot = free.iter().copied().max_by(|&a, &b| plane[a].abs().total_cmp(&plane[b].abs()));
        let Some(pivot) = pivot.filter(|&pivot| plane[pivot].abs() > 1e-11) else {
            continue;
        };
        let mut solved: Form = plane.iter().map(|factor| -factor / plane[pivot]).collect();
        let substitute = |other: &Form| {
            other.iter().zip(&solved).map(|(own, solved)| own + other[pivot] * solved).collect()
        };
        let later: Vec<Form> = planes[index + 1..].iter().map(substitute).collect();
        solved[pivot] = 0.0;
        let rest: Vec<usize> = free.iter().copied().filter(|&place| place != pivot).collect();
        add_lines(forms, &later, &rest, [pinned.clone(), vec![(pivot, solved)]].concat(), lines);
    }
}

impl Line {
    fn go_to(&self, position: f64, values: &mut [f64]) {
        values[self.parameter] = position;
        self.pinned.iter().rev().for_each(|(place, form)| values[*place] = value(form, values));
    }

    /// The least cost on the line, and its position.
    fn best(&self, forms: &Forms, values: &mut [f64], ahead: &Curve) -> (f64, f64) {
        self.go_to(0.0, values);
        let (mut from, mut to) = (f64::NEG_INFINITY, f64::INFINITY);
        for (limit, &rate) in forms.limits.iter().zip(&self.limit_rates) {
            match value(limit, values) {
                excess if rate > 0.0 => to = to.min(-excess / rate),
                excess if rate < 0.0 => from = from.max(-excess / rate),
                excess if excess > 1e-7 => return (f64::INFINITY, 0.0),
                _ => {}
            }
        }
        if from > to + 1e-9 {
            return (f64::INFINITY, 0.0);
        }
        let (values, to) = (&*values, to.max(from));
        let level = value(&forms.next, values);
        let pieces =
            || forms.costs.iter().zip(&self.cost_rates).map(|(piece, &rate)| (value(piece, values), rate));
        let mut best = (f64::INFINITY, 0.0);
        let mut consider = |position: f64| {
            let cost =
                pieces().map(|(start, rate)| start + rate * position).fold(f64::NEG_INFINITY, f64::max);
            let total = cost + ahead.at(level + self.next_rate * position);
            if total < best.0 {
                best = (total, position);
            }
        };
        for (start, rate) in pieces() {
            // The stretch on which this piece is the cost.
            let (mut from, mut to) = (from, to);
            for (other, other_rate) in pieces() {
                match other_rate - rate {
                    faster if faster > 0.0 => to = to.min((start - other) / faster),
                    faster if faster < 0.0 => from = from.max((start - other) / faster),
                    _ if other > start => to = f64::NEG_INFINITY,
                    _ => {}
                }
            }
            if from > to || to == f64::NEG_INFINITY {
                continue;
            }
            let is_flat = self.next_rate == 0.0 || ahead.levels.len() == 1;
            if is_flat && ((from.is_infinite() && rate > 0.0) || (to.is_infinite() && rate < 0.0)) {
                return (f64::NEG_INFINITY, 0.0);
            }
            [from, to, 0.0_f64.clamp(from, to)]
                .into_iter()
                .filter(|end| end.is_finite())
                .for_each(&mut consider);
            if let Some(minima) = self.minima.iter().find(|minima| minima.slope == rate / self.next_rate) {
                let ends = [from, to].map(|end| level + self.next_rate * end);
                let least = minima.least(ahead.between(ends[0].min(ends[1]), ends[0].max(ends[1])));
                least.into_iter().for_each(|place| consider((ahead.levels[place] - level) / self.next_rate));
            }
        }
        best
    }
}
