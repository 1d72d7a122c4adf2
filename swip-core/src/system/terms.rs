//! The terms that act within a cell: the reaction, the source and the boundary data.

use std::sync::{Arc, Mutex, PoisonError};

use super::boundary::BoundaryLoad;
use crate::error::DataError;
use crate::reaction::Reaction;
use crate::solution::Discretisation;
use crate::space::{Field, Place, Point, Points, Samples, TriangleRule};
use crate::time::Terms;

pub(crate) struct LocalTerms<'a> {
    discretisation: Arc<Discretisation>,
    pub reaction: Reaction<'a>,
    pub boundary: BoundaryLoad<'a>,
    source: Option<Source<'a>>,
    /// Data are evaluated between these times.
    pub window: [f64; 2],
}

struct Source<'a> {
    field: Field<'a>,
    rule: TriangleRule,
    /// One per portion, and not per thread, since the user's function may run parallel code.
    samples: Vec<Mutex<Samples>>,
}

impl<'a> LocalTerms<'a> {
    pub fn new(
        discretisation: Arc<Discretisation>,
        reaction: Reaction<'a>,
        boundary: BoundaryLoad<'a>,
        source: Option<Field<'a>>,
    ) -> Self {
        let samples = |_| Mutex::new(Samples::new(discretisation.species_count()));
        Self {
            source: source.map(|field| Source {
                field,
                rule: TriangleRule::gauss(2 * discretisation.space.degree + 2),
                samples: discretisation.layout.portions.iter().map(samples).collect(),
            }),
            window: [f64::NEG_INFINITY, f64::INFINITY],
            discretisation,
            reaction,
            boundary,
        }
    }

    /// For each species, the lowest of zero, its source at a point, and its latest boundary data.
    pub fn drains(&self, cell: usize, point: Point, time: f64) -> Vec<f64> {
        let species = self.discretisation.species_count();
        let mut samples = Samples::new(species);
        let values = self.source.as_ref().and_then(|source| {
            source
                .field
                .sample(
                    Place::inside(cell),
                    &Points::single(point),
                    time,
                    &mut samples,
                )
                .ok()
        });
        let drains = |species: usize| {
            let source = values.map(|values| values[species][0]);
            self.boundary
                .data(species)
                .chain(source)
                .fold(0.0, f64::min)
        };
        (0..species).map(drains).collect()
    }

    pub fn prepare(&mut self, time: f64, step: f64, state: &[f64]) -> Result<(), DataError> {
        self.boundary.prepare(
            self.source.as_ref().map(|source| &source.field),
            &self.reaction.inputs,
            self.window,
            [time, step],
            state,
        )
    }
}

impl Terms for LocalTerms<'_> {
    type Error = DataError;

    fn add_load(
        &self,
        portion: usize,
        stage: usize,
        predictor: &[f64],
        scale: f64,
        vector: &mut [f64],
    ) {
        self.boundary.add(
            &self.discretisation.layout.portions[portion],
            stage,
            predictor,
            scale,
            vector,
        );
    }

    fn react(
        &self,
        portion: usize,
        time: f64,
        state: &[f64],
        rates: &mut [f64],
    ) -> Result<(), DataError> {
        let time = time.max(self.window[0]).min(self.window[1]);
        self.reaction.project(portion, time, state, rates)?;
        let Some(Source {
            field,
            rule,
            samples,
        }) = &self.source
        else {
            return Ok(());
        };
        let Discretisation { space, layout, .. } = &*self.discretisation;
        let mut samples = samples[portion]
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        for (&cell, rates) in space.cells[layout.portions[portion].clone()]
            .iter()
            .zip(rates.chunks_mut(self.discretisation.width()))
        {
            let projected = space.project((cell, rule), (field, time), &mut samples, rates);
            projected.map_err(|bad| self.discretisation.explain(bad, 0))?;
        }
        Ok(())
    }
}
