//! The integration tests, as one program so that HiGHS is linked once.

mod backtests;
mod bad_input;
mod calls;
mod closed_loop;
mod data_files;
mod data_warnings;
mod dated_results;
mod diagnosis;
mod documentation;
mod dynamic;
mod ignored_input;
mod invariance;
mod library;
mod literal;
mod optima;
mod policy_files;
mod proofs;
mod properties;
mod random;
mod reductions;
mod reference;
mod release_1;
mod reports;
mod series;
#[cfg(unix)]
mod slurm;
mod statistics;
mod structure;
mod studies;
mod support;
mod theorems;
mod tuning;
mod windows;
mod workbooks;
mod yardsticks;
