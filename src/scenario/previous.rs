//! `previous(NAME, K)`, and what it finds before stage 1.

use std::collections::BTreeMap;

use super::document::Value;
use super::evaluate::{BeforeStart, Meaning, Position, Scope};
use super::item::Item;
use super::syntax::{Parsed, Syntax, Tree};
use crate::error::Result;
use crate::limits;
use crate::system::{Expression, Role, Variable};
use crate::text::{counted, number};

/// A control or a disturbance, `lag` stages ago.
pub struct Lagged<'a> {
    pub name: &'a str,
    pub role: Role,
    pub index: usize,
    pub lag: usize,
}

/// What stands among a scope's used names once `previous` has looked back at a variable.
pub fn mark(name: &str) -> String {
    format!("previous({name})")
}

impl Scope {
    pub fn read_before_start(&mut self, root: &Item) -> Result<()> {
        for variable in [root.entries_of("controls")?, root.entries_of("disturbances")?].concat() {
            let Some(item) = variable.get("before_start") else { continue };
            let value = |item: &Item| match self.single(item, f64::NEG_INFINITY..=f64::INFINITY)? {
                value if value.is_finite() => Ok(value),
                _ => Err(item.error("must be finite")),
            };
            let values = item.one_or_more()?.iter().map(value).collect::<Result<Vec<f64>>>()?;
            let before = match item.value() {
                Value::List(_) => BeforeStart::Listed(values),
                _ => BeforeStart::Always(values[0]),
            };
            self.before_start.insert(variable.key.into(), before);
        }
        Ok(())
    }

    /// Reads the arguments of `previous`.
    pub fn lagged<'a>(&self, tree: &Tree, arguments: &[Tree<'a>]) -> Parsed<Lagged<'a>> {
        let ([variable] | [variable, _]) = arguments else {
            return Err(tree.fault("`previous` takes a name, and optionally how many stages to look back"));
        };
        let Syntax::Name(name) = variable.kind else {
            return Err(variable.fault("`previous` takes the name of a control or a disturbance"));
        };
        self.evaluate(variable, Position::Constraint, 0)?;
        let Some(&Meaning::Variable(role @ (Role::Control | Role::Disturbance), index)) =
            self.names.get(name)
        else {
            return Err(variable
                .fault(format!("`previous` takes a control or a disturbance, and `{name}` is neither")));
        };
        let lag = arguments.get(1).map_or(Ok(1), |lag| self.lag(lag))?;
        let is_first_use = self.used_names.borrow_mut().insert(format!("previous({name}, {lag})"));
        if is_first_use {
            self.used_names.borrow_mut().insert(mark(name));
            let mut lags = self.lags.borrow_mut();
            lags.entry(name.into()).and_modify(|longest| *longest = lag.max(*longest)).or_insert(lag);
            self.check_reach(name, role, lag);
        }
        Ok(Lagged { name, role, index, lag })
    }

    fn lag(&self, tree: &Tree) -> Parsed<usize> {
        let lag = self.evaluate(tree, Position::Value, 0)?.linear.constant;
        if self.varies(tree) {
            return Err(tree.fault("`previous` must look back equally far at every stage"));
        }
        if lag.fract() != 0.0 || !(0.0..=limits::WINDOWED_HORIZON as f64).contains(&lag) {
            return Err(tree.fault(format!(
                "`previous` looks back a whole number of stages from 0 to {}, not {}",
                limits::WINDOWED_HORIZON,
                number(lag)
            )));
        }
        Ok(lag as usize)
    }

    fn check_reach(&self, name: &str, role: Role, lag: usize) {
        if let Some(BeforeStart::Listed(values)) = self.before_start.get(name)
            && values.len() < lag
        {
            let table = if role == Role::Control { "controls" } else { "disturbances" };
            let has = counted(values.len(), "value");
            self.warn(
                &format!("{table}.{name}.before_start"),
                format!(
                    "has {has}, and `previous` looks back {lag} stages, so the earlier ones are taken as 0"
                ),
            );
        }
    }

    /// Its value at a `stage` from which it looks back to before stage 1.
    pub fn early_value(&self, lagged: &Lagged, stage: usize) -> f64 {
        let recorded = self.recorded.get(lagged.name);
        if let Some(value) =
            recorded.and_then(|values| values[values.len().checked_sub(lagged.lag - stage)?])
        {
            return value;
        }
        match self.before_start.get(lagged.name) {
            None => 0.0,
            Some(BeforeStart::Always(value)) => *value,
            Some(BeforeStart::Listed(values)) => {
                values.len().checked_sub(lagged.lag - stage).map_or(0.0, |place| values[place])
            }
        }
    }

    /// All that it has found before stage 1, or could at the first stage, with the latest first.
    pub fn past(&self) -> BTreeMap<(Role, usize), Vec<f64>> {
        let values = |(name, &longest): (&String, &usize)| {
            let &Meaning::Variable(role, index) = self.names.get(name)? else { return None };
            let value = |lag: usize| self.early_value(&Lagged { name, role, index, lag }, 0);
            Some(((role, index), (1..=longest).map(value).collect()))
        };
        self.lags.borrow().iter().filter_map(values).collect()
    }

    pub fn previous(
        &self,
        tree: &Tree,
        arguments: &[Tree],
        position: Position,
        stage: usize,
    ) -> Parsed<Expression> {
        if position == Position::Value {
            return Err(tree.fault("a value can only use parameters and `horizon`"));
        }
        let lagged = self.lagged(tree, arguments)?;
        // A cost of the last states stands at the start of the stage after the last.
        let now = stage + usize::from(position == Position::FinalCost);
        match now.checked_sub(lagged.lag) {
            Some(then) if then > stage => {
                Err(tree.fault("no stage follows the last, so look back at least 1"))
            }
            Some(then) => Ok(Expression::variable(lagged.role, then, lagged.index)),
            None if self.keeps_past_open => {
                let Variable { role, index, .. } =
                    Variable::before_start(lagged.role, lagged.index, stage, lagged.lag + stage - now);
                Ok(Expression::variable(role, stage, index))
            }
            None => Ok(self.early_value(&lagged, now).into()),
        }
    }
}
