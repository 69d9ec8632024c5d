//! Seasons that are pooled, and sales that are only a lower bound on demand.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Poisson};

use super::{orders, series, steady, week};
use crate::support::{Desk, assert_near};

/// With the margin equal to the holding cost and one stage, the order is the median demand.
fn medians(count: usize, sales: impl FnOnce(&[String]) -> String) -> Desk {
    let keys: Vec<String> = (0..count).map(|item| item.to_string()).collect();
    let desk = steady(&Vec::from_iter(keys.iter().map(|key| (key.as_str(), "0,0,1,0.25", 0.0))));
    desk.write("sales.csv", sales(&keys));
    desk
}

fn mean(values: impl Iterator<Item = f64> + Clone) -> f64 {
    values.clone().sum::<f64>() / values.count() as f64
}

/// Half of the items triple in mid-January, which comes next, and the others fall to a third.
#[test]
fn opposite_seasons_are_learnt_and_a_giant_does_not_set_them() {
    let random = &mut ChaCha8Rng::seed_from_u64(4);
    let rate = |item: usize, number: usize| match (item, (8..=21).contains(&week(number).day_of_year())) {
        (0, _) => 5_000.0,
        (_, false) => 9.0,
        (_, true) => [3.0, 27.0][item % 2],
    };
    let desk = medians(21, |keys| {
        let mut draws = |item| {
            Vec::from_iter(
                (0..3 * 52 + 2).map(|number| Poisson::new(rate(item, number)).unwrap().sample(random)),
            )
        };
        series(&Vec::from_iter(keys.iter().enumerate().map(|(item, key)| (key.as_str(), draws(item)))))
    });
    let list = orders(&desk, "packs", &["horizon=1"]);
    assert_near(list[0], 5_000.0, 500.0);
    assert_near(mean(list.iter().copied().skip(1).step_by(2)), 27.0, 4.0);
    assert_near(mean(list.iter().copied().skip(2).step_by(2)), 3.0, 1.5);
}

/// Demand has the median 20, and every other week the shelf holds only 14.
#[test]
fn sales_during_a_stock_out_are_a_lower_bound_on_demand() {
    let random = &mut ChaCha8Rng::seed_from_u64(5);
    let desk = medians(12, |keys| {
        let mut row = |key: &String, number: usize| {
            let (demand, shelf): (f64, f64) =
                (Poisson::new(20.0).unwrap().sample(random), [99.0, 14.0][number % 2]);
            format!("{key},{},{},{}\n", week(number), demand.min(shelf), demand < shelf)
        };
        let rows = keys.iter().flat_map(|key| (0..50).map(move |number| (key, number)));
        format!(
            "sku,week,demand,available\n{}",
            String::from_iter(rows.map(|(key, number)| row(key, number)))
        )
    });
    let order = |settings: &[&str]| mean(orders(&desk, "packs", settings).into_iter());
    assert_near(order(&["horizon=1", "data.columns.demand.in_stock=available"]), 20.0, 1.0);
    assert!(order(&["horizon=1"]) < 17.0);
    // The same for one product, with no `items`, and for a method that does not pool.
    desk.write(
        "one.toml",
        "horizon = 1\ncontrols.bought = { min = 0, timing = 'before' }\ndisturbances.demand = { min = 0 }\n\
         cost.stage = 'abs(bought - demand)'\ndata = { file = 'sales.csv', where.sku = 3, columns.demand.in_stock = 'available' }",
    );
    for method in ["auto", "scenario"] {
        let advice = desk.drlcp(&format!("step one.toml --json --method {method}"), &[]).json();
        assert_near(advice["controls"]["bought"].as_f64().unwrap(), 20.0, 2.5);
    }
}
