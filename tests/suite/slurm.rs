//! `scripts/slurm-submit.sh`, with an `sbatch` that runs each job at once.

use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use crate::support::{Desk, scenario};

const SCRIPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/slurm-submit.sh");

/// Sets what the manual of `sbatch` says that Slurm does, on a node of six cores.
const SBATCH: &str = r#"#!/usr/bin/env bash
set -e
printf '[%s]' "$@" >>sbatch.log
job=$(cat) tasks=1
export SLURM_CPUS_ON_NODE=1
unset SLURM_CPUS_PER_TASK
for option in "$@"; do
    case $option in
        --array=1-*) tasks=${option#*1-} ;;
        --cpus-per-task=*) export SLURM_CPUS_PER_TASK=${option#*=} SLURM_CPUS_ON_NODE=6 ;;
        --exclusive) SLURM_CPUS_ON_NODE=6 ;;
    esac
done
for task in $(seq "$tasks"); do
    SLURM_ARRAY_TASK_ID=$task bash -c "$job" >&2
done
echo '17;cluster'
"#;

/// Submits two shards, and returns the arguments with which the first one ran.
fn submit(desk: &Desk, options: &str, flags: &[&str]) -> String {
    let recorder = format!(
        "#!/usr/bin/env bash\necho \"$*\" >>drlcp.log\nexec '{}' \"$@\"\n",
        env!("CARGO_BIN_EXE_drlcp")
    );
    for (name, text) in [("bin/sbatch", SBATCH), ("bin/drlcp", &recorder)] {
        desk.write(name, text);
        std::fs::set_permissions(desk.path(name), std::fs::Permissions::from_mode(0o755)).unwrap();
    }
    let output = Command::new("bash")
        .args([SCRIPT, "2", "the study", &scenario("newsvendor"), "--simulations", "20"])
        .args(flags)
        .env("PATH", format!("{}:{}", desk.path("bin").display(), std::env::var("PATH").unwrap()))
        .env("DRLCP_SBATCH", options)
        .env_remove("DRLCP")
        .current_dir(desk.path(""))
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    assert_eq!(output.stdout, b"17\n");
    desk.read("drlcp.log").lines().next().unwrap().into()
}

#[test]
fn with_no_options_the_merged_shards_equal_a_plain_run() {
    let desk = Desk::new();
    assert!(submit(&desk, "", &[]).ends_with("--threads 1"));
    let calls = desk.read("sbatch.log");
    assert!(calls.contains("[--dependency=afterany:17]") && !calls.contains("[]"), "{calls}");
    desk.drlcp("run @newsvendor --simulations 20 --out plain", &[]).succeeds();
    desk.assert_same_results("plain", "the study");
}

#[test]
fn a_shard_uses_the_cores_that_it_is_given() {
    assert!(submit(&Desk::new(), "--exclusive --time=1:00", &[]).ends_with("--threads 6"));
    assert!(submit(&Desk::new(), "--cpus-per-task=2", &[]).ends_with("--threads 2"));
}

#[test]
fn the_users_own_threads_are_kept() {
    for flags in [&["--threads", "3"][..], &["--threads=3"]] {
        let arguments = submit(&Desk::new(), "--exclusive", flags);
        assert!(arguments.contains(&flags.join(" ")) && arguments.matches("--threads").count() == 1);
    }
}

/// A newer bash cannot be made to fail as one before 4.4 does, so this reads the script.
#[test]
fn no_array_is_expanded_in_a_way_that_fails_when_it_is_empty() {
    let script = std::fs::read_to_string(SCRIPT).unwrap();
    assert_eq!(script.matches("[@]}").count(), script.matches("[@]+\"${").count());
}
