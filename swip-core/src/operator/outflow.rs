//! The total flux through some faces, as the scheme itself has it.

use std::collections::BTreeMap;

use super::Operator;
use crate::error::DataError;
use crate::solution::State;
use crate::space::Side;
use crate::transport::TransportData;

impl Operator<'_> {
    /// What leaves the cells of some `sides` through them, per unit of time.
    pub fn outflow(
        &self,
        state: &State,
        species: usize,
        sides: &[Side<'_>],
    ) -> Result<f64, DataError> {
        let (discretisation, time) = (&self.discretisation, self.within_window(state.time));
        let (space, form) = (&discretisation.space, discretisation.form(species));
        let by_face = BTreeMap::from_iter(sides.iter().map(|side| (side.index, side)));
        let own = sides.iter().filter(|side| space.owns(side.cell));
        let total = own
            .map(|&side| form.outflow(space, side, |cell| state.coefficients(cell, species)))
            .sum();
        let mut total = space.comm().sum(total);

        let boundary = self
            .boundary
            .snapshot(time, |face| by_face.contains_key(&face))?;
        let mut load = State::zero(discretisation.clone());
        boundary.add(&(0..space.cells.len()), 0, &[], 1.0, &mut load.vector);
        total -= load.integral(species, |_| true);

        if let Some(transport) = &self.transport {
            let given = TransportData {
                sampled: &transport.sampled_at(time)?,
                boundary: &|face, species, values| boundary.write_data(0, [face, species], values),
            };
            let outflows = space
                .comm()
                .agree(transport.form.outflows(given, &state.vector, species))
                .map_err(|bad| discretisation.explain(bad, 0))?;
            let own = outflows
                .iter()
                .filter(|(face, _)| space.owns(space.mesh.face(*face).inner));
            total += space.comm().sum(
                own.filter_map(|(face, outflow)| {
                    Some([1.0, -1.0][by_face.get(face)?.which] * outflow)
                })
                .sum(),
            );
        }
        Ok(total)
    }
}
