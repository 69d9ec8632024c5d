//! A candidate's closed-loop cost on training trajectories that it was not trained on.

use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::candidate::Candidate;
use super::folds::Folds;
use crate::control::LiftedController;
use crate::error::{Error, Result};
use crate::experiment::execution::Monitor;
use crate::experiment::held_out::Fold;
use crate::experiment::identity::digest;
use crate::experiment::jobs::map_jobs;
use crate::experiment::record::{Counts, SolverWork};
use crate::experiment::store::Store;
use crate::milp::Effort;
use crate::scenario::Instance;
use crate::simulate::simulate;
use crate::simulate::statistics::Estimate;
use crate::system::System;
use crate::workers::check_cancelled;

/// A candidate that costs this share more than another is not worth more folds.
const CLEARLY_WORSE: f64 = 0.02;

/// The solver's work that one fold of a window may take: some seconds for a small system. A window has to
/// reach past the lead time, and a tail's work grows about as the square of its length.
fn allowance(system: &System) -> u64 {
    let stages = system.lead_time().clamp(1, 9) as u64 + 3;
    20_000_000 * stages * stages * system.disturbances.len() as u64
}

/// Why a fold has no policy.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Failure {
    pub exit_code: u8,
    pub message: String,
}

impl Failure {
    pub fn error(&self) -> Error {
        Error::with_code(self.exit_code, self.message.clone())
    }
}

/// The held-out costs of one fold, or of all.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Score {
    pub costs: Vec<f64>,
    pub counts: Counts,
    pub work: SolverWork,
    /// The same in the solver's own count, which no clock or machine changes.
    pub counted_work: u64,
    /// Spent on the open-loop solves.
    pub solve_seconds: f64,
    pub failure: Option<Failure>,
    /// With how many of the following trajectories each shares rows.
    pub overlap: usize,
    /// Why it was not run on every fold. It then has a `failure` too.
    pub dropped: Option<Dropped>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Dropped {
    /// A fold used up its allowance of work.
    Slow,
    /// It was clearly more expensive than another on the first folds.
    Worse,
}

impl Score {
    pub fn estimate(&self) -> Estimate {
        Estimate::of(self.costs.iter().copied().filter(|_| self.failure.is_none())).overlapping(self.overlap)
    }

    /// By how much this costs more than `other`, trajectory by trajectory.
    pub fn excess(&self, other: &Self) -> Estimate {
        Estimate::of_differences(&self.costs[..self.estimate().count], &other.costs).overlapping(self.overlap)
    }

    /// What counts against a candidate before any cost does.
    pub fn faults(&self) -> (bool, usize) {
        (self.failure.is_some(), self.counts.violations)
    }

    pub fn is_slow(&self) -> bool {
        self.dropped == Some(Dropped::Slow)
    }

    fn drop_as(&mut self, reason: Dropped) {
        let message = format!("it was dropped early, as {}", format!("{reason:?}").to_lowercase());
        (self.dropped, self.failure) = (Some(reason), Some(Failure { exit_code: 4, message }));
    }

    /// Whether it costs more than `rival` on the folds so far, beyond doubt and by a margin that matters.
    fn is_clearly_worse(&self, rival: &Self) -> bool {
        if rival.failure.is_some() || rival.counts.violations > self.counts.violations {
            return false;
        }
        let excess = self.excess(rival);
        excess.low > 0.0 && excess.mean > CLEARLY_WORSE * (self.estimate().mean - excess.mean).abs()
    }

    fn plus(mut self, next: Self) -> Self {
        self.costs.extend(next.costs);
        Self {
            costs: self.costs,
            counts: self.counts + next.counts,
            work: self.work.plus(next.work),
            counted_work: self.counted_work + next.counted_work,
            solve_seconds: self.solve_seconds + next.solve_seconds,
            failure: self.failure.or(next.failure),
            overlap: next.overlap,
            dropped: self.dropped.or(next.dropped),
        }
    }
}

pub struct Validator<'a> {
    instance: &'a Instance,
    folds: &'a Folds,
    /// With it, candidates that are slow or clearly worse are dropped early.
    allowance: Option<u64>,
    store: Option<&'a Store>,
    monitor: &'a Monitor<'a>,
}

impl<'a> Validator<'a> {
    pub fn new(
        instance: &'a Instance,
        folds: &'a Folds,
        drops: bool,
        store: Option<&'a Store>,
        monitor: &'a Monitor<'a>,
    ) -> Self {
        Self { instance, folds, allowance: drops.then(|| allowance(&instance.system)), store, monitor }
    }

    pub fn raise_allowance(&mut self) {
        self.allowance = self.allowance.map(|allowance| allowance.saturating_mul(8));
    }

    /// Scores candidates on all cores. `best` is the best score so far.
    pub fn score(&self, candidates: &[Candidate], best: Option<&Score>) -> Result<Vec<Score>> {
        let (mut scores, count) = (vec![Score::default(); candidates.len()], self.folds.all.len());
        let step = if self.allowance.is_some() { count.div_ceil(4) } else { count };
        for first in (0..count).step_by(step) {
            let open: Vec<usize> =
                (0..candidates.len()).filter(|&index| scores[index].failure.is_none()).collect();
            let folds = first..count.min(first + step);
            self.monitor.advance((candidates.len() - open.len()) * folds.len());
            let mut jobs: Vec<(usize, usize)> =
                open.iter().flat_map(|&index| folds.clone().map(move |fold| (index, fold))).collect();
            jobs.sort_by_key(|&(index, _)| std::cmp::Reverse(candidates[index].segments));
            let results = map_jobs(&jobs, |&(index, fold)| self.saved_fold(&candidates[index], fold));
            for ((index, _), fold) in jobs.into_iter().zip(results) {
                scores[index] = std::mem::take(&mut scores[index]).plus(fold?);
            }
            let is_beaten = |&index: &usize| {
                folds.end < count
                    && scores[index].failure.is_none()
                    && scores.iter().chain(best).any(|rival| scores[index].is_clearly_worse(rival))
            };
            for index in open.into_iter().filter(is_beaten).collect::<Vec<_>>() {
                scores[index].drop_as(Dropped::Worse);
            }
        }
        Ok(scores)
    }

    /// With a store, each fold is saved as it ends, and is not worked twice.
    fn saved_fold(&self, candidate: &Candidate, fold: usize) -> Result<Score> {
        let setting = (
            self.allowance,
            &self.instance.uncertainty.learning_keys.forecasts,
            self.folds.all[fold].iter().filter(|held_out| held_out.start.is_some()).count(),
        );
        let name = digest([format!("{} {candidate:?} {fold} {setting:?}", self.instance.index).as_bytes()]);
        check_cancelled()?;
        let score = match self.store.and_then(|store| store.load(&name)) {
            Some(score) => score,
            None => {
                let score = self.fold(candidate, &self.folds.all[fold]);
                self.store.map_or_else(check_cancelled, |store| store.save(&name, &score)).map(|()| score)?
            }
        };
        self.monitor.advance(1);
        Ok(score)
    }

    fn fold(&self, candidate: &Candidate, fold: &Fold) -> Score {
        let (start, effort) =
            (Instant::now(), self.allowance.map_or_else(Effort::default, Effort::limited_to));
        let score = || {
            let (mut simulations, mut solve_seconds) = (Vec::new(), None);
            for held_out in fold {
                let instance = held_out.instance(self.instance)?;
                let mut controller =
                    LiftedController::counted(&candidate.problem(&instance)?, effort.clone())?;
                solve_seconds.get_or_insert_with(|| start.elapsed().as_secs_f64());
                simulations.extend(simulate(&instance.system, &mut controller, &held_out.paths)?);
            }
            Ok(Score {
                costs: simulations.iter().map(|simulation| simulation.cost()).collect(),
                counts: simulations.iter().map(|simulation| Counts::of(simulation, false)).sum(),
                work: SolverWork::of(&effort, start),
                counted_work: effort.work(),
                solve_seconds: solve_seconds.unwrap_or(0.0),
                overlap: self.instance.uncertainty.training_overlap,
                ..Score::default()
            })
        };
        let mut score = score().unwrap_or_else(|error: Error| Score {
            failure: Some(Failure { exit_code: error.exit_code(), message: error.to_string() }),
            ..Score::default()
        });
        if effort.left() == 0 {
            // How far it had come depends on which worker was first, so none of that is kept.
            score = Score::default();
            score.drop_as(Dropped::Slow);
        }
        score
    }
}
