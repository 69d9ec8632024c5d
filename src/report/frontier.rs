//! What a target prints and writes: each part of the cost against the measure.

use std::io;

use super::figure::{Axis, Figure, Mark, Panel, Style};
use super::rows::{ResultCell, RowWriter, cells};
use super::table::TextTable;
use crate::experiment::measured::MeasureColumn;
use crate::text::{counted, exact, excerpt, listed, number, printable, significant};
use crate::tune::{FrontierPoint, MethodFrontier, Service};

fn measures(service: &Service) -> &[MeasureColumn] {
    &service.target.outline.measures
}

/// The value of an adjusted parameter at one of a method's points, or NaN if it stood as it was written.
fn parameter(method: &MethodFrontier, point: &FrontierPoint, name: &str) -> f64 {
    match method.adjustment.as_ref().filter(|own| own.name == name) {
        Some(_) => point.value,
        None => method.settled.iter().find(|(own, _)| own == name).map_or(f64::NAN, |&(_, value)| value),
    }
}

pub fn write(service: &Service, writer: &mut RowWriter) -> io::Result<()> {
    let parameters = || service.target.adjustments.iter().map(|own| own.name.as_str());
    let error = format!("{}.standard_error", service.target.measure);
    let names = ["method", "segments"].into_iter().chain(parameters()).chain(["cost"]);
    let names = names.chain(measures(service).iter().map(|measure| measure.name.as_str()));
    writer.header(names.chain([&error, "stock.mean", "trajectories", "violations", "chosen"]))?;
    for method in &service.methods {
        for point in &method.frontier.0 {
            let is_chosen = method.chosen.as_ref().is_some_and(|chosen| chosen.value == point.value);
            let values = parameters().map(|name| parameter(method, point, name));
            let values = values.chain([point.cost]).chain(point.measures.iter().copied());
            writer.row(&[
                &cells![method.method.name.as_str(), method.segments],
                &values.map(ResultCell::from).collect::<Vec<_>>(),
                &cells![
                    point.standard_error,
                    point.stock,
                    point.paths,
                    point.violations,
                    usize::from(is_chosen)
                ],
            ])?;
        }
    }
    Ok(())
}

/// How much less stock a method needs than the rule, or else how much less cost.
fn comparison(service: &Service) -> Option<String> {
    let (planner, rule, level) = service.comparison.as_ref()?;
    let (planner, rule, stocks) =
        (&service.methods[*planner], &service.methods[*rule], &level.outline.stocks);
    let figure = |point: &FrontierPoint| if stocks.is_empty() { point.cost } else { point.stock };
    let (ours, theirs) = (planner.frontier.at_bound(level, figure)?, rule.frontier.at_bound(level, figure)?);
    let what = match stocks.is_empty() {
        // The cost is no fair measure if a penalty in it differs.
        true if planner.adjustment.is_some() => return None,
        true => ("cost", "the mean cost is".into()),
        false => ("stock", format!("the mean level of {} is", listed(stocks))),
    };
    let amount = match (theirs - ours).abs() {
        gap if theirs > 0.0 => format!("{}%", significant(100.0 * gap / theirs, 2)),
        gap => significant(gap, 3),
    };
    Some(format!(
        "{} needs {amount} {} {} than {} for the same `{}`, {}: {} {} against {}.",
        planner.label(),
        if ours <= theirs { "less" } else { "more" },
        what.0,
        rule.label(),
        excerpt(&level.measure),
        significant(level.bound, 4),
        what.1,
        significant(ours, 4),
        significant(theirs, 4)
    ))
}

fn verdict(service: &Service, method: &MethodFrontier) -> String {
    let Some(chosen) = &method.chosen else { return method.shortfall(&service.target) + "." };
    let setting = match &method.adjustment {
        Some(own) => format!("with `{}` at {}", excerpt(&own.name), exact(chosen.value)),
        None => "as it is".into(),
    };
    let error = match chosen.standard_error {
        error if error.is_nan() => "too few for a standard error".into(),
        error => format!("with a standard error of {}", significant(error, 2)),
    };
    let kept =
        method.adjustment.as_ref().and_then(|own| method.settled.iter().find(|(name, _)| *name == own.name));
    let kept = kept.filter(|&&(_, value)| value != chosen.value);
    format!(
        "{} meets {} {setting}: it reaches {} on {}, {error}.{}",
        method.label(),
        service.target,
        significant(chosen.reached, 4),
        counted(chosen.paths, "held-out path"),
        kept.map_or(String::new(), |(_, value)| format!(
            " The tuned scenario has the earlier method's {}.",
            exact(*value)
        ))
    )
}

pub fn text(service: &Service) -> String {
    let verdicts = service.methods.iter().map(|method| verdict(service, method));
    let lines: Vec<String> = comparison(service).into_iter().chain(verdicts).collect();
    let mut table = TextTable::default();
    for (method, point) in service.methods.iter().filter_map(|method| Some((method, method.chosen.as_ref()?)))
    {
        let show = |value: f64| if value.is_nan() { "-".into() } else { significant(value, 5) };
        let figures =
            measures(service).iter().map(|measure| measure.name.as_str()).zip(point.measures.iter().copied());
        let figures = [("cost", point.cost)].into_iter().chain(figures).chain([("mean stock", point.stock)]);
        let cells = figures.map(|(name, value)| (printable(name), show(value)));
        table.add([("method".to_string(), method.label())].into_iter().chain(cells));
    }
    table.drop_if_all("mean stock", "-");
    let note = "These figures come from the training data, so the measure on new data can be off by about its standard error.";
    format!("{}\n\n{table}\n\n{note}", lines.join("\n"))
}

pub fn figure(title: &str, service: &Service) -> Figure {
    let (target, mut seen) = (&service.target, Vec::new());
    let styles: Vec<Style> = (service.methods.iter())
        .map(|method| {
            seen.push(&method.method.name);
            Style {
                dash: seen.iter().filter(|&&name| *name == method.method.name).count() - 1,
                ..Style::of(&method.method)
            }
        })
        .collect();
    let panel = |label: &str, figure: &dyn Fn(&FrontierPoint) -> f64| {
        let (at, mut marks) = (|point: &FrontierPoint| (point.reached, figure(point)), Vec::new());
        for (method, &style) in service.methods.iter().zip(&styles) {
            let points: Vec<_> = shown(service, method).map(at).filter(|(_, y)| y.is_finite()).collect();
            marks.extend([(style, Mark::Line(points.clone())), (style, Mark::Dots(points))]);
            marks.extend(
                method
                    .chosen
                    .iter()
                    .map(at)
                    .filter(|(_, y)| y.is_finite())
                    .map(|at| (style, Mark::Diamond(at))),
            );
        }
        let x = Axis::numbers(&target.measure).including([target.bound]);
        Panel { x, y: Axis::numbers(label), marks, ..Panel::default() }
    };
    let has_stock = !target.outline.stocks.is_empty();
    let parts = measures(service).iter().enumerate().filter(|(_, measure)| measure.is_cost_part);
    let parts = parts.map(|(place, part)| panel(&part.name, &|point| point.measures[place]));
    let stock = has_stock.then(|| panel("Mean stock", &|point| point.stock));
    Figure {
        title: title.into(),
        legend: service.methods.iter().map(MethodFrontier::label).zip(styles.iter().copied()).collect(),
        caption: format!(
            "Dots: held-out means at the values tried. Diamonds: where the target of {} is just met.",
            number(target.bound)
        ),
        panels: stock.into_iter().chain(parts).chain([panel("Cost", &|point| point.cost)]).collect(),
        panel_width: 340.0,
        panel_height: 300.0,
    }
}

/// A method's points, without those so far from the target that they would squeeze the rest together. The distances
/// are in multiples of the most by which any point passes it.
fn shown<'a>(service: &'a Service, method: &'a MethodFrontier) -> impl Iterator<Item = &'a FrontierPoint> {
    const SHORT: f64 = 4.0;
    const PAST: f64 = 0.9;
    let slack = |point: &FrontierPoint| service.target.slack(point.reached);
    let best = service.methods.iter().flat_map(|method| &method.frontier.0).map(slack).fold(0.0, f64::max);
    let slacks = || method.frontier.0.iter().map(slack);
    let least = slacks().filter(|&slack| slack < 0.0).reduce(f64::max).unwrap_or(0.0).min(-SHORT * best);
    let most = method
        .chosen
        .as_ref()
        .map_or(0.0, slack)
        .max(slacks().filter(|&slack| slack > PAST * best).fold(best, f64::min));
    method.frontier.0.iter().filter(move |point| (least..=most).contains(&slack(point)))
}
