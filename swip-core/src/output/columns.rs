//! Tables of numbers taken from a solution.

use swip_kinetics::Model;

use crate::Solution;
use crate::mesh::vector::lift;

const AXES: [&str; 3] = ["x", "y", "z"];

/// Named columns of numbers.
#[derive(Clone, Debug, PartialEq)]
pub struct Columns {
    pub(super) names: Vec<String>,
    pub(super) rows: Vec<Vec<f64>>,
}

impl Columns {
    /// The columns' names.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The rows, each with one number per name.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        self.rows.iter().map(Vec::as_slice)
    }

    /// The first column with this name.
    pub fn column(&self, name: &str) -> Option<Vec<f64>> {
        let index = self.names.iter().position(|known| known == name)?;
        Some(self.rows.iter().map(|row| row[index]).collect())
    }
}

impl<M: Model, const D: usize> Solution<M, D> {
    /// The species at `points` evenly spaced points of a line, ends included. The columns are
    /// `distance`, `x`, `y`, in space `z`, and the species. Points outside the mesh have no row.
    pub fn profile(&self, from: [f64; D], to: [f64; D], points: usize) -> Columns {
        let length = (0..D)
            .map(|axis| to[axis] - from[axis])
            .fold(0.0, f64::hypot);
        let row = |i: usize| {
            let s = i as f64 / (points - 1).max(1) as f64;
            let point = std::array::from_fn(|axis| (1.0 - s) * from[axis] + s * to[axis]);
            let cell = self.mesh().locate(point)?.index();
            Some(self.row(&[&[s * length], &point], |species| {
                self.state.value(cell, species, lift(point))
            }))
        };
        self.columns(&[&["distance"], &AXES[..D]], (0..points).filter_map(row))
    }

    /// One row per cell. The columns are `cell`, `region`, the centroid's coordinates, `area` or
    /// `volume`, and each species' mean.
    pub fn by_cell(&self) -> Columns {
        let means = Vec::from_iter(
            (0..self.state.discretisation.species_count())
                .map(|species| self.state.cell_means(species)),
        );
        let rows = self.mesh().cells().map(|cell| {
            let index = cell.index();
            let mean = |species: usize| means[species][index];
            self.row(
                &[
                    &[index as f64, cell.region().into()],
                    &cell.centroid(),
                    &[cell.any().measure()],
                ],
                mean,
            )
        });
        self.columns(
            &[
                &["cell", "region"],
                &AXES[..D],
                &[if D == 2 { "area" } else { "volume" }],
            ],
            rows,
        )
    }

    fn row(&self, first: &[&[f64]], of_species: impl Fn(usize) -> f64) -> Vec<f64> {
        first
            .concat()
            .into_iter()
            .chain((0..self.state.discretisation.species_count()).map(of_species))
            .collect()
    }

    fn columns(&self, first: &[&[&str]], rows: impl Iterator<Item = Vec<f64>>) -> Columns {
        let species = self.state.discretisation.names().iter().cloned();
        Columns {
            names: first
                .concat()
                .into_iter()
                .map(String::from)
                .chain(species)
                .collect(),
            rows: rows.collect(),
        }
    }
}
