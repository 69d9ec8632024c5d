//! What `step` prints.

use std::fmt;

use serde_json::{Map, json};

use super::table::TextTable;
use crate::control::MethodKind;
use crate::experiment::step::StepResults;
use crate::solve::Status;
use crate::system::Timing;
use crate::text::{counted, number, printable, significant};

impl StepResults {
    /// What `drlcp step --json` prints.
    pub fn to_json(&self) -> String {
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
        self.window.iter().for_each(|(key, value)| object[key] = value.clone());
        format!("{object:#}")
    }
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
        self.caveat.iter().try_for_each(|caveat| write!(formatter, "\n\n{caveat}"))
    }
}
