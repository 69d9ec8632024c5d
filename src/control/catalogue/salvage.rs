//! What the states are worth where a window ends: what they save while the system runs steadily on from empty.
//!
//! Without this, a window would take all that is bought and left over for a loss.

use super::recourse::{Recourse, Samples, later_rows};
use super::two_stage::PENALTY;
use super::window::{Affine, Choosing, Window};
use crate::error::Result;
use crate::system::Interval;
use crate::tolerance;

/// How often the range of a state is halved, to find where a further unit is worth less.
const HALVINGS: usize = 2;
/// A state with no upper bound is tried up to this many times the largest number in the window.
const REACH: f64 = 100.0;
/// How often the level is doubled past the stages that were planned. More make the cuts badly scaled.
const DOUBLINGS: i32 = 4;

struct Tangents {
    recourse: Recourse,
    /// Those of the states in the window's own cost.
    costs: Vec<f64>,
    /// Each state's level when it is empty.
    floors: Vec<f64>,
    scale: f64,
}

/// The cost where only one state is above its floor, by `level`, and its slope in each state.
#[derive(Clone)]
struct Tangent {
    level: f64,
    cost: f64,
    slopes: Vec<f64>,
}

/// The level at which two tangents cross.
fn crossing(state: usize, left: &Tangent, right: &Tangent) -> f64 {
    let gap = left.cost - right.cost + right.slopes[state] * (right.level - left.level);
    let rise = right.slopes[state] - left.slopes[state];
    left.level + if rise > 0.0 { gap / rise } else { 0.0 }
}

/// From `start` on, a unit is never used in the stages that were planned. At twice that it is kept twice as long.
fn extrapolated(state: usize, last: &Tangent, start: f64) -> impl Iterator<Item = Tangent> {
    let mut own = last.clone();
    (1..=DOUBLINGS).map(move |doublings| {
        let level = start * 2.0_f64.powi(doublings);
        (own.cost, own.level) = (own.cost + own.slopes[state] * (level - own.level), level);
        own.slopes[state] *= 2.0;
        own.clone()
    })
}

impl Tangents {
    fn at(&mut self, state: usize, level: f64) -> Result<Tangent> {
        let levels = Vec::from_iter(
            (0..self.costs.len()).map(|own| self.floors[own] + if own == state { level } else { 0.0 }),
        );
        let (cost, mut slopes) =
            self.recourse.expected(&levels, &Samples { length: 0, values: Vec::new() })?;
        slopes.truncate(self.costs.len());
        slopes.iter_mut().zip(&self.costs).for_each(|(slope, cost)| *slope += cost);
        Ok(Tangent { level, cost: cost + self.costs[state] * level, slopes })
    }

    /// The price of a violation is no value.
    fn is_value(&self, slope: f64) -> bool {
        slope.abs() < 0.1 * PENALTY * self.scale
    }

    /// Adds the tangents at the point where two cross, and so on between those.
    fn refine(
        &mut self,
        state: usize,
        ends: [&Tangent; 2],
        halvings: usize,
        found: &mut Vec<(usize, Tangent)>,
    ) -> Result<()> {
        let [left, right] = ends;
        let (rise, noise) = (right.slopes[state] - left.slopes[state], tolerance::FEASIBILITY * self.scale);
        let crossing = crossing(state, left, right);
        if rise <= noise || !(left.level..right.level).contains(&crossing) {
            return Ok(());
        }
        let middle = self.at(state, crossing)?;
        if middle.slopes[state] > left.slopes[state] + noise
            && middle.slopes[state] < right.slopes[state] - noise
        {
            if let Some(halvings) = halvings.checked_sub(1) {
                self.refine(state, [left, &middle], halvings, found)?;
                self.refine(state, [&middle, right], halvings, found)?;
            }
            found.push((state, middle));
        }
        Ok(())
    }
}

/// The cost of the levels at the stage `end`, as the largest of some forms in the states. One form does, unless
/// `ranges` has the states' bounds. With prices that change, it would have a window buy without end.
///
/// `add_stage` adds the next stage to `window`, with the mean disturbances, up to the stage `last`.
pub fn salvage(
    mut window: Window,
    [end, last]: [usize; 2],
    ranges: &[Interval],
    scale: f64,
    mut add_stage: impl FnMut(&mut Window),
) -> Result<Vec<Affine>> {
    let count = window.levels().len();
    if count == 0 {
        return Ok(Vec::new());
    }
    let extra: Vec<Affine> =
        (0..count).map(|_| window.add_column(Choosing::Now { integer: false }, Interval::ALL)).collect();
    while window.end() < last {
        if window.end() == end {
            // What these stages buy at a low price must not stand in for what the window itself can buy.
            window.levels().iter_mut().take(ranges.len()).for_each(|level| *level = Affine::default());
            window.levels().iter_mut().zip(&extra).for_each(|(level, extra)| level.add_scaled(1.0, extra));
        }
        add_stage(&mut window);
    }
    let size = window.rows.iter().map(|(form, _)| form.constant.abs()).fold(1.0, f64::max);
    let mut costs = vec![0.0; count];
    for &(column, cost) in &window.cost.terms {
        match costs.get_mut(column) {
            Some(own) => *own = cost,
            // These stages end too soon to show what it costs to keep all that a negative price would buy.
            None if cost < 0.0 && !ranges.is_empty() && window.columns[column].bounds.max.is_infinite() => {
                window.columns[column].bounds.max = window.columns[column].idle() + REACH * size
            }
            None => {}
        }
    }
    let recourse = Recourse::new(&window, &later_rows(&window), PENALTY * scale);
    let floor = |state: usize| ranges.get(state).map_or(0.0, |range| 0.0_f64.clamp(range.min, range.max));
    let (mut tangents, mut found) =
        (Tangents { recourse, costs, floors: (0..count).map(floor).collect(), scale }, Vec::new());
    let empty = tangents.at(0, 0.0)?;
    for (state, range) in ranges.iter().enumerate() {
        let full = tangents.at(state, (range.max - floor(state)).min(REACH * size))?;
        tangents.refine(state, [&empty, &full], HALVINGS, &mut found)?;
        if range.max.is_infinite() && full.slopes[state] > 0.0 && last < window.horizon() {
            let own = found.iter().filter(|own| own.0 == state).map(|own| &own.1);
            let before = own.max_by(|a, b| a.level.total_cmp(&b.level)).unwrap_or(&empty);
            let start = crossing(state, before, &full).max(size);
            found.extend(extrapolated(state, &full, start).map(|own| (state, own)));
        }
        found.push((state, full));
    }
    found.retain(|(_, own)| {
        own.slopes != empty.slopes && own.slopes.iter().all(|&slope| tangents.is_value(slope))
    });
    let form = |(state, own): (usize, &Tangent)| Affine {
        constant: own.cost
            - empty.cost
            - own.slopes[state] * own.level
            - own.slopes.iter().zip(&tangents.floors).map(|(slope, floor)| slope * floor).sum::<f64>(),
        terms: own.slopes.iter().copied().enumerate().filter(|term| tangents.is_value(term.1)).collect(),
    };
    Ok([(0, &empty)].into_iter().chain(found.iter().map(|(state, own)| (*state, own))).map(form).collect())
}
