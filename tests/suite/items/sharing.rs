//! Limits, groups, shared controls and a depot.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{TRAINED, cost, of_item, orders, series, steady};
use crate::support::{Desk, Row, assert_near};

/// So many items with uneven demand, in groups by their lead time.
fn uneven(count: usize) -> Desk {
    let (random, keys) =
        (&mut ChaCha8Rng::seed_from_u64(3), Vec::from_iter((0..count).map(|item| item.to_string())));
    let columns: Vec<String> =
        (0..count).map(|item| format!("1,{},{},{}", item % 2, 1 + item % 3, 1 + item % 5)).collect();
    let desk = steady(&Vec::from_iter(
        keys.iter().zip(&columns).map(|(key, columns)| (key.as_str(), columns.as_str(), 0.0)),
    ));
    let mut draws = || Vec::from_iter((0..TRAINED + 4).map(|_| f64::from(random.random_range(0..12))));
    desk.write("sales.csv", series(&Vec::from_iter(keys.iter().map(|key| (key.as_str(), draws())))));
    desk
}

/// For each stage, the sum over the items of `term`, which takes an item's number and its row.
fn totals(desk: &Desk, term: impl Fn(usize, &Row) -> f64) -> [f64; 4] {
    let mut sums = [0.0; 4];
    for row in desk.rows("out/trajectories.csv") {
        row.text("sku")
            .parse()
            .into_iter()
            .for_each(|item| sums[row.number("stage") as usize - 1] += term(item, &row));
    }
    sums
}

#[test]
fn limits_in_all_and_by_group_are_met_and_used() {
    let desk = uneven(26);
    cost(
        &desk,
        "s.toml",
        &[
            "horizon=inf",
            "constraints.all=total(pack * packs) <= 70",
            "constraints.each=total(pack * packs, lead) <= 30 + 20 * lead",
        ],
    );
    let load = |lead: usize| {
        totals(
            &desk,
            |item, row| if item % 2 == lead { (1 + item % 3) as f64 * row.number("packs") } else { 0.0 },
        )
    };
    for (first, second) in load(0).into_iter().zip(load(1)) {
        assert!(
            first <= 30.0 && second <= 50.0 && (67.0..=70.0).contains(&(first + second)),
            "{first}, {second}"
        );
    }
    assert_eq!(totals(&desk, |_, row| row.number("packs").fract()), [0.0; 4]);
}

#[test]
fn a_limit_on_the_stock_holds_even_if_nothing_sells() {
    let desk = uneven(4);
    let rows = desk.read("sales.csv");
    let unsold = |row: &str| match row.rsplit_once(',') {
        Some((start, _)) if start.contains("05-2") || start.contains("-06-") => format!("{start},0\n"),
        _ => format!("{row}\n"),
    };
    desk.write("sales.csv", String::from_iter(rows.lines().map(unsold)));
    cost(&desk, "s.toml", &["constraints.room=total(next(stock)) <= 15"]);
    let stock = totals(&desk, |_, row| row.number("stock"));
    assert!(stock.iter().all(|&total| total <= 15.0) && stock[1] >= 13.0, "{stock:?}");
}

/// The depot's 10 go to the item with the higher margin first. From the third week on, what it has bought arrives.
#[test]
fn a_depot_rations_its_stock_and_buys_what_the_items_will_need() {
    let desk = steady(&[("a", "0,0,1,2", 6.0), ("b", "0,0,1,5", 7.0)]);
    let settings = [
        "horizon=inf",
        "states.depot={shared=true, initial=10, min=0, next='depot + previous(bought, 2) - total(packs)'}",
        "controls.bought={shared=true, min=0, timing='before'}",
        "cost.shared=0.1 * next(depot) + bought",
    ];
    cost(&desk, "s.toml", &settings);
    let rows = desk.rows("out/trajectories.csv");
    assert_eq!(
        [of_item(&rows, "a", "packs"), of_item(&rows, "b", "packs")],
        [[3.0, 0.0, 6.0, 6.0], [7.0, 0.0, 7.0, 7.0]]
    );
    of_item(&rows, "", "bought").into_iter().for_each(|bought| assert_near(bought, 13.0, 1e-6));
}

/// Beyond 8 units, each costs 3: more than the first item's margin, and less than the second's.
#[test]
fn a_shared_cost_counts_once_and_a_rule_can_set_a_shared_control() {
    let desk = steady(&[("a", "0,0,1,2", 6.0), ("b", "0,0,1,5", 7.0)]);
    let settings = ["horizon=1", "cost.shared=3 * max(0, total(packs) - 8) + 1"];
    assert_eq!(orders(&desk, "packs", &settings), [1.0, 7.0]);
    assert_near(cost(&desk, "s.toml", &settings), 5.0 * 2.0 + 1.0, 1e-9);
    let settings = [
        "controls.trucks={type='integer', min=0, timing='before', shared=true}",
        "constraints.load=total(packs) <= 5 * trucks",
        "cost.shared=10 * trucks",
        "rules.usual={packs='previous(demand)', lost=0, trucks='ceil(total(packs) / 5)'}",
        "policy.methods=usual",
    ];
    assert_eq!(cost(&desk, "s.toml", &settings), 4.0 * 3.0 * 10.0);
    assert_eq!(desk.rows("out/summary.csv")[0].number("cost.shared"), 120.0);
}

/// Both lack their whole demand each week, 12 in all, and get their shares of 8.
#[test]
fn a_rule_can_scale_its_orders_down_to_a_limit() {
    let desk = steady(&[("a", "0,0,1,2", 3.0), ("b", "0,0,1,5", 9.0)]);
    let rule = |group: &str| {
        let need = "max(0, previous(demand) - stock)";
        format!(
            "rules.usual={{packs='floor({need} * min(1, 8 / total({need}{group})))', lost='demand - packs'}}"
        )
    };
    cost(&desk, "s.toml", &[&rule(""), "policy.methods=usual"]);
    let rows = desk.rows("out/trajectories.csv");
    assert_eq!([of_item(&rows, "a", "packs"), of_item(&rows, "b", "packs")], [[2.0; 4], [6.0; 4]]);
    assert_eq!(orders(&desk, "packs", &[&rule(", margin"), "policy.methods=usual"]), [3.0, 8.0]);
    desk.drlcp("run s.toml --out part --shard 1/2", &[&rule(""), "policy.methods=usual"])
        .fails(2, &["cannot be split"]);
}

#[test]
fn a_limit_that_no_controls_can_meet_is_infeasible() {
    let desk = steady(&[("a", "0,0,1,2", 6.0), ("b", "0,0,1,5", 7.0)]);
    desk.drlcp("step s.toml", &["controls.packs.min=2", "constraints.limit=total(packs) <= 3"])
        .fails(3, &["constraints that they share"]);
}

/// For a steady 13 a week, buying for k weeks costs 10 / k + 0.1 × 13 × (k − 1) / 2 a week: least at k = 4.
#[test]
fn a_depot_groups_its_purchases_to_save_their_fixed_cost() {
    let desk = steady(&[("a", "0,0,1,5", 6.0), ("b", "0,0,1,5", 7.0)]);
    let settings = [
        "horizon=inf",
        "states.depot={shared=true, initial=13, min=0, next='depot + previous(bought) - total(packs)'}",
        "controls.bought={shared=true, min=0, timing='before'}",
        "controls.placed={shared=true, type='binary', timing='before'}",
        "constraints.setup=bought <= 500 * placed",
        "cost.shared=0.1 * next(depot) + 10 * placed",
    ];
    cost(&desk, "s.toml", &settings);
    let bought = of_item(&desk.rows("out/trajectories.csv"), "", "bought");
    bought
        .into_iter()
        .zip([52.0, 0.0, 0.0, 0.0])
        .for_each(|(own, expected)| assert_near(own, expected, 1e-6));
}

/// Of 4 × 13 units, 36 can be bought, or 20 of each item. The lower margin goes without first.
#[test]
fn a_sum_over_the_stages_is_kept_and_used() {
    let desk = steady(&[("a", "0,0,1,2", 6.0), ("b", "0,0,1,5", 7.0)]);
    for (budget, least) in
        [("sum(total(packs)) <= 36", 16.0 * 2.0), ("sum(packs) <= 20", 4.0 * 2.0 + 8.0 * 5.0)]
    {
        assert_near(cost(&desk, "s.toml", &[&format!("constraints.budget={budget}")]), least, 1e-6);
        assert_eq!(desk.rows("out/summary.csv")[0].text("violations"), "0");
    }
}

/// Nothing can be ordered in the second week, so the first orders for both. Those 13 are then kept for a week.
#[test]
fn stock_is_built_ahead_of_a_limit_that_will_bind() {
    let desk = steady(&[("a", "0,0,1,4", 6.0), ("b", "0,0,1,5", 7.0)]);
    let total =
        cost(&desk, "s.toml", &["parameters.room=[40, 0, 40, 40]", "constraints.limit=total(packs) <= room"]);
    assert_eq!(of_item(&desk.rows("out/trajectories.csv"), "a", "packs"), [12.0, 0.0, 6.0, 6.0]);
    assert_near(total, 13.0 * 0.25, 1e-6);
}
