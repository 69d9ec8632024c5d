//! One decision's own problem.
//!
//! | Part      | Stages                | Controls            | Constraints          | Cost              |
//! |-----------|-----------------------|---------------------|----------------------|-------------------|
//! | Now       | the one just revealed | numbers             | hold                 | known             |
//! | Lookahead | the next `lookahead`  | lifted rules        | on the whole support | worst in the ball |
//! | Tail      | `tail` more           | free, by the sample | on that sample       | the samples' mean |
//!
//! With the default lookahead, all that is left, it is the paper's shrinking horizon (section VI).

use std::collections::BTreeSet;
use std::ops::Range;

use super::options::Integers;
use super::problem::Problem;
use crate::ambiguity::{Ball, Center};
use crate::data::Trajectories;
use crate::error::Result;
use crate::forecast::{Learner, Prediction};
use crate::policy::{Block, BreakpointRule};
use crate::system::{Domain, Expression, Interval, Product, Role, System, Variable, Window};

/// What a decision knows of its window.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Knowledge {
    /// Only the plant's initial state.
    Nothing,
    /// The first stage's starting levels, its `before` controls and its disturbances.
    FirstStage,
    /// The starting levels and every disturbance, with every control still to choose.
    Foresight,
}

impl Knowledge {
    fn revealed(self, window: &System) -> usize {
        match self {
            Self::Nothing => 0,
            Self::FirstStage => 1,
            Self::Foresight => window.horizon,
        }
    }

    fn includes(self, window: &System, Variable { stage, role, index }: Variable) -> bool {
        match role {
            Role::Carried => true,
            Role::Disturbance => stage < self.revealed(window),
            Role::State => stage == 0 && self != Self::Nothing,
            Role::Control => {
                self == Self::FirstStage && window.controls[index].timing.stages_seen(stage) == 0
            }
        }
    }
}

/// Two decisions with equal problems have the same program, wherever they lie in the horizon.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct DecisionProblem {
    pub knowledge: Knowledge,
    /// The stages before this one have rules, and the others are the tail.
    pub tail_start: usize,
    /// The place of the first stage to come in the data's period.
    phase: usize,
    /// Where the stages to come lie in a run of the data that starts there.
    offsets: Vec<usize>,
    /// The factor by which the radius has shrunk.
    share: f64,
    /// The uncertain disturbances to come, with the bounds on their means.
    pub blocks: Vec<Block>,
    mean: Vec<Interval>,
    /// The known variables that take few values.
    pub discrete: BTreeSet<Variable>,
    pub system: System,
    /// The samples, if they follow the history.
    learnt: Option<Trajectories>,
    /// With a risk, in every decision but the first.
    pub cost_so_far: Option<CostSoFar>,
}

/// The cost of the stages before a window.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct CostSoFar {
    /// In the window's own costs, which weigh from its first stage.
    pub spent: Variable,
    /// What that stage weighs in the total.
    pub weight: f64,
}

impl Problem {
    /// The decision that is made once `revealed` stages have been seen.
    pub(crate) fn decision(&self, revealed: usize) -> (Window, DecisionProblem) {
        let (first, left) = (revealed.saturating_sub(1), self.system.horizon - revealed);
        let knowledge = if revealed == 0 { Knowledge::Nothing } else { Knowledge::FirstStage };
        let end = (revealed + self.options.planned_stages(left)).max(1);
        let (mut window, mut decision) = self.known_window(first..end, knowledge);
        if self.risk().is_some() && revealed > 0 {
            let weight = self.system.weight(first);
            let spent: Expression = (0..first).map(|stage| self.system.cost(stage)).sum();
            decision.cost_so_far = Some(CostSoFar { spent: window.carry(spent * (1.0 / weight)), weight });
        }
        let rule_stages = self.options.rule_stages(left);
        // With no stage to plan, the first decision has nothing to apply. It looks at one, for a plan.
        decision.tail_start = if self.options.tail == 0 { end } else { revealed + rule_stages } - first;
        let blocks =
            &self.lifting.blocks[self.lifting.blocks_before(revealed)..self.lifting.blocks_before(end)];
        let mean = |block: &Block| self.ambiguity.mean_bounds(&self.system, block.stage, block.disturbance);
        decision.mean = blocks.iter().map(mean).collect();
        decision.blocks =
            blocks.iter().map(|block| Block { stage: block.stage - first, ..block.clone() }).collect();
        let samples = &self.ambiguity.samples;
        (decision.phase, decision.offsets) = match self.uses_samples() {
            true => (samples.phase(revealed), samples.offsets(revealed, end - revealed)),
            false => (0, (0..end - revealed).collect()),
        };
        if self.ambiguity.proportional && rule_stages > 0 {
            decision.share = rule_stages as f64 / self.options.rule_stages(self.system.horizon) as f64;
        }
        if let Some(adaptation) = self.adaptation.as_ref().filter(|_| revealed == 0) {
            self.adapt(&mut decision, first, adaptation.first.clone(), adaptation.breakpoints.as_ref());
        }
        (window, decision)
    }

    /// The same for a run whose first `revealed` stages the `learner` has seen.
    pub(crate) fn learnt_decision(
        &self,
        revealed: usize,
        learner: &Learner,
    ) -> Result<(Window, DecisionProblem)> {
        let (window, mut decision) = self.decision(revealed);
        let length = decision.system.horizon - decision.revealed();
        if let Some(adaptation) = self.adaptation.as_ref().filter(|_| revealed > 0 && length > 0) {
            self.adapt(
                &mut decision,
                window.first,
                learner.predict(length)?,
                adaptation.breakpoints.as_ref(),
            );
        }
        Ok((window, decision))
    }

    /// Puts a prediction's samples and supports into a decision whose window starts at `first`. With no
    /// rule for `breakpoints`, each support is the samples' mean.
    fn adapt(
        &self,
        decision: &mut DecisionProblem,
        first: usize,
        prediction: Prediction,
        breakpoints: Option<&BreakpointRule>,
    ) {
        let (width, revealed) = (self.system.disturbances.len(), decision.revealed());
        (decision.blocks, decision.mean) = (Vec::new(), Vec::new());
        for (slot, support) in prediction.supports.iter().enumerate() {
            let (lead, index) = (slot / width, slot % width);
            let stage = revealed + lead;
            let own = &mut decision.system.disturbances[index].support[stage];
            let Some(rule) = breakpoints else {
                *own = Interval::point(prediction.samples.mean(lead, index));
                continue;
            };
            // The bounds on the mean are known without data, and the support has to reach them.
            let mean = self.ambiguity.mean_bounds(&self.system, first + stage, index);
            *own = Interval { min: support.min.min(mean.max), max: support.max.max(mean.min) };
            let points =
                rule.points(first + stage, index, *own, &prediction.samples.sorted_column(lead, index));
            if let Some(block) = Block::new(stage, index, *own, points) {
                decision.blocks.push(block);
                decision.mean.push(mean);
            }
        }
        decision.learnt = Some(prediction.samples);
    }

    /// The first decision's stages that have rules, as the system that its policy is for.
    pub(crate) fn first_lookahead(&self) -> System {
        let decision = self.decision(0).1;
        let mut system = System { first_power: self.system.first_power, ..decision.system };
        system.truncate(decision.tail_start);
        system.constraints.retain(|constraint| !constraint.prorated);
        for control in system.controls.iter_mut().filter(|_| self.options.integers == Integers::Relaxed) {
            control.domain = Domain::Continuous;
        }
        system
    }

    /// The decision of all the controls from stage `first` on, with every disturbance known.
    pub(crate) fn foresight(&self, first: usize) -> (Window, DecisionProblem) {
        self.known_window(first..self.system.horizon, Knowledge::Foresight)
    }

    fn known_window(&self, stages: Range<usize>, knowledge: Knowledge) -> (Window, DecisionProblem) {
        let (mut window, mut system) = self.index.window(&self.system, stages);
        let is_known =
            |product: &Product| product.factors().iter().all(|&each| knowledge.includes(&system, each));
        let known = system.products().filter(is_known).collect();
        window.carry_products(&mut system, known);
        let (tail_start, discrete) = (system.horizon, self.index.discrete(&self.system, &window));
        let (blocks, mean) = (Vec::new(), Vec::new());
        (
            window,
            DecisionProblem {
                knowledge,
                tail_start,
                phase: 0,
                offsets: Vec::new(),
                share: 1.0,
                blocks,
                mean,
                discrete,
                system,
                learnt: None,
                cost_so_far: None,
            },
        )
    }

    /// Whether a later decision could have the same problem as the one after `revealed` stages.
    pub(crate) fn may_recur(&self, revealed: usize) -> bool {
        let period = if self.uses_samples() { self.ambiguity.samples.period } else { 1 };
        let left = self.system.horizon - revealed;
        revealed > 0 && self.options.planned_stages(left).saturating_add(period) <= left
    }
}

impl DecisionProblem {
    /// How many of the window's stages have been seen.
    pub fn revealed(&self) -> usize {
        self.knowledge.revealed(&self.system)
    }

    pub fn knows(&self, variable: Variable) -> bool {
        self.knowledge.includes(&self.system, variable)
    }

    /// The known disturbances that multiply something still open. A program needs their values.
    pub fn known_coefficients(&self) -> BTreeSet<Variable> {
        self.system.products().map(|product| product.disturbance).filter(|&each| self.knows(each)).collect()
    }

    /// The decision in a history where those have these values.
    pub fn with_coefficients(&self, value: impl Fn(Variable) -> f64) -> Self {
        let mut decision = self.clone();
        for form in decision.system.forms_mut() {
            form.fix_coefficients(|disturbance| self.knows(disturbance).then(|| value(disturbance)));
        }
        decision
    }

    /// Whether a variable is planned for each sample on its own.
    pub fn is_in_tail(&self, variable: Variable) -> bool {
        match variable.role {
            Role::Control => {
                variable.stage >= self.tail_start
                    && self.system.controls[variable.index].timing.stages_seen(variable.stage)
                        > self.revealed()
            }
            Role::State => variable.stage > self.tail_start,
            Role::Disturbance | Role::Carried => false,
        }
    }

    /// The number of blocks in the stages before `stage`.
    pub fn blocks_before(&self, stage: usize) -> usize {
        self.blocks.partition_point(|block| block.stage < stage)
    }

    /// The samples and the blocks, with their stages counted from the first to come.
    pub fn samples(&self, problem: &Problem) -> (Trajectories, Vec<Block>) {
        let revealed = self.revealed();
        let blocks = self.blocks.iter().map(|block| Block { stage: block.stage - revealed, ..block.clone() });
        let trained = || problem.ambiguity.samples.windows_at(self.phase, &self.offsets);
        (self.learnt.clone().unwrap_or_else(trained).thinned(problem.options.samples), blocks.collect())
    }

    /// The ball of the lookahead.
    pub fn ball(&self, problem: &Problem) -> Result<Ball> {
        let ((samples, blocks), count) = (self.samples(problem), self.blocks_before(self.tail_start));
        let center = Center {
            samples: &samples,
            phase: self.phase,
            blocks: &blocks[..count],
            mean: &self.mean[..count],
            radius: problem.ambiguity.radius,
            share: self.share,
            is_first: self.knowledge == Knowledge::Nothing,
        };
        Ball::new(problem.ambiguity.kind.set(), center)
    }
}
