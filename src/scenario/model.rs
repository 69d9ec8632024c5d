//! A scenario's states, controls, constraints and costs, as a system.

use super::evaluate::{Meaning, Position, Scope};
use super::horizon;
use super::item::Item;
use super::syntax::{self, Relation, Syntax, Tree};
use super::uncertainty::HorizonData;
use super::values::dependency_order;
use crate::error::Result;
use crate::system::{Domain, Expression, Interval, Product, Role, System, SystemBuilder, Timing};
use crate::{limits, tolerance};

/// The columns of `trajectories.csv` and of the worst-case distributions that are not the user's.
const RESULT_COLUMNS: [&str; 8] =
    ["method", "segments", "event", "simulation", "stage", "cost", "violation", "status"];
const WORST_CASE_COLUMNS: [&str; 2] = ["trajectory", "weight"];

/// The parameters and the names of the variables over so many `stages`, before any data are read.
pub fn scope(root: &Item, stages: usize) -> Result<Scope> {
    scope_at(root, None, &HorizonData { stages, ..HorizonData::default() })
}

/// The same for one horizon of the data. `inputs` is `None` for what cannot use them.
pub fn scope_at(root: &Item, inputs: Option<&[Vec<f64>]>, data: &HorizonData) -> Result<Scope> {
    let mut scope = Scope::new(data.stages, horizon::is_infinite(root));
    (scope.first_stage, scope.phases) = (data.first_stage, data.phases.clone());
    scope.period =
        root.find(&["data", "period"]).and_then(|period| period.integer(1..=limits::WINDOWED_HORIZON).ok());
    scope.recorded = data.before_start.iter().cloned().collect();
    scope.horizon_is_replaced =
        root.require("horizon")?.is_set() || root.node.find(&["sweep", "horizon"]).is_some();
    for (table, role) in
        [("states", Role::State), ("controls", Role::Control), ("disturbances", Role::Disturbance)]
    {
        for (index, item) in root.entries_of(table)?.iter().enumerate() {
            if RESULT_COLUMNS.contains(&item.key)
                || (role == Role::Disturbance && WORST_CASE_COLUMNS.contains(&item.key))
            {
                return Err(item.key_error(format!(
                    "the name `{}` clashes with a column of the results; choose another",
                    item.key
                )));
            }
            scope.declare(item, Meaning::Variable(role, index))?;
        }
    }
    scope.define_inputs(&root.entries_of("inputs")?, inputs)?;
    scope.define_parameters(&root.entries_of("parameters")?)?;
    scope.read_before_start(root)?;
    Ok(scope)
}

/// A system that was built in code, with these supports. The scenario only names its variables.
pub fn given_system(
    root: &Item,
    given: &System,
    scope: &Scope,
    supports: &[Vec<Interval>],
) -> Result<System> {
    let mut fixed: Vec<Item> = ["constraints", "cost"].iter().filter_map(|key| root.get(key)).collect();
    for variable in [root.entries_of("states")?, root.entries_of("controls")?].concat() {
        fixed.extend(variable.entries()?);
    }
    fixed.extend(root.get("horizon").filter(|_| scope.horizon != given.horizon || scope.is_infinite));
    fixed.extend(
        root.entries_of("disturbances")?
            .into_iter()
            .filter(|item| given.disturbance_names().all(|name| name != item.key)),
    );
    fixed.extend(root.get("disturbances").filter(|_| supports.len() != given.disturbances.len()));
    if let Some(item) = fixed.first() {
        return Err(item.key_error("the system was built in code, so this can only be changed there"));
    }
    let mut system = given.clone();
    system
        .disturbances
        .iter_mut()
        .zip(supports)
        .for_each(|(disturbance, support)| disturbance.support.clone_from(support));

    Ok(system)
}

/// `supports` has each disturbance's, by stage.
pub fn system(root: &Item, scope: &Scope, supports: &[Vec<Interval>]) -> Result<System> {
    let mut builder = SystemBuilder::new(scope.horizon)?;
    let range = |bounds: Interval| bounds.min..=bounds.max;
    let states = root.entries_of("states")?;
    let mut handles = Vec::new();
    for state in &states {
        state.allow(&["initial", "next", "min", "max"])?;
        let initial = state.require("initial")?;
        scope.check_not_listed(&initial);
        let (initial, bounds) = (scope.finite(&initial)?[0], scope.bounds(state)?);
        handles.push(builder.state(state.key, initial, |stage| range(bounds[stage])));
    }
    let controls = root.entries_of("controls")?;
    if controls.is_empty() {
        return Err(root
            .get("controls")
            .unwrap_or_else(|| root.clone())
            .key_error("there are no `controls`, so nothing to decide"));
    }
    for control in &controls {
        let (domain, timing, bounds) = read_control(control, scope)?;
        builder.control(control.key, domain, timing, |stage| range(bounds[stage]));
    }
    for (disturbance, support) in root.entries_of("disturbances")?.iter().zip(supports) {
        builder.disturbance(disturbance.key, |stage| range(support[stage]));
    }
    for (handle, next) in handles.into_iter().zip(dynamics(&states, scope)?) {
        builder.dynamics(handle, |stage| next[stage].clone());
    }
    for constraint in root.entries_of("constraints")? {
        add_constraint(&mut builder, &constraint, scope)?;
    }
    let cost = root.require("cost")?;
    cost.allow(&["stage", "final", "beyond", "discount", "risk"])?;
    if cost.get("stage").is_some() || cost.get("final").is_none() {
        let item = cost.require("stage")?;
        let costs = stage_costs(&item, scope)?;
        builder.stage_cost(|stage| costs[stage].clone());
    }
    if let Some(item) = cost.get("final") {
        builder.final_cost(convex(
            &item,
            &[(1.0, &item.tree()?)],
            scope,
            Position::FinalCost,
            scope.horizon - 1,
        )?);
    }
    // A final cost that looks back has to do so from wherever a window ends.
    let looks_back = |item: &Item| item.tree().is_ok_and(|tree| calls(&tree, "previous"));
    if let Some(item) = cost.get("beyond").or(cost.get("final").filter(looks_back)) {
        let tree = item.tree()?;
        let costs =
            (0..scope.horizon).map(|stage| convex(&item, &[(1.0, &tree)], scope, Position::FinalCost, stage));
        let costs = costs.collect::<Result<Vec<_>>>()?;
        builder.cost_beyond(|stage| costs[stage].clone());
    }
    builder.discount(cost.optional("discount", |item| scope.single(item, 0.0..=1.0))?.unwrap_or(1.0));
    if let Some(risk) = cost.section("risk", &["cvar", "weight"])? {
        if scope.is_infinite || root.get("events").is_some() {
            let obstacle = if scope.is_infinite {
                "`horizon = inf` has no total"
            } else {
                "`events` are planned one by one"
            };
            return Err(risk.key_error(format!(
                "this is a risk of the total cost over all that can happen, and {obstacle}"
            )));
        }
        let item = risk.require("cvar")?;
        let level = scope.single(&item, 0.0..=1.0)?;
        if level == 1.0 {
            return Err(item.error("must be below 1; `ambiguity.radius = inf` plans for the very worst case"));
        }
        builder.risk(level, risk.optional("weight", |item| scope.single(item, 0.0..=1.0))?.unwrap_or(1.0));
    }
    Ok(System { is_infinite: scope.is_infinite, past: scope.past(), ..builder.build()? })
}

/// `cost.stage` at each stage: one expression, or the sum of a table's parts.
fn stage_costs(item: &Item, scope: &Scope) -> Result<Vec<Expression>> {
    let by_stage = |part: &Item| -> Result<Vec<Expression>> {
        let tree = part.tree()?;
        (0..scope.horizon)
            .map(|stage| convex(part, &[(1.0, &tree)], scope, Position::StageCost, stage))
            .collect()
    };
    let parts = if item.node.table().is_some() { item.entries()? } else { vec![item.clone()] };
    let Some((first, others)) = parts.split_first() else {
        return Err(item.error("the table of the cost's parts is empty"));
    };
    let mut costs = by_stage(first)?;
    for part in others {
        costs.iter_mut().zip(by_stage(part)?).for_each(|(cost, part)| cost.add_scaled(1.0, &part));
    }
    Ok(costs)
}

fn calls(tree: &Tree, function: &str) -> bool {
    let mut found = false;
    tree.walk(&mut |tree| found |= matches!(tree.kind, Syntax::Call(name, _) if name == function));
    found
}

fn read_control(control: &Item, scope: &Scope) -> Result<(Domain, Timing, Vec<Interval>)> {
    control.allow(&["type", "min", "max", "timing", "before_start"])?;
    let binary = Interval { min: 0.0, max: 1.0 };
    let types = [
        ("continuous", (Domain::Continuous, Interval::ALL)),
        ("integer", (Domain::Integer, Interval::ALL)),
        ("binary", (Domain::Integer, binary)),
    ];
    let (domain, widest) =
        control.optional("type", |item| item.choice(&types))?.unwrap_or((Domain::Continuous, Interval::ALL));
    let timings = [("after", Timing::After), ("before", Timing::Before)];
    let timing = control.optional("timing", |item| item.choice(&timings))?.unwrap_or(Timing::After);
    let mut bounds = scope.bounds(control)?;
    let is_too_wide = |end: f64| end.is_finite() && !widest.holds(end);
    if bounds.iter().any(|bounds| is_too_wide(bounds.min) || is_too_wide(bounds.max)) {
        scope.warn(
            &control.path,
            "is `binary`, so it stays 0 or 1 in spite of its `min` or `max`; `integer` goes further",
        );
    }
    for (stage, bounds) in bounds.iter_mut().enumerate() {
        (bounds.min, bounds.max) = (bounds.min.max(widest.min), bounds.max.min(widest.max));
        if domain == Domain::Integer
            && (bounds.min - tolerance::NEAR_INTEGER).ceil() > (bounds.max + tolerance::NEAR_INTEGER).floor()
        {
            return Err(control.key_error(format!(
                "no value of its type lies between `min` and `max` at stage {}",
                stage + 1
            )));
        }
    }
    Ok((domain, timing, bounds))
}

/// Each state's next level by stage, with any other state's `next(…)` written out.
fn dynamics(states: &[Item], scope: &Scope) -> Result<Vec<Vec<Expression>>> {
    let (mut all, mut uses) = (Vec::new(), Vec::new());
    for state in states {
        let item = state.require("next")?;
        let tree = item.tree()?;
        let at = |stage| scope.evaluate(&tree, Position::Dynamics, stage).map_err(|fault| item.fault(fault));
        let next = (0..scope.horizon).map(at).collect::<Result<Vec<_>>>()?;
        let later = next
            .iter()
            .enumerate()
            .flat_map(|(stage, next)| next.variables().filter(move |each| each.stage > stage));
        uses.push(later.map(|variable| variable.index).collect());
        all.push(next);
    }
    let order = dependency_order(&uses).map_err(|cycle| {
        let state = &states[cycle[0]];
        state
            .get("next")
            .unwrap_or_else(|| state.clone())
            .error(format!("`next({})` refers to itself", state.key))
    })?;
    for index in order {
        let mut own = std::mem::take(&mut all[index]);
        for (stage, next) in own.iter_mut().enumerate() {
            let later: Vec<_> =
                next.linear.terms.extract_if(.., |variable, _| variable.stage > stage).collect();
            for (variable, factor) in later {
                let other = &all[variable.index][stage];
                scope.spend(other.size()).map_err(|message| states[index].key_error(message))?;
                next.add_scaled(factor, other);
            }
            let later: Vec<_> =
                next.linear.products.extract_if(.., |each, _| each.variable.stage > stage).collect();
            for (Product { disturbance, variable }, factor) in later {
                let other = all[variable.index][stage].clone();
                scope.spend(other.size()).map_err(|message| states[index].key_error(message))?;
                let product =
                    Expression::variable(disturbance.role, disturbance.stage, disturbance.index).times(other);
                let name = states[variable.index].key;
                let fault =
                    |error| states[index].key_error(format!("with `next({name})` written out, {error}"));
                next.add_scaled(factor, &product.map_err(fault)?);
            }
        }
        all[index] = own;
    }
    Ok(all)
}

/// The sum of signed expressions, each of which has to be convex.
fn convex(
    item: &Item,
    sides: &[(f64, &Tree)],
    scope: &Scope,
    position: Position,
    stage: usize,
) -> Result<Expression> {
    let mut sum = Expression::default();
    for &(sign, tree) in sides {
        sum.add_scaled(sign, &scope.evaluate(tree, position, stage).map_err(|fault| item.fault(fault))?);
        if !sum.is_convex() {
            let rule = match position {
                Position::Constraint => "`max` and `abs` can only be added on the lesser side",
                _ => "`max` and `abs` can be added, but not taken away",
            };
            return Err(item.fault(
                scope
                    .concave_term(tree, sign, position, stage)
                    .fault(format!("this term is not convex: {rule}")),
            ));
        }
    }
    Ok(sum)
}

/// The stages that a constraint's `stages`, or `from` and `to`, pick.
fn picked_stages(constraint: &Item, scope: &Scope) -> Result<Vec<usize>> {
    let stage = |item: &Item| match scope.single(item, f64::NEG_INFINITY..=f64::INFINITY)? {
        stage if stage.fract() == 0.0 && (1.0..=scope.horizon as f64).contains(&stage) => {
            Ok(stage as usize - 1)
        }
        stage => Err(item
            .error(format!("there is no stage {stage}: they go from 1 to the horizon, {}", scope.horizon))),
    };
    let range = constraint.get("from").or(constraint.get("to"));
    if let Some(item) = constraint.get("stages") {
        if let Some(end) = range {
            return Err(end.key_error("give either `stages`, or `from` and `to`"));
        }
        let mut stages = item.one_or_more()?.iter().map(stage).collect::<Result<Vec<_>>>()?;
        stages.sort_unstable();
        stages.dedup();
        return Ok(stages);
    }
    let first = constraint.optional("from", stage)?.unwrap_or(0);
    let last = constraint.optional("to", stage)?.unwrap_or(scope.horizon - 1);
    match range {
        Some(end) if first > last => {
            Err(end.error(format!("stage {} comes after `to`, {}", first + 1, last + 1)))
        }
        _ => Ok((first..=last).collect()),
    }
}

fn add_constraint(builder: &mut SystemBuilder, constraint: &Item, scope: &Scope) -> Result<()> {
    let mut rule = constraint.clone();
    if constraint.node.table().is_some() {
        constraint.allow(&["rule", "stages", "from", "to"])?;
        rule = constraint.require("rule")?;
    }
    if let Some(item) =
        ["stages", "from", "to"].iter().find_map(|key| constraint.get(key)).filter(|_| scope.is_infinite)
    {
        return Err(item.key_error(
            "with `horizon = inf` a constraint holds at every stage; a list makes its bound vary",
        ));
    }
    let mut stages = picked_stages(constraint, scope)?;
    let is_range = constraint.get("stages").is_none();
    let (left, relation, right) = syntax::constraint(rule.text()?).map_err(|fault| rule.fault(fault))?;
    let sums = calls(&left, "sum") || calls(&right, "sum");
    // With nothing but sums in it, a constraint is the same at every stage, and `stages` is their range.
    let once = sums && !scope.varies(&left) && !scope.varies(&right);
    if sums && !is_range && stages.len() < scope.horizon {
        let (key, is_last) = (format!("{}.stages", constraint.path), stages == [scope.horizon - 1]);
        if once && stages.len() == 1 {
            scope.warn(
                &key,
                format!("makes `sum` add over stage {} alone; leave it out to add over all", stages[0] + 1),
            );
        } else if !once && !is_last {
            scope.warn(&key, "picks where the rule holds, since not all of it is inside `sum`, which still adds over all stages");
        }
    }
    if once || (sums && is_range) {
        scope.summed_stages.replace(Some(stages.clone()));
    }
    if once {
        stages.truncate(1);
    }
    let sign = if relation == Relation::AtLeast { -1.0 } else { 1.0 };
    for stage in stages {
        let excess = convex(&rule, &[(sign, &left), (-sign, &right)], scope, Position::Constraint, stage)?;
        if relation == Relation::Equal && !excess.is_linear() {
            return Err(rule.error("an equality with `max` or `abs` in it is not convex; use `<=`"));
        }
        builder.constrain(constraint.key, (!once).then_some(stage), excess, relation == Relation::Equal);
    }
    scope.summed_stages.take();
    Ok(())
}
