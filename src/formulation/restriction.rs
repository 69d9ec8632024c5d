//! What a rule gives up so that its product with an uncertain disturbance stays linear.
//!
//! Every quantity of the lookahead is a sum of one piecewise linear function for each block. The product
//! ξ_b u(ξ) is such a sum only if u depends on no other block, and is constant on each segment of b.
//! A state is like that if all that moves it is.

use std::collections::{BTreeMap, BTreeSet};

use super::decision::DecisionProblem;
use crate::error::{Result, refuse};
use crate::system::{Expression, Linear, Product, Role, Variable};

#[derive(Debug, Clone, Copy)]
pub struct Restriction {
    /// The one block that the rule may follow, in steps. With none, it is a plain number.
    pub block: Option<usize>,
    cause: Product,
}

/// By control, and by each state on the way to one.
pub type Restrictions = BTreeMap<Variable, Restriction>;

fn restrict(restrictions: &mut Restrictions, variable: Variable, new: Restriction) {
    let known = restrictions.entry(variable).or_insert(new);
    known.block = known.block.filter(|_| known.block == new.block);
}

impl DecisionProblem {
    /// The block of an uncertain disturbance that is still to come.
    pub(super) fn block_of(&self, variable: Variable) -> Option<usize> {
        let place = (variable.stage, variable.index);
        let found = self.blocks.binary_search_by_key(&place, |block| (block.stage, block.disturbance));
        found.ok().filter(|_| variable.role == Role::Disturbance)
    }

    /// The linear parts that have to hold on the whole support, and not only on the samples.
    fn lookahead_forms(&self) -> impl Iterator<Item = &Linear> {
        let (system, end) = (&self.system, self.tail_start);
        let constraints = system.constraints.iter().filter(move |each| each.stage < end);
        let expressions = constraints.map(|each| &each.excess).chain(&system.stage_costs[..end]);
        let dynamics = system.states.iter().flat_map(move |state| &state.next[..end]);
        dynamics.chain(expressions.flat_map(Expression::parts))
    }

    /// # Errors
    /// If an uncertain disturbance multiplies a state that is uncertain whatever the rules are.
    pub(super) fn restrictions(&self) -> Result<Restrictions> {
        let (system, mut restrictions) = (&self.system, Restrictions::new());
        for &cause in self.lookahead_forms().flat_map(|form| form.products.keys()) {
            if let block @ Some(_) = self.block_of(cause.disturbance) {
                restrict(&mut restrictions, cause.variable, Restriction { block, cause });
            }
        }
        for stage in (1..=self.tail_start).rev() {
            for (index, state) in system.states.iter().enumerate() {
                let Some(&own) = restrictions.get(&Variable { stage, role: Role::State, index }) else {
                    continue;
                };
                for input in state.next[stage - 1].variables() {
                    if self.block_of(input).is_some() {
                        refuse!(
                            "decision rules cannot plan `{}`: `{}` itself depends on the uncertain `{}`, so the \
                             product is not linear. The methods `auto` and `scenario` can plan it{}",
                            system.describe_product(own.cause),
                            system.name_of(own.cause.variable),
                            system.name_of(input),
                            match own.cause.variable.stage > own.cause.disturbance.stage {
                                true => "",
                                false => ", and so can `policy.lookahead = 1` with a `policy.tail`",
                            }
                        );
                    }
                    restrict(&mut restrictions, input, own);
                }
            }
        }
        Ok(restrictions)
    }

    /// What results say of the restrictions that take something from a rule, if any do.
    pub fn restriction_note(&self) -> Option<String> {
        let (system, mut texts) = (&self.system, BTreeSet::new());
        for (variable, Restriction { block, cause }) in self.restrictions().ok()? {
            let Some(control) =
                system.controls.get(variable.index).filter(|_| variable.role == Role::Control)
            else {
                continue;
            };
            let seen = self.blocks_before(control.timing.stages_seen(variable.stage));
            let shape = match block.filter(|&block| block < seen) {
                _ if seen == 0 => continue,
                Some(_) => format!(
                    "follows only that `{}`, with one value on each segment",
                    system.name_of(cause.disturbance)
                ),
                None => "is a plain number".into(),
            };
            texts.insert(format!(
                "for `{}`, the rule of `{}` {shape}",
                system.describe_product(cause),
                control.name
            ));
        }
        (!texts.is_empty()).then(|| {
            format!(
                "Decision rules are restricted so that the program stays linear: {}. The objective is the best \
                 of such rules. In closed loop each control still reacts to all that has been seen.",
                texts.into_iter().collect::<Vec<_>>().join("; ")
            )
        })
    }
}
