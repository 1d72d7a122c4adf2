//! Which values and derivatives of the state the fluxes read, and which of the test functions they
//! multiply.

use std::ops::Range;

use super::kirchhoff::Potential;
use super::laws::{Laws, Surface};
use crate::reaction::Factors;

/// A field's value, or its derivative along an axis. The fields are the species, and then the
/// [potentials](super::kirchhoff) of those that have one.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Channel {
    /// The field.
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

/// What a potential needs to know of a whole cell. A table has a column for each, after its channels.
#[derive(Clone, Copy)]
pub(super) enum Summary {
    /// The linear diffusivity in the slowest direction.
    Linear,
    /// The size of the diffusivity that the model adds.
    Peak,
    /// From 0 to 1, how far that diffusivity is too uneven to be sampled at points.
    Steepness,
    /// The extremes of the species.
    Lowest,
    Highest,
}

const SUMMARIES: usize = Summary::Highest as usize + 1;

pub(super) struct Channels {
    pub species: usize,
    pub fields: usize,
    inputs: usize,
    /// The species of each potential.
    sources: Vec<usize>,
    pub dimension: usize,
    pub inside: ChannelUse,
    pub on_faces: ChannelUse,
    /// The species whose gradient is read anywhere, and those with a flux that meets the test functions' gradient.
    pub differentiated: Vec<usize>,
    pub lifted: Vec<usize>,
}

impl Channels {
    pub fn new(
        laws: &Laws<'_>,
        factors: Option<&Factors>,
        potentials: &[Potential],
        inputs: usize,
        dimension: usize,
    ) -> Self {
        let species = laws.carried.len();
        let fields = species + potentials.len();
        let list = |has_value: &dyn Fn(usize) -> bool, has_gradient: &dyn Fn(usize) -> bool| {
            let all = (0..(1 + dimension) * fields).map(|column| Channel {
                species: column % fields,
                axis: (column / fields).checked_sub(1),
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
        let guides = |field: usize| field >= species || guides(field);
        let is_lifted = |field: usize| {
            field < species && (laws.carried[field] || has(field, &Surface::uses_gradients))
        };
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
            fields,
            inputs,
            sources: potentials
                .iter()
                .map(|potential| potential.species)
                .collect(),
            dimension,
            inside: ChannelUse {
                read: list(
                    &|field| {
                        field < species && (is_factor(field) || laws.velocities[field].is_some())
                    },
                    &guides,
                ),
                written: list(&|_| false, &|field| field < species && laws.carried[field]),
            },
            on_faces: ChannelUse {
                read: list(&is_traced, &is_differentiated),
                written: list(&crosses, &is_lifted),
            },
            differentiated: (0..fields)
                .filter(|&field| is_differentiated(field))
                .collect(),
            lifted: (0..species).filter(|&species| is_lifted(species)).collect(),
        }
    }

    /// The columns of a table.
    pub fn count(&self) -> usize {
        self.summaries().end
    }

    /// The columns that hold one number for each cell. Only potentials need any.
    pub fn summaries(&self) -> Range<usize> {
        let [means, input_means] = self.means();
        match self.sources.len() {
            0 => means.start..means.start,
            potentials => means.start..input_means.end + SUMMARIES * potentials,
        }
    }

    /// The first of those: the cell's means of the species, and of the inputs.
    pub fn means(&self) -> [Range<usize>; 2] {
        let start = (1 + self.dimension) * self.fields;
        let middle = start + self.species;
        [start..middle, middle..middle + self.inputs]
    }

    pub fn summary(&self, rank: usize, summary: Summary) -> usize {
        self.means()[1].end + SUMMARIES * rank + summary as usize
    }

    /// The field of the potential with this rank.
    pub fn potential(&self, rank: usize) -> usize {
        self.species + rank
    }

    /// For a potential's channel: its rank, and the same channel of its species.
    pub fn source(&self, channel: Channel) -> Option<(usize, Channel)> {
        let rank = channel.species.checked_sub(self.species)?;
        let species = self.sources[rank];
        let column = channel.column - channel.species + species;
        Some((
            rank,
            Channel {
                species,
                column,
                ..channel
            },
        ))
    }

    /// The column of a field's derivative.
    #[inline(always)]
    pub fn along(&self, axis: usize, species: usize) -> usize {
        (1 + axis) * self.fields + species
    }
}
