//! The choice of a forecaster, which comes before that of the window and the breakpoints.

use std::borrow::Cow;

use super::candidate::{Candidate, Pattern, Placement};
use super::folds::Folds;
use super::selection::{Trial, by_merit};
use super::settings::TuneSettings;
use super::validation::Validator;
use super::windows::WindowChoice;
use crate::error::{Result, refuse};
use crate::experiment::execution::Monitor;
use crate::experiment::store::Store;
use crate::forecast::Forecast;
use crate::scenario::Instance;
use crate::scenario::item::Item;

/// The forecasters that were compared. There are none if there was no choice.
#[derive(Default)]
pub struct ForecastComparison {
    /// Such as "smoothing", or "smoothing, none" if the disturbances differ.
    pub labels: Vec<String>,
    pub trials: Vec<Trial>,
    pub chosen: usize,
}

/// Those that are tried unless `tune.forecast` lists others.
const CANDIDATES: [Forecast; 3] = [Forecast::None, Forecast::Smoothing, Forecast::Autoregressive];

pub fn forecast_label(instance: &Instance) -> String {
    let (inputs, forecasts) = (instance.input_names(), &instance.uncertainty.learning_keys.forecasts);
    let count = if forecasts.iter().all(|forecast| *forecast == forecasts[0]) { 1 } else { forecasts.len() };
    forecasts.iter().take(count).map(|forecast| forecast.name(&inputs)).collect::<Vec<_>>().join(", ")
}

/// Each disturbance's forecast in each choice, with the scenario's own first if it is among them.
pub fn choices(instance: &Instance) -> Result<Vec<Vec<Forecast>>> {
    let (root, keys) = (Item::root(&instance.document), &instance.uncertainty.learning_keys);
    let own = &keys.forecasts;
    let mut choices = match (root.find(&["tune", "forecast"]), keys.obstacle) {
        (Some(list), Some(obstacle)) => return Err(list.key_error(obstacle)),
        (Some(list), None) => {
            let names = Forecast::choices(&instance.input_names());
            let choice = |item: &Item| {
                match item.choice(&names)? {
                Forecast::Input(_) if own.len() > 1 => Err(item.error(
                    "an input forecasts one disturbance, and this list is for all; name it in that disturbance's `forecast`",
                )),
                forecast => Ok(vec![forecast; own.len()]),
            }
            };
            list.one_or_more()?.iter().map(choice).collect::<Result<Vec<_>>>()?
        }
        // Windows with a stride of their own do not say what the period is.
        (None, None) if instance.options.lookahead.is_some() && root.find(&["data", "stride"]).is_none() => {
            [own.clone()].into_iter().chain(CANDIDATES.map(|forecast| vec![forecast; own.len()])).collect()
        }
        (None, _) => vec![own.clone()],
    };
    choices.sort_by_key(|choice| choice != own);
    Ok((0..choices.len())
        .filter(|&place| !choices[..place].contains(&choices[place]))
        .map(|place| choices[place].clone())
        .collect())
}

/// The instance with the forecaster whose closed loop costs least, in the scenario's own window.
pub fn choose<'a>(
    instance: &'a Instance,
    settings: &TuneSettings,
    store: Option<&Store>,
    monitor: &Monitor,
) -> Result<(Cow<'a, Instance>, ForecastComparison)> {
    let choices = choices(instance)?;
    let mut instances: Vec<Instance> =
        choices.into_iter().map(|choice| instance.with_forecasts(choice)).collect();
    if instances.len() == 1 {
        return Ok((Cow::Owned(instances.remove(0)), ForecastComparison::default()));
    }
    let folds = match Folds::looking_back(instance, settings.folds) {
        Err(error) if instance.document.find(&["tune", "forecast"]).is_none() => {
            monitor.warn(format!("forecasters were not compared: {error}"));
            return Ok((Cow::Borrowed(instance), ForecastComparison::default()));
        }
        folds => folds?,
    };
    monitor.expect_steps(instances.len() * folds.all.len());
    let window = WindowChoice::of(&instance.options);
    let candidate = Candidate::new(Pattern::Quantile, instance.segments[0], 0.0, window);
    let mut trials = Vec::new();
    for instance in &instances {
        let scores = Validator::new(instance, &folds, false, store, monitor)
            .score(std::slice::from_ref(&candidate), None)?;
        trials.extend(scores.into_iter().map(|score| Trial { candidate: candidate.clone(), score }));
    }
    let best = (0..trials.len()).min_by(by_merit(&trials)).unwrap_or(0);
    // The first is the user's own choice, which noise alone should not overturn.
    let excess = trials[0].score.excess(&trials[best].score);
    let is_close =
        trials[0].score.faults() == trials[best].score.faults() && excess.mean <= excess.standard_error;
    let (labels, chosen) = (instances.iter().map(forecast_label).collect(), if is_close { 0 } else { best });
    Ok((Cow::Owned(instances.swap_remove(chosen)), ForecastComparison { labels, trials, chosen }))
}

/// Searched breakpoints are written as fixed numbers, which would not follow the samples.
pub fn settings_for(instance: &Instance, settings: &TuneSettings) -> Result<TuneSettings> {
    let mut settings = settings.clone();
    settings.placements.retain(|&placement| placement != Placement::Search || instance.learning.is_none());
    if settings.placements.is_empty() {
        refuse!(
            "tune.breakpoints: `search` gives fixed points, and these samples follow the series; add `quantile` or `equal`"
        );
    }
    Ok(settings)
}
