//! A sum of maxima of functions, and the pieces that it has when written as one maximum.

use good_lp::Expression;

use super::function::{Function, add_ends, shorten};
use super::robust;
use crate::milp::Model;

/// Up to this many pieces are listed in the program from the start.
pub const LISTED_PIECES: usize = 64;

/// One piece of the whole: the place of the chosen function in each maximum.
pub type Choice = Vec<usize>;

#[derive(Debug, Clone)]
pub struct Maxima {
    pub base: Function,
    pub maxima: Vec<Vec<Function>>,
}

impl Maxima {
    pub fn new(base: Function) -> Self {
        let maxima = Vec::new();
        Self { base, maxima }
    }

    pub fn add(&mut self, model: &mut Model, pieces: Vec<Function>) {
        if pieces.iter().any(|piece| !piece.blocks.is_empty()) {
            return self.maxima.push(pieces);
        }
        // With nothing uncertain in it, a maximum is one column, exactly.
        let largest = model.free();
        for piece in &pieces {
            model.at_least(largest, &piece.constant);
        }
        self.base.constant += largest;
    }

    pub fn piece_count(&self) -> usize {
        self.maxima.iter().fold(1, |count, pieces| count.saturating_mul(pieces.len()))
    }

    pub fn is_listable(&self) -> bool {
        self.piece_count() <= LISTED_PIECES
    }

    /// Replaces each maximum by a lifted rule that is above all its pieces on the whole support.
    pub fn bound(&mut self, model: &mut Model) {
        for pieces in std::mem::take(&mut self.maxima) {
            // The rule is the first piece plus a margin. Held above its least, the margin needs no row.
            let mut rule = Function::constant(model.nonnegative());
            for (&block, ends) in pieces.iter().flat_map(|piece| &piece.blocks) {
                rule.blocks
                    .entry(block)
                    .or_insert_with(|| ends.iter().map(|_| model.nonnegative().into()).collect());
            }
            rule.add_scaled(1.0, &pieces[0]);
            for mut piece in pieces.into_iter().skip(1) {
                piece.add_scaled(-1.0, &rule);
                robust::nonpositive(model, &piece);
            }
            self.base.add_scaled(1.0, &rule);
        }
    }

    /// Gives the base columns of its own, since every piece repeats it.
    pub fn shorten_base(&mut self, model: &mut Model) {
        if !self.maxima.is_empty() {
            self.base.constant = shorten(model, &self.base.constant);
        }
    }

    /// Every piece if they are few. Otherwise those that take the same place in each maximum.
    pub fn first_choices(&self) -> Vec<Choice> {
        if !self.is_listable() {
            let most = self.maxima.iter().map(Vec::len).max().unwrap_or(0);
            let choice = |place: usize| self.maxima.iter().map(|pieces| place % pieces.len()).collect();
            return (0..most).map(choice).collect();
        }
        self.choices()
    }

    /// Every piece.
    pub fn choices(&self) -> Vec<Choice> {
        self.maxima.iter().fold(vec![Vec::new()], |choices, pieces| {
            let extend = |choice: &Choice, place: usize| [choice.as_slice(), &[place]].concat();
            (choices.iter())
                .flat_map(|choice| (0..pieces.len()).map(move |place| extend(choice, place)))
                .collect()
        })
    }

    fn chosen<'a>(&'a self, choice: &'a Choice) -> impl Iterator<Item = &'a Function> {
        let chosen = self.maxima.iter().zip(choice).map(|(pieces, &place)| &pieces[place]);
        std::iter::once(&self.base).chain(chosen)
    }

    pub fn piece(&self, choice: &Choice) -> Function {
        let mut piece = Function::default();
        self.chosen(choice).for_each(|function| piece.add_scaled(1.0, function));
        piece
    }

    pub fn constant(&self, choice: &Choice) -> Expression {
        self.chosen(choice).map(|function| &function.constant).sum()
    }

    /// A piece's values at one block's ends: none if it does not depend on the block.
    pub fn ends(&self, choice: &Choice, block: usize) -> Vec<Expression> {
        let mut sum = Vec::new();
        for ends in self.chosen(choice).filter_map(|function| function.blocks.get(&block)) {
            add_ends(&mut sum, 1.0, ends);
        }
        sum
    }

    /// The part of a choice that matters to a block. Pieces that agree on it share the block's rows.
    pub fn relevant(&self, choice: &Choice, block: usize) -> Choice {
        let place = |(pieces, &place): (&Vec<Function>, &usize)| {
            if pieces[place].blocks.contains_key(&block) { place } else { usize::MAX }
        };
        self.maxima.iter().zip(choice).map(place).collect()
    }
}
