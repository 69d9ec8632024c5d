//! The learnt cost-to-go, against decisions that can be derived.

use drlcp::{Execution, OnlineController, Scenario, StepInput};

use crate::support::{Desk, assert_near, column};

const GREEDY: &str = "ambiguity.radius = 0\npolicy = { lookahead = 0, cost_to_go = 'learned' }\n";

fn start(text: &str, settings: &[&str]) -> OnlineController {
    let scenario = Scenario::parse(&format!("{GREEDY}{text}"), settings).unwrap();
    drlcp::controller(&scenario, &StepInput::default(), &Execution::default()).unwrap()
}

fn last(agent: &mut OnlineController, observation: &[(&str, f64)]) -> f64 {
    agent.decide(observation).unwrap().controls.last().unwrap().value
}

/// Three stages' demand is 10 × binomial(3, ½). It is at most 10 with probability 1/2 and at most 20 with 7/8, so
/// at the critical ratio of 3/4 the base-stock level is 20.
#[test]
fn backlog_with_a_lead_time_gets_the_base_stock_policy_in_any_units() {
    for (unit, money) in [(1.0, 1.0), (1e-3, 1e4), (2.5e4, 1e-5)] {
        let text = format!(
            "horizon = inf\nstates.stock = {{ initial = 0, next = 'stock + previous(ordered, 2) - demand' }}
             controls.ordered = {{ min = 0, timing = 'before', before_start = {} }}
             disturbances.demand = {{ min = 0, max = {most} }}\ndata.values.demand = [[0, {most}]]
             cost.stage = '{money} * max(next(stock), -3 * next(stock))'",
            4.0 * unit,
            most = 10.0 * unit
        );
        let agent = &mut start(&text, &[]);
        let mut position = 8.0 + last(agent, &[]) / unit;
        for demand in [10.0, 0.0, 10.0, 10.0, 10.0] {
            assert_near(position, 20.0, 1.0);
            position += last(agent, &[("demand", demand * unit)]) / unit - demand;
        }
    }
}

/// An order comes two stages late, so the stock and the orders under way must cover three demands of 10,
/// though none above 4 was seen.
#[test]
fn a_bound_behind_a_lead_time_holds_on_the_whole_support() {
    let agent = &mut start(
        "horizon = inf\nstates.stock = { initial = 12, min = 0, next = 'stock + previous(ordered, 2) - demand' }
         controls.ordered = { min = 0, timing = 'before', before_start = 6 }
         disturbances.demand = { min = 0, max = 10 }\ndata.values.demand = [[1, 2, 3, 4]]\ncost.stage = 'next(stock)'",
        &[],
    );
    assert_near(last(agent, &[]), 30.0 - 12.0 - 6.0 - 6.0, 1e-9);
    for demand in [10.0, 10.0, 10.0, 3.0] {
        let results = agent.decide(&[("demand", demand)]).unwrap();
        assert_eq!(results.violation, 0.0);
        assert_near(results.controls[0].value, demand, 1e-9);
    }
    // A measured level counts, and so does an order that was not the advised one.
    assert_near(
        last(agent, &[("demand", 2.0), ("ordered", 5.0), ("stock", 9.0)]),
        30.0 - 9.0 - 10.0 - 5.0,
        1e-9,
    );
}

/// With a fixed cost of 50 and a demand of 10, a cycle of n stages costs 50/n + 5 (n − 1) a stage, least at n = 3.
/// Of the horizon's 31 stages, one cycle then has four: 10 × 50 + 9 × 30 + 60.
#[test]
fn a_grid_finds_the_economic_order_quantity_and_ends_with_no_stock() {
    let desk = Desk::with(&format!(
        "{GREEDY}horizon = 31\nstates.stock = {{ initial = 0, min = 0, next = 'stock + ordered - demand' }}
         controls.ordered = {{ min = 0, timing = 'before' }}\ncontrols.placed = {{ type = 'binary', timing = 'before' }}
         constraints.setup = 'ordered <= 1000 * placed'\ndisturbances.demand = {{ min = 10, max = 10 }}
         cost.stage = '50 * placed + next(stock)'\nsimulation.data.values.demand = [{:?}]",
        [10; 31]
    ));
    desk.drlcp("run s.toml --out out", &["policy.cost_to_go=grid"]).succeeds();
    assert_near(desk.rows("out/summary.csv")[0].number("mean") / 830.0, 1.0, 0.04);
    assert_near(*column(&desk.rows("out/trajectories.csv"), "stock").last().unwrap(), 0.0, 0.5);
}

/// Prices are 10 or 30. A unit that is bought at 10 sells at 30 sooner or later, and there is no better price.
#[test]
fn a_battery_buys_at_the_low_price_and_sells_at_the_high_one() {
    let agent = &mut start(
        "horizon = inf\nstates.charge = { initial = 0, min = 0, max = 1, next = 'charge + traded' }
         controls.traded = { min = -1, max = 1 }\ndisturbances.price = { min = 10, max = 30 }
         data.values.price = [[10, 30]]\ncost.stage = 'price * traded'",
        &[],
    );
    let traded = [30.0, 10.0, 10.0, 30.0, 30.0].map(|price| last(agent, &[("price", price)]));
    assert_eq!(traded, [0.0, 1.0, 0.0, -1.0, 0.0]);
}

/// It runs as much as it can, which is 4 divided by the load, and at most 10. With no load the constraint has no control.
#[test]
fn a_coefficient_of_a_constraint_follows_each_stages_disturbance() {
    let desk = Desk::with(&format!(
        "{GREEDY}horizon = 4\ncontrols.run = {{ min = 0, max = 10 }}\ndisturbances.load = {{ min = 0, max = 2000 }}
         constraints.heat = 'load * run <= 4'\ncost.stage = '-run'\ndata.values.load = [[0, 0.5, 2, 2000]]
         simulation.data.values.load = [[2, 0, 1e-9, 2000], [0, 0.5, 2000, 0.5]]"
    ));
    desk.drlcp("run s.toml --out out", &[]).succeeds();
    let runs = column(&desk.rows("out/trajectories.csv"), "run");
    assert_eq!(runs.len(), 8);
    let expected = [2.0, 10.0, 10.0, 0.002, 10.0, 8.0, 0.002, 8.0];
    runs.into_iter().zip(expected).for_each(|(run, expected)| assert_near(run, expected, 1e-9));
}

/// The larger observation is 50, and a demand above the stock costs 100. With a margin m, the worst distribution
/// moves θ/m of the mass just past it, for a cost of m + 100 θ/m. That is least at m = 10 √θ.
#[test]
fn a_radius_buys_the_margin_that_the_worst_distribution_calls_for() {
    let text = "horizon = 1\ncontrols.made = { min = 0, timing = 'before' }\ncontrols.rush = { type = 'binary' }
                constraints.cover = 'made + 100 * rush >= demand'\ndisturbances.demand = { min = 0, max = 100 }
                data.values.demand = [[46], [50]]\ncost.stage = 'made + 100 * rush'";
    let made = |radius: &str| last(&mut start(text, &["policy.cost_to_go=grid", radius]), &[]);
    assert_near(made("ambiguity.radius=0"), 50.0, 1.0);
    assert_near(made("ambiguity.radius=0.16"), 54.0, 1.2);
}

/// A window of one stage cannot see what an order does three stages later, and so orders nothing.
#[test]
fn the_learnt_function_ends_a_window_that_is_shorter_than_the_lead_time() {
    let desk = Desk::with(
        "horizon = 30\nstates.stock = { initial = 5, min = 0, next = 'stock + previous(ordered, 3) - demand + lost' }
         controls = { ordered = { min = 0, timing = 'before', before_start = 5 }, lost = { min = 0 } }
         disturbances.demand = { min = 0, max = 20, law = { kind = 'poisson', mean = 5 } }
         cost.stage = 'next(stock) + 9 * lost'\ndata = { samples = 4, period = 1 }\nambiguity.radius = 0
         policy = { lookahead = 1, breakpoints = 'quantile' }\nsimulation.count = 10",
    );
    let cost = |settings: &[&str]| {
        desk.drlcp("run s.toml --out out --force", settings).succeeds();
        desk.rows("out/summary.csv")[0].number("mean") / 30.0
    };
    // Zipkin (2008) has 6.53 a stage at best. Ordering nothing loses all but the first stages' sales, at 45 each.
    assert!(cost(&[]) > 35.0);
    for method in ["policy.methods=dr", "policy.methods=scenario"] {
        assert_near(cost(&["policy.cost_to_go=learned", method]), 6.53, 1.3);
    }
}

#[test]
fn what_cannot_have_a_cost_to_go_is_refused_with_the_cause() {
    let desk = Desk::with(&format!(
        "{GREEDY}horizon = 20\nstates.stock = {{ initial = 0, next = 'stock + ordered - demand' }}
         controls.ordered = {{ min = 0, timing = 'before' }}\ncost.stage = 'abs(next(stock))'
         disturbances.demand = {{ min = 0, max = 9, law = {{ kind = 'uniform' }} }}\ndata = {{ samples = 3, period = 1 }}"
    ));
    for (settings, words) in [
        (&["constraints.budget=sum(ordered) <= 50"][..], "`budget` spans several stages"),
        (&["policy.cost_to_go=grid", "policy.lookahead=2"], "cannot end a window"),
        (&["policy.cost_to_go=learnt"], "learned"),
        (&["cost.risk.cvar=0.9"], "`cost.risk`"),
        (&["states.stock.min=0", "states.stock.max=5"], "no controls keep the constraints"),
    ] {
        desk.drlcp("check s.toml", settings).fails(2, &["policy.cost_to_go", words]);
    }
}
