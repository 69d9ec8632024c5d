//! When learning has settled, as told by the closed loop's cost beside the best round's, on the same paths.

use super::form::largest_term;
use super::model::Model;
use super::policy::Path;
use crate::error::{Result, refuse};
use crate::simulate::Estimate;
use crate::tolerance::LEAST_GAIN;

/// It has settled after this many rounds in a row that gained nothing, and cost at most this share more than
/// the best. A larger state improves more slowly, and gets one more round for so many features.
const PATIENCE: usize = 3;
const FEATURES_PER_ROUND: usize = 8;
const NEAR: f64 = 0.015;
/// After the last round it is enough that so many were this near.
const NEAR_ROUNDS: usize = 5;
const ROUGHLY_NEAR: f64 = 0.1;
/// A cost near 0 is measured against this share of a stage's largest term, at one standard deviation.
const LEAST_SIZE: f64 = 0.02;
/// A loop whose late stages cost this many times what its early ones do is drifting off.
const DRIFT: f64 = 1.8;

/// If the trust region holds back a larger share of the decisions, it makes the policy, and not the function.
const MOST_HELD_BACK: f64 = 0.2;

pub fn are_held_back(paths: &[Path]) -> bool {
    let held_back: usize = paths.iter().map(|path| path.held_back).sum();
    held_back as f64 > MOST_HELD_BACK * (paths.len() * paths[0].costs.len()) as f64
}

pub struct Progress {
    /// Whether this round's functions are the ones to keep: the latest that are not clearly worse than the best.
    pub is_kept: bool,
    pub is_settled: bool,
    /// Whether they cost clearly more than the best.
    pub is_worse: bool,
}

pub struct Stopping {
    /// Of one stage's cost.
    least_size: f64,
    period: usize,
    patience: usize,
    most_rounds: usize,
    /// With a radius, a lower cost on the data themselves is no gain. Each round is then the best so far.
    is_robust: bool,
    best: Vec<Path>,
    /// The mean cost in each round, and how many in a row have been near the best.
    costs: Vec<f64>,
    calm: usize,
}

impl Stopping {
    pub fn new(model: &Model, most_rounds: usize, is_robust: bool) -> Self {
        let (variables, node) = (&model.variables, &model.nodes[0]);
        let forms = node.stage.maxima.iter().flatten().chain([&node.stage.cost]);
        let term =
            largest_term(&Vec::from_iter(forms.map(|form| form.at(&node.observed[0]))), &variables.sizes);
        Self {
            least_size: LEAST_SIZE * variables.spread * term,
            period: model.period,
            patience: PATIENCE + variables.features.count() / FEATURES_PER_ROUND,
            most_rounds,
            is_robust,
            best: Vec::new(),
            costs: Vec::new(),
            calm: 0,
        }
    }

    /// The mean size of the best paths' cost in some of their stages.
    fn size(&self, stages: std::ops::Range<usize>) -> f64 {
        let sizes =
            self.best.iter().map(|path| path.costs[stages.clone()].iter().map(|cost| cost.abs()).sum());
        Estimate::of(sizes).mean.max(self.least_size * stages.len() as f64)
    }

    /// Goes on with other paths, on which the functions that are kept give these.
    pub fn change_paths(&mut self, best: Vec<Path>) {
        let [old, new] = [&self.best, &best].map(|paths| Estimate::of(paths.iter().map(Path::cost)).mean);
        self.costs.iter_mut().for_each(|cost| *cost += new - old);
        self.best = best;
    }

    /// Takes in a round's `paths`. It is an error if learning has come to no good end.
    pub fn record(&mut self, paths: &[Path]) -> Result<Progress> {
        let [best, costs] = [&self.best, paths].map(|paths| Vec::from_iter(paths.iter().map(Path::cost)));
        let (saving, stages) = (Estimate::of_differences(&best, &costs), paths[0].costs.len());
        self.costs.push(Estimate::of(costs.into_iter()).mean);
        let is_best = self.best.is_empty() || saving.mean > 0.0 || self.is_robust;
        if is_best {
            self.best = paths.to_vec();
        }
        let size = self.size(0..stages);
        let gain = saving.standard_error.max(size * if self.is_robust { NEAR } else { LEAST_GAIN });
        let is_calm = (-NEAR * size..=gain).contains(&saving.mean);
        let is_trapped = are_held_back(&self.best);
        self.calm = if is_calm && !is_trapped { self.calm + 1 } else { 0 };
        let is_kept = is_best || (is_calm && saving.mean > -saving.standard_error);
        let is_worse = !is_best && !is_calm;
        if self.calm < self.patience && self.costs.len() < self.most_rounds {
            return Ok(Progress { is_kept, is_settled: false, is_worse });
        }
        let kept = Estimate::of(self.best.iter().map(Path::cost)).mean;
        let near = self.costs.iter().filter(|&&cost| (cost - kept).abs() <= ROUGHLY_NEAR * size);
        // Whole turns of the cycle are compared, where the paths have enough of them.
        let quarter = (stages / 4).checked_div(self.period).unwrap_or(0) * self.period;
        let drifts = self.size(3 * quarter..4 * quarter) > DRIFT * self.size(quarter..2 * quarter);
        if drifts
            || is_trapped
            || !size.is_finite()
            || (self.calm < self.patience && near.count() < NEAR_ROUNDS)
        {
            refuse!("learning did not settle");
        }
        if self.best.iter().any(|path| path.breaks_constraints) {
            refuse!("its decisions broke a constraint on the training data");
        }
        Ok(Progress { is_kept, is_settled: true, is_worse })
    }
}
