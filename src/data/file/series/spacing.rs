//! Whether a file has a row for each step of its own, or one for each transaction.

use crate::data::file::request::{FileRequest, MissingRule};
use crate::data::time::{Cadence, DAY, LocalMoment, OrderFault, OrderRules, TimeOrder};

/// Rows are regular if this share of their steps have a row, and this share of those only one.
const REGULAR_SHARE: f64 = 0.9;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Spacing {
    /// A step with no row is a gap.
    Regular,
    /// Any number of rows make a stage, and only a whole stage with none is a gap.
    Transactions,
}

/// Times on closed dates have no place in the order, so that a stray Sunday does not open all Sundays.
pub fn find(
    moments: &[LocalMoment],
    request: &FileRequest,
    is_joined: bool,
) -> Result<(TimeOrder, Spacing), OrderFault> {
    let (all, closed) = (of_all(moments, request, is_joined)?, &request.calendar.closed);
    let open: Vec<usize> = (0..moments.len()).filter(|&index| !closed.holds(moments[index])).collect();
    if all.0.cadence.step() > DAY || open.is_empty() || open.len() == moments.len() {
        return Ok(all);
    }
    let Ok((mut order, spacing)) =
        of_all(&Vec::from_iter(open.iter().map(|&index| moments[index])), request, is_joined)
    else {
        return Ok(all);
    };
    order.times.iter_mut().for_each(|time| time.index = open[time.index]);
    Ok(if order.cadence.step() == all.0.cadence.step() { (order, spacing) } else { all })
}

fn of_all(
    moments: &[LocalMoment],
    request: &FileRequest,
    is_joined: bool,
) -> Result<(TimeOrder, Spacing), OrderFault> {
    let (mut rules, step) = (order_rules(request), request.calendar.step.as_ref());
    let mut order = TimeOrder::new(moments, rules)
        .map(|order| longer_rows(&order, moments, request, is_joined).unwrap_or(order));
    if order.as_ref().is_ok_and(|order| is_slow_item(order, request)) {
        rules.precedent = Some(&Cadence::Days(1));
        order = TimeOrder::new(moments, rules);
    }
    match (order, step) {
        (order, None) => Ok((order?, Spacing::Regular)),
        (Ok(order), Some(step)) if keeps_cadence(&order, moments, step) => {
            let spacing = if has_single_rows(&order) { Spacing::Regular } else { Spacing::Transactions };
            Ok((order, spacing))
        }
        (_, Some(step)) => {
            let length = if step.step() < DAY { step } else { &Cadence::Days(1) };
            Ok((TimeOrder::grouped(moments, length, rules)?, Spacing::Transactions))
        }
    }
}

fn order_rules(request: &FileRequest) -> OrderRules<'_> {
    let (precedent, step) = (request.time_precedent.as_ref(), request.calendar.step.as_ref());
    OrderRules {
        cycle: request.cycle(),
        horizon: request.horizon,
        precedent: precedent.map(|precedent| &precedent.cadence),
        stages: precedent.map(|precedent| &precedent.first_stage.calendar.cadence).or(step),
        is_first: precedent.is_none(),
        may_repeat: step.is_some(),
    }
}

fn is_regular(order: &TimeOrder) -> bool {
    order.coverage() >= REGULAR_SHARE
}

fn has_single_rows(order: &TimeOrder) -> bool {
    order.groups().count() as f64 >= REGULAR_SHARE * order.times.len() as f64
}

/// The rows' own order, if they only seem to have the training file's cadence: hourly rows also fit quarter
/// hours, with three gaps after each.
fn longer_rows(
    fitted: &TimeOrder,
    moments: &[LocalMoment],
    request: &FileRequest,
    is_joined: bool,
) -> Option<TimeOrder> {
    let (step, has_gaps_of_zero) =
        (request.calendar.step.as_ref(), request.missing == Some(MissingRule::Zero));
    let may_differ = match is_joined {
        true => step.is_some() || !has_gaps_of_zero,
        false => step.is_some() && !has_gaps_of_zero,
    };
    if !may_differ || is_regular(fitted) {
        return None;
    }
    let own = TimeOrder::new(moments, OrderRules { precedent: None, ..order_rules(request) }).ok()?;
    // Any two times are regular, so those need another reason.
    let is_shown =
        own.groups().count() > 2 || step.is_some_and(|step| is_joined || step.step() == own.cadence.step());
    (is_regular(&own) && is_shown).then_some(own)
}

/// Whether the rows are the days on which a slow item happened to sell, so that every other day counts as 0.
fn is_slow_item(order: &TimeOrder, request: &FileRequest) -> bool {
    let counts_days = request.calendar.step.is_some() || request.period.is_some_and(|period| period % 7 == 0);
    request.missing == Some(MissingRule::Zero) && counts_days && is_by_chance(&order.cadence, request.period)
}

/// Whether rows that make stages of this `step` keep the cadence of their `order`. Otherwise they are
/// transactions, which fall anywhere.
fn keeps_cadence(order: &TimeOrder, moments: &[LocalMoment], step: &Cadence) -> bool {
    let (own, is_dated) = (order.cadence.step(), !order.cadence.has_time_of_day());
    // A slow item's sales are days apart, and still have their hours.
    let loses_hours =
        is_dated && step.has_time_of_day() && !moments.iter().all(|moment| moment.is_midnight());
    let fits = is_regular(order) || (step.step() > DAY && own == step.step());
    fits && !loses_hours && (has_single_rows(order) || is_dated || own > step.step())
}

/// Whether a cadence more likely shows when a slow item happened to sell than when it could.
fn is_by_chance(cadence: &Cadence, period: Option<usize>) -> bool {
    match cadence {
        Cadence::Days(days) => *days > 1 && days % 7 != 0,
        Cadence::Open { slots, step: DAY } => {
            slots.len() < 4 && period.is_none_or(|period| period % slots.len() != 0)
        }
        _ => false,
    }
}
