//! Causality, integrality, every constraint on the whole support, and the reported objective.

use super::unfold::Unfolded;
use super::worst_case::{self, Atom, MOST_WORK, WorstCase};
use crate::error::{Error, Result};
use crate::formulation::Problem;
use crate::policy::Policy;
use crate::solve::Plan;
use crate::text::number;
use crate::tolerance;
/// What was found about a policy that is causal, integral and breaks no constraint checked.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Verification {
    /// Its worst-case expected cost or risk, or `None` if the cost has too many pieces to go through.
    pub worst_case_cost: Option<f64>,
    /// Constraints that were not checked, because they have too many pieces.
    pub unchecked: Vec<String>,
    /// A distribution that attains the worst case: with a risk, that of the CVaR.
    pub(crate) atoms: Vec<Atom>,
}

/// Checks a policy's causality, its integrality and every constraint on the whole support, and
/// computes its worst-case expected cost on the problem's ambiguity set. With a lookahead, all that
/// is of the first decision's lookahead.
///
/// # Errors
/// If the policy is not one for this system, or a check fails. The message gives a trajectory
/// that breaks the constraint.
pub fn verify(problem: &Problem, policy: &Policy) -> Result<Verification> {
    let system = &problem.first_lookahead();
    let unfolded = Unfolded::new(system, policy)?;
    let mut unchecked = Vec::new();
    for constraint in system.requirements() {
        let reverse = constraint.equality.then(|| -constraint.excess.clone());
        for excess in std::iter::once(&constraint.excess).chain(&reverse) {
            if excess.piece_count() as f64 * unfolded.length() as f64 > 5.0 * MOST_WORK {
                unchecked.push(constraint.label());
                continue;
            }
            let (amount, path) = unfolded.largest(excess);
            if amount.is_nan() || amount > tolerance::feasibility(unfolded.magnitude(excess)) {
                let (label, amount, path) = (constraint.label(), number(amount), system.describe_path(&path));
                return Err(Error::Failure(format!("the policy breaks {label} by {amount}{path}")));
            }
        }
    }
    let ball = problem.decision(0).1.ball(problem)?;
    let find = |share: f64| worst_case::find(system, problem.scale.unit, &unfolded, &ball, share);
    let mut found = find(1.0)?;
    if let Some(risk) = problem.risk() {
        let blend = |(mean, worst): (WorstCase, WorstCase)| WorstCase {
            cost: risk.blend(mean.cost, worst.cost),
            ..worst
        };
        found = found.zip(find(risk.tail_share())?).map(blend);
    }
    Ok(Verification {
        worst_case_cost: found.as_ref().map(|found| found.cost),
        unchecked,
        atoms: found.map(|found| found.atoms).unwrap_or_default(),
    })
}

/// Verifies a plan's policy, and that it costs no more than the plan says.
pub(crate) fn verify_plan(problem: &Problem, plan: &Plan) -> Result<Verification> {
    let failed = |error: Error| Error::Failure(format!("the verifier rejects the solver's answer: {error}"));
    let verification = verify(problem, &plan.policy).map_err(failed)?;
    match verification.worst_case_cost {
        Some(cost)
            if cost.is_nan()
                || cost
                    > plan.objective - plan.tail_cost
                        + tolerance::VERIFIED_COST
                            * (10.0 * problem.scale.resolution + plan.objective.abs()) =>
        {
            Err(failed(Error::Failure(format!(
                "its worst-case cost is {cost}, above the reported objective of {}",
                plan.objective
            ))))
        }
        _ => Ok(verification),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Method, Scenario};

    #[test]
    fn an_objective_below_the_true_cost_is_rejected() {
        let scenario = Scenario::load("scenarios/newsvendor.toml", &[]).unwrap();
        let problem = scenario.problem(Method::Dr, 2).unwrap();
        let mut plan = problem.solve().unwrap();
        verify_plan(&problem, &plan).unwrap();
        plan.objective -= 0.01;
        let message = verify_plan(&problem, &plan).unwrap_err().to_string();
        assert!(message.contains("above the reported objective"), "{message}");
    }
}
