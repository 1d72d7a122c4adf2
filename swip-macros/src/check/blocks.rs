//! Declared blocks, and where their errors point.

use swip_kinetics::__private::block_text;
use swip_kinetics::{ModelError, Structure};

use super::Expanded;
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::scope::Scope;
use crate::syntax::Model;

/// The declared blocks, by index.
pub fn resolve(
    model: &Model,
    scope: &Scope<'_>,
    diagnostics: &mut Diagnostics,
) -> Option<Vec<Vec<usize>>> {
    let blocks = model.blocks.as_ref()?.blocks.iter().map(|(_, members)| {
        members
            .iter()
            .filter_map(|name| diagnostics.record(scope.species(name)))
            .collect()
    });
    Some(blocks.collect())
}

/// Puts the checker's objection to the declared blocks on the tokens that it is about.
pub fn explain(expanded: &Expanded<'_>, error: &ModelError) -> Diagnostic {
    let model = expanded.model;
    let Some(declared) = &model.blocks else {
        return model.name.place().error(error.to_string());
    };
    let place = match error {
        ModelError::EmptyBlock { block, .. } => {
            return declared.blocks[*block].0.error("this block is empty");
        }
        ModelError::RepeatedInBlocks { species, .. } => {
            let members = declared.blocks.iter().flat_map(|(_, members)| members);
            members
                .filter(|name| name.text == *species)
                .nth(1)
                .map(|name| name.place())
        }
        ModelError::BlockOrder {
            equation, species, ..
        } => {
            let name = |index: usize| &model.species[index].name.text;
            let mut terms = expanded
                .terms()
                .filter(|(term, ..)| name(term.equation()) == equation);
            terms
                .find(|(term, ..)| term.factors().iter().any(|&i| name(i) == species))
                .map(|(.., place)| place)
        }
        _ => None,
    };
    let diagnostic = place.unwrap_or(declared.keyword).error(error.to_string());
    match expanded.draft(None).check() {
        Ok(inferred) => diagnostic.help(use_inferred(&inferred)),
        Err(_) => diagnostic,
    }
}

pub fn use_inferred(inferred: &Structure) -> String {
    let blocks: Vec<_> = inferred
        .blocks()
        .iter()
        .map(|block| block_text(inferred.species(), block))
        .collect();
    format!(
        "write `blocks {{ {} }}`, or leave the blocks to be inferred",
        blocks.join(", ")
    )
}
