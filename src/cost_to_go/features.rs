//! The few linear combinations of the state on which the cost-to-go depends other than linearly.
//!
//! With a fixed cost for each order, the state is the stock, the order and whether one is placed, but the
//! future only sees the stock plus the order. This is the observable subspace of linear systems theory.

use super::form::{add_cancelling, dot, largest_term, scaled};

/// A basis in reduced row echelon form. So a state with the features at their `pivots`, and 0 elsewhere,
/// has just those features.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Features {
    pub rows: Vec<Vec<f64>>,
    pub pivots: Vec<usize>,
    /// The independent forms that were added, such as the partial sums of the orders in transit.
    pub forms: Vec<Vec<f64>>,
}

impl Features {
    pub fn count(&self) -> usize {
        self.rows.len()
    }

    /// The part of a form of the state that the features cannot express.
    pub fn remainder(&self, form: &[f64]) -> Vec<f64> {
        let mut rest = form.to_vec();
        for (row, &pivot) in self.rows.iter().zip(&self.pivots) {
            add_cancelling(&mut rest, -form[pivot], row);
        }
        rest
    }

    pub fn add(&mut self, form: &[f64]) {
        let rest = self.remainder(form);
        let Some(pivot) = rest.iter().position(|&factor| factor != 0.0) else { return };
        let new = scaled(&rest, rest[pivot].recip());
        for row in &mut self.rows {
            let factor = row[pivot];
            add_cancelling(row, -factor, &new);
        }
        self.rows.push(new);
        self.pivots.push(pivot);
        self.forms.push(form.to_vec());
    }

    pub fn of(&self, state: &[f64]) -> Vec<f64> {
        self.rows.iter().map(|row| dot(row, state)).collect()
    }

    /// The coefficients of the features in a form, and likewise the features' own slopes or sizes.
    pub fn at_pivots<T: Copy>(&self, form: &[T]) -> Vec<T> {
        self.pivots.iter().map(|&pivot| form[pivot]).collect()
    }

    /// Each feature, and each form that has several, in the features' terms and divided by its largest term.
    pub fn with_sums(&self, sizes: &[f64]) -> Vec<Vec<f64>> {
        let sums = self.forms.iter().map(|form| self.at_pivots(form));
        let sums = sums.filter(|form| form.iter().filter(|&&factor| factor != 0.0).count() > 1);
        let all = self.rows.iter().map(|row| self.at_pivots(row)).chain(sums);
        all.map(|form| scaled(&form, largest_term(std::slice::from_ref(&form), sizes).recip())).collect()
    }

    /// A state of this `size` with these features.
    pub fn state(&self, features: &[f64], size: usize) -> Vec<f64> {
        let mut state = vec![0.0; size];
        self.pivots.iter().zip(features).for_each(|(&pivot, &value)| state[pivot] = value);
        state
    }
}
