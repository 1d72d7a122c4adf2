//! The one-line pictures of the library's own types.

use std::path::Path;

use swip_kinetics::Model;
use swip_linear::communicator::once;

use super::cut::Cut;
use super::svg::write_charts;
use super::{Chart, Figure, Panel, Series};
use crate::error::format::number;
use crate::mesh::MeshIn;
use crate::mesh::any::AnyMesh;
use crate::mesh::vector::mean;
use crate::output::{ActivationMap, History};
use crate::solution::State;
use crate::study::{Norm, Refinement, Table};
use crate::{Error, Solution};

/// A picture or a legend with more species would be unreadable.
const MOST_SPECIES: usize = 12;

/// All species, or evenly spaced ones from the first to the last.
fn shown_species(count: usize) -> impl ExactSizeIterator<Item = usize> {
    let shown = count.min(MOST_SPECIES);
    (0..shown).map(move |k| k * (count - 1) / (shown - 1).max(1))
}

/// The whole of a plane mesh, or three slices through the middle of a solid one.
fn views<'a>(
    mesh: &AnyMesh,
    title: &str,
    panel: impl Fn(Option<Cut>) -> Panel<'a>,
) -> Vec<Panel<'a>> {
    if mesh.dimension() == 2 {
        return vec![panel(None).title(title)];
    }
    let middle = mean(mesh.bounds().into_iter());
    let slice = |axis: usize| {
        let cut = Cut::new(middle, [0, 1, 2].map(|k| f64::from(k == axis)));
        let (name, at) = (["x", "y", "z"][axis], number(middle[axis]));
        panel(Some(cut)).title(format!("{title}, {name} = {at}"))
    };
    (0..3).map(slice).collect()
}

/// An empty figure whose layout suits so many fields on a mesh.
fn frame<'a>(mesh: &AnyMesh, fields: usize) -> Figure<'a> {
    let [lower, upper] = mesh.bounds();
    let is_solid = mesh.dimension() == 3;
    let is_wide = !is_solid && upper[0] - lower[0] > 2.5 * (upper[1] - lower[1]);
    let columns = if is_wide || is_solid {
        fields.div_ceil(6)
    } else {
        [1, 2, 3, 2].get(fields - 1).copied().unwrap_or(3)
    };
    Figure::new()
        .columns(columns)
        .panel_size(if is_wide { 900 } else { 480 })
}

/// Each species in its views, with a colour bar of its own.
pub(super) fn overview(state: &State, range: impl Fn(usize) -> [f64; 2]) -> Figure<'_> {
    let species = shown_species(state.discretisation.species_count());
    // Six digits hide the rounding errors of sums of steps.
    let time: f64 = format!("{:.5e}", state.time).parse().unwrap_or(state.time);
    let figure = frame(&state.space().mesh, species.len());
    species.fold(figure, |figure, species| {
        let title = format!("{}, t = {time}", state.discretisation.names()[species]);
        figure.group_in_range(
            range(species),
            views(&state.space().mesh, &title, |cut| {
                Panel::of_state(state, species, cut)
            }),
        )
    })
}

impl<M: Model, const D: usize> Solution<M, D> {
    /// Draws each species with a colour bar; of more than 12, evenly spaced ones. A solid is
    /// shown in three slices through the middle of its bounds. For other layouts, see [`Figure`].
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn write_png(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let state = self.state.whole();
        once(|| overview(&state, |species| state.range(species)).write_png(path))
    }
}

impl<const D: usize> ActivationMap<D> {
    /// Draws the times of activation, and those of recovery if there are any, as [`Solution::write_png`]
    /// draws species. Cells that have none stay blank.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn write_png(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let state = self.0.state.whole();
        let mesh = &state.space().mesh;
        let ranges = [0, 1].map(|event| state.range(event));
        let events = (0..2).filter(|&event| event == 0 || ranges[event].is_sorted());
        let figure = events.fold(frame(mesh, 2), |figure, event| {
            let range = Some(ranges[event]).filter(|range| range.is_sorted());
            let title = format!("time of {}", state.discretisation.names()[event]);
            let panels = views(mesh, &title, |cut| Panel::of_state(&state, event, cut));
            figure.group_in_range(range.unwrap_or([0.0, state.time]), panels)
        });
        once(|| figure.write_png(path))
    }
}

impl<const D: usize> MeshIn<D> {
    /// Draws the cells, coloured by region. A solid is shown in three slices through the middle of
    /// its bounds.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn write_png(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let title = format!("{} cells", self.cell_count());
        let panels = views(self.any(), &title, |cut| Panel::of_mesh(self.any(), cut));
        let size = if D == 2 { 900 } else { 600 };
        Figure::new().panel_size(size).group(panels).write_png(path)
    }
}

impl Table {
    /// Plots the L2, dG and energy errors, with their fitted rates in the legend.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn write_svg(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let chart = match self.refinement() {
            Refinement::Mesh => Chart::new("mesh size √(area / cells)", "error").log_x(),
            Refinement::Degree => Chart::new("degree", "error"),
            Refinement::Step => Chart::new("time step", "error").log_x(),
        };
        let series = |norm: Norm| {
            let label = self
                .rate(norm)
                .map_or(norm.to_string(), |rate| format!("{norm}, rate {rate:.1}"));
            Series::new(
                label,
                self.rows()
                    .iter()
                    .map(|row| [self.abscissa(row), row.error(norm)]),
            )
        };
        [Norm::L2, Norm::Dg, Norm::Energy]
            .map(series)
            .into_iter()
            .fold(chart.log_y(), Chart::series)
            .write_svg(path)
    }
}

impl History {
    /// Plots the masses, the minima and the maxima against time; of more than 12 species, evenly
    /// spaced ones.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn write_svg(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let chart = |(kind, label): (usize, &str)| {
            let series = |species: usize| {
                Series::new(
                    &self.species[species],
                    self.records
                        .iter()
                        .map(|(time, measures)| [*time, measures[species][kind]]),
                )
            };
            shown_species(self.species.len())
                .map(series)
                .fold(Chart::new("t", label), Chart::series)
        };
        let charts: Vec<Chart> = ["mass", "minimum", "maximum"]
            .into_iter()
            .enumerate()
            .map(chart)
            .collect();
        write_charts(&charts, path.as_ref())
    }
}
