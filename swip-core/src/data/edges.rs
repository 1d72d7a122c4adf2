//! The cells that the edges of the inputs cut, at the times that a step needs.

use std::sync::{Arc, Mutex, PoisonError};

use crate::error::DataError;
use crate::reaction::Inputs;
use crate::solution::Discretisation;
use crate::space::{CutCell, Field, Projector, Purpose, Quadrature, Spot};

/// It does no work until a survey has found a spot, so smooth inputs are sampled only by the reaction.
pub(crate) struct InputEdges<'a> {
    discretisation: Arc<Discretisation>,
    inputs: Inputs<'a>,
    field: Field<'a>,
    projector: Option<Mutex<Projector>>,
    /// The reaction's plain rule.
    pub rule: Quadrature,
    /// By node of the step.
    pub nodes: Vec<Edges>,
}

#[derive(Clone, Default)]
pub(crate) struct Edges {
    /// By increasing position.
    pub cuts: Vec<CutCell>,
    /// By input, its means on the cells around the spots, and zero elsewhere. They show a narrow
    /// pulse that lies between all other samples.
    pub means: Vec<Vec<f64>>,
}

impl<'a> InputEdges<'a> {
    pub fn new(discretisation: Arc<Discretisation>, inputs: &Inputs<'a>, nodes: usize) -> Self {
        let Discretisation {
            space, kinetics, ..
        } = &*discretisation;
        Self {
            rule: Quadrature::gauss(space.dimension, kinetics.exactness(space.degree)),
            inputs: inputs.clone(),
            field: inputs.field(),
            projector: None,
            nodes: vec![Edges::default(); nodes],
            discretisation,
        }
    }

    /// See [`Projector::watch`].
    pub fn watch(&mut self, spots: &[Spot], are_fresh: bool) {
        let space = &self.discretisation.space;
        self.projector.take_if(|_| are_fresh);
        if !spots.is_empty() && self.inputs.count() > 0 {
            let unknowns = || Arc::new(space.unknowns(self.inputs.count()));
            let new = || {
                let projector = Projector::new(space, unknowns(), Purpose::Inputs);
                let has_points = self.discretisation.is_immobile.contains(&true);
                Mutex::new(if has_points {
                    projector.for_points(space)
                } else {
                    projector
                })
            };
            let projector = self.projector.get_or_insert_with(new).get_mut();
            projector
                .unwrap_or_else(PoisonError::into_inner)
                .watch(space, spots, are_fresh);
        }
    }

    pub fn sample(&mut self, node: usize, time: f64) -> Result<(), DataError> {
        self.nodes[node] = self.at(time)?;
        Ok(())
    }

    pub fn at(&self, time: f64) -> Result<Edges, DataError> {
        let Some(projector) = &self.projector else {
            return Ok(Edges::default());
        };
        let space = &self.discretisation.space;
        let mut projector = projector.lock().unwrap_or_else(PoisonError::into_inner);
        let mut vector = vec![0.0; projector.unknowns.count()];
        let cuts = projector.project(space, (&self.field, time), &mut vector);
        let cuts = cuts.map_err(|bad| self.inputs.explain(bad))?;
        let mean = |input: usize| {
            let ranges = projector.unknowns.of_species(input).zip(&space.cells);
            ranges
                .map(|(range, &cell)| space.mean(cell, &vector[range]))
                .collect()
        };
        let means = (0..self.inputs.count()).map(mean).collect();
        Ok(Edges { cuts, means })
    }
}
