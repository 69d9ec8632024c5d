//! The simplex method for small programs that are solved again and again with small changes.
//!
//! A call of HiGHS costs as much as dozens of pivots, and a node of a search takes about ten.
//! Nothing is taken on trust: every bound and every solution is checked against the rows themselves
//! (`certificate`), and whatever fails that is left to HiGHS.
//!
//! Each row has a logical variable, so that all rows say `Ax + s = 0` and only variables have bounds.

mod certificate;
mod dual;
mod elimination;
mod factor;
mod matrix;
mod pivot;
mod primal;
mod solve;
mod state;
mod triangle;

pub use state::{Basis, LpStatus, Simplex};
