//! A method's measures over a whole catalogue, on the latest of its training data.

use super::outcomes::{Outcome, Outcomes};
use super::outline::Outline;
use crate::control::MethodInfo;
use crate::error::Result;
use crate::experiment::catalogue::{Separately, backtest, check, design};
use crate::experiment::execution::Monitor;
use crate::scenario::Scenario;
use crate::scenario::catalogue::Catalogue;

pub fn outcomes(
    (scenario, catalogue): (&Scenario, &Catalogue),
    method: &MethodInfo,
    outline: &Outline,
    paths: usize,
    monitor: &Monitor,
) -> Result<Outcomes> {
    let outcome = |path: Catalogue| {
        let held = path.data.start..path.data.start + path.data.known;
        let mut series = path.data.disturbances().flat_map(|quantity| &quantity.series);
        if series.any(|series| series.is_censored[held.clone()].contains(&true)) {
            monitor.warn("the held-out stages take sales for demand even where the shelf was empty, which flatters the service");
        }
        let laid_out = check(&path, monitor)?;
        let mut design = design(scenario, &path, &laid_out.0, monitor)?;
        let results = backtest(
            &Separately { scenario, catalogue: &path, monitor, calls: None },
            &mut design,
            laid_out,
            None,
        )?;
        results.failures()?.iter().for_each(|failure| monitor.warn(failure.to_string()));
        let first = design.disturbances.len() + design.controls.len();
        let stocks: Vec<usize> = (design.states.iter().zip(first..))
            .filter(|(name, _)| outline.stocks.contains(*name))
            .map(|(_, place)| place)
            .collect();
        let rows = results.records(0).flat_map(|(_, record)| record.unit.rows.chunks(design.row_length()));
        let stock: f64 = rows.flat_map(|row| stocks.iter().map(|&place| row[place].max(0.0))).sum();
        let total = results.total(&design, 0, design.item_period);
        let is_violated = total.counts().violations > 0;
        Ok(Outcome {
            cost: total.costs[0],
            measures: total.measures,
            stock: stock / held.len() as f64,
            is_violated,
        })
    };
    let all = catalogue.held_out(method, paths)?.into_iter().map(outcome).collect::<Result<_>>()?;
    Ok(Outcomes { all, overlap: 0, looks_back: true })
}
