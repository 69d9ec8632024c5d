//! `tune.target` and `tune.adjust`: a bound on a measure, and the parameters that may move to meet it.

use std::fmt;
use std::sync::Arc;

use super::outline::Outline;
use crate::error::Result;
use crate::scenario::Scenario;
use crate::scenario::item::Item;
use crate::system::Interval;
use crate::text::{exact, excerpt, significant, suggestion};

/// A range this many times as high at one end is searched on a logarithmic scale.
const WIDE_RATIO: f64 = 10.0;

#[derive(Debug, Clone)]
pub struct Target {
    pub measure: String,
    pub bound: f64,
    /// 1 for a lower bound, and −1 for an upper one.
    sign: f64,
    pub adjustments: Vec<Adjustment>,
    pub outline: Arc<Outline>,
}

/// A parameter with its range.
#[derive(Debug, Clone)]
pub struct Adjustment {
    pub name: String,
    pub range: Interval,
    pub is_integer: bool,
}

impl Target {
    pub fn read(table: &Item, scenario: &Scenario) -> Result<Option<Self>> {
        let (item, adjust) = match (table.get("target"), table.get("adjust")) {
            (None, None) => return Ok(None),
            (Some(item), Some(adjust)) => (item, adjust),
            (Some(item), None) => {
                return Err(item
                    .key_error("needs `tune.adjust` to name what to move, as in `{ penalty = [1, 100] }`"));
            }
            (None, Some(adjust)) => {
                return Err(adjust.key_error("needs a `tune.target`, such as \"fill_rate >= 0.98\""));
            }
        };
        let text = item.text()?;
        let parts = [(">=", 1.0), ("<=", -1.0)].into_iter().find_map(|(relation, sign)| {
            let (measure, bound) = text.split_once(relation)?;
            Some((measure.trim(), bound.trim().parse().ok().filter(|bound: &f64| bound.is_finite())?, sign))
        });
        let Some((measure, bound, sign)) = parts else {
            return Err(
                item.error("write a measure, `>=` or `<=`, and a number, as in \"fill_rate >= 0.98\"")
            );
        };
        let outline = Outline::of(scenario)?;
        let names = || outline.measures.iter().map(|measure| measure.name.as_str());
        if names().all(|name| name != measure) {
            let nearest = suggestion(measure, names());
            return Err(item.error(format!("`{}` is not among `measures`{nearest}", excerpt(measure))));
        }
        let adjustments: Vec<_> =
            adjust.entries()?.iter().map(|item| Adjustment::read(item, &outline)).collect::<Result<_>>()?;
        if adjustments.is_empty() {
            return Err(adjust.error("names no parameter"));
        }
        Ok(Some(Self { measure: measure.into(), bound, sign, adjustments, outline: Arc::new(outline) }))
    }

    /// By how much a value of the measure does better than the bound.
    pub fn slack(&self, value: f64) -> f64 {
        self.sign * (value - self.bound)
    }
}

impl fmt::Display for Target {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let relation = if self.sign > 0.0 { ">=" } else { "<=" };
        write!(formatter, "`{} {relation} {}`", excerpt(&self.measure), exact(self.bound))
    }
}

impl Adjustment {
    fn read(item: &Item, outline: &Outline) -> Result<Self> {
        let parameters = Item::root(&outline.documents[0]).entries_of("parameters")?;
        let Some(parameter) = parameters.iter().find(|parameter| parameter.key == item.key) else {
            let nearest = suggestion(item.key, parameters.iter().map(|parameter| parameter.key));
            return Err(item.key_error(format!("this is not among `parameters`{nearest}")));
        };
        let events = Item::root(&outline.documents[0]).entries_of("events")?;
        if let Some(event) = events.iter().find(|event| event.find(&["parameters", item.key]).is_some()) {
            let event = excerpt(event.key);
            return Err(item.key_error(format!(
                "the event `{event}` has its own; adjust a parameter that all events share"
            )));
        }
        if parameter.list().is_ok() {
            return Err(item.key_error("this parameter is a list; adjust a single number that multiplies it"));
        }
        match item.list()?.iter().map(Item::number).collect::<Result<Vec<_>>>()?[..] {
            [min, max] if min < max && (max - min).is_finite() => {
                Ok(Self { name: item.key.into(), range: Interval { min, max }, is_integer: false })
            }
            _ => Err(item.error("must be `[low, high]`: two finite numbers, the lower first")),
        }
    }

    /// The value a `share` of the way from one to another, with few digits.
    pub fn between(&self, from: f64, to: f64, share: f64) -> f64 {
        let is_wide = self.range.min > 0.0 && self.range.max >= WIDE_RATIO * self.range.min;
        let value = if is_wide { from * (to / from).powf(share) } else { from + share * (to - from) };
        if self.is_integer {
            let (low, high) = (from.min(to), from.max(to));
            return value.round().min(high - 1.0).max(low + 1.0).min(high);
        }
        let digits = 4 + (value.abs() / self.range.width()).log10().max(0.0) as i32;
        significant(value, digits).parse().unwrap_or(value)
    }
}
