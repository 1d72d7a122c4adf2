//! The forcing, projected at the times that a step needs.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use swip_linear::Unknowns;

use super::initial::{add_at_point, locate};
use crate::error::{DataError, SetupError};
use crate::problem::AtPoint;
use crate::solution::Discretisation;
use crate::space::{Delta, Field, Place, Point, Points, Projector, Purpose, Samples, Spot};

pub(crate) struct Source<'a> {
    forcing: Forcing<'a>,
    /// By node of the step; none if there is no forcing.
    pub loads: Vec<Vec<f64>>,
    /// By node, the time of its load, while that may be used again.
    times: Vec<Option<f64>>,
}

struct Forcing<'a> {
    discretisation: Arc<Discretisation>,
    /// A projector remembers where the data are rough, which sampling at any time may add to.
    spread: Option<(Field<'a>, Mutex<Projector>)>,
    points: Vec<(AtPoint<Field<'a>>, Delta)>,
    rate: Mutex<Samples>,
}

impl<'a> Source<'a> {
    pub fn new(
        discretisation: Arc<Discretisation>,
        field: Option<Field<'a>>,
        points: Vec<AtPoint<Field<'a>>>,
        nodes: usize,
    ) -> Result<Self, SetupError> {
        let nodes = if field.is_some() || !points.is_empty() {
            nodes
        } else {
            0
        };
        let space = &discretisation.space;
        let located = |at| locate(&discretisation, "a point source", &at).map(|delta| (at, delta));
        let loads = vec![vec![0.0; discretisation.len()]; nodes];
        let forcing = Forcing {
            spread: field.map(|field| {
                (
                    field,
                    Mutex::new(Projector::new(
                        space,
                        discretisation.unknowns.clone(),
                        Purpose::Source,
                    )),
                )
            }),
            points: points.into_iter().map(located).collect::<Result<_, _>>()?,
            rate: Mutex::new(Samples::new(1)),
            discretisation,
        };
        Ok(Self {
            forcing,
            loads,
            times: vec![None; nodes],
        })
    }

    pub fn field(&self) -> Option<&Field<'a>> {
        self.forcing.spread.as_ref().map(|(field, _)| field)
    }

    /// A step starts where the last one ended, or where a rejected one started, so it mostly finds
    /// its first load ready.
    pub fn sample(&mut self, node: usize, time: f64) -> Result<(), DataError> {
        let later = self
            .times
            .iter()
            .skip(node)
            .position(|&known| known == Some(time));
        match later {
            _ if self.loads.is_empty() => return Ok(()),
            Some(0) => (),
            Some(offset) => {
                let (own, later) = self.loads[node..].split_at_mut(offset);
                own[0].copy_from_slice(&later[0]);
            }
            None => {
                self.times[node] = None;
                self.forcing.project(time, &mut self.loads[node])?;
            }
        }
        self.times[node] = Some(time);
        Ok(())
    }

    /// Keeps the loads from being used again, since the user may have changed the data.
    pub fn expire(&mut self) {
        self.times.fill(None);
    }

    /// The load at any time; empty if there is no forcing.
    pub fn load_at(&self, time: f64) -> Result<Vec<f64>, DataError> {
        let Some(mut load) = self.loads.first().cloned() else {
            return Ok(Vec::new());
        };
        self.forcing.project(time, &mut load).map(|()| load)
    }

    /// That of the loads, in which all species are polynomials.
    pub fn discretisation(&self) -> &Discretisation {
        &self.forcing.discretisation
    }

    /// Adds a `load` to the part of a vector with these `unknowns` that belongs to some `positions`.
    pub fn add(
        &self,
        load: &[f64],
        (unknowns, positions): (&Unknowns, Range<usize>),
        rates: &mut [f64],
    ) {
        if load.is_empty() {
            return;
        }
        let own = &self.discretisation().unknowns;
        let load = &load[own.of_cells(positions.clone())];
        for (to, from) in unknowns
            .ranges_in(positions.clone())
            .zip(own.ranges_in(positions))
        {
            rates[to]
                .iter_mut()
                .zip(&load[from])
                .for_each(|(rate, load)| *rate += load);
        }
    }

    pub fn species_count(&self) -> usize {
        self.forcing.discretisation.species_count()
    }

    /// Each point source's place and rate.
    pub fn at_points(&self) -> impl Iterator<Item = (Point, &Field<'a>)> {
        self.forcing
            .points
            .iter()
            .map(|(at, _)| (at.point, &at.amount))
    }

    /// See [`Projector::watch`].
    pub fn watch(&mut self, spots: &[Spot], are_fresh: bool) {
        self.expire();
        if let Some((_, projector)) = &mut self.forcing.spread {
            let projector = projector.get_mut().unwrap_or_else(PoisonError::into_inner);
            projector.watch(&self.forcing.discretisation.space, spots, are_fresh);
        }
    }
}

impl Forcing<'_> {
    fn project(&self, time: f64, load: &mut [f64]) -> Result<(), DataError> {
        let discretisation = &self.discretisation;
        match &self.spread {
            Some((field, projector)) => projector
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .project(&discretisation.space, (field, time), load)
                .map(drop)
                .map_err(|bad| discretisation.explain(bad, 0))?,
            None => load.fill(0.0),
        }
        discretisation.confine(load);
        let mut samples = self.rate.lock().unwrap_or_else(PoisonError::into_inner);
        for (at, delta) in &self.points {
            let rate = at.amount.sample(
                Place::inside(0),
                &Points::single(at.point),
                time,
                &mut samples,
            );
            let rate = rate.map_err(|bad| discretisation.explain(bad, at.species))?[0][0];
            add_at_point(discretisation, (delta, at.species), rate, load);
        }
        Ok(())
    }
}
