//! Which values and derivatives of the state the fluxes read, and which of the test functions they
//! multiply.

use super::laws::{Laws, Surface};
use crate::reaction::Factors;

/// A species' value, or its derivative along an axis.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Channel {
    pub species: usize,
    pub axis: Option<usize>,
    /// Its column in a table of all channels. The values come first, as a model's program expects.
    pub column: usize,
}

/// The channels that are read and written in one kind of place.
pub(super) struct ChannelUse {
    pub read: Vec<Channel>,
    pub written: Vec<Channel>,
}

pub(super) struct Channels {
    pub species: usize,
    pub dimension: usize,
    pub inside: ChannelUse,
    pub on_faces: ChannelUse,
    /// The species whose gradient is read anywhere, and those with a flux that meets the test functions' gradient.
    pub differentiated: Vec<usize>,
    pub lifted: Vec<usize>,
}

impl Channels {
    pub fn new(laws: &Laws<'_>, factors: Option<&Factors>, dimension: usize) -> Self {
        let species = laws.carried.len();
        let list = |has_value: &dyn Fn(usize) -> bool, has_gradient: &dyn Fn(usize) -> bool| {
            let all = (0..(1 + dimension) * species).map(|column| Channel {
                species: column % species,
                axis: (column / species).checked_sub(1),
                column,
            });
            Vec::from_iter(all.filter(|channel| {
                if channel.axis.is_some() {
                    has_gradient(channel.species)
                } else {
                    has_value(channel.species)
                }
            }))
        };
        let has = |species: usize, test: &dyn Fn(Surface) -> bool| {
            laws.surfaces()
                .any(|(own, surface)| own == species && laws.acts(own, surface) && test(surface))
        };
        let is_factor =
            |species: usize| factors.is_some_and(|factors| factors.uses_species(species));
        let guides = |species: usize| {
            factors.is_some_and(|factors| factors.entries.iter().any(|entry| entry[1] == species))
        };
        let is_lifted =
            |species: usize| laws.carried[species] || has(species, &Surface::uses_gradients);
        let is_differentiated = |species: usize| guides(species) || is_lifted(species);
        let crosses = |species: usize| has(species, &|_| true);
        let is_traced = |species: usize| {
            !laws.surface_laws.is_empty()
                || crosses(species)
                || is_factor(species)
                || guides(species)
        };
        Self {
            species,
            dimension,
            inside: ChannelUse {
                read: list(
                    &|species| is_factor(species) || laws.velocities[species].is_some(),
                    &guides,
                ),
                written: list(&|_| false, &|species| laws.carried[species]),
            },
            on_faces: ChannelUse {
                read: list(&is_traced, &is_differentiated),
                written: list(&crosses, &is_lifted),
            },
            differentiated: (0..species)
                .filter(|&species| is_differentiated(species))
                .collect(),
            lifted: (0..species).filter(|&species| is_lifted(species)).collect(),
        }
    }

    pub fn count(&self) -> usize {
        (1 + self.dimension) * self.species
    }

    /// The column of a species' derivative.
    #[inline(always)]
    pub fn along(&self, axis: usize, species: usize) -> usize {
        (1 + axis) * self.species + species
    }
}
