//! Trying every count.

pub struct Cheapest {
    pub count: i32,
    pub cost: f64,
}

/// The first of the counts from 0 to `most` with the least cost.
pub fn cheapest(most: i32, cost: impl Fn(i32) -> f64) -> Cheapest {
    let options = (1..=most).map(|count| Cheapest { count, cost: cost(count) });
    options.fold(
        Cheapest { count: 0, cost: cost(0) },
        |best, option| if option.cost < best.cost { option } else { best },
    )
}
