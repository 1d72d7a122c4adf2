//! Boundary data at the Gauss points of one piece of a face, with finer rules where those do not
//! resolve them.

use swip_linear::simd::{LANES, Lanes};

use super::field::{BadData, Field, Place};
use super::quadrature::{ByKind, TensorRule};
use super::refine::{Refined, Refiner, Task};
use super::sampler::{FieldAt, RoughnessRule, SampleSummary, Sampler};
use super::split::{size, to_unit};
use super::survey::Watch;
use super::{Points, Space};
use crate::mesh::piece::Piece;

/// The most parts into which a segment, and a piece of a solid's face, are cut. More resolve rough
/// data better, and each costs calls of the user's function at every stage.
const MOST_PIECES: [usize; 2] = [1000, 2000];

/// What all faces share.
pub(crate) struct FaceRules {
    grid: ByKind<TensorRule>,
    rule: RoughnessRule,
    refiner: Refiner,
}

impl FaceRules {
    /// For the points of the space's rule for data on faces.
    pub fn new(space: &Space) -> Self {
        let (dimension, exactness) = (space.dimension - 1, 2 * space.degree + 4);
        Self {
            grid: ByKind::new(|kind| TensorRule::new(kind, dimension, exactness)),
            rule: RoughnessRule::on_faces(space),
            refiner: Refiner::new(dimension, space.degree),
        }
    }
}

/// One field on one piece.
pub(super) struct FaceSampler {
    place: Place,
    piece: Piece,
    sampler: Sampler,
    summaries: Vec<SampleSummary>,
    pub watch: Watch,
    /// By batch, then by component.
    values: Vec<Lanes>,
}

impl FaceSampler {
    pub fn new(place: Place, piece: Piece, components: usize) -> Self {
        Self {
            place,
            piece,
            values: Vec::new(),
            sampler: Sampler::new(components),
            summaries: vec![SampleSummary::EMPTY; components],
            watch: Watch::default(),
        }
    }

    fn sample_plainly(&mut self, rules: &FaceRules, data: FieldAt<'_>) -> Result<(), BadData> {
        self.values.clear();
        self.summaries.fill(SampleSummary::EMPTY);
        self.sampler.summarise(
            data,
            (self.piece, &rules.rule),
            &mut self.summaries,
            |_, values| self.values.extend(values),
        )
    }

    /// Values at the points, by batch and then by component. For rough data they are those of the
    /// polynomial with the same moments, so the face's rule gives the right load.
    pub fn sample(
        &mut self,
        rules: &FaceRules,
        field: &Field<'_>,
        time: f64,
    ) -> Result<&[Lanes], BadData> {
        let place = self.place;
        let data = FieldAt { field, place, time };
        self.sample_plainly(rules, data)?;
        let needs_refining = self
            .watch
            .may_hide(data, &self.summaries, &mut self.sampler)
            || self
                .summaries
                .iter()
                .any(|summary| summary.is_rough(summary.range()));
        if needs_refining && !self.is_noise(rules, data) {
            let floor = vec![0.0; self.summaries.len()];
            let task = Task {
                data,
                whole: vec![self.piece],
                length: size(self.piece),
                hints: &[],
                spots: &self.watch.points,
                floor: &floor,
                most_pieces: MOST_PIECES[self.piece.dimension - 1],
            };
            let refined = rules.refiner.refine(task, &mut self.sampler)?;
            if !(refined.is_constant && self.summaries.iter().all(SampleSummary::is_constant)) {
                self.fit(rules, data, &refined)?;
            }
        }
        Ok(&self.values)
    }

    fn is_noise(&mut self, rules: &FaceRules, data: FieldAt<'_>) -> bool {
        let is_noisy = |points: Points| {
            self.sampler
                .is_noise(data, &points, size(self.piece), &self.summaries)
        };
        rules.rule.points.on_piece(self.piece).take(1).any(is_noisy)
    }

    /// The Lagrange polynomials of Gauss points are orthogonal, so each value is one moment.
    fn fit(
        &mut self,
        rules: &FaceRules,
        data: FieldAt<'_>,
        refined: &Refined,
    ) -> Result<(), BadData> {
        let grid = rules.grid.of(&self.piece);
        let unit = to_unit(&self.piece);
        let components = self.summaries.len();
        self.values.fill(Lanes::ZERO);
        for points in refined
            .pieces
            .iter()
            .flat_map(|&piece| rules.refiner.points(piece))
        {
            let places: [_; LANES] =
                std::array::from_fn(|lane| grid.uncollapse(unit(points.point(lane))));
            let mut tests = vec![points.weight * self.piece.jacobian().recip()];
            for (axis, line) in grid.lines.iter().enumerate() {
                let along = Lanes::from_fn(|lane| places[lane][axis]);
                let lagrange = line.iter().map(|&(node, weight)| {
                    let others = line.iter().filter(|other| other.0 != node);
                    others.fold(Lanes::splat(weight.recip()), |product, other| {
                        product * (along - other.0) * (node - other.0).recip()
                    })
                });
                tests = lagrange
                    .flat_map(|factor| tests.iter().map(move |&test| test * factor))
                    .collect();
            }
            let batch = self.sampler.sample(data, &points)?;
            for (index, test) in tests.iter().enumerate() {
                for (value, &samples) in self.values[index / LANES * components..]
                    .iter_mut()
                    .zip(batch)
                {
                    value[index % LANES] += test.dot(samples);
                }
            }
        }
        Ok(())
    }
}
