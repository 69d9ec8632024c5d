//! What one item adds to the totals in the stages of the shared window.

use super::forecasts::Forecasts;
use super::item::{ItemPlan, ItemState};
use super::model::SharedModel;
use super::recourse::{Recourse, Samples, later_rows};
use super::two_stage::PENALTY;
use super::window::{Affine, Choosing, Moment, Window, times};
use crate::error::Result;
use crate::system::Interval;

/// The samples of the totals' rests.
pub const JOINT_SAMPLES: usize = 100;

/// An item's share of one total at one stage.
pub struct Share {
    /// That of the total in a sample.
    pub place: usize,
    /// What is known, and what the open controls add.
    pub due: Affine,
    /// What differs by sample, and its range while later controls do nothing.
    rest: Affine,
    pub range: Option<Interval>,
}

/// The stages of the shared window. A sample has, for each, the totals and then the disturbances.
#[derive(Clone, Copy)]
pub struct Layout<'a> {
    pub model: &'a SharedModel,
    pub forecasts: &'a Forecasts,
    pub moment: Moment,
    pub end: usize,
}

impl Share {
    /// An open control with an uncertain coefficient counts at the end of the support at which a constraint can
    /// fail, as `limited` says, or else at the mean.
    fn new(place: usize, window: &Window, form: &Affine, limited: f64) -> Self {
        let mut share =
            Self { place, due: Affine::number(form.constant), rest: Affine::default(), range: None };
        for &(column, factor) in &form.terms {
            let (root, coefficients) = window.factors(column);
            let supports = coefficients.iter().map(|&coefficient| window.columns[coefficient].bounds);
            let (factors, own) = (supports.fold(Interval::point(factor), times), window.columns[root]);
            let range = match own.choosing {
                Choosing::Now { .. } if root == column => {
                    share.due.terms.push((column, factor));
                    continue;
                }
                Choosing::Now { .. } => {
                    let worst = if limited > 0.0 { factors.max } else { factors.min };
                    let mean =
                        factor * coefficients.iter().filter_map(|&each| window.mean(each)).product::<f64>();
                    let counted = if limited != 0.0 && worst.is_finite() { worst } else { mean };
                    share.due.add_scaled(counted, &Affine::column(root));
                    share.rest.add_scaled(-counted, &Affine::column(root));
                    times(Interval { min: factors.min - counted, max: factors.max - counted }, own.bounds)
                }
                Choosing::Later => times(factors, Interval::point(own.idle())),
                _ => times(factors, own.bounds),
            };
            share.rest.terms.push((column, factor));
            widen(&mut share.range, range);
        }
        share
    }
}

/// Adds a term's `range` to that of a sum.
pub fn widen(sum: &mut Option<Interval>, range: Interval) {
    let sum = sum.get_or_insert(Interval::point(0.0));
    (sum.min, sum.max) = (sum.min + range.min, sum.max + range.max);
}

impl Layout<'_> {
    pub fn width(self) -> usize {
        self.model.system.controls.len() - self.model.first_total + self.model.system.disturbances.len()
    }

    pub fn length(self) -> usize {
        (self.end - self.moment.first) * self.width()
    }

    /// The disturbances count on from the controls.
    pub fn place(self, stage: usize, control: usize) -> usize {
        (stage - self.moment.first) * self.width() + control - self.model.first_total
    }

    fn shares_in(self, item: &ItemState, window: &mut Window) -> Vec<Share> {
        let mut shares = Vec::new();
        for summand in &item.model.summands {
            for stage in self.moment.first..self.end {
                let (form, limited) =
                    (window.form(&summand.by_stage[stage]), self.model.limited[summand.control]);
                shares.push(Share::new(self.place(stage, summand.control), window, &form, limited));
            }
        }
        shares
    }

    pub fn shares(self, item: &ItemState) -> Vec<Share> {
        let samples: Option<Samples> =
            item.model.has_products.then(|| item.samples(self.forecasts, self.moment, self.end));
        self.shares_in(item, &mut item.window(self.moment, self.end, samples.as_ref(), None, false))
    }

    /// The rest of each share in each joint sample, as the item plans it by itself, by its place among all those.
    pub fn rests(self, item: &ItemState, plan: &ItemPlan) -> Result<Vec<(usize, f64)>> {
        let (moment, system, shape) = (self.moment, &item.model.system, &item.model.shape);
        // Further stages let the item plan the orders that it places within the shared window.
        let end = system.horizon.min(
            self.end + if self.model.drawn.is_empty() && !self.model.builds_ahead { 0 } else { shape.reach },
        );
        let samples = item.samples(self.forecasts, moment, end);
        let mut window = item.window(moment, end, Some(&samples), None, false);
        let shares = self.shares_in(item, &mut window);
        item.close(&mut window, moment, &item.salvage(self.forecasts, moment, end, &samples)?);
        let mut recourse = Recourse::new(&window, &later_rows(&window), PENALTY * plan.program.scale);
        let (open, mut rests) = (moment.open(system, item.history).count(), Vec::new());
        for sample in 0..JOINT_SAMPLES {
            // Alike items have the same neighbours in the same order, and must not all peak together.
            let path =
                samples.path((sample * samples.count() / JOINT_SAMPLES + 37 * item.place) % samples.count());
            let values = recourse.plan(&window, &plan.solution.values[..open], path)?;
            let rest = |share: &Share| {
                share.rest.terms.iter().map(|&(column, factor)| factor * values[column]).sum()
            };
            rests.extend(shares.iter().map(|share| (sample * self.length() + share.place, rest(share))));
        }
        Ok(rests)
    }
}
