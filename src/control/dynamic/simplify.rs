//! Fewer knots for a value function, by the method of Douglas and Peucker. Its domain stays exact.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::piecewise::{Knot, Piece, PiecewiseLinear, net};
use crate::system::Interval;

/// The least width of the focus, in the level's units: a sure level has neighbours that matter.
const NARROWEST_FOCUS: f64 = 0.125;

/// The vertex that is furthest from the chord between two others.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Split {
    /// The bits of a number that is not negative, which sort as it does.
    error: u64,
    middle: Reverse<usize>,
    from: usize,
    to: usize,
}

/// Keeps the ends of the domain's parts, and the `most` vertices that matter most. An error counts
/// for less in proportion to its distance from `focus`.
pub fn simplified(function: &PiecewiseLinear, most: usize, focus: Option<Interval>) -> PiecewiseLinear {
    let vertices = vertices(function);
    let weight = |position: f64| {
        focus.map_or(1.0, |focus| {
            let distance = (focus.min - position).max(position - focus.max).max(0.0);
            1.0 / (1.0 + distance / focus.width().max(NARROWEST_FOCUS))
        })
    };
    let split = |from: usize, to: usize| {
        let chord = chord(&vertices[from], &vertices[to]);
        let split_at = |middle: usize| {
            let Knot { position, value, .. } = vertices[middle];
            let error = net(value, -chord.at(position)).abs() * weight(position);
            Split { error: error.to_bits(), middle: Reverse(middle), from, to }
        };
        (from + 1..to).map(split_at).max().filter(|split| split.error > 0)
    };
    let (mut kept, mut splits, mut from) = (Vec::new(), BinaryHeap::new(), 0);
    for to in (0..vertices.len()).filter(|&index| !vertices[index].right.is_finite()) {
        kept.extend([from, to]);
        splits.extend(split(from, to));
        from = to + 1;
    }
    for _ in 0..most {
        let Some(Split { middle: Reverse(middle), from, to, .. }) = splits.pop() else { break };
        kept.push(middle);
        splits.extend(split(from, middle).into_iter().chain(split(middle, to)));
    }
    kept.sort_unstable();
    kept.dedup();
    let mut simple = PiecewiseLinear::default();
    for (place, &index) in kept.iter().enumerate() {
        let mut vertex = vertices[index];
        if vertex.right.is_finite() && kept[place + 1] > index + 1 {
            vertex.right = chord(&vertex, &vertices[kept[place + 1]]);
        }
        simple.push(vertex);
    }
    simple
}

/// The corners of the graph, from left to right. A jump has one at each of its ends.
fn vertices(function: &PiecewiseLinear) -> Vec<Knot> {
    let mut vertices = Vec::new();
    for (index, knot) in function.knots.iter().enumerate() {
        let mut values =
            vec![function.left_of(index).at(knot.position), knot.value, knot.right.at(knot.position)];
        values.retain(|value| value.is_finite());
        values.dedup_by(|a, b| net(*a, -*b) == 0.0);
        for (place, &value) in values.iter().enumerate() {
            let right = if place + 1 == values.len() { knot.right } else { Piece::constant(value) };
            vertices.push(Knot::new(knot.position, value, right));
        }
    }
    vertices
}

fn chord(from: &Knot, to: &Knot) -> Piece {
    if from.position == to.position {
        return Piece::constant(from.value.min(to.value));
    }
    let slope = net(to.value, -from.value) / (to.position - from.position);
    let nearer = if from.position.abs() < to.position.abs() { from } else { to };
    Piece { intercept: nearer.value - slope * nearer.position, slope }
}
