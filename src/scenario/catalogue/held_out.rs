//! A catalogue that replays the latest of its training data.

use super::read::Catalogue;
use crate::control::MethodInfo;
use crate::error::{Result, refuse};

impl Catalogue {
    /// For one method: up to so many `paths` in the last third of the training data, the latest first. Each is as
    /// long as the horizon if it can be, and learns only from what came before it.
    pub fn held_out(&self, method: &MethodInfo, paths: usize) -> Result<Vec<Self>> {
        let data = self.trained();
        let available = data.trained / 3;
        if available == 0 {
            refuse!("data: `tune` needs at least 3 stages of training data");
        }
        let stages = self.horizon.map_or(available, |horizon| horizon.min(available));
        let path = |number: usize| {
            let (mut own, start) = (self.clone(), data.trained - number * stages);
            (own.data, own.methods, own.horizon) =
                (data.clone(), vec![method.clone()], self.horizon.map(|_| stages));
            (own.data.trained, own.data.start, own.data.known) = (start, start, stages);
            own
        };
        Ok((1..=paths.min(available / stages)).map(path).collect())
    }
}
