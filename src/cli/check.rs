//! `drlcp check`

use clap::Args;

use super::{Source, console};
use crate::error::Result;
use crate::program::Knowledge;
use crate::report::model;
use crate::report::table::Table;
use crate::scenario::{Method, Setting, point_label};
use crate::study::outline::Outline;
use crate::study::unit;
use crate::text::{counted, printable};

/// Validate a scenario, and print the model as understood and its programs' sizes
#[derive(Debug, Args)]
#[command(
    after_help = "Examples:\n  drlcp check scenarios/inventory.toml\n  drlcp check scenarios/inventory.toml --set horizon=16"
)]
pub struct Check {
    #[command(flatten)]
    source: Source,
}

impl Check {
    pub fn execute(self) -> Result<()> {
        let (scenario, _) = self.source.load("check", &[], &[])?;
        let outline = Outline::new(&scenario, String::new(), None, Vec::new())?;
        crate::tune::Settings::check(&scenario)?;
        let mut paragraphs = vec![printable(&scenario.name)];
        for (setting, point) in scenario.settings.iter().zip(&outline.points) {
            if !scenario.sweep_keys.is_empty() {
                paragraphs.push(format!("== {} ==", point_label(&scenario.sweep_keys, &setting.values)));
            }
            for case in &setting.cases {
                case.training_set(setting.training_sets)?;
                paragraphs.push(model::describe(case));
            }
            paragraphs.push(sizes(setting)?.to_string());
            paragraphs
                .push(match (setting.cases.iter().all(|case| case.world.truth().is_ok()), point.replayed) {
                (false, _) => {
                    "`run` has nothing to simulate: give each disturbance a `law`, or set `simulation.data`."
                        .into()
                }
                (true, true) => format!("`run` replays {}.", counted(point.simulations, "trajectory")),
                (true, false) => format!(
                    "`run` draws {} with the seed {}.",
                    counted(point.simulations, "trajectory"),
                    point.seed
                ),
            });
        }
        paragraphs.push("The scenario is valid. Whether it is feasible shows when it is solved.".into());
        console::print(paragraphs.join("\n\n"))
    }
}

fn sizes(setting: &Setting) -> Result<Table> {
    let mut table = Table::default();
    for variant in &setting.variants {
        for case in &setting.cases {
            let problem = unit::problem(case, variant, 0)?;
            let sizes = if variant.method == Method::Dp {
                [(); 4].map(|()| "-".to_string())
            } else {
                let model = problem.program(Knowledge::Stages(0))?.model;
                [model.columns.len(), model.integer_columns().len(), model.rows.len(), model.entry_count()]
                    .map(|size| size.to_string())
            };
            let lead = [
                ("method", variant.method.to_string()),
                ("segments", variant.by_event[case.index].to_string()),
                ("event", case.event.clone().unwrap_or_default()),
                ("convex costs", problem.options.convex_costs.to_string()),
            ];
            table.add(
                lead.into_iter().chain(["columns", "integers", "rows", "non-zeros"].into_iter().zip(sizes)),
            );
        }
    }
    table.drop_if_all("event", "");
    Ok(table)
}
