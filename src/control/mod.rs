//! Controllers: DR-LCP on a shrinking horizon, the baselines that it is compared with, and the
//! methods under which a study runs them.

pub(crate) mod catalogue;
pub(crate) mod dynamic;
mod hindsight;
mod lifted;
mod method;
pub(crate) mod methods;
mod name;
mod replanner;
pub(crate) mod rule;

pub(crate) use hindsight::Hindsight;
pub use lifted::LiftedController;
pub use method::MethodInput;
pub(crate) use method::{ControlMethod, MethodInfo, MethodKind, PreparedMethod};
pub use name::Method;

pub(crate) use crate::simulate::{Controller, Decision, Known};
pub(crate) use replanner::Replanner;
