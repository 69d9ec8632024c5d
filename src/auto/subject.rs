//! What `auto` chooses for, and how it tries keys on that.

use crate::error::Result;
use crate::experiment::execution::Monitor;
use crate::scenario::{Instance, Keys, Scenario, SweepPoint};

/// One event of one sweep point, to choose for.
pub struct Subject<'a> {
    pub scenario: &'a Scenario,
    pub point: &'a SweepPoint,
    pub written: &'a Instance,
    pub monitor: &'a Monitor<'a>,
}

impl Subject<'_> {
    /// The instance with these keys. Those that are left out are the plainest.
    pub fn read(&self, keys: &Keys) -> Result<Instance> {
        let mut all = keys_of([
            ("policy.methods", "dr".into()),
            ("policy.lookahead", 0.into()),
            ("ambiguity.radius", 0.into()),
        ]);
        all.extend(keys.clone());
        Ok(self.scenario.with_keys(self.point, &all)?.instances.swap_remove(self.written.index))
    }

    /// Shows progress in work whose amount is not known ahead.
    pub fn tick(&self) {
        self.monitor.expect_steps(1);
        self.monitor.advance(1);
    }
}

pub fn keys_of<const COUNT: usize>(entries: [(&str, serde_json::Value); COUNT]) -> Keys {
    entries.into_iter().map(|(key, value)| (key.into(), value)).collect()
}
