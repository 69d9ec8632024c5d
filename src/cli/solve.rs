//! `drlcp solve`

use std::path::PathBuf;

use clap::{Args, ValueHint};
use serde_json::{Value, json};

use super::{Source, conclude, console};
use crate::error::Result;
use crate::report::policies;
use crate::report::table::{Decimals, Table};
use crate::scenario::{Method, Scenario, point_label, value_text};
use crate::study::failure::{self, Failure};
use crate::study::folder::Folder;
use crate::study::identity::Identity;
use crate::study::open_loop::{Answer, Figures, Standing};
use crate::study::outline::{Outline, Unit, variant_label};
use crate::study::{map_jobs, unit};
use crate::text::{counted, listed, printable};

const EXAMPLES: &str = "\
Examples:
  drlcp solve scenarios/inventory.toml
  drlcp solve scenarios/inventory.toml --set horizon=2 --set policy.segments=4 --json
  drlcp solve scenarios/microgrid.toml --out out/policies";

/// Solve the open-loop problem, and verify each policy
#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
pub struct Solve {
    #[command(flatten)]
    source: Source,
    /// Print JSON in place of a table
    #[arg(long)]
    json: bool,
    /// Write each policy, its plots, its worst-case distribution and its program to this folder
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    out: Option<PathBuf>,
    /// Write even if the folder holds another study's results, or other files
    #[arg(long)]
    force: bool,
}

impl Solve {
    pub fn execute(self) -> Result<()> {
        let (scenario, _) = self.source.load("solve", &super::UNREAD, &[])?;
        if self.force && self.out.is_none() {
            console::warn("--force has no effect without --out: nothing is written");
        }
        let mut jobs = Vec::new();
        for (point, setting) in scenario.settings.iter().enumerate() {
            for variant in &setting.variants {
                setting.cases.iter().try_for_each(|case| unit::problem(case, variant, 0).map(drop))?;
                jobs.push((point, setting, variant));
            }
        }
        let study = Identity::new("solve", &scenario);
        let folder =
            self.out.as_ref().map(|path| Folder::claim(path, &study, None, self.force)).transpose()?;
        folder.iter().flat_map(|folder| &folder.warnings).for_each(console::warn);
        let progress = console::progress("solving", jobs.len());
        let outcomes = map_jobs(&jobs, |&(point, setting, variant)| {
            let outcome = Answer::new(point, setting, variant, self.out.is_some());
            progress.inc(1);
            let place = setting.variants.iter().position(|each| std::ptr::eq(each, variant)).unwrap_or(0);
            outcome.map_err(|error| Failure::new(Unit { point, variant: place, set: 0, block: 0 }, error))
        });
        drop(progress);
        let mut failures: Vec<Failure> =
            outcomes.iter().filter_map(|outcome| outcome.as_ref().err().cloned()).collect();
        let outline = Outline::without_simulations(&scenario);
        failure::diagnose(&mut failures, &scenario, &outline);
        let failures = failure::errors(&failures, &outline);
        let answers: Vec<Answer> = outcomes.into_iter().flatten().collect();
        if answers.is_empty() {
            return conclude(failures);
        }
        let text = format!(
            "{}\n\n{}\n\n{}",
            printable(&scenario.name),
            table(&scenario, &answers),
            notes(&answers).join("\n")
        );
        if let Some(mut folder) = folder {
            for answer in &answers {
                let mut about = identify(&scenario, answer);
                about["name"] = json!(scenario.name);
                policies::write(
                    answer,
                    &about,
                    &point_label(&scenario.sweep_keys, &answer.setting.values),
                    &mut folder,
                )?;
            }
            folder.add_bytes("solutions.txt", format!("{text}\n"))?;
            let path = folder.path.clone();
            folder.publish()?;
            console::tell(format!("The policies are in {}.", path.display()));
        }
        match self.json {
            true => console::print(format!(
                "{:#}",
                answers.iter().map(|answer| describe(&scenario, answer)).collect::<Value>()
            ))?,
            false => console::print(text)?,
        }
        for answer in &answers {
            let label = label(&scenario, answer.point, answer.variant.method, answer.variant.segments);
            omissions(answer).iter().for_each(|omission| console::warn(format!("{label}: {omission}")));
        }
        conclude(failures)
    }
}

fn label(scenario: &Scenario, point: usize, method: Method, segments: usize) -> String {
    match point_label(&scenario.sweep_keys, &scenario.settings[point].values) {
        point if point.is_empty() => variant_label(method, segments),
        point => format!("{}, {point}", variant_label(method, segments)),
    }
}

fn memory(answer: &Answer) -> Option<usize> {
    answer
        .setting
        .cases
        .iter()
        .filter_map(|case| case.options.memory)
        .min()
        .filter(|_| !answer.variant.method.is_yardstick())
}

/// The keys that say whose answer this is.
fn identify(scenario: &Scenario, answer: &Answer) -> Value {
    let mut keys = json!({ "method": answer.variant.method, "segments": answer.variant.segments });
    scenario.sweep_keys.iter().zip(&answer.setting.values).for_each(|(key, value)| keys[key] = value.clone());
    if let Some(memory) = memory(answer) {
        keys["memory"] = json!(memory);
    }
    keys
}

fn describe(scenario: &Scenario, answer: &Answer) -> Value {
    let extend = |mut object: Value, figures: Figures| {
        figures.to_json().into_iter().for_each(|(key, value)| object[key] = value);
        object
    };
    let mut object = extend(identify(scenario, answer), answer.overall());
    object["seconds"] = json!(answer.seconds);
    if answer.setting.has_events() {
        let events = answer.setting.cases.iter().zip(&answer.variant.by_event).zip(&answer.events);
        object["events"] = events
            .map(|((case, segments), event)| {
                extend(
                    json!({ "event": case.event, "probability": case.probability, "segments": segments }),
                    event.0,
                )
            })
            .collect();
    }
    object
}

fn table(scenario: &Scenario, answers: &[Answer]) -> Table {
    let (mut table, decimals) =
        (Table::default(), Decimals::of(answers.iter().map(|answer| answer.overall().objective), 7));
    for answer in answers {
        let cases = answer.setting.cases.iter().zip(&answer.events);
        let events = cases.filter_map(|(case, event)| {
            Some((case.event.as_deref()?, answer.variant.by_event[case.index], event.0))
        });
        for (event, segments, figures) in
            std::iter::once(("all", answer.variant.segments, answer.overall())).chain(events)
        {
            let lead = [("method", answer.variant.method.to_string()), ("segments", segments.to_string())];
            let point = (!scenario.sweep_keys.is_empty()).then(|| ("point", (answer.point + 1).to_string()));
            let sweep = scenario
                .sweep_keys
                .iter()
                .map(String::as_str)
                .zip(answer.setting.values.iter().map(value_text));
            let cells = [
                ("event", event.into()),
                ("objective", decimals.show(figures.objective)),
                ("bound", decimals.show(figures.bound)),
                (
                    "gap",
                    if figures.gap().is_finite() {
                        format!("{:.2}%", 100.0 * figures.gap())
                    } else {
                        "-".into()
                    },
                ),
                ("status", figures.status().into()),
                ("convex costs", figures.convex_costs().to_string()),
                ("verified cost", decimals.show(figures.verified)),
                ("seconds", if event == "all" { format!("{:.2}", answer.seconds) } else { "-".into() }),
            ];
            table.add(lead.into_iter().chain(point).chain(sweep).chain(cells));
        }
    }
    table.drop_if_all("event", "all");
    table
}

fn notes(answers: &[Answer]) -> Vec<String> {
    let any = |test: &dyn Fn(&Answer) -> bool| answers.iter().any(test);
    let notes = [
        (
            true,
            "The verified cost is the worst case worked out again from the policy alone, once its constraints are checked.",
        ),
        (
            any(&|answer| answer.overall().bounded),
            "A `bounded` objective is an upper bound, not the exact optimum, and its bound and gap are those of the bounded program.",
        ),
        (
            any(&|answer| answer.overall().standing == Standing::TimeLimit),
            "With `time_limit`, the policy is the best found, and the optimum lies between the bound and the objective.",
        ),
        (
            any(&|answer| answer.variant.method == Method::Nominal),
            "`nominal` is the cost if every disturbance equals the samples' mean.",
        ),
        (
            any(&|answer| answer.variant.method == Method::Hindsight),
            "`hindsight` is the mean cost of the training samples, each known in advance.",
        ),
        (
            any(&|answer| answer.variant.method == Method::Dp),
            "`dp` is the expected cost under the true law, on a grid: an estimate, not a bound.",
        ),
    ];
    let mut notes: Vec<String> = notes.into_iter().filter(|note| note.0).map(|note| note.1.into()).collect();
    if let Some(stages) = answers.iter().filter_map(memory).min() {
        notes.push(format!(
            "`policy.memory` limited each rule to the latest {}, and the bound is for such rules.",
            counted(stages, "stage")
        ));
    }
    notes
}

/// What the verifier left undone.
fn omissions(answer: &Answer) -> Vec<String> {
    let verifications =
        answer.events.iter().filter_map(|event| event.1.as_ref()).map(|solved| &solved.verification);
    let unchecked: Vec<&String> =
        verifications.clone().flat_map(|verification| &verification.unchecked).collect();
    let mut omissions = Vec::new();
    if verifications.into_iter().any(|verification| verification.worst_case_cost.is_none()) {
        omissions.push("the verifier did not recompute the worst-case cost or its distribution: there are too many pieces".into());
    }
    if !unchecked.is_empty() {
        omissions
            .push(format!("the verifier did not check {}: there are too many pieces", listed(unchecked)));
    }
    omissions
}
