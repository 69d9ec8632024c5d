//! The usual size of each variable, so that learning does not depend on the user's units.
//!
//! The data give the disturbances' sizes. Terms that are added to each other are of one size, which passes
//! those on: a truck that brings 12 units, against a demand of 10, has the size 10/12.

use super::stage::Stage;
use super::state::StateSpace;
use crate::system::{Interval, Role, System};

/// Data that hardly vary count as if they did by this share of their size.
const LEAST_SPREAD: f64 = 0.01;

/// The size of each column, and the disturbances' standard deviation as a share of theirs. Each stage comes
/// with its observations.
pub fn estimate(system: &System, space: &StateSpace, stages: &[(&Stage, &[Vec<f64>])]) -> (Vec<f64>, f64) {
    // The lags of one variable have one size.
    let entries = space.entries.iter().map(|entry| (entry.role, entry.index));
    let disturbances = (0..space.disturbances).map(|index| (Role::Disturbance, index));
    let controls = (0..space.controls).map(|index| (Role::Control, index));
    let owners: Vec<_> = entries.chain(disturbances).chain([(Role::Carried, 0)]).chain(controls).collect();
    let mut sizes = vec![0.0; owners.len()];
    let set = |sizes: &mut [f64], column: usize, size: f64| {
        (0..owners.len())
            .filter(|&other| owners[other] == owners[column])
            .for_each(|other| sizes[other] = size);
    };
    let mut spread: f64 = 1.0;
    for index in 0..space.disturbances {
        let moment = |values: &[Vec<f64>], power| {
            values.iter().map(|own| own[index].powi(power)).sum::<f64>() / values.len() as f64
        };
        let squares: f64 = stages.iter().map(|(_, values)| moment(values, 2)).sum();
        let squared_means: f64 = stages.iter().map(|(_, values)| moment(values, 1).powi(2)).sum();
        set(&mut sizes, space.size() + index, (squares / stages.len() as f64).sqrt());
        spread = spread.min((1.0 - squared_means / squares).max(0.0).sqrt());
    }
    let (stage, observed) = stages[0];
    let levels = stage.next.iter().enumerate().take(system.states.len());
    let dynamics = levels.map(|(place, next)| {
        let mut form = next.at(&observed[0]);
        form[place] = 1.0;
        form
    });
    let others =
        stage.constraints.iter().chain(stage.maxima.iter().flatten()).map(|form| form.at(&observed[0]));
    let forms: Vec<Vec<f64>> = dynamics.chain(others).collect();
    let width = |column: usize| {
        let range = |ranges: &[Interval]| ranges.iter().map(|range| range.width()).fold(0.0, f64::max);
        let width = match owners[column] {
            (Role::State, index) => range(&system.states[index].bounds),
            (Role::Control, index) => range(&system.controls[index].bounds),
            _ => 0.0,
        };
        if width > 0.0 { width } else { f64::INFINITY }
    };
    let constant = space.constant_column();
    loop {
        let unknown: Vec<usize> =
            (0..owners.len()).filter(|&column| column != constant && sizes[column] == 0.0).collect();
        // All that the known sizes reach get theirs at once, so that each takes it from the nearest disturbance.
        let passed = |constant_size: f64| {
            let size = |&column: &usize| {
                forms.iter().filter(|form| form[column] != 0.0).find_map(|form| {
                    let terms = form.iter().zip(&sizes).map(|(factor, size)| (factor * size).abs());
                    let largest = terms.fold(constant_size * form[constant].abs(), f64::max);
                    (largest > 0.0).then(|| (column, (largest / form[column].abs()).min(width(column))))
                })
            };
            Vec::from_iter(unknown.iter().filter_map(size))
        };
        let mut found = passed(0.0);
        if found.is_empty() {
            // What no disturbance reaches takes its size from the narrowest bounds, or else from a constant.
            let bounded =
                unknown.iter().map(|&column| (column, width(column))).filter(|(_, width)| width.is_finite());
            let first = bounded.min_by(|a, b| a.1.total_cmp(&b.1)).or_else(|| passed(1.0).first().copied());
            found.extend(first.or(unknown.first().map(|&column| (column, 1.0))));
        }
        if found.is_empty() {
            return (sizes, spread.max(LEAST_SPREAD));
        }
        found.into_iter().rev().for_each(|(column, size)| set(&mut sizes, column, size));
    }
}
