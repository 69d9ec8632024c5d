//! The commands that the manual and the help show do run.

use crate::support::Desk;

/// The pages' commands are for a Unix shell.
#[cfg(unix)]
mod pages {
    use std::path::Path;
    use std::process::Command;

    use crate::support::Desk;

    /// Runs a script in a folder that has the scenarios, with `drlcp` on the path.
    fn run_script(script: &str) -> String {
        let (desk, binary) = (Desk::new(), Path::new(env!("CARGO_BIN_EXE_drlcp")));
        std::os::unix::fs::symlink(concat!(env!("CARGO_MANIFEST_DIR"), "/scenarios"), desk.path("scenarios"))
            .unwrap();
        let path = format!("{}:{}", binary.parent().unwrap().display(), std::env::var("PATH").unwrap());
        let output = Command::new("bash")
            .args(["-euc", script])
            .env("PATH", path)
            .env("DRLCP_CACHE", "")
            .current_dir(desk.path(""))
            .output()
            .unwrap();
        assert!(output.status.success(), "{script}\n{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    /// A page's `sh` blocks. Those marked `bash` build, install or need a cluster, and have checks of their own.
    fn commands_of(page: &str) -> String {
        let text = std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(page)).unwrap();
        let blocks: String =
            text.split("```sh\n").skip(1).map(|block| block.split("```").next().unwrap()).collect();
        assert!(blocks.contains("drlcp"), "{page} shows no command");
        blocks
    }

    #[test]
    fn the_tutorial_goes_from_init_to_step() {
        let script = commands_of("docs/tutorial.md");
        assert!(script.starts_with("drlcp init"));
        assert!(run_script(&script).contains("After 2 of 182 stages"));
    }

    #[test]
    fn the_other_pages_commands_run() {
        for page in [
            "README.md",
            "docs/auto.md",
            "docs/commands.md",
            "docs/backtests.md",
            "docs/comparing.md",
            "docs/clusters.md",
            "docs/items.md",
            "docs/risk.md",
            "docs/tuning.md",
            "docs/windows.md",
        ] {
            assert!(!run_script(&commands_of(page)).is_empty(), "{page}");
        }
    }
}

#[test]
fn every_command_has_examples_and_completions() {
    let desk = Desk::new();
    let completions = desk.drlcp("completions bash", &[]).succeeds().stdout;
    for command in ["init", "check", "solve", "run", "tune", "step", "merge"] {
        assert!(
            desk.drlcp(&format!("{command} --help"), &[])
                .succeeds()
                .stdout
                .contains(&format!("Examples:\n  drlcp {command}"))
        );
        assert!(completions.contains(command));
    }
}

#[test]
fn check_prints_the_model_as_understood() {
    let text = Desk::new().drlcp("check @inventory", &["parameters.lot_size=2*6"]).succeeds().stdout;
    for part in [
        "next = stock + booked + 12 * lots - demand",
        "lots: integer, from 0 to 3",
        "20 trajectories; radius 2.16",
        "non-zeros",
    ] {
        assert!(text.contains(part), "{text}");
    }
}
