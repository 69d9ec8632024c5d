//! The worst-case distribution of a cost with one piece, where the mean is not bounded.
//!
//! Each sample then moves in each slot on its own, along the concave hull of gain against distance.
//! Only the budget of transport ties them, so the steepest steps go first: a fractional knapsack.

use super::destination::{Destination, Shipment, destinations};
use super::unfold::Slot;
use crate::ambiguity::Ball;

/// One edge of a hull.
struct Edge {
    sample: usize,
    slot: usize,
    to: Destination,
    length: f64,
    /// The gain for each unit of distance.
    rate: f64,
}

/// Of a cost with this profile. `slots` are the uncertain ones.
pub fn shipments(cost: &[f64], slots: &[&Slot], ball: &Ball) -> Vec<Shipment> {
    let (mut shipments, mut steps) = (Vec::new(), Vec::new());
    for (sample, origin) in ball.samples.iter().enumerate() {
        let mut route = Vec::with_capacity(slots.len());
        for (slot, &value) in origin.values.iter().enumerate() {
            let options = destinations(slots[slot], value, ball);
            route.push(options[0]);
            let (mut from, mut steepest) = (options[0], f64::INFINITY);
            while let Some((rate, to)) = steepest_step(cost, &from, &options) {
                // Rounding must not put a hull's edges out of order.
                steepest = steepest.min(rate);
                steps.push(Edge {
                    sample,
                    slot,
                    to,
                    length: (to.distance - from.distance).max(0.0),
                    rate: steepest,
                });
                from = to;
            }
        }
        shipments.push(Shipment { weight: origin.weight, route, cost: 0.0 });
    }
    steps.sort_by(|a, b| b.rate.total_cmp(&a.rate));
    let mut budget = ball.radius;
    for Edge { sample, slot, to, length, .. } in steps {
        let shipment = &mut shipments[sample];
        if shipment.weight * length > budget {
            let mut part = Shipment { weight: budget / length, route: shipment.route.clone(), cost: 0.0 };
            part.route[slot] = to;
            shipment.weight -= part.weight;
            shipments.insert(sample + 1, part);
            break;
        }
        budget -= shipment.weight * length;
        shipment.route[slot] = to;
    }
    for shipment in &mut shipments {
        shipment.cost = cost[0] + shipment.route.iter().map(|stop| stop.read(cost)).sum::<f64>();
    }
    shipments
}

/// The costlier destination that gains most for its further distance, with that rate.
fn steepest_step(cost: &[f64], from: &Destination, options: &[Destination]) -> Option<(f64, Destination)> {
    let rate = |to: &Destination| (to.read(cost) - from.read(cost)) / (to.distance - from.distance).max(0.0);
    let costlier = options.iter().filter(|to| to.read(cost) > from.read(cost));
    costlier.map(|to| (rate(to), *to)).max_by(|a, b| a.0.total_cmp(&b.0))
}
