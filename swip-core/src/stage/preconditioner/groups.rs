//! Which species must be solved for together, and in which order.

use swip_kinetics::hierarchy;

use super::blocks::Blocks;

/// A reaction ties one species to another if, within a stage, the other can change it by this share
/// of its size. Weaker ones are left to Newton's method. A lower share makes larger groups, and a
/// higher one more corrections.
const STRONG: f64 = 0.5;
/// A block of the hierarchy with at most so many species stays whole, since dividing it would save
/// less than the further corrections cost.
const SMALL: usize = 4;

/// The groups, each sorted. A group depends strongly only on itself and on earlier ones. Species
/// that live at points are in none.
///
/// `transport` has each `[equation, species]` that a flux links, and those links are all strong.
pub(super) fn groups(blocks: &Blocks<'_>, transport: &[[usize; 2]]) -> Vec<Vec<usize>> {
    let (count, scales) = (blocks.scales.len(), &blocks.scales);
    let reactions = blocks.jacobian.pattern.iter().zip(&blocks.strengths);
    let links = |is_kept: &dyn Fn([usize; 2], f64) -> bool| {
        let kept = reactions
            .clone()
            .filter(|&(&link, &strength)| strength > 0.0 && is_kept(link, strength));
        Vec::from_iter(kept.map(|(&link, _)| link).chain(transport.iter().copied()))
    };
    let (whole, mut block_of) = (hierarchy(count, &links(&|_, _| true)), vec![0; count]);
    for (block, members) in whole.iter().enumerate() {
        members
            .iter()
            .for_each(|&species| block_of[species] = block);
    }
    let is_kept = |[equation, species]: [usize; 2], strength: f64| {
        block_of[equation] != block_of[species]
            || whole[block_of[equation]].len() <= SMALL
            || strength * scales[species] > STRONG * scales[equation]
    };
    let mut groups = hierarchy(count, &links(&is_kept));
    groups.retain(|group| !blocks.discretisation.is_immobile[group[0]]);
    groups
}
