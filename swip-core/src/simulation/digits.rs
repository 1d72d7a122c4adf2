//! Repeating a run more finely, to see how much of it holds.

use swip_kinetics::Model;

use super::Simulation;
use crate::Error;
use crate::solution::State;
use crate::stepping::Stepper;

impl<M: Model, const D: usize> Simulation<'_, M, D> {
    /// Repeats the run from `t = 0` to its present time, with two more degrees and thirty times less
    /// error in time, and tells for each species how many digits have held: `−log₁₀` of the relative
    /// difference in L2, from 0 to 16. It takes several times as long as the run.
    ///
    /// No more digits are claimed than the finer run resolves by its own
    /// [estimate](crate::Solution::spatial_error). The data must be those that the run had.
    ///
    /// ```
    /// # use swip_core::prelude::*;
    /// # reaction_system! { struct Fisher { species { u } d(u)/dt = u * (1 - u); } }
    /// let mesh = Mesh::grid([0.0, 0.0], [4.0, 1.0], [16, 1])?;
    /// let problem = Problem::new(&mesh, Fisher).diffusion(Fisher::u, 0.1).initial(|[x, _]| [(-x * x).exp()]);
    /// let mut run = problem.solver().build()?;
    /// run.advance_to(2.0)?;
    /// assert!(run.digits()?[Fisher::u.index()] > 3.0);
    /// # Ok::<(), swip_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// Those of building and advancing the finer run.
    pub fn digits(&self) -> Result<Vec<f64>, Error> {
        let (problem, settings) = (&self.stepper.recipe.problem, &self.stepper.recipe.settings);
        let mut finer = Self::new(Stepper::new(problem.clone(), settings.finer())?);
        finer.advance_to(self.time())?;
        let (own, fine, doubt) = (
            &self.solution.state,
            &finer.solution.state,
            finer.solution.spatial_error().state,
        );
        let zero = State::zero(fine.discretisation.clone());
        let digits = |species: usize| {
            let error = own
                .distance(fine, species)
                .max(doubt.distance(&zero, species));
            let share = if error == 0.0 {
                0.0
            } else {
                error / fine.distance(&zero, species)
            };
            share.clamp(1e-16, 1.0).recip().log10()
        };
        Ok((0..self.added_mass.len()).map(digits).collect())
    }
}
