//! A held-out path with the inputs and the past of its own place in the series.

use std::sync::Arc;

use super::candidate::{Candidate, Pattern};
use crate::ambiguity::Ambiguity;
use crate::control::LiftedController;
use crate::data::{Phases, Trajectories};
use crate::error::Result;
use crate::forecast::{Learning, Past};
use crate::formulation::{Adaptation, Problem};
use crate::milp::Effort;
use crate::policy::{BreakpointRule, Lifting};
use crate::scenario::Instance;
use crate::simulate::{Simulation, simulate};
use crate::system::{Interval, System};

pub struct HeldOutRun {
    plant: System,
    past: Arc<Past>,
    limits: Vec<Vec<Interval>>,
    pub phases: Phases,
    path: Trajectories,
}

impl HeldOutRun {
    /// For a `path` that starts at this stage of the training series.
    pub fn new(instance: &Instance, start: usize, path: Trajectories) -> Result<Self> {
        let (episode, stages) = (instance.at(start)?, path.shape().0);
        episode.data.require(stages)?;
        let past = Arc::new(instance.uncertainty.time_axis.past(start, &episode.data));
        let (limits, phases) = (episode.data.limits, episode.data.phases);
        Ok(Self { plant: episode.system.shortened(stages), past, limits, phases, path })
    }

    /// The candidate's problem here. `trained` has the supports that go with the other two.
    pub fn problem(
        &self,
        instance: &Instance,
        candidate: &Candidate,
        trained: System,
        lifting: Lifting,
        ambiguity: Ambiguity,
    ) -> Result<Problem> {
        let options = candidate.window.apply(instance.options);
        let breakpoints = BreakpointRule {
            segments: candidate.segments,
            quantiles: candidate.pattern == Pattern::Quantile,
            off_samples: instance.moves_breakpoints_off_samples(&options),
            given: Vec::new(),
        };
        let adapt = |learning: &Learning| {
            let learning = Arc::new(
                Learning { past: Arc::clone(&self.past), phases: self.phases.clone(), ..learning.clone() }
                    .within(&self.limits),
            );
            Adaptation::new(&learning, options.planned_stages(self.plant.horizon), Some(breakpoints))
        };
        let system = System { disturbances: trained.disturbances, ..self.plant.clone() };
        Problem::adapting(
            system,
            lifting,
            ambiguity,
            options,
            instance.learning.as_deref().map(adapt).transpose()?,
        )
    }

    pub fn simulate(&self, problem: &Problem, effort: &Effort) -> Result<Vec<Simulation>> {
        simulate(&self.plant, &mut LiftedController::counted(problem, effort.clone())?, &self.path)
    }
}
