//! Tables of numbers taken from a solution.

use swip_kinetics::Model;

use crate::Solution;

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

impl<M: Model> Solution<M> {
    /// The species at `points` evenly spaced points of a line, ends included. The columns are
    /// `distance`, `x`, `y` and the species. Points outside the mesh have no row.
    pub fn profile(&self, from: [f64; 2], to: [f64; 2], points: usize) -> Columns {
        let length = (to[0] - from[0]).hypot(to[1] - from[1]);
        let row = |i: usize| {
            let s = i as f64 / (points - 1).max(1) as f64;
            let [x, y] = [0, 1].map(|axis| (1.0 - s) * from[axis] + s * to[axis]);
            let cell = self.mesh().locate([x, y])?.index();
            Some(self.row([s * length, x, y], |species| {
                self.state.value(cell, species, [x, y])
            }))
        };
        self.columns(["distance", "x", "y"], (0..points).filter_map(row))
    }

    /// One row per cell. The columns are `cell`, `region`, the centroid's `x` and `y`, `area`, and
    /// each species' mean.
    pub fn by_cell(&self) -> Columns {
        let rows = self.mesh().cells().map(|cell| {
            let (index, [x, y]) = (cell.index(), cell.centroid());
            let mean = |species| {
                self.state
                    .space()
                    .mean(index, self.state.coefficients(index, species))
            };
            self.row(
                [index as f64, cell.region().into(), x, y, cell.area()],
                mean,
            )
        });
        self.columns(["cell", "region", "x", "y", "area"], rows)
    }

    fn row<const N: usize>(&self, first: [f64; N], of_species: impl Fn(usize) -> f64) -> Vec<f64> {
        first
            .into_iter()
            .chain((0..self.state.discretisation.species_count()).map(of_species))
            .collect()
    }

    fn columns<const N: usize>(
        &self,
        first: [&str; N],
        rows: impl Iterator<Item = Vec<f64>>,
    ) -> Columns {
        let species = self.state.discretisation.names().iter().cloned();
        Columns {
            names: first.map(String::from).into_iter().chain(species).collect(),
            rows: rows.collect(),
        }
    }
}
