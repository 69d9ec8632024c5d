//! Expressions that need not be linear, computed on one simulation: those of rules and measures.

use std::fmt;

use crate::system::{History, Role, System, Variable};
use crate::tolerance;

/// Why a formula has no value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Undefined {
    DivisionByZero,
    NotFinite,
}

impl fmt::Display for Undefined {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::DivisionByZero => "has a division by zero",
            Self::NotFinite => "is too large, or not a number",
        })
    }
}

pub(crate) type Evaluated = Result<f64, Undefined>;

/// Whether a comparison holds when its left side is below, equal to or above its right.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Comparator {
    pub below: bool,
    pub equal: bool,
    pub above: bool,
}

impl Comparator {
    /// Sides count as equal as far as a constraint counts as met. Otherwise a solver's order of
    /// 10⁻¹³ would be an order placed, and a stock of −10⁻¹³ a stock-out.
    fn holds(self, left: f64, right: f64) -> bool {
        let distance = (left - right).abs();
        if left == right || distance < tolerance::feasibility(left.abs().min(right.abs())) {
            self.equal
        } else if left < right {
            self.below
        } else {
            self.above
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reduction {
    Sum,
    Max,
    Min,
}

impl Reduction {
    pub fn start(self) -> f64 {
        match self {
            Self::Sum => 0.0,
            Self::Max => f64::NEG_INFINITY,
            Self::Min => f64::INFINITY,
        }
    }

    fn join(self, so_far: f64, value: f64) -> f64 {
        match self {
            Self::Sum => so_far + value,
            Self::Max => so_far.max(value),
            Self::Min => so_far.min(value),
        }
    }
}

/// A formula's sum, maximum or minimum over stages.
#[derive(Debug, Clone)]
pub(crate) struct Aggregate {
    pub reduction: Reduction,
    pub term: Formula,
}

/// A formula's sum over the items of a catalogue. Whoever runs those puts it in place of an aggregate's value.
#[derive(Debug, Clone)]
pub(crate) struct ItemTotal {
    pub place: usize,
    pub term: Formula,
    /// The item column whose value they have in common.
    pub group: Option<String>,
}

impl Aggregate {
    /// Its value once `stage` has joined those before it.
    pub fn including(&self, so_far: Evaluated, input: &FormulaInput, stage: usize) -> Evaluated {
        a_number(self.reduction.join(so_far?, self.term.evaluate(input, stage)?))
    }
}

#[derive(Debug, Clone)]
pub(crate) enum Formula {
    Number(f64),
    ByStage(Vec<f64>),
    /// Counted from 1.
    StageNumber,
    StageCost,
    Variable(Role, usize),
    /// A state's level at the end of the stage.
    Next(usize),
    /// `early` has its values in the first stages, which look back to before the start.
    Previous {
        role: Role,
        index: usize,
        lag: usize,
        early: Vec<f64>,
    },
    /// By its place among the owner's aggregates.
    Aggregate(usize),
    /// Each term with its sign.
    Sum(Vec<(f64, Self)>),
    /// Each factor with whether it divides.
    Product(Vec<(bool, Self)>),
    Extreme(Reduction, Vec<Self>),
    Function(fn(f64) -> f64, Box<Self>),
    /// The two sides, and then the values if the comparison holds and if not.
    If(Comparator, Box<[Self; 4]>),
}

/// What a formula reads.
pub(crate) struct FormulaInput<'a> {
    pub system: &'a System,
    pub history: &'a History,
    pub aggregates: &'a [Evaluated],
    /// By stage, once the simulation is over.
    pub costs: &'a [f64],
}

fn a_number(value: f64) -> Evaluated {
    if value.is_nan() { Err(Undefined::NotFinite) } else { Ok(value) }
}

impl Formula {
    /// A value that the plant and the statistics can work with.
    pub fn finite(&self, input: &FormulaInput, stage: usize) -> Evaluated {
        const LARGEST: f64 = 1e100;
        let value = self.evaluate(input, stage)?;
        if value.abs() < LARGEST { Ok(value + 0.0) } else { Err(Undefined::NotFinite) }
    }

    /// Most nodes are leaves, which this spares a call.
    #[inline]
    fn evaluate(&self, input: &FormulaInput, stage: usize) -> Evaluated {
        match *self {
            Self::Number(value) => Ok(value),
            Self::Variable(role, index) => Ok(input.history.value(Variable { stage, role, index })),
            _ => self.evaluate_any(input, stage),
        }
    }

    fn evaluate_any(&self, input: &FormulaInput, stage: usize) -> Evaluated {
        let history = input.history;
        match self {
            Self::Number(value) => Ok(*value),
            Self::ByStage(values) => Ok(values[stage]),
            Self::StageNumber => Ok((stage + 1) as f64),
            Self::StageCost => Ok(input.costs[stage]),
            &Self::Variable(role, index) => Ok(history.value(Variable { stage, role, index })),
            &Self::Next(index) => Ok(match history.states(stage + 1)[index] {
                open if open.is_nan() => {
                    input.system.states[index].next[stage].evaluate(|each| history.value(each))
                }
                level => level,
            }),
            &Self::Previous { role, index, lag, ref early } => Ok(match stage.checked_sub(lag) {
                Some(stage) => history.value(Variable { stage, role, index }),
                None => early[stage],
            }),
            Self::Aggregate(place) => input.aggregates[*place],
            Self::Sum(terms) => {
                let mut sum = 0.0;
                for (sign, term) in terms {
                    sum += sign * term.evaluate(input, stage)?;
                }
                a_number(sum)
            }
            Self::Product(factors) => {
                let mut product = 1.0;
                for (divides, factor) in factors {
                    match (divides, factor.evaluate(input, stage)?) {
                        (true, 0.0) => return Err(Undefined::DivisionByZero),
                        (true, value) => product /= value,
                        (false, value) => product *= value,
                    }
                }
                a_number(product)
            }
            Self::Extreme(reduction, arguments) => {
                let mut extreme = reduction.start();
                for argument in arguments {
                    extreme = reduction.join(extreme, argument.evaluate(input, stage)?);
                }
                Ok(extreme)
            }
            Self::Function(function, argument) => argument.evaluate(input, stage).map(function),
            Self::If(comparator, parts) => {
                let [left, right, then, otherwise] = &**parts;
                let holds = comparator.holds(left.evaluate(input, stage)?, right.evaluate(input, stage)?);
                if holds { then } else { otherwise }.evaluate(input, stage)
            }
        }
    }
}

// A quotient such as 0.3 / 0.1 is a hair off the whole number that was meant.
pub(crate) fn floor(value: f64) -> f64 {
    (value + tolerance::NEAR_INTEGER).floor()
}

pub(crate) fn ceil(value: f64) -> f64 {
    (value - tolerance::NEAR_INTEGER).ceil()
}
