//! What a line chart shows.

use std::path::Path;

use super::svg::write_charts;
use crate::Error;

/// Curves on two axes, with a legend below. Points that an axis cannot show are left out.
///
/// ```no_run
/// use swip_core::plot::{Chart, Series};
///
/// let errors = Series::new("degree 1", [[0.1, 2e-2], [0.05, 5e-3], [0.025, 1.3e-3]]);
/// let chart = Chart::new("mesh size", "error").log_x().log_y();
/// chart.series(errors.slope_triangle(2.0)).write_svg("errors.svg")?;
/// # Ok::<(), swip_core::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Chart {
    pub(super) title: String,
    pub(super) labels: [String; 2],
    pub(super) logarithmic: [bool; 2],
    pub(super) series: Vec<Series>,
}

/// One curve of a [`Chart`].
#[derive(Clone, Debug)]
#[must_use]
pub struct Series {
    pub(super) label: String,
    pub(super) points: Vec<[f64; 2]>,
    pub(super) reference: Option<(String, Vec<[f64; 2]>)>,
    pub(super) slope: Option<f64>,
}

impl Series {
    /// A line through `points`.
    pub fn new(label: impl Into<String>, points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        Self {
            label: label.into(),
            points: points.into_iter().collect(),
            reference: None,
            slope: None,
        }
    }

    /// Values to compare with, drawn as open squares in the curve's colour.
    pub fn reference(
        mut self,
        label: impl Into<String>,
        points: impl IntoIterator<Item = [f64; 2]>,
    ) -> Self {
        self.reference = Some((label.into(), points.into_iter().collect()));
        self
    }

    /// A triangle with this slope under the curve's left end, for two logarithmic axes.
    pub fn slope_triangle(mut self, slope: f64) -> Self {
        self.slope = Some(slope);
        self
    }
}

impl Chart {
    /// An empty chart with linear axes.
    pub fn new(x_label: impl Into<String>, y_label: impl Into<String>) -> Self {
        Self {
            title: String::new(),
            labels: [x_label.into(), y_label.into()],
            logarithmic: [false; 2],
            series: Vec::new(),
        }
    }

    /// The text above the chart.
    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.title = title.into();
        self
    }

    /// Makes the horizontal axis logarithmic.
    pub fn log_x(mut self) -> Self {
        self.logarithmic[0] = true;
        self
    }

    /// Makes the vertical axis logarithmic.
    pub fn log_y(mut self) -> Self {
        self.logarithmic[1] = true;
        self
    }

    /// Adds a curve, in the next colour.
    pub fn series(mut self, series: Series) -> Self {
        self.series.push(series);
        self
    }

    /// Draws the chart.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn write_svg(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        write_charts(std::slice::from_ref(self), path.as_ref())
    }
}
