//! Detects whether a file marks decimals with a point or a comma.

use std::collections::BTreeMap;

use super::affix::UnitSign;
use super::dialect::{Dialect, Precedent};
use super::number::{Evidence, Notation, evidence, unit_sign};
use super::row::TableRow;
use super::table::DataTable;
use crate::error::{Result, refuse};
use crate::system::Interval;
use crate::text::{excerpt, number};

/// The columns to be read, each with the range in which its numbers are expected.
#[derive(Debug, Default)]
pub struct ExpectedRanges(BTreeMap<usize, Interval>);

impl ExpectedRanges {
    pub fn add(&mut self, column: usize, range: Interval) {
        let hull = self.0.entry(column).or_insert(range);
        *hull = Interval::around([hull.min, hull.max, range.min, range.max]);
    }

    pub fn columns(&self) -> impl Iterator<Item = usize> {
        self.0.keys().copied()
    }
}

pub struct SettledNotation {
    pub notation: Notation,
    /// A clause that starts with "as".
    pub reason: String,
}

#[derive(Clone, Copy)]
struct CellAt<'a> {
    row: &'a TableRow,
    column: usize,
}

impl<'a> CellAt<'a> {
    fn text(self) -> &'a str {
        self.row.cell(self.column)
    }
}

/// What speaks for one notation.
struct NotationVotes<'a> {
    notation: Notation,
    /// How many cells only it can read, and the first.
    count: usize,
    witness: Option<CellAt<'a>>,
    /// Whether it puts all the ambiguous cells in their expected ranges.
    fits: bool,
}

struct NotationSurvey<'a> {
    point: NotationVotes<'a>,
    comma: NotationVotes<'a>,
    first_ambiguous: Option<CellAt<'a>>,
    has_plain: bool,
}

impl<'a> NotationSurvey<'a> {
    fn new(table: &'a DataTable, expected: &ExpectedRanges, dialect: &Dialect) -> Self {
        let grouped = dialect.is_grouped();
        let votes = |decimal| NotationVotes {
            notation: Notation { decimal, grouped },
            count: 0,
            witness: None,
            fits: true,
        };
        let mut survey =
            Self { point: votes('.'), comma: votes(','), first_ambiguous: None, has_plain: false };
        for row in &table.rows {
            for (&column, range) in expected.0.iter().filter(|(column, _)| !row.traits(**column).is_typed) {
                let cell = CellAt { row, column };
                match evidence(cell.text(), grouped) {
                    _ if dialect.is_listed_gap(cell.text()) => {}
                    Evidence::Only(notation) => {
                        let votes =
                            if notation.decimal == '.' { &mut survey.point } else { &mut survey.comma };
                        votes.count += 1;
                        votes.witness.get_or_insert(cell);
                    }
                    Evidence::Ambiguous => {
                        survey.first_ambiguous.get_or_insert(cell);
                        for votes in [&mut survey.point, &mut survey.comma] {
                            votes.fits &=
                                votes.notation.read(cell.text()).is_some_and(|value| range.holds(value));
                        }
                    }
                    Evidence::Plain => survey.has_plain = true,
                    Evidence::NotANumber => {}
                }
            }
        }
        survey
    }

    /// The notation that most of the unambiguous cells have.
    fn witnessed(&self) -> Option<SettledNotation> {
        let votes = if self.comma.count > self.point.count { &self.comma } else { &self.point };
        let witness = votes.witness?;
        let reason = format!("as `{}` in row {} shows", excerpt(witness.text()), witness.row.line);
        Some(SettledNotation { notation: votes.notation, reason })
    }

    fn only_fit(&self) -> Option<Notation> {
        (self.point.fits != self.comma.fits).then_some(if self.point.fits {
            Notation::POINT
        } else {
            Notation::COMMA
        })
    }
}

/// `None` if every number reads the same either way.
pub fn detect(
    table: &DataTable,
    dialect: &Dialect,
    expected: &ExpectedRanges,
    key: &str,
    notes: &mut Vec<String>,
) -> Result<Option<SettledNotation>> {
    let survey = NotationSurvey::new(table, expected, dialect);
    let Some(ambiguous) = survey.first_ambiguous else {
        return Ok(survey.witnessed());
    };
    let (cell, place) = (ambiguous.text(), table.place(ambiguous.row, ambiguous.column));
    let read = |decimal| number(Notation { decimal, grouped: true }.read(cell).unwrap_or(f64::NAN));
    let (mark, other) = if has_comma(cell) { (',', '.') } else { ('.', ',') };
    let Some((settled, is_sure)) = settle(table, &survey, cell, dialect.precedent) else {
        refuse!(
            "{place}: `{cell}` is ambiguous; set `{key}.decimal = \"{mark}\"` if it means {}, or \
             `{key}.thousands = \"{mark}\"` if it means {}",
            read(mark),
            read(other),
        )
    };
    if !is_sure {
        // A `--seen` file has no keys of its own, and those of `data` are given already.
        let remedy = match dialect.precedent {
            Some(Precedent { is_stated: true, .. }) if key == "data" => {
                "write it without a mark of thousands, or with four decimals".into()
            }
            _ => format!("`{key}.decimal` or `{key}.thousands` settles it"),
        };
        let value = read(settled.notation.decimal);
        notes.push(format!(
            "{place}: `{cell}` is ambiguous, and was read as {value}, {}; {remedy}",
            settled.reason
        ));
    }
    Ok(Some(settled))
}

/// The notation of a file with an ambiguous `cell`, and whether it is sure enough to need no warning.
fn settle(
    table: &DataTable,
    survey: &NotationSurvey,
    cell: &str,
    precedent: Option<Precedent>,
) -> Option<(SettledNotation, bool)> {
    let because = |notation, reason: &str| SettledNotation { notation, reason: reason.into() };
    let agrees =
        |notation: Notation| precedent.is_none_or(|precedent| precedent.notation.decimal == notation.decimal);
    if let Some(witnessed) = survey.witnessed() {
        let is_sure = agrees(witnessed.notation);
        return Some((witnessed, is_sure));
    }
    // Where commas part the cells, a point is a decimal point. One column shows no delimiter, but
    // there three decimals in every row suggest one.
    let is_comma_separated = !has_comma(cell) && table.delimiter == Some(b',');
    let by_delimiter = is_comma_separated && table.width() > 1;
    let by_decimals = is_comma_separated && !survey.has_plain && survey.point.fits;
    let own = if by_delimiter { Some(Notation::POINT) } else { survey.only_fit() };
    if let Some(Precedent { notation, is_stated }) = precedent
        && (is_stated || own.is_none_or(agrees))
    {
        return Some((because(notation, "as the training file is written"), own.is_none_or(agrees)));
    }
    if by_delimiter {
        return Some((because(Notation::POINT, "as commas part the cells"), agrees(Notation::POINT)));
    }
    if let Some(notation) = own {
        return Some((because(notation, "as only that fits the support"), by_decimals && agrees(notation)));
    }
    let guess = if by_decimals {
        because(Notation::POINT, "as every number has three decimals")
    } else if let Some(notation) = elsewhere(table) {
        because(notation, "as the file's other columns are written")
    } else if let Some(UnitSign::Currency(_)) = unit_sign(cell) {
        let notation = if has_comma(cell) { Notation::POINT } else { Notation::COMMA };
        because(notation, "as money seldom has three decimals")
    } else {
        return None;
    };
    Some((guess, false))
}

/// Whether the mark in an ambiguous cell is a comma. A point may belong to its currency, as in `Rs.`.
fn has_comma(cell: &str) -> bool {
    cell.contains([',', '，'])
}

/// The notation of all the cells in the file that allow only one, if they agree.
fn elsewhere(table: &DataTable) -> Option<Notation> {
    let cells = (table.rows.iter())
        .flat_map(|row| row.cells().enumerate().filter(|&(column, _)| !row.traits(column).is_typed));
    let mut notations = cells.filter_map(|(_, cell)| match evidence(cell, true) {
        Evidence::Only(notation) => Some(notation),
        _ => None,
    });
    let first = notations.next()?;
    notations.all(|notation| notation == first).then_some(first)
}
