//! A problem once it is checked, with the model's type erased.

use std::collections::BTreeMap;
use std::sync::Arc;

use swip_kinetics::{Model, Structure};
use swip_linear::communicator::Communicator;

use super::surfaces::FaceClassifier;
use super::{AtPoint, Initial, Problem, Rule};
use crate::Error;
use crate::diffusion::{Coefficients, FaceKind, Tensor};
use crate::error::SetupError;
use crate::mesh::any::AnyMesh;
use crate::reaction::{Inputs, Kinetics};
use crate::space::Field;
use crate::transport::Laws;

/// For each boundary face that has any condition, the rule in force for each species.
pub(crate) type Imposed = BTreeMap<usize, Vec<Option<usize>>>;

#[derive(Clone)]
pub(crate) struct Checked<'a> {
    pub mesh: AnyMesh,
    pub structure: Structure,
    pub kinetics: Kinetics,
    pub inputs: Inputs<'a>,
    /// The distinct diffusion operators, each with its species.
    pub operators: Vec<(Coefficients, Vec<usize>)>,
    pub initial: Option<Initial<'a>>,
    pub releases: Vec<AtPoint<f64>>,
    pub point_sources: Vec<AtPoint<Field<'a>>>,
    pub source: Option<Field<'a>>,
    pub rules: Vec<Rule<'a>>,
    pub imposed: Imposed,
    pub laws: Laws<'a>,
    /// Tells its runs from those of other builds.
    pub origin: Arc<()>,
    pub comm: Communicator,
}

pub(crate) fn check_species(index: usize, count: usize) -> Result<usize, SetupError> {
    if index < count {
        Ok(index)
    } else {
        Err(SetupError::UnknownSpecies { index, count })
    }
}

impl<'a, M: Model, const D: usize> Problem<'a, M, D> {
    pub(crate) fn checked(&self) -> Result<Checked<'a>, Error> {
        let structure = self.model.structure().clone();
        let kinetics = self.kinetics()?;
        let imposed = impose(self.mesh.any(), &self.rules, structure.species())?;

        let mut operators: Vec<(Coefficients, Vec<usize>)> = Vec::new();
        let tensors = self.tensors()?;
        let surfaces = FaceClassifier {
            mesh: self.mesh.any(),
            names: structure.species(),
            kinetics: &kinetics,
            tensors: &tensors,
            velocities: self.velocities()?,
            rules: &self.rules,
            imposed: &imposed,
            membranes: &self.transport.membranes,
        };
        let (laws, kinds) = surfaces.divide()?;
        for (species, (tensors, kinds)) in tensors.into_iter().zip(kinds).enumerate() {
            let coefficients = Coefficients { tensors, kinds };
            match operators
                .iter_mut()
                .find(|(known, _)| *known == coefficients)
            {
                Some((_, sharers)) => sharers.push(species),
                None => operators.push((coefficients, vec![species])),
            }
        }
        Ok(Checked {
            mesh: self.mesh.any().clone(),
            structure,
            kinetics,
            inputs: self.checked_inputs()?,
            operators,
            initial: self.initial.clone(),
            releases: self.releases.clone(),
            point_sources: self.point_sources.clone(),
            source: self.source.clone(),
            rules: self.rules.clone(),
            imposed,
            laws,
            origin: Arc::default(),
            comm: Communicator::current(),
        })
    }

    pub(crate) fn kinetics(&self) -> Result<Kinetics, Error> {
        let structure = self.model.structure();
        let row = |(cell, model): (usize, &M)| {
            if !model.structure().has_form_of(structure) {
                return Err(SetupError::CellModel { cell });
            }
            model
                .coefficients()
                .map_err(|cause| SetupError::CellParameters { cell, cause })
        };
        let rows = if self.cell_models.is_empty() {
            vec![self.model.coefficients()?]
        } else {
            self.cell_models
                .iter()
                .enumerate()
                .map(row)
                .collect::<Result<_, _>>()?
        };
        Ok(Kinetics::new(structure, rows, self.subdomains()?))
    }

    pub(crate) fn checked_inputs(&self) -> Result<Inputs<'a>, SetupError> {
        Inputs::new(self.model.structure().inputs(), &self.inputs, D)
    }

    /// By species, then by cell.
    pub(crate) fn tensors(&self) -> Result<Vec<Vec<Tensor>>, SetupError> {
        let names = self.model.structure().species();
        let default = (self.default_diffusion).map(|tensor| vec![tensor; self.mesh.cell_count()]);
        let mut latest = vec![default.as_ref(); names.len()];
        for (species, tensors) in &self.diffusion {
            latest[check_species(*species, names.len())?] = Some(tensors);
        }
        let subdomains = self.subdomains()?;
        let check = |(index, (given, name)): (usize, (Option<&Vec<Tensor>>, &String))| {
            let given = given.ok_or_else(|| SetupError::MissingDiffusion {
                species: name.clone(),
            })?;
            let check_cell = |(cell, &tensor): (usize, &Tensor)| {
                let tensor = if subdomains.has(index, cell) {
                    tensor
                } else {
                    Tensor::default()
                };
                tensor.checked(D).map_err(|requirement| {
                    let species = name.clone();
                    match D {
                        2 => SetupError::Diffusivity {
                            species,
                            cell,
                            tensor: tensor.entries(),
                            requirement,
                        },
                        _ => SetupError::Diffusivity3 {
                            species,
                            cell,
                            tensor: tensor.entries(),
                            requirement,
                        },
                    }
                })
            };
            given.iter().enumerate().map(check_cell).collect()
        };
        latest
            .into_iter()
            .zip(names)
            .enumerate()
            .map(check)
            .collect()
    }
}

fn impose(mesh: &AnyMesh, rules: &[Rule<'_>], names: &[String]) -> Result<Imposed, Error> {
    let mut imposed = Imposed::new();
    for (index, rule) in rules.iter().enumerate() {
        let species = match rule.species {
            Some(one) => check_species(one, names.len())?..one + 1,
            None => 0..names.len(),
        };
        if let FaceKind::Robin(value) = rule.condition.kind
            && !(value >= 0.0 && value.is_finite())
        {
            return Err(SetupError::Robin {
                species: names[species.start].clone(),
                value,
            }
            .into());
        }
        for face in rule.boundary.faces(mesh)? {
            imposed
                .entry(face)
                .or_insert_with(|| vec![None; names.len()])[species.clone()]
            .fill(Some(index));
        }
    }
    Ok(imposed)
}
