//! Numbers and names in messages and tables.

/// A number to about six significant digits, for people to read.
pub fn number(value: f64) -> String {
    significant(value, 6)
}

/// A number to `digits` significant digits, or more if its whole part has more.
pub fn significant(value: f64, digits: i32) -> String {
    if value == 0.0 {
        return "0".into();
    }
    if !value.is_finite() {
        return value.to_string();
    }
    let magnitude = value.abs().log10().floor() as i32;
    if !(-5..15).contains(&magnitude) {
        return format!("{value:.2e}");
    }
    let decimals = (digits - 1 - magnitude).max(0) as usize;
    let text = format!("{value:.decimals$}");
    if decimals == 0 {
        return text;
    }
    text.trim_end_matches('0').trim_end_matches('.').into()
}

/// The shortest text that reads back as exactly this number.
pub fn exact(value: f64) -> String {
    let mut text = String::new();
    push_exact(&mut text, value);
    text
}

pub fn push_exact(text: &mut String, value: f64) {
    let is_plain = (crate::tolerance::SMALLEST_PLAIN_NUMBER..1e16).contains(&value.abs());
    // Result files hold millions of numbers. In this range `zmij` writes them as `Display` does, but faster.
    if (0.001..1e15).contains(&value.abs()) {
        let mut buffer = zmij::Buffer::new();
        let digits = buffer.format_finite(value);
        text.push_str(digits.strip_suffix(".0").unwrap_or(digits));
    } else if value == 0.0 {
        text.push('0');
    } else if is_plain || !value.is_finite() {
        text.push_str(&value.to_string());
    } else {
        text.push_str(&format!("{value:e}"));
    }
}

/// "1 stage", "3 stages".
pub fn counted(count: usize, noun: &str) -> String {
    match (count, noun.strip_suffix("ory")) {
        (1, _) => format!("1 {noun}"),
        (_, Some(stem)) => format!("{count} {stem}ories"),
        _ => format!("{count} {noun}s"),
    }
}

/// Names in backticks, cut short where there are very many.
pub fn listed<T: AsRef<str>>(names: impl IntoIterator<Item = T>) -> String {
    const MOST: usize = 20;
    let mut quoted: Vec<String> =
        (names.into_iter().take(MOST + 1)).map(|name| format!("`{}`", excerpt(name.as_ref()))).collect();
    if quoted.len() > MOST {
        quoted[MOST] = "…".into();
    }
    quoted.join(", ")
}

/// The start of a user's text, without the control characters that a terminal would act on.
pub fn excerpt(text: &str) -> String {
    const MOST: usize = 80;
    let mut short: String = printable(text).chars().take(MOST).collect();
    if text.chars().nth(MOST).is_some() {
        short.push('…');
    }
    short
}

/// `text` with a space for each character that terminals act on or XML forbids.
pub fn printable(text: &str) -> String {
    text.replace(|letter: char| letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}'), " ")
}

/// The end of a message about an unknown name: the nearest valid one, and the rest if it is far.
pub fn suggestion<T: AsRef<str>>(unknown: &str, valid: impl IntoIterator<Item = T>) -> String {
    let valid: Vec<T> = valid.into_iter().collect();
    let unknown = excerpt(unknown).to_lowercase();
    let likeness = |name: &T| strsim::jaro_winkler(&unknown, &excerpt(name.as_ref()).to_lowercase());
    let nearest = (valid.iter().rev()).max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    match nearest {
        None => String::new(),
        Some(name) if likeness(name) < 0.8 && valid.len() == 1 => {
            format!("; there is only `{}`", excerpt(name.as_ref()))
        }
        Some(name) if likeness(name) >= 0.8 => {
            format!("; did you mean `{}`?", excerpt(name.as_ref()))
        }
        Some(name) => format!("; the nearest is `{}`, of {}", excerpt(name.as_ref()), listed(&valid)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exact_numbers_read_back_and_are_as_short_as_those_of_display() {
        for (power, digits) in
            (-5..16).flat_map(|power| [1.0, -2.5, 0.1 + 0.2, 1.0 / 3.0, 9.999].map(|digits| (power, digits)))
        {
            let value = digits * 10.0_f64.powi(power);
            assert_eq!((exact(value).parse(), exact(value).len()), (Ok(value), value.to_string().len()));
        }
        assert_eq!([-0.0, 1e-7, 3e16, f64::INFINITY].map(exact), ["0", "1e-7", "3e16", "inf"]);
    }

    #[test]
    fn numbers_keep_their_whole_part_and_lose_trailing_zeros() {
        assert_eq!(number(1_234_567.8), "1234568");
        assert_eq!(number(754.209_04), "754.209");
        assert_eq!(number(100.0), "100");
        assert_eq!(number(-0.0), "0");
    }

    #[test]
    fn exact_numbers_read_back() {
        for value in [0.1 + 0.2, 1e-300, -4.5e200, 580.0] {
            assert_eq!(exact(value).parse::<f64>().unwrap(), value);
        }
        assert_eq!(exact(-0.0), "0");
    }
}
