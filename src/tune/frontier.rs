//! One method's costs and measures as a parameter moves, and the search for the value that just meets a bound.

use super::target::{Adjustment, Target};
use crate::error::Result;

/// A search ends once the measure is this close to its bound: as a share of its standard error, and of the bound.
const CLOSE_IN_ERRORS: f64 = 0.1;
const CLOSE_IN_BOUNDS: f64 = 0.0005;
/// It also ends once the bracket is only this many times as wide, since the measure may jump within it.
const NARROW: f64 = 5.0;
/// A step goes at least this share of the way into the bracket, so that a jump in the measure cannot stall it.
const LEAST_STEP: f64 = 0.25;

/// Means over the held-out paths, at one value of the parameter.
#[derive(Debug, Clone, Default)]
pub struct FrontierPoint {
    /// NaN for a method that no parameter moves.
    pub value: f64,
    /// The target's measure.
    pub reached: f64,
    pub standard_error: f64,
    pub cost: f64,
    /// The cost's parts, and then the measures.
    pub measures: Vec<f64>,
    /// NaN if the cost prices no state.
    pub stock: f64,
    pub paths: usize,
    pub violations: usize,
    /// Whether each path had a controller of its own, which learnt from what came before it.
    pub looks_back: bool,
}

/// By rising value.
#[derive(Debug, Clone, Default)]
pub struct Frontier(pub Vec<FrontierPoint>);

pub type Evaluate<'a> = &'a dyn Fn(f64) -> Result<FrontierPoint>;

impl Frontier {
    /// The point at a value, which is computed if it is new.
    pub fn visit(&mut self, value: f64, evaluate: Evaluate) -> Result<&FrontierPoint> {
        let place = self.0.partition_point(|point| point.value < value);
        if self.0.get(place).is_none_or(|point| point.value != value) {
            self.0.insert(place, evaluate(value)?);
        }
        Ok(&self.0[place])
    }

    /// The points, from the end of the range at which the measure does worse.
    pub fn improving(&self, target: &Target) -> Vec<&FrontierPoint> {
        let mut points: Vec<_> = self.0.iter().collect();
        if target.slack(points[0].reached) > target.slack(points[points.len() - 1].reached) {
            points.reverse();
        }
        points
    }

    /// The first of those that meets the target, with the one before it.
    pub fn bracket(&self, target: &Target) -> Option<(Option<&FrontierPoint>, &FrontierPoint)> {
        let points = self.improving(target);
        let place = points.iter().position(|point| target.slack(point.reached) >= 0.0)?;
        Some((place.checked_sub(1).map(|before| points[before]), points[place]))
    }

    /// Narrows the bracket by false position, in at most so many `steps`.
    pub fn refine(
        &mut self,
        target: &Target,
        adjustment: &Adjustment,
        steps: usize,
        evaluate: Evaluate,
    ) -> Result<()> {
        for _ in 0..steps {
            let Some((Some(fails), meets)) = self.bracket(target) else { break };
            let close = (CLOSE_IN_ERRORS * meets.standard_error).min(CLOSE_IN_BOUNDS * target.bound.abs());
            let share = (target.bound - fails.reached) / (meets.reached - fails.reached);
            let value =
                adjustment.between(fails.value, meets.value, share.clamp(LEAST_STEP, 1.0 - LEAST_STEP));
            let is_narrow = (meets.reached - fails.reached).abs() <= NARROW * close;
            if target.slack(meets.reached) <= close
                || is_narrow
                || value == fails.value
                || value == meets.value
            {
                break;
            }
            self.visit(value, evaluate)?;
        }
        Ok(())
    }

    /// A figure where the measure equals the target's bound, on the line between the points on either side.
    pub fn at_bound(&self, target: &Target, figure: impl Fn(&FrontierPoint) -> f64) -> Option<f64> {
        match self.bracket(target)? {
            (None, meets) => (meets.reached == target.bound).then(|| figure(meets)),
            (Some(fails), meets) => {
                let share = (target.bound - fails.reached) / (meets.reached - fails.reached);
                Some(figure(fails) + share * (figure(meets) - figure(fails)))
            }
        }
    }
}
