//! The order in which candidates are tried.

use super::candidate::{Candidate, Pattern, Placement, lot_size, moments};
use super::folds::Folds;
use super::selection::{Selection, Trial, by_merit, choose};
use super::settings::TuneSettings;
use super::validation::Validator;
use super::windows::{WindowChoice, WindowSpace};
use crate::data::{Purpose, Stream};
use crate::diagnose;
use crate::error::{Result, refuse};
use crate::experiment::execution::Monitor;
use crate::experiment::store::Store;
use crate::policy::Lifting;
use crate::scenario::Instance;
use crate::text::{counted, significant};

/// Standard deviations above the mean. They are far apart, since a few samples cannot tell near
/// ones apart by the rare costs beyond them.
const MARGINS: [f64; 4] = [3.0, 1.5, 0.0, -1.5];
/// Multiples of the distance by which the samples' mean is uncertain.
const RADII: [f64; 4] = [0.0, 0.5, 2.0, 6.0];
const MOVES_AT_ONCE: usize = 4;
/// Windows are compared with about this many segments.
const USUAL_SEGMENTS: usize = 4;

/// The search of one event.
pub struct Tuning {
    pub instance: Instance,
    pub folds: usize,
    /// The stages of a held-out path.
    pub stages: usize,
    pub trials: Vec<Trial>,
    pub selection: Selection,
    /// The radius at which equal segments were compared: the scenario's own, if it has one.
    pub plain_radius: f64,
    /// The window in which they were compared.
    pub plain_window: WindowChoice,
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
            candidate.placement() == Placement::Equal
                && candidate.radius == self.plain_radius
                && candidate.window == self.plain_window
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

struct Search<'a> {
    instance: &'a Instance,
    settings: &'a TuneSettings,
    validator: Validator<'a>,
    budget: usize,
    trials: Vec<Trial>,
}

impl Search<'_> {
    /// Tries those of the candidates that are new, at most `most`, and as far as the budget goes.
    fn try_out(&mut self, candidates: impl IntoIterator<Item = Candidate>, most: usize) -> Result<usize> {
        let mut new: Vec<Candidate> = Vec::new();
        for candidate in candidates {
            let is_settled = |trial: &Trial| {
                trial.candidate == candidate
                    || (trial.score.is_slow() && candidate.is_at_least(&trial.candidate))
            };
            if !new.contains(&candidate) && !self.trials.iter().any(is_settled) {
                new.push(candidate);
            }
        }
        new.truncate(most.min(self.budget - self.trials.len()));
        let best = (0..self.trials.len()).min_by(by_merit(&self.trials)).map(|best| &self.trials[best].score);
        let (scores, count) = (self.validator.score(&new, best)?, new.len());
        self.trials.extend(new.into_iter().zip(scores).map(|(candidate, score)| Trial { candidate, score }));
        Ok(count)
    }

    fn selection(&self) -> Option<Selection> {
        choose(&self.trials, &(0..self.trials.len()).collect::<Vec<_>>())
    }

    fn chosen(&self) -> Option<Candidate> {
        self.selection().map(|selection| self.trials[selection.chosen].candidate.clone())
    }

    /// The cheapest candidate that passes a test and has no moves, and else the first.
    fn cheapest(&self, test: impl Fn(&Candidate) -> bool) -> Candidate {
        let is_fit = |&index: &usize| {
            test(&self.trials[index].candidate) && self.trials[index].candidate.moves.is_empty()
        };
        self.trials[(0..self.trials.len()).filter(is_fit).min_by(by_merit(&self.trials)).unwrap_or(0)]
            .candidate
            .clone()
    }

    fn allows(&self, placement: Placement) -> bool {
        self.settings.placements.contains(&placement)
    }

    fn patterns(&self) -> Vec<Pattern> {
        let system = &self.instance.system;
        let has_lots = (0..system.disturbances.len()).any(|index| lot_size(system, 0, index).is_some());
        let anchored = MARGINS.into_iter().skip(usize::from(!has_lots)).map(Pattern::Anchored);
        let plain = [(Placement::Quantile, Pattern::Quantile), (Placement::Equal, Pattern::Equal)];
        (anchored.map(|pattern| (Placement::Search, pattern)).chain(plain))
            .filter_map(|(placement, pattern)| self.allows(placement).then_some(pattern))
            .collect()
    }

    /// A window with the breakpoints that suit most problems.
    fn usual(&self, window: WindowChoice) -> Candidate {
        let patterns = self.patterns();
        let pattern =
            patterns.iter().copied().find(|&pattern| pattern == Pattern::Quantile).unwrap_or(patterns[0]);
        let segments = self
            .settings
            .segments
            .iter()
            .copied()
            .min_by_key(|count| count.abs_diff(USUAL_SEGMENTS))
            .unwrap_or(1);
        let segments = if window.has_rules() { segments } else { self.settings.segments[0] };
        Candidate::new(pattern, segments, radii(self.instance, self.settings, window).all[0], window)
    }

    fn spread_windows(&mut self, space: &WindowSpace) -> Result<()> {
        let candidates: Vec<Candidate> =
            space.spread().into_iter().map(|window| self.usual(window)).collect();
        loop {
            self.try_out(candidates.clone(), (self.budget * 2).div_ceil(3))?;
            // Where every window is slow, the allowance was too small to judge by.
            if self.selection().is_some() || !self.trials.iter().any(|trial| trial.score.is_slow()) {
                return Ok(());
            }
            self.validator.raise_allowance();
            self.trials.clear();
        }
    }

    /// The choice so far, if there is one.
    fn leader(&self) -> Candidate {
        self.chosen().unwrap_or_else(|| self.cheapest(|_| true))
    }

    /// Tries the neighbours of the leader's window until none takes the lead, in at most `most` candidates.
    fn climb_windows(&mut self, space: &WindowSpace, most: usize) -> Result<()> {
        let end = self.trials.len() + most;
        loop {
            let leader = self.leader();
            let neighbour = |window: WindowChoice| match window.has_rules() && leader.window.has_rules() {
                true => Candidate { window, ..leader.clone() },
                false => Candidate { radius: leader.radius, ..self.usual(window) },
            };
            let neighbours: Vec<Candidate> =
                space.neighbours(leader.window).into_iter().map(neighbour).collect();
            if self.try_out(neighbours, end - self.trials.len())? == 0 {
                return Ok(());
            }
        }
    }

    /// Breakpoints and radius, within one window.
    fn place_breakpoints(&mut self, window: WindowChoice, radii: &Radii) -> Result<()> {
        let (settings, patterns, least) = (self.settings, self.patterns(), radii.all[0]);
        let counts: Vec<usize> = settings.segments.iter().copied().filter(|&count| count > 1).collect();
        let candidate = |pattern, segments, radius| Candidate::new(pattern, segments, radius, window);
        let leader = |search: &Self| search.cheapest(|each| each.segments > 1 && each.window == window);
        let plain = patterns.iter().copied().filter(|pattern| !matches!(pattern, Pattern::Anchored(_)));

        // First the plain question, then where breakpoints should stand, with few of them.
        let allows_equal = self.allows(Placement::Equal);
        let equal = settings.segments.iter().filter(|&&count| allows_equal || count == 1);
        let few = counts.first().copied().unwrap_or(1);
        let placed = patterns.iter().map(|&pattern| candidate(pattern, few, least));
        self.try_out(
            equal.map(|&count| candidate(Pattern::Equal, count, radii.plain)).chain(placed),
            usize::MAX,
        )?;

        // More breakpoints, for the patterns that need them to show their worth and for the leader.
        let more = counts.get(1).copied().unwrap_or(few);
        let needy = plain.clone().chain([leader(self).pattern]);
        self.try_out(needy.map(|pattern| candidate(pattern, more, least)), usize::MAX)?;

        // Pattern, count and radius in turn, until none changes the leader. More segments are slow, so the
        // next count is only tried if the last one paid.
        loop {
            let leader = leader(self);
            let simplest =
                self.chosen().filter(|chosen| chosen.window == window).unwrap_or_else(|| leader.clone());
            let with_radii = radii.all.iter().map(|&radius| Candidate { radius, ..simplest.clone() });
            let with_patterns = plain.clone().map(|pattern| candidate(pattern, simplest.segments, least));
            let place = counts.partition_point(|&count| count < simplest.segments);
            let neighbours = counts.iter().skip(place.saturating_sub(1)).take(if place == 0 { 2 } else { 3 });
            let with_counts = neighbours.map(|&count| candidate(leader.pattern, count, leader.radius));
            if self.try_out(with_patterns.chain(with_counts).chain(with_radii), usize::MAX)? == 0 {
                return Ok(());
            }
        }
    }

    /// Random moves of the breakpoints, in at most `most` candidates.
    fn move_breakpoints(&mut self, most: usize) -> Result<()> {
        let (instance, end) = (self.instance, self.trials.len().saturating_add(most));
        let mut stream = Stream::new(self.settings.seed, Purpose::Search, instance.index);
        while self.allows(Placement::Search) {
            let from = self
                .chosen()
                .filter(|chosen| chosen.segments > 1)
                .unwrap_or_else(|| self.cheapest(|each| each.segments > 1));
            let moves = (0..20 * MOVES_AT_ONCE).filter(|_| from.segments > 1 && from.window.has_rules());
            let moved = moves
                .map(|_| from.moved(&instance.system, instance.uncertainty.observations.period, &mut stream));
            if self.try_out(moved, MOVES_AT_ONCE.min(end - self.trials.len()))? == 0 {
                break;
            }
        }
        Ok(())
    }

    /// Returns the window in which breakpoints were compared.
    fn run(&mut self, folds: &Folds) -> Result<WindowChoice> {
        let (instance, settings) = (self.instance, self.settings);
        let own = WindowChoice::of(&instance.options);
        let Some(lists) = &settings.windows else {
            self.place_breakpoints(own, &radii(instance, settings, own))?;
            return self.move_breakpoints(usize::MAX).map(|()| own);
        };
        let space = WindowSpace { system: &instance.system, own, lists, longest: folds.stages };
        self.spread_windows(&space)?;
        self.climb_windows(&space, self.budget / 4)?;
        let leader = self.leader();
        let radii = radii(instance, settings, leader.window);
        if leader.window.has_rules() {
            self.place_breakpoints(leader.window, &radii)?;
        } else if leader.window.lookahead != Some(0) {
            self.try_out(radii.all.iter().map(|&radius| Candidate { radius, ..leader.clone() }), usize::MAX)?;
        }
        self.climb_windows(&space, self.budget)?;
        // Only an integer rule jumps at a breakpoint, so that its exact place matters.
        let has_jumps = instance.system.has_integers()
            && self.leader().window.integers == crate::formulation::Integers::Rules;
        self.move_breakpoints(if has_jumps { usize::MAX } else { 0 }).map(|()| leader.window)
    }
}

pub fn search<'a>(
    instance: &'a Instance,
    settings: &'a TuneSettings,
    store: Option<&'a Store>,
    monitor: &'a Monitor<'a>,
) -> Result<Tuning> {
    if instance.system.is_certain() {
        refuse!("there is nothing to tune: every disturbance's support is one point");
    }
    let (folds, budget) = (Folds::new(instance, settings.folds)?, settings.budget);
    monitor.expect_steps(budget * folds.all.len());
    let validator = Validator::new(instance, &folds, settings.windows.is_some(), store, monitor);
    let mut search = Search { instance, settings, validator, budget, trials: Vec::new() };
    let plain_window = search.run(&folds)?;
    let Some(selection) = search.selection() else {
        let last =
            search.trials.iter().max_by_key(|trial| trial.candidate.segments).unwrap_or(&search.trials[0]);
        let error = last.score.failure.clone().unwrap_or_default().error();
        let shortened = instance.held_out(None, folds.stages, &instance.uncertainty.observations)?;
        let error = diagnose::explain(&last.candidate.problem(&shortened)?, error);
        return Err(
            error.within(format!("none of the {} has a policy", counted(search.trials.len(), "candidate")))
        );
    };
    let lifting = search.trials[selection.chosen].candidate.lifting(instance)?;
    Ok(Tuning {
        instance: instance.clone(),
        folds: folds.all.len(),
        stages: folds.stages,
        trials: search.trials,
        selection,
        plain_radius: radii(instance, settings, plain_window).plain,
        plain_window,
        lifting,
    })
}

struct Radii {
    /// Those to try, rising.
    all: Vec<f64>,
    /// The one at which equal segments are compared.
    plain: f64,
}

/// They scale with the distance by which the samples' mean over a lookahead is uncertain.
fn radii(instance: &Instance, settings: &TuneSettings, window: WindowChoice) -> Radii {
    let (system, samples) = (&instance.system, &instance.uncertainty.observations);
    let stages = window.apply(instance.options).rule_stages(system.horizon);
    let slots = system.slots().take_while(|&(stage, _)| stage < stages);
    let spread: f64 = slots.map(|(stage, index)| moments(system, samples, stage, index).1).sum();
    let scale = spread / (samples.window_count(0, 1).max(1) as f64).sqrt();
    let rounded = |multiple: f64| significant(multiple * scale, 2).parse().unwrap_or(multiple * scale);
    let mut all = settings.radii.clone().unwrap_or_else(|| RADII.map(rounded).to_vec());
    let least = instance.ambiguity(samples.clone(), 0.0).least_radius(system, stages);
    all.iter_mut().for_each(|radius| *radius = radius.max(least));
    all.sort_by(f64::total_cmp);
    all.dedup();
    let own = instance.stated_radius().filter(|own| settings.radii.is_none() || all.contains(own));
    Radii { plain: own.unwrap_or(all[all.len() / 2]), all }
}
