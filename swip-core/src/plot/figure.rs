//! Panels laid out with axes and colour bars.

use std::path::Path;

use rayon::prelude::*;
use swip_linear::threads::parallel::Parallel;

use super::Panel;
use super::axis::{Axis, extent};
use super::canvas::{Canvas, INK, scale_colour};
use crate::Error;
use crate::error::FileError;
use crate::file::write_atomically;

/// Room around a panel for its labels and its title, in pixels.
const LEFT: usize = 64;
const RIGHT: usize = 24;
const TOP: usize = 48;
const BOTTOM: usize = 38;
/// Room for a colour bar and its labels.
const BAR: usize = 112;
const LABEL_SIZE: f32 = 19.0;
/// About the width of a digit at that size.
const CHARACTER: usize = 12;
const TITLE_SIZE: f32 = 25.0;
/// A slice is framed at least so wide, which leaves room for its title.
const SLICE_FRAME: usize = 440;
/// Thinner windows are stretched to this ratio of their sides, and those of slices are widened.
const MAX_ASPECT: f64 = 10.0;
const MAX_PIXELS: usize = 100_000_000;

/// A picture made of groups of panels. The panels of a group stand side by side and share a colour bar,
/// and its slices have one scale.
///
/// ```
/// use swip_core::plot::{Figure, Panel};
/// use swip_core::prelude::*;
///
/// let mesh = Mesh::grid([0.0, 0.0], [1.0, 1.0], [4, 4])?;
/// let wave = |k: f64| Panel::function(&mesh, move |[x, y]| (k * x * y).sin()).title(format!("k = {k}"));
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("waves.png");
/// Figure::new().group([wave(3.0), wave(9.0)]).write_png(path)?;
/// # Ok::<(), swip_core::Error>(())
/// ```
#[derive(Debug)]
#[must_use]
pub struct Figure<'a> {
    groups: Vec<PanelGroup<'a>>,
    columns: usize,
    panel_size: usize,
}

#[derive(Debug)]
struct PanelGroup<'a> {
    panels: Vec<Panel<'a>>,
    range: Option<[f64; 2]>,
    /// The length that the panel size stands for in slices, which are drawn to one scale.
    span: f64,
}

impl<'a> PanelGroup<'a> {
    fn new(panels: impl IntoIterator<Item = Panel<'a>>, range: Option<[f64; 2]>) -> Self {
        let mut panels = Vec::from_iter(panels);
        let is_slice = |panel: &&mut Panel<'_>| {
            panel.cut.is_some() && panel.extent().iter().all(|&side| side > 0.0)
        };
        let slices = Vec::from_iter(panels.iter_mut().filter(is_slice));
        let span = slices
            .iter()
            .flat_map(|slice| slice.extent())
            .fold(0.0, f64::max);
        slices
            .into_iter()
            .for_each(|slice| slice.pad(span / MAX_ASPECT));
        Self {
            panels,
            range,
            span,
        }
    }
}

impl Default for Figure<'_> {
    fn default() -> Self {
        Self {
            groups: Vec::new(),
            columns: 1,
            panel_size: 480,
        }
    }
}

impl<'a> Figure<'a> {
    /// An empty figure.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a group whose colours span its values.
    pub fn group(mut self, panels: impl IntoIterator<Item = Panel<'a>>) -> Self {
        self.groups.push(PanelGroup::new(panels, None));
        self
    }

    /// Adds a group whose colours span `[low, high]`.
    pub fn group_in_range(
        mut self,
        range: [f64; 2],
        panels: impl IntoIterator<Item = Panel<'a>>,
    ) -> Self {
        self.groups.push(PanelGroup::new(panels, Some(range)));
        self
    }

    /// How many groups stand in one row; 1 by default.
    pub fn columns(mut self, columns: usize) -> Self {
        self.columns = columns.max(1);
        self
    }

    /// The longer side of each panel, from 50 to 4000 pixels; 480 by default.
    pub fn panel_size(mut self, pixels: usize) -> Self {
        self.panel_size = pixels;
        self
    }

    /// Draws the figure.
    ///
    /// # Errors
    /// If it is empty or over 100 megapixels, a size, window, plane or range is invalid, or the file
    /// cannot be written.
    pub fn write_png(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let canvas = self.draw(path.as_ref())?;
        write_atomically(path.as_ref(), |out| canvas.write_png(out))
    }

    /// `path` is for the error message.
    pub(super) fn draw(&self, path: &Path) -> Result<Canvas, FileError> {
        self.check().map_err(|reason| FileError::Picture {
            path: path.into(),
            reason,
        })?;
        let groups: Vec<Canvas> = self
            .groups
            .par_iter()
            .map(|group| self.draw_group(group))
            .par_collect();
        let rows: Vec<Canvas> = groups
            .chunks(self.columns)
            .map(|row| join(row, 0))
            .collect();
        Ok(join(&rows, 1))
    }

    fn check(&self) -> Result<(), &'static str> {
        let panels = || self.groups.iter().flat_map(|group| &group.panels);
        let widest = self
            .groups
            .chunks(self.columns)
            .map(|row| row.iter().map(|group| group.panels.len()).sum())
            .max();
        if self.groups.is_empty() || self.groups.iter().any(|group| group.panels.is_empty()) {
            Err("there is no panel to draw")
        } else if !(50..=4000).contains(&self.panel_size) {
            Err("the panel size must be from 50 to 4000 pixels")
        } else if widest.unwrap_or(0)
            * self.groups.len().div_ceil(self.columns)
            * (self.panel_size + BAR).pow(2)
            > MAX_PIXELS
        {
            Err("it would have over 100 megapixels")
        } else if panels().any(Panel::misses_its_mesh) {
            Err(
                "the plane of a slice must pass through the mesh, with a finite normal that is not zero",
            )
        } else if !panels()
            .flat_map(Panel::extent)
            .all(|side| side > 0.0 && side.is_finite())
        {
            Err("a window must be finite, with its lower corner first")
        } else if !self
            .groups
            .iter()
            .filter_map(|group| group.range)
            .all(|[low, high]| low <= high && (high - low).is_finite())
        {
            Err("a colour range must be finite, with its low end first")
        } else {
            Ok(())
        }
    }

    fn size_of(&self, panel: &Panel<'_>, group: &PanelGroup<'_>) -> [usize; 2] {
        let [width, height] = panel.extent();
        let span = panel.cut.map_or(width.max(height), |_| group.span);
        [width, height].map(|side| {
            ((side / span).max(1.0 / MAX_ASPECT) * self.panel_size as f64).round() as usize
        })
    }

    fn draw_group(&self, group: &PanelGroup<'_>) -> Canvas {
        let rasters: Vec<_> = group
            .panels
            .par_iter()
            .map(|panel| panel.rasterise(self.size_of(panel, group)))
            .par_collect();
        let spanned = extent(rasters.iter().filter_map(|raster| raster.range()).flatten());
        let scale = spanned.map(|spanned| Axis::linear(group.range.unwrap_or(spanned)));
        let mut parts: Vec<Canvas> = group
            .panels
            .iter()
            .zip(&rasters)
            .map(|(panel, raster)| framed(panel, &panel.paint(raster, scale)))
            .collect();
        let height = group
            .panels
            .iter()
            .map(|panel| self.size_of(panel, group)[1])
            .max()
            .unwrap_or(0);
        parts.extend(scale.map(|scale| colour_bar(scale, height)));
        join(&parts, 0)
    }
}

/// Canvases one after another along an axis: 0 is across and 1 is down.
fn join(parts: &[Canvas], axis: usize) -> Canvas {
    let sizes = || parts.iter().map(|part| [part.width, part.height]);
    let mut size = [0, 1].map(|axis| sizes().map(|size| size[axis]).max().unwrap_or(0));
    size[axis] = sizes().map(|size| size[axis]).sum();
    let (mut canvas, mut corner) = (Canvas::white(size[0], size[1]), [0; 2]);
    for (part, size) in parts.iter().zip(sizes()) {
        canvas.paste(part, corner);
        corner[axis] += size[axis];
    }
    canvas
}

/// `picture` with a thin border, its top left corner at `corner` of a canvas of `size`.
fn bordered(picture: &Canvas, corner: [usize; 2], size: [usize; 2]) -> Canvas {
    let mut canvas = Canvas::white(size[0], size[1]);
    canvas.fill(
        corner.map(|at| at as i64 - 1),
        [picture.width, picture.height].map(|side| side as i64 + 2),
        INK,
    );
    canvas.paste(picture, corner);
    canvas
}

/// The ticks of an axis that is `length` pixels long, as pixels from its low end.
fn ticks(axis: Axis, length: usize, spacing: usize) -> impl Iterator<Item = (f64, String)> {
    let ticks = axis.ticks((length / spacing).clamp(2, 6)).into_iter();
    ticks.map(move |(value, label)| (axis.fraction(value) * (length - 1) as f64, label))
}

fn framed(panel: &Panel<'_>, picture: &Canvas) -> Canvas {
    let axis = |axis: usize| Axis::linear(panel.window.map(|corner| corner[axis]));
    let widest = |ticks: &[(f64, String)]| {
        ticks
            .iter()
            .map(|(_, label)| CHARACTER * label.chars().count())
            .max()
            .unwrap_or(0)
    };
    let across = Vec::from_iter(ticks(axis(0), picture.width, 80));
    let up = Vec::from_iter(ticks(axis(1), picture.height, 70));
    let (margin, right) = (LEFT.max(widest(&up) + 14), RIGHT.max(widest(&across) / 2));
    let least = panel.cut.map_or(0, |_| SLICE_FRAME);
    let room = least.saturating_sub(margin + picture.width + right) / 2;
    let (margin, right) = (margin + room, right + room);
    let mut canvas = bordered(
        picture,
        [margin, TOP],
        [
            margin + picture.width + right,
            TOP + picture.height + BOTTOM,
        ],
    );
    let (left, bottom) = (margin as f64, (TOP + picture.height) as f64);
    canvas.text(
        &panel.title,
        [left + picture.width as f64 / 2.0, TOP as f64 - 21.0],
        TITLE_SIZE,
        0.5,
    );
    for (offset, label) in across {
        canvas.fill([(left + offset).round() as i64, bottom as i64], [1, 6], INK);
        canvas.text(&label, [left + offset, bottom + 19.0], LABEL_SIZE, 0.5);
    }
    for (offset, label) in up {
        canvas.fill(
            [margin as i64 - 6, (bottom - 1.0 - offset).round() as i64],
            [6, 1],
            INK,
        );
        canvas.text(&label, [left - 10.0, bottom - offset], LABEL_SIZE, 1.0);
    }
    canvas
}

fn colour_bar(scale: Axis, height: usize) -> Canvas {
    const WIDTH: usize = 18;
    let mut bar = Canvas::white(WIDTH, height);
    for (row, pixels) in bar.pixels.chunks_mut(WIDTH).rev().enumerate() {
        pixels.fill(scale_colour(row as f64 / (height - 1) as f64));
    }
    let mut canvas = bordered(&bar, [2, TOP], [BAR, TOP + height + BOTTOM]);
    for (offset, label) in ticks(scale, height, 32) {
        let y = (TOP + height - 1) as f64 - offset;
        canvas.fill([WIDTH as i64 + 2, y.round() as i64], [6, 1], INK);
        canvas.text(&label, [WIDTH as f64 + 12.0, y], LABEL_SIZE, 0.0);
    }
    canvas
}
