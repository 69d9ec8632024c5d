//! Builds the paper's inventory system in Rust, and compares a rule of thumb with DR-LCP.
//!
//! `cargo run --release --example own_controller`

use drlcp::{
    Ambiguity, ControlId, Controller, Decision, DisturbanceId, Domain, History, Law, Laws, LiftedController,
    Lifting, Options, Problem, Result, StateId, SystemBuilder, Timing, simulate,
};

const MEANS: [f64; 4] = [50.0, 30.0, 70.0, 30.0];
const LOT: f64 = 30.0;

/// Books up to the mean demand plus a safety stock, and covers any shortfall with lots.
struct OrderUpTo {
    safety: f64,
    stock: StateId,
    booked: ControlId,
    lots: ControlId,
    demand: DisturbanceId,
}

impl OrderUpTo {
    fn decide_one(&self, revealed: usize, history: &History) -> Decision {
        let mut controls = vec![0.0; 2];
        let mut stock = history.states(revealed.saturating_sub(1))[self.stock.index()];
        // The stage just revealed still waits for its lots.
        if let Some(stage) = revealed.checked_sub(1) {
            stock += history.controls(stage)[self.booked.index()]
                - history.disturbances(stage)[self.demand.index()];
            controls[self.lots.index()] = (-stock / LOT).ceil().max(0.0);
            stock += LOT * controls[self.lots.index()];
        }
        if let Some(mean) = MEANS.get(revealed) {
            controls[self.booked.index()] = (mean + self.safety - stock).max(0.0);
        }
        Decision::new(controls)
    }
}

impl Controller for OrderUpTo {
    fn decide(&mut self, revealed: usize, histories: &[History]) -> Result<Vec<Decision>> {
        Ok(histories.iter().map(|history| self.decide_one(revealed, history)).collect())
    }
}

fn main() -> Result<()> {
    let mut builder = SystemBuilder::new(MEANS.len())?;
    let stock = builder.state("stock", 0.0, |_| 0.0..);
    let booked = builder.control("booked", Domain::Continuous, Timing::Before, |_| 0.0..);
    let lots = builder.control("lots", Domain::Integer, Timing::After, |_| 0.0..=3.0);
    let demand = builder.disturbance("demand", |_| 20.0..=100.0);
    builder.dynamics(stock, |stage| {
        stock.at(stage) + booked.at(stage) + LOT * lots.at(stage) - demand.at(stage)
    });
    builder.stage_cost(|stage| 5.0 * stock.next(stage) + 2.0 * booked.at(stage) + 5.0 * LOT * lots.at(stage));
    let system = builder.build()?;

    let laws = Laws::new(&system, |stage, _| Law::normal(MEANS[stage], 1.0))?;
    let (training, test) = (laws.draw(1, 0..20)?, laws.draw(2, 0..5_000)?);
    let lifted = |lifting: Lifting, radius: f64| {
        let ambiguity = Ambiguity::wasserstein(training.clone(), radius);
        LiftedController::new(&Problem::new(system.clone(), lifting, ambiguity, Options::default())?)
    };
    let placed = Lifting::new(&system, |stage, _| vec![MEANS[stage] + 2.5])?;
    let controllers: [(&str, &mut dyn Controller); 3] = [
        ("order up to the mean + 2", &mut OrderUpTo { safety: 2.0, stock, booked, lots, demand }),
        ("DR-LCP, 4 equal segments", &mut lifted(Lifting::equal(&system, 4)?, 2.16)?),
        ("DR-LCP, 1 placed breakpoint", &mut lifted(placed, 0.0)?),
    ];
    for (name, controller) in controllers {
        let simulations = simulate(&system, controller, &test)?;
        let mean = simulations.iter().map(|simulation| simulation.cost()).sum::<f64>() / test.len() as f64;
        println!("{name:<28} mean cost {mean:.1}");
    }
    Ok(())
}
