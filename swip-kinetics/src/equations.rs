//! A model's equations, for reading.

use std::fmt;

use crate::Structure;
use crate::notation::Formula;

/// The reaction terms and fluxes. They print in the model language, one equation on each line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Equations {
    /// Each `let` of a general model, and its value.
    pub(crate) lets: Vec<(Formula, Formula)>,
    /// Each species, and the right-hand side of its equation.
    pub(crate) rows: Vec<(Formula, Formula)>,
    /// Each species that has a flux, and that flux.
    pub(crate) fluxes: Vec<(Formula, Formula)>,
}

impl Equations {
    pub(crate) fn new(
        structure: &Structure,
        coefficients: impl IntoIterator<Item = Formula>,
    ) -> Self {
        let names = structure.species();
        let mut sums = vec![Vec::new(); names.len()];
        for (term, coefficient) in structure.terms().iter().zip(coefficients) {
            let monomial = Formula::monomial(names, term.factors());
            sums[term.equation()].push(Formula::product([coefficient, monomial]));
        }
        let rows = names
            .iter()
            .zip(sums)
            .map(|(name, sum)| (Formula::name(name), Formula::sum(sum)));
        Self {
            lets: Vec::new(),
            rows: rows.collect(),
            fluxes: Vec::new(),
        }
    }

    /// The equations as an `aligned` environment of amsmath, to be put in math mode.
    pub fn latex(&self) -> String {
        let lets = self
            .lets
            .iter()
            .map(|(name, value)| format!("{} &= {}", name.latex, value.latex));
        let rows = self
            .rows
            .iter()
            .map(|(species, sum)| format!("\\frac{{d {}}}{{d t}} &= {}", species.latex, sum.latex));
        let fluxes = (self.fluxes.iter()).map(|(species, sum)| {
            format!("\\operatorname{{flux}}({}) &= {}", species.latex, sum.latex)
        });
        let rows: Vec<_> = lets.chain(rows).chain(fluxes).collect();
        format!(
            "\\begin{{aligned}}\n{}\n\\end{{aligned}}",
            rows.join(" \\\\\n")
        )
    }
}

impl fmt::Display for Equations {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lets = self
            .lets
            .iter()
            .map(|(name, value)| format!("let {} = {};", name.text, value.text));
        let rows = self
            .rows
            .iter()
            .map(|(species, sum)| format!("d({})/dt = {};", species.text, sum.text));
        let fluxes = (self.fluxes.iter())
            .map(|(species, sum)| format!("flux({}) = {};", species.text, sum.text));
        let rows: Vec<_> = lets.chain(rows).chain(fluxes).collect();
        f.write_str(&rows.join("\n"))
    }
}
