//! `dp`: dynamic programming under the true distribution, an estimate of the least expected cost.

use crate::control::dynamic::ValueFunctions;
use crate::control::method::{
    ControlMethod, ExpectedCost, MethodEngine, MethodInfo, MethodInput, MethodKind, PreparedMethod,
};
use crate::data::{Laws, Trajectories};
use crate::error::{Result, refuse};
use crate::formulation::Problem;
use crate::milp::Effort;
use crate::simulate::Controller;

const RUN_NOTE: &str = "dp is dynamic programming under the true distribution. Up to a measured error, its expected cost \
    is the least of any controller that cannot see ahead.";
const SOLVE_NOTE: &str = "`dp` is the expected cost under the true distribution: an estimate, not a bound.";

pub fn method() -> ControlMethod {
    let info = MethodInfo::new("dp", MethodKind::Ideal, [213, 94, 0], &[]);
    let info = MethodInfo { run_note: Some(RUN_NOTE.into()), solve_note: Some(SOLVE_NOTE.into()), ..info };
    ControlMethod::new(info, DynamicProgramming)
}

struct DynamicProgramming;

fn distributions(input: &MethodInput) -> Result<&Laws> {
    let distributions = input
        .true_distributions
        .as_ref()
        .map_err(|error| error.clone().within("`dp` needs the true distribution"))?;
    if let Some(name) = input.system.looks_back() {
        refuse!(
            "`dp` needs the states to hold all of the past, and `{name}` uses an earlier stage; write `previous` as a state"
        );
    }
    if let Some(product) = input.system.products().next() {
        let term = input.system.describe_product(product);
        refuse!(
            "`dp` needs known coefficients, and `{term}` has an uncertain one; `auto` and `scenario` can plan it"
        );
    }
    if !distributions.is_independent() {
        refuse!("`dp` needs independent stages, and the true distribution has a `correlation`");
    }
    Ok(distributions)
}

impl MethodEngine for DynamicProgramming {
    fn problem(&self, input: &MethodInput) -> Result<Option<Problem>> {
        ValueFunctions::check(&input.system, distributions(input)?)?;
        input.mean_value_problem(None).map(|_| None)
    }

    fn prepare(&self, input: &MethodInput) -> Result<Box<dyn PreparedMethod>> {
        Ok(Box::new(ValueFunctions::new(
            &input.system,
            distributions(input)?,
            input.mean_value_problem(None)?,
        )?))
    }

    fn expected_cost(&self, input: &MethodInput) -> Result<Option<ExpectedCost>> {
        Ok(Some(ExpectedCost { mean: self.prepare(input)?.planned(), status: None }))
    }
}

impl PreparedMethod for ValueFunctions {
    fn controller<'a>(&'a self, _: &Trajectories, effort: &'a Effort) -> Result<Box<dyn Controller + 'a>> {
        Ok(Box::new(ValueFunctions::controller(self, effort)))
    }

    fn planned(&self) -> f64 {
        self.value()
    }
}
