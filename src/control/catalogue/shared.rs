//! The program of what the items share, and its links to theirs.
//!
//! At each stage of the window a total has up to three parts: what is known, what the items' open controls
//! add, and a rest that differs by sample. The second is a column here, which a link ties to the items.

use rayon::prelude::*;

use super::item::{Forecasts, ItemPlan, ItemState, cost_scale};
use super::model::SharedModel;
use super::recourse::{Recourse, Samples, later_rows};
use super::two_stage::{PENALTY, TwoStage, salvage};
use super::window::{Affine, Choosing, Moment, Window};
use crate::error::Result;
use crate::milp::Partition;
use crate::system::{Domain, History, Interval};

/// The samples of the totals' rests.
const JOINT_SAMPLES: usize = 100;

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

/// An item's window over the shared one's stages, with its share of each total by the total's place.
type Shares<'a> = (Window<'a>, Vec<(usize, Affine)>);

struct Builder<'a> {
    shared: SharedState<'a>,
    items: &'a [ItemState<'a>],
    plans: &'a [ItemPlan],
    forecasts: &'a Forecasts,
    moment: Moment,
    end: usize,
    /// A sample has, for each stage of the window, the totals and then the disturbances.
    width: usize,
}

impl<'a> SharedState<'a> {
    pub fn coupling(
        self,
        items: &'a [ItemState],
        plans: &'a [ItemPlan],
        forecasts: &'a Forecasts,
        moment: Moment,
    ) -> Result<Coupling> {
        let (model, system) = (self.model, &self.model.system);
        let reach = items.iter().map(|item| item.model.shape.reach).max().unwrap_or(1);
        let end = system.horizon.min(moment.revealed + model.window(reach));
        let width = system.controls.len() - model.first_total + system.disturbances.len();
        Builder { shared: self, items, plans, forecasts, moment, end, width }.build()
    }
}

impl<'a> Builder<'a> {
    fn place(&self, stage: usize, control: usize) -> usize {
        (stage - self.moment.first) * self.width + control - self.shared.model.first_total
    }

    /// `beyond` more stages let the item plan the orders that it places within the shared window.
    fn shares(&self, item: &ItemState<'a>, beyond: usize) -> Shares<'a> {
        let window = item.window(self.moment, item.model.system.horizon.min(self.end + beyond), None, false);
        let pairs = item
            .model
            .summands
            .iter()
            .flat_map(|summand| (self.moment.first..self.end).map(move |stage| (summand, stage)));
        let forms = pairs
            .map(|(summand, stage)| {
                (self.place(stage, summand.control), window.form(&summand.by_stage[stage]))
            })
            .collect();
        (window, forms)
    }

    /// Each total's parts, and each item's usage with the total's place for a link.
    fn parts(&self) -> (Vec<Parts>, Vec<Vec<Usage>>) {
        let (mut parts, mut usage) =
            (vec![Parts::default(); (self.end - self.moment.first) * self.width], Vec::new());
        let shares: Vec<_> = self
            .items
            .par_iter()
            .map(|item| self.shares(item, 0))
            .map(|(window, forms)| (window.columns, forms))
            .collect();
        for ((columns, forms), plan) in shares.into_iter().zip(self.plans) {
            let mut own = Vec::new();
            for (link, form) in forms {
                let total = &mut parts[link];
                total.constant += form.constant;
                for (column, factor) in form.terms {
                    let range = match columns[column].choosing {
                        Choosing::Now { .. } => {
                            *total.asked.get_or_insert(0.0) += factor * plan.solution.values[column];
                            own.push(Usage { link, column, factor });
                            continue;
                        }
                        Choosing::Later => Interval::point(factor * columns[column].idle()),
                        Choosing::Sampled(_) => Interval::around([
                            factor * columns[column].bounds.min,
                            factor * columns[column].bounds.max,
                        ]),
                    };
                    let rest = total.rest.get_or_insert(Interval::point(0.0));
                    (rest.min, rest.max) = (rest.min + range.min, rest.max + range.max);
                }
            }
            usage.push(own);
        }
        (parts, usage)
    }

    /// What it costs the items to go without a unit of a total: their largest cost, on average.
    fn shortfall_cost(&self, usage: &[Vec<Usage>], is_wanted: impl Fn(&Usage) -> bool) -> f64 {
        let (mut cost, mut units) = (0.0, 0.0);
        for ((item, plan), own) in self.items.iter().zip(self.plans).zip(usage) {
            for each in own.iter().filter(|each| is_wanted(each)) {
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
    fn draw(&self, window: &mut Window, mut total: Affine, cost: f64) -> Affine {
        let shortfall = window.add_column(Choosing::Later, Interval::NONNEGATIVE);
        window.cost.add_scaled(cost, &shortfall);
        total.add_scaled(-1.0, &shortfall);
        total
    }

    /// The window, with the column of each total that has one. Its first columns are the open controls.
    fn window(&self, parts: &[Parts], shortfall_costs: &[f64]) -> (Window<'a>, Vec<Option<usize>>) {
        let (SharedState { model, history }, moment) = (self.shared, self.moment);
        let (system, mut columns) = (&model.system, vec![None; parts.len()]);
        let mut window = Window::new(system, Some(history), moment.first);
        let open: Vec<_> = self.shared.open(moment).collect();
        for &(stage, index) in &open {
            let control = &system.controls[index];
            window.add_column(
                Choosing::Now { integer: control.domain == Domain::Integer },
                control.bounds[stage],
            );
        }
        let mut asked = Vec::new();
        for stage in moment.first..self.end {
            // Later stages plan on what the items ask for now. Otherwise a depot would hold back today's
            // shipments for tomorrow's, every day.
            if model.drawn.iter().all(|&total| !moment.has_reached(stage, system.controls[total].timing)) {
                for level in window.levels() {
                    for &(column, value) in &asked {
                        level.constant += level
                            .terms
                            .extract_if(.., |term| term.0 == column)
                            .map(|term| term.1 * value)
                            .sum::<f64>();
                    }
                }
            }
            let mut controls = Vec::new();
            for (index, control) in system.controls.iter().enumerate() {
                let known = history.controls(stage)[index];
                controls.push(match open.iter().position(|&own| own == (stage, index)) {
                    Some(column) => Affine::column(column),
                    None if moment.has_reached(stage, control.timing) && !known.is_nan() => {
                        Affine::number(known)
                    }
                    None if index < model.first_total => window.add_later(control.bounds[stage]),
                    None => {
                        let place = self.place(stage, index);
                        let mut total = Affine::number(parts[place].constant);
                        if let Some(value) = parts[place].asked {
                            columns[place] = Some(window.columns.len());
                            asked.push((window.columns.len(), value));
                            total.add_scaled(
                                1.0,
                                &window.add_column(Choosing::Now { integer: false }, Interval::ALL),
                            );
                        }
                        parts[place].rest.into_iter().for_each(|range| {
                            total.add_scaled(1.0, &window.add_column(Choosing::Sampled(place), range))
                        });
                        let is_drawn =
                            model.drawn.contains(&index) && !moment.has_reached(stage, control.timing);
                        if is_drawn { self.draw(&mut window, total, shortfall_costs[index]) } else { total }
                    }
                });
            }
            let disturbance = |index: usize| match stage < moment.revealed {
                true => Affine::number(history.disturbances(stage)[index]),
                false => window.add_column(
                    Choosing::Sampled(self.place(stage, system.controls.len() + index)),
                    system.support(stage, index),
                ),
            };
            let disturbances = (0..system.disturbances.len()).map(disturbance).collect();
            window.add_stage(controls, disturbances, true);
        }
        (window, columns)
    }

    /// The totals' rests as each item plans them by itself, and the shared disturbances.
    fn samples(&self) -> Result<Samples> {
        let (model, moment, length) =
            (self.shared.model, self.moment, (self.end - self.moment.first) * self.width);
        let rests = |(item, plan): (&ItemState<'a>, &ItemPlan)| -> Result<Vec<(usize, f64)>> {
            let (window, forms) =
                self.shares(item, if model.drawn.is_empty() { 0 } else { item.model.shape.reach });
            let samples = item.samples(self.forecasts, moment, window.end());
            let mut recourse = Recourse::new(&window, &later_rows(&window), PENALTY * plan.program.scale);
            let (open, mut rests) = (moment.open(&item.model.system, item.history).count(), Vec::new());
            for sample in 0..JOINT_SAMPLES {
                // Alike items have the same neighbours in the same order, and must not all peak together.
                let path = samples
                    .path((sample * samples.count() / JOINT_SAMPLES + 37 * item.place) % samples.count());
                let values = recourse.plan(&window, &plan.solution.values[..open], path)?;
                let rest = |form: &Affine| {
                    form.terms
                        .iter()
                        .filter(|term| term.0 >= open)
                        .map(|&(column, factor)| factor * values[column])
                        .sum()
                };
                rests.extend(forms.iter().map(|(place, form)| (sample * length + place, rest(form))));
            }
            Ok(rests)
        };
        let mut values = vec![0.0; JOINT_SAMPLES * length];
        for (items, plans) in self.items.chunks(1_024).zip(self.plans.chunks(1_024)) {
            let all = items.par_iter().zip(plans).map(rests).collect::<Result<Vec<_>>>()?;
            all.into_iter().flatten().for_each(|(place, rest)| values[place] += rest);
        }
        let own = self.forecasts.samples(
            0,
            &model.disturbances,
            &model.system,
            moment.revealed,
            self.end - moment.revealed,
        );
        for sample in 0..JOINT_SAMPLES {
            for (place, &value) in own.path(sample * own.count() / JOINT_SAMPLES).iter().enumerate() {
                let (lead, index) = (place / model.disturbances.len(), place % model.disturbances.len());
                values[sample * length
                    + self.place(moment.revealed + lead, model.system.controls.len() + index)] = value;
            }
        }
        Ok(Samples { length, values })
    }

    /// The value of each shared state's unit at the window's end, if its last stage went on.
    fn salvage(
        &self,
        parts: &[Parts],
        samples: &Samples,
        shortfall_costs: &[f64],
        scale: f64,
    ) -> Result<Vec<f64>> {
        let (model, system) = (self.shared.model, &self.shared.model.system);
        let mean = |control: usize| {
            let stages = self.moment.revealed..self.end;
            let at = |place: usize| {
                let rest: f64 = (0..samples.count()).map(|sample| samples.path(sample)[place]).sum();
                parts[place].constant + parts[place].asked.unwrap_or(0.0) + rest / samples.count() as f64
            };
            Affine::number(
                stages.clone().map(|stage| at(self.place(stage, control))).sum::<f64>() / stages.len() as f64,
            )
        };
        let add_stage = |window: &mut Window| {
            let stage = window.end();
            let control = |index: usize| match index < model.first_total {
                true => window.add_later(system.controls[index].bounds[stage]),
                false if model.drawn.contains(&index) => {
                    self.draw(window, mean(index), shortfall_costs[index])
                }
                false => mean(index),
            };
            let controls = (0..system.controls.len()).map(control).collect();
            let disturbances =
                (0..system.disturbances.len()).map(|index| mean(system.controls.len() + index)).collect();
            window.add_stage(controls, disturbances, stage >= model.lags);
        };
        salvage(Window::new(system, None, self.moment.revealed), self.end, 1, scale, add_stage)
    }

    fn build(&self) -> Result<Coupling> {
        let (model, system, (parts, mut usage)) =
            (self.shared.model, &self.shared.model.system, self.parts());
        let cost = |control: usize| match model.drawn.contains(&control) {
            true => self.shortfall_cost(&usage, |each| each.link % self.width + model.first_total == control),
            false => 0.0,
        };
        let shortfall_costs: Vec<f64> = (0..system.controls.len()).map(cost).collect();
        let (mut window, columns) = self.window(&parts, &shortfall_costs);
        let unit_costs = self.items.iter().zip(self.plans).zip(&usage).flat_map(|((item, plan), own)| {
            own.iter()
                .map(|each| plan.program.scale * item.model.shape.pack.max(1.0) / each.factor.abs().min(1.0))
        });
        let least_factor = window
            .rows
            .iter()
            .flat_map(|(form, _)| &form.terms)
            .fold(1.0, |least, term| term.1.abs().min(least));
        let scale = unit_costs.fold(cost_scale(system, self.moment.first), f64::max) / least_factor;
        let has_end = !system.states.is_empty() && self.end < system.horizon;
        let is_sampled = if has_end { true } else { drop_unreached(&mut window) };
        let samples = if is_sampled { self.samples()? } else { Samples { length: 0, values: Vec::new() } };
        if has_end {
            for (level, value) in window.levels().to_vec().iter().zip(self.salvage(
                &parts,
                &samples,
                &shortfall_costs,
                scale,
            )?) {
                window.cost.add_scaled(value, level);
            }
            drop_unreached(&mut window);
        }
        let size = parts
            .iter()
            .map(|total| total.constant.abs() + total.asked.unwrap_or(0.0).abs())
            .fold(0.0, f64::max);
        let (program, mut links) = (TwoStage::new(&window, samples, scale, size / least_factor), Vec::new());
        let link = |column: &Option<usize>| {
            links.push(program.places[(*column)?]?);
            Some(links.len() - 1)
        };
        let link_of: Vec<Option<usize>> = columns.iter().map(link).collect();
        for (item, own) in self.items.iter().zip(&mut usage) {
            own.retain_mut(|each| link_of[each.link].map(|link| each.link = link).is_some());
            for (column, (stage, index)) in self.moment.open(&item.model.system, item.history).enumerate() {
                let original = item
                    .model
                    .copies
                    .iter()
                    .find(|(copy, _)| *copy == index)
                    .map(|(_, summand)| (stage, summand.control));
                if let Some(place) = self.shared.open(self.moment).position(|open| Some(open) == original) {
                    own.push(Usage { link: links.len(), column, factor: 1.0 });
                    links.push(place);
                }
            }
        }
        Ok(Coupling { program, links, usage })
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
    let (columns, root) = (&window.columns, window.columns.len());
    let node = |column: usize| match columns[column].choosing {
        Choosing::Now { .. } => Some(root),
        Choosing::Later => Some(column),
        Choosing::Sampled(_) => None,
    };
    let mut groups = Partition::new(root + 1);
    for (form, _) in &window.rows {
        groups.join(form.terms.iter().filter_map(|term| node(term.0)));
    }
    let mut is_reached =
        |term: &(usize, f64)| node(term.0).is_some_and(|node| groups.root(node) == groups.root(root));
    window.rows.retain(|(form, _)| form.terms.iter().any(&mut is_reached));
    window.cost.terms.retain(is_reached);
    window.rows.iter().flat_map(|(form, _)| &form.terms).any(|term| node(term.0).is_none())
}
