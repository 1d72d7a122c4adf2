//! Tables of numbers taken from a solution.

use swip_kinetics::Model;

use crate::Solution;
use crate::mesh::vector::lift;

const AXES: [&str; 3] = ["x", "y", "z"];

/// Named columns of numbers. A species with the name of another column gets the prefix `species_`.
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

    /// The column with this name.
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
        let species = self.state.discretisation.names();
        let mut names = Vec::from_iter(first.concat().into_iter().map(String::from));
        for own in species {
            let mut name = own.clone();
            while names.contains(&name) || name != *own && species.contains(&name) {
                name.insert_str(0, "species_");
            }
            names.push(name);
        }
        Columns {
            names,
            rows: rows.collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::prelude::*;

    #[test]
    fn no_species_repeats_the_name_of_a_column() {
        let mesh = Mesh::grid([0.0; 2], [1.0; 2], [1, 1]).unwrap();
        let model = RuntimeModel::builder("Clash", ["x", "region", "species_x"]);
        let problem = Problem::new(&mesh, model.build().unwrap()).initial(|_| vec![7.0, 8.0, 9.0]);
        let problem = (0..3).fold(problem, |problem, species| problem.diffusion(species, 0.0));
        let run = problem.solver().degree(1).build().unwrap();

        let cells = run.solution().by_cell();
        assert_eq!(
            cells.names()[5..],
            ["species_species_x", "species_region", "species_x"]
        );
        for (name, value) in [("x", 0.5), ("species_region", 8.0), ("species_x", 9.0)] {
            assert!(
                (cells.column(name).unwrap()[0] - value).abs() < 1e-12,
                "{name}"
            );
        }
        let line = run.solution().profile([0.0; 2], [1.0; 2], 2);
        assert_eq!(
            line.names()[3..],
            ["species_species_x", "region", "species_x"]
        );
    }
}
