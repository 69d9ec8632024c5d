//! x
#![deny(missing_docs, unsafe_code)]
mod ambiguity;
mod cli;
mod control;
mod data;
mod diagnose;
mod error;
mod limits;
mod policy;
mod program;
mod report;
mod scenario;
mod simulate;
mod solver;
mod study;
mod system;
mod text;
mod tune;
mod verify;

pub use ambiguity::{Ambiguity, LiftedRadius};
pub use control::{Controller, Decision, LiftedController, Status};
pub use data::{Law, Laws, Trajectories};
pub use error::{Error, Result};
pub use policy::{Lifting, Policy};
pub use program::{ConvexCosts, Options, Plan, Problem};
pub use scenario::{Method, Scenario};
pub use simulate::{Simulation, StageResult, simulate};
pub use system::{
    ControlId, DisturbanceId, Domain, Expression, History, StateId, System, SystemBuilder, Timing,
};
pub use verify::{Verification, verify};

#[doc(hidden)]
pub use cli::command_line;
