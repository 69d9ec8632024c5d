//! Numbers as spreadsheets write them, with a decimal point or comma and separators of thousands.

/// Which of `.` and `,` marks decimals, and whether the other may separate thousands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Notation {
    pub decimal: char,
    pub grouped: bool,
}

impl Notation {
    pub const POINT: Self = Self { decimal: '.', grouped: true };
    pub const COMMA: Self = Self { decimal: ',', grouped: true };

    fn separates(self, letter: char) -> bool {
        let other = if self.decimal == '.' { ',' } else { '.' };
        // Spaces and apostrophes mean thousands in every notation that uses them.
        matches!(letter, ' ' | '\u{a0}' | '\u{202f}' | '\u{2009}' | '\'' | '’')
            || (self.grouped && letter == other)
    }

    /// The finite number that a cell spells, if it does.
    pub fn read(self, cell: &str) -> Option<f64> {
        let negative = cell.starts_with(['-', '−']);
        let unsigned = cell.strip_prefix(['-', '−', '+']).unwrap_or(cell);
        let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
        let (whole, fraction) = mantissa.split_once(self.decimal).unwrap_or((mantissa, ""));
        let groups: Vec<&str> = whole.split(|letter| self.separates(letter)).collect();
        let digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
        let well_grouped = match groups[..] {
            [] | [_] => true,
            // Groups of two in the middle are the Indian way: 12,34,567.
            [first, ref middle @ .., last] => {
                (1..=3).contains(&first.len())
                    && !first.starts_with('0')
                    && (middle.iter().all(|group| group.len() == 3)
                        || middle.iter().all(|group| group.len() == 2))
                    && last.len() == 3
                    && unsigned == mantissa
            }
        };
        if !(well_grouped && digits(fraction) && groups.iter().all(|group| digits(group))) {
            return None;
        }
        let value: f64 = format!("{}.{fraction}e{exponent}", groups.concat()).parse().ok()?;
        value.is_finite().then_some(if negative { -value } else { value })
    }
}

/// What a cell tells about its file's notation.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Evidence {
    NotANumber,
    /// It reads the same either way.
    Plain,
    Only(Notation),
    /// It reads differently, as `1.234` does.
    Ambiguous,
}

pub fn evidence(cell: &str) -> Evidence {
    match (Notation::POINT.read(cell), Notation::COMMA.read(cell)) {
        (None, None) => Evidence::NotANumber,
        (Some(_), None) => Evidence::Only(Notation::POINT),
        (None, Some(_)) => Evidence::Only(Notation::COMMA),
        (point, comma) if point == comma => Evidence::Plain,
        _ => Evidence::Ambiguous,
    }
}

pub fn is_number(cell: &str) -> bool {
    evidence(cell) != Evidence::NotANumber
}

/// Whether a cell is one of the usual ways to say that there is no value.
pub fn is_gap(cell: &str) -> bool {
    const GAPS: [&str; 13] =
        ["", "na", "n/a", "n.a.", "#n/a", "#nv", "<na>", "nan", "null", "none", "-", "–", "?"];
    GAPS.iter().any(|gap| cell.eq_ignore_ascii_case(gap))
}

/// `3`, or the `3.0` and `3,00` that a column of decimals makes of it.
pub fn whole_number(cell: &str) -> Option<usize> {
    let whole = match cell.split_once(['.', ',']) {
        Some((whole, zeros))
            if is_number(cell) && zeros.len() != 3 && zeros.bytes().all(|byte| byte == b'0') =>
        {
            whole
        }
        _ => cell,
    };
    whole.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cells_read_as_their_notation_says() {
        let cases = [
            ("1,234.5", Some(1234.5), None),
            ("1.234,5", None, Some(1234.5)),
            ("1.234", Some(1.234), Some(1234.0)),
            ("0.234", Some(0.234), None),
            ("1234.567", Some(1234.567), None),
            ("1.234.567", None, Some(1_234_567.0)),
            ("12,34,567", Some(1_234_567.0), None),
            ("1\u{202f}234,5", None, Some(1234.5)),
            ("1'234.5", Some(1234.5), None),
            ("−.5", Some(-0.5), None),
            ("+1,5E3", None, Some(1500.0)),
            ("1.234E3", Some(1234.0), None),
            ("7", Some(7.0), Some(7.0)),
        ];
        for (cell, point, comma) in cases {
            assert_eq!((Notation::POINT.read(cell), Notation::COMMA.read(cell)), (point, comma), "{cell}");
        }
    }

    #[test]
    fn other_text_is_not_a_number() {
        for cell in ["", ".", "-", "e5", "1e", "inf", "NaN", "1e999", "1 2", "1.2.2024", "12%", "--1", "0x10"]
        {
            assert!(!is_number(cell), "{cell}");
        }
    }
}
