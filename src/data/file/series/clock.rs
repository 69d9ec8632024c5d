//! Puts a file's times on the clock that the stages keep to, so that equal instants look alike.
//!
//! That clock is `data.zone`'s, or else the training file's.

use std::collections::HashSet;

use crate::data::file::request::FileRequest;
use crate::data::time::{LocalMoment, Zone};

pub const ZONE_REMEDY: &str = "name the zone of those without, such as `data.zone = \"Europe/Berlin\"`";

pub struct Clock {
    /// `None` if the times fix no instants.
    pub zone: Option<Zone>,
    /// What the user should know, to follow the file's name.
    pub note: Option<String>,
}

/// `named` is the zone that the file's cells name. The error is the place of a time that its zone skips.
pub fn set(
    moments: &mut [LocalMoment],
    named: Option<Zone>,
    request: &FileRequest,
    is_joined: bool,
) -> Result<Clock, usize> {
    let (precedent, given) = (request.time_precedent.as_ref(), &request.calendar.zone);
    let trained = precedent.and_then(|precedent| precedent.first_stage.calendar.zone.clone());
    let stages = trained.clone().or(given.clone()).or(named.clone());
    // Programs write a date as its midnight in some zone, and it is that date in every other too.
    let may_be_hour = precedent.is_some_and(|precedent| precedent.cadence.has_time_of_day())
        && moments.iter().all(|moment| *moment == moments[0]);
    if moments.iter().all(|moment| moment.is_midnight()) && !may_be_hour {
        let zone = stages.or_else(|| Zone::observed(moments));
        moments.iter_mut().for_each(|moment| moment.offset = None);
        return Ok(Clock { zone, note: None });
    }
    if let Some(zone) = named.as_ref().or(given.as_ref()) {
        add_offsets(moments, zone)?;
    }
    let own = Zone::observed(moments);
    let is_mixed = own.is_none() && moments.iter().any(|moment| moment.offset.is_some());
    let mut note = (is_mixed || (precedent.is_some() && own.is_some() != trained.is_some())).then(|| {
        format!("times with an offset from UTC meet times without one, and are compared as they are written; {ZONE_REMEDY}")
    });
    let zone = match (own, stages) {
        (None, _) => {
            moments.iter_mut().for_each(|moment| moment.offset = None);
            None
        }
        (Some(own), Some(stages)) if !stages.may_be(&own) => {
            moments.iter_mut().for_each(|moment| *moment = stages.show(*moment));
            let last = moments.iter().copied().max_by_key(|moment| moment.instant());
            if let Some(last) = last.filter(|&last| !is_joined && stages.is_in_doubt_at(last)) {
                note = Some(format!(
                    "its times are moved to the training file's offset, the last to {}, but the clocks may have \
                     changed since; `data.zone` says where they are",
                    last.iso(true)
                ));
            }
            Some(stages)
        }
        (own, _) => named.or(own),
    };
    Ok(Clock { zone, note })
}

/// Of two rows in an hour that the clocks repeat, the earlier in the file's direction is the first.
fn add_offsets(moments: &mut [LocalMoment], zone: &Zone) -> Result<(), usize> {
    let is_falling = moments[0].clock > moments[moments.len() - 1].clock;
    let mut repeated = HashSet::new();
    for count in 0..moments.len() {
        let place = if is_falling { moments.len() - 1 - count } else { count };
        let moment = &mut moments[place];
        if moment.offset.is_none() {
            let [first, second] = zone.offsets(*moment).map_err(|_| place)?;
            moment.offset =
                Some(if first != second && !repeated.insert(moment.clock) { second } else { first });
        }
    }
    Ok(())
}
