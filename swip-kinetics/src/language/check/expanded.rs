//! A model whose equations multiply out to terms of degree at most 3.

use super::{Values, blocks};
use crate::expression::{Graph, Node};
use crate::language::algebra::Algebra;
use crate::language::coefficient::{Coefficient, Side};
use crate::language::diagnostic::{Diagnostic, OPT_OUT, Place};
use crate::language::polynomial::Polynomial;
use crate::language::syntax::{Model, names};
use crate::notation::describe_term;
use crate::structure::Draft;
use crate::term::{MAX_DEGREE, term};
use crate::{Sign, Structure, Term};

/// Each with its coefficient and the place where it is first written.
type Terms = Vec<(Term, Polynomial, Place)>;

pub struct Expanded<'a> {
    pub model: &'a Model,
    pub defaults: &'a [f64],
    pub signs: Vec<Option<Sign>>,
    /// Sorted.
    terms: Terms,
    algebra: Algebra,
}

impl<'a> Expanded<'a> {
    pub fn new(model: &'a Model, defaults: &'a [f64], mut terms: Terms, algebra: Algebra) -> Self {
        terms.sort_by_key(|&(term, ..)| term);
        let signs = model
            .parameters
            .iter()
            .map(|parameter| parameter.sign)
            .collect();
        Self {
            model,
            defaults,
            signs,
            terms,
            algebra,
        }
    }

    pub fn terms(&self) -> impl Iterator<Item = (Term, Coefficient<'_>, Place)> {
        let (algebra, parameters) = (&self.algebra, &self.model.parameters[..]);
        self.terms.iter().map(move |(term, sum, place)| {
            (
                *term,
                Coefficient {
                    sum,
                    algebra,
                    parameters,
                },
                *place,
            )
        })
    }

    pub fn draft(&self, blocks: Option<Vec<Vec<usize>>>) -> Draft {
        let (terms, formulas) = (self.terms())
            .map(|(term, coefficient, _)| {
                let is_nonpositive = coefficient.side(&self.signs) == Some(Side::Below);
                ((term, is_nonpositive), coefficient.formula())
            })
            .unzip();
        Draft {
            name: self.model.name.text.clone(),
            species: names(&self.model.species),
            terms,
            formulas,
            blocks,
        }
    }

    pub fn check(&self, declared: Option<Vec<Vec<usize>>>) -> Result<Structure, Diagnostic> {
        let place_of_use = |equation, species| {
            let uses =
                |term: Term| term.equation() == equation && term.factors().contains(&species);
            self.terms()
                .find_map(|(term, _, place)| uses(term).then_some(place))
        };
        (self.draft(declared).check())
            .map_err(|error| blocks::explain(self.model, &error, self.draft(None), place_of_use))
    }

    pub fn values(&self, mut graph: Graph) -> Values {
        let written = Vec::from_iter(
            self.terms()
                .map(|(_, coefficient, _)| coefficient.node(&mut graph)),
        );
        let coefficients = graph.stable_forms(&written);
        let mut sums = vec![Vec::new(); self.model.species.len()];
        for ((term, ..), &coefficient) in self.terms().zip(&coefficients) {
            let mut factors = vec![coefficient];
            factors.extend(
                term.factors()
                    .iter()
                    .map(|&index| graph.insert(Node::Species(index))),
            );
            sums[term.equation()].push(graph.product(factors));
        }
        let rates = sums
            .into_iter()
            .map(|terms| graph.sum_in_groups(terms))
            .collect();
        Values {
            graph,
            coefficients,
            rates,
        }
    }
}

pub fn terms_of(
    model: &Model,
    equation: usize,
    side: Polynomial,
    algebra: &mut Algebra,
) -> Result<Terms, Diagnostic> {
    let mut products: Vec<_> = side.by_species().into_iter().collect();
    // An error about the degree should name the highest.
    products.sort_by_key(|(factors, _)| std::cmp::Reverse(factors.len()));
    let mut terms = Vec::new();
    for (factors, coefficient) in products {
        let Some(place) = coefficient
            .0
            .values()
            .next()
            .map(|multiple| multiple.origin)
        else {
            continue;
        };
        if algebra
            .vanishes(&coefficient)
            .map_err(|limit| limit.at(place))?
        {
            continue;
        }
        let term = term(equation, &factors)
            .ok_or_else(|| degree_too_high(model, equation, &factors, place))?;
        algebra
            .write_out(&coefficient)
            .map_err(|limit| limit.at(place))?;
        terms.push((term, coefficient, place));
    }
    Ok(terms)
}

fn degree_too_high(model: &Model, equation: usize, factors: &[usize], place: Place) -> Diagnostic {
    let subject = describe_term(&names(&model.species), equation, factors);
    place
        .error(format!(
            "{subject} has degree {}, which is too high",
            factors.len()
        ))
        .help(format!(
            "the theory covers terms of degree at most {MAX_DEGREE};\n{OPT_OUT}"
        ))
        .caused_by(format!("degree {factors:?}"))
}
