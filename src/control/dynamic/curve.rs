//! A value function of one state, linear between the levels of a grid.

use std::ops::Range;

#[derive(Debug)]
pub struct Curve {
    pub levels: Vec<f64>,
    /// Infinite where no control is feasible.
    pub values: Vec<f64>,
}

impl Curve {
    pub fn new(levels: Vec<f64>, values: Vec<f64>) -> Self {
        Self { levels, values }
    }

    /// The neighbouring levels, and the share of the way between them. Outside, the nearest two.
    pub fn locate(&self, level: f64) -> (usize, usize, f64) {
        let last = self.levels.len() - 1;
        if last == 0 {
            return (0, 0, 0.0);
        }
        let above = self.levels.partition_point(|&known| known <= level).clamp(1, last);
        match (level - self.levels[above - 1]) / (self.levels[above] - self.levels[above - 1]) {
            share if share.abs() < 1e-9 => (above - 1, above, 0.0),
            share if (share - 1.0).abs() < 1e-9 => (above, above, 0.0),
            share => (above - 1, above, share),
        }
    }

    pub fn at(&self, level: f64) -> f64 {
        let (below, above, share) = self.locate(level);
        let (from, to) = (self.values[below], self.values[above]);
        match share {
            0.0 => from,
            _ if from.is_infinite() || to.is_infinite() => f64::INFINITY,
            _ => from + share * (to - from),
        }
    }

    pub fn between(&self, min: f64, max: f64) -> Range<usize> {
        self.levels.partition_point(|&level| level < min)..self.levels.partition_point(|&level| level <= max)
    }
}

/// Finds the least of `value + slope * level` over any run of a curve's levels, in constant time.
#[derive(Debug)]
pub struct Minima {
    pub slope: f64,
    /// Row `k` has the least over each run of `2^k` levels, with its place.
    rows: Vec<Vec<(f64, usize)>>,
}

fn lesser(a: (f64, usize), b: (f64, usize)) -> (f64, usize) {
    if b.0 < a.0 { b } else { a }
}

impl Minima {
    pub fn new(curve: &Curve, slope: f64) -> Self {
        let tilted = curve.levels.iter().zip(&curve.values).map(|(level, value)| value + slope * level);
        let mut rows: Vec<Vec<(f64, usize)>> = vec![tilted.zip(0..).collect()];
        while 1 << rows.len() <= curve.levels.len() {
            let (row, half) = (&rows[rows.len() - 1], 1 << (rows.len() - 1));
            rows.push(row.iter().zip(&row[half..]).map(|(&a, &b)| lesser(a, b)).collect());
        }
        Self { slope, rows }
    }

    pub fn least(&self, run: Range<usize>) -> Option<usize> {
        let power = run.len().checked_ilog2()?;
        let row = &self.rows[power as usize];
        Some(lesser(row[run.start], row[run.end - (1 << power)]).1)
    }
}
