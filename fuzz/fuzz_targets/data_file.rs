//! Any bytes, in any layout, give finite numbers or are refused as bad input.

#![no_main]

use drlcp::{Error, Scenario};

const SCENARIO: &str = "horizon = 2\ncontrols.ordered = { min = 0 }\ncost.stage = 'ordered'\n\
                        ambiguity.radius = inf\ndisturbances.demand = { min = 0, max = 5000 }\n";
/// Semicolons part the keys of one option.
const OPTIONS: [&str; 16] = [
    "layout=long",
    "layout=wide",
    "layout=series",
    "missing=skip",
    "thousands=.",
    "thousands=,",
    "missing=zero",
    "missing=interpolate",
    "time=1",
    "dates=[2000,2030]",
    "columns.demand={difference=true}",
    "layout=series;zone=Europe/Berlin",
    "layout=series;step=1 day;zone=Europe/Berlin;missing=zero",
    "layout=series;step=15 minutes;columns.demand={kind='level'}",
    "layout=series;step=1 month;missing=interpolate",
    "layout=series;step=1 week;closed=['2025-10-27'];missing=skip",
];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&choice, contents)) = bytes.split_first() else { return };
    let path = std::env::temp_dir().join(format!("drlcp-fuzz-{}.csv", std::process::id()));
    std::fs::write(&path, contents).unwrap();
    let file = format!("simulation.data.file={}", path.display());
    let keys = OPTIONS[usize::from(choice) % OPTIONS.len()].split(';');
    let settings: Vec<String> = keys.map(|key| format!("simulation.data.{key}")).chain([file]).collect();
    let settings: Vec<&str> = settings.iter().map(String::as_str).collect();
    match Scenario::parse(SCENARIO, &settings).and_then(|scenario| scenario.trajectories(usize::MAX)) {
        Ok(trajectories) => assert!(trajectories.iter().flatten().all(|value| value.is_finite())),
        Err(error) => assert!(matches!(error, Error::Input(_)), "{error}"),
    }
    std::fs::remove_file(path).unwrap();
});
