//! The time that `auto` takes to learn and to decide.

use std::io::Write;
use std::process::{Command, Stdio};

use drlcp::{Execution, ScenarioBuilder, StepInput};
use serde_json::{Value, json};

use crate::Figure;
use crate::measure::{least, number, run, seconds, timed};

const TEST_PATHS: usize = 2_000;

fn path(name: &str) -> String {
    format!("scenarios/published/{name}.toml")
}

fn learning_seconds(builder: ScenarioBuilder) -> f64 {
    let scenario = builder.build().unwrap();
    timed(|| drlcp::controller(&scenario, &StepInput::default(), &Execution::default().threads(1)).unwrap()).1
}

fn ask(script: &str, task: &Value) -> Value {
    let mut python = Command::new("target/peers/bin/python");
    let mut child = python.arg(script).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(task.to_string().as_bytes()).unwrap();
    serde_json::from_slice(&child.wait_with_output().unwrap().stdout).unwrap()
}

/// Both train on the same 3,200 demands, and are judged on the same paths.
pub fn against_a_network() -> Vec<Figure> {
    let figure = |name: &str| {
        let paths = ScenarioBuilder::file(path(name)).build().unwrap().trajectories(TEST_PATHS + 20).unwrap();
        let paths = Vec::from_iter(paths.iter());
        let (test, training) = paths.split_at(TEST_PATHS);
        let network = ask(
            "benches/policy_network.py",
            &json!({ "problem": name, "training": training.concat(), "test": test }),
        );
        let own =
            learning_seconds(ScenarioBuilder::file(path(name)).set_value("data.values.demand", training));
        let settings = format!(
            "data.values.demand={} simulation.keep_trajectories=0 --simulations {TEST_PATHS}",
            json!(training)
        );
        let cost: f64 = run(&path(name), &settings).summary["long_run"].parse().unwrap();
        let (theirs, baseline) = (number(&network, "cost"), number(&network, "seconds"));
        Figure {
            work: format!("`auto` learns {name}"),
            measured: format!("cost {cost:.3}, in {}", seconds(own)),
            baseline: format!("a policy network: {theirs:.3}, in {}", seconds(baseline)),
            result: format!("{:+.1}%, {:.1}× faster", 100.0 * (cost / theirs - 1.0), baseline / own),
            target: Some(("within 0.5%, 10×", cost <= 1.005 * theirs && baseline >= 10.0 * own)),
        }
    };
    ["lost-sales-poisson-p9-l4", "lost-sales-poisson-p9-l10", "serial-p9-l2"].map(figure).into()
}

pub fn scaling() -> Vec<Figure> {
    let builder = |samples: usize| {
        ScenarioBuilder::file(path("lost-sales-poisson-p9-l4")).set_value("data.samples", samples)
    };
    // A `sum` over the stages rules out a cost-to-go.
    let with_window = |samples: usize| {
        let words = format!(
            "constraints.budget=sum(ordered)<=9000 horizon=30 data.samples={samples} --simulations 4"
        );
        run("textbook/lost-sales", &format!("{words} policy.methods=auto --threads 1")).seconds
    };
    let figure = |work: &str, [few, many]: [f64; 2]| Figure {
        work: format!("`auto` {work} from ten times the observations"),
        measured: seconds(many),
        baseline: format!("about 3,000: {}", seconds(few)),
        result: format!("{:.1}× the time", many / few),
        target: Some(("at most 3×", many <= 3.0 * few)),
    };
    vec![
        figure("learns lost sales", [20, 200].map(|samples| least(|| learning_seconds(builder(samples))))),
        figure("chooses and runs a window", [100, 1_000].map(with_window)),
    ]
}
