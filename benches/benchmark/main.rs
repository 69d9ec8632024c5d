//! Measures each figure beside its baseline, and writes the table in `docs/benchmarks.md`.

mod auto;
mod closed_loop;
mod highs_alone;
mod items;
#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../../tests/suite/literal.rs"]
mod literal;
mod measure;
mod open_loop;
mod products;
mod python;
mod rules;
mod structure;

use std::fs;

const PAGE: &str = "docs/benchmarks.md";
const START: &str = "<!-- make bench: start -->\n";
const END: &str = "<!-- make bench: end -->";

/// One row of the table.
pub struct Figure {
    work: String,
    measured: String,
    baseline: String,
    result: String,
    /// The target, and whether it was met.
    target: Option<(&'static str, bool)>,
}

type Part = fn() -> Vec<Figure>;

fn main() {
    let parts: [(&str, Part); 20] = [
        ("auto-network", auto::against_a_network),
        ("auto-scaling", auto::scaling),
        ("open-loop", open_loop::against_the_literal_build),
        ("binary-lots", open_loop::binary_lots),
        ("rsome", open_loop::against_rsome),
        ("highs-alone", highs_alone::against_highs_alone),
        ("batch", closed_loop::batches),
        ("examples", closed_loop::examples),
        ("python", python::against_the_command),
        ("threads", closed_loop::threads),
        ("scaling", closed_loop::scaling),
        ("samples", structure::samples),
        ("subsystems", structure::subsystems),
        ("exact-costs", structure::exact_costs),
        ("battery", structure::battery),
        ("products", products::against_the_mean),
        ("rules", rules::against_python),
        ("items", items::catalogues),
        ("long-loops", closed_loop::long_horizons),
        ("horizon-16", open_loop::longest_horizon),
    ];
    let only = std::env::args().skip(1).find(|argument| !argument.starts_with('-'));
    let mut table = format!(
        "Measured on {}.\n\n| Work | drlcp | Baseline | Result | Target |\n|---|---|---|---|---|\n",
        measure::machine()
    );
    for (_, part) in parts.iter().filter(|part| only.as_ref().is_none_or(|word| part.0.contains(word))) {
        for Figure { work, measured, baseline, result, target } in part() {
            let target = target.map_or(String::new(), |(target, met)| {
                format!("{target}: {}", if met { "met" } else { "**missed**" })
            });
            let row = format!("| {work} | {measured} | {baseline} | {result} | {target} |\n");
            print!("{row}");
            table += &row;
        }
    }
    if only.is_none() {
        let page = fs::read_to_string(PAGE).unwrap();
        let (head, tail) = (page.split_once(START).unwrap().0, page.split_once(END).unwrap().1);
        fs::write(PAGE, format!("{head}{START}{table}{END}{tail}")).unwrap();
    }
}
