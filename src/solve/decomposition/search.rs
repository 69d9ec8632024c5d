//! The tree of nodes: dives from the one with the least bound.

use super::neighbourhood::NeighbourhoodSearch;
use super::node::Node;
use super::pseudocosts::Pseudocosts;
use super::relaxation::{ColumnGeneration, Relaxation, Thresholds};
use super::structure::Structure;
use crate::error::Result;
use crate::milp::{Answer, NodeSelection, OpenNodes, Solver, Termination, uses_builtin};
use crate::solve::instance::Instance;
use crate::solve::outcome::Progress;
use crate::system::Interval;

/// The first interval of λ has some width, since later ones are multiples of it.
const LEAST_FIRST_PRICE: f64 = 0.001;
const PRICE_GROWTH: f64 = 1.5;
/// The first node has to close this share of the gap. Else the blocks are hard or tightly linked,
/// and the plain search makes better use of the time.
const LEAST_GAIN: f64 = 0.3;
const SELECTION: NodeSelection = NodeSelection::BestBound { dive_share: 0.7 };
const MOST_NODES: usize = 10_000;

pub struct Decomposition<'a> {
    pub instance: Instance<'a>,
    /// The unit of each of the program's columns in the model that is decomposed.
    pub units: &'a [f64],
    pub generation: ColumnGeneration<'a>,
    pub pseudocosts: Pseudocosts,
    pub neighbourhoods: [NeighbourhoodSearch<'a>; 2],
    pub progress: &'a mut Progress,
    /// The relaxation's objective.
    root_bound: f64,
}

/// The objective less θλ never rises with λ, so its least with no radius bounds every large λ.
#[derive(Clone, Copy)]
struct PriceBound {
    floor: f64,
    radius: f64,
}

/// Improves the solution and the bound of a large program, as far as decomposition can.
pub fn advance(instance: Instance, progress: &mut Progress) -> Result<()> {
    let Instance { program, point, goal, effort } = instance;
    let mut model = program.model.with_totals();
    model.offset += point.offset;
    (program.parameters.columns.iter().zip(&point.coordinates))
        .for_each(|(&column, &value)| model.columns[column].bounds = Interval::point(value));
    let units = model.rescale();
    let Some(structure) = Structure::find(&model, program.price).filter(|_| uses_builtin()) else {
        return Ok(());
    };
    let mut solver = Solver::relaxation(&model, effort)?;
    let Answer { termination: Termination::Optimal, values: Some(values), objective, .. } =
        solver.run(goal)?
    else {
        return Ok(());
    };
    progress.bound = progress.bound.max(objective);
    let duals = solver.duals().rows;
    let mut duals: Vec<f64> = structure.link_rows.iter().map(|&row| duals[row]).collect();
    let (price, radius) =
        program.price.map_or((0.0, 0.0), |price| (values[price], model.columns[price].cost));
    duals.resize(structure.master.rows.len(), radius / structure.blocks.len() as f64);
    program.price.iter().for_each(|&price| solver.set_cost(price, 0.0));
    let large_prices = PriceBound { floor: solver.run(goal)?.bound, radius };
    let (generation, pseudocosts) = (ColumnGeneration::new(&structure, model.offset), Pseudocosts::default());
    let mut search = Decomposition {
        instance,
        neighbourhoods: [(); 2].map(|()| NeighbourhoodSearch::new(&model)),
        units: &units,
        generation,
        pseudocosts,
        progress,
        root_bound: objective,
    };
    let first = Node { price: Interval::point(price), restrictions: Vec::new(), bound: objective, duals };
    // All this is an aid. If the solver stumbles on a part, what was proven stands and the plain search goes on.
    let _ = search.run(first, large_prices);
    Ok(())
}

impl Decomposition<'_> {
    pub(super) fn thresholds(&self) -> Thresholds {
        let (goal, best) = (self.instance.goal, self.progress.objective());
        let tolerance = goal.tolerance(if best.is_finite() { best } else { self.root_bound });
        let scale = goal.base(self.root_bound).max(1e3 * goal.absolute_gap);
        Thresholds { cutoff: best - tolerance, scale, tolerance, deadline: goal.deadline }
    }

    fn relax(&mut self, node: &mut Node) -> Option<Relaxation> {
        self.generation.relax(std::slice::from_mut(node), self.thresholds()).pop().flatten()
    }

    /// `first` has the relaxation's λ alone, and shows whether decomposition pays.
    fn run(&mut self, mut first: Node, large_prices: PriceBound) -> Result<()> {
        if let Some(relaxation) = self.relax(&mut first) {
            self.search_neighbourhoods(&relaxation.master.mix())?;
        }
        let gap = (self.progress.objective() - self.progress.bound).min(0.2 * self.thresholds().scale);
        if first.bound < self.progress.bound + LEAST_GAIN * gap {
            return Ok(());
        }
        let price = if self.instance.program.price.is_some() { Interval::NONNEGATIVE } else { first.price };
        let first_cut = first.price.min.max(LEAST_FIRST_PRICE);
        self.explore(Node { price, bound: self.root_bound, ..first }, first_cut, large_prices)
    }

    fn explore(
        &mut self,
        root: Node,
        first_cut: f64,
        PriceBound { floor, radius }: PriceBound,
    ) -> Result<()> {
        let (mut open, goal, mut search_due) = (OpenNodes::new(SELECTION, root), self.instance.goal, 0);
        for count in 0..MOST_NODES {
            let best = self.progress.objective();
            self.progress.bound = self.progress.bound.max(open.bound().min(best));
            if self.progress.is_proven(goal) || goal.deadline.has_passed() {
                break;
            }
            let Some(mut node) = open.next(self.thresholds().cutoff) else { break };
            let is_new_interval = node.price.max.is_infinite() && radius > 0.0;
            if is_new_interval {
                let cut = first_cut.max(PRICE_GROWTH * node.price.min);
                let bound = node.bound.max(floor + radius * cut);
                open.queue(Node { price: Interval { min: cut, ..node.price }, bound, ..node.clone() });
                node.price.max = cut;
            }
            let Some(relaxation) = self.relax(&mut node) else {
                open.close(node.bound);
                continue;
            };
            // Every interval gets its bound before any is branched on.
            if is_new_interval {
                open.queue(node);
                continue;
            }
            let children = self.branch(&node, &relaxation);
            // The gap mostly closes soon after the best policy is found, and good ones lie deep.
            if children.is_none() || (count >= search_due && node.restrictions.len() > 2) {
                search_due = count + if self.neighbourhoods[0].is_cheap() { 1 } else { 2 + count / 4 };
                self.search_neighbourhoods(&relaxation.master.mix())?;
            }
            match children {
                Some([near, far]) if near.price == node.price => {
                    open.queue(far);
                    open.branch([near]);
                }
                Some(halves) => halves.into_iter().for_each(|half| open.queue(half)),
                // Beside a better policy, its bound is worth computing more closely.
                None if self.progress.objective() < best => open.branch([node]),
                None => open.close(node.bound),
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::milp::{Deadline, Effort, Goal};
    use crate::{Method, Scenario};

    /// Whether decomposition alone proves the optimum, which it must bracket. HiGHS on the whole
    /// program is the independent method.
    fn is_proven(name: &str, method: Method, segments: usize, settings: &[&str]) -> bool {
        let scenario = Scenario::load(format!("scenarios/{name}.toml"), settings).unwrap();
        let problem = scenario.problem(method, segments).unwrap();
        let (program, effort) = (problem.first_program().unwrap(), Effort::default());
        let point = program.parameters.point(|_| 0.0);
        let instance = Instance::new(&program, &point, problem.goal(), &effort);
        let mut plain = instance.integer_solver(&[], true).unwrap();
        let optimum = plain.run(Goal::exact(Deadline::NEVER)).unwrap().objective;
        let mut progress = Progress::new();
        advance(instance, &mut progress).unwrap();
        let (bound, found, noise) = (progress.bound, progress.objective(), 1e-7 * optimum.abs());
        assert!(
            bound <= optimum + noise && optimum <= found + noise,
            "{name} {settings:?}: {bound}, {optimum}, {found}"
        );
        progress.is_proven(instance.goal)
    }

    #[test]
    fn it_proves_the_optimum_of_the_plain_search() {
        let wide = "disturbances.demand.law.sd=9";
        let in_millions = [
            "horizon=5",
            "parameters.lot_size=30e5",
            "parameters.mean=[50e5, 30e5, 70e5, 30e5]",
            "disturbances.demand={min=20e5, max=100e5, law={kind='normal', mean='mean', sd=9e5}}",
            "data={samples=200}",
            "ambiguity.radius=3e5",
        ];
        let cases: [(Method, usize, &[&str]); 9] = [
            (Method::Dr, 8, &[]),
            (Method::Dr, 5, &["horizon=6"]),
            (Method::Rw, 8, &[]),
            (Method::Dr, 3, &["horizon=5", wide, "data.samples=6", "ambiguity.radius=7"]),
            (Method::Dr, 4, &["horizon=5", wide, "data.samples=6", "ambiguity.radius=0"]),
            (Method::Dr, 4, &["horizon=5", wide, "data={samples=300}"]),
            (Method::Dr, 4, &["horizon=6", "solver.gap=1e-5"]),
            (Method::Dr, 4, &in_millions),
            (Method::Dr, 4, &["horizon=5", "ambiguity.mean.demand.max=mean+0.2", "states.stock.max=150"]),
        ];
        let open: Vec<_> =
            cases.iter().filter(|case| !is_proven("inventory", case.0, case.1, case.2)).collect();
        assert!(open.is_empty(), "{open:?}");
    }

    #[test]
    fn its_bounds_hold_on_other_systems() {
        // No integer follows the last stage's demand, so its rows are the master's.
        let late = [
            "horizon=5",
            "policy.methods=dr",
            "controls.lots.timing=before",
            "controls.booked.max=45",
            "controls.booked.timing=after",
        ];
        is_proven("inventory", Method::Dr, 4, &late);
        for (name, segments) in
            ["two-products", "microgrid", "backlog"].into_iter().flat_map(|name| [(name, 2), (name, 3)])
        {
            is_proven(name, Method::Dr, segments, &[]);
        }
        for (seed, radius) in (1..=12).zip([0.3, 2.0, 6.0].into_iter().cycle()) {
            let own = [
                format!("data={{samples=4, seed={seed}}}"),
                format!("ambiguity.radius={radius}"),
                format!("parameters.lot_size={}", 24 + seed),
            ];
            is_proven(
                "inventory",
                Method::Dr,
                3 + seed % 2,
                &["horizon=6", "disturbances.demand.law.sd=7", &own[0], &own[1], &own[2]],
            );
        }
    }
}
