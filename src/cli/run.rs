//! `drlcp run`

use std::path::PathBuf;
use std::time::Instant;

use clap::{Args, ValueHint};

use super::{Source, conclude, console};
use crate::error::{Error, Result};
use crate::study::failure::{self, Failure};
use crate::study::folder::Folder;
use crate::study::identity::Identity;
use crate::study::outline::Outline;
use crate::study::results::Results;
use crate::study::runner::{self, Runner};
use crate::study::shard::{Receipt, Shard};
use crate::text::{counted, printable};
use crate::{limits, report};

const EXAMPLES: &str = "\
Examples:
  drlcp run scenarios/inventory.toml
  drlcp run scenarios/inventory.toml --simulations 10000 --set policy.methods=dr --out out/many
  drlcp run scenarios/inventory.toml --shard 1/2 --out out/part-1

A run that was stopped goes on from its saved work when the same command is given again.";

/// Simulate the closed loop, for every method and segment count
#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
pub struct Run {
    #[command(flatten)]
    source: Source,
    /// The folder for the results [default: out/SCENARIO]
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    out: Option<PathBuf>,
    /// How many trajectories to simulate, in place of `simulation.count`
    #[arg(long, value_name = "N", value_parser = super::count(limits::SIMULATIONS))]
    simulations: Option<usize>,
    /// The seed of the simulations, in place of `simulation.seed`
    #[arg(long, value_name = "S", value_parser = super::seed())]
    seed: Option<u64>,
    /// Solve one program for every simulation and stage: the plain, slow way, to compare with
    #[arg(long)]
    solve_each: bool,
    /// Do only share I of N of the work, for `drlcp merge` to join
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Write even if the folder holds another study's results, or other files
    #[arg(long)]
    force: bool,
}

impl Run {
    pub fn execute(self) -> Result<()> {
        let start = Instant::now();
        let (mut flags, mut settings) = (Vec::new(), Vec::new());
        for (flag, key, value) in [
            ("simulations", "count", self.simulations.map(|count| count as u64)),
            ("seed", "seed", self.seed),
        ] {
            flags.extend(value.map(|value| format!("--{flag} {value}")));
            settings.extend(value.map(|value| format!("simulation.{key}={value}")));
        }
        flags.extend(self.solve_each.then(|| "--solve-each".into()));
        let (scenario, warnings) = self.source.load("run", &["tune"], &settings)?;
        let told = warnings.len();
        let outline =
            Outline::new(&scenario, self.source.command("run", &flags), self.simulations, warnings)?;
        outline.warnings.iter().skip(told).for_each(console::warn);
        runner::check(&scenario)?;
        if self.solve_each
            && outline
                .points
                .iter()
                .flat_map(|point| &point.variants)
                .all(|variant| variant.0 == crate::Method::Dp)
        {
            console::warn(
                "--solve-each has no effect: none of `policy.methods` solves a program at each stage",
            );
        }

        let counts: Vec<usize> = outline.points.iter().map(|point| point.simulations).collect();
        let study = Identity::new(&format!("run {counts:?} {}", self.solve_each), &scenario);
        let suffix = self.shard.map_or(String::new(), |shard| format!("-shard-{}", shard.index));
        let path = self.out.clone().unwrap_or_else(|| self.source.default_folder(&suffix));
        let mut folder = Folder::claim(&path, &study, self.shard.map(|shard| shard.to_string()), self.force)?;
        folder.warnings.iter().for_each(console::warn);
        let runner = Runner {
            scenario: &scenario,
            outline: &outline,
            store: &folder.store,
            solve_each: self.solve_each,
        };
        let units = self.shard.map_or_else(|| outline.units(), |shard| shard.units(&outline));
        let unfinished = runner.unfinished(&units);
        if unfinished.len() < units.len() {
            console::tell(format!(
                "resuming: {} of {} already saved in {}",
                units.len() - unfinished.len(),
                counted(units.len(), "unit"),
                path.display()
            ));
        }
        let failures = runner.run(unfinished, &console::progress("simulating", 0))?;
        let Some(shard) = self.shard else {
            return finish(&outline, folder, &failures, start);
        };
        Receipt::new(&study.study, shard, &outline, &failures).add_to(&mut folder)?;
        folder.publish()?;
        let share = format!("{} of {}", units.len(), counted(outline.units().len(), "unit"));
        console::print(format!(
            "Shard {shard}, with {share}, is in {}. `drlcp merge` joins the shards.",
            path.display()
        ))?;
        conclude(failure::errors(&failures, &outline))
    }
}

/// Writes and prints the results of whatever is saved in `folder`, and then reports the failures.
pub fn finish(outline: &Outline, mut folder: Folder, failures: &[Failure], start: Instant) -> Result<()> {
    let failures = failure::errors(failures, outline);
    let results = Results::gather(outline, &folder.store);
    if results.series.is_empty() {
        return conclude(failures).and(Err(Error::Failure("the saved work cannot be read back".into())));
    }
    let (messages, path): (Vec<String>, _) =
        (failures.iter().map(Error::to_string).collect(), folder.path.clone());
    report::write_run(&results, &messages, start.elapsed().as_secs_f64(), &mut folder)?;
    folder.publish()?;
    let paragraphs = [
        printable(&outline.name),
        report::summary_table(&results).to_string(),
        Some(report::reliability_table(&results))
            .filter(|table| !table.rows.is_empty())
            .map(|table| table.to_string())
            .unwrap_or_default(),
        report::findings(&results).join("\n"),
        report::yardsticks(&results).join("\n"),
        format!("The results are in {}; start with report.html.", path.display()),
    ];
    console::print(
        paragraphs.into_iter().filter(|paragraph| !paragraph.is_empty()).collect::<Vec<_>>().join("\n\n"),
    )?;
    report::cautions(&results).iter().for_each(console::warn);
    conclude(failures)
}
