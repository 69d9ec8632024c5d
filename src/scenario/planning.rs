//! Warnings about how far a scenario plans: too far to finish, or not far enough to see.

use super::instance::{Breakpoints, Instance};
use crate::control::MethodKind;
use crate::formulation::Integers;
use crate::system::Domain;
use crate::text::{counted, excerpt};

/// Past either of these, a closed loop that plans to the end takes minutes or hours.
const MANY_INTEGERS: usize = 250;
const MANY_COLUMNS: usize = 20_000;

pub fn warnings(instance: &Instance) -> impl Iterator<Item = String> {
    [too_large(instance), too_short(instance)].into_iter().flatten()
}

fn too_large(instance: &Instance) -> Option<String> {
    let (system, options) = (&instance.system, &instance.options);
    let robust = instance.methods.iter().filter(|method| method.info.kind == MethodKind::Robust);
    let segments = robust.map(|method| match &instance.breakpoints {
        _ if !method.info.has_breakpoints() => 1,
        Breakpoints::Given(given) if !instance.uses_segments() => {
            1 + given.iter().flatten().map(Vec::len).max().unwrap_or(0)
        }
        _ => instance.segments.iter().copied().max().unwrap_or(1),
    });
    // Whoever sets a time limit expects a hard program.
    let segments = segments.max().filter(|_| options.lookahead.is_none() && options.time_limit.is_none())?;
    let uncertain = system
        .disturbances
        .iter()
        .filter(|each| each.support.iter().any(|range| range.width() > 0.0))
        .count();
    let blocks =
        |memory: usize| uncertain * (1..=system.horizon).map(|stage| stage.min(memory)).sum::<usize>();
    let seen = blocks(options.memory.unwrap_or(usize::MAX));
    let integer = system.controls.iter().filter(|control| control.domain == Domain::Integer).count();
    let integers =
        if options.integers == Integers::Rules && segments > 1 { seen * segments * integer } else { 0 };
    let maxima = system.stage_costs[0].maxima.len();
    let columns = seen * (segments + 1) * system.controls.len()
        + blocks(usize::MAX) * 2 * segments * (system.states.len() + 3 * maxima);
    (integers >= MANY_INTEGERS || columns >= MANY_COLUMNS).then(|| {
        let integers = if integers > 0 { format!(", {integers} of them integer") } else { String::new() };
        format!(
            "planning all {} at once makes a very large program, of about {columns} columns{integers}. \
             Try `policy.methods = \"auto\"`, which needs no settings. Or `policy.lookahead` plans a few at a time, with `policy.tail` and `data.period`, and often decides \
             better; `policy.integers`, `policy.memory`, `policy.convex_costs` and `solver.time_limit` also help",
            counted(system.horizon, "stage")
        )
    })
}

fn too_short(instance: &Instance) -> Option<String> {
    let system = &instance.system;
    let has_window = instance.methods.iter().any(|method| method.info.reads("policy.lookahead"));
    let planned = Some(instance.options.planned_stages(system.horizon))
        .filter(|&planned| planned < system.horizon && has_window && instance.cost_to_go.is_none())?;
    let (mut controls, mut needed) = (Vec::new(), 0);
    for (index, (name, delay)) in system.control_names().zip(system.delays(true)).enumerate() {
        if let Some(delay) =
            delay.filter(|&delay| delay > 0 && system.stages_to_reach(index, delay) > planned)
        {
            controls.push(format!("`{}` takes {}", excerpt(name), counted(delay, "stage")));
            needed = needed.max(system.stages_to_reach(index, delay));
        }
    }
    (!controls.is_empty()).then(|| {
        format!(
            "{} can lower no cost inside the window: to reach one, {}. `policy.lookahead` and `policy.tail` \
             plan {}; plan at least {needed}, or price what is under way with `policy.cost_to_go` or `cost.beyond`",
            counted(controls.len(), "control"),
            controls.join(", "),
            counted(planned, "stage"),
        )
    })
}
