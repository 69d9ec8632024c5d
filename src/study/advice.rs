//! What to do now in a real run, of which some stages are over.

use std::sync::Arc;

use crate::control::Decision;
use crate::control::rule::{self, RuleRun, UserRule};
use crate::data::seen::Seen;
use crate::diagnose;
use crate::error::Result;
use crate::forecast::Learner;
use crate::program::{ConvexCosts, Problem};
use crate::scenario::Instance;
use crate::search::{Action, Decider, Status};
use crate::simulate::apply;
use crate::solver::Effort;
use crate::system::{Domain, History, Interval, Linear, Role, Timing};
use crate::text::{counted, listed, number};

/// Of the values outside the support, this many of the latest are named.
const MOST_NAMED: usize = 5;

pub struct Advice {
    pub revealed: usize,
    /// The stage, index and value of each control to apply now.
    pub controls: Vec<(usize, usize, f64)>,
    /// The states once they are applied.
    pub levels: Vec<f64>,
    pub status: Status,
    /// The largest in the latest stage.
    pub violation: f64,
    pub convex_costs: ConvexCosts,
}

/// Replays the closed loop along what was seen, solving only for the controls that it leaves open.
pub fn advise(
    instance: &Instance,
    problem: &Problem,
    seen: &Seen,
    notes: &mut Vec<String>,
) -> Result<Advice> {
    let system = &instance.system;
    let (last, mut history) = (seen.stages.len(), History::new(system));
    let applied =
        |(stage, index): (usize, usize)| seen.stages.get(stage).and_then(|stage| stage.controls[index]);
    let mut status = Status::Ok;
    let mut decider = Decider::new(&Arc::new(problem.clone()), true, &Effort::default());
    let mut learner = problem.adaptation.as_ref().map(|adaptation| adaptation.learner.clone());
    for revealed in 0..=last {
        let ended = revealed.checked_sub(1);
        ended.iter().for_each(|&stage| history.reveal(stage, &seen.stages[stage].disturbances));
        let mut given: Vec<Option<f64>> = vec![None; system.controls.len()];
        for (stage, index) in system.controls_due(revealed) {
            given[index] = applied((stage, index));
        }
        let measured = ended.map_or(&[][..], |stage| &seen.stages[stage].states);
        learner.iter_mut().for_each(|learner| learner.follow(&history, revealed));
        let mut moment = Situation {
            problem,
            learner: learner.as_ref(),
            decider: &mut decider,
            history: &history,
            revealed,
            given,
        };
        let decision = moment.decide(measured, revealed == last)?;
        apply(system, &mut history, revealed, &decision)?;
        for (index, level) in measured.iter().enumerate() {
            level.iter().for_each(|&level| history.set(Role::State, revealed, index, level));
        }
        status = decision.status;
    }
    let advice = conclude(instance, seen, &history, !problem.system.is_certain(), notes);
    Ok(Advice { status, convex_costs: problem.convex_form, ..advice })
}

/// The same under a rule, whose controls may break what a plan's would keep.
pub fn follow(instance: &Instance, rule: &UserRule, seen: &Seen, notes: &mut Vec<String>) -> Result<Advice> {
    let system = &instance.system;
    let (last, mut history, mut run) = (seen.stages.len(), History::new(system), RuleRun::new(rule, system));
    let given = |stage: usize| seen.stages.get(stage).map_or(&[][..], |stage| &stage.controls);
    for stage in 0..last {
        run.decide(&mut history, stage, Timing::Before, given(stage))?;
        history.reveal(stage, &seen.stages[stage].disturbances);
        run.decide(&mut history, stage, Timing::After, given(stage))?;
        history.advance(system, stage);
        for (index, level) in seen.stages[stage].states.iter().enumerate() {
            level.iter().for_each(|&level| history.set(Role::State, stage + 1, index, level));
        }
        run.end_stage(&history, stage);
    }
    if last < system.horizon {
        run.decide(&mut history, last, Timing::Before, given(last))?;
    }
    let mut advice = conclude(instance, seen, &history, true, notes);
    for constraint in system.requirements().iter().filter(|constraint| constraint.stage == last) {
        let is_settled = constraint.excess.variables().all(|variable| !history.value(variable).is_nan());
        if is_settled && history.breach(constraint) > 0.0 {
            advice.violation = advice.violation.max(history.breach(constraint));
            notes.push(format!(
                "{} will be broken by {}",
                constraint.label(),
                number(history.breach(constraint))
            ));
        }
    }
    for &(_, index, value) in &advice.controls {
        let control = &system.controls[index];
        if let Some(distance) = rule::fraction(value).filter(|_| control.domain == Domain::Integer) {
            advice.violation = advice.violation.max(distance);
            notes.push(format!("`{}` has to be whole, and the rule gives {}", control.name, number(value)));
        }
    }
    Ok(advice)
}

/// Reads the advice off a replayed history, and notes what was assumed or broken along it.
fn conclude(
    instance: &Instance,
    seen: &Seen,
    history: &History,
    has_support: bool,
    notes: &mut Vec<String>,
) -> Advice {
    let (system, last) = (&instance.system, seen.stages.len());
    let applied =
        |(stage, index): (usize, usize)| seen.stages.get(stage).and_then(|stage| stage.controls[index]);
    let earlier = (0..last).flat_map(|revealed| system.controls_due(revealed));
    let assumed: indexmap::IndexSet<usize> =
        earlier.filter(|&due| applied(due).is_none()).map(|(_, index)| index).collect();
    let after =
        system.controls_due(last).filter(|&(stage, index)| stage < last && applied((stage, index)).is_none());
    let after: Vec<&String> = after.map(|(_, index)| &system.controls[index].name).collect();
    if !after.is_empty() && seen.stages[last - 1].states.iter().any(Option::is_some) {
        let names = listed(after);
        notes.push(format!(
            "the levels measured at the end of stage {last} are taken to include that stage's {names}"
        ));
    }
    if !assumed.is_empty() {
        let names = listed(assumed.iter().map(|&index| &system.controls[index].name));
        notes.push(format!("where the file does not say what was applied of {names}, the earlier advice is taken to have been followed"));
    }
    if has_support {
        let mut outside = instance.outside_support(&seen.trajectory());
        outside.retain(|&(stage, _)| !seen.stages[stage].is_clock_change);
        let earlier = outside.len().saturating_sub(MOST_NAMED);
        notes.extend(
            (earlier > 0).then(|| {
                format!("{} outside the support, besides these:", counted(earlier, "earlier value"))
            }),
        );
        for &(stage, index) in &outside[earlier..] {
            let (name, value) = (&system.disturbances[index].name, seen.stages[stage].disturbances[index]);
            notes.push(format!("`{name}` was {value} at stage {}, outside its support", stage + 1));
        }
    }
    let mut violation: f64 = 0.0;
    for constraint in system.requirements().iter().filter(|constraint| constraint.stage < last) {
        let breach = history.breach(constraint);
        if breach > 0.0 && !seen.stages[constraint.stage].is_clock_change {
            notes.push(format!("{} is broken by {}", constraint.label(), number(breach)));
            violation = violation.max(if constraint.stage + 1 == last { breach } else { 0.0 });
        }
    }
    let open = system.controls_due(last).filter(|&due| applied(due).is_none());
    let mut controls: Vec<(usize, usize, f64)> =
        open.map(|(stage, index)| (stage, index, history.controls(stage)[index])).collect();
    controls.sort_by_key(|control| control.0);
    let levels = history.states(last).to_vec();
    Advice {
        revealed: last,
        controls,
        levels,
        status: Status::Ok,
        violation,
        convex_costs: ConvexCosts::Exact,
    }
}

/// One decision of a real run.
struct Situation<'a> {
    problem: &'a Problem,
    learner: Option<&'a Learner>,
    decider: &'a mut Decider,
    history: &'a History,
    revealed: usize,
    /// The controls that are due and no longer open.
    given: Vec<Option<f64>>,
}

impl Situation<'_> {
    /// `measured` has the levels at the end of the stage just revealed. They come after that stage's
    /// controls, and before the next one's.
    fn decide(&mut self, measured: &[Option<f64>], is_last: bool) -> Result<Decision> {
        let (system, revealed) = (&self.problem.system, self.revealed);
        let open: Vec<(usize, usize)> =
            system.controls_due(revealed).filter(|&(_, index)| self.given[index].is_none()).collect();
        if open.is_empty() && !is_last {
            return Ok(Decision::new(self.given.iter().map(|value| value.unwrap_or(f64::NAN)).collect()));
        }
        let after: Vec<usize> =
            open.iter().filter(|&&(stage, _)| stage < revealed).map(|&(_, index)| index).collect();
        if !after.is_empty() && measured.iter().any(Option::is_some) {
            let advised = self.solve(&[])?;
            after.into_iter().for_each(|index| self.given[index] = Some(advised.controls[index]));
        }
        self.solve(measured)
    }

    /// A scenario that is infeasible from a sound start is an error. One that the past made so is relaxed.
    fn solve(&mut self, measured: &[Option<f64>]) -> Result<Decision> {
        let (problem, system) = (self.problem, &self.problem.system);
        let starts_inside = system.states.iter().all(|state| state.bounds[0].holds(state.initial));
        if self.revealed == 0 && starts_inside && self.given.iter().all(Option::is_none) {
            let (program, solution) =
                problem.solve_first(&Effort::default()).map_err(|error| diagnose::explain(problem, error))?;
            return Ok(Decision::of(system, &Action::first(problem, &program, &solution)));
        }
        let (window, mut decision) = match self.learner {
            Some(learner) => problem.learnt_decision(self.revealed, learner)?,
            None => problem.decision(self.revealed),
        };
        for (stage, index) in system.controls_due(self.revealed) {
            let bounds = &mut decision.system.controls[index].bounds[stage - window.first];
            *bounds = self.given[index].map_or(*bounds, Interval::point);
        }
        for (state, level) in decision.system.states.iter_mut().zip(measured) {
            if let Some(constant) = *level {
                (state.next[0], state.bounds[0]) = (Linear { constant, ..Linear::default() }, Interval::ALL);
            }
        }
        let actions = self.decider.solve(&window, decision, std::slice::from_ref(self.history), &[])?;
        Ok(Decision::of(system, &actions[0]))
    }
}
