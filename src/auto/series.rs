//! What the training data say of themselves: after how many stages they repeat, and whether a forecast helps.

use rayon::prelude::*;

use super::subject::Subject;
use crate::data::{Observations, Phases};
use crate::error::Result;
use crate::forecast::{Forecast, Learner, calendar_seasons, season_candidates};
use crate::scenario::{Instance, Keys};
use crate::simulate::statistics::{Estimate, Sorted};
use crate::text::{counted, listed};

/// Trajectories are searched for a period up to this, besides their own length.
const LONGEST_PERIOD: usize = 60;
/// A season needs this many observations of each phase.
const FEWEST_TURNS: usize = 3;
/// In standard errors: by how much a forecaster has to beat another, and the mean of each phase. A needless forecast
/// costs a few percent, and a missing one can cost several times the optimum.
const BETTER: f64 = 2.0;
const HELPFUL: f64 = 1.0;
/// A correlation counts from this size, and from this many standard errors.
const WEAK_CORRELATION: f64 = 0.15;
const CORRELATED: f64 = 3.0;

/// The values of `data.recent` that are compared, from its default down, and the quantiles at which.
const MEMORIES: [usize; 3] = [250, 120, 60];
const QUANTILES: [f64; 5] = [0.1, 0.3, 0.5, 0.7, 0.9];

#[derive(Debug, Clone, Default)]
pub struct DataChoice {
    pub period: Option<usize>,
    /// Each disturbance that gets a forecaster, with its name.
    pub forecasts: Vec<(String, &'static str)>,
    /// How many of the latest errors make the samples, if fewer than usual.
    pub recent: Option<usize>,
}

impl DataChoice {
    pub fn keys(&self) -> Keys {
        let period = self.period.map(|period| ("data.period".into(), period.into()));
        let forecasts = self.forecasts.iter();
        let forecasts =
            forecasts.map(|(name, forecast)| (format!("disturbances.{name}.forecast"), (*forecast).into()));
        period
            .into_iter()
            .chain(forecasts)
            .chain(self.recent.map(|count| ("data.recent".into(), count.into())))
            .collect()
    }

    /// Such as ", with a season of 7 stages".
    pub fn description(&self) -> String {
        let season = self
            .period
            .filter(|&period| period > 1)
            .map(|period| format!("a season of {}", counted(period, "stage")));
        let forecasts = Forecast::NAMES.into_iter().filter_map(|(kind, _)| {
            let names = Vec::from_iter(self.forecasts.iter().filter(|own| own.1 == kind).map(|own| &own.0));
            (!names.is_empty()).then(|| format!("the {kind} forecast of {}", listed(names)))
        });
        let parts: Vec<String> = season.into_iter().chain(forecasts).collect();
        if parts.is_empty() { String::new() } else { format!(", with {}", parts.join(" and ")) }
    }
}

pub fn choose(subject: &Subject) -> Result<DataChoice> {
    let (written, mut choice) = (subject.written, DataChoice::default());
    if written.is_deterministic() {
        return Ok(choice);
    }
    let mut instance = subject.read(&Keys::new())?;
    if written.document.find(&["data", "period"]).is_none() {
        let is_series = written.uncertainty.training_series.is_some();
        for period in [best_period(written), is_series.then_some(1)].into_iter().flatten() {
            let candidate = DataChoice { period: Some(period), ..DataChoice::default() };
            // A period also says where a replay may start, and every method has to meet the same one.
            let read = subject.read(&candidate.keys()).ok();
            if let Some(read) = read.filter(|read| read.uncertainty.replay == written.uncertainty.replay) {
                (instance, choice) = (read, candidate);
                break;
            }
        }
    }
    if instance.uncertainty.learning_keys.obstacle.is_none() && instance.has_period() {
        choice.forecasts = forecasts(&instance);
        // A forecaster has seasons of its own, and learns from the errors at every phase.
        if choice.forecasts.len() == instance.system.disturbances.len() {
            choice.period = choice.period.map(|_| 1);
        }
        choice.recent = best_memory(&subject.read(&choice.keys())?);
    }
    Ok(choice)
}

/// The period with the least Bayesian information criterion, unless that is the one that the data have anyway.
fn best_period(instance: &Instance) -> Option<usize> {
    let (own, horizon) = (&instance.uncertainty.observations, instance.system.horizon);
    let (series, mut periods) = (instance.uncertainty.training_series.as_ref(), vec![1]);
    match series {
        Some(series) => {
            let calendar =
                series.time(0).map_or_else(Vec::new, |time| calendar_seasons(&time.calendar.cadence));
            for column in &series.disturbances {
                let values = Vec::from_iter(
                    column.values.iter().take(series.stages).map(|value| value.unwrap_or(f64::NAN)),
                );
                periods.extend(season_candidates(calendar.iter().copied(), &values));
            }
        }
        None => periods.extend((2..=LONGEST_PERIOD.min(horizon / 2)).chain([horizon])),
    }
    let criterion = |period: usize| {
        let stretches = series
            .map_or_else(|| own.stretches.clone(), |series| series.stretches(series.stages, period).into());
        let data = Observations { period, stretches, phases: Phases::default(), width: own.width };
        let is_long_enough =
            period == 1 || (0..period).all(|phase| data.window_count(phase, 1) >= FEWEST_TURNS);
        is_long_enough
            .then(|| ((0..data.width).map(|index| information_criterion(&data, index)).sum::<f64>(), period))
    };
    let (_, best) = periods.into_iter().filter_map(criterion).min_by(|a, b| a.0.total_cmp(&b.0))?;
    Some(best).filter(|&best| series.is_some() || best != horizon || instance.system.is_infinite)
}

/// Of a normal model with a mean for each phase, and with one variance or one for each phase.
fn information_criterion(data: &Observations, index: usize) -> f64 {
    let all = Estimate::of(Vec::from_iter(data.pooled(index)).into_iter());
    if all.sd.is_nan() || all.sd == 0.0 {
        return 0.0;
    }
    let phases = (0..data.period).map(|phase| Estimate::of(data.sorted_column(phase, index).into_iter()));
    let squares: Vec<(f64, f64)> =
        phases.map(|own| (own.count as f64, (own.count - 1) as f64 * own.sd.powi(2))).collect();
    let (count, parameters) = (all.count as f64, data.period as f64);
    let pooled = (squares.iter().map(|(_, squares)| squares).sum::<f64>() / count)
        .max((crate::tolerance::LEAST_SPREAD * all.sd).powi(2));
    // One observation of the pooled variance keeps a phase whose few values happen to be equal from deciding.
    let separate: f64 =
        squares.iter().map(|(count, squares)| count * ((squares + pooled) / (count + 1.0)).ln()).sum();
    (count * pooled.ln() + parameters * count.ln()).min(separate + (2.0 * parameters - 1.0) * count.ln())
}

/// Whether a disturbance's distance from its phase's mean is correlated from one stage to the next.
pub fn is_correlated(data: &Observations, index: usize) -> bool {
    let (mut products, mut squares, mut count) = (0.0, 0.0, 0.0);
    for stage in 0..data.period {
        let means = [stage, stage + 1].map(|own| data.mean(own, index));
        for pair in data.windows(stage, 2).iter() {
            let (first, second) = (pair[index] - means[0], pair[data.width + index] - means[1]);
            products += first * second;
            squares += (first * first + second * second) / 2.0;
            count += 1.0;
        }
    }
    (products / squares).abs() > WEAK_CORRELATION.max(CORRELATED / f64::sqrt(count))
}

/// How many of the latest forecast errors have foretold the next one's quantiles best, if not the usual number.
fn best_memory(instance: &Instance) -> Option<usize> {
    let (keys, leads) = (&instance.uncertainty.learning_keys, instance.system.shortest_window());
    let is_open = keys.recent.is_none() && keys.forecasts.iter().all(|&forecast| forecast != Forecast::None);
    let learner =
        Learner::new(instance.learning.as_ref().filter(|learning| is_open && learning.period == 1)?, leads);
    let errors = Vec::from_iter((0..keys.forecasts.len()).map(|index| learner.total_errors(index, leads)));
    let pinball_loss = |errors: &[f64], memory: usize| -> f64 {
        let loss = |now: usize| -> f64 {
            let known =
                Sorted::new(errors[(now + 1 - leads).saturating_sub(memory)..=now - leads].iter().copied());
            let misses = QUANTILES.map(|level| (level, errors[now] - known.quantile(level)));
            misses.iter().map(|(level, miss)| (level * miss).max((level - 1.0) * miss)).sum()
        };
        (MEMORIES[MEMORIES.len() - 1] + leads..errors.len()).map(loss).sum()
    };
    let loss = |memory: usize| {
        errors.iter().map(|errors| pinball_loss(errors, memory).max(f64::MIN_POSITIVE).ln()).sum::<f64>()
    };
    let (_, best) =
        MEMORIES.map(|memory| (loss(memory), memory)).into_iter().min_by(|a, b| a.0.total_cmp(&b.0))?;
    Some(best).filter(|&best| best != MEMORIES[0])
}

/// The forecaster of each disturbance that names none, by its absolute errors over a window.
///
/// The mean of two forecasts is usually better than the one that did better in the past (Bates and Granger, 1969).
/// So either of them has to beat their mean clearly.
fn forecasts(instance: &Instance) -> Vec<(String, &'static str)> {
    let (count, leads) = (instance.system.disturbances.len(), instance.system.shortest_window() + 1);
    let offered = Forecast::choices(&instance.input_names());
    let candidates = [Forecast::Combined, Forecast::Smoothing, Forecast::Autoregressive];
    let learner = |forecast: Forecast| {
        let learning = instance.with_forecasts(vec![forecast; count]).learning?;
        offered.iter().any(|own| own.1 == forecast).then(|| (forecast, Learner::new(&learning, leads)))
    };
    let learners: Vec<_> = candidates.into_par_iter().filter_map(learner).collect();
    let is_above =
        |saving: Estimate, errors: f64| saving.mean > errors * saving.overlapping(leads - 1).standard_error;
    let best = |(index, name): (usize, &str)| {
        if instance.document.find(&["disturbances", name, "forecast"]).is_some() {
            return None;
        }
        let savings = learners.iter().map(|(forecast, learner)| (forecast, learner.savings(index, leads)));
        let is_correlated = is_correlated(&instance.uncertainty.observations, index);
        let helpful = savings
            .filter(|(_, savings)| is_correlated || is_above(Estimate::of(savings.iter().copied()), HELPFUL));
        let (forecast, _) = helpful.reduce(|best, other| {
            // A forecaster with a longer season settles later, so the origins are paired from the last.
            let gains = other.1.iter().rev().zip(best.1.iter().rev()).map(|(other, best)| other - best);
            if is_above(Estimate::of(gains), BETTER) { other } else { best }
        })?;
        Some((name.to_string(), forecast.name(&[])))
    };
    instance.system.disturbance_names().enumerate().filter_map(best).collect()
}
