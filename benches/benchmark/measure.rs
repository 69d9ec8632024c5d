//! Timing the command and the baselines.

use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::literal::{Control, Form, Spec};

pub fn machine() -> String {
    let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = info.lines().find_map(|line| line.strip_prefix("model name")?.split_once(": "));
    format!(
        "{} cores of {}",
        std::thread::available_parallelism().unwrap(),
        model.map_or("an unknown processor", |model| model.1)
    )
}

pub fn seconds(seconds: f64) -> String {
    match seconds {
        ..0.001 => format!("{:.0} µs", 1e6 * seconds),
        ..1.0 => format!("{:.0} ms", 1e3 * seconds),
        _ => format!("{seconds:.1} s"),
    }
}

pub fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    (work(), start.elapsed().as_secs_f64())
}

/// The least of three measurements, since noise only ever adds time.
pub fn least(measure: impl Fn() -> f64) -> f64 {
    (0..3).map(|_| measure()).fold(f64::INFINITY, f64::min)
}

/// `scenario` is a file, or the name of a shipped one.
pub fn command(verb: &str, scenario: &str, words: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_drlcp"));
    let shipped = format!("scenarios/{scenario}.toml");
    command.args([verb, if scenario.ends_with(".toml") { scenario } else { &shipped }]);
    // A word with `=` in it is a setting.
    command.args(
        words
            .split_whitespace()
            .flat_map(|word| word.contains('=').then_some("--set").into_iter().chain([word])),
    );
    command
}

pub fn output(verb: &str, scenario: &str, words: &str) -> String {
    let output = command(verb, scenario, words).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// The first answer of `drlcp solve`.
pub fn solve(scenario: &str, words: &str) -> Value {
    serde_json::from_str::<Value>(&output("solve", scenario, &format!("--json {words}"))).unwrap()[0].clone()
}

pub fn number(value: &Value, key: &str) -> f64 {
    value[key].as_f64().unwrap()
}

pub struct Run {
    /// Of the whole command, with its files and plots.
    pub seconds: f64,
    pub peak_megabytes: f64,
    pub mips: f64,
    pub summary: std::collections::HashMap<String, String>,
}

pub struct Footprint {
    pub seconds: f64,
    pub peak_megabytes: f64,
}

pub fn footprint(command: &mut Command) -> Footprint {
    let mut peak = 0.0;
    let ((), seconds) = timed(|| {
        let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        while child.try_wait().unwrap().is_none() {
            let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
            let kilobytes = status.lines().find_map(|line| {
                line.strip_prefix("VmHWM:")?.trim().strip_suffix(" kB")?.parse::<f64>().ok()
            });
            peak = kilobytes.map_or(peak, |kilobytes| kilobytes / 1024.0);
            std::thread::sleep(Duration::from_millis(5));
        }
        assert!(child.wait().unwrap().success(), "{command:?}");
    });
    Footprint { seconds, peak_megabytes: peak }
}

pub fn run(scenario: &str, words: &str) -> Run {
    let folder = tempfile::tempdir().unwrap();
    let Footprint { seconds, peak_megabytes } =
        footprint(command("run", scenario, words).arg("--out").arg(folder.path()));
    let description: Value =
        serde_json::from_slice(&std::fs::read(folder.path().join("run.json")).unwrap()).unwrap();
    let summary = csv::Reader::from_path(folder.path().join("summary.csv"))
        .unwrap()
        .deserialize()
        .next()
        .unwrap()
        .unwrap();
    Run { seconds, peak_megabytes, mips: number(&description, "mip_solves"), summary }
}

/// `scenarios/inventory.toml` for the literal build, with one integer lot. A sample is a demand a stage.
pub fn inventory(samples: &[Vec<f64>], horizon: usize, segments: usize) -> Spec {
    let infinite = (0.0, f64::INFINITY);
    let next =
        Form { states: vec![1.0], controls: vec![1.0, 30.0], disturbances: vec![-1.0], ..Form::default() };
    Spec {
        initial: vec![0.0],
        state_bounds: vec![infinite],
        dynamics: vec![vec![next]; horizon],
        controls: vec![
            Control { integer: false, before: true, bounds: infinite },
            Control { integer: true, before: false, bounds: (0.0, 3.0) },
        ],
        supports: vec![vec![(20.0, 100.0)]; horizon],
        samples: samples.iter().map(|sample| sample.iter().map(|&demand| vec![demand]).collect()).collect(),
        cost: vec![Form { next: vec![5.0], controls: vec![2.0, 150.0], ..Form::default() }],
        discount: 1.0,
        radius: 0.54 * horizon as f64,
        segments,
        ..Spec::default()
    }
}

/// The trajectories that the inventory scenario simulates with these settings.
pub fn demands(settings: &[&str], count: usize) -> Vec<Vec<f64>> {
    let scenario = drlcp::Scenario::load("scenarios/inventory.toml", settings).unwrap();
    scenario.trajectories(count).unwrap().iter().map(<[f64]>::to_vec).collect()
}
