//! A disturbance times a control or a state.

use crate::support::{Desk, assert_near, column};

/// Birge and Louveaux, Introduction to Stochastic Programming, section 1.1.
const FARMER: &str = r#"
horizon = 1
disturbances.harvest = { min = 0.8, max = 1.2 }
data.values.harvest = [[0.8], [1.0], [1.2]]
simulation.data.values.harvest = [[0.8], [1.0], [1.2]]
ambiguity.radius = 0
policy = { methods = ["dr", "scenario", "nominal", "hindsight"], segments = 2 }
[controls]
wheat = { min = 0, timing = "before" }
corn = { min = 0, timing = "before" }
beets = { min = 0, timing = "before" }
wheat_sold = { min = 0 }
wheat_bought = { min = 0 }
corn_sold = { min = 0 }
corn_bought = { min = 0 }
in_quota = { min = 0, max = 6000 }
over_quota = { min = 0 }
[constraints]
land = "wheat + corn + beets <= 500"
wheat_feed = "2.5 * harvest * wheat + wheat_bought - wheat_sold >= 200"
corn_feed = "3 * harvest * corn + corn_bought - corn_sold >= 240"
beet_sales = "in_quota + over_quota <= 20 * harvest * beets"
[cost.stage]
planting = "150 * wheat + 230 * corn + 260 * beets"
trade = "238 * wheat_bought - 170 * wheat_sold + 210 * corn_bought - 150 * corn_sold - 36 * in_quota - 10 * over_quota"
"#;

const BATTERY: &str = r#"
horizon = 4
states.charge = { initial = 0, min = 0, max = 2, next = "charge + bought - sold" }
controls = { bought = { min = 0, max = 1 }, sold = { min = 0, max = 1 } }
disturbances.price = { min = -10, max = 50, law = { kind = "discrete", values = [-10, 15, 50], weights = [1, 1, 1] } }
cost.stage = "price * (bought - sold) + bought"
data.samples = 12
ambiguity.radius = 0
policy.segments = 3
simulation.count = 30
"#;

const SUPPLIER: &str = r#"
horizon = 6
states.stock = { initial = 0, next = "stock + share * ordered - demand" }
controls.ordered = { min = 0, max = 30, timing = "before", before_start = 4 }
disturbances.share = { min = 0.5, max = 1, before_start = 1, law = { kind = "uniform" } }
disturbances.demand = { min = 2, max = 8, law = { kind = "uniform" } }
cost.stage = "max(next(stock), -9 * next(stock))"
data = { samples = 4, period = 1 }
ambiguity.radius = 0
policy = { lookahead = 1, tail = 2, segments = 1 }
simulation.count = 6
"#;

fn costs(desk: &Desk, flags: &str, settings: &[&str]) -> Vec<f64> {
    desk.drlcp(&format!("run s.toml --out out --force {flags}"), settings).succeeds();
    column(&desk.rows("out/simulations.csv"), "cost")
}

#[track_caller]
fn assert_same(first: &[f64], second: &[f64]) {
    assert_eq!(first.len(), second.len());
    first.iter().zip(second).for_each(|(&first, &second)| assert_near(first, second, 1e-5));
}

#[test]
fn the_farmer_has_the_textbooks_profits_and_acres() {
    let desk = Desk::with(FARMER);
    desk.drlcp("run s.toml --out out", &[]).succeeds();
    let means = column(&desk.rows("out/summary.csv"), "mean");
    assert_same(&means, &[-108_390.0, -108_390.0, -107_240.0, -115_405.555_556]);
    let first = &desk.rows("out/trajectories.csv")[0];
    assert_same(&["wheat", "corn", "beets"].map(|name| first.number(name)), &[170.0, 80.0, 250.0]);
    assert_near(
        desk.drlcp("solve s.toml --json", &[]).json()[0]["verified_cost"].as_f64().unwrap(),
        -108_390.0,
        1e-4,
    );
}

/// The ball moves the mean price up by its radius, until the support ends.
#[test]
fn a_plain_number_meets_the_worst_mean_of_the_ball() {
    let desk = Desk::with(
        "horizon = 1\ncontrols.x = { min = -1, max = 3, timing = 'before' }\ndisturbances.price = { min = -8, max = 2 }\n\
         cost.stage = 'price * x'\ndata.values.price = [[-6], [-2]]\nambiguity.radius = 0",
    );
    for (radius, expected) in [(0.0, -12.0), (1.5, -7.5), (5.0, 0.0)] {
        assert_near(desk.objective("s.toml", &[&format!("ambiguity.radius={radius}")]), expected, 1e-6);
    }
}

/// It buys on the lower segment alone, where the samples are −6 and −2. Moving them up costs 1 for each unit.
#[test]
fn a_rule_that_meets_its_own_disturbance_is_stepped_and_the_results_say_so() {
    let desk = Desk::with(
        "horizon = 1\ncontrols.x = { min = 0, max = 1 }\ndisturbances.price = { min = -10, max = 10 }\n\
         cost.stage = 'price * x'\ndata.values.price = [[-6], [-2], [4], [8]]\nambiguity.radius = 0.5\npolicy.segments = 2\n\
         simulation.data.values.price = [[-3], [5]]",
    );
    assert_near(desk.objective("s.toml", &[]), -2.0 + 0.5, 1e-6);
    let output = desk.drlcp("solve s.toml --out plan", &[]).succeeds();
    assert!(output.stdout.contains("`x` follows only that `price`, with one value on each segment"));
    let saved = ["rules.saved=\"plan/policy-dr-2.json\"", "policy.methods=saved"];
    assert_same(&costs(&desk, "", &saved), &[-3.0, 0.0]);
}

#[test]
fn hindsight_is_the_best_of_all_schedules_and_no_method_beats_it() {
    fn best(prices: &[f64], charge: i32) -> f64 {
        let Some((price, later)) = prices.split_first() else { return 0.0 };
        let moves = [-1, 0, 1].into_iter().filter(|step| (0..=2).contains(&(charge + step)));
        let cost = |step: i32| price * f64::from(step) + f64::from(step.max(0)) + best(later, charge + step);
        moves.map(cost).fold(f64::INFINITY, f64::min)
    }
    let desk = Desk::with(BATTERY);
    let ideal = costs(&desk, "", &["policy.methods=hindsight"]);
    let prices = column(&desk.rows("out/trajectories.csv"), "price");
    assert_same(&ideal, &prices.chunks(4).map(|prices| best(prices, 0)).collect::<Vec<_>>());
    for method in ["dr", "scenario", "nominal"] {
        let own = costs(&desk, "", &[&format!("policy.methods={method}")]);
        assert!(own.iter().zip(&ideal).all(|(own, ideal)| own + 1e-6 >= *ideal), "{method}");
        assert!(own.iter().sum::<f64>() < 0.6 * ideal.iter().sum::<f64>(), "{method} hardly trades");
    }
}

#[test]
fn a_decision_follows_the_price_that_it_has_seen_and_no_later_one() {
    let desk = Desk::with(BATTERY);
    let paths = "simulation.data.values.price=[[-9, 49, 0, 0], [49, -9, 49, 49], [-9, 49, 49, -9]]";
    for method in ["dr", "scenario", "nominal"] {
        costs(&desk, "", &[paths, &format!("policy.methods={method}")]);
        let charge = column(&desk.rows("out/trajectories.csv"), "charge");
        assert_same(&[charge[0], charge[1], charge[4], charge[5]], &[1.0, 0.0, 0.0, 1.0]);
        assert_same(&charge[..2], &charge[8..10]);
    }
}

#[test]
fn a_product_of_earlier_stages_is_the_same_as_a_state_that_holds_it() {
    let desk = Desk::with(SUPPLIER);
    let lagged = ["states.stock.next=stock + previous(share) * previous(ordered) - demand"];
    let held =
        ["states.stock.next=stock + sent - demand", "states.sent={initial=4, next=\"share * ordered\"}"];
    let methods = "policy.methods=[\"dr\", \"scenario\", \"nominal\", \"hindsight\"]";
    let first = costs(&desk, "", &[lagged[0], methods]);
    assert_same(&first, &costs(&desk, "", &[held[0], held[1], methods]));
    assert_same(&first[..12], &costs(&desk, "--solve-each", &[lagged[0], methods])[..12]);
}

#[test]
fn histories_with_distinct_prices_get_the_controls_of_their_own_solves() {
    let desk = Desk::with(BATTERY);
    let settings = [
        "disturbances.price.law={kind=\"uniform\"}",
        "cost={stage=\"price * (bought - 0.9 * sold) + 3 * max(0, next(charge) - 1.5)\", discount=0.9}",
        "policy.methods=[\"dr\", \"scenario\", \"nominal\", \"hindsight\"]",
    ];
    assert_same(&costs(&desk, "", &settings), &costs(&desk, "--solve-each", &settings));
}

/// The first unit saves 40 and the second 30, so each is bought at any lower price.
#[test]
fn histories_in_one_state_switch_at_just_the_right_prices() {
    let desk = Desk::with(
        "horizon = 1\ncontrols.x.min = 0\ndisturbances.price = { min = 1, max = 60, law.kind = 'uniform' }\n\
         cost.stage = 'price * x + 30 * max(0, 2 - x) + 10 * max(0, 1 - x)'\ndata.samples = 3\nambiguity.radius = 0\n\
         simulation = { count = 1500, keep_trajectories = 1500 }",
    );
    costs(&desk, "", &["policy.methods=dr"]);
    let rows = desk.rows("out/trajectories.csv");
    let best =
        column(&rows, "price").into_iter().map(|price| f64::from(price < 40.0) + f64::from(price < 30.0));
    assert_eq!(rows.len(), 1500);
    assert_same(&column(&rows, "x"), &Vec::from_iter(best));
}

#[test]
fn a_budget_counts_what_was_paid_before_the_window() {
    let desk = Desk::with(BATTERY);
    let settings = [
        "disturbances.price={min=1, max=5, law={kind=\"uniform\"}}",
        "states.charge.max=inf",
        "cost.stage=sold - bought",
        "constraints.budget=sum(price * bought) <= 6",
        "measures.paid=sum(price * bought)",
        "policy.methods=[\"dr\", \"hindsight\"]",
    ];
    costs(&desk, "", &settings);
    let paid = column(&desk.rows("out/simulations.csv"), "paid");
    assert!(paid.iter().all(|&paid| paid <= 6.0 + 1e-6));
    assert!(paid[30..].iter().filter(|&&paid| paid > 6.0 - 1e-6).count() > 25);
}

#[test]
fn a_rule_is_simulated_with_the_products() {
    let desk = Desk::with(SUPPLIER);
    let replay = "simulation.data.values={share=[[0.5, 1]], demand=[[2, 8]]}";
    let settings = ["horizon=2", replay, "rules.steady.ordered=6", "policy.methods=steady"];
    // The stock ends at 3 − 2 = 1, and then at 1 + 6 − 8 = −1.
    assert_same(&costs(&desk, "", &settings), &[1.0 + 9.0]);
}

#[test]
fn wealth_compounds_and_rules_refuse_it_past_one_stage() {
    let desk = Desk::with(
        "horizon = 3\nstates.held = { initial = 8, min = 0, next = 'gain * held - taken' }\ncontrols.taken.min = 0\n\
         disturbances.gain = { min = 0.5, max = 2 }\ncost.stage = '-taken'\nambiguity.radius = 0\n\
         data.values.gain = [[2, 2, 2], [1, 1, 1]]\nsimulation.data.values.gain = [[2, 1.5, 0.5]]",
    );
    desk.drlcp("check s.toml", &[]).fails(2, &["`gain * held`", "`scenario`"]);
    // The samples promise growth, so all is left until the end. Hindsight takes it before the fall.
    let methods = "policy.methods=[\"dr\", \"scenario\", \"nominal\", \"hindsight\"]";
    assert_same(
        &costs(&desk, "", &[methods, "policy.lookahead=1", "policy.tail=2"]),
        &[-12.0, -12.0, -12.0, -24.0],
    );
}

#[test]
fn other_products_are_refused_with_their_cause() {
    let desk = Desk::with(SUPPLIER);
    for (setting, cause) in [
        ("cost.stage=share * demand", "two disturbances"),
        ("cost.stage=stock * ordered", "states or controls"),
        ("cost.stage=share * ordered * demand", "three variables"),
        ("cost.stage=share * max(stock, 0)", "can go inside"),
        ("cost.stage=ordered / share", "division by a variable"),
        ("states.other={initial=0, next=\"share * next(stock)\"}", "`next(stock)` written out"),
        ("policy.methods=dp", "`share * ordered`"),
    ] {
        desk.drlcp("check s.toml", &[setting]).fails(2, &[cause]);
    }
    let tied = ["controls.net={}", "constraints.tie=net == demand", "cost.stage=share * net"];
    desk.drlcp("solve s.toml", &tied).fails(3, &["rules are restricted", "`scenario`"]);
}
