//! `measures`, and the named parts of `cost.stage`.

use super::evaluate::Scope;
use super::formulas::{Compiler, EvaluatedAt, FormulaUse};
use super::item::Item;
use crate::error::Result;
use crate::simulate::Measure;
use crate::simulate::formula::{Formula, Reduction};
use crate::system::System;

/// The columns of `summary.csv` and `simulations.csv` that are not the user's.
const TAKEN: &str = "method segments event simulation cost simulations mean sd ci_low ci_high q05 median q95 cvar95 \
    max planned convex_costs violations time_limits fallbacks relaxed outside_support memory training_sets \
    training_mean training_sd planned_held training_sets_failed weighted_mean unproven lookahead tail integers";

/// The parts of the cost, and then the measures.
pub fn read(root: &Item, scope: &Scope, system: &System) -> Result<Vec<Measure>> {
    let mut measures = cost_parts(root, scope, system)?;
    for item in root.entries_of("measures")? {
        check_name(&item)?;
        if TAKEN.split_whitespace().any(|column| column == item.key)
            || (item.key == "risk" && system.risk.is_some())
        {
            return Err(item.key_error(format!(
                "the name `{}` clashes with a column of the results; choose another",
                item.key
            )));
        }
        let (tree, mut compiler) = (item.tree()?, Compiler::new(scope, FormulaUse::Measure));
        let formula = compiler.compile(&tree, EvaluatedAt::End).map_err(|fault| item.fault(fault))?;
        measures.push(Measure {
            name: item.key.into(),
            is_cost_part: false,
            formula,
            aggregates: compiler.aggregates,
        });
    }
    Ok(measures)
}

/// A point would let one name pass for another's interval, or for a key of the sweep.
fn check_name(item: &Item) -> Result<()> {
    match item.key.trim().is_empty() || item.key.contains('.') {
        true => {
            Err(item.key_error("this names a column of the results, so it cannot be blank or have a `.`"))
        }
        false => Ok(()),
    }
}

/// Discounted, and with `cost.final` as a part of its own, so that they add up to the cost.
fn cost_parts(root: &Item, scope: &Scope, system: &System) -> Result<Vec<Measure>> {
    let Some(table) = root.find(&["cost", "stage"]).filter(|stage| stage.node.table().is_some()) else {
        return Ok(Vec::new());
    };
    let part = |item: &Item, at: EvaluatedAt| -> Result<Measure> {
        let (tree, mut compiler) = (item.tree()?, Compiler::new(scope, FormulaUse::CostPart));
        let cost = compiler.compile(&tree, at).map_err(|fault| item.fault(fault))?;
        let weighted = |weight| Formula::Product(vec![(false, weight), (false, cost)]);
        let formula = if at == EvaluatedAt::End {
            weighted(Formula::Number(system.weight(system.horizon - 1)))
        } else {
            let weights = (0..system.horizon).map(|stage| system.weight(stage)).collect();
            compiler.aggregate(Reduction::Sum, weighted(Formula::ByStage(weights)))
        };
        Ok(Measure {
            name: format!("cost.{}", item.key),
            is_cost_part: true,
            formula,
            aggregates: compiler.aggregates,
        })
    };
    let mut parts = Vec::new();
    for item in table.entries()? {
        check_name(&item)?;
        if item.key == "final" {
            return Err(
                item.key_error("the column `cost.final` is that of the final cost; choose another name")
            );
        }
        parts.push(part(&item, EvaluatedAt::EachStage)?);
    }
    parts.extend(root.find(&["cost", "final"]).map(|item| part(&item, EvaluatedAt::End)).transpose()?);
    Ok(parts)
}
