//! A start from the same program with fewer of its breakpoints.

use super::instance::Instance;
use super::outcome::{Outcome, Solution};
use crate::error::Result;
use crate::formulation::Program;

/// The share of the time left that the coarser programs may take together.
const TIME_SHARE: f64 = 0.7;

/// Solves a program from a start.
pub type Solve = fn(Instance, &[f64]) -> Result<Outcome>;

/// The program's integer values under the best policy that `solve` finds with coarser breakpoints.
pub fn assignment(instance: Instance, solve: Solve) -> Result<Option<Vec<f64>>> {
    let Instance { program, point, goal, effort } = instance.with_time_share(TIME_SHARE);
    let mut best: Option<(&Program, Solution)> = None;
    for coarse in program.coarser.iter().take_while(|_| !goal.deadline.has_passed()) {
        let start = best.as_ref().map(|(last, found)| coarse.layout.refinement(&last.layout, &found.values));
        if let Outcome::Solved(found) =
            solve(Instance::new(coarse, point, goal, effort), &start.unwrap_or_default())?
            && best.as_ref().is_none_or(|(_, best)| found.objective < best.objective)
        {
            best = Some((coarse, found));
        }
    }
    Ok(best.map(|(coarse, found)| {
        program.model.assignment(&program.layout.refinement(&coarse.layout, &found.values))
    }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::milp::{Deadline, Effort};
    use crate::solve::dispatch::solve;
    use crate::{Method, Scenario};

    /// The start, as a policy of the fine program, against the optimum of a scenario with nested breakpoints.
    #[test]
    fn the_start_costs_no_more_than_the_nested_optimum() {
        let quantiles = "policy.breakpoints=quantile";
        let cases = [
            ((4, "name=a"), (2, "name=a")),
            ((6, "name=a"), (2, "name=a")),
            ((6, "name=a"), (3, "name=a")),
            ((4, quantiles), (2, quantiles)),
            ((5, "policy.breakpoints={demand=[33, 52, 61, 80]}"), (2, "policy.breakpoints={demand=[52]}")),
        ];
        for (fine, coarse) in cases {
            let [fine, coarse] = [fine, coarse].map(|(segments, setting)| {
                let settings = ["horizon=3", "solver.gap=0", "solver.time_limit=1000", setting];
                Scenario::load("scenarios/inventory.toml", &settings)
                    .unwrap()
                    .problem(Method::Dr, segments)
                    .unwrap()
            });
            let (program, effort) = (fine.first_program().unwrap(), Effort::default());
            let point = program.parameters.point(|_| 0.0);
            let instance = Instance::new(&program, &point, fine.goal(), &effort);
            let start =
                instance.solve_with(&assignment(instance, solve).unwrap().unwrap(), Deadline::NEVER).unwrap();
            let optimum = coarse.solve().unwrap().objective;
            assert!(start.objective <= optimum * (1.0 + 1e-7), "{} against {optimum}", start.objective);
        }
    }
}
