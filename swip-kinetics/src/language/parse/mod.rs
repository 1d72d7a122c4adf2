//! From tokens to syntax. After an error the parser goes on, to save what the struct needs.

mod attributes;
mod condition;
mod cursor;
mod expression;
mod number;
mod sections;

pub use self::number::unsuffixed_length;

use self::attributes::{doc_comments, struct_attributes};
use self::cursor::Cursor;
use self::expression::expression;
use crate::language::diagnostic::{DIFFUSION_HELP, Diagnostic, Diagnostics, nearest};
use crate::language::syntax::{Definition, Model, Name};
use crate::language::token::{Delimiter, Group, Token};

const SECTIONS: [&str; 5] = ["species", "inputs", "parameters", "reactions", "blocks"];
const OUTLINE: &str = "a model is written `struct Name { species { u } d(u)/dt = -u; }`";

/// Returns `None` if not even the model's name can be read.
pub fn model(input: &[Token], diagnostics: &mut Diagnostics) -> Option<Model> {
    let mut cursor = Cursor::new(input);
    let header = header(&mut cursor, diagnostics);
    let mut model = diagnostics.record(header)?;
    let Some(body) = braces(&mut cursor, diagnostics) else {
        return Some(model);
    };
    items(Cursor::inside(&body), &mut model, diagnostics);
    if !cursor.is_empty() {
        diagnostics.push(
            cursor
                .expected("the end of the macro")
                .help("each model has a `reaction_system!` of its own"),
        );
    }
    if model.species.is_empty() && diagnostics.is_empty() {
        let error = model
            .name
            .place()
            .error(format!("the model `{}` has no species", model.name.text));
        diagnostics.push(error.help("list its unknowns, as in `species { u, v }`"));
    }
    Some(model)
}

fn header(cursor: &mut Cursor, diagnostics: &mut Diagnostics) -> Result<Model, Diagnostic> {
    let (attributes, outside_theory) = struct_attributes(cursor, diagnostics);
    let mut visibility = Vec::new();
    if cursor.eat_word("pub") {
        visibility.push(cursor.previous().first);
        visibility.extend(
            cursor
                .eat_group(Delimiter::Parenthesis)
                .map(|group| group.span),
        );
    }
    if !cursor.eat_word("struct") {
        return Err(cursor.expected("`struct`").help(OUTLINE));
    }
    Ok(Model {
        attributes,
        outside_theory,
        visibility,
        name: cursor.new_name("the name of the model", diagnostics)?,
        species: Vec::new(),
        inputs: Vec::new(),
        parameters: Vec::new(),
        lets: Vec::new(),
        equations: Vec::new(),
        fluxes: Vec::new(),
        reactions: Vec::new(),
        blocks: None,
    })
}

fn braces(cursor: &mut Cursor, diagnostics: &mut Diagnostics) -> Option<Group> {
    if !cursor.has_group(0, Delimiter::Brace) {
        let generic = cursor.has_symbol(0, "<");
        diagnostics.push(cursor.expected("`{`").help(if generic {
            "a model cannot be generic"
        } else {
            OUTLINE
        }));
        while !cursor.has_group(0, Delimiter::Brace) && cursor.advance().is_some() {}
    }
    cursor.eat_group(Delimiter::Brace)
}

fn items(mut cursor: Cursor, model: &mut Model, diagnostics: &mut Diagnostics) {
    while !cursor.is_empty() && !diagnostics.is_full() {
        let remaining = cursor.rest().len();
        if let Err(error) = item(&mut cursor, model, diagnostics) {
            diagnostics.push(error);
            if cursor.rest().len() == remaining {
                cursor.advance();
            }
            while !starts_item(&cursor) && cursor.advance().is_some() {}
        }
    }
}

/// Whether a section, a `let`, an equation or a flux starts here. Lookahead keeps every word but `let`
/// free to name a species.
fn starts_item(cursor: &Cursor) -> bool {
    let equation =
        starts_call(cursor, "d") && cursor.has_symbol(2, "/") && cursor.has_symbol(4, "=");
    let section = cursor.has_group(1, Delimiter::Brace)
        && !cursor.has_word(2, "else")
        && SECTIONS.iter().any(|word| cursor.has_word(0, word));
    let flux = starts_call(cursor, "flux") && cursor.has_symbol(2, "=");
    equation || flux || section || cursor.has_word(0, "let")
}

fn starts_call(cursor: &Cursor, word: &str) -> bool {
    cursor.has_word(0, word) && cursor.has_group(1, Delimiter::Parenthesis)
}

fn item(
    cursor: &mut Cursor,
    model: &mut Model,
    diagnostics: &mut Diagnostics,
) -> Result<(), Diagnostic> {
    doc_comments(cursor, "an item inside a model", diagnostics);
    if cursor.eat_word("let") {
        let name = cursor.new_name("a name", diagnostics)?;
        model.lets.push(definition(name, cursor, "a `let`")?);
    } else if starts_call(cursor, "d") {
        let name = derivative(cursor)?;
        model
            .equations
            .push(definition(name, cursor, "an equation")?);
    } else if starts_call(cursor, "flux") {
        let name = subject(cursor, "flux")?;
        model.fluxes.push(definition(name, cursor, "a flux")?);
    } else if let [Token::Word(_), Token::Group(_), ..] = cursor.rest()
        && !cursor.has_symbol(2, "/")
    {
        section(cursor, model, diagnostics)?;
    } else {
        return Err(unknown_item(cursor));
    }
    Ok(())
}

fn unknown_item(cursor: &Cursor) -> Diagnostic {
    let error = cursor.expected(
        "`species`, `parameters`, `inputs`, `let`, `d(..)/dt`, `flux(..)`, `reactions` or `blocks`",
    );
    match cursor.rest() {
        [Token::Word(word), ..] if cursor.has_symbol(1, "/") && cursor.has_word(2, "dt") => {
            let word = word.to_string();
            let species = word
                .strip_prefix('d')
                .filter(|rest| !rest.is_empty())
                .unwrap_or("u");
            error
                .help(format!("a derivative is written `d({species})/dt`"))
                .caused_by("derivative")
        }
        [Token::Word(word), ..] if cursor.has_symbol(1, "=") => error.help(format!(
            "write `d({word})/dt = ..` for an equation, or `let {word} = ..` to name a value"
        )),
        _ => error,
    }
}

fn section(
    cursor: &mut Cursor,
    model: &mut Model,
    diagnostics: &mut Diagnostics,
) -> Result<(), Diagnostic> {
    let unknown = unknown_item(cursor);
    let written = cursor.name("a section")?;
    let Some(word) = nearest(&written.text, SECTIONS) else {
        return Err(unknown);
    };
    if word != written.text {
        diagnostics.push(unknown.help(format!("did you mean `{word}`?")));
    } else if !cursor.has_group(0, Delimiter::Brace) {
        diagnostics.push(cursor.expected("`{`"));
    }
    let Some(Token::Group(group)) = cursor.advance() else {
        return Ok(());
    };
    let inside = Cursor::inside(&group);
    match word {
        "species" => sections::variables(inside, "a species", &mut model.species, diagnostics),
        "inputs" => sections::variables(inside, "an input", &mut model.inputs, diagnostics),
        "parameters" => sections::parameters(inside, &mut model.parameters, diagnostics),
        "reactions" => sections::reactions(inside, &mut model.reactions, diagnostics),
        _ if model.blocks.is_some() => {
            return Err(written.place().error("the blocks are declared twice"));
        }
        _ => model.blocks = Some(sections::blocks(inside, written.place(), diagnostics)),
    }
    let _optional_separator = cursor.eat(";") || cursor.eat(",");
    Ok(())
}

/// Reads `d(name)` or `flux(name)`. `noun` is "equation" or "flux".
fn subject(cursor: &mut Cursor, noun: &str) -> Result<Name, Diagnostic> {
    cursor.advance();
    let group = cursor
        .eat_group(Delimiter::Parenthesis)
        .ok_or_else(|| cursor.expected("`(`"))?;
    let mut inside = Cursor::inside(&group);
    let name = inside.name("a species")?;
    if !inside.is_empty() {
        return Err(inside
            .expected("`)`")
            .help(format!("each {noun} is for one species")));
    }
    Ok(name)
}

/// Reads `d(name)/dt`.
fn derivative(cursor: &mut Cursor) -> Result<Name, Diagnostic> {
    let name = subject(cursor, "equation")?;
    if !cursor.eat("/") {
        return Err(cursor.expected("`/dt`"));
    }
    if !cursor.eat_word("dt") {
        return Err(cursor.expected("`dt`").help(DIFFUSION_HELP));
    }
    Ok(name)
}

/// Reads `= value;`.
fn definition(name: Name, cursor: &mut Cursor, what: &str) -> Result<Definition, Diagnostic> {
    cursor.expect("=")?;
    let value = expression(cursor)?;
    if !cursor.is_empty() && !cursor.eat(";") {
        return Err(cursor.missing_separator(";", what));
    }
    Ok(Definition { name, value })
}
