//! What can be wrong with a model.

use crate::{Sign, Violation};

/// A model, or the values given to it, cannot be used.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ModelError {
    /// A parameter is infinite or NaN.
    #[error("the parameter `{parameter}` is {value}; it must be finite")]
    #[non_exhaustive]
    NonFiniteParameter {
        /// The parameter's name.
        parameter: String,
        /// Its value.
        value: f64,
    },
    /// A parameter does not have its declared sign.
    #[error("the parameter `{parameter}` is declared {sign}, but its value is {value}")]
    #[non_exhaustive]
    ParameterSign {
        /// The parameter's name.
        parameter: String,
        /// Its declared sign.
        sign: Sign,
        /// Its value.
        value: f64,
    },
    /// A coefficient is infinite or NaN, as after a division by a parameter that is zero.
    #[error("the coefficient of {term} is {value}; it must be finite")]
    #[non_exhaustive]
    NonFiniteCoefficient {
        /// The term and its equation.
        term: String,
        /// The coefficient.
        value: f64,
    },
    /// The list of species is empty.
    #[error("a model needs at least one species")]
    NoSpecies,
    /// A species' name is blank or holds a control character.
    #[error("{name:?} cannot name a species: it is blank or holds a control character")]
    #[non_exhaustive]
    InvalidName {
        /// The name.
        name: String,
    },
    /// Two species have one name.
    #[error("the species `{species}` is declared twice")]
    #[non_exhaustive]
    RepeatedSpecies {
        /// The name.
        species: String,
    },
    /// An index names no species.
    #[error("{place} refers to species {index}, but the model has {count}, counted from 0")]
    #[non_exhaustive]
    SpeciesOutOfRange {
        /// The call that gave the index.
        place: String,
        /// The index.
        index: usize,
        /// The number of species.
        count: usize,
    },
    /// A term has more than three factors.
    #[error(
        "{term} has degree {degree}, which is too high: the builder's limit is degree 3, and `RuntimeModel::parse` has none"
    )]
    #[non_exhaustive]
    DegreeTooHigh {
        /// The term and its equation.
        term: String,
        /// Its degree.
        degree: usize,
    },
    /// A declared block has no species.
    #[error("block {block} (counted from 0) is empty")]
    #[non_exhaustive]
    EmptyBlock {
        /// The block's position.
        block: usize,
    },
    /// The declared blocks list a species more than once.
    #[error("the blocks list `{species}` twice")]
    #[non_exhaustive]
    RepeatedInBlocks {
        /// The species' name.
        species: String,
    },
    /// The declared blocks leave a species out.
    #[error("the blocks leave out `{species}`")]
    #[non_exhaustive]
    MissingFromBlocks {
        /// The species' name.
        species: String,
    },
    /// An equation uses a species of a later block.
    #[error("d({equation})/dt uses `{species}`, which is in a later block")]
    #[non_exhaustive]
    BlockOrder {
        /// The species whose equation it is.
        equation: String,
        /// The species that it uses.
        species: String,
    },
    /// A run-time model breaks an assumption of the theory, and was not marked as doing so.
    #[error(
        "{0}\nhelp: call `outside_theory()` to solve this model without the theory's guarantees"
    )]
    OutsideTheory(Violation),
    /// A new coefficient would make a dissipative cubic term a growing one.
    #[error(
        "the coefficient of {term} is {value}; it must stay at or below 0, as in the model that this one is made from"
    )]
    #[non_exhaustive]
    LostDissipation {
        /// The term and its equation.
        term: String,
        /// The coefficient.
        value: f64,
    },
    /// A state does not have one value per species.
    #[error("the state has {found} values, but the model has {expected} species")]
    #[non_exhaustive]
    StateLength {
        /// The number of species.
        expected: usize,
        /// The number of values.
        found: usize,
    },
    /// There is not one value per input.
    #[error(
        "{found} input values are given, but the model has {expected} inputs; `reaction_with` and `jacobian_with` take them"
    )]
    #[non_exhaustive]
    InputCount {
        /// The number of inputs.
        expected: usize,
        /// The number of values.
        found: usize,
    },
    /// The text of a model has a mistake.
    #[error("line {line}, column {column}: {message}")]
    #[non_exhaustive]
    Text {
        /// Counted from 1.
        line: usize,
        /// Counted from 1, in characters.
        column: usize,
        /// What the macro would say.
        message: String,
    },
    /// A name is not that of a parameter.
    #[error("the model has no parameter `{parameter}`; it has {}", if known.is_empty() { "none".into() } else { known.join(", ") })]
    #[non_exhaustive]
    UnknownParameter {
        /// The name.
        parameter: String,
        /// The model's parameters.
        known: Vec<String>,
    },
    /// A general model is asked for what only a polynomial one has.
    #[error(
        "{purpose} needs polynomials of degree at most 3 in the species alone, and {model} is a general model: {reason}"
    )]
    #[non_exhaustive]
    NotPolynomial {
        /// What was asked for.
        purpose: &'static str,
        /// The model's name.
        model: String,
        /// What makes it general.
        reason: String,
    },
    /// A term has no finite value at the given state.
    #[error("at this state, {term} {reason}")]
    #[non_exhaustive]
    Undefined {
        /// The term and its equation.
        term: String,
        /// What goes wrong in it.
        reason: String,
    },
}
