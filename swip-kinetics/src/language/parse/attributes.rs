//! Doc comments and attributes.

use super::cursor::Cursor;
use crate::language::diagnostic::{Diagnostic, Diagnostics, Place, nearest};
use crate::language::syntax::Attribute;
use crate::language::token::{Delimiter, Token};

const OUTSIDE_THEORY: &str = "outside_theory";

fn attributes(cursor: &mut Cursor) -> Vec<Attribute> {
    let mut attributes = Vec::new();
    while cursor.has_symbol(0, "#") && cursor.has_group(1, Delimiter::Bracket) {
        let (start, tokens) = (cursor.place(), [0, 1].map(|i| cursor.rest()[i].span()));
        cursor.advance();
        let Some(brackets) = cursor.eat_group(Delimiter::Bracket) else {
            break;
        };
        let mut inside = Cursor::inside(&brackets);
        if let Some(fragment) = inside.eat_group(Delimiter::None) {
            inside = Cursor::inside(&fragment);
        }
        attributes.push(Attribute {
            word: inside
                .name("an attribute")
                .map(|name| name.text)
                .unwrap_or_default(),
            arguments: inside.rest().to_vec(),
            tokens,
            place: start.to(cursor.previous()),
        });
    }
    attributes
}

/// The attributes of `what`, which takes doc comments only.
pub fn doc_comments(
    cursor: &mut Cursor,
    what: &str,
    diagnostics: &mut Diagnostics,
) -> Vec<Attribute> {
    keep_valid(attributes(cursor), diagnostics, |attribute| {
        let error = || {
            attribute
                .place
                .error(format!("{what} takes doc comments, but no other attribute"))
        };
        match attribute.word.as_str() {
            "doc" => None,
            OUTSIDE_THEORY => Some(error().help("put `#[outside_theory]` before `struct`")),
            _ => Some(error()),
        }
    })
}

/// The attributes of a parameter, which go on its field.
pub fn field_attributes(cursor: &mut Cursor, diagnostics: &mut Diagnostics) -> Vec<Attribute> {
    keep_valid(attributes(cursor), diagnostics, |attribute| {
        let error = || {
            attribute
                .place
                .error("a parameter cannot be conditional")
                .help("put `#[cfg]` on the whole model")
        };
        (attribute.word == "cfg").then(error)
    })
}

/// The attributes that go on the struct, and whether `#[outside_theory]` is among them.
pub fn struct_attributes(
    cursor: &mut Cursor,
    diagnostics: &mut Diagnostics,
) -> (Vec<Attribute>, bool) {
    let (marks, others): (Vec<_>, _) = attributes(cursor)
        .into_iter()
        .partition(|attribute| nearest(&attribute.word, [OUTSIDE_THEORY]).is_some());
    for mark in &marks {
        if mark.word != OUTSIDE_THEORY {
            let error = mark
                .place
                .error(format!("cannot find the attribute `{}`", mark.word));
            diagnostics.push(error.help("did you mean `outside_theory`?"));
        } else if !mark.arguments.is_empty() {
            diagnostics.push(mark.place.error("`#[outside_theory]` takes no arguments"));
        }
    }
    let others = keep_valid(others, diagnostics, |attribute| {
        (attribute.word == "derive").then(|| repeated_derive(&attribute.arguments))?
    });
    (others, !marks.is_empty())
}

fn repeated_derive(arguments: &[Token]) -> Option<Diagnostic> {
    let list = Cursor::new(arguments).eat_group(Delimiter::Parenthesis)?;
    list.tokens.iter().find_map(|token| match token {
        Token::Word(name)
            if ["Debug", "Clone", "Copy", "PartialEq", "Default"].contains(&name.text.as_str()) =>
        {
            let error =
                Place::from(name.span).error(format!("a model already implements `{name}`"));
            Some(error.help("`Debug`, `Clone`, `Copy`, `PartialEq` and `Default` need no `derive`"))
        }
        _ => None,
    })
}

fn keep_valid(
    mut attributes: Vec<Attribute>,
    diagnostics: &mut Diagnostics,
    objection: impl Fn(&Attribute) -> Option<Diagnostic>,
) -> Vec<Attribute> {
    attributes.retain(|attribute| {
        objection(attribute)
            .map(|error| diagnostics.push(error))
            .is_none()
    });
    attributes
}
