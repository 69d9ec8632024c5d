//! What a run prints and writes.

use std::path::Path;
use std::{fmt, io};

use serde_json::json;

use super::provenance::provenance;
use super::rows::{RowWriter, to_columns, to_csv};
use super::summary::{reliability_table, summary_table, write_summary};
use super::{answer, backtest, breakdown, costs, dates, finding, html, items, run_tables, trajectories};
use crate::error::{Error, Result, refuse};
use crate::experiment::folder::OutputFolder;
use crate::experiment::results::{MethodRuns, RunResults};
use crate::scenario::Columns;
use crate::text::{counted, printable};
use crate::workers;

type WriteRows = fn(&RunResults, &mut RowWriter) -> io::Result<()>;

impl RunResults {
    fn tables(&self) -> Vec<(&'static str, WriteRows)> {
        let mut tables: Vec<(&str, WriteRows)> = vec![
            ("summary", write_summary),
            ("simulations", run_tables::write_simulations),
            (
                "trajectories",
                if self.items.is_some() { items::write_trajectories } else { run_tables::write_trajectories },
            ),
            ("comparisons", run_tables::write_comparisons),
        ];
        if self.design.points.iter().any(|point| point.training_sets > 0) {
            tables.push(("training_sets", run_tables::write_training_sets));
        }
        tables.extend(self.items.as_ref().map(|_| ("items", items::write_items as WriteRows)));
        tables
    }

    /// The columns of a CSV file: `summary`, `simulations`, `trajectories`, `comparisons` or, if there
    /// are fresh training sets, `training_sets`, and for a catalogue `items`. `None` for any other name.
    pub fn table(&self, name: &str) -> Option<Columns> {
        let (_, fill) = self.tables().into_iter().find(|(own, _)| *own == name)?;
        to_columns(|writer| fill(self, writer))
    }

    /// The figure of `costs.svg`.
    ///
    /// # Errors
    /// If it cannot be drawn.
    pub fn svg(&self) -> Result<String> {
        costs::overview(self).svg()
    }

    /// Writes the files that `drlcp run` does. `force` is as for [`Execution`](crate::Execution::force).
    ///
    /// # Errors
    /// If the folder is not free or cannot be written, or these are a shard's results.
    pub fn write(&self, folder: impl AsRef<Path>, force: bool) -> Result<()> {
        if self.shard.is_some() {
            refuse!("a shard has no results of its own; `merge` joins the shards");
        }
        let folder = OutputFolder::claim(folder.as_ref(), &self.identity, None, force)?;
        workers::ensure(|| self.publish(folder))
    }

    pub(crate) fn publish(&self, mut folder: OutputFolder) -> Result<()> {
        for (name, fill) in self.tables() {
            folder.add(&format!("{name}.csv"), |out| to_csv(out, |writer| fill(self, writer)))?;
        }
        let (boxes, fans) = (costs::overview(self), trajectories::overview(self));
        let (png, svg) =
            rayon::join(|| boxes.png(), || Ok::<_, Error>((fans.svg()?, html::report(self, &boxes, &fans)?)));
        let (fans, report) = svg?;
        folder.add_bytes("costs.svg", boxes.svg()?)?;
        folder.add_bytes("costs.png", png?)?;
        folder.add_bytes("trajectories.svg", fans)?;
        folder.add_bytes("report.html", report)?;
        folder.add_bytes("run.json", format!("{:#}\n", self.describe()))?;
        folder.publish()
    }

    fn describe(&self) -> serde_json::Value {
        let (design, failures) = (&self.design, self.failures.iter().map(Error::to_string));
        let runs = |runs: &MethodRuns| {
            let work = runs.record.work;
            json!({
                "method": runs.method.name,
                "segments": runs.segments,
                "point": runs.point + 1,
                "failed_training_sets": runs.failed_sets,
                "seconds": work.seconds,
                "mip_solves": work.mip_solves,
                "lp_solves": work.lp_solves,
            })
        };
        let mut description = provenance(&design.command, self.threads, self.seconds);
        for (key, value) in [
            ("name", json!(design.name)),
            ("simulated_by", json!(design.build)),
            ("mip_solves", json!(self.work.mip_solves)),
            ("lp_solves", json!(self.work.lp_solves)),
            ("series", self.runs.iter().map(runs).collect()),
            ("warnings", json!(design.warnings)),
            ("failures", failures.collect()),
            ("scenario", design.scenario.clone()),
            ("points", json!(design.points)),
        ] {
            description[key] = value;
        }
        description
    }
}

impl fmt::Display for RunResults {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some((shard, items)) = self.shard.zip(self.items.as_ref()) {
            return write!(formatter, "Shard {shard}, with {}", counted(items.items.len(), "item"));
        }
        if let Some(shard) = self.shard {
            let (own, all) = (shard.units(&self.design).len(), counted(self.design.units().len(), "unit"));
            return write!(formatter, "Shard {shard}, with {own} of {all}");
        }
        let paragraphs = [
            [vec![printable(&self.design.name)], dates::spans(self)].concat().join("\n"),
            answer::text(self),
            summary_table(self).to_string(),
            breakdown::text(self),
            Some(reliability_table(self))
                .filter(|table| !table.rows.is_empty())
                .map(|table| table.to_string())
                .unwrap_or_default(),
            finding::findings(self).join("\n"),
            backtest::interval_notes(self).join("\n"),
            finding::method_notes(self).join("\n"),
        ];
        formatter.write_str(
            &paragraphs
                .into_iter()
                .filter(|paragraph| !paragraph.is_empty())
                .collect::<Vec<_>>()
                .join("\n\n"),
        )
    }
}
