//! From a checked model to Rust.
//!
//! Every path is absolute and every local name starts with two underscores, so nothing that the
//! user has in scope changes the meaning of the code.

use std::collections::BTreeSet;

use proc_macro2::{Ident, Literal, TokenStream};
use quote::{format_ident, quote};
use swip_kinetics::__private::term_rows;
use swip_kinetics::language::Checked;
use swip_kinetics::language::syntax::{Attribute, Model, Name, Parameter, Variable};

use crate::code;
use crate::tokens::Source;

pub struct Accepted {
    pub checked: Checked,
    /// What a general model's structure is rebuilt from.
    pub text: Option<String>,
}

/// The struct and its impls. Unless it is `accepted`, their bodies are stubs.
pub fn model(source: &Source, model: &Model, accepted: Option<&Accepted>) -> TokenStream {
    let mut constant_names = BTreeSet::new();
    let [species, inputs] = [&model.species, &model.inputs].map(|variables| {
        without_repeats(variables, &mut constant_names, |variable| &variable.name)
    });
    let parameters = without_repeats(&model.parameters, &mut BTreeSet::new(), |parameter| {
        &parameter.name
    });
    let bodies = accepted.map_or_else(Bodies::stub, |accepted| {
        Bodies::new(source, model, accepted)
    });
    let Bodies {
        default,
        structure,
        coefficients,
        ..
    } = &bodies;

    let name = source.quiet(&model.name);
    let count = species.len();
    let definition = definition(source, model, &parameters);
    let conditions = model
        .attributes
        .iter()
        .filter(|a| a.word == "cfg")
        .map(|a| source.original(&a.tokens));
    let constants = [
        constants(source, "Species", &species),
        constants(source, "Input", &inputs),
    ];
    let reaction = reaction_method(
        &name,
        [count, inputs.len()],
        constant_names.contains("reaction"),
        &bodies.reaction,
    );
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
                type Input = ::swip_core::__private::Input<Self>;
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

fn definition(source: &Source, model: &Model, parameters: &[&Parameter]) -> TokenStream {
    let (name, visibility) = (
        source.quiet(&model.name),
        source.original(&model.visibility),
    );
    let attributes = documented(source, &model.attributes, "reaction system", &model.name);
    let fields = parameters.iter().map(
        |Parameter {
             attributes, name, ..
         }| {
            let (attributes, name) = (
                documented(source, attributes, "parameter", name),
                source.quiet(name),
            );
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

/// `handle` is "Species" or "Input".
fn constants(source: &Source, handle: &str, variables: &[&Variable]) -> TokenStream {
    let noun = handle.to_lowercase();
    let (handle, make) = (format_ident!("{handle}"), format_ident!("{noun}"));
    let constant = |(index, Variable { attributes, name }): (usize, &Variable)| {
        let (attributes, text, name) = (
            documented(source, attributes, &noun, name),
            &name.text,
            source.quiet(name),
        );
        quote! {
            #attributes
            pub const #name: ::swip_core::__private::#handle<Self> = ::swip_core::__private::#make(#index, #text);
        }
    };
    variables
        .iter()
        .copied()
        .enumerate()
        .map(constant)
        .collect()
}

/// The method `reaction`. If a constant has taken that name, the method is reached by `Deref`.
fn reaction_method(
    name: &Ident,
    [species, inputs]: [usize; 2],
    is_name_taken: bool,
    body: &TokenStream,
) -> TokenStream {
    let state = quote!([::core::primitive::f64; #species]);
    let (more, carrier) = match inputs {
        0 => (None, quote!(Reaction<#species>)),
        _ => (
            Some(quote!(__inputs: [::core::primitive::f64; #inputs])),
            quote!(DrivenReaction<#species, #inputs>),
        ),
    };
    let method = quote!(fn reaction(&self, __state: #state, #more) -> #state #body);
    if !is_name_taken {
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
        impl ::swip_core::__private::#carrier for #name {
            #method
        }

        impl ::core::ops::Deref for #name {
            type Target = dyn ::swip_core::__private::#carrier;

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
        let body = || quote!({ ::core::unreachable!() });
        Self {
            default: body(),
            reaction: body(),
            structure: body(),
            coefficients: body(),
        }
    }

    fn new(source: &Source, model: &Model, accepted: &Accepted) -> Self {
        let (
            parameters,
            Checked {
                values, defaults, ..
            },
        ) = (&model.parameters, &accepted.checked);
        let names: Vec<_> = parameters
            .iter()
            .map(|parameter| source.quiet(&parameter.name))
            .collect();
        let fields: Vec<_> = names.iter().map(|name| quote!(self.#name)).collect();
        let coefficients = code::array(&values.graph, &values.coefficients, &fields);
        let count = values.coefficients.len();
        let defaults = defaults.iter().map(|&value| Literal::f64_suffixed(value));
        let declarations = parameters.iter().map(declaration);
        Self {
            default: quote!(Self { #(#names: #defaults),* }),
            reaction: code::array(&values.graph, &values.rates, &fields),
            structure: structure(accepted),
            coefficients: quote! {
                let __coefficients: [::core::primitive::f64; #count] = #coefficients;
                ::swip_core::__private::checked_coefficients(
                    ::swip_core::__private::Model::structure(self),
                    &[#(#declarations),*],
                    &[#(#fields),*],
                    &__coefficients,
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

fn structure(Accepted { checked, text }: &Accepted) -> TokenStream {
    let structure = &checked.structure;
    let rebuild = if let Some(text) = text {
        quote!(::swip_core::__private::general_structure(#text))
    } else {
        let (name, species) = (structure.name(), structure.species());
        let rows = term_rows(structure).map(|(equation, factors, dissipative, negative, text, latex)| {
            quote!((#equation, &[#(#factors),*], #dissipative, #negative, #text, #latex))
        });
        let blocks = structure
            .blocks()
            .iter()
            .map(|block| quote!(&[#(#block),*]));
        quote! {
            static __TERMS: &[::swip_core::__private::TermRow<'static>] = &[#(#rows),*];
            ::swip_core::__private::structure(#name, &[#(#species),*], __TERMS, &[#(#blocks),*])
        }
    };
    quote! {
        static __STRUCTURE: ::swip_core::__private::LazyLock<::swip_core::__private::Structure> =
            ::swip_core::__private::LazyLock::new(|| { #rebuild });
        &__STRUCTURE
    }
}

/// The attributes, with a doc comment if they have none.
fn documented(source: &Source, attributes: &[Attribute], noun: &str, name: &Name) -> TokenStream {
    let fallback = format!("The {noun} `{}`.", name.text);
    let fallback = attributes
        .iter()
        .all(|attribute| attribute.word != "doc")
        .then(|| quote!(#[doc = #fallback]));
    let tokens = attributes
        .iter()
        .map(|attribute| source.original(&attribute.tokens));
    quote!(#fallback #(#tokens)*)
}

/// A repeated name has its own error already, and must not cause one from rustc too.
fn without_repeats<'a, T>(
    items: &'a [T],
    seen: &mut BTreeSet<&'a str>,
    name: impl Fn(&T) -> &Name,
) -> Vec<&'a T> {
    items
        .iter()
        .filter(|&item| seen.insert(&name(item).text))
        .collect()
}
