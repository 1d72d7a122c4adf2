//! The waves along one axis of a uniform grid.
//!
//! In a wave, the even modes of cell `j` go as `cos(θ(j + ½) − φ)`, and the odd ones as the sine. The
//! matrix maps each wave to itself. At a wall, a wave is its own mirror image, or minus that if the
//! wall is held.

use std::f64::consts::{FRAC_PI_2, PI};

use crate::dense::Matrix;

/// What lies beyond the first and the last cell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ends {
    /// Each has zero flux, or is held by Dirichlet data with twice the penalty of the inner faces.
    Walls {
        is_held: [bool; 2],
    },
    Periodic,
}

pub(super) struct Waves {
    /// For the even modes and for the odd ones, with a row for each wave. Both are orthogonal.
    pub transforms: [Matrix; 2],
    /// By wave, the `θ` and the `φ` of either kind of mode.
    angles: Vec<[[f64; 2]; 2]>,
}

impl Waves {
    pub fn new(count: usize, ends: Ends) -> Self {
        // At θ = 0 and π either the cosine or the sine vanishes, so two such waves share a place.
        let share = |k: f64| PI * k / count as f64;
        let wave = |k: usize| match ends {
            Ends::Walls { is_held } => {
                let phase = if is_held[0] { FRAC_PI_2 } else { 0.0 };
                match (is_held, k) {
                    ([false, false], 0) => [[0.0, phase], [PI, phase]],
                    ([true, true], 0) => [[PI, phase], [0.0, phase]],
                    _ if is_held[0] == is_held[1] => [[share(k as f64), phase]; 2],
                    _ => [[share(k as f64 + 0.5), phase]; 2],
                }
            }
            Ends::Periodic => match k.next_multiple_of(2) {
                0 => [[0.0, 0.0], [0.0, FRAC_PI_2]],
                even if even == count => [[PI, FRAC_PI_2], [PI, 0.0]],
                even => [[share(even as f64), FRAC_PI_2 * (k % 2) as f64]; 2],
            },
        };
        let angles = Vec::from_iter((0..count).map(wave));
        let transform = |parity: usize| {
            Matrix::from_fn(count, count, |k, j| {
                let [theta, phase] = angles[k][parity];
                let (sin, cos) = (theta * (j as f64 + 0.5) - phase).sin_cos();
                let square = if theta == 0.0 || theta == PI {
                    1.0
                } else {
                    0.5
                };
                [cos, sin][parity] / (square * count as f64).sqrt()
            })
        };
        Self {
            transforms: [0, 1].map(transform),
            angles,
        }
    }

    pub fn count(&self) -> usize {
        self.angles.len()
    }

    /// What both neighbours make of an entry of the block to the next cell, in a `wave`, given
    /// whether the entry's row and column are odd.
    pub fn symbol(&self, wave: usize, [row, column]: [bool; 2]) -> f64 {
        let theta = self.angles[wave][usize::from(row)][0];
        match [row, column] {
            _ if row == column => 2.0 * theta.cos(),
            _ if theta == PI => 0.0,
            [false, _] => 2.0 * theta.sin(),
            [true, _] => -2.0 * theta.sin(),
        }
    }
}
