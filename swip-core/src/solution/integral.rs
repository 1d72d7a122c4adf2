//! Integrals of a function of the place and the species. A user's may jump or peak inside a cell.

use std::collections::BinaryHeap;

use swip_linear::simd::Lanes;

use super::State;
use crate::mesh::piece::Piece;
use crate::space::{Point, Points, Quadrature, halve, inset};

pub(crate) type Integrand<'a> = dyn Fn(Point, &[f64]) -> f64 + Sync + 'a;

/// The error that is aimed at, as a share of the integral of the absolute value.
const TOLERANCE: f64 = 1e-6;
/// No piece is left over this share of the mesh, so that a coarse one does not miss a small feature.
const LARGEST_PIECE: f64 = 1.0 / 128.0;
/// A jump never meets the tolerance, so refinement calls the function about so often at most. It is
/// enough for three digits, and little enough for a program that integrates after every step.
const MOST_CALLS_IN_PLANE: f64 = 2e5;
const MOST_CALLS_IN_SPACE: f64 = 2e6;
/// About this share of a piece lies between a side and the Gauss points next to it.
const MARGIN: f64 = 0.05;

impl State {
    /// Exact for polynomials of the species up to degree `power`.
    pub fn integrate(&self, power: usize, integrand: &Integrand<'_>) -> f64 {
        let rules = Rules::new(self, power);
        let of_cell = |cell| {
            let (pieces, mut sum) = (self.space().pieces(cell), 0.0);
            let points = pieces.flat_map(|piece| rules.coarse.on_piece(piece));
            InCell::new(self, cell, integrand, &rules)
                .sample(points, |weight, value| sum += weight * value);
            sum
        };
        self.comm().sum(self.per_cell(of_cell).iter().sum())
    }

    /// Exact for polynomials of the species up to degree `power`, and refined where it is not.
    pub fn integrate_adaptively(&self, power: usize, integrand: &Integrand<'_>) -> f64 {
        let rules = Rules::new(self, power);
        let in_cell = |cell| InCell::new(self, cell, integrand, &rules);
        let sum = |of: &dyn Fn(&Estimate) -> f64, cells: &[Estimate]| {
            self.comm().sum(cells.iter().map(of).sum())
        };
        let first = self.per_cell(|cell| total(in_cell(cell).first_estimates().iter()));
        let goal = TOLERANCE * sum(&|cell| cell.magnitude, &first);
        let value = sum(&|cell| cell.value, &first);
        if !value.is_finite() || sum(&|cell| cell.error, &first) <= goal {
            return value;
        }
        // Shares that follow from sums are the same however the cells are dealt out. The root keeps
        // some for cells that have seen only the edge of a feature.
        let all_claims = sum(&|cell| cell.error.sqrt(), &first);
        let most_calls = match self.space().dimension {
            3 => MOST_CALLS_IN_SPACE,
            _ => MOST_CALLS_IN_PLANE,
        };
        let refined = self.per_cell(|cell| {
            let mut in_cell = in_cell(cell);
            let pieces = in_cell.first_estimates();
            let share = total(pieces.iter()).error.sqrt() / all_claims;
            in_cell.refine(pieces, share * goal, (share * most_calls) as usize)
        });
        sum(&|cell| cell.value, &refined)
    }
}

struct Rules {
    /// Both are exact for the polynomials, so their difference is the error of the rest.
    coarse: Quadrature,
    fine: Quadrature,
    /// Points close to the sides, where a jump can pass outside all those of the Gauss rules.
    rim: Quadrature,
    largest_piece: f64,
}

impl Rules {
    fn new(state: &State, power: usize) -> Self {
        let space = state.space();
        let degree = (power * space.degree).next_multiple_of(2);
        let own = space.partition.own.iter();
        let measure = own.map(|&cell| space.mesh.cell(cell).measure()).sum();
        Self {
            coarse: Quadrature::gauss(space.dimension, degree),
            fine: Quadrature::gauss(space.dimension, degree + 2),
            rim: Quadrature::lattice(space.dimension, if space.dimension == 2 { 3 } else { 1 }),
            // The odd factor keeps the cells of a grid off the limit, where rounding would decide.
            largest_piece: 1.01 * LARGEST_PIECE * state.comm().sum(measure),
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Estimate {
    value: f64,
    /// The integral of the absolute value.
    magnitude: f64,
    error: f64,
}

fn total<'a>(pieces: impl Iterator<Item = &'a (Piece, Estimate)>) -> Estimate {
    pieces.fold(Estimate::default(), |sum, (_, piece)| Estimate {
        value: sum.value + piece.value,
        magnitude: sum.magnitude + piece.magnitude,
        error: sum.error + piece.error,
    })
}

/// The integrand on one cell.
struct InCell<'a> {
    state: &'a State,
    cell: usize,
    integrand: &'a Integrand<'a>,
    rules: &'a Rules,
    batch: Vec<Lanes>,
    species: Vec<f64>,
    calls: usize,
}

impl<'a> InCell<'a> {
    fn new(state: &'a State, cell: usize, integrand: &'a Integrand<'a>, rules: &'a Rules) -> Self {
        let count = state.discretisation.species_count();
        Self {
            state,
            cell,
            integrand,
            rules,
            batch: vec![Lanes::ZERO; count],
            species: vec![0.0; count],
            calls: 0,
        }
    }

    fn first_estimates(&mut self) -> Vec<(Piece, Estimate)> {
        let mut waiting = Vec::from_iter(self.state.space().pieces(self.cell));
        let mut pieces = Vec::new();
        while let Some(piece) = waiting.pop() {
            if piece.measure() > self.rules.largest_piece {
                halve(piece, &mut waiting);
            } else {
                pieces.push((piece, self.estimate(piece)));
            }
        }
        pieces
    }

    /// Halves the piece with the largest error, until the `goal` is met or the `calls` are spent.
    fn refine(&mut self, mut pieces: Vec<(Piece, Estimate)>, goal: f64, calls: usize) -> Estimate {
        // The bits of numbers that are not negative have their order.
        let rank = |index: usize, estimate: &Estimate| (estimate.error.to_bits(), index);
        let ranks = pieces.iter().enumerate();
        let mut worst = BinaryHeap::from_iter(ranks.map(|(index, piece)| rank(index, &piece.1)));
        let (mut error, limit) = (total(pieces.iter()).error, self.calls + calls);
        let mut parts = Vec::new();
        while error > goal
            && self.calls < limit
            && let Some((_, index)) = worst.pop()
        {
            error -= std::mem::take(&mut pieces[index].1).error;
            halve(pieces[index].0, &mut parts);
            for part in parts.drain(..) {
                let estimate = self.estimate(part);
                error += estimate.error;
                worst.push(rank(pieces.len(), &estimate));
                pieces.push((part, estimate));
            }
        }
        total(pieces.iter())
    }

    fn estimate(&mut self, piece: Piece) -> Estimate {
        let (rules, mut estimate) = (self.rules, Estimate::default());
        let (mut low, mut high) = (f64::INFINITY, f64::NEG_INFINITY);
        self.sample(rules.fine.on_piece(piece), |weight, value| {
            estimate.value += weight * value;
            estimate.magnitude += weight * value.abs();
            (low, high) = (low.min(value), high.max(value));
        });
        let mut coarse = 0.0;
        self.sample(rules.coarse.on_piece(piece), |weight, value| {
            coarse += weight * value
        });
        // A smooth function leaves the range of the Gauss points by less than that range.
        let mut jump = 0.0_f64;
        self.sample(rules.rim.on_piece(inset(piece)), |_, value| {
            jump = jump.max((low - value).max(value - high) - (high - low));
        });
        let error = (estimate.value - coarse).abs() + MARGIN * jump * piece.measure();
        // A point of the check may lie on an integrable singularity.
        estimate.error = if error.is_finite() {
            error
        } else {
            estimate.magnitude
        };
        estimate
    }

    /// Hands over each point's weight and the integrand there.
    fn sample(&mut self, batches: impl Iterator<Item = Points>, mut take: impl FnMut(f64, f64)) {
        for points in batches {
            let basis = self.state.space().basis(self.cell).values(&points);
            for (species, batch) in self.batch.iter_mut().enumerate() {
                *batch = Lanes::combine(self.state.coefficients(self.cell, species), &basis);
            }
            for lane in 0..points.len {
                for (value, batch) in self.species.iter_mut().zip(&self.batch) {
                    *value = batch[lane];
                }
                let value = (self.integrand)(points.point(lane), &self.species);
                take(points.weight[lane], value);
            }
            self.calls += points.len;
        }
    }
}
