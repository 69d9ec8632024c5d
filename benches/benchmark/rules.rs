//! A user's rule, against the loop that the user would otherwise write.

use std::process::Command;

use drlcp::{Execution, Scenario};

use crate::Figure;
use crate::measure::{least, run, seconds, timed};

const STAGES: usize = 100;
const SIMULATIONS: usize = 10_000;

pub fn against_python() -> Vec<Figure> {
    let settings = format!("policy.methods=s_S horizon={STAGES} simulation.keep_trajectories=0");
    let python = Command::new("python3")
        .args(["benches/s_s_loop.py", &SIMULATIONS.to_string(), &STAGES.to_string()])
        .output()
        .unwrap();
    let printed: Vec<f64> = String::from_utf8(python.stdout)
        .unwrap()
        .split_whitespace()
        .map(|word| word.parse().unwrap())
        .collect();
    let (mean, baseline) = (printed[0], printed[1]);
    let simulate = || {
        let settings = format!("{settings} simulation.count={SIMULATIONS}");
        let scenario =
            Scenario::load("scenarios/textbook/fixed-cost.toml", &settings.split(' ').collect::<Vec<_>>());
        let cost =
            drlcp::run(&scenario.unwrap(), &Execution::default().threads(1)).unwrap().summaries[0].cost;
        assert!((cost.mean - mean).abs() < 6.0 * cost.standard_error, "{} against {mean}", cost.mean);
    };
    let own = least(|| timed(simulate).1);
    let [few, many] = [1, 10].map(|times| {
        run("textbook/fixed-cost", &format!("{settings} --threads 1 --simulations {}", times * SIMULATIONS))
    });
    vec![
        Figure {
            work: "A million stages of (s, S), from reading the scenario to its statistics".into(),
            measured: seconds(own),
            baseline: format!("a plain Python loop: {}", seconds(baseline)),
            result: format!("{:.2}× the time", own / baseline),
            target: Some(("at most 1×", own <= baseline)),
        },
        Figure {
            work: "Ten million stages of (s, S), with files and plots".into(),
            measured: format!("{}, {:.0} MiB", seconds(many.seconds), many.peak_megabytes),
            baseline: format!("a million: {}, {:.0} MiB", seconds(few.seconds), few.peak_megabytes),
            result: format!("{:.2}× the memory", many.peak_megabytes / few.peak_megabytes),
            target: Some(("at most 1.2×", many.peak_megabytes <= 1.2 * few.peak_megabytes)),
        },
    ]
}
