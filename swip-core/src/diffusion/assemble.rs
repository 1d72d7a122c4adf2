//! The blocks of the stiffness matrix, and the load of boundary data.

use super::{FaceKind, Form};
use crate::simd::{Isa, LANES, Lanes, vectorised};
use crate::space::{Gradients, Point, Points, Side, Space, Values, sides};

/// The basis on one side of a face.
struct Trace {
    values: Values,
    /// `δ·D∇φ·n`, with `n` out of this side's cell.
    weighted_fluxes: Values,
}

/// The derivative of each mode along `[x, y]`.
fn directional([dx, dy]: &Gradients, [x, y]: Point) -> Values {
    dx.iter()
        .zip(dy)
        .map(|(&dx, &dy)| dx * x + dy * y)
        .collect()
}

/// `block[i][j] += ∫ test[i]·trial[j]`.
fn integrate(block: &mut [f64], weight: Lanes, test: &[Lanes], trial: &[Lanes]) {
    vectorised!(|isa| {
        for (row, &test) in block.chunks_exact_mut(trial.len()).zip(test) {
            let test = isa.mul(test, weight);
            for (entries, trial) in row.chunks_mut(LANES).zip(trial.chunks(LANES)) {
                let mut products = [Lanes::ZERO; LANES];
                for (product, &trial) in products.iter_mut().zip(trial) {
                    *product = isa.mul(test, trial);
                }
                for (entry, sum) in entries.iter_mut().zip(isa.sums(&products).0) {
                    *entry += sum;
                }
            }
        }
    });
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
        let zero = || vec![0.0; space.modes * space.modes];
        let mut blocks = vec![(cell, zero())];
        for (points, values) in space.tabulate(cell, &space.cell_rule) {
            let gradients = space.basis(cell).gradients(&points, &values);
            for direction in self.coefficients.tensors[cell].root() {
                let derivatives = directional(&gradients, direction);
                integrate(&mut blocks[0].1, points.weight, &derivatives, &derivatives);
            }
        }

        // ∫ η[u][v] − {D∇u·n}[v] − [u]{D∇v·n}, with u on this side or the other.
        for side in sides(&space.mesh, cell).filter(|side| self.penalties[side.index] > 0.0) {
            let other = side.opposite().filter(|other| wanted(other.cell));
            let mut coupling = other.map(|other| (other, space.face_rule.on(other), zero()));
            for points in space.face_rule.on(side) {
                let test = self.trace(space, side, &points, weight(side));
                let lifted = self.lifted(side, &test);
                let add = |block: &mut [f64], trial: &Trace, sign: f64| {
                    integrate(block, points.weight * sign, &lifted, &trial.values);
                    integrate(
                        block,
                        points.weight * -1.0,
                        &test.values,
                        &trial.weighted_fluxes,
                    );
                };
                add(&mut blocks[0].1, &test, 1.0);
                if let Some((other, rule, block)) = &mut coupling
                    && let Some(points) = rule.next()
                {
                    // Turning the other side's normal round gives its share of this side's flux.
                    add(
                        block,
                        &self.trace(space, *other, &points, -weight(*other)),
                        -1.0,
                    );
                }
            }
            blocks.extend(coupling.map(|(other, _, block)| (other.cell, block)));
        }
        blocks
    }

    fn trace(&self, space: &Space, side: Side<'_>, points: &Points, weight: f64) -> Trace {
        let basis = space.basis(side.cell);
        let values = basis.values(points);
        let conormal = self.coefficients.tensors[side.cell].times(side.normal());
        let weighted_fluxes = directional(
            &basis.gradients(points, &values),
            conormal.map(|c| weight * c),
        );
        Trace {
            values,
            weighted_fluxes,
        }
    }

    /// `η·φ − δ·D∇φ·n`: what multiplies a jump, or Dirichlet data, in the equation of `φ`.
    fn lifted(&self, side: Side<'_>, trace: &Trace) -> Values {
        let both = trace.values.iter().zip(&trace.weighted_fluxes);
        both.map(|(&value, &flux)| value * self.penalties[side.index] - flux)
            .collect()
    }

    /// For each mode, the weights that turn boundary data at `points` into its load.
    pub(crate) fn load_weights(
        &self,
        space: &Space,
        side: Side<'_>,
        points: &Points,
    ) -> Vec<Lanes> {
        let trace = self.trace(space, side, points, 1.0);
        let tests = match self.coefficients.kinds[side.index] {
            FaceKind::Dirichlet => self.lifted(side, &trace),
            FaceKind::Natural | FaceKind::Robin(_) => trace.values,
        };
        tests.iter().map(|&test| test * points.weight).collect()
    }
}
