//! The errors of a model that the theory does not cover.

use super::blocks;
use super::expanded::Expanded;
use crate::language::coefficient::{Coefficient, Side};
use crate::language::diagnostic::{Diagnostic, Diagnostics, OPT_OUT, Place};
use crate::notation::{Formula, describe_term, sentence_list};
use crate::{Sign, Structure, Violation, ViolationKind};

pub fn report(expanded: &Expanded<'_>, structure: &Structure, diagnostics: &mut Diagnostics) {
    let mut terms = expanded.terms();
    let mut reported_blocks = Vec::new();
    for violation in structure.violations() {
        if diagnostics.is_full() {
            return;
        }
        let term = violation.term();
        let Some((_, coefficient, place)) = terms.find(|&(other, ..)| other == term) else {
            return;
        };
        if violation.kind() == ViolationKind::NotDissipative {
            let subject = describe_term(structure.species(), term.equation(), term.factors());
            let place = coefficient.unproved_part(&expanded.signs).unwrap_or(place);
            diagnostics.push(not_dissipative(expanded, &subject, coefficient, place));
            continue;
        }
        // One interaction usually shows in several equations of its block.
        let block = structure
            .blocks()
            .iter()
            .position(|block| block.contains(&term.equation()));
        if !reported_blocks.contains(&block) {
            reported_blocks.push(block);
            diagnostics.push(inside_block(expanded, &violation, place));
        }
    }
}

fn inside_block(expanded: &Expanded<'_>, violation: &Violation, place: Place) -> Diagnostic {
    let error = place.error(violation.to_string());
    if let Ok(inferred) = expanded.draft(None).check()
        && inferred
            .violations()
            .all(|other| other.term() != violation.term())
    {
        return error.help(blocks::use_inferred(&inferred));
    }
    let own = &expanded.model.species[violation.term().equation()]
        .name
        .text;
    error.help(format!(
        "inside a block the theory allows only `-c*{own}^3` with c >= 0;\n{OPT_OUT}"
    ))
}

fn not_dissipative(
    expanded: &Expanded<'_>,
    subject: &str,
    coefficient: Coefficient<'_>,
    place: Place,
) -> Diagnostic {
    let written = Formula::sum([coefficient.formula()]).text;
    if coefficient.side(&expanded.signs) == Some(Side::Above) {
        let error = place.error(format!(
            "{subject} is not dissipative: its coefficient is `{written}`"
        ));
        return error.help(format!(
            "the theory needs that coefficient to be at most 0;\n{OPT_OUT}"
        ));
    }
    let error = place
        .error(format!("the sign of {subject} cannot be proved"))
        .note(format!(
            "the theory needs its coefficient, `{written}`, to be at most 0"
        ));
    match missing_declarations(expanded, coefficient) {
        Some(list) => error
            .help(format!("declare {list} in `parameters`"))
            .caused_by(list),
        None => error.help(format!(
            "write the coefficient as `-c`, with a parameter `c: nonnegative`, or\n{OPT_OUT}"
        )),
    }
}

/// Declarations that agree with the defaults and prove the coefficient to be at most 0, none of
/// which can be spared.
fn missing_declarations(expanded: &Expanded<'_>, coefficient: Coefficient<'_>) -> Option<String> {
    let mut signs = expanded.signs.clone();
    let undeclared: Vec<_> = coefficient
        .parameters_used()
        .into_iter()
        .filter(|&i| signs[i].is_none())
        .collect();
    for &index in &undeclared {
        let choices = [Sign::Positive, Sign::Negative, Sign::Nonnegative];
        signs[index] = choices
            .into_iter()
            .find(|sign| sign.admits(expanded.defaults[index]));
    }
    let proved = |signs: &[Option<Sign>]| coefficient.side(signs) == Some(Side::Below);
    proved(&signs).then_some(())?;
    let needed = undeclared.into_iter().filter_map(|index| {
        let sign = signs[index].take()?;
        if proved(&signs) {
            return None;
        }
        signs[index] = Some(sign);
        Some(format!(
            "`{}: {sign}`",
            expanded.model.parameters[index].name
        ))
    });
    Some(sentence_list(needed))
}
