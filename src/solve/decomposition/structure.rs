//! Splits a model into blocks that only a few rows, and the price of transport, tie together.

use std::collections::BTreeMap;

use crate::milp::{Model, Partition, Row};
use crate::system::Interval;

/// With more rows between the blocks than this, their prices settle too slowly to be of use.
const MOST_LINKS: usize = 600;
const FEWEST_BLOCKS: usize = 3;

pub struct Subproblem {
    /// Its columns in the whole model, rising.
    pub columns: Vec<usize>,
    /// Those columns, then the price of transport at no cost, and the block's own rows.
    pub model: Model,
    /// For each of its columns, the links that it is in and its coefficients there.
    pub links: Vec<Vec<(usize, f64)>>,
    /// The columns that can be branched on: the integers, the links' implied integers, and last λ.
    pub branched: Vec<usize>,
    /// How many of those are integers, and how many are integers or implied ones.
    pub integers: usize,
    pub integral: usize,
}

impl Subproblem {
    fn list_branched(&mut self) {
        let (columns, own) = (&self.model.columns, 0..self.columns.len());
        self.branched.extend(
            own.clone().filter(|&place| columns[place].integer && columns[place].bounds.width() > 0.0),
        );
        self.integers = self.branched.len();
        self.branched
            .extend(own.filter(|&place| columns[place].implied_integer && !self.links[place].is_empty()));
        self.integral = self.branched.len();
        self.branched.extend(self.columns.len()..columns.len());
    }
}

pub struct Structure {
    pub blocks: Vec<Subproblem>,
    /// The columns of no block, with the links as its rows. The price of transport is among them,
    /// and the last links equate each block's copy with it.
    pub master: Model,
    /// The price of transport's place among them.
    pub master_price: Option<usize>,
    /// The other links' rows in the whole model.
    pub link_rows: Vec<usize>,
}

impl Structure {
    pub fn find(model: &Model, price: Option<usize>) -> Option<Self> {
        let own = |row: &'_ Row| {
            row.entries
                .iter()
                .map(|entry| entry.0)
                .filter(|&column| Some(column) != price)
                .collect::<Vec<_>>()
        };
        let mut partition = Partition::new(model.columns.len());
        model.rows.iter().filter(|row| !row.linking).for_each(|row| partition.join(own(row)));
        let mut components: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        (0..model.columns.len())
            .for_each(|column| components.entry(partition.root(column)).or_default().push(column));
        // Only integers gain from being a block's.
        let is_block = |columns: &Vec<usize>| {
            columns.iter().filter(|&&column| model.columns[column].integer).count() > 1
        };
        let (blocks, rest): (Vec<Vec<usize>>, Vec<Vec<usize>>) = components.into_values().partition(is_block);
        let mut master_columns = rest.concat();
        master_columns.sort_unstable();
        let mut homes = vec![None; model.columns.len()];
        for (block, columns) in blocks.iter().enumerate() {
            columns.iter().enumerate().for_each(|(place, &column)| homes[column] = Some((block, place)));
        }
        let (mut link_rows, mut rows) = (Vec::new(), vec![Vec::new(); blocks.len()]);
        for (index, row) in model.rows.iter().enumerate() {
            match own(row).first().and_then(|&column| homes[column]).filter(|_| !row.linking) {
                Some((block, _)) => rows[block].push(row),
                None => link_rows.push(index),
            }
        }
        let links: Vec<&Row> = link_rows.iter().map(|&index| &model.rows[index]).collect();
        if blocks.len() < FEWEST_BLOCKS || links.len() > MOST_LINKS {
            return None;
        }
        let block = |(columns, rows): (Vec<usize>, Vec<&Row>)| {
            let mut part = model.part(&columns.iter().copied().chain(price).collect::<Vec<_>>(), &rows);
            part.columns[columns.len()..].iter_mut().for_each(|price| price.cost = 0.0);
            let links = vec![Vec::new(); part.columns.len()];
            Subproblem { links, model: part, columns, branched: Vec::new(), integers: 0, integral: 0 }
        };
        let mut blocks: Vec<Subproblem> = blocks.into_iter().zip(rows).map(block).collect();
        for (link, row) in links.iter().enumerate() {
            for &(column, factor) in &row.entries {
                if let Some((block, place)) = homes[column] {
                    blocks[block].links[place].push((link, factor));
                }
            }
        }
        let mut master = model.part(&master_columns, &links);
        let master_price = price.and_then(|price| master_columns.binary_search(&price).ok());
        for (block, price) in blocks.iter_mut().zip(master_price.iter().cycle()) {
            block.links[block.columns.len()].push((master.rows.len(), -1.0));
            master.rows.push(Row::new(Interval::point(0.0), vec![(*price, 1.0)]));
        }
        blocks.iter_mut().for_each(Subproblem::list_branched);
        Some(Self { blocks, master, master_price, link_rows })
    }
}
