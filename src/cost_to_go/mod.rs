//! A cost-to-go that is learnt from the training data, and the controller that is greedy for it.
//!
//! With s the state just before a stage's disturbances ξ are seen, and u the controls that are then due:
//!
//! ```text
//! V_t(s) = E_ξ[ min_u  cost_t(s, ξ, u) + α V_(t+1)(next(s, ξ, u)) ]
//! ```
//!
//! `model` compiles a system to its stages, `learning` fits each V_t, and `program` makes one decision.

mod budget;
mod cloud;
mod controller;
mod convex_fit;
mod distribution;
mod features;
mod form;
mod function;
mod grid_fit;
mod invariant;
mod learning;
mod model;
mod policy;
mod policy_search;
mod program;
mod pursuit;
mod quasi_newton;
mod ratio_test;
mod rows;
mod segments;
mod simd;
mod simplex;
mod sizes;
mod slope_loss;
mod stage;
mod state;
mod steady_state;
mod stopping;
mod whitening;
mod window_end;

pub use controller::{CostToGo, GreedyController};
pub use function::{Shape, ValueFunction};
pub use learning::learn;
pub use model::Model;
