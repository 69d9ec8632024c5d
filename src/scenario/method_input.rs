//! What an instance gives its methods: samples, breakpoints and a ball, for each training set.

use std::sync::Arc;

use super::instance::{Breakpoints, Instance};
use crate::ambiguity::{self, Ambiguity};
use crate::control::rule::UserRule;
use crate::control::{MethodInfo, MethodInput};
use crate::cost_to_go::GreedyController;
use crate::data::{Observations, Purpose};
use crate::error::{Error, Result, refuse};
use crate::formulation::{Adaptation, Options};
use crate::policy::{BreakpointRule, Lifting, equal_points, quantile_points};
use crate::system::{Interval, System};
use crate::workers;

impl Instance {
    /// The rule that a method stands for, if it is one.
    pub fn rule(&self, method: &MethodInfo) -> Option<&UserRule> {
        self.rules.iter().find(|rule| rule.name == method.name)
    }

    /// Whether the count of segments changes the breakpoints.
    pub fn uses_segments(&self) -> bool {
        !matches!(&self.breakpoints, Breakpoints::Given(given) if given.iter().all(Option::is_some))
    }

    /// How far ahead it forecasts. Where no method plans, a long horizon needs no samples as long.
    pub fn leads(&self) -> usize {
        let plans = self.options.lookahead.is_some()
            || self.methods.iter().any(|method| method.info.reads("policy.lookahead"));
        if plans { self.options.planned_stages(self.system.horizon).max(1) } else { 1 }
    }

    /// The number of samples that the first decision has.
    pub fn first_samples(&self) -> usize {
        let stages = self.options.planned_stages(self.system.horizon);
        match &self.learning {
            Some(learning) => Adaptation::new(learning, self.leads(), None)
                .map_or(0, |adaptation| adaptation.first.samples.len()),
            None => self.uncertainty.observations.window_count(0, stages),
        }
    }

    /// Whether nothing is uncertain, and nothing is left to forecast.
    pub fn is_deterministic(&self) -> bool {
        self.system.is_certain() && self.learning.is_none()
    }

    /// Whether the data may be cut anywhere, and not only into whole horizons.
    pub fn has_period(&self) -> bool {
        self.document.find(&["data", "period"]).is_some() || self.learning.is_some()
    }

    /// The paper's setting keeps its quantiles where they fall.
    pub fn moves_breakpoints_off_samples(&self, options: &Options) -> bool {
        (self.system.has_integers() || self.system.products().next().is_some())
            && (options.lookahead.is_some() || self.has_period())
    }

    pub fn lifting(&self, segments: usize, samples: &Observations) -> Result<Lifting> {
        let (horizon, off_samples) = (self.system.horizon, self.moves_breakpoints_off_samples(&self.options));
        let quantiles = samples.by_phase(horizon, |stage, index| match self.breakpoints {
            Breakpoints::Quantile => {
                quantile_points(&samples.sorted_column(stage, index), segments, off_samples)
            }
            _ => Vec::new(),
        });
        Lifting::new(&self.system, |stage, index| match &self.breakpoints {
            Breakpoints::Quantile => quantiles(stage, index),
            Breakpoints::Given(given) if given[index].is_some() => {
                given[index].iter().flatten().map(|point| point[stage]).collect()
            }
            _ => equal_points(self.system.support(stage, index), segments),
        })
    }

    /// The system with the support that these samples alone would give it.
    pub fn system_for(&self, samples: &Observations) -> System {
        let (mut system, supports) = (self.system.clone(), self.uncertainty.supports_of(samples));
        for (slot, (stage, index)) in self.system.slots().enumerate() {
            let (own, whole) = (supports[index][stage], self.system.support(stage, index));
            // The bounds on the mean are known without data, and the support has to reach them.
            let mean = self.mean.get(slot).copied().unwrap_or(Interval::ALL);
            system.disturbances[index].support[stage] = Interval {
                min: own.min.min(mean.max.max(whole.min)),
                max: own.max.max(mean.min.min(whole.max)),
            };
        }
        system
    }

    /// The radius for the scenario's own samples.
    pub fn own_radius(&self) -> Result<f64> {
        self.own_radius.get_or_init(|| self.radius(&self.uncertainty.observations)).clone()
    }

    /// The radius, if the scenario gives it without a distribution.
    pub fn stated_radius(&self) -> Option<f64> {
        self.radius.clone().ok().flatten()
    }

    fn radius(&self, samples: &Observations) -> Result<f64> {
        match self.radius.clone()? {
            Some(radius) => Ok(radius),
            None => workers::ensure(|| {
                let horizon = self.system.horizon;
                let windows = samples.windows(0, self.options.rule_stages(horizon).max(1));
                if windows.is_empty() {
                    refuse!("ambiguity.radius: the training data have no run as long as the lookahead");
                }
                ambiguity::distance_to_distribution(
                    &windows,
                    self.uncertainty.distributions.as_ref().map_err(Error::clone)?,
                )
            }),
        }
    }

    pub fn ambiguity(&self, samples: Observations, radius: f64) -> Ambiguity {
        Ambiguity {
            mean: self.mean.clone(),
            proportional: self.proportional,
            ..Ambiguity::around(samples, radius)
        }
    }

    /// Training set 0 is the scenario's own. The others are fresh draws of the same size.
    pub fn training_set(&self, set: usize) -> Result<Observations> {
        if set == 0 {
            return Ok(self.uncertainty.observations.clone());
        }
        let distributions = self
            .uncertainty
            .distributions
            .as_ref()
            .map_err(|error| error.clone().within("simulation.training_sets"))?;
        let (own, horizon) = (&self.uncertainty.observations, self.uncertainty.samples.shape().0);
        let (purpose, stages) = (Purpose::Training { event: self.index, set }, own.total_stages());
        let mut drawn = Observations::from(&distributions.draw_for(
            self.uncertainty.seed,
            purpose,
            0..stages.div_ceil(horizon),
        ));
        if let (Some(last), rest @ 1..) = (Arc::make_mut(&mut drawn.stretches).last_mut(), stages % horizon) {
            last.values.truncate(rest * own.width);
        }
        Ok(Observations { period: own.period, phases: own.phases.clone(), ..drawn })
    }

    /// What a method gets, with one of the training sets.
    pub fn input(&self, method: &MethodInfo, segments: usize, set: usize) -> Result<MethodInput> {
        let samples = self.training_set(set)?;
        let radius = match set {
            // The distance to the distribution is slow to compute.
            _ if !method.reads("ambiguity.radius") => Ok(f64::INFINITY),
            0 => self.own_radius(),
            _ => self.radius(&samples),
        };
        let (cost_to_go, mut system) = (self.cost_to_go_for(method, set, &samples)?, self.system.clone());
        if let Some(cost_to_go) = cost_to_go.as_ref().filter(|_| !self.is_greedy()) {
            cost_to_go.price_window_ends(&mut system, &self.data.phases);
        }
        let greedy = cost_to_go.filter(|_| self.is_greedy()).map(|cost_to_go| GreedyController {
            cost_to_go,
            system: Arc::new(self.system.clone()),
            phases: self.data.phases.clone(),
        });
        Ok(MethodInput {
            greedy,
            system,
            event: self.event.clone(),
            named_inputs: (self
                .uncertainty
                .seen_format
                .request
                .inputs
                .iter()
                .map(|column| column.name.clone()))
            .zip(self.data.inputs.iter().cloned())
            .collect(),
            options: self.options,
            solve_each: false,
            learning: self.learning.clone(),
            learner: None,
            breakpoints: BreakpointRule {
                segments,
                quantiles: matches!(self.breakpoints, Breakpoints::Quantile),
                off_samples: self.moves_breakpoints_off_samples(&self.options),
                given: if let Breakpoints::Given(given) = &self.breakpoints {
                    given.clone()
                } else {
                    Vec::new()
                },
            },
            lifting: self.lifting(segments, &samples),
            ambiguity: radius.map(|radius| self.ambiguity(samples.clone(), radius)),
            lifted_radius: self.lifted_radius.clone(),
            true_distributions: match self.uncertainty.replay {
                Some(_) => Err(Error::Input(
                    "`simulation.data` replays trajectories whose distribution is not known".into(),
                )),
                None => self.uncertainty.true_distributions.clone(),
            },
            samples: if set == 0 {
                self.uncertainty.samples.clone()
            } else {
                samples.windows(0, self.system.horizon)
            },
            observations: samples,
        })
    }
}
