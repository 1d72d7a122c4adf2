//! The numerical flux of one species through a face: weighted averages, a penalty, and upwinding.
//!
//! Where the linear diffusion jumps, only the *total* flux is continuous. So all its parts share
//! one pair of weights and one penalty, which follow the total diffusivity. The diffusion form
//! already applies the SWIP flux with weights and a penalty of its own. That flux is linear in
//! both, so transport applies it with the differences.

use swip_linear::simd::Lanes;

use super::channels::{Channels, Summary};
use super::kirchhoff::{DEFECT, MEAN, RATIO, REMAINDER};
use super::laws::Surface;
use super::patch::{FaceGeometry, FacePatch, LinearDiffusion};
use crate::diffusion::swip;
use crate::space::PointTable;

const ZERO: Lanes = Lanes::ZERO;

/// The spectral radius of a diffusion is about this multiple of its penalty times the face's
/// `inverse_length`. A larger number makes explicit steps safer, but shorter.
const DIFFUSIVE_RADIUS: f64 = 4.0;

/// A face is fully open to a potential if its traces account for the potential's flux, or for the
/// cells' diffusivity, to within this factor. A larger one lets more ripples pass ahead of a
/// front, and a smaller one throttles smooth solutions.
const LEEWAY: f64 = 4.0;

/// The terms of one species' flux, by their columns in the tables of the factors and their slopes.
#[derive(Default)]
pub(super) struct FluxTerms {
    /// The factor of the species' own gradient, which is a nonlinear diffusion.
    pub own: Option<usize>,
    /// The rank of its [potential](super::kirchhoff), which then stands in for that factor.
    pub potential: Option<usize>,
    /// The factors of other species' gradients, each with that species, which is called its
    /// *guide*.
    pub cross: Vec<(usize, usize)>,
    /// See [`Factors::drifts`](crate::reaction::Factors::drifts).
    pub drifts: Vec<(usize, usize)>,
    /// Whether a guide of this species has a model flux too. The coupling may then be as stiff as a
    /// diffusion.
    pub is_mutual: bool,
    /// The column of the velocity's first component in the data of a cell, and of its normal one in those of a face.
    pub velocity: Option<[usize; 2]>,
}

/// The state, the factors and the data on both sides of a patch.
#[derive(Clone, Copy)]
pub(super) struct FaceTraces<'s> {
    pub patch: &'s FacePatch,
    pub channels: &'s Channels,
    /// Outside the boundary, the values are the data.
    pub traces: &'s [PointTable; 2],
    pub factors: [&'s PointTable; 2],
    pub slopes: [&'s PointTable; 2],
    /// By potential.
    pub splits: [&'s [PointTable]; 2],
    pub data: [&'s PointTable; 2],
}

/// The numerical flux at one batch of points, beyond what the diffusion form applies.
pub(super) struct NumericalFlux {
    /// The flux out of the inner side.
    pub flux: Lanes,
    /// The symmetry term, which multiplies the gradient of each side's test function and keeps the
    /// form adjoint consistent.
    pub lifts: [[Lanes; 3]; 2],
    /// An estimate of the spectral radius, which limits an explicit step.
    pub rate: Lanes,
}

/// One species on one side of a face.
#[derive(Clone, Copy, Default)]
struct SideTrace {
    value: Lanes,
    /// `D∇w·n` for the linear diffusion, and what the model's flux adds to it.
    conduction: Lanes,
    added_conduction: Lanes,
    /// The linear diffusivity along the normal, and what the model's flux adds to it.
    linear: Lanes,
    added: Lanes,
    /// A potential's [`DEFECT`], and the size of its diffusivity in the cell.
    defect: Lanes,
    peak: Lanes,
    /// `v·n`.
    speed: Lanes,
}

#[inline(always)]
fn dot(a: &[Lanes; 3], b: &[Lanes; 3]) -> Lanes {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// Zero where the divisor is not positive.
#[inline(always)]
fn quotient(dividend: Lanes, divisor: Lanes) -> Lanes {
    ZERO.if_less(divisor, dividend / divisor, ZERO)
}

impl FaceTraces<'_> {
    #[inline(always)]
    fn gradient(&self, side: usize, species: usize, batch: usize) -> [Lanes; 3] {
        let mut gradient = [ZERO; 3];
        for (axis, derivative) in gradient.iter_mut().enumerate() {
            if axis < self.channels.dimension && side < self.patch.sides {
                *derivative = self.traces[side][self.channels.along(axis, species)][batch];
            }
        }
        gradient
    }

    #[inline(always)]
    fn jump(&self, species: usize, batch: usize) -> Lanes {
        if self.patch.surfaces[species].penalises_jumps() {
            self.traces[0][species][batch] - self.traces[1][species][batch]
        } else {
            ZERO
        }
    }

    /// A species' derivative along the normal, corrected by its penalised jump.
    #[inline(always)]
    fn numerical_derivative(
        &self,
        side: usize,
        species: usize,
        penalty: Lanes,
        batch: usize,
    ) -> Lanes {
        let derivative = dot(
            &self.gradient(side, species, batch),
            &self.patch.shapes[batch].normal,
        );
        ZERO - swip::flux(penalty, self.jump(species, batch), derivative)
    }

    #[inline(always)]
    pub fn speed(&self, side: usize, terms: &FluxTerms, batch: usize) -> Lanes {
        terms
            .velocity
            .map_or(ZERO, |[_, column]| self.data[side][column][batch])
    }

    #[inline(always)]
    fn trace(&self, side: usize, species: usize, terms: &FluxTerms, batch: usize) -> SideTrace {
        let (normal, form) = (
            &self.patch.shapes[batch].normal,
            &self.patch.linear[species][batch],
        );
        let gradient = self.gradient(side, species, batch);
        let mut trace = SideTrace {
            value: self.traces[side][species][batch],
            conduction: dot(&form.conormals[side], &gradient),
            linear: dot(&form.conormals[side], normal),
            speed: self.speed(side, terms, batch),
            ..SideTrace::default()
        };
        if let Some(rank) = terms.potential {
            let split = &self.splits[side][rank];
            let projected = self.gradient(side, self.channels.potential(rank), batch);
            let peak = self.traces[side][self.channels.summary(rank, Summary::Peak)][batch];
            trace.added = split[MEAN][batch];
            trace.added_conduction = split[RATIO][batch] * dot(&projected, normal)
                + split[REMAINDER][batch] * dot(&gradient, normal);
            (trace.defect, trace.peak) = (split[DEFECT][batch], split[RATIO][batch] * peak);
        } else if let Some(own) = terms.own {
            // An undershoot must not make the diffusion run backwards.
            trace.added = ZERO - self.factors[side][own][batch].min(form.least[side]);
            trace.added_conduction = trace.added * dot(&gradient, normal);
        }
        trace
    }

    /// The surface must be one that [uses gradients](Surface::uses_gradients).
    #[inline(always)]
    pub fn numerical_flux(&self, species: usize, terms: &FluxTerms, batch: usize) -> NumericalFlux {
        let shape = &self.patch.shapes[batch];
        let form = &self.patch.linear[species][batch];
        let (resistance, scales) = match self.patch.surfaces[species] {
            Surface::Membrane { resistance, scales } => (Some(resistance), scales),
            _ => (None, [1.0; 2]),
        };
        let mut sides = [
            self.trace(0, species, terms, batch),
            self.trace(1, species, terms, batch),
        ];
        let weights = self.weights(&sides, scales);
        let jump = sides[0].value * scales[0] - sides[1].value * scales[1];
        let mut inner_rate = ZERO;
        if terms.potential.is_some() {
            let share = conducting_share(shape, &sides, weights, (jump, scales));
            for (side, trace) in sides.iter_mut().enumerate() {
                inner_rate += swip::penalty_share(weights[side], trace.peak, shape.penalties[side]);
                trace.added = trace.added * share;
                trace.added_conduction = trace.added_conduction * share;
                trace.defect = trace.defect * share;
            }
        }
        let [inner, outer] = &sides;
        let (defect, defect_flux) = defect(shape, form, &sides, weights);
        let mut penalty = penalty(shape, form, &sides, weights, scales);
        let added_penalty = penalty - form.penalty;
        let cross_diffusion = self.cross_diffusion(terms, weights, batch);
        let mut average_flux = ZERO - cross_diffusion.flux - defect_flux;
        for (side, trace) in sides.iter().enumerate() {
            average_flux += (weights[side] - form.weights[side]) * trace.conduction
                + weights[side] * trace.added_conduction;
        }
        let speed = inner.speed.max(ZERO) - outer.speed.min(ZERO) + cross_diffusion.drift.abs();

        let (mut flux, mismatch, rate);
        if let Some(resistance) = resistance {
            // The diffusion form treats this face as a wall, so the whole flux is transport's.
            // A speed counts as a penalty, since there may be no diffusion to give one.
            penalty += speed * scales[0].min(scales[1]).recip();
            let advected =
                weights[0] * inner.speed * inner.value + weights[1] * outer.speed * outer.value;
            let openness = swip::openness(penalty, Lanes::splat(resistance));
            flux = openness * (swip::flux(penalty, jump, average_flux) + advected);
            mismatch = jump - flux * resistance;
            rate = openness
                * penalty
                * shape.inverse_length
                * (DIFFUSIVE_RADIUS * scales[0].max(scales[1]));
        } else {
            mismatch = jump;
            flux = swip::flux(
                added_penalty + cross_diffusion.drift.abs() * 0.5,
                jump,
                average_flux,
            );
            if terms.velocity.is_some() {
                flux += advection(&sides, weights, penalty);
            }
            // Implicit diffusion damps the modes that would limit an explicit drift.
            let damping = form.least[0].min(form.least[self.patch.sides - 1]);
            rate = (added_penalty.abs().max(inner_rate) + cross_diffusion.penalty)
                * shape.inverse_length
                * DIFFUSIVE_RADIUS
                + ZERO.if_less(
                    damping,
                    (speed * shape.inverse_length).min(speed * speed / damping),
                    speed * shape.inverse_length,
                );
        }

        let mut lifts = [[ZERO; 3]; 2];
        for side in 0..2 {
            let share = weights[side] * mismatch * scales[side].recip();
            let along_conormal = share - form.weights[side] * jump;
            let along_normal = share * sides[side].added + defect + cross_diffusion.lifts[side];
            for (axis, lift) in lifts[side].iter_mut().enumerate() {
                *lift =
                    form.conormals[side][axis] * along_conormal + shape.normal[axis] * along_normal;
            }
        }
        NumericalFlux { flux, lifts, rate }
    }

    /// The SWIP weights of the total diffusivities. Where neither side diffuses they are equal,
    /// since other species may still carry this one across.
    #[inline(always)]
    fn weights(&self, [inner, outer]: &[SideTrace; 2], scales: [f64; 2]) -> [Lanes; 2] {
        if self.patch.sides == 1 {
            return [Lanes::splat(1.0), ZERO];
        }
        let own = (inner.linear + inner.added).max(ZERO) * scales[0].recip();
        let other = (outer.linear + outer.added).max(ZERO) * scales[1].recip();
        let weight = ZERO.if_less(own + other, swip::weight(own, other), Lanes::splat(0.5));
        [weight, Lanes::splat(1.0) - weight]
    }

    /// The flux that the other species' gradients drive. Each gradient comes with its penalty.
    /// Constant factors therefore give the diffusion form times their matrix, which is stable
    /// whenever the equations are.
    #[inline(always)]
    fn cross_diffusion(
        &self,
        terms: &FluxTerms,
        weights: [Lanes; 2],
        batch: usize,
    ) -> CrossDiffusion {
        let shape = &self.patch.shapes[batch];
        let mut sums = CrossDiffusion::default();
        for (side, &weight) in weights.iter().enumerate().take(self.patch.sides) {
            let penalty = weight * shape.penalties[side];
            for &(column, guide) in &terms.cross {
                let factor = weight * self.factors[side][column][batch];
                let jump = self.jump(guide, batch);
                sums.flux += factor * self.numerical_derivative(side, guide, penalty, batch);
                sums.lifts[side] = sums.lifts[side] - factor * jump;
                sums.penalty += factor.abs() * penalty * f64::from(terms.is_mutual);
            }
            for &(column, guide) in &terms.drifts {
                sums.drift += weight
                    * self.slopes[side][column][batch]
                    * self.numerical_derivative(side, guide, penalty, batch);
            }
        }
        sums
    }
}

#[derive(Default)]
struct CrossDiffusion {
    flux: Lanes,
    /// Each side's symmetry term, which is a vector along the normal.
    lifts: [Lanes; 2],
    /// The speed along the normal at which the species is carried.
    drift: Lanes,
    penalty: Lanes,
}

/// The penalty for the total diffusivity. It equals the diffusion form's penalty where the model's
/// flux adds no diffusion.
#[inline(always)]
fn penalty(
    shape: &FaceGeometry,
    form: &LinearDiffusion,
    sides: &[SideTrace; 2],
    weights: [Lanes; 2],
    scales: [f64; 2],
) -> Lanes {
    let mut sum = ZERO;
    for (side, SideTrace { linear, added, .. }) in sides.iter().enumerate() {
        let diffusivity = form.scale * (*linear + added.min(ZERO)) + added.max(ZERO);
        sum += swip::penalty_share(weights[side], diffusivity, shape.penalties[side])
            * scales[side].recip();
    }
    sum
}

/// What the projection of a potential adds to the symmetry term of either side, and to the penalty
/// term. With it, the mean diffusivity times the species' jump becomes the jump of the projections.
#[inline(always)]
fn defect(
    shape: &FaceGeometry,
    form: &LinearDiffusion,
    [inner, outer]: &[SideTrace; 2],
    weights: [Lanes; 2],
) -> (Lanes, Lanes) {
    let lift = weights[0] * inner.defect - weights[1] * outer.defect;
    let penalty = weights[0] * shape.penalties[0] + weights[1] * shape.penalties[1];
    let scale = inner.added.if_less(ZERO, form.scale, Lanes::splat(1.0));
    (lift, scale * penalty * lift)
}

/// The share of a potential's flux that crosses a face.
///
/// In a cell that holds a front, the projected potential ripples as far as the cold side, where it
/// would draw on a neighbour that the front has not reached. So the flux is limited by what the
/// traces themselves could conduct. The form is coercive for any share from 0 to 1.
#[inline(always)]
fn conducting_share(
    shape: &FaceGeometry,
    sides: &[SideTrace; 2],
    weights: [Lanes; 2],
    (jump, scales): (Lanes, [f64; 2]),
) -> Lanes {
    let [
        mut on_face,
        mut in_cells,
        mut of_traces,
        mut of_jump,
        mut of_gradients,
    ] = [ZERO; 5];
    let defect = weights[0] * sides[0].defect - weights[1] * sides[1].defect;
    for (side, trace) in sides.iter().enumerate() {
        let (weight, total) = (weights[side], trace.linear + trace.added.abs());
        let own_jump = weight * jump * scales[side].recip();
        on_face += weight * total;
        in_cells += weight * trace.peak;
        of_traces += weight * shape.penalties[side] * total * own_jump.abs();
        of_jump += weight * shape.penalties[side] * (trace.added * own_jump + defect);
        of_gradients += weight * trace.added_conduction;
    }
    let share = |part: Lanes, whole: Lanes| {
        (part * LEEWAY).if_less(whole, part * LEEWAY / whole, Lanes::splat(1.0))
    };
    share(on_face, in_cells).max(share(of_traces, of_jump.abs() + of_gradients.abs()))
}

/// The upwind flux. Where the speed jumps and diffusion keeps the species continuous, the weighted
/// mean of the speeds is the consistent one.
#[inline(always)]
fn advection([inner, outer]: &[SideTrace; 2], weights: [Lanes; 2], penalty: Lanes) -> Lanes {
    let (forward, backward) = (inner.speed.max(ZERO), outer.speed.min(ZERO));
    let missing = weights[0] * inner.speed + weights[1] * outer.speed - (forward + backward);
    let continuity = quotient(
        penalty,
        penalty.max(inner.speed.abs()).max(outer.speed.abs()),
    );
    forward * inner.value
        + backward * outer.value
        + continuity * missing * (inner.value + outer.value) * 0.5
}
