//! The inverse of a triangular matrix, as a flat list of steps.
//!
//! A quarter of a solve's entries are non-zero, and a column has three or four. Doing every step is
//! then faster than a test for each column that the processor cannot predict.

/// Two vectors side by side, which take no longer to solve than one.
pub type Pair = [f64; 2];

/// Takes `factor` times one entry from another.
#[derive(Clone, Copy)]
struct Step {
    source: u32,
    target: u32,
    factor: f64,
}

#[derive(Clone, Default)]
pub struct Triangle {
    steps: Vec<Step>,
    /// One over each pivot that is not 1, by which its row is scaled last.
    scales: Vec<(usize, f64)>,
}

impl Triangle {
    pub fn size(&self) -> usize {
        self.steps.len() + self.scales.len()
    }

    pub fn clear(&mut self) {
        self.steps.clear();
        self.scales.clear();
    }

    /// Adds a column with its pivot in `row`. Its entry there is left out.
    pub fn push(&mut self, row: usize, pivot: f64, column: &[(usize, f64)]) {
        let reciprocal = 1.0 / pivot;
        for &(target, factor) in column.iter().filter(|entry| entry.0 != row) {
            self.steps.push(Step { source: row as u32, target: target as u32, factor: factor * reciprocal });
        }
        if pivot != 1.0 {
            self.scales.push((row, reciprocal));
        }
    }

    pub fn reverse(&mut self) {
        self.steps.reverse();
    }

    pub fn solve(&self, vectors: &mut [Pair]) {
        for step in &self.steps {
            let (source, target) = (vectors[step.source as usize], &mut vectors[step.target as usize]);
            *target = [target[0] - step.factor * source[0], target[1] - step.factor * source[1]];
        }
        self.scales.iter().for_each(|&(row, scale)| vectors[row] = vectors[row].map(|value| value * scale));
    }

    pub fn solve_transposed(&self, vector: &mut [f64]) {
        self.scales.iter().for_each(|&(row, scale)| vector[row] *= scale);
        for step in self.steps.iter().rev() {
            vector[step.source as usize] -= step.factor * vector[step.target as usize];
        }
    }
}
