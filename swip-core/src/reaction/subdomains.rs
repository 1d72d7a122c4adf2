//! Where each species lives.

use std::collections::BTreeMap;

use swip_kinetics::expression::Program;

/// For each species that is confined, whether it lives in each cell.
#[derive(Clone, Default)]
pub(crate) struct Subdomains(pub BTreeMap<usize, Vec<bool>>);

impl Subdomains {
    pub fn has(&self, species: usize, cell: usize) -> bool {
        self.0.get(&species).is_none_or(|cells| cells[cell])
    }

    pub fn is_confined(&self, species: usize) -> bool {
        self.0.contains_key(&species)
    }

    /// None if every species lives everywhere.
    fn cell_count(&self) -> Option<usize> {
        self.0.values().next().map(Vec::len)
    }

    /// Rows of coefficients, each changed by `adapt` for its cell. If no species is confined, a
    /// single row stays single.
    pub(super) fn spread(
        &self,
        rows: &[Vec<f64>],
        adapt: impl Fn(usize, &mut Vec<f64>),
    ) -> Vec<Vec<f64>> {
        let row = |cell: usize| {
            let mut row = rows[cell % rows.len()].clone();
            adapt(cell, &mut row);
            row
        };
        (0..self.cell_count().unwrap_or(rows.len()))
            .map(row)
            .collect()
    }

    /// A program and its rows of parameters, such that each equation is zero where its `owner` does not live.
    pub(super) fn switch_off(
        &self,
        program: &Program,
        rows: &[Vec<f64>],
        owner: impl Fn(usize) -> usize,
    ) -> (Program, Vec<Vec<f64>>) {
        let equations = Vec::from_iter(
            (0..program.uses().len()).filter(|&equation| self.is_confined(owner(equation))),
        );
        let rows = self.spread(rows, |cell, row| {
            row.extend(
                equations
                    .iter()
                    .map(|&equation| f64::from(self.has(owner(equation), cell))),
            )
        });
        (
            if equations.is_empty() {
                program.clone()
            } else {
                program.with_switches(&equations)
            },
            rows,
        )
    }
}
