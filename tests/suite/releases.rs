//! What earlier releases wrote still works, and is not mistaken for the work of this build.
//!
//! `format-1/sweep.toml` costs price times need. `price-1` has the shards of a run with the price pinned
//! to 1, and `need-10` the second shard of one with the need pinned to 10. Release 1 gave both one name.

use std::fs;
use std::path::Path;

use crate::support::{Desk, column};

const STORED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/suite/format-1");

fn copy(from: &Path, to: &Path) {
    if from.is_file() {
        fs::copy(from, to).unwrap();
        return;
    }
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        copy(&entry.path(), &to.join(entry.file_name()));
    }
}

fn desk() -> Desk {
    let desk = Desk::new();
    copy(Path::new(STORED), &desk.path(""));
    desk
}

#[test]
fn a_pinned_sweep_is_another_study() {
    let desk = desk();
    desk.drlcp("run sweep.toml --out out", &["parameters.price=1"]).succeeds();
    desk.drlcp("run sweep.toml --out out", &["parameters.need=10"]).fails(2, &["another study"]);
    desk.drlcp("run sweep.toml --out out --force", &["parameters.need=10"]).succeeds();
    assert_eq!(column(&desk.rows("out/summary.csv"), "mean"), [10.0, 70.0]);
    desk.drlcp("run sweep.toml --shard 1/2 --out a", &["parameters.price=1"]).succeeds();
    desk.drlcp("run sweep.toml --shard 2/2 --out b", &["parameters.need=10"]).succeeds();
    desk.drlcp("merge a b --out joined", &[]).fails(2, &["different studies"]);
}

#[test]
fn release_1s_shards_merge_only_if_their_sweep_points_agree() {
    let desk = desk();
    desk.drlcp("merge price-1/shard-1 need-10 --out bad", &[]).fails(2, &["different studies"]);
    desk.drlcp("merge price-1/shard-1 price-1/shard-2 --out out", &[]).succeeds();
    assert_eq!(column(&desk.rows("out/summary.csv"), "mean"), [10.0, 20.0]);
    desk.drlcp("merge infeasible --out failed", &[]).fails(3, &["parameters.need=20: infeasible"]);
    assert_eq!(column(&desk.rows("failed/summary.csv"), "mean"), [10.0, 70.0]);
}

#[test]
fn release_1s_unfinished_work_is_done_again_with_a_message() {
    let desk = desk();
    // A finished shard shows its sweep points, so another study does not replace it.
    desk.drlcp("run sweep.toml --shard 2/2 --out need-10", &["parameters.price=1"])
        .fails(2, &["another study"]);
    for name in ["shard.json", ".drlcp/manifest"] {
        fs::remove_file(desk.path("need-10").join(name)).unwrap();
    }
    desk.drlcp("run sweep.toml --out need-10", &["horizon=2"]).fails(2, &["another study"]);
    let output = desk
        .drlcp("run sweep.toml --out need-10", &["parameters.need=10"])
        .succeeds()
        .mentions(&["another build"]);
    assert!(!output.stderr.contains("resuming"));
    assert_eq!(column(&desk.rows("need-10/summary.csv"), "mean"), [10.0, 70.0]);
    let again =
        desk.drlcp("run sweep.toml --out need-10", &["parameters.need=10"]).succeeds().mentions(&["2 of 2"]);
    assert!(!again.stderr.contains("another build"));
    desk.drlcp("tune crates.toml --out tuning", &[]).succeeds().mentions(&["another build"]);
}

/// Crates of 10 cover a demand from 0 to 20, so a second one is needed from the breakpoint at 10.
#[test]
fn release_1s_policy_and_scenario_are_read() {
    let policy = drlcp::Policy::load(format!("{STORED}/crates-policy.json")).unwrap();
    assert_eq!([9.0, 13.0].map(|demand| policy.control(0, 0, &[demand]).unwrap()), [1.0, 2.0]);
    // Moving 40% of the samples from 5 to 10 takes the radius of 2, and adds a crate at 7.
    crate::support::assert_near(desk().objective("crates.toml", &[]), 7.0 + 0.4 * 7.0, 1e-6);
}

/// `format-2` has release 2's shards of `format-1/sweep.toml`.
#[test]
fn release_2s_shards_merge() {
    let desk = Desk::new();
    copy(&Path::new(STORED).with_file_name("format-2"), &desk.path(""));
    desk.drlcp("merge shard-1 shard-2 --out out", &[]).succeeds();
    assert_eq!(column(&desk.rows("out/summary.csv"), "mean"), [10.0, 20.0, 70.0, 140.0]);
}
