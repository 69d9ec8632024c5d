//! A few stages of a system as the rows of a linear program, with the states substituted out.

use crate::system::{
    Constraint, Domain, Expression, History, Interval, Linear, Product, Role, System, Timing, Variable,
};
use crate::tolerance;

/// To miss a sum's share costs this many times the largest cost: much less than a real violation.
const SHARE_PENALTY: f64 = 100.0;

/// When a decision is made.
#[derive(Debug, Clone, Copy)]
pub struct Moment {
    pub revealed: usize,
    /// The earliest stage that is not over: the last revealed one, unless its levels have been measured.
    /// In hindsight it is 0, with every stage revealed.
    pub first: usize,
}

impl Moment {
    /// The stage and index of each control that is due and has no value yet.
    pub fn open(self, system: &System, history: &History) -> impl Iterator<Item = (usize, usize)> {
        let reached = move |(index, timing): (usize, Timing)| {
            let stages =
                (self.first..system.horizon).take_while(move |&stage| self.has_reached(stage, timing));
            stages.map(move |stage| (stage, index))
        };
        let all = system.control_timings().enumerate().flat_map(reached);
        all.filter(|&(stage, index)| history.controls(stage)[index].is_nan())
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
    /// It is a sampled column times another column.
    Product { coefficient: usize, column: usize },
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

/// The range of a product. Nothing times infinity is nothing.
pub fn times(left: Interval, right: Interval) -> Interval {
    let product = |a: f64, b: f64| if a == 0.0 || b == 0.0 { 0.0 } else { a * b };
    Interval::around(
        [left.min, left.max].into_iter().flat_map(|a| [product(a, right.min), product(a, right.max)]),
    )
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
    /// The mean of the samples, if the system has products and they are at hand.
    pub means: Vec<f64>,
    /// The column above the pieces of the cost at its end.
    end_cost: Option<usize>,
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
            means: Vec::new(),
            end_cost: None,
        }
    }

    pub fn horizon(&self) -> usize {
        self.system.horizon
    }

    /// The stage that is added next.
    pub fn end(&self) -> usize {
        self.first + self.stages.len() - 1
    }

    pub fn add_column(&mut self, choosing: Choosing, bounds: Interval) -> Affine {
        self.columns.push(WindowColumn { choosing, bounds });
        Affine::column(self.columns.len() - 1)
    }

    /// A column for each of the `open` controls, which `has_foresight` leaves to each sample.
    pub fn add_open(&mut self, open: &[(usize, usize)], has_foresight: bool) {
        for &(stage, index) in open {
            let control = &self.system.controls[index];
            let now = Choosing::Now { integer: control.domain == Domain::Integer };
            self.add_column(if has_foresight { Choosing::Later } else { now }, control.bounds[stage]);
        }
    }

    /// A control of the next stage that is planned for each sample, unless it `is_idle`.
    pub fn add_later(&mut self, control: usize, is_idle: bool) -> Affine {
        let own = WindowColumn {
            choosing: Choosing::Later,
            bounds: self.system.controls[control].bounds[self.end()],
        };
        if is_idle || own.bounds.width() == 0.0 {
            Affine::number(own.idle())
        } else {
            self.add_column(own.choosing, own.bounds)
        }
    }

    /// The levels at the window's end.
    pub fn levels(&mut self) -> &mut [Affine] {
        let last = self.stages.len() - 1;
        &mut self.stages[last][0]
    }

    /// The column that a product multiplies in the end, and the sampled columns that it multiplies it by.
    pub fn factors(&self, mut root: usize) -> (usize, Vec<usize>) {
        let mut coefficients = Vec::new();
        while let Choosing::Product { coefficient, column } = self.columns[root].choosing {
            coefficients.push(coefficient);
            root = column;
        }
        (root, coefficients)
    }

    /// That of a sampled column.
    pub fn mean(&self, column: usize) -> Option<f64> {
        let Choosing::Sampled(source) = self.columns[column].choosing else { return None };
        self.means.get(source).copied()
    }

    fn add_variable(&self, form: &mut Affine, factor: f64, variable: Variable) {
        let table = [Role::State, Role::Control].iter().position(|&own| own == variable.role).unwrap_or(2);
        match variable.stage.checked_sub(self.first) {
            Some(place) => form.add_scaled(factor, &self.stages[place][table][variable.index]),
            None => form.constant += factor * self.history.map_or(0.0, |history| history.value(variable)),
        }
    }

    fn product(&mut self, coefficient: usize, column: usize) -> Affine {
        let choosing = Choosing::Product { coefficient, column };
        match self.columns.iter().position(|known| known.choosing == choosing) {
            Some(known) => Affine::column(known),
            None => self
                .add_column(choosing, times(self.columns[coefficient].bounds, self.columns[column].bounds)),
        }
    }

    pub fn form(&mut self, linear: &Linear) -> Affine {
        let mut form = Affine::number(linear.constant);
        linear.terms.iter().for_each(|(&variable, &factor)| self.add_variable(&mut form, factor, variable));
        for (product, &factor) in &linear.products {
            let (mut coefficient, mut other) = (Affine::default(), Affine::default());
            self.add_variable(&mut coefficient, 1.0, product.disturbance);
            self.add_variable(&mut other, factor, product.variable);
            let Some(&(sampled, _)) = coefficient.terms.first() else {
                form.add_scaled(coefficient.constant, &other);
                continue;
            };
            let Variable { stage, role, index } = product.variable;
            let is_chosen_earlier = role == Role::Control
                && self.system.controls[index].timing.stages_seen(stage) <= product.disturbance.stage;
            form.add_scaled(other.constant, &Affine::column(sampled));
            for (column, own) in other.terms {
                // A later control must not be planned on a coefficient that it will not know.
                match self.mean(sampled).filter(|_| is_chosen_earlier && !self.columns[column].is_due()) {
                    Some(mean) => form.add_scaled(own * mean, &Affine::column(column)),
                    None => form.add_scaled(own, &self.product(sampled, column)),
                }
            }
        }
        form
    }

    /// Adds a cost that is the largest of some `pieces`, each a form in the levels at the window's end.
    pub fn add_end_cost(&mut self, weight: f64, pieces: &[Affine]) {
        let levels = self.levels().to_vec();
        let of_levels = |piece: &Affine| {
            let mut form = Affine::number(piece.constant);
            piece.terms.iter().for_each(|&(state, slope)| form.add_scaled(slope, &levels[state]));
            form
        };
        let cost = match pieces {
            [] => return,
            [piece] => of_levels(piece),
            _ => {
                self.end_cost = Some(self.columns.len());
                self.maximum(pieces.iter().map(of_levels).collect())
            }
        };
        self.cost.add_scaled(weight, &cost);
    }

    /// The numbers in its rows that show how large its quantities are. Those of the cost at its end do not.
    pub fn quantities(&self) -> impl Iterator<Item = f64> {
        let rows =
            self.rows.iter().filter(|(form, _)| form.terms.iter().all(|term| Some(term.0) != self.end_cost));
        rows.flat_map(|(form, bounds)| [bounds.min, bounds.max, form.constant])
    }

    /// A column above the `pieces`.
    fn maximum(&mut self, pieces: Vec<Affine>) -> Affine {
        let is_due =
            pieces.iter().flat_map(|piece| &piece.terms).all(|&(column, _)| self.columns[column].is_due());
        let least = pieces.iter().filter(|piece| piece.terms.is_empty()).map(|piece| piece.constant);
        let bounds = Interval { min: least.fold(f64::NEG_INFINITY, f64::max), ..Interval::ALL };
        let above =
            self.add_column(if is_due { Choosing::Now { integer: false } } else { Choosing::Later }, bounds);
        for mut piece in pieces.into_iter().filter(|piece| !piece.terms.is_empty()) {
            piece.add_scaled(-1.0, &above);
            self.rows.push((piece, Interval { max: 0.0, ..Interval::ALL }));
        }
        above
    }

    fn convex(&mut self, expression: &Expression) -> Affine {
        let mut form = self.form(&expression.linear);
        for maximum in &expression.maxima {
            let pieces = maximum.iter().map(|piece| self.form(piece)).collect();
            form.add_scaled(1.0, &self.maximum(pieces));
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
        let (system, stage, has_history) = (self.system, self.end(), self.history.is_some());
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
        // A sum says nothing of a window that has no past.
        let applies = |each: &&Constraint| has_history || !each.spans_stages;
        for constraint in later.iter().take_while(|each| each.stage == stage).filter(applies) {
            let min = if constraint.equality { 0.0 } else { f64::NEG_INFINITY };
            let excess = self.convex(&constraint.excess);
            self.rows.push((excess, Interval { min, max: 0.0 }));
        }
        self.add_cost(&system.stage_costs[stage]);
    }

    /// Adds the sums that end past the window. Each has to leave room for the rest at its best. Its stages before
    /// `sight` also keep to their share of its constant, unless that is impossible.
    pub fn add_sums(&mut self, sight: usize, scale: f64) {
        let (system, end) = (self.system, self.end());
        let later = &system.constraints[system.constraints.partition_point(|each| each.stage < end)..];
        for constraint in later.iter().filter(|each| each.spans_stages) {
            let mut stages: Vec<usize> = constraint.excess.variables().map(Variable::settled_at).collect();
            stages.sort_unstable();
            stages.dedup();
            let share = stages.partition_point(|&stage| stage < sight) as f64 / stages.len() as f64;
            for sign in [1.0, -1.0].into_iter().take(1 + usize::from(constraint.equality)) {
                let mut seen = constraint.excess.linear.scaled(sign);
                let rest = seen.terms.extract_if(.., |each, _| each.settled_at() >= sight);
                let mut least: f64 =
                    rest.map(|(each, own)| times(Interval::point(own), range(system, each)).min).sum();
                let is_later = |each: &Product| each.factors().iter().any(|own| own.settled_at() >= sight);
                for (product, own) in seen.products.extract_if(.., |each, _| is_later(each)) {
                    let [coefficient, other] = product.factors().map(|each| range(system, each));
                    least += times(Interval::point(own), times(coefficient, other)).min;
                }
                let mut form = self.form(&seen);
                self.rows.extend(
                    least.is_finite().then(|| (form.clone(), Interval { max: -least, ..Interval::ALL })),
                );
                let mut missed = Affine::number((1.0 - share) * seen.constant);
                missed.add_scaled(1.0, &self.add_column(Choosing::Later, Interval::NONNEGATIVE));
                self.cost.terms.push((missed.terms[0].0, SHARE_PENALTY * scale));
                form.add_scaled(-1.0, &missed);
                self.rows.push((form, Interval { max: 0.0, ..Interval::ALL }));
            }
        }
    }

    /// `sign` times a form, in the due columns alone. The samples' columns take their worst value, and later
    /// controls their best: so a row that fails here can fail for real. Its constant need not be finite.
    pub fn worst(&self, form: &Affine, sign: f64) -> Affine {
        let mut worst = Affine::number(sign * form.constant);
        for &(column, factor) in &form.terms {
            let (root, coefficients) = self.factors(column);
            let ranges = coefficients.iter().map(|&coefficient| self.columns[coefficient].bounds);
            let (factor, own) = (ranges.fold(Interval::point(sign * factor), times), self.columns[root]);
            match own.choosing {
                Choosing::Now { .. }
                    if factor.width() == 0.0 || (own.bounds.min >= 0.0 && factor.max.is_finite()) =>
                {
                    worst.add_scaled(factor.max, &Affine::column(root))
                }
                Choosing::Later => worst.constant += times(factor, own.bounds).min,
                _ => worst.constant += times(factor, own.bounds).max,
            }
        }
        worst
    }
}

/// The values that a variable can take.
fn range(system: &System, Variable { stage, role, index }: Variable) -> Interval {
    match role {
        Role::State => stage.checked_sub(1).map_or(Interval::ALL, |stage| system.states[index].bounds[stage]),
        Role::Control => system.controls[index].bounds[stage],
        _ => system.support(stage, index),
    }
}
