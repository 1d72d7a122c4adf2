//! Whether a model can make small values grow, in any state.

use swip_kinetics::hierarchy;

use super::kinetics::Kinetics;
use crate::spectrum::Spectrum;

/// A growth under this share of the fastest rate is the rounding of a conserved total.
const NEUTRAL: f64 = 1e-12;

impl Kinetics {
    /// False only if that is sure: the linear terms cannot grow, with any diffusion, and each other
    /// term is a dissipative cube or feeds a later block.
    pub fn may_amplify(&self) -> bool {
        let mut block_of = vec![0; self.species];
        for (block, members) in hierarchy(self.species, self.pattern()).iter().enumerate() {
            members
                .iter()
                .for_each(|&species| block_of[species] = block);
        }
        let mut spectrum = Spectrum::new(self.species, self.pattern());
        let amplifies = |row: &Vec<f64>| {
            let mut linear = vec![0.0; self.pattern().len()];
            for (term, &coefficient) in self.terms.iter().zip(row) {
                let equation = term.equation();
                let feeds_back = |&factor: &usize| block_of[factor] == block_of[equation];
                match *term.factors() {
                    [species] => {
                        linear[self
                            .pattern()
                            .partition_point(|&entry| entry < [equation, species])] = coefficient
                    }
                    [a, b, c] if [a, b, c] == [equation; 3] && coefficient <= 0.0 => {}
                    _ if coefficient != 0.0 && term.factors().iter().any(feeds_back) => {
                        return true;
                    }
                    _ => {}
                }
            }
            let fastest = linear
                .iter()
                .fold(f64::MIN_POSITIVE / NEUTRAL, |most, entry| {
                    entry.abs().max(most)
                });
            spectrum.may_exceed(&linear, NEUTRAL * fastest)
        };
        self.program().is_some() || self.rows.iter().any(amplifies)
    }
}
