//! The systems of an item and of what items share, with what their structure says about planning.

use std::collections::BTreeSet;

use crate::system::{Domain, Interval, Linear, Role, System, Timing, Variable};

/// The stages until the next order that are tried where an order has a fixed cost.
pub const INTERVALS: [usize; 10] = [1, 2, 3, 4, 6, 8, 11, 15, 20, 28];
/// The stages that a window has beyond those that it needs, to see what becomes of leftover stock.
pub const LONGEST_TAIL: usize = 2;
/// With prices that change, the end of a window is valued over so many further stages.
const SALVAGE_STAGES: usize = 10;
/// Stock is built ahead for so many stages in which a limit on orders may bind.
const STAGES_AHEAD: usize = 5;
/// A control that is closed for longer than this is not waited for.
const LONGEST_WAIT: usize = 62;

/// An item's share, at each stage, of a control of the shared system.
#[derive(Debug, Clone)]
pub struct Summand {
    pub control: usize,
    pub by_stage: Vec<Linear>,
}

#[derive(Debug, Clone)]
pub struct Shape {
    /// The fewest unrevealed stages in which every control can lower a cost.
    pub reach: usize,
    pub longest_lag: usize,
    /// The states beyond the first, such as the ages of a perishable stock. Each can put off a cost by a stage.
    pub depth: usize,
    /// The units of a disturbance that one step of an integer control covers, or 0.
    pub pack: f64,
    /// The controls that need a setup, and those setups.
    pub needs_setup: BTreeSet<usize>,
    pub setup_cost: f64,
    pub prices: Prices,
    longest_wait: usize,
}

/// What a plan has to know of coefficients that are uncertain, or that change.
#[derive(Debug, Clone)]
pub struct Prices {
    /// The disturbances that multiply anything, and those that do so in a cost.
    pub coefficients: BTreeSet<usize>,
    pub uncertain: BTreeSet<usize>,
    /// Whether a control's cost is uncertain, or differs from stage to stage.
    pub change: bool,
    /// For each control, the stages that it takes to move a state.
    lags: Vec<usize>,
}

impl Prices {
    fn new(system: &System) -> Self {
        let products =
            system.stage_costs.iter().flat_map(|cost| cost.parts()).flat_map(|part| part.products.keys());
        let uncertain: BTreeSet<usize> = products.map(|product| product.disturbance.index).collect();
        let costs = |stage: usize| {
            let terms = system.stage_costs[stage].linear.terms.iter();
            let own = terms.filter(move |(each, _)| each.role == Role::Control && each.stage == stage);
            own.map(|(each, cost)| (each.index, cost))
        };
        let mut lags = vec![None; system.controls.len()];
        for next in system.states.iter().filter_map(|state| state.next.last()) {
            for control in next.variables().filter(|each| each.role == Role::Control) {
                let (lag, least) = (system.horizon - 1 - control.stage, &mut lags[control.index]);
                *least = Some(least.map_or(lag, |least| lag.min(least)));
            }
        }
        Self {
            coefficients: system.products().map(|product| product.disturbance.index).collect(),
            // The last stage's cost holds the final one.
            change: !uncertain.is_empty() || (1..system.horizon - 1).any(|stage| !costs(stage).eq(costs(0))),
            uncertain,
            lags: lags.into_iter().map(Option::unwrap_or_default).collect(),
        }
    }

    /// A control that may be paid for lowers a cost at once. A window still has to see it arrive.
    fn reach(&self, system: &System) -> usize {
        let reaches =
            self.lags.iter().enumerate().map(|(control, &lag)| system.stages_to_reach(control, lag));
        reaches.filter(|_| self.change).max().unwrap_or(0)
    }

    /// Whether a window that ends at `end` would be paid for any amount of a control, and never see it arrive.
    pub fn is_unseen(&self, system: &System, control: usize, stage: usize, end: usize) -> bool {
        self.change
            && (end..system.horizon).contains(&(stage + self.lags[control]))
            && system.controls[control].bounds[stage].max.is_infinite()
    }

    /// The further stages over which the end of a window is valued.
    pub fn salvage_stages(&self) -> usize {
        if self.change { SALVAGE_STAGES } else { 1 }
    }

    /// The states' bounds at the stage `end`, if each further unit is worth less.
    pub fn salvage_ranges(&self, system: &System, end: usize) -> Vec<Interval> {
        system.states.iter().filter(|_| self.change).map(|state| state.bounds[end - 1]).collect()
    }
}

#[derive(Debug, Clone)]
pub struct ItemModel {
    pub system: System,
    pub shape: Shape,
    /// Whether the user prices the end of a window.
    pub has_beyond: bool,
    /// Whether its system or its summands have any.
    pub has_products: bool,
    pub summands: Vec<Summand>,
    /// Each control that is the copy of a shared one.
    pub copies: Vec<(usize, Summand)>,
}

#[derive(Debug, Clone)]
pub struct SharedModel {
    /// Its controls are the shared ones, and from `first_total` on the totals.
    pub system: System,
    pub first_total: usize,
    /// The place of each of its disturbances among an item's.
    pub disturbances: Vec<usize>,
    /// The stages that its controls take to reach its states.
    pub lags: usize,
    /// The totals that need a setup, such as a truck.
    pub needs_setup: BTreeSet<usize>,
    pub setup_cost: f64,
    /// The totals that move its states, as shipments do a depot's stock.
    pub drawn: BTreeSet<usize>,
    /// Its own controls that need a setup, as a depot's purchases may, and those setups.
    pub own_setups: BTreeSet<usize>,
    /// For each control, 1 if a constraint can fail only where it is high, −1 if only where it is low, and else 0.
    pub limited: Vec<f64>,
    /// Whether all that is shared is upper limits on each stage's orders. To order more now then leaves room later.
    pub builds_ahead: bool,
    pub prices: Prices,
}

/// Those that a disturbance multiplies are among them.
pub fn controls_in(form: &Linear) -> impl Iterator<Item = (usize, f64)> {
    terms(form)
        .filter(|(variable, _)| variable.role == Role::Control)
        .map(|(variable, factor)| (variable.index, factor))
}

fn terms(form: &Linear) -> impl Iterator<Item = (Variable, f64)> {
    let products = form.products.iter().map(|(product, &factor)| (product.variable, factor));
    form.terms.iter().map(|(&variable, &factor)| (variable, factor)).chain(products)
}

fn limited(system: &System) -> Vec<f64> {
    let mut signs = vec![[false; 2]; system.controls.len()];
    let mut note = |form: &Linear, sign: f64| {
        controls_in(form)
            .for_each(|(control, factor)| signs[control][usize::from(sign * factor > 0.0)] = true)
    };
    system.constraints.iter().flat_map(|each| each.excess.parts()).for_each(|part| note(part, 1.0));
    for (next, bounds) in system.states.iter().flat_map(|state| state.next.iter().zip(&state.bounds)) {
        [bounds.min, bounds.max]
            .iter()
            .zip([-1.0, 1.0])
            .filter(|end| end.0.is_finite())
            .for_each(|end| note(next, end.1));
    }
    signs.into_iter().map(|[low, high]| f64::from(high) - f64::from(low)).collect()
}

/// The controls that move any state.
fn moving(system: &System) -> BTreeSet<usize> {
    system
        .states
        .iter()
        .flat_map(|state| &state.next)
        .flat_map(controls_in)
        .map(|(control, _)| control)
        .collect()
}

/// A setup is an integer that moves no state, and leaves room for other controls, as in `ordered <= 100 * placed`.
/// Gives those controls and their setups, with the least cost of a setup.
fn needs_setup(system: &System) -> (BTreeSet<usize>, f64) {
    let (moving, mut found, mut least) = (moving(system), BTreeSet::new(), f64::INFINITY);
    for constraint in system.constraints.iter().filter(|each| !each.equality) {
        let (form, cost) = (&constraint.excess.linear, &system.stage_costs[constraint.stage].linear);
        let is_setup = |&(control, factor): &(usize, f64)| {
            factor < 0.0 && system.controls[control].domain == Domain::Integer && !moving.contains(&control)
        };
        if let Some((setup, _)) =
            controls_in(form).find(is_setup).filter(|_| controls_in(form).any(|(_, factor)| factor > 0.0))
        {
            found.extend(
                controls_in(form)
                    .filter(|&(_, factor)| factor > 0.0)
                    .map(|(control, _)| control)
                    .chain([setup]),
            );
            least = least.min(controls_in(cost).filter(|term| term.0 == setup).map(|term| term.1).sum());
        }
    }
    (found, if least.is_finite() { least } else { 0.0 })
}

fn pack(system: &System) -> f64 {
    let largest = |form: &Linear, is_wanted: &dyn Fn(&Variable) -> bool| {
        terms(form)
            .filter(|(variable, _)| is_wanted(variable))
            .map(|(_, factor)| factor.abs())
            .fold(0.0, f64::max)
    };
    let is_integer =
        |each: &Variable| each.role == Role::Control && system.controls[each.index].domain == Domain::Integer;
    let dynamics = || system.states.iter().filter_map(|state| state.next.last());
    let equalities = system.constraints.iter().filter(|each| each.equality).map(|each| &each.excess.linear);
    let step = dynamics().chain(equalities).map(|form| largest(form, &is_integer)).fold(0.0, f64::max);
    let unit =
        dynamics().map(|form| largest(form, &|each| each.role == Role::Disturbance)).fold(0.0, f64::max);
    if unit > 0.0 { step / unit } else { step }
}

/// For how many stages after `stage` a control that is open in it has no choice, as between order days.
pub fn wait(system: &System, control: usize, stage: usize) -> usize {
    let bounds = &system.controls[control].bounds[stage..];
    let closed = bounds[1..].iter().take(LONGEST_WAIT).take_while(|range| range.width() == 0.0);
    if bounds[0].width() > 0.0 { closed.count() } else { 0 }
}

impl Shape {
    /// With the stage that prices its end.
    pub fn longest_window(&self) -> usize {
        let interval = if self.needs_setup.is_empty() { 0 } else { INTERVALS[INTERVALS.len() - 1] };
        self.reach.max(self.longest_lag + 2)
            + 2 * self.depth
            + self.longest_wait.max(interval)
            + LONGEST_TAIL
            + self.prices.salvage_stages()
            + 1
    }
}

impl ItemModel {
    pub fn new(
        system: System,
        longest_lag: usize,
        has_beyond: bool,
        summands: Vec<Summand>,
        copies: Vec<(usize, Summand)>,
    ) -> Self {
        let is_ever_closed =
            system.controls.iter().flat_map(|control| &control.bounds).any(|range| range.width() == 0.0);
        let (needs_setup, setup_cost) = needs_setup(&system);
        let prices = Prices::new(&system);
        let shape = Shape {
            reach: system.shortest_window().max(prices.reach(&system)),
            prices,
            longest_lag,
            depth: system.states.len().saturating_sub(1),
            pack: pack(&system),
            needs_setup,
            setup_cost,
            longest_wait: if is_ever_closed { LONGEST_WAIT } else { 0 },
        };
        let has_products = !shape.prices.coefficients.is_empty()
            || summands.iter().flat_map(|summand| &summand.by_stage).any(|form| !form.products.is_empty());
        Self { system, shape, has_beyond, has_products, summands, copies }
    }

    /// Whether its totals add up nothing but a stage's own controls that feed a stock.
    pub fn has_only_orders(&self) -> bool {
        let Some(next) = self.system.states.first().and_then(|state| state.next.last()) else { return false };
        let is_order = |(control, factor): (usize, f64)| {
            factor > 0.0 && controls_in(next).any(|own| own.0 == control && own.1 > 0.0)
        };
        self.summands.iter().filter_map(|summand| summand.by_stage.last()).all(|form| {
            let is_own = |each: Variable| each.role == Role::Control && each.stage + 1 == self.system.horizon;
            let is_before = |(control, _)| self.system.control_timings().nth(control) == Some(Timing::Before);
            form.variables().all(is_own) && controls_in(form).all(|term| is_order(term) && is_before(term))
        })
    }
}

impl SharedModel {
    /// `has_only_orders` says whether that holds of every item.
    pub fn new(
        system: System,
        totals: usize,
        disturbances: Vec<usize>,
        lags: usize,
        has_only_orders: bool,
    ) -> Self {
        let first_total = system.controls.len() - totals;
        let (mut with_setups, setup_cost) = needs_setup(&system);
        let (needs_setup, drawn) =
            (with_setups.split_off(&first_total), moving(&system).split_off(&first_total));
        // A truck is the setup of totals, and its interval is chosen with the items'.
        let own_setups = if needs_setup.is_empty() { with_setups } else { BTreeSet::new() };
        let (limited, prices) = (limited(&system), Prices::new(&system));
        let builds_ahead = has_only_orders
            && first_total == 0
            && system.states.is_empty()
            && limited.iter().all(|&sign| sign > 0.0)
            && system.constraints.iter().all(|each| !each.spans_stages && !each.equality);
        Self {
            builds_ahead,
            system,
            first_total,
            disturbances,
            lags,
            needs_setup,
            setup_cost,
            drawn,
            own_setups,
            limited,
            prices,
        }
    }

    /// The unrevealed stages that it plans, where the items' longest reach is `reach`.
    pub fn window(&self, reach: usize) -> usize {
        match self.system.states.len() {
            0 if self.builds_ahead => 1 + STAGES_AHEAD,
            0 => reach,
            states => reach.max(self.lags + states + LONGEST_TAIL),
        }
    }

    /// What it adds to the items' longest window.
    pub fn longest_window(&self, reach: usize) -> usize {
        let has_setup = !(self.needs_setup.is_empty() && self.own_setups.is_empty());
        self.window(reach)
            + self.prices.salvage_stages()
            + if has_setup { INTERVALS[INTERVALS.len() - 1] } else { 0 }
    }
}
