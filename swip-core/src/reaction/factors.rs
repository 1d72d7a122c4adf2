//! The factors of the gradients in a model's fluxes, with their numerical coefficients.

use swip_kinetics::expression::{Batch, Fluxes, Program, Workspace};

use super::subdomains::Subdomains;
use super::vector;

/// The flux of species `i` is the sum of `factor·∇wⱼ` over the entries `[i, j]`.
#[derive(Clone)]
pub(crate) struct Factors {
    pub entries: Vec<[usize; 2]>,
    /// A program with one equation for each entry, which computes that entry's factor.
    pub program: Program,
    /// One for all cells, or one per cell.
    pub rows: Vec<Vec<f64>>,
}

impl Factors {
    pub(super) fn new(
        Fluxes { entries, program }: &Fluxes,
        parameters: &[Vec<f64>],
        subdomains: &Subdomains,
    ) -> Self {
        let (program, rows) = subdomains.switch_off(program, parameters, |entry| entries[entry][0]);
        Self::with_program(entries.clone(), program, &rows)
    }

    pub(super) fn with_guarded_poles(self) -> Self {
        Self::with_program(self.entries, self.program.with_guarded_poles(), &self.rows)
    }

    fn with_program(entries: Vec<[usize; 2]>, program: Program, rows: &[Vec<f64>]) -> Self {
        Self {
            rows: rows.iter().map(|row| program.row(row)).collect(),
            entries,
            program,
        }
    }

    pub fn row(&self, cell: usize) -> &[f64] {
        &self.rows[cell % self.rows.len()]
    }

    pub fn moves(&self, species: usize) -> bool {
        self.entries.iter().any(|entry| entry[0] == species)
    }

    /// Whether a factor depends on a species' value.
    pub fn uses_species(&self, species: usize) -> bool {
        self.program
            .uses()
            .iter()
            .any(|uses| uses.species.contains(&species))
    }

    pub fn uses_input(&self, input: usize) -> bool {
        self.program
            .uses()
            .iter()
            .any(|uses| uses.inputs.contains(&input))
    }

    /// If the factor of another species' gradient depends on this species, its derivative acts as a
    /// drift velocity. For each such derivative, gives its place in the program's Jacobian and the
    /// other species.
    pub fn drifts(&self, species: usize) -> impl Iterator<Item = (usize, usize)> {
        let slopes = self.program.jacobian_entries().iter().enumerate();
        slopes.filter_map(move |(place, &[entry, by])| {
            let [moved, guide] = self.entries[entry];
            (moved == species && by == species && guide != species).then_some((place, guide))
        })
    }

    /// Sets `values`, by entry and then by point.
    pub fn evaluate(&self, batch: Batch<'_>, workspace: &mut Workspace, values: &mut [f64]) {
        vector::rates(&self.program, batch, workspace, values);
    }

    /// Also sets `slopes` to the program's Jacobian.
    pub fn linearise(
        &self,
        batch: Batch<'_>,
        workspace: &mut Workspace,
        values: &mut [f64],
        slopes: &mut [f64],
    ) {
        vector::rates_and_jacobian(&self.program, batch, workspace, values, slopes);
    }

    /// The values and the slopes at one point.
    pub fn at(&self, cell: usize, state: &[f64], inputs: &[f64]) -> [Vec<f64>; 2] {
        let [mut values, mut slopes] =
            [self.entries.len(), self.program.jacobian_entries().len()].map(|len| vec![0.0; len]);
        self.linearise(
            Batch::single(self.row(cell), state, inputs),
            &mut Workspace::default(),
            &mut values,
            &mut slopes,
        );
        [values, slopes]
    }
}
