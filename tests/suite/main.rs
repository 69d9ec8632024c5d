//! The integration tests, as one program so that HiGHS is linked once.

mod backtests;
mod bad_input;
mod calls;
mod closed_loop;
mod data_files;
mod data_warnings;
mod diagnosis;
mod documentation;
mod ignored_input;
mod library;
mod literal;
mod policy_files;
mod properties;
mod random;
mod reference;
mod release_1;
mod reports;
mod statistics;
mod structure;
mod studies;
mod support;
mod theorems;
mod tuning;
mod workbooks;
mod yardsticks;
