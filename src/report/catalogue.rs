//! What `check` and `tune` tell of a catalogue.

use std::io;

use super::rows::{RowWriter, cells};
use super::table::{Decimals, TextTable};
use crate::scenario::catalogue::{Catalogue, Models, label};
use crate::system::Interval;
use crate::text::{counted, excerpt, listed, number, printable};
use crate::tune::MethodScore;

/// The items whose columns are shown.
const SHOWN: usize = 5;

pub fn describe(name: &str, catalogue: &Catalogue, models: &Models) -> String {
    let (data, kept) = (
        &catalogue.data,
        catalogue
            .members
            .iter()
            .zip(&models.items)
            .filter_map(|(member, item)| Some((member, item.as_ref()?))),
    );
    let mut table = TextTable::default();
    for (member, item) in kept.clone().take(SHOWN) {
        let columns =
            catalogue.number_names.iter().cloned().zip(member.numbers.iter().map(|&value| number(value)));
        let reach = ("stages to reach".to_string(), item.model.shape.reach.to_string());
        table.add(
            [("item".to_string(), excerpt(&label(&member.key)))].into_iter().chain(columns).chain([reach]),
        );
    }
    let [disturbances, controls, states] = catalogue.variables();
    let (shared_names, mut lines) = (catalogue.shared_names(), Vec::new());
    for (title, is_shared) in [("Each item has", false), ("All share", true)] {
        let part = |(noun, names): (&str, &Vec<String>)| {
            let own: Vec<&String> =
                names.iter().filter(|name| shared_names.contains(name.as_str()) == is_shared).collect();
            (!own.is_empty())
                .then(|| format!("the {noun}{} {}", if own.len() > 1 { "s" } else { "" }, listed(own)))
        };
        let mut parts: Vec<String> =
            [("state", &states), ("control", &controls), ("disturbance", &disturbances)]
                .into_iter()
                .filter_map(part)
                .collect();
        let constraints =
            models.shared.iter().filter(|_| is_shared).flat_map(|shared| &shared.model.system.constraints);
        let constraints: indexmap::IndexSet<&String> =
            constraints.map(|constraint| &constraint.name).collect();
        parts.extend(
            (!constraints.is_empty())
                .then(|| format!("{}: {}", counted(constraints.len(), "constraint"), listed(constraints))),
        );
        lines.extend((!parts.is_empty()).then(|| format!("{title} {}.", parts.join("; "))));
    }
    let span = |first: usize, count: usize| {
        format!(
            "{} of {}, from {} to {}",
            counted(count, "stage"),
            data.first.calendar.cadence.length(),
            data.first.after(first),
            data.first.after(first + count - 1)
        )
    };
    lines.push(format!("The training data have {}.", span(0, data.trained)));
    for quantity in data.disturbances() {
        let cells = quantity
            .series
            .iter()
            .flat_map(|series| series.values.iter().zip(&series.is_censored).take(data.trained));
        let known = cells.filter(|(value, _)| !value.is_nan());
        let (range, censored) = (
            Interval::around(known.clone().map(|(value, _)| *value)),
            known.clone().filter(|cell| *cell.1).count(),
        );
        let stock =
            if censored > 0 { format!(", of which {censored} were out of stock") } else { String::new() };
        lines.push(format!(
            "`{}` has {} from {} to {}{stock}.",
            quantity.name,
            counted(known.count(), "value"),
            number(range.min),
            number(range.max)
        ));
    }
    lines.push(match data.known {
        0 => "`run` has nothing to replay: set `simulation.data`.".into(),
        known => format!("`run` replays {}.", span(data.start, catalogue.horizon.unwrap_or(known))),
    });
    lines.push(format!("`step` starts at {}.", catalogue.trained().time(0)));
    format!(
        "{}\n\n{}, named by {}. The first:\n\n{table}\n\n{}\n\nThe scenario is valid for these items. Whether it is feasible shows when it is solved.",
        printable(name),
        counted(kept.count(), "item"),
        if catalogue.key_names.is_empty() { "no key".into() } else { listed(&catalogue.key_names) },
        lines.join("\n")
    )
}

/// `tune.csv`
pub fn write_scores(scores: &[MethodScore], writer: &mut RowWriter) -> io::Result<()> {
    writer.header([
        "candidate",
        "method",
        "trajectories",
        "mean",
        "standard_error",
        "excess",
        "excess_standard_error",
        "violations",
        "chosen",
    ])?;
    scores.iter().enumerate().try_for_each(|(place, MethodScore { method, cost, excess, violations })| {
        writer.row(&[
            &cells![place + 1, method.name.as_str(), cost.count, cost.mean, cost.standard_error],
            &cells![excess.mean, excess.standard_error, *violations, usize::from(place == 0)],
        ])
    })
}

pub fn verdict(scores: &[MethodScore]) -> Option<String> {
    let (best, mut table) = (scores.first()?, TextTable::default());
    let decimals = Decimals::of(scores.iter().map(|score| score.cost.mean), 5);
    for MethodScore { method, cost, excess, violations } in scores {
        table.add([
            ("method", printable(&method.name)),
            ("held-out cost", decimals.show(cost.mean)),
            ("above chosen", decimals.show(excess.mean)),
            ("standard error", decimals.show(excess.standard_error)),
            ("violations", violations.to_string()),
        ]);
    }
    let (name, paths) = (printable(&best.method.name), counted(best.cost.count, "path"));
    let reason = match scores.len() {
        1 => format!(
            "{name} is the only candidate. List a rule or another method in `policy.methods` to compare them."
        ),
        _ => format!("Chose {name}: of the methods with the fewest violations, it has the least cost."),
    };
    Some(format!(
        "Held out: {paths} in the last third of the training data, each from the items' initial states.\n\n{table}\n\n{reason}"
    ))
}
