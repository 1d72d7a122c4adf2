//! The derivative of the rates by the coefficients, cell block by cell block.

use std::collections::BTreeMap;

use rayon::prelude::*;
use swip_linear::simd::{Isa, LANES, Lanes, vectorised};
use swip_linear::threads::parallel::Parallel;
use swip_linear::vector::dot;

use super::Transport;
use super::data::Sampled;
use super::patch::FaceRule;
use super::rates::{TransportBuffers, TransportData};
use super::slopes::PartialDerivative;
use crate::space::{Nodes, Points, Products, Side, Space, Values};

pub(crate) struct Jacobian<'j> {
    transport: &'j Transport<'j>,
    rule: FaceRule<'j>,
    sampled: &'j Sampled,
    state: &'j [f64],
    sizes: &'j [f64],
    /// By patch.
    on_faces: Vec<Vec<PartialDerivative>>,
    /// By position and then by potential, the derivative of its coefficients by its species'.
    potentials: Vec<Vec<Vec<f64>>>,
}

/// The basis and its derivatives at a batch of points.
struct BasisTable(Vec<Values>);

impl BasisTable {
    fn fill(&mut self, space: &Space, cell: usize, points: &Points) {
        space.basis(cell).fill_with_gradient(points, &mut self.0);
    }

    fn along(&self, axis: Option<usize>) -> &[Lanes] {
        &self.0[axis.map_or(0, |axis| axis + 1)]
    }
}

/// One cell's rows while they are summed. A block's key is the position of its columns, the species
/// of its rows and the species of its columns.
#[derive(Default)]
struct JacobianRows {
    blocks: BTreeMap<[usize; 3], Products>,
    trial: Vec<Lanes>,
}

impl JacobianRows {
    /// Adds one batch of points. The `slopes` must be [`sorted`], so that those of one block and
    /// one test channel are adjacent.
    fn add(
        &mut self,
        (position, points): (usize, Points),
        [tests, trials]: [&BasisTable; 2],
        slopes: &[&PartialDerivative],
        at_points: impl Fn(&PartialDerivative) -> Lanes,
    ) {
        for group in slopes.chunk_by(|a, b| a.of == b.of && a.by.1.species == b.by.1.species) {
            self.trial.clear();
            self.trial.resize(trials.along(None).len(), Lanes::ZERO);
            for slope in group {
                let factor = at_points(slope);
                vectorised!(|isa| for (sum, &basis) in
                    self.trial.iter_mut().zip(trials.along(slope.by.1.axis))
                {
                    *sum = isa.mul_add(factor, basis, *sum);
                });
            }
            let (of, by) = (group[0].of.1, group[0].by.1);
            let block = self
                .blocks
                .entry([position, of.species, by.species])
                .or_insert_with(|| Products::new(tests.along(None).len(), self.trial.len()));
            block.add(
                (&Nodes::Points(points), 1.0),
                tests.along(of.axis),
                &self.trial,
            );
        }
    }
}

fn sorted(slopes: &[PartialDerivative], sides: [usize; 2]) -> Vec<&PartialDerivative> {
    let mut slopes = Vec::from_iter(
        slopes
            .iter()
            .filter(|slope| [slope.of.0, slope.by.0] == sides),
    );
    slopes.sort_by_key(|slope| (slope.of.1.column, slope.by.1.species));
    slopes
}

/// The matrices `∫ f·φᵢ·φⱼ` of one cell's potentials, which are symmetric.
fn potential_slopes(
    transport: &Transport<'_>,
    sampled: &Sampled,
    state: &[f64],
    position: usize,
) -> Vec<Vec<f64>> {
    if transport.potentials.is_empty() {
        return Vec::new();
    }
    let (space, data, scratch) = (
        &transport.space,
        &sampled.cells[position],
        &mut *transport.scratch.lock(),
    );
    let (cell, mut basis) = (space.cells[position], Values::new());
    transport.read_inside(
        (position, data),
        &state[transport.unknowns.of_cell(position)],
        scratch,
    );
    let place = transport.place_inside(cell, data, &scratch.values[0]);
    let matrices = transport.potentials.iter().map(|potential| {
        let mut matrix = Products::new(space.own_modes(cell), space.own_modes(cell));
        let slopes = potential.slopes(place, &mut scratch.room.potentials);
        for (points, &slope) in transport.cells[position].points.iter().zip(slopes) {
            space.basis(cell).fill(points, &mut basis);
            let trials = Vec::from_iter(basis.iter().map(|&value| value * slope));
            matrix.add((&Nodes::Points(*points), 1.0), &basis, &trials);
        }
        matrix.finish()
    });
    matrices.collect()
}

impl<'j> Jacobian<'j> {
    /// `sizes` holds the typical size of each species. The `buffers` are left with the state's
    /// spectral radius.
    pub fn new(
        transport: &'j Transport<'j>,
        given: TransportData<'j>,
        (state, sizes): (&'j [f64], &'j [f64]),
        buffers: &mut TransportBuffers,
    ) -> Self {
        transport.visit_cells(given.sampled, state, buffers);
        transport.visit_faces(given, buffers);
        transport.add_radius_of_laws(given, buffers, sizes);
        Self {
            transport,
            rule: FaceRule::new(&transport.space, &transport.borders),
            sampled: given.sampled,
            state,
            sizes,
            on_faces: transport.slopes_on_faces(given, buffers, sizes, |_, _| true),
            potentials: (0..transport.cells.len())
                .into_par_iter()
                .map(|position| potential_slopes(transport, given.sampled, state, position))
                .par_collect(),
        }
    }

    /// A position's blocks by rows, each with the position of its columns, the species of its rows and that of its columns.
    /// A block has a row for each mode of this cell, and a column for each mode of the other. Blocks of one place add up.
    pub fn blocks(&self, position: usize) -> impl Iterator<Item = ([usize; 3], Vec<f64>)> {
        let (transport, space) = (self.transport, &self.transport.space);
        let (cells, subdomains) = (&transport.cells, &transport.subdomains);
        let (cell, mut rows) = (space.cells[position], JacobianRows::default());
        let [mut tests, mut trials] =
            [0, 1].map(|_| BasisTable(vec![Values::new(); 1 + space.dimension]));

        let inside = self.transport.slopes_inside(
            position,
            &self.sampled.cells[position],
            &self.state[self.transport.unknowns.of_cell(position)],
            self.sizes,
        );
        let inside = sorted(&inside, [0, 0]);
        for (batch, points) in cells[position].points.iter().enumerate() {
            tests.fill(space, cell, points);
            rows.add((position, *points), [&tests; 2], &inside, |slope| {
                slope.values[batch]
            });
        }
        for run in &cells[position].runs {
            let sides = Vec::from_iter(Side::of_face(&space.mesh, run.face));
            for other in &sides[..transport.patches[run.patch].sides] {
                let slopes = sorted(&self.on_faces[run.patch], [run.which, other.which]);
                let mut first = run.in_patch;
                for (own, across) in self.rule.on(sides[run.which]).zip(self.rule.on(*other)) {
                    tests.fill(space, cell, &own);
                    trials.fill(space, other.cell, &across);
                    let at_points = |slope: &PartialDerivative| {
                        Lanes::from_fn(|lane| {
                            let point = first + lane.min(own.len - 1);
                            slope.values[point / LANES][point % LANES]
                        })
                    };
                    rows.add(
                        (space.positions[other.cell], own),
                        [&tests, &trials],
                        &slopes,
                        at_points,
                    );
                    first += own.len;
                }
            }
        }
        let is_alive = move |[other, moved, mover]: [usize; 3]| {
            subdomains.has(moved, cell) && subdomains.has(mover, space.cells[other])
        };
        rows.blocks
            .into_iter()
            .map(|(key, block)| self.by_species(key, block.finish()))
            .filter(move |(key, _)| is_alive(*key))
    }

    /// Turns a derivative by a potential into one by its species, by the chain rule.
    fn by_species(
        &self,
        [other, moved, field]: [usize; 3],
        block: Vec<f64>,
    ) -> ([usize; 3], Vec<f64>) {
        let Some(rank) = field.checked_sub(self.transport.channels.species) else {
            return ([other, moved, field], block);
        };
        let slopes = &self.potentials[other][rank];
        let modes = slopes.len().isqrt();
        let product = block
            .chunks(modes)
            .flat_map(|row| slopes.chunks(modes).map(move |column| dot(row, column)));
        (
            [other, moved, self.transport.potentials[rank].species],
            product.collect(),
        )
    }
}
