//! The lengths of season that a forecaster considers.

use super::outliers::drop_outlying_changes;
use crate::data::time::{Cadence, DAY};

/// A pattern is looked for up to this lag, in this many of the latest stages.
const LONGEST_LAG: usize = 400;
const SEARCHED_STAGES: usize = 5_000;
/// An autocorrelation counts from this many standard errors.
const SIGNIFICANT: f64 = 3.0;
/// A season's multiples correlate about as well as it does, so the first lag this near the peak is taken.
const NEAR_PEAK: f64 = 0.8;

/// The stages in a day and a week, or for longer stages in a year.
pub(crate) fn calendar_seasons(cadence: &Cadence) -> Vec<usize> {
    let seasons = match cadence {
        Cadence::Months { step, .. } => vec![12 / step],
        Cadence::Days(7) => vec![52],
        Cadence::Open { slots, .. } => {
            let first_day = slots.iter().filter(|&&slot| slot / DAY == slots[0] / DAY).count();
            vec![first_day as i64, slots.len() as i64]
        }
        _ => [DAY, 7 * DAY]
            .into_iter()
            .filter(|span| span % cadence.step() == 0)
            .map(|span| span / cadence.step())
            .collect(),
    };
    seasons.into_iter().map(|season| season as usize).collect()
}

/// Those that are `suggested` and the one that `values` show, rising.
pub(crate) fn candidates(suggested: impl Iterator<Item = usize>, values: &[f64]) -> Vec<usize> {
    let mut seasons: Vec<usize> = suggested.chain(strongest(values)).filter(|&season| season > 1).collect();
    seasons.sort_unstable();
    seasons.dedup();
    seasons
}

/// The lag at which the changes from stage to stage repeat best. Changes are free of level and trend.
fn strongest(values: &[f64]) -> Option<usize> {
    let values = &values[values.len().saturating_sub(SEARCHED_STAGES)..];
    let mut changes: Vec<f64> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
    drop_outlying_changes(&mut changes);
    let known = || changes.iter().filter(|change| !change.is_nan());
    let count = known().count() as f64;
    let mean = known().sum::<f64>() / count;
    let centred: Vec<f64> =
        changes.iter().map(|change| if change.is_nan() { 0.0 } else { change - mean }).collect();
    let covariance = |lag: usize| centred.iter().zip(&centred[lag..]).map(|(a, b)| a * b).sum::<f64>();
    let (variance, lags) = (covariance(0), 2..=LONGEST_LAG.min(values.len() / 2));
    let correlations: Vec<(usize, f64)> = lags.map(|lag| (lag, covariance(lag) / variance)).collect();
    let peak = correlations.iter().map(|&(_, correlation)| correlation).fold(0.0, f64::max);
    // A smooth season also correlates at short lags, on the slope down from lag 0.
    let is_peak = |&&(lag, correlation): &&(usize, f64)| {
        correlation >= (NEAR_PEAK * peak).max(SIGNIFICANT / count.sqrt())
            && [lag - 1, lag + 1].iter().all(|&near| covariance(near) / variance <= correlation)
    };
    correlations.iter().find(is_peak).map(|&(lag, _)| lag)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_season_is_found_under_a_trend_and_none_in_a_line() {
        let saw: Vec<f64> = (0..200).map(|stage| f64::from(3 * stage + 10 * (stage % 9))).collect();
        let wave: Vec<f64> =
            (0..400).map(|stage| (f64::from(stage) * std::f64::consts::TAU / 48.0).sin()).collect();
        let line: Vec<f64> = (0..200).map(f64::from).collect();
        assert_eq!(
            [&saw[..], &wave, &line, &[], &[1.0]].map(strongest),
            [Some(9), Some(48), None, None, None]
        );
    }

    #[test]
    fn the_calendar_gives_days_weeks_and_years() {
        assert_eq!(calendar_seasons(&Cadence::Clock(1_800)), [48, 336]);
        assert_eq!(calendar_seasons(&Cadence::Days(1)), [1, 7]);
        assert_eq!(calendar_seasons(&Cadence::Months { step: 3, day: 1 }), [4]);
    }
}
