//! What the macro and its expansion use. None of it is part of the public interface.

pub use std::sync::LazyLock;
pub use std::vec::Vec;

pub use crate::model::species;
pub use crate::notation::{Formula, block_text, describe_term, sentence_list};
pub use crate::structure::Draft;
pub use crate::term::{MAX_DEGREE, term};
pub use crate::{Model, ModelError, Sign, Species, Structure};

/// Keeps [`Model`] to the macro and the run-time model, so that it can gain methods.
pub trait Sealed {}

/// Equation, factors, whether the coefficient is proved to be at most 0, and the three fields of
/// its [`Formula`].
pub type TermRow<'a> = (usize, &'a [usize], bool, bool, &'a str, &'a str);

/// Rebuilds the structure that the macro checked.
pub fn structure(
    name: &str,
    species: &[&str],
    rows: &[TermRow<'_>],
    blocks: &[&[usize]],
) -> Structure {
    let (terms, formulas) = (rows.iter())
        .map(|&(equation, factors, nonpositive, negative, text, latex)| {
            let term = term(equation, factors).expect("the macro has checked the degree");
            (
                (term, nonpositive),
                Formula {
                    negative,
                    text: text.into(),
                    latex: latex.into(),
                },
            )
        })
        .unzip();
    let draft = Draft {
        name: name.into(),
        species: species.iter().map(|&name| name.into()).collect(),
        terms,
        formulas,
        blocks: Some(blocks.iter().map(|block| block.to_vec()).collect()),
    };
    draft.check().expect("the macro has checked the blocks")
}

/// Returns `coefficients` once they and the `values` of the `declared` parameters are checked.
pub fn checked_coefficients(
    structure: &Structure,
    declared: &[(&str, Option<Sign>)],
    values: &[f64],
    coefficients: &[f64],
) -> Result<Vec<f64>, ModelError> {
    for (&(name, sign), &value) in declared.iter().zip(values) {
        if !value.is_finite() {
            return Err(ModelError::NonFiniteParameter {
                parameter: name.into(),
                value,
            });
        }
        if let Some(sign) = sign.filter(|sign| !sign.admits(value)) {
            return Err(ModelError::ParameterSign {
                parameter: name.into(),
                sign,
                value,
            });
        }
    }
    structure.check_finite(coefficients)?;
    Ok(coefficients.to_vec())
}

/// Carries the method `reaction` of a model that has a species of that name.
///
/// A type cannot have a constant and a method of one name. Such a model dereferences to this trait
/// object instead, whose methods need no import.
pub trait Reaction<const N: usize> {
    /// The reaction terms at one state.
    fn reaction(&self, state: [f64; N]) -> [f64; N];
}
