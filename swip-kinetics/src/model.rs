//! What the solver asks of a model, and what a model tells about itself.

use std::fmt::Debug;

use crate::__private::Sealed;
use crate::notation::Formula;
use crate::{Equations, ModelError, Structure, Tensors};

/// A system of reaction terms, with values for its parameters.
///
/// `reaction_system!` implements this trait, and so does [`RuntimeModel`](crate::RuntimeModel).
/// No other type can: the solver relies on the checks that those two have passed.
pub trait Model: Sealed + Clone + Debug + Send + Sync + 'static {
    /// Names one species: [`Species<Self>`](crate::Species) for a model from the macro, `usize` for a run-time one.
    type Species: Copy + Debug + Send + Sync + Into<usize>;

    /// Names one input: [`Input<Self>`](crate::Input) for a model from the macro, `usize` for a run-time one.
    type Input: Copy + Debug + Send + Sync + Into<usize>;

    /// One value per species: `[T; N]` for a model from the macro, `Vec<T>` for a run-time one.
    type State<T>: AsRef<[T]>;

    /// The species, terms and blocks. They are built once, so this call is cheap.
    fn structure(&self) -> &Structure;

    /// One coefficient for each of [`Structure::terms`]. A general model has no terms, and gives the
    /// values of its parameters.
    ///
    /// # Errors
    ///
    /// If a parameter is not finite or lacks its declared sign, or a coefficient is not finite.
    fn coefficients(&self) -> Result<Vec<f64>, ModelError>;

    /// The species' names, in the order of every state.
    fn species_names(&self) -> &[String] {
        self.structure().species()
    }

    /// The species of each block, by index. An equation uses only its own block and earlier ones.
    fn blocks(&self) -> &[Vec<usize>] {
        self.structure().blocks()
    }

    /// Whether the model meets the assumptions of the stability and error estimates.
    /// [`Structure::violations`] says why a polynomial model does not, and the error of
    /// [`tensors`](Self::tensors) why a model is general.
    fn within_theory(&self) -> bool {
        self.structure().within_theory()
    }

    /// The tensors L, Q and C at the present parameter values.
    ///
    /// # Errors
    ///
    /// Those of [`coefficients`](Self::coefficients), and if the model is not
    /// [polynomial](Structure::is_polynomial).
    fn tensors(&self) -> Result<Tensors, ModelError> {
        self.structure().require_polynomial("`tensors()`")?;
        Ok(Tensors::new(self.structure().clone(), self.coefficients()?))
    }

    /// The reaction terms at `state`, with one value for each input.
    ///
    /// # Errors
    ///
    /// Those of [`coefficients`](Self::coefficients), if a length is wrong, and if a term of a
    /// general model has no finite value.
    fn reaction_with(
        &self,
        state: impl AsRef<[f64]>,
        inputs: impl AsRef<[f64]>,
    ) -> Result<Vec<f64>, ModelError> {
        self.structure()
            .evaluate(&self.coefficients()?, state.as_ref(), inputs.as_ref())
    }

    /// The Jacobian at `state`: entry `[k][i]` is the derivative of equation `k` by species `i`.
    ///
    /// # Errors
    ///
    /// Those of [`reaction_with`](Self::reaction_with), given no inputs.
    fn jacobian(&self, state: impl AsRef<[f64]>) -> Result<Vec<Vec<f64>>, ModelError> {
        self.jacobian_with(state, [])
    }

    /// The [Jacobian](Self::jacobian), with one value for each input.
    ///
    /// # Errors
    ///
    /// Those of [`reaction_with`](Self::reaction_with).
    fn jacobian_with(
        &self,
        state: impl AsRef<[f64]>,
        inputs: impl AsRef<[f64]>,
    ) -> Result<Vec<Vec<f64>>, ModelError> {
        self.reaction_with(&state, &inputs)?;
        match self.structure().general() {
            Some(general) => {
                Ok(general.jacobian(&self.coefficients()?, state.as_ref(), inputs.as_ref()))
            }
            None => self.tensors()?.jacobian(state),
        }
    }

    /// The equations, to print as text or as LaTeX: expanded if the model is polynomial, and else as
    /// they are written. Parameters appear by name; [`Tensors::equations`] gives their values instead.
    fn equations(&self) -> Equations {
        let structure = self.structure();
        if let Some(general) = structure.general() {
            return general.equations.clone();
        }
        let formulas = if self.has_formulas() {
            structure.formulas()
        } else {
            &[]
        };
        let coefficients = match (formulas, self.coefficients()) {
            ([], Ok(values)) => values.into_iter().map(Formula::number).collect(),
            ([], Err(_)) => vec![Formula::name("?"); structure.terms().len()],
            (formulas, _) => formulas.to_vec(),
        };
        Equations::new(structure, coefficients)
    }
}
