//! The best trade of cost for gain when each of many masses can be split among a few moves.

#[derive(Debug, Clone, Copy, Default)]
pub struct Trade {
    pub cost: f64,
    pub gain: f64,
}

impl Trade {
    fn minus(self, other: Self) -> Self {
        Self { cost: self.cost - other.cost, gain: self.gain - other.gain }
    }
}

#[derive(Debug, Default)]
pub struct Frontier {
    /// The gain that costs nothing.
    free: f64,
    /// The steps along each mass's concave envelope.
    steps: Vec<Trade>,
}

impl Frontier {
    /// Adds a mass that may stay, or take one of `moves`.
    pub fn add(&mut self, mass: f64, moves: impl Iterator<Item = Trade>) {
        let mut moves: Vec<Trade> = moves.chain([Trade::default()]).collect();
        moves.sort_by(|a, b| a.cost.total_cmp(&b.cost).then(b.gain.total_cmp(&a.gain)));
        let mut hull = vec![moves[0]];
        for next in moves {
            if next.gain <= hull[hull.len() - 1].gain {
                continue;
            }
            while let [.., a, b] = hull[..]
                && b.minus(a).gain * next.minus(b).cost <= next.minus(b).gain * b.minus(a).cost
            {
                hull.pop();
            }
            hull.push(next);
        }
        self.free += mass * hull[0].gain;
        let steps = hull.windows(2).map(|pair| pair[1].minus(pair[0]));
        self.steps.extend(steps.map(|step| Trade { cost: mass * step.cost, gain: mass * step.gain }));
    }

    fn best_first(mut self) -> impl Iterator<Item = Trade> {
        self.steps.sort_by(|a, b| (b.gain / b.cost).total_cmp(&(a.gain / a.cost)));
        self.steps.into_iter()
    }

    pub fn gain_for(self, budget: f64) -> f64 {
        self.free + take(self.best_first(), budget)
    }

    pub fn cost_of(self, gain: f64) -> f64 {
        let needed = gain - self.free;
        take(self.best_first().map(|step| Trade { cost: step.gain, gain: step.cost }), needed)
    }
}

/// Sums the steps' gains, for as long as `budget` pays for them.
fn take(steps: impl Iterator<Item = Trade>, mut budget: f64) -> f64 {
    let mut total = 0.0;
    for Trade { cost, gain } in steps {
        total += gain * (budget / cost).clamp(0.0, 1.0);
        budget -= cost;
    }
    total
}

#[cfg(test)]
mod tests {
    use super::*;

    fn frontier() -> Frontier {
        let mut frontier = Frontier::default();
        // (2, 3) lies under the line from (0, 1) to (4, 9), so it is never worth taking.
        frontier.add(
            0.5,
            [(0.0, 1.0), (2.0, 3.0), (4.0, 9.0)].into_iter().map(|(cost, gain)| Trade { cost, gain }),
        );
        frontier.add(0.5, [(2.0, 2.0), (3.0, -1.0)].into_iter().map(|(cost, gain)| Trade { cost, gain }));
        frontier
    }

    #[test]
    fn the_steepest_steps_are_taken_first() {
        for (budget, gain) in [(0.0, 0.5), (1.0, 2.5), (2.5, 5.0)] {
            assert_eq!(frontier().gain_for(budget), gain);
            assert_eq!(frontier().cost_of(gain), budget);
        }
        assert_eq!(frontier().gain_for(100.0), 5.5);
    }
}
