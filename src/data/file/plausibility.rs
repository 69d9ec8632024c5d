//! Numbers that read well, but probably are not amounts.

/// Fewer values than this rise throughout too often by chance.
const FEWEST_READINGS: usize = 8;
/// How many times larger than all other values a code is, unless it is the only negative one.
const CODE_RATIO: f64 = 5.0;

/// Whether a value is one of the runs of nines that loggers and statistics offices write for "missing".
pub fn is_missing_code(value: f64) -> bool {
    const CODES: [f64; 10] =
        [99.0, 99.9, 999.0, 999.9, 999.25, 9_999.0, 9_999.9, 99_999.0, 999_999.0, 9_999_999.0];
    CODES.contains(&value.abs()) && !(0.0..999.0).contains(&value)
}

/// A warning about the first code that stands out from the other values.
pub fn code_note(
    values: impl Iterator<Item = Option<f64>> + Clone,
    key: &str,
    place: impl FnOnce(usize) -> String,
) -> Option<String> {
    let (index, code) = values
        .clone()
        .enumerate()
        .find_map(|(index, value)| Some((index, value.filter(|&value| is_missing_code(value))?)))?;
    let mut others = values.flatten().filter(|&value| value != code).peekable();
    others.peek()?;
    others.all(|value| CODE_RATIO * value.abs() < code.abs() || (code < 0.0 && value >= 0.0)).then(|| {
        format!(
            "{}: {code} is read as a number; if it means \"missing\", set `{key}.missing_values = [{code}]`",
            place(index)
        )
    })
}

/// Whether the values never fall, mostly rise, and do more than count.
pub fn is_running_total(values: &[Option<f64>]) -> bool {
    let known = || values.iter().flatten();
    let rises = || known().zip(known().skip(1)).map(|(before, after)| after - before);
    rises().all(|rise| rise >= 0.0)
        && known().count() >= FEWEST_READINGS
        && 2 * rises().filter(|&rise| rise > 0.0).count() > known().count()
        && rises().any(|rise| Some(rise) != rises().next())
}
