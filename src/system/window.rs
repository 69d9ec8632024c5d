//! A run of a system's stages, as a system of its own.
//!
//! Its stages count from 0 and its costs weigh from its first stage, so that a discount cannot sink
//! a late decision below the solver's tolerances, and equal windows compare equal wherever they lie.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::definition::{Beyond, Constraint, Control, Disturbance, Domain, State, System};
use super::expression::{Expression, Linear, Product, Role, Variable};
use super::history::History;

/// Where a window lies in the plant's horizon.
#[derive(Debug, Clone, Default)]
pub(crate) struct Window {
    pub first: usize,
    /// What each of its `Carried` variables stands for, in the plant's variables.
    carried: Vec<Expression>,
    /// Those that stand for one variable of the plant, by that variable.
    carried_variables: BTreeMap<Variable, Variable>,
}

impl Window {
    /// The value of one of the window's variables in a run of the plant.
    pub fn value(&self, history: &History, variable: Variable) -> f64 {
        match variable.role {
            Role::Carried => history.evaluate(&self.carried[variable.index]),
            _ => history.value(Variable { stage: self.first + variable.stage, ..variable }),
        }
    }

    /// A form in the window's variables. One from before the window is carried in once, however many
    /// forms use it, so that the program sees that they move together.
    fn shift(&mut self, form: &Linear) -> Linear {
        form.renamed(|variable| match variable.stage.checked_sub(self.first) {
            Some(stage) => Variable { stage, ..variable },
            None => self.carry_variable(variable),
        })
    }

    /// Carries in each product of the window's `system` whose factors are both known, so that it is one
    /// more number from the past, and histories still share a program.
    pub fn carry_products(&mut self, system: &mut System, known: BTreeSet<Product>) {
        for product in known {
            let mut past = Linear::default();
            past.add_product(product.map(|factor| self.in_plant(factor)), 1.0);
            let carried = self.carry(past.into());
            for form in system.forms_mut() {
                form.products.remove(&product).into_iter().for_each(|factor| form.add_term(carried, factor));
            }
        }
    }

    /// The plant's variable that one of the window's stands for.
    pub fn in_plant(&self, variable: Variable) -> Variable {
        let earlier = self.carried_variables.iter().find(|&(_, &carried)| carried == variable);
        earlier.map_or(Variable { stage: self.first + variable.stage, ..variable }, |(&own, _)| own)
    }

    fn carry_variable(&mut self, variable: Variable) -> Variable {
        if let Some(&carried) = self.carried_variables.get(&variable) {
            return carried;
        }
        let carried = self.carry(Expression::variable(variable.role, variable.stage, variable.index));
        self.carried_variables.insert(variable, carried);
        carried
    }

    /// A variable of the window that stands for an expression of the stages before it.
    pub fn carry(&mut self, past: Expression) -> Variable {
        self.carried.push(past);
        Variable { stage: 0, role: Role::Carried, index: self.carried.len() - 1 }
    }

    /// A constraint over several stages. What lies before the window is carried in. If it ends past
    /// the window, its terms there are left out, and its constants count by the share of its stages
    /// that are in sight.
    fn cut(&mut self, constraint: &Constraint, end: usize) -> Constraint {
        let (first, prorated) = (self.first, constraint.stage >= end);
        let stages: BTreeSet<usize> = constraint.excess.variables().map(Variable::settled_at).collect();
        let share = if prorated { stages.range(..end).count() as f64 / stages.len() as f64 } else { 1.0 };
        let variables =
            |pieces: &[Linear]| -> Vec<Variable> { pieces.iter().flat_map(Linear::variables).collect() };
        // One term of the sum, such as a change since the stage before, means nothing until all of it is in
        // sight.
        let is_one_term = |variables: &[Variable]| {
            2 * variables.iter().map(|variable| variable.settled_at()).collect::<BTreeSet<_>>().len()
                <= stages.len()
        };
        let (mut past, mut excess) = (Expression::default(), Expression::default());
        let divide = |window: &mut Self, form: &Linear, mut past: Expression, share: f64| {
            let mut rest = Linear::default();
            for (&variable, &factor) in form.terms.iter().filter(|term| term.0.settled_at() < end) {
                if variable.stage < first { &mut past.linear } else { &mut rest }.add_term(variable, factor);
            }
            for (&product, &factor) in &form.products {
                let factors = product.factors();
                if factors.iter().all(|each| each.settled_at() < end) {
                    let is_past = factors.iter().all(|each| each.stage < first);
                    if is_past { &mut past.linear } else { &mut rest }.add_product(product, factor);
                }
            }
            if !constraint.spans_stages && past.is_linear() && past.linear.terms.len() == 1 {
                rest.terms.append(&mut past.linear.terms);
            }
            // A share changes from stage to stage. Carried in, it leaves the window the same.
            let constant = if share < 1.0 && first > 0 { &mut past.linear } else { &mut rest };
            constant.constant = share * form.constant;
            let mut rest = window.shift(&rest);
            if past != Expression::default() {
                rest.add_term(window.carry(past), 1.0);
            }
            rest
        };
        for pieces in &constraint.excess.maxima {
            let variables = variables(pieces);
            let in_sight = variables.iter().filter(|variable| variable.settled_at() < end).count();
            if variables.iter().all(|variable| variable.stage < first) {
                past.maxima.push(pieces.clone());
            } else if in_sight == variables.len() || (in_sight > 0 && !is_one_term(&variables)) {
                let share = if in_sight == variables.len() { 1.0 } else { share };
                let pieces = pieces.iter().map(|piece| divide(self, piece, Expression::default(), share));
                excess.maxima.push(pieces.collect());
            }
        }
        excess.linear = divide(self, &constraint.excess.linear, past, share);
        let stage = constraint.stage.min(end - 1) - first;
        Constraint { name: constraint.name.clone(), stage, excess, prorated, ..*constraint }
    }
}

/// What it takes to cut a window out of a system in a time that does not grow with the horizon.
#[derive(Debug, Clone)]
pub(crate) struct StageIndex {
    /// The constraints that have a variable in each stage, or end there.
    constraints: Vec<Vec<usize>>,
    /// Whether each state at the start of each stage is made of integer controls alone.
    discrete: Vec<Vec<bool>>,
}

impl StageIndex {
    pub fn new(system: &System) -> Self {
        let mut index = Self {
            constraints: vec![Vec::new(); system.horizon],
            discrete: vec![vec![true; system.states.len()]],
        };
        for (place, constraint) in system.constraints.iter().enumerate() {
            let stages = constraint.excess.variables().map(|variable| variable.stage);
            let stages: BTreeSet<usize> = stages.map(|stage| stage.min(constraint.stage)).collect();
            stages.iter().chain([&constraint.stage]).for_each(|&stage| index.constraints[stage].push(place));
        }
        for stage in 0..system.horizon {
            let is_discrete =
                |state: &State| state.next[stage].variables().all(|term| index.is_discrete(system, term));
            index.discrete.push(system.states.iter().map(is_discrete).collect());
        }
        index
    }

    fn is_discrete(&self, system: &System, variable: Variable) -> bool {
        match variable.role {
            Role::State => self.discrete[variable.stage][variable.index],
            Role::Control => {
                let control = &system.controls[variable.index];
                // With nothing seen yet, every simulation gets the same control.
                control.domain == Domain::Integer || control.timing.stages_seen(variable.stage) == 0
            }
            Role::Disturbance | Role::Carried => false,
        }
    }

    /// The variables at a window's start that take few values over all simulations.
    pub fn discrete(&self, system: &System, window: &Window) -> BTreeSet<Variable> {
        let at_start = |role, count| (0..count).map(move |index| Variable { stage: 0, role, index });
        let own =
            at_start(Role::State, system.states.len()).chain(at_start(Role::Control, system.controls.len()));
        let own =
            own.filter(|variable| self.is_discrete(system, Variable { stage: window.first, ..*variable }));
        let carried = at_start(Role::Carried, window.carried.len()).filter(|variable| {
            window.carried[variable.index].variables().all(|term| self.is_discrete(system, term))
        });
        own.chain(carried).collect()
    }

    /// The window over `stages`, of which there is at least one.
    pub fn window(&self, system: &System, stages: Range<usize>) -> (Window, System) {
        let mut window = Window { first: stages.start, ..Window::default() };
        let (horizon, last) = (stages.len(), stages.end - 1);
        let state = |state: &State| State {
            name: state.name.clone(),
            initial: if stages.start == 0 { state.initial } else { 0.0 },
            bounds: state.bounds[stages.clone()].to_vec(),
            next: state.next[stages.clone()].iter().map(|next| window.shift(next)).collect(),
        };
        let states = system.states.iter().map(state).collect();
        let control = |control: &Control| Control {
            name: control.name.clone(),
            bounds: control.bounds[stages.clone()].to_vec(),
            ..*control
        };
        let disturbance = |each: &Disturbance| Disturbance {
            name: each.name.clone(),
            support: each.support[stages.clone()].to_vec(),
        };
        let mut shift = |cost: &Expression| cost.map_parts(|part| window.shift(part));
        let mut stage_costs: Vec<Expression> =
            system.stage_costs[stages.clone()].iter().map(&mut shift).collect();
        if stages.end < system.horizon {
            let beyond = match &system.beyond {
                Beyond::ByStage(costs) => shift(&costs[last]),
                Beyond::Final(cost) => final_cost_at(system, cost, horizon),
            };
            stage_costs[horizon - 1].add_scaled(1.0, &beyond);
        }
        let places: BTreeSet<usize> = self.constraints[stages.clone()].iter().flatten().copied().collect();
        // Only a sum has a share that is in sight. Any other constraint waits until all of it is.
        let is_in_sight = |constraint: &&Constraint| constraint.stage < stages.end || constraint.spans_stages;
        let constraints = places.into_iter().map(|place| &system.constraints[place]).filter(is_in_sight);
        let local = System {
            horizon,
            states,
            controls: system.controls.iter().map(control).collect(),
            disturbances: system.disturbances.iter().map(disturbance).collect(),
            constraints: constraints.map(|constraint| window.cut(constraint, stages.end)).collect(),
            stage_costs,
            beyond: Beyond::default(),
            discount: system.discount,
            risk: system.risk,
            first_power: 0,
            is_infinite: false,
            past: BTreeMap::new(),
        };
        (window, local)
    }
}

/// The final cost, of the levels after `stages`.
fn final_cost_at(system: &System, cost: &Expression, stages: usize) -> Expression {
    cost.map_parts(|part| {
        let terms = part.terms.iter().filter(|(variable, _)| variable.stage == system.horizon);
        let terms = terms.map(|(level, &factor)| (Variable { stage: stages, ..*level }, factor));
        Linear { constant: part.constant, terms: terms.collect(), ..Linear::default() }
    })
}

impl System {
    /// The first `stages` as a plant of their own. It ends with the cost beyond, and sums hold pro rata.
    pub(crate) fn shortened(&self, stages: usize) -> Self {
        let mut system = StageIndex::new(self).window(self, 0..stages).1;
        system.constraints.iter_mut().for_each(|constraint| constraint.prorated = false);
        let beyond = match &self.beyond {
            Beyond::ByStage(costs) => Beyond::ByStage(costs[..stages].to_vec()),
            Beyond::Final(cost) => Beyond::Final(final_cost_at(self, cost, stages)),
        };
        Self { beyond, first_power: self.first_power, ..system }
    }
}
