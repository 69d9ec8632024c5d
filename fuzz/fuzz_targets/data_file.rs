//! Any bytes, in any layout, give finite numbers or are refused as bad input.

#![no_main]

use drlcp::{Error, Scenario};

const SCENARIO: &str = "horizon = 2\ncontrols.ordered = { min = 0 }\ncost.stage = 'ordered'\n\
                        ambiguity.radius = inf\ndisturbances.demand = { min = 0, max = 5000 }\n";
const OPTIONS: [&str; 11] = [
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
];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&choice, contents)) = bytes.split_first() else { return };
    let path = std::env::temp_dir().join(format!("drlcp-fuzz-{}.csv", std::process::id()));
    std::fs::write(&path, contents).unwrap();
    let file = format!("simulation.data.file={}", path.display());
    let option = format!("simulation.data.{}", OPTIONS[usize::from(choice) % OPTIONS.len()]);
    match Scenario::parse(SCENARIO, &[&file, &option]).and_then(|scenario| scenario.trajectories(usize::MAX))
    {
        Ok(trajectories) => assert!(trajectories.iter().flatten().all(|value| value.is_finite())),
        Err(error) => assert!(matches!(error, Error::Input(_)), "{error}"),
    }
    std::fs::remove_file(path).unwrap();
});
