//! The points at which one cell takes boundary data.
//!
//! An agglomerated cell may have hundreds of small faces on the boundary. Smooth data are sampled at a
//! few of their points, and interpolated at the rest by a polynomial.

use std::sync::{Arc, OnceLock};

use swip_linear::dense::{Lu, Matrix, product};
use swip_linear::simd::{LANES, Lanes};
use swip_linear::vector::norm;

use super::field::{BadData, Field, Place};
use super::sampler::{FieldAt, SampleSummary, Sampler};
use super::split::contains;
use super::survey::{Spot, Watch};
use super::trace::{FaceRules, FaceSampler};
use super::{Point, Points, Side, Space, Values, mode_count};
use crate::mesh::piece::Piece;

/// Faces are thinned out when they have this many times the points that interpolation needs. With
/// fewer, the saved samples would not repay the set-up and the checks.
const WORTH_THINNING: usize = 8;
/// Data that miss their interpolant by this share of their range are sampled at all points. A lower
/// share is more accurate, and falls back on the slow way more often.
const MISFIT: f64 = 0.01;

/// One piece of a boundary face, or many pieces of one cell.
pub(crate) struct Wall {
    /// With the normal of the first piece.
    pub place: Place,
    /// Where the data have their values.
    pub batches: Vec<Points>,
    /// Each with its face.
    pieces: Vec<(usize, Piece)>,
    thinning: Option<Thinning>,
}

struct Thinning {
    /// Further points at which the interpolant is checked. `at_checks` has a column of
    /// interpolation weights for each.
    checks: Vec<Points>,
    at_checks: Matrix,
    /// From values at all points to those of the nearest polynomial at the few.
    reduction: OnceLock<Matrix>,
}

fn interpolation_degree(space: &Space, cell: usize) -> usize {
    space.built_degree(cell) + 2
}

impl Wall {
    /// The walls of some boundary `sides` of one cell. Data that depend on the normal must not be
    /// thinned.
    pub fn cover(space: &Space, sides: &[Side<'_>], may_thin: bool) -> Vec<Self> {
        let pieces = Vec::from_iter(
            sides
                .iter()
                .flat_map(|side| side.pieces().map(|piece| (side.index, piece))),
        );
        let wall = |pieces: &[(usize, Piece)]| Self {
            place: Place {
                cell: sides[0].cell,
                normal: space.mesh.face(pieces[0].0).normal(),
            },
            batches: pieces
                .iter()
                .flat_map(|&(_, piece)| space.face_data_rule.on_piece(piece))
                .collect(),
            pieces: pieces.to_vec(),
            thinning: None,
        };
        let points = pieces.len() * (space.degree + 3).pow(space.dimension as u32 - 1);
        let needed = mode_count(space.dimension, interpolation_degree(space, sides[0].cell));
        if may_thin && points > WORTH_THINNING * needed {
            vec![wall(&pieces).thinned(space)]
        } else {
            pieces.chunks(1).map(wall).collect()
        }
    }

    /// The face of the first piece.
    pub fn face(&self) -> usize {
        self.pieces[0].0
    }

    pub fn pieces(&self) -> impl Iterator<Item = Piece> {
        self.pieces.iter().map(|&(_, piece)| piece)
    }

    pub(super) fn is_thinned(&self) -> bool {
        self.thinning.is_some()
    }

    /// All points at which smooth data are sampled.
    pub(super) fn sampled_points(&self) -> impl Iterator<Item = Points> {
        let checks = self.thinning.iter().flat_map(|thinning| &thinning.checks);
        self.batches.iter().chain(checks).copied()
    }

    fn thinned(mut self, space: &Space) -> Self {
        let all = Vec::from_iter(self.batches.iter().flat_map(|points| points.nodes()));
        let (chosen, matrix) = self.interpolation(space);
        let checks = Vec::from_iter((0..all.len()).step_by(all.len() / chosen.len()));
        let batches = |indices: &[usize]| {
            Points::batches(&Vec::from_iter(indices.iter().map(|&index| all[index]))).collect()
        };
        self.batches = batches(&chosen);
        self.thinning = Some(Thinning {
            checks: batches(&checks),
            at_checks: Matrix::from_fn(chosen.len(), checks.len(), |i, j| matrix[(checks[j], i)]),
            reduction: OnceLock::new(),
        });
        self
    }

    /// Each batch of all the pieces' points, with its face.
    fn all_batches<'a>(&'a self, space: &'a Space) -> impl Iterator<Item = (usize, Points)> {
        self.pieces.iter().flat_map(|&(face, piece)| {
            space
                .face_data_rule
                .on_piece(piece)
                .map(move |points| (face, points))
        })
    }

    /// Approximate Fekete points among all, by Gram–Schmidt with pivoting, and the matrix that
    /// interpolates from them. On a flat wall there are fewer than polynomials.
    fn interpolation(&self, space: &Space) -> (Vec<usize>, Matrix) {
        let basis = space.wide_basis(
            self.place.cell,
            interpolation_degree(space, self.place.cell),
        );
        let (mut rows, mut modes, mut values) =
            (Vec::new(), Values::new(), vec![Lanes::ZERO; basis.len()]);
        for (_, points) in self.all_batches(space) {
            basis.fill(space, self.place.cell, &points, &mut modes, &mut values);
            rows.extend(
                (0..points.len).map(|lane| Vec::from_iter(values.iter().map(|value| value[lane]))),
            );
        }
        let (mut chosen, mut shares, mut least) = (Vec::new(), Vec::new(), 0.0);
        while chosen.len() < basis.len()
            && let Some((index, size)) = rows
                .iter()
                .map(|row| norm(row))
                .enumerate()
                .max_by(|a, b| a.1.total_cmp(&b.1))
            && size > least
        {
            least = f64::max(least, 1e-12 * size);
            let pivot = rows[index].clone();
            let eliminate = |row: &mut Vec<f64>| {
                let share = row.iter().zip(&pivot).map(|(a, b)| a * b).sum::<f64>() / (size * size);
                row.iter_mut()
                    .zip(&pivot)
                    .for_each(|(entry, pivot)| *entry -= share * pivot);
                share
            };
            shares.push(Vec::from_iter(rows.iter_mut().map(eliminate)));
            chosen.push(index);
        }
        let matrix = Matrix::from_fn(rows.len(), chosen.len(), |point, step| shares[step][point]);
        let of_chosen = Matrix::from_fn(chosen.len(), chosen.len(), |point, step| {
            matrix[(chosen[point], step)]
        });
        (chosen, Lu::new(of_chosen).divide(matrix))
    }

    /// By batch and then by mode, the weights that turn data into their load. `at` gives those of
    /// a batch of Gauss points.
    pub fn load_weights(
        &self,
        space: &Space,
        at: impl Fn(Side<'_>, &Points) -> Vec<Lanes>,
    ) -> Vec<Vec<Lanes>> {
        let all = self
            .all_batches(space)
            .map(|(face, points)| (points.len, at(Side::inner(&space.mesh, face), &points)));
        if self.thinning.is_none() {
            return all.map(|(_, weights)| weights).collect();
        }
        let by_point = Vec::from_iter(all.flat_map(|(len, weights)| {
            (0..len).map(move |lane| Vec::from_iter(weights.iter().map(|weight| weight[lane])))
        }));
        let modes = space.own_modes(self.place.cell);
        let weights = Matrix::from_fn(modes, by_point.len(), |mode, point| by_point[point][mode]);
        let weights = product(weights.as_ref(), self.interpolation(space).1.as_ref());
        let entry = |mode: usize, point: usize| {
            if point < weights.ncols() {
                weights[(mode, point)]
            } else {
                0.0
            }
        };
        let batch = |batch: usize| {
            (0..modes)
                .map(|mode| Lanes::from_fn(|lane| entry(mode, batch * LANES + lane)))
                .collect()
        };
        (0..self.batches.len()).map(batch).collect()
    }

    fn reduction(&self, space: &Space) -> Matrix {
        let matrix = self.interpolation(space).1;
        let nodes: Vec<(Point, f64)> = self
            .all_batches(space)
            .flat_map(|(_, points)| points.nodes())
            .collect();
        let weighted = Matrix::from_fn(matrix.nrows(), matrix.ncols(), |point, i| {
            matrix[(point, i)] * nodes[point].1
        });
        let gram = product(matrix.transpose(), weighted.as_ref());
        Lu::new(gram).divide(weighted).transpose().to_owned()
    }
}

/// One field on one wall.
pub(crate) struct WallSampler {
    wall: Arc<Wall>,
    pieces: Vec<FaceSampler>,
    sampler: Sampler,
    /// Whether it has a spot, which the interpolation points may miss.
    is_marked: bool,
    /// By batch, then by component.
    values: Vec<Lanes>,
    summaries: Vec<SampleSummary>,
}

impl WallSampler {
    pub fn new(wall: Arc<Wall>, components: usize) -> Self {
        Self {
            pieces: wall
                .pieces
                .iter()
                .map(|&(_, piece)| FaceSampler::new(wall.place, piece, components))
                .collect(),
            sampler: Sampler::new(components),
            is_marked: false,
            values: Vec::new(),
            summaries: vec![SampleSummary::EMPTY; components],
            wall,
        }
    }

    /// Watches those of its cell's `spots` that lie on the wall, and no others.
    pub fn watch(&mut self, spots: &[Spot]) {
        self.is_marked = false;
        for (sampler, piece) in self.pieces.iter_mut().zip(self.wall.pieces()) {
            sampler.watch = Watch::default();
            for spot in spots.iter().filter(|spot| contains(&piece, spot.point)) {
                sampler.watch.add(spot);
                self.is_marked = true;
            }
        }
    }

    /// Samples at the few points, and tells whether that is enough.
    fn interpolates(&mut self, field: &Field<'_>, time: f64) -> Result<bool, BadData> {
        let Some(thinning) = &self.wall.thinning else {
            return Ok(false);
        };
        let place = self.wall.place;
        let data = FieldAt { field, place, time };
        self.values.clear();
        for points in &self.wall.batches {
            self.values.extend(self.sampler.sample(data, points)?);
        }
        let checked = self
            .sampler
            .record(data, thinning.checks.iter().copied(), |_, _| ())?;
        let components = self.summaries.len();
        let mut fits = true;
        for (component, (checked, summary)) in checked.iter().zip(&mut self.summaries).enumerate() {
            *summary = SampleSummary::EMPTY;
            summary.include(checked, self.wall.pieces[0].1.dimension);
            for (check, value) in (0..thinning.at_checks.ncols()).zip(checked) {
                let value_at = |point: usize| {
                    self.values[point / LANES * components + component][point % LANES]
                };
                let weights = thinning.at_checks.col_as_slice(check).iter().enumerate();
                let terms = weights.map(|(point, weight)| weight * value_at(point));
                fits &= (terms.sum::<f64>() - value).abs()
                    <= MISFIT * summary.range() + 100.0 * summary.rounding();
            }
        }
        Ok(fits)
    }

    /// Values at the wall's points, by batch and then by component. For rough data they are those
    /// of a polynomial with the same moments.
    pub fn sample(
        &mut self,
        (space, rules): (&Space, &FaceRules),
        field: &Field<'_>,
        time: f64,
    ) -> Result<&[Lanes], BadData> {
        if !self.is_marked && self.interpolates(field, time)? {
            return Ok(&self.values);
        }
        let Some(thinning) = &self.wall.thinning else {
            return self.pieces[0].sample(rules, field, time);
        };
        let reduction = thinning
            .reduction
            .get_or_init(|| self.wall.reduction(space));
        let components = self.summaries.len();
        let mut columns = reduction.col_iter();
        self.values.clear();
        self.values
            .resize(self.wall.batches.len() * components, Lanes::ZERO);
        for piece in &mut self.pieces {
            let values = piece.sample(rules, field, time)?;
            for (point, column) in (0..reduction.ncols() / self.wall.pieces.len()).zip(&mut columns)
            {
                for (few, weight) in column.iter().enumerate() {
                    for component in 0..components {
                        self.values[few / LANES * components + component][few % LANES] +=
                            weight * values[point / LANES * components + component][point % LANES];
                    }
                }
            }
        }
        Ok(&self.values)
    }
}
