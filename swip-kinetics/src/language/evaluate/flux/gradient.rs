//! Finding the gradients in an expression, and taking one.

use super::{Factors, mistakes};
use crate::expression::{Id, Node, Operation};
use crate::language::diagnostic::{Diagnostic, Place};
use crate::language::evaluate::Evaluator;
use crate::language::function::GRADIENT;
use crate::language::limits::Limit;
use crate::language::scope::{Meaning, Scope};
use crate::language::syntax::{Expression, Kind, Model, Name};

/// A name that the model declares hides `grad`, as it does any function.
pub fn is_gradient(name: &Name, scope: &Scope<'_>) -> bool {
    name.text == GRADIENT && scope.get(name).is_none()
}

/// For each `let`, whether it holds a gradient, itself or through other `let`s. Without a flux to
/// use it none may, and each is read as a number.
pub fn lets_with_gradients(model: &Model, scope: &Scope<'_>) -> Vec<bool> {
    let mut holds = vec![false; model.lets.len()];
    if model.fluxes.is_empty() {
        return holds;
    }
    let (mut users, mut pending) = (vec![Vec::new(); holds.len()], Vec::new());
    for (index, definition) in model.lets.iter().enumerate() {
        for part in definition.value.descendants() {
            match &part.kind {
                Kind::Call(name, _) if is_gradient(name, scope) => pending.push(index),
                Kind::Name(name) => {
                    if let Some(Meaning::Let(used)) = scope.get(name) {
                        users[used].push(index);
                    }
                }
                _ => {}
            }
        }
    }
    while let Some(index) = pending.pop() {
        holds[index] = true;
        pending.append(&mut users[index]);
    }
    holds
}

impl Evaluator<'_> {
    /// The first `grad(..)` in an expression, or the first `let` that holds one.
    pub(super) fn gradient_in(&self, expression: &Expression) -> Option<Place> {
        let is_one = |part: &&Expression| match &part.kind {
            Kind::Call(name, _) => is_gradient(name, self.scope),
            Kind::Name(name) => self.let_with_gradient(name).is_some(),
            _ => false,
        };
        expression.descendants().find(is_one).map(|part| part.place)
    }

    pub(super) fn let_with_gradient(&self, name: &Name) -> Option<usize> {
        match self.scope.get(name)? {
            Meaning::Let(index) if self.fluxes.in_let[index] => Some(index),
            _ => None,
        }
    }

    /// `grad(argument)`, by the chain rule.
    pub(super) fn gradient(
        &mut self,
        arguments: &[Expression],
        place: Place,
    ) -> Result<Factors, Diagnostic> {
        let [argument] = arguments else {
            let given = arguments.len();
            return Err(place.error(format!("`grad` takes one argument, but is given {given}")));
        };
        let value = self.scalar(argument, mistakes::nested_gradient)?.node;
        let needed = self.graph.needed_by([value]);
        self.spend(needed.len(), place)?;
        for &id in &needed {
            if let Node::Input(index) = self.graph.node(id) {
                let input = &self.model.inputs[index].name.text;
                return Err(mistakes::gradient_of_input(argument.place, input));
            }
        }
        if self.graph.is_fixed(value) {
            return Err(mistakes::gradient_of_constant(argument.place));
        }
        let factors = self.slopes(value, place)?;
        if factors.is_empty() {
            return Err(mistakes::gradient_without_slope(argument.place));
        }
        // The factors stay as they are written, since a checkpoint knows a model by them.
        let stable = self.graph.stable_forms(&[value])[0];
        if stable != value {
            let slopes = self.slopes(stable, place)?;
            for (species, &written) in &factors {
                let slope = slopes.get(species).copied().unwrap_or(Id::ZERO);
                self.graph.set_substitute(written, slope);
            }
        }
        Ok(factors)
    }

    fn slopes(&mut self, value: Id, place: Place) -> Result<Factors, Diagnostic> {
        let slopes = (self.fluxes.derivatives)
            .of(&mut self.graph, value)
            .ok_or_else(|| Limit::Operations.at(place))?;

        // The derivatives of these count as 0 where they are not finite. That must not hide an
        // argument that has no value, such as `u/k` where `k` is 0.
        let can_fail = self.graph.needed_by([value]).into_iter().any(|id| {
            use Operation::*;
            matches!(
                self.graph.node(id),
                Node::Apply(
                    Divide | Power | Exp | Ln | Log10 | Sqrt | Expm1 | Ln1p | Sinh | Cosh,
                    _
                )
            )
        });
        let mut factors = Factors::from_iter(slopes);
        if can_fail {
            let has_value = self.graph.apply(Operation::IsFinite, [value]);
            for slope in factors.values_mut() {
                *slope = self.graph.either(has_value, *slope, value);
            }
        }
        Ok(factors)
    }
}
