//! What each name of a model stands for.

use std::collections::BTreeMap;

use super::diagnostic::{Diagnostic, Diagnostics};
use super::syntax::{Model, Name};

#[derive(Clone, Copy)]
pub enum Meaning {
    Species(usize),
    Input(usize),
    Parameter(usize),
    Let(usize),
}

impl Meaning {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Species(_) => "a species",
            Self::Input(_) => "an input",
            Self::Parameter(_) => "a parameter",
            Self::Let(_) => "a `let`",
        }
    }
}

/// Species, inputs, parameters and `let`s share one namespace.
pub struct Scope<'a>(BTreeMap<&'a str, Meaning>);

impl<'a> Scope<'a> {
    pub fn new(model: &'a Model, diagnostics: &mut Diagnostics) -> Self {
        let species = model
            .species
            .iter()
            .enumerate()
            .map(|(i, s)| (&s.name, Meaning::Species(i)));
        let parameters = model
            .parameters
            .iter()
            .enumerate()
            .map(|(i, p)| (&p.name, Meaning::Parameter(i)));
        let inputs = model
            .inputs
            .iter()
            .enumerate()
            .map(|(i, input)| (&input.name, Meaning::Input(i)));
        let lets = model
            .lets
            .iter()
            .enumerate()
            .map(|(i, l)| (&l.name, Meaning::Let(i)));
        let mut meanings = BTreeMap::new();
        for (name, meaning) in species.chain(parameters).chain(inputs).chain(lets) {
            if let Some(earlier) = meanings.insert(name.text.as_str(), meaning) {
                let error = name
                    .place()
                    .error(format!("the name `{}` is declared twice", name.text));
                diagnostics
                    .push(error.note(format!("it is already the name of {}", earlier.noun())));
            }
        }
        Self(meanings)
    }

    pub fn get(&self, name: &Name) -> Option<Meaning> {
        self.0.get(name.text.as_str()).copied()
    }

    pub fn resolve(&self, name: &Name) -> Result<Meaning, Diagnostic> {
        self.get(name).ok_or_else(|| {
            let otherwise = match name.text.as_str() {
                "t" | "x" | "y" => "time and place enter through `inputs { .. }` and `Problem::input`,\nor through `Problem::source` or `Problem::parameters_with`",
                _ => "declare it in `species` or `parameters`, or define it with `let`",
            };
            let error = name.place().error(format!("cannot find `{}` in this model", name.text));
            error.suggest(&name.text, self.0.keys().copied(), otherwise).caused_by(unknown(name))
        })
    }

    pub fn species(&self, name: &Name) -> Result<usize, Diagnostic> {
        let error = match self.get(name) {
            Some(Meaning::Species(index)) => return Ok(index),
            Some(other) => name.place().error(format!(
                "`{}` is {}, not a species",
                name.text,
                other.noun()
            )),
            None => {
                let species = self
                    .0
                    .iter()
                    .filter(|(_, meaning)| matches!(meaning, Meaning::Species(_)));
                let error = name.place().error(format!(
                    "cannot find the species `{}` in this model",
                    name.text
                ));
                error.suggest(
                    &name.text,
                    species.map(|(&text, _)| text),
                    "declare it in `species`",
                )
            }
        };
        Err(error.caused_by(unknown(name)))
    }
}

fn unknown(name: &Name) -> String {
    format!("unknown {}", name.text)
}
