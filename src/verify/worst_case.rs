//! The worst-case distribution, as a linear program over where the samples' mass goes.
//!
//! Its columns are whole trajectories. They are generated as they become profitable. With one piece
//! and no bounds on the mean, the program is a knapsack.

use good_lp::Expression;

use super::destination::{Destination, Shipment, destinations};
use super::knapsack;
use super::unfold::{Slot, Unfolded};
use crate::ambiguity::Ball;
use crate::error::{Error, Result};
use crate::milp::{Deadline, Effort, Goal, Model, Solver};
use crate::system::{Interval, System};
use crate::tolerance;

/// Operations that one constraint, or one pass over the cost's pieces, may take.
pub const MOST_WORK: f64 = 2e8;

pub struct WorstCase {
    pub cost: f64,
    pub atoms: Vec<Atom>,
}

/// One trajectory of a worst-case distribution.
#[derive(Debug, Clone)]
pub(crate) struct Atom {
    pub weight: f64,
    /// Each value, and whether it is meant as the limit from the left.
    pub values: Vec<(f64, bool)>,
}

struct Column {
    sample: usize,
    route: Vec<Destination>,
    /// 0 for mass that is not among the worst share.
    cost: f64,
}

struct ColumnGeneration<'a> {
    unfolded: &'a Unfolded,
    cost: crate::system::Expression,
    /// By sample and uncertain slot.
    options: Vec<Vec<Vec<Destination>>>,
    /// The row of the transport budget, and those of each uncertain slot's mean.
    budget_row: Option<usize>,
    mean_rows: Vec<Option<usize>>,
    /// For a CVaR, the row that limits the mass whose cost counts.
    share_row: Option<usize>,
    solver: Solver,
    /// The solver's first columns are slacks of the mean's rows. These follow.
    columns: Vec<Column>,
}

/// The largest mean of the worst `share` of the costs, and a distribution that attains it, unless that is too much
/// work. With a share of 1 it is the worst-case expected cost.
pub fn find(
    system: &System,
    unit: f64,
    unfolded: &Unfolded,
    ball: &Ball,
    share: f64,
) -> Result<Option<WorstCase>> {
    let cost = system.total_cost() * (1.0 / unit);
    let uncertain: Vec<&Slot> = unfolded.slots.iter().filter(|slot| !slot.places.is_empty()).collect();
    let count = |slot: &&Slot| (slot.places.len() as f64).powi(if ball.metric.convex_hull { 2 } else { 1 });
    let points = ball.samples.len() as f64 * (1.0 + uncertain.iter().map(count).sum::<f64>());
    let (base, maxima) = unfolded.open_maxima(&cost);
    let pieces: f64 = maxima.iter().map(|pieces| pieces.len() as f64).product();
    if pieces * points > MOST_WORK || points > MOST_WORK / 4.0 {
        return Ok(None);
    }
    let is_plain = share == 1.0 && ball.mean.iter().all(|&bounds| bounds == Interval::ALL);
    let mut shipments = match maxima.is_empty() && is_plain {
        true => knapsack::shipments(&base, &uncertain, ball),
        false => generate_shipments(unfolded, cost, &uncertain, ball, share)?,
    };
    shipments.retain(|shipment| shipment.weight > tolerance::ATOM_WEIGHT);
    let atom = |shipment: &Shipment| {
        let mut route = shipment.route.iter();
        let value = |slot: &Slot| {
            let destination = if slot.places.is_empty() { None } else { route.next() };
            destination
                .map_or((slot.knots[0], false), |destination| (destination.value, destination.left_limit))
        };
        Atom { weight: shipment.weight, values: unfolded.slots.iter().map(value).collect() }
    };
    Ok(Some(WorstCase {
        cost: shipments.iter().map(|shipment| shipment.weight * shipment.cost * unit).sum::<f64>() / share,
        atoms: shipments.iter().map(atom).collect(),
    }))
}

/// In the order of the samples.
fn generate_shipments(
    unfolded: &Unfolded,
    cost: crate::system::Expression,
    uncertain: &[&Slot],
    ball: &Ball,
    share: f64,
) -> Result<Vec<Shipment>> {
    let mut model = Model::new();
    let row = |model: &mut Model, entries: Expression, bounds: Interval| {
        model.within(entries, bounds);
        model.rows.len() - 1
    };
    ball.samples.iter().for_each(|sample| model.equal(0.0, sample.weight));
    let budget_row = ball
        .radius
        .is_finite()
        .then(|| row(&mut model, 0.0.into(), Interval { min: f64::NEG_INFINITY, max: ball.radius }));
    let mut mean_rows = Vec::new();
    for &bounds in &ball.mean {
        mean_rows.push((bounds != Interval::ALL).then(|| {
            let (up, down) = (model.nonnegative(), model.nonnegative());
            model.add_cost(&(up + down));
            row(&mut model, up - down, bounds)
        }));
    }
    let share_row = (share < 1.0).then(|| row(&mut model, 0.0.into(), Interval::point(share)));
    let (effort, slacks) = (Effort::default(), model.columns.len());
    let options_of = |values: &[f64]| {
        uncertain.iter().zip(values).map(|(slot, &value)| destinations(slot, value, ball)).collect()
    };
    let mut search = ColumnGeneration {
        unfolded,
        cost,
        options: ball.samples.iter().map(|sample| options_of(&sample.values)).collect(),
        budget_row,
        mean_rows,
        share_row,
        solver: Solver::new(&model, &effort)?,
        columns: Vec::new(),
    };
    for sample in 0..ball.samples.len() {
        for &counts in search.kinds() {
            search.add(
                sample,
                search.options[sample].iter().map(|options| options[0]).collect(),
                counts,
                0.0,
            )?;
        }
    }
    // First any distribution in the set, with the cost left out, and then the worst.
    let feasible = search.improve(0.0)?;
    for (slack, &max) in feasible[..slacks].iter().enumerate() {
        search.solver.set_bounds(slack, Interval { min: 0.0, max: max.max(0.0) })?;
        search.solver.set_cost(slack, 0.0);
    }
    for (place, column) in search.columns.iter().enumerate() {
        search.solver.set_cost(slacks + place, -column.cost);
    }
    let weights = search.improve(1.0)?;
    let mut columns: Vec<_> = search.columns.into_iter().zip(&weights[slacks..]).collect();
    columns.sort_by_key(|(column, _)| column.sample);
    let ship = |(Column { route, cost, .. }, &weight)| Shipment { weight, route, cost };
    Ok(columns.into_iter().map(ship).collect())
}

impl ColumnGeneration<'_> {
    /// Whether the cost of some mass counts: of all, or of the worst share alone.
    fn kinds(&self) -> &'static [bool] {
        if self.share_row.is_some() { &[true, false] } else { &[true] }
    }

    /// Adds a trajectory. If its cost `counts`, it does so with `scale`.
    fn add(&mut self, sample: usize, route: Vec<Destination>, counts: bool, scale: f64) -> Result<()> {
        let (base, maxima) = self.unfolded.open_maxima(&self.cost);
        let along =
            |profile: &Vec<f64>| profile[0] + route.iter().map(|stop| stop.read(profile)).sum::<f64>();
        let cost = along(&base)
            + maxima
                .iter()
                .map(|pieces| pieces.iter().map(along).fold(f64::NEG_INFINITY, f64::max))
                .sum::<f64>();
        let (cost, mut entries) = (if counts { cost } else { 0.0 }, vec![(sample, 1.0)]);
        entries.extend(self.budget_row.map(|row| (row, route.iter().map(|stop| stop.distance).sum())));
        entries
            .extend(self.mean_rows.iter().zip(&route).filter_map(|(row, stop)| Some(((*row)?, stop.value))));
        entries.extend(self.share_row.filter(|_| counts).map(|row| (row, 1.0)));
        self.columns.push(Column { sample, route, cost });
        self.solver.add_column(-scale * cost, Interval::NONNEGATIVE, &entries)
    }

    /// Adds each sample's most profitable trajectory until none is. Returns the solution.
    fn improve(&mut self, scale: f64) -> Result<Vec<f64>> {
        let mut known = std::collections::HashSet::new();
        loop {
            let answer = self.solver.run(Goal::exact(Deadline::NEVER))?;
            let values = answer
                .values
                .ok_or_else(|| Error::Failure("the worst-case distribution could not be found".into()))?;
            let duals = self.solver.duals().rows;
            let price = |row: Option<usize>| row.map_or(0.0, |row| duals[row]);
            let threshold = tolerance::LEAST_RELATIVE_GAP * (1.0 + answer.objective.abs());
            let kinds = (0..self.options.len())
                .flat_map(|sample| self.kinds().iter().map(move |&counts| (sample, counts)));
            let kinds: Vec<(usize, bool)> = kinds.collect();
            let mut best: Vec<(f64, Option<Vec<Destination>>)> = vec![(threshold, None); kinds.len()];
            self.unfolded.each_piece(&self.cost, &mut |piece| {
                for (&(sample, counts), best) in kinds.iter().zip(&mut best) {
                    let (scale, own) = if counts {
                        (scale, duals[sample] + price(self.share_row))
                    } else {
                        (0.0, duals[sample])
                    };
                    let stops =
                        self.options[sample].iter().zip(&self.mean_rows).filter_map(|(options, &row)| {
                            let gain = |stop: &Destination| {
                                scale * stop.read(piece)
                                    + price(self.budget_row) * stop.distance
                                    + price(row) * stop.value
                            };
                            options
                                .iter()
                                .map(|stop| (gain(stop), stop))
                                .reduce(|best, next| if next.0 > best.0 { next } else { best })
                        });
                    let profit = own + scale * piece[0] + stops.clone().map(|stop| stop.0).sum::<f64>();
                    if profit > best.0 {
                        *best = (profit, Some(stops.map(|stop| *stop.1).collect()));
                    }
                }
            });
            let before = self.columns.len();
            for ((sample, counts), route) in
                kinds.into_iter().zip(best).filter_map(|(kind, best)| Some((kind, best.1?)))
            {
                if known.insert((sample, counts, route.iter().map(|stop| stop.places).collect::<Vec<_>>())) {
                    self.add(sample, route, counts, scale)?;
                }
            }
            if self.columns.len() == before {
                return Ok(values);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Method, Scenario};

    #[test]
    fn the_knapsack_has_the_optimum_of_the_linear_program() {
        let wide = ["data={samples=40}", "disturbances.demand.law.sd=15", "ambiguity.lifted_radius=same"];
        let scenario = Scenario::load("scenarios/inventory.toml", &wide).unwrap();
        for method in [Method::Dr, Method::Rw] {
            let problem = scenario.problem(method, 3).unwrap();
            let system = problem.system();
            let unfolded = Unfolded::new(system, &problem.solve().unwrap().policy).unwrap();
            let slots: Vec<&Slot> = unfolded.slots.iter().collect();
            for radius in [0.0, 0.3, 5.0, 60.0, 1e4] {
                let ball = Ball { radius, ..problem.decision(0).1.ball(&problem).unwrap() };
                let greedy = find(system, 1.0, &unfolded, &ball, 1.0).unwrap().unwrap().cost;
                let shipments =
                    generate_shipments(&unfolded, system.total_cost(), &slots, &ball, 1.0).unwrap();
                let optimum: f64 = shipments.iter().map(|each| each.weight * each.cost).sum();
                assert!((greedy - optimum).abs() < 1e-5, "radius {radius}: {greedy} against {optimum}");
            }
        }
    }
}
