//! The distributions that a scenario states for its disturbances, for training or as the truth.

use crate::data::{Law, Laws, StageDistributions, Truncated};
use crate::error::{Error, Result};
use crate::scenario::evaluate::Scope;
use crate::scenario::item::Item;
use crate::scenario::law_keys;
use crate::system::Interval;

pub struct DistributionSource<'a> {
    pub disturbances: &'a [Item<'a>],
    /// The table `simulation.laws`, whose distributions replace the disturbances' own and may have their own
    /// range.
    pub replacements: Option<Item<'a>>,
    pub scope: &'a Scope,
    /// The supports as far as the scenario gives them.
    pub given: &'a [Vec<Interval>],
}

impl DistributionSource<'_> {
    /// The outer error is a fault in a distribution. The inner one is that a disturbance has none, which only
    /// matters if the distributions are used; `need` says for what.
    pub fn read(
        &self,
        supports: &[Vec<Interval>],
        need: &str,
        notes: &mut Vec<String>,
    ) -> Result<Result<Laws>> {
        let (mut columns, mut missing): (Vec<_>, Option<Error>) = (Vec::new(), None);
        for ((disturbance, support), given) in self.disturbances.iter().zip(supports).zip(self.given) {
            let replacement =
                self.replacements.as_ref().and_then(|distributions| distributions.get(disturbance.key));
            let own_range = replacement.is_some();
            if let Some(item) = replacement.or_else(|| disturbance.get("law")) {
                let distributions = law_keys::read(&item, self.scope, support, own_range)?;
                let by_data = law_keys::data_truncation_note(
                    &item,
                    self.scope,
                    disturbance.key,
                    given,
                    &distributions,
                    own_range,
                );
                notes.extend(by_data.or_else(|| law_keys::truncation_note(&item, &distributions, own_range)));
                columns.push(StageDistributions {
                    stages: distributions,
                    correlation: law_keys::correlation(&item, self.scope)?,
                });
            } else if support.iter().all(|support| support.width() == 0.0) {
                let certain = |&support| Truncated::new(&Law::uniform(), support);
                let stages = support.iter().map(certain).collect::<Result<_>>()?;
                columns.push(StageDistributions { stages, correlation: 0.0 });
            } else {
                missing.get_or_insert_with(|| {
                    disturbance.key_error(format!("`{}` has no `law`, {need}", disturbance.key))
                });
            }
        }
        Ok(missing.map_or_else(|| Ok(Laws::from_columns(self.scope.horizon, &columns)), Err))
    }
}
