//! Builds the program of one decision: rules, then states, constraints and the cost.

use std::collections::HashMap;
use std::sync::Arc;

use good_lp::Variable as Column;

use super::convex::Maxima;
use super::expectation::Expectation;
use super::formulation::Program;
use super::function::Function;
use super::layout::Layout;
use super::parameters::{Knowledge, Parameters};
use super::pieces::Pieces;
use super::problem::{ConvexCosts, Problem};
use super::{robust, rules};
use crate::error::Result;
use crate::solver::Model;
use crate::system::{Constraint, Expression, Interval, Linear, Role, System, Variable};

struct Builder<'a> {
    problem: &'a Problem,
    system: &'a System,
    knowledge: Knowledge,
    model: Model,
    parameters: Parameters,
    /// Every variable that is not known. A merged control other than its group's first has none.
    functions: HashMap<Variable, Function>,
    pieces: Pieces,
}

impl Problem {
    pub(crate) fn program(&self, knowledge: Knowledge) -> Result<Program> {
        build(self, knowledge, false)
    }

    /// The program in which constraints and the states' bounds may be broken.
    pub(crate) fn elastic_program(&self, knowledge: Knowledge) -> Result<Program> {
        build(self, knowledge, true)
    }
}

fn build(problem: &Problem, knowledge: Knowledge, elastic: bool) -> Result<Program> {
    let system = &problem.system;
    let mut builder = Builder {
        problem,
        system,
        knowledge,
        model: Model::new(),
        parameters: Parameters::default(),
        functions: HashMap::new(),
        pieces: Pieces::default(),
    };
    let (layout, controls) = rules::add(&mut builder.model, problem, knowledge);
    let layout = Arc::new(layout);
    builder.functions.extend(controls);
    builder.add_disturbances();
    builder.add_states(elastic);
    let bounds = if elastic { system.bound_constraints(Role::State) } else { Vec::new() };
    let (mut settled, mut slacks) = (Vec::new(), [Vec::new(), Vec::new()]);
    let constraints = system.constraints.iter().chain(&bounds);
    for constraint in constraints.filter(|each| each.stage >= knowledge.first_stage()) {
        if layout.revealed > 0 && builder.is_known(&constraint.excess) {
            settled.extend((constraint.stage < layout.revealed).then(|| constraint.clone()));
            continue;
        }
        let stage = (!constraint.spans_stages).then(|| format!(".stage{}", constraint.stage + 1));
        builder.model.label(format!("{}{}", constraint.name, stage.unwrap_or_default()));
        let slack = elastic.then(|| builder.model.nonnegative());
        slacks[usize::from(constraint.stage >= layout.revealed)].extend(slack);
        builder.add_constraint(constraint, slack);
    }
    let price = builder.add_cost(&layout)?;
    builder.parameters.find_discrete(system);
    if builder.model.columns.is_empty() {
        // HiGHS does not look at the rows of a model that has no column.
        builder.model.column(Interval::point(0.0), false);
    }
    Ok(Program {
        model: builder.model,
        layout,
        parameters: builder.parameters,
        settled,
        slacks,
        price,
        pieces: builder.pieces,
    })
}

impl Builder<'_> {
    fn knows(&self, variable: Variable) -> bool {
        self.knowledge.includes(self.system, variable)
    }

    fn is_known(&self, expression: &Expression) -> bool {
        expression.variables().all(|variable| self.knows(variable))
    }

    fn add_disturbances(&mut self) {
        let lifting = &self.problem.lifting;
        for (stage, index) in self.system.slots() {
            let least = self.system.support(stage, index).min;
            let mut function = Function::constant(least);
            if let Some(place) = lifting.block_of(stage, index) {
                let block = &lifting.blocks[place];
                let ends = (0..block.ends()).map(|end| (block.end(end) - least).into());
                function.blocks.insert(place, ends.collect());
            }
            let role = Role::Disturbance;
            self.functions.insert(Variable { stage, role, index }, function);
        }
    }

    fn add_states(&mut self, elastic: bool) {
        let level = |stage, index| Variable { stage, role: Role::State, index };
        for (index, state) in self.system.states.iter().enumerate() {
            self.functions.insert(level(0, index), Function::constant(state.initial));
        }
        for stage in self.knowledge.first_stage()..self.system.horizon {
            for (index, state) in self.system.states.iter().enumerate() {
                self.model.label(format!("{}.stage{}", state.name, stage + 1));
                let next = self.function(&state.next[stage]);
                let bounds = if elastic { Interval::ALL } else { state.bounds[stage] };
                let next = robust::bounded_copy(&mut self.model, &next, bounds);
                self.functions.insert(level(stage + 1, index), next);
            }
        }
    }

    fn function(&mut self, linear: &Linear) -> Function {
        let mut function = Function::constant(linear.constant);
        let mut past = Linear::default();
        for (&variable, &factor) in &linear.terms {
            if self.knows(variable) {
                past.add_term(variable, factor);
            } else if let Some(term) = self.functions.get(&variable) {
                function.add_scaled(factor, term);
            }
        }
        function.constant += self.parameters.express(&mut self.model, &past);
        function
    }

    /// Splits off the maxima whose value is already known.
    fn split_known(&self, expression: &Expression) -> (Expression, Expression) {
        let is_known = |pieces: &Vec<Linear>| {
            (pieces.iter().flat_map(|piece| piece.terms.keys())).all(|&variable| self.knows(variable))
        };
        let (mut past, mut rest) = (Expression::default(), Expression::from(expression.linear.clone()));
        (past.maxima, rest.maxima) = expression.maxima.iter().cloned().partition(is_known);
        (past, rest)
    }

    fn maxima(&mut self, expression: &Expression) -> Maxima {
        let mut maxima = Maxima::new(self.function(&expression.linear));
        for pieces in &expression.maxima {
            let pieces = pieces.iter().map(|piece| self.function(piece)).collect();
            maxima.add(&mut self.model, pieces);
        }
        maxima
    }

    fn add_constraint(&mut self, constraint: &Constraint, slack: Option<Column>) {
        if constraint.equality && slack.is_none() {
            let excess = self.function(&constraint.excess.linear);
            return robust::vanishes(&mut self.model, &excess);
        }
        let reverse = constraint.equality.then(|| -constraint.excess.clone());
        for excess in std::iter::once(&constraint.excess).chain(&reverse) {
            let (past, rest) = self.split_known(excess);
            let mut maxima = self.maxima(&rest);
            if !past.is_linear() {
                maxima.base.constant += self.parameters.add_feature(&mut self.model, past);
            }
            if let Some(slack) = slack {
                maxima.base.constant -= slack;
            }
            // A short list is both exact and smaller than a rule for each maximum.
            if self.problem.options.convex_costs == ConvexCosts::Bounded && !maxima.is_listable() {
                maxima.bound(&mut self.model);
            }
            self.pieces.add_constraint(&mut self.model, maxima);
        }
    }

    /// Returns the column of the price of transport, if there is one.
    fn add_cost(&mut self, layout: &Layout) -> Result<Option<usize>> {
        let to_come: Expression = self.system.costs[self.knowledge.first_stage()..].iter().cloned().sum();
        let (mut certain, mut rest) = self.split_known(&to_come);
        for (&variable, &factor) in to_come.linear.terms.iter().filter(|term| self.knows(*term.0)) {
            rest.linear.terms.remove(&variable);
            if variable.role != Role::Control {
                certain.linear.add_term(variable, factor);
            }
        }
        self.parameters.offset = certain;
        self.model.label("cost");
        // The cost's rows are in a unit of their own, so that the tolerance on a row suits them.
        let unit = self.problem.cost_unit;
        let mut cost = self.maxima(&(rest * (1.0 / unit)));
        if self.problem.options.convex_costs == ConvexCosts::Bounded {
            cost.bound(&mut self.model);
        }
        let ball = (self.problem.ambiguity).ball(self.system, &self.problem.lifting, layout.revealed)?;
        let expectation = Expectation::new(&mut self.model, ball, layout);
        let price = expectation.price.map(|price| self.model.position(price));
        self.pieces.add_cost(&mut self.model, cost, expectation);
        self.model.columns.iter_mut().for_each(|column| column.cost *= unit);
        self.model.offset *= unit;
        Ok(price)
    }
}
