//! Test case 2: a travelling wave of two species with cubic interactions.

use swip_core::prelude::*;
use swip_core::study::Jet;

use crate::waves;

reaction_system! {
    /// Two species in two blocks, with a cubic self-term and a cubic cross-term.
    pub struct HigherOrder {
        species { w1, w2 }
        d(w1)/dt = 2 * w1^2 * (1 - w1);
        d(w2)/dt = w2 * (w1 + w2) - 2 * w1^2 * w2;
    }
}

/// The exact solution, which moves right at speed 1.
#[inline]
pub fn exact([x, _]: [Jet; 2], t: Jet) -> [Jet; 2] {
    [0.5 * (1.0 - (0.5 * (x - t)).tanh()); 2]
}

/// The convergence study, with the paper's settings.
pub fn study() -> Study<'static, HigherOrder> {
    let problem = |mesh: &Mesh| {
        Problem::new(mesh, HigherOrder)
            .diffusion(HigherOrder::w1, 1.0)
            .diffusion(HigherOrder::w2, 1.0)
    };
    waves::with_paper_settings(Study::new(problem, exact))
}
