//! Fingerprints of a study and of the build that works on it. Saved work is reused only if both agree.

use std::any::TypeId;
use std::sync::LazyLock;

use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::control::MethodKind;
use crate::milp;
use crate::scenario::Scenario;

/// The version, with a fingerprint of the source, the dependencies, the compiler and HiGHS.
pub static BUILD: LazyLock<String> = LazyLock::new(|| {
    // `cargo install` and dependent crates ignore our lock file. But Cargo mixes the versions that it
    // did resolve, and the compiler's, into the identity of this crate's types.
    let resolved = format!("{:?}", TypeId::of::<Identity>());
    let parts = [env!("DRLCP_SOURCE"), &resolved, &milp::version()];
    format!("{}+{}", env!("CARGO_PKG_VERSION"), digest(parts.map(str::as_bytes)))
});

pub fn digest<'a>(parts: impl IntoIterator<Item = &'a [u8]>) -> String {
    let mut hasher = Sha256::new();
    for part in parts {
        hasher.update((part.len() as u64).to_le_bytes());
        hasher.update(part);
    }
    hasher.finalize()[..12].iter().map(|byte| format!("{byte:02x}")).collect()
}

#[derive(Debug, Clone, Default)]
pub struct Identity {
    /// Stands for all input that results depend on: command, scenario, sweep points and data.
    pub study: String,
    /// What format 1 called this study. It left out the sweep points, which `--set` can pin.
    pub in_format_1: Option<String>,
    /// The sweep's values at each point.
    pub points: Vec<Value>,
}

impl Identity {
    pub fn new(command: &str, scenario: &Scenario) -> Self {
        let document = scenario.document.to_json().to_string();
        let contents = scenario.files.contents.values().map(|bytes| bytes.as_slice());
        let input = digest([command.as_bytes(), document.as_bytes()].into_iter().chain(contents));
        let points: Vec<Value> =
            scenario.points.iter().map(|sweep_point| json!(sweep_point.values)).collect();
        // A system that was built in code is not in the document.
        let system = scenario.given_system.as_ref().map_or(String::new(), |system| format!("{system:?}"));
        let own = scenario.methods.iter().filter(|method| method.info.kind == MethodKind::User);
        let own: Vec<&String> = own.map(|method| &method.info.name).collect();
        let study =
            digest([input.as_bytes(), json!([points, own]).to_string().as_bytes(), system.as_bytes()]);
        Self { study, in_format_1: Some(input), points }
    }
}
