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
    let (precedent, step) = (request.time_precedent.as_ref(), request.calendar.step.as_ref());
    let fills_with_zero = request.missing == Some(MissingRule::Zero);
    let rules = OrderRules {
        cycle: request.cycle(),
        horizon: request.horizon,
        precedent: precedent.map(|precedent| &precedent.cadence),
        stages: precedent.map(|precedent| &precedent.first_stage.calendar.cadence).or(step),
        is_first: precedent.is_none(),
        may_repeat: step.is_some(),
    };
    let mut order = TimeOrder::new(moments, rules);
    // Hourly rows also fit a precedent of quarter hours, with three gaps after each.
    if let Ok(fitted) = &order
        && if is_joined { step.is_some() || !fills_with_zero } else { step.is_some() && !fills_with_zero }
        && fitted.coverage() < REGULAR_SHARE
        && let Ok(own) = TimeOrder::new(moments, OrderRules { precedent: None, ..rules })
        && own.coverage() >= REGULAR_SHARE
        && (own.groups().count() > 2
            || step.is_some_and(|step| is_joined || step.step() == own.cadence.step()))
    {
        order = Ok(own);
    }
    let counts_days = step.is_some() || request.period.is_some_and(|period| period % 7 == 0);
    let is_slow = order.as_ref().is_ok_and(|order| is_by_chance(&order.cadence, request.period));
    let daily = (fills_with_zero && counts_days && is_slow).then_some(&Cadence::Days(1));
    if daily.is_some() {
        order = TimeOrder::new(moments, OrderRules { precedent: daily, ..rules });
    }
    let Some(step) = step else {
        return Ok((order?, Spacing::Regular));
    };
    if let Ok(order) = order {
        let is_single = order.groups().count() as f64 >= REGULAR_SHARE * moments.len() as f64;
        let is_dated = !order.cadence.has_time_of_day();
        // A slow item's sales are days apart, and still have their hours.
        let loses_hours =
            is_dated && step.has_time_of_day() && !moments.iter().all(|moment| moment.is_midnight());
        let fits =
            order.coverage() >= REGULAR_SHARE || (step.step() > DAY && order.cadence.step() == step.step());
        if fits && !loses_hours && (is_single || is_dated || order.cadence.step() > step.step()) {
            return Ok((order, if is_single { Spacing::Regular } else { Spacing::Transactions }));
        }
    }
    let length = if step.step() < DAY { step } else { &Cadence::Days(1) };
    let rules = OrderRules { precedent: daily.or(rules.precedent), ..rules };
    Ok((TimeOrder::grouped(moments, length, rules)?, Spacing::Transactions))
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
