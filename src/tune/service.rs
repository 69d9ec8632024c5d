//! Meets a target: each method's parameter is moved until its measure just meets the bound on held-out data.

use super::frontier::{Evaluate, Frontier, FrontierPoint};
use super::items;
use super::outcomes::{self, Outcomes};
use super::target::{Adjustment, Target};
use super::tuned::TunedScenario;
use crate::auto;
use crate::control::{MethodInfo, MethodKind};
use crate::error::{Error, Result, refuse};
use crate::experiment::execution::Monitor;
use crate::scenario::{Instance, Scenario, ScenarioBuilder, Variant, decides_by};
use crate::text::{counted, exact, excerpt, listed, number, printable};
use crate::workers::check_cancelled;

/// The range is first cut into this many parts. A rule costs next to nothing to try, so it gets more.
const PARTS: usize = 4;
const RULE_PARTS: usize = 16;
const RULE_STEPS: usize = 40;

/// One method's search.
#[derive(Debug, Clone)]
pub struct MethodFrontier {
    pub method: MethodInfo,
    pub segments: usize,
    /// `None` if no adjusted parameter reaches it.
    pub adjustment: Option<Adjustment>,
    pub frontier: Frontier,
    /// Where it just meets the target.
    pub chosen: Option<FrontierPoint>,
    /// The parameters that other methods had settled.
    pub settled: Vec<(String, f64)>,
}

impl MethodFrontier {
    pub fn label(&self) -> String {
        printable(&self.method.label(self.segments).replace(", ", " with "))
    }

    /// How near it came to a target that it did not meet.
    pub fn shortfall(&self, target: &Target) -> String {
        let slack = |point: &&FrontierPoint| target.slack(point.reached);
        let best = self.frontier.0.iter().max_by(|a, b| slack(a).total_cmp(&slack(b)));
        let (reached, value) = best.map_or((f64::NAN, f64::NAN), |best| (best.reached, best.value));
        let (label, reached) = (self.label(), number(reached));
        match &self.adjustment {
            Some(Adjustment { name, range, .. }) => format!(
                "{label} does not meet {target} with `{}` from {} to {}: the best held-out value reached is {reached}, at {}",
                excerpt(name),
                exact(range.min),
                exact(range.max),
                exact(value)
            ),
            None => format!(
                "{label} does not meet {target}: it reaches {reached}, and uses no adjusted parameter"
            ),
        }
    }
}

#[derive(Debug, Clone)]
pub struct Service {
    pub target: Target,
    /// The first is the one that the target is for.
    pub methods: Vec<MethodFrontier>,
    /// What goes into the tuned scenario. Each has the value of the first method that it moves.
    pub parameters: Vec<(String, f64)>,
    /// The places of a method and of a rule, and the level of the measure at which they can be compared.
    pub comparison: Option<(usize, usize, Target)>,
}

struct Search<'a> {
    scenario: &'a Scenario,
    target: &'a Target,
    folds: usize,
    budget: usize,
    monitor: &'a Monitor<'a>,
}

impl Service {
    pub fn new(
        scenario: &Scenario,
        target: &Target,
        folds: usize,
        budget: usize,
        monitor: &Monitor,
    ) -> Result<Self> {
        let search = Search { scenario, target, folds, budget, monitor };
        let mut service = Self {
            target: target.clone(),
            methods: methods(target)?,
            parameters: Vec::new(),
            comparison: None,
        };
        let is_rule = |method: &MethodFrontier| method.method.kind == MethodKind::Rule;
        monitor.expect_steps(service.methods.iter().filter(|method| !is_rule(method)).count() * budget);
        for (place, method) in service.methods.iter_mut().enumerate() {
            method.settled.clone_from(&service.parameters);
            search.meet(method)?;
            match (&method.chosen, &method.adjustment) {
                (None, _) if place == 0 => {
                    return Err(Error::Infeasible(format!(
                        "{}; widen `tune.adjust`, or ease the target",
                        method.shortfall(target)
                    )));
                }
                (Some(chosen), Some(Adjustment { name, .. }))
                    if service.parameters.iter().all(|own| own.0 != *name) =>
                {
                    service.parameters.push((name.clone(), chosen.value));
                }
                _ => {}
            }
        }
        let planner = service.methods.iter().position(|method| !is_rule(method));
        if let Some((planner, rule)) = planner.zip(service.methods.iter().position(is_rule)) {
            // One that cannot move, or cannot reach the target, sets the level for the other.
            let mut level = target.clone();
            for [own, other] in [[planner, rule], [rule, planner]] {
                if service.methods[own].frontier.at_bound(&level, |_| 0.0).is_none() {
                    let frontier = &service.methods[own].frontier;
                    let nearest =
                        frontier.bracket(&level).map(|(_, meets)| meets).or(frontier.improving(&level).pop());
                    level.bound = nearest.map_or(level.bound, |point| point.reached);
                    search.refine(&mut service.methods[other], &level)?;
                    break;
                }
            }
            service.comparison = Some((planner, rule, level));
        }
        Ok(service)
    }
}

/// The methods that could really be used, each with its parameter. Those that have one come first, and rules last.
pub fn methods(target: &Target) -> Result<Vec<MethodFrontier>> {
    let (outline, mut methods) = (&target.outline, Vec::new());
    for (method, segments) in outline.methods.iter().filter(|(method, _)| method.kind != MethodKind::Ideal) {
        let reaching = |in_dynamics: bool| -> Vec<&Adjustment> {
            let reaches = |own: &&Adjustment| {
                outline.documents.iter().any(|each| decides_by(each, method, &own.name, in_dynamics))
            };
            target.adjustments.iter().filter(reaches).collect()
        };
        let own = Some(reaching(false)).filter(|own| !own.is_empty()).unwrap_or_else(|| reaching(true));
        if own.len() > 1 {
            let (name, names) = (excerpt(&method.name), listed(own.iter().map(|own| &own.name)));
            refuse!(
                "tune.adjust: a target moves one parameter for each method, and `{name}` depends on {names}"
            );
        }
        methods.push(MethodFrontier {
            method: method.clone(),
            segments: *segments,
            adjustment: own.first().map(|&own| own.clone()),
            frontier: Frontier::default(),
            chosen: None,
            settled: Vec::new(),
        });
    }
    for Adjustment { name, .. } in &target.adjustments {
        if !methods.iter().flat_map(|method| &method.adjustment).any(|own| own.name == *name) {
            refuse!(
                "tune.adjust: `{}` changes the decisions of none of `policy.methods` that could really be used",
                excerpt(name)
            );
        }
    }
    methods.sort_by_key(|own| (own.adjustment.is_none(), own.method.kind == MethodKind::Rule));
    Ok(methods)
}

impl Search<'_> {
    fn steps(&self, method: &MethodFrontier) -> usize {
        if method.method.kind == MethodKind::Rule {
            RULE_STEPS
        } else {
            self.budget.saturating_sub(PARTS + 1)
        }
    }

    fn refine(&self, method: &mut MethodFrontier, target: &Target) -> Result<()> {
        let fixed = method.clone();
        let Some(adjustment) = &fixed.adjustment else { return Ok(()) };
        method
            .frontier
            .refine(target, adjustment, self.steps(&fixed), &|value| self.evaluate(&fixed, value, false))
    }

    fn meet(&self, method: &mut MethodFrontier) -> Result<()> {
        let fixed = method.clone();
        let evaluate: Evaluate = &|value| self.evaluate(&fixed, value, false);
        let (frontier, is_rule) = (&mut method.frontier, fixed.method.kind == MethodKind::Rule);
        if let Some(adjustment) = &mut method.adjustment {
            let (min, max) = (adjustment.range.min, adjustment.range.max);
            let violations =
                frontier.visit(min, evaluate)?.violations.max(frontier.visit(max, evaluate)?.violations);
            // A rule may pass its parameter on to an integer control as it is.
            adjustment.is_integer = is_rule
                && self.target.outline.has_integers
                && [min, max].iter().all(|end| end.fract() == 0.0)
                && evaluate(min.midpoint(max).floor() + std::f64::consts::FRAC_1_PI)?.violations > violations;
            let parts = if is_rule { RULE_PARTS } else { PARTS };
            for part in 1..parts {
                frontier.visit(adjustment.between(min, max, part as f64 / parts as f64), evaluate)?;
            }
        } else {
            frontier.visit(f64::NAN, evaluate)?;
        }
        self.refine(method, self.target)?;
        let Some((before, meets)) = method.frontier.bracket(self.target) else { return Ok(()) };
        if let (None, Some(Adjustment { name, .. })) = (before, &method.adjustment) {
            self.monitor.warn(format!(
                "{} meets {} even with `{}` at {}, where its range ends; a wider range may meet it at less cost",
                method.label(),
                self.target,
                excerpt(name),
                exact(meets.value)
            ));
        }
        method.chosen = Some(meets.clone());
        if !is_rule {
            self.check_with_all_data(method)?;
        }
        if let Some(FrontierPoint { violations: broken @ 1.., paths, .. }) = method.chosen {
            let (label, paths) = (method.label(), counted(paths, "held-out path"));
            self.monitor.warn(format!(
                "{label} broke a constraint on {broken} of {paths}, which its figures leave out"
            ));
        }
        Ok(())
    }

    /// Where decisions move in whole units, the folds can meet the target on average while the one controller that is
    /// trained on all the data falls a unit short. So that controller has to meet it too, on its own data.
    fn check_with_all_data(&self, method: &mut MethodFrontier) -> Result<()> {
        let (fixed, target) = (method.clone(), self.target);
        let (Some(adjustment), Some(chosen)) = (&fixed.adjustment, &fixed.chosen) else { return Ok(()) };
        if chosen.looks_back {
            return Ok(());
        }
        let (mut own, evaluate): (_, Evaluate) =
            (Frontier::default(), &|value| self.evaluate(&fixed, value, true));
        let candidates =
            fixed.frontier.improving(target).into_iter().skip_while(|point| point.value != chosen.value);
        for point in candidates.filter(|point| target.slack(point.reached) >= 0.0) {
            if target.slack(own.visit(point.value, evaluate)?.reached) >= 0.0 {
                own.refine(target, adjustment, self.steps(&fixed) / 2, evaluate)?;
                let value = own.bracket(target).map_or(point.value, |(_, meets)| meets.value);
                let nearer = method.frontier.visit(value, &|value| self.evaluate(&fixed, value, false))?;
                method.chosen =
                    Some(if target.slack(nearer.reached) >= 0.0 { nearer } else { point }.clone());
                return Ok(());
            }
        }
        self.monitor.warn(format!(
            "trained on all the data, {} falls short of {target} on those same data",
            fixed.label()
        ));
        Ok(())
    }

    /// Those of each possible event, with its probability.
    fn outcomes(
        &self,
        scenario: &Scenario,
        method: &MethodFrontier,
        in_sample: bool,
    ) -> Result<Vec<(f64, Outcomes)>> {
        let outline = &self.target.outline;
        if let Some(catalogue) = &scenario.catalogue {
            return Ok(vec![(
                1.0,
                items::outcomes((scenario, catalogue), &method.method, outline, self.folds, self.monitor)?,
            )]);
        }
        let point = &scenario.points[0];
        let is_own =
            |own: &&Variant| own.method.info.name == method.method.name && own.segments == method.segments;
        let Some(variant) = point.variants.iter().find(is_own) else {
            refuse!("the number of segments changes")
        };
        let of_event = |written: &Instance| {
            // `auto` chooses its keys from all the data, as it will in a run. Each fold then learns anew with them.
            let mut variant = variant.clone();
            if variant.method.info.is_automatic() {
                let trained = auto::train(scenario, point, &variant, written, self.monitor)?;
                variant.adopt(scenario, point, written.index, &trained)?;
            }
            let (variant, instance) = (&variant, variant.instance(written));
            Ok((instance.probability, outcomes::held_out(instance, variant, outline, self.folds, in_sample)?))
        };
        point.instances.iter().filter(|instance| instance.probability > 0.0).map(of_event).collect()
    }

    fn evaluate(&self, method: &MethodFrontier, value: f64, in_sample: bool) -> Result<FrontierPoint> {
        check_cancelled()?;
        let own = method.adjustment.iter().map(|own| (own.name.clone(), value));
        let parameters: Vec<_> = method.settled.iter().cloned().chain(own).collect();
        let point = || {
            let text = TunedScenario::with_parameters(self.scenario, &parameters, None)?.text;
            let scenario = ScenarioBuilder::like(self.scenario, &text).build()?;
            let names = &self.target.outline.measures;
            let mut total =
                FrontierPoint { value, measures: vec![0.0; names.len()], ..FrontierPoint::default() };
            for (share, outcomes) in self.outcomes(&scenario, method, in_sample)? {
                let estimate = |name: &str| {
                    let place = names.iter().position(|measure| measure.name == name);
                    outcomes.estimate(|outcome| place.map_or(0.0, |place| outcome.measures[place]))
                };
                let reached = estimate(&self.target.measure);
                if reached.count == 0 {
                    refuse!("`{}` has no value on any held-out path", excerpt(&self.target.measure));
                }
                total.reached += share * reached.mean;
                total.standard_error = total.standard_error.hypot(share * reached.standard_error);
                total.cost += share * outcomes.estimate(|outcome| outcome.cost).mean;
                total.stock += share * outcomes.estimate(|outcome| outcome.stock).mean;
                total
                    .measures
                    .iter_mut()
                    .zip(names)
                    .for_each(|(sum, measure)| *sum += share * estimate(&measure.name).mean);
                total.looks_back |= outcomes.looks_back;
                total.paths += outcomes.all.len();
                total.violations += outcomes.all.iter().filter(|outcome| outcome.is_violated).count();
            }
            total.stock = if self.target.outline.stocks.is_empty() { f64::NAN } else { total.stock };
            Ok(total)
        };
        let point = point().map_err(|error: Error| match &method.adjustment {
            Some(own) => error.within(format!(
                "for {}, with `{}` at {}",
                method.label(),
                excerpt(&own.name),
                exact(value)
            )),
            None => error.within(format!("for {}", method.label())),
        })?;
        self.monitor.advance(usize::from(!in_sample && method.method.kind != MethodKind::Rule));
        Ok(point)
    }
}
