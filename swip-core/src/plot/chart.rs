//! Line charts as SVG.
//!
//! Not drawn with `plotters`: its way of taking a font without system libraries stops compiling as
//! soon as a user's own program depends on it with default features.

use std::io::{self, Write};
use std::path::Path;

use super::axis::Axis;
use crate::Error;
use crate::file::write_atomically;
use crate::output::xml::escape;

const WIDTH: f64 = 520.0;
/// The plotting area's left and right edge, and its bottom and top.
const AREA: [[f64; 2]; 2] = [[76.0, 504.0], [372.0, 36.0]];
const LEGEND_TOP: f64 = 438.0;
const LEGEND_ROW: f64 = 19.0;
/// Okabe and Ito's colours, which stay distinct in colour-blind vision.
const COLOURS: [&str; 7] = [
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333",
];
/// A curve with more points than this has no markers.
const MOST_MARKERS: usize = 20;

/// Curves on two axes, with a legend below. Points that an axis cannot show are left out.
#[derive(Clone, Debug)]
#[must_use]
pub struct Chart {
    title: String,
    labels: [String; 2],
    logarithmic: [bool; 2],
    series: Vec<Series>,
}

/// One curve of a [`Chart`].
#[derive(Clone, Debug)]
#[must_use]
pub struct Series {
    label: String,
    points: Vec<[f64; 2]>,
    reference: Option<(String, Vec<[f64; 2]>)>,
    slope: Option<f64>,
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

    /// The foot, the right angle and the top. The triangle is as wide as the leftmost segment, and
    /// lies below it and below the reference values.
    fn triangle(&self) -> Option<[[f64; 2]; 3]> {
        let (slope, mut sorted) = (self.slope?, self.points.clone());
        sorted.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let (left, right) = (sorted.first()?[0], sorted.get(1)?[0]);
        let near = self.all_points().filter(|[x, _]| *x <= right * 1.001);
        let foot = 0.62
            * near
                .map(|[x, y]| y * (left / x).powf(slope))
                .fold(f64::INFINITY, f64::min);
        Some([
            [left, foot],
            [right, foot],
            [right, foot * (right / left).powf(slope)],
        ])
    }

    fn all_points(&self) -> impl Iterator<Item = [f64; 2]> {
        self.points
            .iter()
            .chain(self.reference.iter().flat_map(|(_, points)| points))
            .copied()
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

    /// Each label, with its colour and whether it stands for reference values.
    fn legend(&self) -> Vec<(&str, &str, bool)> {
        let curves = self.series.iter().zip(COLOURS.iter().cycle());
        let mut entries: Vec<_> = curves
            .map(|(series, colour)| (series.label.as_str(), *colour, false))
            .collect();
        for (label, _) in self
            .series
            .iter()
            .filter_map(|series| series.reference.as_ref())
        {
            if !entries.contains(&(label, "#333333", true)) {
                entries.push((label, "#333333", true));
            }
        }
        entries
    }

    /// The width of an entry of the legend, and how many fit in a row.
    fn legend_grid(&self) -> (f64, usize) {
        let longest = self
            .legend()
            .iter()
            .map(|(label, ..)| label.chars().count())
            .max()
            .unwrap_or(0);
        let width = 36.0 + 7.0 * longest as f64;
        (
            width,
            (((WIDTH - 16.0) / width) as usize).clamp(1, self.legend().len().max(1)),
        )
    }

    fn height(&self) -> f64 {
        LEGEND_TOP + LEGEND_ROW * self.legend().len().div_ceil(self.legend_grid().1) as f64
    }

    fn draw(&self, out: &mut dyn Write) -> io::Result<()> {
        let points = || {
            self.series.iter().flat_map(|series| {
                series
                    .all_points()
                    .chain(series.triangle().into_iter().flatten())
            })
        };
        let axes = [0, 1]
            .map(|axis| Axis::around(points().map(|point| point[axis]), self.logarithmic[axis]));
        let place = |axis: usize, value: f64| {
            AREA[axis][0] + axes[axis].fraction(value) * (AREA[axis][1] - AREA[axis][0])
        };
        let shown = |points: &[[f64; 2]]| -> Vec<[f64; 2]> {
            points
                .iter()
                .map(|&[x, y]| [place(0, x), place(1, y)])
                .filter(|[x, y]| (x + y).is_finite())
                .collect()
        };

        let [[left, right], [bottom, top]] = AREA;
        for (value, label) in axes[0].ticks(8) {
            path(
                out,
                &[[place(0, value), bottom], [place(0, value), top]],
                r##"stroke="#e4e4e4""##,
            )?;
            text(out, &label, [place(0, value), bottom + 19.0], "")?;
        }
        for (value, label) in axes[1].ticks(8) {
            path(
                out,
                &[[left, place(1, value)], [right, place(1, value)]],
                r##"stroke="#e4e4e4""##,
            )?;
            text(
                out,
                &label,
                [left - 7.0, place(1, value) + 5.0],
                r#"text-anchor="end""#,
            )?;
        }
        path(
            out,
            &[
                [left, top],
                [right, top],
                [right, bottom],
                [left, bottom],
                [left, top],
            ],
            r##"stroke="#333333""##,
        )?;
        text(
            out,
            &self.title,
            [(left + right) / 2.0, top - 13.0],
            r#"font-size="16""#,
        )?;
        text(
            out,
            &self.labels[0],
            [(left + right) / 2.0, bottom + 42.0],
            "",
        )?;
        text(
            out,
            &self.labels[1],
            [-(top + bottom) / 2.0, 18.0],
            r#"transform="rotate(-90)""#,
        )?;

        for (series, colour) in self.series.iter().zip(COLOURS.iter().cycle()) {
            let points = shown(&series.points);
            path(
                out,
                &points,
                &format!(r#"stroke="{colour}" stroke-width="1.7""#),
            )?;
            points
                .iter()
                .filter(|_| points.len() <= MOST_MARKERS)
                .try_for_each(|&point| marker(out, point, colour, false))?;
            let reference = series
                .reference
                .iter()
                .flat_map(|(_, points)| shown(points));
            reference
                .into_iter()
                .try_for_each(|point| marker(out, point, colour, true))?;
            if let (&[foot, corner, peak], Some(slope)) = (
                &shown(&series.triangle().unwrap_or([[f64::NAN; 2]; 3]))[..],
                series.slope,
            ) {
                path(
                    out,
                    &[foot, corner, peak, foot],
                    &format!(r#"stroke="{colour}" stroke-width="0.9""#),
                )?;
                let style = format!(r#"text-anchor="start" font-size="12" fill="{colour}""#);
                text(
                    out,
                    &slope.to_string(),
                    [corner[0] + 4.0, (corner[1] + peak[1]) / 2.0 + 5.0],
                    &style,
                )?;
            }
        }
        self.draw_legend(out)
    }

    fn draw_legend(&self, out: &mut dyn Write) -> io::Result<()> {
        let (width, columns) = self.legend_grid();
        let left = (WIDTH - width * columns as f64).max(0.0) / 2.0 + 10.0;
        for (index, (label, colour, is_reference)) in self.legend().into_iter().enumerate() {
            let [x, y] = [
                left + width * (index % columns) as f64,
                LEGEND_TOP + LEGEND_ROW * (index / columns) as f64,
            ];
            if !is_reference {
                path(
                    out,
                    &[[x, y], [x + 20.0, y]],
                    &format!(r#"stroke="{colour}" stroke-width="1.7""#),
                )?;
            }
            marker(out, [x + 10.0, y], colour, is_reference)?;
            text(
                out,
                label,
                [x + 25.0, y + 4.5],
                r#"text-anchor="start" font-size="13""#,
            )?;
        }
        Ok(())
    }
}

/// Writes charts side by side.
pub(super) fn write_charts(charts: &[Chart], path: &Path) -> Result<(), Error> {
    let (width, height) = (
        WIDTH * charts.len() as f64,
        charts.iter().map(Chart::height).fold(0.0, f64::max),
    );
    write_atomically(path, |out| {
        write!(
            out,
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" "#
        )?;
        writeln!(
            out,
            r#"font-family="Helvetica, Arial, sans-serif" font-size="14" text-anchor="middle">"#
        )?;
        writeln!(out, r#"<rect width="100%" height="100%" fill="white"/>"#)?;
        for (index, chart) in charts.iter().enumerate() {
            writeln!(
                out,
                r#"<g transform="translate({})">"#,
                WIDTH * index as f64
            )?;
            chart.draw(out)?;
            writeln!(out, "</g>")?;
        }
        writeln!(out, "</svg>")
    })
}

fn path(out: &mut dyn Write, points: &[[f64; 2]], style: &str) -> io::Result<()> {
    let points: Vec<String> = points
        .iter()
        .map(|[x, y]| format!("{x:.1},{y:.1}"))
        .collect();
    writeln!(
        out,
        r#"<polyline points="{}" fill="none" {style}/>"#,
        points.join(" ")
    )
}

fn text(out: &mut dyn Write, text: &str, [x, y]: [f64; 2], style: &str) -> io::Result<()> {
    writeln!(
        out,
        r#"<text x="{x:.1}" y="{y:.1}" {style}>{}</text>"#,
        escape(text)
    )
}

fn marker(
    out: &mut dyn Write,
    [x, y]: [f64; 2],
    colour: &str,
    is_reference: bool,
) -> io::Result<()> {
    if is_reference {
        writeln!(
            out,
            r#"<rect x="{:.1}" y="{:.1}" width="9" height="9" fill="none" stroke="{colour}" stroke-width="1.2"/>"#,
            x - 4.5,
            y - 4.5
        )
    } else {
        writeln!(
            out,
            r#"<circle cx="{x:.1}" cy="{y:.1}" r="2.8" fill="{colour}"/>"#
        )
    }
}
