//! Stock is booked before demand is seen, is topped up in lots after, and is never short.

use super::search::{Cheapest, cheapest};

const BOOKING_PRICE: f64 = 2.0;
const HOLDING_PRICE: f64 = 5.0;
const LOT_PRICE: f64 = 150.0;
const LOT: f64 = 30.0;
const MOST_LOTS: i32 = 3;
const MEANS: [f64; 4] = [50.0, 30.0, 70.0, 30.0];
const DEVIATION: f64 = 12.0;
const LEAST_DEMAND: f64 = 20.0;
const MOST_DEMAND: f64 = 100.0;
/// With less, all the lots would not meet the largest demand.
const LEAST_BOOKED_STOCK: f64 = MOST_DEMAND - LOT * MOST_LOTS as f64;
/// The grid, on which every quantity above lies. No good policy holds more than the largest demand.
const STEP: f64 = 0.125;
const MOST_STOCK: f64 = 150.0;

pub struct LotPolicy {
    pub expected_cost: f64,
    stages: Vec<LotStage>,
}

/// Both are by step of the grid.
struct LotStage {
    /// The stock to book up to.
    targets: Vec<f64>,
    /// The least expected cost from the next stage on.
    values_ahead: Vec<f64>,
}

fn steps(quantity: f64) -> usize {
    (quantity / STEP).round() as usize
}

/// The best number of lots for the stock that demand leaves, and the cost from there on.
fn top_up(left: f64, values_ahead: &[f64]) -> Cheapest {
    cheapest(MOST_LOTS, |lots| {
        let stock = left + LOT * f64::from(lots);
        let below = ((stock / STEP) as usize).min(values_ahead.len() - 2);
        let later = values_ahead[below]
            + (stock / STEP - below as f64) * (values_ahead[below + 1] - values_ahead[below]);
        // Demand outside its support can leave the stock short whatever is bought.
        let is_allowed = stock >= 0.0 || lots == MOST_LOTS;
        if is_allowed { LOT_PRICE * f64::from(lots) + HOLDING_PRICE * stock + later } else { f64::INFINITY }
    })
}

/// Demand is taken at the middle of each step, so that the jumps at which another lot is needed lie
/// between its values. On the grid itself, each stage would gain half a step, an error of first order.
pub fn solve_lots(horizon: usize) -> LotPolicy {
    let (mut values, mut stages) = (vec![0.0; steps(MOST_STOCK) + 1], Vec::new());
    for stage in (0..horizon).rev() {
        // From the largest demand down, as the stock that is left goes up.
        let demands =
            (0..steps(MOST_DEMAND - LEAST_DEMAND)).map(|step| MOST_DEMAND - STEP * (step as f64 + 0.5));
        let density =
            |demand: f64| (-0.5 * ((demand - MEANS[stage % MEANS.len()]) / DEVIATION).powi(2)).exp();
        let weights: Vec<f64> = demands.map(density).collect();
        let total: f64 = weights.iter().sum();
        let left = (0..values.len() + weights.len()).map(|step| STEP * (step as f64 + 0.5) - MOST_DEMAND);
        let after_demand: Vec<f64> = left.map(|left| top_up(left, &values).cost).collect();
        let (mut targets, values_ahead) = (vec![0.0; values.len()], values.clone());
        let (mut target, mut least) = (MOST_STOCK, f64::INFINITY);
        for step in (0..values.len()).rev() {
            let stock = STEP * step as f64;
            let expected =
                weights.iter().zip(&after_demand[step..]).map(|(weight, cost)| weight * cost).sum::<f64>()
                    / total;
            if stock >= LEAST_BOOKED_STOCK && BOOKING_PRICE * stock + expected <= least {
                (target, least) = (stock, BOOKING_PRICE * stock + expected);
            }
            (targets[step], values[step]) = (target, least - BOOKING_PRICE * stock);
        }
        stages.push(LotStage { targets, values_ahead });
    }
    stages.reverse();
    LotPolicy { expected_cost: values[0], stages }
}

impl LotPolicy {
    pub fn cost_on(&self, demands: &[f64]) -> f64 {
        let (mut stock, mut cost) = (0.0_f64, 0.0);
        for (LotStage { targets, values_ahead }, demand) in self.stages[..demands.len()].iter().zip(demands) {
            let booked = (targets[((stock / STEP) as usize).min(targets.len() - 1)] - stock).max(0.0);
            let lots = top_up(stock + booked - demand, values_ahead).count;
            stock += booked - demand + LOT * f64::from(lots);
            cost += BOOKING_PRICE * booked + LOT_PRICE * f64::from(lots) + HOLDING_PRICE * stock;
        }
        cost
    }
}
