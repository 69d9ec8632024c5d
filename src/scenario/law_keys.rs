//! A scenario's probability distributions.

use super::evaluate::Scope;
use super::item::Item;
use crate::data::{Law, Shape, Truncated};
use crate::error::Result;
use crate::system::Interval;
use crate::text::significant;

/// The share of a distribution that a support from data may cut off without a warning.
const NOTICEABLE_SHARE: f64 = 0.01;

const KINDS: [(&str, &[&str]); 6] = [
    ("normal", &["mean", "sd"]),
    ("lognormal", &["mean", "sd"]),
    ("uniform", &[]),
    ("triangular", &["mode"]),
    ("poisson", &["mean"]),
    ("discrete", &["values", "weights"]),
];

/// The keys that only some kinds have.
pub const NUMBERS: [&str; 5] = ["mean", "sd", "mode", "values", "weights"];

pub fn keys_of(kind: &str) -> Option<&'static [&'static str]> {
    KINDS.iter().find(|known| known.0 == kind).map(|known| known.1)
}

/// The distribution at each stage, before it is truncated. With `own_range`, it may have a `min` and a `max`.
fn stated(item: &Item, scope: &Scope, own_range: bool) -> Result<Vec<Law>> {
    if item.node.table().is_none() {
        return Err(item.mismatch("a table such as { kind = \"normal\", mean = 50, sd = 5 }"));
    }
    let range_keys: &[&str] = if own_range { &["min", "max"] } else { &[] };
    item.allow(&[&["kind", "correlation"][..], &NUMBERS, range_keys].concat())?;
    let kind = item.require("kind")?;
    item.allow(&[&["kind", "correlation"], kind.choice(&KINDS)?, range_keys].concat())?;
    let staged = |key: &str| scope.finite(&item.require(key)?);
    let lists = |list: &Item| -> Result<Vec<Vec<f64>>> {
        let elements = list.one_or_more()?;
        scope.spend(elements.len().saturating_mul(scope.horizon)).map_err(|message| list.error(message))?;
        elements.iter().map(|element| scope.finite(element)).collect()
    };
    Ok(match kind.text()? {
        "normal" => {
            staged("mean")?.into_iter().zip(staged("sd")?).map(|(mean, sd)| Law::normal(mean, sd)).collect()
        }
        "lognormal" => staged("mean")?
            .into_iter()
            .zip(staged("sd")?)
            .map(|(mean, sd)| Law::lognormal(mean, sd))
            .collect(),
        "triangular" => staged("mode")?.into_iter().map(Law::triangular).collect(),
        "poisson" => staged("mean")?.into_iter().map(Law::poisson).collect(),
        "discrete" => {
            let values = lists(&item.require("values")?)?;
            let weights = item
                .optional("weights", lists)?
                .unwrap_or_else(|| vec![vec![1.0; scope.horizon]; values.len()]);
            let at = |lists: &[Vec<f64>], stage: usize| lists.iter().map(|list| list[stage]).collect();
            let distribution =
                |stage| Law(Shape::Discrete { values: at(&values, stage), weights: at(&weights, stage) });
            (0..scope.horizon).map(distribution).collect()
        }
        _ => vec![Law::uniform(); scope.horizon],
    })
}

/// A distribution at each stage, truncated to `support`. With `own_range`, the distribution's own `min` and
/// `max` take the support's place.
pub fn read(item: &Item, scope: &Scope, support: &[Interval], own_range: bool) -> Result<Vec<Truncated>> {
    let distributions = stated(item, scope, own_range)?;
    let own = scope.bounds(item)?;
    let truncate = |(stage, distribution): (usize, &Law)| {
        let range = Interval {
            min: if item.get("min").is_some() { own[stage].min } else { support[stage].min },
            max: if item.get("max").is_some() { own[stage].max } else { support[stage].max },
        };
        Truncated::new(distribution, range)
            .map_err(|error| item.error(format!("at stage {}, {error}", stage + 1)))
    };
    distributions.iter().enumerate().map(truncate).collect()
}

/// The correlation of neighbouring stages' normal scores.
pub fn correlation(distribution: &Item, scope: &Scope) -> Result<f64> {
    let read = |item: &Item| match scope.single(item, f64::NEG_INFINITY..=f64::INFINITY)? {
        correlation if correlation.abs() < 1.0 => Ok(correlation),
        other => Err(item.error(format!("a `correlation` must be strictly between -1 and 1, not {other}"))),
    };
    Ok(distribution.optional("correlation", read)?.unwrap_or(0.0))
}

/// What to tell the user if a disturbance's own distribution does not repeat after `period` stages.
pub fn period_note(item: &Item, scope: &Scope, period: usize) -> Option<String> {
    let distributions = stated(item, scope, false).ok()?;
    let stage =
        (period..distributions.len()).find(|&stage| distributions[stage] != distributions[stage - period])?;
    Some(format!(
        "{}: the distribution at stage {} is not that at stage {}, but `data.period = {period}` pools their samples",
        item.path,
        stage + 1,
        stage + 1 - period
    ))
}

/// What to tell the user if the ends of the support that come from the training data cut off more
/// than 1% of a distribution. `laws` are truncated to the whole support, and `given` has only the user's
/// ends.
pub fn data_truncation_note(
    item: &Item,
    scope: &Scope,
    disturbance: &str,
    given: &[Interval],
    distributions: &[Truncated],
    own_range: bool,
) -> Option<String> {
    if given.iter().all(|support| support.width().is_finite()) {
        return None;
    }
    // Uniform and triangular distributions fail here: they are defined on the support, so it cuts off
    // nothing.
    let uncut = read(item, scope, given, own_range).ok()?;
    let shares =
        distributions.iter().zip(&uncut).map(|(distribution, uncut)| 1.0 - share_kept(distribution, uncut));
    let (stage, share) =
        shares.enumerate().rev().max_by(|(_, first), (_, second)| first.total_cmp(second))?;
    (share > NOTICEABLE_SHARE).then(|| {
        format!(
            "{}: the support taken from the training data cuts off {}% of the distribution at stage {}, so such \
             values are never drawn and violations are understated; set `disturbances.{disturbance}.min` \
             and `max`, or give `simulation.laws.{disturbance}` a `min` and `max` of its own, \
             such as -inf and inf",
            item.path,
            significant(100.0 * share, 2),
            stage + 1
        )
    })
}

/// The probability under `uncut` of the narrower support of `law`.
fn share_kept(distribution: &Truncated, uncut: &Truncated) -> f64 {
    // On a support of one point `mass` is 1 whatever the distribution, so outcomes are added up instead.
    let Some(kept) = distribution.outcomes() else {
        return distribution.mass / uncut.mass;
    };
    let range = Interval::around(kept.iter().map(|&(value, _)| value));
    let outcomes = uncut.outcomes().unwrap_or_default();
    outcomes.iter().filter(|&&(value, _)| range.holds(value)).map(|&(_, probability)| probability).sum()
}

/// What to tell the user if truncation makes a distribution quite another one.
pub fn truncation_note(item: &Item, distributions: &[Truncated], own_range: bool) -> Option<String> {
    let most = if own_range { 0.05 } else { 0.5 };
    let stage = distributions.iter().position(|distribution| 1.0 - distribution.mass > most)?;
    let remedy = if own_range {
        "; give the distribution a `min` and `max` of its own to draw outside the support"
    } else {
        ""
    };
    let cut = 100.0 * (1.0 - distributions[stage].mass);
    Some(format!(
        "{}: truncation cuts off {cut:.0}% of the distribution at stage {}{remedy}",
        item.path,
        stage + 1
    ))
}
