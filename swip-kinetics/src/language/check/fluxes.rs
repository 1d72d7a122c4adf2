//! The fluxes of a general model, gathered by gradient.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::expression::{Graph, Summand};
use crate::language::diagnostic::Diagnostics;
use crate::language::evaluate::WrittenFluxes;
use crate::language::scope::Scope;
use crate::language::syntax::Model;

/// Which species have a flux.
pub fn at_most_one_each(
    model: &Model,
    scope: &Scope<'_>,
    diagnostics: &mut Diagnostics,
) -> Vec<bool> {
    let mut has_flux = vec![false; model.species.len()];
    diagnostics.record_each(&model.fluxes, |flux| {
        let name = &flux.name;
        if std::mem::replace(&mut has_flux[scope.species(name)?], true) {
            return Err((name.place())
                .error(format!("flux({}) is defined twice", name.text))
                .help("each species has one flux; add the two right-hand sides together"));
        }
        Ok(())
    });
    has_flux
}

/// The terms of each factor that is not 0, by the species of the flux and that of the gradient.
pub fn by_entry(written: &WrittenFluxes, graph: &mut Graph) -> BTreeMap<[usize; 2], Vec<Summand>> {
    let mut entries = BTreeMap::<_, Vec<Summand>>::new();
    for (&species, terms) in written {
        for term in terms {
            let text = Arc::<str>::from(&term.formula.text[..]);
            for (&gradient, &value) in &term.factors {
                let text = text.clone();
                let summands = entries.entry([species, gradient]).or_default();
                summands.push(Summand { value, text });
            }
        }
    }
    entries.retain(|_, summands| {
        let factor = graph.sum(summands.iter().map(|summand| summand.value));
        !graph.is_zero(factor)
    });
    entries
}
