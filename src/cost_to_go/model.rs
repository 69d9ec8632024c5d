//! A system as a cycle of stages that repeat, and the stages with which its horizon ends.

use super::features::Features;
use super::form::add_cancelling;
use super::invariant::{Polyhedron, pre_set};
use super::sizes;
use super::stage::Stage;
use super::state::{Entry, StateSpace};
use crate::data::Observations;
use crate::error::{Result, refuse};
use crate::system::{Domain, Interval, Role, System, Timing};

/// Past these, learning would take minutes.
const MOST_ENTRIES: usize = 120;
const MOST_FEATURES: usize = 40;
const MOST_FEATURES_OVER_STAGES: usize = 1_000;
/// The end of the horizon is felt over about this many stages, and one more for each feature.
const ENDING_STAGES: usize = 9;
/// With lots it is felt over several orders, for which there is time where the function has one feature.
const LOT_ENDING_STAGES: usize = 26;
/// The times round the cycle within which the feasible sets have to stop shrinking.
const MOST_TURNS: usize = 200;

/// What all stages have in common.
#[derive(Debug, Clone)]
pub struct Variables {
    pub space: StateSpace,
    pub features: Features,
    /// The forms of the features that a trust region bounds, each divided by its size: the features themselves, and
    /// then sums such as the stock plus all that is on order.
    pub trusted: Vec<Vec<f64>>,
    pub timings: Vec<Timing>,
    pub domains: Vec<Domain>,
    /// By column: what it can be at any stage, and its usual size.
    pub bounds: Vec<Interval>,
    pub sizes: Vec<f64>,
    /// The disturbances' standard deviation, as a share of their size.
    pub spread: f64,
}

impl Variables {
    /// A power of two, so that scaling does not round.
    pub fn control_unit(&self, control: usize) -> f64 {
        match self.domains[control] {
            Domain::Integer => 1.0,
            Domain::Continuous => self.sizes[self.space.known_columns() + control].log2().round().exp2(),
        }
    }

    pub fn feature_sizes(&self) -> Vec<f64> {
        self.features.at_pivots(&self.sizes)
    }
}

#[derive(Debug, Clone)]
pub struct Node {
    pub stage: Stage,
    /// The states at its start from which the constraints can be kept.
    pub feasible: Polyhedron,
    /// The training data's values at its phase.
    pub observed: Vec<Vec<f64>>,
    pub next: Option<usize>,
}

#[derive(Debug, Clone)]
pub struct Model {
    pub variables: Variables,
    /// The cycle's, if the horizon is long enough to have one, and then those of the last stages.
    pub nodes: Vec<Node>,
    pub period: usize,
    /// `None` if it is infinite.
    pub horizon: Option<usize>,
    /// The known columns before the first decision.
    pub start: Vec<f64>,
}

impl Model {
    /// `system` has to have the same form in its first stages as in later ones: see `Variable::before_start`.
    /// It is an error, which says why, if no cost-to-go can be learnt for it.
    pub fn new(system: &System, observations: &Observations) -> Result<Self> {
        let space = StateSpace::new(system);
        if space.size() > MOST_ENTRIES {
            refuse!("its state, with all that is under way, has more than {MOST_ENTRIES} entries");
        }
        let stages = Stage::all(system, &space)?;
        let horizon = (!system.is_infinite).then_some(system.horizon);
        // The last stage may have a final cost.
        let regular = &stages[..stages.len() - 1];
        let step = if system.is_certain() { 1 } else { observations.period };
        let mut periods = (step..=regular.len() / 2).step_by(step);
        let period = periods.find(|&period| regular.iter().zip(&regular[period..]).all(|(a, b)| a == b));
        let distinct = || regular[..period.unwrap_or(regular.len())].iter().chain(stages.last());
        let ending = match observable(&space, distinct(), &[]).count() {
            1 if system.has_integers() => LOT_ENDING_STAGES,
            features => ENDING_STAGES + features,
        };
        let (period, ending) = match (period, horizon) {
            (Some(period), None) => (period, 0),
            (None, None) => refuse!("its stages do not repeat within {}", regular.len() / 2),
            (Some(period), Some(horizon)) if horizon > period + ending => (period, ending),
            (_, Some(horizon)) => (0, horizon),
        };
        let mut nodes = Vec::new();
        for (place, stage) in (0..period).chain(stages.len() - ending..stages.len()).enumerate() {
            let next = if place < period {
                Some((place + 1) % period)
            } else {
                Some(place + 1).filter(|&next| next < period + ending)
            };
            let observed = observed(system, observations, stage)?;
            nodes.push(Node {
                stage: stages[stage].clone(),
                feasible: Polyhedron::default(),
                observed,
                next,
            });
        }
        let (sizes, spread) = sizes::estimate(
            system,
            &space,
            &nodes.iter().map(|node| (&node.stage, &node.observed[..])).collect::<Vec<_>>(),
        );
        let variables = Variables {
            features: Features::default(),
            trusted: Vec::new(),
            timings: system.control_timings().collect(),
            domains: system.control_domains().collect(),
            bounds: column_bounds(system, &space),
            sizes,
            spread,
            space,
        };
        let mut model = Self { start: variables.space.start(system), variables, nodes, period, horizon };
        model.check_size(1)?;
        model.find_feasible_sets()?;
        let stages = model.nodes.iter().map(|node| &node.stage);
        let feasible: Vec<_> =
            model.nodes.iter().map(|node| node.next.map(|next| &model.nodes[next].feasible)).collect();
        model.variables.features = observable(&model.variables.space, stages, &feasible);
        model.variables.trusted = model.variables.features.with_sums(&model.variables.feature_sizes());
        model.check_size(model.variables.features.count()).map(|()| model)
    }

    fn check_size(&self, features: usize) -> Result<()> {
        if features > MOST_FEATURES {
            refuse!("its cost-to-go depends on {features} numbers, past the limit of {MOST_FEATURES}");
        }
        if features * self.nodes.len() > MOST_FEATURES_OVER_STAGES {
            refuse!("too many of its stages differ from each other: {}", self.nodes.len());
        }
        Ok(())
    }

    fn find_feasible_sets(&mut self) -> Result<()> {
        for place in (self.period..self.nodes.len()).rev() {
            self.restrict(place)?;
        }
        for _ in 0..MOST_TURNS {
            let shrunk = (0..self.period).rev().map(|place| self.restrict(place));
            if !shrunk.collect::<Result<Vec<bool>>>()?.contains(&true) {
                return Ok(());
            }
        }
        refuse!("no set of states was found in which the constraints can be kept for ever")
    }

    /// Keeps those of a node's states that lead into the next one's, and says whether that is fewer.
    fn restrict(&mut self, place: usize) -> Result<bool> {
        crate::workers::check_cancelled()?;
        let (Variables { space, timings, .. }, node) = (&self.variables, &self.nodes[place]);
        let (next, anywhere) = (node.next.map(|next| &self.nodes[next]), Polyhedron::default());
        let mut bounds = self.variables.bounds.clone();
        bounds[space.known_columns()..]
            .copy_from_slice(&node.stage.due_bounds(timings, next.map(|next| &next.stage)));
        let rows = pre_set(space, &node.stage, next.map_or(&anywhere, |next| &next.feasible), &bounds)?;
        self.nodes[place].feasible.intersect(rows, &bounds)
    }

    /// The node of a stage that has this `position` in whatever repeats, if the horizon has that stage.
    pub fn node(&self, stage: usize, position: usize) -> Option<usize> {
        let left = self.horizon.map_or(Some(usize::MAX), |horizon| horizon.checked_sub(stage + 1))?;
        Some(if left < self.nodes.len() - self.period {
            self.nodes.len() - 1 - left
        } else {
            position % self.period
        })
    }

    pub fn has_integers(&self) -> bool {
        self.variables.domains.contains(&Domain::Integer)
    }
}

fn observed(system: &System, observations: &Observations, stage: usize) -> Result<Vec<Vec<f64>>> {
    let supports = || system.disturbances.iter().map(|disturbance| disturbance.support[stage]);
    if supports().all(|support| support.width() == 0.0) {
        return Ok(vec![supports().map(|support| support.min).collect()]);
    }
    match observations.windows(stage, 1) {
        values if values.is_empty() => {
            refuse!("the training data have nothing at the phase of stage {}", stage + 1)
        }
        values => Ok(values.iter().map(<[f64]>::to_vec).collect()),
    }
}

fn column_bounds(system: &System, space: &StateSpace) -> Vec<Interval> {
    let hull = |role: Role, index: usize| {
        let ranges = match role {
            Role::State => &system.states[index].bounds,
            Role::Control => &system.controls[index].bounds,
            _ => &system.disturbances[index].support,
        };
        Interval::around(ranges.iter().flat_map(|range| [range.min, range.max]))
    };
    let entries =
        space.entries.iter().zip(space.start(system)).map(|(&Entry { role, index, lag }, start)| {
            let is_given = role == Role::State || lag > 0;
            let Interval { min, max } = hull(role, index);
            Interval::around([min, max].into_iter().chain(is_given.then_some(start)))
        });
    let disturbances = (0..space.disturbances).map(|index| hull(Role::Disturbance, index));
    let controls = (0..space.controls).map(|index| hull(Role::Control, index));
    entries.chain(disturbances).chain([Interval::point(1.0)]).chain(controls).collect()
}

/// The least subspace that holds every form of the state at which a stage's value has a kink, and that the
/// dynamics keep. `feasible` has the set in which each stage has to end, as far as those are known.
fn observable<'a>(
    space: &StateSpace,
    stages: impl Iterator<Item = &'a Stage> + Clone,
    feasible: &[Option<&Polyhedron>],
) -> Features {
    let (mut features, size) = (Features::default(), space.size());
    let has_controls = |form: &Vec<f64>| form[space.known_columns()..].iter().any(|&factor| factor != 0.0);
    // A form with products is affine in the disturbances, so these points span all that it can be.
    let probes = |stage: &Stage| {
        let count = if stage.has_products() { space.disturbances } else { 0 };
        (0..=count).map(|one| Vec::from_iter((1..=space.disturbances).map(|index| f64::from(index == one))))
    };
    for (place, stage) in stages.clone().enumerate() {
        let target = feasible.get(place).copied().flatten().map_or(&[][..], |set| &set.rows);
        for probe in probes(stage) {
            for pieces in &stage.maxima {
                for piece in &pieces[1..] {
                    let mut difference = piece.at(&probe);
                    add_cancelling(&mut difference, -1.0, &pieces[0].at(&probe));
                    features.add(&difference[..size]);
                }
            }
            let constraints = stage.constraints.iter().filter(|form| form.parts().any(has_controls));
            constraints.for_each(|form| features.add(&form.at(&probe)[..size]));
            let later = target.iter().map(|row| stage.substitute(space, row).at(&probe));
            later
                .filter(|form| stage.has_products() || has_controls(form))
                .for_each(|form| features.add(&form[..size]));
        }
    }
    let mut done = 0;
    while let Some(form) = features.forms.get(done).cloned() {
        for stage in stages.clone() {
            let earlier = stage.substitute(space, &form);
            probes(stage).for_each(|probe| features.add(&earlier.at(&probe)[..size]));
        }
        done += 1;
    }
    features
}
