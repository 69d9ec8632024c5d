//! The samples of each item, from the nearest neighbours among all items' past forecasts.

use rayon::prelude::*;

use super::fit::Fit;
use super::level::Level;
use super::seasons::{Cycle, Pooling};
use crate::data::ItemSeries;
use crate::text::counted;
use crate::workers::balanced;

const MOST_SAMPLES: usize = 300;
/// Beyond so many, a neighbour has to be within [`NEAR`], so that a small catalogue does not mix unlike items.
const FEWEST_SAMPLES: usize = 40;
const NEAR: f32 = 1.5;
/// The neighbours are looked for among so many past forecasts of about the same size.
const CANDIDATES: usize = 1_500;
/// What a difference weighs in the logarithm of the size, the dispersion, the short-run level over the
/// long-run one, and the number of observations.
const FEATURE_WEIGHTS: [f32; 4] = [1.0, 0.5, 1.0, 0.3];
/// With more observations than this, an item is no longer new.
const SETTLED: usize = 12;
/// The fit is renewed when the data have grown by this share.
const REFIT_GROWTH: f64 = 0.08;
/// Its multiples spread evenly over the unit interval.
const GOLDEN_RATIO: f64 = 1.618_033_988_749_895;

/// A forecast that an item had at the start of a stage.
#[derive(Debug, Clone, Copy)]
struct Origin {
    features: [f32; 4],
    level: f64,
    item: u32,
    stage: u32,
}

/// One disturbance of all the items.
pub struct PooledForecast {
    cycles: Vec<Cycle>,
    /// The stages over which errors are added up to judge a fit, and those that the factors reach.
    leads: usize,
    stages: usize,
    fit: Fit,
    /// By item and stage as far as was fitted, with a draw of demand wherever it was censored.
    values: Vec<Vec<f64>>,
    /// The same over their seasonal factors, in one block, since samples are picked from all over it.
    adjusted: Vec<f64>,
    /// What is added to each item's values so that none is negative, since forecasts are scaled by ratios.
    offsets: Vec<f64>,
    /// By rising size.
    origins: Vec<Origin>,
    levels: Vec<Level>,
    /// The stages that the levels have seen.
    seen: usize,
    /// The least that a typical item ever sells, and such an item's mean.
    unit: f64,
    typical: f64,
}

fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.filter(|value| value.is_finite()).collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied()
}

/// It leaves room below the least value, so that a slightly lower one needs no new fit.
fn offset(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |offset, value| (-2.0 * value).max(offset))
}

impl PooledForecast {
    /// Learns from the first `seen` stages of each series. `cycles` have their phases for so many `stages`.
    pub fn new(series: &[&ItemSeries], seen: usize, cycles: Vec<Cycle>, stages: usize, leads: usize) -> Self {
        let offsets: Vec<f64> = series.iter().map(|own| offset(&own.values[..seen])).collect();
        let shifted = |(own, offset): (&&ItemSeries, &f64)| {
            (0..seen).map(|stage| own.evidence(stage) + offset).collect()
        };
        let values: Vec<Vec<f64>> = series.iter().zip(&offsets).map(shifted).collect();
        let least =
            |own: &Vec<f64>| own.iter().copied().filter(|&value| value > 0.0).fold(f64::INFINITY, f64::min);
        let mean = |own: &Vec<f64>| {
            let known = own.iter().filter(|value| !value.is_nan());
            known.clone().sum::<f64>() / known.count() as f64
        };
        let typical = median(values.iter().map(mean)).unwrap_or(0.0);
        let unit = median(values.iter().map(least)).unwrap_or(1.0);
        let is_whole = values.iter().flatten().all(|value| value.is_nan() || value.fract() == 0.0);
        let unit = if is_whole { 1.0 } else { unit.min(0.1 * typical).max(0.01 * unit) };
        let fit = Fit::new(&values, &cycles, stages, leads);
        let (origins, levels) = (Vec::new(), Vec::new());
        let mut forecast = Self {
            cycles,
            leads,
            stages,
            fit,
            values,
            adjusted: Vec::new(),
            offsets,
            origins,
            levels,
            seen,
            unit,
            typical,
        };
        forecast.follow_history(series);
        let is_censored =
            |own: &&ItemSeries| (0..seen).any(|stage| own.is_censored[stage] && own.values[stage] > 0.0);
        if series.iter().any(is_censored) {
            forecast.fit = Fit::new(&forecast.values, &forecast.cycles, stages, leads);
            forecast.follow_history(series);
        }
        forecast
    }

    /// Computes the levels from the first stage on, and notes each forecast that was followed by known values.
    fn follow_history(&mut self, series: &[&ItemSeries]) {
        let follow = |(item, own): (usize, &&ItemSeries)| {
            let (mut level, mut values, mut origins) =
                (Level::new(self.fit.smoothing[item]), Vec::new(), Vec::new());
            for stage in 0..self.seen {
                let ahead = stage..stage + self.leads;
                if ahead.end <= self.seen && ahead.into_iter().all(|stage| !own.evidence(stage).is_nan()) {
                    origins.push(self.origin(&level, item, stage));
                }
                values.push(self.demand(own, &level, item, stage));
                level.add(values[stage], self.fit.factors[item][stage]);
            }
            ((level, values), origins)
        };
        let (followed, origins): (Vec<_>, Vec<Vec<Origin>>) =
            balanced(series).enumerate().map(follow).unzip();
        (self.levels, self.values) = followed.into_iter().unzip();
        let pairs = self
            .values
            .iter()
            .zip(&self.fit.factors)
            .flat_map(|(values, factors)| values.iter().zip(factors));
        (self.adjusted, self.origins) =
            (pairs.map(|(value, factor)| value / factor).collect(), origins.concat());
        // Among equal forecasts, such as those of 0, items and stages are mixed.
        let mixed =
            |origin: &Origin| (origin.stage.wrapping_mul(7_919) ^ origin.item).wrapping_mul(2_654_435_761);
        self.origins
            .par_sort_by(|a, b| a.features[0].total_cmp(&b.features[0]).then(mixed(a).cmp(&mixed(b))));
    }

    fn demand(&self, series: &ItemSeries, level: &Level, item: usize, stage: usize) -> f64 {
        match series.evidence(stage) + self.offsets[item] {
            sold if sold > 0.0 && series.is_censored[stage] => {
                let share = ((stage + 1) as f64 * GOLDEN_RATIO).fract();
                level.demand_above(sold, self.fit.factors[item][stage], self.unit, share)
            }
            value => value,
        }
    }

    fn origin(&self, level: &Level, item: usize, stage: usize) -> Origin {
        // This keeps the ratios of vanishing forecasts near 1.
        let floor = 0.03 * self.unit;
        let mean = level.mean().unwrap_or(self.typical).max(floor);
        let factors = &self.fit.factors[item][stage..];
        let factor = factors.iter().take(self.leads).sum::<f64>() / self.leads.min(factors.len()) as f64;
        let features = [
            mean * factor,
            level.dispersion().unwrap_or(self.unit) + floor,
            (level.short_run_mean().unwrap_or(self.typical) + floor + 0.1 * mean) / mean,
            (1 + level.observations.min(SETTLED)) as f64,
        ];
        Origin {
            features: std::array::from_fn(|place| FEATURE_WEIGHTS[place] * (features[place] as f32).ln()),
            level: mean,
            item: item as u32,
            stage: stage as u32,
        }
    }

    /// Takes in the stages up to `seen`.
    pub fn advance(&mut self, series: &[&ItemSeries], seen: usize) {
        let fitted = self.values.first().map_or(0, Vec::len);
        let is_below = |(own, offset): (&&ItemSeries, &f64)| {
            own.values[self.seen..seen].iter().any(|value| value + offset < 0.0)
        };
        let has_grown = seen > fitted && seen as f64 >= (1.0 + REFIT_GROWTH) * fitted as f64;
        if has_grown || series.iter().zip(&self.offsets).any(is_below) {
            *self = Self::new(series, seen, std::mem::take(&mut self.cycles), self.stages, self.leads);
        }
        for stage in self.seen..seen {
            for (item, own) in series.iter().enumerate() {
                let demand = self.demand(own, &self.levels[item], item, stage);
                self.levels[item].add(demand, self.fit.factors[item][stage]);
            }
        }
        self.seen = seen;
    }

    /// By item and stage, with a draw of the demand wherever it was censored.
    pub fn into_demands(self) -> Vec<Vec<f64>> {
        let restored = |(own, offset): (Vec<f64>, f64)| own.into_iter().map(|value| value - offset).collect();
        self.values.into_iter().zip(self.offsets).map(restored).collect()
    }

    pub fn has_samples(&self) -> bool {
        !self.origins.is_empty()
    }

    /// The seasons that it has, in words.
    pub fn describe(&self) -> String {
        let season = |(name, pooling): &(&str, Pooling)| {
            let own = if pooling.shrinkage.is_finite() { " and each item's own deviation" } else { "" };
            format!("a season over the {name}, with {}{own}", counted(pooling.profiles, "profile"))
        };
        let seasons: Vec<String> = self.fit.seasons.iter().map(season).collect();
        if seasons.is_empty() { "no season".into() } else { seasons.join("; and ") }
    }

    /// An item's forecast for the stage that is `lead` after the next.
    pub fn mean(&self, item: usize, lead: usize) -> f64 {
        self.levels[item].mean().unwrap_or(self.typical) * self.fit.factors[item][self.seen + lead]
            - self.offsets[item]
    }

    /// An item's paths over the next `stages`, one after another.
    pub fn samples(&self, item: usize, stages: usize) -> Vec<f64> {
        let now = self.origin(&self.levels[item], item, self.seen);
        let middle = self.origins.partition_point(|origin| origin.features[0] < now.features[0]);
        let first = middle.saturating_sub(CANDIDATES / 2).min(self.origins.len().saturating_sub(CANDIDATES));
        let candidates = &self.origins[first..self.origins.len().min(first + CANDIDATES)];
        let distance = |origin: &Origin| -> f32 {
            origin.features.iter().zip(now.features).map(|(own, other)| (own - other).abs()).sum()
        };
        // The bits of a positive number sort as it does.
        let key = |(origin, place): (&Origin, u64)| u64::from(distance(origin).to_bits()) << 32 | place;
        let mut nearest: Vec<u64> = candidates.iter().zip(0..).map(key).collect();
        let near = nearest.iter().filter(|&&key| key >> 32 <= NEAR.to_bits().into()).count();
        let count = near.clamp(FEWEST_SAMPLES, MOST_SAMPLES);
        if count < nearest.len() {
            nearest.select_nth_unstable(count);
            nearest.truncate(count);
        }
        let neighbours = || nearest.iter().map(|&key| &candidates[key as u32 as usize]);
        let (mut paths, fitted) = (vec![f64::NAN; nearest.len() * stages], self.values[item].len());
        // In a large catalogue each copy misses the cache. With no other work between them, the misses overlap.
        for (path, origin) in paths.chunks_exact_mut(stages).zip(neighbours()) {
            let (start, known) = (
                origin.item as usize * fitted + origin.stage as usize,
                stages.min(fitted - origin.stage as usize),
            );
            path[..known].copy_from_slice(&self.adjusted[start..][..known]);
        }
        let (factors, offset) = (&self.fit.factors[item][self.seen..], self.offsets[item]);
        for (path, origin) in paths.chunks_exact_mut(stages).zip(neighbours()) {
            let ratio = now.level / origin.level;
            for (lead, value) in path.iter_mut().enumerate() {
                *value = if value.is_nan() {
                    self.mean(item, lead)
                } else {
                    *value * ratio * factors[lead] - offset
                };
            }
        }
        paths
    }
}
