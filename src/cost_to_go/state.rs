//! The post-decision state: all that is known of a run just before a stage's disturbances are.

use std::collections::BTreeMap;

use crate::system::{History, Linear, Role, System, Timing, Variable};

/// A level, a control or a disturbance, `lag` stages ago.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Entry {
    pub role: Role,
    pub index: usize,
    pub lag: usize,
}

impl Entry {
    /// What `variable` is, seen from a `stage` that is no earlier.
    pub fn of(variable: Variable, stage: usize) -> Self {
        let (role, index, lag) = match variable.role {
            Role::Carried => variable.lagged(),
            role => (role, variable.index, 0),
        };
        Self { role, index, lag: lag + stage - variable.stage }
    }
}

/// The state has the levels, the stage's `before` controls, and all that `previous` looks back at.
#[derive(Debug, Clone, PartialEq)]
pub struct StateSpace {
    pub entries: Vec<Entry>,
    pub disturbances: usize,
    pub controls: usize,
}

impl StateSpace {
    pub fn new(system: &System) -> Self {
        let mut lags: BTreeMap<(Role, usize), usize> = BTreeMap::new();
        for (stage, form) in forms_by_stage(system) {
            for variable in form.variables().filter(|variable| variable.stage <= stage) {
                let Entry { role, index, lag } = Entry::of(variable, stage);
                let longest = lags.entry((role, index)).or_default();
                *longest = lag.max(*longest);
            }
        }
        let levels = (0..system.states.len()).map(|index| Entry { role: Role::State, index, lag: 0 });
        let past = lags.into_iter().flat_map(|((role, index), longest)| {
            (1..=longest).rev().map(move |lag| Entry { role, index, lag })
        });
        let before = system.control_timings().enumerate().filter(|&(_, timing)| timing == Timing::Before);
        let before = before.map(|(index, _)| Entry { role: Role::Control, index, lag: 0 });
        Self {
            entries: levels.chain(past).chain(before).collect(),
            disturbances: system.disturbances.len(),
            controls: system.controls.len(),
        }
    }

    pub fn size(&self) -> usize {
        self.entries.len()
    }

    /// The places of the `before` controls, which the decision that leads to a state chooses.
    pub fn open_entries(&self) -> impl Iterator<Item = usize> {
        (0..self.size())
            .filter(|&place| (self.entries[place].role, self.entries[place].lag) == (Role::Control, 0))
    }

    pub fn place(&self, entry: Entry) -> Option<usize> {
        self.entries.iter().position(|&own| own == entry)
    }

    /// A form's columns are the state, the disturbances, the constant, and the controls that are due.
    pub fn constant_column(&self) -> usize {
        self.size() + self.disturbances
    }

    /// The number of columns whose values are known when the controls are chosen.
    pub fn known_columns(&self) -> usize {
        self.constant_column() + 1
    }

    pub fn columns(&self) -> usize {
        self.known_columns() + self.controls
    }

    /// The known columns before the first decision.
    pub fn start(&self, system: &System) -> Vec<f64> {
        self.read(system, &History::new(system), 0)
    }

    /// The known columns at a `stage` of a run. What the run does not have yet is 0.
    pub fn read(&self, system: &System, history: &History, stage: usize) -> Vec<f64> {
        let value = |&Entry { role, index, lag }: &Entry| match stage.checked_sub(lag) {
            Some(stage) => history.value(Variable { stage, role, index }),
            None => system.before_start(role, index, lag - stage),
        };
        let values = self.entries.iter().map(value).chain(history.disturbances(stage).iter().copied());
        values.map(|value| if value.is_nan() { 0.0 } else { value }).chain([1.0]).collect()
    }
}

/// Every linear form of the dynamics, the costs and the constraints, with its stage.
pub fn forms_by_stage(system: &System) -> impl Iterator<Item = (usize, &Linear)> {
    let dynamics = system.states.iter().flat_map(|state| state.next.iter().enumerate());
    let costs = system.stage_costs.iter().enumerate();
    let constraints = system.constraints.iter().map(|constraint| (constraint.stage, &constraint.excess));
    let parts = costs.chain(constraints).flat_map(|(stage, of)| of.parts().map(move |part| (stage, part)));
    dynamics.chain(parts)
}
