//! A model in words, written from what was understood and not from what was typed.

use crate::control::rule::RuleBody;
use crate::scenario::Instance;
use crate::system::{Constraint, Domain, Expression, Interval, Linear, Role, System, Timing, Variable};
use crate::text::{counted, excerpt, number};

/// More stages or terms than this are cut short.
const MOST: usize = 12;

/// One text if it is the same at every stage, and else the first few.
fn by_stage(texts: impl Iterator<Item = String>) -> String {
    let texts: Vec<String> = texts.collect();
    if texts.iter().all(|text| *text == texts[0]) {
        return texts[0].clone();
    }
    format!("[{}{}]", texts[..texts.len().min(MOST)].join(", "), if texts.len() > MOST { ", …" } else { "" })
}

fn range(ranges: &[Interval]) -> String {
    let (min, max) = (
        by_stage(ranges.iter().map(|range| number(range.min))),
        by_stage(ranges.iter().map(|range| number(range.max))),
    );
    match (min.as_str(), max.as_str()) {
        ("-inf", "inf") => "unbounded".into(),
        (_, "inf") => format!("at least {min}"),
        ("-inf", _) => format!("at most {max}"),
        _ => format!("from {min} to {max}"),
    }
}

/// With a `stage`, that stage's variables go by their names alone.
fn linear(system: &System, form: &Linear, stage: Option<usize>) -> String {
    let name = |variable: &Variable| {
        let name = system.name_of(*variable);
        match stage {
            Some(stage) if variable.stage == stage => name.to_string(),
            Some(stage) if variable.stage == stage + 1 && variable.role == Role::State => {
                format!("next({name})")
            }
            Some(stage) if variable.stage < stage && variable.role != Role::State => {
                format!("previous({name}, {})", stage - variable.stage)
            }
            _ => format!("{name}[{}]", variable.stage + 1),
        }
    };
    let term = |(name, &factor): (String, &f64)| {
        (factor, if factor.abs() == 1.0 { name } else { format!("{} * {name}", number(factor.abs())) })
    };
    let products = form.products.iter();
    let products = products.map(|(each, factor)| (each.factors().map(|own| name(&own)).join(" * "), factor));
    let terms = form.terms.iter().map(|(variable, factor)| (name(variable), factor)).chain(products);
    let count = form.terms.len() + form.products.len();
    let more = (count > MOST).then(|| (1.0, "…".to_string()));
    let constant = (form.constant != 0.0 || count == 0).then(|| (form.constant, number(form.constant.abs())));
    let mut text = String::new();
    for (sign, term) in terms.take(MOST).map(term).chain(more).chain(constant) {
        text += [[" + ", " - "], ["", "-"]][usize::from(text.is_empty())][usize::from(sign < 0.0)];
        text += &term;
    }
    text
}

fn expression(system: &System, expression: &Expression, stage: Option<usize>) -> String {
    let maximum = |pieces: &Vec<Linear>| {
        format!(
            "max({})",
            pieces.iter().take(MOST).map(|piece| linear(system, piece, stage)).collect::<Vec<_>>().join(", ")
        )
    };
    let lead = (expression.maxima.is_empty() || expression.linear != Linear::default())
        .then(|| linear(system, &expression.linear, stage));
    let more = (expression.maxima.len() > MOST).then(|| "…".to_string());
    lead.into_iter()
        .chain(expression.maxima.iter().take(MOST).map(maximum))
        .chain(more)
        .collect::<Vec<_>>()
        .join(" + ")
}

struct StageText {
    stage: usize,
    text: String,
}

/// A line for each run of stages that read the same.
fn runs(lead: &str, horizon: usize, texts: impl Iterator<Item = (usize, String)>) -> Vec<String> {
    let texts: Vec<StageText> = texts.map(|(stage, text)| StageText { stage, text }).collect();
    let line = |run: &[StageText]| match run {
        _ if run.len() == horizon => format!("{lead} {}", run[0].text),
        [StageText { stage, text }] => format!("{lead} {text}  (stage {})", stage + 1),
        _ => format!(
            "{lead} {}  (stages {} to {})",
            run[0].text,
            run[0].stage + 1,
            run[run.len() - 1].stage + 1
        ),
    };
    let mut lines: Vec<String> =
        texts.chunk_by(|a, b| a.stage + 1 == b.stage && a.text == b.text).take(MOST + 1).map(line).collect();
    if lines.len() > MOST {
        lines[MOST] = format!("{lead} …");
    }
    lines
}

pub fn describe(instance: &Instance) -> String {
    let (system, horizon) = (&instance.system, instance.system.horizon);
    let mut lines: Vec<String> = instance
        .event
        .iter()
        .map(|event| format!("Event `{}`, with probability {}", excerpt(event), number(instance.probability)))
        .collect();
    let length = counted(horizon, "stage");
    lines.push(if system.is_infinite {
        format!("Horizon: infinite, shown for {length}")
    } else {
        format!("Horizon: {length}")
    });
    let mut section = |title: &str, entries: Vec<String>| {
        lines.extend((!entries.is_empty()).then(|| format!("{title}:")));
        lines.extend(entries.into_iter().map(|entry| format!("  {entry}")));
    };
    let states = system.states.iter().flat_map(|state| {
        let next =
            state.next.iter().enumerate().map(|(stage, next)| (stage, linear(system, next, Some(stage))));
        let head = format!("{}: starts at {}; {}", state.name, number(state.initial), range(&state.bounds));
        std::iter::once(head).chain(runs("  next =", horizon, next))
    });
    section("States", states.collect());
    let controls = system.controls.iter().map(|control| {
        let domain = if control.domain == Domain::Integer { "integer" } else { "continuous" };
        let timing = if control.timing == Timing::Before { "before" } else { "after" };
        format!(
            "{}: {domain}, {}; chosen {timing} the stage's disturbances",
            control.name,
            range(&control.bounds)
        )
    });
    section("Controls", controls.collect());
    let samples = &instance.uncertainty.observations;
    let disturbances = system.disturbances.iter().enumerate().map(|(index, disturbance)| {
        let means = (!samples.is_empty()).then(|| {
            let mean = samples.by_phase(horizon, |stage, index| samples.mean(stage, index));
            format!("; training mean {}", by_stage((0..horizon).map(|stage| number(mean(stage, index)))))
        });
        format!("{}: support {}{}", disturbance.name, range(&disturbance.support), means.unwrap_or_default())
    });
    section("Disturbances", disturbances.collect());
    let constraints = system.constraints.chunk_by(|a, b| a.name == b.name).flat_map(|same| {
        let text = |constraint: &Constraint| {
            let excess = expression(
                system,
                &constraint.excess,
                (!constraint.spans_stages).then_some(constraint.stage),
            );
            (constraint.stage, format!("{excess} {} 0", if constraint.equality { "==" } else { "<=" }))
        };
        runs(
            &format!("{}:", excerpt(&same[0].name)),
            if same[0].spans_stages { 1 } else { horizon },
            same.iter().map(text),
        )
    });
    section("Constraints", constraints.collect());
    let costs = (0..horizon).map(|stage| (stage, expression(system, &system.cost(stage), Some(stage))));
    section("Cost, discounted and with the final cost in the last stage", runs("cost =", horizon, costs));
    let rules = instance.rules.iter().map(|rule| match rule.body {
        RuleBody::Formulas(_) => {
            let order: Vec<&str> =
                rule.order.iter().map(|&control| system.controls[control].name.as_str()).collect();
            format!("{}: computes {}", excerpt(&rule.name), order.join(", then "))
        }
        RuleBody::Saved(_) => format!("{}: a saved policy", excerpt(&rule.name)),
    });
    section("Rules", rules.collect());
    section(
        "Measured on each simulation",
        instance.measures.iter().map(|each| excerpt(&each.name)).collect(),
    );
    let radius = instance.own_radius().map_or(String::new(), |radius| format!("; radius {}", number(radius)));
    let periodic = format!(
        " of {} in all, with a period of {}, which give the first decision {}",
        counted(samples.total_stages(), "stage"),
        samples.period,
        counted(instance.first_samples(), "sample")
    );
    let periodic = if instance.has_period() { periodic } else { String::new() };
    lines
        .push(format!("Training data: {}{periodic}{radius}", counted(samples.stretches.len(), "trajectory")));
    let inputs = instance.input_names();
    if !inputs.is_empty() {
        let known = instance.data.gap.as_ref().map_or(horizon, |&(stage, _)| stage);
        let rest = if known < horizon { "; above, the last known value stands in for the rest" } else { "" };
        lines.push(format!(
            "Inputs: {}, known for {known} of {}{rest}",
            inputs.join(", "),
            counted(horizon, "stage")
        ));
    }
    if let Some(learning) = &instance.learning {
        let forecasts = system.disturbance_names().zip(&learning.targets);
        let forecasts: Vec<String> =
            forecasts.map(|(name, target)| format!("{name}: {}", target.forecast.name(&inputs))).collect();
        lines.push(format!(
            "Learning: from the latest {} at most, with supports that follow them. Forecasts: {}",
            counted(learning.most_samples(), "window"),
            forecasts.join(", ")
        ));
    }
    let options = &instance.options;
    lines.extend(options.lookahead.map(|lookahead| {
        format!("Window: lookahead {lookahead}, tail {}, integers {}", options.tail, options.integers)
    }));
    lines.extend(system.risk.map(|risk| format!("Risk: {risk}")));
    lines.extend(options.caveat(system));
    lines.join("\n")
}
