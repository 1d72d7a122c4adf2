//! The penalty on jumps, and the trace inequality that decides whether it is enough.

use nalgebra::DMatrix;
use rayon::prelude::*;
use swip_linear::simd::Lanes;
use swip_linear::threads::parallel::Parallel;

use super::{Coefficients, FaceKind, Form, Tensor, swip};
use crate::mesh::any::{AnyFace, AnyMesh};
use crate::mesh::vector::dot;
use crate::space::{AXES, Products, Side, Space, Values, mode_count, sides};

/// How jumps across faces are penalised.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Penalty {
    /// Computed from each cell's own trace constant, so that the form is coercive on any mesh, at
    /// any degree and for any tensors.
    ///
    /// The constant is ½, as the paper's theorems need. Agglomerated meshes get 0.15, unless those
    /// theorems may apply: in the plane, with Dirichlet data for every species.
    #[default]
    Automatic,
    /// The paper's `η = c·|F|·ℓ²·{d}/{|K|}` with harmonic means `{·}` and this constant `c`.
    ///
    /// 10 suits Voronoi meshes. Cells with many short faces need more, and `build` refuses a
    /// constant that is too small.
    Paper(f64),
    /// Like `Automatic`, with this coercivity constant between 0 and 1.
    ///
    /// A smaller one gives a smaller penalty. 0.15 is about the most accurate on all kinds of mesh,
    /// and the iterative solver is faster with it. The paper's theorems need ½.
    Coercive(f64),
}

/// The coercivity constant with about the least error. Below it the error in a front falls a little
/// further, but smooth solutions of low degree get large jumps.
const MOST_ACCURATE: f64 = 0.15;

/// Whether over a fifth of all pairs of neighbours share several faces. About half do among
/// agglomerated pixels, and fewer than that fifth on a Voronoi mesh around a curved interface.
fn is_agglomerated(mesh: &AnyMesh) -> bool {
    let pair = |face: AnyFace<'_>| {
        face.outer
            .filter(|_| face.shift == [0.0; 3])
            .map(|outer| [face.inner.min(outer), face.inner.max(outer)])
    };
    let mut pairs = Vec::from_iter(mesh.faces().filter_map(pair));
    pairs.sort_unstable();
    let borders = pairs.chunk_by(|a, b| a == b);
    5 * borders.clone().filter(|faces| faces.len() > 1).count() > borders.count()
}

fn harmonic_mean(a: f64, b: f64) -> f64 {
    if a + b > 0.0 {
        2.0 * a * (b / (a + b))
    } else {
        0.0
    }
}

impl Penalty {
    /// What it means for a problem with these forms.
    pub(crate) fn resolved<'c>(
        self,
        mesh: &AnyMesh,
        mut forms: impl Iterator<Item = &'c Coefficients>,
    ) -> Self {
        let may_meet_theory =
            mesh.dimension() == 2 && forms.all(|form| form.kinds.contains(&FaceKind::Dirichlet));
        match self {
            Self::Automatic if !may_meet_theory && is_agglomerated(mesh) => {
                Self::Coercive(MOST_ACCURATE)
            }
            _ => self,
        }
    }

    /// `η` on each face; zero where no average flux appears.
    pub(super) fn on_faces(self, space: &Space, coefficients: &Coefficients) -> Vec<f64> {
        let faces = 0..space.mesh.face_count();
        match self {
            Self::Paper(constant) => faces
                .map(|face| constant * paper_scale(space, coefficients, face))
                .collect(),
            Self::Automatic => Self::Coercive(0.5).on_faces(space, coefficients),
            Self::Coercive(coercivity) => {
                let cells = space.own_cells().par_iter();
                let mut constants: Vec<f64> = cells
                    .map(|&cell| trace_constant(space, coefficients, cell))
                    .par_collect();
                constants.resize(space.cells.len(), 0.0);
                space.partition.refresh(&mut constants);
                let share = |side: Side<'_>| {
                    swip::penalty_share(
                        coefficients.weight(side) / (1.0 - coercivity),
                        face_scale(space, coefficients, side),
                        constants[space.positions[side.cell]],
                    )
                };
                faces
                    .into_par_iter()
                    .map(|face| {
                        Side::of_face(&space.mesh, face)
                            .filter(|side| space.holds(side.cell))
                            .map(share)
                            .sum()
                    })
                    .par_collect()
            }
        }
    }
}

/// The penalty for a diffusivity that is not known in advance.
pub(crate) struct UnitPenalty {
    coefficients: Coefficients,
    coercivity: f64,
}

impl UnitPenalty {
    /// `kinds` tells the boundary faces that have a flux term.
    pub fn new(space: &Space, penalty: Penalty, kinds: Vec<FaceKind>) -> Self {
        let mut unit = Tensor::default();
        unit.0[..space.dimension].copy_from_slice(&AXES[..space.dimension]);
        Self {
            coefficients: Coefficients {
                tensors: vec![unit; space.mesh.cell_count()],
                kinds,
            },
            coercivity: if let Penalty::Coercive(coercivity) = penalty {
                coercivity
            } else {
                0.5
            },
        }
    }

    /// Divided by the cell's width across a face, this is the constant for [`swip::penalty_share`].
    pub fn constant(&self, space: &Space, cell: usize) -> f64 {
        trace_constant(space, &self.coefficients, cell) / (1.0 - self.coercivity).powi(2)
    }
}

fn paper_scale(space: &Space, coefficients: &Coefficients, face: usize) -> f64 {
    let inner = Side::inner(&space.mesh, face);
    if coefficients.weight(inner) == 0.0 {
        return 0.0;
    }
    let both = [inner, inner.opposite().unwrap_or(inner)];
    let [d, d_other] = both.map(|side| coefficients.normal_diffusivity(side));
    let [size, size_other] = both.map(|side| space.mesh.cell(side.cell).measure());
    inner.face.measure() * space.degree_on(inner).pow(2) as f64 * harmonic_mean(d, d_other)
        / harmonic_mean(size, size_other)
}

/// The normal diffusivity over the cell's width across the face. Scaling each face by it keeps the
/// short ends of a stretched cell from being penalised like its long sides.
fn face_scale(space: &Space, coefficients: &Coefficients, side: Side<'_>) -> f64 {
    coefficients.normal_diffusivity(side) / space.basis(side.cell).frame.width(side.face.normal())
}

/// A constant `C` with `Σ ‖D∇v·n‖²/scale ≤ C·‖√D∇v‖²` for all `v`, over the cell's faces.
fn trace_constant(space: &Space, coefficients: &Coefficients, cell: usize) -> f64 {
    if coefficients.tensors[cell].is_zero() {
        return 0.0;
    }
    // On a box the axes part ways, and each has the constant of an interval with both its ends. A
    // corner could do with less, but would then differ from the rest of its grid.
    if space.is_box(cell) && coefficients.tensors[cell].is_diagonal() {
        let degree = space.degrees[cell];
        return (degree * (degree + 1)) as f64 / 12_f64.sqrt();
    }
    let weight = |side: Side<'_>| face_scale(space, coefficients, side).recip();
    let constant = || largest_eigenvalue(&flux_matrix(space, coefficients, cell, weight));
    let is_plain = |side: Side<'_>| side.neighbour().is_some() == (coefficients.weight(side) > 0.0);
    if coefficients.tensors[cell].is_isotropic(space.dimension)
        && sides(&space.mesh, cell).all(is_plain)
    {
        *space.plain_trace_constant(cell).get_or_init(constant)
    } else {
        constant()
    }
}

/// The matrix of a box falls apart into small blocks, and then each is solved on its own.
fn largest_eigenvalue(matrix: &DMatrix<f64>) -> f64 {
    if !matrix.as_slice().contains(&0.0) {
        return matrix.symmetric_eigenvalues().max();
    }
    let (mut unreached, mut largest) = (Vec::from_iter(0..matrix.nrows()), 0.0_f64);
    while let Some(first) = unreached.pop() {
        let (mut block, mut next) = (vec![first], 0);
        while let Some(&column) = block.get(next) {
            block.extend(unreached.extract_if(.., |&mut row| matrix[(row, column)] != 0.0));
            next += 1;
        }
        let block = DMatrix::from_fn(block.len(), block.len(), |i, j| {
            matrix[(block[i], block[j])]
        });
        largest = largest.max(block.symmetric_eigenvalues().max());
    }
    largest
}

/// The quadratic form `Σ weight·‖D∇v·n‖²` over the faces that have a flux term, as a function of
/// the coefficients of `√D∇v`. Their squares sum to the energy, whatever the tensor, so this is
/// an ordinary and well-conditioned eigenproblem.
fn flux_matrix(
    space: &Space,
    coefficients: &Coefficients,
    cell: usize,
    weight: impl Fn(Side<'_>) -> f64,
) -> DMatrix<f64> {
    let modes = mode_count(space.dimension, space.degrees[cell] - 1);
    let root = coefficients.tensors[cell].root();
    let size = space.dimension * modes;
    let mut matrix = Products::new(size, size);
    let mut values = Values::new();
    let mut fluxes = Vec::<Lanes>::new();
    let rows = arrayvec::ArrayVec::<_, 3>::from_iter(root);
    let numbers = |side: Side<'_>| {
        let normal = side.normal();
        let [x, y, z] = [0, 1, 2].map(|axis| rows.get(axis).map_or(0.0, |&row| dot(row, normal)));
        [weight(side), x, y, z]
    };
    let weighted = sides(&space.mesh, cell).filter(|&side| coefficients.weight(side) > 0.0);
    space.on_sides(weighted, numbers, |nodes, [weight, along @ ..]| {
        space.fill_at(cell, nodes, &mut values);
        fluxes.clear();
        for &along in &along[..space.dimension] {
            fluxes.extend(values[..modes].iter().map(|&value| value * along));
        }
        matrix.add_by_lane((nodes, *weight), &fluxes, &fluxes);
    });
    DMatrix::from_vec(size, size, matrix.finish())
}

impl Form {
    /// Whether the cell's energy and its share of the penalty outweigh its flux terms. If that
    /// holds on every cell, the form is non-negative; if not, it may still be.
    pub(crate) fn is_surely_stable(&self, space: &Space, cell: usize) -> bool {
        if self.coefficients.tensors[cell].is_zero() {
            return true;
        }
        let weight = |side: Side<'_>| self.coefficients.weight(side) / self.penalties[side.index];
        let fluxes = flux_matrix(space, &self.coefficients, cell, weight);
        (DMatrix::identity(fluxes.nrows(), fluxes.nrows()) - fluxes)
            .cholesky()
            .is_some()
    }
}
