//! What a model is, apart from the values of its coefficients.

use std::sync::Arc;

use crate::dependencies::Dependencies;
use crate::expression::{Fluxes, Program};
use crate::general::General;
use crate::notation::{Formula, describe_term};
use crate::theory::{self, Violation, ViolationKind};
use crate::{ModelError, Term};

/// A model's species, terms and blocks: all that does not depend on its parameters' values.
///
/// Cloning is cheap, and so is comparing a structure with its clone.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Structure(Arc<Checked>);

#[derive(Debug, PartialEq, Eq)]
struct Checked {
    name: String,
    species: Vec<String>,
    terms: Vec<Term>,
    formulas: Vec<Formula>,
    blocks: Vec<Vec<usize>>,
    violations: Vec<(Term, ViolationKind)>,
    general: Option<General>,
}

/// A model on its way to the checker. All its indices are in range.
#[derive(Debug)]
pub struct Draft {
    /// The model's name.
    pub name: String,
    /// The species' names.
    pub species: Vec<String>,
    /// The sorted, distinct terms, each with whether its coefficient is known to be at most 0.
    pub terms: Vec<(Term, bool)>,
    /// The coefficient of each term in terms of the parameters; empty for a run-time model.
    pub formulas: Vec<Formula>,
    /// The blocks, if they are declared.
    pub blocks: Option<Vec<Vec<usize>>>,
}

impl Draft {
    /// Checks the declared blocks or infers them, and records where the theory does not apply.
    pub fn check(self) -> Result<Structure, ModelError> {
        let Self {
            name,
            species,
            formulas,
            ..
        } = self;
        let terms: Vec<_> = self.terms.iter().map(|&(term, _)| term).collect();
        let blocks = self
            .blocks
            .unwrap_or_else(|| Dependencies::new(species.len(), &terms).components());
        let block_of = theory::check_hierarchy(&species, &terms, &blocks)?;
        let violations = (self.terms.iter())
            .filter_map(|&(term, nonpositive)| {
                Some((term, theory::check_cubic(term, nonpositive, &block_of)?))
            })
            .collect();
        Ok(Structure(Arc::new(Checked {
            name,
            species,
            terms,
            formulas,
            blocks,
            violations,
            general: None,
        })))
    }
}

impl Structure {
    /// That of a model with this one's name, in which these species do not react.
    #[doc(hidden)]
    #[must_use]
    pub fn inert(&self, species: Vec<String>) -> Self {
        let draft = Draft {
            name: self.name().into(),
            species,
            terms: Vec::new(),
            formulas: Vec::new(),
            blocks: None,
        };
        draft.check().expect("a model without terms breaks no rule")
    }

    /// The model's name.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The species' names, in the order of every state.
    pub fn species(&self) -> &[String] {
        &self.0.species
    }

    /// The inputs' names, in the order in which they are declared.
    pub fn inputs(&self) -> &[String] {
        self.general().map_or(&[], |general| &general.inputs)
    }

    /// Whether the equations are polynomials of degree at most 3 in the species, with no inputs
    /// and no flux. Any other model is called *general*: it has no terms and no tensors.
    pub fn is_polynomial(&self) -> bool {
        self.general().is_none()
    }

    /// The terms of all equations, constants included, sorted by equation. A general model has none.
    pub fn terms(&self) -> &[Term] {
        &self.0.terms
    }

    /// The species of each block. An equation uses only its own block and earlier ones.
    pub fn blocks(&self) -> &[Vec<usize>] {
        &self.0.blocks
    }

    /// Whether the model meets the assumptions of the stability and error estimates.
    pub fn within_theory(&self) -> bool {
        self.is_polynomial() && self.0.violations.is_empty()
    }

    /// Each of the [terms](Self::terms) that breaks an assumption, with the reason.
    pub fn violations(&self) -> impl ExactSizeIterator<Item = Violation> {
        let dependencies = Dependencies::new(self.species().len(), self.terms());
        (self.0.violations.iter())
            .map(move |&(term, kind)| Violation::explain(self, &dependencies, term, kind))
    }

    /// What the solver evaluates for a general model.
    #[doc(hidden)]
    pub fn program(&self) -> Option<&Program> {
        self.general().map(|general| &general.program)
    }

    /// What the solver evaluates for the fluxes, unless there are none or all are 0.
    #[doc(hidden)]
    pub fn fluxes(&self) -> Option<&Fluxes> {
        self.general()?.fluxes.as_ref()
    }

    /// Whether two models differ in no more than their coefficients.
    #[doc(hidden)]
    pub fn has_form_of(&self, other: &Self) -> bool {
        self.species().len() == other.species().len()
            && self.terms() == other.terms()
            && (Arc::ptr_eq(&self.0, &other.0) || self.general() == other.general())
    }

    pub(crate) fn general(&self) -> Option<&General> {
        self.0.general.as_ref()
    }

    /// A general model with these species and blocks.
    pub(crate) fn generalised(&self, general: General) -> Self {
        Self(Arc::new(Checked {
            name: self.name().into(),
            species: self.species().to_vec(),
            terms: Vec::new(),
            formulas: Vec::new(),
            blocks: self.blocks().to_vec(),
            violations: Vec::new(),
            general: Some(general),
        }))
    }

    pub(crate) fn require_polynomial(&self, purpose: &'static str) -> Result<(), ModelError> {
        match self.general() {
            None => Ok(()),
            Some(general) => Err(ModelError::NotPolynomial {
                purpose,
                model: self.name().into(),
                reason: general.reason.clone(),
            }),
        }
    }

    /// Whether the check relied on the coefficient of `term` being at most 0.
    pub(crate) fn relies_on_sign_of(&self, term: Term) -> bool {
        term.is_own_cube()
            && self
                .0
                .violations
                .binary_search_by_key(&term, |v| v.0)
                .is_err()
    }

    pub(crate) fn formulas(&self) -> &[Formula] {
        &self.0.formulas
    }

    pub(crate) fn describe(&self, term: Term) -> String {
        describe_term(self.species(), term.equation(), term.factors())
    }

    pub(crate) fn check_finite(&self, coefficients: &[f64]) -> Result<(), ModelError> {
        match self
            .terms()
            .iter()
            .zip(coefficients)
            .find(|(_, value)| !value.is_finite())
        {
            Some((&term, &value)) => Err(ModelError::NonFiniteCoefficient {
                term: self.describe(term),
                value,
            }),
            None => Ok(()),
        }
    }

    /// The reaction terms at `state`, for [`Model::coefficients`](crate::Model::coefficients).
    pub(crate) fn evaluate(
        &self,
        coefficients: &[f64],
        state: &[f64],
        inputs: &[f64],
    ) -> Result<Vec<f64>, ModelError> {
        self.check_state(state)?;
        let (expected, found) = (self.inputs().len(), inputs.len());
        if found != expected {
            return Err(ModelError::InputCount { expected, found });
        }
        if let Some(general) = self.general() {
            return general.reaction(self.species(), coefficients, state, inputs);
        }
        let mut rates = vec![0.0; state.len()];
        for (term, &coefficient) in self.terms().iter().zip(coefficients) {
            rates[term.equation()] += term
                .factors()
                .iter()
                .fold(coefficient, |c, &i| c * state[i]);
        }
        Ok(rates)
    }

    pub(crate) fn check_state(&self, state: &[f64]) -> Result<(), ModelError> {
        let (expected, found) = (self.species().len(), state.len());
        if found == expected {
            Ok(())
        } else {
            Err(ModelError::StateLength { expected, found })
        }
    }
}
