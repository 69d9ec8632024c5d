//! Problems whose size the solver should not feel: many samples, products, pieces and stages.

use crate::Figure;
use crate::closed_loop::each;
use crate::measure::{command, footprint, least, number, run, seconds, solve, timed};

pub fn samples() -> Vec<Figure> {
    let counts = [500, 5_000, 50_000];
    let footprints = counts.map(|count| {
        let words = format!("--threads 1 policy.methods=dr policy.segments=4 data={{samples={count}}}");
        let runs = (0..3).map(|_| footprint(&mut command("solve", "inventory", &words)));
        runs.min_by(|a, b| a.seconds.total_cmp(&b.seconds)).unwrap()
    });
    let figure = |step: usize| {
        let (few, many) = (&footprints[step], &footprints[step + 1]);
        let (time, memory) = (many.seconds / few.seconds, many.peak_megabytes / few.peak_megabytes);
        Figure {
            work: format!("`solve`, inventory, {} samples", counts[step + 1]),
            measured: format!("{}, {:.0} MiB", seconds(many.seconds), many.peak_megabytes),
            baseline: format!("{}: {}, {:.0} MiB", counts[step], seconds(few.seconds), few.peak_megabytes),
            result: format!("{time:.1}× the time, {memory:.1}× the memory"),
            target: Some(("at most 12×", time.max(memory) <= 12.0)),
        }
    };
    [0, 1].map(figure).into()
}

/// Copies of the inventory system, with sd 8, that share nothing.
fn products(count: usize) -> String {
    let product = |index: usize| {
        "states.stock# = { initial = 0, min = 0, next = 'stock# + booked# + 30 * lots# - demand#' }\n\
         controls.booked# = { min = 0, timing = 'before' }\n\
         controls.lots# = { type = 'integer', min = 0, max = 3 }\n\
         disturbances.demand# = { min = 20, max = 100, law = { kind = 'normal', mean = 'mean', sd = 8 } }\n"
            .replace('#', &index.to_string())
    };
    let cost = |index: usize| format!("5 * next(stock{index}) + 2 * booked{index} + 150 * lots{index}");
    format!(
        "horizon = 4\nparameters.mean = [50, 30, 70, 30]\ndata.samples = 20\nambiguity.radius = 0\n\
         policy = {{ methods = ['dr'], segments = 4 }}\ncost.stage = '{}'\n{}",
        (0..count).map(cost).collect::<Vec<_>>().join(" + "),
        (0..count).map(product).collect::<String>()
    )
}

pub fn subsystems() -> Vec<Figure> {
    let folder = tempfile::tempdir().unwrap();
    let [one, ten] = [1, 10].map(|count| {
        let path = folder.path().join(format!("{count}.toml"));
        std::fs::write(&path, products(count)).unwrap();
        least(|| run(path.to_str().unwrap(), "--threads 1 --simulations 1000").seconds)
    });
    vec![Figure {
        work: "Closed loop, ten products that share nothing, radius 0, 1,000 simulations".into(),
        measured: seconds(ten),
        baseline: format!("one product: {}", seconds(one)),
        result: format!("{:.1}× the time", ten / one),
        target: Some(("at most 15×", ten <= 15.0 * one)),
    }]
}

pub fn exact_costs() -> Vec<Figure> {
    const SIMULATIONS: usize = 2_000;
    let figure = |horizon: usize| {
        let words = format!(
            "horizon={horizon} data={{samples=5}} policy.methods=dr policy.segments=2 policy.convex_costs=exact \
             ambiguity.radius=4"
        );
        let batch = run("backlog", &format!("{words} --threads 1 --simulations {SIMULATIONS}"));
        let single = each("backlog", &words, 8);
        let gain = single * SIMULATIONS as f64 / batch.seconds;
        Figure {
            work: format!("Closed loop, backlog with exact costs, horizon {horizon}, 2,000 simulations"),
            measured: format!("{}, {} MILPs", seconds(batch.seconds), batch.mips),
            baseline: format!("`--solve-each`: {} a simulation", seconds(single)),
            result: format!("{gain:.0}× faster"),
            target: Some(("30×", gain >= 30.0)),
        }
    };
    [6, 8].map(figure).into()
}

const BATTERY: &str = "benches/battery.toml";

/// The seconds that drlcp and HiGHS's dual simplex method take for the battery's first program.
fn against_dual_simplex(words: &str) -> (f64, f64) {
    let folder = tempfile::tempdir().unwrap();
    let answer = solve(BATTERY, &format!("{words} --threads 1 --out {}", folder.path().display()));
    let files = std::fs::read_dir(folder.path()).unwrap().map(|entry| entry.unwrap().path());
    let program =
        files.filter(|path| path.extension().is_some_and(|extension| extension == "mps")).min().unwrap();
    let program = std::ffi::CString::new(program.to_str().unwrap()).unwrap();
    let mut model = highs::Model::new(highs::ColProblem::default());
    // SAFETY: the instance is live, and the path is terminated.
    let status = unsafe { highs_sys::Highs_readModel(model.as_mut_ptr(), program.as_ptr()) };
    assert_ne!(status, highs_sys::STATUS_ERROR);
    let (solved, baseline) = timed(|| model.solve());
    assert_eq!(solved.status(), highs::HighsModelStatus::Optimal);
    assert!((solved.objective_value() - number(&answer, "objective")).abs() < 1e-4);
    (number(&answer, "seconds"), baseline)
}

/// A large linear program at every stage. The day's baseline has the looser `bounded` costs, whose
/// programs the simplex method solves several times faster.
pub fn battery() -> Vec<Figure> {
    let scenario: toml::Table = std::fs::read_to_string(BATTERY).unwrap().parse().unwrap();
    let from_hour = |hour: usize| {
        let rest = |name: &str| {
            let values = &scenario["parameters"][name].as_array().unwrap()[hour..];
            format!(
                "parameters.{name}=[{}]",
                values.iter().map(ToString::to_string).collect::<Vec<_>>().join(",")
            )
        };
        against_dual_simplex(&format!(
            "horizon={} {} {} policy.convex_costs=bounded",
            24 - hour,
            rest("buy"),
            rest("sun")
        ))
        .1
    };
    let figure = |work: &str, name: &str, (ours, baseline): (f64, f64)| Figure {
        work: format!("Home battery with no window, {work}"),
        measured: seconds(ours),
        baseline: format!("{name}: {}", seconds(baseline)),
        result: format!("{:.1}× faster", baseline / ours),
        target: None,
    };
    let (day, baseline) = (run(BATTERY, "--threads 1 --simulations 1").seconds, (0..24).map(from_hour).sum());
    vec![
        figure("the first decision", "dual simplex on the same program", against_dual_simplex("")),
        Figure {
            target: Some(("10×", baseline >= 10.0 * day)),
            ..figure("a day of 24 stages", "dual simplex on each stage's `bounded` program", (day, baseline))
        },
    ]
}
