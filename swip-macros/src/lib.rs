//! The `reaction_system!` macro. Programs use it through `swip-core`.
//!
//! A model goes through four stages: `parse` reads the tokens, `evaluate` multiplies the equations
//! out exactly, `check` puts the terms to the checker of `swip-kinetics`, and `expand` writes Rust.

mod algebra;
mod check;
mod coefficient;
mod diagnostic;
mod evaluate;
mod expand;
mod limits;
mod parse;
mod polynomial;
mod scope;
mod syntax;
#[cfg(test)]
mod tests;

use proc_macro2::TokenStream;

use crate::diagnostic::Diagnostics;

/// The full reference for the language of this macro is `docs/language.md` in swip's manual.
#[proc_macro]
pub fn reaction_system(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    compile(input.into()).into()
}

/// A rejected model still expands to its struct, so that the code that uses it adds no errors.
fn compile(input: TokenStream) -> TokenStream {
    let mut diagnostics = Diagnostics::default();
    let items = parse::model(input, &mut diagnostics).map(|model| {
        let checked = check::model(&model, &mut diagnostics);
        expand::model(&model, checked.as_ref())
    });
    diagnostics.into_compile_errors().chain(items).collect()
}
