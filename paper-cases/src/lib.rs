//! The three test cases of M. Corti, *A weighted polygonal discontinuous Galerkin method for
//! hierarchically coupled reaction–diffusion systems with cubic interactions*, as problems for
//! [`swip_core`]. The program of this package solves them and redraws the paper's figures.
//!
//! ```
//! use paper_cases::{case2, waves};
//! use swip_core::study::Norm;
//!
//! let row = case2::study().final_time(waves::TIME_STEP).measure(&waves::mesh(50)?, 2)?;
//! println!("L2 error {:.1e}", row.error(Norm::L2));
//! # Ok::<(), swip_core::Error>(())
//! ```

pub mod case1;
pub mod case2;
pub mod case3;
#[doc(hidden)]
pub mod comparison;
#[doc(hidden)]
pub mod cube;
mod published;
pub mod waves;

use swip_core::Penalty;

/// The paper does not state its constant. This one reproduces its errors.
pub const PENALTY: Penalty = Penalty::Paper(10.0);
