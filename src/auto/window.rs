//! The choice of a window, by a race in closed loop on training data that the candidates did not learn from.

use rayon::prelude::*;

use super::series::DataChoice;
use super::subject::{Subject, keys_of};
use crate::control::LiftedController;
use crate::error::{Result, refuse};
use crate::experiment::held_out::{Blocks, HeldOut, RollingOrigin};
use crate::milp::Effort;
use crate::scenario::{Choice, Instance, Keys};
use crate::simulate::{Estimate, simulate};
use crate::text::counted;
use crate::workers::check_cancelled;

/// A horizon up to this is also planned to its end, as in the paper.
const SHORT_HORIZON: usize = 6;
/// A risk needs a plan to the end, which takes too long past this horizon.
const RISK_HORIZON: usize = 24;
/// A long window covers a season within these, and otherwise has the first length.
const LONG_WINDOW: [usize; 2] = [12, 48];
/// A tail keeps as many samples as give it about this many columns, but no fewer than these.
const TAIL_COLUMNS: usize = 3_000;
const FEWEST_SAMPLES: usize = 24;
const MOST_SAMPLES: usize = 250;
/// A held-out path has about this many stages, and a race at most this many paths.
const PATH_STAGES: usize = 28;
const MOST_PATHS: usize = 8;
/// The solver's work that a candidate may take for each decision, and in all before the race ends.
const WORK_PER_DECISION: u64 = 12_000_000;
const WORK: u64 = 250_000_000;

struct Candidate {
    data: DataChoice,
    keys: Keys,
    instance: Instance,
    /// By held-out path so far.
    costs: Vec<f64>,
    violations: usize,
    work: u64,
}

fn rules(lookahead: usize, tail: usize, segments: usize, integers: &str) -> Keys {
    keys_of([
        ("policy.methods", "dr".into()),
        ("policy.lookahead", lookahead.into()),
        ("policy.tail", tail.into()),
        ("policy.segments", segments.into()),
        ("policy.breakpoints", "quantile".into()),
        ("policy.integers", integers.into()),
        ("ambiguity.radius", 0.into()),
    ])
}

fn has_risk(instance: &Instance) -> bool {
    instance.system.risk.is_some_and(|risk| !risk.is_mean()) && !instance.is_deterministic()
}

/// The windows that are worth a try, with the one that is likeliest to be best first.
fn windows(instance: &Instance) -> Vec<Keys> {
    let (system, period) = (&instance.system, instance.uncertainty.observations.period);
    let (reach, horizon) =
        (system.shortest_window(), if system.is_infinite { usize::MAX } else { system.horizon });
    let long = if (LONG_WINDOW[0]..=LONG_WINDOW[1]).contains(&period) { period } else { LONG_WINDOW[0] }
        .max(reach + 2);
    let mut windows = Vec::new();
    if instance.is_deterministic() {
        return vec![rules(horizon.min(2 * long.max(LONG_WINDOW[1])), 0, 1, "rules")];
    }
    let to_the_end = |integers| rules(horizon, 0, if horizon == 1 { 16 } else { 4 }, integers);
    if has_risk(instance) {
        let integers = if horizon <= SHORT_HORIZON { "rules" } else { "relaxed" };
        let by_sample =
            keys_of([("policy.methods", "scenario".into()), ("policy.lookahead", horizon.into())]);
        return vec![to_the_end(integers), by_sample];
    }
    windows.extend((horizon <= SHORT_HORIZON).then(|| to_the_end("rules")));
    if system.has_integers() {
        windows.extend((reach == 1).then(|| rules(1, 2, 16, "rules")));
        windows.push(rules(reach + 1, 0, 4, "rules"));
        windows.push(rules(reach + 1, 1, 4, "relaxed"));
        // A fixed cost shows only over several orders.
        let mut open_loop = rules(2 * reach + 7, 0, 1, "static");
        open_loop.extend((!system.has_uncertain_constraints()).then(|| ("policy.memory".into(), 0.into())));
        windows.push(open_loop);
    } else {
        windows.extend([rules(1, reach + 2, 8, "rules"), rules(reach + 1, 0, 4, "rules")]);
    }
    // What is stored for later, as in a battery, pays only over a whole season.
    let has_storage = system.states.iter().any(|state| state.bounds[0].width().is_finite());
    if has_storage || !instance.data.inputs.is_empty() {
        windows.insert(0, rules(1, long - 1, 4, "rules"));
        let nominal = keys_of([("policy.methods", "nominal".into()), ("policy.lookahead", long.into())]);
        windows.extend((!system.has_uncertain_constraints()).then_some(nominal));
    }
    windows
}

impl Candidate {
    fn new(subject: &Subject, plain: &Instance, data: &DataChoice, mut keys: Keys) -> Result<Self> {
        let (system, uncertainty) = (&plain.system, &plain.uncertainty);
        let tail = keys.get("policy.tail").and_then(|tail| tail.as_u64()).unwrap_or(0) as usize;
        let samples = (TAIL_COLUMNS / (tail * (system.states.len() + system.controls.len())).max(1))
            .max(FEWEST_SAMPLES);
        keys.extend(data.keys());
        let may_follow = plain.learning.is_some() && uncertainty.learning_keys.obstacle.is_none();
        if may_follow
            && plain.document.find(&["data", "recent"]).is_none_or(|_| data.recent.is_some())
            && samples < data.recent.unwrap_or(MOST_SAMPLES)
        {
            keys.insert("data.recent".into(), samples.into());
        }
        if !may_follow
            && uncertainty.observations.window_count(0, 1) > samples.min(MOST_SAMPLES)
            && keys.contains_key("policy.tail")
        {
            keys.insert("policy.samples".into(), samples.min(MOST_SAMPLES).into());
        }
        keys.retain(|key, _| key != "policy.integers" || system.has_integers());
        Ok(Self {
            instance: subject.read(&keys)?,
            data: data.clone(),
            keys,
            costs: Vec::new(),
            violations: 0,
            work: 0,
        })
    }

    /// It has no result if it fails, or takes more work than it may.
    fn run(&mut self, held_out: &HeldOut, allowance: u64) -> Result<()> {
        let (instance, stages) = (held_out.instance(&self.instance)?, held_out.paths.shape().0);
        let (method, effort) =
            (&instance.methods[0], Effort::limited_to(allowance.saturating_mul(stages as u64)));
        let problem =
            method.engine.plan_problem(&instance.input(&method.info, instance.segments[0], 0)?)?;
        let simulations = simulate(
            &instance.system,
            &mut LiftedController::counted(&problem, effort.clone())?,
            &held_out.paths,
        )?;
        self.costs.push(simulations[0].cost());
        self.violations += simulations[0].violations.len();
        self.work += effort.work();
        Ok(())
    }

    /// Whether it costs less than `other` by more than this many standard errors, or breaks fewer constraints.
    fn beats(&self, other: &Self, errors: f64) -> bool {
        let saving = Estimate::of_differences(&other.costs, &self.costs);
        let noise = if saving.count > 1 { errors * saving.standard_error } else { 0.0 };
        2 * self.violations + 2 < other.violations
            || (2 * other.violations + 2 >= self.violations && saving.mean > noise)
    }
}

/// The latest parts of a series, each with all before it. Of trajectories, the last quarter.
fn held_out(instance: &Instance, planned: usize) -> Vec<HeldOut> {
    let stages = PATH_STAGES.max(2 * planned);
    let stages = if instance.system.is_infinite { stages } else { stages.min(instance.system.horizon) };
    if let Some(origin) = RollingOrigin::new(instance).ok().filter(|_| instance.has_period()) {
        return origin.latest(stages).take(MOST_PATHS).flat_map(|path| origin.fold(&[path])).collect();
    }
    let blocks = Blocks::new(instance, stages);
    let quarter = blocks.count() - blocks.count() / 4..blocks.count();
    if quarter.is_empty() || !instance.data.inputs.is_empty() {
        return Vec::new();
    }
    blocks.fold(quarter).unwrap_or_default().iter().flat_map(HeldOut::apart).take(MOST_PATHS).collect()
}

/// The winner. An earlier candidate has to be beaten clearly.
fn race(subject: &Subject, mut candidates: Vec<Candidate>, paths: &[HeldOut]) -> Result<Candidate> {
    let mut allowance = WORK_PER_DECISION;
    for (count, path) in paths.iter().enumerate() {
        if candidates.len() == 1 || (count > 1 && candidates.iter().any(|candidate| candidate.work > WORK)) {
            break;
        }
        // Where every candidate is slow, the allowance was too small to judge by.
        for _ in 0..2 {
            let open = candidates.par_iter_mut().filter(|candidate| candidate.costs.len() == count);
            open.for_each(|candidate| drop(candidate.run(path, allowance)));
            check_cancelled()?;
            if candidates.iter().any(|candidate| candidate.costs.len() > count) {
                break;
            }
            allowance *= 8;
        }
        subject.tick();
        if candidates.iter().all(|candidate| candidate.costs.len() == count) {
            break;
        }
        candidates.retain(|candidate| candidate.costs.len() > count);
        let is_beaten =
            |candidate: &Candidate| count > 1 && candidates.iter().any(|other| other.beats(candidate, 3.0));
        let mut beaten = Vec::from_iter(candidates.iter().map(is_beaten)).into_iter();
        if beaten.as_slice().contains(&false) {
            candidates.retain(|_| beaten.next() == Some(false));
        }
    }
    let first = candidates.remove(0);
    Ok(candidates.into_iter().fold(first, |best, other| if other.beats(&best, 1.0) { other } else { best }))
}

/// `obstacle` says why there is no cost-to-go.
pub fn choose(subject: &Subject, data: &DataChoice, obstacle: &str) -> Result<Choice> {
    let plain = subject.read(&data.keys())?;
    if has_risk(&plain) && plain.system.horizon > RISK_HORIZON {
        refuse!(
            "`cost.risk` needs a plan to the end of the horizon, and `auto` makes one for up to {RISK_HORIZON} stages; \
             shorten the horizon, or name `dr` or `scenario` in `policy.methods`"
        );
    }
    let windows = windows(&plain);
    let mut candidates =
        Vec::from_iter(windows.iter().map(|keys| Candidate::new(subject, &plain, data, keys.clone())));
    // One that the scenario cannot have is left out. If it can have none, the first says why.
    let is_stated = |candidate: &Candidate| {
        let (instance, method) = (candidate.instance.for_planning()?, &candidate.instance.methods[0]);
        method.engine.problem(&instance.input(&method.info, instance.segments[0], 0)?).map(drop)
    };
    let first = candidates[0].as_ref().map_err(Clone::clone).and_then(is_stated);
    let mut candidates =
        Vec::from_iter(candidates.drain(..).flatten().filter(|candidate| is_stated(candidate).is_ok()));
    if candidates.is_empty() {
        first?;
    }
    let planned = candidates.iter().map(|candidate| candidate.instance.window_stages()).max().unwrap_or(1);
    // A few paths say nothing of a risk, so the first candidate that has a policy is taken.
    let winner = match has_risk(&plain) {
        true => {
            let has_policy = |candidate: &Candidate| {
                let (instance, method) = (&candidate.instance, &candidate.instance.methods[0]);
                let input = instance.input(&method.info, instance.segments[0], 0);
                input.and_then(|input| method.engine.plan_problem(&input)?.solve()).is_ok()
            };
            let place = candidates.iter().position(has_policy).unwrap_or(0);
            candidates.swap_remove(place)
        }
        false => race(subject, candidates, &held_out(&plain, planned))?,
    };
    let (options, system) = (winner.instance.options, &plain.system);
    let (rules, planned) = (options.lookahead.unwrap_or(0), winner.instance.window_stages());
    let span = match system.is_infinite || planned < system.horizon {
        true => format!("a window of {}", counted(planned, "stage")),
        false => "to the end of the horizon".into(),
    };
    let (plan, guarantee) = match winner.instance.methods[0].info.reads("ambiguity.radius") {
        true if rules < planned => {
            ("with lifted rules and a tail", "the next stage's constraints hold on the whole support")
        }
        true => ("with lifted rules", "the planned stages' constraints hold on the whole support"),
        false if has_risk(&plain) => ("for each training sample", "each stage's own constraints hold"),
        false => ("on the forecast alone", "each stage's own constraints hold"),
    };
    let sentence = format!(
        "auto plans {span} {plan}{}, and learns no cost-to-go since {obstacle}: {guarantee}, but its cost is not \
         proven optimal.",
        winner.data.description(),
    );
    Ok(Choice { keys: winner.keys, sentence })
}
