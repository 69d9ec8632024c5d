//! When a positive radius pays: few observations, and a true distribution that may have shifted from them.

use std::fmt::Write;

use drlcp::{Execution, ScenarioBuilder};

use crate::{Outcome, figure, mean};

pub const OBSERVATIONS: [usize; 3] = [5, 20, 100];
pub const RIVALS: [&str; 3] = ["tuned radius", "radius 5", "scenario"];
/// The true mean demand. In training it is 50.
pub const TRUTHS: [(&str, f64); 3] = [("falls by 10", 40.0), ("stays", 50.0), ("rises by 10", 60.0)];
pub const MEASURES: [&str; 2] = ["mean", "cvar95"];
pub const DRAWS: u64 = 40;

/// The paper's inventory, in which a shortage is made up by expensive lots, with a wide distribution that does not vary.
const STORE: &str = "horizon = 12
states.stock = { initial = 0, min = 0, next = 'stock + booked + 30 * lots - demand' }
controls = { booked = { min = 0, timing = 'before' }, lots = { type = 'integer', min = 0, max = 3 } }
disturbances.demand = { min = 20, max = 100, law = { kind = 'normal', mean = 50, sd = 12 } }
cost = { stage = '5 * next(stock) + 2 * booked + 150 * lots', beyond = '-2 * stock' }
data.period = 1
ambiguity.radius = 0
policy = { methods = 'dr', lookahead = 1, segments = 8, breakpoints = 'equal' }
simulation = { count = 400, seed = 7 }";

/// A rival's cost above that of radius 0, in percent, with the half-width of its 95% interval.
pub type Change = (f64, f64);
/// By truth, observations, rival and measure.
pub type Changes = [[[[Change; 2]; 3]; 3]; 3];

pub fn trained(observations: usize, draw: u64) -> Outcome<ScenarioBuilder> {
    let source = ScenarioBuilder::text(STORE).set_value("horizon", observations).set("data.samples=1");
    let series = source.set_value("simulation.seed", 1_000 + draw).build()?.trajectories(1)?;
    Ok(ScenarioBuilder::text(STORE).set_value("data.values.demand", series.iter().collect::<Vec<_>>()))
}

/// The radius that `tune` chooses when nothing else may change.
fn tuned_radius(builder: ScenarioBuilder) -> Outcome<f64> {
    let only = "tune={ lookahead = 1, tail = 0, integers = 'rules', segments = 8, breakpoints = 'equal' }";
    Ok(drlcp::tune(&builder.set(only).build()?, &Execution::default())?.choices[0].radius)
}

fn measures(builder: ScenarioBuilder, truth: f64) -> Outcome<[f64; 2]> {
    let law = format!("simulation.laws.demand={{ kind = 'normal', mean = {truth}, sd = 12 }}");
    let results = drlcp::run(&builder.set(&law).build()?, &Execution::default())?;
    Ok([results.summaries[0].cost.mean, results.summaries[0].cvar95])
}

pub fn change(pairs: &[(f64, f64)]) -> Change {
    let (base, difference) = (mean(pairs.iter().map(|pair| pair.0)), mean(pairs.iter().map(|(a, b)| b - a)));
    let variance = mean(pairs.iter().map(|(a, b)| (b - a - difference).powi(2))) / (pairs.len() - 1) as f64;
    (100.0 * difference / base, 100.0 * 1.96 * variance.sqrt() / base)
}

pub fn table() -> Outcome<String> {
    let (mut changes, mut positive) = (Changes::default(), Vec::new());
    for (size, observations) in OBSERVATIONS.into_iter().enumerate() {
        let radii = (0..DRAWS).map(|draw| tuned_radius(trained(observations, draw)?));
        let radii = radii.collect::<Outcome<Vec<f64>>>()?;
        positive.push(radii.iter().filter(|&&radius| radius > 0.0).count().to_string());
        for (by_size, (_, truth)) in changes.iter_mut().zip(TRUTHS) {
            let mut pairs: [[Vec<(f64, f64)>; 2]; 3] = Default::default();
            for (draw, radius) in (0..).zip(&radii) {
                let with = |setting: &str| measures(trained(observations, draw)?.set(setting), truth);
                let base = with("ambiguity.radius=0")?;
                let tuned = if *radius > 0.0 { with(&format!("ambiguity.radius={radius}"))? } else { base };
                let rivals = [tuned, with("ambiguity.radius=5")?, with("policy.methods=scenario")?];
                for (pairs, rival) in pairs.iter_mut().zip(rivals) {
                    (0..2).for_each(|measure| pairs[measure].push((base[measure], rival[measure])));
                }
            }
            by_size[size] = pairs.map(|by_measure| by_measure.map(|pairs| change(&pairs)));
        }
    }
    figure::draw(&changes, "results/radius.svg")?;
    let heads =
        RIVALS.map(|rival| MEASURES.map(|measure| format!("{rival}: {measure}")).join(" | ")).join(" | ");
    let mut table = format!("| True demand | Observations | {heads} |\n|---|--:|{}\n", "--:|".repeat(6));
    for ((truth, _), by_size) in TRUTHS.iter().zip(&changes) {
        for (observations, row) in OBSERVATIONS.iter().zip(by_size) {
            let cells =
                row.as_flattened().iter().map(|(change, margin)| format!("{change:+.1} ± {margin:.1}"));
            writeln!(table, "| {truth} | {observations} | {} |", cells.collect::<Vec<_>>().join(" | "))?;
        }
    }
    writeln!(
        table,
        "\nOf the {DRAWS} draws of each size, `tune` chose a positive radius in {}.",
        positive.join(", ")
    )?;
    Ok(table)
}
