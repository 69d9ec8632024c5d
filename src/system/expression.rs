//! Piecewise linear expressions of a system's variables.

use std::collections::BTreeMap;
use std::ops::{Add, Mul, Neg, Sub};

use crate::error::{Result, refuse};
use crate::{limits, tolerance};

/// What a variable stands for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Role {
    /// A level at the start of the stage. The last levels belong to stage `horizon`.
    State,
    Control,
    Disturbance,
    /// A number that the stages before a system have fixed, such as a sum so far in a window.
    Carried,
}

/// One state, control or disturbance at one stage, counted from 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Variable {
    pub stage: usize,
    pub role: Role,
    pub index: usize,
}

impl Variable {
    /// A control or a disturbance from before stage 1, which a `stage` looks back at over `lag` stages. With
    /// it in place of a number, the first stages have the form of all others.
    pub fn before_start(role: Role, index: usize, stage: usize, lag: usize) -> Self {
        let index =
            2 * (index * (limits::WINDOWED_HORIZON + 1) + lag) + usize::from(role == Role::Disturbance);
        Self { stage, role: Role::Carried, index }
    }

    /// The role, index and lag of such a variable.
    pub fn lagged(self) -> (Role, usize, usize) {
        let (role, rest) = ([Role::Control, Role::Disturbance][self.index % 2], self.index / 2);
        (role, rest / (limits::WINDOWED_HORIZON + 1), rest % (limits::WINDOWED_HORIZON + 1))
    }

    /// The stage at whose end it is known.
    pub fn settled_at(self) -> usize {
        self.stage.saturating_sub(usize::from(self.role == Role::State))
    }
}

/// A disturbance times a state or a control.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Product {
    pub disturbance: Variable,
    pub variable: Variable,
}

impl Product {
    pub fn factors(self) -> [Variable; 2] {
        [self.disturbance, self.variable]
    }

    pub fn map(self, mut map: impl FnMut(Variable) -> Variable) -> Self {
        Self { disturbance: map(self.disturbance), variable: map(self.variable) }
    }
}

/// A constant plus multiples of variables and of products. It is linear in the states and controls
/// once the disturbances are [given](Self::given). No stored coefficient is zero.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Linear {
    pub constant: f64,
    pub terms: BTreeMap<Variable, f64>,
    pub products: BTreeMap<Product, f64>,
}

fn accumulate<K: Ord + Copy>(sums: &mut BTreeMap<K, f64>, key: K, coefficient: f64) {
    let sum = sums.entry(key).or_insert(0.0);
    *sum += coefficient;
    // What is left of 0.1 + 0.2 - 0.3 is rounding, not a term.
    if sum.is_finite() && sum.abs() <= tolerance::CANCELLATION * coefficient.abs() {
        sums.remove(&key);
    }
}

impl Linear {
    pub fn add_term(&mut self, variable: Variable, coefficient: f64) {
        accumulate(&mut self.terms, variable, coefficient);
    }

    pub fn add_product(&mut self, product: Product, coefficient: f64) {
        accumulate(&mut self.products, product, coefficient);
    }

    /// Those of its terms, and both factors of each product.
    pub fn variables(&self) -> impl Iterator<Item = Variable> {
        self.terms.keys().copied().chain(self.products.keys().flat_map(|product| product.factors()))
    }

    /// The same with each variable replaced, and no two by the same.
    pub fn renamed(&self, mut rename: impl FnMut(Variable) -> Variable) -> Self {
        Self {
            constant: self.constant,
            terms: self.terms.iter().map(|(&variable, &factor)| (rename(variable), factor)).collect(),
            products: self.products.iter().map(|(each, &factor)| (each.map(&mut rename), factor)).collect(),
        }
    }

    /// The value of each term and product.
    pub fn summands(&self, value: impl Fn(Variable) -> f64 + Copy) -> impl Iterator<Item = f64> {
        let terms = self.terms.iter().map(move |(&variable, factor)| factor * value(variable));
        let products = self.products.iter();
        terms.chain(
            products.map(move |(each, factor)| factor * value(each.disturbance) * value(each.variable)),
        )
    }

    pub fn add_scaled(&mut self, factor: f64, other: &Self) {
        self.constant += factor * other.constant;
        for (&variable, coefficient) in &other.terms {
            self.add_term(variable, factor * coefficient);
        }
        for (&product, coefficient) in &other.products {
            self.add_product(product, factor * coefficient);
        }
    }

    pub fn scaled(&self, factor: f64) -> Self {
        let mut result = Self::default();
        result.add_scaled(factor, self);
        result
    }

    pub fn evaluate(&self, value: impl Fn(Variable) -> f64) -> f64 {
        self.summands(&value).fold(self.constant, |sum, summand| sum + summand)
    }
}

/// A sum of a linear part and of maxima of linear pieces, each added or taken away.
///
/// Build one from the handles that [`SystemBuilder`](super::SystemBuilder) gives out, numbers,
/// `+`, `-`, `*`, [`times`](Self::times), [`max`](Self::max) and [`abs`](Self::abs).
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Expression {
    pub(crate) linear: Linear,
    pub(crate) maxima: Vec<Vec<Linear>>,
    /// Maxima that are taken away. A finished system has none.
    pub(crate) concave: Vec<Vec<Linear>>,
}

impl Expression {
    /// The largest of convex expressions.
    ///
    /// # Errors
    /// If there is no argument, one is not convex, or they multiply out to too many pieces.
    pub fn max(arguments: impl IntoIterator<Item = Self>) -> Result<Self> {
        let mut pieces: Vec<Linear> = Vec::new();
        for argument in arguments {
            if !argument.is_convex() {
                refuse!("the result is not convex: a concave term stands inside it");
            }
            if pieces.len().saturating_add(argument.piece_count()) > limits::PIECES {
                refuse!("it has more than the limit of {} pieces", limits::PIECES);
            }
            for piece in argument.pieces() {
                let is_parallel =
                    |other: &Linear| other.terms == piece.terms && other.products == piece.products;
                match pieces.iter_mut().find(|other| is_parallel(other)) {
                    Some(parallel) if parallel.constant.is_nan() => {}
                    Some(parallel) if piece.constant <= parallel.constant => {}
                    Some(parallel) => *parallel = piece,
                    None => pieces.push(piece),
                }
            }
        }
        match pieces.len() {
            0 => refuse!("a maximum needs at least one argument"),
            1 => Ok(pieces.remove(0).into()),
            _ => Ok(Self { maxima: vec![pieces], ..Self::default() }),
        }
    }

    /// The absolute value of a linear expression.
    ///
    /// # Errors
    /// If the expression is not linear, since the result is then not convex.
    pub fn abs(self) -> Result<Self> {
        Self::max([self.clone(), -self])
    }

    pub(crate) fn variable(role: Role, stage: usize, index: usize) -> Self {
        let mut linear = Linear::default();
        linear.add_term(Variable { stage, role, index }, 1.0);
        linear.into()
    }

    pub(crate) fn is_convex(&self) -> bool {
        self.concave.is_empty()
    }

    pub(crate) fn is_linear(&self) -> bool {
        self.maxima.is_empty() && self.concave.is_empty()
    }

    pub(crate) fn as_number(&self) -> Option<f64> {
        (self.is_linear() && self.linear.variables().next().is_none()).then_some(self.linear.constant)
    }

    /// The linear part and every piece of every maximum.
    pub(crate) fn parts(&self) -> impl Iterator<Item = &Linear> {
        std::iter::once(&self.linear).chain(self.maxima.iter().chain(&self.concave).flatten())
    }

    pub(crate) fn variables(&self) -> impl Iterator<Item = Variable> {
        self.parts().flat_map(Linear::variables)
    }

    pub(crate) fn size(&self) -> usize {
        self.parts().map(|part| 1 + part.terms.len() + part.products.len()).sum()
    }

    pub(crate) fn is_finite(&self) -> bool {
        self.parts().all(|part| part.constant.is_finite() && part.summands(|_| 1.0).all(f64::is_finite))
    }

    /// How many pieces a convex expression has when it is written as one maximum.
    pub(crate) fn piece_count(&self) -> usize {
        (self.maxima.iter()).fold(1, |count, pieces| count.saturating_mul(pieces.len()))
    }

    pub(crate) fn pieces(&self) -> Vec<Linear> {
        let mut sums = vec![self.linear.clone()];
        for maximum in &self.maxima {
            let extend = |sum: &Linear, piece| {
                let mut sum = sum.clone();
                sum.add_scaled(1.0, piece);
                sum
            };
            sums =
                (sums.iter()).flat_map(|sum| maximum.iter().map(move |piece| extend(sum, piece))).collect();
        }
        sums
    }

    pub(crate) fn add_scaled(&mut self, factor: f64, other: &Self) {
        self.linear.add_scaled(factor, &other.linear);
        if factor == 0.0 {
            return;
        }
        let scale = |pieces: &Vec<Linear>| -> Vec<Linear> {
            (pieces.iter().map(|piece| piece.scaled(factor.abs()))).collect()
        };
        let (convex, concave) =
            if factor > 0.0 { (&other.maxima, &other.concave) } else { (&other.concave, &other.maxima) };
        self.maxima.extend(convex.iter().map(scale));
        self.concave.extend(concave.iter().map(scale));
    }

    /// The same with each linear part replaced.
    pub(crate) fn map_parts(&self, mut map: impl FnMut(&Linear) -> Linear) -> Self {
        let linear = map(&self.linear);
        let maxima = self.maxima.iter().map(|pieces| pieces.iter().map(&mut map).collect()).collect();
        Self { linear, maxima, concave: Vec::new() }
    }

    pub(crate) fn evaluate(&self, value: impl Fn(Variable) -> f64 + Copy) -> f64 {
        let total = |maxima: &[Vec<Linear>]| -> f64 {
            let largest = |pieces: &Vec<Linear>| {
                (pieces.iter().map(|piece| piece.evaluate(value))).fold(f64::NEG_INFINITY, f64::max)
            };
            maxima.iter().map(largest).sum()
        };
        self.linear.evaluate(value) + total(&self.maxima) - total(&self.concave)
    }
}

impl From<Linear> for Expression {
    fn from(linear: Linear) -> Self {
        Self { linear, ..Self::default() }
    }
}

impl From<f64> for Expression {
    fn from(constant: f64) -> Self {
        Linear { constant, ..Linear::default() }.into()
    }
}

impl<T: Into<Expression>> Add<T> for Expression {
    type Output = Self;
    fn add(mut self, other: T) -> Self {
        self.add_scaled(1.0, &other.into());
        self
    }
}

impl<T: Into<Expression>> Sub<T> for Expression {
    type Output = Self;
    fn sub(mut self, other: T) -> Self {
        self.add_scaled(-1.0, &other.into());
        self
    }
}

impl Mul<f64> for Expression {
    type Output = Self;
    fn mul(self, factor: f64) -> Self {
        let mut result = Self::default();
        result.add_scaled(factor, &self);
        result
    }
}

impl Mul<Expression> for f64 {
    type Output = Expression;
    fn mul(self, expression: Expression) -> Expression {
        expression * self
    }
}

impl Neg for Expression {
    type Output = Self;
    fn neg(self) -> Self {
        self * -1.0
    }
}

impl std::iter::Sum for Expression {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::default(), |sum, term| sum + term)
    }
}
