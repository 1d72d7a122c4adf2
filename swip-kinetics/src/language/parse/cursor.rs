//! A position in a list of tokens.

use crate::language::diagnostic::{Diagnostic, Diagnostics, Place};
use crate::language::syntax::Name;
use crate::language::token::{Delimiter, Group, Span, Token, unwrap_fragment};

const KEYWORDS: &str = "abstract as async await become box break const continue do dyn else enum \
    extern false final fn for gen if impl in let loop macro match mod move mut override priv pub \
    ref return static struct trait true try type typeof unsafe unsized use virtual where while yield";

pub struct Cursor {
    tokens: Vec<Token>,
    position: usize,
    /// The closing bracket, and what an error calls it.
    end: (Span, &'static str),
}

impl Cursor {
    pub fn new(tokens: &[Token]) -> Self {
        let tokens = tokens.iter().flat_map(unwrap_fragment).collect();
        Self {
            tokens,
            position: 0,
            end: (Span::END, "the end of the input"),
        }
    }

    pub fn inside(group: &Group) -> Self {
        let closer = match group.delimiter {
            Delimiter::Parenthesis => "`)`",
            Delimiter::Bracket => "`]`",
            Delimiter::Brace => "`}`",
            Delimiter::None => "the end of the expression",
        };
        Self {
            end: (group.closing, closer),
            ..Self::new(&group.tokens)
        }
    }

    pub fn rest(&self) -> &[Token] {
        &self.tokens[self.position..]
    }

    pub fn is_empty(&self) -> bool {
        self.rest().is_empty()
    }

    pub fn advance(&mut self) -> Option<Token> {
        let token = self.rest().first().cloned()?;
        self.position += 1;
        Some(token)
    }

    /// The next token, or the closing bracket.
    pub fn place(&self) -> Place {
        self.rest().first().map_or(self.end.0, Token::span).into()
    }

    /// The token just read.
    pub fn previous(&self) -> Place {
        self.tokens[..self.position]
            .last()
            .map_or(self.end.0, Token::span)
            .into()
    }

    /// Whether the tokens from `offset` on spell `symbol`, with no space inside it.
    pub fn has_symbol(&self, offset: usize, symbol: &str) -> bool {
        symbol.chars().enumerate().all(|(i, expected)| {
            matches!(self.rest().get(offset + i), Some(Token::Symbol(punct))
                if punct.character == expected && (i + 1 == symbol.len() || punct.is_joined))
        })
    }

    pub fn has_word(&self, offset: usize, word: &str) -> bool {
        matches!(self.rest().get(offset), Some(Token::Word(ident)) if ident.text == word)
    }

    pub fn has_group(&self, offset: usize, delimiter: Delimiter) -> bool {
        matches!(self.rest().get(offset), Some(Token::Group(group)) if group.delimiter == delimiter)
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
            Token::Group(group) => Some(group),
            _ => None,
        }
    }

    /// Round brackets, or the invisible ones of a fragment.
    pub fn eat_parentheses(&mut self) -> Option<Group> {
        self.eat_group(Delimiter::Parenthesis)
            .or_else(|| self.eat_group(Delimiter::None))
    }

    /// `what` is all that could have come next.
    pub fn expect_end(&self, what: &str) -> Result<(), Diagnostic> {
        if self.is_empty() {
            Ok(())
        } else {
            Err(self.expected(what))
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
        let Some(Token::Word(ident)) = self.rest().first().cloned() else {
            return Err(self.expected(what));
        };
        if ["_", "self", "Self", "super", "crate", "$crate"].contains(&ident.text.as_str()) {
            return Err(self.expected(what));
        }
        self.position += 1;
        let unraw = ident.text.strip_prefix("r#");
        Ok(Name {
            text: unraw.unwrap_or(&ident.text).into(),
            is_raw: unraw.is_some(),
            span: ident.span,
        })
    }

    /// A name that becomes a Rust identifier, and so cannot be a bare keyword.
    pub fn new_name(
        &mut self,
        what: &str,
        diagnostics: &mut Diagnostics,
    ) -> Result<Name, Diagnostic> {
        let mut name = self.name(what)?;
        if !name.is_raw && KEYWORDS.split(' ').any(|keyword| keyword == name.text) {
            let error = name.place().error(format!(
                "expected {what}, found the keyword `{}`",
                name.text
            ));
            diagnostics.push(error.help(format!("write `r#{}` to use it as a name", name.text)));
            name.is_raw = true;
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
        let stray = matches!(self.rest().first(), Some(Token::Symbol(p)) if p.character != '#');
        if stray { self.place() } else { self.previous() }.error(message)
    }

    fn found(&self) -> String {
        match self.rest().first() {
            None => self.end.1.to_owned(),
            Some(Token::Group(group)) => match group.delimiter {
                Delimiter::Parenthesis => "`(`",
                Delimiter::Bracket => "`[`",
                Delimiter::Brace => "`{`",
                Delimiter::None => "an expression",
            }
            .to_owned(),
            Some(Token::Symbol(symbol)) => format!("`{}`", symbol.character),
            Some(Token::Word(lexeme) | Token::Literal(lexeme)) => format!("`{lexeme}`"),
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
        while !self.is_empty() && !diagnostics.is_full() {
            if let Err(error) = entry(&mut self, diagnostics) {
                diagnostics.push(error);
                while !self.eat(separator) && !self.eat(";") && self.advance().is_some() {}
            } else if !self.is_empty() && !self.eat(separator) {
                diagnostics.push(self.missing_separator(separator, what).caused_by(what));
                let starts_entry =
                    |c: &Self| c.has_symbol(0, "#") || !matches!(c.rest(), [Token::Symbol(_), ..]);
                while !starts_entry(&self) {
                    self.advance();
                }
            }
        }
    }
}
