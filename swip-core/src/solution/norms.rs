//! L2 and dG norms of a state, and of its distance from an exact solution.

use std::iter::Sum;
use std::ops::{Add, Mul};

use swip_linear::simd::{Lanes, vectorised};

use super::{DiffusionOperator, State};
use crate::diffusion::FaceKind;
use crate::space::{
    BadData, Field, Place, Point, Points, Quadrature, Samples, Side, Values, sides,
};

pub(crate) const EXACT: &str = "the exact solution";

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct SquaredNorms {
    pub l2: f64,
    pub dg: f64,
    /// `‖{D∇w·n}/√η‖²`, which the error estimate adds to the dG norm.
    pub flux: f64,
    /// `∫ c·w⁴`, with `c` the damping of the species.
    pub quartic: f64,
}

swip_linear::communicator::message!(SquaredNorms {
    l2,
    dg,
    flux,
    quartic
});

impl Add for SquaredNorms {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            l2: self.l2 + other.l2,
            dg: self.dg + other.dg,
            flux: self.flux + other.flux,
            quartic: self.quartic + other.quartic,
        }
    }
}

impl Mul<f64> for SquaredNorms {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self {
            l2: self.l2 * factor,
            dg: self.dg * factor,
            flux: self.flux * factor,
            quartic: self.quartic * factor,
        }
    }
}

impl Sum for SquaredNorms {
    fn sum<I: Iterator<Item = Self>>(norms: I) -> Self {
        norms.fold(Self::default(), Add::add)
    }
}

/// The components of a value with its gradient.
pub(crate) const WITH_GRADIENT: usize = 4;

/// Lays out `[value, ∂x, ∂y, ∂z]` per species, as [`State::squared_errors`] reads an exact solution.
pub(crate) fn write_with_gradients(
    species: impl ExactSizeIterator<Item = (f64, Point)>,
    out: &mut [f64],
) -> usize {
    let count = WITH_GRADIENT * species.len();
    out.as_chunks_mut()
        .0
        .iter_mut()
        .zip(species)
        .for_each(|(out, (value, [dx, dy, dz]))| *out = [value, dx, dy, dz]);
    count
}

impl State {
    pub fn squared_l2_error(&self, exact: &Field<'_>) -> Result<f64, BadData> {
        let of_cell = |cell| {
            let (mut sum, mut samples) = (0.0, Samples::new(self.discretisation.species_count()));
            for (points, basis) in self.space().tabulate(cell, &self.space().data_rule) {
                for (species, &exact) in exact
                    .sample(Place::inside(cell), &points, self.time, &mut samples)?
                    .iter()
                    .enumerate()
                {
                    let error = Lanes::combine(self.coefficients(cell, species), &basis) - exact;
                    sum += points.weight.dot(error * error);
                }
            }
            Ok(sum)
        };
        let own = self.comm().agree(
            self.per_cell(of_cell)
                .into_iter()
                .sum::<Result<f64, BadData>>(),
        )?;
        Ok(self.comm().sum(own))
    }

    /// One per species.
    pub fn squared_norms(&self) -> Vec<SquaredNorms> {
        self.measure(
            None,
            &Quadrature::gauss(self.space().dimension, 4 * self.space().degree),
        )
        .expect("only an exact solution can be at fault")
    }

    /// One per species. `exact` gives what [`write_with_gradients`] lays out.
    pub fn squared_errors(&self, exact: &Field<'_>) -> Result<Vec<SquaredNorms>, BadData> {
        // At degree 1 the data's rule misses much of the error's fourth power.
        let (space, finer) = (self.space(), Quadrature::gauss(self.space().dimension, 8));
        self.measure(
            Some(exact),
            if space.degree == 1 {
                &finer
            } else {
                &space.data_rule
            },
        )
    }

    fn measure(
        &self,
        exact: Option<&Field<'_>>,
        rule: &Quadrature,
    ) -> Result<Vec<SquaredNorms>, BadData> {
        let count = self.discretisation.species_count();
        let of_cell = |cell| {
            let mut cell_norms = CellNorms {
                state: self,
                exact,
                rule,
                samples: Samples::new(WITH_GRADIENT * count),
                tables: vec![Values::new(); 1 + self.space().dimension],
                errors: [(); 2].map(|()| vec![[Lanes::ZERO; WITH_GRADIENT]; count]),
                norms: vec![SquaredNorms::default(); count],
            };
            cell_norms.add_interior(cell)?;
            cell_norms.add_faces(cell)?;
            Ok(cell_norms.norms)
        };
        let cells = self.comm().agree(
            self.per_cell(of_cell)
                .into_iter()
                .collect::<Result<Vec<_>, _>>(),
        )?;
        Ok((0..count)
            .map(|species| {
                self.comm()
                    .merge(cells.iter().map(|norms| norms[species]).sum(), Add::add)
            })
            .collect())
    }
}

/// Adds up one cell's share of the norms.
struct CellNorms<'a> {
    state: &'a State,
    exact: Option<&'a Field<'a>>,
    rule: &'a Quadrature,
    samples: Samples,
    /// The basis, and its derivatives along the axes of the mesh.
    tables: Vec<Values>,
    /// For each side of a face, and each species, the error and its gradient.
    errors: [Vec<[Lanes; WITH_GRADIENT]>; 2],
    norms: Vec<SquaredNorms>,
}

impl CellNorms<'_> {
    /// Sets `errors[which]` to the state at `points` less the exact solution at `for_exact`. The
    /// two differ only at a membrane, where the exact solution is sampled just inside the cell.
    fn sample(
        &mut self,
        which: usize,
        cell: usize,
        [points, for_exact]: [&Points; 2],
    ) -> Result<(), BadData> {
        let basis = self.state.space().basis(cell);
        basis.fill_with_gradient(points, &mut self.tables);
        let exact = self
            .exact
            .map(|exact| {
                exact.sample(
                    Place::inside(cell),
                    for_exact,
                    self.state.time,
                    &mut self.samples,
                )
            })
            .transpose()?;
        vectorised!(|_isa| {
            for (species, errors) in self.errors[which].iter_mut().enumerate() {
                for (k, table) in self.tables.iter().enumerate() {
                    let exact =
                        exact.map_or(Lanes::ZERO, |exact| exact[WITH_GRADIENT * species + k]);
                    errors[k] =
                        Lanes::combine(self.state.coefficients(cell, species), table) - exact;
                }
            }
        });
        Ok(())
    }

    fn add_interior(&mut self, cell: usize) -> Result<(), BadData> {
        let (space, kinetics) = (self.state.space(), &self.state.discretisation.kinetics);
        let root = |species| {
            Vec::from_iter(
                self.state.discretisation.form(species).coefficients.tensors[cell].root(),
            )
        };
        let (roots, rule) = (Vec::from_iter((0..self.norms.len()).map(root)), self.rule);
        for points in space.pieces(cell).flat_map(|piece| rule.on_piece(piece)) {
            self.sample(0, cell, [&points; 2])?;
            for (species, &[e, ref gradient @ ..]) in self.errors[0].iter().enumerate() {
                let energy = roots[species]
                    .iter()
                    .map(|row| Lanes::combine(row, gradient))
                    .fold(Lanes::ZERO, |sum, u| sum + u * u);
                self.norms[species].l2 += points.weight.dot(e * e);
                self.norms[species].quartic +=
                    kinetics.damping(cell, species) * points.weight.dot((e * e) * (e * e));
                self.norms[species].dg += points.weight.dot(energy);
            }
        }
        Ok(())
    }

    /// Each face is counted by its inner cell.
    fn add_faces(&mut self, cell: usize) -> Result<(), BadData> {
        let space = self.state.space();
        for inner in sides(&space.mesh, cell).filter(|side| side.which == 0) {
            let is_membrane = |operator: &DiffusionOperator| {
                matches!(
                    operator.form.coefficients.kinds[inner.index],
                    FaceKind::Membrane(_)
                )
            };
            let may_jump = self.state.discretisation.operators.iter().any(is_membrane);
            let for_exact = |side: Side<'_>, points: Points| {
                if may_jump {
                    side.just_inside(&space.mesh, points)
                } else {
                    points
                }
            };
            let mut outer = inner
                .opposite()
                .map(|outer| (outer, space.face_data_rule.on_side(outer)));
            for points in space.face_data_rule.on_side(inner) {
                self.sample(0, cell, [&points, &for_exact(inner, points)])?;
                if let Some((outer, rule)) = &mut outer
                    && let Some(points) = rule.next()
                {
                    self.sample(1, outer.cell, [&points, &for_exact(*outer, points)])?;
                }
                for (species, norms) in self.norms.iter_mut().enumerate() {
                    let form = self.state.discretisation.form(species);
                    let (mut jump, mut flux) = (Lanes::ZERO, Lanes::ZERO);
                    for side in Side::of_face(&space.mesh, inner.index) {
                        let [e, gradient @ ..] = self.errors[side.which][species];
                        let conormal = form.coefficients.tensors[side.cell].times(inner.normal());
                        jump += e * [1.0, -1.0][side.which];
                        flux += Lanes::combine(&conormal, &gradient) * form.weight(side);
                    }
                    let penalty = form.penalties[inner.index];
                    if penalty > 0.0 {
                        norms.dg += penalty * points.weight.dot(jump * jump);
                        norms.flux += points.weight.dot(flux * flux) / penalty;
                    }
                }
            }
        }
        Ok(())
    }
}
