//! A controller of the user's, as a method.

use std::sync::Arc;

use crate::control::method::{
    ControlMethod, MethodEngine, MethodInfo, MethodInput, MethodKind, PreparedMethod,
};
use crate::data::Trajectories;
use crate::error::Result;
use crate::formulation::Problem;
use crate::milp::Effort;
use crate::simulate::Controller;

/// From Paul Tol's muted scheme, which no built-in method uses.
pub(super) const COLOURS: [[u8; 3]; 5] =
    [[136, 34, 85], [51, 34, 136], [153, 153, 51], [68, 170, 153], [170, 68, 153]];

type MakeController = dyn Fn(&MethodInput) -> Result<Box<dyn Controller>> + Send + Sync;

/// `place` counts the user's methods, from 0.
pub fn method(name: &str, place: usize, make: Arc<MakeController>) -> ControlMethod {
    ControlMethod::new(
        MethodInfo::new(name, MethodKind::User, COLOURS[place % COLOURS.len()], &[]),
        UserEngine(make),
    )
}

struct UserEngine(Arc<MakeController>);

impl MethodEngine for UserEngine {
    fn problem(&self, _: &MethodInput) -> Result<Option<Problem>> {
        Ok(None)
    }

    fn prepare(&self, input: &MethodInput) -> Result<Box<dyn PreparedMethod>> {
        Ok(Box::new(PreparedUser { make: Arc::clone(&self.0), input: input.clone() }))
    }
}

struct PreparedUser {
    make: Arc<MakeController>,
    input: MethodInput,
}

impl PreparedMethod for PreparedUser {
    fn controller<'a>(&'a self, _: &Trajectories, _: &'a Effort) -> Result<Box<dyn Controller + 'a>> {
        (self.make)(&self.input)
    }
}
