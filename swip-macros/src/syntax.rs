//! A model as it is written.

use num_rational::BigRational;
use proc_macro2::{Ident, TokenStream};
use swip_kinetics::Sign;

use crate::diagnostic::Place;

pub struct Model {
    pub attributes: Vec<Attribute>,
    pub outside_theory: bool,
    pub visibility: TokenStream,
    pub name: Name,
    pub species: Vec<Species>,
    pub parameters: Vec<Parameter>,
    pub lets: Vec<Definition>,
    pub equations: Vec<Definition>,
    pub reactions: Vec<Reaction>,
    pub blocks: Option<Blocks>,
}

impl Model {
    pub fn species_names(&self) -> Vec<String> {
        self.species
            .iter()
            .map(|species| species.name.text.clone())
            .collect()
    }
}

#[derive(Clone)]
pub struct Name {
    pub ident: Ident,
    /// Without `r#`.
    pub text: String,
}

impl Name {
    pub fn place(&self) -> Place {
        self.ident.span().into()
    }
}

pub struct Attribute {
    /// The first word inside the brackets: `doc`, `derive`, `cfg`.
    pub word: String,
    /// The tokens after that word.
    pub arguments: TokenStream,
    pub tokens: TokenStream,
    pub place: Place,
}

pub struct Species {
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

/// `let name = value;` or `d(name)/dt = value;`.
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
    /// Never valid, but the error depends on what the names stand for.
    Call(Name, Vec<Expression>),
}

#[derive(Clone, Copy)]
pub enum Operator {
    Times,
    Over,
}
