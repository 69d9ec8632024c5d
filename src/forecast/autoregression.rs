//! Autoregression by least squares, fitted again after every stage:
//!
//! ```text
//! y(t) = c + a_1 y(t−1) + … + a_p y(t−p) + b_0 s(t) + b_1 s(t−1)
//! ```
//!
//! s(t) is the mean of the latest values at the phase of t in a season. Several orders and seasons run
//! side by side, and each forecast is that of the one whose one-step forecasts have been best so far.

use crate::system::Interval;
use crate::tolerance;

const ORDERS: [usize; 4] = [1, 2, 3, 7];
/// How many seasons s(t) averages.
const CYCLES: [usize; 2] = [1, 8];
/// A model is used once it has this many observations for each coefficient.
const OBSERVATIONS_EACH: usize = 3;

#[derive(Debug, Clone)]
struct Regression {
    order: usize,
    /// The season's length, or 1 for none, and how many of its cycles are averaged.
    season: usize,
    cycles: usize,
    /// The normal equations, a row each, with the right side last.
    equations: Vec<Vec<f64>>,
    count: usize,
    /// Empty until there are enough observations.
    coefficients: Vec<f64>,
    /// The discounted sum of squared one-step errors.
    score: f64,
}

impl Regression {
    fn new(order: usize, season: usize, cycles: usize) -> Self {
        let size = 1 + order + if season > 1 { 2 } else { 0 };
        let equations = vec![vec![0.0; size + 1]; size];
        Self { order, season, cycles, equations, count: 0, coefficients: Vec::new(), score: 0.0 }
    }

    /// How far back the regressors reach.
    fn reach(&self) -> usize {
        self.order.max(self.season * self.cycles + 1)
    }

    /// The regressors of the stage after `values`, if those are enough.
    fn regressors(&self, values: &[f64]) -> Option<Vec<f64>> {
        let seasonal = |back: usize| {
            let lags = (1..=self.cycles)
                .map(|cycle| cycle * self.season + back)
                .take_while(|&lag| lag <= values.len());
            lags.clone().map(|lag| values[values.len() - lag]).sum::<f64>() / lags.count() as f64
        };
        let (lags, means) =
            (values.iter().rev().take(self.order).copied(), if self.season > 1 { 2 } else { 0 });
        (values.len() >= self.order && (means == 0 || values.len() > self.season))
            .then(|| [1.0].into_iter().chain(lags).chain((0..means).map(seasonal)).collect())
    }

    fn predict(&self, values: &[f64]) -> Option<f64> {
        let regressors = self.regressors(values).filter(|_| !self.coefficients.is_empty())?;
        Some(regressors.iter().zip(&self.coefficients).map(|(regressor, factor)| regressor * factor).sum())
    }

    fn fit(&mut self, earlier: &[f64], value: f64, discount: f64) {
        let Some(regressors) = self.regressors(earlier) else { return };
        for (row, regressor) in self.equations.iter_mut().zip(&regressors) {
            for (entry, other) in row.iter_mut().zip(regressors.iter().chain([&value])) {
                *entry = discount * *entry + regressor * other;
            }
        }
        self.count += 1;
        if self.count >= OBSERVATIONS_EACH * regressors.len() {
            self.coefficients = least_squares(&self.equations);
        }
    }
}

/// Solves normal equations. A regressor that the earlier ones explain gets 0, as a constant series needs.
pub(crate) fn least_squares(equations: &[Vec<f64>]) -> Vec<f64> {
    let (mut rows, size) = (equations.to_vec(), equations.len());
    let mut pivots = Vec::new();
    for pivot in 0..size {
        let own = rows[pivot].clone();
        if own[pivot] <= tolerance::DEPENDENT_REGRESSOR * equations[pivot][pivot] {
            continue;
        }
        for (_, row) in rows.iter_mut().enumerate().filter(|&(place, _)| place != pivot) {
            let factor = row[pivot] / own[pivot];
            row.iter_mut().zip(&own).for_each(|(entry, own)| *entry -= factor * own);
        }
        pivots.push(pivot);
    }
    (0..size)
        .map(|place| if pivots.contains(&place) { rows[place][size] / rows[place][place] } else { 0.0 })
        .collect()
}

#[derive(Debug, Clone)]
pub(super) struct Autoregression {
    /// The simplest first, since the first of equals is chosen.
    models: Vec<Regression>,
    /// The weight that an observation keeps from one stage to the next.
    discount: f64,
    /// The first value, which is taken off all to keep the equations' digits.
    origin: f64,
    /// Less the origin. A gap holds its forecast, which serves as a regressor and is never fitted to.
    values: Vec<f64>,
    range: Interval,
}

impl Autoregression {
    pub fn new(seasons: &[usize], discount: f64) -> Self {
        let seasonal = seasons.iter().flat_map(|&season| CYCLES.map(|cycles| (season, cycles)));
        let models = [(1, 0)].into_iter().chain(seasonal);
        let models =
            models.flat_map(|(season, cycles)| ORDERS.map(|order| Regression::new(order, season, cycles)));
        Self {
            models: models.collect(),
            discount,
            origin: 0.0,
            values: Vec::new(),
            range: Interval::point(0.0),
        }
    }

    /// The first value is never a gap. Earlier errors keep the weight `discount`.
    pub fn observe(&mut self, value: f64, discount: f64) {
        if self.values.is_empty() {
            self.origin = value;
            return self.values.push(0.0);
        }
        let (expected, value) = (self.next(self.best(), &self.values), value - self.origin);
        if value.is_nan() {
            return self.values.push(expected);
        }
        for model in &mut self.models {
            // One that cannot forecast yet is charged the best one's error, and so starts level with it.
            let error = value - model.predict(&self.values).unwrap_or(expected);
            model.score = discount * model.score + error * error;
            model.fit(&self.values, value, self.discount);
        }
        self.range = Interval::around([self.range.min, self.range.max, value]);
        self.values.push(value);
    }

    /// Moves the level of all past values, so that the fit is kept.
    pub fn shift(&mut self, size: f64) {
        self.origin += size;
    }

    fn best(&self) -> &Regression {
        let ready = self.models.iter().filter(|model| !model.coefficients.is_empty());
        ready.fold(&self.models[0], |best, model| if model.score < best.score { model } else { best })
    }

    /// A fit to few values can be explosive, so a forecast keeps within one width of their range.
    fn next(&self, model: &Regression, values: &[f64]) -> f64 {
        let Interval { min, max } = self.range;
        model.predict(values).unwrap_or(values[values.len() - 1]).max(2.0 * min - max).min(2.0 * max - min)
    }

    /// The length of the season in use, or 1.
    pub fn season(&self) -> usize {
        self.best().season
    }

    pub fn forecast(&self, leads: usize) -> Vec<f64> {
        let model = self.best();
        let mut values = self.values[self.values.len().saturating_sub(model.reach())..].to_vec();
        (0..leads).for_each(|_| values.push(self.next(model, &values)));
        values[values.len() - leads..].iter().map(|value| value + self.origin).collect()
    }
}
