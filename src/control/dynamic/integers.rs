//! Which values of the integer controls are tried.
//!
//! Usually all are. Controls with too many are first relaxed, which gives a lower bound and shows
//! the values that matter. Those around them are then tried, in a growing margin, until the cost
//! meets the bound or a wider margin gains nothing.

use super::backward::StageProblem;
use super::budget::{Budget, too_long};
use super::coefficients::largest;
use super::model::StageModel;
use super::quadrature::Quadrature;
use super::recourse::ControlGroup;
use super::refinement::{self, EvaluatedPolicy};
use super::units::units;
use crate::data::Laws;
use crate::error::{Error, Result, refuse};
use crate::system::{Domain, Interval, System, Timing};
use crate::text::listed;
use crate::tolerance::dynamic::AGREEMENT;

/// A control whose bounds are no further apart is never relaxed.
const NARROW: f64 = 8.0;
/// Nor is any, if a stage has no more combinations of integers and nodes than this.
const FEW_COMBINATIONS: f64 = 2_000.0;
/// Each continuous `before` control multiplies the work by about this.
const SEARCH_FACTOR: f64 = 20.0;
const MOST_COMBINATIONS: usize = 5_000_000;
/// Combinations of the wide controls in the first attempt, if the nodes are many.
const FIRST_COMBINATIONS: f64 = 160.0;
/// The first margin, in lots of the largest size, and by how much each attempt multiplies both.
const FIRST_MARGIN: f64 = 2.0;
const WIDENING: f64 = 3.0;
const ATTEMPTS: i32 = 6;
/// Up to this many operations a stage, a margin that gains nothing is widened all the same.
const AFFORDABLE: usize = 10_000_000;
/// Thinned values include this many on each side of those that the best policy so far uses.
const NEIGHBOURS: i32 = 3;
/// From this attempt on, exact costs need only be as near the bound as approximate ones.
const FIRST_LENIENT_ATTEMPT: i32 = 2;

/// A solved dynamic program.
#[derive(Debug)]
pub struct ScaledPolicy {
    pub policy: EvaluatedPolicy,
    /// By place.
    pub units: Vec<f64>,
}

pub struct IntegerSearch<'a> {
    system: &'a System,
    distributions: &'a Laws,
    models: &'a [StageModel],
    /// The indices of the controls that are relaxed first.
    wide: Vec<usize>,
    node_count: usize,
}

impl<'a> IntegerSearch<'a> {
    /// Refuses a system that is sure to be too much work.
    pub fn new(system: &'a System, distributions: &'a Laws, models: &'a [StageModel]) -> Result<Self> {
        let integers =
            || system.controls.iter().enumerate().filter(|(_, control)| control.domain == Domain::Integer);
        let mut node_count = 1;
        for (stage, model) in models.iter().enumerate() {
            node_count = node_count.max(Quadrature::new(model, distributions, stage, 1.0)?.nodes.len());
        }
        let combinations = |without: &[usize]| {
            let kept = || integers().filter(|(index, _)| !without.contains(index));
            let at = |stage: usize| kept().map(|(_, control)| control.bounds[stage].width() + 1.0).product();
            node_count as f64 * largest((0..system.horizon).map(at))
        };
        let searched = system
            .controls
            .iter()
            .filter(|each| each.domain == Domain::Continuous && each.timing == Timing::Before);
        let few = FEW_COMBINATIONS / SEARCH_FACTOR.powi(searched.count() as i32);
        let wide =
            integers().filter(|(_, control)| control.bounds.iter().any(|bounds| bounds.width() > NARROW));
        let wide: Vec<usize> = wide.map(|(index, _)| index).filter(|_| combinations(&[]) > few).collect();
        if combinations(&wide) > MOST_COMBINATIONS as f64 {
            return Err(too_long());
        }
        Ok(Self { system, distributions, models, wide, node_count })
    }

    /// If `is_lenient`, constraints may fail by as much as a simulation lets them.
    pub fn run(&self, is_lenient: bool, budget: &Budget) -> Result<ScaledPolicy> {
        let relaxed = self.solve(None, is_lenient, budget)?;
        if self.wide.is_empty() {
            return Ok(relaxed);
        }
        let (mut best, mut fruitless): (Option<ScaledPolicy>, usize) = (None, 0);
        for attempt in 0..ATTEMPTS {
            let values = self.values_around(&relaxed, best.as_ref(), WIDENING.powi(attempt));
            let current = match self.solve(Some(&values.by_stage), is_lenient, budget) {
                Err(Error::Infeasible(_)) if !values.are_all => continue,
                other => other?,
            };
            let is_as_cheap = |first: &EvaluatedPolicy, second: &EvaluatedPolicy| {
                first.is_as_cheap_as(
                    second,
                    if attempt < FIRST_LENIENT_ATTEMPT { first.agreement_with(second) } else { AGREEMENT },
                )
            };
            let gains = best.as_ref().is_none_or(|best| !is_as_cheap(&best.policy, &current.policy));
            fruitless = if gains { 0 } else { fruitless + 1 };
            let current = best.filter(|best| best.policy.cost() <= current.policy.cost()).unwrap_or(current);
            // Thinned values can miss a gain, so they have to find none twice.
            let has_stalled = fruitless >= if values.are_consecutive { 1 } else { 2 };
            // Saving a later fixed cost can pay for an order as large as all that the disturbances take.
            let is_wide_enough = values.cover_disturbances
                || attempt + 1 == ATTEMPTS
                || budget.spent() > AFFORDABLE * self.models.len();
            let has_settled = has_stalled && is_wide_enough;
            if values.are_all || has_settled || is_as_cheap(&current.policy, &relaxed.policy) {
                return Ok(current);
            }
            best = Some(current);
        }
        refuse!(
            "`dp` cannot tell which values of {} are best, or feasible; give tighter bounds",
            listed(self.wide.iter().map(|&index| &self.system.controls[index].name))
        )
    }

    /// With the given values of the wide controls, by stage, or else with those relaxed.
    fn solve(
        &self,
        wide_values: Option<&[Vec<Vec<f64>>]>,
        is_lenient: bool,
        budget: &Budget,
    ) -> Result<ScaledPolicy> {
        let problem = |(stage, model): (usize, &StageModel)| {
            let (mut before, mut after) = (ControlGroup::default(), ControlGroup::default());
            for (index, control) in self.system.controls.iter().enumerate() {
                let values = match self.wide.iter().position(|&wide| wide == index) {
                    Some(wide) => wide_values.map(|values| values[stage][wide].clone()),
                    None => {
                        (control.domain == Domain::Integer).then(|| integers_in(control.bounds[stage], 1.0))
                    }
                };
                let group = if control.timing == Timing::Before { &mut before } else { &mut after };
                if values.is_some() { &mut group.integer } else { &mut group.continuous }
                    .push(model.places.control(index));
                group.values.extend(values);
            }
            StageProblem { model: model.clone(), before, after }
        };
        let mut problems: Vec<StageProblem> = self.models.iter().enumerate().map(problem).collect();
        let continuous = [&problems[0].before.continuous[..], &problems[0].after.continuous].concat();
        let units = units(self.models, &continuous);
        for StageProblem { model, before, after } in &mut problems {
            let counts = [before.combination_count(), after.combination_count()];
            if counts.into_iter().fold(self.node_count, usize::saturating_mul) > MOST_COMBINATIONS {
                return Err(too_long());
            }
            if is_lenient {
                model.widen(&continuous);
            }
            model.rescale(&units);
        }
        Ok(ScaledPolicy { policy: refinement::solve(&problems, self.distributions, budget)?, units })
    }

    /// The values that the relaxed policy used, and a margin. Too many are thinned evenly.
    fn values_around(
        &self,
        relaxed: &ScaledPolicy,
        best: Option<&ScaledPolicy>,
        widening: f64,
    ) -> WideValues {
        let (forward, places) = (&relaxed.policy.forward, self.models[0].places);
        let combinations = widening * FIRST_COMBINATIONS.max(FEW_COMBINATIONS / self.node_count as f64);
        let most = combinations.powf((self.wide.len() as f64).recip());
        let integers = || {
            (0..places.control_count).filter(|&index| self.system.controls[index].domain == Domain::Integer)
        };
        let lot =
            |index: usize| largest(self.models.iter().map(|model| model.dynamics[places.control(index)]));
        let largest_lot = largest(integers().map(lot));
        let margins: Vec<f64> = (self.wide.iter().map(|&index| lot(index)))
            .map(|lot| (FIRST_MARGIN * widening * if lot > 0.0 { largest_lot / lot } else { 1.0 }).ceil())
            .collect();
        let moved = |model: &StageModel| -> f64 {
            let size = |place: usize| largest([model.ranges[place].min, model.ranges[place].max]);
            let by_disturbances: f64 =
                places.disturbances().map(|place| model.dynamics[place].abs() * size(place)).sum();
            by_disturbances + model.dynamics[places.constant()].abs()
        };
        let cover_disturbances = largest_lot == 0.0
            || FIRST_MARGIN * widening * largest_lot >= 2.0 * self.models.iter().map(moved).sum::<f64>();
        let mut all =
            WideValues { by_stage: Vec::new(), cover_disturbances, are_consecutive: true, are_all: true };
        for (stage, model) in self.models.iter().enumerate() {
            let values_of = |(&index, margin): (&usize, &f64)| {
                let place = places.control(index);
                let (bounds, unit, used) =
                    (model.ranges[place], relaxed.units[place], forward.used[stage][place]);
                let ends = [(used.min * unit).floor() - margin, (used.max * unit).ceil() + margin];
                let range = Interval::around(ends.map(|end| end.clamp(bounds.min, bounds.max)));
                let stride = (range.width() / most).ceil().max(1.0);
                all.are_consecutive &= stride == 1.0;
                all.are_all &= stride == 1.0 && range == bounds;
                let mut values = integers_in(range, stride);
                let typical = forward.typical[stage][place].iter().chain([&used.min, &used.max]);
                let rounded = typical.flat_map(|value| [(value * unit).floor(), (value * unit).ceil()]);
                values.extend(
                    rounded.chain([0.0, range.max]).map(|value| value.clamp(range.min, range.max) + 0.0),
                );
                for value in best.iter().flat_map(|best| &best.policy.forward.typical[stage][place]) {
                    let shifts = (-NEIGHBOURS..=NEIGHBOURS).map(f64::from);
                    values.extend(shifts.map(|shift| (value + shift).clamp(range.min, range.max) + 0.0));
                }
                values.sort_by(f64::total_cmp);
                values.dedup();
                values
            };
            let values = self.wide.iter().zip(&margins).map(values_of).collect();
            all.by_stage.push(values);
        }
        all
    }
}

/// The values to try for each wide control.
struct WideValues {
    by_stage: Vec<Vec<Vec<f64>>>,
    /// Whether the margin moves the level twice as far as the disturbances can over the whole horizon.
    cover_disturbances: bool,
    /// Whether none was thinned out.
    are_consecutive: bool,
    /// Whether they are all that the bounds allow.
    are_all: bool,
}

fn integers_in(range: Interval, stride: f64) -> Vec<f64> {
    (0..=(range.width() / stride) as usize).map(|step| range.min + stride * step as f64).collect()
}
