//! A scenario's `[tune]` table.

use super::candidate::Placement;
use super::service;
use super::target::Target;
use super::windows::WindowLists;
use crate::error::Result;
use crate::formulation::Integers;
use crate::limits;
use crate::scenario::Scenario;
use crate::scenario::document::Value;
use crate::scenario::item::Item;
use crate::text::listed;

/// The default budget where windows are searched too.
const WINDOW_BUDGET: usize = 72;
/// The values of a parameter that are tried for a target.
const TARGET_BUDGET: usize = 14;

#[derive(Debug, Clone)]
pub struct TuneSettings {
    /// The most candidates that are tried, for each event.
    pub budget: usize,
    pub folds: usize,
    pub seed: u64,
    /// Rising.
    pub segments: Vec<usize>,
    /// `None` leaves them to the data's scale.
    pub radii: Option<Vec<f64>>,
    pub placements: Vec<Placement>,
    /// `None` if the window stays as it is.
    pub windows: Option<WindowLists>,
    pub warning: Option<String>,
    /// With one, a parameter is moved and nothing else is chosen.
    pub target: Option<Target>,
}

impl TuneSettings {
    pub fn read(scenario: &Scenario) -> Result<Self> {
        let has_window = scenario
            .points
            .iter()
            .take(1)
            .flat_map(|point| &point.instances)
            .any(|instance| instance.options.lookahead.is_some());
        let mut settings = Self {
            budget: if has_window { WINDOW_BUDGET } else { 24 },
            windows: has_window.then(WindowLists::default),
            folds: 4,
            seed: 0,
            segments: vec![1, 2, 4, 8],
            radii: None,
            warning: None,
            target: None,
            placements: Placement::NAMES.map(|(_, placement)| placement).to_vec(),
        };
        let root = Item::root(scenario.first_document());
        let Some(table) = root.section(
            "tune",
            &[
                "budget",
                "folds",
                "seed",
                "segments",
                "radius",
                "breakpoints",
                "lookahead",
                "tail",
                "integers",
                "forecast",
                "target",
                "adjust",
            ],
        )?
        else {
            return Ok(settings);
        };
        fn each<'a, T>(list: &Item<'a>, read: impl Fn(&Item<'a>) -> Result<T>) -> Result<Vec<T>> {
            list.one_or_more()?.iter().map(read).collect()
        }
        let stages = |key: &str| {
            table.optional(key, |list| each(list, |item| item.integer(0..=limits::WINDOWED_HORIZON)))
        };
        let lists = WindowLists {
            lookahead: stages("lookahead")?.unwrap_or_default(),
            tail: stages("tail")?.unwrap_or_default(),
            integers: table
                .optional("integers", |list| each(list, |item| item.choice(&Integers::NAMES)))?
                .unwrap_or_default(),
        };
        if has_window || ["lookahead", "tail", "integers"].iter().any(|key| table.get(key).is_some()) {
            (settings.budget, settings.windows) = (WINDOW_BUDGET, Some(lists));
        }
        let radius = |item: &Item| match item.value() {
            Value::Float(f64::INFINITY) => Ok(f64::INFINITY),
            _ => item
                .number()
                .and_then(|radius| if radius < 0.0 { Err(item.mismatch("at least 0")) } else { Ok(radius) }),
        };
        settings.budget =
            table.optional("budget", |item| item.integer(1..=limits::CANDIDATES))?.unwrap_or(settings.budget);
        settings.folds = table.optional("folds", |item| item.integer(2..=1_000))?.unwrap_or(settings.folds);
        settings.seed = table.optional("seed", Item::seed)?.unwrap_or(settings.seed);
        settings.radii = table.optional("radius", |list| each(list, radius))?;
        if let Some(list) = table.get("segments") {
            settings.segments = each(&list, |item| item.integer(1..=limits::SEGMENTS))?;
            settings.segments.sort_unstable();
            settings.segments.dedup();
        }
        if let Some(list) = table.get("breakpoints") {
            settings.placements = each(&list, |item| item.choice(&Placement::NAMES))?;
        }
        if table.get("seed").is_some() && !settings.placements.contains(&Placement::Search) {
            settings.warning =
                Some("`tune.seed` has no effect: `tune.breakpoints` leaves out `search`".into());
        }
        settings.target = Target::read(&table, scenario)?;
        if let Some(target) = &settings.target {
            service::methods(target)?;
            settings.budget = table.get("budget").map_or(TARGET_BUDGET, |_| settings.budget);
            let keys = table
                .entries()?
                .into_iter()
                .filter(|item| !["target", "adjust", "budget", "folds"].contains(&item.key));
            let idle: Vec<String> = keys.map(|item| item.path).collect();
            settings.warning = (!idle.is_empty()).then(|| {
                format!(
                    "with `tune.target` only a parameter moves, so these have no effect: {}",
                    listed(idle)
                )
            });
        }
        Ok(settings)
    }
}
