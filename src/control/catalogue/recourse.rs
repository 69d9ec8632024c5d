//! The second stage of a window: the later controls, planned for each sample.

use super::window::{Affine, Choosing, Window};
use crate::error::{Error, Result};
use crate::milp::{Column, DenseProgram, DenseStatus, Row};
use crate::system::Interval;
use crate::tolerance;

/// Paths of equal length, one after another.
#[derive(Debug, Clone)]
pub struct Samples {
    pub length: usize,
    pub values: Vec<f64>,
}

impl Samples {
    pub fn count(&self) -> usize {
        self.values.len().checked_div(self.length).unwrap_or(1)
    }

    pub fn path(&self, sample: usize) -> &[f64] {
        &self.values[sample * self.length..][..self.length]
    }

    /// The mean path.
    pub fn means(&self) -> Vec<f64> {
        let mean = |place: usize| {
            self.values[place..].iter().step_by(self.length).sum::<f64>() / self.count() as f64
        };
        (0..self.length).map(mean).collect()
    }
}

/// Lets each of some rows fail, at a `penalty` for each unit.
pub fn add_slacks(columns: &mut Vec<Column>, rows: &mut [Row], penalty: f64) {
    for row in rows {
        for (_, sign) in
            [(row.bounds.min, 1.0), (row.bounds.max, -1.0)].into_iter().filter(|(end, _)| end.is_finite())
        {
            row.entries.push((columns.len(), sign));
            columns.push(Column { cost: penalty, ..Column::new(Interval::NONNEGATIVE) });
        }
    }
}

/// `bounds` on a form, as a row whose columns have these `places`.
pub fn row(form: &Affine, bounds: Interval, places: &[Option<usize>]) -> Row {
    let mut entries: Vec<_> =
        form.terms.iter().filter_map(|&(column, factor)| Some((places[column]?, factor))).collect();
    entries.sort_unstable_by_key(|entry| entry.0);
    Row::new(Interval { min: bounds.min - form.constant, max: bounds.max - form.constant }, entries)
}

/// A column that is some values of a sample times another column, if that is not a sampled one too.
struct Multiple {
    sources: Vec<usize>,
    column: Option<usize>,
}

impl Multiple {
    fn coefficient(&self, path: &[f64]) -> f64 {
        self.sources.iter().map(|&source| path[source]).product()
    }
}

pub struct Recourse {
    /// Those that are due, those of the samples, the products, and the later ones. Any slacks follow.
    columns: Vec<Column>,
    rows: Vec<Row>,
    program: DenseProgram,
    /// Where a sample changes a later column's entries, each solve starts afresh from this.
    unsolved: Option<DenseProgram>,
    due: usize,
    /// The place in a path of each column of the samples.
    sampled: Vec<usize>,
    products: Vec<Multiple>,
    /// By column of the window.
    places: Vec<Option<usize>>,
    first_slack: Option<usize>,
    penalty: f64,
}

impl Recourse {
    /// With the `rows` of a window that have more than due columns.
    pub fn new(window: &Window, rows: &[&(Affine, Interval)], penalty: f64) -> Self {
        let (mut is_used, mut costs) = (vec![false; window.columns.len()], vec![0.0; window.columns.len()]);
        window.cost.terms.iter().for_each(|&(column, cost)| costs[column] = cost);
        for &(column, _) in rows.iter().flat_map(|(form, _)| &form.terms).chain(&window.cost.terms) {
            (is_used[column], is_used[window.factors(column).0]) = (true, true);
        }
        let (mut columns, mut sampled, mut products, mut places) =
            (Vec::new(), Vec::new(), Vec::new(), vec![None; window.columns.len()]);
        for kind in 0..4 {
            for (place, column) in window.columns.iter().enumerate() {
                match (kind, column.choosing) {
                    (0, Choosing::Now { .. }) => costs[place] = 0.0,
                    _ if !is_used[place] => continue,
                    (1, Choosing::Sampled(source)) => sampled.push(source),
                    (2, Choosing::Product { .. }) => products.push(window.factors(place)),
                    (3, Choosing::Later) => {}
                    _ => continue,
                }
                places[place] = Some(columns.len());
                columns.push(Column { cost: costs[place], ..Column::new(column.bounds) });
            }
        }
        let source = |column: usize| match window.columns[column].choosing {
            Choosing::Sampled(source) => Some(source),
            _ => None,
        };
        let multiple = |(root, coefficients): (usize, Vec<usize>)| Multiple {
            sources: coefficients.into_iter().chain([root]).filter_map(source).collect(),
            column: places[root].filter(|_| source(root).is_none()),
        };
        let products: Vec<Multiple> = products.into_iter().map(multiple).collect();
        let due = window.columns.iter().filter(|column| column.is_due()).count();
        let rows: Vec<Row> = rows.iter().map(|(form, bounds)| row(form, *bounds, &places)).collect();
        let program = DenseProgram::new(&columns, rows.iter(), due + sampled.len() + products.len());
        let unsolved = products.iter().any(|product| product.column >= Some(due)).then(|| program.clone());
        Self { columns, rows, program, unsolved, due, sampled, products, places, first_slack: None, penalty }
    }

    fn set_sample(&mut self, due: &[f64], path: &[f64]) {
        self.unsolved.iter().for_each(|unsolved| self.program.reset(unsolved));
        let (own, sampled) = self.program.parameters_mut().split_at_mut(self.due);
        own.iter_mut().zip(due).for_each(|(parameter, value)| *parameter = *value);
        sampled.iter_mut().zip(&self.sampled).for_each(|(parameter, &source)| *parameter = path[source]);
        for (product, place) in self.products.iter().zip(self.due + self.sampled.len()..) {
            let coefficient = product.coefficient(path);
            match product.column {
                Some(later) if later >= self.due => self.program.add_to_column(later, coefficient, place),
                column => {
                    self.program.parameters_mut()[place] =
                        coefficient * column.map_or(1.0, |own| due.get(own).copied().unwrap_or(0.0))
                }
            }
        }
    }

    /// Slacks are added only once a sample needs them, since they slow every pivot.
    fn solve(&mut self, due: &[f64], path: &[f64]) -> Result<()> {
        loop {
            self.set_sample(due, path);
            match self.program.solve() {
                DenseStatus::Optimal => return Ok(()),
                _ if self.first_slack.is_some() => {
                    return Err(Error::Failure(
                        "numerical trouble in a plan; look for very large or small numbers".into(),
                    ));
                }
                _ => {
                    self.first_slack = Some(self.columns.len());
                    add_slacks(&mut self.columns, &mut self.rows, self.penalty);
                    let parameters = self.program.parameters_mut().len();
                    self.program = DenseProgram::new(&self.columns, self.rows.iter(), parameters);
                    self.unsolved.iter_mut().for_each(|unsolved| *unsolved = self.program.clone());
                }
            }
        }
    }

    /// The mean cost over the samples, and its slope in each due column.
    pub fn expected(&mut self, due: &[f64], samples: &Samples) -> Result<(f64, Vec<f64>)> {
        let (mut sum, mut slopes, count) = (0.0, vec![0.0; self.due], samples.count());
        for sample in 0..count {
            let path = samples.path(sample);
            self.solve(due, path)?;
            sum += self.program.objective();
            slopes.iter_mut().enumerate().for_each(|(column, slope)| *slope += self.program.slope(column));
            for (product, place) in self.products.iter().zip(self.due + self.sampled.len()..) {
                if let Some(slope) = product.column.and_then(|column| slopes.get_mut(column)) {
                    *slope += product.coefficient(path) * self.program.slope(place);
                }
            }
            // With the same entries, one sample is unbounded if any is.
            if (sample == 0 || self.unsolved.is_some()) && self.program.is_unbounded() {
                return Err(Error::Unbounded(
                    "unbounded: a later control can lower the cost without end; bound it".into(),
                ));
            }
        }
        slopes.iter_mut().for_each(|slope| *slope /= count as f64);
        Ok((sum / count as f64, slopes))
    }

    /// Whether any sample has a plan that meets the constraints.
    pub fn is_ever_feasible(&mut self, due: &[f64], samples: &Samples) -> Result<bool> {
        let Some(first) = self.first_slack else { return Ok(true) };
        for sample in 0..samples.count() {
            self.solve(due, samples.path(sample))?;
            if self.program.values()[first..].iter().all(|&slack| slack <= tolerance::FEASIBILITY) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Each column of the window in one sample's plan.
    pub fn plan(&mut self, window: &Window, due: &[f64], path: &[f64]) -> Result<Vec<f64>> {
        self.solve(due, path)?;
        let (solved, mut values) = (self.program.values(), Vec::<f64>::with_capacity(window.columns.len()));
        for (own, place) in window.columns.iter().zip(&self.places) {
            values.push(match (own.choosing, place) {
                (Choosing::Product { coefficient, column }, _) => values[coefficient] * values[column],
                (Choosing::Sampled(source), _) => path[source],
                (_, Some(place)) => solved[*place],
                _ => own.idle(),
            });
        }
        Ok(values)
    }
}

/// The rows that have a column which is not due.
pub fn later_rows<'w>(window: &'w Window) -> Vec<&'w (Affine, Interval)> {
    window
        .rows
        .iter()
        .filter(|(form, _)| form.terms.iter().any(|&(column, _)| !window.columns[column].is_due()))
        .collect()
}
