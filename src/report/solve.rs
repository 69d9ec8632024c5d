//! What `solve` prints and writes.

use std::fmt;
use std::path::Path;

use serde_json::{Value, json};

use super::policies::{self, add_value};
use super::table::{Decimals, TextTable};
use crate::ConvexCosts;
use crate::error::Result;
use crate::experiment::folder::OutputFolder;
use crate::experiment::open_loop::{OpenLoopSolution, SolveResults, SolveStatus};
use crate::experiment::step::StepResults;
use crate::scenario::{SweepPoint, Variant, value_text};
use crate::text::{counted, number, printable};

const FIRST_WINDOW: &str = "That is the expected cost of the first decision's window, less the value of what is then left. It is \
    an estimate, and `run` gives the cost over all stages.";

fn seconds(solution: &OpenLoopSolution) -> f64 {
    solution.events.iter().map(|event| event.seconds).sum()
}

impl SolveResults {
    /// What `drlcp solve --json` prints.
    pub fn to_json(&self) -> String {
        format!("{:#}", self.solutions.iter().map(|solution| self.describe(solution)).collect::<Value>())
    }

    /// Writes the files that `drlcp solve --out` does. `force` is as for
    /// [`Execution`](crate::Execution::force).
    ///
    /// # Errors
    /// If the folder is not free or cannot be written.
    pub fn write(&self, folder: impl AsRef<Path>, force: bool) -> Result<()> {
        self.publish(OutputFolder::claim(folder.as_ref(), &self.identity, None, force)?)
    }

    pub(crate) fn publish(&self, mut folder: OutputFolder) -> Result<()> {
        for (solution, decision) in self.decisions() {
            folder.add(&format!("{}-orders.csv", solution.method), |out| decision.write_csv(out))?;
        }
        for solution in self.policies() {
            let mut about = self.identify(solution);
            about["name"] = json!(self.scenario.name);
            policies::write(solution, &self.scenario.points[solution.unit.point], &about, &mut folder)?;
        }
        folder.add_bytes("solutions.txt", format!("{self}\n"))?;
        folder.publish()
    }

    fn decisions(&self) -> impl Iterator<Item = (&OpenLoopSolution, &StepResults)> {
        self.solutions.iter().filter_map(|solution| Some((solution, solution.first_decision.as_ref()?)))
    }

    fn origin(&self, solution: &OpenLoopSolution) -> (&SweepPoint, &Variant) {
        let point = &self.scenario.points[solution.unit.point];
        (point, &point.variants[solution.unit.variant])
    }

    fn memory(&self, solution: &OpenLoopSolution) -> Option<usize> {
        let (point, variant) = self.origin(solution);
        let least = point.instances.iter().filter_map(|instance| instance.options.memory).min();
        least.filter(|_| variant.method.info.reads("policy.memory"))
    }

    /// The keys that say whose solution this is.
    fn identify(&self, solution: &OpenLoopSolution) -> Value {
        let (mut keys, (point, _)) =
            (json!({ "method": solution.method, "segments": solution.segments }), self.origin(solution));
        self.scenario.sweep_keys.iter().zip(&point.values).for_each(|(key, value)| keys[key] = value.clone());
        if let Some(memory) = self.memory(solution) {
            keys["memory"] = json!(memory);
        }
        let is_read =
            |(key, _): &(String, Value)| self.origin(solution).1.method.info.reads(&format!("policy.{key}"));
        point.instances[0]
            .options
            .window_keys()
            .into_iter()
            .filter(is_read)
            .for_each(|(key, value)| keys[key] = value);
        keys
    }

    fn describe(&self, solution: &OpenLoopSolution) -> Value {
        if let Some(decision) = &solution.first_decision {
            let mut object = decision.json();
            object["decision_status"] = object["status"].take();
            add_value(&mut object, solution.value);
            return object;
        }
        let (mut object, (point, variant)) = (self.identify(solution), self.origin(solution));
        add_value(&mut object, solution.value);
        object["seconds"] = json!(seconds(solution));
        if point.has_events() {
            let events = point.instances.iter().zip(&solution.events).map(|(instance, event)| {
                let segments = variant.by_event[instance.index];
                let mut object = json!({ "event": instance.event, "probability": instance.probability, "segments": segments });
                add_value(&mut object, event.value);
                object
            });
            object["events"] = events.collect();
        }
        object
    }

    fn text_table(&self) -> TextTable {
        let decimals = Decimals::of(self.solutions.iter().map(|solution| solution.value.objective), 7);
        let (mut table, keys) = (TextTable::default(), &self.scenario.sweep_keys);
        for solution in self.policies() {
            let (point, variant) = self.origin(solution);
            let events = point.instances.iter().zip(&solution.events).filter_map(|(instance, event)| {
                Some((instance.event.as_deref()?, variant.by_event[instance.index], event.value))
            });
            for (event, segments, value) in
                std::iter::once(("all", solution.segments, solution.value)).chain(events)
            {
                let lead = [("method", solution.method.clone()), ("segments", segments.to_string())];
                let number = (!keys.is_empty()).then(|| ("point", (solution.unit.point + 1).to_string()));
                let sweep = keys.iter().map(String::as_str).zip(point.values.iter().map(value_text));
                let cells = [
                    ("event", event.into()),
                    ("objective", decimals.show(value.objective)),
                    ("bound", decimals.show(value.bound)),
                    (
                        "gap",
                        if value.gap().is_finite() {
                            format!("{:.2}%", 100.0 * value.gap())
                        } else {
                            "-".into()
                        },
                    ),
                    ("status", value.status().into()),
                    ("convex costs", value.convex_costs.to_string()),
                    ("verified cost", decimals.show(value.verified_cost)),
                    (
                        "seconds",
                        if event == "all" { format!("{:.2}", seconds(solution)) } else { "-".into() },
                    ),
                ];
                table.add(lead.into_iter().chain(number).chain(sweep).chain(cells));
            }
        }
        table.drop_if_all("event", "all");
        table
    }

    fn notes(&self) -> Vec<String> {
        let values = || self.policies().map(|solution| solution.value);
        let mut notes = vec![
            "The verified cost is the worst case computed again from the policy alone, once its constraints are checked.".to_string(),
        ];
        if let Some(bound) = values().map(|value| value.convex_costs).find(|&own| own != ConvexCosts::Exact) {
            notes.push(format!(
                "A `{bound}` objective is an upper bound, not the exact optimum, and its bound and gap are those of the {bound} program."
            ));
        }
        for status in [SolveStatus::TimeLimit, SolveStatus::Unproven] {
            notes.extend(values().find(|value| value.status == status).map(|value| {
                format!("With `{}`, the policy is the best found, and the optimum lies between the bound and the objective.", value.status())
            }));
        }
        let methods = self.scenario.methods.iter().map(|method| &method.info);
        let present = methods.filter(|method| self.policies().any(|solution| solution.method == method.name));
        notes.extend(present.filter_map(|method| method.solve_note.clone()));
        let caveats: indexmap::IndexSet<String> =
            self.scenario.points.iter().flat_map(|point| point.caveats()).collect();
        if self.scenario.points.iter().any(|point| !point.window_caveats().is_empty()) {
            notes.push("The objective is the first window's. Its policy and verified cost are the lookahead's, without any tail.".into());
        }
        notes.extend(caveats);
        let choices = self.scenario.points.iter().flat_map(|point| point.choices());
        notes.extend(indexmap::IndexSet::<String>::from_iter(choices.map(|choice| choice.sentence.clone())));
        if let Some(stages) = self.policies().filter_map(|solution| self.memory(solution)).min() {
            notes.push(format!(
                "`policy.memory` limited each rule to the latest {}, and the bound is for such rules.",
                counted(stages, "stage")
            ));
        }
        notes
    }
}

impl fmt::Display for SolveResults {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&printable(&self.scenario.name))?;
        if self.policies().next().is_some() {
            write!(formatter, "\n\n{}\n\n{}", self.text_table(), self.notes().join("\n"))?;
        }
        self.decisions().try_for_each(|(solution, decision)| {
            let (method, objective) = (&solution.method, number(solution.value.objective));
            write!(formatter, "\n\nThe objective of {method} is {objective}. {FIRST_WINDOW}\n\n{decision}")
        })
    }
}

impl fmt::Debug for SolveResults {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.to_json())
    }
}
