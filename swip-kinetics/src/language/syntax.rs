//! A model as it is written.

use std::fmt;

use num_rational::BigRational;

use super::diagnostic::Place;
use super::token::{Span, Token};
use crate::Sign;
use crate::expression::Operation;

pub struct Model {
    pub attributes: Vec<Attribute>,
    pub outside_theory: bool,
    pub visibility: Vec<Span>,
    pub name: Name,
    pub species: Vec<Variable>,
    pub inputs: Vec<Variable>,
    pub parameters: Vec<Parameter>,
    pub lets: Vec<Definition>,
    pub equations: Vec<Definition>,
    pub fluxes: Vec<Definition>,
    pub reactions: Vec<Reaction>,
    pub blocks: Option<Blocks>,
}

pub fn names(variables: &[Variable]) -> Vec<String> {
    variables
        .iter()
        .map(|variable| variable.name.text.clone())
        .collect()
}

#[derive(Clone)]
pub struct Name {
    /// Without `r#`.
    pub text: String,
    pub is_raw: bool,
    pub span: Span,
}

impl Name {
    pub fn place(&self) -> Place {
        self.span.into()
    }
}

/// As it must be written.
impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", if self.is_raw { "r#" } else { "" }, self.text)
    }
}

pub struct Attribute {
    /// The first word inside the brackets: `doc`, `derive`, `cfg`.
    pub word: String,
    /// The tokens after that word.
    pub arguments: Vec<Token>,
    /// The `#` and the brackets.
    pub tokens: [Span; 2],
    pub place: Place,
}

/// A species or an input.
pub struct Variable {
    pub attributes: Vec<Attribute>,
    pub name: Name,
}

pub struct Parameter {
    pub attributes: Vec<Attribute>,
    pub name: Name,
    pub sign: Option<Sign>,
    /// `None` only after a syntax error.
    pub default: Option<Expression>,
}

/// `let name = value;`, `d(name)/dt = value;` or `flux(name) = value;`.
pub struct Definition {
    pub name: Name,
    pub value: Expression,
}

/// One direction of a reaction.
pub struct Reaction {
    pub reactants: Vec<Molecules>,
    pub products: Vec<Molecules>,
    pub rate_constant: Expression,
    pub place: Place,
}

#[derive(Clone)]
pub struct Molecules {
    pub count: i32,
    pub species: Name,
}

pub struct Blocks {
    pub keyword: Place,
    pub blocks: Vec<(Place, Vec<Name>)>,
}

pub struct Expression {
    pub kind: Kind,
    pub place: Place,
}

/// Sums and products are flat lists, so that their length costs no stack.
pub enum Kind {
    Number(BigRational),
    Name(Name),
    Negative(Box<Expression>),
    Sum(Vec<Expression>),
    Product(Box<Expression>, Vec<(Operator, Expression)>),
    Power(Box<Expression>, Box<Expression>),
    Call(Name, Vec<Expression>),
    /// Each condition with its value, and the value if none holds.
    If(Vec<(Condition, Expression)>, Box<Expression>),
}

impl Expression {
    /// The terms of a sum, or else itself.
    pub fn terms(&self) -> &[Self] {
        match &self.kind {
            Kind::Sum(terms) => terms,
            _ => std::slice::from_ref(self),
        }
    }

    /// Itself and all the expressions inside it, in the order of the text.
    pub fn descendants(&self) -> impl Iterator<Item = &Self> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let next = pending.pop()?;
            pending.extend(next.parts().into_iter().rev());
            Some(next)
        })
    }

    fn parts(&self) -> Vec<&Self> {
        match &self.kind {
            Kind::Number(_) | Kind::Name(_) => Vec::new(),
            Kind::Negative(operand) => vec![operand],
            Kind::Sum(parts) | Kind::Call(_, parts) => parts.iter().collect(),
            Kind::Power(base, exponent) => vec![base, exponent],
            Kind::Product(first, rest) => [&**first]
                .into_iter()
                .chain(rest.iter().map(|part| &part.1))
                .collect(),
            Kind::If(arms, last) => (arms.iter())
                .flat_map(|(condition, value)| condition.sides().into_iter().chain([value]))
                .chain([&**last])
                .collect(),
        }
    }
}

#[derive(Clone, Copy)]
pub enum Operator {
    Times,
    Over,
}

pub enum Condition {
    Comparison(Relation, Box<[Expression; 2]>),
    All(Vec<Condition>),
    Any(Vec<Condition>),
}

impl Condition {
    /// The expressions that it compares.
    pub fn sides(&self) -> Vec<&Expression> {
        match self {
            Self::Comparison(_, sides) => sides.iter().collect(),
            Self::All(parts) | Self::Any(parts) => parts.iter().flat_map(Self::sides).collect(),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Relation {
    pub symbol: &'static str,
    pub latex: &'static str,
    pub operation: Operation,
    /// Whether the operation takes the right side first.
    pub is_reversed: bool,
}

/// A symbol comes before those that it starts with.
#[rustfmt::skip]
pub const RELATIONS: [Relation; 4] = [
    Relation { symbol: "<=", latex: r"\le", operation: Operation::LessOrEqual, is_reversed: false },
    Relation { symbol: ">=", latex: r"\ge", operation: Operation::LessOrEqual, is_reversed: true },
    Relation { symbol: "<", latex: "<", operation: Operation::Less, is_reversed: false },
    Relation { symbol: ">", latex: ">", operation: Operation::Less, is_reversed: true },
];
