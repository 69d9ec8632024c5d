//! The open-loop solution of each method at each sweep point, verified.

use std::time::Instant;

use super::design::{StudyDesign, WorkUnit};
use super::execution::Monitor;
use super::failure::{self, Failure};
use super::identity::Identity;
use super::jobs::map_jobs;
use super::step::StepResults;
use crate::control::MethodKind;
use crate::error::{Error, Result, refuse};
use crate::milp::{Effort, Model};
use crate::scenario::{Instance, Scenario, Variant, point_label};
use crate::text::listed;
use crate::tolerance;
use crate::verify::{Verification, verify_plan};
use crate::workers::check_cancelled;
use crate::{ConvexCosts, Plan, Status};

/// How far an objective can be trusted. Later variants are weaker.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum SolveStatus {
    Optimal,
    /// From a grid, with nothing proven.
    Approximate,
    Unproven,
    TimeLimit,
}

impl From<Status> for SolveStatus {
    fn from(status: Status) -> Self {
        match status {
            Status::Ok => Self::Optimal,
            Status::Unproven => Self::Unproven,
            _ => Self::TimeLimit,
        }
    }
}

/// An objective with what is proven about it: of one event, or of all weighted by their probabilities.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct OpenLoopValue {
    /// The worst-case expected cost, or an upper bound on it unless `convex_costs` is `Exact`.
    pub objective: f64,
    /// A lower bound on the objective. −∞ if there is none.
    pub bound: f64,
    /// The verifier's own worst-case cost. NaN if there is none.
    pub verified_cost: f64,
    /// How `max` and `abs` were treated.
    pub convex_costs: ConvexCosts,
    pub(crate) status: SolveStatus,
    /// The absolute gap that counts as none.
    floor: f64,
    /// The part of the objective that no decision changes.
    constant: f64,
}

impl OpenLoopValue {
    /// The distance from the bound, relative to the objective with or without its constant, whichever
    /// is nearer 0.
    pub fn gap(&self) -> f64 {
        let distance = self.objective - self.bound;
        let base = self.objective.abs().min((self.objective - self.constant).abs());
        // What is left at an optimum near 0 is the solver's tolerance, which has no relative size.
        let is_tolerance = distance <= self.floor && self.floor > tolerance::BOUND_NOISE * base;
        if is_tolerance || distance == 0.0 { 0.0 } else { distance / base }
    }

    /// `optimal` within the gap, `time_limit`, `unproven`, or `approximate` for an estimate.
    pub fn status(&self) -> &'static str {
        match self.status {
            SolveStatus::Optimal => "optimal",
            SolveStatus::Approximate => "approximate",
            SolveStatus::Unproven => "unproven",
            SolveStatus::TimeLimit => "time_limit",
        }
    }
}

pub(crate) struct SolvedPlan {
    pub plan: Plan,
    pub verification: Verification,
    pub model: Model,
}

pub(crate) struct EventSolution {
    pub value: OpenLoopValue,
    /// If the method has one.
    pub plan: Option<SolvedPlan>,
    /// Building and solving, without verifying.
    pub seconds: f64,
}

/// The open-loop solution of one method and segment count at one sweep point.
#[non_exhaustive]
pub struct OpenLoopSolution {
    /// The method's name.
    pub method: String,
    /// 1 for a method without breakpoints.
    pub segments: usize,
    /// The sweep point, such as `horizon=4`. Empty without a sweep.
    pub point: String,
    /// Over all events.
    pub value: OpenLoopValue,
    /// Where a method plans a catalogue's items together, it has this in place of a policy. The objective is
    /// then the expected cost of that decision's window.
    pub first_decision: Option<StepResults>,
    pub(crate) unit: WorkUnit,
    pub(crate) events: Vec<EventSolution>,
}

impl OpenLoopSolution {
    /// The plan for each event, in the scenario's order. `scenario`, `hindsight` and `dp` have none.
    pub fn plans(&self) -> impl Iterator<Item = &Plan> {
        self.solved_plans().map(|solved| &solved.plan)
    }

    fn solved_plans(&self) -> impl Iterator<Item = &SolvedPlan> {
        self.events.iter().filter_map(|event| event.plan.as_ref())
    }

    fn new(scenario: &Scenario, unit: WorkUnit) -> Result<Self> {
        check_cancelled()?;
        let point = &scenario.points[unit.point];
        let variant = &point.variants[unit.variant];
        let events = point
            .instances
            .iter()
            .map(|instance| solve_event(variant.instance(instance), variant))
            .collect::<Result<Vec<_>>>()?;
        let values = || events.iter().map(|event| event.value);
        let mean = |figure: fn(OpenLoopValue) -> f64| {
            let possible =
                point.instances.iter().zip(values()).filter(|(instance, _)| instance.probability > 0.0);
            possible.map(|(instance, value)| instance.probability * figure(value)).sum()
        };
        let value = OpenLoopValue {
            objective: mean(|value| value.objective),
            bound: mean(|value| value.bound),
            verified_cost: mean(|value| value.verified_cost),
            convex_costs: values()
                .map(|value| value.convex_costs)
                .find(|&own| own != ConvexCosts::Exact)
                .unwrap_or(ConvexCosts::Exact),
            status: values().map(|value| value.status).max().unwrap_or(SolveStatus::Optimal),
            floor: mean(|value| value.floor),
            constant: mean(|value| value.constant),
        };
        let (method, point) =
            (variant.method.info.name.clone(), point_label(&scenario.sweep_keys, &point.values));
        Ok(Self { method, segments: variant.segments, point, value, first_decision: None, unit, events })
    }

    pub(crate) fn of_decision(decision: StepResults, objective: f64) -> Self {
        let value = OpenLoopValue {
            objective,
            bound: f64::NEG_INFINITY,
            verified_cost: f64::NAN,
            convex_costs: ConvexCosts::Exact,
            status: SolveStatus::Approximate,
            floor: 0.0,
            constant: 0.0,
        };
        let (method, unit) =
            (decision.method.name.clone(), WorkUnit { point: 0, variant: 0, set: 0, batch: 0 });
        Self {
            method,
            segments: 1,
            point: String::new(),
            value,
            first_decision: Some(decision),
            unit,
            events: Vec::new(),
        }
    }

    /// What the verifier left undone.
    fn omissions(&self) -> Vec<String> {
        let unchecked: Vec<&String> =
            self.solved_plans().flat_map(|solved| &solved.verification.unchecked).collect();
        let mut omissions = Vec::new();
        if self.solved_plans().any(|solved| solved.verification.worst_case_cost.is_none()) {
            omissions.push("the verifier did not recompute the worst-case cost or its distribution: there are too many pieces".into());
        }
        if !unchecked.is_empty() {
            omissions
                .push(format!("the verifier did not check {}: there are too many pieces", listed(unchecked)));
        }
        omissions
    }
}

fn solve_event(instance: &Instance, variant: &Variant) -> Result<EventSolution> {
    let (start, input, engine) =
        (Instant::now(), variant.input(instance, 0)?, &variant.deciding(instance).engine);
    let solve = || {
        instance.require_inputs(if variant.method.info.has_plan() { 0 } else { instance.system.horizon })?;
        if let Some(cost) = engine.expected_cost(&input)? {
            let status = cost.status.map_or(SolveStatus::Approximate, SolveStatus::from);
            let value = OpenLoopValue {
                objective: cost.mean,
                bound: if status == SolveStatus::Optimal { cost.mean } else { f64::NEG_INFINITY },
                verified_cost: f64::NAN,
                convex_costs: ConvexCosts::Exact,
                status,
                floor: 0.0,
                constant: 0.0,
            };
            return Ok(EventSolution { value, plan: None, seconds: start.elapsed().as_secs_f64() });
        }
        let problem = engine.plan_problem(&input)?;
        let (mut program, solution) = problem.solve_first(&Effort::default())?;
        let plan = problem.plan(&program, &solution);
        let seconds = start.elapsed().as_secs_f64();
        let verification = verify_plan(&problem, &plan)?;
        let value = OpenLoopValue {
            objective: plan.objective,
            bound: plan.bound,
            verified_cost: verification.worst_case_cost.unwrap_or(f64::NAN),
            convex_costs: plan.convex_costs,
            status: plan.status.into(),
            floor: problem.goal().tolerance(0.0),
            constant: plan.constant,
        };
        if plan.policy.horizon() == 0 {
            // It is all tail, so there are no rules to show or to verify.
            return Ok(EventSolution {
                value: OpenLoopValue { verified_cost: f64::NAN, ..value },
                plan: None,
                seconds,
            });
        }
        program.model.scale_cost(problem.system.weight(0));
        Ok(EventSolution {
            value,
            plan: Some(SolvedPlan { plan, verification, model: program.model }),
            seconds,
        })
    };
    solve().map_err(|error| instance.locate(error))
}

/// What [`solve`](crate::solve()) found. It displays as the command prints it.
#[non_exhaustive]
pub struct SolveResults {
    /// For each sweep point, method and segment count.
    pub solutions: Vec<OpenLoopSolution>,
    /// About the input, and about what could not be verified.
    pub warnings: Vec<String>,
    /// Methods and sweep points that have no solution.
    pub failures: Vec<Error>,
    pub(crate) scenario: Scenario,
    pub(crate) identity: Identity,
}

/// What there is to solve, once the input is checked.
pub(crate) fn units(scenario: &Scenario, monitor: &Monitor) -> Result<Vec<WorkUnit>> {
    let mut units = Vec::new();
    for (place, point) in scenario.points.iter().enumerate() {
        for (index, variant) in point.variants.iter().enumerate() {
            point.instances.iter().try_for_each(|instance| variant.problem(instance, 0).map(drop))?;
            match variant.method.info.kind {
                MethodKind::User => monitor
                    .warn(format!("`{}` has no plan to solve for; `run` simulates it", variant.label())),
                // A scenario lists its rules for `run`, and `solve` is still meant for the rest.
                MethodKind::Rule => {}
                _ => units.push(WorkUnit { point: place, variant: index, set: 0, batch: 0 }),
            }
        }
    }
    if units.is_empty() {
        refuse!("policy.methods: none of them has a plan to solve for");
    }
    Ok(units)
}

impl SolveResults {
    /// With no solution yet.
    pub(crate) fn empty(scenario: &Scenario, identity: Identity) -> Self {
        Self {
            solutions: Vec::new(),
            warnings: Vec::new(),
            failures: Vec::new(),
            scenario: scenario.clone(),
            identity,
        }
    }

    /// The solutions that belong to a sweep point, as all do but a catalogue's first decisions.
    pub(crate) fn policies(&self) -> impl Iterator<Item = &OpenLoopSolution> {
        self.solutions.iter().filter(|solution| solution.first_decision.is_none())
    }

    pub(crate) fn new(
        scenario: &Scenario,
        units: &[WorkUnit],
        identity: Identity,
        monitor: &Monitor,
    ) -> Result<Self> {
        monitor.expect_steps(units.len());
        let outcomes = map_jobs(units, |&unit| {
            let outcome = OpenLoopSolution::new(scenario, unit);
            monitor.advance(1);
            outcome
        });
        check_cancelled()?;
        let failure =
            |(&unit, outcome): (_, &Result<_>)| Some(Failure::new(unit, outcome.as_ref().err()?.clone()));
        let mut failures: Vec<Failure> = units.iter().zip(&outcomes).filter_map(failure).collect();
        let (design, mut warnings) = (StudyDesign::without_simulations(scenario), monitor.warnings());
        failure::diagnose(&mut failures, scenario, &design);
        let failures = failure::errors(&failures, &design);
        let solutions: Vec<OpenLoopSolution> = outcomes.into_iter().flatten().collect();
        if solutions.is_empty() {
            return Err(failure::joined(&failures));
        }
        for solution in &solutions {
            let label = design.with_point(design.variant_label(solution.unit), solution.unit);
            warnings.extend(solution.omissions().iter().map(|omission| format!("{label}: {omission}")));
        }
        Ok(Self { solutions, warnings, failures, scenario: scenario.clone(), identity })
    }
}
