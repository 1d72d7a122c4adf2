//! The one-line pictures of the library's own types.

use std::path::Path;

use swip_kinetics::Model;

use super::svg::write_charts;
use super::{Chart, Figure, Panel, Series};
use crate::mesh::Mesh;
use crate::output::History;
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

/// Each species in a panel with a colour bar of its own.
pub(super) fn overview(state: &State, range: impl Fn(usize) -> [f64; 2]) -> Figure<'_> {
    let [lower, upper] = state.space().mesh.bounds();
    let is_wide = upper[0] - lower[0] > 2.5 * (upper[1] - lower[1]);
    let species = shown_species(state.discretisation.species_count());
    let columns = if is_wide {
        species.len().div_ceil(6)
    } else {
        [1, 2, 3, 2].get(species.len() - 1).copied().unwrap_or(3)
    };
    // Six digits hide the rounding errors of sums of steps.
    let time: f64 = format!("{:.5e}", state.time).parse().unwrap_or(state.time);
    let figure = Figure::new()
        .columns(columns)
        .panel_size(if is_wide { 900 } else { 480 });
    species.fold(figure, |figure, species| {
        let title = format!("{}, t = {time}", state.discretisation.names()[species]);
        figure.group_in_range(
            range(species),
            [Panel::of_state(state, species).title(title)],
        )
    })
}

impl<M: Model> Solution<M> {
    /// Draws each species with a colour bar; of more than 12, evenly spaced ones. For other
    /// layouts, see [`Figure`].
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn write_png(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        overview(&self.state, |species| self.state.range(species)).write_png(path)
    }
}

impl Mesh {
    /// Draws the cells, coloured by region.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn write_png(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let panel = Panel::mesh(self).title(format!("{} cells", self.cell_count()));
        Figure::new().panel_size(900).group([panel]).write_png(path)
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
