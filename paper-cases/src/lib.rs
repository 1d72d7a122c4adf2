//! The three test cases of M. Corti, *A weighted polygonal discontinuous Galerkin method for
//! hierarchically coupled reaction–diffusion systems with cubic interactions*, and the errors
//! that it reports.

pub mod case1;
pub mod case2;
pub mod case3;
pub mod comparison;
pub mod published;
pub mod waves;

use swip_core::Penalty;

/// The paper does not state its constant. This one reproduces its errors.
pub const PENALTY: Penalty = Penalty::Paper(10.0);
