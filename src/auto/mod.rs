//! The method `auto`, and all else that is taken from the training data before the first decision.
//!
//! `auto` chooses keys of the scenario. `series` chooses those of the data: the season and the forecasters.
//! Then `greedy` learns a cost-to-go if the model allows one, and otherwise `window` races a few windows.
//! Neither the replayed data nor the true distribution is read, and every budget counts work, not time.

mod greedy;
mod series;
mod subject;
mod window;

use std::borrow::Cow;
use std::collections::HashMap;

use self::subject::Subject;
use crate::control::MethodKind;
use crate::error::{Error, Result};
use crate::experiment::execution::Monitor;
use crate::experiment::identity::Identity;
use crate::experiment::store::Store;
use crate::scenario::item::Item;
use crate::scenario::{
    Instance, Keys, Scenario, SweepPoint, Trained, Variant, defaults_to_auto, leaves_all_to_auto,
};
use crate::text::listed;

/// Up to this horizon, `tune` plans to the end unless it is given a window.
const SHORT_HORIZON: usize = 12;

fn choose(subject: &Subject) -> Result<Trained> {
    let root = Item::root(&subject.written.document);
    let tables = ["policy", "ambiguity"].map(|table| root.entries_of(table).unwrap_or_default()).concat();
    if defaults_to_auto(&root) && !tables.is_empty() {
        subject.monitor.warn(format!(
            "with no `ambiguity.radius` or `policy.methods` the method is `auto`, which does not read {}",
            listed(tables.iter().map(|item| &item.path))
        ));
    }
    let data = series::choose(subject)?;
    let obstacle = match greedy::choose(subject, &data) {
        Err(Error::Cancelled(cause)) => return Err(Error::Cancelled(cause)),
        Err(obstacle) => obstacle,
        trained => return trained,
    };
    Ok(Trained { choice: Some(window::choose(subject, &data, &obstacle.to_string())?), functions: None })
}

/// Chooses and learns for one method and event.
pub fn train(
    scenario: &Scenario,
    point: &SweepPoint,
    variant: &Variant,
    written: &Instance,
    monitor: &Monitor,
) -> Result<Trained> {
    let subject = Subject { scenario, point, written, monitor };
    let learn = |shape| {
        let radius = written.cost_to_go_radius(&variant.method.info)?;
        let model = written.stage_model(&written.uncertainty.observations);
        let learnt = model.and_then(|model| written.learn(model, shape, radius, &|| subject.tick()));
        Ok(Trained {
            choice: None,
            functions: Some(learnt.map_err(|error| error.within("policy.cost_to_go"))?.functions),
        })
    };
    match written.cost_to_go.filter(|_| !variant.method.info.is_automatic()) {
        Some(shape) => learn(shape),
        None => choose(&subject),
    }
    .map_err(|error| written.locate(error))
}

/// The same for a real run. With a cache, a run that goes on the next day has nothing to learn again.
pub fn train_once(
    scenario: &Scenario,
    variant: &Variant,
    written: &Instance,
    monitor: &Monitor,
) -> Result<Trained> {
    let study = Identity::new("train", scenario).study;
    let store = monitor.execution.cache.as_ref().map(|folder| Store::new(folder, &study));
    let name = format!("{}-{}", variant.method.info.name, written.index);
    if let Some(trained) = store.as_ref().and_then(|store| store.load(&name)) {
        return Ok(trained);
    }
    let trained = train(scenario, &scenario.points[0], variant, written, monitor)?;
    if let Some(store) = store {
        let made = std::fs::create_dir_all(&store.path).map_err(|cause| Error::writing(&store.path, cause));
        if let Err(error) = made.and_then(|()| store.save(&name, &trained)) {
            monitor.warn(format!("what was learnt is not kept for the next call: {error}"));
        }
    }
    Ok(trained)
}

/// The scenario with the window that `auto` would choose, if it leaves all to `auto`. A short horizon is
/// planned to its end. `auto` stays among the methods, so that a run shows whether tuning paid.
pub fn start_of_tuning(scenario: &Scenario, monitor: &Monitor) -> Result<Option<Scenario>> {
    let (point, written) = (&scenario.points[0], &scenario.points[0].instances[0]);
    let root = Item::root(&written.document);
    if !leaves_all_to_auto(&root) || written.system.is_certain() {
        return Ok(None);
    }
    let subject = Subject { scenario, point, written, monitor };
    let mut keys = match written.system.is_infinite || written.system.horizon > SHORT_HORIZON {
        true => window::choose(&subject, &series::choose(&subject)?, "")?.keys,
        false => Keys::new(),
    };
    let is_shown = !keys.is_empty() || !defaults_to_auto(&root);
    let listed = written.methods.iter().filter(|method| is_shown && method.info.kind != MethodKind::User);
    keys.insert(
        "policy.methods".into(),
        ["dr"].into_iter().chain(listed.map(|method| &*method.info.name)).collect(),
    );
    keys.remove("ambiguity.radius");
    Ok(Some(scenario.with_points(vec![scenario.with_keys(point, &keys)?])))
}

/// The scenario with every method ready to decide.
pub fn trained<'a>(scenario: &'a Scenario, monitor: &Monitor) -> Result<Cow<'a, Scenario>> {
    let needs_training = |point: &SweepPoint| {
        point
            .variants
            .iter()
            .any(|variant| point.instances.iter().any(|instance| variant.needs_training(instance)))
    };
    if !scenario.points.iter().any(needs_training) {
        return Ok(Cow::Borrowed(scenario));
    }
    // Points that differ only in what rules read, and methods with one radius, have the same to learn.
    let (ignored, mut known) = (scenario.keys_only_read_by(&["rules"]), HashMap::new());
    let mut points = scenario.points.to_vec();
    for (point, written) in points.iter_mut().zip(scenario.points.iter()) {
        let values =
            Vec::from_iter(written.values.iter().enumerate().filter(|(key, _)| !ignored.contains(key)));
        for variant in &mut point.variants {
            for instance in &written.instances {
                if variant.needs_training(instance) {
                    let info = &variant.method.info;
                    let name = format!(
                        "{values:?} {} {} {:?}",
                        instance.index,
                        info.is_automatic(),
                        instance.cost_to_go_radius(info)
                    );
                    if !known.contains_key(&name) {
                        known.insert(name.clone(), train(scenario, written, variant, instance, monitor)?);
                    }
                    variant.adopt(scenario, written, instance.index, &known[&name])?;
                }
            }
        }
    }
    Ok(Cow::Owned(scenario.with_points(points)))
}
