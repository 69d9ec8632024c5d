//! Seeded small systems of every shape that `dp` accepts, and their scenario text.

use std::fmt::Write;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const INF: f64 = f64::INFINITY;

/// Factors of the level, the next level, the controls, the disturbances and 1.
pub type Factors = Vec<f64>;
/// One row for each stage.
pub type Staged = Vec<Factors>;

#[derive(Debug, Clone, Copy)]
pub struct Bounds {
    pub min: f64,
    pub max: f64,
}

#[derive(Debug, Clone, Copy)]
pub struct SmallControl {
    pub is_integer: bool,
    pub is_before: bool,
    pub bounds: Bounds,
}

#[derive(Debug, Clone)]
pub struct SmallLaw {
    pub values: Vec<f64>,
    pub weights: Vec<f64>,
}

#[derive(Debug, Clone)]
pub struct SmallConstraint {
    /// The largest is at most 0.
    pub pieces: Vec<Staged>,
    pub is_equality: bool,
}

/// With no state, the level stays 0.
#[derive(Debug, Clone)]
pub struct SmallSystem {
    pub horizon: usize,
    pub has_state: bool,
    pub initial: f64,
    pub level_bounds: Vec<Bounds>,
    pub dynamics: Staged,
    pub controls: Vec<SmallControl>,
    pub laws: Vec<SmallLaw>,
    pub constraints: Vec<SmallConstraint>,
    /// A sum of maxima.
    pub costs: Vec<Vec<Staged>>,
    /// The price of each unit by which the last level is under `target`.
    pub final_price: f64,
    pub target: f64,
    pub discount: f64,
}

/// Another way to write the same system.
#[derive(Debug, Clone, Copy)]
pub struct Disguise {
    /// Multiplies the level, the continuous controls and the disturbances.
    pub quantity: f64,
    pub money: f64,
    /// Stands for each missing bound.
    pub slack_bound: f64,
    pub redundant_constraint: bool,
    pub constant_cost: f64,
}

impl Disguise {
    pub const NONE: Self =
        Self { quantity: 1.0, money: 1.0, slack_bound: INF, redundant_constraint: false, constant_cost: 0.0 };
}

pub struct Chooser(ChaCha8Rng);

impl Chooser {
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    pub fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.0.random_range(0..options.len())]
    }

    fn chance(&mut self, probability: f64) -> bool {
        self.0.random_bool(probability)
    }

    fn bounds(&mut self, options: &[[f64; 2]]) -> Bounds {
        let [min, max] = self.pick(options);
        Bounds { min, max }
    }

    /// For each stage, and often the same for all.
    fn numbers(&mut self, horizon: usize, options: &[f64], varies: f64) -> Vec<f64> {
        let (first, varies) = (self.pick(options), self.chance(varies));
        (0..horizon).map(|_| if varies { self.pick(options) } else { first }).collect()
    }

    /// `options` has the choices for each factor.
    fn row(&mut self, horizon: usize, options: &[&[f64]], varies: f64) -> Staged {
        let columns: Vec<Vec<f64>> =
            options.iter().map(|options| self.numbers(horizon, options, varies)).collect();
        (0..horizon).map(|stage| columns.iter().map(|column| column[stage]).collect()).collect()
    }

    fn law(&mut self, count: usize, steps: &[f64]) -> SmallLaw {
        let mut values = vec![self.pick(&[0.0, 0.0, 1.0, 3.0, -2.0])];
        (1..count).for_each(|index| values.push(values[index - 1] + self.pick(steps)));
        SmallLaw { values, weights: (0..count).map(|_| self.pick(&[1.0, 1.0, 2.0, 5.0, 0.05])).collect() }
    }

    /// A system whose scenario tree has at most some forty nodes.
    pub fn any_system(&mut self) -> SmallSystem {
        let (has_state, horizon) = (self.chance(0.88), self.pick(&[1, 2, 2, 3, 3, 4]));
        let outcomes: &[usize] = match horizon {
            1 | 2 => self.pick(&[&[2][..], &[3], &[4], &[2, 2], &[3, 2], &[1]]),
            3 => self.pick(&[&[2][..], &[2], &[3], &[2, 1], &[1]]),
            _ => self.pick(&[&[2][..], &[1]]),
        };
        let laws: Vec<SmallLaw> =
            outcomes.iter().map(|&count| self.law(count, &[1.0, 2.0, 0.7, 5.0, 13.0])).collect();
        let mut controls: Vec<SmallControl> = (0..self.pick(&[1, 2, 2, 3, 3, 4]))
            .map(|_| {
                let is_integer = self.chance(0.4);
                let bounds = match is_integer {
                    true => self.bounds(&[
                        [0., 1.],
                        [0., 1.],
                        [0., 3.],
                        [-1., 2.],
                        [0., 12.],
                        [0., 500.],
                        [0., INF],
                    ]),
                    false => self.bounds(&[
                        [0., INF],
                        [0., INF],
                        [0., 4.],
                        [0., 17.5],
                        [-3., 6.],
                        [0., 600.],
                        [-INF, INF],
                    ]),
                };
                SmallControl { is_integer, is_before: self.chance(0.5), bounds }
            })
            .collect();
        // A expensive way to raise the level keeps more systems feasible.
        let rescue = self.chance(0.4).then_some(controls.len());
        controls.extend(rescue.map(|_| SmallControl {
            is_integer: false,
            is_before: false,
            bounds: Bounds { min: 0.0, max: INF },
        }));
        let row = |chooser: &mut Self,
                   [level, next, continuous, integer, rescued, disturbance, constant]: [&[f64]; 7],
                   varies| {
            let of_control = |(index, control): (usize, &SmallControl)| match control.is_integer {
                _ if rescue == Some(index) => rescued,
                true => integer,
                false => continuous,
            };
            let mut options = if has_state { vec![level, next] } else { vec![&[0.0][..]; 2] };
            options.extend(controls.iter().enumerate().map(of_control));
            options.extend(laws.iter().map(|_| disturbance).chain([constant]));
            chooser.row(horizon, &options, varies)
        };
        let zero: &[f64] = &[0.0];
        let dynamics = match has_state {
            true => [
                &[1., 1., 1., 1., 0.9, 0.5, 1.3, 3., 0., -1.][..],
                zero,
                &[1., 1., 1., -1., 0.8, 0.],
                &[1., 1., 4., 7., -3., 0.3, 250., 0.],
                &[1.],
                &[-1., -1., -1., 0.5],
                &[0., 0., -1.5],
            ],
            false => [zero; 7],
        };
        let dynamics = row(self, dynamics, 0.1);
        let mut constraints = Vec::new();
        for _ in 0..self.pick(if has_state { &[0, 0, 1, 1, 2] } else { &[1, 2] }) {
            let is_equality = self.chance(0.25);
            let options = [
                &[0., 0., 0., -1., 0.5][..],
                &[0., 0., 0., 1.],
                &[0., 1., 1., -1., 2.],
                &[0., 0., 1., -2., -40.],
                &[0., -1.],
                &[0., 0., 0., 1., -1.],
                &[0., 0., -2., -9.],
            ];
            let count = if is_equality { 1 } else { self.pick(&[1, 1, 1, 2]) };
            constraints.push(SmallConstraint {
                pieces: (0..count).map(|_| row(self, options, 0.05)).collect(),
                is_equality,
            });
        }
        let prices = [
            zero,
            &[0., 0., 0.5, 1.],
            &[1., 2., 3., 5., 9., 0., -1.],
            &[1., 2., 6., 20., 45., -1.],
            &[30., 1000.],
            &[0., 0., -4.],
            &[0., 0., 100.],
        ];
        let mut costs = vec![vec![row(self, prices, 0.4)]];
        if has_state && self.chance(0.7) {
            let sides = [&[0.5, 1., 3.][..], &[-1., -4., -19.]];
            costs.push(
                sides
                    .map(|side| row(self, [zero, side, zero, zero, zero, zero, &[0., 0., 6.]], 0.1))
                    .to_vec(),
            );
        }
        if self.chance(0.35) {
            let options =
                [&[0., 0., 1.][..], zero, &[0., 1., -2.], &[0., 1., 3.], zero, &[0., -1., 2.], &[0., -5.]];
            let inside = row(self, options, 0.1);
            let negated = inside.iter().map(|row| row.iter().map(|factor| -factor).collect()).collect();
            costs.push(vec![inside, negated]);
        }
        let bounds = self.bounds(&[
            [0., INF],
            [0., INF],
            [-INF, INF],
            [-INF, INF],
            [0., 20.],
            [-6., 9.],
            [0., 1000.],
            [-INF, 30.],
        ]);
        let mut level_bounds = vec![if has_state { bounds } else { Bounds { min: 0.0, max: 0.0 } }; horizon];
        if has_state && self.chance(0.15) {
            level_bounds[horizon - 1] = self.bounds(&[[5., 5.], [0., 0.], [7., 20.], [300., INF]]);
        }
        SmallSystem {
            horizon,
            has_state,
            initial: if has_state { self.pick(&[0., 0., 2., 5.5, 18.]) } else { 0.0 },
            level_bounds,
            dynamics,
            controls,
            laws,
            constraints,
            costs,
            final_price: if has_state { self.pick(&[0., 0., 3., 12.]) } else { 0.0 },
            target: self.pick(&[0., 10., 400.]),
            discount: self.pick(&[1., 1., 1., 0.9, 0.5, 0.05]),
        }
    }

    /// A longer system with a store, in which some best policy has only whole numbers: all its numbers
    /// are whole, and each continuous control moves the level one for one. So its costs are concave
    /// between whole levels.
    pub fn whole_system(&mut self) -> SmallSystem {
        let horizon = self.pick(&[5, 8, 12]);
        let count = self.pick(&[3, 6, 14, 25]);
        let laws = vec![self.law(count, if count > 10 { &[1.] } else { &[1., 2., 4.] })];
        let mut control = |is_integer, most: &[f64]| SmallControl {
            is_integer,
            is_before: self.chance(0.6),
            bounds: Bounds { min: 0.0, max: self.pick(most) },
        };
        let controls = vec![
            control(false, &[6., 15., 30.]),
            control(false, &[0., 4., 9.]),
            control(true, &[1., 1., 3.]),
        ];
        let zero: &[f64] = &[0.0];
        let lot = self.pick(&[0., 7., 16.]);
        let set_up = self.row(horizon, &[zero, zero, &[1.], zero, &[-11., -30.], zero, zero], 0.0);
        let side = |chooser: &mut Self, prices: &[f64]| {
            chooser.row(horizon, &[zero, prices, zero, zero, zero, zero, zero], 0.0)
        };
        let bounds = self.bounds(&[[0., 45.], [-25., 40.], [-60., 60.]]);
        SmallSystem {
            horizon,
            has_state: true,
            initial: self.pick(&[0., 9.]),
            level_bounds: vec![bounds; horizon],
            dynamics: self.row(horizon, &[&[1.], zero, &[1.], &[1., -1.], &[lot], &[-1.], zero], 0.0),
            controls,
            laws,
            constraints: Vec::from_iter(
                (lot == 0.0).then(|| SmallConstraint { pieces: vec![set_up], is_equality: false }),
            ),
            costs: vec![
                vec![self.row(
                    horizon,
                    &[zero, zero, &[1., 2., 4.], &[-1., 3., 6.], &[5., 20., 60.], zero, zero],
                    0.5,
                )],
                vec![side(self, &[0.3, 1.]), side(self, &[-4., -19.])],
            ],
            final_price: self.pick(&[0., 5.]),
            target: 10.0,
            discount: self.pick(&[1., 1., 0.9]),
        }
    }
}

impl SmallSystem {
    /// Each combination of the disturbances' values, with its probability last.
    pub fn outcomes(&self) -> Vec<Vec<f64>> {
        self.laws.iter().rev().fold(vec![vec![1.0]], |tails, law| {
            let total: f64 = law.weights.iter().sum();
            let extend = |tail: &Vec<f64>, (value, weight): (&f64, &f64)| {
                let mut outcome = [&[*value], &tail[..]].concat();
                outcome[tail.len()] *= weight / total;
                outcome
            };
            tails
                .iter()
                .flat_map(|tail| law.values.iter().zip(&law.weights).map(move |each| extend(tail, each)))
                .collect()
        })
    }

    /// The sum of the stages' discount factors.
    pub fn total_weight(&self) -> f64 {
        (1..=self.horizon as i32).map(|stage| self.discount.powi(stage)).sum()
    }

    pub fn scenario(&self, disguise: Disguise) -> String {
        let Disguise { quantity, money, slack_bound, .. } = disguise;
        let mut names = vec![("level".to_string(), quantity), ("next(level)".to_string(), quantity)];
        let unit = |control: &SmallControl| if control.is_integer { 1.0 } else { quantity };
        names.extend(
            self.controls.iter().enumerate().map(|(index, control)| (format!("u{index}"), unit(control))),
        );
        names.extend((0..self.laws.len()).map(|index| (format!("w{index}"), quantity)));
        names.push(("1".into(), 1.0));
        let mut parameters = Vec::new();
        let mut largest = |pieces: &[Staged], scale: f64| {
            let mut sums = Vec::new();
            for rows in pieces {
                let mut sum = "0".to_string();
                for (place, (name, unit)) in names.iter().enumerate() {
                    let factors: Vec<f64> = rows.iter().map(|row| row[place] * scale / unit).collect();
                    if factors.iter().any(|&factor| factor != 0.0) {
                        write!(sum, " + p{} * {name}", parameters.len()).unwrap();
                        parameters.push(format!("p{} = {factors:?}", parameters.len()));
                    }
                }
                sums.push(sum);
            }
            if sums.len() == 1 { sums.remove(0) } else { format!("max({})", sums.join(", ")) }
        };
        let range = |bounds: &[Bounds], unit: f64| {
            let ends = |end: fn(&Bounds) -> f64| -> Vec<f64> {
                bounds.iter().map(|bounds| end(bounds).clamp(-slack_bound, slack_bound) * unit).collect()
            };
            format!("min = {:?}\nmax = {:?}", ends(|bounds| bounds.min), ends(|bounds| bounds.max))
        };
        let mut tables = Vec::new();
        if self.has_state {
            let (next, initial) =
                (largest(std::slice::from_ref(&self.dynamics), quantity), self.initial * quantity);
            tables.push(format!(
                "[states.level]\ninitial = {initial:?}\nnext = '{next}'\n{}",
                range(&self.level_bounds, quantity)
            ));
        }
        for (index, control) in self.controls.iter().enumerate() {
            let kind = if control.is_integer { "integer" } else { "continuous" };
            let (timing, range) =
                (if control.is_before { "before" } else { "after" }, range(&[control.bounds], unit(control)));
            tables.push(format!("[controls.u{index}]\ntype = '{kind}'\ntiming = '{timing}'\n{range}"));
        }
        for (index, SmallLaw { values, weights }) in self.laws.iter().enumerate() {
            let values: Vec<f64> = values.iter().map(|value| value * quantity).collect();
            let (min, max) = (values[0], values[values.len() - 1]);
            tables.push(format!(
                "[disturbances.w{index}]\nmin = {min:?}\nmax = {max:?}\nlaw = {{ kind = 'discrete', values = {values:?}, weights = {weights:?} }}"
            ));
        }
        tables.push("[constraints]".into());
        for (index, SmallConstraint { pieces, is_equality }) in self.constraints.iter().enumerate() {
            tables.push(format!(
                "c{index} = '{} {} 0'",
                largest(pieces, quantity),
                if *is_equality { "==" } else { "<=" }
            ));
        }
        if disguise.redundant_constraint {
            tables
                .push(format!("redundant = 'u0 / {:?} + w0 / {quantity:?} <= 1e9'", unit(&self.controls[0])));
        }
        let terms: Vec<String> = self.costs.iter().map(|pieces| largest(pieces, money)).collect();
        tables.push(format!(
            "[cost]\nstage = '{} + {:?}'\ndiscount = {:?}",
            terms.join(" + "),
            disguise.constant_cost,
            self.discount
        ));
        if self.final_price > 0.0 {
            tables.push(format!(
                "final = '{:?} * max({:?} - level, 0)'",
                self.final_price * money / quantity,
                self.target * quantity
            ));
        }
        format!(
            "horizon = {}\n[parameters]\n{}\n{}\n[data]\nsamples = 3\n[ambiguity]\nradius = 0\n[policy]\nmethods = ['dp']\n",
            self.horizon,
            parameters.join("\n"),
            tables.join("\n")
        )
    }
}
