//! Parameters, and *values*: a number, an expression of parameters, or a list of those by stage.

use std::collections::{HashMap, HashSet};

use super::document::Value;
use super::evaluate::{Meaning, Position, Scope};
use super::item::Item;
use super::syntax::{self, Fault, Syntax, Tree};
use crate::error::{Error, Result};
use crate::system::Interval;
use crate::text::{counted, excerpt, number};

impl Item<'_> {
    pub fn fault(&self, fault: Fault) -> Error {
        self.error_within(fault.span, fault.message)
    }
}

impl<'a> Item<'a> {
    /// A number or an expression.
    pub fn tree(&self) -> Result<Tree<'a>> {
        let number = |value| Tree { span: 0..0, kind: Syntax::Number(value) };
        match self.value() {
            Value::Integer(value) => Ok(number(*value as f64)),
            Value::Float(value) => Ok(number(*value)),
            Value::Text(text) => syntax::expression(text).map_err(|fault| self.fault(fault)),
            _ => Err(self.mismatch("a number, or an expression in quotes")),
        }
    }
}

impl Scope {
    /// Claims an entry's key as a name.
    pub fn declare(&mut self, item: &Item, meaning: Meaning) -> Result<()> {
        let name = excerpt(item.key);
        if !syntax::is_name(item.key) {
            return Err(item.key_error(format!(
                "`{name}` cannot be a name: use letters, digits and `_`, and start with a letter"
            )));
        }
        self.spend(self.horizon).map_err(|message| item.key_error(message))?;
        match self.names.insert(item.key.into(), meaning) {
            Some(_) if matches!(item.key, "horizon" | "inf") => {
                Err(item.key_error(format!("the name `{name}` is reserved")))
            }
            Some(_) => Err(item.key_error(format!("the name `{name}` is used twice"))),
            None => Ok(()),
        }
    }

    /// Declares the inputs, with their `values` by stage once the data have been read.
    pub fn define_inputs(&mut self, inputs: &[Item], values: Option<&[Vec<f64>]>) -> Result<()> {
        for (index, item) in inputs.iter().enumerate() {
            if item.node.table().is_none_or(|table| !table.is_empty()) {
                return Err(item
                    .error(format!("must be `{{}}`; `data.columns.{}` says where its column is", item.key)));
            }
            self.declare(
                item,
                Meaning::Numbers(values.map_or_else(|| vec![0.0], |values| values[index].clone())),
            )?;
            self.unread.extend(values.is_none().then(|| item.key.into()));
        }
        Ok(())
    }

    /// Computes the parameters, each after those that it uses.
    pub fn define_parameters(&mut self, parameters: &[Item]) -> Result<()> {
        let places: HashMap<&str, usize> =
            parameters.iter().enumerate().map(|(place, item)| (item.key, place)).collect();
        let mut uses = Vec::new();
        for item in parameters {
            self.declare(item, Meaning::Numbers(vec![0.0]))?;
            let mut used = Vec::new();
            for element in item.one_or_more()? {
                element.tree()?.walk(&mut |tree| {
                    if let Syntax::Name(name) = tree.kind {
                        used.extend(places.get(name).copied());
                    }
                });
            }
            uses.push(used);
        }
        let order = dependency_order(&uses).map_err(|cycle| {
            let names: Vec<&str> =
                cycle.iter().chain(&cycle[..1]).take(12).map(|&place| parameters[place].key).collect();
            parameters[cycle[0]].error(format!(
                "`{}` refers to itself, in the cycle {}",
                names[0],
                names.join(" → ")
            ))
        })?;
        for place in order {
            if self.uses_unread(&parameters[place]) {
                self.unread.insert(parameters[place].key.into());
                continue;
            }
            let values = self.repeating(&parameters[place])?;
            self.names.insert(parameters[place].key.into(), Meaning::Numbers(values));
        }
        Ok(())
    }

    /// Whether a value needs an input, before those are read.
    pub fn uses_unread(&self, item: &Item) -> bool {
        let mut found = false;
        for tree in item.one_or_more().iter().flatten().flat_map(Item::tree) {
            tree.walk(&mut |tree| {
                found |= matches!(tree.kind, Syntax::Name(name) if self.unread.contains(name))
            });
        }
        found
    }

    /// A value at each stage, or just once if it is the same at all.
    fn repeating(&self, item: &Item) -> Result<Vec<f64>> {
        let elements = item.one_or_more()?;
        let trees = elements.iter().map(Item::tree).collect::<Result<Vec<_>>>()?;
        if !self.is_infinite {
            self.check_length(item, elements.len());
        }
        // What the horizon cuts off is still checked.
        let count =
            if trees.len() == 1 && !self.varies(&trees[0]) { 1 } else { self.horizon.max(trees.len()) };
        let repeats = self.is_infinite || trees.len() < self.horizon || Some(trees.len()) == self.period;
        let at = |stage: usize| {
            let place = if repeats { self.phases.position(stage) } else { stage } % trees.len();
            let value = self.evaluate(&trees[place], Position::Value, stage);
            value.map(|value| value.linear.constant).map_err(|fault| elements[place].fault(fault))
        };
        let mut values = (0..count).map(at).collect::<Result<Vec<f64>>>()?;
        // Later stages of an infinite horizon may differ, however alike these are.
        values.truncate(if self.is_infinite { count } else { self.horizon });
        if values.iter().all(|&value| value == values[0]) {
            values.truncate(1);
        }
        Ok(values)
    }

    /// A list that falls short of the horizon by at most a quarter was more likely miscounted than meant
    /// to repeat. A long one is cut on purpose if the horizon was replaced, or if it is one period.
    fn check_length(&self, item: &Item, length: usize) {
        let (horizon, has) =
            (self.horizon, format!("has {length} values for {}", counted(self.horizon, "stage")));
        if length < horizon && 4 * length >= 3 * horizon {
            self.warn(&item.path, format!("{has}, so it starts again at stage {}", length + 1));
        } else if length > horizon && !self.horizon_is_replaced && self.period != Some(length) {
            let unused = length - horizon;
            let last = if unused == 1 { "the last is".into() } else { format!("the last {unused} are") };
            self.warn(&item.path, format!("{has}, so {last} not used"));
        }
    }

    /// Warns of a list where only its first value counts.
    pub fn check_not_listed(&self, item: &Item) {
        if matches!(item.value(), Value::List(values) if values.len() > 1) {
            self.warn(&item.path, "is one number, so only the list's first is used; `sweep` runs several");
        }
    }

    /// A value at each stage. It may be infinite.
    pub fn staged(&self, item: &Item) -> Result<Vec<f64>> {
        Ok(self.repeating(item)?.into_iter().cycle().take(self.horizon).collect())
    }

    pub fn finite(&self, item: &Item) -> Result<Vec<f64>> {
        let values = self.staged(item)?;
        if values.iter().all(|value| value.is_finite()) {
            Ok(values)
        } else {
            Err(item.error("must be finite"))
        }
    }

    /// A value that is the same at every stage, and within a range.
    pub fn single(&self, item: &Item, range: std::ops::RangeInclusive<f64>) -> Result<f64> {
        let [value] = self.repeating(item)?[..] else {
            return Err(item.error("must be one number, the same at every stage"));
        };
        self.check_not_listed(item);
        let expected = match *range.end() {
            _ if range.contains(&value) => return Ok(value),
            f64::INFINITY => format!("at least {}", range.start()),
            f64::MAX => format!("finite and at least {}", range.start()),
            end => format!("from {} to {end}", range.start()),
        };
        Err(item.error(format!("must be {expected}, not {}", number(value))))
    }

    /// A table's `min` and `max` at each stage. One that is left out is infinite.
    pub fn bounds(&self, table: &Item) -> Result<Vec<Interval>> {
        self.bounds_without(table, |_| false)
    }

    /// The same, as if some ends were left out.
    pub fn bounds_without(&self, table: &Item, is_left_out: impl Fn(&Item) -> bool) -> Result<Vec<Interval>> {
        let side = |key: &str, unbounded: f64| -> Result<Vec<f64>> {
            let end = table.get(key).filter(|item| !is_left_out(item));
            end.map_or_else(|| Ok(vec![unbounded; self.horizon]), |item| self.staged(&item))
        };
        let sides = side("min", f64::NEG_INFINITY)?.into_iter().zip(side("max", f64::INFINITY)?);
        let check = |(stage, (min, max)): (usize, (f64, f64))| {
            if min <= max && min < f64::INFINITY && max > f64::NEG_INFINITY {
                return Ok(Interval { min, max });
            }
            let item = table.get("min").or_else(|| table.get("max")).unwrap_or_else(|| table.clone());
            Err(item.error(format!(
                "nothing lies between `min`, {}, and `max`, {}, at stage {}",
                number(min),
                number(max),
                stage + 1
            )))
        };
        sides.enumerate().map(check).collect()
    }
}

/// An order in which each entry follows those that it `uses`, or else a cycle.
pub fn dependency_order(uses: &[Vec<usize>]) -> std::result::Result<Vec<usize>, Vec<usize>> {
    let (mut order, mut done, mut open) = (Vec::new(), vec![false; uses.len()], HashSet::new());
    for root in 0..uses.len() {
        // A stack of its own, since a chain can be as long as the file.
        let mut stack = vec![(root, 0)];
        while let Some((entry, next)) = stack.pop() {
            if done[entry] {
                continue;
            }
            open.insert(entry);
            match uses[entry].get(next) {
                Some(used) if open.contains(used) => {
                    let path = stack.iter().map(|&(on_path, _)| on_path).chain([entry]);
                    return Err(path.skip_while(|on_path| on_path != used).collect());
                }
                Some(&used) => stack.extend([(entry, next + 1), (used, 0)]),
                None => {
                    open.remove(&entry);
                    done[entry] = true;
                    order.push(entry);
                }
            }
        }
    }
    Ok(order)
}
