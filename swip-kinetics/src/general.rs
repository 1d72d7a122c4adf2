//! What a model has in place of terms, when it is no polynomial of degree at most 3.

use crate::expression::{Batch, DomainFault, Fluxes, Program, Workspace};
use crate::{Equations, ModelError};

#[derive(Debug)]
pub(crate) struct General {
    pub inputs: Vec<String>,
    pub parameter_count: usize,
    pub equations: Equations,
    /// Why it is no such polynomial.
    pub reason: String,
    pub program: Program,
    pub fluxes: Option<Fluxes>,
}

impl PartialEq for General {
    fn eq(&self, other: &Self) -> bool {
        self.parameter_count == other.parameter_count
            && self.fluxes == other.fluxes
            && (&self.inputs, &self.equations, self.program.fingerprints())
                == (
                    &other.inputs,
                    &other.equations,
                    other.program.fingerprints(),
                )
    }
}

impl Eq for General {}

impl General {
    /// `state` and `inputs` have the right lengths.
    pub fn reaction(
        &self,
        species: &[String],
        parameters: &[f64],
        state: &[f64],
        inputs: &[f64],
    ) -> Result<Vec<f64>, ModelError> {
        let rates = self.program.precise_rates(parameters, state, inputs);
        if rates.iter().all(|rate| rate.is_finite()) {
            return Ok(rates);
        }
        let any_undershoot = vec![f64::MAX; state.len()];
        match self
            .program
            .fault(parameters, state, inputs, &any_undershoot)
        {
            Some(DomainFault {
                equation,
                term,
                trouble,
            }) => Err(ModelError::Undefined {
                term: format!("`{term}` in d({})/dt", species[equation]),
                reason: trouble.predicate().into(),
            }),
            None => Ok(rates),
        }
    }

    pub fn jacobian(&self, parameters: &[f64], state: &[f64], inputs: &[f64]) -> Vec<Vec<f64>> {
        let (row, entries) = (
            self.program.row(parameters),
            self.program.jacobian_entries(),
        );
        let (mut rates, mut slopes) = (vec![0.0; state.len()], vec![0.0; entries.len()]);
        let batch = Batch::single(&row, state, inputs);
        self.program
            .rates_and_jacobian(batch, &mut Workspace::default(), &mut rates, &mut slopes);
        let mut matrix = vec![vec![0.0; state.len()]; state.len()];
        for (&[equation, species], slope) in entries.iter().zip(slopes) {
            matrix[equation][species] = slope;
        }
        matrix
    }
}
