//! A file for each method.

mod affine;
pub(crate) mod auto;
mod dp;
mod dr;
mod hindsight;
mod nominal;
pub(crate) mod rule;
mod rw;
mod scenario;
pub(crate) mod user;

use super::method::ControlMethod;

/// The built-in methods. The first is the default where a radius is given.
pub(crate) fn built_in() -> Vec<ControlMethod> {
    vec![
        dr::method(),
        rw::method(),
        affine::method(),
        scenario::method(),
        nominal::method(),
        hindsight::method(),
        dp::method(),
        auto::method(),
    ]
}
