//! The best trade of cost for gain when each of many masses can be split among a few moves.

#[derive(Debug, Default)]
pub struct Frontier {
    /// The gain that costs nothing.
    free: f64,
    /// Cost and gain of each step along each mass's concave envelope.
    steps: Vec<(f64, f64)>,
}

impl Frontier {
    /// Adds a mass that may stay, or take one of `moves`, each a cost and a gain.
    pub fn add(&mut self, mass: f64, moves: impl Iterator<Item = (f64, f64)>) {
        let mut moves: Vec<(f64, f64)> = moves.chain([(0.0, 0.0)]).collect();
        moves.sort_by(|a, b| a.0.total_cmp(&b.0).then(b.1.total_cmp(&a.1)));
        let mut hull = vec![moves[0]];
        for next in moves {
            if next.1 <= hull[hull.len() - 1].1 {
                continue;
            }
            while let [.., a, b] = hull[..]
                && (b.1 - a.1) * (next.0 - b.0) <= (next.1 - b.1) * (b.0 - a.0)
            {
                hull.pop();
            }
            hull.push(next);
        }
        self.free += mass * hull[0].1;
        let step = |pair: &[(f64, f64)]| (mass * (pair[1].0 - pair[0].0), mass * (pair[1].1 - pair[0].1));
        self.steps.extend(hull.windows(2).map(step));
    }

    fn best_first(mut self) -> impl Iterator<Item = (f64, f64)> {
        self.steps.sort_by(|a, b| (b.1 / b.0).total_cmp(&(a.1 / a.0)));
        self.steps.into_iter()
    }

    pub fn gain_for(self, budget: f64) -> f64 {
        self.free + take(self.best_first(), budget)
    }

    pub fn cost_of(self, gain: f64) -> f64 {
        let needed = gain - self.free;
        take(self.best_first().map(|(cost, gain)| (gain, cost)), needed)
    }
}

/// Sums the second entries of the steps, for as long as `amount` of the first entries lasts.
fn take(steps: impl Iterator<Item = (f64, f64)>, mut amount: f64) -> f64 {
    let mut total = 0.0;
    for (spent, got) in steps {
        total += got * (amount / spent).clamp(0.0, 1.0);
        amount -= spent;
    }
    total
}

#[cfg(test)]
mod tests {
    use super::*;

    fn frontier() -> Frontier {
        let mut frontier = Frontier::default();
        // (2, 3) lies under the line from (0, 1) to (4, 9), so it is never worth taking.
        frontier.add(0.5, [(0.0, 1.0), (2.0, 3.0), (4.0, 9.0)].into_iter());
        frontier.add(0.5, [(2.0, 2.0), (3.0, -1.0)].into_iter());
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
