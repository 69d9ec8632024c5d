//! The open-loop answer of one method at one sweep point, verified.

use std::time::Instant;

use serde_json::{Map, Value, json};

use super::unit::{self, dynamic_laws, within_event};
use crate::control::Hindsight;
use crate::control::Status;
use crate::control::dynamic::Table;

use crate::error::{Result, refuse};
use crate::program::{ConvexCosts, Plan, Problem};
use crate::scenario::{Case, Method, Setting, Variant};
use crate::simulate::simulate;
use crate::solver::{Effort, Model};
use crate::verify::{Verification, verify_plan};

/// How far an objective can be trusted. Later variants are weaker.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Standing {
    Optimal,
    /// From a grid, with nothing proven.
    Approximate,
    TimeLimit,
}

/// The figures of one event, or of all weighted by their probabilities.
#[derive(Debug, Clone, Copy)]
pub struct Figures {
    pub objective: f64,
    /// −∞ if there is none.
    pub bound: f64,
    /// The verifier's worst-case cost. NaN if there is none.
    pub verified: f64,
    pub standing: Standing,
    pub bounded: bool,
    /// The absolute gap that counts as none.
    floor: f64,
}

impl Figures {
    pub fn gap(&self) -> f64 {
        let distance = self.objective - self.bound;
        // What is left at an optimum of 0 is the solver's tolerance, which has no relative size.
        if distance <= self.floor { 0.0 } else { distance / self.objective.abs() }
    }

    pub fn status(&self) -> &'static str {
        match self.standing {
            Standing::Optimal => "optimal",
            Standing::Approximate => "approximate",
            Standing::TimeLimit => "time_limit",
        }
    }

    pub fn convex_costs(&self) -> ConvexCosts {
        if self.bounded { ConvexCosts::Bounded } else { ConvexCosts::Exact }
    }

    pub fn to_json(self) -> Map<String, Value> {
        let fields = [
            ("objective", json!(self.objective)),
            ("bound", json!(self.bound)),
            ("gap", json!(self.gap())),
            ("status", json!(self.status())),
            ("convex_costs", json!(self.convex_costs().to_string())),
            ("verified_cost", json!(self.verified)),
        ];
        fields.into_iter().map(|(key, value)| (key.to_string(), value)).collect()
    }
}

pub struct Solved {
    pub plan: Plan,
    pub verification: Verification,
    /// If it was asked for.
    pub model: Option<Model>,
}

pub struct Answer<'a> {
    pub point: usize,
    pub setting: &'a Setting,
    pub variant: &'a Variant,
    /// By event, with the policy if the method has one.
    pub events: Vec<(Figures, Option<Solved>)>,
    /// Building and solving, without verifying.
    pub seconds: f64,
}

impl<'a> Answer<'a> {
    pub fn new(point: usize, setting: &'a Setting, variant: &'a Variant, keep_model: bool) -> Result<Self> {
        let (mut events, mut seconds) = (Vec::new(), 0.0);
        for case in &setting.cases {
            let (start, problem) = (Instant::now(), unit::problem(case, variant, 0)?);
            let within = |error| within_event(case, error);
            if matches!(variant.method, Method::Hindsight | Method::Dp) {
                events.push((yardstick(case, variant.method, problem).map_err(within)?, None));
                seconds += start.elapsed().as_secs_f64();
                continue;
            }
            let (program, solution) = problem.solve_first(&Effort::default()).map_err(within)?;
            let plan = problem.plan(&program, &solution);
            seconds += start.elapsed().as_secs_f64();
            let verification = verify_plan(&problem, &plan).map_err(within)?;
            let figures = Figures {
                objective: plan.objective,
                bound: plan.bound,
                verified: verification.worst_case_cost.unwrap_or(f64::NAN),
                standing: if plan.optimal { Standing::Optimal } else { Standing::TimeLimit },
                bounded: plan.convex_costs == ConvexCosts::Bounded,
                floor: problem.goal().tolerance(0.0),
            };
            let model = keep_model.then_some(program.model);
            events.push((figures, Some(Solved { plan, verification, model })));
        }
        Ok(Self { point, setting, variant, events, seconds })
    }

    pub fn overall(&self) -> Figures {
        let events =
            || self.setting.cases.iter().zip(&self.events).map(|(case, event)| (case.probability, event.0));
        let mean = |figure: fn(Figures) -> f64| {
            events().filter(|event| event.0 > 0.0).map(|(weight, figures)| weight * figure(figures)).sum()
        };
        Figures {
            objective: mean(|figures| figures.objective),
            bound: mean(|figures| figures.bound),
            verified: mean(|figures| figures.verified),
            standing: events().map(|event| event.1.standing).max().unwrap_or(Standing::Optimal),
            bounded: events().any(|event| event.1.bounded),
            floor: mean(|figures| figures.floor),
        }
    }
}

/// `dp`'s expected cost, or the mean of `hindsight` over the training samples.
fn yardstick(case: &Case, method: Method, problem: Problem) -> Result<Figures> {
    let figures = |objective, bound, standing| Figures {
        objective,
        bound,
        verified: f64::NAN,
        standing,
        bounded: false,
        floor: 0.0,
    };
    if method == Method::Dp {
        let value = Table::new(&case.system, dynamic_laws(case)?, problem)?.value();
        return Ok(figures(value, f64::NEG_INFINITY, Standing::Approximate));
    }
    let samples = match &case.world.samples {
        _ if case.system.is_certain() => case.world.laws.clone()?.draw(0, 0..1)?,
        samples if samples.is_empty() => refuse!(
            "`hindsight` has no plan, so `solve` gives its mean over the training `data`, and there are none"
        ),
        samples => samples.clone(),
    };
    let simulations = simulate(
        &case.system,
        &mut Hindsight::new(&problem, &samples, false, &Effort::default())?,
        &samples,
    )?;
    let mean = simulations.iter().map(|simulation| simulation.cost()).sum::<f64>() / simulations.len() as f64;
    match simulations.iter().flat_map(|simulation| &simulation.stages).map(|stage| stage.status).max() {
        Some(Status::Relaxed) => Err(crate::Error::Infeasible(
            "infeasible: no controls meet the constraints on some training sample".into(),
        )),
        Some(Status::Ok) => Ok(figures(mean, mean, Standing::Optimal)),
        _ => Ok(figures(mean, f64::NEG_INFINITY, Standing::TimeLimit)),
    }
}
