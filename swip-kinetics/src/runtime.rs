//! Models whose size, coefficients or equations are known only when the program runs.

use std::sync::Arc;

use crate::__private::{Sealed, check_parameter};
use crate::language::{self, Checked, Values};
use crate::{Model, ModelError, RuntimeModelBuilder, Sign, Structure, Term};

/// A model [read from a text](Self::parse), or built term by term or reaction by reaction.
///
/// It passes the same checks as a model from the macro. Its species and inputs are named by their
/// indices.
///
/// ```
/// # use swip_kinetics::{Model, RuntimeModel};
/// // A competitive community, from its matrix of interactions.
/// let competition = [[1.0, 0.5], [0.0, 1.0]];
/// let mut builder = RuntimeModel::builder("Community", ["grass", "clover"]);
/// for (i, row) in competition.iter().enumerate() {
///     builder.term(i, 1.0, [i]);
///     for (j, strength) in row.iter().enumerate() {
///         builder.term(i, -strength, [i, j]);
///     }
/// }
/// let model = builder.build()?;
///
/// assert_eq!(model.reaction([0.5, 1.0])?, [0.0, 0.0]);
/// assert_eq!(model.blocks(), [[1], [0]]);
/// # Ok::<(), swip_kinetics::ModelError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct RuntimeModel {
    structure: Structure,
    coefficients: Vec<f64>,
    /// What the coefficients are computed from, if the model is read from a text.
    parameters: Option<Parameters>,
}

#[derive(Clone, Debug)]
struct Parameters {
    declared: Arc<[(String, Option<Sign>)]>,
    values: Vec<f64>,
    computation: Arc<Values>,
}

impl PartialEq for Parameters {
    fn eq(&self, other: &Self) -> bool {
        (&self.declared, &self.values) == (&other.declared, &other.values)
    }
}

impl RuntimeModel {
    /// Starts a model of these species, in which nothing reacts yet.
    pub fn builder(
        name: impl Into<String>,
        species: impl IntoIterator<Item = impl Into<String>>,
    ) -> RuntimeModelBuilder {
        RuntimeModelBuilder::new(name.into(), species.into_iter().map(Into::into).collect())
    }

    /// Reads a model from what would stand inside `reaction_system! { .. }`.
    ///
    /// ```
    /// # use swip_kinetics::RuntimeModel;
    /// let model = RuntimeModel::parse(
    ///     "#[outside_theory]
    ///     struct Enzyme {
    ///         species { s, p }
    ///         parameters { k: positive = 1 }
    ///         reactions { s -> p @ 2/(k + s); }
    ///     }",
    /// )?;
    /// assert_eq!(model.with_parameter("k", 3.0)?.reaction([1.0, 0.0])?, [-0.5, 0.5]);
    /// # Ok::<(), swip_kinetics::ModelError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`ModelError::Text`] for the first mistake that the macro would report, or for a text of more
    /// than 1 MiB.
    pub fn parse(text: &str) -> Result<Self, ModelError> {
        let Checked {
            structure,
            parameters,
            defaults,
            values,
        } = language::read(text)?;
        let parameters = Parameters {
            declared: parameters.into(),
            values: defaults,
            computation: Arc::new(values),
        };
        Ok(Self::from_parameters(structure, parameters))
    }

    fn from_parameters(structure: Structure, parameters: Parameters) -> Self {
        let Values {
            graph,
            coefficients,
            ..
        } = &*parameters.computation;
        Self {
            structure,
            coefficients: graph.fixed_values(coefficients, &parameters.values),
            parameters: Some(parameters),
        }
    }

    pub(crate) fn without_parameters(structure: Structure, coefficients: Vec<f64>) -> Self {
        Self {
            structure,
            coefficients,
            parameters: None,
        }
    }

    /// The name and value of each parameter. Only a model that is read from a text has any.
    pub fn parameters(&self) -> impl Iterator<Item = (&str, f64)> {
        self.parameters.iter().flat_map(|parameters| {
            let names = parameters.declared.iter().map(|(name, _)| name.as_str());
            names.zip(parameters.values.iter().copied())
        })
    }

    /// The model with another value for one parameter.
    ///
    /// # Errors
    ///
    /// If there is no such parameter, or the value is not finite or lacks the declared sign.
    pub fn with_parameter(&self, name: &str, value: f64) -> Result<Self, ModelError> {
        let index = self.parameters().position(|(known, _)| known == name);
        let Some((index, mut parameters)) = index.zip(self.parameters.clone()) else {
            let known = self.parameters().map(|(known, _)| known.into()).collect();
            return Err(ModelError::UnknownParameter {
                parameter: name.into(),
                known,
            });
        };
        check_parameter(name, parameters.declared[index].1, value)?;
        parameters.values[index] = value;
        Ok(Self::from_parameters(self.structure.clone(), parameters))
    }

    /// The index of the input with this name.
    pub fn input(&self, name: &str) -> Option<usize> {
        self.structure
            .inputs()
            .iter()
            .position(|input| input == name)
    }

    /// The index of the species with this name.
    pub fn species(&self, name: &str) -> Option<usize> {
        self.species_names()
            .iter()
            .position(|species| species == name)
    }

    /// The reaction terms at `state`.
    ///
    /// # Errors
    ///
    /// If `state` does not have one value per species. For a model from a text, those of
    /// [`Model::reaction_with`], given no inputs.
    pub fn reaction(&self, state: impl AsRef<[f64]>) -> Result<Vec<f64>, ModelError> {
        if self.parameters.is_some() || !self.structure.is_polynomial() {
            return self.reaction_with(state, []);
        }
        self.structure
            .evaluate(&self.coefficients, state.as_ref(), &[])
    }

    /// The model with each coefficient replaced by `new(term, coefficient)`.
    ///
    /// The structure stays the same, even where a coefficient becomes zero, so this is the way to
    /// vary a run-time model from cell to cell. [`Model::coefficients`] checks the new values, and
    /// refuses the result for a general model, which has no terms. The result has no parameters.
    #[must_use]
    pub fn map_coefficients(&self, mut new: impl FnMut(Term, f64) -> f64) -> Self {
        let old = self.structure.terms().iter().zip(&self.coefficients);
        let coefficients = old.map(|(&term, &value)| new(term, value)).collect();
        Self::without_parameters(self.structure.clone(), coefficients)
    }
}

impl Sealed for RuntimeModel {
    fn has_formulas(&self) -> bool {
        self.parameters.is_some()
    }
}

impl Model for RuntimeModel {
    type Species = usize;
    type Input = usize;
    type State<T> = Vec<T>;

    fn structure(&self) -> &Structure {
        &self.structure
    }

    fn coefficients(&self) -> Result<Vec<f64>, ModelError> {
        if self.parameters.is_none() {
            self.structure.require_polynomial("`map_coefficients`")?;
        }
        self.structure.check_finite(&self.coefficients)?;
        for (&term, &value) in self.structure.terms().iter().zip(&self.coefficients) {
            if value > 0.0 && self.structure.relies_on_sign_of(term) {
                return Err(ModelError::LostDissipation {
                    term: self.structure.describe(term),
                    value,
                });
            }
        }
        Ok(self.coefficients.clone())
    }
}
