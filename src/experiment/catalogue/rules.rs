//! A stage of a catalogue under a user's rule.

use std::collections::HashMap;

use super::plant::{Plant, rule_of};
use crate::control::Known;
use crate::control::rule::RuleRun;
use crate::error::{Error, Result};
use crate::simulate::formula::{Evaluated, FormulaInput};
use crate::system::Timing;

impl Plant<'_> {
    pub(super) fn follow_rule(&mut self, revealed: usize) -> Result<Vec<(usize, Error)>> {
        self.find_rule_totals(revealed);
        let mut failures = Vec::new();
        for (place, item) in
            self.models.items.iter().enumerate().filter_map(|(place, item)| Some((place, item.as_ref()?)))
        {
            let [controls, levels] = &self.known(&item.model.system, place, revealed);
            let Some((track, rule)) = self.items[place].as_mut().zip(rule_of(&item.rules, self.method))
            else {
                continue;
            };
            let mut run = RuleRun::new(rule, &item.model.system, &mut track.sums);
            if let Err(error) = run.advance(&mut track.history, revealed, Known { controls, levels }) {
                self.items[place] = None;
                failures.push((place, error));
            }
        }
        let Some(shared) = &self.models.shared else { return Ok(failures) };
        let system = &shared.model.system;
        let [mut controls, levels] = self.known(system, self.items.len(), revealed);
        controls.resize(system.controls.len(), None);
        for (stage, timing) in [(revealed.wrapping_sub(1), Timing::After), (revealed, Timing::Before)] {
            let totals = if stage < system.horizon { self.totals(stage, timing) } else { Vec::new() };
            controls.iter_mut().zip(totals).for_each(|(control, total)| *control = total.or(*control));
        }
        if let Some((track, rule)) = self.shared.as_mut().zip(rule_of(&shared.rules, self.method)) {
            let known = Known { controls: &controls, levels: &levels };
            RuleRun::new(rule, system, &mut track.sums).advance(&mut track.history, revealed, known)?;
        }
        Ok(failures)
    }

    /// Gives each item the values of its rule's totals. Those need the levels at the start of the stage, and
    /// perhaps one another, so the stage is tried on copies until each has had its turn.
    fn find_rule_totals(&mut self, revealed: usize) {
        let (catalogue, models) = (self.catalogue, self.models);
        let rule = |place: usize| {
            let item = models.items[place].as_ref()?;
            Some((place, &item.model.system, rule_of(&item.rules, self.method)?))
        };
        let rules: Vec<_> =
            (0..self.items.len()).filter(|&place| self.items[place].is_some()).filter_map(rule).collect();
        let key = |place: usize, group: &Option<String>| {
            let column = catalogue.group_names.iter().position(|name| Some(name) == group.as_ref())?;
            Some(&catalogue.members[place].groups[column])
        };
        for _ in 0..rules.first().map_or(0, |(.., rule)| rule.totals.len()) {
            let mut totals: HashMap<_, Evaluated> = HashMap::new();
            for &(place, system, rule) in &rules {
                let (Some(track), [controls, levels]) =
                    (&self.items[place], &self.known(system, place, revealed))
                else {
                    continue;
                };
                let (mut history, mut sums) = (track.history.clone(), track.sums.clone());
                // An error that is real shows again once the totals are known.
                let _ = RuleRun::new(rule, system, &mut sums).advance(
                    &mut history,
                    revealed,
                    Known { controls, levels },
                );
                for (total, timing) in &rule.totals {
                    let stage = revealed.checked_sub(usize::from(*timing == Timing::After));
                    let Some(stage) = stage.filter(|&stage| stage < system.horizon) else { continue };
                    let aggregates = if *timing == Timing::After { &track.sums } else { &sums };
                    let term = total
                        .term
                        .finite(&FormulaInput { system, history: &history, aggregates, costs: &[] }, stage);
                    let sum = totals.entry((total.place, key(place, &total.group))).or_insert(Ok(0.0));
                    *sum = sum.and_then(|sum| Ok(sum + term?));
                }
            }
            for &(place, _, rule) in &rules {
                for (total, _) in &rule.totals {
                    let value =
                        totals.get(&(total.place, key(place, &total.group))).copied().unwrap_or(Ok(0.0));
                    self.items[place].iter_mut().for_each(|track| track.sums[total.place] = value);
                }
            }
        }
    }
}
