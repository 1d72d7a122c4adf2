//! The user's laws at the points of a patch.

use swip_linear::simd::LANES;

use super::Transport;
use super::laws::Surface;
use super::patch::FacePatch;
use super::undershoot::undershoot;
use crate::space::{BadData, PointTable};

/// One thread's room.
#[derive(Default)]
pub(super) struct LawTables {
    /// The species that have a law on the patch.
    laws: Vec<(usize, Surface)>,
    /// All species at one point, on one side and then the other: as they are, without their
    /// undershoots, and with those reflected.
    states: [Vec<f64>; 3],
}

impl Transport<'_> {
    /// Sets the `fluxes` of the species with a law to what it takes out of the inner side. Returns the
    /// first law that has no value although the state is finite.
    pub(super) fn apply_laws(
        &self,
        (patch, traces): (&FacePatch, &[PointTable; 2]),
        (time, slack): (f64, &[f64]),
        LawTables { laws, states }: &mut LawTables,
        fluxes: &mut PointTable,
    ) -> Option<BadData> {
        laws.clear();
        let surfaces = patch.surfaces.iter().copied().enumerate();
        laws.extend(surfaces.filter(|(_, surface)| surface.has_law()));
        let (count, stride, mut fault) = (self.channels.species, LANES * fluxes.batches, None);
        (states.iter_mut()).for_each(|state| state.resize(patch.sides * count, 0.0));
        let ([values, at_edge, at_image], fluxes) = (states, fluxes.numbers_mut());
        for span in patch.spans.iter().filter(|_| !laws.is_empty()) {
            for index in span.start..span.start + span.len {
                let mut lowest = 0.0;
                for (values, traces) in values.chunks_exact_mut(count).zip(traces) {
                    for (value, column) in
                        values.iter_mut().zip(traces.numbers().chunks_exact(stride))
                    {
                        *value = column[index];
                        lowest = if *value < lowest { *value } else { lowest };
                    }
                }
                let mut is_reflected = false;
                for (side, &(position, _)) in span
                    .rims
                    .iter()
                    .flatten()
                    .enumerate()
                    .filter(|_| lowest < 0.0)
                {
                    for (i, &slack) in (side * count..).zip(&slack[position * count..][..count]) {
                        let undershoot = undershoot(values[i], slack);
                        at_edge[i] = values[i] - undershoot;
                        at_image[i] = at_edge[i] - undershoot;
                        is_reflected |= undershoot != 0.0;
                    }
                }
                let point = patch.shapes[index / LANES].points.point(index % LANES);
                for &(species, surface) in laws.iter() {
                    let law = |state: &[f64]| {
                        self.laws
                            .flux(surface, (point, time), state.split_at(count).into())
                    };
                    let flux = if is_reflected {
                        2.0 * law(at_edge) - law(at_image)
                    } else {
                        law(values)
                    };
                    fluxes[species * stride + index] = flux;
                    if !flux.is_finite() && values.iter().all(|value| value.is_finite()) {
                        fault.get_or_insert(BadData {
                            role: ["the boundary flux", "the membrane flux"][patch.sides - 1],
                            point,
                            time,
                            component: Ok(species),
                        });
                    }
                }
            }
        }
        fault
    }
}
