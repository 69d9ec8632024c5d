//! The paper's theorems built as they are printed, with nothing from the library.
//!
//! Every quantity is an affine function of the lifted disturbance, with the paper's V and Q
//! coefficients. States are substituted out, and every piece of the cost is listed.

use good_lp::solvers::highs::highs;
use good_lp::{
    Constraint, Expression, IntoAffineExpression, ProblemVariables, ResolutionError, Solution, SolverModel,
    constraint, variable,
};

/// A linear function of one stage's variables.
#[derive(Debug, Clone, Default)]
pub struct Form {
    pub states: Vec<f64>,
    pub next: Vec<f64>,
    pub controls: Vec<f64>,
    pub disturbances: Vec<f64>,
    pub constant: f64,
}

#[derive(Debug, Clone, Copy)]
pub struct Control {
    pub integer: bool,
    pub before: bool,
    pub bounds: (f64, f64),
}

/// The largest of the pieces is at most 0: at each stage, or summed over the stages.
#[derive(Debug, Clone)]
pub struct Limit {
    pub pieces: Vec<Form>,
    pub summed: bool,
}

#[derive(Debug, Clone, Default)]
pub struct Spec {
    pub initial: Vec<f64>,
    pub state_bounds: Vec<(f64, f64)>,
    /// By stage and state.
    pub dynamics: Vec<Vec<Form>>,
    pub controls: Vec<Control>,
    /// By stage and disturbance, as are the bounds on the mean and each sample.
    pub supports: Vec<Vec<(f64, f64)>>,
    pub mean: Option<Vec<Vec<(f64, f64)>>>,
    pub samples: Vec<Vec<Vec<f64>>>,
    pub limits: Vec<Limit>,
    pub equalities: Vec<Form>,
    pub cost: Vec<Form>,
    /// Of `next` alone.
    pub final_cost: Vec<Form>,
    pub discount: f64,
    pub radius: f64,
    /// Whether the ball is in the lifted space, as in the appendix.
    pub lifted: bool,
    pub segments: usize,
}

/// What is already fixed, by stage. A control that is NaN is still open.
#[derive(Debug, Clone, Default)]
pub struct Past {
    pub disturbances: Vec<Vec<f64>>,
    pub controls: Vec<Vec<f64>>,
}

pub struct Solved {
    /// Of all stages, past ones too.
    pub objective: f64,
    /// The constant of each rule, by stage and control.
    #[allow(dead_code, reason = "only the benchmark applies them")]
    pub constants: Vec<Vec<f64>>,
}

pub struct Block {
    pub stage: usize,
    pub index: usize,
    pub knots: Vec<f64>,
    /// Where its V and Q coordinates start in a quantity.
    start: usize,
}

impl Block {
    fn segments(&self) -> usize {
        self.knots.len() - 1
    }

    /// Definition 1, or its left limit.
    pub fn lift(&self, value: f64, from_left: bool) -> Vec<f64> {
        let w = &self.knots;
        let v = (1..w.len())
            .map(|j| if j == 1 { value.min(w[1]) } else { (value.min(w[j]) - w[j - 1]).max(0.0) });
        v.chain((1..w.len() - 1).map(|j| f64::from(if from_left { value > w[j] } else { value >= w[j] })))
            .collect()
    }

    /// The two lifted ends of each segment, with the disturbance there.
    pub fn ends(&self) -> Vec<[(f64, Vec<f64>); 2]> {
        self.knots
            .windows(2)
            .map(|w| [(w[0], self.lift(w[0], false)), (w[1], self.lift(w[1], true))])
            .collect()
    }

    fn at(&self, quantity: &Quantity, point: &[f64]) -> Expression {
        point
            .iter()
            .zip(&quantity[self.start..])
            .map(|(coordinate, factor)| factor.clone() * *coordinate)
            .sum()
    }
}

/// A constant, then the coefficient of each lifted coordinate.
type Quantity = Vec<Expression>;

fn add(sum: &mut Quantity, factor: f64, other: &Quantity) {
    if factor != 0.0 {
        sum.iter_mut().zip(other).for_each(|(sum, other)| sum.add_mul(factor, other));
    }
}

/// Every sum of one piece from each list.
fn combine(lists: &[Vec<Quantity>]) -> Vec<Quantity> {
    lists[1..].iter().fold(lists[0].clone(), |sums, pieces| {
        let plus = |sum: &Quantity, piece| {
            let mut sum = sum.clone();
            add(&mut sum, 1.0, piece);
            sum
        };
        sums.iter().flat_map(|sum| pieces.iter().map(move |piece| plus(sum, piece))).collect()
    })
}

#[derive(Default)]
pub struct Literal {
    variables: ProblemVariables,
    rows: Vec<Constraint>,
    objective: Expression,
    constants: Vec<Vec<Expression>>,
}

impl Spec {
    pub fn horizon(&self) -> usize {
        self.supports.len()
    }

    pub fn blocks(&self, revealed: usize) -> Vec<Block> {
        let (mut blocks, p) = (Vec::new(), self.segments);
        for (stage, supports) in self.supports.iter().enumerate().skip(revealed) {
            for (index, &(min, max)) in supports.iter().enumerate().filter(|each| each.1.0 < each.1.1) {
                let knots = (0..=p).map(|j| min + (max - min) * j as f64 / p as f64).collect();
                blocks.push(Block { stage, index, knots, start: 1 + blocks.len() * (2 * p - 1) });
            }
        }
        blocks
    }

    /// The optimum to a tiny gap, or `None` if there is no feasible policy.
    pub fn solve(&self, past: &Past) -> Option<Solved> {
        let mut literal = Literal::default();
        literal.add(self, past, 1.0);
        literal.solve(1e-7, f64::INFINITY)
    }
}

impl Literal {
    fn free(&mut self) -> Expression {
        self.variables.add(variable()).into()
    }

    fn nonnegative(&mut self) -> Expression {
        self.variables.add(variable().min(0)).into()
    }

    fn at_least(&mut self, left: &Expression, right: Expression) {
        self.rows.push(constraint::geq(left.clone(), right));
    }

    /// Corollary 1, for `quantity <= 0`.
    fn robust(&mut self, blocks: &[Block], quantity: &Quantity) {
        let mut total = quantity[0].clone();
        for block in blocks {
            let largest = self.free();
            block.ends().iter().flatten().for_each(|end| self.at_least(&largest, block.at(quantity, &end.1)));
            total += largest;
        }
        self.at_least(&0.0.into(), total);
    }

    fn keep_within(&mut self, blocks: &[Block], quantity: &Quantity, (min, max): (f64, f64)) {
        for (sign, bound) in [(-1.0, min), (1.0, max)].into_iter().filter(|side| side.1.is_finite()) {
            let mut excess: Quantity = quantity.iter().map(|factor| factor.clone() * sign).collect();
            excess[0] -= sign * bound;
            self.robust(blocks, &excess);
        }
    }

    /// Adds one event's policy, constraints and cost. Several make Theorem 5.
    pub fn add(&mut self, spec: &Spec, past: &Past, probability: f64) {
        let (blocks, p) = (spec.blocks(past.disturbances.len()), spec.segments);
        let constant = |value: f64| -> Quantity {
            std::iter::once(value.into())
                .chain(vec![Expression::default(); blocks.len() * (2 * p - 1)])
                .collect()
        };
        let mut states: Vec<Quantity> = spec.initial.iter().map(|&level| constant(level)).collect();
        let (mut costs, mut sums) = (Vec::new(), vec![Vec::new(); spec.limits.len()]);
        for stage in 0..spec.horizon() {
            let disturbance = |index: usize| match blocks
                .iter()
                .find(|block| (block.stage, block.index) == (stage, index))
            {
                None => constant(
                    past.disturbances.get(stage).map_or(spec.supports[stage][index].0, |seen| seen[index]),
                ),
                Some(block) => {
                    let mut quantity = constant(0.0);
                    quantity[block.start..][..p].fill(1.0.into());
                    quantity
                }
            };
            let disturbances: Vec<Quantity> = (0..spec.supports[stage].len()).map(disturbance).collect();
            let mut controls = Vec::new();
            for (index, control) in spec.controls.iter().enumerate() {
                let mut rule = constant(past.controls.get(stage).map_or(f64::NAN, |applied| applied[index]));
                if rule[0].constant().is_nan() {
                    let seen =
                        blocks.iter().filter(|block| block.stage < stage + usize::from(!control.before));
                    let own = |block: &Block| {
                        if control.integer {
                            block.start + p..block.start + 2 * p - 1
                        } else {
                            block.start..block.start + p
                        }
                    };
                    // Implied bounds, without which the search over integers need not end.
                    let (min, max) = control.bounds;
                    rule[0] = self
                        .variables
                        .add(if control.integer { variable().integer().clamp(min, max) } else { variable() })
                        .into();
                    for place in seen.flat_map(own) {
                        rule[place] = self
                            .variables
                            .add(if control.integer {
                                variable().integer().clamp(min - max, max - min)
                            } else {
                                variable()
                            })
                            .into();
                    }
                    self.keep_within(&blocks, &rule, control.bounds);
                }
                controls.push(rule);
            }
            self.constants.push(controls.iter().map(|rule| rule[0].clone()).collect());
            let apply = |form: &Form, next: &[Quantity], weight: f64| {
                let mut sum = constant(weight * form.constant);
                let parts = [
                    (&form.states, &states[..]),
                    (&form.next, next),
                    (&form.controls, &controls),
                    (&form.disturbances, &disturbances),
                ];
                for (factors, quantities) in parts {
                    factors
                        .iter()
                        .zip(quantities)
                        .for_each(|(factor, quantity)| add(&mut sum, weight * factor, quantity));
                }
                sum
            };
            let next: Vec<Quantity> = spec.dynamics[stage].iter().map(|form| apply(form, &[], 1.0)).collect();
            let all = |forms: &[Form], weight: f64| -> Vec<Quantity> {
                forms.iter().map(|form| apply(form, &next, weight)).collect()
            };
            next.iter()
                .zip(&spec.state_bounds)
                .for_each(|(level, &bounds)| self.keep_within(&blocks, level, bounds));
            all(&spec.equalities, 1.0)
                .iter()
                .for_each(|excess| self.keep_within(&blocks, excess, (0.0, 0.0)));
            for (limit, sum) in spec.limits.iter().zip(&mut sums) {
                match limit.summed {
                    true => sum.push(all(&limit.pieces, 1.0)),
                    false => all(&limit.pieces, 1.0).iter().for_each(|excess| self.robust(&blocks, excess)),
                }
            }
            let weight = spec.discount.powi(stage as i32 + 1);
            costs.push(all(&spec.cost, weight));
            if stage + 1 == spec.horizon() && !spec.final_cost.is_empty() {
                costs.push(all(&spec.final_cost, weight));
            }
            states = next;
        }
        for sum in sums.iter().filter(|sum| !sum.is_empty()) {
            combine(sum).iter().for_each(|excess| self.robust(&blocks, excess));
        }
        let expectation = self.expectation(spec, &blocks, &combine(&costs));
        self.objective.add_mul(probability, expectation);
    }

    /// Theorem 3, with Theorem 4's terms if the mean is bounded.
    fn expectation(&mut self, spec: &Spec, blocks: &[Block], pieces: &[Quantity]) -> Expression {
        let lambda = if spec.radius.is_finite() { self.nonnegative() } else { Expression::default() };
        let mut objective =
            if spec.radius.is_finite() { lambda.clone() * spec.radius } else { Expression::default() };
        let mut tilts = Vec::new();
        for block in blocks {
            tilts.push(spec.mean.as_ref().map_or(Expression::default(), |mean| {
                let (below, above, (min, max)) =
                    (self.nonnegative(), self.nonnegative(), mean[block.stage][block.index]);
                objective += above.clone() * max - below.clone() * min;
                below - above
            }));
        }
        for sample in &spec.samples {
            let eta = self.free();
            objective.add_mul(1.0 / spec.samples.len() as f64, &eta);
            for piece in pieces {
                let mut total = piece[0].clone();
                for (block, tilt) in blocks.iter().zip(&tilts) {
                    let (share, seen) = (self.free(), sample[block.stage][block.index]);
                    let origin = block.lift(seen, false);
                    let vector: Vec<Expression> = (0..2 * block.segments() - 1)
                        .filter(|_| spec.lifted)
                        .map(|_| self.within(&lambda))
                        .collect();
                    for segment in block.ends() {
                        let zeta = if spec.lifted { Expression::default() } else { self.within(&lambda) };
                        for (value, point) in segment {
                            let lifted: Expression = vector
                                .iter()
                                .zip(point.iter().zip(&origin))
                                .map(|(dual, (to, from))| dual.clone() * (to - from))
                                .sum();
                            self.at_least(
                                &share,
                                block.at(piece, &point) + tilt.clone() * value
                                    - zeta.clone() * (value - seen)
                                    - lifted,
                            );
                        }
                    }
                    total += share;
                }
                self.at_least(&eta, total);
            }
        }
        objective
    }

    /// A dual between −λ and λ.
    fn within(&mut self, lambda: &Expression) -> Expression {
        let dual = self.free();
        self.at_least(lambda, dual.clone());
        self.at_least(lambda, -dual.clone());
        dual
    }

    /// With HiGHS's own settings, on one thread. `None` if there is no feasible policy, or none in time.
    pub fn solve(mut self, gap: f64, seconds: f64) -> Option<Solved> {
        // The objective's constant has to count in the relative gap.
        let one = self.variables.add(variable().clamp(1, 1));
        let objective = self.objective.clone() + (Expression::from(one) - 1.0) * self.objective.constant();
        let model =
            self.variables.minimise(&objective).using(highs).set_threads(1).set_option("mip_rel_gap", gap);
        match model.set_time_limit(seconds).with_all(self.rows).solve() {
            Ok(solution) => Some(Solved {
                objective: solution.eval(&objective),
                constants: self
                    .constants
                    .iter()
                    .map(|stage| stage.iter().map(|constant| solution.eval(constant)).collect())
                    .collect(),
            }),
            Err(ResolutionError::Infeasible) => None,
            Err(_) if seconds.is_finite() => None,
            Err(error) => panic!("{error}"),
        }
    }
}
