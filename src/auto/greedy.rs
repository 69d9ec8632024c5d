//! The choice of a cost-to-go: its form, and the radius with which it is learnt.

use super::series::{DataChoice, is_correlated};
use super::subject::{Subject, keys_of};
use crate::cost_to_go::{CostToGo, Model, Shape};
use crate::error::{Result, refuse};
use crate::scenario::{Choice, Trained};
use crate::simulate::Estimate;
use crate::text::{number, significant};

/// From this many observations of each phase on, a radius would change too little to be worth its time.
const MANY_OBSERVATIONS: usize = 100;

/// The radius that does best out of sample falls as 1/N (Gotoh, Kim and Lim, 2021), far faster than the
/// distance to the true distribution does. It is this many standard deviations, divided by N.
const RADIUS_FACTOR: f64 = 0.5;

/// Up to this many features a grid is fine enough. With more, a convex function may do better.
const FEW_FEATURES: usize = 2;

fn radius(model: &Model) -> f64 {
    let of_node = |observed: &[Vec<f64>]| {
        let deviation = |index: usize| Estimate::of(observed.iter().map(|values| values[index])).sd;
        let deviations = (0..observed[0].len()).map(deviation).filter(|deviation| deviation.is_finite());
        if observed.len() < MANY_OBSERVATIONS { deviations.sum::<f64>() / observed.len() as f64 } else { 0.0 }
    };
    let mean = model.nodes.iter().map(|node| of_node(&node.observed)).sum::<f64>() / model.nodes.len() as f64;
    significant(RADIUS_FACTOR * mean, 2).parse().unwrap_or(0.0)
}

/// The error says why there is no cost-to-go.
pub fn choose(subject: &Subject, data: &DataChoice) -> Result<Trained> {
    let instance = subject.read(&data.keys())?;
    let observations = &instance.uncertainty.observations;
    let model = instance.stage_model(observations)?;
    // A cost-to-go takes the stages to be independent.
    let mut names = instance.system.disturbance_names().enumerate();
    if let Some((_, name)) = names.find(|&(index, _)| is_correlated(observations, index)) {
        refuse!("`{name}` depends on its value in the stage before");
    }
    if model.horizon == Some(1) && !model.has_integers() {
        refuse!("there is only one stage");
    }
    let radius = radius(&model);
    let learn = |shape: Shape| {
        instance.learn(model.clone(), shape, radius, &|| subject.tick()).map(|learnt| (shape, learnt))
    };
    let cost =
        |(_, learnt): &(Shape, CostToGo)| learnt.resampled_cost(None).map_or(f64::INFINITY, |cost| cost.mean);
    let (shape, learnt) = match model.has_integers().then(|| learn(Shape::Grid)) {
        Some(Ok(grid)) if model.variables.features.count() <= FEW_FEATURES => grid,
        Some(Ok(grid)) => {
            learn(Shape::Convex).ok().filter(|convex| cost(convex) < cost(&grid)).unwrap_or(grid)
        }
        _ => learn(Shape::Convex)?,
    };
    let mut keys = keys_of([
        ("policy.methods", "dr".into()),
        ("policy.lookahead", 0.into()),
        ("policy.cost_to_go", shape.name().into()),
        ("ambiguity.radius", radius.into()),
    ]);
    keys.extend(data.keys());
    let sentence = format!(
        "auto decides one stage at a time, with a cost-to-go {} from the training data at radius {}{}: it keeps the \
         constraints for any disturbances in the support, but its cost is not proven optimal.",
        if shape == Shape::Grid { "learnt on a grid" } else { "learnt" },
        number(radius),
        data.description(),
    );
    Ok(Trained { choice: Some(Choice { keys, sentence }), functions: Some(learnt.functions) })
}
