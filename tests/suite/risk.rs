//! `cost.risk`, against enumeration and closed forms.

use crate::support::{Desk, assert_near, column};

/// The middle stage is certain, so rules can express every policy of the tree.
const TREE: &str = r#"
horizon = 3
states.stock = { initial = 0, next = "stock + ordered - demand" }
controls.ordered = { type = "integer", min = 0, max = 3, timing = "before" }
disturbances.demand = { min = [0, 1, 0], max = [3, 1, 3] }
cost = { stage = "2 * ordered + max(next(stock), -5 * next(stock))", discount = 0.9, risk = { cvar = 0.7 } }
ambiguity.radius = 0
policy = { breakpoints.demand = [0.5, 2], segments = 3 }
solver.gap = 0
"#;
const DEMANDS: [f64; 3] = [0.0, 1.0, 3.0];

const NEWSVENDOR: &str = r#"
horizon = 1
controls.made = { min = 0, max = 40, timing = "before" }
disturbances.demand = { min = -100, max = 100 }
cost = { stage = "made + max(0, 3 * (demand - made))", risk = { cvar = 0.6, weight = 0.5 } }
data.values.demand = [[4], [9], [10], [17], [30]]
ambiguity.radius = 0
policy.segments = 1
"#;

/// By the definition: the least of τ + E max(cost − τ, 0) / (1 − α), which one of the costs attains.
fn risk(costs: &[f64], level: f64, weight: f64) -> f64 {
    let mean = |of: &dyn Fn(f64) -> f64| costs.iter().map(|&cost| of(cost)).sum::<f64>() / costs.len() as f64;
    let at = |&threshold: &f64| threshold + mean(&|cost| (cost - threshold).max(0.0)) / (1.0 - level);
    (1.0 - weight) * mean(&|cost| cost) + weight * costs.iter().map(at).fold(f64::INFINITY, f64::min)
}

fn paths() -> Vec<[f64; 3]> {
    DEMANDS.iter().flat_map(|&first| DEMANDS.map(|last| [first, 1.0, last])).collect()
}

/// Over the first order, and the two later ones after each first demand.
fn least_risk(level: f64, weight: f64) -> f64 {
    let of_policy = |policy: usize| {
        let cost = |(number, path): (usize, [f64; 3])| {
            let (mut stock, mut total) = (0.0, 0.0);
            for (stage, demand) in path.into_iter().enumerate() {
                let digit = if stage == 0 { 0 } else { stage + 2 * (number / 3) };
                let ordered = (policy >> (2 * digit) & 3) as f64;
                stock += ordered - demand;
                total += 0.9_f64.powi(stage as i32 + 1) * (2.0 * ordered + f64::max(stock, -5.0 * stock));
            }
            total
        };
        risk(&paths().into_iter().enumerate().map(cost).collect::<Vec<_>>(), level, weight)
    };
    (0..1 << 14).map(of_policy).fold(f64::INFINITY, f64::min)
}

fn tree() -> Desk {
    Desk::with(&format!("data.values.demand = {0:?}\nsimulation.data.values.demand = {0:?}{TREE}", paths()))
}

#[test]
fn the_plan_and_the_closed_loop_reach_the_least_risk_of_all_policies_of_a_tree() {
    let desk = tree();
    for (level, weight) in [(0.7, 1.0), (0.5, 0.6), (0.85, 0.3), (0.3, 1.0), (0.7, 0.0)] {
        let (setting, least) =
            (format!("cost.risk={{cvar={level}, weight={weight}}}"), least_risk(level, weight));
        let solved = desk.drlcp("solve s.toml --json", &[&setting]).json();
        assert_near(solved[0]["objective"].as_f64().unwrap(), least, 1e-5);
        assert_near(solved[0]["verified_cost"].as_f64().unwrap(), least, 1e-5);
        for flag in ["", "--solve-each"] {
            desk.drlcp(&format!("run s.toml --out out --force {flag}"), &[&setting]).succeeds();
            assert_near(risk(&column(&desk.rows("out/simulations.csv"), "cost"), level, weight), least, 1e-5);
            assert_near(desk.rows("out/summary.csv")[0].number("risk"), least, 1e-5);
        }
    }
}

#[test]
fn step_keeps_the_threshold_and_the_cost_so_far_as_run_does() {
    let desk = tree();
    desk.drlcp("run s.toml --out out", &[]).succeeds();
    let ordered = column(&desk.rows("out/trajectories.csv"), "ordered");
    for (place, first) in DEMANDS.into_iter().enumerate() {
        let own = &ordered[9 * place..];
        desk.write("seen.csv", format!("demand,ordered\n{first},{}\n1,{}\n", own[0], own[1]));
        let advice = desk.drlcp("step s.toml --seen seen.csv --json", &[]).json();
        assert_eq!(advice["controls"]["ordered"].as_f64(), Some(own[2]), "{advice}");
    }
}

/// With room in the support, the ball adds its radius times the steepest slope to the mean, and 1 / (1 − α) times
/// as much to the CVaR (Mohajerin Esfahani and Kuhn, 2018).
#[test]
fn each_part_is_at_its_own_worst_over_the_ball() {
    let desk = Desk::with(NEWSVENDOR);
    let costs =
        |made: f64| [4.0, 9.0, 10.0, 17.0, 30.0].map(|demand: f64| made + 3.0 * (demand - made).max(0.0));
    let least = (0..=40).map(|made| risk(&costs(f64::from(made)), 0.6, 0.5)).fold(f64::INFINITY, f64::min);
    assert_near(desk.objective("s.toml", &["policy.methods=scenario"]), least, 1e-6);
    for treatment in ["exact", "split"] {
        let settings =
            ["ambiguity.radius=0.2", "controls.made.max=30", &format!("policy.convex_costs={treatment}")];
        let solved = desk.drlcp("solve s.toml --json", &settings).json();
        for figure in ["objective", "verified_cost"] {
            assert_near(solved[0][figure].as_f64().unwrap(), least + 0.2 * 3.0 * (0.5 + 0.5 / 0.4), 1e-5);
        }
    }
}

/// The verifier moves mass in a primal program, and the formulation prices it in a dual one.
#[test]
fn the_objective_is_the_verified_risk_for_every_kind_of_ball() {
    let desk = tree();
    let rising = "cost.stage=(2 + demand) * ordered + next(stock)";
    let cases: [&[&str]; 6] = [
        &["ambiguity.radius=0.3"],
        &["ambiguity.radius=inf"],
        &["ambiguity.radius=0.3", "policy.methods=rw"],
        &["ambiguity.radius=0.8", "ambiguity.mean.demand={min=1, max=1.4}"],
        &["ambiguity.radius=inf", "ambiguity.mean.demand={min=1, max=1.4}"],
        &["ambiguity.radius=0.2", rising, "states.stock.min=0"],
    ];
    for case in cases {
        let solved =
            desk.drlcp("solve s.toml --json", &[case, &["cost.risk={cvar=0.4, weight=0.7}"]].concat()).json();
        assert_near(
            solved[0]["objective"].as_f64().unwrap(),
            solved[0]["verified_cost"].as_f64().unwrap(),
            1e-4,
        );
    }
}

#[test]
fn auto_plans_to_the_end_for_a_risk_or_says_that_it_cannot() {
    let desk = Desk::with(NEWSVENDOR);
    let settings = ["policy={methods=\"auto\"}", "ambiguity={}"];
    assert_near(desk.objective("s.toml", &settings), desk.objective("s.toml", &[]), 1e-6);
    let long = [&settings[..], &["horizon=30", "data.period=1"]].concat();
    desk.drlcp("solve s.toml", &long).fails(2, &["`cost.risk`", "up to 24 stages"]);
}

#[test]
fn what_cannot_honour_a_risk_says_so() {
    let desk = tree();
    for (setting, cause) in [
        ("policy.lookahead=1", "has to reach the horizon"),
        ("cost.risk.cvar=1", "below 1"),
        ("cost.risk.weight=2", "cost.risk.weight"),
        ("cost.risk={weight=1}", "cvar"),
        ("cost.discount=0.001", "`cost.discount`"),
        ("events.only.probability=1", "`events`"),
        ("measures.risk=sum(demand)", "clashes"),
    ] {
        desk.drlcp("check s.toml", &[setting]).fails(2, &[cause]);
    }
    let output = desk.drlcp("run s.toml --out out", &["policy.methods=[\"dr\", \"nominal\"]"]).succeeds();
    assert!(output.stdout.contains("plays no part in the decisions of `nominal`"), "{}", output.stdout);
    assert!(output.stdout.contains("later ones keep it"));
}

#[test]
fn step_says_how_its_rules_are_restricted_and_how_it_treats_a_risk() {
    let desk = Desk::with(include_str!("../../scenarios/battery.toml"));
    let step = |settings: &[&str]| desk.drlcp("step s.toml", settings).succeeds().stdout;
    let text = step(&["parameters.caution=0.5", "data.samples=20"]);
    assert!(text.contains("Decision rules are restricted") && text.contains("CVaR's threshold"), "{text}");
    let text = step(&["parameters.caution=0.5", "policy={methods='nominal'}"]);
    assert!(!text.contains("restricted") && text.contains("plays no part in the decisions of"), "{text}");
}
