//! The library without a scenario file.

use drlcp::{
    Ambiguity, Controller, Decision, Domain, Error, Expression, History, Law, Laws, Lifting, Options,
    Problem, Result, System, SystemBuilder, Timing, Trajectories, simulate,
};

use crate::support::assert_near;

/// Whole crates of 10 cover a demand from 0 to 20.
fn crates(change: impl Fn(&mut SystemBuilder, Expression)) -> Result<System> {
    let mut builder = SystemBuilder::new(1)?;
    let crates = builder.control("crates", Domain::Integer, Timing::After, |_| 0.0..=2.0);
    let demand = builder.disturbance("demand", |_| 0.0..=20.0);
    builder.at_most("cover", demand.at(0), 10.0 * crates.at(0));
    builder.stage_cost(|stage| 7.0 * crates.at(stage));
    change(&mut builder, crates.at(0));
    builder.build()
}

/// A second crate is needed from 10 on. Moving mass from 5 to there gains 7 for each 5 of transport.
#[test]
fn a_system_built_in_rust_has_the_optimum_worked_out_by_hand() {
    let system = crates(|_, _| ()).unwrap();
    let ambiguity = Ambiguity::wasserstein(Trajectories::new(&system, [[5.0]]).unwrap(), 2.0);
    let problem =
        Problem::new(system.clone(), Lifting::equal(&system, 2).unwrap(), ambiguity, Options::default())
            .unwrap();
    assert_near(problem.solve().unwrap().objective, 7.0 + 7.0 * 2.0 / 5.0, 1e-9);
}

#[test]
fn misuse_is_an_error_and_not_a_panic() {
    let system = crates(|_, _| ()).unwrap();
    let problem = |ambiguity| {
        Problem::new(system.clone(), Lifting::equal(&system, 2).unwrap(), ambiguity, Options::default())
            .map(drop)
    };
    let samples = |value: f64| Trajectories::new(&system, [[value]]).unwrap();
    let outcomes = [
        SystemBuilder::new(0).map(drop),
        crates(|builder, crates| builder.stage_cost(|_| -crates.clone().abs().unwrap())).map(drop),
        crates(|builder, crates| builder.at_most("odd", crates, f64::NAN)).map(drop),
        crates(|builder, _| _ = builder.state("stock", 0.0, |_| ..)).map(drop),
        crates(|builder, _| _ = builder.disturbance("demand", |_| 0.0..=1.0)).map(drop),
        crates(|builder, _| _ = builder.disturbance("price", |_| 0.0..)).map(drop),
        Trajectories::new(&system, [[1.0, 2.0]]).map(drop),
        Lifting::equal(&system, 0).map(drop),
        Laws::new(&system, |_, _| Law::triangular(30.0)).map(drop),
        problem(Ambiguity::wasserstein(samples(25.0), 1.0)),
        problem(Ambiguity::wasserstein(samples(5.0), f64::NAN)),
        problem(Ambiguity::wasserstein(Trajectories::default(), 1.0)),
        problem(Ambiguity::wasserstein(samples(5.0), 1.0).with_mean(&system, |_, _| 8.0..=9.0)),
    ];
    for (index, outcome) in outcomes.iter().enumerate() {
        assert!(matches!(outcome, Err(Error::Input(_))), "case {index}: {outcome:?}");
    }
}

struct Always(f64);

impl Controller for Always {
    fn decide(&mut self, revealed: usize, histories: &[History]) -> Result<Vec<Decision>> {
        assert_eq!(histories[0].disturbances(0)[0].is_nan(), revealed == 0);
        Ok(vec![Decision::new(vec![self.0]); histories.len()])
    }
}

#[test]
fn a_users_controller_cannot_look_ahead_and_its_violations_are_recorded() {
    let system = crates(|_, _| ()).unwrap();
    let paths = Trajectories::new(&system, [[4.0], [16.0]]).unwrap();
    let outcome = |crates: f64| -> Result<Vec<(f64, f64)>> {
        Ok(simulate(&system, &mut Always(crates), &paths)?
            .iter()
            .map(|each| (each.cost(), each.stages[0].violation))
            .collect())
    };
    assert_eq!(outcome(1.0), Ok(vec![(7.0, 0.0), (7.0, 6.0)]));
    assert_eq!(outcome(5.0), Ok(vec![(35.0, 3.0), (35.0, 3.0)]));
    assert!(outcome(1.5).is_err());
}
