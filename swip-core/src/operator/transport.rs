//! The transport operator `T`, with its data for one step.

use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::data::BoundaryLoad;
use crate::error::DataError;
use crate::solution::Discretisation;
use crate::space::Point;
use crate::transport::{Sampled, SpectralRadius, Transport, TransportBuffers, TransportData};

/// Explicit steps are stable up to about this product of their length and transport's spectral radius.
const STABLE: f64 = 2.0;

pub(crate) struct TransportOperator<'a> {
    pub form: Transport<'a>,
    /// By node of the step.
    sampled: Vec<Sampled>,
    /// Only the steps use them, one stage at a time.
    buffers: Mutex<TransportBuffers>,
    /// At the start of the step: the rates, and the cells' means if a surface law wants them.
    pub first_rates: Vec<f64>,
    means: Vec<f64>,
}

impl<'a> TransportOperator<'a> {
    pub fn new(transport: Transport<'a>, nodes: usize) -> Self {
        Self {
            sampled: (0..nodes).map(|_| transport.unsampled()).collect(),
            buffers: Mutex::new(transport.buffers()),
            first_rates: Vec::new(),
            means: Vec::new(),
            form: transport,
        }
    }

    pub fn sample(&mut self, node: usize, time: f64) -> Result<(), DataError> {
        self.form.sample(time, &mut self.sampled[node])
    }

    /// The data at any time, apart from the step's.
    pub fn sampled_at(&self, time: f64) -> Result<Sampled, DataError> {
        let mut sampled = self.form.unsampled();
        self.form.sample(time, &mut sampled).map(|()| sampled)
    }

    pub fn buffers(&self) -> MutexGuard<'_, TransportBuffers> {
        self.buffers.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Adds the rates of a stage, whose data are those of a node.
    pub fn add_rates(
        &self,
        (boundary, stage, node): (&BoundaryLoad<'_>, usize, usize),
        state: &[f64],
        rates: &mut [f64],
    ) {
        let given = TransportData {
            sampled: &self.sampled[node],
            boundary: &|face, species, values| boundary.write_data(stage, [face, species], values),
        };
        self.form
            .add_rates(given, state, &mut self.buffers(), rates);
    }

    /// Asks about the spectral radius at the state whose rates were last added. `sizes` are the species'.
    pub fn radius<R>(
        &self,
        node: usize,
        sizes: &[f64],
        ask: impl FnOnce(&SpectralRadius) -> R,
    ) -> R {
        // The laws do not read boundary data.
        let (given, buffers) = (
            TransportData {
                sampled: &self.sampled[node],
                boundary: &|_, _, _| (),
            },
            &mut self.buffers(),
        );
        self.form.add_radius_of_laws(given, buffers, sizes);
        ask(&buffers.radius)
    }

    /// Finds the first rates, and gives the longest step that they allow to be explicit. `sizes` are the species'.
    pub fn begin(
        &mut self,
        discretisation: &Discretisation,
        boundary: &BoundaryLoad<'_>,
        (state, sizes): (&[f64], &[f64]),
    ) -> f64 {
        if self.form.has_surface_laws() {
            let space = &discretisation.space;
            let cells = space
                .cells
                .iter()
                .flat_map(|&cell| (0..sizes.len()).map(move |species| (cell, species)));
            self.means = cells
                .map(|(cell, species)| {
                    space.mean(cell, &state[discretisation.range(cell, species)])
                })
                .collect();
        }
        let mut rates = std::mem::take(&mut self.first_rates);
        rates.clear();
        rates.resize(state.len(), 0.0);
        self.add_rates((boundary, 0, 0), state, &mut rates);
        self.first_rates = rates;
        STABLE
            / discretisation
                .space
                .comm()
                .max(self.radius(0, sizes, SpectralRadius::fastest))
    }

    /// See [`Transport::record`].
    pub fn record(&self, points: &[Point], time: f64) -> Vec<Vec<f64>> {
        self.form.record(points, &self.means, time)
    }
}
