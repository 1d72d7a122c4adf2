//! Single parts of a run, for the project's own benchmarks. Not a stable interface.

use swip_kinetics::Model;

use super::Simulation;
use super::engine::Engine;
use crate::Error;

/// Each method does one part once, on scratch data.
pub struct Kernels<'r, 'a>(&'r mut Engine<'a>);

impl<'a, M: Model> Simulation<'a, M> {
    #[doc(hidden)]
    pub fn kernels(&mut self) -> Kernels<'_, 'a> {
        Kernels(&mut self.engine)
    }
}

impl Kernels<'_, '_> {
    pub fn assemble(self) {
        let discretisation = &self.0.system.discretisation;
        for operator in &discretisation.operators {
            std::hint::black_box(discretisation.matrix(&operator.form, 1.0));
        }
    }

    pub fn factorise(self, step: f64) -> Result<(), Error> {
        self.0.system.implicit.step = None;
        Ok(self.0.system.implicit.prepare(step)?)
    }

    pub fn solve(self) {
        let Engine {
            system, integrator, ..
        } = self.0;
        integrator.result.copy_from_slice(&integrator.state);
        rayon::scope(|_| system.implicit.stiffness.solve(&mut integrator.result));
    }

    pub fn react(self) {
        let Engine {
            system, integrator, ..
        } = self.0;
        let (portions, width) = (
            &system.discretisation.layout.portions,
            system.discretisation.width(),
        );
        let react = |portion: usize, rates: &mut [f64]| {
            system.terms.reaction.project(
                portion,
                &integrator.state[portions[portion].start * width..],
                rates,
            );
            Ok::<(), std::convert::Infallible>(())
        };
        let Ok(()) = rayon::scope(|_| {
            system
                .implicit
                .stiffness
                .sweep(None, &mut integrator.result, &react, None)
        });
    }
}

impl std::fmt::Debug for Kernels<'_, '_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Kernels")
    }
}
