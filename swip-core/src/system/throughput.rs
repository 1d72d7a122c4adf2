//! The total flux through some faces, as the scheme itself has it.

use std::collections::BTreeMap;

use super::SemiDiscrete;
use crate::error::DataError;
use crate::solution::State;
use crate::space::Side;
use crate::transport::Given;

impl SemiDiscrete<'_> {
    /// What leaves the cells of some `sides` through them, per unit of time.
    pub fn outflow(
        &self,
        state: &State,
        species: usize,
        sides: &[Side<'_>],
    ) -> Result<f64, DataError> {
        let (discretisation, time) = (&self.discretisation, self.terms.within_window(state.time));
        let (space, form) = (&discretisation.space, discretisation.form(species));
        let by_face = BTreeMap::from_iter(sides.iter().map(|side| (side.index, side)));
        let mut total: f64 = sides
            .iter()
            .map(|&side| form.outflow(space, side, |cell| state.coefficients(cell, species)))
            .sum();

        let boundary = self
            .terms
            .boundary
            .snapshot(time, |face| by_face.contains_key(&face))?;
        let mut load = State::zero(discretisation.clone());
        boundary.add(&(0..space.cells.len()), 0, &[], 1.0, &mut load.vector);
        total -= load.integral(species, |_| true);

        if let Some(carriage) = &self.terms.carriage {
            let given = Given {
                sampled: &carriage.sampled_at(time)?,
                boundary: &|face, species, values| boundary.write_data(0, [face, species], values),
            };
            let outflows = carriage
                .transport
                .outflows(given, &state.vector, species)
                .map_err(|bad| discretisation.explain(bad, 0))?;
            total += outflows
                .iter()
                .filter_map(|(face, outflow)| Some([1.0, -1.0][by_face.get(face)?.which] * outflow))
                .sum::<f64>();
        }
        Ok(total)
    }
}
