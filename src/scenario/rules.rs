//! `rules`: controllers that are written as expressions, or saved as policies.

use std::collections::BTreeSet;

use super::document::Value;
use super::evaluate::Scope;
use super::formulas::{Compiler, CurrentRead, EvaluatedAt, FormulaUse};
use super::item::Item;
use super::samples::Files;
use super::syntax::Parsed;
use super::values::dependency_order;
use crate::control::methods::rule;
use crate::control::rule::{RuleBody, SavedPolicy, UserRule};
use crate::control::{ControlMethod, MethodKind};
use crate::data::decode;
use crate::error::{Result, refuse};
use crate::policy::Policy;
use crate::simulate::formula::Formula;
use crate::system::{Interval, Role, System, Timing, Variable};
use crate::text::{counted, excerpt, listed};

/// `known`, and then a method for each rule.
pub fn methods(root: &Item, known: &[ControlMethod]) -> Result<Vec<ControlMethod>> {
    let users = known.iter().filter(|method| method.info.kind == MethodKind::User).count();
    let mut methods = known.to_vec();
    methods
        .retain(|method| !method.info.is_automatic() || root.find(&["rules", &method.info.name]).is_none());
    for (place, item) in root.entries_of("rules")?.iter().enumerate() {
        if item.key.trim().is_empty() || methods.iter().any(|method| method.info.name == item.key) {
            return Err(item.key_error("a rule needs a name that no other method has"));
        }
        methods.push(rule::method(item.key, users + place, item.node.table().is_none()));
    }
    Ok(methods)
}

/// The rules among `methods`. A fault in another is only a warning, and another's policy is not
/// opened, since it may be yet to be solved for.
pub fn read(
    root: &Item,
    scope: &Scope,
    system: &System,
    methods: &[ControlMethod],
    files: &mut Files,
) -> Result<Vec<UserRule>> {
    let mut rules = Vec::new();
    for item in root.entries_of("rules")? {
        match (item.value(), methods.iter().any(|method| method.info.name == item.key)) {
            (Value::Table(_), true) => rules.push(formulas(&item, scope, system)?),
            (Value::Table(_), false) => {
                if let Err(error) = formulas(&item, scope, system) {
                    scope.warn(&item.path, format!("could not be run: {error}"));
                }
            }
            (Value::Text(_), true) => rules.push(saved(&item, scope, system, files)?),
            (Value::Text(_), false) => {}
            _ => {
                return Err(
                    item.mismatch("a table with an expression for each control, or a saved policy's path")
                );
            }
        }
    }
    Ok(rules)
}

/// Gives the rules that are written as expressions another scope's inputs.
pub fn read_again(rules: &mut [UserRule], root: &Item, scope: &Scope, system: &System) -> Result<()> {
    for rule in rules.iter_mut().filter(|rule| matches!(rule.body, RuleBody::Formulas(_))) {
        *rule = formulas(&root.require("rules")?.require(&rule.name)?, scope, system)?;
    }
    Ok(())
}

fn formulas(rule: &Item, scope: &Scope, system: &System) -> Result<UserRule> {
    let names: Vec<&str> = system.control_names().collect();
    rule.allow(&names)?;
    let missing = |name: &str| {
        rule.key_error(format!("a rule needs an expression for each control, and `{name}` has none"))
    };
    let items =
        names.iter().map(|name| rule.get(name).ok_or_else(|| missing(name))).collect::<Result<Vec<_>>>()?;
    let is_list = |item: &Item| matches!(item.value(), Value::List(_));
    let trees = items.iter().map(|item| (!is_list(item)).then(|| item.tree()).transpose());
    let trees = trees.collect::<Result<Vec<_>>>()?;
    let (mut compiler, mut formulas, mut uses) =
        (Compiler::new(scope, FormulaUse::Rule), Vec::new(), Vec::new());
    let mut totals = Vec::new();
    for (control, (item, tree)) in items.iter().zip(&trees).enumerate() {
        formulas.push(match tree {
            Some(tree) => compiler.compile(tree, EvaluatedAt::Now).map_err(|fault| item.fault(fault))?,
            None => Formula::ByStage(scope.finite(item)?),
        });
        totals.extend(compiler.totals.drain(..).map(|total| (total, system.controls[control].timing)));
        let reads = std::mem::take(&mut compiler.reads);
        uses.push(used_controls(system, control, &reads).map_err(|fault| item.fault(fault))?);
    }
    let order = dependency_order(&uses).map_err(|cycle| {
        let path: Vec<&str> =
            cycle.iter().chain(&cycle[..1]).take(12).map(|&control| names[control]).collect();
        items[cycle[0]].error(format!(
            "`{0}` depends on itself, in the cycle {1}; `previous({0})` is its value a stage ago",
            path[0],
            path.join(" → ")
        ))
    })?;
    Ok(UserRule {
        name: rule.key.into(),
        body: RuleBody::Formulas(formulas),
        order,
        sums: compiler.aggregates,
        totals,
    })
}

/// The stage's controls that a control's formula uses, if its timing lets it see all that it reads.
fn used_controls(system: &System, control: usize, reads: &[CurrentRead]) -> Parsed<Vec<usize>> {
    let (own, mut used) = (&system.controls[control], Vec::new());
    for &CurrentRead { tree, role, index } in reads {
        let mut inputs = BTreeSet::from([(role, index)]);
        if role == Role::State {
            for (stage, next) in system.states[index].next.iter().enumerate() {
                let current = next.variables().filter(|term| term.stage == stage);
                inputs.extend(current.map(|Variable { role, index, .. }| (role, index)));
            }
        }
        for (role, index) in inputs {
            let hidden = match role {
                Role::Disturbance => Some(&system.disturbances[index].name),
                Role::Control => {
                    used.push(index);
                    Some(&system.controls[index])
                        .filter(|other| other.timing == Timing::After)
                        .map(|other| &other.name)
                }
                _ => None,
            };
            if let (Some(hidden), Timing::Before) = (hidden, own.timing) {
                return Err(tree.fault(format!(
                    "`{}` has the timing `before`, so it cannot see this stage's `{hidden}`; `previous({hidden})` \
                     is the last stage's",
                    own.name
                )));
            }
        }
    }
    Ok(used)
}

fn saved(item: &Item, scope: &Scope, system: &System, files: &mut Files) -> Result<UserRule> {
    let file = files.read(item)?;
    let saved = decode::unicode(&file.bytes)
        .and_then(|text| Policy::from_json(&text))
        .and_then(|policy| fit(policy, system))
        .map_err(|error| item.error(error.within(&file.name)))?;
    for (own, &index) in saved.policy.disturbances.iter().zip(&saved.disturbances) {
        let is_narrower = |(knots, support): (&Vec<f64>, &Interval)| {
            let solved_for = Interval::around(knots.iter().copied());
            !(solved_for.holds(support.min) && solved_for.holds(support.max))
        };
        if own.knots.iter().zip(&system.disturbances[index].support).any(is_narrower) {
            let takes = "and takes a value outside it as the nearest end";
            scope.warn(
                &item.path,
                format!("was solved for a narrower support of `{}`, {takes}", excerpt(&own.name)),
            );
        }
    }
    let order = (0..system.controls.len()).collect();
    Ok(UserRule {
        name: item.key.into(),
        body: RuleBody::Saved(saved),
        order,
        sums: Vec::new(),
        totals: Vec::new(),
    })
}

/// Matches a policy to a system by its names.
fn fit(policy: Policy, system: &System) -> Result<SavedPolicy> {
    if policy.horizon != system.horizon {
        refuse!(
            "the policy is for {}, and the horizon is {}",
            counted(policy.horizon, "stage"),
            system.horizon
        );
    }
    let places = |what: &str, wanted: Vec<&str>, among: Vec<&str>| {
        let places: Option<Vec<usize>> =
            wanted.iter().map(|name| among.iter().position(|other| other == name)).collect();
        match places {
            Some(places) if wanted.len() == among.len() => Ok(places),
            _ => refuse!(
                "the policy's {what} are not the scenario's: {} against {}",
                listed(wanted),
                listed(among)
            ),
        }
    };
    places("controls", policy.control_names().collect(), system.control_names().collect())?;
    let controls = places("controls", system.control_names().collect(), policy.control_names().collect())?;
    let disturbances =
        places("disturbances", policy.disturbance_names().collect(), system.disturbance_names().collect())?;
    for (control, &place) in system.controls.iter().zip(&controls) {
        for (stage, rule) in policy.controls[place].rules.iter().enumerate() {
            if let Some(term) = rule.terms.iter().find(|term| term.stage > control.timing.stages_seen(stage))
            {
                refuse!(
                    "`{}` has the timing `before`, and the policy lets it see the same stage's `{}`",
                    control.name,
                    excerpt(&term.disturbance)
                );
            }
        }
    }
    Ok(SavedPolicy { policy, controls, disturbances })
}
