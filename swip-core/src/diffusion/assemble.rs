//! The blocks of the stiffness matrix, and the load of boundary data.

use std::collections::BTreeMap;

use swip_linear::simd::Lanes;

use super::{FaceKind, Form, swip};
use crate::space::{Nodes, Points, Products, Side, Space, Values, sides};

/// The basis on one side of a face.
#[derive(Default)]
struct Trace {
    values: Values,
    /// `δ·D∇φ·n`, with `n` out of this side's cell.
    weighted_fluxes: Values,
    /// `η·φ − δ·D∇φ·n`, the numerical flux of `φ` out of its cell. As the form is symmetric, it also
    /// multiplies a jump, or Dirichlet data, in the equation of `φ`.
    numerical_fluxes: Values,
}

impl Form {
    /// A cell's rows of the matrix: its own block, then one per neighbour that `wanted`
    /// accepts, each with the cell of its columns. A block goes by rows. It has a row for each mode
    /// of this cell, and a column for each mode of the other.
    ///
    /// `flux_scale` multiplies the flux terms: 1 gives the stiffness matrix, and 0 the dG norm's.
    pub(crate) fn blocks(
        &self,
        space: &Space,
        cell: usize,
        wanted: impl Fn(usize) -> bool,
        flux_scale: f64,
    ) -> Vec<(usize, Vec<f64>)> {
        let weight = |side: Side<'_>| flux_scale * self.weight(side);
        let block_for = |other: usize| Products::new(space.own_modes(cell), space.own_modes(other));
        let mut own = block_for(cell);
        self.add_energy(space, cell, &mut own);

        // ∫ η[u][v] − {D∇u·n}[v] − [u]{D∇v·n}, with u on this side or the other.
        let (mut blocks, mut test, mut trial) = (Vec::new(), Trace::default(), Trace::default());
        let mut sides = Vec::from_iter(
            sides(&space.mesh, cell).filter(|side| self.penalties[side.index] > 0.0),
        );
        sides.sort_by_key(Side::neighbour);
        for border in sides.chunk_by(|a, b| a.neighbour() == b.neighbour()) {
            let neighbour = border[0].neighbour().filter(|&other| wanted(other));
            let mut coupling = neighbour.map(block_for);
            for &side in border {
                let other = neighbour.and(side.opposite());
                // Turning the other side's normal round gives its share of this side's flux.
                let mut across =
                    other.map(|other| (other, -weight(other), space.face_nodes(other)));
                let (own_weight, resistance) = (weight(side), self.membrane(side).resistance);
                for nodes in space.face_nodes(side) {
                    self.trace(space, side, &nodes, own_weight, &mut test);
                    let add = |block: &mut Products, trial: &Trace, sign: f64| {
                        block.add((&nodes, sign), &test.numerical_fluxes, &trial.values);
                        block.add((&nodes, -1.0), &test.values, &trial.weighted_fluxes);
                        if resistance > 0.0 {
                            block.add(
                                (&nodes, -resistance),
                                &test.weighted_fluxes,
                                &trial.weighted_fluxes,
                            );
                        }
                    };
                    add(&mut own, &test, 1.0);
                    if let Some((other, weight, rule)) = &mut across
                        && let Some(nodes) = rule.next()
                        && let Some(coupling) = &mut coupling
                    {
                        self.trace(space, *other, &nodes, *weight, &mut trial);
                        add(coupling, &trial, -1.0);
                    }
                }
            }
            blocks.extend(neighbour.zip(coupling.map(Products::finish)));
        }
        blocks.insert(0, (cell, own.finish()));
        blocks
    }

    /// A cell's rows of the matrix, applied to a function that is constant on each cell. For each
    /// neighbour, and under `None` for the boundary, it gives the column that multiplies the jump
    /// to it.
    pub(crate) fn mean_rows(
        &self,
        space: &Space,
        cell: usize,
    ) -> BTreeMap<Option<usize>, Vec<f64>> {
        let mut rows = BTreeMap::new();
        let has_jump =
            |side: &Side<'_>| self.penalties[side.index] > 0.0 && side.neighbour() != Some(cell);
        for side in sides(&space.mesh, cell).filter(has_jump) {
            let rows = rows
                .entry(side.neighbour())
                .or_insert_with(|| vec![0.0; space.own_modes(cell)]);
            self.add_jump_row(space, side, rows);
        }
        rows
    }

    /// Adds `∫ η·φ − δ·D∇φ·n` over a side for each mode.
    fn add_jump_row(&self, space: &Space, side: Side<'_>, row: &mut [f64]) {
        let mut test = Trace::default();
        for nodes in space.face_nodes(side) {
            self.trace(space, side, &nodes, self.weight(side), &mut test);
            let one = nodes.weight_of_one(side);
            for (entry, &flux) in row.iter_mut().zip(&test.numerical_fluxes) {
                *entry += one.dot(flux);
            }
        }
    }

    /// What leaves a cell through one side, apart from boundary data. `of` gives a cell's coefficients.
    pub(crate) fn outflow<'c>(
        &self,
        space: &Space,
        side: Side<'_>,
        of: impl Fn(usize) -> &'c [f64],
    ) -> f64 {
        let share = |side: Side<'_>| {
            let mut row = vec![0.0; space.own_modes(side.cell)];
            self.add_jump_row(space, side, &mut row);
            row.iter()
                .zip(of(side.cell))
                .map(|(entry, coefficient)| entry * coefficient)
                .sum::<f64>()
        };
        share(side) - side.opposite().map_or(0.0, share)
    }

    /// `−∫ D∇u·n` over a side, for the function with these `coefficients` in its cell.
    pub(crate) fn one_sided_outflow(
        &self,
        space: &Space,
        side: Side<'_>,
        coefficients: &[f64],
    ) -> f64 {
        let mut trace = Trace::default();
        let inflows = space.face_nodes(side).map(|nodes| {
            self.trace(space, side, &nodes, 1.0, &mut trace);
            let flux = Lanes::combine(coefficients, &trace.weighted_fluxes);
            nodes.weight_of_one(side).dot(flux)
        });
        -inflows.sum::<f64>()
    }

    /// Adds `∫ D∇u·∇v` over a cell.
    fn add_energy(&self, space: &Space, cell: usize, block: &mut Products) {
        let (mut values, mut derivatives) = (Values::new(), Values::new());
        let root = Vec::from_iter(self.coefficients.tensors[cell].root());
        for nodes in space.gradient_nodes(cell) {
            space.fill_at(cell, &nodes, &mut values);
            for &direction in &root {
                space.differentiate_at(cell, &nodes, &values, direction, &mut derivatives);
                block.add((&nodes, 1.0), &derivatives, &derivatives);
            }
        }
    }

    fn trace(
        &self,
        space: &Space,
        side: Side<'_>,
        nodes: &Nodes<'_>,
        weight: f64,
        trace: &mut Trace,
    ) {
        let (values, weighted_fluxes) = (&mut trace.values, &mut trace.weighted_fluxes);
        let conormal = self.coefficients.tensors[side.cell].times(side.normal());
        space.fill_at(side.cell, nodes, values);
        let direction = conormal.map(|c| weight * c);
        space.differentiate_at(side.cell, nodes, values, direction, weighted_fluxes);
        let penalty = Lanes::splat(self.penalties[side.index]);
        let both = values.iter().zip(&*weighted_fluxes);
        let fluxes = both.map(|(&value, &flux)| swip::flux(penalty, value, flux));
        trace.numerical_fluxes.clear();
        trace.numerical_fluxes.extend(fluxes);
    }

    /// For each mode, the weights that turn boundary data at `points` into its load.
    pub(crate) fn load_weights(
        &self,
        space: &Space,
        side: Side<'_>,
        points: &Points,
    ) -> Vec<Lanes> {
        let mut trace = Trace::default();
        let weight = self.weight(side);
        self.trace(space, side, &Nodes::Points(*points), weight, &mut trace);
        let (tests, scale) = match self.coefficients.kinds[side.index] {
            FaceKind::Dirichlet => (&trace.numerical_fluxes, 1.0),
            FaceKind::Robin(transfer) if weight > 0.0 => {
                (&trace.numerical_fluxes, transfer.recip())
            }
            _ => (&trace.values, 1.0),
        };
        let weights = points.weight * scale;
        tests.iter().map(|&test| test * weights).collect()
    }
}
