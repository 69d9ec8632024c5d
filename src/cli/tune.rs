//! `drlcp tune`

use std::path::PathBuf;
use std::time::Instant;

use clap::{Args, ValueHint};
use serde_json::json;

use super::{Source, console};
use crate::error::{Result, refuse};
use crate::report;
use crate::study::folder::Folder;
use crate::study::identity::Identity;
use crate::study::record::Work;
use crate::study::unit::within_event;
use crate::text::{listed, printable};
use crate::tune::{self, Outcome, Settings, output, tuned};

const EXAMPLES: &str = "\
Examples:
  drlcp tune scenarios/inventory.toml --out out/tuned
  drlcp run out/tuned/tuned.toml
  drlcp tune scenarios/inventory.toml --set tune.budget=60 --out out/thorough";

/// Choose breakpoints and radius by cross-validation on the training data
#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
pub struct Tune {
    #[command(flatten)]
    source: Source,
    /// The folder for the results [default: out/SCENARIO-tuning]
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    out: Option<PathBuf>,
    /// Write even if the folder holds another study's results, or other files
    #[arg(long)]
    force: bool,
}

impl Tune {
    pub fn execute(self) -> Result<()> {
        let start = Instant::now();
        let (scenario, warnings) =
            self.source.load("tune", &["policy.segments", "policy.breakpoints"], &[])?;
        let [setting] = &scenario.settings[..] else {
            refuse!(
                "`tune` needs one setting, and the scenario sweeps {}; give each a value with --set",
                listed(&scenario.sweep_keys)
            );
        };
        let settings = Settings::read(&scenario)?;
        let (path, study) = (
            self.out.clone().unwrap_or_else(|| self.source.default_folder("-tuning")),
            Identity::new("tune", &scenario),
        );
        let mut folder = Folder::claim(&path, &study, None, self.force)?;
        folder.warnings.iter().for_each(console::warn);
        let (store, progress) = (folder.store.clone(), console::progress("tuning", 0));
        let search = |case| {
            tune::search(case, &settings, &store, &progress).map_err(|error| within_event(case, error))
        };
        let outcomes = setting.cases.iter().map(search).collect::<Result<Vec<Outcome>>>();
        progress.finish_and_clear();
        let outcomes = outcomes?;

        folder.add("tune.csv", |out| output::write_trials(&outcomes, out))?;
        folder.add_bytes("tuned.toml", tuned::scenario(&scenario, &outcomes, &path)?)?;
        for (name, figure) in output::figures(&scenario.name, &outcomes) {
            folder.add_bytes(&format!("{name}.svg"), figure.svg()?)?;
            folder.add_bytes(&format!("{name}.png"), figure.png()?)?;
        }
        let mut description =
            report::provenance(&self.source.command("tune", &[]), start.elapsed().as_secs_f64());
        let (mut work, mut candidates) = (Work::default(), Vec::new());
        for outcome in &outcomes {
            for (index, trial) in outcome.trials.iter().enumerate() {
                work = work.plus(trial.score.work);
                candidates.push(json!({
                    "event": outcome.case.event,
                    "candidate": index + 1,
                    "seconds": trial.score.work.seconds,
                    "solve_seconds": trial.score.solve_seconds / outcome.folds as f64,
                    "failure": trial.score.failure.as_ref().map(|failure| &failure.1),
                }));
            }
        }
        (description["mip_solves"], description["lp_solves"]) =
            (json!(work.mip_solves), json!(work.lp_solves));
        (description["candidates"], description["warnings"]) = (json!(candidates), json!(warnings));
        description["scenario"] = scenario.document.to_json();
        folder.add_bytes("run.json", format!("{description:#}\n"))?;
        folder.publish()?;
        let verdicts: Vec<String> = outcomes.iter().map(output::explain).collect();
        let tuned = path.join("tuned.toml");
        console::print(format!(
            "{}\n\n{}\n\nThe tuned scenario is {}.",
            printable(&scenario.name),
            verdicts.join("\n\n"),
            tuned.display()
        ))
    }
}
