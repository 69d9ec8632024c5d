//! What a real run tells its user: values outside their support, and constraints that are broken.

use super::record::Advice;
use crate::control::rule;
use crate::system::{Constraint, Domain, History, Interval, System};
use crate::text::{counted, number};

/// Of the values outside the support, this many of the latest are named.
const MOST_NAMED: usize = 5;

/// What has been noticed since it was last taken.
#[derive(Default)]
pub struct Warnings {
    outside_support: Vec<String>,
    others: Vec<String>,
}

impl Warnings {
    /// `stage` is the run's, from 0.
    pub fn check_support(&mut self, name: &str, value: f64, support: Interval, stage: usize) {
        if !support.holds(value) {
            self.outside_support
                .push(format!("`{name}` was {value} at stage {}, outside its support", stage + 1));
        }
    }

    /// The largest violation among those `constraints` whose variables are all known. The history starts at the
    /// run's stage `first`.
    pub fn check_constraints(
        &mut self,
        constraints: &[Constraint],
        history: &History,
        first: usize,
        tense: &str,
    ) -> f64 {
        let mut largest: f64 = 0.0;
        for constraint in constraints {
            let is_known = constraint.excess.variables().all(|variable| !history.value(variable).is_nan());
            let violation = if is_known { history.violation(constraint) } else { 0.0 };
            if violation > 0.0 {
                let label = Constraint { stage: first + constraint.stage, ..constraint.clone() }.label();
                self.others.push(format!("{label} {tense} broken by {}", number(violation)));
                largest = largest.max(violation);
            }
        }
        largest
    }

    /// The furthest that a rule's value of an integer control is from an integer.
    pub fn check_integers(&mut self, system: &System, advice: &Advice) -> f64 {
        let mut largest: f64 = 0.0;
        for &(_, index, value) in &advice.controls {
            let control = &system.controls[index];
            if let Some(distance) = rule::fraction(value).filter(|_| control.domain == Domain::Integer) {
                largest = largest.max(distance);
                self.others.push(format!(
                    "`{}` has to be whole, and the rule gives {}",
                    control.name,
                    number(value)
                ));
            }
        }
        largest
    }

    pub fn take(&mut self) -> Vec<String> {
        let earlier = self.outside_support.len().saturating_sub(MOST_NAMED);
        let count = (earlier > 0)
            .then(|| format!("{} outside the support, besides these:", counted(earlier, "earlier value")));
        count
            .into_iter()
            .chain(self.outside_support.drain(..).skip(earlier))
            .chain(self.others.drain(..))
            .collect()
    }
}
