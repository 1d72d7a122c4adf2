//! All the data of a problem, derived from its exact solution.

use std::sync::Arc;

use swip_kinetics::Model;

use super::Jet;
use super::carried::{ExactFluxes, ExactPoint};
use crate::Error;
use crate::diffusion::FaceKind;
use crate::mesh::Selection;
use crate::mesh::vector::dot;
use crate::problem::{AnyCondition, Problem, Rule};
use crate::solution::{EXACT, write_with_gradients};
use crate::space::{Field, Point};

/// Calls its last argument with the species' jets at a place and time.
type Jets<'a> = dyn Fn(Point, f64, &mut dyn FnMut(&[Jet])) + Send + Sync + 'a;

pub(super) struct ManufacturedSolution<'a> {
    jets: Arc<Jets<'a>>,
    values: Field<'a>,
    pub with_gradients: Field<'a>,
}

impl<'a> ManufacturedSolution<'a> {
    /// The two fields are made here, where the compiler can drop the derivatives that they skip.
    pub fn new<S: AsRef<[Jet]>, const D: usize>(
        exact: impl Fn([Jet; D], Jet) -> S + Send + Sync + 'a,
    ) -> Self {
        let at = Arc::new(move |point, time| {
            let (place, time) = Jet::variables(point, time);
            exact(place, time)
        });
        let (for_values, for_gradients) = (at.clone(), at.clone());
        Self {
            jets: Arc::new(move |point, time, visit| visit(at(point, time).as_ref())),
            values: Field::manufactured(EXACT, move |_, point, time, out| {
                let jets = for_values(point, time);
                out.iter_mut()
                    .zip(jets.as_ref())
                    .for_each(|(out, jet)| *out = jet.value());
                jets.as_ref().len()
            }),
            with_gradients: Field::manufactured(EXACT, move |_, point, time, out| {
                let jets = for_gradients(point, time);
                let flat = |jet: &Jet| (jet.value(), jet.gradient());
                write_with_gradients(jets.as_ref().iter().map(flat), out)
            }),
        }
    }

    /// Gives `problem` the initial data, boundary data and, if `forced`, the source that make this
    /// its solution. The boundary is Dirichlet, except on `natural` and where `problem` has
    /// conditions of its own.
    pub fn impose<M: Model, const D: usize>(
        &self,
        mut problem: Problem<'a, M, D>,
        natural: &[(Selection<'a>, FaceKind)],
        forced: bool,
    ) -> Result<Problem<'a, M, D>, Error> {
        let tensors = Arc::new(problem.tensors()?);
        let carried = Arc::new(ExactFluxes::new(&problem)?);
        let rule = |boundary, kind, data| Rule {
            boundary,
            species: None,
            condition: AnyCondition::new(kind, Some(data)),
            uses_normal: kind != FaceKind::Dirichlet,
        };
        let mut rules = Vec::new();
        if problem.mesh.any().faces().any(|face| face.outer.is_none()) {
            rules.push(rule(
                Selection::All,
                FaceKind::Dirichlet,
                self.values.clone(),
            ));
        }
        for (boundary, kind) in natural {
            let tensors = tensors.clone();
            let carried = carried.clone();
            let transfer = if let FaceKind::Robin(transfer) = *kind {
                transfer
            } else {
                0.0
            };
            let data = self.derive(
                "the flux of the exact solution",
                move |at @ ExactPoint { cell, jets, .. }, normal, out| {
                    for ((out, jet), tensors) in out.iter_mut().zip(jets).zip(tensors.iter()) {
                        *out = dot(tensors[cell].times(jet.gradient()), normal)
                            + transfer * jet.value();
                    }
                    carried.subtract_flux(at, normal, out);
                },
            );
            rules.push(rule(boundary.clone(), *kind, data));
        }
        problem.rules.splice(0..0, rules);
        problem.initial = Some(crate::problem::Initial::Field(self.values.clone()));

        if forced {
            let (kinetics, inputs) = (problem.kinetics()?, problem.checked_inputs()?);
            problem.source = Some(self.derive(
                "the forcing of the exact solution",
                move |at @ ExactPoint { cell, jets, .. }, _, out| {
                    for ((out, jet), tensors) in out.iter_mut().zip(jets).zip(tensors.iter()) {
                        *out = jet.rate() - jet.diffusion(tensors[cell].0);
                    }
                    carried.add_divergence(at, out);
                    kinetics.subtract_rates(
                        cell,
                        |species| jets[species].value(),
                        &inputs.at(at.point, at.time),
                        out,
                    );
                },
            ));
        }
        Ok(problem)
    }

    /// A field that is a `formula` of the exact solution at a point, and of the normal there.
    fn derive(
        &self,
        role: &'static str,
        formula: impl Fn(ExactPoint<'_>, Point, &mut [f64]) + Send + Sync + 'a,
    ) -> Field<'a> {
        let jets = self.jets.clone();
        Field::manufactured(role, move |place, point, time, out| {
            let mut count = 0;
            jets(point, time, &mut |jets| {
                count = jets.len();
                if count == out.len() {
                    let cell = place.cell;
                    formula(
                        ExactPoint {
                            cell,
                            point,
                            time,
                            jets,
                        },
                        place.normal,
                        out,
                    );
                }
            });
            count
        })
    }
}
