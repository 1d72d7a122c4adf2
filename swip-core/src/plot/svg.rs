//! Draws charts as SVG.
//!
//! Not drawn with `plotters`: its way of taking a font without system libraries stops compiling as
//! soon as a user's own program depends on it with default features.

use std::io::{self, Write};
use std::path::Path;

use super::axis::Axis;
use super::{Chart, Series};
use crate::Error;
use crate::file::write_atomically;
use crate::output::xml::escape;

const WIDTH: f64 = 520.0;
/// The plotting area's left and right edge, and its bottom and top.
const AREA: [[f64; 2]; 2] = [[76.0, 504.0], [372.0, 36.0]];
const LEGEND_TOP: f64 = 438.0;
const LEGEND_ROW: f64 = 19.0;
const CURVE_WIDTH: f64 = 1.7;
const INK: &str = "#333333";
const GRID: &str = "#e4e4e4";
/// Okabe and Ito's colours, which stay distinct in colour-blind vision.
const COLOURS: [&str; 7] = [
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", INK,
];
/// A curve with more points than this has no markers.
const MOST_MARKERS: usize = 20;

struct Axes([Axis; 2]);

impl Axes {
    fn place(&self, axis: usize, value: f64) -> f64 {
        AREA[axis][0] + self.0[axis].fraction(value) * (AREA[axis][1] - AREA[axis][0])
    }

    /// The places of the points that the axes can show.
    fn shown(&self, points: impl IntoIterator<Item = [f64; 2]>) -> Vec<[f64; 2]> {
        let places = points
            .into_iter()
            .map(|[x, y]| [self.place(0, x), self.place(1, y)]);
        places.filter(|[x, y]| (x + y).is_finite()).collect()
    }

    fn draw_grid(&self, out: &mut dyn Write) -> io::Result<()> {
        let [[left, right], [bottom, top]] = AREA;
        for (value, label) in self.0[0].ticks(8) {
            let x = self.place(0, value);
            line(out, &[[x, bottom], [x, top]], GRID, 1.0)?;
            text(out, &label, [x, bottom + 19.0], "")?;
        }
        for (value, label) in self.0[1].ticks(8) {
            let y = self.place(1, value);
            line(out, &[[left, y], [right, y]], GRID, 1.0)?;
            text(out, &label, [left - 7.0, y + 5.0], r#"text-anchor="end""#)?;
        }
        let start = [left, top];
        let frame = [start, [right, top], [right, bottom], [left, bottom], start];
        line(out, &frame, INK, 1.0)
    }
}

impl Series {
    fn draw(&self, out: &mut dyn Write, axes: &Axes, colour: &str) -> io::Result<()> {
        let points = axes.shown(self.points.iter().copied());
        line(out, &points, colour, CURVE_WIDTH)?;
        for &point in points.iter().filter(|_| points.len() <= MOST_MARKERS) {
            marker(out, point, colour, false)?;
        }
        for point in axes.shown(self.reference_points()) {
            marker(out, point, colour, true)?;
        }
        let triangle = axes.shown(self.triangle().into_iter().flatten());
        if let (&[foot, corner, peak], Some(slope)) = (&triangle[..], self.slope) {
            line(out, &[foot, corner, peak, foot], colour, 0.9)?;
            let style = format!(r#"text-anchor="start" font-size="12" fill="{colour}""#);
            let beside = [corner[0] + 4.0, (corner[1] + peak[1]) / 2.0 + 5.0];
            text(out, &slope.to_string(), beside, &style)?;
        }
        Ok(())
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

    fn reference_points(&self) -> impl Iterator<Item = [f64; 2]> {
        self.reference
            .iter()
            .flat_map(|(_, points)| points)
            .copied()
    }

    fn all_points(&self) -> impl Iterator<Item = [f64; 2]> {
        self.points.iter().copied().chain(self.reference_points())
    }
}

impl Chart {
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
            if !entries.contains(&(label, INK, true)) {
                entries.push((label, INK, true));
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
        let axes =
            Axes([0, 1].map(|axis| {
                Axis::around(points().map(|point| point[axis]), self.logarithmic[axis])
            }));
        axes.draw_grid(out)?;
        self.draw_labels(out)?;
        for (series, colour) in self.series.iter().zip(COLOURS.iter().cycle()) {
            series.draw(out, &axes, colour)?;
        }
        self.draw_legend(out)
    }

    fn draw_labels(&self, out: &mut dyn Write) -> io::Result<()> {
        let [[left, right], [bottom, top]] = AREA;
        let [x, y] = [(left + right) / 2.0, (top + bottom) / 2.0];
        text(out, &self.title, [x, top - 13.0], r#"font-size="16""#)?;
        text(out, &self.labels[0], [x, bottom + 42.0], "")?;
        text(
            out,
            &self.labels[1],
            [-y, 18.0],
            r#"transform="rotate(-90)""#,
        )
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
                line(out, &[[x, y], [x + 20.0, y]], colour, CURVE_WIDTH)?;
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
    let width = WIDTH * charts.len() as f64;
    let height = charts.iter().map(Chart::height).fold(0.0, f64::max);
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

fn line(out: &mut dyn Write, points: &[[f64; 2]], colour: &str, width: f64) -> io::Result<()> {
    let points: Vec<String> = points
        .iter()
        .map(|[x, y]| format!("{x:.1},{y:.1}"))
        .collect();
    writeln!(
        out,
        r#"<polyline points="{}" fill="none" stroke="{colour}" stroke-width="{width}"/>"#,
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
