//! Trajectories that are written in the scenario.

use super::format::TrajectoryFormat;
use crate::data::{PhaseSupport, Stretch, Trajectories};
use crate::error::Result;
use crate::scenario::item::Item;
use crate::text::{counted, number};

pub fn read(values: &Item, format: &TrajectoryFormat) -> Result<Vec<Stretch>> {
    values.allow(format.names)?;
    let (mut rows, width): (Vec<Vec<f64>>, _) = (Vec::new(), format.names.len());
    for (index, name) in format.names.iter().enumerate() {
        let item = values.require(name)?;
        let trajectories = item.list()?;
        if trajectories.is_empty() {
            return Err(item.error("the list is empty"));
        }
        if index > 0 && trajectories.len() != rows.len() {
            let (count, first) = (counted(trajectories.len(), "trajectory"), format.names[0]);
            return Err(item.error(format!("has {count}, and `{first}` has {}", rows.len())));
        }
        Trajectories::check_size(
            trajectories.len(),
            format.training_period().map_or(format.horizon, |_| 1) * width,
        )
        .map_err(|error| item.error(error))?;
        rows.resize(trajectories.len(), Vec::new());
        let supports =
            PhaseSupport::new(&format.supports[index], format.training_period().unwrap_or(format.horizon));
        for (row, trajectory) in rows.iter_mut().zip(trajectories) {
            let cells =
                trajectory.list().map_err(|_| trajectory.mismatch("a list with a number for each stage"))?;
            let stages = format.training_period().map_or(format.horizon, |_| cells.len());
            if stages == 0 {
                return Err(trajectory.error("the list is empty"));
            }
            if cells.len() < stages {
                return Err(trajectory.error(format!(
                    "this trajectory has {}, and the horizon is {}",
                    counted(cells.len(), "stage"),
                    format.horizon
                )));
            }
            if index > 0 && row.len() != stages * width {
                let (count, first) = (counted(stages, "stage"), format.names[0]);
                return Err(trajectory.error(format!(
                    "this trajectory has {count}, and that of `{first}` has {}",
                    row.len() / width
                )));
            }
            row.resize(stages * width, 0.0);
            for (stage, cell) in cells[..stages].iter().enumerate() {
                let value = cell.number()?;
                if let Some(missed) = supports.missed_stage(stage, value).filter(|_| format.is_training) {
                    let support = format.supports[index][missed];
                    let (min, max) = (number(support.min), number(support.max));
                    return Err(cell.error(format!(
                        "the training sample {value} is outside the support at stage {}, {min} to {max}",
                        missed + 1
                    )));
                }
                row[stage * width + index] = value;
            }
        }
    }
    Ok(rows.into_iter().map(|values| Stretch { phase: 0, values }).collect())
}
