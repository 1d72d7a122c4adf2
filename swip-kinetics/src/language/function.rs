//! The functions that a model can call.

use crate::expression::Operation;

/// No function of numbers, but written like one.
pub const GRADIENT: &str = "grad";

/// Each name, with its operation and what goes before and after its arguments in LaTeX.
pub const FUNCTIONS: [(&str, Operation, [&str; 2]); 16] = [
    ("exp", Operation::Exp, [r"\exp\left(", r"\right)"]),
    (
        "expm1",
        Operation::Expm1,
        [r"\operatorname{expm1}\left(", r"\right)"],
    ),
    ("ln", Operation::Ln, [r"\ln\left(", r"\right)"]),
    (
        "ln1p",
        Operation::Ln1p,
        [r"\operatorname{ln1p}\left(", r"\right)"],
    ),
    ("log10", Operation::Log10, [r"\log_{10}\left(", r"\right)"]),
    ("sqrt", Operation::Sqrt, [r"\sqrt{", "}"]),
    ("abs", Operation::Abs, [r"\left|", r"\right|"]),
    ("sin", Operation::Sin, [r"\sin\left(", r"\right)"]),
    ("cos", Operation::Cos, [r"\cos\left(", r"\right)"]),
    ("sinh", Operation::Sinh, [r"\sinh\left(", r"\right)"]),
    ("cosh", Operation::Cosh, [r"\cosh\left(", r"\right)"]),
    ("tanh", Operation::Tanh, [r"\tanh\left(", r"\right)"]),
    ("atan", Operation::Atan, [r"\arctan\left(", r"\right)"]),
    (
        "atan2",
        Operation::Atan2,
        [r"\operatorname{atan2}\left(", r"\right)"],
    ),
    ("min", Operation::Min, [r"\min\left(", r"\right)"]),
    ("max", Operation::Max, [r"\max\left(", r"\right)"]),
];

pub fn find(name: &str) -> Option<(Operation, [&'static str; 2])> {
    let found = FUNCTIONS.into_iter().find(|function| function.0 == name);
    found.map(|(_, operation, latex)| (operation, latex))
}
