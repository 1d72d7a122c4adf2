//! Species that do not move, as values at the points of each cell.
//!
//! A run's vectors hold only the mean of such a species on a cell. Its values go through the same
//! Runge–Kutta stages as the mobile species, point by point (`shared_step`). A cell in which little
//! happens leaves those steps, and takes longer ones of its own (`own_step`).

mod batch;
mod cell;
mod condensation;
mod cuts;
mod equations;
mod lu;
mod own_step;
mod shared_step;
mod sites;
mod table;
mod view;

use std::ops::Range;
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rayon::prelude::*;
use swip_linear::threads::parallel::Parallel;
use swip_linear::threads::scratch::PerThread;

use self::batch::Batch;
use self::cell::Cell;
use self::equations::{Equations, Scratch};
use self::lu::PointLu;
use crate::problem::Checked;
use crate::solution::{Discretisation, State, Tolerance};
use crate::space::{as_box, mode_count};
use crate::spectrum::Spectrum;
use crate::time::Plan;

pub(crate) use self::shared_step::StepData;
pub(crate) use self::sites::Sites;
pub(crate) use self::view::Moment;

/// Shows the reaction's Jacobian at the means of each of some cells in turn, with the cell's index among them.
pub(crate) type Jacobians<'j> =
    &'j (dyn Fn(&[usize], &mut dyn FnMut(usize, &[f64], &mut Spectrum)) + Sync);

pub(crate) struct Pointwise {
    discretisation: Arc<Discretisation>,
    /// The one that users see, in which all species are polynomials.
    pub modal: Arc<Discretisation>,
    plan: Arc<Plan>,
    mobile: Vec<usize>,
    immobile: Vec<usize>,
    equations: Equations,
    /// For the Jacobian of the kinetics, which has the slopes by the mobile species too.
    lu: PointLu,
    /// By position.
    pub sites: Arc<[Sites]>,
    /// The kernel's, by position; empty if the parameters do not vary.
    rows: Vec<Arc<[f64]>>,
    /// Those of the last attempt.
    step: f64,
    goals: Goals,
    /// By portion of the layout. One thread wants each at a time.
    portions: Vec<Mutex<Portion>>,
    scratch: PerThread<Scratch>,
    /// How many steps single points have been through, shared or their own.
    pub point_steps: AtomicU64,
}

#[derive(Default)]
struct Portion {
    /// That of its first cell.
    first: usize,
    cells: Vec<Cell>,
    /// The cells that share the last attempt.
    batches: Vec<Batch>,
    /// By cell, after a linearisation; see [`Pointwise::condense`].
    responses: Vec<Vec<f64>>,
}

/// What errors are measured against. All go by species.
#[derive(Default)]
struct Goals {
    tolerances: Vec<Tolerance>,
    sizes: Vec<f64>,
    /// Those of the model's ramps.
    widths: Vec<f64>,
}

impl Goals {
    /// The tightest tolerance, as a share of species of these `sizes`.
    fn least_share(&self, sizes: &[f64]) -> f64 {
        let species = self.tolerances.iter().zip(sizes);
        species.fold(1.0, |least, (tolerance, &size)| {
            tolerance.share_of(size).min(least)
        })
    }

    /// The error that a species may have where it is this large.
    fn allowed(&self, species: usize, size: f64) -> f64 {
        match self.tolerances[species] {
            Tolerance::Share(share) => share * size.max(self.sizes[species]),
            Tolerance::Given { absolute, relative } => absolute + relative * size,
        }
    }
}

impl Pointwise {
    /// It has no values until it [adopts](Self::adopt) a state.
    pub fn new(
        discretisation: Arc<Discretisation>,
        modal: Arc<Discretisation>,
        plan: Arc<Plan>,
        tolerances: Vec<Tolerance>,
    ) -> Self {
        let Discretisation {
            space,
            kinetics,
            layout,
            is_immobile,
            ..
        } = &*discretisation;
        let equations = Equations::new(&discretisation);
        let mut rows = Vec::new();
        for alike in space.cells.chunk_by(|&a, &b| kinetics.are_alike(a, b)) {
            let row = Arc::<[f64]>::from(equations.kernel.row(kinetics.coefficients(alike[0])));
            rows.extend(alike.iter().map(|_| row.clone()));
        }
        let portion = |positions: &Range<usize>| {
            Mutex::new(Portion {
                first: positions.start,
                cells: vec![Cell::default(); positions.len()],
                ..Portion::default()
            })
        };
        let (immobile, mobile) = (0..kinetics.species).partition(|&species| is_immobile[species]);
        Self {
            lu: PointLu::new(kinetics.pattern(), is_immobile),
            sites: Sites::of_cells(space),
            portions: layout.portions.iter().map(portion).collect(),
            scratch: PerThread::new(Scratch::default),
            goals: Goals {
                tolerances,
                ..Goals::default()
            },
            point_steps: AtomicU64::new(0),
            step: 0.0,
            discretisation,
            modal,
            plan,
            mobile,
            immobile,
            equations,
            rows,
        }
    }

    /// About how many bytes it holds when all cells share the steps, for so many `immobile` species.
    /// The second number is what implicit reactions add.
    pub fn estimated_bytes(
        problem: &Checked<'_>,
        [degree, stages]: [usize; 2],
        immobile: u64,
    ) -> [u64; 2] {
        let (mesh, dimension) = (&problem.mesh, problem.mesh.dimension());
        let (species, modes) = (problem.kinetics.species, mode_count(dimension, degree));
        let points = mesh.cell_count() * modes;
        let rules = mesh.cells().filter(|&cell| as_box(cell).is_none()).count();
        let tables = rules * modes * (2 * modes + 4);
        let per_point = (stages + 4) * (species + problem.inputs.count()) + 3;
        // Users see all species as polynomials, and a source has such a vector for each stage.
        let vectors =
            2 + usize::from(problem.source.is_some() || !problem.point_sources.is_empty())
                * (stages + 2);
        let shown = vectors * mesh.cell_count() * species * modes;
        let responses = points * (species + (species - immobile as usize) * immobile as usize);
        [points * per_point + tables + shown, responses]
            .map(|numbers| (numbers * size_of::<f64>()) as u64)
    }

    fn portion(&self, portion: usize) -> MutexGuard<'_, Portion> {
        (self.portions[portion].lock()).unwrap_or_else(PoisonError::into_inner)
    }

    fn portions(&self) -> impl IndexedParallelIterator<Item = usize> + use<> {
        (0..self.portions.len()).into_par_iter()
    }

    /// Where each species lies in a cell's part of a run's vector.
    fn ranges(&self, position: usize) -> impl Iterator<Item = Range<usize>> + Clone {
        let unknowns = &self.discretisation.unknowns;
        (0..unknowns.species_count())
            .map(move |species| unknowns.range_from(position, position, species))
    }

    /// Starts afresh from a state in which all species are polynomials.
    pub fn adopt(&self, state: &State) {
        let (count, inputs) = (
            self.modal.species_count(),
            self.modal.structure.inputs().len(),
        );
        self.portions().par_for_each(|portion| {
            let portion = &mut *self.portion(portion);
            portion.batches.clear();
            for (position, cell) in (portion.first..).zip(&mut portion.cells) {
                let sites = &self.sites[position];
                let of = |species| &state.vector[self.modal.unknowns.range(position, species)];
                let origin =
                    Vec::from_iter(self.mobile.iter().flat_map(|&species| of(species)).copied());
                *cell = Cell {
                    values: vec![0.0; count * sites.len()],
                    rates: vec![0.0; count * sites.len()],
                    inputs: vec![0.0; inputs * sites.len()],
                    trend: vec![0.0; origin.len()],
                    origin,
                    ..Cell::default()
                };
                for &species in &self.immobile {
                    sites.evaluate(
                        of(species),
                        &mut cell.values[species * sites.len()..][..sites.len()],
                    );
                }
            }
        });
    }

    /// Lets `visit` change each cell, in the mesh's order.
    fn in_order(&self, mut visit: impl FnMut(usize, &mut Cell)) {
        let (space, portions) = (
            &self.discretisation.space,
            &self.discretisation.layout.portions,
        );
        for &position in &space.positions {
            let mut portion =
                self.portion(portions.partition_point(|portion| portion.end <= position));
            let index = position - portion.first;
            visit(position, &mut portion.cells[index]);
        }
    }

    /// All that it remembers.
    pub fn save(&self) -> Vec<f64> {
        let mut numbers = Vec::new();
        self.in_order(|_, cell| numbers.extend(cell.numbers().map(|number| *number)));
        numbers
    }

    /// Goes on from what a run with the same points has saved. False, with nothing changed, if it had others.
    pub fn load(&self, numbers: &[f64]) -> bool {
        let mut count = 0;
        self.in_order(|_, cell| count += cell.numbers().count());
        if count == numbers.len() {
            let mut numbers = numbers.iter();
            self.in_order(|position, cell| {
                cell.numbers()
                    .zip(&mut numbers)
                    .for_each(|(own, saved)| *own = *saved);
                cell.project(&self.sites[position], self.ranges(position));
            });
        }
        count == numbers.len()
    }
}
