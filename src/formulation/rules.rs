//! The columns of the rules, and the rows that keep each rule within its control's bounds.

use std::collections::{HashMap, HashSet};

use good_lp::Variable as Column;

use super::decision::DecisionProblem;
use super::function::Function;
use super::layout::{Layout, RuleColumns, TermColumns};
use super::options::Integers;
use super::problem::Problem;
use super::restriction::Restriction;
use super::{interchangeable, robust};
use crate::data::quantile;
use crate::error::Result;
use crate::milp::Model;
use crate::policy::Block;
use crate::system::{Domain, Interval, Linear, Role, System, Variable};

/// Adds a rule for each open control outside the tail. They must be the model's first columns.
pub fn add(
    model: &mut Model,
    problem: &Problem,
    decision: &DecisionProblem,
) -> Result<(Layout, Vec<(Variable, Function)>)> {
    let (system, options, revealed) = (&decision.system, &problem.options, decision.revealed());
    let mut rules = Vec::new();
    for (stage, groups) in interchangeable::groups(system).into_iter().enumerate() {
        for controls in groups {
            let control = &system.controls[controls[0]];
            let sees = control.timing.stages_seen(stage);
            let is_relaxed = options.integers == Integers::Relaxed && sees > revealed;
            let domain = if is_relaxed { Domain::Continuous } else { control.domain };
            let subsystem = problem.subsystems.controls[controls[0]];
            let rule =
                RuleColumns { stage, controls, domain, subsystem, sees, constant: 0, terms: Vec::new() };
            let variable = rule.variable();
            rules.extend((!decision.knows(variable) && !decision.is_in_tail(variable)).then_some(rule));
        }
    }
    rules.sort_by_key(|rule| rule.sees);
    let (samples, blocks) = decision.samples(problem);
    let median = |block: &Block| match samples.is_empty() {
        true => block.segments() / 2,
        false => block.locate(quantile(&samples.sorted_column(block.stage, block.disturbance), 0.5)).0,
    };
    let anchors: Vec<usize> = blocks.iter().map(median).collect();
    let restrictions = decision.restrictions()?;
    let add = |rule: &mut RuleColumns| {
        let restriction = restrictions.get(&rule.variable());
        (rule.variable(), rule.add_columns(model, problem, decision, &anchors, restriction))
    };
    let functions: Vec<_> = rules.iter_mut().map(add).collect();
    link_running_totals(model, system, &rules);
    let length = model.columns.len();
    rules.iter().zip(&functions).for_each(|(rule, (_, function))| rule.add_bounds(model, system, function));
    Ok((Layout { blocks: decision.blocks.clone(), revealed, rules, length }, functions))
}

/// Links each column of an integer control that accumulates in a state to the same column one stage
/// earlier, so that the search can branch on their running total.
fn link_running_totals(model: &mut Model, system: &System, rules: &[RuleColumns]) {
    let (accumulating, mut latest) = (accumulating_controls(system), HashMap::new());
    for rule in rules.iter().filter(|rule| rule.domain == Domain::Integer && accumulating[rule.controls[0]]) {
        let terms = rule.terms.iter().flat_map(|TermColumns { block, columns }| {
            columns.clone().enumerate().map(move |(segment, column)| (Some((*block, segment)), column))
        });
        for (role, column) in terms.chain([(None, rule.constant)]) {
            if model.columns[column].bounds.width() > 0.0 {
                model.columns[column].follows = latest.insert((rule.controls[0], role), column);
            }
        }
    }
}

/// Whether each control feeds a state that carries its own level on, directly or through other states.
fn accumulating_controls(system: &System) -> Vec<bool> {
    let inputs = |state: usize| system.states[state].next.iter().flat_map(Linear::variables);
    let carries =
        |&state: &usize| inputs(state).any(|input| input.role == Role::State && input.index == state);
    let mut open: Vec<usize> = (0..system.states.len()).filter(carries).collect();
    let (mut reached, mut accumulating): (HashSet<usize>, _) =
        (open.iter().copied().collect(), vec![false; system.controls.len()]);
    while let Some(state) = open.pop() {
        for input in inputs(state) {
            match input.role {
                Role::Control => accumulating[input.index] = true,
                Role::State if reached.insert(input.index) => open.push(input.index),
                _ => {}
            }
        }
    }
    accumulating
}

impl RuleColumns {
    /// The control that stands for all of the rule's.
    fn variable(&self) -> Variable {
        Variable { stage: self.stage, role: Role::Control, index: self.controls[0] }
    }

    fn bounds(&self, system: &System) -> Interval {
        let own = self.controls.iter().map(|&control| system.controls[control].bounds[self.stage]);
        own.fold(Interval::point(0.0), |sum, own| Interval { min: sum.min + own.min, max: sum.max + own.max })
    }

    /// A term is only defined up to a constant, which leaves a choice.
    ///
    /// A continuous term holds its values above its least (or below its greatest), so that one
    /// bound needs no row. An integer term is 0 on its block's `anchor`, the segment of the median
    /// sample. Integer units could otherwise move between the terms and the constant at no cost, and
    /// the search would have to rule out each such copy of a policy.
    fn add_columns(
        &mut self,
        model: &mut Model,
        problem: &Problem,
        decision: &DecisionProblem,
        anchors: &[usize],
        restriction: Option<&Restriction>,
    ) -> Function {
        let (system, options) = (&decision.system, &problem.options);
        let (bounds, integer) = (self.bounds(system), self.domain == Domain::Integer);
        let (min, max) = match (bounds.min.is_finite(), bounds.max.is_finite()) {
            _ if integer => (-bounds.width(), bounds.width()),
            (true, _) => (0.0, bounds.width()),
            (false, true) => (f64::NEG_INFINITY, 0.0),
            (false, false) => (f64::NEG_INFINITY, f64::INFINITY),
        };
        let (range, name) = (
            Interval { min, max },
            format!("{}.stage{}", system.controls[self.controls[0]].name, self.stage + 1),
        );
        model.label(name.clone());
        self.constant = model.columns.len();
        let mut function = Function::constant(model.column(bounds, integer));
        let memory = if integer && options.integers == Integers::Static { Some(0) } else { options.memory };
        let forgotten = memory.map_or(0, |memory| self.sees.saturating_sub(memory));
        let seen = decision.blocks.iter().enumerate().take(decision.blocks_before(self.sees));
        let is_stepped = integer || restriction.is_some();
        for (index, block) in seen.skip(decision.blocks_before(forgotten)) {
            let count = block.segments() + usize::from(!is_stepped);
            let is_barred = restriction.is_some_and(|restriction| restriction.block != Some(index));
            let is_apart = problem.subsystems.disturbances[block.disturbance] != self.subsystem;
            if count == 1 || bounds.width() == 0.0 || is_apart || is_barred {
                continue;
            }
            model.label(format!(
                "{name}.on.{}.stage{}",
                system.disturbances[block.disturbance].name,
                block.stage + 1
            ));
            let (start, pinned) =
                (model.columns.len(), (integer || range == Interval::ALL).then_some(anchors[index]));
            let column = |place| {
                model.column(if Some(place) == pinned { Interval::point(0.0) } else { range }, integer)
            };
            let columns: Vec<Column> = (0..count).map(column).collect();
            let at = |end: usize| columns[if is_stepped { end / 2 } else { end.div_ceil(2) }].into();
            function.blocks.insert(index, (0..block.ends()).map(at).collect());
            self.terms.push(TermColumns { block: index, columns: start..start + count });
        }
        function
    }

    fn add_bounds(&self, model: &mut Model, system: &System, function: &Function) {
        let (bounds, name) = (self.bounds(system), &system.controls[self.controls[0]].name);
        for (side, sign, bound) in [("min", -1.0, bounds.min), ("max", 1.0, bounds.max)] {
            if bound.is_infinite() || function.blocks.is_empty() {
                continue;
            }
            model.label(format!("{name}.{side}.stage{}", self.stage + 1));
            if self.domain == Domain::Integer {
                let mut excess = function.scaled(sign);
                excess.constant -= sign * bound;
                robust::nonpositive(model, &excess);
            } else if side == "max" && bounds.min.is_finite() {
                robust::cap(model, function, bound);
            }
        }
    }
}
