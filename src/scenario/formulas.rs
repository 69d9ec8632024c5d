//! From a parsed expression to the formula of a rule or a measure.

use super::evaluate::{Meaning, Position, Scope};
use super::syntax::{COMPARISONS, Parsed, Syntax, Tree};
use crate::simulate::formula::{self, Aggregate, Comparator, Formula, ItemTotal, Reduction};
use crate::system::Role;
use crate::text::{excerpt, suggestion};

const FUNCTIONS: [&str; 10] =
    ["next", "previous", "sum", "max", "min", "abs", "floor", "ceil", "round", "if"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FormulaUse {
    Rule,
    Measure,
    CostPart,
}

/// Where in a simulation a part of a formula is computed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum EvaluatedAt {
    /// In a stage that is under way.
    Now,
    /// In each stage that is over, inside an aggregate.
    EachStage,
    /// After the last stage.
    End,
}

/// Something that a rule reads of the stage under way. A state stands for its level at the end.
pub struct CurrentRead<'t, 'a> {
    pub tree: &'t Tree<'a>,
    pub role: Role,
    pub index: usize,
}

pub struct Compiler<'s, 't, 'a> {
    scope: &'s Scope,
    purpose: FormulaUse,
    pub aggregates: Vec<Aggregate>,
    pub totals: Vec<ItemTotal>,
    pub reads: Vec<CurrentRead<'t, 'a>>,
}

impl<'s, 't, 'a> Compiler<'s, 't, 'a> {
    pub fn new(scope: &'s Scope, purpose: FormulaUse) -> Self {
        Self { scope, purpose, aggregates: Vec::new(), totals: Vec::new(), reads: Vec::new() }
    }

    pub fn compile(&mut self, tree: &'t Tree<'a>, at: EvaluatedAt) -> Parsed<Formula> {
        // Each node is computed at every stage.
        self.scope.spend(self.scope.horizon).map_err(|message| tree.fault(message))?;
        match &tree.kind {
            Syntax::Number(value) if value.is_nan() => Err(tree.fault("this is not a number (NaN)")),
            Syntax::Number(value) => Ok(Formula::Number(*value)),
            Syntax::Name(name) => self.name(tree, name, at),
            Syntax::Call(name, arguments) => self.call(tree, name, arguments, at),
            Syntax::Sum(terms) => {
                let signed = terms.iter().map(|term| {
                    Ok((if term.operator == '-' { -1.0 } else { 1.0 }, self.compile(&term.tree, at)?))
                });
                signed.collect::<Parsed<_>>().map(Formula::Sum)
            }
            Syntax::Product(factors) => {
                let factors = factors
                    .iter()
                    .map(|factor| Ok((factor.operator == '/', self.compile(&factor.tree, at)?)));
                factors.collect::<Parsed<_>>().map(Formula::Product)
            }
        }
    }

    pub fn aggregate(&mut self, reduction: Reduction, term: Formula) -> Formula {
        self.aggregates.push(Aggregate { reduction, term });
        Formula::Aggregate(self.aggregates.len() - 1)
    }

    /// Refuses what differs by stage where there is no stage.
    fn needs_stage(tree: &Tree, at: EvaluatedAt) -> Parsed<()> {
        match at {
            EvaluatedAt::End => Err(tree.fault(
                "this differs by stage, and a measure is one number; put it inside `sum(…)`, or inside \
                 `max(…)` or `min(…)` with one argument",
            )),
            _ => Ok(()),
        }
    }

    fn read(&mut self, tree: &'t Tree<'a>, role: Role, index: usize, at: EvaluatedAt) -> Parsed<()> {
        self.reads.extend((at == EvaluatedAt::Now).then_some(CurrentRead { tree, role, index }));
        Self::needs_stage(tree, at)
    }

    fn name(&mut self, tree: &'t Tree<'a>, name: &str, at: EvaluatedAt) -> Parsed<Formula> {
        let scope = self.scope;
        let value = |stage| scope.evaluate(tree, Position::Value, stage).map(|value| value.linear.constant);
        match (scope.names.get(name), name) {
            (Some(&Meaning::Variable(Role::State, index)), _) => Ok(Formula::Variable(Role::State, index)),
            (Some(&Meaning::Variable(role, index)), _) => {
                self.read(tree, role, index, at).map(|()| Formula::Variable(role, index))
            }
            (None, "stage") => Self::needs_stage(tree, at).map(|()| match scope.first_stage {
                0 => Formula::StageNumber,
                first => {
                    Formula::Sum(vec![(1.0, Formula::StageNumber), (1.0, Formula::Number(first as f64))])
                }
            }),
            (_, "horizon") if self.purpose == FormulaUse::Measure => {
                Ok(Formula::Number(scope.horizon as f64))
            }
            (None, "cost") if self.purpose == FormulaUse::Measure => Ok(match at {
                EvaluatedAt::End => self.aggregate(Reduction::Sum, Formula::StageCost),
                _ => Formula::StageCost,
            }),
            _ if at == EvaluatedAt::End && self.purpose == FormulaUse::CostPart => {
                value(scope.horizon - 1).map(Formula::Number)
            }
            (Some(_), _) if scope.varies(tree) => {
                Self::needs_stage(tree, at)?;
                (0..scope.horizon).map(value).collect::<Parsed<_>>().map(Formula::ByStage)
            }
            _ => value(0).map(Formula::Number),
        }
    }

    fn call(
        &mut self,
        tree: &'t Tree<'a>,
        name: &str,
        arguments: &'t [Tree<'a>],
        at: EvaluatedAt,
    ) -> Parsed<Formula> {
        let extreme = if name == "max" { Reduction::Max } else { Reduction::Min };
        match (name, arguments) {
            ("next", [_]) => self.next(tree, at),
            ("previous", _) => self.previous(tree, arguments, at),
            ("total", [term, group @ ..]) if self.scope.has_items && at == EvaluatedAt::Now => {
                let group = group.iter().find_map(|tree| {
                    if let Syntax::Name(name) = tree.kind { Some(name.into()) } else { None }
                });
                let term = self.compile(term, at)?;
                self.totals.push(ItemTotal { place: self.aggregates.len(), term, group });
                Ok(self.aggregate(Reduction::Sum, Formula::Number(0.0)))
            }
            ("sum", [term]) => {
                self.compile(term, EvaluatedAt::EachStage).map(|term| self.aggregate(Reduction::Sum, term))
            }
            ("max" | "min", [term]) if self.purpose == FormulaUse::Measure => {
                self.compile(term, EvaluatedAt::EachStage).map(|term| self.aggregate(extreme, term))
            }
            ("max" | "min", [_]) if self.purpose == FormulaUse::Rule => {
                Err(tree.fault(format!("in a rule, `{name}` takes at least two arguments")))
            }
            ("max" | "min", _) => {
                let arguments = arguments.iter().map(|argument| self.compile(argument, at));
                Ok(Formula::Extreme(extreme, arguments.collect::<Parsed<_>>()?))
            }
            ("abs" | "floor" | "ceil" | "round", [argument]) => {
                let function: fn(f64) -> f64 = match name {
                    "abs" => f64::abs,
                    "floor" => formula::floor,
                    "ceil" => formula::ceil,
                    _ => f64::round,
                };
                Ok(Formula::Function(function, Box::new(self.compile(argument, at)?)))
            }
            ("if", [Tree { kind: Syntax::Call(sign, sides), .. }, then, otherwise])
                if COMPARISONS.contains(sign) =>
            {
                let comparator = Comparator {
                    below: matches!(*sign, "<" | "<=" | "≤" | "!="),
                    equal: matches!(*sign, "<=" | "≤" | "==" | ">=" | "≥"),
                    above: matches!(*sign, ">" | ">=" | "≥" | "!="),
                };
                let mut part = |tree| self.compile(tree, at);
                Ok(Formula::If(
                    comparator,
                    Box::new([part(&sides[0])?, part(&sides[1])?, part(then)?, part(otherwise)?]),
                ))
            }
            ("if", _) => Err(tree.fault("`if` takes a comparison and two values, as in `if(a < b, x, y)`")),
            _ if FUNCTIONS.contains(&name) => Err(tree.fault(format!("`{name}` takes one argument"))),
            _ => Err(tree.fault(format!(
                "unknown function `{}`{}",
                excerpt(name),
                suggestion(name, FUNCTIONS)
            ))),
        }
    }

    fn next(&mut self, tree: &'t Tree<'a>, at: EvaluatedAt) -> Parsed<Formula> {
        let level = self.scope.evaluate(tree, Position::Constraint, 0)?;
        let index = level.variables().next().map_or(0, |level| level.index);
        if at == EvaluatedAt::End && self.purpose == FormulaUse::CostPart {
            return Ok(Formula::Variable(Role::State, index));
        }
        self.read(tree, Role::State, index, at).map(|()| Formula::Next(index))
    }

    fn previous(&mut self, tree: &'t Tree<'a>, arguments: &[Tree<'a>], at: EvaluatedAt) -> Parsed<Formula> {
        let lagged = self.scope.lagged(tree, arguments)?;
        let (role, index, lag) = (lagged.role, lagged.index, lagged.lag);
        if lag == 0 {
            self.read(tree, role, index, at)?;
        }
        let early = (0..lag.min(self.scope.horizon + 1)).map(|stage| self.scope.early_value(&lagged, stage));
        Ok(Formula::Previous { role, index, lag, early: early.collect() })
    }
}
