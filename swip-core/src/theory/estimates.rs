//! The right sides of the paper's Theorems 1 and 2, and the coefficients of its appendix.
//!
//! The manual's page on the paper lists where these follow the proofs and not the statements.

use super::Constants;
use super::perov::{Curve, TimeGrid};

/// The sizes `l∞`, `q∞` and `c∞` of the linear, quadratic and cubic terms.
#[derive(Clone, Copy)]
pub(super) struct Sizes {
    pub l: f64,
    pub q: f64,
    pub c: f64,
}

/// One block's data.
#[derive(Clone, Copy)]
pub(super) struct BlockData {
    /// `‖w₀‖²`, `‖w₀‖²_dG` and `‖w₀‖⁴_L4`.
    pub l2: f64,
    pub dg: f64,
    pub l4: f64,
    /// `‖γ‖²`.
    pub forcing: f64,
}

/// `C_e1` and `C_e2` of one block.
pub(super) type Bounds = [Curve; 2];

pub(super) struct Theorems<'a> {
    pub grid: &'a TimeGrid,
    pub sizes: Sizes,
    pub constants: Constants,
}

impl Theorems<'_> {
    /// The bounds of the block that follows `earlier`.
    pub fn next_block(&self, data: BlockData, earlier: &[Bounds]) -> Bounds {
        if earlier.is_empty() {
            return self.first_block(data);
        }
        let e1 = self.later_e1(data, earlier);
        let e2 = self.later_e2(data, earlier, &e1);
        [e1, e2]
    }

    fn first_block(&self, data: BlockData) -> Bounds {
        let (grid, t, Sizes { l, q, c }) = (self.grid, &self.grid.0, self.sizes);
        let [gn3, gn4] = self.constants.gagliardo_nirenberg();
        let constant = |value: f64| grid.curve(|_| value);

        let a = grid.curve(|k| data.l2 + t[k] / l * data.forcing);
        let e1 = grid.perov(
            &a,
            &constant(3.0 * l),
            &constant(2.0 * q * q * gn3.powi(6)),
            2.0,
        );
        let sum = grid.integral(|k| e1[k]);
        let e2 = grid.curve(|k| {
            let start = 2.0 * data.dg + c * data.l4 + t[k] * data.forcing + l * l * sum[k];
            start * (2.0 * q * q * gn4.powi(4) * sum[k]).exp()
        });
        [e1, e2]
    }

    fn later_e1(&self, data: BlockData, earlier: &[Bounds]) -> Curve {
        let (grid, t, Sizes { l, q, c }) = (self.grid, &self.grid.0, self.sizes);
        let [gn3, gn4] = self.constants.gagliardo_nirenberg();
        let [e3, e4, ..] = self.constants.embedding();
        // The appendix's double and triple sums are powers of single ones.
        let sum = |which: usize, power: f64, k: usize| {
            earlier
                .iter()
                .map(|bounds| bounds[which][k].powf(power))
                .sum::<f64>()
        };

        let a21 = grid.curve(|k| l * sum(0, 0.5, k));
        let a31 = grid.curve(|k| {
            5.0 / 6.0
                * gn3.powf(1.2)
                * (5.0_f64 / 3.0).powf(0.2)
                * (4.0 * q * e3 * e3).powf(1.2)
                * sum(1, 0.6, k).powi(2)
        });
        let a32 = grid.curve(|k| {
            16.0 * 10_f64.sqrt() / 27_f64.sqrt()
                * gn3.powi(3)
                * (q * e3).powf(1.5)
                * sum(1, 0.75, k)
        });
        let a41 = grid.curve(|k| {
            3.0 * 2.5_f64.cbrt()
                * (gn4 * c).powf(4.0 / 3.0)
                * e4.powi(4)
                * sum(1, 2.0 / 3.0, k).powi(3)
        });
        let a42 = grid.curve(|k| 10.0 * (gn4 * e4).powi(4) * c * c * sum(1, 1.0, k).powi(2));
        let a43 =
            grid.curve(|k| 15_f64.powi(3) / 2.0 * gn4.powi(12) * (c * e4).powi(4) * sum(1, 2.0, k));

        let own = q * q * gn3.powi(6);
        let k1 = grid.integral(|k| {
            8.0 / 27.0 * own
                + a21[k] / 4.0
                + 0.6 * 0.16_f64.cbrt() * a31[k]
                + 2.0 / 27_f64.sqrt() * a41[k]
        });
        let a = grid.curve(|k| data.l2 + t[k] / l * data.forcing + k1[k]);
        let b = grid.curve(|k| 3.0 * l + a21[k] + a31[k] + a41[k] + a32[k] + a42[k]);
        grid.perov(&a, &b, &grid.curve(|k| 2.0 * own + a43[k]), 3.0)
    }

    fn later_e2(&self, data: BlockData, earlier: &[Bounds], e1: &[f64]) -> Curve {
        let (grid, t, Sizes { l, q, c }) = (self.grid, &self.grid.0, self.sizes);
        let [_, e4, e6, e8] = self.constants.embedding();
        let [s1, s2] =
            [0, 1].map(|which| grid.curve(|k| earlier.iter().map(|bounds| bounds[which][k]).sum()));

        let d1 = grid.integral(|k| {
            6.0 * l * l * s1[k]
                + 64.0 * (q * s2[k] * e4).powi(2)
                + 128.0 * c * c * (s2[k] * e6).powi(3)
        });
        let d2 = grid.curve(|k| 24.0 * q * q * s2[k] * e4 + 64.0 * (c * s2[k] * e8).powi(2) * e4);
        let d3 = grid.curve(|k| 24.0 * c * c * s2[k] * e8);
        let own = grid.integral(|k| 6.0 * l * e1[k]);
        let a = grid
            .curve(|k| 2.0 * data.dg + c * data.l4 + 6.0 * t[k] * data.forcing + own[k] + d1[k]);
        grid.perov(&a, &d2, &grid.curve(|k| 6.0 * q * e4.powi(4) + d3[k]), 2.0)
    }
}
