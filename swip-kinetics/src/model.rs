//! What the solver asks of a model, and what a model tells about itself.

use std::fmt::{self, Debug};
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;

use crate::__private::Sealed;
use crate::notation::Formula;
use crate::{Equations, ModelError, Structure, Tensors};

/// A system of polynomial reaction terms, with values for its parameters.
///
/// `reaction_system!` implements this trait, and so does [`RuntimeModel`](crate::RuntimeModel).
/// No other type can: the solver relies on the checks that those two have passed.
pub trait Model: Sealed + Clone + Debug + Send + Sync + 'static {
    /// Names one species: [`Species<Self>`] for a model from the macro, `usize` for a run-time one.
    type Species: Copy + Debug + Send + Sync + Into<usize>;

    /// One value per species: `[T; N]` for a model from the macro, `Vec<T>` for a run-time one.
    type State<T>: AsRef<[T]>;

    /// The species, terms and blocks. They are built once, so this call is cheap.
    fn structure(&self) -> &Structure;

    /// One coefficient for each of [`Structure::terms`].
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
    /// [`Structure::violations`] says why not.
    fn within_theory(&self) -> bool {
        self.structure().within_theory()
    }

    /// The tensors L, Q and C at the present parameter values.
    ///
    /// # Errors
    ///
    /// Those of [`coefficients`](Self::coefficients).
    fn tensors(&self) -> Result<Tensors, ModelError> {
        Ok(Tensors::new(self.structure().clone(), self.coefficients()?))
    }

    /// The Jacobian at `state`: entry `[k][i]` is the derivative of equation `k` by species `i`.
    ///
    /// # Errors
    ///
    /// Those of [`coefficients`](Self::coefficients), and if `state` has the wrong length.
    fn jacobian(&self, state: impl AsRef<[f64]>) -> Result<Vec<Vec<f64>>, ModelError> {
        self.tensors()?.jacobian(state)
    }

    /// The expanded equations, to print as text or as LaTeX. Parameters appear by name;
    /// [`Tensors::equations`] gives their values instead.
    fn equations(&self) -> Equations {
        let structure = self.structure();
        let coefficients = match (structure.formulas(), self.coefficients()) {
            ([], Ok(values)) => values.into_iter().map(Formula::number).collect(),
            ([], Err(_)) => vec![Formula::name("?"); structure.terms().len()],
            (formulas, _) => formulas.to_vec(),
        };
        Equations::new(structure, coefficients)
    }
}

/// A species of the model `M`, such as `Prions::tau`. It prints as its name.
///
/// The type parameter makes it a compile error to pass the species of another model.
pub struct Species<M> {
    index: usize,
    name: &'static str,
    model: PhantomData<fn() -> M>,
}

/// The species of `M` at `index`.
pub const fn species<M>(index: usize, name: &'static str) -> Species<M> {
    Species {
        index,
        name,
        model: PhantomData,
    }
}

impl<M> Species<M> {
    /// Its position in every state.
    pub const fn index(self) -> usize {
        self.index
    }

    /// Its name.
    pub const fn name(self) -> &'static str {
        self.name
    }
}

impl<M> From<Species<M>> for usize {
    fn from(species: Species<M>) -> Self {
        species.index
    }
}

// Deriving these traits would ask them of `M` too.
impl<M> Clone for Species<M> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M> Copy for Species<M> {}

impl<M> PartialEq for Species<M> {
    fn eq(&self, other: &Self) -> bool {
        self.index == other.index
    }
}

impl<M> Eq for Species<M> {}

impl<M> Hash for Species<M> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.index.hash(state);
    }
}

impl<M> Debug for Species<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name)
    }
}

impl<M> fmt::Display for Species<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Debug::fmt(self, f)
    }
}
