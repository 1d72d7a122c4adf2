//! The assumptions of the theory: a hierarchy of blocks, each with a dissipative cubic diagonal.

use std::fmt;

use crate::dependencies::Dependencies;
use crate::notation::{block_text, sentence_list};
use crate::{ModelError, Structure, Term};

/// Checks that `blocks` partition the species and that no equation uses a later block.
/// Returns the block of each species.
pub(crate) fn check_hierarchy(
    names: &[String],
    terms: &[Term],
    blocks: &[Vec<usize>],
) -> Result<Vec<usize>, ModelError> {
    let name = |species: usize| names[species].clone();
    let mut block_of = vec![None; names.len()];
    for (block, members) in blocks.iter().enumerate() {
        if members.is_empty() {
            return Err(ModelError::EmptyBlock { block });
        }
        for &member in members {
            if block_of[member].replace(block).is_some() {
                return Err(ModelError::RepeatedInBlocks {
                    species: name(member),
                });
            }
        }
    }
    let block_of = (block_of.into_iter().enumerate())
        .map(|(i, block)| block.ok_or_else(|| ModelError::MissingFromBlocks { species: name(i) }))
        .collect::<Result<Vec<_>, _>>()?;
    for term in terms {
        let own = block_of[term.equation()];
        if let Some(&later) = term.factors().iter().find(|&&i| block_of[i] > own) {
            return Err(ModelError::BlockOrder {
                equation: name(term.equation()),
                species: name(later),
            });
        }
    }
    Ok(block_of)
}

/// A cubic term whose factors all lie in the block of its equation must be `-c*w^3`, `c >= 0`.
pub(crate) fn check_cubic(
    term: Term,
    nonpositive: bool,
    block_of: &[usize],
) -> Option<ViolationKind> {
    let own = block_of[term.equation()];
    if term.is_own_cube() {
        (!nonpositive).then_some(ViolationKind::NotDissipative)
    } else {
        let inside = term
            .factors()
            .iter()
            .filter(|&&i| block_of[i] == own)
            .count();
        (inside == 3).then_some(ViolationKind::CubicInsideBlock)
    }
}

/// The assumption that a term breaks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ViolationKind {
    /// A cubic term other than `w^3` has all three factors in the block of its equation.
    CubicInsideBlock,
    /// The coefficient of `w^3` in the equation of `w` is positive, or may be.
    NotDissipative,
}

/// A term that puts a model outside the theory. It prints as an explanation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Violation {
    term: Term,
    kind: ViolationKind,
    explanation: String,
}

impl Violation {
    /// The offending term.
    pub fn term(&self) -> Term {
        self.term
    }

    /// The assumption that it breaks.
    pub fn kind(&self) -> ViolationKind {
        self.kind
    }

    pub(crate) fn explain(
        structure: &Structure,
        dependencies: &Dependencies,
        term: Term,
        kind: ViolationKind,
    ) -> Self {
        let (names, subject) = (structure.species(), structure.describe(term));
        let explanation = match kind {
            ViolationKind::NotDissipative => {
                format!(
                    "{subject} is not known to be dissipative: the theory needs its coefficient to be at most 0"
                )
            }
            ViolationKind::CubicInsideBlock => {
                let own = structure
                    .blocks()
                    .iter()
                    .find(|block| block.contains(&term.equation()));
                format!(
                    "{subject} is a cubic interaction inside the block {}\n{}",
                    block_text(names, own.map_or(&[], Vec::as_slice)),
                    why_in_one_block(names, dependencies, term),
                )
            }
        };
        Self {
            term,
            kind,
            explanation,
        }
    }
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.explanation)
    }
}

/// The cycles that tie the factors of `term` to the species of its equation, one on each line.
fn why_in_one_block(names: &[String], dependencies: &Dependencies, term: Term) -> String {
    let own = term.equation();
    let mut explained = vec![own];
    let mut lines = Vec::new();
    for &factor in term.factors() {
        if explained.contains(&factor) {
            continue;
        }
        let pair = format!("{} and {} share a block", names[own], names[factor]);
        let Some(way_back) = dependencies.chain(factor, own) else {
            return format!("{pair} only because the blocks are declared so");
        };
        let users = std::iter::once(&own).chain(&way_back);
        let links = users
            .zip(&way_back)
            .map(|(&a, &b)| format!("d({})/dt uses {}", names[a], names[b]));
        lines.push(format!("{pair} because {}", sentence_list(links)));
        explained.extend(way_back);
    }
    lines.join("\n")
}
