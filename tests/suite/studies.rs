//! Stopping and going on, guarded folders, and shards.

use std::process::{Child, Command, Stdio};
use std::time::Duration;

use crate::support::Desk;

const SMALL: [&str; 2] = ["policy.segments=[2,4]", "horizon=3"];
/// Four units, each long enough to be stopped in.
const LONG: [&str; 4] = [
    "policy.methods=['affine']",
    "sweep.solver.gap=[0.001, 0.002, 0.003, 0.004]",
    "simulation.count=400",
    "horizon=4",
];

fn saved(desk: &Desk, folder: &str) -> Vec<std::path::PathBuf> {
    let entries = std::fs::read_dir(desk.path(&format!("{folder}/.drlcp"))).into_iter().flatten().flatten();
    entries
        .map(|entry| entry.path())
        .filter(|path| path.extension().is_some_and(|extension| extension == "unit"))
        .collect()
}

/// Starts a command, and waits until it has saved more than `units`.
fn under_way(desk: &Desk, words: &str, settings: &[&str], units: usize) -> Child {
    let mut child =
        desk.command(words, settings).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    while saved(desk, "out").len() <= units {
        assert!(child.try_wait().unwrap().is_none(), "it ended before it could be stopped");
        std::thread::sleep(Duration::from_millis(2));
    }
    child
}

#[cfg(unix)]
fn signal(child: &Child, name: &str) {
    assert!(
        Command::new("sh").args(["-c", &format!("kill -{name} {}", child.id())]).status().unwrap().success()
    );
}

#[test]
#[cfg(unix)]
fn a_stopped_run_goes_on_to_the_same_files() {
    let (desk, words) = (Desk::new(), "run @inventory --solve-each --threads 1 --out out");
    desk.drlcp("run @inventory --solve-each --out whole", &LONG).succeeds();
    let mut child = under_way(&desk, words, &LONG, 0);
    signal(&child, "STOP");
    desk.drlcp(words, &LONG).fails(1, &["in use"]);
    signal(&child, "INT");
    signal(&child, "CONT");
    assert_eq!(child.wait().unwrap().code(), Some(130));
    let mut child = under_way(&desk, words, &LONG, saved(&desk, "out").len());
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(!desk.path("out/summary.csv").exists());
    desk.drlcp(words, &LONG).succeeds().mentions(&["resuming"]);
    desk.assert_same_results("whole", "out");
}

#[test]
fn stopped_tuning_goes_on_to_the_same_choice() {
    let desk = Desk::new();
    desk.drlcp("tune @known-mean --out whole", &[]).succeeds();
    let mut child = under_way(&desk, "tune @known-mean --out out --threads 1", &[], 3);
    child.kill().unwrap();
    child.wait().unwrap();
    let first = &saved(&desk, "out")[0];
    let written = first.metadata().unwrap().modified().unwrap();
    desk.drlcp("tune @known-mean --out out", &[]).succeeds();
    assert_eq!(first.metadata().unwrap().modified().unwrap(), written);
    assert_eq!(
        [desk.read("out/tune.csv"), desk.read("out/tuned.toml")],
        [desk.read("whole/tune.csv"), desk.read("whole/tuned.toml")]
    );
}

/// A limit on the size of files fails writes as a full disk does.
#[test]
#[cfg(unix)]
fn a_failed_write_loses_nothing_and_leaves_no_half_file() {
    let desk = Desk::new();
    desk.drlcp("run @newsvendor --out whole", &[]).succeeds();
    let script = format!(
        "trap '' XFSZ; ulimit -f 40; exec '{}' run '{}' --out out",
        env!("CARGO_BIN_EXE_drlcp"),
        crate::support::scenario("newsvendor")
    );
    let output = Command::new("sh").args(["-c", &script]).current_dir(desk.path("")).output().unwrap();
    assert!(
        output.status.code() == Some(1) && String::from_utf8_lossy(&output.stderr).contains("cannot write"),
        "{output:?}"
    );
    assert_eq!(std::fs::read_dir(desk.path("out")).unwrap().count(), 1);
    desk.drlcp("run @newsvendor --out out", &[]).succeeds().mentions(&["6 of 6 units"]);
    desk.assert_same_results("whole", "out");
}

#[test]
fn damaged_work_is_done_again() {
    let desk = Desk::new();
    for folder in ["whole", "out"] {
        desk.drlcp(&format!("run @inventory --out {folder}"), &SMALL).succeeds();
    }
    let unit = &saved(&desk, "out")[0];
    let mut bytes = std::fs::read(unit).unwrap();
    bytes[200] ^= 1;
    std::fs::write(unit, bytes).unwrap();
    desk.drlcp("run @inventory --out out", &SMALL).succeeds().mentions(&["5 of 6 units"]);
    desk.assert_same_results("whole", "out");
}

#[test]
fn other_studies_and_other_files_are_not_overwritten_without_force() {
    let desk = Desk::new();
    desk.drlcp("init shop", &[]).succeeds();
    let run = |flags: &str| {
        desk.drlcp(&format!("run shop/scenario.toml {flags}"), &["policy.methods=['planner','auto']"])
    };
    run("--out out").succeeds();
    let summary = desk.read("out/summary.csv");
    run("--out out --seed 9").fails(2, &["another study", "--force"]);
    desk.write("shop/demand.csv", desk.read("shop/demand.csv") + "2025-09-29,50\n");
    run("--out out").fails(2, &["another study"]);
    assert_eq!(desk.read("out/summary.csv"), summary);
    assert!(!run("--out out --force").succeeds().stderr.contains("resuming"));
    desk.write("mine/summary.csv", "mine");
    desk.write("mine/notes.txt", "mine");
    run("--out mine").fails(2, &["notes.txt", "--force"]);
    assert!(desk.read("mine/summary.csv") == "mine" && !desk.path("mine/.drlcp").exists());
    run("--out mine --force").succeeds();
    assert_eq!(desk.read("mine/notes.txt"), "mine");
    desk.drlcp("init shop", &[]).fails(2, &["already exists"]);
}

#[test]
fn a_unit_that_fails_leaves_the_others_results() {
    let (desk, settings) = (
        Desk::new(),
        ["horizon=1", "policy.methods=['affine','dr']", "policy.segments=8", "states.stock.max=50"],
    );
    desk.drlcp("run @inventory --out out", &settings).fails(3, &["affine: infeasible"]);
    assert_eq!(desk.rows("out/summary.csv").iter().map(|row| row.text("method")).collect::<Vec<_>>(), ["dr"]);
    for shard in 1..=2 {
        desk.drlcp(&format!("run @inventory --shard {shard}/2 --out {shard}"), &settings);
    }
    desk.drlcp("merge 1 2 --out joined", &[]).fails(3, &["affine: infeasible"]);
    desk.assert_same_results("out", "joined");
}

#[test]
fn shards_merge_into_the_files_of_a_whole_run() {
    let desk = Desk::new();
    let settings = [
        "policy.segments=2",
        "simulation.count=17000",
        "simulation.training_sets=1",
        "sweep.events.busy.ambiguity.radius=[1, 9.5]",
    ];
    desk.drlcp("run @seasons --out whole", &settings).succeeds();
    for shard in 1..=3 {
        desk.drlcp(&format!("run @seasons --shard {shard}/3 --out s{shard}"), &settings).succeeds();
    }
    desk.drlcp("merge s3 s1 s2 --out joined", &[]).succeeds();
    desk.assert_same_results("whole", "joined");
    for file in ["training_sets.csv", "trajectories.svg", "report.html"] {
        assert!(desk.read(&format!("whole/{file}")) == desk.read(&format!("joined/{file}")), "{file}");
    }
    assert_eq!(desk.json("whole/run.json")["mip_solves"], desk.json("joined/run.json")["mip_solves"]);

    desk.drlcp("run @seasons --shard 2/3 --out other --seed 5", &settings).succeeds();
    desk.drlcp("merge s1 s3 --out bad", &[]).fails(2, &["missing shard", "2/3"]);
    desk.drlcp("merge s1 s2 s3 s2 --out bad", &[]).fails(2, &["2/3 is repeated", "s2"]);
    desk.drlcp("merge s1 other s3 --out bad", &[]).fails(2, &["other (shard 2/3) does not match s1"]);
    desk.drlcp("merge s1 whole --out bad", &[]).fails(2, &["whole is not a finished shard"]);
    desk.write("other/shard.json", desk.read("s2/shard.json").replace("\"horizon\": 2", "\"horizon\": 0"));
    desk.drlcp("merge s1 other s3 --out bad", &[]).fails(2, &["damaged"]);
    assert!(!desk.path("bad").exists());
}

/// Users keep shards, so these files must stay readable by every later version. They are of the
/// lot-sizing example, whose published optimum is 1380.
#[test]
fn shards_of_format_1_merge() {
    let (desk, shards) = (Desk::new(), concat!(env!("CARGO_MANIFEST_DIR"), "/tests/suite/format-1"));
    let output = desk
        .command("merge --out out", &[])
        .args([format!("{shards}/shard-1"), format!("{shards}/shard-2")])
        .output()
        .unwrap();
    assert!(output.status.success(), "{output:?}");
    assert_eq!(crate::support::column(&desk.rows("out/simulations.csv"), "cost"), [1380.0; 4]);
    assert_eq!(
        crate::support::column(&desk.rows("out/trajectories.csv")[..4], "made"),
        [210.0, 0.0, 150.0, 0.0]
    );
}
