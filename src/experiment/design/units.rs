//! A study's units of work, and their labels.

use serde::{Deserialize, Serialize};

use super::point::VariantName;
use super::study::{BATCH_SIZE, StudyDesign};
use crate::control::{MethodInfo, MethodKind};

/// One method, segment count, sweep point and training set, on one batch of simulations.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct WorkUnit {
    pub point: usize,
    pub variant: usize,
    pub set: usize,
    pub batch: usize,
}

impl WorkUnit {
    pub fn name(&self) -> String {
        format!("{}-{}-{}-{}", self.point, self.variant, self.set, self.batch)
    }
}

impl StudyDesign {
    /// The units that have to be worked.
    pub fn units(&self) -> Vec<WorkUnit> {
        self.reported_units().into_iter().filter(|&unit| self.original(unit) == unit).collect()
    }

    /// The unit whose work stands for this one's. A sweep of a rule's parameters solves nothing twice.
    pub fn original(&self, unit: WorkUnit) -> WorkUnit {
        match self.first_alike.get(unit.point) {
            Some(&point) if point != unit.point && self.method(unit).kind != MethodKind::Rule => {
                WorkUnit { point, ..unit }
            }
            _ => unit,
        }
    }

    pub fn reported_units(&self) -> Vec<WorkUnit> {
        let mut units = Vec::new();
        for (index, point) in self.points.iter().enumerate() {
            for variant in 0..point.variants.len() {
                for set in 0..=point.training_sets {
                    let batches = 0..point.simulations.div_ceil(BATCH_SIZE);
                    units.extend(batches.map(|batch| WorkUnit { point: index, variant, set, batch }));
                }
            }
        }
        units
    }

    pub fn variant(&self, unit: WorkUnit) -> &VariantName {
        &self.points[unit.point].variants[unit.variant]
    }

    /// A method that only another build has is known by its name alone.
    pub fn method(&self, unit: WorkUnit) -> MethodInfo {
        let name = &self.variant(unit).method;
        let known = self.methods.iter().find(|method| method.name == *name).cloned();
        known.unwrap_or_else(|| MethodInfo { name: name.clone(), ..MethodInfo::default() })
    }

    /// Such as "dr, 4 segments".
    pub fn variant_label(&self, unit: WorkUnit) -> String {
        self.method(unit).label(self.variant(unit).segments)
    }

    /// `label`, and then a unit's sweep point if there is a sweep.
    pub fn with_point(&self, label: String, unit: WorkUnit) -> String {
        match self.point_label(unit.point) {
            point if point.is_empty() => label,
            point => format!("{label}, {point}"),
        }
    }
}
