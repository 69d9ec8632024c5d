//! Branches on intervals of λ, with column generation at each λ that is visited.

use super::state::{Decomposition, LagrangianBound, size};
use super::structure::Structure;
use crate::error::Result;
use crate::program::{Point, Program};
use crate::search::outcome::Progress;
use crate::solver::{Answer, Effort, Goal, Verdict};
use crate::system::Interval;
use crate::tolerance;

const MOST_PRICES: usize = 300;
const MOST_ROUNDS: usize = 40;
/// The first λ is above 0, since later ones are multiples of it.
const LEAST_FIRST_PRICE: f64 = 0.001;

/// Improves the solution and the bound of a large program, as far as decomposition can.
pub fn advance(
    program: &Program,
    point: &Point,
    goal: Goal,
    effort: &Effort,
    progress: &mut Progress,
) -> Result<()> {
    let mut model = program.model.clone();
    (program.parameters.columns.iter().zip(&point.coordinates))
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
    let duals = solver.duals().rows;
    let duals: Vec<f64> = structure.link_rows.iter().map(|&row| duals[row]).collect();
    let patterns = vec![Vec::new(); structure.blocks.len()];
    let scale = goal.base(objective).max(1e3 * goal.absolute_gap);
    let mut search = Decomposition {
        program,
        point,
        structure: &structure,
        goal,
        effort,
        progress,
        radius,
        scale,
        bounds_by_price: Vec::new(),
        patterns,
    };
    // All this is an aid. If the solver stumbles on a part, what was proven stands and the plain search goes on.
    let _ =
        search.run(program.price.map_or(f64::INFINITY, |price| values[price].max(LEAST_FIRST_PRICE)), duals);
    Ok(())
}

impl Decomposition<'_> {
    fn run(&mut self, first: f64, duals: Vec<f64>) -> Result<()> {
        let whole = self.goal.deadline;
        self.goal.deadline = whole.share(0.15);
        self.visit(first, duals.clone())?;
        // Where the blocks are hard or tightly linked, the plain search makes better use of the time.
        let open = (self.progress.objective() - self.progress.bound).min(0.2 * self.scale);
        if self.least_at(&self.bounds_by_price[0]) < self.progress.bound + 0.3 * open {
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
            if self.bounds_by_price.len() >= MOST_PRICES
                || self.progress.is_proven(self.goal)
                || self.goal.deadline.has_passed()
            {
                return Ok(());
            }
            let high = self.bounds_by_price[place].price;
            let is_wide = self.radius > 0.0
                && self.radius * (high - low)
                    > 0.15 * (self.progress.objective() - bound).min(0.02 * self.scale);
            if is_wide {
                let (price, near) =
                    if high.is_finite() { (low.midpoint(high), place) } else { (1.5 * low, place - 1) };
                self.visit(price, self.bounds_by_price[near].duals.clone())?;
            } else if !self.bounds_by_price[place].precise {
                self.visit(high, self.bounds_by_price[place].duals.clone())?;
            } else {
                return Ok(());
            }
        }
    }

    /// The least bound of any interval of λ, its lower end, and the place of its upper end.
    fn weakest_interval(&self) -> (f64, f64, usize) {
        let (mut bound, mut weakest) = (f64::NEG_INFINITY, (f64::INFINITY, 0.0, 0));
        for place in (0..self.bounds_by_price.len()).rev() {
            bound = bound.max(self.bounds_by_price[place].bound);
            let low = place.checked_sub(1).map_or(0.0, |below| self.bounds_by_price[below].price);
            if self.radius * low + bound < weakest.0 {
                weakest = (self.radius * low + bound, low, place);
            }
        }
        weakest
    }

    /// Generates proposals at one λ until the bound there stops rising, and then looks for a policy.
    fn visit(&mut self, price: f64, duals: Vec<f64>) -> Result<()> {
        let structure = self.structure;
        let place = self.bounds_by_price.partition_point(|visited| visited.price < price);
        let low = place.checked_sub(1).map_or(0.0, |below| self.bounds_by_price[below].price);
        let mut proposals = self.carried(price, &duals)?;
        let offset = self.program.model.offset + self.point.offset;
        let earlier = self
            .bounds_by_price
            .get(place)
            .is_some_and(|visited| visited.price == price)
            .then(|| self.bounds_by_price.remove(place).bound);
        // A wide interval's bound is loose anyway, and needs less precision.
        let width = if self.radius > 0.0 && earlier.is_none() { self.radius * (price - low) } else { 0.0 };
        let precision = (0.1 * width)
            .clamp(tolerance::LAGRANGIAN_GAP.start * self.scale, tolerance::LAGRANGIAN_GAP.end * self.scale);
        let mut visited =
            LagrangianBound { price, bound: f64::NEG_INFINITY, duals: duals.clone(), precise: width == 0.0 };
        let (mut trust_region, mut duals, mut mix) = (0.03 * size(&duals), duals, None);
        for _ in 0..MOST_ROUNDS {
            let bound = offset
                + structure.dual_value(self.prices(price, &duals))
                + self.propose(price, &duals, precision, &[], &mut proposals)?;
            trust_region *= if bound > visited.bound { 1.5 } else { 0.7 };
            if bound > visited.bound {
                (visited.bound, visited.duals) = (bound, duals);
            }
            mix = structure.mix(&proposals, self.prices(price, &visited.duals), trust_region)?;
            let is_beaten = self.radius * low + visited.bound
                >= self.progress.objective() - self.goal.tolerance(self.goal.constant + self.scale);
            match &mix {
                Some(mix)
                    if !is_beaten
                        && offset + mix.value - visited.bound > precision
                        && mix.duals != visited.duals =>
                {
                    duals = mix.duals.clone()
                }
                _ => break,
            }
        }
        visited.bound = visited.bound.max(earlier.unwrap_or(f64::NEG_INFINITY));
        let is_promising = self.least_at(&visited) < self.progress.objective();
        self.bounds_by_price.insert(place, visited);
        let weights = mix.map_or_else(|| vec![Vec::new(); proposals.len()], |mix| mix.weights);
        if is_promising {
            self.look_for_policy(price, &proposals, &weights)?;
        }
        self.remember(&proposals, &weights);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::search::outcome::Outcome;
    use crate::solver::Deadline;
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
                    "policy.methods=dr",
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
            let (program, effort) = (problem.first_program().unwrap(), Effort::default());
            let point = program.parameters.point(|_| 0.0);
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
