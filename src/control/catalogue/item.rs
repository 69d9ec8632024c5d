//! One item's program at one decision: how long its window is, and when it next orders.

use std::collections::BTreeSet;

use super::forecasts::Forecasts;
use super::model::{INTERVALS, ItemModel, LONGEST_TAIL, wait};
use super::recourse::Samples;
use super::salvage::salvage;
use super::two_stage::{Solution, TwoStage};
use super::window::{Affine, Choosing, Moment, Window};
use crate::error::Result;
use crate::system::{Beyond, History, Linear, System};

/// Later orders are planned as fractions of a pack, so a tail makes a whole pack look too expensive. It
/// loses a stage at each of these ratios of the pack to the demand in a stage that has any.
const PACK_RATIOS: [f64; LONGEST_TAIL] = [1.1, 2.5];

#[derive(Clone, Copy)]
pub struct ItemState<'a> {
    /// Among the forecasts' items.
    pub place: usize,
    pub model: &'a ItemModel,
    pub history: &'a History,
}

/// When the controls that need a setup can next be used.
#[derive(Clone, Copy)]
pub struct Pause<'a> {
    pub controls: &'a BTreeSet<usize>,
    pub interval: usize,
}

impl Pause<'_> {
    pub fn holds_back(self, system: &System, moment: Moment, control: usize, stage: usize) -> bool {
        system.controls[control].timing.stages_seen(stage) < moment.revealed + self.interval
            && self.controls.contains(&control)
    }
}

/// Whether some `values` of the `open` controls use any of `controls`.
pub fn uses(
    system: &System,
    open: impl Iterator<Item = (usize, usize)>,
    controls: &BTreeSet<usize>,
    values: &[f64],
) -> bool {
    open.zip(values).any(|((stage, index), &value)| {
        controls.contains(&index)
            && value > system.controls[index].bounds[stage].min.max(0.0) + crate::tolerance::FEASIBILITY
    })
}

pub struct ItemPlan {
    pub program: TwoStage,
    pub solution: Solution,
}

/// The largest cost of a unit of anything in a stage.
pub fn cost_scale(system: &System, stage: usize, samples: &Samples) -> f64 {
    let price = |index: usize| {
        let values = samples.values.iter().skip(index).step_by(system.disturbances.len());
        values.fold(0.0, |largest, value| value.abs().max(largest))
    };
    let largest = |part: &Linear| {
        let products =
            part.products.iter().map(|(product, factor)| factor * price(product.disturbance.index));
        part.terms.values().copied().chain(products).fold(0.0, |largest, cost| cost.abs().max(largest))
    };
    let parts = system.stage_costs[stage..].iter().take(3).flat_map(|cost| cost.parts());
    let largest = parts.map(largest).fold(0.0, f64::max);
    if largest > 0.0 { largest } else { 1.0 }
}

/// Silver and Meal's rule: the interval with the least cost for each stage, where to wait is an interval of 1.
///
/// `plan` gives an interval's plan, what that costs more than foresight would, and whether it orders now.
pub fn best_interval<T>(
    stages_left: usize,
    setup_cost: f64,
    mut plan: impl FnMut(usize) -> Result<(T, f64, bool)>,
) -> Result<T> {
    let (mut best, mut least, mut ordered) = plan(1)?;
    if !ordered && least * INTERVALS[INTERVALS.len() - 1] as f64 <= setup_cost {
        return Ok(best);
    }
    let mut last = least;
    for pair in INTERVALS.windows(2).take_while(|pair| pair[0] < stages_left) {
        let interval = pair[1].min(stages_left);
        let (own, excess, orders) = plan(interval)?;
        let mean = excess / interval as f64;
        if ordered && orders && mean >= last {
            break;
        }
        if orders && mean < least {
            (best, least) = (own, mean);
        }
        (last, ordered) = (mean, orders);
    }
    Ok(best)
}

impl<'a> ItemState<'a> {
    pub fn samples(&self, forecasts: &Forecasts, moment: Moment, end: usize) -> Samples {
        let (system, revealed) = (&self.model.system, moment.revealed);
        let disturbances: Vec<usize> = (0..system.disturbances.len()).collect();
        forecasts.samples(self.place, &disturbances, system, revealed, end - revealed)
    }

    /// The stages up to `end`. The open controls are its first columns, or with `has_foresight` later ones.
    /// Only a system with products needs the `samples`.
    pub fn window(
        &self,
        moment: Moment,
        end: usize,
        samples: Option<&Samples>,
        pause: Option<Pause>,
        has_foresight: bool,
    ) -> Window<'a> {
        let (system, history, prices) = (&self.model.system, self.history, &self.model.shape.prices);
        let mut window = Window::new(system, Some(history), moment.first);
        window.means = samples.filter(|_| self.model.has_products).map_or(Vec::new(), Samples::means);
        let open: Vec<(usize, usize)> = moment.open(system, history).collect();
        window.add_open(&open, has_foresight);
        for stage in moment.first..end {
            let mut controls = Vec::with_capacity(system.controls.len());
            for (index, control) in system.controls.iter().enumerate() {
                controls.push(match open.iter().position(|&own| own == (stage, index)) {
                    Some(column) => Affine::column(column),
                    None if moment.has_reached(stage, control.timing) => {
                        Affine::number(history.controls(stage)[index])
                    }
                    None => {
                        let is_paused =
                            pause.is_some_and(|pause| pause.holds_back(system, moment, index, stage));
                        window.add_later(index, is_paused || prices.is_unseen(system, index, stage, end))
                    }
                });
            }
            let width = system.disturbances.len();
            let disturbance = |index: usize| match stage.checked_sub(moment.revealed) {
                Some(lead) => {
                    window.add_column(Choosing::Sampled(lead * width + index), system.support(stage, index))
                }
                None => Affine::number(history.disturbances(stage)[index]),
            };
            let disturbances = (0..width).map(disturbance).collect();
            window.add_stage(controls, disturbances, true);
        }
        window
    }

    /// The stage at which the window ends, and the samples up to there.
    fn extent(&self, forecasts: &Forecasts, moment: Moment, interval: usize) -> (usize, Samples) {
        let (system, shape) = (&self.model.system, &self.model.shape);
        let waits = moment.open(system, self.history).map(|(stage, control)| wait(system, control, stage));
        let needed = moment.revealed + shape.reach + shape.depth + waits.fold(interval - 1, usize::max);
        let samples = self.samples(forecasts, moment, system.horizon.min(needed + LONGEST_TAIL));
        let places =
            (0..system.disturbances.len()).filter(|index| !shape.prices.coefficients.contains(index));
        let demands =
            places.flat_map(|index| samples.values.iter().skip(index).step_by(system.disturbances.len()));
        let (sum, squares) =
            demands.fold((0.0, 0.0), |(sum, squares), value| (sum + value, squares + value * value));
        let tail = PACK_RATIOS.iter().filter(|&&ratio| shape.pack * sum <= ratio * squares).count();
        (system.horizon.min(needed + tail), samples)
    }

    /// The cost of the levels where a window ends, as `salvage` gives it.
    pub fn salvage(
        &self,
        forecasts: &Forecasts,
        moment: Moment,
        end: usize,
        samples: &Samples,
    ) -> Result<Vec<Affine>> {
        let (system, shape, width) =
            (&self.model.system, &self.model.shape, self.model.system.disturbances.len());
        if end == system.horizon || self.model.has_beyond {
            return Ok(Vec::new());
        }
        let (means, leads) = (samples.means(), samples.length / width);
        // Past the samples, the means move as the forecast does.
        let mean = |stage: usize, index: usize| {
            let (lead, forecast) = (stage - moment.revealed, &forecasts.by_disturbance[index]);
            let (known, support) = (lead.min(leads - 1), system.support(stage, index));
            let moved = forecast.mean(self.place, lead) - forecast.mean(self.place, known);
            match shape.prices.change {
                true => (means[known * width + index] + moved).min(support.max).max(support.min),
                false => means[index..].iter().step_by(width).sum::<f64>() / leads as f64,
            }
        };
        let last = system.horizon.min(end + shape.prices.salvage_stages() + shape.depth);
        let add_stage = |window: &mut Window| {
            let stage = window.end();
            let control = |index| window.add_later(index, false);
            let controls = (0..system.controls.len()).map(control).collect();
            let disturbances = (0..width).map(|index| Affine::number(mean(stage, index))).collect();
            window.add_stage(controls, disturbances, stage >= shape.longest_lag);
        };
        let (ranges, scale) =
            (shape.prices.salvage_ranges(system, end), cost_scale(system, moment.first, samples));
        salvage(Window::new(system, None, moment.revealed), [end, last], &ranges, scale, add_stage)
    }

    /// Adds the cost of all that comes after a window, given its `salvage`.
    pub fn close(&self, window: &mut Window, moment: Moment, salvage: &[Affine]) {
        let (system, end) = (&self.model.system, window.end());
        window.add_end_cost(system.discount.powi((moment.revealed - moment.first) as i32), salvage);
        if let (Beyond::ByStage(costs), true) =
            (&system.beyond, self.model.has_beyond && end < system.horizon)
        {
            window.add_cost(&costs[end - 1]);
        }
    }

    /// The program, and with a `pause` the cost that foresight would reach in the same stages.
    pub fn program(
        &self,
        forecasts: &Forecasts,
        moment: Moment,
        pause: Option<Pause>,
    ) -> Result<(TwoStage, f64)> {
        let (end, samples) = self.extent(forecasts, moment, pause.map_or(1, |pause| pause.interval));
        let salvage = self.salvage(forecasts, moment, end, &samples)?;
        let scale = cost_scale(&self.model.system, moment.first, &samples);
        let program = |pause, has_foresight, samples: Samples| {
            let mut window = self.window(moment, end, Some(&samples), pause, has_foresight);
            self.close(&mut window, moment, &salvage);
            window.add_sums(end, scale);
            TwoStage::new(&window, samples, scale, 0.0)
        };
        let foresight = pause.map(|_| program(None, true, samples.clone()).minimise(&[])).transpose()?;
        Ok((program(pause, false, samples), foresight.map_or(0.0, |solution| solution.cost)))
    }

    /// Whether some values of the open controls use any of `controls`.
    pub fn uses(&self, moment: Moment, controls: &BTreeSet<usize>, values: &[f64]) -> bool {
        uses(&self.model.system, moment.open(&self.model.system, self.history), controls, values)
    }

    /// The longest interval whose last order still arrives within the horizon.
    pub fn stages_left(&self, moment: Moment) -> usize {
        (self.model.system.horizon + 1).saturating_sub(moment.revealed + self.model.shape.reach)
    }

    /// The best plan of the item by itself.
    pub fn plan(&self, forecasts: &Forecasts, moment: Moment) -> Result<ItemPlan> {
        let controls = &self.model.shape.needs_setup;
        let solved = |pause| {
            let (mut program, foresight) = self.program(forecasts, moment, pause)?;
            let solution = program.solve()?;
            let (excess, orders) = (solution.cost - foresight, self.uses(moment, controls, &solution.values));
            Ok((ItemPlan { program, solution }, excess, orders))
        };
        match self.uses(moment, controls, &vec![f64::INFINITY; self.model.system.controls.len()]) {
            true => best_interval(self.stages_left(moment), self.model.shape.setup_cost, |interval| {
                solved(Some(Pause { controls, interval }))
            }),
            false => solved(None).map(|(plan, ..)| plan),
        }
    }
}
