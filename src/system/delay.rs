//! The delay from a control to the first cost that it can lower.
//!
//! A change of the control moves states. It also leaves room in constraints, which lets other controls
//! move in turn: an order fills a warehouse, from which goods can then be shipped on. The search follows
//! such moves by their signs, until one lowers a cost or helps to meet a demand.

use std::collections::{BTreeMap, BTreeSet};

use super::definition::{Beyond, System, Timing};
use super::expression::{Expression, Linear, Role};
use super::interval::Interval;

/// A rise or a fall of one variable, at any stage.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Change {
    role: Role,
    index: usize,
    rises: bool,
}

impl Change {
    fn reversed(self) -> Self {
        Self { rises: !self.rises, ..self }
    }
}

/// The changes that lower an expression, each with the number of stages that it takes to do so.
type Lowering = BTreeSet<(Change, usize)>;

fn lowering(system: &System, form: &Linear, stage: usize) -> impl Iterator<Item = (Change, usize)> {
    system.extreme_terms(form).map(move |(variable, factor)| {
        let change = Change { role: variable.role, index: variable.index, rises: factor < 0.0 };
        // A state changes in the stage before the one that it starts.
        (change, (stage + usize::from(variable.role == Role::State)).saturating_sub(variable.stage))
    })
}

/// What affects what, at any stage of the horizon.
struct Influences<'a> {
    system: &'a System,
    /// For each state, the changes that lower it, and whether something other than the controls moves it.
    states: Vec<Lowering>,
    is_driven: Vec<bool>,
    /// For each side of a constraint or of a state's bounds, the changes that leave room in it.
    constraints: BTreeSet<Lowering>,
    /// The changes that lower a cost, or leave room in a constraint that can fail if nothing is done.
    benefits: Lowering,
}

impl<'a> Influences<'a> {
    fn new(system: &'a System, counts_beyond: bool) -> Self {
        let by_stage =
            |next: &'a [Linear]| next.iter().zip(0..).flat_map(|(next, stage)| lowering(system, next, stage));
        let mut influences = Self {
            system,
            states: system.states.iter().map(|state| by_stage(&state.next).collect()).collect(),
            is_driven: vec![false; system.states.len()],
            constraints: BTreeSet::new(),
            benefits: Lowering::new(),
        };
        influences.find_driven_states();
        influences.add_constraints();
        // The last stage's cost holds the final cost, for which a window has the cost beyond.
        for (stage, cost) in system.stage_costs[..system.horizon.max(2) - 1].iter().enumerate() {
            influences.add_cost(cost, stage);
        }
        match &system.beyond {
            _ if !counts_beyond => {}
            Beyond::Final(cost) => influences.add_cost(cost, system.horizon - 1),
            Beyond::ByStage(costs) => {
                costs.iter().zip(0..).for_each(|(cost, at)| influences.add_cost(cost, at))
            }
        }
        influences
    }

    fn has_driven(&self, changes: &Lowering) -> bool {
        changes.iter().any(|(change, _)| match change.role {
            Role::State => self.is_driven[change.index],
            Role::Control => self.system.controls[change.index].bounds.iter().any(|range| !range.holds(0.0)),
            Role::Disturbance | Role::Carried => true,
        })
    }

    fn find_driven_states(&mut self) {
        for (index, state) in self.system.states.iter().enumerate() {
            // In the first stages, a constant may only be what was sent before the start.
            let longest_lag = self.states[index].iter().map(|&(_, lag)| lag).max().unwrap_or(0);
            self.is_driven[index] = state.next.iter().skip(longest_lag).any(|next| next.constant != 0.0);
        }
        while let Some(index) = (0..self.states.len())
            .find(|&index| !self.is_driven[index] && self.has_driven(&self.states[index]))
        {
            self.is_driven[index] = true;
        }
    }

    fn add_constraints(&mut self) {
        let system = self.system;
        for constraint in &system.constraints {
            // A window holds its share of a sum, so each term of one counts at once.
            let stage = if constraint.spans_stages { 0 } else { constraint.stage };
            let reverse = constraint.equality.then(|| -constraint.excess.clone());
            for excess in std::iter::once(&constraint.excess).chain(&reverse) {
                let changes = excess.parts().flat_map(|part| lowering(system, part, stage)).collect();
                self.add_constraint(changes, excess.evaluate(|_| 0.0) > 0.0);
            }
        }
        for (index, state) in system.states.iter().enumerate() {
            // A bound limits the terms of the state's dynamics.
            let lowering = self.states[index].clone();
            if let Some(min) =
                state.bounds.iter().map(|range| range.min).filter(|min| min.is_finite()).reduce(f64::max)
            {
                self.add_constraint(
                    lowering.iter().map(|&(change, lag)| (change.reversed(), lag)).collect(),
                    min > 0.0,
                );
            }
            if let Some(max) =
                state.bounds.iter().map(|range| range.max).filter(|max| max.is_finite()).reduce(f64::min)
            {
                self.add_constraint(lowering, max < 0.0);
            }
        }
    }

    fn add_constraint(&mut self, changes: Lowering, fails_at_zero: bool) {
        if fails_at_zero || (!self.constraints.contains(&changes) && self.has_driven(&changes)) {
            self.benefits.extend(&changes);
        }
        self.constraints.insert(changes);
    }

    /// Having less of what only the controls supply, such as the stock of a warehouse upstream, is
    /// no reason to act.
    fn add_cost(&mut self, cost: &Expression, stage: usize) {
        let system = self.system;
        let linear = lowering(system, &cost.linear, stage).map(|term| (term, true));
        let pieces = cost.maxima.iter().flatten().flat_map(|piece| lowering(system, piece, stage));
        for ((change, lag), is_linear) in linear.chain(pieces.map(|term| (term, false))) {
            let is_supplied = match change.role {
                Role::State => {
                    // A stock with a linear cost and no bound has a constraint to keep it from falling.
                    let min = self.system.states[change.index].bounds[stage].min;
                    !self.is_driven[change.index] && (min >= 0.0 || (is_linear && min.is_infinite()))
                }
                Role::Control => self.system.controls[change.index].bounds[stage].min >= 0.0,
                Role::Disturbance | Role::Carried => false,
            };
            if change.rises || !is_supplied {
                self.benefits.insert((change, lag));
            }
        }
    }

    /// For each change, those that it causes or allows, and how many stages later they are.
    fn consequences(&self) -> BTreeMap<Change, BTreeSet<(Change, isize)>> {
        let mut consequences: BTreeMap<_, BTreeSet<_>> = BTreeMap::new();
        for (index, causes) in self.states.iter().enumerate() {
            let fall = Change { role: Role::State, index, rises: false };
            for &(cause, lag) in causes {
                consequences.entry(cause).or_default().insert((fall, lag as isize));
                consequences.entry(cause.reversed()).or_default().insert((fall.reversed(), lag as isize));
            }
        }
        for changes in &self.constraints {
            for &(cause, lag) in changes {
                let others =
                    changes.iter().filter(|(other, _)| other.role == Role::Control && *other != cause);
                let allowed =
                    others.map(|&(other, own_lag)| (other.reversed(), lag as isize - own_lag as isize));
                consequences.entry(cause).or_default().extend(allowed);
            }
        }
        consequences
    }
}

impl System {
    /// For each control, how many stages after its own it can first lower a cost or help to meet a
    /// constraint, or `None` if it never can. The cost beyond a window counts only if `counts_beyond`.
    pub(crate) fn delays(&self, counts_beyond: bool) -> Vec<Option<usize>> {
        let influences = Influences::new(self, counts_beyond);
        let consequences = influences.consequences();
        let delay = |index: usize| {
            // A control leaves 0 only in the directions that its bounds allow.
            let bounds = &self.controls[index].bounds;
            let directions = [true, false].into_iter().filter(|&rises| {
                bounds
                    .iter()
                    .any(|range| range.width() > 0.0 && if rises { range.max > 0.0 } else { range.min < 0.0 })
            });
            let mut open: BTreeSet<_> =
                directions.map(|rises| (0, Change { role: Role::Control, index, rises })).collect();
            let mut earliest: BTreeMap<Change, usize> = BTreeMap::new();
            while let Some((stage, change)) = open.pop_first() {
                if earliest.get(&change).is_none_or(|&known| stage < known) {
                    earliest.insert(change, stage);
                    let following = consequences.get(&change).into_iter().flatten();
                    open.extend(
                        following.filter_map(|&(next, lag)| Some((stage.checked_add_signed(lag)?, next))),
                    );
                }
            }
            influences.benefits.iter().filter_map(|(change, lag)| Some(earliest.get(change)? + lag)).min()
        };
        (0..self.controls.len()).map(delay).collect()
    }

    /// Whether a disturbance can reach a constraint or a state's bound, so that a plan has to react to it.
    pub(crate) fn has_uncertain_constraints(&self) -> bool {
        let influences = Influences::new(self, false);
        let bounded =
            self.states.iter().filter(|state| state.bounds.iter().any(|&each| each != Interval::ALL));
        let forms = self.constraints.iter().flat_map(|each| each.excess.parts());
        forms.chain(bounded.flat_map(|state| &state.next)).any(|form| !form.products.is_empty())
            || influences.constraints.iter().any(|changes| influences.has_driven(changes))
    }

    /// The longest delay of any control.
    pub(crate) fn lead_time(&self) -> usize {
        self.delays(false).into_iter().flatten().max().unwrap_or(0)
    }

    /// The fewest unrevealed stages in which every control can lower a cost.
    pub(crate) fn shortest_window(&self) -> usize {
        let delays = self.delays(false).into_iter().enumerate();
        delays.filter_map(|(control, delay)| Some(self.stages_to_reach(control, delay?))).fold(1, usize::max)
    }

    /// How many unrevealed stages a window needs to see what a control with this delay does.
    pub(crate) fn stages_to_reach(&self, control: usize, delay: usize) -> usize {
        delay + usize::from(self.controls[control].timing == Timing::Before)
    }
}
