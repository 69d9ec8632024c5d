//! Breakpoints and lifted policies. Nothing here needs a solver.

mod file;
mod lifting;
mod placement;
mod rules;

pub use lifting::Lifting;
pub(crate) use lifting::{Block, equal_points, quantile_points, tidy};
pub(crate) use placement::BreakpointRule;
pub use rules::Policy;
pub(crate) use rules::{ControlRules, DisturbanceKnots, Rule, Term, term_value};
