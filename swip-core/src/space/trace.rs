//! Boundary data at a face's Gauss points, with finer rules where those do not resolve them.

use super::field::{BadData, Field, Place};
use super::probe::{Look, NullRule, Probe, Snapshot};
use super::quadrature::gauss_legendre;
use super::refine::{Refined, Refiner, Task};
use super::{Point, Points, Side, Space};
use crate::mesh::geometry::distance;
use crate::simd::{LANES, Lanes};

const MOST_PIECES: usize = 1000;
const SCAN_POINTS: usize = 4 * LANES;

/// What all faces share.
pub(crate) struct FaceRules {
    nodes: Vec<(f64, f64)>,
    null_rule: NullRule,
    refiner: Refiner,
    /// Where a scan looks, from just inside one end to just inside the other.
    lattice: Vec<Points>,
}

impl FaceRules {
    /// For the points of the space's rule for data on faces.
    pub fn new(space: &Space) -> Self {
        let exactness = 2 * space.degree + 4;
        let at = |i: usize| {
            (
                [
                    (i as f64 / (SCAN_POINTS - 1) as f64).clamp(1e-4, 1.0 - 1e-4),
                    0.0,
                ],
                0.0,
            )
        };
        Self {
            lattice: Points::batches(&Vec::from_iter((0..SCAN_POINTS).map(at))).collect(),
            nodes: gauss_legendre(exactness),
            null_rule: NullRule::new(exactness),
            refiner: Refiner::of_segments(space.degree),
        }
    }
}

/// One field on one face.
pub(crate) struct FaceSampler {
    place: Place,
    ends: [Point; 2],
    points: Vec<Points>,
    probe: Probe,
    looks: Vec<Look>,
    /// Whether the points have been blind to a feature.
    is_marked: bool,
    /// By batch, then by component.
    values: Vec<Lanes>,
}

impl FaceSampler {
    pub fn new(space: &Space, side: Side<'_>, components: usize) -> Self {
        let points: Vec<Points> = space.face_data_rule.on(side).collect();
        Self {
            place: Place {
                cell: side.cell,
                normal: side.normal(),
            },
            ends: side.ends(),
            values: Vec::with_capacity(points.len() * components),
            points,
            probe: Probe::new(components),
            looks: vec![Look::NOTHING; components],
            is_marked: false,
        }
    }

    /// Marks the face if the data hide from its points.
    pub fn scan(&mut self, rules: &FaceRules, field: &Field<'_>, time: f64) {
        let data = Snapshot {
            field,
            place: self.place,
            time,
        };
        if self.is_marked || self.sample_plainly(rules, data).is_err() {
            return;
        }
        let [a, b] = self.ends;
        self.is_marked = rules.lattice.iter().any(|unit| {
            let batch = self
                .probe
                .sample(data, &unit.mapped([a, b, a]))
                .unwrap_or_default();
            batch.iter().zip(&self.looks).any(|(values, look)| {
                values
                    .0
                    .iter()
                    .any(|&value| look.surprise(value, look.range()) > 0.0)
            })
        });
    }

    fn sample_plainly(&mut self, rules: &FaceRules, data: Snapshot<'_>) -> Result<(), BadData> {
        self.values.clear();
        self.looks.fill(Look::NOTHING);
        let grid = (self.points.iter().copied(), &rules.null_rule);
        self.probe.look(data, grid, &mut self.looks, |_, values| {
            self.values.extend(values)
        })
    }

    /// Values at the points, by batch and then by component. For rough data they are those of the
    /// polynomial with the same moments, so the face's rule gives the right load.
    pub fn sample(
        &mut self,
        rules: &FaceRules,
        field: &Field<'_>,
        time: f64,
    ) -> Result<&[Lanes], BadData> {
        let data = Snapshot {
            field,
            place: self.place,
            time,
        };
        self.sample_plainly(rules, data)?;

        let is_doubtful =
            self.is_marked || self.looks.iter().any(|look| look.is_rough(look.range()));
        if is_doubtful
            && !self
                .probe
                .is_noise(data, &self.points[0], self.length(), &self.looks)
        {
            let refined = self.refine(rules, data)?;
            if !(refined.is_constant && self.looks.iter().all(Look::is_constant)) {
                self.fit(rules, data, &refined)?;
            }
        }
        Ok(&self.values)
    }

    fn length(&self) -> f64 {
        distance(self.ends[0], self.ends[1])
    }

    fn refine(&mut self, rules: &FaceRules, data: Snapshot<'_>) -> Result<Refined, BadData> {
        let ([a, b], floor) = (self.ends, vec![0.0; self.looks.len()]);
        let length = self.length() / std::f64::consts::SQRT_2;
        let task = Task {
            data,
            whole: vec![[a, b, b]],
            length,
            hints: &[],
            floor: &floor,
            most_pieces: MOST_PIECES,
        };
        rules.refiner.refine(task, &mut self.probe)
    }

    /// The Lagrange polynomials of Gauss points are orthogonal, so each value is one moment.
    fn fit(
        &mut self,
        rules: &FaceRules,
        data: Snapshot<'_>,
        refined: &Refined,
    ) -> Result<(), BadData> {
        let (length, components) = (self.length(), self.looks.len());
        self.values.fill(Lanes::ZERO);
        for points in refined
            .pieces
            .iter()
            .flat_map(|&piece| rules.refiner.points(piece))
        {
            let along = Lanes::from_fn(|lane| distance(self.ends[0], points.point(lane)) / length);
            let batch = self.probe.sample(data, &points)?;
            for (index, &(node, weight)) in rules.nodes.iter().enumerate() {
                let others = rules.nodes.iter().filter(|other| other.0 != node);
                let test = others.fold(
                    points.weight * (weight * length).recip(),
                    |product, other| product * (along - other.0) * (node - other.0).recip(),
                );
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
