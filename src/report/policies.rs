//! The files that `solve --out` writes about each policy.

use std::io;

use serde_json::{Value, json};

use super::figure::{Axis, Figure, Mark, Panel, Style};
use super::rows::{ResultCell, RowWriter, cells, to_csv};
use crate::error::Result;
use crate::experiment::folder::OutputFolder;
use crate::experiment::open_loop::{OpenLoopSolution, OpenLoopValue, SolvedPlan};
use crate::milp::mps;
use crate::policy::{Policy, Rule, Term, term_value};
use crate::scenario::{Instance, SweepPoint};

use crate::system::Domain;
use crate::verify::Atom;

/// A user's name as part of a file's. If that changes it, or its case could, its number keeps it apart.
fn file_part(name: &str, index: usize) -> String {
    let is_plain = |letter: char| letter.is_ascii_lowercase() || letter.is_ascii_digit() || letter == '_';
    let plain: String = name
        .chars()
        .take(40)
        .map(|letter| if is_plain(letter.to_ascii_lowercase()) { letter } else { '_' })
        .collect();
    if plain == name && name.chars().all(is_plain) { plain } else { format!("{plain}.{}", index + 1) }
}

pub fn add_value(object: &mut Value, value: OpenLoopValue) {
    object["objective"] = json!(value.objective);
    object["bound"] = json!(value.bound);
    object["gap"] = json!(value.gap());
    object["status"] = json!(value.status());
    object["convex_costs"] = json!(value.convex_costs.to_string());
    object["verified_cost"] = json!(value.verified_cost);
}

/// What the names of one policy's files share.
fn stem(solution: &OpenLoopSolution, instance: &Instance) -> String {
    let mut stem = format!("{}-{}", solution.method, solution.segments);
    if !solution.point.is_empty() {
        stem += &format!("-point{}", solution.unit.point + 1);
    }
    if let Some(event) = &instance.event {
        stem += &format!("-{}", file_part(event, instance.index));
    }
    stem
}

/// The rules of each control in each event, with the name of their file.
pub fn figures(solution: &OpenLoopSolution, sweep_point: &SweepPoint) -> Vec<(String, Figure)> {
    let (variant, mut figures) = (&sweep_point.variants[solution.unit.variant], Vec::new());
    for (instance, event) in sweep_point.instances.iter().zip(&solution.events) {
        let Some(SolvedPlan { plan, .. }) = &event.plan else {
            continue;
        };
        let context = [variant.label(), solution.point.clone(), instance.event.clone().unwrap_or_default()];
        let context = context.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(", ");
        for (index, name) in plan.policy.control_names().enumerate() {
            let figure = rules(&plan.policy, index, instance, Style::of(&variant.method.info));
            figures.push((
                format!("rules-{}-{}", stem(solution, instance), file_part(name, index)),
                Figure { title: format!("{name}: {context}"), ..figure },
            ));
        }
    }
    figures
}

/// `about` describes the solution, and goes into its policy files.
pub fn write(
    solution: &OpenLoopSolution,
    sweep_point: &SweepPoint,
    about: &Value,
    folder: &mut OutputFolder,
) -> Result<()> {
    let variant = &sweep_point.variants[solution.unit.variant];
    for (name, figure) in figures(solution, sweep_point) {
        folder.add_bytes(&format!("{name}.svg"), figure.svg()?)?;
    }
    for (instance, event) in sweep_point.instances.iter().zip(&solution.events) {
        let Some(SolvedPlan { plan, verification, model }) = &event.plan else {
            continue;
        };
        let stem = stem(solution, instance);
        let mut document = plan.policy.to_value();
        document["about"] = about.clone();
        document["about"]["event"] = json!(instance.event);
        add_value(&mut document["about"], event.value);
        folder.add_bytes(&format!("policy-{stem}.json"), format!("{document:#}\n"))?;
        if !variant.method.info.is_in_lifted_space && !verification.atoms.is_empty() {
            folder.add(&format!("worst-case-{stem}.csv"), |out| {
                to_csv(out, |writer| write_worst_case(&plan.policy, &verification.atoms, writer))
            })?;
        }
        folder.add_bytes(&format!("program-{stem}.mps"), mps::write(model, &stem))?;
    }
    Ok(())
}

fn write_worst_case(policy: &Policy, atoms: &[Atom], writer: &mut RowWriter) -> io::Result<()> {
    let marks: Vec<String> = policy.disturbance_names().map(|name| format!("{name}.left_limit")).collect();
    let names = ["trajectory", "weight", "stage"].into_iter().chain(policy.disturbance_names());
    writer.header(names.chain(marks.iter().map(String::as_str)))?;
    for (index, atom) in atoms.iter().enumerate() {
        for stage in 0..policy.horizon {
            let values = atom.values[stage * marks.len()..][..marks.len()].iter();
            let (values, limits): (Vec<ResultCell>, Vec<ResultCell>) =
                values.map(|&(value, limit)| (value.into(), usize::from(limit).into())).unzip();
            writer.row(&[&cells![index + 1, atom.weight, stage + 1], &values, &limits])?;
        }
    }
    Ok(())
}

/// One control's action at each stage against each disturbance that it uses.
fn rules(policy: &Policy, control: usize, instance: &Instance, style: Style) -> Figure {
    let (rules, samples) = (&policy.controls[control], &instance.uncertainty.observations);
    let held = |term: &Term| {
        let (index, knots) = policy.knots_of(term);
        let usual = if samples.is_empty() {
            knots[0].midpoint(knots[knots.len() - 1])
        } else {
            samples.mean(term.stage - 1, index)
        };
        term_value(&term.values, knots, usual)
    };
    let y = |stage: usize| Axis {
        is_integer: rules.domain == Domain::Integer,
        ..Axis::numbers(format!("{} at stage {}", rules.name, stage + 1))
    };
    let panels_of = |(stage, rule): (usize, &Rule)| {
        let usual = rule.constant + rule.terms.iter().map(held).sum::<f64>();
        let panel = |term: &Term| {
            let ((_, knots), rest) = (policy.knots_of(term), usual - held(term));
            let points: Vec<(f64, f64)> =
                knots.iter().zip(&term.values).map(|(&knot, value)| (knot, rest + value)).collect();
            let mut marks: Vec<Mark> = match term.values.len() == knots.len() {
                true => vec![Mark::Line(points.clone())],
                false => points
                    .iter()
                    .zip(&knots[1..])
                    .map(|(&(from, value), &to)| Mark::Line(vec![(from, value), (to, value)]))
                    .collect(),
            };
            marks.push(Mark::Dots(points));
            let x = Axis::numbers(format!("{} at stage {}", term.disturbance, term.stage));
            Panel {
                x,
                y: y(stage),
                marks: marks.into_iter().map(|mark| (style, mark)).collect(),
                ..Panel::default()
            }
        };
        let constant = Panel {
            x: Axis::categories("whatever happens", vec![String::new()]),
            y: y(stage),
            marks: vec![
                (style, Mark::Line(vec![(-0.5, usual), (0.5, usual)])),
                (style, Mark::Label { at: (0.0, usual), text: crate::text::number(usual), room: 1.0 }),
            ],
            ..Panel::default()
        };
        if rule.terms.is_empty() { vec![constant] } else { rule.terms.iter().map(panel).collect() }
    };
    let usual = if samples.is_empty() { "the middle of their support" } else { "their training mean" };
    Figure {
        caption: format!(
            "The action as one disturbance varies, with the others held at {usual}. A dot on a breakpoint belongs to the segment on its right."
        ),
        panels: rules.rules.iter().enumerate().flat_map(panels_of).collect(),
        panel_width: 240.0,
        panel_height: 210.0,
        ..Figure::default()
    }
}
