//! A meter's running total, as the amount of each stage.

/// The digits of a reading that are surely its own, and not those of its binary form.
const READING_DIGITS: i32 = 14;

/// Each reading less the one before.
pub fn amounts(readings: &[Option<f64>]) -> Vec<Option<f64>> {
    let before = std::iter::once(None).chain(readings.iter().copied());
    readings
        .iter()
        .zip(before)
        .map(|(&reading, before)| Some(difference(reading?, before?)).filter(|amount| amount.is_finite()))
        .collect()
}

/// Rounded, so that 18,030.3 less 18,010.1 is exactly the number that 20.2 is.
fn difference(reading: f64, before: f64) -> f64 {
    let size = reading.abs().max(before.abs());
    match READING_DIGITS - 1 - size.log10().floor().clamp(-100.0, 100.0) as i32 {
        decimals @ 0..=22 => ((reading - before) * 10f64.powi(decimals)).round() / 10f64.powi(decimals),
        _ => reading - before,
    }
}

/// Repeats the last reading through each gap, so that the whole amount falls to the next reading.
/// Returns the stages of the gaps.
pub fn hold_readings(readings: &mut [Option<f64>]) -> Vec<usize> {
    let mut held = Vec::new();
    for stage in 1..readings.len() {
        if readings[stage].is_none() && readings[stage - 1].is_some() {
            readings[stage] = readings[stage - 1];
            held.push(stage);
        }
    }
    held
}
