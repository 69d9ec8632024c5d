//! Seeded small systems, for the literal build and as scenario text.

use std::fmt::Write;

use drlcp::{Method, Problem, Scenario};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::literal::{Control, Form, Limit, Spec};

const INF: f64 = f64::INFINITY;

pub struct Dice(ChaCha8Rng);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    pub fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.0.random_range(0..options.len())]
    }

    fn picks(&mut self, count: usize, options: &[f64]) -> Vec<f64> {
        (0..count).map(|_| self.pick(options)).collect()
    }

    fn chance(&mut self, probability: f64) -> bool {
        self.0.random_bool(probability)
    }

    /// Each state has a expensive control of its own that can move it either way, so that most systems
    /// are feasible. Samples are whole numbers, and so often lie on breakpoints.
    pub fn system(&mut self, horizon: usize, convex: bool) -> Spec {
        let (states, width, own) = (self.pick(&[1, 1, 2]), self.pick(&[1, 1, 2]), self.pick(&[2, 2, 3]));
        let mut controls: Vec<Control> = (0..own)
            .map(|index| Control {
                integer: index == 0 || self.chance(0.3),
                before: index > 0 && self.chance(0.6),
                bounds: self.pick(&[(0.0, 1.0), (0.0, 2.0), (-1.0, 1.0), (1.0, 3.0)]),
            })
            .collect();
        let twin = self.chance(0.25);
        if twin {
            controls[1] = Control { bounds: controls[1].bounds, ..controls[0] };
        }
        let rescue = |bounds| Control { integer: false, before: false, bounds };
        controls.extend((0..states).flat_map(|_| [rescue((0.0, INF)), rescue((-INF, 0.0))]));
        let form = |dice: &mut Self, state_factors: &[f64], factors: &[f64], rescues: &[f64]| {
            let mut own = dice.picks(own, factors);
            own[1] = if twin { own[0] } else { own[1] };
            Form {
                states: dice.picks(states, state_factors),
                next: vec![0.0; states],
                controls: [own, rescues.to_vec()].concat(),
                disturbances: dice.picks(width, &[-1.0, -1.0, 0.5, 1.0]),
                constant: dice.pick(&[0.0, 0.0, 1.5, -2.0]),
            }
        };
        let mut spec = Spec {
            initial: self.picks(states, &[0.0, 2.0, 5.0]),
            segments: self.pick(&[1, 2, 2, 3]),
            ..Spec::default()
        };
        for _ in 0..horizon {
            let dynamics = |state: usize| {
                let rescues: Vec<f64> = (0..2 * states).map(|place| f64::from(place / 2 == state)).collect();
                let mut next = form(self, &[0.0, 0.0, 0.3], &[2.5, 4.0, -3.0, 1.0], &rescues);
                next.states[state] = self.pick(&[1.0, 1.0, 0.8]);
                next
            };
            spec.dynamics.push((0..states).map(dynamics).collect());
            spec.supports.push(
                (0..width)
                    .map(|_| {
                        self.pick(&[(0.0, 6.0), (0.0, 12.0), (2.0, 8.0), (-3.0, 3.0), (0.0, 6.0), (4.0, 4.0)])
                    })
                    .collect(),
            );
        }
        spec.state_bounds = (0..states)
            .map(|_| self.pick(&[(0.0, INF), (0.0, 9.0), (-INF, 6.0), (-4.0, 8.0), (-INF, INF)]))
            .collect();
        let (none, dear) = (vec![0.0; 2 * states], [9.0, -7.0].repeat(states));
        for _ in 0..if convex { 2 } else { 1 } {
            spec.cost.push(Form {
                next: self.picks(states, &[0.5, 1.0, -1.0]),
                ..form(self, &[0.0, 0.0, 0.2], &[1.0, 3.0, 6.0, -2.0], &dear)
            });
        }
        for _ in 0..self.pick(&[0, 1, 1 + usize::from(convex)]) {
            spec.final_cost.push(Form {
                next: self.picks(states, &[-0.5, 0.4]),
                constant: self.pick(&[0.0, 1.0]),
                ..Form::default()
            });
        }
        for summed in [false, true] {
            let count = self.pick(&[0, 1, 1 + usize::from(convex)]);
            let piece = |dice: &mut Self| Form {
                disturbances: dice.picks(width, &[0.0, 0.0, 0.2]),
                constant: dice.pick(&[-1.5, -2.5, -4.0]),
                ..form(dice, &[0.0], &[1.0, 1.0, -1.0, 0.0], &none)
            };
            spec.limits.extend(
                (count > 0).then(|| Limit { pieces: (0..count).map(|_| piece(self)).collect(), summed }),
            );
        }
        if self.chance(0.2) {
            // A free control that has to follow the others exactly.
            controls.push(rescue((-INF, INF)));
            spec.equalities.push(form(self, &[0.0, 1.0], &[1.0, 2.0], &[none.clone(), vec![-1.0]].concat()));
            spec.cost.iter_mut().for_each(|piece| piece.controls.push(0.3));
        }
        for _ in 0..self.pick(&[1, 2, 3, 4]) {
            let mut draw = |&(min, max): &(f64, f64)| self.0.random_range(min as i32..=max as i32) as f64;
            spec.samples
                .push(spec.supports.iter().map(|stage| stage.iter().map(&mut draw).collect()).collect());
        }
        Spec {
            controls,
            discount: self.pick(&[1.0, 0.9]),
            radius: self.pick(&[0.0, 0.4, 1.5, 6.0, INF]),
            ..spec
        }
    }

    /// Bounds on the mean that some distribution within the radius meets.
    pub fn bound_mean(&mut self, spec: &mut Spec) {
        let step = (spec.radius / (4 * spec.horizon() * spec.supports[0].len()) as f64).min(1.0);
        let mut around = |stage: usize, index: usize| {
            let mean = spec.samples.iter().map(|sample| sample[stage][index]).sum::<f64>()
                / spec.samples.len() as f64;
            let (min, max) = spec.supports[stage][index];
            let centre = (mean + self.pick(&[-step, 0.0, step])).clamp(min, max);
            (centre - self.pick(&[0.0, 0.3]), centre + self.pick(&[0.0, 0.3]))
        };
        spec.mean = Some(
            (0..spec.horizon())
                .map(|stage| (0..spec.supports[0].len()).map(|index| around(stage, index)).collect())
                .collect(),
        );
    }
}

fn terms(form: &Form, factor: &mut dyn FnMut(&str, f64) -> String, last: bool) -> String {
    let mut text = factor("", form.constant);
    for (prefix, factors) in
        [("x", &form.states), ("next", &form.next), ("u", &form.controls), ("d", &form.disturbances)]
    {
        for (index, &value) in factors.iter().enumerate() {
            let name = match prefix {
                "next" if last => format!("x{index}"),
                "next" => format!("next(x{index})"),
                _ => format!("{prefix}{index}"),
            };
            write!(text, " + {} * {name}", factor(&name, value)).unwrap();
        }
    }
    text
}

fn largest(forms: &[Form], last: bool) -> String {
    let pieces: Vec<String> =
        forms.iter().map(|form| terms(form, &mut |_, value| format!("{value:?}"), last)).collect();
    format!("max({})", pieces.join(", "))
}

fn sides(table: &[Vec<(f64, f64)>], index: usize) -> String {
    let (min, max): (Vec<f64>, Vec<f64>) = table.iter().map(|stage| stage[index]).unzip();
    format!("min = {min:?}, max = {max:?}")
}

impl Spec {
    /// The keys that say what is known about the disturbances.
    pub fn data_keys(&self) -> String {
        let mut text = format!("ambiguity.radius = {:?}\n", self.radius);
        for index in 0..self.supports[0].len() {
            let rows: Vec<Vec<f64>> =
                self.samples.iter().map(|sample| sample.iter().map(|stage| stage[index]).collect()).collect();
            writeln!(
                text,
                "disturbances.d{index} = {{ {}, law = {{ kind = 'uniform' }} }}",
                sides(&self.supports, index)
            )
            .unwrap();
            writeln!(text, "data.values.d{index} = {rows:?}").unwrap();
            self.mean.iter().for_each(|mean| {
                writeln!(text, "ambiguity.mean.d{index} = {{ {} }}", sides(mean, index)).unwrap()
            });
        }
        text + "ambiguity.lifted_radius = 'same'\n"
    }

    pub fn model_keys(&self) -> String {
        let mut text =
            format!("format = 1\nhorizon = {}\npolicy.segments = {}\n", self.horizon(), self.segments);
        for (index, (initial, (min, max))) in self.initial.iter().zip(&self.state_bounds).enumerate() {
            // Each coefficient is a parameter with a value for each stage.
            let mut by_stage: Vec<Vec<f64>> = Vec::new();
            let mut next = String::new();
            for stage in &self.dynamics {
                let mut place = 0;
                let mut name = |_: &str, value: f64| {
                    place += 1;
                    by_stage.resize(by_stage.len().max(place), Vec::new());
                    by_stage[place - 1].push(value);
                    format!("a{index}_{place}")
                };
                next = terms(&Form { next: Vec::new(), ..stage[index].clone() }, &mut name, false);
            }
            (by_stage.iter().enumerate()).for_each(|(place, values)| {
                writeln!(text, "parameters.a{index}_{} = {values:?}", place + 1).unwrap()
            });
            writeln!(
                text,
                "states.x{index} = {{ initial = {initial:?}, min = {min:?}, max = {max:?}, next = '{next}' }}"
            )
            .unwrap();
        }
        for (index, Control { integer, before, bounds: (min, max) }) in self.controls.iter().enumerate() {
            let (kind, timing) =
                (if *integer { "integer" } else { "continuous" }, if *before { "before" } else { "after" });
            writeln!(
                text,
                "controls.u{index} = {{ type = '{kind}', timing = '{timing}', min = {min:?}, max = {max:?} }}"
            )
            .unwrap();
        }
        for (index, limit) in self.limits.iter().enumerate() {
            writeln!(
                text,
                "constraints.c{index} = '{}({}) <= 0'",
                if limit.summed { "sum" } else { "" },
                largest(&limit.pieces, false)
            )
            .unwrap();
        }
        if !self.equalities.is_empty() {
            writeln!(text, "constraints.tie = '{} == 0'", largest(&self.equalities, false)).unwrap();
        }
        if !self.final_cost.is_empty() {
            writeln!(text, "cost.final = '{}'", largest(&self.final_cost, true)).unwrap();
        }
        text + &format!(
            "cost.stage = '{}'\ncost.discount = {:?}\n",
            largest(&self.cost, false),
            self.discount
        )
    }

    pub fn scenario(&self, settings: &[&str]) -> Scenario {
        Scenario::parse(&(self.model_keys() + &self.data_keys()), settings).unwrap()
    }

    pub fn problem(&self, settings: &[&str]) -> Problem {
        self.scenario(settings)
            .problem(if self.lifted { Method::Rw } else { Method::Dr }, self.segments)
            .unwrap()
    }

    /// The library's optimum to a tiny gap, checked by its verifier, or `None` if there is no policy.
    pub fn optimum(&self, settings: &[&str]) -> Option<f64> {
        let problem = self.problem(&[&["solver.gap=1e-7", "policy.convex_costs=exact"], settings].concat());
        let plan = match problem.solve() {
            Err(drlcp::Error::Infeasible(_)) => return None,
            plan => plan.unwrap(),
        };
        let verified = drlcp::verify(&problem, &plan.policy).unwrap().worst_case_cost.unwrap();
        let slack = if plan.convex_costs == drlcp::ConvexCosts::Exact { 1e-4 } else { INF };
        assert!(
            plan.optimal && (-1e-4..=slack).contains(&(plan.objective - verified)),
            "{} was verified as {verified}",
            plan.objective
        );
        Some(plan.objective)
    }
}
