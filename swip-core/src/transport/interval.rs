//! The mean of a diffusivity over an interval of its species' values.

use std::collections::VecDeque;

use swip_kinetics::expression::{Batch, Equation, Workspace};
use swip_linear::simd::{LANES, Lanes, vectorised};

use crate::space::PointTable;

/// The Gauss–Lobatto rule of degree 11 on `[0, 1]`. It has the ends, so no threshold can hide from
/// it. Each node has its place, its weight, and the Legendre polynomials of degrees 5 and 6 there.
const RULE: [[f64; 4]; 7] = [
    [0.0, 1.0 / 42.0, -1.0, 1.0],
    [
        0.08488805186071653,
        0.13841302368078297,
        0.34433574319845717,
        -0.41475046037812563,
    ],
    [
        0.2655756032646429,
        0.21587269060493132,
        -0.15570741876857414,
        0.332105832278952,
    ],
    [0.5, 128.0 / 525.0, 0.0, -0.3125],
    [
        0.7344243967353571,
        0.21587269060493132,
        0.15570741876857414,
        0.332105832278952,
    ],
    [
        0.9151119481392835,
        0.13841302368078297,
        -0.34433574319845717,
        -0.41475046037812563,
    ],
    [1.0, 1.0 / 42.0, 1.0, 1.0],
];

/// An interval is cut if those two moments exceed this share of its mean. The error of a smooth
/// function goes as their square. A lower bound would follow slighter kinks, at many times the cost.
const ROUGH: f64 = 2e-3;
/// A piece that could change the mean by less than this share is not cut further. A larger share
/// would show as noise in the difference quotients of the fluxes.
const NEGLIGIBLE: f64 = 1e-10;
/// A threshold takes about a dozen cuts. Noise, which would take any number, gets no more than this.
const MOST_CUTS: usize = 64;

/// A diffusivity as a function of its own species. All its other arguments are given point by point.
#[derive(Clone, Copy)]
pub(super) struct Diffusivity<'d> {
    /// Computes the factor of the gradient, which is minus the diffusivity.
    pub factor: &'d Equation,
    pub species: usize,
    /// The other arguments. The species' own column is not read.
    pub others: Batch<'d>,
    /// The linear diffusivity. An undershoot must not make the total negative.
    pub linear: &'d [Lanes],
}

/// One thread's tables.
#[derive(Default)]
pub(super) struct Integrator {
    all: Sampler,
    pieces: Sampler,
    /// One point's state, inputs and row.
    point: [Vec<f64>; 3],
    /// The pieces that are yet to be cut: where each starts, its share of the interval, its mean, and
    /// the weight of its correction.
    pending: VecDeque<[f64; 4]>,
    /// Where the intervals meet zero, and the means beyond that.
    beyond: [Vec<Lanes>; 2],
}

#[derive(Default)]
struct Sampler {
    state: Vec<f64>,
    values: PointTable,
    /// The sums of the rule: the mean, and the two moments.
    sums: Vec<[Lanes; 3]>,
    workspace: Workspace,
}

impl Sampler {
    fn load(&mut self, of: Diffusivity<'_>) {
        self.state.clear();
        self.state.extend_from_slice(of.others.state);
        self.values.reshape(1, of.linear.len());
    }

    /// The diffusivity where the species has these `values`, by batch.
    #[inline(always)]
    fn sample(&mut self, of: Diffusivity<'_>, values: impl Fn(usize) -> Lanes) -> &[Lanes] {
        let own = &mut self.state[of.species * of.others.points..][..of.others.points];
        for (batch, own) in own.chunks_exact_mut(LANES).enumerate() {
            own.copy_from_slice(&values(batch).0);
        }
        let batch = Batch {
            state: &self.state,
            ..of.others
        };
        of.factor
            .evaluate(batch, &mut self.workspace, self.values.numbers_mut());
        for (value, &linear) in self.values[0].iter_mut().zip(of.linear) {
            *value = Lanes::ZERO - linear.if_less(*value, linear, *value);
        }
        &self.values[0]
    }

    fn apply_rule(&mut self, of: Diffusivity<'_>, [from, to]: [&[Lanes]; 2]) {
        self.load(of);
        let mut sums = std::mem::take(&mut self.sums);
        sums.clear();
        sums.resize(from.len(), [Lanes::ZERO; 3]);
        vectorised!(|_isa| for [place, weight, odd, even] in RULE {
            let at_node = |batch: usize| from[batch] * (1.0 - place) + to[batch] * place;
            for (sums, &value) in sums.iter_mut().zip(self.sample(of, at_node)) {
                // A singularity at an end may be integrable, as that of `1/sqrt(u)` is.
                let is_end = place == 0.0 || place == 1.0;
                let value = if is_end {
                    Lanes::splat(f64::MAX).if_less(value, Lanes::ZERO, value)
                } else {
                    value
                };
                sums[0] += value * weight;
                sums[1] += value * (weight * odd);
                sums[2] += value * (weight * even);
            }
        });
        self.sums = sums;
    }

    /// One interval's mean, the size of its moments, and the weight that a correction of it gets.
    /// That weight sets in gradually, so that the result is continuous in the ends.
    fn outcome(&self, batch: usize, lane: usize) -> [f64; 3] {
        let [mean, odd, even] = self.sums[batch].map(|sum| sum[lane]);
        let (roughness, bound) = (odd.abs() + even.abs(), ROUGH * mean.abs());
        let weight = if roughness > bound {
            (roughness / bound - 1.0).min(1.0)
        } else {
            0.0
        };
        [mean, roughness, weight]
    }
}

impl Integrator {
    /// The diffusivity at some `values` of the species.
    pub fn at(&mut self, of: Diffusivity<'_>, values: &[Lanes]) -> &[Lanes] {
        self.all.load(of);
        vectorised!(|_isa| {
            self.all.sample(of, |batch| values[batch]);
        });
        &self.all.values[0]
    }

    /// Sets `means` to those between two values at each point. Most diffusivities that degenerate do
    /// so at zero, so the intervals are first cut there.
    pub fn means(&mut self, of: Diffusivity<'_>, [from, to]: [&[Lanes]; 2], means: &mut [Lanes]) {
        let [mut cuts, mut rests] = std::mem::take(&mut self.beyond);
        cuts.clear();
        cuts.extend(
            from.iter()
                .zip(to)
                .map(|(&from, &to)| (from * to).if_less(Lanes::ZERO, Lanes::ZERO, to)),
        );
        self.means_of_parts(of, [from, &cuts], means);
        if cuts != to {
            rests.resize(cuts.len(), Lanes::ZERO);
            self.means_of_parts(of, [&cuts, to], &mut rests);
            for (batch, mean) in means.iter_mut().enumerate() {
                let (from, to) = (from[batch], to[batch]);
                let whole = (*mean * from - rests[batch] * to) / (from - to);
                *mean = (from * to).if_less(Lanes::ZERO, whole, *mean);
            }
        }
        self.beyond = [cuts, rests];
    }

    fn means_of_parts(&mut self, of: Diffusivity<'_>, ends: [&[Lanes]; 2], means: &mut [Lanes]) {
        self.all.apply_rule(of, ends);
        for (batch, means) in means.iter_mut().enumerate() {
            for lane in 0..LANES {
                let [mean, _, weight] = self.all.outcome(batch, lane);
                means[lane] = if weight > 0.0 {
                    let ends = ends.map(|end| end[batch][lane]);
                    self.refine(of, batch * LANES + lane, ends, [mean, weight])
                } else {
                    mean
                };
            }
        }
    }

    /// Corrects the `mean` at one point, by cutting each rough piece into one for each lane.
    fn refine(
        &mut self,
        of: Diffusivity<'_>,
        point: usize,
        [from, to]: [f64; 2],
        [mut mean, weight]: [f64; 2],
    ) -> f64 {
        let (all, [state, inputs, row]) = (of.others, &mut self.point);
        for (own, table, stride, copies) in [
            (&mut *state, all.state, all.points, LANES),
            (&mut *inputs, all.inputs, all.points, LANES),
            (&mut *row, all.rows, all.distinct_rows, 1),
        ] {
            let entries = table.iter().skip(point % stride).step_by(stride);
            own.clear();
            own.extend(entries.flat_map(|&entry| std::iter::repeat_n(entry, copies)));
        }
        let of = Diffusivity {
            others: Batch {
                points: LANES,
                ..Batch::single(row, state, inputs)
            },
            linear: &[Lanes::splat(of.linear[point / LANES][point % LANES])],
            ..of
        };
        let negligible = NEGLIGIBLE * mean.abs();
        self.pending.clear();
        self.pending.push_back([0.0, 1.0, mean, weight]);
        for _ in 0..MOST_CUTS {
            let Some([start, whole, rough_mean, weight]) = self.pending.pop_front() else {
                break;
            };
            let share = whole / LANES as f64;
            let place = |piece: usize| start + share * piece as f64;
            let value = |piece: usize| from * (1.0 - place(piece)) + to * place(piece);
            let ends = [0, 1].map(|end| [Lanes::from_fn(|piece| value(piece + end))]);
            self.pieces.apply_rule(of, [&ends[0], &ends[1]]);
            mean += weight * (share * self.pieces.sums[0][0].sum() - whole * rough_mean);
            for piece in 0..LANES {
                let [own_mean, roughness, own_weight] = self.pieces.outcome(0, piece);
                if own_weight > 0.0 && share * roughness > negligible {
                    self.pending
                        .push_back([place(piece), share, own_mean, weight * own_weight]);
                }
            }
        }
        mean
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Model, RuntimeModel};

    fn mean(diffusivity: &str, ends: [f64; 2]) -> f64 {
        let text = format!(
            "#[outside_theory] struct M {{ species {{ u }} flux(u) = -({diffusivity})*grad(u); }}"
        );
        let model = RuntimeModel::parse(&text).unwrap();
        let program = &model.structure().fluxes().unwrap().program;
        let (row, mut means) = (program.row(&[]), [Lanes::ZERO]);
        let of = Diffusivity {
            factor: &program.equation(0),
            species: 0,
            others: Batch {
                points: LANES,
                ..Batch::single(&row, &[0.0; LANES], &[])
            },
            linear: &[Lanes::ZERO],
        };
        let [from, to] = ends.map(|end| [Lanes::splat(end)]);
        Integrator::default().means(of, [&from, &to], &mut means);
        means[0][3]
    }

    #[test]
    fn means_of_steep_and_broken_diffusivities_are_accurate() {
        for (diffusivity, ends, exact, bound) in [
            ("u^10", [0.0, 2.0], 1024.0 / 11.0, 1e-14),
            (
                "exp(30*u)",
                [1.0, -1.0],
                30_f64.sinh() / 30.0,
                ROUGH * ROUGH,
            ),
            ("if u > 1 { 3 } else { 0 }", [0.0, 1.01], 0.03 / 1.01, 1e-9),
            ("u^1.5", [-0.3, 1.0], 0.4 / 1.3, 1e-3),
            // It counts as 0 where it is negative.
            ("2*u", [1.0, -0.7], 1.0 / 1.7, 1e-14),
            ("1 + u", [0.5, 0.5], 1.5, 1e-14),
        ] {
            let error = mean(diffusivity, ends) / exact - 1.0;
            assert!(error.abs() < bound, "{diffusivity}: {error:e}");
        }
    }
}
