//! Where the stages of a horizon lie in whatever repeats: the data's period, seasons, and short lists.

use std::sync::Arc;

/// By default stage t has the position t. A closed date is no stage, but it takes up a position, so
/// that the day after a holiday keeps its weekday.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Phases(Arc<[usize]>);

impl Phases {
    /// The `positions` of the first stages rise. Those of any later ones follow on.
    pub fn new(positions: impl IntoIterator<Item = usize>) -> Self {
        let positions = Vec::from_iter(positions);
        let is_plain = positions.last().is_none_or(|&last| last + 1 == positions.len());
        if is_plain { Self::default() } else { Self(positions.into()) }
    }

    pub fn position(&self, stage: usize) -> usize {
        match self.0.len().checked_sub(1) {
            Some(last) => self.0[stage.min(last)] + stage.saturating_sub(last),
            None => stage,
        }
    }

    /// The positions from one stage to a later one.
    pub fn distance(&self, from: usize, to: usize) -> usize {
        self.position(to) - self.position(from)
    }

    /// The most positions that `stages` in a row take up, with the closed dates between them.
    pub fn longest_span(&self, stages: usize) -> usize {
        let spans = (0..self.0.len()).map(|first| self.distance(first, first + stages.max(1) - 1) + 1);
        spans.fold(stages, usize::max)
    }

    /// Those of so many `stages` from `first` on. From stage 0, any later ones are kept too.
    pub fn from(&self, first: usize, stages: usize) -> Self {
        if first == 0 {
            self.clone()
        } else {
            Self::new((first..=first + stages).map(|stage| self.position(stage)))
        }
    }

    /// The same distances, from another position.
    pub fn starting_at(&self, first: usize) -> Self {
        Self::new((0..self.0.len().max(1)).map(|stage| first + self.distance(0, stage)))
    }

    pub fn is_plain(&self) -> bool {
        self.0.is_empty()
    }
}
