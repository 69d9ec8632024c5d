//! The integration tests, as one program so that HiGHS is linked once.

mod backtests;
mod bad_input;
mod closed_loop;
mod data_files;
mod diagnosis;
mod documentation;
mod dynamic;
mod library;
mod literal;
mod optima;
mod policy_files;
mod properties;
mod random;
mod reference;
mod reports;
#[cfg(unix)]
mod slurm;
mod studies;
mod support;
mod theorems;
mod tuning;
mod yardsticks;
