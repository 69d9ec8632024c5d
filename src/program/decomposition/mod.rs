//! Dantzig–Wolfe decomposition by disturbance, for programs too large to branch on as a whole.
//!
//! With the price of transport λ fixed, the blocks are tied by a few rows a stage. Pricing those
//! rows leaves one small MILP a block, and their bounds add up to a bound far above the
//! relaxation's. The objective is θλ + G(λ), where G never rises with λ. So a bound on G at `b`
//! holds for every λ in `[a, b]`, and the least of θa + G(b) over the intervals bounds the whole.

mod master;
mod policies;
mod pricing;
mod structure;

use rayon::prelude::*;

use self::pricing::{Proposal, Terms};
use self::structure::Structure;
use super::progress::Progress;
use super::{Point, Program};
use crate::error::Result;
use crate::solver::{Answer, Effort, Goal, Verdict};
use crate::system::Interval;

const MOST_STATIONS: usize = 300;
const MOST_ROUNDS: usize = 40;
/// How many of a block's latest integer solutions are carried to the next λ.
const CARRIED: usize = 30;

/// What is known at one λ.
struct Station {
    price: f64,
    /// On the objective less θλ, for this and every lower λ.
    bound: f64,
    duals: Vec<f64>,
    /// Whether the bound was worked out as closely as it ever is.
    precise: bool,
}

struct Search<'a> {
    program: &'a Program,
    point: &'a Point,
    structure: &'a Structure,
    goal: Goal,
    effort: &'a Effort,
    progress: &'a mut Progress,
    radius: f64,
    /// The size of the objective, against which gains are judged.
    scale: f64,
    /// By rising λ.
    stations: Vec<Station>,
    /// For each block, its integer solutions with the latest useful last.
    patterns: Vec<Vec<Vec<f64>>>,
}

/// Improves the solution and the bound of a large program, as far as decomposition can.
pub fn advance(
    program: &Program,
    point: &Point,
    goal: Goal,
    effort: &Effort,
    progress: &mut Progress,
) -> Result<()> {
    let mut model = program.model.clone();
    (program.known.columns.iter().zip(&point.coordinates))
        .for_each(|(&column, &value)| model.columns[column].bounds = Interval::point(value));
    let radius = program.price.map_or(0.0, |price| std::mem::take(&mut model.columns[price].cost));
    let Some(structure) = Structure::find(&model, program.price) else {
        return Ok(());
    };
    let mut solver = program.relaxation(point, effort)?;
    let Answer { verdict: Verdict::Optimal, values: Some(values), objective, .. } = solver.run(goal)? else {
        return Ok(());
    };
    progress.bound = progress.bound.max(objective);
    let duals = solver.duals().1;
    let duals: Vec<f64> = structure.link_rows.iter().map(|&row| duals[row]).collect();
    let patterns = vec![Vec::new(); structure.blocks.len()];
    let scale = objective.abs().max(1e3 * goal.absolute_gap);
    let mut search = Search {
        program,
        point,
        structure: &structure,
        goal,
        effort,
        progress,
        radius,
        scale,
        stations: Vec::new(),
        patterns,
    };
    // All this is an aid. If the solver stumbles on a part, what was proven stands and the plain search goes on.
    let _ = search.run(program.price.map_or(f64::INFINITY, |price| values[price].max(1e-3)), duals);
    Ok(())
}

/// The size of the duals, against which their steps are measured.
fn size(duals: &[f64]) -> f64 {
    duals.iter().fold(1e-9, |most, dual| most.max(dual.abs()))
}

impl Search<'_> {
    fn run(&mut self, first: f64, duals: Vec<f64>) -> Result<()> {
        let whole = self.goal.deadline;
        self.goal.deadline = whole.share(0.15);
        self.visit(first, duals.clone())?;
        // Where the blocks are hard or tightly linked, the plain search makes better use of the time.
        let open = (self.progress.objective() - self.progress.bound).min(0.2 * self.scale);
        if self.least_at(&self.stations[0]) < self.progress.bound + 0.3 * open {
            return Ok(());
        }
        self.goal.deadline = whole.share(0.5);
        if first.is_finite() {
            self.visit(f64::INFINITY, duals)?;
        }
        self.narrow()?;
        self.goal.deadline = whole;
        self.dive_at_best()?;
        // A better policy makes more intervals worth narrowing.
        self.narrow()
    }

    /// Splits the interval with the least bound, until that is no longer what keeps the gap open.
    fn narrow(&mut self) -> Result<()> {
        loop {
            let (bound, low, place) = self.weakest_interval();
            self.progress.bound = self.progress.bound.max(bound);
            if self.stations.len() >= MOST_STATIONS
                || self.progress.is_proven(self.goal)
                || self.goal.deadline.has_passed()
            {
                return Ok(());
            }
            let high = self.stations[place].price;
            let is_wide = self.radius > 0.0
                && self.radius * (high - low)
                    > 0.15 * (self.progress.objective() - bound).min(0.02 * self.scale);
            if is_wide {
                let (price, near) =
                    if high.is_finite() { (low.midpoint(high), place) } else { (1.5 * low, place - 1) };
                self.visit(price, self.stations[near].duals.clone())?;
            } else if !self.stations[place].precise {
                self.visit(high, self.stations[place].duals.clone())?;
            } else {
                return Ok(());
            }
        }
    }

    /// The least bound of any interval of λ, its lower end, and the station at its upper end.
    fn weakest_interval(&self) -> (f64, f64, usize) {
        let (mut bound, mut weakest) = (f64::NEG_INFINITY, (f64::INFINITY, 0.0, 0));
        for place in (0..self.stations.len()).rev() {
            bound = bound.max(self.stations[place].bound);
            let low = place.checked_sub(1).map_or(0.0, |below| self.stations[below].price);
            if self.radius * low + bound < weakest.0 {
                weakest = (self.radius * low + bound, low, place);
            }
        }
        weakest
    }

    /// The bound at a station's own λ.
    fn least_at(&self, station: &Station) -> f64 {
        station.bound + if self.radius > 0.0 { self.radius * station.price } else { 0.0 }
    }

    fn terms<'t>(&'t self, price: f64, duals: &'t [f64]) -> Terms<'t> {
        let price =
            if price.is_finite() { Interval::point(price) } else { Interval { min: 0.0, max: price } };
        Terms { duals, price, deadline: self.goal.deadline, effort: self.effort }
    }

    /// Proposals from the integers that were of use at other stations.
    fn carried(&self, price: f64, duals: &[f64]) -> Result<Vec<Vec<Proposal>>> {
        let (terms, blocks) =
            (self.terms(price, duals), self.structure.blocks.par_iter().zip(&self.patterns).with_max_len(1));
        let carried: Vec<Result<_>> = blocks
            .map(|(block, patterns)| {
                block.reprice(terms, &patterns[patterns.len().saturating_sub(CARRIED)..])
            })
            .collect();
        carried.into_iter().collect()
    }

    /// Adds the best proposal of each block that is not `settled`, and returns the sum of their bounds.
    fn propose(
        &self,
        price: f64,
        duals: &[f64],
        precision: f64,
        settled: &[Option<usize>],
        proposals: &mut [Vec<Proposal>],
    ) -> Result<f64> {
        let (terms, gap) = (self.terms(price, duals), 0.5 * precision / proposals.len() as f64);
        let blocks = self.structure.blocks.par_iter().zip(proposals).enumerate().with_max_len(1);
        let bounds = blocks.filter(|(index, _)| settled.get(*index).is_none_or(Option::is_none)).map(
            |(_, (block, known))| {
                let (bound, proposal) = block.price(terms, known, gap)?;
                known.extend(proposal);
                Ok(bound)
            },
        );
        bounds.collect::<Vec<Result<f64>>>().into_iter().sum()
    }

    /// Generates proposals at one λ until the bound there stops rising, and then looks for a policy.
    fn visit(&mut self, price: f64, duals: Vec<f64>) -> Result<()> {
        let structure = self.structure;
        let place = self.stations.partition_point(|station| station.price < price);
        let low = place.checked_sub(1).map_or(0.0, |below| self.stations[below].price);
        let mut proposals = self.carried(price, &duals)?;
        let offset = self.program.model.offset + self.point.offset;
        let earlier = self
            .stations
            .get(place)
            .is_some_and(|station| station.price == price)
            .then(|| self.stations.remove(place).bound);
        // A wide interval's bound is loose anyway, and needs less precision.
        let width = if self.radius > 0.0 && earlier.is_none() { self.radius * (price - low) } else { 0.0 };
        let precision = (0.1 * width).clamp(1e-4 * self.scale, 1e-3 * self.scale);
        let mut station =
            Station { price, bound: f64::NEG_INFINITY, duals: duals.clone(), precise: width == 0.0 };
        let (mut reach, mut duals, mut mix) = (0.03 * size(&duals), duals, None);
        for _ in 0..MOST_ROUNDS {
            let bound = offset
                + structure.dual_value(self.terms(price, &duals))
                + self.propose(price, &duals, precision, &[], &mut proposals)?;
            reach *= if bound > station.bound { 1.5 } else { 0.7 };
            if bound > station.bound {
                (station.bound, station.duals) = (bound, duals);
            }
            mix = structure.mix(&proposals, self.terms(price, &station.duals), reach)?;
            let is_beaten = self.radius * low + station.bound
                >= self.progress.objective() - self.goal.tolerance(self.scale);
            match &mix {
                Some(mix)
                    if !is_beaten
                        && offset + mix.value - station.bound > precision
                        && mix.duals != station.duals =>
                {
                    duals = mix.duals.clone()
                }
                _ => break,
            }
        }
        station.bound = station.bound.max(earlier.unwrap_or(f64::NEG_INFINITY));
        let is_promising = self.least_at(&station) < self.progress.objective();
        self.stations.insert(place, station);
        let weights = mix.map_or_else(|| vec![Vec::new(); proposals.len()], |mix| mix.weights);
        if is_promising {
            self.look_for_policy(price, &proposals, &weights)?;
        }
        self.remember(&proposals, &weights);
        Ok(())
    }

    /// Moves the integers of the new proposals, of the mix and of the best policy to the end, in that order.
    fn remember(&mut self, proposals: &[Vec<Proposal>], weights: &[Vec<f64>]) {
        for (index, block) in self.structure.blocks.iter().enumerate() {
            let mixed =
                proposals[index].iter().zip(&weights[index]).filter(|pair| *pair.1 > 1e-6).map(|pair| pair.0);
            let best = self
                .progress
                .best
                .as_ref()
                .map(|best| block.columns.iter().map(|&column| best.1[column]).collect::<Vec<_>>());
            for values in proposals[index].iter().chain(mixed).map(|proposal| &proposal.values).chain(&best) {
                let pattern = block.pattern(values);
                self.patterns[index].retain(|known| *known != pattern);
                self.patterns[index].push(pattern);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::program::{Knowledge, Outcome};
    use crate::solver::Deadline;
    use crate::system::History;
    use crate::{Method, Scenario};

    /// The plain search is the independent method here: these programs are too small to be decomposed.
    #[test]
    fn the_bound_and_the_policy_closely_bracket_the_plain_optimum() {
        let wide = ["disturbances.demand.law.sd=9", "data.samples=6"];
        let cases: [(&str, Method, usize, &[&str]); 9] = [
            ("inventory", Method::Dr, 4, &[]),
            ("inventory", Method::Dr, 5, &["horizon=6"]),
            ("inventory", Method::Rw, 8, &[]),
            ("inventory", Method::Dr, 3, &["horizon=5", wide[0], wide[1], "ambiguity.radius=7"]),
            ("inventory", Method::Dr, 4, &["horizon=5", wide[0], wide[1], "ambiguity.radius=0"]),
            (
                "inventory",
                Method::Dr,
                4,
                &["horizon=5", "ambiguity.mean.demand.max=mean+0.2", "states.stock.max=150"],
            ),
            // No integer follows the last stage's demand, so its rows are the master's.
            (
                "inventory",
                Method::Dr,
                4,
                &[
                    "horizon=5",
                    "controls.lots.timing=before",
                    "controls.booked.max=45",
                    "controls.booked.timing=after",
                ],
            ),
            ("two-products", Method::Dr, 2, &[]),
            ("microgrid", Method::Dr, 2, &[]),
        ];
        let mut tight = 0;
        for (name, method, segments, settings) in cases {
            let problem = Scenario::load(format!("scenarios/{name}.toml"), settings)
                .unwrap()
                .problem(method, segments)
                .unwrap();
            let (program, effort) = (problem.program(Knowledge::Stages(0)).unwrap(), Effort::default());
            let point = program.known.point(&History::new(&problem.system));
            let Ok(Outcome::Solved(plain)) =
                program.solve(&point, &[], Goal::exact(Deadline::NEVER), &effort)
            else {
                panic!()
            };
            let mut progress = Progress::new();
            advance(&program, &point, problem.goal(), &effort, &mut progress).unwrap();
            let (bound, optimum, found) = (progress.bound, plain.objective, progress.objective());
            assert!(
                bound <= optimum + 1e-5 && optimum <= found + 1e-5,
                "{name} {settings:?}: {bound}, {optimum}, {found}"
            );
            tight += usize::from(found - bound < 0.01 * optimum);
        }
        assert!(tight >= 4, "only {tight} were within 1%");
    }
}
