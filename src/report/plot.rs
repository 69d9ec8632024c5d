//! The results' figures, for a caller that shows them without writing a folder.

use std::fmt;

use super::figure::Figure;
use super::{costs, policies, trajectories};
use crate::error::Result;
use crate::experiment::open_loop::SolveResults;
use crate::experiment::results::RunResults;
use crate::tune::TuneResults;

/// A figure of some results. It is drawn when it is asked for.
pub struct Plot {
    name: String,
    figure: Figure,
}

impl Plot {
    fn new((name, figure): (impl Into<String>, Figure)) -> Self {
        Self { name: name.into(), figure }
    }

    /// The name of the file that the command writes it to, without the extension.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// A warning if its PNG cannot show some of its letters.
    pub(crate) fn font_warning(&self) -> Option<String> {
        self.figure.font_warning(&self.name)
    }

    /// The figure as SVG.
    ///
    /// # Errors
    /// If it cannot be drawn.
    pub fn svg(&self) -> Result<String> {
        self.figure.svg()
    }

    /// The figure as PNG.
    ///
    /// # Errors
    /// If it cannot be drawn.
    pub fn png(&self) -> Result<Vec<u8>> {
        self.figure.png()
    }
}

impl fmt::Debug for Plot {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Plot").field(&self.name).finish()
    }
}

impl RunResults {
    /// A warning if `costs.png` cannot show some of its letters.
    pub(crate) fn font_warning(&self) -> Option<String> {
        costs::overview(self).font_warning("costs")
    }

    /// `costs` and `trajectories`.
    pub fn plots(&self) -> Vec<Plot> {
        [("costs", costs::overview(self)), ("trajectories", trajectories::overview(self))]
            .map(Plot::new)
            .into()
    }
}

impl SolveResults {
    /// The rules of each control of each policy.
    pub fn plots(&self) -> Vec<Plot> {
        let points = &self.scenario.points;
        self.policies()
            .flat_map(|solution| policies::figures(solution, &points[solution.unit.point]))
            .map(Plot::new)
            .collect()
    }
}

impl TuneResults {
    /// The held-out cost against `segments` and against `radius`, or with `tune.target` the `frontier`.
    pub fn plots(&self) -> Vec<Plot> {
        self.figures().into_iter().map(Plot::new).collect()
    }
}
