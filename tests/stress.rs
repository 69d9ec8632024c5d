//! Thousands of solvers made and dropped on eight workers. A program of its own, so that the
//! memory it measures is its own.

#![cfg(target_os = "linux")]

use drlcp::{Method, Scenario};
use rayon::prelude::*;

fn resident_kilobytes() -> usize {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find(|line| line.starts_with("VmRSS:")).unwrap();
    line.split_whitespace().nth(1).unwrap().parse().unwrap()
}

#[test]
fn solvers_neither_crash_nor_leak() {
    let load = |name: &str, settings: &[&str], segments| {
        Scenario::load(format!("scenarios/{name}.toml"), settings)
            .unwrap()
            .problem(Method::Dr, segments)
            .unwrap()
    };
    let problems = [
        (load("inventory", &["horizon=2"], 2), 523.255),
        (load("lot-sizing", &[], 1), 1380.0),
        (load("newsvendor", &[], 4), -471.25),
    ];
    let pool = rayon::ThreadPoolBuilder::new().num_threads(8).build().unwrap();
    let solve_many = |count: usize| {
        pool.install(|| {
            (0..count).into_par_iter().for_each(|index| {
                let (problem, optimum) = &problems[index % problems.len()];
                assert!((problem.solve().unwrap().objective - optimum).abs() < 1e-3 * optimum.abs());
            });
        });
        resident_kilobytes()
    };
    let (warm, after) = (solve_many(1_500), solve_many(6_000));
    // One leaked instance takes well over 10 kB, so a leak would show as 60 MB.
    assert!(after < warm + 6_000, "memory grew from {warm} kB to {after} kB");
}
