//! Tokens as the parser reads them, whether they come from the compiler or from a text.

use std::fmt;
use std::rc::Rc;

/// Where a token is. Its meaning is up to whoever made the tokens.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span(pub usize);

impl Span {
    /// After the last token.
    pub const END: Self = Self(usize::MAX);
}

#[derive(Clone, Debug)]
pub enum Token {
    /// An identifier or a keyword, with its `r#` if it has one.
    Word(Lexeme),
    Literal(Lexeme),
    Symbol(Symbol),
    Group(Group),
}

#[derive(Clone, Debug)]
pub struct Lexeme {
    pub text: String,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub struct Symbol {
    pub character: char,
    /// Whether another symbol follows with no space between.
    pub is_joined: bool,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Group {
    pub delimiter: Delimiter,
    pub tokens: Rc<[Token]>,
    pub span: Span,
    pub closing: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Delimiter {
    Parenthesis,
    Bracket,
    Brace,
    /// Around a fragment from `macro_rules!`.
    None,
}

impl Delimiter {
    pub(super) fn characters(self) -> [char; 2] {
        match self {
            Self::Parenthesis | Self::None => ['(', ')'],
            Self::Bracket => ['[', ']'],
            Self::Brace => ['{', '}'],
        }
    }
}

impl Token {
    pub fn span(&self) -> Span {
        match self {
            Self::Word(Lexeme { span, .. })
            | Self::Literal(Lexeme { span, .. })
            | Self::Symbol(Symbol { span, .. })
            | Self::Group(Group { span, .. }) => *span,
        }
    }
}

impl fmt::Display for Lexeme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// `macro_rules!` wraps fragments such as `$vis` and `$meta` in invisible groups. Only those that
/// hold an expression of several tokens matter: they act as brackets.
pub(super) fn unwrap_fragment(token: &Token) -> Vec<Token> {
    let mut tokens = vec![token.clone()];
    while let [Token::Group(group)] = &tokens[..]
        && group.delimiter == Delimiter::None
    {
        match &group.tokens[..] {
            [] | [_] => tokens = group.tokens.to_vec(),
            [Token::Word(word), _] if word.text == "pub" => tokens = group.tokens.to_vec(),
            _ => break,
        }
    }
    tokens
}

/// A text that reads back as the tokens of a valid model, less their attributes.
pub fn spell(tokens: &[Token]) -> String {
    let mut text = String::new();
    let mut tokens = tokens.iter().flat_map(unwrap_fragment);
    while let Some(token) = tokens.next() {
        text += &match token {
            Token::Symbol(Symbol { character: '#', .. }) => {
                tokens.next();
                continue;
            }
            Token::Symbol(symbol) if symbol.is_joined => symbol.character.to_string(),
            Token::Symbol(symbol) => format!("{} ", symbol.character),
            // Only another procedural macro can make a literal with a sign.
            Token::Literal(number) if number.text.starts_with('-') => format!("({number}) "),
            Token::Word(word) if word.text == "$crate" => "crate ".into(),
            Token::Word(lexeme) | Token::Literal(lexeme) => format!("{lexeme} "),
            Token::Group(group) => {
                let [open, close] = group.delimiter.characters();
                format!("{open}{}{close} ", spell(&group.tokens))
            }
        };
    }
    text
}
