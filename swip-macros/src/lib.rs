//! The `reaction_system!` macro. Programs use it through `swip-core`.
//!
//! `tokens` hands the compiler's tokens to the parser and checker of `swip-kinetics`, and `expand`
//! and `code` write the result as Rust.

mod code;
mod expand;
mod manual;
#[cfg(test)]
mod tests;
mod tokens;

use proc_macro2::TokenStream;
use swip_kinetics::language::{self, Compiled};

use crate::expand::Accepted;
use crate::tokens::Source;

/// The full reference for the language of this macro is the manual's page `language`.
#[proc_macro]
pub fn reaction_system(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    compile(input.into()).into()
}

/// The text of the page with this module's name, from the `docs` of the crate that is being documented.
#[doc(hidden)]
#[proc_macro]
pub fn manual_page(module: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let folder = std::env::var("CARGO_MANIFEST_DIR").unwrap_or_default();
    let name = format!("docs/{}.md", module.to_string().replace('_', "-"));
    // A checkout without symbolic links has no such folder.
    let page = std::fs::read_to_string(format!("{folder}/{name}")).map_or_else(
        |_| format!("See `{name}` in the repository."),
        |page| manual::relink(&page),
    );
    quote::quote!(#page).into()
}

/// A rejected model still expands to its struct, so that the code that uses it adds no errors.
fn compile(input: TokenStream) -> TokenStream {
    let (source, tokens) = Source::read(input);
    let Compiled { written, checked } = language::compile(&tokens);
    let accepted = checked.and_then(|checked| {
        let text = (!checked.structure.is_polynomial()).then(|| language::general_text(&tokens));
        Ok(Accepted {
            checked,
            text: text.transpose().map_err(|error| vec![error])?,
        })
    });
    let items = written.map(|model| expand::model(&source, &model, accepted.as_ref().ok()));
    let errors = accepted.err().into_iter().flatten();
    errors
        .map(|error| source.compile_error(error))
        .chain(items)
        .collect()
}
