//! Numbers as spreadsheets write them, with a decimal point or comma and separators of thousands.

use std::borrow::Cow;

use super::affix::{Affixed, UnitSign};

/// TRUE and FALSE in the languages in which spreadsheets export them.
const TRUE: &str =
    "true wahr vrai verdadero verdadeiro vero waar sant sann sand tosi prawda pravda igaz истина";
const FALSE: &str = "false falsch faux falso onwaar falskt usann falsk epätosi fałsz nepravda hamis ложь";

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
        // Nearly every cell is plain digits, with perhaps a sign and one mark.
        let unsigned = cell.strip_prefix('-').unwrap_or(cell).as_bytes();
        let is_digits = |bytes: &[u8]| !bytes.is_empty() && bytes.iter().all(u8::is_ascii_digit);
        let parse = |text: &str| text.parse().ok().filter(|value: &f64| value.is_finite());
        match unsigned.split_at(unsigned.iter().take_while(|byte| byte.is_ascii_digit()).count()) {
            ([_, ..], []) => return parse(cell),
            ([_, ..], [mark @ (b'.' | b','), fraction @ ..]) if is_digits(fraction) => {
                match char::from(*mark) {
                    '.' if self.decimal == '.' => return parse(cell),
                    ',' if self.decimal == ',' => return parse(&cell.replace(',', ".")),
                    _ if fraction.len() != 3 => return None,
                    _ => {}
                }
            }
            _ => {}
        }
        self.read_formatted(cell)
    }

    fn read_formatted(self, cell: &str) -> Option<f64> {
        let cell = with_ascii_digits(cell);
        let Affixed { digits, is_negative, unit } = Affixed::new(&cell);
        let value = match digits.split_once(' ') {
            _ if !digits.contains(|letter: char| letter.is_ascii_digit()) => return truth_value(&cell),
            Some((whole, part)) if part.contains('/') && unit.is_none() => {
                f64::from(whole.parse::<u32>().ok()?) + proper_fraction(part.trim())?
            }
            _ => self.read_digits(digits, unit.map_or(0, UnitSign::exponent))?,
        };
        value.is_finite().then_some(if is_negative { -value } else { value })
    }

    /// `shift` is added to the exponent, so that `7%` is exactly the number that `0.07` is.
    fn read_digits(self, unsigned: &str, shift: i32) -> Option<f64> {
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
        let exponent = exponent.parse::<i32>().ok()?.checked_add(shift)?;
        format!("{}.{fraction}e{exponent}", groups.concat()).parse().ok()
    }
}

/// Replaces full-width and Arabic forms, and drops marks of the writing direction.
pub fn with_ascii_digits(cell: &str) -> Cow<'_, str> {
    let shifted =
        |letter: char, from: char, to: char| char::from_u32(letter as u32 - from as u32 + to as u32);
    let ascii = |letter: char| match letter {
        '！'..='～' => shifted(letter, '！', '!'),
        '٠'..='٩' => shifted(letter, '٠', '0'),
        '۰'..='۹' => shifted(letter, '۰', '0'),
        '٫' => Some('.'),
        '٬' => Some('\''),
        '٪' => Some('%'),
        '\u{200e}' | '\u{200f}' | '\u{61c}' | '\u{202a}'..='\u{202e}' => None,
        _ => Some(letter),
    };
    if cell.is_ascii() { cell.into() } else { cell.chars().filter_map(ascii).collect() }
}

fn truth_value(cell: &str) -> Option<f64> {
    let word = cell.to_lowercase();
    let is_among = |words: &str| words.split(' ').any(|each| each == word);
    is_among(TRUE).then_some(1.0).or_else(|| is_among(FALSE).then_some(0.0))
}

fn proper_fraction(text: &str) -> Option<f64> {
    let (numerator, denominator) = text.split_once('/')?;
    let (numerator, denominator) = (numerator.parse::<u32>().ok()?, denominator.parse::<u32>().ok()?);
    (numerator < denominator).then(|| f64::from(numerator) / f64::from(denominator))
}

/// The value of a cell such as `3/4`. It may as well be a date, so it does not count as a number.
pub fn lone_fraction(cell: &str) -> Option<f64> {
    let Affixed { digits, is_negative, unit } = Affixed::new(cell);
    proper_fraction(digits).filter(|_| unit.is_none()).map(|value| if is_negative { -value } else { value })
}

pub fn unit_sign(cell: &str) -> Option<UnitSign> {
    if cell.bytes().all(|byte| byte.is_ascii_digit() || b"-.,".contains(&byte)) {
        return None;
    }
    Affixed::new(&with_ascii_digits(cell)).unit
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

/// `grouped` says whether a point or a comma may separate thousands.
pub fn evidence(cell: &str, grouped: bool) -> Evidence {
    let [point, comma] = ['.', ','].map(|decimal| Notation { decimal, grouped });
    match (point.read(cell), comma.read(cell)) {
        (None, None) => Evidence::NotANumber,
        (Some(_), None) => Evidence::Only(point),
        (None, Some(_)) => Evidence::Only(comma),
        (point, comma) if point == comma => Evidence::Plain,
        _ => Evidence::Ambiguous,
    }
}

pub fn is_number(cell: &str) -> bool {
    Notation::POINT.read(cell).or_else(|| Notation::COMMA.read(cell)).is_some()
}

/// A number with no unit, brackets or words, which labels such as `10%` and `(1)` have too.
pub fn is_bare_number(cell: &str) -> bool {
    let unsigned = cell.strip_prefix(['-', '−', '+']).unwrap_or(cell);
    [Notation::POINT, Notation::COMMA].iter().any(|notation| notation.read_digits(unsigned, 0).is_some())
}

/// Whether a cell is one of the usual ways to say that there is no value.
pub fn is_gap(cell: &str) -> bool {
    const GAPS: [&str; 13] =
        ["", "na", "n/a", "n.a.", "#n/a", "#nv", "<na>", "nan", "null", "none", "-", "–", "?"];
    GAPS.iter().any(|gap| cell.eq_ignore_ascii_case(gap))
}

/// `3`, or the `3.0` and `3,00` that a column of decimals makes of it.
pub fn integer_in(cell: &str) -> Option<usize> {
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
    fn formats_read_as_a_spreadsheet_means_them() {
        let with_point = [
            ("7%", 0.07),
            ("-4.5 %", -0.045),
            ("%45", 0.45),
            ("(5%)", -0.05),
            ("(5)%", -0.05),
            ("3‰", 0.003),
            ("1.5E+2%", 1.5),
            ("$1,234.50", 1234.5),
            ("-$10", -10.0),
            ("$-10", -10.0),
            ("($10.00)", -10.0),
            ("$ (1,234.50)", -1234.5),
            ("$ -", 0.0),
            ("US$ 3", 3.0),
            ("12.5 USD", 12.5),
            ("CHF 1'200.–", 1200.0),
            ("Rs. 1,23,456", 123_456.0),
            ("12.5-", -12.5),
            ("–3", -3.0),
            ("'12", 12.0),
            ("TRUE", 1.0),
            ("False", 0.0),
            ("１２．５％", 0.125),
            ("١٢", 12.0),
            ("\u{200e}-4", -4.0),
            ("-1 3/4", -1.75),
        ];
        let with_comma = [
            ("1.234,50 €", 1234.5),
            ("-1\u{a0}234,5\u{a0}zł", -1234.5),
            ("€ 12,-", 12.0),
            ("12,- €", 12.0),
            ("-12,-", -12.0),
            ("€ 12,50-", -12.5),
            ("-   €", 0.0),
            ("R$ 2,5", 2.5),
            ("kr. 5", 5.0),
            ("WAHR", 1.0),
            ("ЛОЖЬ", 0.0),
        ];
        for (notation, cases) in [(Notation::POINT, &with_point[..]), (Notation::COMMA, &with_comma)] {
            for &(cell, value) in cases {
                assert_eq!(notation.read(cell), Some(value), "{cell}");
            }
        }
    }

    #[test]
    fn other_text_is_not_a_number() {
        let cells = "|.|-|e5|1e|inf|NaN|1e999|1 2|1.2.2024|--1|0x10|$|%|-%|()|(-5)|-5-|$5%|$5€|5%%|\
                     (5|10k|5 kg|-TRUE|$TRUE|3/4|1 5/4|2024-01|1-2|#DIV/0!|####";
        for cell in cells.split('|') {
            assert!(!is_number(cell), "{cell}");
        }
    }
}
