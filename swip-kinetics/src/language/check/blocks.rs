//! Declared blocks, and where their errors point.

use crate::language::diagnostic::{Diagnostic, Diagnostics, Place};
use crate::language::scope::Scope;
use crate::language::syntax::Model;
use crate::notation::block_text;
use crate::structure::Draft;
use crate::{ModelError, Structure};

/// The declared blocks, by index.
pub fn resolve(
    model: &Model,
    scope: &Scope<'_>,
    diagnostics: &mut Diagnostics,
) -> Option<Vec<Vec<usize>>> {
    let declared = &model.blocks.as_ref()?.blocks;
    let mut blocks = vec![Vec::new(); declared.len()];
    let members = declared
        .iter()
        .enumerate()
        .flat_map(|(block, (_, names))| names.iter().map(move |name| (block, name)));
    diagnostics.record_each(members, |(block, name)| {
        blocks[block].push(scope.species(name)?);
        Ok(())
    });
    Some(blocks)
}

/// Puts the checker's objection to the declared blocks on the tokens that it is about.
/// `place_of_use` finds where an equation uses a species.
pub fn explain(
    model: &Model,
    error: &ModelError,
    without_blocks: Draft,
    place_of_use: impl FnOnce(usize, usize) -> Option<Place>,
) -> Diagnostic {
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
            let index = |name: &String| {
                without_blocks
                    .species
                    .iter()
                    .position(|known| known == name)
            };
            index(equation)
                .zip(index(species))
                .and_then(|(equation, used)| place_of_use(equation, used))
        }
        _ => None,
    };
    let diagnostic = place.unwrap_or(declared.keyword).error(error.to_string());
    match without_blocks.check() {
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
