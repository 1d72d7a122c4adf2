//! Maps of the times at which a wave arrives and leaves.

use swip_kinetics::{Model, RuntimeModel};

use super::Columns;
use crate::{Simulation, Solution};

/// The times of activation and recovery that a run has [recorded](Simulation::record_activation).
///
/// Each is a polynomial on each cell, of the run's degree, or of degree 4 if the run chooses its degrees.
/// A cell has one when the wave has crossed all of it. Checkpoints hold the record.
///
/// ```
/// # use swip_core::prelude::*;
/// # reaction_system! { struct Swing { species { u, v } d(u)/dt = v; d(v)/dt = -u; } }
/// let mesh = Mesh::grid([0.0, 0.0], [1.0, 1.0], [4, 1])?;
/// let problem = Problem::new(&mesh, Swing).default_diffusion(0.0).initial(|[x, _]| [-x.sin(), x.cos()]);
/// let mut run = problem.solver().degree(4).build()?;
///
/// // `u` is sin(t − x).
/// run.record_activation(Swing::u, 0.5, 0.0)?;
/// run.advance_to(2.0)?;
/// let map = run.activation_map().unwrap();
/// assert!((map.activation([0.3, 0.5]).unwrap() - 0.3 - 0.5_f64.asin()).abs() < 1e-4);
/// assert_eq!(map.recovery([0.3, 0.5]), None);
/// # Ok::<(), swip_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct ActivationMap<const D: usize = 2>(pub(crate) Solution<RuntimeModel, D>);

impl<M: Model, const D: usize> Simulation<'_, M, D> {
    /// The times up to now, if the run [records](Self::record_activation) them.
    pub fn activation_map(&self) -> Option<ActivationMap<D>> {
        Some(ActivationMap(Solution::new(self.activation_times()?)))
    }
}

impl<const D: usize> ActivationMap<D> {
    /// The time of activation at a point; `None` if its cell has none yet, or outside the mesh.
    pub fn activation(&self, point: [f64; D]) -> Option<f64> {
        self.0.value(0, point).filter(|time| !time.is_nan())
    }

    /// The same for recovery.
    pub fn recovery(&self, point: [f64; D]) -> Option<f64> {
        self.0.value(1, point).filter(|time| !time.is_nan())
    }

    /// The columns `activation` and `recovery` along a line, as in [`Solution::profile`]. A time that
    /// has not come is NaN.
    pub fn profile(&self, from: [f64; D], to: [f64; D], points: usize) -> Columns {
        self.0.profile(from, to, points)
    }

    /// Writes the arrays `activation` and `recovery`, as [`Solution::write_vtu`] does. A time that
    /// has not come is NaN, which ParaView shows in a colour of its own.
    ///
    /// # Errors
    /// If the file cannot be written, or its contents do not fit in memory.
    #[cfg(feature = "formats")]
    pub fn write_vtu(&self, path: impl AsRef<std::path::Path>) -> Result<(), crate::Error> {
        self.0.write_vtu(path)
    }
}
