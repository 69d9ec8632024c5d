//! Whether training samples lie in the support.

use super::plausibility::is_missing_code;
use super::request::{ColumnRequest, FileRequest};
use crate::data::{PhaseSupport, Series};
use crate::error::{Result, refuse};
use crate::text::number;

pub struct SupportCheck<'a> {
    request: &'a FileRequest,
    supports: Vec<PhaseSupport<'a>>,
}

impl<'a> SupportCheck<'a> {
    pub fn new(request: &'a FileRequest) -> Self {
        let period = request.training_period().unwrap_or(request.horizon);
        Self {
            request,
            supports: request
                .disturbances
                .iter()
                .map(|each| PhaseSupport::new(&each.support, period))
                .collect(),
        }
    }

    pub fn value(
        &self,
        disturbance: usize,
        stage: usize,
        value: f64,
        place: impl FnOnce() -> String,
    ) -> Result<()> {
        let Some(missed) =
            self.supports[disturbance].missed_stage(stage, value).filter(|_| self.request.is_training)
        else {
            return Ok(());
        };
        let ColumnRequest { name, support, .. } = &self.request.disturbances[disturbance];
        let remedy = match is_missing_code(value) {
            true => format!(
                "if it means \"missing\", set `{}.missing_values = [{value}]`; else ",
                self.request.key
            ),
            false => String::new(),
        };
        refuse!(
            "{}: the training sample {value} is outside the support of `{name}` at stage {}, {} to {}; \
             {remedy}widen `disturbances.{name}.min` and `max`, or leave them out",
            place(),
            missed + 1,
            number(support[missed].min),
            number(support[missed].max),
        )
    }

    /// Checks a series that is kept whole, whose stage `start` has the phase of the horizon's first.
    pub fn series(&self, series: &Series, start: usize) -> Result<()> {
        let period = self.request.period.unwrap_or(self.request.horizon);
        for (index, column) in series.disturbances.iter().enumerate() {
            for (stage, position) in series.positions(series.stages).into_iter().enumerate() {
                if let Some(value) = column.values[stage] {
                    self.value(index, position + period - start % period, value, || {
                        series.place(column, stage)
                    })?;
                }
            }
        }
        Ok(())
    }
}
