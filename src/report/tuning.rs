//! What tuning prints and writes.

use std::path::Path;
use std::{fmt, io};

use serde_json::json;

use super::figure::Figure;
use super::provenance::provenance;
use super::result_table::ResultTable;
use super::rows::{RowWriter, to_columns, to_csv};
use super::table::{Decimals, TextTable};
use super::{frontier, tuning_plots};
use crate::error::{Error, Result};
use crate::experiment::folder::OutputFolder;
use crate::experiment::record::SolverWork;
use crate::scenario::Columns;
use crate::text::{counted, exact, excerpt, number, printable};
use crate::tune::{Dropped, ForecastComparison, Selection, Trial, TuneResults, Tuning, forecast_label};

impl TuneResults {
    /// The columns of `tune.csv`, or with `tune.target` those of `frontier.csv`.
    pub fn table(&self) -> Columns {
        to_columns(|writer| self.write_table(writer)).unwrap_or_default()
    }

    fn write_table(&self, writer: &mut RowWriter) -> io::Result<()> {
        match &self.service {
            Some(service) => frontier::write(service, writer),
            None if !self.methods.is_empty() => super::catalogue::write_scores(&self.methods, writer),
            None => write_trials(&self.tunings, writer),
        }
    }

    pub(super) fn figures(&self) -> Vec<(&'static str, Figure)> {
        match &self.service {
            Some(service) => vec![("frontier", frontier::figure(&self.original.name, service))],
            None if !self.methods.is_empty() => Vec::new(),
            None => tuning_plots::figures(&self.original.name, &self.tunings).into(),
        }
    }

    /// Writes the files that `drlcp tune` does. `force` is as for [`Execution`](crate::Execution::force).
    ///
    /// # Errors
    /// If the folder is not free or cannot be written.
    pub fn write(&self, folder: impl AsRef<Path>, force: bool) -> Result<()> {
        self.publish(OutputFolder::claim(folder.as_ref(), &self.identity, None, force)?)
    }

    pub(crate) fn publish(&self, mut folder: OutputFolder) -> Result<()> {
        let table = if self.service.is_some() { "frontier.csv" } else { "tune.csv" };
        folder.add(table, |out| to_csv(out, |writer| self.write_table(writer)))?;
        if self.forecasts.iter().any(|forecasts| !forecasts.trials.is_empty()) {
            folder.add("forecasters.csv", |out| {
                to_csv(out, |writer| super::forecasters::write(&self.tunings, &self.forecasts, writer))
            })?;
        }
        let tuned = self.tuned(Some(&folder.path))?;
        folder.add_bytes("tuned.toml", tuned.text)?;
        tuned.files.iter().try_for_each(|(name, bytes)| folder.add_bytes(name, bytes))?;
        for (name, figure) in self.figures() {
            folder.add_bytes(&format!("{name}.svg"), figure.svg()?)?;
            folder.add_bytes(&format!("{name}.png"), figure.png()?)?;
        }
        let (mut work, mut candidates) = (SolverWork::default(), Vec::new());
        for tuning in &self.tunings {
            for (index, Trial { score, .. }) in tuning.trials.iter().enumerate() {
                work = work.plus(score.work);
                candidates.push(json!({
                    "event": tuning.instance.event,
                    "candidate": index + 1,
                    "seconds": score.work.seconds,
                    "solve_seconds": score.solve_seconds / tuning.folds as f64,
                    "failure": score.failure.as_ref().map(|failure| &failure.message),
                }));
            }
        }
        let mut description = provenance(&self.command, self.threads, self.seconds);
        (description["mip_solves"], description["lp_solves"]) =
            (json!(work.mip_solves), json!(work.lp_solves));
        (description["candidates"], description["warnings"]) = (json!(candidates), json!(self.warnings));
        if self.tunings.is_empty() {
            // A target or a catalogue counts no solves.
            description
                .as_object_mut()
                .into_iter()
                .for_each(|keys| keys.retain(|key, _| !key.ends_with("_solves")));
            description["parameters"] = self.parameters.iter().cloned().collect();
        }
        description["scenario"] = self.original.document.to_json();
        folder.add_bytes("run.json", format!("{description:#}\n"))?;
        folder.publish()
    }
}

impl fmt::Display for TuneResults {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdicts: Vec<String> = self
            .tunings
            .iter()
            .zip(&self.forecasts)
            .map(|(tuning, forecasts)| explain(tuning, forecasts))
            .chain(self.service.iter().map(frontier::text))
            .chain(super::catalogue::verdict(&self.methods))
            .collect();
        write!(formatter, "{}\n\n{}", printable(&self.original.name), verdicts.join("\n\n"))
    }
}

impl fmt::Debug for TuneResults {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.service {
            Some(_) => fmt::Debug::fmt(&self.parameters, formatter),
            None => fmt::Debug::fmt(&self.choices, formatter),
        }
    }
}

fn status(trial: &Trial) -> &'static str {
    match (&trial.score.failure, &trial.score.counts) {
        _ if trial.score.dropped == Some(Dropped::Slow) => "slow",
        _ if trial.score.dropped == Some(Dropped::Worse) => "worse",
        (Some(failure), _) if matches!(failure.error(), Error::Infeasible(_)) => "infeasible",
        (Some(_), _) => "failed",
        (None, counts) if counts.time_limits + counts.fallbacks > 0 => "time_limit",
        (None, counts) if counts.unproven > 0 => "unproven",
        (None, _) => "ok",
    }
}

/// A row of `tune.csv`.
#[derive(Clone, Copy)]
struct TrialRow<'a> {
    tuning: &'a Tuning,
    index: usize,
    trial: &'a Trial,
}

fn write_trials(tunings: &[Tuning], writer: &mut RowWriter) -> io::Result<()> {
    let has_window = tunings.iter().any(|tuning| tuning.chosen().candidate.window.lookahead.is_some());
    let learns = tunings.iter().any(|tuning| tuning.instance.learning.is_some());
    let stages = |stages: Option<usize>| stages.map(|stages| stages as f64);
    let excess = |row: TrialRow, other: usize| row.trial.score.excess(&row.tuning.trials[other].score);
    let rows = tunings.iter().flat_map(|tuning| {
        tuning.trials.iter().enumerate().map(move |(index, trial)| TrialRow { tuning, index, trial })
    });
    ResultTable::<TrialRow>::new()
        .with_if(tunings[0].instance.event.is_some(), "event", |row| {
            row.tuning.instance.event.as_deref().unwrap_or_default()
        })
        .with("candidate", |row| row.index + 1)
        .with("segments", |row| row.trial.candidate.segments)
        .with("breakpoints", |row| row.trial.candidate.placement().name())
        .with("pattern", |row| row.trial.candidate.to_string())
        .with("radius", |row| row.trial.candidate.radius)
        .with("trajectories", |row| row.trial.score.estimate().count)
        .with("mean", |row| row.trial.score.estimate().mean)
        .with("standard_error", |row| row.trial.score.estimate().standard_error)
        .with("excess", |row| excess(row, row.tuning.selection.chosen).mean)
        .with("excess_standard_error", |row| excess(row, row.tuning.selection.chosen).standard_error)
        .with("violations", |row| row.trial.score.counts.violations)
        .with("status", |row| status(row.trial))
        .with("chosen", |row| usize::from(row.index == row.tuning.selection.chosen))
        .with("above_best", |row| excess(row, row.tuning.selection.best).mean)
        .with("noise", |row| row.tuning.selection.noise[row.index])
        .with_if(has_window, "lookahead", |row| stages(row.trial.candidate.window.lookahead))
        .with_if(has_window, "tail", |row| row.trial.candidate.window.tail)
        .with_if(has_window, "integers", |row| row.trial.candidate.window.integers.to_string())
        .with_if(has_window, "memory", |row| stages(row.trial.candidate.window.memory))
        .with_if(learns, "forecast", |row| forecast_label(&row.tuning.instance))
        .write(rows, writer)
}

fn table(tuning: &Tuning, trials: &[usize], selection: Option<&Selection>, mark: &str) -> TextTable {
    let (mut table, decimals) = (
        TextTable::default(),
        Decimals::of(tuning.trials.iter().map(|trial| trial.score.estimate().mean), 5),
    );
    for &index in trials {
        let trial @ Trial { candidate, score } = &tuning.trials[index];
        table.add([
            ("window", candidate.window.lookahead.map_or(String::new(), |_| candidate.window.to_string())),
            ("segments", candidate.segments.to_string()),
            ("breakpoints", candidate.to_string()),
            ("radius", number(candidate.radius)),
            ("held-out cost", decimals.show(score.estimate().mean)),
            ("standard error", decimals.show(score.estimate().standard_error)),
            (
                "above best",
                decimals.show(
                    selection.map_or(f64::NAN, |selection| {
                        score.excess(&tuning.trials[selection.best].score).mean
                    }),
                ),
            ),
            ("noise", decimals.show(selection.map_or(f64::NAN, |selection| selection.noise[index]))),
            ("violations", score.counts.violations.to_string()),
            ("status", status(trial).into()),
            ("solve seconds", format!("{:.3}", score.solve_seconds / tuning.folds as f64)),
            (
                "",
                if selection.is_some_and(|selection| selection.chosen == index) {
                    mark.into()
                } else {
                    String::new()
                },
            ),
        ]);
    }
    table.drop_if_all("window", "");
    table.drop_if_all("violations", "0");
    table.drop_if_all("status", "ok");
    table
}

/// The tables and the verdict for one event.
fn explain(tuning: &Tuning, forecasts: &ForecastComparison) -> String {
    const SHOWN: usize = 8;
    let mut paragraphs: Vec<String> =
        tuning.instance.event.iter().map(|event| format!("== Event `{}` ==", excerpt(event))).collect();
    paragraphs.extend(super::forecasters::verdict(forecasts));
    let equal = tuning.equal_trials();
    let enough = tuning.choose_among(&equal);
    if !equal.is_empty() {
        paragraphs.push(format!(
            "How many equal segments do you need?\n\n{}",
            table(tuning, &equal, enough.as_ref(), "<- enough")
        ));
    }
    if let Some(Selection { chosen: enough, .. }) = enough {
        let count = counted(tuning.trials[enough].candidate.segments, "equal segment");
        paragraphs.push(match equal.last() == Some(&enough) {
            true => {
                format!("{count}, the most tried, did best; more might still help (see `tune.segments`).")
            }
            false => format!("You need {count}: more gained nothing beyond noise."),
        });
    }
    let mut ranked: Vec<usize> =
        (0..tuning.trials.len()).filter(|&index| tuning.trials[index].score.failure.is_none()).collect();
    ranked.sort_by(|&a, &b| {
        tuning.trials[a].score.estimate().mean.total_cmp(&tuning.trials[b].score.estimate().mean)
    });
    let shown: Vec<usize> = ranked
        .into_iter()
        .enumerate()
        .filter(|&(rank, index)| rank < SHOWN || index == tuning.selection.chosen)
        .map(|(_, index)| index)
        .collect();
    let (tried, samples) =
        (counted(tuning.trials.len(), "candidate"), counted(tuning.chosen().score.costs.len(), "trajectory"));
    let length = if tuning.stages < tuning.instance.system.horizon {
        format!(" of {}", counted(tuning.stages, "stage"))
    } else {
        String::new()
    };
    paragraphs.push(format!(
        "The best of {tried}, over {} folds of {samples}{length}:\n\n{}",
        tuning.folds,
        table(tuning, &shown, Some(&tuning.selection), "<- chosen")
    ));
    let dropped = |reason| tuning.trials.iter().filter(|trial| trial.score.dropped == Some(reason)).count();
    if let [slow, worse] = [Dropped::Slow, Dropped::Worse].map(dropped)
        && slow + worse > 0
    {
        paragraphs.push(format!("Dropped early: {worse} as clearly worse, and {slow} as too slow."));
    }
    let Trial { candidate, score } = tuning.chosen();
    let window = candidate.window.lookahead.map_or(String::new(), |_| format!("{}, with ", candidate.window));
    paragraphs.push(format!(
        "Chosen: {window}{} ({candidate}) at radius {}, the simplest within noise of the best: it costs {} more, and up to {} \
         counts as noise. Its held-out cost, {}, was used to choose it and so may flatter; judge it on other trajectories.",
        counted(candidate.segments, "segment"),
        exact(candidate.radius),
        crate::text::significant(score.excess(&tuning.trials[tuning.selection.best].score).mean, 3),
        crate::text::significant(tuning.selection.noise[tuning.selection.chosen], 3),
        crate::text::significant(score.estimate().mean, 5),
    ));
    paragraphs.extend(candidate.window.apply(tuning.instance.options).caveat(&tuning.instance.system));
    paragraphs.join("\n\n")
}
