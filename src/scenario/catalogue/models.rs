//! Lays the model out for each item, and for what they share.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use rayon::prelude::*;

use super::cycles::cycles;
use super::read::Catalogue;
use super::series::{ItemData, Quantity};
use super::troubles::{Trouble, gathered};
use crate::control::catalogue::{ItemModel, SharedModel, Summand};
use crate::control::methods::rule;
use crate::control::rule::UserRule;
use crate::control::{MethodInfo, MethodKind};
use crate::data::Phases;
use crate::error::{Error, Result, refuse};
use crate::forecast::Cycle;
use crate::scenario::document::Node;
use crate::scenario::evaluate::{Position, Scope};
use crate::scenario::item::Item;
use crate::scenario::samples::Files;
use crate::scenario::uncertainty::HorizonData;
use crate::scenario::{measures, model, rules};
use crate::simulate::Measure;
use crate::system::{Expression, Interval, Role, System};
use crate::{limits, workers};

/// The stages past the last decision that an infinite horizon has at first. Most windows need no more.
const MARGIN: usize = 12;

/// A model with what is computed on it.
#[derive(Debug, Clone)]
pub struct Measured<M> {
    pub model: M,
    pub rules: Vec<UserRule>,
    pub measures: Vec<Measure>,
}

pub struct Models {
    /// By member. `None` for one that is left out.
    pub items: Vec<Option<Measured<ItemModel>>>,
    pub shared: Option<Measured<SharedModel>>,
    pub cycles: Vec<Cycle>,
    /// Those of the data's axis that any window can reach.
    pub axis_stages: usize,
}

impl Models {
    /// Drops all but the first `stages`.
    pub fn truncate(&mut self, stages: usize) {
        self.items.par_iter_mut().flatten().for_each(|item| item.model.system.truncate(stages));
        self.shared.iter_mut().for_each(|shared| shared.model.system.truncate(stages));
    }
}

/// How far a model is laid out.
#[derive(Clone, Copy)]
struct Extent<'a> {
    data: &'a ItemData,
    /// The stages that are run, and those that the system has.
    run: usize,
    stages: usize,
}

impl Catalogue {
    /// The models for so many `stages` of `data`. Members that have, or get, one of `troubles` are left out.
    pub fn models(
        &self,
        data: &ItemData,
        stages: usize,
        troubles: &mut [Option<Trouble>],
        notes: &mut Vec<String>,
    ) -> Result<Models> {
        let mut extent = Extent { data, run: stages, stages: self.horizon.unwrap_or(stages + MARGIN) };
        loop {
            if self.members.len().saturating_mul(extent.stages) > limits::ITEM_STAGES {
                refuse!(
                    "{} items times {} stages pass the limit of {}; `items.where` keeps fewer items",
                    self.members.len(),
                    extent.stages,
                    limits::ITEM_STAGES
                );
            }
            let models = self.lay_out(extent, troubles, notes)?;
            let own = models
                .items
                .iter()
                .flatten()
                .map(|item| item.model.shape.longest_window())
                .max()
                .unwrap_or(0);
            let needed =
                stages + own + models.shared.as_ref().map_or(0, |shared| shared.model.longest_window(own));
            if self.horizon.is_some() || needed <= extent.stages {
                return Ok(models);
            }
            extent.stages = needed;
        }
    }

    fn lay_out(
        &self,
        extent: Extent,
        troubles: &mut [Option<Trouble>],
        notes: &mut Vec<String>,
    ) -> Result<Models> {
        let build = |item: usize| workers::check_cancelled().and_then(|()| self.item(item, extent));
        let built: Vec<_> = workers::balanced(&*troubles)
            .enumerate()
            .map(|(item, trouble)| trouble.is_none().then(|| build(item)))
            .collect();
        // A mistake in the model itself is told as such.
        if let Some(Err(error)) =
            built.iter().flatten().next().filter(|_| built.iter().flatten().all(Result::is_err))
        {
            return Err(error.clone());
        }
        let (mut items, mut warnings) = (Vec::new(), IndexMap::new());
        for ((outcome, trouble), member) in built.into_iter().zip(troubles.iter_mut()).zip(&self.members) {
            let reject = |error: Error| {
                *trouble = Some(Trouble::new(&member.key, "numbers that the model cannot take", &error))
            };
            let (item, own) = outcome.and_then(|outcome| outcome.map_err(reject).ok()).unzip();
            // A warning starts with its key, and one for each key is enough.
            for warning in own.into_iter().flatten() {
                warnings.entry(warning.split(' ').next().map(String::from)).or_insert(warning);
            }
            items.push(item);
        }
        if items.iter().all(Option::is_none) {
            return Err(gathered(&Vec::from_iter(troubles.iter().flatten().cloned())).remove(0));
        }
        notes.extend(warnings.into_values());
        let has_only_orders = items.iter().flatten().all(|item| item.model.has_only_orders());
        let shared = self
            .split
            .shared
            .as_ref()
            .map(|document| self.shared(document, extent, has_only_orders, notes))
            .transpose()?;
        let axis_stages = extent.data.start + extent.stages + 1;
        Ok(Models {
            items,
            shared,
            cycles: cycles(&extent.data.first, axis_stages, self.period),
            axis_stages,
        })
    }

    /// An input is needed for the stages that are run. Past its file's end, a window holds its last value.
    fn scope(&self, root: &Item, item: Option<usize>, extent: Extent) -> Result<Scope> {
        let Extent { data, run, stages } = extent;
        let is_used = |quantity: &&Quantity| item.is_some() || quantity.is_shared;
        let (mut inputs, mut before_start) = (Vec::new(), Vec::new());
        for quantity in data.quantities.iter().filter(is_used) {
            let values = &quantity.of(item.unwrap_or(0)).values;
            if !quantity.is_input {
                let known =
                    values.iter().take(data.start).map(|value| Some(*value).filter(|value| !value.is_nan()));
                before_start.push((quantity.name.clone(), known.collect()));
                continue;
            }
            let mut own: Vec<f64> = Vec::with_capacity(stages);
            for stage in 0..stages {
                own.push(match values.get(data.start + stage).filter(|value| !value.is_nan()) {
                    Some(&value) => value,
                    None if stage >= run.max(1) => own[stage - 1],
                    None => refuse!("the input `{}` is missing at {}", quantity.name, data.time(stage)),
                });
            }
            inputs.push(own);
        }
        let first = data.time(0);
        let phases = match self.period.filter(|_| !first.calendar.closed.is_empty()) {
            Some(_) => {
                let times = std::iter::successors(Some(first.clone()), |time| Some(time.after(1)));
                Phases::new(times.take(stages + 1).map(|time| first.steps_until(&time).unwrap_or(0) as usize))
            }
            None => Phases::default(),
        };
        model::scope_at(
            root,
            Some(&inputs),
            &HorizonData { stages, phases, before_start, ..HorizonData::default() },
        )
    }

    /// With the stated supports, which may be infinite. `item` is `None` for the shared system.
    fn system(&self, root: &Item, scope: &Scope, item: Option<usize>, data: &ItemData) -> Result<System> {
        let supports = root
            .entries_of("disturbances")?
            .iter()
            .map(|item| scope.bounds(item))
            .collect::<Result<Vec<_>>>()?;
        let mut system =
            model::system(root, scope, &vec![vec![Interval::point(0.0); scope.horizon]; supports.len()])?;
        let coefficients: BTreeSet<usize> =
            system.products().map(|product| product.disturbance.index).collect();
        let quantities = data.disturbances().filter(|quantity| item.is_some() || quantity.is_shared);
        for (index, (mut support, quantity)) in supports.into_iter().zip(quantities).enumerate() {
            // With no `min`, what has never been negative is a demand, unless it multiplies something.
            let trained = &quantity.of(item.unwrap_or(0)).values[..data.trained];
            if !coefficients.contains(&index) && !trained.iter().any(|&value| value < 0.0) {
                support
                    .iter_mut()
                    .filter(|range| range.min.is_infinite())
                    .for_each(|range| range.min = range.max.min(0.0));
            }
            let replayed = &quantity.of(item.unwrap_or(0)).values[data.start..][..data.known];
            if coefficients.contains(&index) && replayed.iter().any(|value| value.is_nan()) {
                let key = format!("disturbances.{}", quantity.name);
                scope.warn(&key, "has no value before some item's first row, and is replayed as 0 there");
            }
            system.disturbances[index].support = support;
        }
        let is_planned = |method: &MethodInfo| method.kind != MethodKind::Rule && !self.is_separate(method);
        let mut sums =
            system.constraints.iter().filter(|each| each.spans_stages && self.methods.iter().any(is_planned));
        if let Some(constraint) = sums.find(|each| !each.excess.is_linear()) {
            refuse!(
                "constraints.{}: with `items`, `auto` cannot plan a `sum` with `max` or `abs`; a control can stand for that",
                constraint.name
            );
        }
        system.constraints.sort_by_key(|constraint| constraint.stage);
        Ok(system)
    }

    /// The rules, and the measures over the stages that are run.
    fn measured<M>(
        &self,
        root: &Item,
        scope: &Scope,
        system: System,
        extent: Extent,
        item: Option<usize>,
        model: impl FnOnce(System) -> M,
    ) -> Result<Measured<M>> {
        let own = self.methods.iter().filter(|method| method.kind == MethodKind::Rule);
        let methods: Vec<_> = own.map(|method| rule::method(&method.name, 0, false)).collect();
        let rules = rules::read(root, scope, &system, &methods, &mut Files::default())?;
        let measures = match self.horizon {
            Some(_) => measures::read(root, scope, &system)?,
            None => measures::read(
                root,
                &self.scope(root, item, Extent { stages: extent.run.max(1), ..extent })?,
                &system,
            )?,
        };
        Ok(Measured { model: model(system), rules, measures })
    }

    /// One item's, with the warnings about it.
    fn item(&self, item: usize, extent: Extent) -> Result<(Measured<ItemModel>, Vec<String>)> {
        let (member, document) = (&self.members[item], self.item_document(item));
        let root = Item::root(&document);
        let mut scope = self.scope(&root, Some(item), extent)?;
        scope.has_items = true;
        let system = self.system(&root, &scope, Some(item), extent.data)?;
        let hull = |disturbance: &Item| {
            scope
                .bounds(disturbance)
                .map(|own| Interval::around(own.iter().flat_map(|range| [range.min, range.max])))
        };
        extent.data.check_range(
            item,
            &root.entries_of("disturbances")?.iter().map(hull).collect::<Result<Vec<_>>>()?,
        )?;
        let (mut summands, mut copies) = (Vec::new(), Vec::new());
        let shared = self.split.shared.as_ref().and_then(|shared| shared.find(&["controls"])?.table());
        let place = |name: &str| shared.and_then(|controls| controls.get_index_of(name));
        let is_member = |group: &Option<(usize, String)>| {
            group.as_ref().is_none_or(|(column, value)| member.groups[*column] == *value)
        };
        for total in self.split.totals.iter().filter(|total| is_member(&total.group)) {
            let summand = Item { node: &total.summand, path: "total".into(), ..root.clone() };
            let tree = summand.tree()?;
            let at = |stage| match scope
                .evaluate(&tree, Position::StageCost, stage)
                .map_err(|fault| summand.fault(fault))?
            {
                value if value.is_linear() => Ok(value.linear),
                _ => Err(summand.error("what it adds up has to be linear")),
            };
            let by_stage = (0..scope.horizon).map(at).collect::<Result<_>>()?;
            summands.extend(place(&total.name).map(|control| Summand { control, by_stage }));
        }
        for (own, control) in
            system.control_names().enumerate().filter_map(|(own, name)| Some((own, place(name)?)))
        {
            let by_stage =
                (0..scope.horizon).map(|stage| Expression::variable(Role::Control, stage, own).linear);
            copies.push((own, Summand { control, by_stage: by_stage.collect() }));
        }
        let has_beyond = ["beyond", "final"].iter().any(|key| root.find(&["cost", key]).is_some());
        let longest_lag = scope.lags.borrow().values().copied().max().unwrap_or(0);
        let model = |system| ItemModel::new(system, longest_lag, has_beyond, summands, copies);
        Ok((self.measured(&root, &scope, system, extent, Some(item), model)?, scope.warnings.take()))
    }

    fn shared(
        &self,
        document: &Node,
        extent: Extent,
        has_only_orders: bool,
        notes: &mut Vec<String>,
    ) -> Result<Measured<SharedModel>> {
        let root = Item::root(document);
        let scope = self.scope(&root, None, extent)?;
        let system = self.system(&root, &scope, None, extent.data)?;
        let disturbances = extent.data.disturbances().enumerate().filter(|(_, quantity)| quantity.is_shared);
        let disturbances = disturbances.map(|(place, _)| place).collect();
        let lags = scope.lags.borrow().values().sum();
        let model =
            |system| SharedModel::new(system, self.split.totals.len(), disturbances, lags, has_only_orders);
        let measured = self.measured(&root, &scope, system, extent, None, model);
        notes.extend(scope.warnings.take());
        measured
    }
}
