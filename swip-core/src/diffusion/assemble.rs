//! The blocks of the stiffness matrix, and the load of boundary data.

use std::collections::BTreeMap;

use super::{FaceKind, Form};
use crate::simd::Lanes;
use crate::space::{Points, Products, Side, Space, Values, sides};

/// The basis on one side of a face.
#[derive(Default)]
struct Trace {
    values: Values,
    /// `δ·D∇φ·n`, with `n` out of this side's cell.
    weighted_fluxes: Values,
    /// `η·φ − δ·D∇φ·n`: what multiplies a jump, or Dirichlet data, in the equation of `φ`.
    lifted: Values,
}

impl Form {
    /// A cell's rows of the matrix: its own block, then one per face to a neighbour that `wanted`
    /// accepts, each with the cell of its columns.
    ///
    /// `flux_scale` multiplies the flux terms: 1 gives the stiffness matrix, and 0 the dG norm's.
    pub(crate) fn blocks(
        &self,
        space: &Space,
        cell: usize,
        wanted: impl Fn(usize) -> bool,
        flux_scale: f64,
    ) -> Vec<(usize, Vec<f64>)> {
        let weight = |side: Side<'_>| flux_scale * self.coefficients.weight(side);
        let [mut own, mut coupling] = [(); 2].map(|()| Products::new(space.modes));
        self.add_energy(space, cell, &mut own);

        // ∫ η[u][v] − {D∇u·n}[v] − [u]{D∇v·n}, with u on this side or the other.
        let (mut blocks, mut test, mut trial) = (Vec::new(), Trace::default(), Trace::default());
        for side in sides(&space.mesh, cell).filter(|side| self.penalties[side.index] > 0.0) {
            let other = side.opposite().filter(|other| wanted(other.cell));
            let mut across = other.map(|other| (other, space.face_rule.on(other)));
            for points in space.face_rule.on(side) {
                self.trace(space, side, &points, weight(side), &mut test);
                let add = |block: &mut Products, trial: &Trace, sign: f64| {
                    block.add(points.weight * sign, &test.lifted, &trial.values);
                    block.add(points.weight * -1.0, &test.values, &trial.weighted_fluxes);
                };
                add(&mut own, &test, 1.0);
                if let Some((other, rule)) = &mut across
                    && let Some(points) = rule.next()
                {
                    // Turning the other side's normal round gives its share of this side's flux.
                    self.trace(space, *other, &points, -weight(*other), &mut trial);
                    add(&mut coupling, &trial, -1.0);
                }
            }
            blocks.extend(other.map(|other| (other.cell, coupling.take())));
        }
        blocks.insert(0, (cell, own.take()));
        blocks
    }

    /// A cell's rows for a function that is constant on each cell: for each neighbour, or the
    /// boundary, what multiplies the jump to it.
    pub(crate) fn mean_rows(
        &self,
        space: &Space,
        cell: usize,
    ) -> BTreeMap<Option<usize>, Vec<f64>> {
        let (mut rows, mut test) = (BTreeMap::new(), Trace::default());
        let has_jump =
            |side: &Side<'_>| self.penalties[side.index] > 0.0 && side.neighbour() != Some(cell);
        for side in sides(&space.mesh, cell).filter(has_jump) {
            let rows = rows
                .entry(side.neighbour())
                .or_insert_with(|| vec![0.0; space.modes]);
            for points in space.face_rule.on(side) {
                self.trace(
                    space,
                    side,
                    &points,
                    self.coefficients.weight(side),
                    &mut test,
                );
                for (row, &lifted) in rows.iter_mut().zip(&test.lifted) {
                    *row += points.weight.dot(lifted);
                }
            }
        }
        rows
    }

    /// Adds `∫ D∇u·∇v` over a cell.
    fn add_energy(&self, space: &Space, cell: usize, block: &mut Products) {
        let (basis, mut values, mut derivatives) =
            (space.basis(cell), Values::new(), Values::new());
        for points in space.gradient_rule.on(space.mesh.cell(cell)) {
            basis.fill(&points, &mut values);
            for direction in self.coefficients.tensors[cell].root() {
                basis.differentiate(&points, &values, direction, &mut derivatives);
                block.add(points.weight, &derivatives, &derivatives);
            }
        }
    }

    fn trace(
        &self,
        space: &Space,
        side: Side<'_>,
        points: &Points,
        weight: f64,
        trace: &mut Trace,
    ) {
        let Trace {
            values,
            weighted_fluxes,
            lifted,
        } = trace;
        let basis = space.basis(side.cell);
        let conormal = self.coefficients.tensors[side.cell].times(side.normal());
        basis.fill(points, values);
        basis.differentiate(
            points,
            values,
            conormal.map(|c| weight * c),
            weighted_fluxes,
        );
        let both = values.iter().zip(weighted_fluxes);
        lifted.clear();
        lifted.extend(both.map(|(&value, flux)| value * self.penalties[side.index] - *flux));
    }

    /// For each mode, the weights that turn boundary data at `points` into its load.
    pub(crate) fn load_weights(
        &self,
        space: &Space,
        side: Side<'_>,
        points: &Points,
    ) -> Vec<Lanes> {
        let mut trace = Trace::default();
        self.trace(space, side, points, 1.0, &mut trace);
        let tests = match self.coefficients.kinds[side.index] {
            FaceKind::Dirichlet => &trace.lifted,
            FaceKind::Natural | FaceKind::Robin(_) => &trace.values,
        };
        tests.iter().map(|&test| test * points.weight).collect()
    }
}
