//! From a parsed expression to a system's expression at one stage.

use std::cell::{Cell, RefCell};
use std::collections::{HashMap, HashSet};

use indexmap::IndexMap;

use super::syntax::{Operand, Parsed, Syntax, Tree};
use crate::data::Phases;
use crate::limits;
use crate::system::{Expression, Role};
use crate::text::{excerpt, suggestion};

#[derive(Debug, Clone)]
pub enum Meaning {
    /// A parameter's values, which repeat over the stages.
    Numbers(Vec<f64>),
    Variable(Role, usize),
}

/// A control's or a disturbance's values before stage 1.
#[derive(Debug, Clone)]
pub enum BeforeStart {
    Always(f64),
    /// The latest last.
    Listed(Vec<f64>),
}

/// Where an expression stands, which decides what it may use.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Position {
    Value,
    Dynamics,
    StageCost,
    FinalCost,
    Constraint,
    Summand,
}

/// The names that expressions can use.
#[derive(Debug)]
pub struct Scope {
    /// The stages that are laid out, and how many of a real run come before them.
    pub horizon: usize,
    pub first_stage: usize,
    /// Whether the scenario's horizon is.
    pub is_infinite: bool,
    /// Whether it is that of one item of many, so that a rule can use `total`.
    pub has_items: bool,
    pub names: IndexMap<String, Meaning>,
    pub before_start: HashMap<String, BeforeStart>,
    /// What a real run has recorded before stage 1, the latest last. It goes before `before_start`.
    pub recorded: HashMap<String, Vec<Option<f64>>>,
    /// Whether `previous` gives a variable for what lies before stage 1, and not its value.
    pub keeps_past_open: bool,
    /// How far `previous` has looked back at each variable.
    pub lags: RefCell<IndexMap<String, usize>>,
    /// A list that repeats follows these.
    pub phases: Phases,
    /// Terms handled so far, which is limited so that no file takes unbounded time or memory.
    work: Cell<usize>,
    /// The stages over which `sum` adds, where a constraint picks them.
    pub summed_stages: RefCell<Option<Vec<usize>>>,
    /// Whether `--set` or a sweep chose the horizon, so that lists were written for another one.
    pub horizon_is_replaced: bool,
    /// `data.period`, if it is a plain number.
    pub period: Option<usize>,
    /// The names that any expression has used so far.
    pub used_names: RefCell<HashSet<String>>,
    pub warnings: RefCell<Vec<String>>,
    /// Before the data are read: the inputs, and the parameters that use them.
    pub unread: HashSet<String>,
}

impl Scope {
    pub fn new(horizon: usize, is_infinite: bool) -> Self {
        let constant = |name: &str, value: f64| (name.to_string(), Meaning::Numbers(vec![value]));
        Self {
            horizon,
            first_stage: 0,
            has_items: false,
            is_infinite,
            names: [
                constant("horizon", if is_infinite { f64::INFINITY } else { horizon as f64 }),
                constant("inf", f64::INFINITY),
            ]
            .into(),
            before_start: HashMap::new(),
            recorded: HashMap::new(),
            keeps_past_open: false,
            lags: RefCell::default(),
            phases: Phases::default(),
            work: Cell::new(0),
            summed_stages: RefCell::default(),
            horizon_is_replaced: false,
            period: None,
            used_names: RefCell::default(),
            warnings: RefCell::default(),
            unread: HashSet::new(),
        }
    }

    pub fn warn(&self, key: &str, message: impl std::fmt::Display) {
        self.warnings.borrow_mut().push(format!("`{key}` {message}"));
    }

    /// Counts `terms` against the limit, and returns what to say if that is passed.
    pub fn spend(&self, terms: usize) -> Result<(), String> {
        self.work.set(self.work.get().saturating_add(terms));
        if self.work.get() > limits::SYSTEM_TERMS {
            return Err(format!(
                "over all stages, the scenario passes the limit of {} terms",
                limits::SYSTEM_TERMS
            ));
        }
        Ok(())
    }

    /// Whether an expression can differ from stage to stage.
    pub fn varies(&self, tree: &Tree) -> bool {
        match &tree.kind {
            Syntax::Number(_) | Syntax::Call("sum", _) => false,
            Syntax::Name(name) => {
                !matches!(self.names.get(*name), Some(Meaning::Numbers(values)) if values.len() == 1)
            }
            Syntax::Call(_, arguments) => arguments.iter().any(|tree| self.varies(tree)),
            Syntax::Sum(parts) | Syntax::Product(parts) => parts.iter().any(|part| self.varies(&part.tree)),
        }
    }

    pub fn evaluate(&self, tree: &Tree, position: Position, stage: usize) -> Parsed<Expression> {
        let value = match &tree.kind {
            Syntax::Number(value) => (*value).into(),
            Syntax::Name(name) => self.look_up(tree, name, position, stage)?,
            Syntax::Call(name, arguments) => self.call(tree, name, arguments, position, stage)?,
            Syntax::Sum(terms) => {
                let mut sum = Expression::default();
                for Operand { operator: sign, tree: term } in terms {
                    sum.add_scaled(
                        if *sign == '-' { -1.0 } else { 1.0 },
                        &self.evaluate(term, position, stage)?,
                    );
                }
                sum
            }
            Syntax::Product(factors) => self.multiply(tree, factors, position, stage)?,
        };
        self.spend(value.size()).map_err(|message| tree.fault(message))?;
        if value.parts().any(|part| part.constant.is_nan()) {
            return Err(tree.fault("this is not a number (NaN)"));
        }
        if position != Position::Value && !value.is_finite() {
            return Err(tree.fault("this is not finite"));
        }
        Ok(value)
    }

    fn look_up(&self, tree: &Tree, name: &str, position: Position, stage: usize) -> Parsed<Expression> {
        if !self.used_names.borrow().contains(name) {
            self.used_names.borrow_mut().insert(name.into());
        }
        if self.unread.contains(name) {
            return Err(tree.fault(format!(
                "`{name}` comes from an input, which can stand in costs, constraints, dynamics and the bounds of \
                 variables, but not here"
            )));
        }
        match (self.names.get(name), position) {
            (None, _) => Err(tree.fault(format!(
                "unknown name `{}`{}",
                excerpt(name),
                suggestion(name, self.names.keys())
            ))),
            (Some(Meaning::Numbers(values)), _) => Ok(values[stage % values.len()].into()),
            (Some(Meaning::Variable(..)), Position::Value) => Err(tree.fault(format!(
                "`{name}` is not a parameter, and a value can only use parameters and `horizon`"
            ))),
            (Some(&Meaning::Variable(Role::State, index)), Position::FinalCost) => {
                Ok(Expression::variable(Role::State, stage + 1, index))
            }
            (Some(Meaning::Variable(..)), Position::FinalCost) => {
                Err(tree.fault(format!("`{name}` is not a state, and this is a cost of the last states")))
            }
            (Some(&Meaning::Variable(role, index)), _) => Ok(Expression::variable(role, stage, index)),
        }
    }

    fn multiply(
        &self,
        tree: &Tree,
        factors: &[Operand],
        position: Position,
        stage: usize,
    ) -> Parsed<Expression> {
        let (mut scale, mut variable) = (1.0, None::<Expression>);
        for Operand { operator, tree: factor } in factors {
            let value = self.evaluate(factor, position, stage)?;
            match (operator, value.as_number()) {
                ('/', Some(0.0)) => {
                    return Err(factor.fault("this is 0, and a division by zero has no value"));
                }
                ('/', Some(number)) => scale /= number,
                ('/', None) => return Err(factor.fault("a division by a variable is not linear")),
                (_, Some(number)) => scale *= number,
                (_, None) => {
                    variable = Some(match variable.take() {
                        Some(other) => {
                            self.spend(other.size().saturating_mul(value.size()))
                                .map_err(|limit| tree.fault(limit))?;
                            other.times(value).map_err(|error| tree.fault(error.to_string()))?
                        }
                        None => value,
                    });
                }
            }
        }
        Ok(variable.map_or(scale.into(), |variable| variable * scale))
    }

    fn call(
        &self,
        tree: &Tree,
        name: &str,
        arguments: &[Tree],
        position: Position,
        stage: usize,
    ) -> Parsed<Expression> {
        match (name, arguments) {
            ("next", [argument]) => self.next(tree, argument, position, stage),
            ("previous", _) => self.previous(tree, arguments, position, stage),
            ("floor" | "ceil" | "round" | "if", _) => {
                Err(tree.fault(format!("`{name}` is not linear, and can only stand in a rule or a measure")))
            }
            ("sum", _) if self.is_infinite => {
                Err(tree.fault("`sum` has no end with `horizon = inf`; `previous` adds up the latest stages"))
            }
            ("sum", [argument]) => {
                let inner = match position {
                    Position::Constraint => Position::Summand,
                    Position::Value => Position::Value,
                    Position::Summand => {
                        return Err(tree.fault("`sum` cannot stand inside another `sum`"));
                    }
                    _ => return Err(tree.fault("`sum` can only stand in a constraint or a value")),
                };
                let stages =
                    self.summed_stages.borrow().clone().unwrap_or_else(|| (0..self.horizon).collect());
                stages.into_iter().map(|stage| self.evaluate(argument, inner, stage)).sum()
            }
            ("abs", [_]) | ("max" | "min", [_, ..]) => {
                let sign = if name == "min" { -1.0 } else { 1.0 };
                let signed = |argument| self.evaluate(argument, position, stage).map(|value| value * sign);
                let mut values = arguments.iter().map(signed).collect::<Parsed<Vec<_>>>()?;
                if name == "abs" {
                    values.push(-values[0].clone());
                }
                let size =
                    |value: &Expression| value.piece_count().min(limits::PIECES).saturating_mul(value.size());
                // Each piece is also compared with the others.
                let pieces = values
                    .iter()
                    .filter(|value| value.as_number().is_none())
                    .map(|value| value.piece_count().min(limits::PIECES))
                    .sum::<usize>();
                let work = values.iter().filter(|value| !value.is_linear()).map(size).sum::<usize>()
                    + pieces.min(limits::PIECES).pow(2) / 16;
                self.spend(work).map_err(|message| tree.fault(message))?;
                let largest = Expression::max(values)
                    .map_err(|error| tree.fault(format!("this `{name}` cannot be used: {error}")))?;
                if position == Position::Dynamics && !largest.is_linear() {
                    let remedy = "add a control for what is lost or spilled, and bound the state";
                    return Err(
                        tree.fault(format!("`{name}` is not linear, as the dynamics must be; {remedy}"))
                    );
                }
                Ok(largest * sign)
            }
            ("next" | "sum" | "abs", _) => Err(tree.fault(format!("`{name}` takes one argument"))),
            _ => {
                let nearest = suggestion(name, ["next", "previous", "sum", "max", "min", "abs"]);
                Err(tree.fault(format!("unknown function `{}`{nearest}", excerpt(name))))
            }
        }
    }

    fn next(&self, tree: &Tree, argument: &Tree, position: Position, stage: usize) -> Parsed<Expression> {
        let Syntax::Name(name) = argument.kind else {
            return Err(argument.fault("`next` takes the name of a state"));
        };
        self.look_up(argument, name, Position::Constraint, stage)?;
        match (self.names.get(name), position) {
            (_, Position::Value) => Err(tree.fault("a value can only use parameters and `horizon`")),
            (Some(&Meaning::Variable(Role::State, index)), _) => {
                Ok(Expression::variable(Role::State, stage + 1, index))
            }
            _ => Err(argument.fault(format!("`next` takes the name of a state, and `{name}` is not one"))),
        }
    }

    /// The term that makes `sign` times an expression concave, as closely as it can be marked.
    pub fn concave_term<'t, 'a>(
        &self,
        tree: &'t Tree<'a>,
        sign: f64,
        position: Position,
        stage: usize,
    ) -> &'t Tree<'a> {
        let Syntax::Sum(terms) = &tree.kind else {
            return tree;
        };
        let signed = terms
            .iter()
            .map(|Operand { operator, tree: term }| (if *operator == '-' { -sign } else { sign }, term));
        let is_concave = |(sign, term): &(f64, &Tree)| {
            self.evaluate(term, position, stage).is_ok_and(|value| !(value * *sign).is_convex())
        };
        (signed.into_iter().find(is_concave))
            .map_or(tree, |(sign, term)| self.concave_term(term, sign, position, stage))
    }
}
