//! Trajectories that are written in the scenario.

use super::format::TrajectoryFormat;
use crate::data::Trajectories;
use crate::error::Result;
use crate::scenario::item::Item;
use crate::text::{counted, number};

pub fn read(values: &Item, format: &TrajectoryFormat) -> Result<Trajectories> {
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
        Trajectories::check_size(trajectories.len(), format.horizon * width)
            .map_err(|error| item.error(error))?;
        rows.resize(trajectories.len(), vec![0.0; format.horizon * width]);
        for (row, trajectory) in rows.iter_mut().zip(trajectories) {
            let cells =
                trajectory.list().map_err(|_| trajectory.mismatch("a list with a number for each stage"))?;
            if cells.len() < format.horizon {
                return Err(trajectory.error(format!(
                    "this trajectory has {}, and the horizon is {}",
                    counted(cells.len(), "stage"),
                    format.horizon
                )));
            }
            for (stage, (cell, support)) in cells.iter().zip(&format.supports[index]).enumerate() {
                let value = cell.number()?;
                if format.must_fit && !support.holds(value) {
                    let (min, max) = (number(support.min), number(support.max));
                    return Err(cell.error(format!(
                        "the training sample {value} is outside the support at stage {}, {min} to {max}",
                        stage + 1
                    )));
                }
                row[stage * width + index] = value;
            }
        }
    }
    let mut trajectories = Trajectories::empty(format.horizon, width);
    rows.iter().for_each(|row| trajectories.push(row));
    Ok(trajectories)
}
