//! Methods' costs and measures over a whole catalogue, on the latest of its training data.

use super::outcomes::{Outcome, Outcomes};
use super::outline::Outline;
use crate::control::{MethodInfo, MethodKind};
use crate::error::{Result, refuse};
use crate::experiment::catalogue::{ItemResults, Separately, backtest, check, design};
use crate::experiment::design::StudyDesign;
use crate::experiment::execution::Monitor;
use crate::scenario::Scenario;
use crate::scenario::catalogue::Catalogue;
use crate::simulate::Estimate;

/// One method's cost on the held-out paths.
#[derive(Debug, Clone)]
pub struct MethodScore {
    pub method: MethodInfo,
    pub cost: Estimate,
    /// Over the chosen method's, path by path.
    pub excess: Estimate,
    /// The paths on which it broke a constraint.
    pub violations: usize,
}

/// Its catalogue is one held-out path.
fn replay(separately: Separately) -> Result<(StudyDesign, ItemResults)> {
    let Separately { scenario, catalogue: path, monitor, .. } = separately;
    let held = path.data.start..path.data.start + path.data.known;
    let mut series = path.data.disturbances().flat_map(|quantity| &quantity.series);
    if series.any(|series| series.is_censored[held.clone()].contains(&true)) {
        monitor.warn("the held-out stages take sales for demand even where the shelf was empty, which flatters the service");
    }
    let laid_out = check(path, monitor)?;
    let mut design = design(scenario, path, &laid_out.0, monitor)?;
    let results = backtest(&separately, &mut design, laid_out, None)?;
    results.failures()?.iter().for_each(|failure| monitor.warn(failure.to_string()));
    Ok((design, results))
}

/// The listed methods that could really be used, the best first: by their violations, and then by their cost.
pub fn compare(separately: Separately, paths: usize) -> Result<Vec<MethodScore>> {
    let usable = separately.catalogue.methods.iter().filter(|method| method.kind != MethodKind::Ideal);
    let methods: Vec<MethodInfo> = usable.cloned().collect();
    let Some(first) = methods.first() else {
        refuse!("policy.methods: `tune` needs a method that could really be used")
    };
    let mut scores = Vec::from_iter(methods.iter().map(|method| (method, Vec::new(), 0)));
    for mut path in separately.catalogue.held_out(first, paths)? {
        path.methods.clone_from(&methods);
        let (design, results) = replay(Separately { catalogue: &path, ..separately })?;
        for (method, (_, costs, violations)) in scores.iter_mut().enumerate() {
            let total = results.total(&design, method, design.item_period);
            costs.push(total.costs[0]);
            *violations += usize::from(total.counts().violations > 0);
        }
    }
    scores.sort_by(|a, b| a.2.cmp(&b.2).then(a.1.iter().sum::<f64>().total_cmp(&b.1.iter().sum())));
    let score = |(method, costs, violations): &(&MethodInfo, Vec<f64>, usize)| MethodScore {
        method: (*method).clone(),
        cost: Estimate::of(costs.iter().copied()),
        excess: Estimate::of(costs.iter().zip(&scores[0].1).map(|(own, best)| own - best)),
        violations: *violations,
    };
    Ok(scores.iter().map(score).collect())
}

pub fn outcomes(
    (scenario, catalogue): (&Scenario, &Catalogue),
    method: &MethodInfo,
    outline: &Outline,
    paths: usize,
    monitor: &Monitor,
) -> Result<Outcomes> {
    let outcome = |path: Catalogue| {
        let (design, results) = replay(Separately { scenario, catalogue: &path, monitor, calls: None })?;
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
            stock: stock / path.data.known as f64,
            is_violated,
        })
    };
    let all = catalogue.held_out(method, paths)?.into_iter().map(outcome).collect::<Result<_>>()?;
    Ok(Outcomes { all, overlap: 0, looks_back: true })
}
