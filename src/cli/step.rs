//! `drlcp step`

use std::path::PathBuf;

use clap::{Args, ValueHint};
use serde_json::{Map, Value, json};

use super::{Source, console};
use crate::control::Status;
use crate::data::seen::{self, Seen};
use crate::error::{Result, refuse};
use crate::limits;
use crate::report::table::Table;
use crate::scenario::{Case, Method, Setting, Variant};
use crate::study::advice::{Advice, advise};
use crate::study::outline::variant_label;
use crate::system::{System, Timing};
use crate::text::{counted, excerpt, listed, number, suggestion};

const EXAMPLES: &str = "\
Examples:
  drlcp step shop/scenario.toml                         before anything has happened
  drlcp step shop/scenario.toml --seen shop/seen.csv    after the stages in the file

The file has a row for each stage so far, a column for each disturbance, and optionally one for
each control. A control that it leaves out or empty is taken to be what drlcp would have advised.";

/// Print the controls to apply now, given the disturbances seen so far
#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
pub struct Step {
    #[command(flatten)]
    source: Source,
    /// What has happened so far, as CSV or .xlsx
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    seen: Option<PathBuf>,
    /// The event that has come about, if the scenario has events
    #[arg(long, value_name = "NAME")]
    event: Option<String>,
    /// The method [default: dr if the scenario lists it, or else its first]
    #[arg(long, value_parser = ["dr", "rw", "affine", "nominal"])]
    method: Option<String>,
    /// The number of segments [default: the scenario's largest]
    #[arg(long, value_name = "N", value_parser = super::count(limits::SEGMENTS))]
    segments: Option<usize>,
    /// Print JSON in place of a table
    #[arg(long)]
    json: bool,
}

impl Step {
    pub fn execute(self) -> Result<()> {
        let method = self.method.iter().map(|method| format!("policy.methods={method}"));
        let settings: Vec<String> =
            method.chain(self.segments.map(|count| format!("policy.segments={count}"))).collect();
        let (scenario, _) = self.source.load(&settings)?;
        let [setting] = &scenario.settings[..] else {
            refuse!(
                "`step` needs one setting, and the scenario sweeps {}; give each a value with --set",
                listed(&scenario.sweep_keys)
            );
        };
        let (case, variant) = (self.case(setting)?, variant(setting)?);
        let problem = crate::study::unit::problem(case, variant, 0)?;
        let mut notes = Vec::new();
        let seen = match &self.seen {
            Some(path) => seen::read(path, &case.system, &case.world.seen_format, &mut notes)?,
            None => Seen::default(),
        };
        let advice = advise(&case.system, &problem, &seen, &mut notes)?;
        notes.iter().for_each(console::warn);
        let segments = variant.by_event[case.index];
        if self.json {
            return console::print(format!("{:#}", describe(case, variant.method, segments, &advice)));
        }
        console::print(explain(&case.system, &variant_label(variant.method, segments), &advice))
    }

    fn case<'a>(&self, setting: &'a Setting) -> Result<&'a Case> {
        let names: Vec<&str> = setting.cases.iter().filter_map(|case| case.event.as_deref()).collect();
        match (&self.event, &names[..]) {
            (None, []) => Ok(&setting.cases[0]),
            (None, _) => refuse!(
                "the scenario has events, so say which has come about with --event: {}",
                listed(names)
            ),
            (Some(_), []) => refuse!("--event: the scenario has no events"),
            (Some(event), _) => match names.iter().position(|name| name == event) {
                Some(index) => Ok(&setting.cases[index]),
                None => refuse!("--event: unknown event `{}`{}", excerpt(event), suggestion(event, names)),
            },
        }
    }
}

fn variant(setting: &Setting) -> Result<&Variant> {
    let usable = || {
        setting.variants.iter().filter(|variant| !matches!(variant.method, Method::Hindsight | Method::Dp))
    };
    let method = usable()
        .find(|variant| variant.method == Method::Dr)
        .or(usable().next())
        .map(|variant| variant.method);
    match usable().filter(|variant| Some(variant.method) == method).max_by_key(|variant| variant.segments) {
        Some(variant) => Ok(variant),
        None => refuse!(
            "policy.methods: `step` needs `dr`, `rw`, `affine` or `nominal`; choose one with --method"
        ),
    }
}

fn describe(case: &Case, method: Method, segments: usize, advice: &Advice) -> Value {
    let system = &case.system;
    let (mut controls, mut stages) = (Map::new(), Map::new());
    for &(stage, index, value) in &advice.controls {
        controls.insert(system.controls[index].name.clone(), json!(value));
        stages.insert(system.controls[index].name.clone(), json!(stage + 1));
    }
    let states: Map<_, _> =
        system.state_names().map(String::from).zip(advice.levels.iter().map(|&level| json!(level))).collect();
    json!({
        "method": method,
        "segments": segments,
        "event": case.event,
        "stages_seen": advice.revealed,
        "controls": controls,
        "control_stages": stages,
        "states": states,
        "status": advice.status.to_string(),
        "violation": advice.violation,
        "convex_costs": advice.convex_costs.to_string(),
    })
}

fn explain(system: &System, method: &str, advice: &Advice) -> String {
    let mut table = Table::default();
    for &(stage, index, value) in &advice.controls {
        let control = &system.controls[index];
        let when = if control.timing == Timing::After {
            "now that its disturbances are known"
        } else {
            "before its disturbances are known"
        };
        table.add([
            ("control", control.name.clone()),
            ("value", crate::text::significant(value, 8)),
            ("stage", (stage + 1).to_string()),
            ("when", when.into()),
        ]);
    }
    let head = format!("After {} of {} ({method}):", advice.revealed, counted(system.horizon, "stage"));
    let body = match (table.rows.is_empty(), advice.revealed == system.horizon) {
        (false, _) => table.to_string(),
        (true, true) => "Nothing is left to decide: the horizon is over.".into(),
        (true, false) => format!(
            "Nothing is to be decided until the disturbances of stage {} are seen.",
            advice.revealed + 1
        ),
    };
    let levels: Vec<String> = system
        .state_names()
        .zip(&advice.levels)
        .map(|(name, &level)| format!("{name} = {}", number(level)))
        .collect();
    let levels = match advice.revealed {
        _ if levels.is_empty() => String::new(),
        0 => format!("At the start: {}. ", levels.join(", ")),
        stage => format!("At the end of stage {stage}: {}. ", levels.join(", ")),
    };
    let meaning = match advice.status {
        Status::Ok => "proven within the gap",
        Status::TimeLimit => "the best found in time, not proven",
        Status::Unproven => "feasible, but the solver could not prove it within the gap",
        Status::Fallback => "nothing was found in time, so this follows the last policy",
        Status::Relaxed => "nothing is feasible, so this makes the violation least",
    };
    format!("{head}\n\n{body}\n\n{levels}Status: {} ({meaning}).", advice.status)
}
