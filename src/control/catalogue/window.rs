//! A few stages of a system as the rows of a linear program, with the states substituted out.

use crate::system::{Expression, History, Interval, Linear, Role, System, Timing, Variable};
use crate::tolerance;

/// When a decision is made.
#[derive(Debug, Clone, Copy)]
pub struct Moment {
    pub revealed: usize,
    /// The earliest stage that is not over: the last revealed one, unless its levels have been measured.
    pub first: usize,
}

impl Moment {
    /// The stage and index of each control that is due and has no value yet.
    pub fn open(self, system: &System, history: &History) -> impl Iterator<Item = (usize, usize)> {
        system.controls_due(self.revealed).filter(|&(stage, index)| history.controls(stage)[index].is_nan())
    }

    /// Whether a control of a stage is chosen now or has been.
    pub fn has_reached(self, stage: usize, timing: Timing) -> bool {
        timing.stages_seen(stage) <= self.revealed
    }
}

/// A constant plus multiples of a window's columns.
#[derive(Debug, Clone, Default)]
pub struct Affine {
    pub constant: f64,
    pub terms: Vec<(usize, f64)>,
}

impl Affine {
    pub fn number(constant: f64) -> Self {
        Self { constant, terms: Vec::new() }
    }

    pub fn column(column: usize) -> Self {
        Self { constant: 0.0, terms: vec![(column, 1.0)] }
    }

    pub fn add_scaled(&mut self, factor: f64, other: &Self) {
        self.constant += factor * other.constant;
        for &(column, own) in &other.terms {
            let term = factor * own;
            match self.terms.iter().position(|known| known.0 == column) {
                Some(place) if (self.terms[place].1 + term).abs() <= tolerance::ROUNDING * term.abs() => {
                    self.terms.remove(place);
                }
                Some(place) => self.terms[place].1 += term,
                None => self.terms.extend((term != 0.0).then_some((column, term))),
            }
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Choosing {
    /// Once for all samples.
    Now { integer: bool },
    /// For each sample.
    Later,
    /// It is this value of each sample.
    Sampled(usize),
}

#[derive(Debug, Clone, Copy)]
pub struct WindowColumn {
    pub choosing: Choosing,
    pub bounds: Interval,
}

impl WindowColumn {
    pub fn is_due(&self) -> bool {
        matches!(self.choosing, Choosing::Now { .. })
    }

    /// The value with which a control does least.
    pub fn idle(&self) -> f64 {
        0.0_f64.clamp(self.bounds.min, self.bounds.max)
    }
}

/// One stage's states, controls and disturbances.
type StageForms = [Vec<Affine>; 3];

pub struct Window<'a> {
    system: &'a System,
    /// Without one, all is 0 before the window.
    history: Option<&'a History>,
    first: usize,
    /// The last has only the levels at the window's end.
    stages: Vec<StageForms>,
    pub columns: Vec<WindowColumn>,
    pub rows: Vec<(Affine, Interval)>,
    pub cost: Affine,
}

impl<'a> Window<'a> {
    pub fn new(system: &'a System, history: Option<&'a History>, first: usize) -> Self {
        let level =
            |index: usize| Affine::number(history.map_or(0.0, |history| history.states(first)[index]));
        let stages = vec![[(0..system.states.len()).map(level).collect(), Vec::new(), Vec::new()]];
        Self {
            system,
            history,
            first,
            stages,
            columns: Vec::new(),
            rows: Vec::new(),
            cost: Affine::default(),
        }
    }

    /// The stage that is added next.
    pub fn end(&self) -> usize {
        self.first + self.stages.len() - 1
    }

    pub fn add_column(&mut self, choosing: Choosing, bounds: Interval) -> Affine {
        self.columns.push(WindowColumn { choosing, bounds });
        Affine::column(self.columns.len() - 1)
    }

    /// A control that is planned for each sample.
    pub fn add_later(&mut self, bounds: Interval) -> Affine {
        if bounds.width() == 0.0 {
            Affine::number(bounds.min)
        } else {
            self.add_column(Choosing::Later, bounds)
        }
    }

    /// The levels at the window's end.
    pub fn levels(&mut self) -> &mut [Affine] {
        let last = self.stages.len() - 1;
        &mut self.stages[last][0]
    }

    pub fn form(&self, linear: &Linear) -> Affine {
        let mut form = Affine::number(linear.constant);
        for (&variable @ Variable { stage, role, index }, &factor) in &linear.terms {
            let table = [Role::State, Role::Control].iter().position(|&own| own == role).unwrap_or(2);
            match stage.checked_sub(self.first) {
                Some(place) => form.add_scaled(factor, &self.stages[place][table][index]),
                None => form.constant += factor * self.history.map_or(0.0, |history| history.value(variable)),
            }
        }
        form
    }

    /// With a column above the pieces of each maximum.
    fn convex(&mut self, expression: &Expression) -> Affine {
        let mut form = self.form(&expression.linear);
        for maximum in &expression.maxima {
            let pieces: Vec<Affine> = maximum.iter().map(|piece| self.form(piece)).collect();
            let is_due = pieces
                .iter()
                .flat_map(|piece| &piece.terms)
                .all(|&(column, _)| self.columns[column].is_due());
            let least = pieces.iter().filter(|piece| piece.terms.is_empty()).map(|piece| piece.constant);
            let bounds = Interval { min: least.fold(f64::NEG_INFINITY, f64::max), ..Interval::ALL };
            let above = self
                .add_column(if is_due { Choosing::Now { integer: false } } else { Choosing::Later }, bounds);
            for mut piece in pieces.into_iter().filter(|piece| !piece.terms.is_empty()) {
                piece.add_scaled(-1.0, &above);
                self.rows.push((piece, Interval { max: 0.0, ..Interval::ALL }));
            }
            form.add_scaled(1.0, &above);
        }
        form
    }

    /// Adds a cost of the stage that was added last.
    pub fn add_cost(&mut self, cost: &Expression) {
        let (form, stages) = (self.convex(cost), self.stages.len() as i32 - 2);
        self.cost.add_scaled(self.system.discount.powi(stages), &form);
    }

    /// `has_arrivals` is false to leave out what was ordered before stage 1.
    pub fn add_stage(&mut self, controls: Vec<Affine>, disturbances: Vec<Affine>, has_arrivals: bool) {
        let (system, stage) = (self.system, self.end());
        let own = &mut self.stages[stage - self.first];
        (own[1], own[2]) = (controls, disturbances);
        let mut levels = Vec::with_capacity(system.states.len());
        for state in &system.states {
            let mut level = self.form(&state.next[stage]);
            level.constant -= if has_arrivals { 0.0 } else { state.next[stage].constant };
            self.rows
                .extend((state.bounds[stage] != Interval::ALL).then(|| (level.clone(), state.bounds[stage])));
            levels.push(level);
        }
        self.stages.push([levels, Vec::new(), Vec::new()]);
        let later = &system.constraints[system.constraints.partition_point(|each| each.stage < stage)..];
        for constraint in later.iter().take_while(|each| each.stage == stage) {
            let min = if constraint.equality { 0.0 } else { f64::NEG_INFINITY };
            let excess = self.convex(&constraint.excess);
            self.rows.push((excess, Interval { min, max: 0.0 }));
        }
        self.add_cost(&system.stage_costs[stage]);
    }

    /// The least and the most that a form's columns that are not due can add up to. The samples' columns
    /// take their worst value, and later controls their best: so a row that fails here can fail for real.
    pub fn unavoidable(&self, form: &Affine) -> Interval {
        let mut sum = Interval::point(0.0);
        for &(column, factor) in &form.terms {
            let WindowColumn { choosing, bounds } = self.columns[column];
            let range = Interval::around([factor * bounds.min, factor * bounds.max]);
            match choosing {
                Choosing::Now { .. } => {}
                Choosing::Later => (sum.min, sum.max) = (sum.min + range.max, sum.max + range.min),
                Choosing::Sampled(_) => (sum.min, sum.max) = (sum.min + range.min, sum.max + range.max),
            }
        }
        sum
    }
}
