//! What the macro and its expansion use. None of it is part of the public interface.

pub use std::sync::LazyLock;
pub use std::vec::Vec;

pub use crate::expression::Operation;
pub use crate::handles::{input, species};
pub use crate::{Input, Model, ModelError, Sign, Species, Structure};

use crate::notation::Formula;
use crate::structure::Draft;
use crate::term::term;

/// Keeps [`Model`] to the macro and the run-time model, so that it can gain methods.
pub trait Sealed {
    /// Whether the structure's formulas give the coefficients.
    fn has_formulas(&self) -> bool {
        true
    }
}

/// Equation, factors, whether the check relied on the coefficient being at most 0, and the three fields of
/// its formula.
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

/// The rows from which [`structure`] rebuilds a polynomial model's.
pub fn term_rows(structure: &Structure) -> impl Iterator<Item = TermRow<'_>> {
    structure.terms().iter().zip(structure.formulas()).map(
        |(
            term,
            Formula {
                negative,
                text,
                latex,
            },
        )| {
            let is_dissipative = structure.relies_on_sign_of(*term);
            (
                term.equation(),
                term.factors(),
                is_dissipative,
                *negative,
                &text[..],
                &latex[..],
            )
        },
    )
}

/// Rebuilds the structure of a general model that the macro checked.
pub fn general_structure(text: &str) -> Structure {
    crate::language::read(text)
        .expect("the macro has checked the text")
        .structure
}

/// Returns `coefficients` once they and the `values` of the `declared` parameters are checked.
pub fn checked_coefficients(
    structure: &Structure,
    declared: &[(&str, Option<Sign>)],
    values: &[f64],
    coefficients: &[f64],
) -> Result<Vec<f64>, ModelError> {
    for (&(name, sign), &value) in declared.iter().zip(values) {
        check_parameter(name, sign, value)?;
    }
    structure.check_finite(coefficients)?;
    Ok(coefficients.to_vec())
}

pub(crate) fn check_parameter(
    name: &str,
    sign: Option<Sign>,
    value: f64,
) -> Result<(), ModelError> {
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
    Ok(())
}

/// Carries the method `reaction` of a model that has a species of that name.
///
/// A type cannot have a constant and a method of one name. Such a model dereferences to this trait
/// object instead, whose methods need no import.
pub trait Reaction<const N: usize> {
    /// The reaction terms at one state.
    fn reaction(&self, state: [f64; N]) -> [f64; N];
}

/// The same for a model with inputs.
pub trait DrivenReaction<const N: usize, const INPUTS: usize> {
    /// The reaction terms at one state and one value of each input.
    fn reaction(&self, state: [f64; N], inputs: [f64; INPUTS]) -> [f64; N];
}
