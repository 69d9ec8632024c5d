//! Single solves.

use std::process::Command;

use crate::Figure;
use crate::literal::{Literal, Past};
use crate::measure::{demands, inventory, least, number, seconds, solve, timed};

const CELLS: [(usize, usize); 4] = [(4, 4), (4, 8), (8, 4), (8, 8)];
const LITERAL_LIMIT: f64 = 60.0;

fn cell(scenario: &str, (horizon, segments): (usize, usize)) -> serde_json::Value {
    solve(scenario, &format!("--threads 1 policy.methods=dr horizon={horizon} policy.segments={segments}"))
}

pub fn against_the_literal_build() -> Vec<Figure> {
    let samples = demands(&["horizon=8", "simulation.data.file=inventory-demand.csv"], usize::MAX);
    let (mut figures, mut product) = (Vec::new(), 1.0);
    for (horizon, segments) in CELLS {
        let (solved, baseline) = timed(|| {
            let mut literal = Literal::default();
            literal.add(&inventory(&samples, horizon, segments), &Past::default(), 1.0);
            literal.solve(1e-3, LITERAL_LIMIT)
        });
        let (ours, stopped) =
            (least(|| number(&cell("inventory", (horizon, segments)), "seconds")), baseline >= LITERAL_LIMIT);
        let optimum = number(&cell("inventory", (horizon, segments)), "objective");
        assert!(stopped || (solved.unwrap().objective / optimum - 1.0).abs() <= 1e-3);
        product *= baseline.min(LITERAL_LIMIT) / ours;
        figures.push(Figure {
            work: format!("Open loop, horizon {horizon}, {segments} segments"),
            measured: seconds(ours),
            baseline: format!(
                "literal Theorem 3: {}{}",
                seconds(baseline.min(LITERAL_LIMIT)),
                if stopped { ", stopped" } else { "" }
            ),
            result: format!("{:.0}× faster", baseline.min(LITERAL_LIMIT) / ours),
            target: None,
        });
    }
    let mean = f64::powf(product, 0.25);
    figures.push(Figure {
        work: "Geometric mean of those four".into(),
        measured: String::new(),
        baseline: String::new(),
        result: format!("{mean:.0}× faster"),
        target: Some(("20×", mean >= 20.0)),
    });
    figures
}

pub fn binary_lots() -> Vec<Figure> {
    let total = |scenario: &str| {
        CELLS.map(|each| least(|| number(&cell(scenario, each), "seconds"))).iter().sum::<f64>()
    };
    let (binary, integer) = (total("paper/binary-lots"), total("inventory"));
    vec![Figure {
        work: "The same four with three binary lots".into(),
        measured: seconds(binary),
        baseline: format!("one integer: {}", seconds(integer)),
        result: format!("{:.2}× the time", binary / integer),
        target: Some(("at most 1.5×", binary <= 1.5 * integer)),
    }]
}

pub fn against_rsome() -> Vec<Figure> {
    let output = Command::new("target/peers/bin/python")
        .arg("benches/three_factories.py")
        .output()
        .expect("`make bench` installs RSOME");
    let printed: Vec<f64> = String::from_utf8_lossy(&output.stdout)
        .split_whitespace()
        .map(|word| word.parse().unwrap())
        .collect();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let answer = || solve("three-factories", "--threads 1");
    assert!((number(&answer(), "objective") / printed[0] - 1.0).abs() < 1e-6);
    let ours = least(|| number(&answer(), "seconds"));
    vec![Figure {
        work: "Three factories".into(),
        measured: seconds(ours),
        baseline: format!("RSOME: {}", seconds(printed[1])),
        result: format!("{:.1}× faster", printed[1] / ours),
        target: Some(("10×", printed[1] >= 10.0 * ours)),
    }]
}

pub fn longest_horizon() -> Vec<Figure> {
    let figure = |(segments, limit, paper, paper_gap): (usize, usize, f64, Option<f64>)| {
        let answer = solve(
            "inventory",
            &format!("policy.methods=dr horizon=16 policy.segments={segments} solver.time_limit={limit}"),
        );
        let (objective, gap) = (number(&answer, "objective"), 100.0 * number(&answer, "gap"));
        let is_near = objective <= 1.01 * paper;
        Figure {
            work: format!("Horizon 16, {segments} segments, limit {limit} s, all cores"),
            measured: format!(
                "{objective:.1} in {:.0} s; bound {:.1}, gap {gap:.2}%",
                number(&answer, "seconds"),
                number(&answer, "bound")
            ),
            baseline: format!(
                "the paper: {paper}{}",
                paper_gap.map_or(String::new(), |gap| format!(", gap {gap}%"))
            ),
            result: format!("{:+.1}%", 100.0 * (objective / paper - 1.0)),
            target: Some(match paper_gap {
                Some(most) => ("within 1%, at a smaller gap", is_near && gap < most),
                None => ("within 1%, proven to 0.1%", is_near && answer["status"] == "optimal"),
            }),
        }
    };
    [(4, 50, 4009.3, None), (8, 1_000, 3546.5, Some(7.2))].map(figure).into()
}
