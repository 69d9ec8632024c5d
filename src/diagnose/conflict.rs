//! A small set of constraints that cannot all hold, and what might fix that.

use indexmap::IndexMap;

use super::probe::probe;
use crate::ambiguity::Ambiguity;
use crate::data::{Purpose, Stream};
use crate::error::Error;
use crate::formulation::Problem;
use crate::milp::Deadline;
use crate::policy::Lifting;
use crate::system::{Constraint, Interval, System};
use crate::text::counted;

const RANDOM_PATHS: usize = 24;

struct ConflictSearch<'a> {
    problem: &'a Problem,
    deadline: Deadline,
}

impl ConflictSearch<'_> {
    /// The system with no cost, no bounds, and only these constraints.
    fn with_only(&self, constraints: &[Constraint]) -> System {
        let mut system = self.problem.system.without_cost();
        system.states.iter_mut().for_each(|state| state.bounds.fill(Interval::ALL));
        system.controls.iter_mut().for_each(|control| control.bounds.fill(Interval::ALL));
        system.constraints = constraints.to_vec();
        system
    }

    /// Whether a policy exists, if that can be told in time.
    fn is_feasible(&self, system: System, lifting: Lifting) -> Option<bool> {
        if self.deadline.has_passed() {
            return None;
        }
        let problem = Problem::new(system, lifting, Ambiguity::whole_support(), self.problem.options).ok()?;
        match probe(problem, self.deadline) {
            None => Some(true),
            Some(Error::Infeasible(_)) => Some(false),
            Some(_) => None,
        }
    }

    fn can_follow(&self, constraints: &[Constraint], path: &[f64]) -> Option<bool> {
        let system = self.with_only(constraints).along(path);
        let lifting = Lifting::equal(&system, 1).ok()?;
        self.is_feasible(system, lifting)
    }

    /// Drops runs of constraints, the latest first, for as long as the rest stay in conflict.
    fn shrink(
        &self,
        mut conflict: Vec<Constraint>,
        is_feasible: impl Fn(&[Constraint]) -> Option<bool>,
    ) -> Vec<Constraint> {
        let mut run = conflict.len();
        while run > 1 {
            run = run.div_ceil(2);
            let mut end = conflict.len();
            while end > 0 && !self.deadline.has_passed() {
                let start = end.saturating_sub(run);
                let rest = [&conflict[..start], &conflict[end..]].concat();
                if is_feasible(&rest) == Some(false) {
                    conflict = rest;
                }
                end = start;
            }
        }
        conflict
    }

    /// Corners of the support: each disturbance high or low throughout, then ones that switch.
    fn corners(&self) -> Vec<Vec<f64>> {
        let system = &self.problem.system;
        let corner = |is_high: &mut dyn FnMut(usize, usize) -> bool| -> Vec<f64> {
            let end = |(stage, index)| {
                if is_high(stage, index) {
                    system.support(stage, index).max
                } else {
                    system.support(stage, index).min
                }
            };
            system.slots().map(end).collect()
        };
        let patterns = (0..1_usize << system.disturbances.len().min(4)).rev();
        let mut corners = Vec::new();
        for switch in std::iter::once(0).chain(1..system.horizon.min(12)) {
            corners.extend(patterns.clone().map(|pattern| {
                corner(&mut |stage, index| (pattern >> (index % 4) & 1 == 1) == (stage >= switch))
            }));
        }
        let mut stream = Stream::new(0, Purpose::Search, 0);
        corners.extend((0..RANDOM_PATHS).map(|_| corner(&mut |_, _| stream.uniform() < 0.5)));
        corners.dedup();
        corners
    }

    fn advice_on_segments(&self) -> String {
        let (system, segments) = (&self.problem.system, self.problem.lifting.segments());
        let free = system.without_cost();
        let mut tried = segments;
        for more in [2 * segments, 4 * segments, 8 * segments] {
            match Lifting::equal(system, more)
                .ok()
                .and_then(|lifting| self.is_feasible(free.clone(), lifting))
            {
                Some(true) => {
                    return format!(
                        "More segments help: `dr` with {} is feasible.",
                        counted(more, "equal segment")
                    );
                }
                Some(false) => tried = more,
                None => break,
            }
        }
        if tried == segments {
            return "More segments might help.".into();
        }
        format!(
            "More segments did not help, up to {tried}. A `before` control may be unable to wait for what it needs to see."
        )
    }
}

pub fn describe(problem: &Problem, deadline: Deadline) -> String {
    let (search, system) = (ConflictSearch { problem, deadline }, &problem.system);
    let mut all = system.requirements();
    all.sort_by_key(|constraint| constraint.stage);
    let middle: Vec<f64> =
        system.slots().map(|(stage, index)| system.support(stage, index).middle()).collect();
    let middle_works = search.can_follow(&all, &middle);
    let path = search.corners().into_iter().find(|path| search.can_follow(&all, path) == Some(false));
    let path = path.or((middle_works == Some(false)).then_some(middle));
    let conflict = match &path {
        Some(path) => search.shrink(all, |constraints| search.can_follow(constraints, path)),
        None => search.shrink(all, |constraints| {
            search.is_feasible(search.with_only(constraints), problem.lifting.clone())
        }),
    };
    let mut lines = vec![match deadline.has_passed() {
        true => "These are in conflict, though time ran out before the list was cut down:".to_string(),
        false => "These are in conflict:".to_string(),
    }];
    lines.extend(by_name(&conflict));
    let last = conflict.iter().map(|constraint| constraint.stage + 1).max().unwrap_or(0);
    lines.push(match path {
        Some(path) => {
            let shown = system.describe_path(&path[..last * system.disturbances.len()]);
            format!(
                "No controls meet them{shown}, even knowing that in advance. So more segments cannot help."
            )
        }
        None => format!(
            "Each disturbance path that was tried can be met if it is known in advance. {}",
            search.advice_on_segments()
        ),
    });
    if !system.is_certain() {
        lines.push(match middle_works {
            Some(false) => {
                "A smaller support is unlikely to help: the conflict remains at its middle.".into()
            }
            _ => "A smaller support might help: constraints must hold on all of it, however unlikely.".into(),
        });
    }
    lines.join("\n")
}

fn by_name(conflict: &[Constraint]) -> Vec<String> {
    let mut stages: IndexMap<&str, Vec<String>> = IndexMap::new();
    for constraint in conflict {
        let stage = (!constraint.spans_stages).then(|| (constraint.stage + 1).to_string());
        stages.entry(&constraint.name).or_default().extend(stage);
    }
    let line = |(name, stages): (&str, Vec<String>)| {
        let name = crate::text::excerpt(name);
        match stages.len() {
            0 => format!("  {name}, over all stages"),
            1 => format!("  {name} at stage {}", stages[0]),
            _ => format!("  {name} at stages {}", stages.join(", ")),
        }
    };
    stages.into_iter().map(line).collect()
}
