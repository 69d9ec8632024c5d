//! One odd value moves no later order far, and what lasts or repeats is still learnt.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::{Desk, assert_near, column};

const TRAINING: usize = 112;
const STAGES: usize = 140;
const FORECASTERS: [&str; 2] = ["smoothing", "autoregressive"];
const NEWSVENDOR: &str = "horizon = 28\ncontrols.made = { min = 0, timing = 'before' }\ndisturbances.demand.min = 0\n\
    cost.stage = 'max(made - demand, 3 * (demand - made))'\nambiguity.radius = 0\n\
    policy = { methods = 'scenario', lookahead = 1 }\n\
    data = { file = 'd.csv', layout = 'series', rows = [1, 112], period = 7 }\nsimulation.data.rows = [113, 140]\n";
/// The order is then the largest sample, so any error that comes back shows.
const NEVER_SHORT: &str = "cost.stage=max(made - demand, 999 * (demand - made))";

/// Whole numbers within 2 of the level.
fn demands(seed: u64, level: impl Fn(usize) -> f64) -> Vec<f64> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    (0..STAGES).map(|stage| level(stage) + f64::from(random.random_range(-2..=2))).collect()
}

fn with(mut demands: Vec<f64>, changes: &[(usize, f64)]) -> Vec<f64> {
    changes.iter().for_each(|&(stage, value)| demands[stage] = value);
    demands
}

fn export(demands: &[f64]) -> String {
    format!("demand\n{}", String::from_iter(demands.iter().map(|demand| format!("{demand}\n"))))
}

/// Each replayed stage's order, and the warnings.
fn orders(demands: &[f64], forecaster: &str, settings: &[&str]) -> (Vec<f64>, String) {
    let (desk, forecast) = (Desk::with(NEWSVENDOR), format!("disturbances.demand.forecast={forecaster}"));
    desk.write("d.csv", export(demands));
    let output =
        desk.drlcp("run s.toml --out out --threads 1", &[settings, &[&forecast]].concat()).succeeds();
    (column(&desk.rows("out/trajectories.csv"), "made"), output.stderr)
}

#[track_caller]
fn assert_follows(orders: &[f64], from: usize, level: impl Fn(usize) -> f64, tolerance: f64) {
    let is_near = |stage: usize| (orders[stage - TRAINING] - level(stage)).abs() <= tolerance;
    assert!((from..STAGES).all(is_near), "{orders:.1?}");
}

#[test]
fn spikes_and_dips_move_no_order_by_more_than_the_noise() {
    let cases: [&[(usize, f64)]; 10] = [
        &[(120, 400.0)],
        &[(120, 0.0)],
        &[(0, 400.0)],
        &[(3, 1e9)],
        &[(60, 0.0)],
        &[(111, 400.0)],
        &[(112, 400.0)],
        &[(119, 400.0), (120, 380.0)],
        &[(113, 400.0), (120, 400.0)],
        &[(30, 400.0), (67, 400.0), (125, 0.0)],
    ];
    for ((seed, changes), forecaster) in
        (0..).zip(cases).flat_map(|case| FORECASTERS.map(|each| (case, each)))
    {
        let ordinary = demands(seed, |_| 20.0);
        for settings in [&[][..], &[NEVER_SHORT]] {
            let (expected, silence) = orders(&ordinary, forecaster, settings);
            let (made, warnings) = orders(&with(ordinary.clone(), changes), forecaster, settings);
            assert_follows(&made, TRAINING, |stage| expected[stage - TRAINING], 2.0);
            assert!(!silence.contains("outlier"), "{silence}");
            for (stage, _) in changes {
                assert!(warnings.contains(&format!("(d.csv, row {}, column", stage + 2)), "{warnings}");
            }
        }
    }
}

#[test]
fn a_value_is_judged_by_its_own_day_of_the_week() {
    let level = |stage: usize| [20.0, 25.0, 20.0, 30.0, 90.0, 200.0, 150.0][stage % 7];
    for forecaster in FORECASTERS {
        for change in [(113, 150.0), (117, 20.0), (5, 5_000.0)] {
            let (made, _) = orders(&with(demands(1, level), &[change]), forecaster, &[]);
            assert_follows(&made, TRAINING, |stage| level(stage) + 1.0, 3.0);
        }
        assert!(!orders(&demands(1, level), forecaster, &[]).1.contains("outlier"));
    }
}

#[test]
fn a_constant_series_stays_exact() {
    for (level, forecaster) in [0.0, 8.0].into_iter().flat_map(|level| FORECASTERS.map(|each| (level, each)))
    {
        let demands = with(vec![level; STAGES], &[(0, 90.0), (120, 400.0)]);
        assert_eq!(orders(&demands, forecaster, &[NEVER_SHORT]).0, [level; STAGES - TRAINING]);
    }
}

#[test]
fn a_lasting_shift_is_followed_from_its_fourth_stage() {
    for (seed, after) in (0..).zip([60.0, 400.0, 4.0]) {
        let level = |stage: usize| if stage < 118 { 20.0 } else { after };
        for forecaster in FORECASTERS {
            let (made, warnings) = orders(&demands(seed, level), forecaster, &[]);
            assert_follows(&made, 121, level, 4.0);
            assert_follows(&orders(&demands(seed, level), forecaster, &[NEVER_SHORT]).0, 121, level, 6.0);
            assert!(!warnings.contains("outlier"), "{warnings}");
        }
    }
}

/// A sale of 50 on 7% of the days, with no pattern. Against a shortage cost of 999 it pays to cover it.
#[test]
fn lumpy_demand_stays_in_the_samples() {
    let sales = [4, 17, 23, 48, 59, 61, 87, 102, 115, 131].map(|stage| (stage, 50.0));
    for forecaster in FORECASTERS {
        let (made, warnings) = orders(&with(vec![0.0; STAGES], &sales), forecaster, &[NEVER_SHORT]);
        assert_follows(&made, TRAINING, |_| 50.0, 0.5);
        assert!(!warnings.contains("outlier"), "{warnings}");
    }
}

#[test]
fn a_peak_that_comes_once_a_season_is_forecast() {
    let level = |stage: usize| if stage % 20 == 5 { 200.0 } else { 20.0 };
    for forecaster in FORECASTERS {
        assert_follows(&orders(&demands(2, level), forecaster, &[]).0, TRAINING, level, 6.0);
    }
}

#[test]
fn step_names_an_outlier_and_its_disturbance_alone() {
    let (milk, eggs) = (demands(3, |_| 20.0), demands(4, |_| 50.0));
    let scenario =
        NEWSVENDOR.replace("simulation.data.rows = [113, 140]", "disturbances.eggs.forecast = 'smoothing'");
    let desk = Desk::with(&scenario);
    let rows = String::from_iter((0..TRAINING).map(|stage| format!("{},{}\n", milk[stage], eggs[stage])));
    desk.write("d.csv", format!("demand,eggs\n{rows}"));
    desk.write("seen.csv", "demand,eggs\n21,49\n400,51\n");
    for forecaster in FORECASTERS {
        let output = (desk.drlcp(
            "step s.toml --seen seen.csv --json",
            &[&format!("disturbances.demand.forecast={forecaster}")],
        ))
        .mentions(&["`demand` has 1 outlier: 400 at stage 2"]);
        assert!(!output.stderr.contains("`eggs` has"), "{}", output.stderr);
        assert_near(output.json()["controls"]["made"].as_f64().unwrap(), 21.0, 2.0);
    }
}

/// Without a forecaster every value is a sample as it stands: the spike is the largest of the latest five.
#[test]
fn without_a_forecaster_a_spike_is_one_sample_while_it_is_recent() {
    let demands = with(vec![20.0; STAGES], &[(120, 400.0)]);
    let settings = ["data.period=1", "data.recent=5", NEVER_SHORT];
    let level = |stage| if (121..126).contains(&stage) { 400.0 } else { 20.0 };
    assert_follows(&orders(&demands, "none", &settings).0, TRAINING, level, 1e-6);
    assert_follows(&orders(&demands, "none", &settings[..2]).0, TRAINING, |_| 20.0, 1e-6);
}
