//! What is called optimal or infeasible is so, against enumeration and known answers.

use crate::random::Dice;
use crate::support::{Desk, assert_near};

/// A small MILP with two continuous columns, which enumeration can solve exactly.
struct Milp {
    /// Integers first.
    bounds: Vec<[f64; 2]>,
    costs: Vec<f64>,
    /// Coefficients and then the right-hand side of `<=`.
    rows: Vec<Vec<f64>>,
    equalities: usize,
}

impl Milp {
    fn new(dice: &mut Dice) -> Self {
        let count = 2 + dice.pick(&[2, 3, 4]);
        let bounds: Vec<[f64; 2]> =
            (0..count).map(|_| dice.pick(&[[0.0, 1.0], [0.0, 4.0], [-2.0, 3.0]])).collect();
        let factors = [0.0, 0.0, 0.0, 1.0, -1.0, 2.0, -2.0, 0.5, 3.0, 5.0];
        let row = |dice: &mut Dice| (0..count).map(|_| dice.pick(&factors)).collect::<Vec<f64>>();
        // Most rows pass near one point, so that most programs are feasible.
        let point: Vec<f64> = bounds.iter().map(|bounds| dice.pick(bounds)).collect();
        let rows = (0..dice.pick(&[2, 3, 5])).map(|_| {
            let row = row(dice);
            let side = dot(&row, &point) + dice.pick(&[0.0, 0.0, 0.0, 1.0, -0.5, 2.5]);
            [row, vec![side]].concat()
        });
        Self { rows: rows.collect(), costs: row(dice), equalities: dice.pick(&[0, 1, 2]), bounds }
    }

    /// With `unbounded`, the integers' bounds are rows, so that the solver sees none.
    fn scenario(&self, unbounded: bool) -> String {
        let sum = |factors: &[f64]| {
            let terms = factors.iter().take(self.costs.len()).enumerate();
            terms.map(|(index, factor)| format!("({factor}) * x{index}")).collect::<Vec<_>>().join(" + ")
        };
        let mut text = format!("horizon = 1\nsolver.gap = 0\ncost.stage = '{}'\n", sum(&self.costs));
        for (index, [min, max]) in self.bounds.iter().enumerate() {
            let kind = if index + 2 < self.bounds.len() { "integer" } else { "continuous" };
            text += &match unbounded && kind == "integer" {
                true => format!(
                    "controls.x{index}.type = '{kind}'\nconstraints.b{index} = 'max({min} - x{index}, x{index} - {max}) <= 0'\n"
                ),
                false => format!("controls.x{index} = {{ type = '{kind}', min = {min}, max = {max} }}\n"),
            };
        }
        for (index, row) in self.rows.iter().enumerate() {
            let relation = if index < self.equalities { "==" } else { "<=" };
            text += &format!("constraints.r{index} = '{} {relation} {}'\n", sum(row), row[row.len() - 1]);
        }
        text
    }

    /// Every value of the integers, with every vertex of the polygon that is left for the other two.
    fn enumerate(&self) -> Option<f64> {
        let (count, integers) = (self.bounds.len(), self.bounds.len() - 2);
        let mut lines = self.rows.clone();
        for column in integers..count {
            lines.extend(
                self.bounds[column]
                    .map(|end| (0..count).map(|other| f64::from(other == column)).chain([end]).collect()),
            );
        }
        let is_feasible = |point: &[f64]| {
            let excess = self.rows.iter().map(|row| dot(row, point) - row[count]);
            excess
                .enumerate()
                .all(|(index, excess)| excess < 1e-9 && (index >= self.equalities || excess > -1e-9))
                && self
                    .bounds
                    .iter()
                    .zip(point)
                    .all(|([min, max], value)| min - 1e-9 < *value && *value < max + 1e-9)
        };
        let patterns =
            self.bounds[..integers].iter().fold(vec![Vec::new()], |patterns: Vec<Vec<f64>>, &[min, max]| {
                let values = (min as i32..=max as i32).map(f64::from);
                values
                    .flat_map(|value| patterns.iter().map(move |pattern| [&pattern[..], &[value]].concat()))
                    .collect()
            });
        let mut best = None::<f64>;
        for pattern in patterns {
            let reduced =
                |line: &Vec<f64>| [line[integers], line[integers + 1], line[count] - dot(line, &pattern)];
            for [a, b, c] in lines.iter().map(reduced) {
                for [d, e, f] in lines.iter().map(reduced).filter(|[d, e, _]| a * e != b * d) {
                    let vertex = [(c * e - b * f) / (a * e - b * d), (a * f - c * d) / (a * e - b * d)];
                    let point = [&pattern[..], &vertex].concat();
                    if is_feasible(&point) {
                        best = Some(best.unwrap_or(f64::INFINITY).min(dot(&self.costs, &point)));
                    }
                }
            }
        }
        best
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

#[test]
fn random_milps_have_the_optimum_of_enumeration() {
    let (mut feasible, mut infeasible) = (0, 0);
    for seed in 0..1_500 {
        let milp = Milp::new(&mut Dice::new(seed));
        let scenario = drlcp::Scenario::parse(&milp.scenario(seed % 2 == 0), &[]).unwrap();
        match (scenario.problem(drlcp::Method::Affine, 1).unwrap().solve(), milp.enumerate()) {
            (Ok(plan), Some(optimum)) => {
                let is_right = (plan.objective - optimum).abs() < 1e-5 && plan.bound < optimum + 1e-5;
                assert!(plan.optimal && is_right, "seed {seed}: {} against {optimum}", plan.objective);
                feasible += 1;
            }
            (Err(drlcp::Error::Infeasible(_)), None) => infeasible += 1,
            (plan, optimum) => panic!("seed {seed}: {plan:?} against {optimum:?}"),
        }
    }
    assert!(feasible > 700 && infeasible > 100, "{feasible} feasible, {infeasible} not");
}

/// With its presolve, HiGHS 1.16.0 proves 13 here. Gurobi, CPLEX, SCIP and GLPK find 6.
#[test]
fn presolve_does_not_cut_off_the_optimum() {
    let desk = Desk::with(
        "horizon = 1
         cost.stage = '7*a + 7*d + 6*e + 9*f + 2*h + 4*i'
         [controls]
         a = { type = 'integer', min = 0 }
         b = { min = 0, max = 2 }
         c = { min = 0, max = 7 }
         d = { min = -5, max = 5 }
         e = { min = 0, max = 1 }
         f = { min = 0, max = 8 }
         g = { min = 0, max = 1 }
         h = { type = 'binary' }
         i = {}
         j = { type = 'binary' }
         [constraints]
         r0 = '-2*g + j + f == 2'
         r1 = 'd + c - a - i >= 3'
         r2 = '2*g - j - f - 2*c >= -4'
         r3 = '0.5*h + 5*i == -20'
         r4 = '0.5*f + 3*b >= 8'
         r5 = '-e + 2*f + h == 8'",
    );
    assert_near(desk.objective("s.toml", &[]), 6.0, 1e-6);
}

#[test]
fn integers_without_bounds_still_end() {
    let desk = Desk::with(
        "horizon = 1\ncost.stage = 'x'\n[controls]\nx = { type = 'integer', min = 0 }\ny = { type = 'integer', min = 0 }
         z = { type = 'integer', min = 0 }\ns = { min = 0.3, max = 0.7 }",
    );
    for rule in ["2*x - 2*y == 1", "x - y == s"] {
        desk.drlcp("solve s.toml", &[&format!("constraints.c={rule}")]).fails(3, &["infeasible"]);
    }
    // The left side is even. The search may give up, but must not go on for ever or find a solution.
    let parity = desk.drlcp("solve s.toml", &["constraints.c=2*x + 4*z - 6*y == 1"]);
    assert!(parity.code == Some(3) || parity.stderr.contains("give every integer control a"), "{parity:?}");
    // 1001 x − 1000 y = 1 first holds at x = 1, and 1001 x − 1000 y = 999 at x = 999.
    assert_near(desk.objective("s.toml", &["constraints.c=1001*x - 1000*y == 999"]), 999.0, 1e-6);
    assert_near(desk.objective("s.toml", &["constraints.c=x >= 1e5*y", "constraints.d=4*y >= 1"]), 1e5, 1e-6);
    desk.drlcp("solve s.toml", &["constraints.c=x == y", "cost.stage=-x"]).fails(3, &["unbounded"]);
}
