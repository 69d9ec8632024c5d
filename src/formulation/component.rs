//! A program as the sum of programs that share no row: one for each subsystem, where no price of
//! transport ties them.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::assembly::{Program, Slacks};
use super::layout::{Layout, RuleColumns, TermColumns};
use super::parameters::{Parameters, Point};
use super::pieces::Pieces;
use crate::milp::{Partition, Row};

/// Its objective leaves out the whole's offset.
pub(crate) struct Component {
    pub program: Program,
    /// Its columns in the whole, rising, and its coordinates among the whole's.
    columns: Vec<usize>,
    coordinates: Vec<usize>,
}

impl Component {
    pub fn point(&self, whole: &Point) -> Point {
        Point {
            coordinates: self.coordinates.iter().map(|&axis| whole.coordinates[axis]).collect(),
            offset: 0.0,
        }
    }

    /// Whether it has the same rules and coordinates as another program's component.
    fn is_like(&self, other: &Self) -> bool {
        let [own, others] = [self, other]
            .map(|component| component.program.layout.rules.iter().map(|rule| (rule.stage, &rule.controls)));
        self.coordinates == other.coordinates && own.eq(others)
    }

    /// How many of the whole's first `count` columns are its own.
    pub fn columns_before(&self, count: usize) -> usize {
        self.columns.partition_point(|&column| column < count)
    }

    /// Its own among the values of the whole's first columns.
    pub fn gather(&self, whole: &[f64]) -> Vec<f64> {
        self.columns.iter().map_while(|&column| whole.get(column).copied()).collect()
    }

    /// Writes the values of its first columns among the whole's.
    pub fn scatter(&self, own: &[f64], whole: &mut [f64]) {
        self.columns.iter().zip(own).for_each(|(&column, &value)| whole[column] = value);
    }
}

impl Program {
    /// None if the program does not fall apart.
    pub fn components(&self) -> Vec<Component> {
        let (model, rules) = (&self.model, &self.layout.rules);
        if !self.is_complete() || rules.iter().all(|rule| rule.subsystem == rules[0].subsystem) {
            return Vec::new();
        }
        let (mut partition, mut firsts) = (Partition::new(model.columns.len()), BTreeMap::new());
        for row in &model.rows {
            partition.join(row.entries.iter().map(|entry| entry.0));
        }
        for rule in rules {
            let first = *firsts.entry(rule.subsystem).or_insert(rule.constant);
            let terms = rule.terms.iter().flat_map(|term| term.columns.clone());
            partition.join(terms.chain([first, rule.constant]));
        }
        // The rules' columns come first. All that is tied to no rule makes one last component.
        let mut home = |column: usize| partition.root(column).min(self.layout.length);
        let mut homes: BTreeMap<usize, (Vec<usize>, Vec<&Row>)> = BTreeMap::new();
        for column in 0..model.columns.len() {
            homes.entry(home(column)).or_default().0.push(column);
        }
        for row in &model.rows {
            homes.entry(home(row.entries.first().map_or(0, |entry| entry.0))).or_default().1.push(row);
        }
        if homes.range(..self.layout.length).count() < 2 {
            return Vec::new();
        }
        let mut components: Vec<Component> =
            homes.into_values().map(|(columns, rows)| self.component(columns, &rows)).collect();
        for coarse in self.coarser.iter().flat_map(Self::components) {
            if let Some(fine) = components.iter_mut().find(|fine| fine.is_like(&coarse)) {
                fine.program.coarser.push(coarse.program);
            }
        }
        components
    }

    fn component(&self, columns: Vec<usize>, rows: &[&Row]) -> Component {
        let own = |column: usize| columns.binary_search(&column).ok();
        let before = |count: usize| columns.partition_point(|&column| column < count);
        let term = |term: &TermColumns| TermColumns {
            block: term.block,
            columns: before(term.columns.start)..before(term.columns.end),
        };
        let rule = |rule: &RuleColumns| {
            let constant = own(rule.constant)?;
            // A price of transport can tie some subsystems. They count as one from here on.
            Some(RuleColumns {
                constant,
                terms: rule.terms.iter().map(term).collect(),
                subsystem: 0,
                ..rule.clone()
            })
        };
        let layout = Layout {
            blocks: self.layout.blocks.clone(),
            revealed: self.layout.revealed,
            rules: self.layout.rules.iter().filter_map(rule).collect(),
            length: before(self.layout.length),
        };
        let (mut parameters, mut coordinates) = (Parameters::default(), Vec::new());
        for (axis, &column) in self.parameters.columns.iter().enumerate() {
            if let Some(column) = own(column) {
                coordinates.push(axis);
                parameters.columns.push(column);
                parameters.discrete.push(self.parameters.discrete[axis]);
            }
        }
        let program = Program {
            model: self.model.part(&columns, rows),
            layout: Arc::new(layout),
            parameters,
            settled: Vec::new(),
            slacks: Slacks::default(),
            constant: 0.0,
            tail_cost: 0.0.into(),
            price: self.price.and_then(own),
            threshold: None,
            pieces: Pieces::default(),
            coarser: Vec::new(),
        };
        Component { program, columns, coordinates }
    }
}
