//! A study's columns of measures and of the cost's parts, which all events and sweep points share.

use serde::{Deserialize, Serialize};

use crate::error::{Result, refuse};
use crate::scenario::{Instance, Scenario};
use crate::simulate::Simulation;
use crate::text::excerpt;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct MeasureColumn {
    pub name: String,
    pub is_cost_part: bool,
}

/// The parts of the cost, and then the measures. A part that an event or a sweep point lacks is 0 there.
pub fn columns(scenario: &Scenario) -> Result<Vec<MeasureColumn>> {
    let instances = || scenario.points.iter().flat_map(|point| &point.instances);
    let mut columns: Vec<MeasureColumn> = Vec::new();
    for measure in instances().flat_map(|instance| &instance.measures) {
        if columns.iter().all(|column| column.name != measure.name) {
            columns.push(MeasureColumn { name: measure.name.clone(), is_cost_part: measure.is_cost_part });
        }
    }
    columns.sort_by_key(|column| !column.is_cost_part);
    for MeasureColumn { name, is_cost_part } in &columns {
        let has_it = |instance: &Instance| {
            instance.measures.iter().any(|own| own.name == *name || (*is_cost_part && own.is_cost_part))
        };
        match (instances().all(has_it), is_cost_part) {
            _ if scenario.sweep_keys.contains(name) => {
                refuse!(
                    "the column `{}` clashes with a key of the sweep; rename it, or sweep a parameter",
                    excerpt(name)
                )
            }
            (false, true) => {
                refuse!("cost.stage: it must be a table of parts in all events and sweep points, or in none")
            }
            (false, false) => refuse!("measures.{}: every event and sweep point must have it", excerpt(name)),
            (true, _) => {}
        }
    }
    Ok(columns)
}

pub fn values(
    columns: &[MeasureColumn],
    instance: &Instance,
    simulation: &Simulation,
) -> impl Iterator<Item = f64> {
    columns.iter().map(|column| {
        let own = instance.measures.iter().find(|own| own.name == column.name);
        own.map_or(0.0, |own| own.of(&instance.system, simulation))
    })
}
