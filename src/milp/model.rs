//! A mixed-integer linear program, built with `good_lp`'s expressions and kept in sparse rows.

use std::collections::HashMap;

use good_lp::{Expression, IntoAffineExpression, ProblemVariables, Variable};
use indexmap::IndexSet;

use crate::system::Interval;

#[derive(Debug, Clone)]
pub struct Column {
    pub bounds: Interval,
    pub integer: bool,
    /// Whether it can be taken to be integer in an optimum, as the largest of some integers can.
    pub implied_integer: bool,
    /// An earlier integer column, to whose running total this one adds.
    pub follows: Option<usize>,
    pub cost: f64,
    pub label: usize,
}

impl Column {
    /// A continuous one, at no cost.
    pub fn new(bounds: Interval) -> Self {
        Self { bounds, integer: false, implied_integer: false, follows: None, cost: 0.0, label: 0 }
    }
}

#[derive(Debug, Clone)]
pub struct Row {
    pub bounds: Interval,
    /// Columns and coefficients, by rising column.
    pub entries: Vec<(usize, f64)>,
    /// Whether it adds up parts of the model that are otherwise apart.
    pub linking: bool,
    /// Whether a solver may leave it out until it is violated. It must be a lower bound on its last
    /// column, whose coefficient is 1, and which no other kind of row holds.
    pub deferred: bool,
    pub label: usize,
}

impl Row {
    pub fn new(bounds: Interval, entries: Vec<(usize, f64)>) -> Self {
        Self { bounds, entries, linking: false, deferred: false, label: 0 }
    }

    pub fn activity(&self, values: &[f64]) -> f64 {
        (self.entries.iter().map(|&(column, factor)| factor * values[column])).sum()
    }
}

/// A program that minimises. It only ever grows, so a solver can follow it.
#[derive(Clone)]
pub struct Model {
    source: ProblemVariables,
    /// `good_lp` keeps a variable's position to itself.
    positions: HashMap<Variable, usize>,
    pub columns: Vec<Column>,
    pub rows: Vec<Row>,
    pub offset: f64,
    pub labels: IndexSet<String>,
    label: usize,
}

impl Model {
    pub fn new() -> Self {
        Self {
            source: ProblemVariables::new(),
            positions: HashMap::new(),
            columns: Vec::new(),
            rows: Vec::new(),
            offset: 0.0,
            labels: ["unnamed".to_string()].into(),
            label: 0,
        }
    }

    /// Names the rows and columns that are added from now on.
    pub fn label(&mut self, label: impl AsRef<str>) {
        self.label = match self.labels.get_index_of(label.as_ref()) {
            Some(known) => known,
            None => self.labels.insert_full(label.as_ref().into()).0,
        };
    }

    pub fn current_label(&self) -> &str {
        &self.labels[self.label]
    }

    pub fn column(&mut self, bounds: Interval, integer: bool) -> Variable {
        let variable = self.source.add_variable();
        self.positions.insert(variable, self.columns.len());
        self.columns.push(Column { integer, label: self.label, ..Column::new(bounds) });
        variable
    }

    pub fn free(&mut self) -> Variable {
        self.column(Interval::ALL, false)
    }

    pub fn nonnegative(&mut self) -> Variable {
        let max = f64::INFINITY;
        self.column(Interval { min: 0.0, max }, false)
    }

    pub fn position(&self, variable: Variable) -> usize {
        self.positions[&variable]
    }

    /// The columns of an expression, in order, with their coefficients.
    pub fn entries(&self, expression: &Expression) -> Vec<(usize, f64)> {
        let mut entries: Vec<(usize, f64)> = (expression.linear_coefficients())
            .filter(|&(_, factor)| factor != 0.0)
            .map(|(variable, factor)| (self.position(variable), factor))
            .collect();
        entries.sort_unstable_by_key(|entry| entry.0);
        entries
    }

    pub fn evaluate(&self, expression: &Expression, values: &[f64]) -> f64 {
        let terms = self.entries(expression).into_iter();
        expression.constant() + terms.map(|(column, factor)| factor * values[column]).sum::<f64>()
    }

    pub fn within(&mut self, expression: Expression, bounds: Interval) {
        let constant = expression.constant();
        self.rows.push(Row {
            bounds: Interval { min: bounds.min - constant, max: bounds.max - constant },
            entries: self.entries(&expression),
            linking: false,
            deferred: false,
            label: self.label,
        });
    }

    pub fn at_least(&mut self, left: impl IntoAffineExpression, right: impl IntoAffineExpression) {
        let max = f64::INFINITY;
        self.within(difference(left, right), Interval { min: 0.0, max });
    }

    pub fn equal(&mut self, left: impl IntoAffineExpression, right: impl IntoAffineExpression) {
        self.within(difference(left, right), Interval::point(0.0));
    }

    /// Marks the rows from `first` on as linking.
    pub fn link_from(&mut self, first: usize) {
        self.rows[first..].iter_mut().for_each(|row| row.linking = true);
    }

    pub fn link_last(&mut self) {
        self.link_from(self.rows.len() - 1);
    }

    pub fn defer_last(&mut self) {
        self.rows.last_mut().into_iter().for_each(|row| row.deferred = true);
    }

    /// A model to solve, not to build on: these columns, and these rows' entries in them.
    pub fn part(&self, columns: &[usize], rows: &[&Row]) -> Self {
        let places: HashMap<usize, usize> =
            columns.iter().enumerate().map(|(place, &column)| (column, place)).collect();
        let cut = |row: &&Row| {
            let entries =
                row.entries.iter().filter_map(|(column, factor)| Some((*places.get(column)?, *factor)));
            Row { entries: entries.collect(), label: 0, ..**row }
        };
        let copy = |&column: &usize| {
            let follows = self.columns[column].follows.and_then(|earlier| places.get(&earlier).copied());
            Column { follows, label: 0, ..self.columns[column] }
        };
        Self {
            columns: columns.iter().map(copy).collect(),
            rows: rows.iter().map(cut).collect(),
            ..Self::new()
        }
    }

    pub fn add_cost(&mut self, cost: &Expression) {
        self.offset += cost.constant();
        for (column, factor) in self.entries(cost) {
            self.columns[column].cost += factor;
        }
    }

    pub fn scale_cost(&mut self, factor: f64) {
        self.columns.iter_mut().for_each(|column| column.cost *= factor);
        self.offset *= factor;
    }

    pub fn objective(&self, values: &[f64]) -> f64 {
        let costs = self.columns.iter().zip(values);
        self.offset + costs.map(|(column, value)| column.cost * value).sum::<f64>()
    }

    pub fn integer_columns(&self) -> Vec<usize> {
        ((0..self.columns.len()).filter(|&index| self.columns[index].integer)).collect()
    }

    /// A solution's values of the integer columns, rounded.
    pub fn assignment(&self, values: &[f64]) -> Vec<f64> {
        self.integer_columns().into_iter().map(|column| values[column].round() + 0.0).collect()
    }

    pub fn entry_count(&self) -> usize {
        self.rows.iter().map(|row| row.entries.len()).sum()
    }
}

fn difference(left: impl IntoAffineExpression, right: impl IntoAffineExpression) -> Expression {
    let mut difference = left.into_expression();
    difference.add_mul(-1.0, right);
    difference
}
