//! The built-in simplex method and its searches, against the same command with HiGHS alone.

use crate::Figure;
use crate::measure::{command, footprint, least, seconds};

pub fn against_highs_alone() -> Vec<Figure> {
    let cases = [
        (
            "Open loop, horizon 8, 4 segments",
            "solve",
            "inventory",
            "policy.methods=dr horizon=8 policy.segments=4",
        ),
        (
            "Open loop, horizon 8, 8 segments",
            "solve",
            "inventory",
            "policy.methods=dr horizon=8 policy.segments=8",
        ),
        ("Closed loop, microgrid, 10,000 simulations", "run", "microgrid", "--simulations 10000"),
        ("Closed loop, two-products, 10,000 simulations", "run", "two-products", "--simulations 10000"),
    ];
    let figure = |(work, verb, scenario, words): (&str, &str, &str, &str)| {
        let time = |variables: &[(&str, &str)]| {
            // A run would resume from the work in a folder that was used before.
            let folder = tempfile::tempdir().unwrap();
            let mut command = command(verb, scenario, &format!("{words} --threads 1"));
            footprint(command.arg("--out").arg(folder.path()).envs(variables.iter().copied())).seconds
        };
        let (ours, baseline) = (least(|| time(&[])), least(|| time(&[("DRLCP_BENCHMARK_HIGHS_ALONE", "1")])));
        Figure {
            work: work.into(),
            measured: seconds(ours),
            baseline: format!("HiGHS alone: {}", seconds(baseline)),
            result: format!("{:.1}× faster", baseline / ours),
            target: Some(("faster", ours < baseline)),
        }
    };
    cases.map(figure).into()
}
