//! Errors in a model: where they point, and that one mistake gives one of them.

use super::token::Span;

/// The errors that are looked for in one model.
const MAX_ERRORS: usize = 64;

pub const OPT_OUT: &str = "add #[outside_theory] to solve this model without its guarantees";
pub const DIFFUSION_HELP: &str = "an equation holds the reaction terms only; leave diffusion out here, and\n\
    give it to the `Problem` with `.diffusion(species, coefficient)`;\n\
    if it depends on the state, write `flux(u) = -u*grad(u);` under #[outside_theory]";

/// A run of tokens. Stable Rust cannot join spans, so both ends are kept.
#[derive(Clone, Copy, Debug)]
pub struct Place {
    pub first: Span,
    pub last: Span,
}

impl From<Span> for Place {
    fn from(span: Span) -> Self {
        Self {
            first: span,
            last: span,
        }
    }
}

impl Place {
    /// From the start of `self` to the end of `end`.
    pub fn to(self, end: Self) -> Self {
        Self {
            first: self.first,
            last: end.last,
        }
    }

    pub fn error(self, message: impl Into<String>) -> Diagnostic {
        Diagnostic {
            place: self,
            message: message.into(),
            cause: None,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub place: Place,
    pub message: String,
    cause: Option<String>,
}

impl Diagnostic {
    pub fn note(self, text: impl AsRef<str>) -> Self {
        self.line("note", text.as_ref())
    }

    pub fn help(self, text: impl AsRef<str>) -> Self {
        self.line("help", text.as_ref())
    }

    /// Of the errors with one cause, only the first is shown.
    pub fn caused_by(self, cause: impl Into<String>) -> Self {
        Self {
            cause: Some(cause.into()),
            ..self
        }
    }

    /// Like [`caused_by`](Self::caused_by), but keeps a cause that is already known.
    pub fn or_caused_by(mut self, cause: String) -> Self {
        self.cause.get_or_insert(cause);
        self
    }

    /// Suggests the candidate nearest to `written`, or else gives the help `otherwise`.
    pub fn suggest<'a>(
        self,
        written: &str,
        candidates: impl IntoIterator<Item = &'a str>,
        otherwise: &str,
    ) -> Self {
        match nearest(written, candidates) {
            Some(name) => self.help(format!("did you mean `{name}`?")),
            None => self.help(otherwise),
        }
    }

    fn line(mut self, label: &str, text: &str) -> Self {
        self.message += &format!("\n{label}: {}", text.replace('\n', "\n      "));
        self
    }
}

/// The candidate that `written` is most likely a slip for: at most a third of it may differ,
/// apart from case.
pub fn nearest<'a>(
    written: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    let written = written.to_lowercase();
    let allowed = (written.chars().count() + 1) / 3;
    (candidates.into_iter())
        .map(|name| (strsim::osa_distance(&written, &name.to_lowercase()), name))
        .filter(|&(distance, _)| distance <= allowed)
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, name)| name)
}

#[derive(Debug, Default)]
pub struct Diagnostics(Vec<Diagnostic>);

impl Diagnostics {
    pub fn push(&mut self, new: Diagnostic) {
        let is_echo = new.cause.is_some() && self.0.iter().any(|old| old.cause == new.cause);
        if !is_echo && !self.is_full() {
            self.0.push(new);
        }
    }

    /// The value of `result`; its error is recorded instead.
    pub fn record<T>(&mut self, result: Result<T, Diagnostic>) -> Option<T> {
        result.map_err(|error| self.push(error)).ok()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Runs `check` on each item, until there are too many errors.
    pub fn record_each<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        mut check: impl FnMut(T) -> Result<(), Diagnostic>,
    ) {
        // Echoes count too, since each may search all names for a suggestion.
        let errors = items.into_iter().filter_map(|item| check(item).err());
        errors.take(MAX_ERRORS).for_each(|error| self.push(error));
    }

    pub fn is_full(&self) -> bool {
        self.0.len() >= MAX_ERRORS
    }

    pub fn into_vec(self) -> Vec<Diagnostic> {
        self.0
    }
}
