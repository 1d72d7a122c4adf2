//! A position in a list of tokens.

use proc_macro2::{Delimiter, Group, Ident, Spacing, Span, TokenStream, TokenTree};
use syn::ext::IdentExt;

use crate::diagnostic::{Diagnostic, Diagnostics, Place};
use crate::syntax::Name;

pub struct Cursor {
    tokens: Vec<TokenTree>,
    position: usize,
    /// The closing bracket, and what an error calls it.
    end: (Span, &'static str),
}

impl Cursor {
    pub fn new(tokens: TokenStream) -> Self {
        let tokens = tokens.into_iter().flat_map(unwrap_fragment).collect();
        Self {
            tokens,
            position: 0,
            end: (Span::call_site(), "the end of the input"),
        }
    }

    pub fn inside(group: &Group) -> Self {
        let closer = match group.delimiter() {
            Delimiter::Parenthesis => "`)`",
            Delimiter::Bracket => "`]`",
            Delimiter::Brace => "`}`",
            Delimiter::None => "the end of the expression",
        };
        Self {
            end: (group.span_close(), closer),
            ..Self::new(group.stream())
        }
    }

    pub fn rest(&self) -> &[TokenTree] {
        &self.tokens[self.position..]
    }

    pub fn is_empty(&self) -> bool {
        self.rest().is_empty()
    }

    pub fn advance(&mut self) -> Option<TokenTree> {
        let token = self.rest().first().cloned()?;
        self.position += 1;
        Some(token)
    }

    /// The next token, or the closing bracket.
    pub fn place(&self) -> Place {
        self.rest()
            .first()
            .map_or(self.end.0, TokenTree::span)
            .into()
    }

    /// The token just read.
    pub fn previous(&self) -> Place {
        self.tokens[..self.position]
            .last()
            .map_or(self.end.0, TokenTree::span)
            .into()
    }

    /// Whether the tokens from `offset` on spell `symbol`, with no space inside it.
    pub fn has_symbol(&self, offset: usize, symbol: &str) -> bool {
        symbol.chars().enumerate().all(|(i, expected)| {
            matches!(self.rest().get(offset + i), Some(TokenTree::Punct(punct))
                if punct.as_char() == expected && (i + 1 == symbol.len() || punct.spacing() == Spacing::Joint))
        })
    }

    pub fn has_word(&self, offset: usize, word: &str) -> bool {
        matches!(self.rest().get(offset), Some(TokenTree::Ident(ident)) if ident == word)
    }

    pub fn has_group(&self, offset: usize, delimiter: Delimiter) -> bool {
        matches!(self.rest().get(offset), Some(TokenTree::Group(group)) if group.delimiter() == delimiter)
    }

    pub fn eat(&mut self, symbol: &str) -> bool {
        let found = self.has_symbol(0, symbol);
        self.position += if found { symbol.len() } else { 0 };
        found
    }

    pub fn eat_word(&mut self, word: &str) -> bool {
        self.has_word(0, word) && self.advance().is_some()
    }

    pub fn eat_group(&mut self, delimiter: Delimiter) -> Option<Group> {
        match self.has_group(0, delimiter).then(|| self.advance())?? {
            TokenTree::Group(group) => Some(group),
            _ => None,
        }
    }

    pub fn expect(&mut self, symbol: &str) -> Result<(), Diagnostic> {
        if self.eat(symbol) {
            Ok(())
        } else {
            Err(self.expected(&format!("`{symbol}`")))
        }
    }

    pub fn name(&mut self, what: &str) -> Result<Name, Diagnostic> {
        let Some(TokenTree::Ident(ident)) = self.rest().first().cloned() else {
            return Err(self.expected(what));
        };
        if ["_", "self", "Self", "super", "crate", "$crate"]
            .iter()
            .any(|word| ident == word)
        {
            return Err(self.expected(what));
        }
        self.position += 1;
        Ok(Name {
            text: ident.unraw().to_string(),
            ident,
        })
    }

    /// A name that becomes a Rust identifier, and so cannot be a bare keyword.
    pub fn new_name(
        &mut self,
        what: &str,
        diagnostics: &mut Diagnostics,
    ) -> Result<Name, Diagnostic> {
        let mut name = self.name(what)?;
        if name.ident == "gen"
            || syn::parse2::<Ident>(TokenTree::from(name.ident.clone()).into()).is_err()
        {
            let error = name.place().error(format!(
                "expected {what}, found the keyword `{}`",
                name.text
            ));
            diagnostics.push(error.help(format!("write `r#{}` to use it as a name", name.text)));
            name.ident = Ident::new_raw(&name.text, name.ident.span());
        }
        Ok(name)
    }

    pub fn expected(&self, what: &str) -> Diagnostic {
        self.place()
            .error(format!("expected {what}, found {}", self.found()))
    }

    /// The error for a separator that should follow the token just read.
    pub fn missing_separator(&self, separator: &str, after: &str) -> Diagnostic {
        let message = format!(
            "expected `{separator}` after {after}, found {}",
            self.found()
        );
        let stray = matches!(self.rest().first(), Some(TokenTree::Punct(p)) if p.as_char() != '#');
        if stray { self.place() } else { self.previous() }.error(message)
    }

    fn found(&self) -> String {
        match self.rest().first() {
            None => self.end.1.to_owned(),
            Some(TokenTree::Group(group)) => match group.delimiter() {
                Delimiter::Parenthesis => "`(`",
                Delimiter::Bracket => "`[`",
                Delimiter::Brace => "`{`",
                Delimiter::None => "an expression",
            }
            .to_owned(),
            Some(token) => format!("`{token}`"),
        }
    }

    /// Reads entries to the end. After an error it goes on with the next entry.
    pub fn list(
        mut self,
        separator: &str,
        what: &str,
        diagnostics: &mut Diagnostics,
        mut entry: impl FnMut(&mut Self, &mut Diagnostics) -> Result<(), Diagnostic>,
    ) {
        while !self.is_empty() {
            if let Err(error) = entry(&mut self, diagnostics) {
                diagnostics.push(error);
                while !self.eat(separator) && !self.eat(";") && self.advance().is_some() {}
            } else if !self.is_empty() && !self.eat(separator) {
                diagnostics.push(self.missing_separator(separator, what).caused_by(what));
                let starts_entry = |c: &Self| {
                    c.has_symbol(0, "#") || !matches!(c.rest(), [TokenTree::Punct(_), ..])
                };
                while !starts_entry(&self) {
                    self.advance();
                }
            }
        }
    }
}

/// `macro_rules!` wraps fragments such as `$vis` and `$meta` in invisible groups. Only those that
/// hold an expression of several tokens matter: they act as brackets.
fn unwrap_fragment(token: TokenTree) -> Vec<TokenTree> {
    let mut tokens = vec![token];
    while let [TokenTree::Group(group)] = &tokens[..]
        && group.delimiter() == Delimiter::None
    {
        let inner: Vec<_> = group.stream().into_iter().collect();
        match &inner[..] {
            [] | [_] => tokens = inner,
            [TokenTree::Ident(word), _] if word == "pub" => tokens = inner,
            _ => break,
        }
    }
    tokens
}
