//! From a checked model to Rust.
//!
//! Every path is absolute and every local name starts with two underscores, so nothing that the
//! user has in scope changes the meaning of the code.

use std::collections::BTreeSet;

use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::{format_ident, quote};
use swip_kinetics::__private::Formula;

use crate::check::{Checked, Expanded};
use crate::coefficient::sum_code;
use crate::syntax::{Attribute, Model, Name, Parameter, Species};

/// The struct and its impls. Without `checked`, their bodies are stubs.
pub fn model(model: &Model, checked: Option<&Checked<'_>>) -> TokenStream {
    let species = without_repeats(&model.species, |species| &species.name);
    let parameters = without_repeats(&model.parameters, |parameter| &parameter.name);
    let bodies = checked.map_or_else(Bodies::stub, Bodies::new);
    let Bodies {
        default,
        structure,
        coefficients,
        ..
    } = &bodies;

    let name = quiet(&model.name);
    let count = species.len();
    let definition = definition(model, &parameters);
    let conditions = model
        .attributes
        .iter()
        .filter(|a| a.word == "cfg")
        .map(|a| &a.tokens);
    let constants = species
        .iter()
        .enumerate()
        .map(|(index, species)| constant(index, species));
    let reaction = reaction_method(&name, &species, &bodies.reaction);
    quote! {
        #definition

        #(#conditions)*
        #[allow(clippy::approx_constant, clippy::neg_multiply, clippy::suboptimal_flops)]
        const _: () = {
            impl #name {
                #(#constants)*
            }

            #reaction

            #[automatically_derived]
            impl ::core::default::Default for #name {
                fn default() -> Self {
                    #default
                }
            }

            #[automatically_derived]
            impl ::swip_core::__private::Sealed for #name {}

            #[automatically_derived]
            impl ::swip_core::__private::Model for #name {
                type Species = ::swip_core::__private::Species<Self>;
                type State<T> = [T; #count];

                fn structure(&self) -> &::swip_core::__private::Structure {
                    #structure
                }

                fn coefficients(&self) -> ::core::result::Result<
                    ::swip_core::__private::Vec<::core::primitive::f64>,
                    ::swip_core::__private::ModelError,
                > {
                    #coefficients
                }
            }
        };
    }
}

fn definition(model: &Model, parameters: &[&Parameter]) -> TokenStream {
    let (name, visibility) = (quiet(&model.name), &model.visibility);
    let attributes = documented(&model.attributes, "reaction system", &model.name);
    let fields = parameters.iter().map(
        |Parameter {
             attributes, name, ..
         }| {
            let (attributes, name) = (documented(attributes, "parameter", name), quiet(name));
            quote!(#attributes pub #name: ::core::primitive::f64)
        },
    );
    let body = if parameters.is_empty() {
        quote!(;)
    } else {
        quote!({ #(#fields),* })
    };
    quote! {
        #[derive(::core::fmt::Debug, ::core::clone::Clone, ::core::marker::Copy, ::core::cmp::PartialEq)]
        #[allow(clippy::derive_partial_eq_without_eq)]
        #attributes
        #visibility struct #name #body
    }
}

fn constant(index: usize, Species { attributes, name }: &Species) -> TokenStream {
    let (attributes, text, name) = (
        documented(attributes, "species", name),
        &name.text,
        quiet(name),
    );
    quote! {
        #attributes
        pub const #name: ::swip_core::__private::Species<Self> = ::swip_core::__private::species(#index, #text);
    }
}

/// The method `reaction`. If a species has taken that name, the method is reached by `Deref`.
fn reaction_method(name: &Ident, species: &[&Species], body: &TokenStream) -> TokenStream {
    let count = species.len();
    let state = quote!([::core::primitive::f64; #count]);
    let method = quote!(fn reaction(&self, __state: #state) -> #state { #body });
    if species
        .iter()
        .all(|species| species.name.text != "reaction")
    {
        return quote! {
            impl #name {
                /// The reaction terms at one state, in the order of the species.
                #[inline]
                #[must_use]
                pub #method
            }
        };
    }
    quote! {
        impl ::swip_core::__private::Reaction<#count> for #name {
            #method
        }

        impl ::core::ops::Deref for #name {
            type Target = dyn ::swip_core::__private::Reaction<#count>;

            fn deref(&self) -> &<Self as ::core::ops::Deref>::Target {
                self
            }
        }
    }
}

struct Bodies {
    default: TokenStream,
    reaction: TokenStream,
    structure: TokenStream,
    coefficients: TokenStream,
}

impl Bodies {
    /// These never run: they stand beside a compile error.
    fn stub() -> Self {
        let body = || quote!(::core::unreachable!());
        Self {
            default: body(),
            reaction: body(),
            structure: body(),
            coefficients: body(),
        }
    }

    fn new(checked: &Checked<'_>) -> Self {
        let expanded = &checked.expanded;
        let parameters = &expanded.model.parameters;
        let names: Vec<_> = parameters
            .iter()
            .map(|parameter| quiet(&parameter.name))
            .collect();
        let fields: Vec<_> = names.iter().map(|name| quote!(self.#name)).collect();
        let values: Vec<_> = expanded
            .terms()
            .map(|(_, coefficient, _)| coefficient.code(&fields))
            .collect();
        let defaults = expanded
            .defaults
            .iter()
            .map(|&value| Literal::f64_suffixed(value));
        let declarations = parameters.iter().map(declaration);
        Self {
            default: quote!(Self { #(#names: #defaults),* }),
            reaction: kernel(expanded, &values),
            structure: structure(checked),
            coefficients: quote! {
                ::swip_core::__private::checked_coefficients(
                    ::swip_core::__private::Model::structure(self),
                    &[#(#declarations),*],
                    &[#(#fields),*],
                    &[#(#values),*],
                )
            },
        }
    }
}

fn declaration(Parameter { name, sign, .. }: &Parameter) -> TokenStream {
    let text = &name.text;
    match sign.map(|sign| format_ident!("{}", format!("{sign:?}"))) {
        Some(sign) => {
            quote!((#text, ::core::option::Option::Some(::swip_core::__private::Sign::#sign)))
        }
        None => quote!((#text, ::core::option::Option::None)),
    }
}

/// The reaction terms as straight-line code.
fn kernel(expanded: &Expanded<'_>, coefficients: &[TokenStream]) -> TokenStream {
    let state: Vec<_> = (0..expanded.model.species.len())
        .map(|index| format_ident!("__w{index}"))
        .collect();
    let mut equations = vec![Vec::new(); state.len()];
    for ((term, ..), coefficient) in expanded.terms().zip(coefficients) {
        let factors = term.factors().iter().map(|&index| &state[index]);
        equations[term.equation()].push(quote!(#coefficient #(* #factors)*));
    }
    let sums = equations.into_iter().map(sum_code);
    quote! {
        let [#(#state),*] = __state;
        [#(#sums),*]
    }
}

fn structure(
    Checked {
        expanded,
        structure,
    }: &Checked<'_>,
) -> TokenStream {
    let (name, species) = (structure.name(), structure.species());
    let rows = expanded.terms().map(|(term, coefficient, _)| {
        let (equation, factors) = (term.equation(), term.factors());
        let nonpositive = expanded.proves_nonpositive(coefficient);
        let Formula {
            negative,
            text,
            latex,
        } = coefficient.formula();
        quote!((#equation, &[#(#factors),*], #nonpositive, #negative, #text, #latex))
    });
    let blocks = structure
        .blocks()
        .iter()
        .map(|block| quote!(&[#(#block),*]));
    quote! {
        static __TERMS: &[::swip_core::__private::TermRow<'static>] = &[#(#rows),*];
        static __STRUCTURE: ::swip_core::__private::LazyLock<::swip_core::__private::Structure> =
            ::swip_core::__private::LazyLock::new(|| {
                ::swip_core::__private::structure(#name, &[#(#species),*], __TERMS, &[#(#blocks),*])
            });
        &__STRUCTURE
    }
}

/// The name, at its own place but marked as the macro's work. Lints on naming and dead code then
/// pass over it with no `#[allow]`, which a user's `#![forbid]` would reject.
fn quiet(name: &Name) -> Ident {
    let mut ident = name.ident.clone();
    ident.set_span(Span::call_site().located_at(ident.span()));
    ident
}

/// The attributes, with a doc comment if they have none.
fn documented(attributes: &[Attribute], noun: &str, name: &Name) -> TokenStream {
    let fallback = format!("The {noun} `{}`.", name.text);
    let fallback = attributes
        .iter()
        .all(|attribute| attribute.word != "doc")
        .then(|| quote!(#[doc = #fallback]));
    let tokens = attributes.iter().map(|attribute| &attribute.tokens);
    quote!(#fallback #(#tokens)*)
}

/// A repeated name has its own error already, and must not cause one from rustc too.
fn without_repeats<T>(items: &[T], name: impl Fn(&T) -> &Name) -> Vec<&T> {
    let mut seen = BTreeSet::new();
    items
        .iter()
        .filter(|&item| seen.insert(&name(item).text))
        .collect()
}
