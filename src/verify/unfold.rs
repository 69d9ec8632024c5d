//! Every variable under a policy, written out as numbers.

use std::collections::HashMap;
use std::ops::Range;

use crate::error::{Result, refuse};
use crate::policy::Policy;
use crate::system::{Expression, Interval, Linear, Product, Role, System, Variable};
use crate::tolerance;

/// A constant, followed by what each segment adds at its left end and at its right end.
pub type Profile = Vec<f64>;

/// One disturbance at one stage.
pub struct Slot {
    pub knots: Vec<f64>,
    /// Its places in a profile. A support of one point has none.
    pub places: Range<usize>,
}

impl Slot {
    /// The disturbance's value at one of its places.
    pub fn value(&self, place: usize) -> f64 {
        self.knots[(place - self.places.start).div_ceil(2)]
    }
}

pub struct Unfolded {
    /// In the order of a trajectory's values.
    pub slots: Vec<Slot>,
    /// The disturbances of a stage.
    width: usize,
    profiles: HashMap<Variable, Profile>,
}

fn add(sum: &mut [f64], factor: f64, profile: &[f64]) {
    sum.iter_mut().zip(profile).for_each(|(sum, value)| *sum += factor * value);
}

impl Unfolded {
    pub fn new(system: &System, policy: &Policy) -> Result<Self> {
        policy.check()?;
        let same_kinds = (policy.controls.iter().zip(&system.controls))
            .all(|(a, b)| (a.domain, a.timing) == (b.domain, b.timing));
        if !(policy.horizon == system.horizon
            && policy.control_names().eq(system.control_names())
            && policy.disturbance_names().eq(system.disturbance_names())
            && same_kinds)
        {
            refuse!("the policy is for a system with other stages, controls or disturbances");
        }
        let mut unfolded =
            Self { slots: Vec::new(), width: system.disturbances.len(), profiles: HashMap::new() };
        for (stage, index) in system.slots() {
            let knots = policy.disturbances[index].knots[stage].clone();
            if Interval::around(knots.iter().copied()) != system.support(stage, index) {
                refuse!("the policy is for another support of `{}`", system.disturbances[index].name);
            }
            let start = unfolded.length();
            let places = start..start + 2 * (knots.len() - 1);
            unfolded.slots.push(Slot { knots, places });
        }
        unfolded.add_variables(system, policy);
        if let Some(product) = system.products().find(|&product| !unfolded.is_linear(product)) {
            refuse!(
                "the policy cannot be verified: under it `{}` is not linear on each segment of the disturbances",
                system.describe_product(product)
            );
        }
        Ok(unfolded)
    }

    pub fn length(&self) -> usize {
        self.slots.last().map_or(1, |slot| slot.places.end)
    }

    fn constant(&self, value: f64) -> Profile {
        let mut profile = vec![0.0; self.length()];
        profile[0] = value;
        profile
    }

    fn add_variables(&mut self, system: &System, policy: &Policy) {
        let width = self.width;
        let variable = |role, stage, index| Variable { stage, role, index };
        for ((stage, index), slot) in system.slots().zip(&self.slots) {
            let mut profile = self.constant(if slot.places.is_empty() { slot.knots[0] } else { 0.0 });
            slot.places.clone().for_each(|place| profile[place] = slot.value(place));
            self.profiles.insert(variable(Role::Disturbance, stage, index), profile);
        }
        for (index, control) in policy.controls.iter().enumerate() {
            for (stage, rule) in control.rules.iter().enumerate() {
                let mut profile = self.constant(rule.constant);
                for term in &rule.terms {
                    let slot = &self.slots[(term.stage - 1) * width + policy.knots_of(term).0];
                    for (segment, pair) in profile[slot.places.clone()].chunks_mut(2).enumerate() {
                        pair[0] += term.values[segment];
                        pair[1] += term.values[segment + usize::from(term.values.len() == slot.knots.len())];
                    }
                }
                self.profiles.insert(variable(Role::Control, stage, index), profile);
            }
        }
        for stage in 0..=system.horizon {
            for (index, state) in system.states.iter().enumerate() {
                let profile = stage
                    .checked_sub(1)
                    .map_or_else(|| self.constant(state.initial), |last| self.profile(&state.next[last]));
                self.profiles.insert(variable(Role::State, stage, index), profile);
            }
        }
    }

    fn profile(&self, linear: &Linear) -> Profile {
        let mut profile = self.constant(linear.constant);
        (linear.terms.iter())
            .for_each(|(variable, &factor)| add(&mut profile, factor, &self.profiles[variable]));
        (linear.products.iter())
            .for_each(|(&product, &factor)| add(&mut profile, factor, &self.product(product)));
        profile
    }

    fn slot_of(&self, disturbance: Variable) -> &Slot {
        &self.slots[disturbance.stage * self.width + disturbance.index]
    }

    /// Whether the product's variable is constant on each segment of its disturbance, and on all else.
    fn is_linear(&self, product: Product) -> bool {
        let (own, profile) = (self.slot_of(product.disturbance), &self.profiles[&product.variable]);
        let rounding = tolerance::ACCUMULATED_ROUNDING * self.size(product.variable);
        let is_flat = |values: &[f64]| Interval::around(values.iter().copied()).width() <= rounding;
        own.places.is_empty()
            || self.slots.iter().all(|slot| match &profile[slot.places.clone()] {
                values if slot.places == own.places => values.chunks(2).all(is_flat),
                values => is_flat(values),
            })
    }

    /// Of a product that is linear.
    fn product(&self, product: Product) -> Profile {
        let (own, profile) = (self.slot_of(product.disturbance), &self.profiles[&product.variable]);
        if own.places.is_empty() {
            return profile.iter().map(|value| value * own.knots[0]).collect();
        }
        let others = self.slots.iter().filter(|slot| slot.places != own.places);
        let rest = profile[0] + others.filter_map(|slot| profile[slot.places.clone()].first()).sum::<f64>();
        let mut result = self.constant(0.0);
        own.places.clone().for_each(|place| result[place] = (rest + profile[place]) * own.value(place));
        result
    }

    fn size(&self, variable: Variable) -> f64 {
        self.profiles[&variable].iter().fold(0.0, |most: f64, value| most.max(value.abs()))
    }

    /// Calls `visit` with each linear piece of a convex expression.
    pub fn each_piece(&self, expression: &Expression, visit: &mut dyn FnMut(&[f64])) {
        fn descend(sum: &[f64], maxima: &[Vec<Profile>], visit: &mut dyn FnMut(&[f64])) {
            let Some((pieces, rest)) = maxima.split_first() else {
                return visit(sum);
            };
            for piece in pieces {
                let mut sum = sum.to_vec();
                add(&mut sum, 1.0, piece);
                descend(&sum, rest, visit);
            }
        }
        let (sum, maxima) = self.open_maxima(expression);
        descend(&sum, &maxima, visit);
    }

    /// The maxima that depend on a disturbance, and the sum of all the rest.
    pub fn open_maxima(&self, expression: &Expression) -> (Profile, Vec<Vec<Profile>>) {
        let (mut sum, mut open) = (self.profile(&expression.linear), Vec::new());
        for pieces in &expression.maxima {
            let pieces: Vec<Profile> = pieces.iter().map(|piece| self.profile(piece)).collect();
            if pieces.iter().all(|piece| piece[1..].iter().all(|&value| value == 0.0)) {
                sum[0] += pieces.iter().map(|piece| piece[0]).fold(f64::NEG_INFINITY, f64::max);
            } else {
                open.push(pieces);
            }
        }
        (sum, open)
    }

    /// The supremum of a convex expression over the support, and a trajectory at or next to it.
    pub fn largest(&self, expression: &Expression) -> (f64, Vec<f64>) {
        let mut largest = (f64::NEG_INFINITY, Vec::new());
        self.each_piece(expression, &mut |piece| {
            let best = |slot: &Slot| slot.places.clone().max_by(|&a, &b| piece[a].total_cmp(&piece[b]));
            let value = piece[0] + self.slots.iter().filter_map(best).map(|place| piece[place]).sum::<f64>();
            if value > largest.0 || value.is_nan() {
                let path =
                    self.slots.iter().map(|slot| best(slot).map_or(slot.knots[0], |place| slot.value(place)));
                largest = (value, path.collect());
            }
        });
        largest
    }

    /// The size of an expression's terms, against which rounding is judged.
    pub fn magnitude(&self, expression: &Expression) -> f64 {
        expression.parts().flat_map(|part| part.summands(|variable| self.size(variable))).map(f64::abs).sum()
    }
}
