//! Test case 1: a travelling wave of three competing species.

use swip_core::prelude::*;
use swip_core::study::Jet;

use crate::waves;

reaction_system! {
    /// Lotka–Volterra competition of three species.
    pub struct Competition {
        species { w1, w2, w3 }
        d(w1)/dt = w1 * (1 - w1 - 8/5 * w2 - 2 * w3);
        d(w2)/dt = w2 * (1 - 19/25 * w1 - w2 - 1/16 * w3);
        d(w3)/dt = w3 * (1 - 18/25 * w1 - 8/5 * w2 - w3);
    }
}

/// The exact solution, which moves right at speed 11/10.
#[inline]
pub fn exact([x, _]: [Jet; 2], t: Jet) -> [Jet; 3] {
    let front = ((x - 1.1 * t) / 5.0).tanh();
    [
        0.5 * (1.0 + front),
        0.25 * (1.0 - front) * (1.0 - front),
        0.16 * (1.0 - front * front),
    ]
}

/// The convergence study, with the paper's settings.
pub fn study() -> Study<'static, Competition> {
    let problem = |mesh: &Mesh| {
        Problem::new(mesh, Competition)
            .diffusion(Competition::w1, 1.0)
            .diffusion(Competition::w2, 1.0)
            .diffusion(Competition::w3, 1.0)
    };
    waves::with_paper_settings(Study::new(problem, exact))
}
