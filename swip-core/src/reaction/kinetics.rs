//! A model's reaction terms with their numerical coefficients.

use std::ops::{AddAssign, Mul};
use std::sync::Arc;

use swip_kinetics::expression::{Batch, DomainFault, Program, Workspace};
use swip_kinetics::{Structure, Term};

use super::factors::Factors;
use super::general::fault_at;
use super::subdomains::Subdomains;
use super::vector;

#[derive(Clone)]
pub(crate) struct Kinetics {
    pub species: usize,
    /// Sorted by equation. A general model has none.
    pub terms: Vec<Term>,
    /// One row of coefficients for all cells, or one per cell.
    pub rows: Vec<Vec<f64>>,
    /// The factors of the gradients in the model's fluxes, if it has any.
    pub factors: Option<Factors>,
    pub subdomains: Subdomains,
    structure: Structure,
    pub(super) program: Option<Arc<Program>>,
    pattern: Vec<[usize; 2]>,
}

/// Values at some points of one cell, by species or input and then by point.
#[derive(Clone, Copy)]
pub(crate) struct Local<'a> {
    pub cell: usize,
    pub state: &'a [f64],
    pub inputs: &'a [f64],
    /// Those of the [ramps](Program::with_ramps); none for the laws as they are written.
    pub widths: &'a [f64],
}

impl Kinetics {
    /// `rows` are the models' [`coefficients`](swip_kinetics::Model::coefficients).
    pub fn new(structure: &Structure, rows: Vec<Vec<f64>>, subdomains: Subdomains) -> Self {
        let factors = structure
            .fluxes()
            .map(|fluxes| Factors::new(fluxes, &rows, &subdomains));
        let (program, rows) = match structure.program() {
            Some(program) => {
                let (program, rows) = subdomains.switch_off(program, &rows, |species| species);
                (Some(program.with_ramps(&rows)), rows)
            }
            None => {
                let silence = |cell: usize, row: &mut Vec<f64>| {
                    for (coefficient, term) in row.iter_mut().zip(structure.terms()) {
                        *coefficient *= f64::from(subdomains.has(term.equation(), cell));
                    }
                };
                (None, subdomains.spread(&rows, silence))
            }
        };
        Self {
            factors,
            subdomains,
            ..Self::with_program(structure, program, rows)
        }
    }

    /// The kinetics for a discrete solution, whose undershoots must not reach a pole of a term.
    pub fn with_guarded_poles(self) -> Self {
        let program = self.program().map(Program::with_guarded_poles);
        Self {
            factors: self.factors.map(Factors::with_guarded_poles),
            subdomains: self.subdomains,
            ..Self::with_program(&self.structure, program, self.rows)
        }
    }

    fn with_program(
        structure: &Structure,
        program: Option<Program>,
        mut rows: Vec<Vec<f64>>,
    ) -> Self {
        let entries = |term: &Term| {
            Vec::from_iter(
                term.factors()
                    .iter()
                    .map(|&factor| [term.equation(), factor]),
            )
        };
        let mut pattern: Vec<_> = structure.terms().iter().flat_map(entries).collect();
        if let Some(program) = &program {
            pattern.extend(program.jacobian_entries());
            rows.iter_mut().for_each(|row| *row = program.row(row));
        }
        pattern.sort_unstable();
        pattern.dedup();
        Self {
            species: structure.species().len(),
            terms: structure.terms().to_vec(),
            rows,
            factors: None,
            subdomains: Subdomains::default(),
            structure: structure.clone(),
            program: program.map(Arc::new),
            pattern,
        }
    }

    /// `None` for a polynomial model.
    pub fn program(&self) -> Option<&Program> {
        self.program.as_deref()
    }

    pub(super) fn structure(&self) -> &Structure {
        &self.structure
    }

    /// Whether a species can leave the domain of a term and the rates stay finite.
    pub fn corrects_undershoots(&self) -> bool {
        self.program().is_some_and(Program::corrects_undershoots)
    }

    /// `[equation, species]` for each entry of the Jacobian that can differ from zero, sorted.
    pub fn pattern(&self) -> &[[usize; 2]] {
        &self.pattern
    }

    /// The highest degree of the polynomial terms.
    pub fn degree(&self) -> usize {
        self.terms
            .iter()
            .map(|term| term.factors().len())
            .max()
            .unwrap_or(0)
    }

    /// The degree to which the projection onto a space of this `degree` integrates exactly, made
    /// even for the rules' sake.
    pub fn exactness(&self, degree: usize) -> usize {
        match self.program() {
            Some(_) => crate::space::general_exactness(degree),
            None => (degree * (self.degree().max(1) + 1)).next_multiple_of(2),
        }
    }

    pub fn is_uniform(&self) -> bool {
        self.rows.len() == 1
    }

    /// The index of a cell's row.
    pub fn row(&self, cell: usize) -> usize {
        if self.is_uniform() { 0 } else { cell }
    }

    /// Whether two cells have the same parameters.
    pub fn are_alike(&self, cell: usize, other: usize) -> bool {
        self.is_uniform() || self.rows[cell] == self.rows[other]
    }

    pub fn coefficients(&self, cell: usize) -> &[f64] {
        &self.rows[self.row(cell)]
    }

    /// The paper's `c`: minus the coefficient of a species' own cube in its equation.
    pub fn damping(&self, cell: usize, species: usize) -> f64 {
        let first = self.terms.partition_point(|term| term.equation() < species);
        let mut own = (first..)
            .zip(&self.terms[first..])
            .take_while(|(_, term)| term.equation() == species);
        own.find(|(_, term)| term.factors() == [species; 3])
            .map_or(0.0, |(index, _)| -self.coefficients(cell)[index])
    }

    /// Adds `scale` times the polynomial terms at one state, or at one batch of states.
    pub(super) fn add_terms<T>(
        &self,
        cell: usize,
        scale: T,
        state: impl Fn(usize) -> T,
        rates: &mut [T],
    ) where
        T: Copy + AddAssign + Mul<Output = T> + Mul<f64, Output = T>,
    {
        for (term, &coefficient) in self.terms.iter().zip(self.coefficients(cell)) {
            rates[term.equation()] += term
                .factors()
                .iter()
                .fold(scale * coefficient, |p, &i| p * state(i));
        }
    }

    /// Subtracts the reaction terms at one point from `sums`.
    pub fn subtract_rates(
        &self,
        cell: usize,
        state: impl Fn(usize) -> f64,
        inputs: &[f64],
        sums: &mut [f64],
    ) {
        if self.program().is_none() {
            return self.add_terms(cell, -1.0, state, sums);
        }
        let state: Vec<f64> = (0..self.species).map(state).collect();
        for (sum, rate) in sums.iter_mut().zip(self.rates(cell, &state, inputs)) {
            *sum -= rate;
        }
    }

    /// The reaction terms at one point.
    pub fn rates(&self, cell: usize, state: &[f64], inputs: &[f64]) -> Vec<f64> {
        let mut rates = vec![0.0; self.species];
        if self.program().is_none() {
            self.add_terms(cell, 1.0, |species| state[species], &mut rates);
            return rates;
        }
        self.evaluate(
            Local {
                cell,
                state,
                inputs,
                widths: &[],
            },
            &mut Workspace::default(),
            &mut rates,
        );
        rates
    }

    /// Each term's equation, text and value at one point.
    pub fn named_terms(
        &self,
        cell: usize,
        state: &[f64],
        inputs: &[f64],
    ) -> Vec<(usize, String, f64)> {
        if let Some(program) = self.program() {
            return program.named_terms(self.coefficients(cell), state, inputs);
        }
        let names = self.structure.species();
        let named = |(term, coefficient): (&Term, &f64)| {
            let factors = || term.factors().iter();
            let text = Vec::from_iter(factors().map(|&factor| &names[factor][..])).join("*");
            let product: f64 = factors().map(|&factor| state[factor]).product();
            (term.equation(), text, coefficient * product)
        };
        self.terms
            .iter()
            .zip(self.coefficients(cell))
            .map(named)
            .collect()
    }

    /// The species that a [ramp](Program::with_ramps) depends on.
    pub fn ramped_species(&self) -> &[usize] {
        self.program().map_or(&[], Program::ramped_species)
    }

    /// The Jacobian at one point, by entry of the [pattern](Self::pattern).
    pub fn slopes(&self, cell: usize, state: &[f64], inputs: &[f64]) -> Vec<f64> {
        let (mut rates, mut slopes) = (state.to_vec(), vec![0.0; self.pattern.len()]);
        let local = Local {
            cell,
            state,
            inputs,
            widths: &[],
        };
        self.linearise(local, &mut Workspace::default(), &mut rates, &mut slopes);
        slopes
    }

    /// Sets `rates`, by species and then by point.
    pub fn evaluate(&self, local: Local<'_>, workspace: &mut Workspace, rates: &mut [f64]) {
        let batch = self.batch(local);
        if let Some(program) = self.program() {
            return vector::rates(program, batch, workspace, rates);
        }
        rates.fill(0.0);
        for (term, &coefficient) in self.terms.iter().zip(batch.rows) {
            add_product(
                batch,
                coefficient,
                term.factors().iter(),
                &mut rates[term.equation() * batch.points..],
            );
        }
    }

    /// Also sets `slopes` to the Jacobian, by entry of the [pattern](Self::pattern) and then by point.
    pub fn linearise(
        &self,
        local: Local<'_>,
        workspace: &mut Workspace,
        rates: &mut [f64],
        slopes: &mut [f64],
    ) {
        let batch = self.batch(local);
        if let Some(program) = self.program() {
            return vector::rates_and_jacobian(program, batch, workspace, rates, slopes);
        }
        self.evaluate(local, workspace, rates);
        slopes.fill(0.0);
        for (term, &coefficient) in self.terms.iter().zip(batch.rows) {
            let factors = term.factors();
            for (position, &species) in factors.iter().enumerate() {
                let entry = self
                    .pattern
                    .partition_point(|&entry| entry < [term.equation(), species]);
                let others = factors[..position].iter().chain(&factors[position + 1..]);
                add_product(
                    batch,
                    coefficient,
                    others,
                    &mut slopes[entry * batch.points..],
                );
            }
        }
    }

    /// The highest rate at which a ramp holds the state at any of the points.
    pub fn steepness(&self, local: Local<'_>, workspace: &mut Workspace) -> f64 {
        let batch = self.batch(local);
        let mut rates = vec![0.0; batch.points];
        self.program()
            .inspect(|program| program.steepness(batch, workspace, &mut rates));
        rates.into_iter().fold(0.0, f64::max)
    }

    /// The first point with a term whose argument is further outside its domain than the species'
    /// `slack` explains. Without a slack, the first with a term that has no value.
    pub fn fault(
        &self,
        local: Local<'_>,
        slack: Option<&dyn Fn(usize) -> f64>,
        workspace: &mut Workspace,
    ) -> Option<(usize, DomainFault)> {
        let (program, batch) = (self.program()?, self.batch(local));
        let (mut margins, mut results) = (Vec::new(), vec![0.0; local.state.len()]);
        for species in 0..self.species {
            let margin = slack.map_or(f64::MAX, |slack| slack(species));
            margins.resize(margins.len() + batch.points, margin);
        }
        match slack {
            Some(_) => vector::excesses(program, batch, &margins, workspace, &mut results),
            None => vector::rates(program, batch, workspace, &mut results),
        }
        let is_suspect = |result: f64| {
            if slack.is_some() {
                result > 0.0
            } else {
                !result.is_finite()
            }
        };
        results.truncate(slack.map_or(usize::MAX, |_| batch.points));
        let suspects = (0..results.len()).filter(|&index| is_suspect(results[index]));
        let mut points = suspects.map(|index| index % batch.points);
        points.find_map(|point| Some((point, fault_at(program, batch, &margins, point)?)))
    }

    fn batch<'a>(&'a self, local: Local<'a>) -> Batch<'a> {
        Batch {
            points: local.state.len() / self.species,
            state: local.state,
            inputs: local.inputs,
            rows: self.coefficients(local.cell),
            distinct_rows: 1,
            widths: local.widths,
        }
    }
}

/// Adds `coefficient` times the product of some species to one sum for each point.
fn add_product<'a>(
    batch: Batch<'_>,
    coefficient: f64,
    factors: impl Iterator<Item = &'a usize>,
    sums: &mut [f64],
) {
    let sums = &mut sums[..batch.points];
    let mut columns =
        factors.map(|&species| &batch.state[species * batch.points..][..batch.points]);
    match [columns.next(), columns.next(), columns.next()] {
        [None, ..] => sums.iter_mut().for_each(|sum| *sum += coefficient),
        [Some(u), None, _] => (0..sums.len()).for_each(|i| sums[i] += coefficient * u[i]),
        [Some(u), Some(v), None] => {
            (0..sums.len()).for_each(|i| sums[i] += coefficient * u[i] * v[i])
        }
        [Some(u), Some(v), Some(w)] => {
            (0..sums.len()).for_each(|i| sums[i] += coefficient * u[i] * v[i] * w[i])
        }
    }
}
