//! The forcing, projected at the times that a step needs.

use std::sync::Arc;

use super::initial::{add_at_point, locate};
use crate::error::{DataError, SetupError};
use crate::problem::AtPoint;
use crate::solution::Discretisation;
use crate::space::{Delta, Field, Place, Points, Projector, Samples, Scan};

pub(crate) struct Source<'a> {
    discretisation: Arc<Discretisation>,
    spread: Option<(Field<'a>, Projector)>,
    points: Vec<(AtPoint<Field<'a>>, Delta)>,
    rate: Samples,
    /// By slot; none if there is no forcing.
    pub loads: Vec<Vec<f64>>,
}

impl<'a> Source<'a> {
    pub fn new(
        discretisation: Arc<Discretisation>,
        field: Option<Field<'a>>,
        points: Vec<AtPoint<Field<'a>>>,
        slots: usize,
    ) -> Result<Self, SetupError> {
        let slots = if field.is_some() || !points.is_empty() {
            slots
        } else {
            0
        };
        let space = &discretisation.space;
        let located = |at| locate(&discretisation, "a point source", &at).map(|delta| (at, delta));
        Ok(Self {
            spread: field.map(|field| {
                (
                    field,
                    Projector::new(space, discretisation.unknowns.clone(), true),
                )
            }),
            points: points.into_iter().map(located).collect::<Result<_, _>>()?,
            rate: Samples::new(1),
            loads: vec![vec![0.0; discretisation.len()]; slots],
            discretisation,
        })
    }

    pub fn field(&self) -> Option<&Field<'a>> {
        self.spread.as_ref().map(|(field, _)| field)
    }

    pub fn sample(&mut self, slot: usize, time: f64) -> Result<(), DataError> {
        let (discretisation, Some(load)) = (&self.discretisation, self.loads.get_mut(slot)) else {
            return Ok(());
        };
        match &mut self.spread {
            Some((field, projector)) => projector
                .project(&discretisation.space, (field, time), load)
                .map_err(|bad| discretisation.explain(bad, 0))?,
            None => load.fill(0.0),
        }
        discretisation.confine(load);
        for (at, delta) in &self.points {
            let rate = at.amount.sample(
                Place::inside(0),
                &Points::single(at.point),
                time,
                &mut self.rate,
            );
            let rate = rate.map_err(|bad| discretisation.explain(bad, at.species))?[0][0];
            add_at_point(discretisation, (delta, at.species), rate, load);
        }
        Ok(())
    }

    /// Looks for features that hide from the rule. Faults are left for the steps to report.
    pub fn scan(&mut self, slot: usize, time: f64, scan: Scan) {
        if let Some((field, projector)) = &mut self.spread {
            let _ = projector.scan(
                &self.discretisation.space,
                (field, time),
                scan,
                &mut self.loads[slot],
            );
        }
    }
}
