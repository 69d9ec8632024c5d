//! The `before` controls of a stage, as the cheapest of several affine rules at each level.

use super::geometry::Line;
use super::piecewise::{Knot, PiecewiseLinear};

#[derive(Debug, Default)]
pub struct RuleEnvelope {
    /// The expected cost from this stage on. Its sources are indices of `rules`.
    pub cost: PiecewiseLinear,
    rules: Vec<Line>,
}

impl RuleEnvelope {
    pub fn of_rule(rule: Line, cost: PiecewiseLinear) -> Self {
        Self { cost, rules: vec![rule] }
    }

    /// The cheapest of what `make` gives for each item. A tie goes to the earlier, on any number of threads.
    pub fn cheapest<T: Sync>(items: &[T], make: &(impl Fn(&T) -> Self + Sync)) -> Self {
        match items {
            [] => Self::default(),
            [item] => make(item),
            _ => {
                let (first, second) = items.split_at(items.len() / 2);
                let (first, second) =
                    rayon::join(|| Self::cheapest(first, make), || Self::cheapest(second, make));
                first.least(second)
            }
        }
    }

    pub fn least(mut self, mut other: Self) -> Self {
        for knot in &mut other.cost.knots {
            knot.source += self.rules.len() as u32;
            knot.right_source += self.rules.len() as u32;
        }
        self.rules.append(&mut other.rules);
        let (mut cost, mut rules) = (self.cost.least(other.cost), Vec::new());
        let mut renumbered: Vec<Option<u32>> = vec![None; self.rules.len()];
        for source in cost.knots.iter_mut().flat_map(|knot| [&mut knot.source, &mut knot.right_source]) {
            *source = *renumbered[*source as usize].get_or_insert_with(|| {
                rules.push(self.rules[*source as usize].clone());
                rules.len() as u32 - 1
            });
        }
        Self { cost, rules }
    }

    /// The knots at which the rule changes, or the domain begins or ends.
    pub fn switches(&self) -> Vec<Knot> {
        let knots = &self.cost.knots;
        let is_switch = |&index: &usize| {
            let knot = knots[index];
            !(self.cost.left_of(index).is_finite() && knot.right.is_finite())
                || [knot.source, knot.right_source] != [knots[index - 1].right_source; 2]
        };
        (0..knots.len()).filter(is_switch).map(|index| knots[index]).collect()
    }

    /// Takes the cost out, and keeps only what [`values_at`](Self::values_at) needs of it.
    pub fn take_cost(&mut self) -> PiecewiseLinear {
        let switches = PiecewiseLinear { knots: self.switches() };
        let cost = std::mem::replace(&mut self.cost, switches);
        let mut plain = PiecewiseLinear::default();
        cost.knots.iter().for_each(|knot| plain.push(Knot::new(knot.position, knot.value, knot.right)));
        plain
    }

    /// The stage's values with the level and its `before` controls set, if any are feasible.
    pub fn values_at(&self, level: f64, allowance: f64) -> Option<Vec<f64>> {
        let knot = self.cost.near(level, allowance);
        knot.value.is_finite().then(|| self.rules[knot.source as usize].at(level))
    }
}
