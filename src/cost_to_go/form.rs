//! Dense linear forms, in the columns of a [`StateSpace`](super::state::StateSpace).

pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    // Four sums side by side let the compiler use vector instructions.
    let length = left.len().min(right.len());
    let ((left, left_rest), (right, right_rest)) =
        (left[..length].as_chunks::<4>(), right[..length].as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (left, right) in left.iter().zip(right) {
        (0..4).for_each(|lane| sums[lane] += left[lane] * right[lane]);
    }
    let rest: f64 = left_rest.iter().zip(right_rest).map(|(left, right)| left * right).sum();
    (sums[0] + sums[2]) + (sums[1] + sums[3]) + rest
}

pub fn add_scaled(sum: &mut [f64], factor: f64, other: &[f64]) {
    sum.iter_mut().zip(other).for_each(|(sum, other)| *sum += factor * other);
}

/// The same, but what is left of terms that cancel is 0.
pub fn add_cancelling(sum: &mut [f64], factor: f64, other: &[f64]) {
    for (sum, other) in sum.iter_mut().zip(other) {
        let term = factor * other;
        let total = *sum + term;
        *sum = if total.abs() <= crate::tolerance::ACCUMULATED_ROUNDING * term.abs() { 0.0 } else { total };
    }
}

pub fn scaled(values: &[f64], factor: f64) -> Vec<f64> {
    values.iter().map(|value| value * factor).collect()
}

pub fn difference(left: &[f64], right: &[f64]) -> Vec<f64> {
    left.iter().zip(right).map(|(left, right)| left - right).collect()
}

pub fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |largest, value| value.abs().max(largest))
}

/// A linear form whose coefficients may depend on the stage's disturbances.
#[derive(Debug, Clone, PartialEq)]
pub struct Form {
    pub plain: Vec<f64>,
    /// A disturbance, and the form that it multiplies.
    pub products: Vec<(usize, Vec<f64>)>,
}

impl Form {
    pub fn zero(columns: usize) -> Self {
        Self { plain: vec![0.0; columns], products: Vec::new() }
    }

    pub fn unit(columns: usize, column: usize) -> Self {
        let mut form = Self::zero(columns);
        form.plain[column] = 1.0;
        form
    }

    pub fn add_scaled(&mut self, factor: f64, other: &Self) {
        add_cancelling(&mut self.plain, factor, &other.plain);
        for (index, form) in &other.products {
            match self.products.iter_mut().find(|(own, _)| own == index) {
                Some((_, own)) => add_cancelling(own, factor, form),
                None => self.products.push((*index, scaled(form, factor))),
            }
        }
    }

    /// The sum of the `forms`, each times its factor.
    pub fn combination(columns: usize, forms: &[Self], factors: &[f64]) -> Self {
        let mut sum = Self::zero(columns);
        let terms = forms.iter().zip(factors).filter(|(_, factor)| **factor != 0.0);
        terms.for_each(|(form, &factor)| sum.add_scaled(factor, form));
        sum
    }

    /// Its coefficients at these disturbances.
    pub fn at(&self, disturbances: &[f64]) -> Vec<f64> {
        let mut form = self.plain.clone();
        self.products
            .iter()
            .for_each(|(index, other)| add_cancelling(&mut form, disturbances[*index], other));
        form
    }

    /// The most that each coefficient can be in size, with disturbances of these `sizes`.
    pub fn magnitudes(&self, sizes: &[f64]) -> Vec<f64> {
        let products =
            |column: usize| self.products.iter().map(move |(index, form)| sizes[*index] * form[column]);
        let magnitude =
            |(column, plain): (usize, &f64)| plain.abs() + products(column).map(f64::abs).sum::<f64>();
        self.plain.iter().enumerate().map(magnitude).collect()
    }

    /// The plain part, and each that a disturbance multiplies.
    pub fn parts(&self) -> impl Iterator<Item = &Vec<f64>> {
        std::iter::once(&self.plain).chain(self.products.iter().map(|(_, form)| form))
    }
}

/// The largest term of any of the forms, with each column at its size.
pub fn largest_term(forms: &[Vec<f64>], sizes: &[f64]) -> f64 {
    let terms = forms.iter().flat_map(|form| form.iter().zip(sizes));
    terms.map(|(factor, size)| (factor * size).abs()).fold(f64::MIN_POSITIVE, f64::max)
}
