//! The grammar of `if`.
//!
//! ```text
//! if    = "if" any "{" sum "}" "else" ( if | "{" sum "}" )
//! any   = all { "||" all }
//! all   = test { "&&" test }
//! test  = "(" any ")" | sum ("<" | "<=" | ">" | ">=") sum
//! ```

use super::cursor::Cursor;
use super::expression::{check_depth, sum};
use crate::language::diagnostic::Diagnostic;
use crate::language::syntax::{Condition, Expression, Kind, RELATIONS};
use crate::language::token::Delimiter;

/// Reads what follows the word `if`.
pub fn conditional(cursor: &mut Cursor, depth: usize) -> Result<Expression, Diagnostic> {
    let start = cursor.previous();
    let mut arms = Vec::new();
    loop {
        arms.push((any(cursor, depth + 1)?, branch(cursor, depth)?));
        if !cursor.eat_word("else") {
            let error = start.to(cursor.previous()).error("this `if` has no `else`");
            return Err(error.help("a term needs a value everywhere: add `else { 0 }`"));
        }
        if !cursor.eat_word("if") {
            let kind = Kind::If(arms, branch(cursor, depth)?.into());
            return Ok(Expression {
                kind,
                place: start.to(cursor.previous()),
            });
        }
    }
}

fn branch(cursor: &mut Cursor, depth: usize) -> Result<Expression, Diagnostic> {
    let group = cursor
        .eat_group(Delimiter::Brace)
        .ok_or_else(|| cursor.expected("`{`"))?;
    let mut inside = Cursor::inside(&group);
    let value = sum(&mut inside, depth + 1)?;
    inside.expect_end("an operator or `}`")?;
    Ok(value)
}

fn any(cursor: &mut Cursor, depth: usize) -> Result<Condition, Diagnostic> {
    check_depth(cursor, depth)?;
    let (mut alternatives, mut tests) = (Vec::new(), Vec::new());
    let one_or = |mut parts: Vec<Condition>, several: fn(_) -> _| match parts.len() {
        1 => parts.remove(0),
        _ => several(parts),
    };
    loop {
        tests.push(test(cursor, depth)?);
        if !cursor.eat("&&") {
            alternatives.push(one_or(std::mem::take(&mut tests), Condition::All));
            if !cursor.eat("||") {
                return Ok(one_or(alternatives, Condition::Any));
            }
        }
    }
}

fn test(cursor: &mut Cursor, depth: usize) -> Result<Condition, Diagnostic> {
    let is_one_token = cursor.rest().len() == 1
        || cursor.has_group(1, Delimiter::Brace)
        || cursor.has_symbol(1, "&&")
        || cursor.has_symbol(1, "||");
    if is_one_token && let Some(group) = cursor.eat_parentheses() {
        let mut inside = Cursor::inside(&group);
        let condition = any(&mut inside, depth + 1)?;
        inside.expect_end("`&&`, `||` or `)`")?;
        return Ok(condition);
    }
    let left = sum(cursor, depth)?;
    let Some(relation) = RELATIONS
        .into_iter()
        .find(|relation| cursor.eat(relation.symbol))
    else {
        let error = cursor.expected("`<`, `<=`, `>` or `>=`");
        return Err(if cursor.has_symbol(0, "=") || cursor.has_symbol(0, "!=") {
            error.help(
                "rounding decides whether two values are equal; write `abs(a - b) < tolerance`",
            )
        } else {
            error
        });
    };
    let right = sum(cursor, depth)?;
    if starts_comparison(cursor) {
        return Err(cursor
            .place()
            .error("comparisons cannot be chained")
            .help("write `a < b && b < c`"));
    }
    Ok(Condition::Comparison(relation, [left, right].into()))
}

pub fn starts_comparison(cursor: &Cursor) -> bool {
    RELATIONS
        .iter()
        .any(|relation| cursor.has_symbol(0, relation.symbol))
}
