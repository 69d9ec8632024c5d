//! The closed loop: each applied control is as good as its own solve, and results are repeatable.

use drlcp::{History, LiftedController, Status, simulate};

use crate::literal::{Past, Spec};
use crate::random::Dice;
use crate::support::{Desk, Row, assert_near, column};

const GAP: f64 = 1e-3;

/// What is fixed once `revealed` stages are seen and the first `decisions` are made.
fn past(spec: &Spec, history: &History, revealed: usize, decisions: usize) -> Past {
    let applied = |stage: usize| {
        let controls = spec.controls.iter().zip(history.controls(stage));
        controls
            .map(
                |(control, &value)| {
                    if stage + usize::from(!control.before) < decisions { value } else { f64::NAN }
                },
            )
            .collect()
    };
    Past {
        disturbances: (0..revealed).map(|stage| history.disturbances(stage).to_vec()).collect(),
        controls: (0..spec.horizon()).map(applied).collect(),
    }
}

/// Fixing the batch's controls in the literal program may cost no more than the gap.
fn check_batch(seeds: std::ops::Range<u64>, horizon: usize, convex: bool) {
    let mut checked = 0;
    for seed in seeds {
        let spec = Dice::new(seed).system(horizon, convex);
        let spec = Spec { segments: spec.segments.min(2), lifted: seed % 4 == 0, ..spec };
        let problem = spec.problem(&[]);
        let Ok(mut controller) = LiftedController::new(&problem) else { continue };
        let simulations =
            simulate(problem.system(), &mut controller, &spec.scenario(&[]).trajectories(400).unwrap())
                .unwrap();
        assert!(
            simulations
                .iter()
                .flat_map(|each| &each.stages)
                .all(|stage| stage.status == Status::Ok && stage.violation == 0.0),
            "seed {seed}"
        );
        for simulation in simulations.iter().step_by(40) {
            for revealed in 1..=horizon {
                let [open, fixed] = [revealed, revealed + 1].map(|decisions| {
                    spec.solve(&past(&spec, &simulation.history, revealed, decisions)).unwrap().objective
                });
                let spent: f64 = simulation.stages[..revealed - 1].iter().map(|stage| stage.cost).sum();
                // This stage's `before` controls are spent too, and no piece prices one above 6.
                let booked: f64 = spec
                    .controls
                    .iter()
                    .zip(simulation.history.controls(revealed - 1))
                    .filter(|each| each.0.before)
                    .map(|each| 6.0 * each.1.abs())
                    .sum();
                assert!(
                    fixed - open <= GAP * ((open - spent).abs() + booked) + 1e-4,
                    "seed {seed}, stage {revealed}: {fixed} against {open}"
                );
                checked += 1;
            }
        }
    }
    assert!(checked >= 100, "{checked}");
}

#[test]
fn batched_controls_are_within_the_gap_of_their_own_solve() {
    check_batch(0..14, 3, false);
}

#[test]
fn batched_controls_are_within_the_gap_with_convex_costs() {
    check_batch(50..62, 2, true);
}

#[test]
fn the_benchmark_has_the_prototypes_means_on_any_number_of_threads() {
    let desk = Desk::new();
    desk.drlcp("run @inventory --out one --threads 1", &[]).succeeds();
    desk.drlcp("run @inventory --out four --threads 4", &[]).succeeds();
    desk.assert_same_results("one", "four");
    let means = column(&desk.rows("one/summary.csv"), "mean");
    assert_eq!(means.len(), 8);
    for (mean, expected) in means[1..].iter().zip([1241.0, 1021.0, 681.0, 971.0, 581.0, 581.0]) {
        assert_near(*mean, expected, 0.01 * expected);
    }
}

#[test]
fn several_dimensions_give_the_same_files_on_any_number_of_threads() {
    let desk = Desk::new();
    for threads in [1, 4] {
        desk.drlcp(&format!("run @two-products --simulations 1500 --out {threads} --threads {threads}"), &[])
            .succeeds();
    }
    desk.assert_same_results("1", "4");
    // One solve each would be 9,000.
    assert!(desk.json("1/run.json")["mip_solves"].as_u64().unwrap() < 900);
}

#[test]
fn solving_each_takes_one_program_a_stage_and_costs_the_same() {
    let desk = Desk::new();
    let settings = [
        "policy.methods=dr",
        "policy.segments=4",
        "disturbances.demand.law.sd=12",
        "data.samples=20",
        "solver.gap=1e-7",
    ];
    desk.drlcp("run @inventory --simulations 40 --out each --solve-each", &settings).succeeds();
    desk.drlcp("run @inventory --simulations 40 --out batch", &settings).succeeds();
    assert_eq!(desk.json("each/run.json")["mip_solves"], 1 + 40 * 4);
    for (each, batch) in desk.rows("each/simulations.csv").iter().zip(desk.rows("batch/simulations.csv")) {
        assert_near(batch.number("cost"), each.number("cost"), 1e-3);
    }
}

#[test]
fn trajectories_follow_the_dynamics_and_add_up_to_the_summary() {
    let desk = Desk::new();
    desk.drlcp("run @backlog --simulations 50 --out out", &["policy.methods=dr", "policy.segments=2"])
        .succeeds();
    let (stages, totals) =
        (desk.rows("out/trajectories.csv"), column(&desk.rows("out/simulations.csv"), "cost"));
    assert_eq!((stages.len(), totals.len()), (150, 50));
    for (stages, total) in stages.chunks(3).zip(&totals) {
        let (mut stock, mut in_transit) = (-5.0, 20.0);
        for (stage, row) in stages.iter().enumerate() {
            stock += in_transit + 12.0 * row.number("rush") - row.number("demand");
            in_transit = row.number("ordered");
            let cost = in_transit + 30.0 * row.number("rush") + f64::max(0.5 * stock, -6.0 * stock)
                - if stage == 2 { 0.2 * stock } else { 0.0 };
            assert_near(row.number("stock"), stock, 1e-9);
            assert_near(row.number("cost"), 0.95_f64.powi(stage as i32 + 1) * cost, 1e-9);
        }
        assert_near(column(stages, "cost").iter().sum(), *total, 1e-9);
    }
    let (summary, mut sorted) = (&desk.rows("out/summary.csv")[0], totals.clone());
    sorted.sort_by(f64::total_cmp);
    assert_near(summary.number("mean"), totals.iter().sum::<f64>() / 50.0, 1e-9);
    assert_near(summary.number("q95"), sorted[46] + 0.55 * (sorted[47] - sorted[46]), 1e-9);
    assert_near(summary.number("cvar95"), (sorted[49] + sorted[48] + 0.5 * sorted[47]) / 2.5, 1e-9);
}

#[test]
fn a_simulation_meets_the_same_disturbances_under_every_method_and_count() {
    let desk = Desk::new();
    for (count, seed) in [(5, 1), (9, 1), (5, 2)] {
        desk.drlcp(
            &format!("run @inventory --simulations {count} --seed {seed} --out {count}-{seed}"),
            &["policy.segments=2"],
        )
        .succeeds();
    }
    let demand = |folder: &str| column(&desk.rows(&format!("{folder}/trajectories.csv")), "demand");
    assert!(demand("5-1").chunks(20).all(|method| method == &demand("9-1")[..20]));
    assert_ne!(demand("5-1"), demand("5-2"));
}

#[test]
fn each_simulation_draws_its_event() {
    let desk = Desk::new();
    desk.drlcp("run @seasons --simulations 2000 --out out", &["policy.methods=dr", "policy.segments=4"])
        .succeeds();
    let summary = desk.rows("out/summary.csv");
    assert_eq!(summary.iter().map(|row| row.text("event")).collect::<Vec<_>>(), ["all", "quiet", "busy"]);
    let (counts, means) = (column(&summary, "simulations"), column(&summary, "mean"));
    // Four standard deviations of the binomial count.
    assert_near(counts[1], 1400.0, 82.0);
    assert_near(counts[0] * means[0], counts[1] * means[1] + counts[2] * means[2], 1e-6);
    assert_near(summary[0].number("planned"), 548.0402, 0.55);
    let fits = |row: &Row| {
        if row.text("event") == "quiet" { 10.0..=60.0 } else { 40.0..=120.0 }.contains(&row.number("demand"))
    };
    assert!(desk.rows("out/trajectories.csv").iter().all(fits));
}

/// Stage 2's demand was 10 in the one sample, with support up to 20. A unit ordered costs 1, and a
/// unit short 4. Ordering 10 leaves a worst case of 4θ, and ordering 20 costs 10 more for certain.
#[test]
fn a_proportional_radius_shrinks_with_the_stages_left() {
    let desk = Desk::with(
        "horizon = 2\ncontrols.ordered = { min = 0, timing = 'before' }\ncontrols.short = { min = 0 }\n\
         constraints.cover = 'ordered + short >= demand'\ncost.stage = 'ordered + 4 * short'\n\
         disturbances.demand = { min = [0, 10], max = [0, 20], law = { kind = 'uniform' } }\n\
         data.values.demand = [[0, 10]]\nambiguity.radius = 4\nsimulation.count = 1\n",
    );
    for (shrink, order) in [("keep", 20.0), ("proportional", 10.0)] {
        desk.drlcp(&format!("run s.toml --out {shrink}"), &[&format!("ambiguity.shrink={shrink}")])
            .succeeds();
        assert_near(desk.rows(&format!("{shrink}/trajectories.csv"))[1].number("ordered"), order, 1e-6);
    }
}

#[test]
fn a_shrinking_radius_keeps_a_law_that_meets_the_mean() {
    let settings = [
        "ambiguity.shrink=proportional",
        "parameters.mean=[50,60]",
        "ambiguity.radius=20",
        "policy.methods=['dr','rw']",
        "policy.segments=2",
    ];
    let desk = Desk::new();
    desk.drlcp("run @known-mean --simulations 5 --out out", &settings).succeeds();
    assert_eq!(column(&desk.rows("out/summary.csv"), "violations"), [0.0, 0.0]);
}

#[test]
fn holding_and_backlog_cost_run_at_horizon_12() {
    let desk = Desk::new();
    let settings = [
        "horizon=12",
        "ambiguity.radius=4",
        "data.samples=6",
        "policy.methods=dr",
        "policy.segments=2",
        "controls.rush.max=0",
    ];
    desk.drlcp("run @backlog --simulations 20 --out out", &settings).succeeds().mentions(&["upper bound"]);
    let summary = &desk.rows("out/summary.csv")[0];
    assert_eq!((summary.text("convex_costs"), summary.text("violations")), ("split", "0"));
    let exact = &desk
        .drlcp("solve @backlog --json", &[&settings[..], &["policy.convex_costs=exact"]].concat())
        .json()[0];
    assert_eq!(exact["convex_costs"], "exact");
    assert_near(exact["verified_cost"].as_f64().unwrap(), exact["objective"].as_f64().unwrap(), 0.5);
    assert!(exact["objective"].as_f64().unwrap() < summary.number("planned"));
}

#[test]
fn backlog_with_rush_lots_runs_at_horizon_12() {
    let desk = Desk::new();
    let settings = [
        "horizon=12",
        "ambiguity.radius=4",
        "data.samples=5",
        "policy.methods=dr",
        "policy.segments=2",
        "solver.gap=0.03",
    ];
    desk.drlcp("run @backlog --simulations 3 --out out", &settings).succeeds();
    let stages = desk.rows("out/trajectories.csv");
    assert_eq!(stages.len(), 3 * 12);
    assert!(stages.iter().all(|stage| stage.text("status") == "ok"));
    assert!(stages.iter().any(|stage| stage.number("rush") >= 1.0));
}

#[test]
fn running_out_of_time_with_no_policy_has_its_own_exit_code() {
    let settings = ["horizon=16", "policy.methods=dr", "policy.segments=8", "solver.time_limit=1e-9"];
    let desk = Desk::new();
    desk.drlcp("run @inventory --out out", &settings).fails(4, &["solver.time_limit"]);
    assert!(!desk.path("out").exists());
}

#[test]
fn every_example_runs_and_keeps_its_constraints() {
    let desk = Desk::new();
    for name in [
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
    ] {
        desk.drlcp(&format!("run @{name} --simulations 20 --out {name}"), &["policy.segments=2"]).succeeds();
        for row in desk.rows(&format!("{name}/summary.csv")) {
            let troubles =
                ["violations", "relaxed", "fallbacks", "time_limits"].map(|count| row.number(count));
            assert_eq!(troubles, [0.0; 4], "{name}: {:?}", row.0);
        }
    }
    assert_eq!(desk.rows("lot-sizing/summary.csv")[0].number("mean"), 1380.0);
}

/// Every sample path occurs, so the past tells nothing, and each stage is a newsvendor in crews of
/// 40,000 whose best number is found by trying all. A wide integer range must not stall the search.
#[test]
fn a_wide_integer_range_in_large_units_is_solved() {
    let levels = [129_412.0, 317_120.0, 539_577.0];
    let paths: Vec<Vec<f64>> = (0..81_usize)
        .map(|path| (0..4).map(|stage| levels[path / 3_usize.pow(stage) % 3]).collect())
        .collect();
    let desk = Desk::with(&format!(
        "horizon = 4\ncontrols = {{ crews = {{ type = 'integer', min = 0, max = 20, timing = 'before' }}, late = {{ min = 0 }} }}\n\
         disturbances.orders = {{ min = 8e4, max = 6e5 }}\nconstraints.cover = '4e4 * crews + late >= orders'\n\
         cost.stage = '4e4 * crews + 2 * late'\ndata.values.orders = {paths:?}\nambiguity.radius = 0\n\
         policy.breakpoints.orders = [2e5, 3.2e5, 4e5]\n"
    ));
    let cost = |crews: f64| {
        4e4 * crews + levels.iter().map(|orders| 2.0 * (orders - 4e4 * crews).max(0.0) / 3.0).sum::<f64>()
    };
    let best = 4.0 * (0..=20).map(|crews| cost(crews.into())).fold(f64::INFINITY, f64::min);
    assert_near(desk.objective("s.toml", &[]), best, 1e-3 * best);
}
