//! Where one sample's mass can go in one slot, and how far that is.

use super::unfold::Slot;
use crate::ambiguity::Ball;

/// Somewhere that one sample's mass can go in one slot: a mix of two places of a profile.
#[derive(Clone, Copy)]
pub struct Destination {
    pub places: [usize; 2],
    share: f64,
    pub value: f64,
    pub left_limit: bool,
    pub distance: f64,
}

impl Destination {
    pub fn read(&self, profile: &[f64]) -> f64 {
        (1.0 - self.share) * profile[self.places[0]] + self.share * profile[self.places[1]]
    }
}

/// The paper's lifting G, of a value that is counted to `segment`.
fn lift(knots: &[f64], value: f64, segment: usize, jump: f64) -> Vec<f64> {
    let lengths = knots.windows(2).map(|ends| value.clamp(ends[0], ends[1]) - ends[0]);
    lengths.chain((1..knots.len() - 1).map(|knot| jump * f64::from(segment >= knot))).collect()
}

/// The first is the sample itself.
pub fn destinations(slot: &Slot, sample: f64, ball: &Ball) -> Vec<Destination> {
    let (knots, first) = (&slot.knots, slot.places.start);
    let segment = knots[1..knots.len() - 1].iter().filter(|&&knot| knot <= sample).count();
    let share = (sample - knots[segment]) / (knots[segment + 1] - knots[segment]);
    let lifted = (ball.metric.convex_hull || ball.metric.jump > 0.0) && ball.radius.is_finite();
    let lifts: Vec<Vec<f64>> = (slot.places.clone().filter(|_| lifted))
        .map(|place| lift(knots, slot.value(place), (place - first) / 2, ball.metric.jump))
        .collect();
    let origin = lift(knots, sample, segment, ball.metric.jump);
    let mix = |from: usize, to: usize, share: f64| {
        let value = slot.value(from) + share * (slot.value(to) - slot.value(from));
        let distance = match lifted {
            true => (lifts[from - first].iter().zip(&lifts[to - first]).zip(&origin))
                .map(|((from, to), origin)| (from + share * (to - from) - origin).abs())
                .sum(),
            false => (value - sample).abs(),
        };
        let left_limit = from == to && (from - first) % 2 == 1 && from + 1 < slot.places.end;
        Destination { places: [from, to], share, value, left_limit, distance }
    };
    let (left, right) = (first + 2 * segment, first + 2 * segment + 1);
    let mut all = vec![Destination { value: sample, distance: 0.0, ..mix(left, right, share) }];
    all.extend(slot.places.clone().map(|place| mix(place, place, 0.0)));
    if lifted && ball.metric.convex_hull {
        // The distance bends where a mix matches the sample within the sample's own segment.
        all.extend(
            (first..=left)
                .flat_map(|from| (right..slot.places.end).map(move |to| (from, to)))
                .map(|(from, to)| mix(from, to, share)),
        );
    }
    all.retain(|destination| ball.radius > 0.0 || destination.distance == 0.0);
    all
}

/// One trajectory to which some of a sample's mass goes.
pub struct Shipment {
    pub weight: f64,
    /// By uncertain slot.
    pub route: Vec<Destination>,
    pub cost: f64,
}
