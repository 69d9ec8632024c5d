//! Units for the level and the continuous controls, so that no tolerance depends on the user's.

use super::coefficients::{Coefficients, LEVEL, largest};
use super::model::StageModel;

/// A power of two for each place, by which values divide exactly. Only the level and the controls at
/// `continuous` get one other than 1.
///
/// Sizes spread from the disturbances and constants through the rows. Bounds come last, and the
/// smallest size that any constraint suggests is taken, since either may be slack by any amount.
pub fn units(models: &[StageModel], continuous: &[usize]) -> Vec<f64> {
    let places = models[0].places;
    let extent = |place: usize| {
        let place = if place == LEVEL { places.next() } else { place };
        largest(models.iter().flat_map(|model| [model.ranges[place].min, model.ranges[place].max]))
    };
    // The next level is in the level's unit, so it takes the level's place here.
    let balance = |model: &StageModel| [&[1.0], &model.dynamics[1..]].concat();
    let dynamics: Vec<Coefficients> = models.iter().map(balance).collect();
    let boundaries: Vec<Coefficients> = models.iter().flat_map(StageModel::boundaries).collect();
    let mut sizes = places.origin();
    places.disturbances().for_each(|place| sizes[place] = extent(place));
    let mut open: Vec<usize> = std::iter::once(LEVEL).chain(continuous.iter().copied()).collect();
    let mut lots: Vec<usize> = places.controls().filter(|place| !continuous.contains(place)).collect();
    let initial = models[0].ranges[LEVEL].min.abs();
    let is_moved = |place: usize| dynamics.iter().any(|row| suggestion(row, &sizes, place).is_some());
    let unmoved: Vec<usize> = open.iter().copied().filter(|&place| !is_moved(place)).collect();
    while !open.is_empty() {
        let by_dynamics = |&place: &usize| {
            Some((place, dynamics.iter().filter_map(|row| suggestion(row, &sizes, place)).reduce(f64::max)?))
        };
        let by_boundaries = |&place: &usize| {
            Some((
                place,
                boundaries.iter().filter_map(|row| suggestion(row, &sizes, place)).reduce(f64::min)?,
            ))
        };
        let by_start = (open[0] == LEVEL && initial > 0.0).then_some((LEVEL, initial));
        let found =
            open.iter().find_map(by_dynamics).or_else(|| open.iter().find_map(by_boundaries)).or(by_start);
        if found.is_none() && !lots.is_empty() {
            lots.drain(..).for_each(|place| sizes[place] = 1.0);
            continue;
        }
        let by_bounds = || {
            let ends = |place: usize| {
                models.iter().flat_map(move |model| {
                    let range = model.ranges[if place == LEVEL { places.next() } else { place }];
                    [(place, range.min.abs()), (place, range.max.abs())]
                })
            };
            let ends = open.iter().flat_map(|&place| ends(place)).filter(|(_, size)| size.is_normal());
            ends.min_by(|(_, first), (_, second)| first.total_cmp(second))
        };
        let (place, size) = found.or_else(by_bounds).unwrap_or((open[0], 1.0));
        sizes[place] = if extent(place) > 0.0 { size.min(extent(place)) } else { size };
        open.retain(|&other| other != place);
    }
    // The first constraint to suggest a size may have been a slack one, so all are asked again.
    for &place in unmoved.iter().cycle().take(unmoved.len().pow(2)) {
        let size = std::mem::take(&mut sizes[place]);
        let by_dynamics = dynamics.iter().filter_map(|row| suggestion(row, &sizes, place)).reduce(f64::max);
        let by_boundaries = boundaries.iter().filter_map(|row| suggestion(row, &sizes, place));
        sizes[place] = by_boundaries.chain(by_dynamics).fold(size, f64::min);
    }
    let mut units = vec![1.0; sizes.len()];
    for &place in continuous.iter().chain(&[LEVEL]) {
        units[place] = sizes[place].log2().floor().exp2();
    }
    units[places.next()] = units[LEVEL];
    units
}

/// The size at which the value at `place` weighs as much in a row as its largest term of known size.
fn suggestion(row: &[f64], sizes: &[f64], place: usize) -> Option<f64> {
    let size = largest(row.iter().zip(sizes).map(|(factor, size)| factor * size)) / row[place].abs();
    size.is_normal().then_some(size)
}
