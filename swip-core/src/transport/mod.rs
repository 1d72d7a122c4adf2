//! Transport is every flux other than linear, symmetric diffusion: the model's own fluxes,
//! advection, and laws on membranes and on the boundary.
//!
//! These fluxes are evaluated at quadrature points, without a matrix. A *channel* is one species'
//! value, or one of its derivatives, at a point. A flux reads some channels of the state and gives
//! *loads*, which multiply channels of the test functions. Faces are evaluated in *patches* of
//! similar faces. A cell's *rim* is the list of its face points at which transport acts.

mod borders;
mod cell;
mod channels;
mod congruence;
mod data;
mod inspection;
mod interval;
mod jacobian;
mod kirchhoff;
mod laws;
mod local_laws;
mod numerical_flux;
mod outflow;
mod patch;
mod pointwise;
mod rates;
mod slopes;
mod spectral_radius;
mod surface_laws;
mod undershoot;

#[cfg(test)]
mod tests;

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rayon::prelude::*;
use swip_linear::Unknowns;
use swip_linear::threads::parallel::Parallel;
use swip_linear::threads::scratch::PerThread;

use self::borders::Borders;
use self::cell::{Gradients, TransportCell};
use self::channels::{Channels, Summary};
use self::kirchhoff::Potential;
use self::numerical_flux::FluxTerms;
use self::patch::{FacePatch, FaceRule, PatchBuilder, divide};
use self::rates::ThreadTables;
use crate::Penalty;
use crate::diffusion::{FaceKind, Form, UnitPenalty};
use crate::reaction::{Factors, Inputs, Kinetics, Subdomains};
use crate::space::{BadData, Side, Space};

pub(crate) use data::Sampled;
pub(crate) use inspection::FluxFault;
pub(crate) use jacobian::Jacobian;
pub(crate) use laws::{Laws, Surface, SurfaceLaw, Velocity};
pub(crate) use local_laws::LocalLaw;
pub(crate) use outflow::FaceFlux;
pub(crate) use rates::{TransportBuffers, TransportData};
pub(crate) use spectral_radius::SpectralRadius;

pub(crate) struct Transport<'a> {
    space: Arc<Space>,
    unknowns: Arc<Unknowns>,
    names: Vec<String>,
    laws: Laws<'a>,
    factors: Option<Factors>,
    subdomains: Subdomains,
    functions: Inputs<'a>,
    /// The inputs and the species that the factors depend on.
    inputs: Vec<usize>,
    arguments: Vec<usize>,
    /// The terms of each species' flux.
    terms: Vec<FluxTerms>,
    potentials: Vec<Potential>,
    /// By species and then by cell, the smallest eigenvalue of the linear diffusion tensor.
    least: Vec<Vec<f64>>,
    channels: Channels,
    /// By position.
    cells: Vec<TransportCell>,
    patches: Vec<FacePatch>,
    borders: Borders,
    /// The positions that have a face with a surface law.
    beside_laws: Vec<usize>,
    scratch: PerThread<ThreadTables>,
    fault: Mutex<Option<BadData>>,
}

/// The parts of the discretised problem that transport is built from.
pub(crate) struct Setting<'s, 'a> {
    pub space: &'s Arc<Space>,
    pub unknowns: &'s Arc<Unknowns>,
    pub names: &'s [String],
    pub kinetics: &'s Kinetics,
    pub inputs: &'s Inputs<'a>,
    /// By species.
    pub forms: &'s [&'s Form],
    pub penalty: Penalty,
}

impl<'a> Transport<'a> {
    pub fn new(mut laws: Laws<'a>, setting: &Setting<'_, 'a>) -> Self {
        let (space, kinetics, forms) = (setting.space, setting.kinetics, setting.forms);
        for (_, faces) in &mut laws.classes {
            faces.retain(|&face| space.holds(space.mesh.face(face).inner));
        }
        let factors = kinetics.factors.as_ref();
        let inputs = Vec::from_iter(
            (0..setting.inputs.count())
                .filter(|&input| factors.is_some_and(|factors| factors.uses_input(input))),
        );
        let least = Vec::from_iter(forms.iter().map(|form| {
            form.coefficients
                .tensors
                .par_iter()
                .map(|tensor| tensor.least(space.dimension))
                .par_collect()
        }));
        let borders = Borders::new(space, &laws);
        let rule = FaceRule::new(space, &borders);
        let builder = PatchBuilder {
            rule: &rule,
            forms,
            least: &least,
            constants: &penalty_constants(&laws, setting),
            factors,
            has_data: !inputs.is_empty() || laws.velocities.iter().any(Option::is_some),
        };
        let spans = rule.spans(laws.faces());
        let divided = laws.classes.iter().flat_map(|(surfaces, faces)| {
            divide(
                faces
                    .iter()
                    .filter_map(|face| spans.get(face).copied())
                    .collect(),
            )
            .into_iter()
            .map(move |spans| (surfaces, spans))
        });
        let patches: Vec<FacePatch> = Vec::from_iter(divided)
            .into_par_iter()
            .map(|(surfaces, spans)| {
                builder.patch(surfaces, spans, |species| {
                    laws.acts(species, surfaces[species]) && surfaces[species].uses_gradients()
                })
            })
            .par_collect();
        let with_laws = patches.iter().filter(|patch| local_laws::has_laws(patch));
        let rims = with_laws
            .flat_map(|patch| &patch.spans)
            .flat_map(|span| span.rims);
        let beside_laws = BTreeSet::from_iter(rims.flatten().map(|(position, _)| position));
        let potentials = Potential::all(factors);
        let channels = Channels::new(
            &laws,
            factors,
            &potentials,
            setting.inputs.count(),
            space.dimension,
        );
        let scratch = || ThreadTables {
            fields: Vec::new(),
            gradients: Gradients::zero(space, space.degree, channels.fields),
            values: Default::default(),
            loads: Default::default(),
            room: Default::default(),
        };
        Self {
            space: space.clone(),
            unknowns: setting.unknowns.clone(),
            names: setting.names.to_vec(),
            subdomains: kinetics.subdomains.clone(),
            functions: setting.inputs.clone(),
            inputs,
            arguments: (0..kinetics.species)
                .filter(|&species| factors.is_some_and(|factors| factors.uses_species(species)))
                .collect(),
            terms: terms(&laws, &potentials, setting),
            potentials,
            least,
            cells: congruence::cells(space, &rule, &patches, laws.carried.contains(&true)),
            patches,
            borders,
            beside_laws: Vec::from_iter(beside_laws),
            scratch: PerThread::new(scratch),
            channels,
            fault: Mutex::new(None),
            factors: factors.cloned(),
            laws,
        }
    }

    /// The latest surface law that had no value. That is no error yet, since a shorter step may avoid it.
    pub fn fault(&self) -> MutexGuard<'_, Option<BadData>> {
        self.fault.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn has_surface_laws(&self) -> bool {
        !self.laws.surface_laws.is_empty()
    }

    /// The mass that the mesh cannot place: over the cells where a species' diffusivity is steep, its
    /// range times their measure. It is `None` without such cells. The state is the one that the
    /// `buffers` were last filled for.
    pub fn mass_in_fronts(&self, buffers: &TransportBuffers, species: usize) -> Option<f64> {
        let rank = self.terms[species].potential?;
        let [steepness, lowest, highest] = [Summary::Steepness, Summary::Lowest, Summary::Highest]
            .map(|summary| self.channels.summary(rank, summary) - self.channels.summaries().start);
        let cells = || self.space.own_cells().iter().zip(&buffers.summaries);
        let masses = cells().map(|(&cell, summary)| {
            let range = summary[highest] - summary[lowest];
            summary[steepness] * range * self.space.mesh.cell(cell).measure()
        });
        let comm = self.space.comm();
        comm.any(cells().any(|(_, summary)| summary[steepness] > 0.0))
            .then(|| comm.sum(masses.sum()))
    }

    /// Whether the model gives a species a diffusion, and nothing else moves it or takes it away.
    pub fn only_diffuses(&self, species: usize) -> bool {
        let FluxTerms {
            own,
            cross,
            velocity,
            ..
        } = &self.terms[species];
        let has_law = self
            .laws
            .surfaces()
            .any(|(own, surface)| own == species && surface.has_law());
        own.is_some() && cross.is_empty() && velocity.is_none() && !has_law
    }

    /// Whether the fluxes are smooth across the whole mesh: the model is the same everywhere, it
    /// uses no given functions, and the species are continuous. On a closed boundary such fluxes
    /// vanish by themselves.
    pub fn is_seamless(&self) -> bool {
        let is_plain = |surfaces: &[Surface]| {
            let fields = self.channels.differentiated.iter();
            fields
                .filter_map(|&field| surfaces.get(field))
                .all(|&surface| surface == Surface::Continuous)
        };
        let is_uniform = self
            .factors
            .as_ref()
            .is_some_and(|factors| factors.rows.len() == 1)
            && !self.has_data();
        is_uniform
            && self
                .laws
                .classes
                .iter()
                .all(|(surfaces, _)| is_plain(surfaces))
            && self.laws.classes.len() == 1
    }

    /// The positions where transport takes a species through the boundary, or by a law.
    pub fn outlets(&self, species: usize) -> impl Iterator<Item = usize> {
        let is_outlet = move |patch: &&FacePatch| {
            self.laws.acts(species, patch.surfaces[species])
                && (patch.sides == 1 || patch.surfaces[species].has_law())
        };
        self.patches
            .iter()
            .filter(is_outlet)
            .flat_map(|patch| &patch.spans)
            .flat_map(|span| span.rims)
            .filter_map(|rim| Some(rim?.0))
    }

    /// The positions that a species passes between by transport.
    pub fn links(&self, species: usize) -> impl Iterator<Item = [usize; 2]> {
        let patches = self.patches.iter().filter(move |patch| {
            self.laws.acts(species, patch.surfaces[species])
                && patch.surfaces[species].uses_gradients()
        });
        patches
            .flat_map(|patch| &patch.spans)
            .filter_map(|span| Some([span.rims[0]?.0, span.rims[1]?.0]))
    }
}

/// Each cell's trace constant for the penalty, or zero if none of its faces needs one.
fn penalty_constants(
    laws: &Laws<'_>,
    Setting { space, penalty, .. }: &Setting<'_, '_>,
) -> Vec<f64> {
    let mut kinds = vec![FaceKind::Natural; space.mesh.face_count()];
    let mut is_needed = vec![false; space.mesh.cell_count()];
    for (surfaces, faces) in laws
        .classes
        .iter()
        .filter(|(surfaces, _)| surfaces.iter().any(|surface| surface.uses_gradients()))
    {
        for &face in faces {
            Side::of_face(&space.mesh, face).for_each(|side| is_needed[side.cell] = true);
            if surfaces.contains(&Surface::Dirichlet) {
                kinds[face] = FaceKind::Dirichlet;
            }
        }
    }
    let unit = UnitPenalty::new(space, *penalty, kinds);
    is_needed
        .par_iter()
        .enumerate()
        .map(|(cell, &is_needed)| {
            if is_needed {
                unit.constant(space, cell)
            } else {
                0.0
            }
        })
        .par_collect()
}

fn terms(laws: &Laws<'_>, potentials: &[Potential], setting: &Setting<'_, '_>) -> Vec<FluxTerms> {
    let (space, kinetics, inputs) = (setting.space, setting.kinetics, setting.inputs);
    let mut all = Vec::from_iter((0..kinetics.species).map(|_| FluxTerms::default()));
    let advected = all
        .iter_mut()
        .zip(&laws.velocities)
        .filter(|(_, velocity)| velocity.is_some());
    for (rank, (terms, _)) in advected.enumerate() {
        terms.velocity =
            Some([space.dimension, 1].map(|components| inputs.count() + rank * components));
    }
    if let Some(factors) = &kinetics.factors {
        for (column, &[moved, guide]) in factors.entries.iter().enumerate() {
            let terms = &mut all[moved];
            if moved == guide {
                terms.own = Some(column);
            } else {
                terms.cross.push((column, guide));
                terms.is_mutual |= factors.moves(guide);
                terms.drifts = factors.drifts(moved).collect();
            }
        }
    }
    for potential in potentials {
        all[potential.species].potential = Some(potential.rank);
    }
    all
}
