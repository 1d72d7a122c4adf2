//! Between the compiler's tokens and the parser's.

use proc_macro2::{Delimiter, Ident, Punct, Spacing, Span, TokenStream, TokenTree};
use quote::quote;
use swip_kinetics::language::syntax::Name;
use swip_kinetics::language::token::{self, Group, Lexeme, Symbol, Token};
use swip_kinetics::language::{Diagnostic, MAX_BRACKETS};

/// The compiler's tokens. The parser's spans are positions in this list.
pub struct Source(Vec<TokenTree>);

impl Source {
    pub fn read(input: TokenStream) -> (Self, Vec<Token>) {
        let mut source = Self(Vec::new());
        let tokens = source.convert_all(input, 0);
        (source, tokens)
    }

    fn convert_all(&mut self, stream: TokenStream, depth: usize) -> Vec<Token> {
        // The parser refuses a model long before it gets this deep.
        if depth > MAX_BRACKETS {
            return Vec::new();
        }
        stream
            .into_iter()
            .map(|tree| self.convert(tree, depth))
            .collect()
    }

    fn convert(&mut self, tree: TokenTree, depth: usize) -> Token {
        let span = self.keep(tree.clone());
        match tree {
            TokenTree::Ident(word) => Token::Word(Lexeme {
                text: word.to_string(),
                span,
            }),
            TokenTree::Literal(literal) => Token::Literal(Lexeme {
                text: literal.to_string(),
                span,
            }),
            TokenTree::Punct(punct) => Token::Symbol(Symbol {
                character: punct.as_char(),
                is_joined: punct.spacing() == Spacing::Joint,
                span,
            }),
            TokenTree::Group(group) => Token::Group(Group {
                delimiter: match group.delimiter() {
                    Delimiter::Parenthesis => token::Delimiter::Parenthesis,
                    Delimiter::Bracket => token::Delimiter::Bracket,
                    Delimiter::Brace => token::Delimiter::Brace,
                    Delimiter::None => token::Delimiter::None,
                },
                tokens: self.convert_all(group.stream(), depth + 1).into(),
                span,
                closing: self.keep(marker(group.span_close())),
            }),
        }
    }

    fn keep(&mut self, tree: TokenTree) -> token::Span {
        self.0.push(tree);
        token::Span(self.0.len() - 1)
    }

    fn span(&self, span: token::Span) -> Span {
        self.0
            .get(span.0)
            .map_or_else(Span::call_site, TokenTree::span)
    }

    /// The tokens as the user wrote them.
    pub fn original(&self, spans: &[token::Span]) -> TokenStream {
        spans.iter().map(|span| self.0[span.0].clone()).collect()
    }

    /// The name, at its own place but marked as the macro's work. Lints on naming and dead code then
    /// pass over it with no `#[allow]`, which a user's `#![forbid]` would reject.
    pub fn quiet(&self, name: &Name) -> Ident {
        let span = Span::call_site().located_at(self.span(name.span));
        if name.is_raw {
            Ident::new_raw(&name.text, span)
        } else {
            Ident::new(&name.text, span)
        }
    }

    pub fn compile_error(&self, Diagnostic { place, message, .. }: Diagnostic) -> TokenStream {
        let ends = [place.first, place.last].map(|span| marker(self.span(span)));
        syn::Error::new_spanned(quote!(#(#ends)*), message).into_compile_error()
    }
}

/// A token that only carries a place.
fn marker(span: Span) -> TokenTree {
    let mut marker = Punct::new('.', Spacing::Alone);
    marker.set_span(span);
    marker.into()
}
