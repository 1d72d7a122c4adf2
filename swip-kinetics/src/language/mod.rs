//! The model language, for the macro and for texts read at run time.
//!
//! `parse` reads tokens, `evaluate` turns each expression into a node of a graph and, where it can,
//! an exact polynomial, and `check` puts the result to the theory's assumptions.

#![allow(
    missing_docs,
    missing_debug_implementations,
    reason = "only the macro sees these items"
)]

mod algebra;
mod check;
mod coefficient;
mod diagnostic;
mod evaluate;
mod function;
mod lex;
mod limits;
mod parse;
mod polynomial;
mod print;
mod scope;
pub mod syntax;
pub mod token;

pub use check::{Checked, Values};
pub use diagnostic::{Diagnostic, Place};
pub use limits::MAX_BRACKETS;

use crate::ModelError;
use diagnostic::Diagnostics;
use token::Token;

/// All that can be made of some tokens.
pub struct Compiled {
    /// `None` if not even the model's name can be read.
    pub written: Option<syntax::Model>,
    /// The model, or at least one error.
    pub checked: Result<Checked, Vec<Diagnostic>>,
}

pub fn compile(tokens: &[Token]) -> Compiled {
    let mut diagnostics = Diagnostics::default();
    let written = parse::model(tokens, &mut diagnostics);
    let checked = written
        .as_ref()
        .and_then(|model| check::model(model, &mut diagnostics));
    Compiled {
        written,
        checked: checked.ok_or(diagnostics.into_vec()),
    }
}

/// The model that a text describes, or its first mistake.
pub(crate) fn read(text: &str) -> Result<Checked, ModelError> {
    let locate = |Diagnostic { place, message, .. }| {
        let (line, column) = lex::line_and_column(text, place.first);
        ModelError::Text {
            line,
            column,
            message,
        }
    };
    let tokens = lex::tokens(text).map_err(locate)?;
    compile(&tokens)
        .checked
        .map_err(|mut errors| locate(errors.swap_remove(0)))
}

/// The text from which a program rebuilds a general model that the macro has accepted, unless that
/// is past the limits of a text.
pub fn general_text(tokens: &[Token]) -> Result<String, Diagnostic> {
    let text = format!("#[outside_theory] {}", token::spell(tokens));
    lex::tokens(&text).map_err(|error| Place::from(token::Span::END).error(error.message))?;
    Ok(text)
}
