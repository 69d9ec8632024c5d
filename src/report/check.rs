//! What `check` prints: the model as understood, and the size of each program.

use std::fmt;

use super::model;
use super::table::TextTable;
use crate::error::{Error, Result};

use crate::experiment::design::StudyDesign;
use crate::scenario::catalogue::{Catalogue, Models};
use crate::scenario::{Scenario, SweepPoint};
use crate::text::{counted, printable};
use crate::workers::check_cancelled;

/// What [`check`](crate::check) found. It displays as the command prints it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct CheckResults {
    /// What is valid, but may not be what was meant.
    pub warnings: Vec<String>,
    /// Why some items of a catalogue would be left out.
    pub failures: Vec<Error>,
    text: String,
}

impl CheckResults {
    pub(crate) fn new(scenario: &Scenario, design: &StudyDesign) -> Result<Self> {
        let mut paragraphs = vec![printable(&scenario.name)];
        for (place, (sweep_point, point)) in scenario.points.iter().zip(&design.points).enumerate() {
            if !scenario.sweep_keys.is_empty() {
                paragraphs.push(format!("== {} ==", design.point_label(place)));
            }
            for instance in &sweep_point.instances {
                instance.training_set(sweep_point.training_sets)?;
                paragraphs.push(model::describe(instance));
            }
            paragraphs.push(sizes(sweep_point)?.to_string());
            let trajectories = counted(point.simulations, "trajectory");
            paragraphs
                .push(match sweep_point.instances.iter().all(|instance| instance.uncertainty.truth().is_ok()) {
                false => {
                    "`run` has nothing to simulate: give each disturbance a `law`, or set `simulation.data`."
                        .into()
                }
                true if point.replayed => format!("`run` replays {trajectories}."),
                true => format!("`run` draws {trajectories} with the seed {}.", point.seed),
            });
        }
        paragraphs.push("The scenario is valid. Whether it is feasible shows when it is solved.".into());
        Ok(Self { warnings: design.warnings.clone(), failures: Vec::new(), text: paragraphs.join("\n\n") })
    }

    pub(crate) fn of_items(
        name: &str,
        catalogue: &Catalogue,
        models: &Models,
        warnings: Vec<String>,
        failures: Vec<Error>,
    ) -> Self {
        Self { warnings, failures, text: super::catalogue::describe(name, catalogue, models) }
    }
}

impl fmt::Display for CheckResults {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.text)
    }
}

fn sizes(point: &SweepPoint) -> Result<TextTable> {
    let mut table = TextTable::default();
    for variant in &point.variants {
        for instance in &point.instances {
            check_cancelled()?;
            let problem = variant.problem(instance, 0)?;
            let sizes = match &problem {
                None => [(); 4].map(|()| "-".to_string()),
                Some(problem) => {
                    let model = problem.first_program()?.model;
                    [
                        model.columns.len(),
                        model.integer_columns().len(),
                        model.rows.len(),
                        model.entry_count(),
                    ]
                    .map(|size| size.to_string())
                }
            };
            let lead = [
                ("method", variant.method.info.name.clone()),
                ("segments", variant.by_event[instance.index].to_string()),
                ("event", instance.event.clone().unwrap_or_default()),
                (
                    "convex costs",
                    problem.map_or("exact".into(), |problem| problem.options.convex_costs.to_string()),
                ),
            ];
            table.add(
                lead.into_iter().chain(["columns", "integers", "rows", "non-zeros"].into_iter().zip(sizes)),
            );
        }
    }
    table.drop_if_all("event", "");
    Ok(table)
}
