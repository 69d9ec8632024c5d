//! The grammar of expressions and constraints.

use std::ops::Range;

use winnow::ascii::{digit0, digit1};
use winnow::combinator::{alt, opt};
use winnow::error::EmptyError;
use winnow::prelude::*;
use winnow::token::{one_of, take_while};

use crate::limits;

/// Something wrong at some bytes of an expression.
#[derive(Debug, Clone, PartialEq)]
pub struct Fault {
    pub span: Range<usize>,
    pub message: String,
}

pub type Parsed<T> = Result<T, Fault>;

#[derive(Debug, Clone, PartialEq)]
pub struct Tree<'a> {
    pub span: Range<usize>,
    pub kind: Syntax<'a>,
}

/// Sums and products are flat, so that only brackets make a tree deep.
#[derive(Debug, Clone, PartialEq)]
pub enum Syntax<'a> {
    Number(f64),
    Name(&'a str),
    /// Also the comparison in an `if`, with its sign for a name.
    Call(&'a str, Vec<Tree<'a>>),
    /// Terms, each after `+` or `-`.
    Sum(Vec<Operand<'a>>),
    /// Factors, each after `*` or `/`.
    Product(Vec<Operand<'a>>),
}

#[derive(Debug, Clone, PartialEq)]
pub struct Operand<'a> {
    pub operator: char,
    pub tree: Tree<'a>,
}

impl<'a> Tree<'a> {
    pub fn fault(&self, message: impl Into<String>) -> Fault {
        Fault { span: self.span.clone(), message: message.into() }
    }

    /// Calls `visit` on this tree and on all within it.
    pub fn walk<'t>(&'t self, visit: &mut impl FnMut(&'t Self)) {
        visit(self);
        match &self.kind {
            Syntax::Number(_) | Syntax::Name(_) => {}
            Syntax::Call(_, arguments) => arguments.iter().for_each(|tree| tree.walk(visit)),
            Syntax::Sum(parts) | Syntax::Product(parts) => {
                parts.iter().for_each(|part| part.tree.walk(visit))
            }
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Relation {
    AtMost,
    AtLeast,
    Equal,
}

/// Longer signs first, so that `<=` is not taken for `<`.
pub const COMPARISONS: [&str; 8] = ["<=", ">=", "==", "!=", "<", ">", "≤", "≥"];

pub fn expression(text: &str) -> Parsed<Tree<'_>> {
    let mut reader = Reader { text, rest: text };
    let tree = reader.sum(0)?;
    reader.finish().map(|()| tree)
}

pub fn constraint(text: &str) -> Parsed<(Tree<'_>, Relation, Tree<'_>)> {
    let mut reader = Reader { text, rest: text };
    let left = reader.sum(0)?;
    let Some((relation, _)) = reader.token(relation) else {
        return Err(reader.unexpected("`<=`, `>=` or `==`"));
    };
    let right = reader.sum(0)?;
    reader.finish().map(|()| (left, relation, right))
}

pub fn is_name(text: &str) -> bool {
    name.parse(text).is_ok()
}

fn name<'a>(input: &mut &'a str) -> Result<&'a str, EmptyError> {
    let first = one_of(|letter: char| letter.is_alphabetic() || letter == '_');
    (first, take_while(0.., |letter: char| letter.is_alphanumeric() || letter == '_'))
        .take()
        .parse_next(input)
}

fn number(input: &mut &str) -> Result<f64, EmptyError> {
    let mantissa = alt(((digit1, opt(('.', digit0))).void(), ('.', digit1).void()));
    let exponent = opt((one_of(['e', 'E']), opt(one_of(['+', '-'])), digit1));
    (mantissa, exponent).take().parse_to().parse_next(input)
}

fn relation(input: &mut &str) -> Result<Relation, EmptyError> {
    alt((
        alt(("<=", "≤")).value(Relation::AtMost),
        alt((">=", "≥")).value(Relation::AtLeast),
        "==".value(Relation::Equal),
    ))
    .parse_next(input)
}

struct Reader<'a> {
    text: &'a str,
    rest: &'a str,
}

impl<'a> Reader<'a> {
    fn position(&self) -> usize {
        self.text.len() - self.rest.len()
    }

    /// The next token and its bytes, if `parser` takes it.
    fn token<T>(&mut self, mut parser: impl Parser<&'a str, T, EmptyError>) -> Option<(T, Range<usize>)> {
        self.rest = self.rest.trim_start();
        let start = self.position();
        let (rest, token) = parser.parse_peek(self.rest).ok()?;
        self.rest = rest;
        Some((token, start..self.position()))
    }

    fn unexpected(&mut self, expected: &str) -> Fault {
        self.rest = self.rest.trim_start();
        let (start, next) = (self.position(), self.rest.chars().next());
        let message = match next {
            None => format!("expected {expected}, but the text ends"),
            Some('^') => "powers are not linear, and not supported".into(),
            Some(letter) => format!("expected {expected}, not `{}`", letter.escape_debug()),
        };
        let span = start..start + next.map_or(0, char::len_utf8);
        Fault { span, message }
    }

    fn finish(&mut self) -> Parsed<()> {
        if let Some((_, span)) = self.token(relation) {
            let message = "a comparison cannot stand here; a constraint has exactly one".into();
            return Err(Fault { span, message });
        }
        if self.rest.is_empty() { Ok(()) } else { Err(self.unexpected("`+`, `-`, `*` or `/`")) }
    }

    fn chain(
        &mut self,
        operators: [char; 2],
        kind: fn(Vec<Operand<'a>>) -> Syntax<'a>,
        part: impl Fn(&mut Self) -> Parsed<Tree<'a>>,
    ) -> Parsed<Tree<'a>> {
        let mut parts = vec![Operand { operator: operators[0], tree: part(self)? }];
        while let Some((operator, _)) = self.token(one_of(operators)) {
            parts.push(Operand { operator, tree: part(self)? });
        }
        let span = parts[0].tree.span.start..parts[parts.len() - 1].tree.span.end;
        Ok(if parts.len() == 1 { parts.remove(0).tree } else { Tree { span, kind: kind(parts) } })
    }

    fn sum(&mut self, depth: usize) -> Parsed<Tree<'a>> {
        self.chain(['+', '-'], Syntax::Sum, |reader| {
            reader.chain(['*', '/'], Syntax::Product, |reader| reader.factor(depth))
        })
    }

    fn comparison(&mut self, depth: usize) -> Parsed<Tree<'a>> {
        let left = self.sum(depth)?;
        let Some(sign) = COMPARISONS.into_iter().find(|&sign| self.token(sign).is_some()) else {
            return Err(self.unexpected("`<`, `<=`, `>`, `>=`, `==` or `!=`"));
        };
        let right = self.sum(depth)?;
        Ok(Tree { span: left.span.start..right.span.end, kind: Syntax::Call(sign, vec![left, right]) })
    }

    fn close(&mut self, expected: &str) -> Parsed<usize> {
        self.token(')').map(|(_, span)| span.end).ok_or_else(|| self.unexpected(expected))
    }

    fn factor(&mut self, depth: usize) -> Parsed<Tree<'a>> {
        if depth > limits::NESTING {
            let message = format!("the expression is nested past the limit of {} levels", limits::NESTING);
            return Err(Fault { message, ..self.unexpected("") });
        }
        if let Some((sign, span)) = self.token(one_of(['+', '-'])) {
            let inner = self.factor(depth + 1)?;
            let span = span.start..inner.span.end;
            return Ok(Tree { span, kind: Syntax::Sum(vec![Operand { operator: sign, tree: inner }]) });
        }
        if let Some((_, span)) = self.token('(') {
            let kind = self.sum(depth + 1)?.kind;
            return Ok(Tree { span: span.start..self.close("`)`")?, kind });
        }
        if let Some((value, span)) = self.token(number) {
            let tree = Tree { span, kind: Syntax::Number(value) };
            return if value.is_finite() { Ok(tree) } else { Err(tree.fault("this number is too large")) };
        }
        let Some((word, span)) = self.token(name) else {
            return Err(self.unexpected("a number, a name or `(`"));
        };
        if self.token('(').is_none() {
            return Ok(Tree { span, kind: Syntax::Name(word) });
        }
        let mut arguments =
            vec![if word == "if" { self.comparison(depth + 1)? } else { self.sum(depth + 1)? }];
        while self.token(',').is_some() {
            arguments.push(self.sum(depth + 1)?);
        }
        Ok(Tree { span: span.start..self.close("`,` or `)`")?, kind: Syntax::Call(word, arguments) })
    }
}
