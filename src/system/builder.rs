//! Putting a system together in Rust, and checking that it is one.

use std::collections::HashSet;
use std::ops::{Bound, RangeBounds};

use super::definition::{Beyond, Constraint, Control, Disturbance, Domain, State, System, Timing};
use super::expression::{Expression, Role, Variable};
use super::interval::Interval;
use super::risk::Risk;
use crate::error::{Result, refuse};
use crate::{limits, text, tolerance};

/// A state of the system being built.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct StateId(usize);

/// A control of the system being built.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ControlId(usize);

/// A disturbance of the system being built.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct DisturbanceId(usize);

impl StateId {
    /// The level at the start of `stage`. At the horizon, that is the last level.
    pub fn at(self, stage: usize) -> Expression {
        Expression::variable(Role::State, stage, self.0)
    }

    /// The level at the end of `stage`.
    pub fn next(self, stage: usize) -> Expression {
        self.at(stage.saturating_add(1))
    }

    /// Its place in [`History::states`](super::History::states).
    pub fn index(self) -> usize {
        self.0
    }
}

impl ControlId {
    /// The control applied in `stage`.
    pub fn at(self, stage: usize) -> Expression {
        Expression::variable(Role::Control, stage, self.0)
    }

    /// Its place in [`History::controls`](super::History::controls).
    pub fn index(self) -> usize {
        self.0
    }
}

impl DisturbanceId {
    /// The disturbance of `stage`.
    pub fn at(self, stage: usize) -> Expression {
        Expression::variable(Role::Disturbance, stage, self.0)
    }

    /// Its place in [`History::disturbances`](super::History::disturbances).
    pub fn index(self) -> usize {
        self.0
    }
}

/// Builds a [`System`]. Stages are counted from 0, and all that can vary by stage is given as a
/// function of it. The ends of every range are included. The crate's front page has an example.
#[derive(Debug, Clone)]
pub struct SystemBuilder {
    system: System,
    dynamics: Vec<(StateId, Vec<Expression>)>,
    final_cost: Expression,
}

impl SystemBuilder {
    /// An empty system of `horizon` stages.
    ///
    /// # Errors
    /// If the horizon is 0 or above 100,000.
    pub fn new(horizon: usize) -> Result<Self> {
        if !(1..=limits::WINDOWED_HORIZON).contains(&horizon) {
            refuse!("the horizon must be from 1 to {}", limits::WINDOWED_HORIZON);
        }
        let system = System {
            horizon,
            states: Vec::new(),
            controls: Vec::new(),
            disturbances: Vec::new(),
            constraints: Vec::new(),
            stage_costs: vec![Expression::default(); horizon],
            beyond: Beyond::default(),
            discount: 1.0,
            risk: None,
            first_power: 1,
            is_infinite: false,
            past: <_>::default(),
        };
        Ok(Self { system, dynamics: Vec::new(), final_cost: Expression::default() })
    }

    fn intervals<R: RangeBounds<f64>>(&self, range: impl Fn(usize) -> R) -> Vec<Interval> {
        let end = |bound: Bound<&f64>, unbounded: f64| match bound {
            // Solvers, and those who write for them, take such a bound for none.
            Bound::Included(&value) | Bound::Excluded(&value) if value.abs() >= 1e20 => value * f64::INFINITY,
            Bound::Included(&value) | Bound::Excluded(&value) => value,
            Bound::Unbounded => unbounded,
        };
        ((0..self.system.horizon).map(range))
            .map(|range| Interval {
                min: end(range.start_bound(), f64::NEG_INFINITY),
                max: end(range.end_bound(), f64::INFINITY),
            })
            .collect()
    }

    /// Adds a state, with bounds on its level at the end of each stage.
    pub fn state<R: RangeBounds<f64>>(
        &mut self,
        name: &str,
        initial: f64,
        bounds: impl Fn(usize) -> R,
    ) -> StateId {
        self.system.states.push(State {
            name: name.into(),
            initial,
            bounds: self.intervals(bounds),
            next: Vec::new(),
        });
        StateId(self.system.states.len() - 1)
    }

    /// Adds a control.
    pub fn control<R: RangeBounds<f64>>(
        &mut self,
        name: &str,
        domain: Domain,
        timing: Timing,
        bounds: impl Fn(usize) -> R,
    ) -> ControlId {
        let mut bounds = self.intervals(bounds);
        if domain == Domain::Integer {
            for bounds in &mut bounds {
                // A bound such as 0.3 / 0.1 is a hair under the integer that was meant.
                bounds.min = (bounds.min - tolerance::NEAR_INTEGER).ceil() + 0.0;
                bounds.max = (bounds.max + tolerance::NEAR_INTEGER).floor();
            }
        }
        self.system.controls.push(Control { name: name.into(), domain, timing, bounds });
        ControlId(self.system.controls.len() - 1)
    }

    /// Adds a disturbance with a finite support, which may be one point.
    pub fn disturbance<R: RangeBounds<f64>>(
        &mut self,
        name: &str,
        support: impl Fn(usize) -> R,
    ) -> DisturbanceId {
        self.system.disturbances.push(Disturbance { name: name.into(), support: self.intervals(support) });
        DisturbanceId(self.system.disturbances.len() - 1)
    }

    /// Sets a state's level at the end of each stage, linear in that stage's variables and in earlier
    /// controls and disturbances.
    pub fn dynamics(&mut self, state: StateId, next: impl Fn(usize) -> Expression) {
        let next = (0..self.system.horizon).map(next).collect();
        self.dynamics.push((state, next));
    }

    /// Requires `left <= right` on the whole support. The sides may span several stages.
    pub fn at_most(&mut self, name: &str, left: impl Into<Expression>, right: impl Into<Expression>) {
        self.constrain(name, None, left.into() - right, false);
    }

    /// Requires `left == right` on the whole support. The sides may span several stages.
    pub fn equal(&mut self, name: &str, left: impl Into<Expression>, right: impl Into<Expression>) {
        self.constrain(name, None, left.into() - right, true);
    }

    /// Adds a constraint that was written for `stage`, or for no stage in particular.
    pub(crate) fn constrain(&mut self, name: &str, stage: Option<usize>, excess: Expression, equality: bool) {
        let last = excess.variables().map(Variable::settled_at).chain(stage).max();
        let last = last.unwrap_or(0);
        let spans_stages = stage.is_none() && excess.variables().any(|each| each.stage < last);
        self.system.constraints.push(Constraint {
            name: name.into(),
            stage: last,
            spans_stages,
            excess,
            equality,
            prorated: false,
        });
    }

    /// Sets the cost of each stage, convex in its variables, the levels at its end, and earlier controls
    /// and disturbances.
    pub fn stage_cost(&mut self, cost: impl Fn(usize) -> Expression) {
        self.system.stage_costs = (0..self.system.horizon).map(cost).collect();
    }

    /// Sets a convex cost on the last levels.
    pub fn final_cost(&mut self, cost: Expression) {
        self.final_cost = cost;
    }

    /// Sets the cost of the levels at the end of each stage, for a window that ends there before the
    /// horizon. It steers the plan, and is never counted. By default it is the final cost.
    pub fn cost_beyond(&mut self, cost: impl Fn(usize) -> Expression) {
        self.system.beyond = Beyond::ByStage((0..self.system.horizon).map(cost).collect());
    }

    /// Sets α, by default 1. The first stage weighs α, the next α², and the final cost as the last.
    pub fn discount(&mut self, factor: f64) {
        self.system.discount = factor;
    }

    /// Minimises (1 − `weight`) × the mean + `weight` × the CVaR of the total cost at the level `cvar`, each
    /// at its worst over the ambiguity set. At the level 0.9, the CVaR is the mean of the worst 10%.
    pub fn risk(&mut self, cvar: f64, weight: f64) {
        self.system.risk = Some(Risk { cvar, weight });
    }

    /// The finished system.
    ///
    /// # Errors
    /// If a name is used twice, a range is empty, a number is not finite, a state has no dynamics,
    /// or an expression is not linear or convex where it has to be.
    pub fn build(self) -> Result<System> {
        let mut system = self.system;
        if !(0.0..=1.0).contains(&system.discount) {
            refuse!("the discount must be from 0 to 1, not {}", system.discount);
        }
        if system
            .risk
            .is_some_and(|risk| !(0.0..1.0).contains(&risk.cvar) || !(0.0..=1.0).contains(&risk.weight))
        {
            refuse!("the risk's level must be at least 0 and below 1, and its weight from 0 to 1");
        }
        check_declarations(&system)?;
        for (state, next) in self.dynamics {
            let Some(name) = system.states.get(state.0).map(|state| &state.name) else {
                refuse!("the dynamics are of a state of another system");
            };
            for (stage, next) in next.iter().enumerate() {
                check_expression(&system, next, &format!("the dynamics of `{name}`"))?;
                if !next.is_linear() || !next.variables().all(|each| is_in_reach(each, stage)) {
                    refuse!(
                        "the dynamics of `{name}` must be linear in their own stage's variables, and in earlier controls and disturbances"
                    );
                }
            }
            system.states[state.0].next = next.into_iter().map(|next| next.linear).collect();
        }
        if let Some(state) = system.states.iter().find(|state| state.next.is_empty()) {
            refuse!("the state `{}` has no dynamics", state.name);
        }
        for constraint in &system.constraints {
            check_expression(&system, &constraint.excess, &constraint.label())?;
            if constraint.equality && !constraint.excess.is_linear() {
                refuse!("{} is an equality, so must be linear", constraint.label());
            }
        }
        system.stage_costs[system.horizon - 1].add_scaled(1.0, &self.final_cost);
        for stage in 0..system.horizon {
            let cost = &system.stage_costs[stage];
            check_expression(&system, cost, &format!("the cost of stage {}", stage + 1))?;
            let own = |each: Variable| {
                is_in_reach(each, stage) || (each.role == Role::State && each.stage == stage + 1)
            };
            if !cost.variables().all(own) {
                refuse!("the cost of stage {} uses another stage's variable", stage + 1);
            }
        }
        let Beyond::ByStage(beyond) = &system.beyond else {
            return Ok(System { beyond: Beyond::Final(self.final_cost), ..system });
        };
        for (stage, cost) in beyond.iter().enumerate() {
            check_expression(&system, cost, &format!("the cost beyond stage {}", stage + 1))?;
            let is_known = |each: Variable| match each.role {
                Role::State => each.stage == stage + 1,
                _ => each.stage <= stage,
            };
            if !cost.variables().all(is_known) {
                refuse!(
                    "the cost beyond stage {} can only use the levels at its end, and controls and disturbances up to it",
                    stage + 1
                );
            }
        }
        Ok(system)
    }
}

/// Whether a variable is of this stage, or an earlier control or disturbance.
fn is_in_reach(variable: Variable, stage: usize) -> bool {
    variable.stage == stage || (variable.stage < stage && variable.role != Role::State)
}

fn check_declarations(system: &System) -> Result<()> {
    let mut names = HashSet::new();
    let states = system.states.iter().map(|each| (&each.name, &each.bounds));
    let controls = (system.controls.iter()).map(|each| (&each.name, &each.bounds));
    let disturbances = (system.disturbances.iter()).map(|each| (&each.name, &each.support));
    for (name, ranges) in states.chain(controls).chain(disturbances) {
        if !names.insert(name) {
            refuse!("the name `{name}` is used twice");
        }
        for (stage, &Interval { min, max }) in ranges.iter().enumerate() {
            if !(min <= max && min < f64::INFINITY && max > f64::NEG_INFINITY) {
                let (min, max) = (text::number(min), text::number(max));
                refuse!("`{name}` has no value from {min} to {max} at stage {}", stage + 1);
            }
        }
    }
    if let Some(state) = system.states.iter().find(|each| !each.initial.is_finite()) {
        refuse!("the initial level of `{}` is not finite", state.name);
    }
    for Disturbance { name, support } in &system.disturbances {
        if !support.iter().all(|support| support.width().is_finite()) {
            refuse!("the support of `{name}` is not finite");
        }
    }
    Ok(())
}

fn check_expression(system: &System, expression: &Expression, what: &str) -> Result<()> {
    let exists = |Variable { stage, role, index }| match role {
        Role::State => index < system.states.len() && stage <= system.horizon,
        Role::Control => index < system.controls.len() && stage < system.horizon,
        Role::Carried => true,
        Role::Disturbance => index < system.disturbances.len() && stage < system.horizon,
    };
    if !expression.variables().all(exists) {
        refuse!("{what}: a variable is past the horizon, or of another system");
    }
    if !expression.is_finite() {
        refuse!("{what}: a number is not finite");
    }
    if !expression.is_convex() {
        refuse!("{what}: the expression is not convex");
    }
    Ok(())
}
