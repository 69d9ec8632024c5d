//! A few items against the same products written out by hand, and against what can be derived.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{MODEL, TRAINED, cost, of_item, orders, series, steady, week};
use crate::support::{Desk, assert_near};

/// `MODEL` for products that have their `on_hand,lead,pack,margin` and their demand, with no items.
fn by_hand(products: &[(&str, &str, f64)], horizon: usize) -> String {
    let (mut text, mut costs) =
        (format!("horizon = {horizon}\npolicy.methods = ['hindsight']\n"), Vec::new());
    for (key, columns, demand) in products {
        let [on_hand, lead, pack, margin] = Vec::from_iter(columns.split(','))[..] else { unreachable!() };
        text += &format!(
            "states.stock_{key} = {{ initial = {on_hand}, min = 0, next = 'stock_{key} + {pack} * previous(packs_{key}, {lead}) - {demand} + lost_{key}' }}\n\
             controls.packs_{key} = {{ type = 'integer', min = 0, max = 50, timing = 'before' }}\ncontrols.lost_{key} = {{ min = 0 }}\n"
        );
        costs.push(format!("0.25 * next(stock_{key}) + {margin} * lost_{key}"));
    }
    text + &format!("cost.stage = '{}'\n", costs.join(" + "))
}

/// With steady demand the samples are exact, so `auto` has to reach the optimum of one MILP. Past 20 items it
/// goes by prices, and may stop within its gap.
#[test]
fn items_under_a_shared_limit_cost_what_the_products_written_out_by_hand_do() {
    for seed in 0..14 {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let count = if seed < 12 { random.random_range(2..6) } else { 24 };
        let draw = |item: usize| {
            let [on_hand, pack, margin, demand] =
                [0..4, 1..5, 1..9, 3..15].map(|range| random.random_range(range));
            (format!("p{item}"), format!("{on_hand},0,{pack},{margin}"), f64::from(demand), pack)
        };
        let drawn: Vec<(String, String, f64, i32)> = (0..count).map(draw).collect();
        let items: Vec<(&str, &str, f64)> =
            drawn.iter().map(|(key, columns, demand, _)| (key.as_str(), columns.as_str(), *demand)).collect();
        let (desk, limit) = (steady(&items), count * random.random_range(2..9));
        let load =
            Vec::from_iter(drawn.iter().map(|(key, _, _, pack)| format!("{pack} * packs_{key}"))).join(" + ");
        desk.write("hand.toml", by_hand(&items, 1) + &format!("constraints.limit = '{load} <= {limit}'"));
        let own = cost(
            &desk,
            "s.toml",
            &["horizon=1", &format!("constraints.limit=total(pack * packs) <= {limit}")],
        );
        let (optimum, summary) = (desk.objective("hand.toml", &[]), &desk.rows("out/summary.csv")[0]);
        assert!(
            summary.text("violations") == "0" && (optimum - 1e-6..=optimum * 1.001 + 1e-6).contains(&own),
            "seed {seed}: {own}, {optimum}"
        );
    }
}

#[test]
fn hindsight_under_a_shared_limit_is_the_optimum_of_the_products_written_out_by_hand() {
    let items = [("a", "9,1,4,3", 5.0), ("b", "30,2,3,6", 8.0), ("c", "0,0,5,1", 3.0)];
    let desk = steady(&items);
    desk.write(
        "hand.toml",
        by_hand(&items, 4) + "constraints.limit = '4 * packs_a + 3 * packs_b + 5 * packs_c <= 9'",
    );
    let own =
        cost(&desk, "s.toml", &["policy.methods=hindsight", "constraints.limit=total(pack * packs) <= 9"]);
    assert_near(own, desk.objective("hand.toml", &[]), 1e-6);
}

#[test]
fn items_with_their_own_lead_times_cost_what_they_do_by_hand() {
    for seed in 0..6 {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let columns = [(); 3].map(|()| {
            format!(
                "{},{},1,{}",
                random.random_range(0..30),
                random.random_range(0..4),
                random.random_range(1..5)
            )
        });
        let items: Vec<_> = ["a", "b", "c"]
            .iter()
            .zip(&columns)
            .map(|(key, columns)| (*key, columns.as_str(), f64::from(random.random_range(1..12))))
            .collect();
        let desk = steady(&items);
        desk.write("hand.toml", by_hand(&items, 4));
        assert_near(cost(&desk, "s.toml", &[]), desk.objective("hand.toml", &[]), 1e-6);
    }
}

#[test]
fn a_rule_does_for_each_item_what_it_does_for_that_product_alone() {
    let rule = "policy.methods = ['usual']\n[rules.usual]\npacks = 'max(0, ceil((12 - stock) / pack))'\nlost = 'max(0, demand - stock - pack * previous(packs, lead))'";
    let (items, random) = ([("a", "3,1,2,4", 0.0), ("b", "9,2,5,1", 0.0)], &mut ChaCha8Rng::seed_from_u64(1));
    let sales = items.map(|(key, ..)| {
        (key, Vec::from_iter((0..TRAINED + 4).map(|_| f64::from(random.random_range(0..12)))))
    });
    let desk = steady(&items);
    desk.write("s.toml", format!("{MODEL}{rule}"));
    desk.write("sales.csv", series(&sales));
    cost(&desk, "s.toml", &[]);
    let together = desk.rows("out/trajectories.csv");
    for (key, columns, _) in items {
        alone(&desk, key, columns, rule);
        cost(&desk, "alone.toml", &[]);
        for name in ["packs", "stock", "cost"] {
            assert_eq!(
                of_item(&together, key, name),
                crate::support::column(&desk.rows("out/trajectories.csv"), name)
            );
        }
    }
}

#[test]
fn the_other_methods_run_step_and_solve_for_each_item_as_for_that_product_alone() {
    let items = [("a", "3,1,2,4", 0.0), ("b", "9,0,1,1", 0.0)];
    for (seed, method) in (0..).zip(["dr", "scenario", "nominal"]) {
        let keys = format!(
            "ambiguity.radius = 0.5\npolicy = {{ methods = '{method}', segments = 2, lookahead = 2 }}"
        );
        let (desk, random) = (steady(&items), &mut ChaCha8Rng::seed_from_u64(seed));
        let mut draws = || Vec::from_iter((0..TRAINED + 4).map(|_| f64::from(random.random_range(0..12))));
        desk.write("sales.csv", series(&items.map(|(key, ..)| (key, draws()))));
        desk.write("s.toml", format!("{MODEL}{keys}"));
        let settings = ["data.period=1", "data.dates=['2024-01-01', '2024-05-13']", "controls.packs.max=20"];
        cost(&desk, "s.toml", &settings);
        let (together, list) = (desk.rows("out/trajectories.csv"), orders(&desk, "packs", &settings));
        let solved = desk.drlcp("solve s.toml --json", &settings).json();
        for (place, (key, columns, _)) in items.into_iter().enumerate() {
            alone(&desk, key, columns, &keys);
            cost(&desk, "alone.toml", &settings);
            let own = desk.rows("out/trajectories.csv");
            for name in ["packs", "stock", "cost"] {
                assert_eq!(of_item(&together, key, name), crate::support::column(&own, name), "{method}");
            }
            assert_eq!((list[place], solved[place]["sku"].as_str()), (own[0].number("packs"), Some(key)));
            assert_near(
                solved[place]["objective"].as_f64().unwrap(),
                desk.objective("alone.toml", &settings),
                1e-9,
            );
        }
    }
}

/// Writes `alone.toml`: one item of `MODEL` as a scenario without items.
pub fn alone(desk: &Desk, key: &str, columns: &str, rest: &str) {
    let parameters = ["on_hand", "lead", "pack", "margin"]
        .iter()
        .zip(columns.split(','))
        .map(|(name, value)| format!("parameters.{name} = {value}\n"));
    let model: String = MODEL
        .lines()
        .filter(|line| !line.starts_with("items") && !line.starts_with("data"))
        .map(|line| format!("{line}\n"))
        .collect();
    let data = format!(
        "data = {{ file = 'sales.csv', period = 1, where.sku = '{key}', dates = ['2024-01-01', '{}'] }}\n",
        week(TRAINED - 1)
    );
    desk.write("alone.toml", format!("{model}{data}{}{rest}", String::from_iter(parameters)));
}

/// Demand is 0 to 9 in equal shares, so the order is the least that covers margin / (margin + 0.25) of those.
#[test]
fn one_stage_is_the_newsvendor_with_each_item_s_own_margin() {
    let keys: Vec<String> = (0..30).map(|item| item.to_string()).collect();
    let columns = |item: usize| ["0,0,1,0.083", "0,0,1,0.75"][item % 2];
    let desk = steady(&Vec::from_iter(
        keys.iter().enumerate().map(|(item, key)| (key.as_str(), columns(item), 0.0)),
    ));
    let random = &mut ChaCha8Rng::seed_from_u64(2);
    let mut draws = || Vec::from_iter((0..150).map(|_| f64::from(random.random_range(0..10))));
    desk.write("sales.csv", series(&Vec::from_iter(keys.iter().map(|key| (key.as_str(), draws())))));
    let list = orders(&desk, "packs", &["horizon=1"]);
    for (first, quantile) in [(0, 2.0), (1, 7.0)] {
        assert_near(list.iter().skip(first).step_by(2).sum::<f64>() / 15.0, quantile, 0.5);
    }
}

/// For a steady demand of 10, ordering for k weeks costs 12 / k + 0.25 × 10 × (k − 1) / 2 a week: least at k = 3.
#[test]
fn a_fixed_cost_of_an_item_or_of_a_truck_gives_the_economic_order_interval() {
    let own = [
        "controls.placed={type='binary', timing='before'}",
        "constraints.setup=packs <= 100 * placed",
        "cost.stage.setup=12 * placed",
    ];
    let truck = [
        "controls.placed={type='binary', timing='before', shared=true}",
        "constraints.setup=total(packs) <= 100 * placed",
        "cost.shared=12 * placed",
    ];
    let each = [truck[0], own[1], truck[2]];
    let (one, two) =
        (steady(&[("a", "0,0,1,9", 10.0)]), steady(&[("a", "0,0,1,9", 4.0), ("b", "0,0,1,9", 6.0)]));
    for (desk, settings, demand) in [(&one, own, 10.0), (&two, truck, 4.0), (&two, each, 4.0)] {
        let total = cost(desk, "s.toml", &[&settings[..], &["horizon=inf"]].concat());
        assert_eq!(
            of_item(&desk.rows("out/trajectories.csv"), "a", "packs"),
            [3.0 * demand, 0.0, 0.0, 3.0 * demand]
        );
        assert_near(total, 2.0 * 12.0 + 0.25 * (20.0 + 10.0 + 20.0), 1e-6);
    }
}

/// A pack of 12 lasts 6 weeks, and costs more than any one window's sales bring in.
#[test]
fn what_is_left_of_an_expensive_pack_keeps_its_value() {
    let desk = steady(&[("a", "0,0,12,13", 2.0)]);
    assert_eq!(orders(&desk, "packs", &["horizon=inf", "cost.stage.bought=10 * pack * packs"]), [1.0]);
}

#[test]
fn an_order_lasts_until_the_next_order_day() {
    let desk = steady(&[("a", "5,1,1,9", 5.0)]);
    assert_eq!(orders(&desk, "packs", &["horizon=inf", "controls.packs.max=[99, 0, 0, 0, 0, 0]"]), [30.0]);
}

/// The margin is an input: in the first week it is below the price, and in the second above.
#[test]
fn each_item_has_its_own_inputs_and_all_see_a_shared_disturbance() {
    let desk = steady(&[("a", "0,0,1,0", 0.0), ("b", "0,0,1,0", 0.0)]);
    let row = |number: usize| {
        format!("a,{0},4,{1},2\nb,{0},7,3,2\n", week(number), if number == TRAINED { 0.5 } else { 3.0 })
    };
    desk.write(
        "sales.csv",
        format!("sku,week,demand,gain,extra\n{}", String::from_iter((0..TRAINED + 4).map(row))),
    );
    let settings = [
        "inputs.gain={}",
        "disturbances.extra={shared=true}",
        "states.stock.next=stock + packs - demand - extra + lost",
        "cost.stage={all='packs + gain * lost + next(stock)'}",
        "constraints.own=lost <= demand + extra",
    ];
    cost(&desk, "s.toml", &settings);
    let rows = desk.rows("out/trajectories.csv");
    assert_eq!(
        [of_item(&rows, "a", "packs"), of_item(&rows, "b", "packs"), of_item(&rows, "", "extra")],
        [[0.0, 6.0, 6.0, 6.0], [9.0; 4], [2.0; 4]]
    );
}
