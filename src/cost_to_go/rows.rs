//! The rows of one decision's program, each a linear form with a bound or a cost.
//!
//! Its variables are the controls that are due, and one above each maximum. Each is in its own unit.

use super::form::{Form, largest, largest_term, scaled};
use super::function::{PiecewiseLinear, Ridge, ValueFunction};
use super::invariant::Polyhedron;
use super::model::Variables;
use super::segments::Segments;
use super::stage::Stage;
use crate::system::Interval;

/// The penalties, as multiples of the steepest cost: of leaving the trust region, of risking a later
/// violation, and of a violation now.
const TRUST_PENALTY: f64 = 1e3;
const LATER_PENALTY: f64 = 1e5;
const PENALTY: f64 = 1e7;

/// What follows a decision.
#[derive(Clone, Copy)]
pub struct Continuation<'a> {
    pub stage: &'a Stage,
    pub feasible: &'a Polyhedron,
    pub function: &'a ValueFunction,
}

pub struct Rows {
    /// Of the known columns and then the variables. In order, they are the variables themselves, the constraints, the
    /// trust region, the ridges and the linear cost.
    pub forms: Vec<Form>,
    pub segments: Segments,
    pub constraints_end: usize,
    /// The steepest slope that is no penalty.
    pub unit: f64,
}

impl Rows {
    /// The `units` are by control.
    pub fn new(variables: &Variables, stage: &Stage, next: Option<Continuation>, units: &[f64]) -> Self {
        let (space, features) = (&variables.space, &variables.features);
        let (first, columns) = (space.known_columns(), space.columns() + stage.maxima.len());
        let in_units = |mut form: Form| {
            for part in form.products.iter_mut().map(|(_, part)| part).chain([&mut form.plain]) {
                part[first..].iter_mut().zip(units).for_each(|(factor, unit)| *factor *= unit);
                part.resize(columns, 0.0);
            }
            form
        };
        let of_next = |form: &[f64]| in_units(stage.substitute(space, form));
        let magnitudes = |form: &Form| form.magnitudes(&variables.sizes[space.size()..]);
        let steepest = |form: &Form| largest(&magnitudes(form)[first..]);

        let mut cost = in_units(stage.cost.clone());
        let mut constraints =
            Vec::from_iter(stage.constraints.iter().map(|form| (in_units(form.clone()), PENALTY)));
        for (column, pieces) in (space.columns()..).zip(&stage.maxima) {
            let pieces = Vec::from_iter(pieces.iter().cloned().map(in_units));
            cost.plain[column] = match pieces.iter().map(steepest).fold(0.0, f64::max) {
                0.0 => largest_term(&Vec::from_iter(pieces.iter().map(magnitudes)), &variables.sizes),
                slope => slope,
            };
            for mut piece in pieces {
                piece.plain[column] = -cost.plain[column];
                constraints.push((piece, PENALTY));
            }
        }
        let (mut ridges, mut profiles, mut trusted) = (Vec::new(), Vec::new(), Vec::new());
        if let Some(Continuation { feasible, function, .. }) = next {
            constraints.extend(feasible.rows.iter().map(|row| (of_next(row), LATER_PENALTY)));
            cost.add_scaled(stage.discount, &of_next(&function.linear));
            let forms = Vec::from_iter(features.rows.iter().map(|row| of_next(row)));
            for Ridge { direction, profile: PiecewiseLinear { knots, slopes } } in &function.ridges {
                ridges.push(Form::combination(columns, &forms, direction));
                profiles
                    .push(PiecewiseLinear { knots: knots.clone(), slopes: scaled(slopes, stage.discount) });
            }
            let region = variables.trusted.iter().zip(&function.trust_region);
            trusted
                .extend(region.map(|(factors, &range)| (Form::combination(columns, &forms, factors), range)));
        }
        let slopes =
            ridges.iter().zip(&profiles).map(|(form, profile)| steepest(form) * largest(&profile.slopes));
        let unit = Some(steepest(&cost) + slopes.sum::<f64>()).filter(|&unit| unit > 0.0).unwrap_or(1.0);

        let mut ranges = stage.due_bounds(&variables.timings, next.map(|next| next.stage));
        ranges.iter_mut().zip(units).for_each(|(range, unit)| *range = range.scaled(unit.recip()));
        ranges.resize(columns - first, Interval::ALL);
        let own = (first..)
            .zip(ranges)
            .map(|(column, range)| (Form::unit(columns, column), (range, f64::INFINITY)));
        // A constraint without controls was seen to by the decision before.
        constraints.retain(|(form, _)| steepest(form) > 0.0);
        let (constraints_end, negative) =
            (columns - first + constraints.len(), Interval { max: 0.0, ..Interval::ALL });
        let constraints = constraints.into_iter().map(|(form, penalty)| (form, (negative, penalty * unit)));
        let trusted = trusted.into_iter().map(|(form, range)| (form, (range, TRUST_PENALTY * unit)));
        let (mut forms, bounds): (Vec<_>, Vec<_>) = own.chain(constraints).chain(trusted).unzip();
        forms.extend(ridges.into_iter().chain([cost]));
        profiles.push(PiecewiseLinear { knots: Vec::new(), slopes: vec![1.0] });
        Self { forms, segments: Segments::new(&bounds, &profiles), constraints_end, unit }
    }
}
