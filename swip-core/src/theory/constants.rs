//! The Gagliardo–Nirenberg and embedding constants.

use rayon::prelude::*;
use swip_kinetics::Model;
use swip_linear::simd::Lanes;
use swip_linear::threads::parallel::Parallel;
use swip_linear::{Accuracy, Stiffness, Unknowns};

use super::hypotheses;
use crate::diffusion::Form;
use crate::error::SetupError;
use crate::solution::Discretisation;
use crate::space::{Quadrature, Space};
use crate::{Error, Simulation};

const EXPONENTS: [i32; 4] = [3, 4, 6, 8];
/// Steps of the power iteration from each start. More bring the estimate nearer to the true
/// constant, at one solve each.
const ITERATIONS: usize = 12;
/// The ratio of the squared widths of successive trial bumps. A smaller one misses the best width
/// by less, and needs more factorisations.
const LADDER_RATIO: f64 = 4.0;
/// The most widths that are tried, which bounds the cost at a high contrast of diffusivities.
const MOST_RUNGS: usize = 24;

/// The constants of two inequalities that hold for all `v` of the discrete space:
/// `‖v‖_Lp ≤ C_GN·‖v‖_dG^(1−2/p)·‖v‖^(2/p)`, and `‖v‖_Lp ≤ C_E·‖v‖_dG`.
///
/// The dG norm contains the diffusion, so the constants depend on it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Constants {
    gagliardo_nirenberg: [f64; 2],
    embedding: [f64; 4],
    estimated: bool,
}

impl Constants {
    /// Constants that you vouch for: `C_GN` for p = 3 and 4, and `C_E` for p = 3, 4, 6 and 8.
    ///
    /// # Errors
    /// If one is not positive and finite.
    pub fn given(gagliardo_nirenberg: [f64; 2], embedding: [f64; 4]) -> Result<Self, Error> {
        for &constant in gagliardo_nirenberg.iter().chain(&embedding) {
            SetupError::require_positive("a Gagliardo–Nirenberg or embedding constant", constant)?;
        }
        Ok(Self {
            gagliardo_nirenberg,
            embedding,
            estimated: false,
        })
    }

    /// The largest ratios that a nonlinear power iteration finds on the run's space, from bumps of
    /// many widths. The true constants may be larger.
    ///
    /// # Errors
    /// If a species lacks diffusion or a Dirichlet boundary, so that there are no such constants.
    pub fn estimate<M: Model>(run: &Simulation<'_, M>) -> Result<Self, Error> {
        let discretisation = &run.solution().state.discretisation;
        SetupError::require_alone(discretisation.space.comm(), "`Constants::estimate`")?;
        hypotheses::check_norms(discretisation)?;
        let mut constants = Self {
            gagliardo_nirenberg: [0.0; 2],
            embedding: [0.0; 4],
            estimated: true,
        };
        for operator in discretisation.operators.iter() {
            PowerIteration::new(discretisation, &operator.form).raise(&mut constants);
        }
        Ok(constants)
    }

    /// `C_GN` for p = 3 and 4.
    pub fn gagliardo_nirenberg(&self) -> [f64; 2] {
        self.gagliardo_nirenberg
    }

    /// `C_E` for p = 3, 4, 6 and 8.
    pub fn embedding(&self) -> [f64; 4] {
        self.embedding
    }

    /// Whether they come from [`estimate`](Self::estimate).
    pub fn is_estimated(&self) -> bool {
        self.estimated
    }
}

/// Vectors here hold one scalar function.
struct PowerIteration<'a> {
    space: &'a Space,
    unknowns: Unknowns,
    form: &'a Form,
    norm: Stiffness,
    rule: Quadrature,
}

impl<'a> PowerIteration<'a> {
    fn new(discretisation: &'a Discretisation, form: &'a Form) -> Self {
        let space = &discretisation.space;
        let norm = Stiffness::direct(
            discretisation.layout.clone(),
            space.unknowns(1).into(),
            vec![(discretisation.matrix(form, 0.0), vec![0])],
        );
        Self {
            space,
            unknowns: space.unknowns(1),
            form,
            norm,
            rule: Quadrature::gauss(space.dimension, 8 * space.degree),
        }
    }

    /// A maximiser solves `(I + s·G)v = λ·|v|^(p−2)·v`, with `G` the norm's matrix and `s` infinite for
    /// an embedding. For Gagliardo–Nirenberg `s` is unknown, so a ladder of values is tried.
    fn raise(&mut self, constants: &mut Constants) {
        let (mesh, infinite) = (&self.space.mesh, self.form.largest_shift(self.space));
        let weakest = self
            .form
            .coefficients
            .tensors
            .iter()
            .map(|tensor| tensor.trace())
            .fold(f64::INFINITY, f64::min);
        let finest = 0.01 / (self.form.fastest_rate(self.space) * self.space.degree.pow(2) as f64);
        let ladder = std::iter::successors(Some(mesh.measure() / weakest), |shift| {
            Some(shift / LADDER_RATIO)
        });
        let ladder = ladder
            .take_while(|&shift| shift > finest)
            .take(MOST_RUNGS)
            .map(|shift| (shift, 2));

        for (shift, exponents) in std::iter::once((infinite, EXPONENTS.len())).chain(ladder) {
            // Rounding can defeat the largest shifts at a high contrast; the others still count.
            if self.norm.factorise(&[shift], Accuracy::DOUBLE).is_err() {
                continue;
            }
            for start in self.starts() {
                for which in 0..exponents {
                    let mut vector = start.clone();
                    for _ in 0..ITERATIONS {
                        self.norm.solve(&mut vector);
                        self.iterate(which, &mut vector, constants);
                    }
                }
            }
        }
    }

    /// A constant, and single cells where maximisers like to sit: in corners and at the weakest diffusion.
    fn starts(&self) -> Vec<Vec<f64>> {
        let (space, tensors) = (self.space, &self.form.coefficients.tensors);
        let lowest = |key: &dyn Fn(usize) -> f64| {
            (0..space.cells.len()).min_by(|&a, &b| key(a).total_cmp(&key(b)))
        };
        let corner = |[x, y]: [f64; 2]| {
            lowest(&|cell| {
                x * space.mesh.cell(cell).centroid()[0] + y * space.mesh.cell(cell).centroid()[1]
            })
        };
        let corners = [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]].map(corner);
        let indicator = |only: Option<usize>| {
            let mut vector = vec![0.0; self.unknowns.count()];
            for cell in space
                .mesh
                .cells()
                .filter(|cell| only.is_none_or(|only| only == cell.index()))
            {
                vector[self.unknowns.of_cell(space.positions[cell.index()]).start] =
                    cell.measure().sqrt();
            }
            vector
        };
        [None, lowest(&|cell| tensors[cell].trace())]
            .into_iter()
            .chain(corners)
            .map(indicator)
            .collect()
    }

    /// Records the ratios of `vector`, and replaces it by the projection of `|v|^(p−2)·v`.
    fn iterate(&mut self, which: usize, vector: &mut [f64], constants: &mut Constants) {
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let (space, p, l2) = (self.space, EXPONENTS[which], dot(vector, vector).sqrt());
        vector.iter_mut().for_each(|value| *value /= l2);
        let mut product = vector.to_vec();
        self.norm.apply_negated(&mut product);
        let dg = (-dot(vector, &product)).sqrt();

        let cells = (
            &space.cells,
            self.unknowns.par_chunks_mut(vector, 1),
            self.unknowns.par_chunks_mut(&mut product, 1),
        );
        cells
            .into_par_iter()
            .with_min_len(8)
            .par_for_each(|(&cell, coefficients, projection)| {
                projection.fill(0.0);
                for (points, basis) in space.tabulate(cell, &self.rule) {
                    let power = Lanes(
                        Lanes::combine(coefficients, &basis)
                            .0
                            .map(|v| v * v.abs().powi(p - 2)),
                    ) * points.weight;
                    projection
                        .iter_mut()
                        .zip(basis)
                        .for_each(|(sum, basis)| *sum += power.dot(basis));
                }
            });
        let lp = dot(vector, &product).powf(1.0 / f64::from(p));
        vector.copy_from_slice(&product);

        constants.embedding[which] = constants.embedding[which].max(lp / dg);
        if let Some(constant) = constants.gagliardo_nirenberg.get_mut(which) {
            *constant = constant.max(lp / dg.powf(1.0 - 2.0 / f64::from(p)));
        }
    }
}
