//! Builds the program of one decision: rules, then states, constraints and the cost.

use std::sync::Arc;

use good_lp::Variable as Column;

use super::assembly::{Program, Slacks};
use super::decision::{CostSoFar, DecisionProblem, Knowledge};
use super::expectation::Expectation;
use super::lipschitz;
use super::options::ConvexCosts;
use super::pieces::Pieces;
use super::problem::Problem;
use super::quantities::Quantities;
use super::risk::{RiskObjective, UncertainCost};
use super::sample_mean::{BySample, SampleMean};
use super::tail::{Tail, TailConstraint};
use super::{robust, rules, split};
use crate::ambiguity::Sample;
use crate::error::{Error, Result};
use crate::milp::Model;
use crate::system::{Constraint, Expression, Interval, Linear, Risk, Role, Variable};
use crate::tolerance;

struct Builder<'a> {
    problem: &'a Problem,
    decision: &'a DecisionProblem,
    quantities: Quantities<'a>,
    pieces: Pieces,
    tail: Tail,
    /// The part of the objective that no decision changes.
    constant: f64,
}

impl Problem {
    pub(crate) fn program(&self, decision: &DecisionProblem) -> Result<Program> {
        let mut program = build(self, decision, false)?;
        if self.options.time_limit.is_some() {
            for segments in coarser_counts(program.layout.integer_segments()) {
                let mut coarse = decision.clone();
                coarse.blocks.iter_mut().for_each(|block| *block = block.coarsened(segments));
                program.coarser.push(build(self, &coarse, false)?);
            }
        }
        Ok(program)
    }

    /// The program in which constraints and the states' bounds may be broken.
    pub(crate) fn elastic_program(&self, decision: &DecisionProblem) -> Result<Program> {
        build(self, decision, true)
    }
}

/// The counts of segments whose breakpoints are among those of `segments`: its divisors. A prime
/// count is cut in two at its middle breakpoint.
fn coarser_counts(segments: usize) -> Vec<usize> {
    const MOST: usize = 6;
    let mut counts: Vec<usize> =
        (1..segments).filter(|&count| segments.is_multiple_of(count)).take(MOST).collect();
    counts.extend((counts.len() == 1 && segments > 2).then_some(2));
    counts
}

fn build(problem: &Problem, decision: &DecisionProblem, elastic: bool) -> Result<Program> {
    let (system, mut model) = (&decision.system, Model::new());
    let (layout, rules) = rules::add(&mut model, problem, decision)?;
    let mut quantities = Quantities::new(decision, model, rules);
    let tail = Tail { variables: quantities.add_states(elastic), ..Tail::default() };
    let mut builder =
        Builder { problem, decision, quantities, pieces: Pieces::default(), tail, constant: 0.0 };
    let bounds = if elastic { system.bound_constraints(Role::State) } else { Vec::new() };
    let (mut settled, mut slacks) = (Vec::new(), Slacks::default());
    for constraint in system.constraints.iter().chain(&bounds) {
        let is_now = constraint.stage < layout.revealed;
        if decision.knowledge != Knowledge::Nothing
            && constraint.excess.variables().all(|each| decision.knows(each))
        {
            settled.extend((is_now && !constraint.prorated).then(|| constraint.clone()));
            continue;
        }
        let stage = (!constraint.spans_stages).then(|| format!(".stage{}", constraint.stage + 1));
        builder.quantities.model.label(format!("{}{}", constraint.name, stage.unwrap_or_default()));
        let slack = elastic.then(|| builder.quantities.model.nonnegative());
        match (constraint.prorated, is_now) {
            (true, _) => slacks.prorated.extend(slack),
            (false, true) => slacks.now.extend(slack),
            (false, false) => slacks.later.extend(slack),
        }
        builder.add_constraint(constraint, slack);
    }
    let (mut price, mut threshold) = (None, None);
    // With nothing uncertain left, the least cost has the least risk.
    let tail_cost = match problem.risk().filter(|_| !decision.blocks.is_empty()) {
        Some(risk) => {
            let tail_cost;
            (tail_cost, threshold) = builder.add_risk(risk)?;
            tail_cost
        }
        None => {
            price = builder.add_lookahead_cost()?;
            builder.add_tail()
        }
    };
    let Quantities { mut model, mut parameters, .. } = builder.quantities;
    parameters.find_discrete(&decision.discrete);
    if model.columns.is_empty() {
        // HiGHS does not look at the rows of a model that has no column.
        model.column(Interval::point(0.0), false);
    }
    let (layout, pieces, constant) = (Arc::new(layout), builder.pieces, builder.constant);
    Ok(Program {
        model,
        layout,
        parameters,
        settled,
        slacks,
        constant,
        tail_cost,
        price,
        threshold,
        pieces,
        coarser: Vec::new(),
    })
}

impl Builder<'_> {
    /// Splits off the maxima whose value is already known.
    fn split_known(&self, expression: &Expression) -> (Expression, Expression) {
        let is_known = |pieces: &Vec<Linear>| {
            pieces.iter().flat_map(Linear::variables).all(|variable| self.decision.knows(variable))
        };
        let (mut past, mut rest) = (Expression::default(), Expression::from(expression.linear.clone()));
        (past.maxima, rest.maxima) = expression.maxima.iter().cloned().partition(is_known);
        (past, rest)
    }

    fn add_constraint(&mut self, constraint: &Constraint, slack: Option<Column>) {
        let (in_tail, is_equation) =
            (constraint.stage >= self.decision.tail_start, constraint.equality && slack.is_none());
        if is_equation && !in_tail {
            let excess = self.quantities.function(&constraint.excess.linear);
            return robust::vanishes(&mut self.quantities.model, &excess);
        }
        let reverse = (constraint.equality && !is_equation).then(|| -constraint.excess.clone());
        for excess in std::iter::once(&constraint.excess).chain(&reverse) {
            let ((past, rest), mut constant) = (self.split_known(excess), good_lp::Expression::default());
            let quantities = &mut self.quantities;
            if !past.is_linear() {
                constant += quantities.parameters.add_feature(&mut quantities.model, past);
            }
            slack.iter().for_each(|&slack| constant -= slack);
            if in_tail {
                let (mut excess, label) =
                    (quantities.tail_sum(&rest), quantities.model.current_label().into());
                excess.linear.outside.constant += constant;
                let range = Interval { min: if is_equation { 0.0 } else { f64::NEG_INFINITY }, max: 0.0 };
                self.tail.constraints.push(TailConstraint { label, excess, range });
                continue;
            }
            let mut maxima = quantities.maxima(&rest);
            maxima.base.constant += constant;
            // A short list is both exact and smaller than a rule for each maximum. On the whole
            // support, `split` and `bounded` are the same bound.
            if self.problem.options.convex_costs != ConvexCosts::Exact && !maxima.is_listable() {
                maxima.bound(&mut quantities.model);
            }
            self.pieces.add_constraint(&mut quantities.model, maxima);
        }
    }

    /// The cost of some stages, in the unit of the cost's rows. What no decision changes is taken
    /// out, so that it neither widens the gap nor swallows the rest's digits.
    fn variable_cost(&mut self, stages: std::ops::Range<usize>) -> Expression {
        let (decision, system) = (self.decision, &self.decision.system);
        let (mut certain, mut rest) = self.split_known(&stages.map(|stage| system.cost(stage)).sum());
        let fixed_value = |variable: &Variable| {
            let range = match variable.role {
                Role::Control => system.controls[variable.index].bounds[variable.stage],
                Role::Disturbance => system.support(variable.stage, variable.index),
                Role::State | Role::Carried => Interval::ALL,
            };
            (range.width() == 0.0 && !decision.knows(*variable)).then_some(range.min)
        };
        // Interchangeable controls share one column, so a fixed one's term has to stay.
        let mut fixed = 0.0;
        let mut constant = std::mem::take(&mut rest.linear.constant);
        for (variable, factor) in std::mem::take(&mut rest.linear.terms) {
            match (fixed_value(&variable), variable.role) {
                (None, Role::Control) if decision.knows(variable) => {}
                (None, _) if decision.knows(variable) => certain.linear.add_term(variable, factor),
                (Some(value), Role::Disturbance) => constant += factor * value,
                (value, _) => {
                    fixed += factor * value.unwrap_or(0.0);
                    rest.linear.add_term(variable, factor);
                }
            }
        }
        for pieces in &mut rest.maxima {
            let constants = Interval::around(pieces.iter().map(|piece| piece.constant));
            let common = 0.0_f64.clamp(constants.min, constants.max);
            pieces.iter_mut().for_each(|piece| piece.constant -= common);
            constant += common;
        }
        self.quantities.parameters.offset.add_scaled(1.0, &certain);
        self.quantities.model.offset += constant / self.problem.scale.unit;
        self.constant += constant + fixed + self.mean_of_disturbances(&rest.linear);
        rest * (1.0 / self.problem.scale.unit)
    }

    /// About what the uncertain disturbances in a linear cost add, whatever is decided.
    fn mean_of_disturbances(&self, cost: &Linear) -> f64 {
        let terms = cost.terms.iter().filter(|(variable, _)| variable.role == Role::Disturbance);
        let terms: Vec<_> = terms.collect();
        if terms.is_empty() {
            return 0.0;
        }
        let (samples, revealed) = (self.decision.samples(self.problem).0, self.decision.revealed());
        let expected = |(&Variable { stage, index, .. }, factor): (&Variable, &f64)| {
            let support = self.decision.system.support(stage, index);
            match self.problem.ambiguity.needs_samples() && !samples.is_empty() {
                true => factor * samples.mean(stage - revealed, index),
                false => (factor * support.min).max(factor * support.max),
            }
        };
        terms.into_iter().map(expected).sum()
    }

    /// Returns the column of the price of transport, if there is one.
    fn add_lookahead_cost(&mut self) -> Result<Option<usize>> {
        let (decision, treatment) = (self.decision, self.problem.options.convex_costs);
        let cost = self.variable_cost(0..decision.tail_start);
        self.quantities.model.label("cost");
        let mut cost = self.quantities.maxima(&cost);
        let model = &mut self.quantities.model;
        if treatment == ConvexCosts::Bounded {
            cost.bound(model);
        }
        let blocks = decision.blocks[..decision.blocks_before(decision.tail_start)].to_vec();
        let expectation = Expectation::new(model, decision.ball(self.problem)?, blocks);
        let price = expectation.price.map(|price| model.position(price));
        let mut mean = SampleMean::default();
        if self.problem.bounds_by_slope && lipschitz::applies(&cost, &expectation) {
            lipschitz::add_cost(model, cost, &expectation, &mut mean);
        } else if !cost.maxima.is_empty()
            && (treatment == ConvexCosts::Split || split::is_exact(&cost, &expectation))
        {
            split::add_cost(model, cost, &expectation, &mut mean);
        } else {
            self.pieces.add_cost(model, cost, expectation);
        }
        let total = mean.finish(model);
        model.add_cost(&total);
        Ok(price)
    }

    /// The whole objective, in a window that is all lookahead or all tail. Returns the tail's part of it, and the
    /// threshold if this decision chooses it.
    fn add_risk(&mut self, risk: Risk) -> Result<(good_lp::Expression, Option<good_lp::Expression>)> {
        let (problem, decision, unit) = (self.problem, self.decision, self.problem.scale.unit);
        let cost = self.variable_cost(0..decision.system.horizon);
        let Quantities { model, parameters, .. } = &mut self.quantities;
        model.label("risk_threshold");
        let (constant, mut chosen) = (model.offset, None);
        let (mut mean, excess) = (1.0 - risk.weight, risk.weight / risk.tail_share());
        let threshold = match decision.cost_so_far {
            None => {
                let threshold = model.free();
                model.add_cost(&(risk.weight * threshold));
                chosen = Some((threshold + constant) * (unit * problem.system.weight(0)));
                threshold.into()
            }
            Some(CostSoFar { spent, weight }) => {
                // Below the threshold, a pure CVaR would not mind wasting money.
                mean = mean.max(tolerance::LEAST_MEAN_WEIGHT);
                let spent =
                    Expression::variable(spent.role, spent.stage, spent.index) + parameters.offset.clone();
                let Some(total) = problem.threshold.get() else {
                    return Err(Error::Failure("the risk has no threshold before the first decision".into()));
                };
                -parameters.add_feature(model, spent * (1.0 / unit)) + (total / (weight * unit) - constant)
            }
        };
        let (objective, mut tail_cost) =
            (RiskObjective { mean, excess, threshold }, good_lp::Expression::default());
        if decision.tail_start < decision.system.horizon {
            self.tail.cost = self.quantities.tail_sum(&cost);
            let (model, (samples, blocks)) = (&mut self.quantities.model, decision.samples(problem));
            let samples = Sample::merged(&samples, &blocks);
            let mut costs = BySample::new(samples.len());
            self.tail.add_to(model, &decision.blocks, &samples, &mut costs);
            let total = objective.on_samples(model, &samples, &costs.0);
            model.add_cost(&total);
            tail_cost = (total + objective.threshold * risk.weight + constant) * unit;
        } else {
            self.quantities.model.label("cost");
            let (mut maxima, treatment) = (self.quantities.maxima(&cost), problem.options.convex_costs);
            let model = &mut self.quantities.model;
            if treatment == ConvexCosts::Bounded {
                maxima.bound(model);
            }
            maxima.shorten_base(model);
            let cost = UncertainCost { maxima, treatment, bounds_by_slope: problem.bounds_by_slope };
            objective.add_worst_case(model, &cost, &decision.ball(problem)?, &decision.blocks)?;
        }
        self.quantities.model.scale_cost(unit);
        Ok((tail_cost, chosen))
    }

    /// Completes the objective, and returns the tail's part of it.
    fn add_tail(&mut self) -> good_lp::Expression {
        let (decision, offset) = (self.decision, self.quantities.model.offset);
        let cost = self.variable_cost(decision.tail_start..decision.system.horizon);
        self.tail.cost = self.quantities.tail_sum(&cost);
        let (model, mut mean) = (&mut self.quantities.model, good_lp::Expression::default());
        if decision.tail_start < decision.system.horizon {
            let (samples, blocks) = decision.samples(self.problem);
            let mut costs = SampleMean::default();
            self.tail.add_to(model, &decision.blocks, &Sample::merged(&samples, &blocks), &mut costs);
            mean = costs.finish(model);
        }
        let constant = model.offset - offset;
        model.add_cost(&mean);
        model.scale_cost(self.problem.scale.unit);
        (mean + constant) * self.problem.scale.unit
    }
}
