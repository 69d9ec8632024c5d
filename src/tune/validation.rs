//! A candidate's closed-loop cost on training trajectories that it was not trained on.

use std::ops::Range;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::candidate::Candidate;
use crate::control::LiftedController;
use crate::data::Trajectories;
use crate::error::{Error, Result};
use crate::program::Problem;
use crate::scenario::Instance;
use crate::simulate::simulate;
use crate::simulate::statistics::Estimate;
use crate::study::execution::Monitor;
use crate::study::identity::digest;
use crate::study::jobs::map_jobs;
use crate::study::record::{Counts, SolverWork};
use crate::study::store::Store;
use crate::workers::check_cancelled;

/// Why a fold has no policy.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct FoldFailure {
    pub exit_code: u8,
    pub message: String,
}

impl FoldFailure {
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
    /// Spent on the open-loop solves.
    pub solve_seconds: f64,
    pub failure: Option<FoldFailure>,
    /// With how many of the following trajectories each shares rows.
    pub overlap: usize,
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

    fn plus(mut self, next: Self) -> Self {
        self.costs.extend(next.costs);
        Self {
            costs: self.costs,
            counts: self.counts + next.counts,
            work: self.work.plus(next.work),
            solve_seconds: self.solve_seconds + next.solve_seconds,
            failure: self.failure.or(next.failure),
            overlap: next.overlap,
        }
    }
}

pub struct Validator<'a> {
    pub instance: &'a Instance,
    pub folds: usize,
    pub store: Option<&'a Store>,
    pub monitor: &'a Monitor<'a>,
}

impl Validator<'_> {
    /// The problem of someone who has only these samples, also for a support that comes from data.
    pub fn problem(&self, candidate: &Candidate, samples: Trajectories) -> Result<Problem> {
        let system = &self.instance.system_for(&samples);
        let lifting = candidate.lifting(system, &samples)?;
        let mut ambiguity = self.instance.ambiguity(samples, candidate.radius);
        // A part of the samples can be further from the bounds on the mean than all of them are.
        ambiguity.radius = ambiguity.radius.max(ambiguity.least_radius(system, system.horizon));
        Problem::new(system.clone(), lifting, ambiguity, self.instance.options)
    }

    /// Scores candidates on all cores. With a store, each fold is saved as it ends, and is not worked twice.
    pub fn score(&self, candidates: &[Candidate]) -> Result<Vec<Score>> {
        let mut jobs: Vec<(usize, usize)> =
            (0..candidates.len()).flat_map(|index| (0..self.folds).map(move |fold| (index, fold))).collect();
        jobs.sort_by_key(|&(index, _)| std::cmp::Reverse(candidates[index].segments));
        let folds = map_jobs(&jobs, |&(index, fold)| {
            let name = digest([format!("{} {:?} {fold}", self.instance.index, candidates[index]).as_bytes()]);
            check_cancelled()?;
            let score = match self.store.and_then(|store| store.load(&name)) {
                Some(score) => score,
                None => {
                    let score = self.fold(&candidates[index], fold);
                    self.store
                        .map_or_else(check_cancelled, |store| store.save(&name, &score))
                        .map(|()| score)?
                }
            };
            self.monitor.advance(1);
            Ok(score)
        });
        let mut scores = vec![Score::default(); candidates.len()];
        for ((index, _), fold) in jobs.into_iter().zip(folds) {
            scores[index] = std::mem::take(&mut scores[index]).plus(fold?);
        }
        Ok(scores)
    }

    /// Folds are runs of neighbours, so that few windows of a series overlap a held-out one.
    fn held_out(&self, fold: usize) -> Range<usize> {
        let count = self.instance.world.samples.len();
        fold * count / self.folds..(fold + 1) * count / self.folds
    }

    /// The trajectories that share no row with the held-out ones.
    pub fn training(&self, fold: usize) -> Vec<usize> {
        let (held_out, overlap) = (self.held_out(fold), self.instance.world.training_overlap);
        let shared = held_out.start.saturating_sub(overlap)..held_out.end + overlap;
        (0..self.instance.world.samples.len()).filter(|index| !shared.contains(index)).collect()
    }

    fn fold(&self, candidate: &Candidate, fold: usize) -> Score {
        let (start, samples, held_out) = (Instant::now(), &self.instance.world.samples, self.held_out(fold));
        let score = || {
            let training = samples.select(self.training(fold));
            let mut controller = LiftedController::new(&self.problem(candidate, training)?)?;
            let solve_seconds = start.elapsed().as_secs_f64();
            let simulations =
                simulate(&self.instance.system, &mut controller, &samples.select(held_out.clone()))?;
            Ok(Score {
                costs: simulations.iter().map(|simulation| simulation.cost()).collect(),
                counts: simulations.iter().map(|simulation| Counts::of(simulation, false)).sum(),
                work: SolverWork::of(&controller.effort, start),
                solve_seconds,
                failure: None,
                overlap: self.instance.world.training_overlap,
            })
        };
        score().unwrap_or_else(|error: Error| Score {
            failure: Some(FoldFailure { exit_code: error.exit_code(), message: error.to_string() }),
            ..Score::default()
        })
    }
}
