//! What a user says has happened: whether it fits the scenario, and what it leaves unsaid.

use crate::data::Observation;
use crate::error::{Result, refuse};
use crate::scenario::RealRun;
use crate::system::Domain;
use crate::text::{counted, excerpt, listed, suggestion};

/// The stage after `stages_seen`, from its `values` by name. `None` if there are none.
pub fn parse(run: &RealRun, stages_seen: usize, values: &[(&str, f64)]) -> Result<Option<Observation>> {
    if values.is_empty() {
        return Ok(None);
    }
    let (instance, system) = (&run.instance, &run.instance.system);
    if run.horizon() == Some(stages_seen) {
        refuse!(
            "the horizon of {} is over; with `horizon = inf` it has no end",
            counted(stages_seen, "stage")
        );
    }
    let names = || system.disturbance_names().chain(system.control_names()).chain(system.state_names());
    check_observation(values, &Vec::from_iter(names().chain(instance.input_names())))?;
    let value = |name: &str| values.iter().find(|&&(own, _)| own == name).map(|&(_, value)| value);
    let lacking: Vec<&str> = system.disturbance_names().filter(|name| value(name).is_none()).collect();
    if !lacking.is_empty() {
        refuse!("the observation needs a value for each disturbance, and lacks {}", listed(lacking));
    }
    for control in system.controls.iter().filter(|control| control.domain == Domain::Integer) {
        if let Some(value) = value(&control.name).filter(|value| value.fract() != 0.0) {
            refuse!("`{}` is an integer control, and cannot be {value}", control.name);
        }
    }
    Ok(Some(Observation {
        disturbances: system.disturbance_names().filter_map(value).collect(),
        controls: system.control_names().map(value).collect(),
        states: system.state_names().map(value).collect(),
        is_clock_change: false,
    }))
}

/// What has to be assumed where a file is silent.
pub fn assumptions(run: &RealRun, seen: &[Observation]) -> Vec<String> {
    let (system, last, mut notes) = (&run.instance.system, seen.len() - 1, Vec::new());
    let unrecorded = |is_counted: &dyn Fn(usize, usize) -> bool| {
        let is_unrecorded = |&(index, _): &(usize, &str)| {
            (0..=last).any(|stage| is_counted(stage, index) && seen[stage].controls[index].is_none())
        };
        Vec::from_iter(system.control_names().enumerate().filter(is_unrecorded).map(|(_, name)| name))
    };
    let is_due_now = |stage: usize, index: usize| system.controls[index].timing.stages_seen(stage) > last;
    let (open, assumed) = (unrecorded(&is_due_now), unrecorded(&|stage, index| !is_due_now(stage, index)));
    if !open.is_empty() && seen[last].states.iter().any(Option::is_some) {
        let names = listed(open);
        notes.push(format!(
            "the levels measured at the end of stage {} are taken to include that stage's {names}",
            last + 1
        ));
    }
    if !assumed.is_empty() {
        let names = listed(assumed);
        notes.push(format!("where the file does not say what was applied of {names}, the earlier advice is taken to have been followed"));
    }
    notes
}

/// Each of the `values` has to be finite, and the only one of its `known` name.
pub fn check_observation(values: &[(&str, f64)], known: &[&str]) -> Result<()> {
    for (place, &(name, value)) in values.iter().enumerate() {
        if !known.contains(&name) {
            refuse!(
                "`{}` is not a disturbance, control, state or input{}",
                excerpt(name),
                suggestion(name, known.iter().copied())
            );
        }
        if !value.is_finite() || values[..place].iter().any(|&(other, _)| other == name) {
            refuse!("`{name}` must have one finite value, and is given as {value}");
        }
    }
    Ok(())
}
