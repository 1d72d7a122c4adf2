//! The blocks of the stiffness matrix, and the load of boundary data.

use std::collections::BTreeMap;

use swip_linear::simd::Lanes;
use swip_linear::vector::dot;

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

impl Trace {
    /// From the [`numbers`](Form::numbers) of each node's side.
    fn fill(
        &mut self,
        space: &Space,
        cell: usize,
        nodes: &Nodes<'_>,
        [penalty, x, y, z]: [Lanes; 4],
    ) {
        space.fill_at(cell, nodes, &mut self.values);
        space.differentiate_at(
            cell,
            nodes,
            &self.values,
            &[x, y, z],
            &mut self.weighted_fluxes,
        );
        let both = self.values.iter().zip(&self.weighted_fluxes);
        self.numerical_fluxes.clear();
        (self.numerical_fluxes)
            .extend(both.map(|(&value, &flux)| swip::flux(penalty, value, flux)));
    }
}

impl Form {
    /// What a [`Trace`] needs of a side with this `weight`: `η`, and `δ·D·n`.
    fn numbers(&self, side: Side<'_>, weight: f64) -> [f64; 4] {
        let [x, y, z] = self.coefficients.tensors[side.cell].times(side.normal());
        [
            self.penalties[side.index],
            weight * x,
            weight * y,
            weight * z,
        ]
    }

    /// A cell's sides that have a flux, with those to one neighbour in a row.
    fn open_sides<'s>(&self, space: &'s Space, cell: usize) -> Vec<Side<'s>> {
        let all = sides(&space.mesh, cell);
        let mut open = Vec::from_iter(all.filter(|side| self.penalties[side.index] > 0.0));
        open.sort_by_key(Side::neighbour);
        open
    }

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
        for border in self
            .open_sides(space, cell)
            .chunk_by(|a, b| a.neighbour() == b.neighbour())
        {
            let neighbour = border[0].neighbour().filter(|&other| wanted(other));
            let mut coupling = neighbour.map(block_for);
            let numbers = |side: Side<'_>| {
                let [penalty, x, y, z] = self.numbers(side, weight(side));
                // Turning the other side's normal round gives its share of this side's flux.
                let other = neighbour.and(side.opposite());
                let [_, u, v, w] =
                    other.map_or([0.0; 4], |other| self.numbers(other, -weight(other)));
                let [i, j, k] = side.shift();
                [
                    penalty,
                    x,
                    y,
                    z,
                    u,
                    v,
                    w,
                    i,
                    j,
                    k,
                    self.membrane(side).resistance,
                ]
            };
            space.on_sides(border.iter().copied(), numbers, |nodes, numbers| {
                let [penalty, x, y, z, u, v, w, i, j, k, resistance] = *numbers;
                test.fill(space, cell, nodes, [penalty, x, y, z]);
                let add = |block: &mut Products, trial: &Trace, sign: f64| {
                    block.add((nodes, sign), &test.numerical_fluxes, &trial.values);
                    block.add((nodes, -1.0), &test.values, &trial.weighted_fluxes);
                    if resistance != Lanes::ZERO {
                        block.add_by_lane(
                            (nodes, resistance * -1.0),
                            &test.weighted_fluxes,
                            &trial.weighted_fluxes,
                        );
                    }
                };
                add(&mut own, &test, 1.0);
                if let Some((other, coupling)) = neighbour.zip(coupling.as_mut()) {
                    trial.fill(
                        space,
                        other,
                        &nodes.opposite(&[i, j, k]),
                        [penalty, u, v, w],
                    );
                    add(coupling, &trial, -1.0);
                }
            });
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
        let sides = self.open_sides(space, cell);
        let borders = sides.chunk_by(|a, b| a.neighbour() == b.neighbour());
        let with_jump = borders.filter(|border| border[0].neighbour() != Some(cell));
        let row = |border: &[Side<'_>]| (border[0].neighbour(), self.jump_row(space, border));
        with_jump.map(row).collect()
    }

    /// `∫ η·φ − δ·D∇φ·n` over some sides of a cell, for each mode.
    fn jump_row(&self, space: &Space, sides: &[Side<'_>]) -> Vec<f64> {
        self.integrals(
            space,
            sides,
            |side| self.weight(side),
            |trace| &trace.numerical_fluxes,
        )
    }

    /// The integrals of one `table` of a trace, whose sides have this `weight`.
    fn integrals(
        &self,
        space: &Space,
        sides: &[Side<'_>],
        weight: impl Fn(Side<'_>) -> f64,
        table: fn(&Trace) -> &Values,
    ) -> Vec<f64> {
        let (cell, mut trace) = (sides[0].cell, Trace::default());
        let mut sums = vec![0.0; space.own_modes(cell)];
        let numbers = |side: Side<'_>| {
            let [penalty, x, y, z] = self.numbers(side, weight(side));
            [side.face.measure(), penalty, x, y, z]
        };
        space.on_sides(
            sides.iter().copied(),
            numbers,
            |nodes, &[measure, ref numbers @ ..]| {
                trace.fill(space, cell, nodes, *numbers);
                let one = nodes.weight_of_one(measure);
                for (sum, &value) in sums.iter_mut().zip(table(&trace)) {
                    *sum += one.dot(value);
                }
            },
        );
        sums
    }

    /// What leaves a cell through one side, apart from boundary data. `of` gives a cell's coefficients.
    pub(crate) fn outflow<'c>(
        &self,
        space: &Space,
        side: Side<'_>,
        of: impl Fn(usize) -> &'c [f64],
    ) -> f64 {
        let share = |side: Side<'_>| dot(&self.jump_row(space, &[side]), of(side.cell));
        share(side) - side.opposite().map_or(0.0, share)
    }

    /// `−∫ D∇u·n` over a side, for the function with these `coefficients` in its cell.
    pub(crate) fn one_sided_outflow(
        &self,
        space: &Space,
        side: Side<'_>,
        coefficients: &[f64],
    ) -> f64 {
        let inflows = self.integrals(space, &[side], |_| 1.0, |trace| &trace.weighted_fluxes);
        -dot(&inflows, coefficients)
    }

    /// Adds `∫ D∇u·∇v` over a cell.
    fn add_energy(&self, space: &Space, cell: usize, block: &mut Products) {
        let (mut values, mut derivatives) = (Values::new(), Values::new());
        let root = self.coefficients.tensors[cell].root();
        let root = Vec::from_iter(root.map(|row| row.map(Lanes::splat)));
        for nodes in space.gradient_nodes(cell) {
            space.fill_at(cell, &nodes, &mut values);
            for direction in &root {
                space.differentiate_at(cell, &nodes, &values, direction, &mut derivatives);
                block.add((&nodes, 1.0), &derivatives, &derivatives);
            }
        }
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
        let numbers = self.numbers(side, weight).map(Lanes::splat);
        trace.fill(space, side.cell, &Nodes::Points(*points), numbers);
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
