//! Disjoint sets of the numbers below some count.

pub struct Partition {
    parents: Vec<usize>,
}

impl Partition {
    /// With each number in a set of its own.
    pub fn new(count: usize) -> Self {
        Self { parents: (0..count).collect() }
    }

    /// The least number in a member's set.
    pub fn root(&mut self, mut member: usize) -> usize {
        while self.parents[member] != member {
            self.parents[member] = self.parents[self.parents[member]];
            member = self.parents[member];
        }
        member
    }

    /// Merges the sets of all these.
    pub fn join(&mut self, members: impl IntoIterator<Item = usize>) {
        members.into_iter().reduce(|first, second| {
            let (first, second) = (self.root(first), self.root(second));
            self.parents[first.max(second)] = first.min(second);
            first
        });
    }
}
