//! The parts of a system that share no dynamics and no constraint.
//!
//! With a linear cost, a rule gains nothing from another subsystem's disturbance: holding that at
//! the end where its share of the cost is least keeps every constraint, and costs no more on any
//! trajectory. With a maximum in the cost, a risk or a tail, the samples' chance correlations could pay.

use super::options::Options;
use crate::milp::Partition;
use crate::system::{Beyond, Expression, Linear, Role, System, Variable};

/// A number for each control and disturbance, which those of one subsystem have in common.
#[derive(Debug, Clone)]
pub(crate) struct Subsystems {
    pub controls: Vec<usize>,
    pub disturbances: Vec<usize>,
}

impl Subsystems {
    /// One for the whole system, unless keeping them apart leaves the optimum as it is.
    pub fn find(system: &System, options: &Options) -> Self {
        let (states, controls) = (system.states.len(), system.controls.len());
        let count = states + controls + system.disturbances.len();
        let place = |variable: Variable| match variable.role {
            Role::State => Some(variable.index),
            Role::Control => Some(states + variable.index),
            Role::Disturbance => Some(states + controls + variable.index),
            Role::Carried => None,
        };
        let beyond = match &system.beyond {
            Beyond::Final(cost) => std::slice::from_ref(cost),
            Beyond::ByStage(costs) => costs,
        };
        let mut partition = Partition::new(count);
        if options.tail > 0
            || system.risk.is_some()
            || !system.stage_costs.iter().chain(beyond).all(Expression::is_linear)
        {
            partition.join(0..count);
        }
        for (index, state) in system.states.iter().enumerate() {
            let inputs = state.next.iter().flat_map(Linear::variables);
            partition.join(inputs.filter_map(place).chain([index]));
        }
        for constraint in &system.constraints {
            partition.join(constraint.excess.variables().filter_map(place));
        }
        for product in system.products() {
            partition.join(product.factors().into_iter().filter_map(place));
        }
        let mut roots = (states..count).map(|place| partition.root(place));
        Self { controls: roots.by_ref().take(controls).collect(), disturbances: roots.collect() }
    }
}
