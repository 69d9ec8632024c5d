//! Which of the candidates that were tried is chosen.

use super::candidate::Candidate;
use super::validation::Score;
use crate::system::Interval;
use crate::tolerance;

/// The largest share of the cost that is given up for a faster window, however noisy the estimates are.
const WORTH_OF_SPEED: f64 = 0.005;

pub struct Trial {
    pub candidate: Candidate,
    pub score: Score,
}

/// A trial that is within noise of the best one.
pub struct Selection {
    pub chosen: usize,
    pub best: usize,
    /// For each trial, how much more than the best it may cost and still count as equal. NaN for one
    /// that was not compared.
    pub noise: Vec<f64>,
}

pub fn by_merit(trials: &[Trial]) -> impl Fn(&usize, &usize) -> std::cmp::Ordering {
    |&a, &b| {
        let (a, b) = (&trials[a].score, &trials[b].score);
        let (first, second) = (a.estimate().mean, b.estimate().mean);
        // Rounding must not decide between equal costs: the earlier candidate stays.
        let costs = if (first - second).abs() <= tolerance::SAME_COST * first.abs() {
            std::cmp::Ordering::Equal
        } else {
            first.total_cmp(&second)
        };
        a.faults().cmp(&b.faults()).then(costs)
    }
}

/// The simplest candidate whose cost is within noise of the best, and of equally simple ones the cheapest.
///
/// Among windows, simpler means faster by a factor of about four.
///
/// Noise is one standard error of the paired difference. A moved candidate has been fitted to these
/// very folds, and may have moved to just short of a jump in cost that they happen not to show. So
/// it has to gain more than one trajectory's share of the widest spread of costs seen.
pub fn choose(trials: &[Trial], among: &[usize]) -> Option<Selection> {
    let cheapest = among.iter().copied().min_by(by_merit(trials))?;
    let best = &trials[cheapest];
    let has_window = best.candidate.window.lookahead.is_some();
    let rivals = among.iter().copied().filter(|&index| trials[index].score.faults() == best.score.faults());
    let spread = |index: usize| Interval::around(trials[index].score.costs.iter().copied()).width();
    let unseen = rivals.clone().map(spread).fold(0.0, f64::max) / best.score.costs.len() as f64;
    let (mut noise, mut close) = (vec![f64::NAN; trials.len()], Vec::new());
    for index in rivals.filter(|_| best.score.failure.is_none()) {
        let excess = trials[index].score.excess(&best.score);
        let fitted = best.candidate.moves.len() > trials[index].candidate.moves.len();
        let most = if has_window && !fitted {
            WORTH_OF_SPEED * best.score.estimate().mean.abs()
        } else {
            f64::INFINITY
        };
        let sampling = excess.standard_error.min(most);
        noise[index] = (sampling.max(if fitted { unseen } else { 0.0 }))
            .max(tolerance::LEAST_GAIN * best.score.estimate().mean.abs());
        close.extend((excess.mean <= noise[index]).then_some(index));
    }
    // Where moves did not clearly gain, the choice is made again without them.
    let unmoved = close.iter().map(|&index| trials[index].candidate.moves.len()).min()?;
    if unmoved < best.candidate.moves.len() {
        let rest: Vec<usize> =
            among.iter().copied().filter(|&index| trials[index].candidate.moves.len() <= unmoved).collect();
        return choose(trials, &rest);
    }
    let work = |index: usize| trials[index].score.counted_work;
    let least = close.iter().map(|&index| work(index)).min()?;
    close.retain(|&index| !has_window || work(index) <= least.saturating_mul(4));
    let chosen = close.into_iter().min_by(|a, b| {
        trials[*a].candidate.complexity().cmp(&trials[*b].candidate.complexity()).then(by_merit(trials)(a, b))
    })?;
    Some(Selection { chosen, best: cheapest, noise })
}
