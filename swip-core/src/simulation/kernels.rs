//! Single parts of a run, for the project's own benchmarks. Not a stable interface.

use swip_kinetics::Model;

use super::Simulation;
use crate::Error;
use crate::stepping::Stepper;
use swip_linear::threads::awake::attended;

/// Each method does one part once, on scratch data.
pub struct Kernels<'r, 'a>(&'r mut Stepper<'a>);

impl<'a, M: Model, const D: usize> Simulation<'a, M, D> {
    #[doc(hidden)]
    pub fn kernels(&mut self) -> Kernels<'_, 'a> {
        Kernels(&mut self.engine.stepper)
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
        let Stepper {
            system, integrator, ..
        } = self.0;
        integrator.result.copy_from_slice(&integrator.state);
        attended(|| system.implicit.stiffness.solve(&mut integrator.result));
    }

    /// Fixed steps from the state with nothing around them: no measuring, watching or limiting.
    pub fn bare_steps(self, step: f64, count: u32) -> Result<(), Error> {
        let Stepper {
            system,
            integrator,
            progress,
            ..
        } = self.0;
        let mut bare_step = |_| {
            system
                .terms
                .prepare(progress.time, step, Some(&integrator.state))?;
            system.implicit.prepare(step)?;
            Ok(integrator.attempt(&mut system.implicit.stiffness, &system.terms, step)?)
        };
        attended(|| (0..count).try_for_each(&mut bare_step))
    }

    pub fn react(self) {
        let Stepper {
            system, integrator, ..
        } = self.0;
        let (portions, width) = (
            &system.discretisation.layout.portions,
            system.discretisation.width(),
        );
        let react = |portion: usize, rates: &mut [f64]| {
            system.terms.reaction.project(
                portion,
                0.0,
                &integrator.state[portions[portion].start * width..],
                rates,
            )
        };
        let outcome = attended(|| {
            system
                .implicit
                .stiffness
                .sweep(None, &mut integrator.result, &react, None)
        });
        outcome.expect("`build` has evaluated the inputs at this time");
    }
}

impl std::fmt::Debug for Kernels<'_, '_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Kernels")
    }
}
