//! What `step` prints.

use std::path::Path;
use std::{fmt, fs, io};

use serde_json::{Map, json};

use super::rows::{ResultCell, RowWriter, to_csv};
use super::table::TextTable;
use crate::control::MethodKind;
use crate::error::{Error, Result};
use crate::experiment::step::StepResults;
use crate::scenario::{ColumnValues, Columns};
use crate::solve::Status;
use crate::system::Timing;
use crate::text::{counted, number, printable, significant};

/// The rows of an order list that are printed.
const SHOWN_ROWS: usize = 20;

fn row_count(list: &Columns) -> usize {
    list.iter().next().map_or(0, |(_, values)| values.len())
}

fn order_list(list: &Columns) -> String {
    let (mut table, count) = (TextTable::default(), row_count(list));
    let cell = |values: &ColumnValues, row: usize| match values {
        ColumnValues::Numbers(numbers) if !numbers[row].is_nan() => significant(numbers[row], 8),
        _ => values.text(row),
    };
    (0..count.min(SHOWN_ROWS))
        .for_each(|row| table.add(list.iter().map(|(name, values)| (name, cell(values, row)))));
    let total = |(name, values): (&str, &ColumnValues)| match values {
        ColumnValues::Numbers(numbers) => {
            Some(format!("{name} = {}", number(numbers.iter().filter(|own| !own.is_nan()).sum())))
        }
        _ => None,
    };
    let totals: Vec<String> = list.iter().filter_map(total).collect();
    let rest = if count > SHOWN_ROWS {
        format!("These are the first {SHOWN_ROWS} of {count} rows; --out FILE writes them all. ")
    } else {
        String::new()
    };
    match totals.is_empty() {
        true => "Nothing is to be decided now.".into(),
        false => format!("{table}\n\n{rest}In all: {}.", totals.join(", ")),
    }
}

impl StepResults {
    /// Writes the order list as CSV, as `drlcp step --out` does. Without items, it is one row of controls.
    ///
    /// # Errors
    /// If the file cannot be written. Any earlier file is then as it was.
    pub fn write(&self, file: impl AsRef<Path>) -> Result<()> {
        let (mut bytes, path) = (Vec::new(), file.as_ref());
        self.write_csv(&mut bytes)
            .and_then(|()| replace_file(path, &bytes))
            .map_err(|cause| Error::writing(path, cause))
    }

    pub(super) fn write_csv(&self, out: &mut dyn io::Write) -> io::Result<()> {
        let one_row = || {
            self.controls
                .iter()
                .fold(Columns::default(), |row, control| row.with(&control.name, vec![control.value]))
        };
        let list = self.items.clone().unwrap_or_else(one_row);
        let cell = |values: &ColumnValues, row: usize| match values {
            ColumnValues::Numbers(numbers) => ResultCell::from(numbers[row]),
            _ => values.text(row).into(),
        };
        let rows = |writer: &mut RowWriter| {
            writer.header(list.iter().map(|(name, _)| name))?;
            (0..row_count(&list)).try_for_each(|row| {
                writer.row(&[&Vec::from_iter(list.iter().map(|(_, values)| cell(values, row)))])
            })
        };
        to_csv(out, rows)
    }

    /// What `drlcp step --json` prints.
    pub fn to_json(&self) -> String {
        format!("{:#}", self.json())
    }

    pub(super) fn json(&self) -> serde_json::Value {
        let (mut controls, mut stages) = (Map::new(), Map::new());
        for control in &self.controls {
            controls.insert(control.name.clone(), json!(control.value));
            stages.insert(control.name.clone(), json!(control.stage + 1));
        }
        let states: Map<_, _> =
            self.state_names.iter().cloned().zip(self.states.iter().map(|&level| json!(level))).collect();
        let mut object = json!({
            "method": self.method.name,
            "segments": self.segments,
            "event": self.event,
            "stages_seen": self.stages_seen,
            "controls": controls,
            "control_stages": stages,
            "states": states,
            "status": self.status.to_string(),
            "violation": self.violation,
            "convex_costs": self.convex_costs.to_string(),
        });
        for control in &self.controls {
            control.time.iter().for_each(|time| object["control_times"][&control.name] = json!(time));
        }
        for (name, band) in &self.forecasts {
            object["forecasts"][name] =
                json!({ "forecast": band.forecast, "q10": band.low, "q90": band.high });
        }
        if let Some(list) = &self.items {
            let cell = |values: &ColumnValues, row: usize| match values {
                ColumnValues::Numbers(numbers) => json!(numbers[row]),
                _ => json!(values.text(row)),
            };
            let row = |row: usize| {
                Map::from_iter(list.iter().map(|(name, values)| (name.into(), cell(values, row))))
            };
            object["items"] = (0..row_count(list)).map(row).collect();
        }
        self.window.iter().for_each(|(key, value)| object[key] = value.clone());
        self.choice.iter().for_each(|choice| object["auto"] = json!(choice));
        object
    }
}

/// Half an order list must never pass for a whole one. A link, a pipe or a device is written through.
fn replace_file(path: &Path, bytes: &[u8]) -> io::Result<()> {
    if path.symlink_metadata().is_ok_and(|found| !found.is_file()) {
        return fs::write(path, bytes);
    }
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    let partial = path.with_added_extension(format!("{}.partial", std::process::id()));
    fs::write(&partial, bytes)
        .and_then(|()| fs::rename(&partial, path))
        .inspect_err(|_| _ = fs::remove_file(&partial))
}

impl fmt::Display for StepResults {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut table = TextTable::default();
        for control in &self.controls {
            let when = match control.timing {
                Timing::After => "now that its disturbances are known",
                Timing::Before => "before its disturbances are known",
            };
            table.add([
                ("control", control.name.clone()),
                ("value", significant(control.value, 8)),
                ("stage", (control.stage + 1).to_string()),
                ("date", control.time.clone().unwrap_or_default()),
                ("when", when.into()),
            ]);
        }
        table.drop_if_all("date", "");
        let (seen, method) = (self.stages_seen, printable(&self.method.label(self.segments)));
        let head = match self.horizon {
            Some(horizon) => format!("After {seen} of {} ({method}):", counted(horizon, "stage")),
            None => format!("After {} ({method}):", counted(seen, "stage")),
        };
        let body = match (table.rows.is_empty(), Some(seen) == self.horizon) {
            _ if self.items.is_some() => self.items.iter().map(order_list).collect(),
            (false, _) => table.to_string(),
            (true, true) => "Nothing is left to decide: the horizon is over.".into(),
            (true, false) => {
                format!("Nothing is to be decided until the disturbances of stage {} are seen.", seen + 1)
            }
        };
        let levels: Vec<String> = self
            .state_names
            .iter()
            .zip(&self.states)
            .map(|(name, &level)| format!("{name} = {}", number(level)))
            .collect();
        let levels = match seen {
            _ if levels.is_empty() => String::new(),
            0 => format!("At the start: {}. ", levels.join(", ")),
            stage => format!("At the end of stage {stage}: {}. ", levels.join(", ")),
        };
        let meaning = match self.status {
            Status::Ok if self.method.kind == MethodKind::Rule => match self.violation > 0.0 {
                true => "what the rule gives, unrepaired: it breaks a constraint",
                false => "what the rule gives",
            },
            Status::Ok if self.is_greedy => "chosen by this stage's cost plus the learnt cost-to-go",
            Status::Ok => "proven within the gap",
            Status::TimeLimit => "the best found in time, not proven",
            Status::Unproven => "feasible, but the solver could not prove it within the gap",
            Status::Fallback => "nothing was found in time, so this follows the last policy",
            Status::Relaxed => "nothing is feasible, so this makes the violation least",
        };
        write!(formatter, "{head}\n\n{body}\n\n{levels}Status: {} ({meaning}).", self.status)?;
        for (name, band) in &self.forecasts {
            let [forecast, low, high] = [band.forecast, band.low, band.high].map(number);
            write!(
                formatter,
                "\nForecast of {name} at stage {}: {forecast}, with 80% of the samples from {low} to {high}.",
                seen + 1
            )?;
        }
        let mut notes = self.choice.iter().map(|choice| &choice.sentence).chain(&self.caveat);
        notes.try_for_each(|note| write!(formatter, "\n\n{note}"))
    }
}
