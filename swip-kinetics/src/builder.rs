//! Polynomial models built term by term.

use std::collections::{BTreeMap, BTreeSet};

use crate::notation::describe_term;
use crate::structure::Draft;
use crate::term::term;
use crate::{ModelError, RuntimeModel, Term};

/// Collects the terms of a [`RuntimeModel`]. [`build`](Self::build) reports the first mistake.
#[derive(Clone, Debug)]
pub struct RuntimeModelBuilder {
    name: String,
    species: Vec<String>,
    terms: BTreeMap<Term, f64>,
    blocks: Option<Vec<Vec<usize>>>,
    outside_theory: bool,
    first_error: Option<ModelError>,
}

impl RuntimeModelBuilder {
    pub(crate) fn new(name: String, species: Vec<String>) -> Self {
        Self {
            name,
            first_error: check_names(&species).err(),
            species,
            terms: BTreeMap::new(),
            blocks: None,
            outside_theory: false,
        }
    }

    /// Adds `coefficient` times the product of the species `factors` to the equation of the
    /// species `equation`. With no factors the term is a constant.
    pub fn term(
        &mut self,
        equation: usize,
        coefficient: f64,
        factors: impl AsRef<[usize]>,
    ) -> &mut Self {
        let factors = factors.as_ref();
        let place = || format!("`term({equation}, {coefficient:?}, {factors:?})`");
        if self.accepts(factors.iter().chain([&equation]), place) {
            self.add(equation, coefficient, factors);
        }
        self
    }

    /// Adds a mass-action reaction, whose rate is `rate_constant` times the product of the
    /// reactants. A species is listed once for each molecule: `a + b -> 2*b` is `[a, b], [b, b]`.
    pub fn reaction(
        &mut self,
        reactants: impl AsRef<[usize]>,
        products: impl AsRef<[usize]>,
        rate_constant: f64,
    ) -> &mut Self {
        let (reactants, products) = (reactants.as_ref(), products.as_ref());
        let place = || format!("`reaction({reactants:?}, {products:?}, {rate_constant:?})`");
        if self.accepts(reactants.iter().chain(products), place) {
            // Counting molecules first makes a catalyst drop out exactly.
            let mut gains = BTreeMap::new();
            for (side, gain) in [(reactants, -1.0), (products, 1.0)] {
                for &species in side {
                    *gains.entry(species).or_insert(0.0) += gain;
                }
            }
            for (species, gain) in gains.into_iter().filter(|&(_, gain)| gain != 0.0) {
                self.add(species, gain * rate_constant, reactants);
            }
        }
        self
    }

    /// Declares the blocks, which are then checked rather than inferred.
    pub fn blocks(&mut self, blocks: impl IntoIterator<Item = impl AsRef<[usize]>>) -> &mut Self {
        let blocks: Vec<_> = blocks
            .into_iter()
            .map(|block| block.as_ref().to_vec())
            .collect();
        if self.accepts(blocks.iter().flatten(), || "`blocks`".to_owned()) {
            self.blocks = Some(blocks);
        }
        self
    }

    /// Accepts cubic terms that break the assumptions of the theory, as `#[outside_theory]` does.
    pub fn outside_theory(&mut self) -> &mut Self {
        self.outside_theory = true;
        self
    }

    /// Checks the model. Terms whose coefficients sum to exactly zero are left out.
    ///
    /// # Errors
    ///
    /// If a name, an index, a coefficient or the declared blocks are invalid, a term has degree
    /// above 3, or the model is outside the theory without being marked so.
    pub fn build(&self) -> Result<RuntimeModel, ModelError> {
        if let Some(error) = &self.first_error {
            return Err(error.clone());
        }
        let (terms, coefficients): (_, Vec<_>) = (self.terms.iter())
            .filter(|&(_, &value)| value != 0.0)
            .map(|(&term, &value)| ((term, value < 0.0), value))
            .unzip();
        let draft = Draft {
            name: self.name.clone(),
            species: self.species.clone(),
            terms,
            formulas: Vec::new(),
            blocks: self.blocks.clone(),
        };
        let structure = draft.check()?;
        structure.check_finite(&coefficients)?;
        if !self.outside_theory
            && let Some(violation) = structure.violations().next()
        {
            return Err(ModelError::OutsideTheory(violation));
        }
        Ok(RuntimeModel::without_parameters(structure, coefficients))
    }

    /// Whether all is well so far, these indices included.
    fn accepts<'a>(
        &mut self,
        mut indices: impl Iterator<Item = &'a usize>,
        place: impl FnOnce() -> String,
    ) -> bool {
        let count = self.species.len();
        if let Some(&index) = indices.find(|&&index| index >= count) {
            self.first_error
                .get_or_insert_with(|| ModelError::SpeciesOutOfRange {
                    place: place(),
                    index,
                    count,
                });
        }
        self.first_error.is_none()
    }

    fn add(&mut self, equation: usize, coefficient: f64, factors: &[usize]) {
        if let Some(term) = term(equation, factors) {
            *self.terms.entry(term).or_insert(0.0) += coefficient;
        } else if self.first_error.is_none() {
            let mut sorted = factors.to_vec();
            sorted.sort_unstable();
            self.first_error = Some(ModelError::DegreeTooHigh {
                term: describe_term(&self.species, equation, &sorted),
                degree: factors.len(),
            });
        }
    }
}

fn check_names(species: &[String]) -> Result<(), ModelError> {
    if species.is_empty() {
        return Err(ModelError::NoSpecies);
    }
    let mut seen = BTreeSet::new();
    for name in species {
        if name.trim().is_empty() || name.contains(char::is_control) {
            return Err(ModelError::InvalidName { name: name.clone() });
        }
        if !seen.insert(name) {
            return Err(ModelError::RepeatedSpecies {
                species: name.clone(),
            });
        }
    }
    Ok(())
}
