//! How fast a small change of a state may grow.
//!
//! It is an estimate from above. Diffusion may hold what the terms of one cell would amplify.

use super::{Change, Operator};
use crate::solution::Peak;
use crate::spectrum::Spectrum;

impl Operator<'_> {
    /// The highest of `least` and the rates of growth by the reaction and by taxis.
    pub fn amplification(&self, (time, state): (f64, &[f64]), least: f64) -> Peak {
        let time = self.within_window(time);
        let rest = Change {
            start: state,
            end: state,
            step: 0.0,
        };
        let in_cell = |cell: usize, jacobian: &[f64], spectrum: &mut Spectrum, most: f64| {
            // A species that activates itself makes Turing's patterns, where its inhibitor diffuses away.
            let slope = |equation, species| spectrum.entry(jacobian, equation, species);
            let by_taxis = self.growth_by_taxis(cell, (time, state), slope);
            let rate = spectrum.diagonal(jacobian).fold(by_taxis, f64::max);
            Some(spectrum.growth(jacobian, most.max(rate)).unwrap_or(rate))
        };
        self.rates_at(time)
            .highest((rest, |_| true), least, in_cell)
    }

    /// A species that follows a guide of its own making has `(λ + D₁k²)(λ + D₂k²) = a·k²` at the
    /// wavenumber `k`, where `a` is the flux's factor times the slope of the guide's reaction. So
    /// `λ` is at most `a/(√D₁ + √D₂)²`, and at most `√a·k` for the highest `k` of the mesh.
    fn growth_by_taxis(
        &self,
        cell: usize,
        (time, state): (f64, &[f64]),
        slope: impl Fn(usize, usize) -> f64,
    ) -> f64 {
        let discretisation = &self.discretisation;
        let (space, count) = (&discretisation.space, discretisation.species_count());
        let is_taxis = |&[moved, guide]: &[usize; 2]| moved != guide && slope(guide, moved) != 0.0;
        let factors = discretisation.kinetics.factors.as_ref();
        let Some(factors) = factors.filter(|factors| factors.entries.iter().any(is_taxis)) else {
            return 0.0;
        };
        let inputs = self
            .reaction
            .inputs
            .at(space.mesh.cell(cell).centroid(), time);
        let mut means = vec![0.0; count];
        discretisation.means(state, cell, &mut means);
        let [values, _] = factors.at(cell, &means, &inputs);
        let root = |species| discretisation.diffusivity(cell, species, &values).sqrt();
        let wavenumber = std::f64::consts::PI / space.spacing(cell);
        let entries = factors.entries.iter().zip(&values);
        let rates =
            entries
                .filter(|(entry, _)| is_taxis(entry))
                .map(|(&[moved, guide], factor)| {
                    let gain = (factor * slope(guide, moved)).max(0.0);
                    (gain / (root(moved) + root(guide)).powi(2)).min(gain.sqrt() * wavenumber)
                });
        rates.fold(0.0, f64::max)
    }

    /// The fastest rate at which a surface law amplifies its species, at the values on the faces.
    pub fn amplification_by_laws(&self, (time, state): (f64, &[f64]), sizes: &[f64]) -> Peak {
        let transport = self.transport.as_ref();
        let Some(transport) = transport.filter(|transport| transport.form.has_surface_laws())
        else {
            return Peak::default();
        };
        // Faults of the data are left for the steps to report.
        let sampled = transport.sampled_at(self.within_window(time));
        let growth = |sampled| transport.form.growth_by_laws(&sampled, state, sizes);
        let (value, cell) = sampled.map(growth).unwrap_or_default();
        self.comm().merge(Peak { value, cell }, Peak::higher)
    }
}
