//! A model's fluxes, ready for the solver to evaluate.

use super::Program;

/// The flux of a species is the sum, over its entries, of a factor times a gradient.
#[derive(Clone, Debug)]
pub struct Fluxes {
    /// `[species whose flux it is, species whose gradient]`, sorted, each pair once.
    pub entries: Vec<[usize; 2]>,
    /// One equation for each entry. Its rate is the factor, with its sign as written.
    pub program: Program,
}

impl PartialEq for Fluxes {
    fn eq(&self, other: &Self) -> bool {
        self.entries == other.entries && self.program.fingerprints() == other.program.fingerprints()
    }
}
