//! Single parts of a run, for the project's own benchmarks. Not a stable interface.

use swip_kinetics::Model;
use swip_linear::threads::awake::attended;

use super::Simulation;
use crate::Error;
use crate::run::Run;

/// Each method does one part once, on scratch data.
pub struct Kernels<'r, 'a>(&'r mut Run<'a>);

impl<'a, M: Model, const D: usize> Simulation<'a, M, D> {
    #[doc(hidden)]
    pub fn kernels(&mut self) -> Kernels<'_, 'a> {
        Kernels(&mut self.stepper.run)
    }
}

impl Kernels<'_, '_> {
    pub fn assemble(self) {
        let discretisation = self.0.discretisation();
        for operator in discretisation.operators.iter() {
            std::hint::black_box(discretisation.matrix(&operator.form, 1.0));
        }
    }

    pub fn factorise(self, step: f64) -> Result<(), Error> {
        self.0.stages.diffusion.step = None;
        Ok(self.0.stages.diffusion.prepare(step)?)
    }

    pub fn solve(self) {
        let Run {
            stages, integrator, ..
        } = self.0;
        integrator.result.copy_from_slice(&integrator.state);
        attended(|| stages.diffusion.stiffness.solve(&mut integrator.result));
    }

    /// Fixed steps from the state with nothing around them: no measuring, checking or limiting.
    pub fn bare_steps(self, step: f64, count: u32) -> Result<(), Error> {
        let Run {
            operator,
            stages,
            integrator,
            progress,
            ..
        } = self.0;
        let mut bare_step = |_| {
            operator.prepare(progress.time, step, Some(&integrator.state))?;
            stages.diffusion.prepare(step)?;
            Ok(integrator.attempt(&mut stages.diffusion.stiffness, operator, step)?)
        };
        attended(|| (0..count).try_for_each(&mut bare_step))
    }

    pub fn react(self) {
        let Run {
            operator,
            integrator,
            ..
        } = self.0;
        let outcome =
            attended(|| operator.react([0; 2], &integrator.state, &mut integrator.result));
        outcome.expect("`build` has evaluated the inputs at this time");
    }
}

impl std::fmt::Debug for Kernels<'_, '_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Kernels")
    }
}
