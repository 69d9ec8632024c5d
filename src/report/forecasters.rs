//! How the forecasters compared in tuning.

use std::io;

use super::rows::{RowWriter, cells};
use super::table::{Decimals, TextTable};
use crate::tune::{ForecastComparison, Trial, Tuning};

pub fn verdict(comparison: &ForecastComparison) -> Option<String> {
    let ForecastComparison { labels, trials, chosen } = comparison;
    let own = &trials.get(*chosen)?.score;
    let (mut table, decimals) =
        (TextTable::default(), Decimals::of(trials.iter().map(|trial| trial.score.estimate().mean), 5));
    for (place, (label, Trial { score, .. })) in labels.iter().zip(trials).enumerate() {
        let mark = if score.failure.is_some() {
            "no policy"
        } else if place == *chosen {
            "<- chosen"
        } else {
            ""
        };
        table.add([
            ("forecast", label.clone()),
            ("held-out cost", decimals.show(score.estimate().mean)),
            ("above chosen", decimals.show(score.excess(own).mean)),
            ("standard error", decimals.show(score.excess(own).standard_error)),
            ("violations", score.counts.violations.to_string()),
            ("", mark.into()),
        ]);
    }
    table.drop_if_all("violations", "0");
    Some(format!(
        "Which forecast, on folds that only look back? The first stays unless another gains more than noise.\n\n{table}"
    ))
}

pub fn write(
    tunings: &[Tuning],
    comparisons: &[ForecastComparison],
    writer: &mut RowWriter,
) -> io::Result<()> {
    let events = usize::from(tunings[0].instance.event.is_some());
    let names =
        ["forecast", "trajectories", "mean", "excess", "excess_standard_error", "violations", "chosen"];
    writer.header(["event"].into_iter().take(events).chain(names))?;
    for (tuning, ForecastComparison { labels, trials, chosen }) in tunings.iter().zip(comparisons) {
        for (place, (label, Trial { score, .. })) in labels.iter().zip(trials).enumerate() {
            let (estimate, excess) = (score.estimate(), score.excess(&trials[*chosen].score));
            writer.row(&[
                &cells![tuning.instance.event.as_deref().unwrap_or_default()][..events],
                &cells![label.as_str(), estimate.count, estimate.mean, excess.mean, excess.standard_error],
                &cells![score.counts.violations, usize::from(place == *chosen)],
            ])?;
        }
    }
    Ok(())
}
