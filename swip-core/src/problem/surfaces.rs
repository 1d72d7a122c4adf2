//! Decides how each species crosses each face, and whether the diffusion form or transport handles
//! that.

use std::cell::LazyCell;
use std::collections::BTreeMap;

use super::condition::TransportCondition;
use super::transport::{MembraneLaw, MembraneSpec};
use super::{Imposed, Rule, check_species};
use crate::diffusion::{FaceKind, Tensor};
use crate::error::SetupError;
use crate::mesh::any::AnyMesh;
use crate::reaction::Kinetics;
use crate::space::Side;
use crate::transport::{Laws, Surface, SurfaceLaw, Velocity};

pub(super) struct FaceClassifier<'s, 'a> {
    pub mesh: &'s AnyMesh,
    pub names: &'s [String],
    pub kinetics: &'s Kinetics,
    /// By species.
    pub tensors: &'s [Vec<Tensor>],
    pub velocities: Vec<Option<Velocity<'a>>>,
    pub rules: &'s [Rule<'a>],
    pub imposed: &'s Imposed,
    pub membranes: &'s [MembraneSpec<'a>],
}

/// For each pair of regions that meet, the faces between them, each with the first region's side.
pub(crate) struct RegionBorders(BTreeMap<[i32; 2], Vec<[usize; 2]>>);

impl RegionBorders {
    pub fn new(mesh: &AnyMesh) -> Self {
        let (region, mut all) = (
            |cell: usize| mesh.cell(cell).region(),
            BTreeMap::<_, Vec<_>>::new(),
        );
        for side in (0..mesh.face_count()).flat_map(|face| Side::of_face(mesh, face)) {
            let own = region(side.cell);
            if let Some(other) = side.neighbour().map(region).filter(|&other| other != own) {
                all.entry([own, other])
                    .or_default()
                    .push([side.index, side.which]);
            }
        }
        Self(all)
    }

    /// The first region's sides towards the second.
    pub fn sides<'m>(
        &self,
        mesh: &'m AnyMesh,
        regions: [i32; 2],
    ) -> Result<Vec<Side<'m>>, SetupError> {
        let faces = self
            .0
            .get(&regions)
            .ok_or(SetupError::NoBorder { regions })?;
        let side = |&[face, which]: &[usize; 2]| Side::of_face(mesh, face).nth(which);
        Ok(faces.iter().filter_map(side).collect())
    }
}

/// By face and species, the index of the membrane in force, and the side of its first region.
type MembraneFaces = BTreeMap<[usize; 2], [usize; 2]>;

impl<'a> FaceClassifier<'_, 'a> {
    /// The laws of transport, and by species the kinds of its diffusion form's faces.
    pub fn divide(self) -> Result<(Laws<'a>, Vec<Vec<FaceKind>>), SetupError> {
        self.check_open_boundaries()?;
        let (placed, count) = (self.place_membranes()?, self.names.len());
        let mut laws = Laws {
            carried: (0..count).map(|species| self.is_carried(species)).collect(),
            velocities: self.velocities.clone(),
            surface_laws: self.surface_laws().flatten().cloned().collect(),
            classes: Vec::new(),
        };
        let (mut kinds, mut surfaces) = (vec![Vec::new(); count], Vec::new());
        for face in 0..self.mesh.face_count() {
            surfaces.clear();
            for (species, kinds) in kinds.iter_mut().enumerate() {
                let inner = Side::inner(self.mesh, face);
                let (kind, surface) = match inner.neighbour() {
                    Some(outer) => {
                        self.between([inner.cell, outer], species, placed.get(&[face, species]))
                    }
                    None => self.on_boundary(inner, species),
                };
                kinds.push(kind);
                surfaces.push(surface);
            }
            if surfaces
                .iter()
                .enumerate()
                .any(|(species, &surface)| laws.acts(species, surface))
            {
                let is_inside = |face: usize| self.mesh.face(face).outer.is_some();
                match laws.classes.iter_mut().find(|(known, faces)| {
                    *known == surfaces && is_inside(faces[0]) == is_inside(face)
                }) {
                    Some((_, faces)) => faces.push(face),
                    None => laws.classes.push((surfaces.clone(), vec![face])),
                }
            }
        }
        Ok((laws, kinds))
    }

    fn has_flux(&self, species: usize) -> bool {
        self.kinetics
            .factors
            .as_ref()
            .is_some_and(|factors| factors.moves(species))
    }

    fn is_carried(&self, species: usize) -> bool {
        self.velocities[species].is_some() || self.has_flux(species)
    }

    /// The surface law of each rule and then of each membrane, if it has one.
    fn surface_laws(&self) -> impl Iterator<Item = Option<&SurfaceLaw<'a>>> {
        let of_rules = self
            .rules
            .iter()
            .map(|rule| match &rule.condition.transport {
                Some(TransportCondition::Reactive(law)) => Some(law),
                _ => None,
            });
        of_rules.chain(self.membranes.iter().map(|membrane| match &membrane.kind {
            MembraneLaw::Law(law) => Some(law),
            MembraneLaw::Permeable { .. } => None,
        }))
    }

    fn law_index(&self, statement: usize) -> usize {
        self.surface_laws().take(statement).flatten().count()
    }

    fn check_open_boundaries(&self) -> Result<(), SetupError> {
        let open = self
            .rules
            .iter()
            .filter(|rule| matches!(rule.condition.transport, Some(TransportCondition::Open)));
        match open
            .filter_map(|rule| rule.species)
            .find(|&species| self.velocities[species].is_none())
        {
            Some(species) => Err(SetupError::NoVelocity {
                species: self.names[species].clone(),
            }),
            None => Ok(()),
        }
    }

    fn place_membranes(&self) -> Result<MembraneFaces, SetupError> {
        let (mut placed, borders) = (
            MembraneFaces::new(),
            LazyCell::new(|| RegionBorders::new(self.mesh)),
        );
        for (index, membrane) in self.membranes.iter().enumerate() {
            let (species, regions) = (membrane.species, membrane.regions);
            check_species(species, self.names.len())?;
            let sides = borders.sides(self.mesh, regions)?;
            self.check_membrane(membrane, sides[0])?;
            placed.extend(
                sides
                    .iter()
                    .map(|side| ([side.index, species], [index, side.which])),
            );
        }
        Ok(placed)
    }

    /// `first` is any of its sides in the first region.
    fn check_membrane(
        &self,
        membrane: &MembraneSpec<'_>,
        first: Side<'_>,
    ) -> Result<(), SetupError> {
        let (species, regions) = (membrane.species, membrane.regions);
        let lives = [Some(first.cell), first.neighbour()]
            .map(|cell| cell.is_some_and(|cell| self.kinetics.subdomains.has(species, cell)));
        let is_usable = match membrane.kind {
            MembraneLaw::Permeable {
                permeability,
                partition,
            } => {
                SetupError::require(
                    permeability >= 0.0,
                    "a membrane's permeability",
                    "zero or positive",
                    permeability,
                )?;
                SetupError::require_positive("a membrane's partition coefficient", partition)?;
                permeability == 0.0 || lives == [true; 2]
            }
            MembraneLaw::Law(_) => lives.contains(&true),
        };
        let region = regions[usize::from(lives[0])];
        is_usable
            .then_some(())
            .ok_or_else(|| SetupError::AbsentAtMembrane {
                species: self.names[species].clone(),
                region,
            })
    }

    fn between(
        &self,
        cells: [usize; 2],
        species: usize,
        membrane: Option<&[usize; 2]>,
    ) -> (FaceKind, Surface) {
        const WALL: FaceKind = FaceKind::Membrane(0.0);
        let diffuses = cells
            .iter()
            .all(|&cell| !self.tensors[species][cell].is_zero());
        let plain = match cells.map(|cell| self.kinetics.subdomains.has(species, cell)) {
            [true, true] if diffuses || self.has_flux(species) => Surface::Continuous,
            [true, true] => Surface::Discontinuous,
            _ => Surface::Closed,
        };
        let Some(&[index, first]) = membrane else {
            return (FaceKind::Natural, plain);
        };
        match self.membranes[index].kind {
            MembraneLaw::Law(_) => (
                WALL,
                Surface::Exchange {
                    law: self.law_index(self.rules.len() + index),
                    first,
                },
            ),
            MembraneLaw::Permeable { permeability, .. } if permeability.recip().is_infinite() => {
                (WALL, Surface::Closed)
            }
            MembraneLaw::Permeable {
                permeability: f64::INFINITY,
                partition: 1.0,
            } => (FaceKind::Natural, plain),
            MembraneLaw::Permeable {
                permeability,
                partition: 1.0,
            } if !self.is_carried(species) => (FaceKind::Membrane(permeability), Surface::Closed),
            MembraneLaw::Permeable {
                permeability,
                partition,
            } => {
                let scales = [0, 1].map(|side| if side == first { partition } else { 1.0 });
                (
                    WALL,
                    Surface::Membrane {
                        resistance: permeability.recip(),
                        scales,
                    },
                )
            }
        }
    }

    fn on_boundary(&self, side: Side<'_>, species: usize) -> (FaceKind, Surface) {
        let rule = self
            .imposed
            .get(&side.index)
            .and_then(|rules| rules[species]);
        let Some(rule) = rule.filter(|_| self.kinetics.subdomains.has(species, side.cell)) else {
            return (FaceKind::Natural, Surface::Closed);
        };
        let (condition, is_carried) = (&self.rules[rule].condition, self.is_carried(species));
        let is_mobile = is_carried || !self.tensors[species][side.cell].is_zero();
        match (&condition.transport, condition.kind) {
            (Some(TransportCondition::Open), kind) => (kind, Surface::Open),
            (Some(TransportCondition::Reactive(_)), kind) => (
                kind,
                Surface::Reactive {
                    law: self.law_index(rule),
                },
            ),
            (None, kind @ FaceKind::Dirichlet) if is_mobile => (kind, Surface::Dirichlet),
            (None, FaceKind::Robin(transfer)) if is_carried => {
                (FaceKind::Natural, Surface::Robin { transfer })
            }
            (None, kind) if is_carried && condition.data.is_some() => {
                (kind, Surface::Robin { transfer: 0.0 })
            }
            (None, kind) => (kind, Surface::Closed),
        }
    }
}
