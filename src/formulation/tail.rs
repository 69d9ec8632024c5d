//! The tail of a window: stages that are planned for each sample on its own.
//!
//! ```text
//! mean_s  min over continuous controls  Σ_t α^t c_t(x_ts, u_ts, ξ̂_ts)
//! ```
//!
//! Each sample starts from the state that the rules give on it, and knows its own future. So the
//! tail is too hopeful, where rules are too wary.

use std::collections::{BTreeSet, HashSet};

use good_lp::{Expression, IntoAffineExpression};

use super::function::{Function, column_count, has_tiny_coefficient, shorten};
use super::robust;
use super::sample_mean::{SampleCosts, signature};
use crate::ambiguity::Sample;
use crate::milp::Model;
use crate::policy::Block;
use crate::system::Interval;

/// A state with no bound is substituted out while it has at most this many columns.
const SUBSTITUTED_COLUMNS: usize = 12;

/// A linear form: what the rules and the past give, and multiples of the tail's own variables.
#[derive(Debug, Clone, Default)]
pub struct TailForm {
    pub outside: Function,
    /// By their place in [`Tail::variables`].
    pub own: Vec<(usize, f64)>,
    /// Forms that the disturbance of a block multiplies.
    pub products: Vec<(usize, TailForm)>,
}

impl TailForm {
    fn places(&self) -> impl Iterator<Item = usize> {
        self.own.iter().chain(self.products.iter().flat_map(|(_, form)| &form.own)).map(|&(place, _)| place)
    }

    /// Its value on a sample, where the tail's variables are `own`.
    fn at(&self, blocks: &[Block], sample: &[f64], own: &[Expression]) -> Expression {
        let mut value = self.outside.at(blocks, sample);
        self.own.iter().for_each(|&(place, factor)| value.add_mul(factor, &own[place]));
        self.products
            .iter()
            .for_each(|(block, form)| value.add_mul(sample[*block], form.at(blocks, sample, own)));
        value
    }
}

/// A linear form plus maxima of such forms.
#[derive(Debug, Clone, Default)]
pub struct TailSum {
    pub linear: TailForm,
    pub maxima: Vec<Vec<TailForm>>,
}

#[derive(Debug, Clone)]
pub struct TailVariable {
    pub label: String,
    pub bounds: Interval,
    /// A state's dynamics. A control has none.
    pub next: Option<TailForm>,
}

#[derive(Debug, Clone)]
pub struct TailConstraint {
    pub label: String,
    pub excess: TailSum,
    pub range: Interval,
}

#[derive(Debug, Clone, Default)]
pub struct Tail {
    /// Each follows those that it depends on.
    pub variables: Vec<TailVariable>,
    pub constraints: Vec<TailConstraint>,
    pub cost: TailSum,
}

impl Tail {
    /// The variables that a cost, a constraint or a bound depends on. An order that arrives past the
    /// window is not among them.
    fn needed(&self) -> BTreeSet<usize> {
        let sums = self.constraints.iter().map(|constraint| &constraint.excess).chain([&self.cost]);
        let forms = sums.flat_map(|sum| sum.maxima.iter().flatten().chain([&sum.linear]));
        let mut needed: BTreeSet<usize> = forms.flat_map(TailForm::places).collect();
        for (place, variable) in self.variables.iter().enumerate().rev() {
            if let Some(next) = &variable.next
                && (variable.bounds != Interval::ALL || needed.contains(&place))
            {
                needed.extend(next.places().chain([place]));
            }
        }
        needed
    }

    /// Adds each sample's copy to the model, and its cost to `costs`.
    pub fn add_to(
        &self,
        model: &mut Model,
        blocks: &[Block],
        samples: &[Sample],
        costs: &mut impl SampleCosts,
    ) {
        let (needed, mut rows) = (self.needed(), HashSet::new());
        for (number, sample) in samples.iter().enumerate() {
            let mut own = vec![Expression::default(); self.variables.len()];
            let evaluate = |form: &TailForm, own: &[Expression]| form.at(blocks, &sample.values, own);
            for &place in &needed {
                let TailVariable { label, bounds, next } = &self.variables[place];
                model.label(label);
                own[place] = match next.as_ref().map(|next| evaluate(next, &own)) {
                    None => model.column(*bounds, false).into(),
                    Some(level) if *bounds != Interval::ALL => {
                        let column = model.column(*bounds, false);
                        model.equal(column, level);
                        column.into()
                    }
                    Some(level)
                        if column_count(&level) > SUBSTITUTED_COLUMNS || has_tiny_coefficient(&level) =>
                    {
                        shorten(model, &level)
                    }
                    Some(level) => level,
                };
            }
            let pieces =
                |pieces: &[TailForm]| pieces.iter().map(|piece| evaluate(piece, &own)).collect::<Vec<_>>();
            for (place, TailConstraint { label, excess, range }) in self.constraints.iter().enumerate() {
                model.label(label);
                let mut total = evaluate(&excess.linear, &own);
                excess.maxima.iter().for_each(|maximum| total += robust::largest(model, &pieces(maximum)));
                // A constraint on the shared controls alone is the same for every sample.
                if rows.insert((place, signature(model, &total), total.constant().to_bits())) {
                    model.within(total, *range);
                }
            }
            model.label("tail_cost");
            costs.add(model, &[number], sample.weight, &[evaluate(&self.cost.linear, &own)]);
            self.cost
                .maxima
                .iter()
                .for_each(|maximum| costs.add(model, &[number], sample.weight, &pieces(maximum)));
        }
    }
}
