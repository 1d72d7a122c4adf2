//! The error of the discretisation in space, estimated from a state alone.
//!
//! The error on a cell is mostly a polynomial of the next degree. Such a polynomial is large on the
//! cell's faces, so it shows as jumps of the value or of the flux, and their size gives its norm. A
//! true jump of the solution would look like an error too, so the estimate is capped by the norm of
//! the cell's highest modes.

use rayon::prelude::*;
use swip_linear::simd::{Lanes, vectorised};
use swip_linear::threads::parallel::Parallel;
use swip_linear::vector::norm;

use super::{DiffusionOperator, Discretisation};
use crate::diffusion::FaceKind;
use crate::space::{Side, Values, sides};

/// One species on one cell.
#[derive(Clone, Copy, Default)]
struct Jumps {
    /// The squared error that the faces so far show.
    squares: f64,
    /// How much of the cell's boundary those faces cover. Each counts with its measure times the
    /// cell's width across it.
    seen: f64,
}

impl Discretisation {
    /// By position and then by species, the root mean square of the error of a `vector`.
    /// Where a cell's highest modes are all under what is `small` for that cell and species, their decay
    /// alone is used, which costs far less.
    pub fn spatial_errors(
        &self,
        vector: &[f64],
        small: &(dyn Fn(usize, usize) -> f64 + Sync),
    ) -> Vec<f64> {
        let mut errors = vec![0.0; self.space.cells.len() * self.species_count()];
        let cells = errors
            .par_chunks_mut(self.species_count())
            .zip(self.space.own_cells())
            .with_min_len(16);
        cells.par_for_each(|(errors, &cell)| {
            let root = self.space.mesh.cell(cell).measure().sqrt();
            let is_smooth = errors.iter_mut().enumerate().all(|(species, error)| {
                let Decay { highest, next } = self.decay(cell, &vector[self.range(cell, species)]);
                *error = next / root;
                highest <= root * small(cell, species)
            });
            if !is_smooth {
                self.estimate(vector, cell, errors);
            }
        });
        self.space.partition.refresh(&mut errors);
        errors
    }

    fn estimate(&self, vector: &[f64], cell: usize, errors: &mut [f64]) {
        let space = &self.space;
        // Squares of a front's far tail would underflow.
        let units = Vec::from_iter(
            (0..errors.len()).map(|species| norm(&vector[self.range(cell, species)]).max(1e-280)),
        );
        let (mut jumps, mut whole) = (vec![Jumps::default(); errors.len()], 0.0);
        for side in sides(&space.mesh, cell) {
            let width = 12_f64.sqrt() * space.basis(cell).frame.width(side.normal());
            whole += width * side.face.measure();
            for operator in self.operators.iter() {
                self.add_jumps(vector, (side, width), operator, &units, &mut jumps);
            }
        }
        let root = space.mesh.cell(cell).measure().sqrt();
        for (species, (error, Jumps { squares, seen })) in errors.iter_mut().zip(jumps).enumerate()
        {
            let Decay { highest, next } = self.decay(cell, &vector[self.range(cell, species)]);
            let of_jumps = units[species] * squares.sqrt();
            *error = of_jumps
                .min(highest)
                .hypot(next * (1.0 - seen / whole).max(0.0).sqrt())
                / root;
        }
    }

    /// Adds one side's jumps, in each species' `units`, unless they may be true ones.
    fn add_jumps(
        &self,
        vector: &[f64],
        (side, width): (Side<'_>, f64),
        DiffusionOperator { form, species }: &DiffusionOperator,
        units: &[f64],
        jumps: &mut [Jumps],
    ) {
        let (space, Some(other)) = (&self.space, side.opposite()) else {
            return;
        };
        let tensors = [side, other].map(|side| form.coefficients.tensors[side.cell]);
        if matches!(form.coefficients.kinds[side.index], FaceKind::Membrane(_))
            || tensors[0].is_zero() != tensors[1].is_zero()
        {
            return;
        }
        let diffusivity = 0.5
            * tensors
                .iter()
                .map(|tensor| tensor.along(side.normal()))
                .sum::<f64>();
        let directions = tensors.map(|tensor| {
            if diffusivity > 0.0 {
                tensor.times(side.normal()).map(|x| x / diffusivity)
            } else {
                side.normal()
            }
        });
        let [of_value, of_slope] = weights(space.degrees[side.cell], width);
        let mut tables: [[Values; 2]; 2] = Default::default();
        space.on_sides(
            [side],
            |side| side.shift(),
            |own, shift| {
                let across = own.opposite(shift);
                for (((side, nodes), [values, slopes]), direction) in
                    [(side, own), (other, &across)]
                        .into_iter()
                        .zip(&mut tables)
                        .zip(directions)
                {
                    space.fill_at(side.cell, nodes, values);
                    space.differentiate_at(
                        side.cell,
                        nodes,
                        values,
                        &direction.map(Lanes::splat),
                        slopes,
                    );
                }
                vectorised!(|_isa| for &species in species {
                    let [inside, outside] =
                        [side.cell, other.cell].map(|cell| &vector[self.range(cell, species)]);
                    for (kind, weight) in [of_value, of_slope].into_iter().enumerate() {
                        let jump = (Lanes::combine(inside, &tables[0][kind])
                            - Lanes::combine(outside, &tables[1][kind]))
                            * units[species].recip();
                        jumps[species].squares += weight * (own.weight() * jump).dot(jump);
                    }
                });
            },
        );
        species
            .iter()
            .for_each(|&species| jumps[species].seen += width * side.face.measure());
    }

    /// How a cell's coefficients fall with the degree. Degrees are taken in pairs, since symmetry
    /// can make every other one vanish.
    pub fn decay(&self, cell: usize, coefficients: &[f64]) -> Decay {
        let degree = self.space.degrees[cell];
        let below = |steps: usize| {
            degree.checked_sub(steps).map_or(0.0, |degree| {
                norm(&coefficients[self.space.modes_of_degree(degree)])
            })
        };
        let (last, before) = (below(0), if degree > 1 { below(1) } else { 0.0 });
        let earlier = if degree > 1 {
            below(2).hypot(below(3))
        } else {
            below(1)
        };
        let ratio = (last.hypot(before) / earlier)
            .powf(if degree > 1 { 0.5 } else { 1.0 })
            .min(SLOWEST_DECAY);
        // At degrees 2 and 3 that ratio rests on the mean, which says little of the decay.
        let next = if matches!(degree, 2 | 3) {
            last * ratio.min(last / before)
        } else {
            ratio * last.max(ratio * before)
        };
        Decay {
            highest: last.hypot(before),
            next,
        }
    }
}

/// The next degree is taken to have at most this share of the norm of the last. A higher share is
/// more cautious on unresolved cells, and overestimates more often.
const SLOWEST_DECAY: f64 = 0.5;

/// Norms on one cell.
pub(crate) struct Decay {
    /// The norm of the two highest degrees.
    pub highest: f64,
    /// The norm that the next degree would have, if the decay went on.
    pub next: f64,
}

/// The factors that turn the squared jumps of the value and of the slope on a face into a squared
/// error.
///
/// They start from the exact factors for a Legendre polynomial of the next degree on an interval,
/// which is the error of a projection. Diffusion hides part of the jumps, and more at a higher
/// degree, so the weights lie halfway between the two cases.
fn weights(degree: usize, width: f64) -> [f64; 2] {
    let degree = degree as f64;
    let of_projection = width / (8.0 * (2.0 * degree + 3.0));
    let steepness = (degree + 1.0) * (degree + 2.0) / width;
    [
        of_projection * (degree + 1.0),
        of_projection * (degree + 1.0) / steepness.powi(2),
    ]
}
