//! One item's program at one decision: how long its window is, and when it next orders.

use std::collections::BTreeSet;

use super::model::{INTERVALS, ItemModel, LONGEST_TAIL, wait};
use super::recourse::Samples;
use super::two_stage::{Solution, TwoStage, salvage};
use super::window::{Affine, Choosing, Moment, Window, WindowColumn};
use crate::error::Result;
use crate::forecast::PooledForecast;
use crate::system::{Beyond, Domain, History, System};

/// Later orders are planned as fractions of a pack, so a tail makes a whole pack look too expensive. It
/// loses a stage at each of these ratios of the pack to the demand in a stage that has any.
const PACK_RATIOS: [f64; LONGEST_TAIL] = [1.1, 2.5];

/// For each disturbance: its forecast, and whether that is one for all items.
pub struct Forecasts(pub Vec<(PooledForecast, bool)>);

impl Forecasts {
    /// An item's paths of some `disturbances`, stage by stage from `first`, within their supports in `system`.
    pub fn samples(
        &self,
        item: usize,
        disturbances: &[usize],
        system: &System,
        first: usize,
        stages: usize,
    ) -> Samples {
        let paths = |&place: &usize| self.0[place].0.samples(if self.0[place].1 { 0 } else { item }, stages);
        let all: Vec<Vec<f64>> = disturbances.iter().filter(|_| stages > 0).map(paths).collect();
        let mut values = Vec::with_capacity(all.iter().map(Vec::len).sum());
        for place in 0..all.iter().map(Vec::len).max().unwrap_or(0) {
            for (index, own) in all.iter().enumerate() {
                let support = system.support(first + place % stages, index);
                values.push(own[place % own.len()].min(support.max).max(support.min));
            }
        }
        Samples { length: stages * all.len(), values }
    }
}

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

pub struct ItemPlan {
    pub program: TwoStage,
    pub solution: Solution,
}

/// The largest cost of a unit of anything in a stage.
pub fn cost_scale(system: &System, stage: usize) -> f64 {
    let parts = system.stage_costs[stage..].iter().take(3).flat_map(|cost| cost.parts());
    let largest =
        parts.flat_map(|part| part.terms.values()).fold(0.0, |largest, cost| cost.abs().max(largest));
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
    pub fn window(
        &self,
        moment: Moment,
        end: usize,
        pause: Option<Pause>,
        has_foresight: bool,
    ) -> Window<'a> {
        let (system, history) = (&self.model.system, self.history);
        let mut window = Window::new(system, Some(history), moment.first);
        let open: Vec<(usize, usize)> = moment.open(system, history).collect();
        for &(stage, index) in &open {
            let control = &system.controls[index];
            let now = Choosing::Now { integer: control.domain == Domain::Integer };
            window.add_column(if has_foresight { Choosing::Later } else { now }, control.bounds[stage]);
        }
        for stage in moment.first..end {
            let mut controls = Vec::with_capacity(system.controls.len());
            for (index, control) in system.controls.iter().enumerate() {
                let (bounds, delay) = (
                    control.bounds[stage],
                    control.timing.stages_seen(stage).saturating_sub(moment.revealed),
                );
                controls.push(match open.iter().position(|&own| own == (stage, index)) {
                    Some(column) => Affine::column(column),
                    None if moment.has_reached(stage, control.timing) => {
                        Affine::number(history.controls(stage)[index])
                    }
                    None if pause
                        .is_some_and(|pause| delay < pause.interval && pause.controls.contains(&index)) =>
                    {
                        Affine::number(WindowColumn { choosing: Choosing::Later, bounds }.idle())
                    }
                    None => window.add_later(bounds),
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
        let (sum, squares) = samples
            .values
            .iter()
            .fold((0.0, 0.0), |(sum, squares), value| (sum + value, squares + value * value));
        let tail = PACK_RATIOS.iter().filter(|&&ratio| shape.pack * sum <= ratio * squares).count();
        (system.horizon.min(needed + tail), samples)
    }

    /// The value of each state's unit where a window ends.
    fn salvage(&self, moment: Moment, end: usize, samples: &Samples) -> Result<Vec<f64>> {
        let (system, shape, width) =
            (&self.model.system, &self.model.shape, self.model.system.disturbances.len());
        if end == system.horizon || self.model.has_beyond {
            return Ok(Vec::new());
        }
        let mean = |index: usize| {
            samples.values.iter().skip(index).step_by(width).sum::<f64>()
                / (samples.values.len() / width) as f64
        };
        let means: Vec<Affine> = (0..width).map(mean).map(Affine::number).collect();
        let add_stage = |window: &mut Window| {
            let stage = window.end();
            let controls =
                system.controls.iter().map(|control| window.add_later(control.bounds[stage])).collect();
            window.add_stage(controls, means.clone(), stage >= shape.longest_lag);
        };
        let stages = (1 + shape.depth).min(system.horizon - end);
        let values = salvage(
            Window::new(system, None, moment.revealed),
            end,
            stages,
            cost_scale(system, moment.first),
            add_stage,
        )?;
        let discount = system.discount.powi((moment.revealed - moment.first) as i32);
        Ok(values.into_iter().map(|value| discount * value).collect())
    }

    /// The program, and with a `pause` the cost that foresight would reach in the same stages.
    pub fn program(
        &self,
        forecasts: &Forecasts,
        moment: Moment,
        pause: Option<Pause>,
    ) -> Result<(TwoStage, f64)> {
        let (system, (end, samples)) =
            (&self.model.system, self.extent(forecasts, moment, pause.map_or(1, |pause| pause.interval)));
        let values = self.salvage(moment, end, &samples)?;
        let program = |pause, has_foresight, samples| {
            let mut window = self.window(moment, end, pause, has_foresight);
            for (level, value) in window.levels().to_vec().iter().zip(&values) {
                window.cost.add_scaled(*value, level);
            }
            if let (Beyond::ByStage(costs), true) =
                (&system.beyond, self.model.has_beyond && end < system.horizon)
            {
                window.add_cost(&costs[end - 1]);
            }
            TwoStage::new(&window, samples, cost_scale(system, moment.first), 0.0)
        };
        let foresight = pause.map(|_| program(None, true, samples.clone()).minimise(&[])).transpose()?;
        Ok((program(pause, false, samples), foresight.map_or(0.0, |solution| solution.cost)))
    }

    /// Whether some values of the open controls use any of `controls`.
    pub fn uses(&self, moment: Moment, controls: &BTreeSet<usize>, values: &[f64]) -> bool {
        let system = &self.model.system;
        moment.open(system, self.history).zip(values).any(|((stage, index), &value)| {
            controls.contains(&index)
                && value > system.controls[index].bounds[stage].min.max(0.0) + crate::tolerance::FEASIBILITY
        })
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
