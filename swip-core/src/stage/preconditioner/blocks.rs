//! `L = I − s·∂R/∂w`, which has one block for each cell and each pair of species that react.

use crate::operator::ReactionJacobian;
use crate::solution::Discretisation;
use crate::stage::Failure;

pub(super) struct Blocks<'d> {
    pub discretisation: &'d Discretisation,
    pub jacobian: ReactionJacobian,
    pub shift: f64,
    /// By entry of the Jacobian's pattern, `s` times its largest slope on any cell.
    pub strengths: Vec<f64>,
    /// By species, a power of two near its size. In these units, pivots and the strength of a
    /// coupling do not depend on the user's.
    pub scales: Vec<f64>,
}

impl<'d> Blocks<'d> {
    /// The `jacobian` is that at the `state`.
    pub fn new(
        discretisation: &'d Discretisation,
        jacobian: ReactionJacobian,
        state: &[f64],
        shift: f64,
    ) -> Result<Self, Failure> {
        let (space, mut strengths) = (&discretisation.space, vec![0.0; jacobian.pattern.len()]);
        let overflow = |(position, &cell): (usize, &usize)| {
            for (entry, strength) in strengths.iter_mut().enumerate() {
                for slope in jacobian.entries(position, entry) {
                    let scaled = (shift * slope).abs();
                    if !scaled.is_finite() {
                        let [species, _] = jacobian.pattern[entry];
                        return Some(Failure::Diverged { species, cell });
                    }
                    *strength = scaled.max(*strength);
                }
            }
            None
        };
        let failure = space.cells.iter().enumerate().find_map(overflow);
        space.comm().first(failure).map_or(Ok(()), Err)?;
        space.comm().merge_each(&mut strengths, f64::max);
        Ok(Self {
            scales: scales(discretisation, state, (&jacobian.pattern, &strengths)),
            discretisation,
            jacobian,
            shift,
            strengths,
        })
    }

    /// Those of each species on the cell at a position.
    pub fn modes(&self, position: usize) -> usize {
        let space = &self.discretisation.space;
        space.own_modes(space.cells[position])
    }

    /// The entries of the pattern that link some `species`, which are sorted, and are not zero
    /// everywhere. Each comes with its row and its column among those species.
    pub fn among(&self, species: &[usize]) -> Vec<(usize, [usize; 2])> {
        let of_row = |(row, &equation): (usize, &usize)| {
            let entries = self.jacobian.row(equation);
            let entries = entries.filter(|&entry| self.strengths[entry] > 0.0);
            entries.filter_map(move |entry| {
                let column = species.binary_search(&self.jacobian.pattern[entry][1]);
                Some((entry, [row, column.ok()?]))
            })
        };
        species.iter().enumerate().flat_map(of_row).collect()
    }
}

/// A species that is zero gets the scale of what others make of it in a stage.
fn scales(
    discretisation: &Discretisation,
    state: &[f64],
    (pattern, strengths): (&[[usize; 2]], &[f64]),
) -> Vec<f64> {
    let unknowns = &discretisation.unknowns;
    let largest = |species| {
        let indices = unknowns.of_species(species).flatten();
        indices.map(|i| state[i].abs()).fold(0.0, f64::max)
    };
    let mut scales = Vec::from_iter((0..unknowns.species_count()).map(largest));
    discretisation
        .space
        .comm()
        .merge_each(&mut scales, f64::max);
    let is_absent = Vec::from_iter(scales.iter().map(|&scale| scale == 0.0));
    for _ in 0..2 {
        for (&[equation, species], strength) in pattern.iter().zip(strengths) {
            if is_absent[equation] && species != equation {
                scales[equation] = scales[equation].max(strength * scales[species]);
            }
        }
    }
    let rounded = |scale: f64| {
        if scale > 0.0 {
            scale.max(1e-150).log2().round().exp2()
        } else {
            1.0
        }
    };
    scales.into_iter().map(rounded).collect()
}
