//! The grammar of expressions. Rust's own will not do: there `^` binds more loosely than `+`.
//!
//! ```text
//! sum     = product { ("+" | "-") product }
//! product = signed { ("*" | "/") signed }
//! signed  = ("+" | "-") signed | atom [ "^" signed ]
//! atom    = number | name | name "(" sum { "," sum } ")" | if | "(" sum ")"
//! ```

use super::condition::{conditional, starts_comparison};
use super::cursor::Cursor;
use super::number::number;
use super::starts_item;
use crate::language::diagnostic::{Diagnostic, Place};
use crate::language::limits::MAX_NESTING;
use crate::language::syntax::{Expression, Kind, Operator};
use crate::language::token::{Delimiter, Group, Token};

type Parsed = Result<Expression, Diagnostic>;

pub fn expression(cursor: &mut Cursor) -> Parsed {
    value(cursor, 0)
}

/// A sum that is not a side of a comparison.
fn value(cursor: &mut Cursor, depth: usize) -> Parsed {
    let value = sum(cursor, depth)?;
    if starts_comparison(cursor) {
        let error = cursor.place().error("a comparison is not a number");
        return Err(error.help("write `if a < b { 1 } else { 0 }`"));
    }
    Ok(value)
}

pub fn sum(cursor: &mut Cursor, depth: usize) -> Parsed {
    let first = product(cursor, depth)?;
    let start = first.place;
    let mut terms = Vec::new();
    loop {
        if cursor.eat("+") {
            terms.push(product(cursor, depth)?);
        } else if !cursor.has_symbol(0, "->") && cursor.eat("-") {
            terms.push(negative(cursor.previous(), product(cursor, depth)?));
        } else if terms.is_empty() {
            return Ok(first);
        } else {
            terms.insert(0, first);
            return Ok(Expression {
                kind: Kind::Sum(terms),
                place: start.to(cursor.previous()),
            });
        }
    }
}

fn product(cursor: &mut Cursor, depth: usize) -> Parsed {
    let first = signed(cursor, depth)?;
    let mut factors = Vec::new();
    loop {
        let next = cursor.place();
        if cursor.eat("**") {
            let error = next.to(cursor.previous()).error("`**` is not an operator");
            return Err(error.help("a power is written with `^`, as in `u^2`"));
        } else if cursor.eat("*") {
            factors.push((Operator::Times, signed(cursor, depth)?));
        } else if cursor.eat("/") {
            factors.push((Operator::Over, signed(cursor, depth)?));
        } else if cursor.has_symbol(0, "%") {
            return Err(next
                .error("`%` is not an operator")
                .help("the operators are `+`, `-`, `*`, `/` and `^`"));
        } else if starts_operand(cursor) && !starts_next_entry(cursor) {
            return Err(cursor
                .expected("an operator")
                .help("multiplication is always written out, with `*`"));
        } else if factors.is_empty() {
            return Ok(first);
        } else {
            let place = first.place.to(cursor.previous());
            return Ok(Expression {
                kind: Kind::Product(first.into(), factors),
                place,
            });
        }
    }
}

pub fn check_depth(cursor: &Cursor, depth: usize) -> Result<(), Diagnostic> {
    if depth > MAX_NESTING {
        let message =
            format!("this expression is nested too deeply: the limit is {MAX_NESTING} levels");
        return Err(cursor
            .place()
            .error(message)
            .help("name its parts with `let`"));
    }
    Ok(())
}

fn signed(cursor: &mut Cursor, depth: usize) -> Parsed {
    check_depth(cursor, depth)?;
    if cursor.eat("-") {
        return Ok(negative(cursor.previous(), signed(cursor, depth + 1)?));
    }
    if cursor.eat("+") {
        return signed(cursor, depth + 1);
    }
    let mut base = atom(cursor, depth)?;
    if cursor.eat(".") {
        base = method_call(base, cursor, depth)?;
    }
    if !cursor.eat("^") {
        return Ok(base);
    }
    let exponent = signed(cursor, depth + 1)?;
    Ok(Expression {
        place: base.place.to(exponent.place),
        kind: Kind::Power(base.into(), exponent.into()),
    })
}

fn atom(cursor: &mut Cursor, depth: usize) -> Parsed {
    let start = cursor.place();
    if let Some(group) = cursor.eat_parentheses() {
        let mut inside = Cursor::inside(&group);
        let value = value(&mut inside, depth + 1)?;
        inside.expect_end("an operator or `)`")?;
        return Ok(Expression {
            place: start,
            ..value
        });
    }
    if cursor.eat_word("if") {
        return conditional(cursor, depth);
    }
    match cursor.rest() {
        [Token::Literal(literal), ..] => {
            let kind = Kind::Number(number(literal)?);
            cursor.advance();
            return Ok(Expression { kind, place: start });
        }
        [_, Token::Literal(digits), ..] if cursor.has_symbol(0, ".") => {
            let error = start
                .to(digits.span.into())
                .error("a number needs a digit before its point");
            return Err(error.help(format!("write `0.{digits}`")));
        }
        _ if starts_item(cursor) => return Err(cursor.expected("an expression")),
        _ => {}
    }
    let name = cursor.name("an expression")?;
    if cursor.has_symbol(0, "::") {
        while cursor.eat("::") && cursor.name("a name").is_ok() {}
        let error = start
            .to(cursor.previous())
            .error("a model cannot refer to Rust items");
        return Err(
            error.help("write the number out, or make it a parameter and set that from Rust")
        );
    }
    let kind = match cursor.eat_group(Delimiter::Parenthesis) {
        Some(group) => Kind::Call(name, arguments(&group, depth)?),
        None => Kind::Name(name),
    };
    Ok(Expression {
        kind,
        place: start.to(cursor.previous()),
    })
}

/// `u.exp()` is read as `exp(u)`.
fn method_call(receiver: Expression, cursor: &mut Cursor, depth: usize) -> Parsed {
    let dot = cursor.previous();
    match (
        cursor.name("a method"),
        cursor.eat_group(Delimiter::Parenthesis),
    ) {
        (Ok(name), Some(group)) => {
            let place = receiver.place.to(cursor.previous());
            let mut arguments = arguments(&group, depth)?;
            arguments.insert(0, receiver);
            Ok(Expression {
                kind: Kind::Call(name, arguments),
                place,
            })
        }
        _ => Err(dot
            .error("`.` is not an operator")
            .help("the operators are `+`, `-`, `*`, `/` and `^`")),
    }
}

fn arguments(group: &Group, depth: usize) -> Result<Vec<Expression>, Diagnostic> {
    let mut cursor = Cursor::inside(group);
    let mut arguments = Vec::new();
    while !cursor.is_empty() {
        arguments.push(value(&mut cursor, depth + 1)?);
        if !cursor.eat(",") {
            cursor.expect_end("an operator, `,` or `)`")?;
        }
    }
    Ok(arguments)
}

fn negative(minus: Place, operand: Expression) -> Expression {
    Expression {
        place: minus.to(operand.place),
        kind: Kind::Negative(operand.into()),
    }
}

fn starts_operand(cursor: &Cursor) -> bool {
    matches!(cursor.rest(), [Token::Word(_) | Token::Literal(_), ..])
        || cursor.has_group(0, Delimiter::Parenthesis)
}

/// Tells a forgotten separator from a forgotten `*`: what follows is an item, a parameter or a
/// reaction.
fn starts_next_entry(cursor: &Cursor) -> bool {
    let mut statement = (0..cursor.rest().len()).take_while(|&i| !cursor.has_symbol(i, ";"));
    starts_item(cursor)
        || cursor.has_symbol(1, "=")
        || cursor.has_symbol(1, ":")
        || statement.any(|i| cursor.has_symbol(i, "@"))
}
