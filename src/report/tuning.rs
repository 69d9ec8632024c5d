//! What tuning prints and writes.

use std::path::Path;
use std::{fmt, io};

use serde_json::json;

use super::figure::{Axis, Figure, Mark, Panel, Style};
use super::frontier;
use super::provenance::provenance;
use super::rows::{RowWriter, cells, to_columns, to_csv};
use super::table::{Decimals, TextTable};

use crate::error::{Error, Result};
use crate::experiment::folder::OutputFolder;
use crate::experiment::record::SolverWork;
use crate::scenario::Columns;
use crate::text::{counted, exact, excerpt, number, printable};
use crate::tune::{
    Candidate, Dropped, ForecastComparison, Placement, Selection, Trial, TuneResults, Tuning, forecast_label,
};

impl TuneResults {
    /// The columns of `tune.csv`, or with `tune.target` those of `frontier.csv`.
    pub fn table(&self) -> Columns {
        to_columns(|writer| self.write_table(writer)).unwrap_or_default()
    }

    fn write_table(&self, writer: &mut RowWriter) -> io::Result<()> {
        match &self.service {
            Some(service) => frontier::write(service, writer),
            None => write_trials(&self.tunings, writer),
        }
    }

    pub(super) fn figures(&self) -> Vec<(&'static str, Figure)> {
        match &self.service {
            Some(service) => vec![("frontier", frontier::figure(&self.original.name, service))],
            None => figures(&self.original.name, &self.tunings).into(),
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
        if self.service.is_some() {
            // A target counts no solves.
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

fn write_trials(tunings: &[Tuning], writer: &mut RowWriter) -> io::Result<()> {
    let events = usize::from(tunings[0].instance.event.is_some());
    let names = [
        "candidate",
        "segments",
        "breakpoints",
        "pattern",
        "radius",
        "trajectories",
        "mean",
        "standard_error",
        "excess",
        "excess_standard_error",
        "violations",
        "status",
        "chosen",
        "above_best",
        "noise",
    ];
    let has_window = tunings.iter().any(|tuning| tuning.chosen().candidate.window.lookahead.is_some());
    let window_names = &["lookahead", "tail", "integers", "memory"][..if has_window { 4 } else { 0 }];
    let forecast =
        &["forecast"][..usize::from(tunings.iter().any(|tuning| tuning.instance.learning.is_some()))];
    writer
        .header(["event"].into_iter().take(events).chain(names).chain([window_names, forecast].concat()))?;
    let stages = |stages: Option<usize>| stages.map_or(f64::NAN, |stages| stages as f64);
    for tuning in tunings {
        for (index, trial @ Trial { candidate, score }) in tuning.trials.iter().enumerate() {
            let estimate = score.estimate();
            let excess = score.excess(&tuning.chosen().score);
            writer.row(&[
                &cells![tuning.instance.event.as_deref().unwrap_or_default()][..events],
                &cells![
                    index + 1,
                    candidate.segments,
                    candidate.placement().name(),
                    candidate.to_string(),
                    candidate.radius
                ],
                &cells![
                    estimate.count,
                    estimate.mean,
                    estimate.standard_error,
                    excess.mean,
                    excess.standard_error
                ],
                &cells![
                    score.counts.violations,
                    status(trial),
                    usize::from(index == tuning.selection.chosen)
                ],
                &cells![
                    score.excess(&tuning.trials[tuning.selection.best].score).mean,
                    tuning.selection.noise[index]
                ],
                &cells![
                    stages(candidate.window.lookahead),
                    candidate.window.tail,
                    candidate.window.integers.to_string(),
                    stages(candidate.window.memory)
                ][..window_names.len()],
                &cells![forecast_label(&tuning.instance)][..forecast.len()],
            ])?;
        }
    }
    Ok(())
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

/// Each trial as a dot, with a line through the cheapest of each placement at each `x`.
fn panel(
    tuning: &Tuning,
    x: fn(&Candidate) -> f64,
    x_label: &str,
    y: &dyn Fn(&Trial) -> f64,
    y_label: &str,
) -> Panel {
    let mut trials: Vec<&Trial> =
        tuning.trials.iter().filter(|trial| trial.score.failure.is_none()).collect();
    trials.sort_by(|a, b| {
        x(&a.candidate)
            .total_cmp(&x(&b.candidate))
            .then(a.score.estimate().mean.total_cmp(&b.score.estimate().mean))
    });
    let mut values: Vec<f64> = trials.iter().map(|trial| x(&trial.candidate)).collect();
    values.dedup();
    let point =
        |trial: &Trial| (values.partition_point(|&value| value < x(&trial.candidate)) as f64, y(trial));
    let mut marks = Vec::new();
    for (index, (_, placement)) in Placement::NAMES.into_iter().enumerate() {
        let mut points: Vec<(f64, f64)> = trials
            .iter()
            .filter(|trial| trial.candidate.placement() == placement)
            .map(|trial| point(trial))
            .collect();
        marks.push((Style::nth(index), Mark::Dots(points.clone())));
        points.dedup_by(|(x, _), (last, _)| x == last);
        marks.push((Style::nth(index), Mark::Line(points)));
    }
    marks.push((Style::nth(0), Mark::Diamond(point(tuning.chosen()))));
    Panel {
        title: tuning.instance.event.clone().unwrap_or_default(),
        x: Axis::categories(x_label, values.iter().map(|&value| number(value)).collect()),
        y: Axis::numbers(y_label),
        marks,
        ..Panel::default()
    }
}

/// Cost and solve time against segment count, and cost against radius.
fn figures(name: &str, tunings: &[Tuning]) -> [(&'static str, Figure); 2] {
    let cost = |trial: &Trial| trial.score.estimate().mean;
    let figure = |panels: Vec<Panel>| {
        Figure {
        title: name.into(),
        legend: Placement::NAMES.iter().enumerate().map(|(index, (name, _))| (name.to_string(), Style::nth(index))).collect(),
        caption: "Dots: the candidates tried. Lines: the cheapest of each kind of breakpoints. Diamond: the choice.".into(),
        panels,
        panel_width: 340.0,
        panel_height: 320.0,
    }
    };
    let segments = |candidate: &Candidate| candidate.segments as f64;
    let by_segments = tunings.iter().flat_map(|tuning| {
        let seconds = |trial: &Trial| trial.score.solve_seconds / tuning.folds as f64;
        [
            panel(tuning, segments, "Segments", &cost, "Held-out cost"),
            panel(tuning, segments, "Segments", &seconds, "Seconds for the first solve"),
        ]
    });
    let by_radius = tunings
        .iter()
        .map(|tuning| panel(tuning, |candidate| candidate.radius, "Radius", &cost, "Held-out cost"));
    [("segments", figure(by_segments.collect())), ("radius", figure(by_radius.collect()))]
}
