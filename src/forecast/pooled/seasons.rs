//! Seasonal factors that items share.
//!
//! An item's values, over their centred moving mean, are summed by phase. Those sums are taken to come
//! from a mixture of a few profiles, which is fitted by expectation-maximisation. An item gets the profiles
//! by their posterior probabilities, and then its own deviation from them, shrunk by a gamma prior.

use rayon::prelude::*;

/// Whole cycles are held out in turn, so that no past error comes from factors that had seen its value.
const FOLDS: usize = 3;
const ITERATIONS: usize = 20;
/// The counts with which each phase of a profile starts, at a factor of 1.
const PRIOR_COUNT: f64 = 5.0;
/// No item weighs more in a profile than so many of the median item.
const MOST_WEIGHT: f64 = 2.0;
/// A day on which nothing ever sells still needs a factor to divide by.
const LEAST_FACTOR: f64 = 0.001;
/// The phases on either side over which an item's own deviation is smoothed, in a smooth cycle.
const OWN_WIDTH: usize = 2;

/// Something that repeats, such as the week or the year.
#[derive(Debug, Clone)]
pub struct Cycle {
    pub name: &'static str,
    /// The stages that it takes.
    pub length: usize,
    pub phase_count: usize,
    /// By stage, for those to come too.
    pub phases: Vec<usize>,
    /// Whether neighbouring phases are alike, as weeks are and weekdays are not.
    pub is_smooth: bool,
}

/// How far the items' seasons are pooled.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Pooling {
    pub profiles: usize,
    /// The phases on either side over which a profile is smoothed.
    pub width: usize,
    /// The counts that it takes for an item's own deviation to weigh as much as the profiles.
    pub shrinkage: f64,
}

/// One item's values and their moving means, by phase, in units in which they vary as Poisson counts do.
#[derive(Clone, Copy)]
struct Sums<'a> {
    observed: &'a [f64],
    expected: &'a [f64],
}

pub struct SeasonalSums<'a> {
    cycle: &'a Cycle,
    /// For each item and fold, its sums without that fold. The last leaves out nothing. They are in one block,
    /// since a vector for each made large catalogues slow.
    sums: Vec<f64>,
    stages: usize,
}

/// For each fold as above, the factors by item and phase.
pub struct Factors(Vec<Vec<f64>>);

impl Cycle {
    fn fold(&self, stage: usize, stages: usize) -> usize {
        if stage < stages { (stages - 1 - stage) / self.length % FOLDS } else { FOLDS }
    }

    /// Adds up one item's `sums` in each fold. `factors` are those of the cycles that were fitted before.
    fn add_up(&self, values: &[f64], factors: &[f64], sums: &mut [f64]) {
        let sells = |value: &f64| *value > 0.0;
        let (Some(first), Some(last)) = (values.iter().position(sells), values.iter().rposition(sells))
        else {
            return;
        };
        let mut totals = vec![(0.0, 0.0)];
        for (&value, &factor) in values.iter().zip(factors) {
            let (sum, exposure) = totals[totals.len() - 1];
            totals.push(if value.is_nan() { (sum, exposure) } else { (sum + value, exposure + factor) });
        }
        let (length, weight) = (self.length.min(last + 1 - first), 1.0 / self.dispersion(values, factors));
        for stage in (first..=last).filter(|&stage| !values[stage].is_nan()) {
            let start = stage.saturating_sub(length / 2).clamp(first, last + 1 - length);
            let (before, after) = (totals[start], totals[start + length]);
            let expected = factors[stage] * (after.0 - before.0) / (after.1 - before.1);
            let own = self.fold(stage, values.len());
            for (_, sums) in
                sums.chunks_mut(2 * self.phase_count).enumerate().filter(|&(fold, _)| fold != own)
            {
                sums[self.phases[stage]] += weight * values[stage];
                sums[self.phase_count + self.phases[stage]] += weight * expected;
            }
        }
    }

    /// The variance over the mean, from differences that the season hardly enters. Dividing by it keeps a
    /// few large items from setting everyone's season.
    fn dispersion(&self, values: &[f64], factors: &[f64]) -> f64 {
        let lag = if self.is_smooth { 1 } else { self.length };
        let (mut squares, mut sum) = (0.0, 0.0);
        for stage in (lag..values.len()).filter(|&stage| !(values[stage] + values[stage - lag]).is_nan()) {
            let (now, then) = (factors[stage], factors[stage - lag]);
            squares += (values[stage] * then - values[stage - lag] * now).powi(2) / (now * then);
            sum += values[stage] + values[stage - lag];
        }
        let largest = values.iter().copied().fold(0.0, f64::max);
        // No item is trusted to better than a tenth of its values.
        if sum > 0.0 { (squares / sum).max(0.01 * largest) } else { largest }
    }
}

/// A triangular moving sum around the cycle.
fn smoothed(values: &[f64], width: usize) -> Vec<f64> {
    let count = values.len();
    let at = |phase: usize| {
        let weight = |offset: usize| 1.0 - offset.abs_diff(width) as f64 / (width + 1) as f64;
        (0..=2 * width)
            .map(|offset| weight(offset) * values[(phase + offset + width * (count - 1)) % count])
            .sum()
    };
    (0..count).map(at).collect()
}

fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(left, right)| left * right).sum()
}

impl Sums<'_> {
    /// What corrects the moving mean of an item that has seen only part of the cycle.
    fn scale(&self, profile: &[f64]) -> f64 {
        let expected = dot(self.expected, profile);
        if expected > 0.0 { self.observed.iter().sum::<f64>() / expected } else { 1.0 }
    }

    /// The posterior probability of each profile.
    fn memberships(
        &self,
        profiles: &[Vec<f64>],
        logarithms: &[Vec<f64>],
        shares: &[f64],
        scores: &mut [f64],
    ) {
        let total: f64 = self.observed.iter().sum();
        let likelihood = |place: usize| match total > 0.0 {
            true => {
                dot(self.observed, &logarithms[place]) - total * dot(self.expected, &profiles[place]).ln()
            }
            false => 0.0,
        };
        scores
            .iter_mut()
            .enumerate()
            .for_each(|(place, score)| *score = shares[place].ln() + likelihood(place));
        let best = scores.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        scores.iter_mut().for_each(|score| *score = (*score - best).exp());
        let sum: f64 = scores.iter().sum();
        scores.iter_mut().for_each(|score| *score /= sum);
    }
}

impl<'a> SeasonalSums<'a> {
    pub fn new(cycle: &'a Cycle, values: &[Vec<f64>], factors: &[Vec<f64>]) -> Self {
        let length = 2 * cycle.phase_count * (FOLDS + 1);
        let mut sums = vec![0.0; values.len() * length];
        sums.par_chunks_mut(length)
            .enumerate()
            .for_each(|(item, own)| cycle.add_up(&values[item], &factors[item], own));
        Self { cycle, sums, stages: values.first().map_or(0, Vec::len) }
    }

    /// By item.
    fn in_fold(&self, fold: usize) -> Vec<Sums<'_>> {
        let (phases, all) = (self.cycle.phase_count, self.sums.chunks(2 * self.cycle.phase_count));
        all.skip(fold)
            .step_by(FOLDS + 1)
            .map(|own| Sums { observed: &own[..phases], expected: &own[phases..] })
            .collect()
    }

    /// The items' shares of the profiles.
    pub fn pooled(&self, profiles: usize, width: usize) -> Factors {
        let folds = (0..FOLDS + 1).into_par_iter();
        Factors(folds.map(|fold| self.mixture(&self.in_fold(fold), profiles, width)).collect())
    }

    fn mixture(&self, items: &[Sums], count: usize, width: usize) -> Vec<f64> {
        let phases = self.cycle.phase_count;
        // The items start in profiles by their size, which does not depend on their order in a file.
        let mut order: Vec<(f64, usize)> =
            items.iter().map(|sums| sums.observed.iter().sum()).zip(0..).collect();
        order.sort_by(|a, b| a.0.total_cmp(&b.0));
        let typical = order.iter().map(|own| own.0).filter(|&total| total > 0.0).collect::<Vec<f64>>();
        let most = typical.get(typical.len() / 2).map_or(1.0, |median| MOST_WEIGHT * median);
        let votes: Vec<f64> =
            items.iter().map(|sums| most / sums.observed.iter().sum::<f64>().max(most)).collect();
        let mut memberships = vec![0.0; count * items.len()];
        order
            .iter()
            .enumerate()
            .for_each(|(rank, &(_, item))| memberships[item * count + rank % count] = 1.0);
        let mut profiles = vec![vec![1.0; phases]; count];
        for _ in 0..if count == 1 { 3 } else { ITERATIONS } {
            let (mut shares, mut totals) =
                (vec![1.0; count], vec![[vec![0.0; phases], vec![0.0; phases]]; count]);
            for ((sums, own), vote) in items.iter().zip(memberships.chunks(count)).zip(&votes) {
                for (place, [observed, expected]) in totals.iter_mut().enumerate() {
                    let weight = own[place] * vote;
                    let scaled = weight * sums.scale(&profiles[place]);
                    observed.iter_mut().zip(sums.observed).for_each(|(sum, own)| *sum += weight * own);
                    expected.iter_mut().zip(sums.expected).for_each(|(sum, own)| *sum += scaled * own);
                    shares[place] += own[place];
                }
            }
            for (profile, [observed, expected]) in profiles.iter_mut().zip(totals) {
                let pairs = smoothed(&observed, width).into_iter().zip(smoothed(&expected, width));
                *profile = pairs
                    .map(|(observed, expected)| (observed + PRIOR_COUNT) / (expected + PRIOR_COUNT))
                    .collect();
                let mean = profile.iter().sum::<f64>() / phases as f64;
                profile.iter_mut().for_each(|factor| *factor = (*factor / mean).max(LEAST_FACTOR));
            }
            let logarithms: Vec<Vec<f64>> =
                profiles.iter().map(|profile| profile.iter().map(|factor| factor.ln()).collect()).collect();
            for (sums, own) in items.iter().zip(memberships.chunks_mut(count)) {
                sums.memberships(&profiles, &logarithms, &shares, own);
            }
        }
        let blend = |own: &[f64], phase: usize| {
            own.iter().zip(&profiles).map(|(share, profile)| share * profile[phase]).sum()
        };
        memberships.chunks(count).flat_map(|own| (0..phases).map(move |phase| blend(own, phase))).collect()
    }

    /// The same with each item's own deviation.
    pub fn with_own(&self, pooled: &Factors, shrinkage: f64) -> Factors {
        let width = if self.cycle.is_smooth { OWN_WIDTH } else { 0 };
        let own = |(sums, profile): (Sums, &mut [f64])| {
            let scale = sums.scale(profile);
            let expected: Vec<f64> =
                sums.expected.iter().zip(&*profile).map(|(sum, factor)| scale * sum * factor).collect();
            let pairs = smoothed(sums.observed, width).into_iter().zip(smoothed(&expected, width));
            let deviations =
                pairs.map(|(observed, expected)| (observed + shrinkage) / (expected + shrinkage));
            deviations
                .zip(profile)
                .for_each(|(deviation, factor)| *factor = (deviation * *factor).max(LEAST_FACTOR));
        };
        let mut factors = pooled.0.clone();
        for (fold, factors) in factors.iter_mut().enumerate() {
            self.in_fold(fold)
                .into_par_iter()
                .zip(factors.par_chunks_mut(self.cycle.phase_count))
                .for_each(own);
        }
        Factors(factors)
    }

    /// An item's factors by stage, times the `earlier` ones.
    pub fn by_stage(&self, factors: &Factors, item: usize, earlier: &[f64]) -> Vec<f64> {
        let own = |stage: usize| {
            factors.0[self.cycle.fold(stage, self.stages)]
                [item * self.cycle.phase_count + self.cycle.phases[stage]]
        };
        earlier.iter().enumerate().map(|(stage, earlier)| earlier * own(stage)).collect()
    }
}
