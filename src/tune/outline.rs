//! What a target needs to know of a scenario, whether it has one system or a catalogue of them.

use std::collections::BTreeSet;

use crate::control::MethodInfo;
use crate::error::Result;
use crate::experiment::measured::{self, MeasureColumn};
use crate::scenario::Scenario;
use crate::scenario::catalogue::Catalogue;
use crate::scenario::document::Node;
use crate::system::{Role, System};

#[derive(Debug, Clone)]
pub struct Outline {
    /// For each event, with the event laid over it.
    pub documents: Vec<Node>,
    /// Each with its count of segments.
    pub methods: Vec<(MethodInfo, usize)>,
    /// The cost's parts, and then the measures.
    pub measures: Vec<MeasureColumn>,
    /// The states that the cost prices, which count as stock.
    pub stocks: BTreeSet<String>,
    pub has_integers: bool,
}

fn stocks(system: &System) -> impl Iterator<Item = String> {
    let variables = system.stage_costs.iter().flat_map(|cost| cost.variables());
    variables.filter(|variable| variable.role == Role::State).map(|variable| system.name_of(variable).into())
}

impl Outline {
    pub fn of(scenario: &Scenario) -> Result<Self> {
        if let Some(catalogue) = &scenario.catalogue {
            return Self::of_items(scenario, catalogue);
        }
        let (instances, variants) = (&scenario.points[0].instances, &scenario.points[0].variants);
        Ok(Self {
            documents: instances.iter().map(|instance| instance.document.clone()).collect(),
            methods: variants.iter().map(|variant| (variant.method.info.clone(), variant.segments)).collect(),
            measures: measured::columns(scenario)?,
            stocks: instances.iter().flat_map(|instance| stocks(&instance.system)).collect(),
            has_integers: instances.iter().any(|instance| instance.system.has_integers()),
        })
    }

    fn of_items(scenario: &Scenario, catalogue: &Catalogue) -> Result<Self> {
        let own = catalogue.held_out(&catalogue.methods[0], 1)?.remove(0);
        let models = own.models(&own.data, 1, &mut vec![None; own.members.len()], &mut Vec::new())?;
        let items = || models.items.iter().flatten();
        let systems = || {
            items().map(|item| &item.model.system).chain(models.shared.iter().map(|own| &own.model.system))
        };
        Ok(Self {
            documents: vec![scenario.document.clone()],
            methods: catalogue.methods.iter().map(|method| (method.clone(), 1)).collect(),
            measures: crate::experiment::catalogue::measure_columns(&models),
            stocks: systems().flat_map(stocks).collect(),
            has_integers: systems().any(System::has_integers),
        })
    }
}
