//! The sections in braces: `species`, `inputs`, `parameters`, `reactions` and `blocks`.

use num_traits::{ToPrimitive, Zero};

use super::attributes::{doc_comments, field_attributes};
use super::cursor::Cursor;
use super::expression::expression;
use super::number::number;
use crate::Sign;
use crate::language::diagnostic::{Diagnostic, Diagnostics, Place};
use crate::language::syntax::{Blocks, Molecules, Parameter, Reaction, Variable};
use crate::language::token::{Delimiter, Token};

/// `noun` is "a species" or "an input".
pub fn variables(
    cursor: Cursor,
    noun: &str,
    all: &mut Vec<Variable>,
    diagnostics: &mut Diagnostics,
) {
    cursor.list(",", noun, diagnostics, |cursor, diagnostics| {
        let attributes = doc_comments(cursor, noun, diagnostics);
        all.push(Variable {
            attributes,
            name: cursor.new_name(&format!("the name of {noun}"), diagnostics)?,
        });
        if cursor.has_symbol(0, "=") || cursor.has_symbol(0, ":") {
            return Err(cursor
                .expected("`,`")
                .help(format!(
                    "{noun} has only a name; its values are given to the `Problem`"
                ))
                .caused_by(format!("value of {noun}")));
        }
        Ok(())
    });
}

pub fn parameters(cursor: Cursor, all: &mut Vec<Parameter>, diagnostics: &mut Diagnostics) {
    cursor.list(",", "a parameter", diagnostics, |cursor, diagnostics| {
        let attributes = field_attributes(cursor, diagnostics);
        if cursor.eat_word("pub") {
            diagnostics.push(
                cursor
                    .previous()
                    .error("a parameter is always public")
                    .help("remove `pub`")
                    .caused_by("pub"),
            );
        }
        let name = cursor.new_name("the name of a parameter", diagnostics)?;
        let mut parameter = Parameter {
            attributes,
            name,
            sign: None,
            default: None,
        };
        let outcome = sign_and_default(cursor, &mut parameter);
        all.push(parameter);
        outcome
    });
}

fn sign_and_default(cursor: &mut Cursor, parameter: &mut Parameter) -> Result<(), Diagnostic> {
    if cursor.eat(":") {
        parameter.sign = Some(sign(cursor)?);
    }
    if !cursor.eat("=") {
        let name = &parameter.name;
        let error = name.place().error(format!(
            "the parameter `{}` has no default value",
            name.text
        ));
        let declared = parameter
            .sign
            .map(|sign| format!(": {sign}"))
            .unwrap_or_default();
        return Err(error.help(format!("write `{name}{declared} = <value>`")));
    }
    parameter.default = Some(expression(cursor)?);
    Ok(())
}

fn sign(cursor: &mut Cursor) -> Result<Sign, Diagnostic> {
    const SIGNS: [Sign; 4] = [
        Sign::Positive,
        Sign::Nonnegative,
        Sign::Negative,
        Sign::Nonpositive,
    ];
    const CHOICES: &str = "a parameter is an `f64`, and may be declared `positive`, `nonnegative`,\n`negative` or `nonpositive`";
    let words = SIGNS.map(|sign| sign.to_string());
    let error = cursor.expected("a sign");
    let written = cursor
        .name("a sign")
        .map(|name| name.text)
        .unwrap_or_default();
    let found = words.iter().position(|word| *word == written);
    found
        .map(|i| SIGNS[i])
        .ok_or_else(|| error.suggest(&written, words.iter().map(String::as_str), CHOICES))
}

pub fn reactions(cursor: Cursor, all: &mut Vec<Reaction>, diagnostics: &mut Diagnostics) {
    cursor.list(";", "a reaction", diagnostics, |cursor, diagnostics| {
        doc_comments(cursor, "a reaction", diagnostics);
        reaction(cursor, all)
    });
}

fn reaction(cursor: &mut Cursor, all: &mut Vec<Reaction>) -> Result<(), Diagnostic> {
    let start = cursor.place();
    let reactants = side(cursor)?;
    let reversible = cursor.eat("<->");
    if !reversible && !cursor.eat("->") {
        return Err(cursor.expected("`+`, `->` or `<->`"));
    }
    let products = side(cursor)?;
    let place = start.to(cursor.previous());
    if cursor.is_empty() || cursor.has_symbol(0, ";") {
        let example = if reversible {
            "@ forward, backward"
        } else {
            "@ k"
        };
        return Err(place
            .error("this reaction has no rate constant")
            .help(format!("end it with `{example}`")));
    }
    if !cursor.eat("@") {
        return Err(cursor.expected("`+` or `@`"));
    }
    let forward = expression(cursor)?;
    let mut add = |reactants, products, rate_constant| {
        all.push(Reaction {
            reactants,
            products,
            rate_constant,
            place,
        })
    };
    match (reversible, cursor.eat(",")) {
        (false, false) => add(reactants, products, forward),
        (true, true) => {
            add(reactants.clone(), products.clone(), forward);
            add(products, reactants, expression(cursor)?);
        }
        (true, false) => {
            let error = forward
                .place
                .error("a reversible reaction needs two rate constants");
            return Err(error.help("write `@ forward, backward`, or use `->` for one direction"));
        }
        (false, true) => {
            let error = cursor
                .previous()
                .error("expected `;` after the one rate constant of `->`, found `,`");
            return Err(error.help("a reaction that also runs backwards is written with `<->`"));
        }
    }
    Ok(())
}

/// `0`, or `a + 2*b`.
fn side(cursor: &mut Cursor) -> Result<Vec<Molecules>, Diagnostic> {
    let mut molecules = Vec::new();
    loop {
        let mut count = 1;
        if let [Token::Literal(literal), ..] = cursor.rest() {
            let (value, place) = (number(literal)?, cursor.place());
            cursor.advance();
            if value.is_zero()
                && molecules.is_empty()
                && !cursor.has_symbol(0, "*")
                && !cursor.has_symbol(0, "+")
            {
                return Ok(molecules);
            }
            count = (value
                .to_i32()
                .filter(|&count| value.is_integer() && count > 0))
            .ok_or_else(|| {
                let error =
                    place.error("a number of molecules must be a positive whole number below 2^31");
                error.help("write any other yield as a term of `d(..)/dt`")
            })?;
            if !cursor.eat("*") {
                let error = cursor.expected("`*`");
                let species = cursor.name("a species")?;
                return Err(error.help(format!("write `{count}*{species}`")));
            }
        }
        let what = if molecules.is_empty() && count == 1 {
            "a species or `0`"
        } else {
            "a species"
        };
        molecules.push(Molecules {
            count,
            species: cursor.name(what)?,
        });
        if !cursor.eat("+") {
            return Ok(molecules);
        }
    }
}

pub fn blocks(cursor: Cursor, keyword: Place, diagnostics: &mut Diagnostics) -> Blocks {
    let mut blocks = Vec::new();
    cursor.list(",", "a block", diagnostics, |cursor, diagnostics| {
        let Some(group) = cursor.eat_group(Delimiter::Bracket) else {
            return Err(cursor
                .expected("`[`")
                .help("each block is a list: `blocks { [a], [b, c] }`")
                .caused_by("blocks"));
        };
        let mut members = Vec::new();
        Cursor::inside(&group).list(",", "a species", diagnostics, |cursor, _| {
            members.push(cursor.name("a species")?);
            Ok(())
        });
        blocks.push((group.span.into(), members));
        Ok(())
    });
    Blocks { keyword, blocks }
}
