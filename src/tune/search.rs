//! The order in which candidates are tried, and which is chosen.

use super::candidate::{Candidate, Pattern, Placement, lot_size, moments};
use super::settings::TuneSettings;
use super::validation::{Score, Validator};
use crate::data::{Purpose, Stream};
use crate::diagnose;
use crate::error::{Result, refuse};
use crate::policy::Lifting;
use crate::scenario::Instance;
use crate::study::execution::Monitor;
use crate::tolerance;

use crate::study::store::Store;
use crate::system::Interval;
use crate::text::{counted, significant};

/// Standard deviations above the mean. They are far apart, since a few samples cannot tell near
/// ones apart by the rare costs beyond them.
const MARGINS: [f64; 4] = [3.0, 1.5, 0.0, -1.5];
/// Multiples of the distance by which the samples' mean is uncertain.
const RADII: [f64; 4] = [0.0, 0.5, 2.0, 6.0];
const MOVES_AT_ONCE: usize = 4;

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

/// The search of one event.
pub struct Tuning {
    pub instance: Instance,
    pub folds: usize,
    pub trials: Vec<Trial>,
    pub selection: Selection,
    /// The radius at which equal segments were compared: the scenario's own, if it has one.
    pub plain_radius: f64,
    /// The chosen candidate's, on all the samples.
    pub lifting: Lifting,
}

impl Tuning {
    pub fn chosen(&self) -> &Trial {
        &self.trials[self.selection.chosen]
    }

    /// The trials with equal segments at the plain radius, by rising count.
    pub fn equal_trials(&self) -> Vec<usize> {
        let is_plain = |candidate: &Candidate| {
            candidate.placement() == Placement::Equal && candidate.radius == self.plain_radius
        };
        let mut trials: Vec<usize> =
            (0..self.trials.len()).filter(|&index| is_plain(&self.trials[index].candidate)).collect();
        trials.sort_by_key(|&index| self.trials[index].candidate.segments);
        trials
    }

    pub fn choose_among(&self, indices: &[usize]) -> Option<Selection> {
        choose(&self.trials, indices)
    }
}

fn by_merit(trials: &[Trial]) -> impl Fn(&usize, &usize) -> std::cmp::Ordering {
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
/// Noise is one standard error of the paired difference. A moved candidate has been fitted to these
/// very folds, and may have moved to just short of a jump in cost that they happen not to show. So
/// it has to gain more than one trajectory's share of the widest spread of costs seen.
fn choose(trials: &[Trial], among: &[usize]) -> Option<Selection> {
    let cheapest = among.iter().copied().min_by(by_merit(trials))?;
    let best = &trials[cheapest];
    let rivals = among.iter().copied().filter(|&index| trials[index].score.faults() == best.score.faults());
    let spread = |index: usize| Interval::around(trials[index].score.costs.iter().copied()).width();
    let unseen = rivals.clone().map(spread).fold(0.0, f64::max) / best.score.costs.len() as f64;
    let (mut noise, mut close) = (vec![f64::NAN; trials.len()], Vec::new());
    for index in rivals.filter(|_| best.score.failure.is_none()) {
        let excess = trials[index].score.excess(&best.score);
        let fitted = best.candidate.moves.len() > trials[index].candidate.moves.len();
        noise[index] = (excess.standard_error.max(if fitted { unseen } else { 0.0 }))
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
    let chosen = close.into_iter().min_by(|a, b| {
        trials[*a].candidate.complexity().cmp(&trials[*b].candidate.complexity()).then(by_merit(trials)(a, b))
    })?;
    Some(Selection { chosen, best: cheapest, noise })
}

struct CandidateSearch<'a> {
    validator: Validator<'a>,
    budget: usize,
    trials: Vec<Trial>,
}

impl CandidateSearch<'_> {
    /// Tries those of the candidates that are new, at most `most`, and as far as the budget goes.
    fn try_out(&mut self, candidates: impl IntoIterator<Item = Candidate>, most: usize) -> Result<usize> {
        let mut new: Vec<Candidate> = Vec::new();
        for candidate in candidates {
            if !new.contains(&candidate) && !self.trials.iter().any(|trial| trial.candidate == candidate) {
                new.push(candidate);
            }
        }
        new.truncate(most.min(self.budget - self.trials.len()));
        let (scores, count) = (self.validator.score(&new)?, new.len());
        self.trials.extend(new.into_iter().zip(scores).map(|(candidate, score)| Trial { candidate, score }));
        Ok(count)
    }

    fn chosen(&self) -> Option<usize> {
        self.selection().map(|selection| selection.chosen)
    }

    fn selection(&self) -> Option<Selection> {
        choose(&self.trials, &(0..self.trials.len()).collect::<Vec<_>>())
    }

    /// The cheapest candidate that has breakpoints and no moves, and else the first.
    fn leader(&self) -> Candidate {
        let placed = (0..self.trials.len()).filter(|&index| {
            self.trials[index].candidate.segments > 1 && self.trials[index].candidate.moves.is_empty()
        });
        self.trials[placed.min_by(by_merit(&self.trials)).unwrap_or(0)].candidate.clone()
    }
}

pub fn search<'a>(
    instance: &'a Instance,
    settings: &TuneSettings,
    store: Option<&'a Store>,
    monitor: &'a Monitor<'a>,
) -> Result<Tuning> {
    let (system, samples) = (&instance.system, &instance.world.samples);
    if system.is_certain() {
        refuse!("there is nothing to tune: every disturbance's support is one point");
    }
    if samples.len() < 3 {
        refuse!("data: tuning needs at least 3 training trajectories, and there are {}", samples.len());
    }
    let folds = settings.folds.min(samples.len());
    monitor.expect_steps(settings.budget * folds);
    let mut search = CandidateSearch {
        validator: Validator { instance, folds, store, monitor },
        budget: settings.budget,
        trials: Vec::new(),
    };
    if (0..folds).any(|fold| search.validator.training(fold).is_empty()) {
        refuse!(
            "data: the {} overlap so much that a fold has none to train on; use more rows, or raise `data.stride` or `tune.folds`",
            counted(samples.len(), "training window")
        );
    }
    let (radii, plain_radius) = radii(instance, settings);
    let allows = |placement| settings.placements.contains(&placement);
    let counts: Vec<usize> = settings.segments.iter().copied().filter(|&count| count > 1).collect();

    // First the plain question, then where breakpoints should stand, with few of them.
    let mut patterns: Vec<Pattern> = Vec::new();
    if allows(Placement::Search) {
        let has_lots = system.slots().any(|(stage, index)| lot_size(system, stage, index).is_some());
        patterns.extend(MARGINS.into_iter().skip(usize::from(!has_lots)).map(Pattern::Anchored));
    }
    patterns.extend(
        [(Placement::Quantile, Pattern::Quantile), (Placement::Equal, Pattern::Equal)]
            .into_iter()
            .filter(|&(placement, _)| allows(placement))
            .map(|(_, pattern)| pattern),
    );
    let equal = settings.segments.iter().filter(|&&count| allows(Placement::Equal) || count == 1);
    let few = counts.first().copied().unwrap_or(1);
    let placed = patterns.iter().map(|&pattern| Candidate::new(pattern, few, radii[0]));
    search.try_out(
        equal.map(|&count| Candidate::new(Pattern::Equal, count, plain_radius)).chain(placed),
        usize::MAX,
    )?;

    // More breakpoints, for the patterns that need them to show their worth and for the leader.
    let more = counts.get(1).copied().unwrap_or(few);
    let needy = patterns
        .iter()
        .copied()
        .filter(|pattern| !matches!(pattern, Pattern::Anchored(_)))
        .chain([search.leader().pattern]);
    search.try_out(needy.map(|pattern| Candidate::new(pattern, more, radii[0])), usize::MAX)?;

    // Pattern, count and radius in turn, until none changes the leader. More segments are slow, so the
    // next count is only tried if the last one paid.
    loop {
        let leader = search.leader();
        let simplest =
            search.chosen().map_or(leader.clone(), |chosen| search.trials[chosen].candidate.clone());
        let with_radii = radii.iter().map(|&radius| Candidate { radius, ..simplest.clone() });
        let plain = patterns.iter().filter(|pattern| !matches!(pattern, Pattern::Anchored(_)));
        let with_patterns = plain.map(|&pattern| Candidate::new(pattern, simplest.segments, radii[0]));
        let place = counts.partition_point(|&count| count < simplest.segments);
        let neighbours = counts.iter().skip(place.saturating_sub(1)).take(if place == 0 { 2 } else { 3 });
        let with_counts = neighbours.map(|&count| Candidate::new(leader.pattern, count, leader.radius));
        if search.try_out(with_patterns.chain(with_counts).chain(with_radii), usize::MAX)? == 0 {
            break;
        }
    }

    let mut stream = Stream::new(settings.seed, Purpose::Search, instance.index);
    while allows(Placement::Search) {
        let chosen = search.chosen().map(|chosen| search.trials[chosen].candidate.clone());
        let from = chosen.filter(|chosen| chosen.segments > 1).unwrap_or_else(|| search.leader());
        let moved =
            (0..20 * MOVES_AT_ONCE).filter(|_| from.segments > 1).map(|_| from.moved(system, &mut stream));
        if search.try_out(moved, MOVES_AT_ONCE)? == 0 {
            break;
        }
    }

    let Some(selection) = search.selection() else {
        let last =
            search.trials.iter().max_by_key(|trial| trial.candidate.segments).unwrap_or(&search.trials[0]);

        let error = diagnose::explain(
            &search.validator.problem(&last.candidate, samples.clone())?,
            last.score.failure.clone().unwrap_or_default().error(),
        );
        return Err(
            error.within(format!("none of the {} has a policy", counted(search.trials.len(), "candidate")))
        );
    };
    let lifting = search.trials[selection.chosen].candidate.lifting(system, samples)?;
    Ok(Tuning { instance: instance.clone(), folds, trials: search.trials, selection, plain_radius, lifting })
}

/// The radii to try, rising, and the one at which equal segments are compared.
fn radii(instance: &Instance, settings: &TuneSettings) -> (Vec<f64>, f64) {
    let (system, samples) = (&instance.system, &instance.world.samples);
    let spread: f64 = system
        .slots()
        .map(|(stage, index)| moments(system, samples, stage, index))
        .map(|(_, deviation)| deviation)
        .sum();
    let scale = spread / (samples.len() as f64).sqrt();
    let rounded = |multiple: f64| significant(multiple * scale, 2).parse().unwrap_or(multiple * scale);
    let own = instance.stated_radius();
    let mut radii = settings.radii.clone().unwrap_or_else(|| RADII.map(rounded).to_vec());
    let least = instance.ambiguity(samples.clone(), 0.0).least_radius(system, system.horizon);
    radii.iter_mut().for_each(|radius| *radius = radius.max(least));
    radii.sort_by(f64::total_cmp);
    radii.dedup();
    let plain =
        own.filter(|own| settings.radii.is_none() || radii.contains(own)).unwrap_or(radii[radii.len() / 2]);
    (radii, plain)
}
