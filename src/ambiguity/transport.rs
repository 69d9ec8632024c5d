//! Exact optimal transport, in the 1-norm, from many draws to few samples.
//!
//! Successive shortest paths, searched over the samples alone. As a linear program the same
//! problem has 4,000 columns a sample, and would take longer than the control problem.

use crate::data::{Laws, Trajectories};
use crate::error::{Result, refuse};
use crate::{limits, workers};

const DRAWS: usize = 4_000;

/// The optimal transport cost from the samples to their distributions: the paper's choice of radius.
pub(crate) fn distance_to_distribution(samples: &Trajectories, distributions: &Laws) -> Result<f64> {
    to_distribution(samples, distributions, 0, <[f64]>::to_vec)
}

/// The distance from the samples to fixed draws from the distributions from stage `first` on, both seen
/// through `place`.
pub fn to_distribution(
    samples: &Trajectories,
    distributions: &Laws,
    first: usize,
    place: impl Fn(&[f64]) -> Vec<f64>,
) -> Result<f64> {
    if samples.len() > limits::TRANSPORT_SAMPLES {
        let limit = limits::TRANSPORT_SAMPLES;
        refuse!(
            "the distance to the distribution has a limit of {limit} samples; give the radius as a number"
        );
    }
    let (stages, width) = samples.shape();
    if first + stages > distributions.stages {
        refuse!(
            "the distance to the distribution needs it for {} stages; raise `simulation.stages`",
            first + stages
        );
    }
    Trajectories::check_size(DRAWS, stages * width)?;
    let samples: Vec<Vec<f64>> = samples.iter().map(&place).collect();
    let draws: Vec<Vec<f64>> =
        distributions.stratified(DRAWS, first..first + stages).iter().map(&place).collect();
    let distance = distance(&draws, &samples);
    workers::check_cancelled().map(|()| distance)
}

fn distance(sources: &[Vec<f64>], sinks: &[Vec<f64>]) -> f64 {
    if sinks.first().is_none_or(|sink| sink.len() == 1) {
        return distance_on_a_line(sources, sinks);
    }
    let norm = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| (a - b).abs()).sum();
    let costs = sources.iter().map(|source| sinks.iter().map(|sink| norm(source, sink)).collect());
    let mut network = Network {
        costs: costs.collect(),
        prices: vec![0.0; sinks.len()],
        room: vec![sources.len(); sinks.len()],
        flows: vec![Vec::new(); sinks.len()],
    };
    for source in (0..sources.len()).take_while(|_| !workers::is_cancelled()) {
        let mut supply = sinks.len();
        while supply > 0 {
            supply -= network.send(source, supply);
        }
    }
    let mut total = 0.0;
    for (sink, flows) in network.flows.iter().enumerate() {
        for &Flow { source, amount } in flows {
            total += amount as f64 * network.costs[source][sink];
        }
    }
    total / (sources.len() * sinks.len()) as f64
}

/// On a line, it is best to match the points in order.
fn distance_on_a_line(sources: &[Vec<f64>], sinks: &[Vec<f64>]) -> f64 {
    let masses = |points: &[Vec<f64>], sign: f64| -> Vec<(f64, f64)> {
        (points.iter().map(|point| (point[0], sign / points.len() as f64))).collect()
    };
    let mut points = [masses(sources, 1.0), masses(sinks, -1.0)].concat();
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut carried = 0.0;
    let mut leg = |pair: &[(f64, f64)]| {
        carried += pair[0].1;
        f64::abs(carried) * (pair[1].0 - pair[0].0)
    };
    points.windows(2).map(&mut leg).sum()
}

/// Masses are whole numbers: each source has one unit a sink, and each sink one a source.
struct Network {
    costs: Vec<Vec<f64>>,
    /// Every source uses only the sinks at which its cost plus the price is least.
    prices: Vec<f64>,
    room: Vec<usize>,
    /// By sink.
    flows: Vec<Vec<Flow>>,
}

#[derive(Clone, Copy)]
struct Flow {
    source: usize,
    amount: usize,
}

impl Network {
    /// Sends up to `supply` along the cheapest chain of reassignments, and returns how much went.
    fn send(&mut self, source: usize, supply: usize) -> usize {
        let sinks = self.prices.len();
        let mut lengths: Vec<f64> =
            (0..sinks).map(|sink| self.costs[source][sink] + self.prices[sink]).collect();
        // The sink before each one on its path, and the place among its flows of the one that moves.
        let mut previous: Vec<Option<(usize, usize)>> = vec![None; sinks];
        let mut open: Vec<usize> = (0..sinks).collect();
        let last = loop {
            let length = |&place: &usize| lengths[open[place]];
            let nearest = (0..open.len()).min_by(|a, b| length(a).total_cmp(&length(b)));
            let sink = open.swap_remove(nearest.unwrap_or_default());
            if self.room[sink] > 0 {
                break sink;
            }
            for (place, &Flow { source: mover, .. }) in self.flows[sink].iter().enumerate() {
                let costs = &self.costs[mover];
                let base = lengths[sink] - costs[sink] - self.prices[sink];
                for &next in &open {
                    let length = base + costs[next] + self.prices[next];
                    if length < lengths[next] {
                        (lengths[next], previous[next]) = (length, Some((sink, place)));
                    }
                }
            }
        };
        for (price, length) in self.prices.iter_mut().zip(&lengths) {
            *price += (lengths[last] - length).max(0.0);
        }
        let path = std::iter::successors(previous[last], |&(sink, _)| previous[sink]);
        let carried = path.map(|(sink, place)| self.flows[sink][place].amount);
        let amount = carried.fold(supply.min(self.room[last]), usize::min);
        self.room[last] -= amount;
        let mut sink = last;
        while let Some((from, place)) = previous[sink] {
            self.receive(sink, self.flows[from][place].source, amount);
            self.flows[from][place].amount -= amount;
            if self.flows[from][place].amount == 0 {
                self.flows[from].swap_remove(place);
            }
            sink = from;
        }
        self.receive(sink, source, amount);
        amount
    }

    fn receive(&mut self, sink: usize, source: usize, amount: usize) {
        match self.flows[sink].iter_mut().find(|flow| flow.source == source) {
            Some(flow) => flow.amount += amount,
            None => self.flows[sink].push(Flow { source, amount }),
        }
    }
}

#[cfg(test)]
mod tests {
    use good_lp::Expression;

    use super::*;
    use crate::data::{Purpose, Stream};
    use crate::milp::{Deadline, Effort, Goal, Model, Solver};

    fn by_linear_program(sources: &[Vec<f64>], sinks: &[Vec<f64>]) -> f64 {
        let mut model = Model::new();
        let mut received = vec![Expression::default(); sinks.len()];
        for source in sources {
            let mut sent = Expression::default();
            for (sink, received) in sinks.iter().zip(&mut received) {
                let flow = model.nonnegative();
                let cost: f64 = source.iter().zip(sink).map(|(a, b)| (a - b).abs()).sum();
                model.add_cost(&(cost * flow));
                sent += flow;
                *received += flow;
            }
            model.equal(sent, 1.0 / sources.len() as f64);
        }
        for received in received {
            model.equal(received, 1.0 / sinks.len() as f64);
        }
        let effort = Effort::default();
        let mut solver = Solver::new(&model, &effort).unwrap();
        solver.run(Goal::exact(Deadline::NEVER)).unwrap().objective
    }

    #[test]
    fn shortest_paths_agree_with_the_linear_program() {
        for seed in 0..40 {
            let mut stream = Stream::new(seed, Purpose::Search, 0);
            let (dimension, sources, sinks) =
                (1 + stream.below(4), 1 + stream.below(60), 1 + stream.below(12));
            let mut points = |count: usize| -> Vec<Vec<f64>> {
                let mut point = || (0..dimension).map(|_| stream.below(20) as f64).collect();
                (0..count).map(|_| point()).collect()
            };
            let (sources, sinks) = (points(sources), points(sinks));
            let expected = by_linear_program(&sources, &sinks);
            assert!((distance(&sources, &sinks) - expected).abs() < 1e-7, "seed {seed}");
        }
    }
}
