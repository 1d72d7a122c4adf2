//! What gives meaning to a vector of coefficients.

use std::sync::{Arc, OnceLock};

use rayon::prelude::*;
use swip_kinetics::Structure;
use swip_linear::threads::parallel::Parallel;
use swip_linear::{
    BlockRow, Dissection, Distributed, Hierarchy, Layout, Link, Matrix, MeanFluxes, RowMatrix,
    Unknowns,
};

use crate::diffusion::Form;
use crate::error::{DataError, coordinates};
use crate::reaction::{Kinetics, Subdomains};
use crate::space::{BadData, Placement, Point, Space};

/// Threads share out a vector in chunks of this many cells. Smaller chunks balance them better, but
/// cost more to hand out.
pub(crate) const CHUNK_CELLS: usize = 64;

/// A diffusion form, and the species that share it.
pub(crate) struct DiffusionOperator {
    pub form: Form,
    pub species: Vec<usize>,
}

pub(crate) struct Discretisation {
    pub space: Arc<Space>,
    pub unknowns: Arc<Unknowns>,
    pub layout: Arc<Layout>,
    pub structure: Structure,
    pub kinetics: Kinetics,
    pub operators: Arc<[DiffusionOperator]>,
    /// By species, whether it lives [at points](crate::pointwise), so that a vector has only its means.
    pub is_immobile: Vec<bool>,
    pub has_transport: bool,
    /// Shared by all the discretisations of one run.
    pub origin: Arc<()>,
    /// See [`whole`](Self::whole).
    pub whole: OnceLock<Arc<Self>>,
}

// It never changes, but for tables that are filled on first use.
impl std::panic::RefUnwindSafe for Discretisation {}

impl Discretisation {
    pub fn names(&self) -> &[String] {
        self.structure.species()
    }

    pub fn species_count(&self) -> usize {
        self.names().len()
    }

    /// Those that are polynomials on each cell.
    pub fn modal_species(&self) -> Vec<usize> {
        Vec::from_iter((0..self.species_count()).filter(|&species| !self.is_immobile[species]))
    }

    /// The same but for the species that live at points.
    pub fn with_immobile(&self, is_immobile: Vec<bool>) -> Self {
        let lengths = self.space.cells.iter().flat_map(|&cell| {
            let modes = self.space.own_modes(cell);
            is_immobile
                .iter()
                .map(move |&is_immobile| if is_immobile { 1 } else { modes })
        });
        Self {
            space: self.space.clone(),
            unknowns: Arc::new(Unknowns::with_lengths(is_immobile.len(), lengths)),
            layout: self.layout.clone(),
            structure: self.structure.clone(),
            kinetics: self.kinetics.clone(),
            operators: self.operators.clone(),
            is_immobile,
            has_transport: self.has_transport,
            origin: self.origin.clone(),
            whole: OnceLock::new(),
        }
    }

    /// One for looking at some fields on a `space` with the same cells. Nothing reacts or diffuses in it.
    pub fn of_fields(&self, space: Arc<Space>, names: Vec<String>, subdomains: Subdomains) -> Self {
        let count = names.len();
        let structure = self.structure.inert(names);
        Self {
            unknowns: Arc::new(space.unknowns(count)),
            space,
            layout: self.layout.clone(),
            kinetics: Kinetics::new(&structure, vec![Vec::new()], subdomains),
            structure,
            operators: Arc::new([]),
            is_immobile: vec![false; count],
            has_transport: false,
            origin: self.origin.clone(),
            whole: OnceLock::new(),
        }
    }

    /// One for looking at some of its `species`, which keep their diffusion and their subdomains.
    pub fn of_species(&self, species: &[usize]) -> Self {
        let ranks = || species.iter().copied().enumerate();
        let lives = |(rank, own)| Some((rank, self.kinetics.subdomains.0.get(&own)?.clone()));
        let subdomains = Subdomains(ranks().filter_map(lives).collect());
        let operator = |(rank, own)| DiffusionOperator {
            form: self.form(own).clone(),
            species: vec![rank],
        };
        let names = Vec::from_iter(species.iter().map(|&own| self.names()[own].clone()));
        Self {
            operators: ranks().map(operator).collect(),
            ..self.of_fields(self.space.clone(), names, subdomains)
        }
    }

    pub fn form(&self, species: usize) -> &Form {
        let operator = self
            .operators
            .iter()
            .find(|operator| operator.species.contains(&species));
        &operator.expect("each species has an operator").form
    }

    /// A species' total diffusivity in its slowest direction, given the values of the model's `factors`.
    pub fn diffusivity(&self, cell: usize, species: usize, factors: &[f64]) -> f64 {
        let linear = self.form(species).coefficients.tensors[cell].least(self.space.dimension);
        let mut entries = self.kinetics.factors.iter().flat_map(|all| &all.entries);
        let own = entries.position(|&entry| entry == [species; 2]);
        (linear - own.map_or(0.0, |own| factors[own])).max(0.0)
    }

    /// One that holds all cells, in the mesh's order, for looking at a state. It has no operators.
    pub fn whole(&self) -> &Arc<Self> {
        self.whole.get_or_init(|| {
            let (mesh, cells) = (
                &self.space.mesh,
                Vec::from_iter(0..self.space.partition.cell_count()),
            );
            let layout = Layout::new(
                &Dissection::undivided(&cells),
                vec![self.space.modes; cells.len()],
            );
            let space = Space::new(
                mesh,
                self.space.degrees.clone(),
                Placement::whole(mesh, cells),
            );
            Arc::new(Self {
                unknowns: Arc::new(space.unknowns(self.species_count())),
                layout: Arc::new(layout),
                space: Arc::new(space),
                structure: self.structure.clone(),
                kinetics: self.kinetics.clone(),
                operators: Arc::new([]),
                is_immobile: self.is_immobile.clone(),
                has_transport: self.has_transport,
                origin: self.origin.clone(),
                whole: OnceLock::new(),
            })
        })
    }

    /// See [`Form::blocks`] for `flux_scale`.
    pub fn matrix(&self, form: &Form, flux_scale: f64) -> Matrix {
        Matrix::assemble(&self.layout, |position| {
            self.blocks(form, position, position, flux_scale)
        })
    }

    /// The same for the iterative solver, or for PETSc. `is_direct` tells PETSc to factorise.
    pub fn row_matrix(
        &self,
        form: &Form,
        fluxes: &MeanFluxes,
        is_direct: bool,
    ) -> Arc<dyn RowMatrix> {
        let space = &*self.space;
        if !space.comm().is_shared() {
            return self.hierarchy(form, fluxes);
        }
        Arc::new(Distributed::assemble(
            (space.partition.clone(), is_direct),
            [space.dimension, space.modes],
            fluxes,
            self.spreading(form),
            |position| self.blocks(form, position, usize::MAX, 1.0),
        ))
    }

    /// That on one process.
    pub fn hierarchy(&self, form: &Form, fluxes: &MeanFluxes) -> Arc<Hierarchy> {
        let space = &*self.space;
        Arc::new(Hierarchy::assemble(
            space.dimension,
            &Vec::from_iter(space.cells.iter().map(|&cell| space.own_modes(cell))),
            fluxes,
            self.spreading(form),
            |position| self.blocks(form, position, usize::MAX, 1.0),
        ))
    }

    /// By position, the diffusivity over the square of the cell's size.
    fn spreading(&self, form: &Form) -> Vec<f64> {
        let space = &*self.space;
        let spreading = |&cell: &usize| form.rate(space, cell) / space.dimension as f64;
        space.cells.iter().map(spreading).collect()
    }

    /// A position's blocks, up to the column `last`.
    pub fn blocks(&self, form: &Form, position: usize, last: usize, flux_scale: f64) -> BlockRow {
        let Space {
            cells, positions, ..
        } = &*self.space;
        let blocks = form.blocks(
            &self.space,
            cells[position],
            |cell| positions[cell] <= last,
            flux_scale,
        );
        blocks
            .into_iter()
            .map(|(cell, block)| (positions[cell], block))
            .collect()
    }

    /// Ghosts have no links.
    pub fn mean_fluxes(&self, operator: &DiffusionOperator) -> MeanFluxes {
        let Space {
            cells,
            positions,
            mesh,
            ..
        } = &*self.space;
        let link = |(cell, rows): (Option<usize>, _)| Link {
            across: cell.map(|cell| positions[cell]),
            rows,
        };
        let links = |&cell: &usize| {
            if !self.space.owns(cell) {
                return Vec::new();
            }
            operator
                .form
                .mean_rows(&self.space, cell)
                .into_iter()
                .map(link)
                .collect()
        };
        let units = cells
            .iter()
            .map(|&cell| mesh.cell(cell).measure().sqrt())
            .collect();
        MeanFluxes::new(
            operator.species.clone(),
            units,
            cells.par_iter().map(links).par_collect(),
        )
    }

    /// Sets `means` to the species' means on a cell.
    pub fn means(&self, vector: &[f64], cell: usize, means: &mut [f64]) {
        let unit = self.space.mesh.cell(cell).measure().sqrt();
        for (species, mean) in means.iter_mut().enumerate() {
            *mean = vector[self.range(cell, species).start] / unit;
        }
    }

    /// Removes each species from the cells where it does not live.
    pub fn confine(&self, vector: &mut [f64]) {
        for (&species, lives) in &self.kinetics.subdomains.0 {
            self.space
                .cells
                .iter()
                .filter(|&&cell| !lives[cell])
                .for_each(|&cell| vector[self.range(cell, species)].fill(0.0));
        }
    }

    /// The length of a vector.
    pub fn len(&self) -> usize {
        self.unknowns.count()
    }

    pub fn chunk_count(&self) -> usize {
        self.space.cells.len().div_ceil(CHUNK_CELLS)
    }

    /// The cells of a chunk.
    pub fn chunk(&self, chunk: usize) -> &[usize] {
        let cells = &self.space.cells[chunk * CHUNK_CELLS..];
        &cells[..cells.len().min(CHUNK_CELLS)]
    }

    /// Where one species' coefficients on one cell lie in a vector.
    pub fn range(&self, cell: usize, species: usize) -> std::ops::Range<usize> {
        self.unknowns.range(self.space.positions[cell], species)
    }

    /// A point as errors hold it.
    pub fn coordinates(&self, point: Point) -> ([f64; 2], Option<f64>) {
        coordinates(point, self.space.dimension)
    }

    /// A species' name, and the centroid of the cell with a number. On one process, that is its position.
    pub fn locate(&self, species: usize, number: usize) -> (String, ([f64; 2], Option<f64>)) {
        (
            self.names()[species].clone(),
            self.coordinates(
                self.space
                    .mesh
                    .cell(self.space.partition.cell_numbered(number))
                    .centroid(),
            ),
        )
    }

    /// Turns a field's fault into an error that names the species. `first` is the species of the
    /// field's first component.
    pub fn explain(
        &self,
        BadData {
            role,
            point,
            time,
            component,
        }: BadData,
        first: usize,
    ) -> DataError {
        let (point, z) = self.coordinates(point);
        match component {
            Ok(offset) => DataError::NotFinite {
                role,
                species: self.names()[first + offset].clone(),
                point,
                z,
                time,
            },
            Err(given) => DataError::WrongLength {
                role,
                given,
                expected: self.species_count(),
            },
        }
    }
}
