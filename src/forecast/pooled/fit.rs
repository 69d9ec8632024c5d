//! Chooses how far seasons are pooled, and how fast levels move, by the errors on past data.

use rayon::prelude::*;

use super::level::{SMOOTHING, squared_errors};
use super::seasons::{Cycle, Factors, Pooling, SeasonalSums};
use crate::workers::balanced;

const PROFILES: [usize; 3] = [2, 4, 8];
const WIDTHS: [usize; 2] = [1, 3];
const SHRINKAGES: [f64; 3] = [100.0, 20.0, 4.0];
/// A richer season has to lower the errors by this share.
const LEAST_GAIN: f64 = 0.002;
/// In the choice of an item's smoothing, the other items weigh as much as so many of its own errors.
const PRIOR_ERRORS: f64 = 100.0;

/// The logarithm of a likelihood ratio that chance hardly ever gives.
const CLEAR_EVIDENCE: f64 = 8.0;

type Errors = [f64; SMOOTHING.len()];

pub struct Fit {
    /// By item and stage, for those to come too.
    pub factors: Vec<Vec<f64>>,
    /// By item.
    pub smoothing: Vec<f64>,
    /// The cycles that lowered the errors.
    pub seasons: Vec<(&'static str, Pooling)>,
}

/// Each item's errors, and their sum over the items with the best smoothing for all.
struct Score {
    errors: Vec<Errors>,
    loss: f64,
}

impl Score {
    /// An item's loss is its root mean square error, as its cost of safety stock is, times its `weight`.
    fn new(errors: Vec<Errors>, weights: &[f64]) -> Self {
        let loss =
            |place: usize| errors.iter().zip(weights).map(|(own, weight)| weight * own[place].sqrt()).sum();
        Self { loss: (0..SMOOTHING.len()).map(loss).fold(f64::INFINITY, f64::min), errors }
    }
}

impl Fit {
    /// `values` are by item and stage. The factors reach to `stages`, and errors are in totals of `leads` stages.
    pub fn new(values: &[Vec<f64>], cycles: &[Cycle], stages: usize, leads: usize) -> Self {
        let mut factors = vec![vec![1.0; stages]; values.len()];
        let plain: Vec<Errors> =
            balanced(values).map(|values| squared_errors(values, &factors[0], leads)).collect();
        let weights = weights(&plain);
        let (mut best, mut seasons) = (Score::new(plain, &weights), Vec::new());
        for cycle in
            cycles.iter().filter(|cycle| values.first().is_some_and(|first| first.len() > cycle.length))
        {
            let sums = SeasonalSums::new(cycle, values, &factors);
            // An item that is clearly better off without the season goes without.
            let choose = |candidate: &Factors, item: usize| {
                let (own, before) = (sums.by_stage(candidate, item, &factors[item]), &best.errors[item]);
                let errors = squared_errors(&values[item], &own, leads);
                let evidence = count(&values[item], leads) / 2.0 * (least(&errors) / least(before)).ln();
                if evidence > CLEAR_EVIDENCE { (factors[item].clone(), *before) } else { (own, errors) }
            };
            let items = || balanced(0..values.len());
            let score = |candidate: &Factors| {
                Score::new(items().map(|item| choose(candidate, item).1).collect(), &weights)
            };
            let (pooling, chosen, own) = search(&sums, cycle.is_smooth, values.len(), score);
            // A total over a whole week hides the weekdays, so they stay unless they do harm.
            let needed = if cycle.is_smooth { 1.0 - LEAST_GAIN } else { 1.0 + LEAST_GAIN };
            if own.loss < needed * best.loss {
                factors = items().map(|item| choose(&chosen, item).0).collect();
                seasons.push((cycle.name, pooling));
                best = own;
            }
        }
        Self { factors, smoothing: smoothing(values, &best.errors, leads), seasons }
    }
}

fn least(errors: &Errors) -> f64 {
    errors.iter().copied().fold(f64::INFINITY, f64::min)
}

/// That of an item's errors which do not overlap.
fn count(values: &[f64], leads: usize) -> f64 {
    values.iter().filter(|value| !value.is_nan()).count() as f64 / leads as f64
}

/// Large items count for more, as they do in the cost, but none for more than the item at the 90% point.
fn weights(errors: &[Errors]) -> Vec<f64> {
    let sizes: Vec<f64> = errors.iter().map(|own| least(own).sqrt()).collect();
    let mut sorted: Vec<f64> = sizes.iter().copied().filter(|&size| size > 0.0).collect();
    sorted.sort_by(f64::total_cmp);
    let most = sorted.get(sorted.len() * 9 / 10).copied().unwrap_or(1.0);
    sizes.iter().map(|&size| most / size.max(most)).collect()
}

/// Changes one setting at a time.
fn search(
    sums: &SeasonalSums,
    is_smooth: bool,
    items: usize,
    score: impl Fn(&Factors) -> Score,
) -> (Pooling, Factors, Score) {
    let candidate = |pooling: Pooling, factors: Factors| (pooling, score(&factors), factors);
    let pooled = |pooling: Pooling| candidate(pooling, sums.pooled(pooling.profiles, pooling.width));
    let mut best = pooled(Pooling { profiles: 1, width: 0, shrinkage: f64::INFINITY });
    let keep_better = |best: &mut (Pooling, Score, Factors), other: (Pooling, Score, Factors)| {
        let is_better = other.1.loss < (1.0 - LEAST_GAIN) * best.1.loss;
        if is_better {
            *best = other;
        }
        is_better
    };
    for profiles in PROFILES.into_iter().filter(|&profiles| profiles <= items) {
        let other = pooled(Pooling { profiles, ..best.0 });
        if !keep_better(&mut best, other) && profiles > PROFILES[0] {
            break;
        }
    }
    for width in WIDTHS.into_iter().filter(|_| is_smooth) {
        let other = pooled(Pooling { width, ..best.0 });
        if !keep_better(&mut best, other) {
            break;
        }
    }
    let own = SHRINKAGES
        .map(|shrinkage| candidate(Pooling { shrinkage, ..best.0 }, sums.with_own(&best.2, shrinkage)));
    own.into_iter().for_each(|other| _ = keep_better(&mut best, other));
    (best.0, best.2, best.1)
}

/// For each item, the most probable smoothing, with a prior from how well each serves the others.
fn smoothing(values: &[Vec<f64>], errors: &[Errors], leads: usize) -> Vec<f64> {
    let logarithms =
        |own: &Errors| own.map(|error| if own.iter().all(|&any| any > 0.0) { error.ln() } else { 0.0 });
    let counts: Vec<f64> = values.iter().map(|own| count(own, leads)).collect();
    let (mut prior, total) = ([0.0; SMOOTHING.len()], counts.iter().sum::<f64>().max(1.0));
    for (own, count) in errors.iter().zip(&counts) {
        prior.iter_mut().zip(logarithms(own)).for_each(|(sum, own)| *sum += own * count / total);
    }
    let choose = |(own, count): (&Errors, &f64)| {
        let own = logarithms(own);
        let loss = |place: usize| count * own[place] + PRIOR_ERRORS * prior[place];
        (0..SMOOTHING.len())
            .min_by(|&a, &b| loss(a).total_cmp(&loss(b)))
            .map_or(0.0, |place| SMOOTHING[place])
    };
    errors.iter().zip(&counts).map(choose).collect()
}
