//! Whole runs.

use crate::Figure;
use crate::literal::{Literal, Past};
use crate::measure::{demands, inventory, least, output, run, seconds, timed};

const WIDE: &str = "policy.methods=dr policy.segments=4 disturbances.demand.law.sd=12 data.samples=20";
const MANY: usize = 10_000;

/// Seconds a simulation with `--solve-each`, less what a run costs however few they are.
pub fn each(scenario: &str, words: &str, count: usize) -> f64 {
    let time = |count: usize| {
        run(scenario, &format!("{words} --threads 1 --solve-each --simulations {count}")).seconds
    };
    (time(count + 1) - time(1)) / count as f64
}

/// Seconds a simulation when the literal program is built and solved at each of its stages.
fn literal_loop(count: usize) -> f64 {
    let wide = "disturbances.demand.law.sd=12";
    let spec = inventory(&demands(&[wide, "simulation.seed=2"], 20), 4, 4);
    let solve = |past: &Past| {
        let mut literal = Literal::default();
        literal.add(&spec, past, 1.0);
        literal.solve(1e-3, f64::INFINITY).unwrap().constants
    };
    let first = solve(&Past::default())[0][0];
    let follow = |path: &Vec<f64>| {
        let mut past = Past { disturbances: Vec::new(), controls: vec![vec![first, f64::NAN]] };
        for (stage, &demand) in path.iter().enumerate() {
            past.disturbances.push(vec![demand]);
            let constants = solve(&past);
            past.controls[stage][1] = constants[stage][1].round();
            past.controls.extend(constants.get(stage + 1).map(|next| vec![next[0], f64::NAN]));
        }
    };
    timed(|| demands(&[wide], count).iter().for_each(follow)).1 / count as f64
}

pub fn batches() -> Vec<Figure> {
    let compare = |work: &str,
                   scenario: &str,
                   words: &str,
                   baselines: &[(&str, f64, &'static str, f64)]|
     -> Vec<Figure> {
        let batch = run(scenario, &format!("{words} --threads 1 --simulations {MANY}"));
        let figure = |&(name, baseline, target, least): &(&str, f64, &'static str, f64)| Figure {
            work: format!("Closed loop, {work}, 10,000 simulations"),
            measured: format!("{}, {} MILPs", seconds(batch.seconds), batch.mips),
            baseline: format!("{name}: {} a simulation", seconds(baseline)),
            result: format!("{:.0}× faster", baseline * MANY as f64 / batch.seconds),
            target: Some((target, baseline * MANY as f64 >= least * batch.seconds)),
        };
        baselines.iter().map(figure).collect()
    };
    let baselines = [
        ("`--solve-each`", each("inventory", WIDE, 200), "300×", 300.0),
        ("the literal program", literal_loop(10), "3,000×", 3_000.0),
    ];
    let mut figures = compare("inventory with sd 12", "inventory", WIDE, &baselines);
    for scenario in ["microgrid", "two-products"] {
        figures.extend(compare(
            scenario,
            scenario,
            "",
            &[("`--solve-each`", each(scenario, "", 40), "30×", 30.0)],
        ));
    }
    figures
}

pub fn examples() -> Vec<Figure> {
    let names = [
        "inventory",
        "backlog",
        "lost-sales",
        "microgrid",
        "two-products",
        "reservoir",
        "known-mean",
        "seasons",
        "newsvendor",
        "lot-sizing",
        "three-factories",
    ];
    let compare = |name: &'static str| {
        let time = |flag: &str| match run(name, flag).seconds {
            quick if quick < 2.0 => least(|| run(name, flag).seconds),
            slow => slow,
        };
        (name, time(""), time("--solve-each"))
    };
    let (name, batch, each) =
        names.map(compare).into_iter().max_by(|a, b| (a.1 / a.2).total_cmp(&(b.1 / b.2))).unwrap();
    vec![Figure {
        work: format!("The example that gains least, as shipped: {name}"),
        measured: seconds(batch),
        baseline: format!("`--solve-each`: {}", seconds(each)),
        result: format!("{:.2}× the time", batch / each),
        target: Some(("at most 1.2×", batch <= 1.2 * each)),
    }]
}

pub fn threads() -> Vec<Figure> {
    let [one, two] =
        [1, 2].map(|threads| least(|| run("inventory", &format!("horizon=6 --threads {threads}")).seconds));
    vec![Figure {
        work: "Inventory at horizon 6, eight series, 2 threads".into(),
        measured: seconds(two),
        baseline: format!("1 thread: {}", seconds(one)),
        result: format!("{:.2}× faster", one / two),
        target: Some(("1.7×", one >= 1.7 * two)),
    }]
}

pub fn scaling() -> Vec<Figure> {
    let [few, more] = [200, 2_000].map(|samples| {
        let text = output("check", "inventory", &format!("{WIDE} data.samples={samples}"));
        let entries: f64 = text
            .lines()
            .find(|line| line.starts_with("dr "))
            .unwrap()
            .split_whitespace()
            .last()
            .unwrap()
            .parse()
            .unwrap();
        (
            entries,
            least(|| timed(|| output("check", "inventory", &format!("{WIDE} data.samples={samples}"))).1),
        )
    });
    let [small, large] =
        [100_000, 1_000_000].map(|count| run("inventory", &format!("{WIDE} --simulations {count}")));
    let (time, memory) = (large.seconds / small.seconds, large.peak_megabytes / small.peak_megabytes);
    vec![
        Figure {
            work: "Building the program for 2,000 samples".into(),
            measured: format!("{} non-zeros, {}", more.0, seconds(more.1)),
            baseline: format!("200 samples: {}, {}", few.0, seconds(few.1)),
            result: format!("{:.1}× the size, {:.1}× the time", more.0 / few.0, more.1 / few.1),
            target: Some(("at most 10×", more.0 <= 10.0 * few.0 && more.1 <= 10.0 * few.1)),
        },
        Figure {
            work: "A million simulations, all cores".into(),
            measured: format!("{}, {:.0} MiB", seconds(large.seconds), large.peak_megabytes),
            baseline: format!("100,000: {}, {:.0} MiB", seconds(small.seconds), small.peak_megabytes),
            result: format!("{time:.1}× the time, {memory:.1}× the memory"),
            target: Some((
                "at most 10×, under 1 GiB",
                time <= 10.0 && memory <= 10.0 && large.peak_megabytes < 1024.0,
            )),
        },
    ]
}

pub fn long_horizons() -> Vec<Figure> {
    let figure = |(work, scenario, words, rules): (&str, &str, &str, &str)| {
        let lifted = run(scenario, &format!("{words} policy.methods=dr {rules}"));
        let affine = run(scenario, &format!("{words} policy.methods=affine"));
        let [cost, baseline] = [&lifted, &affine].map(|run| run.summary["mean"].parse::<f64>().unwrap());
        Figure {
            work: format!("Closed loop, {work}, 100 simulations"),
            measured: format!("mean cost {cost:.0}, in {}", seconds(lifted.seconds)),
            baseline: format!("`affine`: {baseline:.0}, in {}", seconds(affine.seconds)),
            result: format!("{:.0}% cheaper", 100.0 * (1.0 - cost / baseline)),
            target: None,
        }
    };
    let works = [
        (
            "horizon 24, 4 segments, `policy.memory = 1`",
            "inventory",
            "horizon=24 data.samples=20",
            "policy.segments=4 policy.memory=1",
        ),
        (
            "backlog at horizon 12, 2 segments",
            "backlog",
            "horizon=12 data.samples=5 ambiguity.radius=4",
            "policy.segments=2",
        ),
    ];
    works.map(figure).into()
}
