//! Expressions as they are written, in text and LaTeX, with only the brackets that they need.

use num_traits::ToPrimitive;

use super::function::{self, GRADIENT};
use super::syntax::{Condition, Expression, Kind, Name, Operator};
use crate::notation::{Formula, juxtaposed};

/// How tightly an expression holds together.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Conditional,
    Sum,
    Negative,
    Product,
    Power,
    Atom,
}

fn binding(expression: &Expression) -> Binding {
    match &expression.kind {
        Kind::If(..) => Binding::Conditional,
        Kind::Sum(_) => Binding::Sum,
        Kind::Negative(_) => Binding::Negative,
        Kind::Product(..) => Binding::Product,
        Kind::Power(..) => Binding::Power,
        Kind::Number(_) | Kind::Name(_) | Kind::Call(..) => Binding::Atom,
    }
}

fn is_gradient_of_name(expression: &Expression) -> bool {
    matches!(&expression.kind, Kind::Call(name, arguments)
        if name.text == GRADIENT && matches!(arguments[..], [Expression { kind: Kind::Name(_), .. }]))
}

/// Holds the way to write a name.
#[derive(Clone, Copy)]
pub struct Printer<'a>(pub &'a dyn Fn(&Name) -> Formula);

impl Printer<'static> {
    pub const VERBATIM: Self = Self(&|name| Formula::name(&name.text));
}

impl Printer<'_> {
    /// With its sign written out.
    pub fn whole(self, expression: &Expression) -> Formula {
        Formula::sum([self.signed(expression)])
    }

    /// As a term of a sum, with its sign kept apart.
    pub fn term(self, expression: &Expression) -> Formula {
        if binding(expression) > Binding::Sum {
            self.signed(expression)
        } else {
            self.whole(expression).bracketed()
        }
    }

    /// As something that can be raised to a power.
    pub fn base(self, expression: &Expression) -> Formula {
        self.operand(expression, Binding::Atom)
    }

    fn operand(self, expression: &Expression, needed: Binding) -> Formula {
        let formula = self.signed(expression);
        // LaTeX writes 1e-9 as a power.
        let is_power = matches!(expression.kind, Kind::Number(_)) && formula.latex.contains('^');
        if binding(expression) < needed || formula.negative || (is_power && needed == Binding::Atom)
        {
            Formula::sum([formula]).bracketed()
        } else {
            formula
        }
    }

    fn signed(self, expression: &Expression) -> Formula {
        match &expression.kind {
            Kind::Number(number) => Formula::number(number.to_f64().unwrap_or(f64::NAN)),
            Kind::Name(name) => self.0(name),
            Kind::Negative(operand) => {
                let formula = self.term(operand);
                Formula {
                    negative: !formula.negative,
                    ..formula
                }
            }
            Kind::Sum(terms) => Formula::sum(terms.iter().map(|term| self.term(term))),
            Kind::Product(first, factors) => self.product(first, factors),
            Kind::Power(base, exponent) => self.power(base, exponent),
            Kind::Call(name, arguments) => {
                let list = Formula::joined(arguments.iter().map(|a| self.whole(a)), [", ", ", "]);
                let [open, close] = function::find(&name.text).map_or(["(", ")"], |found| found.1);
                let latex = match name.text.as_str() {
                    GRADIENT if is_gradient_of_name(expression) => {
                        format!("\\nabla {}", list.latex)
                    }
                    GRADIENT => format!("\\nabla\\left({}\\right)", list.latex),
                    _ => format!("{open}{}{close}", list.latex),
                };
                Formula::unsigned(format!("{}({})", name.text, list.text), latex)
            }
            Kind::If(arms, otherwise) => self.conditional(arms, otherwise),
        }
    }

    fn product(self, first: &Expression, factors: &[(Operator, Expression)]) -> Formula {
        let Formula {
            negative,
            mut text,
            latex,
        } = self.term(first);
        let (mut above, mut below) = (vec![latex], Vec::new());
        for (operator, factor) in factors {
            let formula = self.operand(factor, Binding::Power);
            let (symbol, side) = match operator {
                Operator::Times => ("*", &mut above),
                Operator::Over => ("/", &mut below),
            };
            text.extend([symbol, &formula.text]);
            side.push(formula.latex);
        }
        // A gradient goes last, since it would seem to act on the factors after it.
        above.sort_by_key(|factor| factor.contains("\\nabla"));
        let latex = if below.is_empty() {
            latex_product(&above)
        } else {
            format!(
                "\\frac{{{}}}{{{}}}",
                latex_product(&above),
                latex_product(&below)
            )
        };
        Formula {
            negative,
            text,
            latex,
        }
    }

    fn power(self, base: &Expression, exponent: &Expression) -> Formula {
        let (base, raised) = (self.base(base), self.whole(exponent));
        let text = if binding(exponent) == Binding::Atom {
            format!("{}^{}", base.text, raised.text)
        } else {
            format!("{}^({})", base.text, raised.text)
        };
        Formula::unsigned(text, format!("{}^{{{}}}", base.latex, raised.latex))
    }

    fn conditional(self, arms: &[(Condition, Expression)], otherwise: &Expression) -> Formula {
        let (mut text, mut latex) = (String::new(), String::from("\\begin{cases} "));
        for (condition, value) in arms {
            let (condition, value) = (self.condition(condition), self.whole(value));
            text += &format!("if {} {{ {} }} else ", condition.text, value.text);
            latex += &format!("{} & \\text{{if }} {} \\\\ ", value.latex, condition.latex);
        }
        let last = self.whole(otherwise);
        text += &format!("{{ {} }}", last.text);
        latex += &format!("{} & \\text{{otherwise}} \\end{{cases}}", last.latex);
        Formula::unsigned(text, latex)
    }

    fn condition(self, condition: &Condition) -> Formula {
        let part = |part: &Condition| match part {
            Condition::Any(_) => self.condition(part).bracketed(),
            _ => self.condition(part),
        };
        match condition {
            Condition::Comparison(relation, sides) => {
                let side = |side: &Expression| match side.kind {
                    Kind::If(..) => self.term(side),
                    _ => self.whole(side),
                };
                let [text, latex] = [relation.symbol, relation.latex].map(|s| format!(" {s} "));
                Formula::joined(sides.iter().map(side), [&text, &latex])
            }
            Condition::All(parts) => Formula::joined(parts.iter().map(part), [" && ", " \\land "]),
            Condition::Any(parts) => Formula::joined(parts.iter().map(part), [" || ", " \\lor "]),
        }
    }
}

/// A lone factor of a fraction needs no brackets.
fn latex_product(factors: &[String]) -> String {
    if let [lone] = factors
        && let Some(inside) = lone
            .strip_prefix("\\left(")
            .and_then(|rest| rest.strip_suffix("\\right)"))
        && !inside.contains("\\left(")
    {
        return inside.into();
    }
    juxtaposed(factors)
}
