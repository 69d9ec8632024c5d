//! The receding-horizon controller of one run: it plans a window from what has happened, and applies
//! the controls that are due.

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use super::{Decision, Known};
use crate::error::Result;
use crate::forecast::Learner;
use crate::formulation::Problem;
use crate::milp::Effort;
use crate::solve::{Action, Decider};
use crate::system::{History, Interval, Linear};

/// What a controller has proven so far. A clone starts afresh.
#[derive(Default)]
pub(super) struct Memo(Mutex<Option<Decider>>);

impl Clone for Memo {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl fmt::Debug for Memo {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("..")
    }
}

impl Memo {
    pub fn decider(&mut self, problem: &Arc<Problem>, solve_each: bool, effort: &Effort) -> &mut Decider {
        let decider = self.0.get_mut().unwrap_or_else(PoisonError::into_inner);
        decider.get_or_insert_with(|| Decider::new(problem, solve_each, effort))
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Replanner {
    problem: Arc<Problem>,
    effort: Effort,
    memo: Memo,
    learner: Option<Learner>,
    /// The last policy, to fall back on if time runs out. As a warm start it could pick another of two
    /// equally good controls than a controller that was saved and loaded does.
    latest: Option<Action>,
}

impl Replanner {
    /// `first` is the action that was taken before anything was seen, if it is known.
    pub fn new(problem: &Arc<Problem>, first: Option<&Action>, effort: &Effort) -> Self {
        Self {
            problem: Arc::clone(problem),
            effort: effort.clone(),
            memo: Memo::default(),
            learner: problem.adaptation.as_ref().map(|adaptation| adaptation.learner.clone()),
            latest: first.cloned(),
        }
    }

    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The decision before anything is seen. Unlike later ones it is not relaxed, so it fails if it is infeasible.
    pub fn decide_first(&mut self) -> Result<Decision> {
        let (program, solution) = self.problem.solve_first(&self.effort)?;
        let first = self.latest.insert(Action::first(&self.problem, &program, &solution));
        Ok(Decision::of(&self.problem.system, first))
    }

    pub fn learner(&self) -> Option<&Learner> {
        self.learner.as_ref()
    }

    /// Takes in what is new among the first `revealed` stages.
    pub fn observe(&mut self, revealed: usize, history: &History) {
        self.learner.iter_mut().for_each(|learner| learner.follow(history, revealed));
    }

    pub fn decide(&mut self, revealed: usize, history: &History, known: Known) -> Result<Decision> {
        self.observe(revealed, history);
        let problem = Arc::clone(&self.problem);
        let is_open = |index: usize| known.controls.get(index).is_none_or(Option::is_none);
        let ending = problem
            .system
            .controls_due(revealed)
            .filter(|&(stage, index)| stage < revealed && is_open(index));
        let ending: Vec<usize> = ending.map(|(_, index)| index).collect();
        if ending.is_empty() || known.levels.iter().all(Option::is_none) {
            return self.solve(revealed, history, known);
        }
        // The stage's own controls were chosen before its levels were measured.
        let advised = self.solve(revealed, history, Known { levels: &[], ..known })?;
        let mut controls = known.controls.to_vec();
        controls.resize(advised.controls.len(), None);
        ending.into_iter().for_each(|index| controls[index] = Some(advised.controls[index]));
        self.solve(revealed, history, Known { controls: &controls, ..known })
    }

    fn solve(&mut self, revealed: usize, history: &History, known: Known) -> Result<Decision> {
        let (problem, system) = (&self.problem, &self.problem.system);
        let (window, mut decision) = match &self.learner {
            Some(learner) => problem.learnt_decision(revealed, learner)?,
            None => problem.decision(revealed),
        };
        for (stage, index) in system.controls_due(revealed) {
            if let Some(&Some(value)) = known.controls.get(index) {
                decision.system.controls[index].bounds[stage - window.first] = Interval::point(value);
            }
        }
        for (state, level) in decision.system.states.iter_mut().zip(known.levels) {
            if let Some(constant) = *level {
                (state.next[0], state.bounds[0]) = (Linear { constant, ..Linear::default() }, Interval::ALL);
            }
        }
        let fallback = self.latest.take().filter(|_| problem.options.time_limit.is_some());
        let decider = self.memo.decider(problem, true, &self.effort);
        let actions = decider.solve(&window, decision, std::slice::from_ref(history), fallback.as_slice())?;
        if self.learner.is_some() {
            // The samples follow the history, so no program is met twice.
            self.memo = Memo::default();
        }
        let decision = Decision::of(system, &actions[0]);
        self.latest = actions.into_iter().next();
        Ok(decision)
    }
}
