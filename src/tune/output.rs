//! What tuning prints and writes.

use std::io::{self, Write};

use super::Outcome;
use super::candidate::{Candidate, Placement};
use super::search::{Choice, Trial};
use crate::report::csv::{Writer, cells};
use crate::report::figure::{Axis, Figure, Mark, Panel, Style};
use crate::report::table::{Decimals, Table};

use crate::text::{counted, exact, excerpt, number};

fn placement_name(placement: Placement) -> &'static str {
    Placement::NAMES[placement as usize].0
}

fn status(trial: &Trial) -> &'static str {
    match (&trial.score.failure, &trial.score.tally) {
        (Some((3, _)), _) => "infeasible",
        (Some(_), _) => "failed",
        (None, tally) if tally.time_limits + tally.fallbacks > 0 => "time_limit",
        (None, tally) if tally.unproven > 0 => "unproven",
        (None, _) => "ok",
    }
}

pub fn write_trials(outcomes: &[Outcome], out: &mut dyn Write) -> io::Result<()> {
    let events = usize::from(outcomes[0].case.event.is_some());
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
    let mut writer = Writer::new(out, ["event"].into_iter().take(events).chain(names))?;
    for outcome in outcomes {
        for (index, trial @ Trial { candidate, score }) in outcome.trials.iter().enumerate() {
            let estimate = score.estimate();
            let excess = score.excess(&outcome.trials[outcome.choice.chosen].score);
            writer.row(&[
                &cells![outcome.case.event.as_deref().unwrap_or_default()][..events],
                &cells![
                    index + 1,
                    candidate.segments,
                    placement_name(candidate.placement()),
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
                &cells![score.tally.violations, status(trial), usize::from(index == outcome.choice.chosen)],
                &cells![
                    score.excess(&outcome.trials[outcome.choice.best].score).mean,
                    outcome.choice.noise[index]
                ],
            ])?;
        }
    }
    writer.finish()
}

fn table(outcome: &Outcome, trials: &[usize], choice: Option<&Choice>, mark: &str) -> Table {
    let (mut table, decimals) =
        (Table::default(), Decimals::of(outcome.trials.iter().map(|trial| trial.score.estimate().mean), 5));
    for &index in trials {
        let trial @ Trial { candidate, score } = &outcome.trials[index];
        table.add([
            ("segments", candidate.segments.to_string()),
            ("breakpoints", candidate.to_string()),
            ("radius", number(candidate.radius)),
            ("held-out cost", decimals.show(score.estimate().mean)),
            ("standard error", decimals.show(score.estimate().standard_error)),
            (
                "above best",
                decimals.show(
                    choice.map_or(f64::NAN, |choice| score.excess(&outcome.trials[choice.best].score).mean),
                ),
            ),
            ("noise", decimals.show(choice.map_or(f64::NAN, |choice| choice.noise[index]))),
            ("violations", score.tally.violations.to_string()),
            ("status", status(trial).into()),
            ("solve seconds", format!("{:.3}", score.solve_seconds / outcome.folds as f64)),
            (
                "",
                if choice.is_some_and(|choice| choice.chosen == index) { mark.into() } else { String::new() },
            ),
        ]);
    }
    table.drop_if_all("violations", "0");
    table.drop_if_all("status", "ok");
    table
}

/// The tables and the verdict for one event.
pub fn explain(outcome: &Outcome) -> String {
    const SHOWN: usize = 8;
    let mut paragraphs: Vec<String> =
        outcome.case.event.iter().map(|event| format!("== Event `{}` ==", excerpt(event))).collect();
    let equal = outcome.equal_trials();
    let enough = outcome.choose_among(&equal);
    if !equal.is_empty() {
        paragraphs.push(format!(
            "How many equal segments do you need?\n\n{}",
            table(outcome, &equal, enough.as_ref(), "<- enough")
        ));
    }
    if let Some(Choice { chosen: enough, .. }) = enough {
        let count = counted(outcome.trials[enough].candidate.segments, "equal segment");
        paragraphs.push(match equal.last() == Some(&enough) {
            true => {
                format!("{count}, the most tried, did best; more might still help (see `tune.segments`).")
            }
            false => format!("You need {count}: more gained nothing beyond noise."),
        });
    }
    let mut ranked: Vec<usize> =
        (0..outcome.trials.len()).filter(|&index| outcome.trials[index].score.failure.is_none()).collect();
    ranked.sort_by(|&a, &b| {
        outcome.trials[a].score.estimate().mean.total_cmp(&outcome.trials[b].score.estimate().mean)
    });
    let shown: Vec<usize> = ranked
        .into_iter()
        .enumerate()
        .filter(|&(rank, index)| rank < SHOWN || index == outcome.choice.chosen)
        .map(|pair| pair.1)
        .collect();
    let (tried, samples) =
        (counted(outcome.trials.len(), "candidate"), counted(outcome.case.world.samples.len(), "trajectory"));
    paragraphs.push(format!(
        "The best of {tried}, over {} folds of {samples}:\n\n{}",
        outcome.folds,
        table(outcome, &shown, Some(&outcome.choice), "<- chosen")
    ));
    let Trial { candidate, score } = &outcome.trials[outcome.choice.chosen];
    paragraphs.push(format!(
        "Chosen: {} ({candidate}) at radius {}, the simplest within noise of the best: it costs {} more, and up to {} \
         counts as noise. Its held-out cost, {}, was \
         used to choose it and so may flatter; judge it on other trajectories.",
        counted(candidate.segments, "segment"),
        exact(candidate.radius),
        crate::text::significant(score.excess(&outcome.trials[outcome.choice.best].score).mean, 3),
        crate::text::significant(outcome.choice.noise[outcome.choice.chosen], 3),
        crate::text::significant(score.estimate().mean, 5),
    ));
    paragraphs.join("\n\n")
}

/// Each trial as a dot, with a line through the cheapest of each placement at each `x`.
fn panel(
    outcome: &Outcome,
    x: fn(&Candidate) -> f64,
    x_label: &str,
    y: &dyn Fn(&Trial) -> f64,
    y_label: &str,
) -> Panel {
    let mut trials: Vec<&Trial> =
        outcome.trials.iter().filter(|trial| trial.score.failure.is_none()).collect();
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
        points.dedup_by(|a, b| a.0 == b.0);
        marks.push((Style::nth(index), Mark::Line(points)));
    }
    marks.push((Style::nth(0), Mark::Diamond(point(&outcome.trials[outcome.choice.chosen]))));
    Panel {
        title: outcome.case.event.clone().unwrap_or_default(),
        x: Axis::categories(x_label, values.iter().map(|&value| number(value)).collect()),
        y: Axis::numbers(y_label),
        marks,
        ..Panel::default()
    }
}

/// Cost and solve time against segment count, and cost against radius.
pub fn figures(name: &str, outcomes: &[Outcome]) -> [(&'static str, Figure); 2] {
    let cost = |trial: &Trial| trial.score.estimate().mean;
    let figure = |panels: Vec<Panel>| {
        Figure {
        title: name.into(),
        legend: Placement::NAMES.iter().enumerate().map(|(index, name)| (name.0.to_string(), Style::nth(index))).collect(),
        caption: "Dots: the candidates tried. Lines: the cheapest of each kind of breakpoints. Diamond: the choice.".into(),
        panels,
        panel_width: 340.0,
        panel_height: 320.0,
    }
    };
    let segments = |candidate: &Candidate| candidate.segments as f64;
    let by_segments = outcomes.iter().flat_map(|outcome| {
        let seconds = |trial: &Trial| trial.score.solve_seconds / outcome.folds as f64;
        [
            panel(outcome, segments, "Segments", &cost, "Held-out cost"),
            panel(outcome, segments, "Segments", &seconds, "Seconds for the first solve"),
        ]
    });
    let by_radius = outcomes
        .iter()
        .map(|outcome| panel(outcome, |candidate| candidate.radius, "Radius", &cost, "Held-out cost"));
    [("segments", figure(by_segments.collect())), ("radius", figure(by_radius.collect()))]
}
