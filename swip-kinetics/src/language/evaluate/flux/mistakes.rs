//! What can be wrong with a flux or a gradient, and what to try.

use crate::language::diagnostic::{Diagnostic, OPT_OUT, Place};

const LINEAR: &str = "a flux is a sum of gradients, each times a factor that holds none,\n\
    as in `-u*grad(u) + chi*u*grad(c)`";
const VELOCITY: &str = "give the `Problem` a `.velocity(species, ..)`";

pub fn uncovered_flux(place: Place) -> Diagnostic {
    place
        .error("the theory does not cover a model with a flux")
        .help(OPT_OUT)
}

pub fn gradient_outside_flux(place: Place) -> Diagnostic {
    place
        .error("a gradient can be used only in a flux")
        .help(format!(
            "under #[outside_theory], `flux(u) = chi*u*grad(c);` adds `-div(flux)` to d(u)/dt;\n\
             for a given flow, {VELOCITY}"
        ))
}

pub fn operator_in_flux(place: Place, operator: &str) -> Diagnostic {
    place.error(format!("a flux cannot use `{operator}`")).help(
        "`-div(flux)` is added to the equation, so write only what stands inside:\n\
            `flux(u) = -k*grad(u);` gives `div(k*grad(u))`",
    )
}

pub fn term_without_gradient(place: Place) -> Diagnostic {
    place
        .error("this term of a flux has no gradient")
        .note("a flux is a vector, and takes its direction from `grad(..)`")
        .help(format!("to carry a species with a given flow, {VELOCITY}"))
}

pub fn product_of_gradients(place: Place) -> Diagnostic {
    not_linear(place, "multiplies two gradients")
}

pub fn gradient_in_divisor(place: Place) -> Diagnostic {
    not_linear(place, "divides by a gradient")
}

pub fn gradient_in_power(place: Place) -> Diagnostic {
    not_linear(place, "has a gradient in a power")
}

pub fn gradient_in_condition(place: Place) -> Diagnostic {
    not_linear(place, "compares a gradient")
}

pub fn function_of_gradient(place: Place, function: &str) -> Diagnostic {
    not_linear(place, &format!("applies `{function}` to a gradient"))
}

fn not_linear(place: Place, fault: &str) -> Diagnostic {
    place
        .error(format!(
            "this flux is not linear in the gradients: it {fault}"
        ))
        .help(LINEAR)
}

pub fn nested_gradient(place: Place) -> Diagnostic {
    place
        .error("a gradient cannot be taken of a gradient")
        .help("a flux holds first derivatives only; give the inner quantity a species of its own")
}

pub fn gradient_of_input(place: Place, input: &str) -> Diagnostic {
    place
        .error(format!("the gradient of the input `{input}` is not known"))
        .help(format!(
            "move the input out of `grad(..)`; for a drift along its gradient,\n{VELOCITY}"
        ))
}

pub fn gradient_of_constant(place: Place) -> Diagnostic {
    place
        .error("this holds no species, so it has no gradient")
        .help(format!(
            "write `grad(u)` for a species `u`; for a drift in a given direction,\n{VELOCITY}"
        ))
}

pub fn gradient_without_slope(place: Place) -> Diagnostic {
    place
        .error("the gradient of this is 0 wherever it has one")
        .help("the jump of an `if` carries no flux; write a steep slope instead, as with `tanh`")
}
