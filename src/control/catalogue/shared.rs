//! The program of what the items share, and its links to theirs.
//!
//! At each stage of the window a total has up to three parts: what is known, what the items' open controls
//! add, and a rest that differs by sample. The second is a column here, which a link ties to the items.

use std::cell::OnceCell;
use std::collections::BTreeMap;

use rayon::prelude::*;

use super::forecasts::Forecasts;
use super::item::{ItemPlan, ItemState, Pause, best_interval, cost_scale, uses};
use super::model::SharedModel;
use super::recourse::Samples;
use super::salvage::salvage;
use super::shares::{JOINT_SAMPLES, Layout, widen};
use super::two_stage::TwoStage;
use super::window::{Affine, Choosing, Moment, Window};
use crate::error::Result;
use crate::milp::Partition;
use crate::system::{History, Interval};

/// The share of their largest cost that items lose on a unit that a later limit denies them. The least useful go first.
const RATIONED_SHARE: f64 = 0.25;

/// A multiple of one of an item's columns, in one link.
#[derive(Debug, Clone, Copy)]
pub struct Usage {
    pub link: usize,
    pub column: usize,
    pub factor: f64,
}

/// The shared program's column of each link equals the sum of the items' usage of it.
pub struct Coupling {
    pub program: TwoStage,
    pub links: Vec<usize>,
    /// By item.
    pub usage: Vec<Vec<Usage>>,
    /// An item, one of its columns, and how much that may be raised to build stock ahead.
    pub ahead: Vec<(usize, usize, f64)>,
}

/// One total at one stage, over all its items.
#[derive(Clone, Default)]
struct Parts {
    constant: f64,
    /// What the open controls add if each item has its way, if they can add anything.
    asked: Option<f64>,
    /// The range of the rest while later controls do nothing, if there is a rest.
    rest: Option<Interval>,
}

#[derive(Clone, Copy)]
pub struct SharedState<'a> {
    pub model: &'a SharedModel,
    pub history: &'a History,
}

/// Which of the shared programs is meant.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    /// The one that is linked to the items.
    Decision,
    /// Every item gets what it asks for, as far as there is stock.
    Alone,
    /// The same with each sample known, and no pause.
    Foresight,
}

struct Builder<'a> {
    shared: SharedState<'a>,
    items: &'a [ItemState<'a>],
    plans: &'a [ItemPlan],
    layout: Layout<'a>,
    pause: Pause<'a>,
    /// By the place of a total in a sample, which also stands for a link in `usage` until those are known.
    parts: Vec<Parts>,
    usage: Vec<Vec<Usage>>,
    /// By control: what it costs the items to go without a unit.
    shortfall_costs: Vec<f64>,
    /// With each item's mean rests, added up over the stages, by control.
    samples: OnceCell<(Samples, Vec<BTreeMap<usize, f64>>)>,
}

impl<'a> SharedState<'a> {
    /// Where a shared control has a fixed cost, the Silver–Meal rule says for how many stages it has to last.
    pub fn coupling(
        self,
        items: &'a [ItemState],
        plans: &'a [ItemPlan],
        forecasts: &'a Forecasts,
        moment: Moment,
    ) -> Result<Coupling> {
        let (model, system) = (self.model, &self.model.system);
        let reach = items.iter().map(|item| item.model.shape.reach).max().unwrap_or(1);
        let builder = |interval: usize| {
            let end = system.horizon.min(moment.revealed + model.window(reach) + interval - 1);
            let pause = Pause { controls: &model.own_setups, interval };
            Builder::new(self, items, plans, Layout { model, forecasts, moment, end }, pause)
        };
        let orders = |values: &[f64]| uses(system, self.open(moment), &model.own_setups, values);
        if moment.revealed == system.horizon || !orders(&vec![f64::INFINITY; system.controls.len()]) {
            return builder(1).coupling();
        }
        let with_interval = |interval: usize| {
            let own = builder(interval);
            let solution = own.program(Purpose::Alone)?.0.minimise(&[])?;
            let excess = solution.cost - own.program(Purpose::Foresight)?.0.minimise(&[])?.cost;
            Ok((own, excess, orders(&solution.values)))
        };
        let stages_left = (system.horizon - moment.revealed).saturating_sub(model.lags);
        best_interval(stages_left, model.setup_cost, with_interval)?.coupling()
    }
}

impl<'a> Builder<'a> {
    fn new(
        shared: SharedState<'a>,
        items: &'a [ItemState<'a>],
        plans: &'a [ItemPlan],
        layout: Layout<'a>,
        pause: Pause<'a>,
    ) -> Self {
        let (mut parts, mut usage) = (vec![Parts::default(); layout.length()], Vec::new());
        let shares: Vec<_> = items.par_iter().map(|item| layout.shares(item)).collect();
        for (shares, plan) in shares.into_iter().zip(plans) {
            let mut own = Vec::new();
            for share in shares {
                let total = &mut parts[share.place];
                total.constant += share.due.constant;
                share.range.into_iter().for_each(|range| widen(&mut total.rest, range));
                for (column, factor) in share.due.terms {
                    *total.asked.get_or_insert(0.0) += factor * plan.solution.values[column];
                    own.push(Usage { link: share.place, column, factor });
                }
            }
            usage.push(own);
        }
        let (shortfall_costs, samples) = (Vec::new(), OnceCell::new());
        let this = Self { shared, items, plans, layout, pause, parts, usage, shortfall_costs, samples };
        let cost = |control| {
            if shared.model.drawn.contains(&control) || shared.model.builds_ahead {
                this.shortfall_cost(control)
            } else {
                0.0
            }
        };
        Self { shortfall_costs: (0..shared.model.system.controls.len()).map(cost).collect(), ..this }
    }

    /// What it costs the items to go without a unit of a total: their largest cost, on average.
    fn shortfall_cost(&self, control: usize) -> f64 {
        let is_own =
            |each: &&Usage| each.link % self.layout.width() + self.shared.model.first_total == control;
        let (mut cost, mut units) = (0.0, 0.0);
        for ((item, plan), own) in self.items.iter().zip(self.plans).zip(&self.usage) {
            for each in own.iter().filter(is_own) {
                (cost, units) =
                    (cost + plan.program.scale * item.model.shape.pack.max(1.0), units + each.factor.abs());
            }
        }
        if units > 0.0 {
            cost / units
        } else {
            self.plans.iter().map(|plan| plan.program.scale).fold(0.0, f64::max)
        }
    }

    /// A total in a stage to come. Where it draws on a shared state, the items can be made to go without.
    fn draw(&self, window: &mut Window, control: usize, mut total: Affine) -> Affine {
        if self.shared.model.drawn.contains(&control) {
            let shortfall = window.add_column(Choosing::Later, Interval::NONNEGATIVE);
            window.cost.add_scaled(self.shortfall_costs[control], &shortfall);
            total.add_scaled(-1.0, &shortfall);
        }
        total
    }

    /// A total of the next stage that is not yet known. `columns` gets that of what the open controls add.
    fn total(
        &self,
        window: &mut Window,
        control: usize,
        purpose: Purpose,
        columns: &mut [Option<usize>],
    ) -> Affine {
        let (stage, timing) = (window.end(), self.shared.model.system.controls[control].timing);
        let place = self.layout.place(stage, control);
        let Parts { constant, asked, rest } = self.parts[place];
        let mut total = Affine::number(constant);
        match asked {
            Some(_) if purpose == Purpose::Decision => {
                columns[place] = Some(window.columns.len());
                total.add_scaled(1.0, &window.add_column(Choosing::Now { integer: false }, Interval::ALL));
            }
            _ => total.constant += asked.unwrap_or(0.0),
        }
        if let Some(range) = rest {
            total.add_scaled(1.0, &window.add_column(Choosing::Sampled(place), range));
        }
        let is_decided = purpose == Purpose::Decision && self.layout.moment.has_reached(stage, timing);
        if is_decided { total } else { self.draw(window, control, total) }
    }

    /// What is ordered of a total whose items ask for `wanted`. `surplus` is what has been ordered beyond that so far.
    fn ordered(&self, window: &mut Window, control: usize, wanted: Affine, surplus: &mut Affine) -> Affine {
        let place = self.layout.place(window.end(), control);
        if window.end() <= self.layout.moment.revealed {
            *surplus =
                Affine { constant: -self.parts[place].asked.unwrap_or(0.0), terms: wanted.terms.clone() };
            return wanted;
        }
        let [ordered, shortfall] =
            [(); 2].map(|()| window.add_column(Choosing::Later, Interval::NONNEGATIVE));
        window.cost.add_scaled(RATIONED_SHARE * self.shortfall_costs[control], &shortfall);
        [(1.0, &ordered), (1.0, &shortfall), (-1.0, &wanted)]
            .into_iter()
            .for_each(|(sign, own)| surplus.add_scaled(sign, own));
        window.rows.push((surplus.clone(), Interval::NONNEGATIVE));
        ordered
    }

    /// Later stages plan on what the items ask for now. Otherwise a depot would hold back today's shipments for
    /// tomorrow's, every day.
    fn assume_asked(&self, level: &mut Affine, columns: &[Option<usize>]) {
        for (column, parts) in columns.iter().zip(&self.parts) {
            let factor: f64 =
                level.terms.extract_if(.., |term| Some(term.0) == *column).map(|term| term.1).sum();
            level.constant += factor * parts.asked.unwrap_or(0.0);
        }
    }

    /// The window, with the column of each total that has one. Its first columns are the open controls.
    fn window(&self, purpose: Purpose) -> (Window<'a>, Vec<Option<usize>>) {
        let (SharedState { model, history }, Layout { moment, end, .. }) = (self.shared, self.layout);
        let (system, mut columns) = (&model.system, vec![None; self.parts.len()]);
        let mut window = Window::new(system, Some(history), moment.first);
        let open: Vec<_> = self.shared.open(moment).collect();
        window.add_open(&open, purpose == Purpose::Foresight);
        let mut surpluses = vec![Affine::default(); system.controls.len()];
        for stage in moment.first..end {
            let has_reached = |control: usize| moment.has_reached(stage, system.controls[control].timing);
            if !model.drawn.iter().any(|&total| has_reached(total)) {
                window.levels().iter_mut().for_each(|level| self.assume_asked(level, &columns));
            }
            let is_idle = |index: usize| {
                model.prices.is_unseen(system, index, stage, end)
                    || (purpose != Purpose::Foresight && self.pause.holds_back(system, moment, index, stage))
            };
            let control =
                |(index, &known): (usize, &f64)| match open.iter().position(|&own| own == (stage, index)) {
                    Some(column) => Affine::column(column),
                    None if has_reached(index) && !known.is_nan() => Affine::number(known),
                    None if index < model.first_total => window.add_later(index, is_idle(index)),
                    None if model.builds_ahead => {
                        let wanted = self.total(&mut window, index, purpose, &mut columns);
                        self.ordered(&mut window, index, wanted, &mut surpluses[index])
                    }
                    None => self.total(&mut window, index, purpose, &mut columns),
                };
            let controls = history.controls(stage).iter().enumerate().map(control).collect();
            let disturbance = |index: usize| match stage < moment.revealed {
                true => Affine::number(history.disturbances(stage)[index]),
                false => window.add_column(
                    Choosing::Sampled(self.layout.place(stage, system.controls.len() + index)),
                    system.support(stage, index),
                ),
            };
            let disturbances = (0..system.disturbances.len()).map(disturbance).collect();
            window.add_stage(controls, disturbances, true);
        }
        (window, columns)
    }

    /// Those of the shared disturbances alone.
    fn own_samples(&self) -> Samples {
        let Layout { model, forecasts, moment, end } = self.layout;
        forecasts.samples(0, &model.disturbances, &model.system, moment.revealed, end - moment.revealed)
    }

    /// The totals' rests as each item plans them by itself, and the shared disturbances.
    fn samples(&self) -> Result<&Samples> {
        if let Some((samples, _)) = self.samples.get() {
            return Ok(samples);
        }
        let (layout @ Layout { model, moment, .. }, length) = (self.layout, self.layout.length());
        let (mut values, mut means) = (vec![0.0; JOINT_SAMPLES * length], Vec::new());
        for (items, plans) in self.items.chunks(1_024).zip(self.plans.chunks(1_024)) {
            let all = items.par_iter().zip(plans).map(|(item, plan)| layout.rests(item, plan));
            for rests in all.collect::<Result<Vec<_>>>()? {
                let mut own = BTreeMap::new();
                for (place, rest) in rests {
                    values[place] += rest;
                    *own.entry(place % layout.width()).or_insert(0.0) += rest / JOINT_SAMPLES as f64;
                }
                means.push(own);
            }
        }
        let own = self.own_samples();
        for sample in 0..JOINT_SAMPLES {
            for (place, &value) in own.path(sample * own.count() / JOINT_SAMPLES).iter().enumerate() {
                let (lead, index) = (place / model.disturbances.len(), place % model.disturbances.len());
                values[sample * length
                    + layout.place(moment.revealed + lead, model.system.controls.len() + index)] = value;
            }
        }
        Ok(&self.samples.get_or_init(|| (Samples { length, values }, means)).0)
    }

    /// The cost of the shared states at the window's end, if its mean stage went on.
    fn salvage(&self, scale: f64) -> Result<Vec<Affine>> {
        let (Layout { model, moment, end, .. }, means) = (self.layout, self.samples()?.means());
        let (system, stages) = (&model.system, moment.revealed..end);
        let mean = |control: usize| {
            let at = |place: usize| {
                self.parts[place].constant + self.parts[place].asked.unwrap_or(0.0) + means[place]
            };
            let sum: f64 = stages.clone().map(|stage| at(self.layout.place(stage, control))).sum();
            Affine::number(sum / stages.len() as f64)
        };
        let last = system.horizon.min(end + model.prices.salvage_stages());
        let add_stage = |window: &mut Window| {
            let stage = window.end();
            let control = |index: usize| match index < model.first_total {
                true => window.add_later(index, false),
                false => self.draw(window, index, mean(index)),
            };
            let controls = (0..system.controls.len()).map(control).collect();
            let disturbances =
                (0..system.disturbances.len()).map(|index| mean(system.controls.len() + index)).collect();
            window.add_stage(controls, disturbances, stage >= model.lags);
        };
        let ranges = model.prices.salvage_ranges(system, end);
        salvage(Window::new(system, None, moment.revealed), [end, last], &ranges, scale, add_stage)
    }

    /// With the window's column of each total that has one.
    fn program(&self, purpose: Purpose) -> Result<(TwoStage, Vec<Option<usize>>)> {
        let (Layout { model, moment, end, .. }, (mut window, columns)) = (self.layout, self.window(purpose));
        let unit_costs =
            self.items.iter().zip(self.plans).zip(&self.usage).flat_map(|((item, plan), own)| {
                own.iter().map(|each| {
                    plan.program.scale * item.model.shape.pack.max(1.0) / each.factor.abs().min(1.0)
                })
            });
        let factors = window.rows.iter().flat_map(|(form, _)| &form.terms);
        let least_factor = factors.fold(1.0, |least, term| term.1.abs().min(least));
        let scale = unit_costs.fold(cost_scale(&model.system, moment.first, &self.own_samples()), f64::max)
            / least_factor;
        // What the items will ask for later knows nothing of a sum, so it does not count against that.
        window.add_sums(end.min(moment.revealed + 1), scale);
        if !model.system.states.is_empty() && end < model.system.horizon {
            window.add_end_cost(1.0, &self.salvage(scale)?);
        }
        let is_sampled = purpose != Purpose::Decision || drop_unreached(&mut window);
        let samples =
            if is_sampled { self.samples()?.clone() } else { Samples { length: 0, values: Vec::new() } };
        let size = self
            .parts
            .iter()
            .map(|total| total.constant.abs() + total.asked.unwrap_or(0.0).abs())
            .fold(0.0, f64::max);
        Ok((TwoStage::new(&window, samples, scale, size / least_factor), columns))
    }

    /// An item builds ahead only what it will order anyway. Otherwise one that is cheap to keep would take it all.
    fn ahead(&self) -> Vec<(usize, usize, f64)> {
        let means =
            self.samples.get().filter(|_| self.shared.model.builds_ahead).into_iter().flat_map(|own| &own.1);
        let of_item = |(item, (usage, means)): (usize, (&Vec<Usage>, &BTreeMap<usize, f64>))| {
            let later = |each: &Usage| {
                means.get(&(each.link % self.layout.width())).map_or(0.0, |mean| mean / each.factor)
            };
            Vec::from_iter(usage.iter().map(|each| (item, each.column, later(each))))
        };
        self.usage.iter().zip(means).enumerate().flat_map(of_item).collect()
    }

    fn coupling(self) -> Result<Coupling> {
        let ((program, columns), mut links) = (self.program(Purpose::Decision)?, Vec::new());
        let link = |column: &Option<usize>| {
            links.push(program.places[(*column)?]?);
            Some(links.len() - 1)
        };
        let link_of: Vec<Option<usize>> = columns.iter().map(link).collect();
        let (moment, ahead, mut usage) = (self.layout.moment, self.ahead(), self.usage);
        for (item, own) in self.items.iter().zip(&mut usage) {
            own.retain_mut(|each| link_of[each.link].map(|link| each.link = link).is_some());
            for (column, (stage, index)) in moment.open(&item.model.system, item.history).enumerate() {
                let copy = item.model.copies.iter().find(|(copy, _)| *copy == index);
                let original = copy.map(|(_, summand)| (stage, summand.control));
                if let Some(place) = self.shared.open(moment).position(|open| Some(open) == original) {
                    own.push(Usage { link: links.len(), column, factor: 1.0 });
                    links.push(place);
                }
            }
        }
        Ok(Coupling { program, links, usage, ahead })
    }
}

impl SharedState<'_> {
    /// The shared controls that are to be chosen.
    pub fn open(&self, moment: Moment) -> impl Iterator<Item = (usize, usize)> {
        moment.open(&self.model.system, self.history).filter(|&(_, index)| index < self.model.first_total)
    }
}

/// Drops the rows and costs that no due column has any bearing on. Gives whether samples are still needed.
fn drop_unreached(window: &mut Window) -> bool {
    let root = window.columns.len();
    let node = |column: usize| match window.factors(column).0 {
        own if window.columns[own].is_due() => Some(root),
        own => (window.columns[own].choosing == Choosing::Later).then_some(own),
    };
    let (nodes, mut groups) = (Vec::from_iter((0..root).map(node)), Partition::new(root + 1));
    for (form, _) in &window.rows {
        groups.join(form.terms.iter().filter_map(|term| nodes[term.0]));
    }
    let mut is_reached =
        |term: &(usize, f64)| nodes[term.0].is_some_and(|node| groups.root(node) == groups.root(root));
    window.rows.retain(|(form, _)| form.terms.iter().any(&mut is_reached));
    window.cost.terms.retain(is_reached);
    let mut terms = window.rows.iter().flat_map(|(form, _)| &form.terms).chain(&window.cost.terms);
    terms.any(|term| {
        matches!(window.columns[term.0].choosing, Choosing::Sampled(_) | Choosing::Product { .. })
    })
}
