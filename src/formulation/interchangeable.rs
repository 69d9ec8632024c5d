//! Controls that differ in nothing but their bounds are planned as their sum, and split afterwards.
//!
//! The sum has the same optimum, without the symmetry that slows a branch-and-bound search.

use std::collections::HashMap;

use crate::system::{Interval, Role, System};

/// For each stage, the controls in groups of interchangeable ones.
pub fn groups(system: &System) -> Vec<Vec<Vec<usize>>> {
    let mut uses = vec![vec![Vec::new(); system.controls.len()]; system.horizon];
    for (place, form) in system.forms().enumerate() {
        let terms = form.terms.iter().map(|(&variable, factor)| (variable, None, factor));
        let products =
            form.products.iter().map(|(each, factor)| (each.variable, Some(each.disturbance), factor));
        for (variable, disturbance, factor) in
            terms.chain(products).filter(|term| term.0.role == Role::Control)
        {
            uses[variable.stage][variable.index].push((place, disturbance, factor.to_bits()));
        }
    }
    let group_stage = |(stage, uses): (usize, &Vec<Vec<_>>)| {
        let mut groups: Vec<Vec<usize>> = Vec::new();
        let mut places = HashMap::new();
        for (index, control) in system.controls.iter().enumerate() {
            // A huge bound would swallow the digits of the others' shares.
            let Interval { min, max } = control.bounds[stage];
            let alone = (min.abs().max(max.abs()) > 1e7).then_some(index);
            let signature = (control.domain as u8, control.timing as u8, alone, &uses[index]);
            let place = *places.entry(signature).or_insert(groups.len());
            groups.resize(groups.len().max(place + 1), Vec::new());
            groups[place].push(index);
        }
        groups
    };
    uses.iter().enumerate().map(group_stage).collect()
}

/// One member's part of a rule.
#[derive(Debug, PartialEq)]
pub struct Share {
    pub constant: f64,
    pub terms: Vec<Vec<f64>>,
}

/// Splits a rule of the sum, whose terms are at least 0, into a constant and terms for each member.
///
/// The constant and then each term's range take up the members' room in turn, so that each member
/// keeps its bounds whatever the terms do together.
pub fn split(members: &[Interval], constant: f64, terms: &[Vec<f64>]) -> Vec<Share> {
    if members.len() == 1 {
        return vec![Share { constant, terms: terms.to_vec() }];
    }
    let mut room: Vec<f64> = members.iter().map(|bounds| bounds.width()).collect();
    // Whatever rounding adds goes to the last member, and is not lost.
    room[members.len() - 1] = f64::INFINITY;
    let mut share_out = |values: &[f64]| -> Vec<Vec<f64>> {
        let mut rest = values.to_vec();
        let mut take = |room: &mut f64| {
            let taken: Vec<f64> = rest.iter().map(|value| value.min(*room)).collect();
            rest.iter_mut().zip(&taken).for_each(|(rest, taken)| *rest -= taken);
            *room -= taken.iter().copied().fold(0.0, f64::max);
            taken
        };
        room.iter_mut().map(&mut take).collect()
    };
    let least: f64 = members.iter().map(|bounds| bounds.min).sum();
    let mut rules: Vec<Share> = (members.iter().zip(share_out(&[constant - least])))
        .map(|(bounds, share)| Share { constant: bounds.min + share[0], terms: Vec::new() })
        .collect();
    for values in terms {
        for (rule, share) in rules.iter_mut().zip(share_out(values)) {
            rule.terms.push(share);
        }
    }
    rules
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_binary_serves_one_term() {
        let binary = Interval { min: 0.0, max: 1.0 };
        let rules = split(&[binary; 4], 1.0, &[vec![0.0, 1.0, 2.0], vec![1.0, 0.0]]);
        let expected = [
            (1.0, vec![vec![0.0, 0.0, 0.0], vec![0.0, 0.0]]),
            (0.0, vec![vec![0.0, 1.0, 1.0], vec![0.0, 0.0]]),
            (0.0, vec![vec![0.0, 0.0, 1.0], vec![0.0, 0.0]]),
            (0.0, vec![vec![0.0, 0.0, 0.0], vec![1.0, 0.0]]),
        ];
        assert_eq!(rules, expected.map(|(constant, terms)| Share { constant, terms }));
    }
}
