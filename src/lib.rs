//! Distributionally robust mixed-integer control with lifted control policies (DR-LCP; Ma, Ning,
//! Du and Shi, 2025).
//!
//! A linear system has continuous controls `u`, integer controls `γ`, and disturbances `ξ` that
//! lie in a box:
//!
//! ```text
//! minimise over policies   max over distributions P near the samples   E_P[ Σ_t α^t c_t(x_t, u_t, γ_t) ]
//! subject to               x_(t+1) = A x_t + B u_t + C γ_t + D ξ_t
//!                          linear constraints, for every ξ in the box
//! ```
//!
//! A *lifted* policy adds up one function of each disturbance seen so far: piecewise linear for `u`,
//! and piecewise constant for `γ`. With "near" measured in the Wasserstein distance, the best such
//! policy solves one mixed-integer linear program.
//!
//! Each command is a call on a [`Scenario`]: [`check`], [`solve()`], [`run`], [`tune()`] and [`step`]. A
//! [`ScenarioBuilder`] adds data from memory and controllers of your own, and an [`Execution`] hands
//! in threads, progress, cancelling and a folder. [`controller`](controller()) gives a controller to drive yourself.
//!
//! Or work with the parts. Build a [`System`] with [`SystemBuilder`], and add a [`Lifting`] and an
//! [`Ambiguity`] set to get a [`Problem`]. Then [`solve()`](Problem::solve) it for a [`Policy`], or
//! [`simulate`] it in closed loop with a [`LiftedController`], beside any [`Controller`] of your own.
//!
//! ```
//! use drlcp::{Ambiguity, Domain, Lifting, Options, Problem, SystemBuilder, Timing, Trajectories};
//!
//! // Crates of 10, at 7 each, have to cover a demand from 0 to 20.
//! let mut builder = SystemBuilder::new(1)?;
//! let crates = builder.control("crates", Domain::Integer, Timing::After, |_| 0.0..=2.0);
//! let demand = builder.disturbance("demand", |_| 0.0..=20.0);
//! builder.at_most("cover", demand.at(0), 10.0 * crates.at(0));
//! builder.stage_cost(|stage| 7.0 * crates.at(stage));
//! let system = builder.build()?;
//!
//! let lifting = Lifting::equal(&system, 2)?;
//! let ambiguity = Ambiguity::wasserstein(Trajectories::new(&system, [[5.0]])?, 2.0);
//! let plan = Problem::new(system, lifting, ambiguity, Options::default())?.solve()?;
//!
//! // The worst distribution moves 40% of the one sample up to 10, where a second crate is needed.
//! assert!((plan.objective - 9.8).abs() < 1e-6);
//! assert_eq!(plan.policy.control(crates.index(), 0, &[13.0])?, 2.0);
//! # Ok::<(), drlcp::Error>(())
//! ```

#![deny(missing_docs, unsafe_code)]

// `cli` names this crate as any other program would, so that a test can compile it from outside.
extern crate self as drlcp;

mod ambiguity;
mod auto;
mod calls;
mod cli;
mod control;
mod controller;
mod cost_to_go;
mod data;
mod diagnose;
mod error;
mod experiment;
mod forecast;
mod formulation;
mod limits;
mod milp;
mod policy;
mod report;
mod scenario;
mod simulate;
mod solve;
mod system;
mod text;
mod tolerance;
mod tune;
mod verify;
mod workers;

pub use ambiguity::{Ambiguity, LiftedRadius};
pub use calls::{check, merge, run, solve, step, tune};
#[doc(hidden)]
pub use cli::{command_line, command_line_with};
pub use control::{LiftedController, Method, MethodInput};
pub use controller::{OnlineController, controller};
pub use data::{Law, Laws, Trajectories};
pub use error::{Error, Result};
pub use experiment::execution::{Execution, Notice};
pub use experiment::open_loop::{OpenLoopSolution, OpenLoopValue, SolveResults};
pub use experiment::results::{Comparison, RunResults, Summary};
pub use experiment::shard::Shard;
pub use experiment::step::{AdvisedControl, StepInput, StepResults};
pub use formulation::{ConvexCosts, Integers, Options, Problem};
pub use policy::{Lifting, Policy};
pub use report::{CheckResults, Plot};
pub use scenario::{ColumnValues, Columns, Scenario, ScenarioBuilder};
pub use simulate::{Controller, Decision, Estimate, Simulation, StageResult, Violation, simulate};
pub use solve::{Plan, Status};
pub use system::{
    ControlId, DisturbanceId, Domain, Expression, History, StateId, System, SystemBuilder, Timing,
};
pub use tune::{TuneResults, TunedChoice};
pub use verify::{Verification, verify};
pub use workers::Cancel;
