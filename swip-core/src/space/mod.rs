//! Discontinuous polynomials on a mesh, in a basis that is orthonormal on each cell.
//!
//! Points have three coordinates in any dimension, and cells and faces are lists of pieces.

mod basis;
mod fekete;
mod field;
mod fitted;
mod frame;
mod modes;
mod nodes;
mod placement;
mod products;
mod projector;
mod quadrature;
mod recombination;
mod refine;
mod sampler;
mod samples;
mod side;
mod split;
mod survey;
mod table;
mod trace;
mod transfer;
mod wall;
mod wide;

#[cfg(test)]
pub(crate) mod tests;

use std::sync::{Arc, OnceLock};

use rayon::prelude::*;
use swip_linear::Unknowns;
use swip_linear::communicator::{Communicator, Message, Partition};
use swip_linear::simd::Lanes;
use swip_linear::threads::parallel::Parallel;

use self::fitted::MomentFitter;
use self::nodes::NodeRules;
use crate::mesh::any::{AnyCell, AnyMesh};
use crate::mesh::piece::Piece;

pub(crate) use basis::{Basis, Values, as_box};
pub(crate) use fekete::fekete_points;
pub(crate) use field::{BadData, Field, Place, Samples};
pub(crate) use modes::{MAX_DEGREE, MAX_MODES, exponents, mode_count, mode_index};
pub(crate) use nodes::Nodes;
pub(crate) use placement::{Placement, dissect};
pub(crate) use products::Products;
pub(crate) use projector::{CutCell, Projector, Purpose};
pub(crate) use quadrature::{Points, Quadrature, gauss_line};
pub(crate) use side::{Side, neighbours, sides};
pub(crate) use split::{halve, inset, to_unit};
pub(crate) use survey::{Detail, Scan, Spot, Spots, Subject, Support, Suspect, Visibility};
pub(crate) use table::PointTable;
pub(crate) use trace::FaceRules;
pub(crate) use transfer::{Delta, transfer};
pub(crate) use wall::{Wall, WallSampler};

pub(crate) type Point = crate::mesh::vector::Vector;

/// The unit vectors.
pub(crate) const AXES: [Point; 3] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];

/// A polygon with at most so many triangles keeps their Gauss rules. Voronoi cells have fewer.
const FEW_TRIANGLES: usize = 6;

/// Coefficient vectors are ordered by the cell's *position* in the dissection, then by species,
/// then by mode. A cell has only the modes of its own degree; [`Unknowns`] tells where they lie.
pub(crate) struct Space {
    pub mesh: AnyMesh,
    pub dimension: usize,
    /// The highest degree, and each cell's own.
    pub degree: usize,
    pub degrees: Vec<usize>,
    /// The number of basis functions at the highest degree; see [`own_modes`](Self::own_modes).
    pub modes: usize,
    /// The cell at each position.
    pub cells: Vec<usize>,
    /// The position of each cell that is [held](Self::holds).
    pub positions: Vec<usize>,
    /// By position, the positions that share a face with it.
    pub neighbours: Vec<Vec<usize>>,
    pub partition: Arc<Partition>,
    /// Each position's basis. The `cache` goes by position too.
    bases: Vec<Basis>,
    /// By degree, up to the highest.
    rules: Vec<OnceLock<NodeRules>>,
    /// For data that are not polynomials, where the rule's own error should not show.
    pub data_rule: Quadrature,
    pub face_data_rule: Quadrature,
    lattice: Quadrature,
    fitter: OnceLock<MomentFitter>,
    cache: Vec<CellCache>,
}

/// What is found for a cell when it is first needed.
#[derive(Clone, Default)]
struct CellCache {
    /// The largest distance from its mean, at a sample, of a function whose other coefficients have
    /// norm one.
    reach: OnceLock<f64>,
    trace_constant: OnceLock<f64>,
    samples: OnceLock<Vec<Points>>,
    fitted: OnceLock<Vec<Points>>,
}

/// The degree to which non-polynomial terms are integrated. Twice the space's degree gives the
/// optimal order of convergence. Two more make the error of the quadrature small beside that of the
/// space.
pub(crate) fn general_exactness(degree: usize) -> usize {
    2 * degree + 2
}

/// About how many points the rule of a [composite](Space::is_composite) cell has.
pub(crate) fn fitted_points(degree: usize) -> usize {
    (fitted::OVERSAMPLING * mode_count(3, general_exactness(degree)) as f64) as usize
}

/// How far a cell's recurrence goes. The fitted rules of a solid need the highest degree on every cell.
fn built_degree(dimension: usize, [own, highest]: [usize; 2]) -> usize {
    if dimension == 2 { own } else { highest }
}

impl Space {
    pub fn new(mesh: &AnyMesh, degrees: Vec<usize>, placement: Placement) -> Self {
        let cells = placement.cells;
        let (dimension, degree) = (mesh.dimension(), degrees.iter().copied().max().unwrap_or(1));
        let cell_rules = Vec::from_iter((0..=degree).map(|_| OnceLock::new()));
        let boxes = basis::boxes(mesh);
        let basis = |&cell: &usize| {
            let own = degrees[cell];
            let built = built_degree(dimension, [own, degree]);
            let rule = cell_rules[built].get_or_init(|| Quadrature::gauss(dimension, 2 * built));
            Basis::new(mesh.cell(cell), boxes[cell], (built, rule), own)
        };
        Self {
            mesh: mesh.clone(),
            dimension,
            degree,
            modes: mode_count(dimension, degree),
            positions: placement::positions(mesh, &cells),
            neighbours: placement.neighbours,
            partition: placement.partition,
            bases: cells.par_iter().map(basis).par_collect(),
            rules: (0..=degree).map(|_| OnceLock::new()).collect(),
            data_rule: Quadrature::gauss(dimension, 2 * degree + 4),
            face_data_rule: Quadrature::gauss(dimension - 1, 2 * degree + 4),
            lattice: Quadrature::lattice(dimension, 2 * degree),
            fitter: OnceLock::new(),
            cache: vec![CellCache::default(); cells.len()],
            cells,
            degrees,
        }
    }

    pub fn comm(&self) -> &Communicator {
        &self.partition.comm
    }

    /// Whether a cell is this process's own, or a ghost of it.
    pub fn holds(&self, cell: usize) -> bool {
        self.positions[cell] != placement::ABSENT
    }

    pub fn owns(&self, cell: usize) -> bool {
        self.positions[cell] < self.partition.own.len()
    }

    /// The own cells, by position.
    pub fn own_cells(&self) -> &[usize] {
        &self.cells[..self.partition.own.len()]
    }

    /// Gives all processes what the owner of a cell finds.
    #[track_caller]
    pub fn at_owner<T: Message>(&self, cell: usize, find: impl FnOnce() -> T) -> T {
        self.comm()
            .first(self.owns(cell).then(find))
            .expect("each cell has an owner")
    }

    fn cache(&self, cell: usize) -> &CellCache {
        &self.cache[self.positions[cell]]
    }

    /// The place for a cell's trace constant with any isotropic tensor and zero flux, which all such forms share.
    pub fn plain_trace_constant(&self, cell: usize) -> &OnceLock<f64> {
        &self.cache(cell).trace_constant
    }

    /// How many of the modes a cell has.
    pub fn own_modes(&self, cell: usize) -> usize {
        mode_count(self.dimension, self.degrees[cell])
    }

    fn built_degree(&self, cell: usize) -> usize {
        built_degree(self.dimension, [self.degrees[cell], self.degree])
    }

    /// The map of a vector that holds this many species.
    pub fn unknowns(&self, species: usize) -> Unknowns {
        Unknowns::new(species, self.cells.iter().map(|&cell| self.own_modes(cell)))
    }

    /// A cell's modes of one total degree.
    pub fn modes_of_degree(&self, degree: usize) -> std::ops::Range<usize> {
        mode_index(self.dimension, [degree, 0, 0])..mode_count(self.dimension, degree)
    }

    /// Whether a cell is a box along the axes.
    pub fn is_box(&self, cell: usize) -> bool {
        self.basis(cell).block.is_some()
    }

    pub fn basis(&self, cell: usize) -> &Basis {
        &self.bases[self.positions[cell]]
    }

    /// A cell and those that share a face with it.
    pub fn around(&self, cell: usize) -> impl Iterator<Item = usize> {
        self.neighbours[self.positions[cell]]
            .iter()
            .map(|&position| self.cells[position])
            .chain([cell])
    }

    /// A cell's pieces. A box is one, along the axes.
    pub fn pieces(&self, cell: usize) -> impl Iterator<Item = Piece> + Clone {
        let block = self.basis(cell).block.as_deref().copied();
        let own = self
            .mesh
            .cell(cell)
            .pieces()
            .take(if block.is_some() { 0 } else { usize::MAX });
        block.into_iter().chain(own)
    }

    /// Whether a cell is a solid of several pieces. They may be thousands, so steps do not visit them.
    pub fn is_composite(&self, cell: usize) -> bool {
        self.dimension == 3 && !self.is_box(cell) && self.mesh.cell(cell).pieces().len() > 1
    }

    /// Whether a polygon has so many triangles that a fitted rule repays its making.
    pub fn is_ragged(&self, cell: usize) -> bool {
        self.dimension == 2
            && !self.is_box(cell)
            && self.mesh.cell(cell).pieces().len() > FEW_TRIANGLES
    }

    /// A composite or ragged cell's rule of the [`general_exactness`], which is kept.
    pub fn fitted_rule(&self, cell: usize) -> &[Points] {
        self.cache(cell).fitted.get_or_init(|| self.fit_rule(cell))
    }

    /// Computes the [`fitted_rule`](Self::fitted_rule) without keeping it, for a caller who stores
    /// it in another form.
    pub fn fit_rule(&self, cell: usize) -> Vec<Points> {
        if let Some(known) = self.cache(cell).fitted.get() {
            return known.clone();
        }
        let exactness = general_exactness(self.built_degree(cell));
        if self.dimension == 3 {
            // Recombination would give fewer points, but solids have too many moments for it.
            let fitter = || MomentFitter::new(self.degree, exactness);
            return self.fitter.get_or_init(fitter).fit(self, cell);
        }
        let gauss = Quadrature::gauss(2, exactness);
        let all = Vec::from_iter(gauss.on(self.mesh.cell(cell)).flat_map(Points::nodes));
        let few = self.recombine(cell, Points::batches(&all), exactness);
        let few = Vec::from_iter(
            few.into_iter()
                .map(|(index, weight)| (all[index].0, weight)),
        );
        Points::batches(&few).collect()
    }

    /// The points of `rule` on a cell, each batch with the basis there.
    pub fn tabulate<'a>(
        &'a self,
        cell: usize,
        rule: &'a Quadrature,
    ) -> impl Iterator<Item = (Points, Values)> + 'a {
        self.pieces(cell)
            .flat_map(|piece| rule.on_piece(piece))
            .map(move |points| (points, self.basis(cell).values(&points)))
    }

    /// The mean of a function over a cell. Only the first mode, a constant, has one.
    pub fn mean(&self, cell: usize, coefficients: &[f64]) -> f64 {
        coefficients[0] / self.mesh.cell(cell).measure().sqrt()
    }

    pub fn value(&self, cell: usize, coefficients: &[f64], point: Point) -> f64 {
        Lanes::combine(
            coefficients,
            &self.basis(cell).values(&Points::single(point)),
        )[0]
    }

    /// About the distance between a cell's unknowns, `h/(ℓ + 1)`.
    pub fn spacing(&self, cell: usize) -> f64 {
        self.side_of(self.mesh.cell(cell).measure()) / (self.degrees[cell] + 1) as f64
    }

    /// The side of a square or a cube of this measure.
    pub fn side_of(&self, measure: f64) -> f64 {
        if self.dimension == 2 {
            measure.sqrt()
        } else {
            measure.cbrt()
        }
    }
}

/// The relative error that the rounding of a cell's coordinates leaves in its measures.
fn rounding(cell: AnyCell<'_>) -> f64 {
    let [low, high] = cell.bounds();
    let along = |axis: usize| low[axis].abs().max(high[axis].abs()) / (high[axis] - low[axis]);
    8.0 * f64::EPSILON * (0..cell.mesh().dimension()).map(along).sum::<f64>()
}

/// Adds a batch's part of the projection to a cell's coefficients. `values` go by species.
fn add_moments(points: &Points, basis: &Values, values: &[Lanes], coefficients: &mut [f64]) {
    for (&value, modes) in values
        .iter()
        .zip(coefficients.chunks_exact_mut(basis.len()))
    {
        let weighted = value * points.weight;
        for (coefficient, &basis) in modes.iter_mut().zip(basis) {
            *coefficient += weighted.dot(basis);
        }
    }
}
