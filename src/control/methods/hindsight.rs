//! `hindsight`: perfect information, a lower bound on every trajectory.

use crate::control::Hindsight;
use crate::control::method::{
    ControlMethod, ExpectedCost, MethodEngine, MethodInfo, MethodInput, MethodKind, PreparedMethod,
};
use crate::data::Trajectories;
use crate::error::{Error, Result, refuse};
use crate::formulation::Problem;
use crate::milp::Effort;
use crate::simulate::statistics::Sorted;
use crate::simulate::{Controller, Simulation, simulate};
use crate::solve::Status;

const RUN_NOTE: &str = "hindsight knows each whole trajectory in advance. No controller that keeps the constraints \
    costs less on any trajectory, and none can reach it without foresight.";
const SOLVE_NOTE: &str = "`hindsight` is the mean cost of the training samples, each known in advance.";

pub fn method() -> ControlMethod {
    let info =
        MethodInfo::new("hindsight", MethodKind::Ideal, [0, 158, 115], &[&["--solve-each", "cost.risk"]]);
    let info = MethodInfo { run_note: Some(RUN_NOTE.into()), solve_note: Some(SOLVE_NOTE.into()), ..info };
    ControlMethod::new(info, PerfectInformation)
}

struct PerfectInformation;

impl MethodEngine for PerfectInformation {
    fn problem(&self, input: &MethodInput) -> Result<Option<Problem>> {
        let mut problem = input.mean_value_problem(None)?;
        // It is shown as a lower bound, which a solution that is only within the gap is not.
        problem.options.gap = 0.0;
        Ok(Some(problem))
    }

    fn prepare(&self, input: &MethodInput) -> Result<Box<dyn PreparedMethod>> {
        Ok(Box::new(PreparedHindsight { problem: self.plan_problem(input)?, solve_each: input.solve_each }))
    }

    fn expected_cost(&self, input: &MethodInput) -> Result<Option<ExpectedCost>> {
        let system = &input.system;
        let samples = match &input.samples {
            _ if system.is_certain() => {
                let only: Vec<f64> =
                    system.slots().map(|(stage, index)| system.support(stage, index).min).collect();
                Trajectories::new(system, [only])?
            }
            samples if samples.is_empty() => refuse!(
                "`hindsight` has no plan, so `solve` gives its mean over the training `data`, and there are none"
            ),
            samples => samples.clone(),
        };
        let simulations =
            simulate(system, &mut *self.prepare(input)?.controller(&samples, &Effort::default())?, &samples)?;
        let costs = simulations.iter().map(Simulation::cost);
        // The least cost on every trajectory is also the least risk.
        let mean = match system.risk {
            Some(risk) => Sorted::new(costs).risk(risk),
            None => costs.sum::<f64>() / simulations.len() as f64,
        };
        match simulations.iter().flat_map(|simulation| &simulation.stages).map(|stage| stage.status).max() {
            Some(Status::Relaxed) => Err(Error::Infeasible(
                "infeasible: no controls meet the constraints on some training sample".into(),
            )),
            status => Ok(Some(ExpectedCost { mean, status })),
        }
    }
}

struct PreparedHindsight {
    problem: Problem,
    solve_each: bool,
}

impl PreparedMethod for PreparedHindsight {
    fn controller<'a>(
        &'a self,
        trajectories: &Trajectories,
        effort: &'a Effort,
    ) -> Result<Box<dyn Controller + 'a>> {
        Ok(Box::new(Hindsight::new(&self.problem, trajectories, self.solve_each, effort)?))
    }
}
