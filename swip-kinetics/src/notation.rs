//! How names, numbers and monomials are written, as text and as LaTeX.

/// A coefficient, written out. Its sign is kept apart, to join it to the term before.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Formula {
    /// Whether a minus goes in front.
    pub negative: bool,
    /// The rest in the model language, bracketed if it is a sum.
    pub text: String,
    /// The same in LaTeX.
    pub latex: String,
}

impl Formula {
    /// The shortest decimal that reads back as `value`.
    pub fn number(value: f64) -> Self {
        let size = value.abs();
        let plain = size == 0.0 || (1e-4..1e7).contains(&size);
        let text = if plain {
            size.to_string()
        } else {
            format!("{size:e}")
        };
        let latex = match text.split_once('e') {
            Some(("1", exponent)) => format!("10^{{{exponent}}}"),
            Some((digits, exponent)) => format!("{digits} \\cdot 10^{{{exponent}}}"),
            None => text.clone(),
        };
        Self {
            negative: value < 0.0,
            text,
            latex,
        }
    }

    /// The name of a species or a parameter. A run-time species may be called `1` or `a + b`; such
    /// a name is quoted, so that it cannot be read as arithmetic.
    pub fn name(name: &str) -> Self {
        let is_word =
            |c: char| c == '_' || c.is_ascii_alphanumeric() || !(c.is_ascii() || c.is_whitespace());
        let (text, latex) = if name.chars().all(is_word) && !name.starts_with(char::is_numeric) {
            (name.to_owned(), latex_name(name))
        } else {
            (format!("{name:?}"), latex_text(name))
        };
        Self {
            negative: false,
            text,
            latex,
        }
    }

    pub(crate) fn unsigned(text: String, latex: String) -> Self {
        Self {
            negative: false,
            text,
            latex,
        }
    }

    /// In brackets, with any sign outside them.
    pub(crate) fn bracketed(self) -> Self {
        Self {
            text: format!("({})", self.text),
            latex: format!("\\left({}\\right)", self.latex),
            ..self
        }
    }

    /// Unsigned `parts`, with one separator for the text and one for LaTeX.
    pub(crate) fn joined(parts: impl Iterator<Item = Self>, separators: [&str; 2]) -> Self {
        let (text, latex): (Vec<_>, Vec<_>) = parts.map(|part| (part.text, part.latex)).unzip();
        Self::unsigned(text.join(separators[0]), latex.join(separators[1]))
    }

    /// `self^exponent`, for a name or a bracket.
    pub fn power(mut self, exponent: usize) -> Self {
        if exponent != 1 {
            self.text += &format!("^{exponent}");
            self.latex += &format!("^{{{exponent}}}");
        }
        self
    }

    /// The product of `factors`, without those that are 1.
    pub fn product(factors: impl IntoIterator<Item = Self>) -> Self {
        let mut negative = false;
        let (text, latex): (Vec<_>, Vec<_>) = (factors.into_iter())
            .inspect(|factor| negative ^= factor.negative)
            .filter(|factor| factor.text != "1")
            .map(|factor| (factor.text, factor.latex))
            .unzip();
        if text.is_empty() {
            return Self {
                negative,
                ..Self::number(1.0)
            };
        }
        Self {
            negative,
            text: text.join("*"),
            latex: juxtaposed(&latex),
        }
    }

    /// The sum of `terms`, with their signs written out and no bracket around it.
    pub fn sum(terms: impl IntoIterator<Item = Self>) -> Self {
        let (mut text, mut latex) = (String::new(), String::new());
        for term in terms {
            let sign = match (text.is_empty(), term.negative) {
                (true, false) => "",
                (true, true) => "-",
                (false, false) => " + ",
                (false, true) => " - ",
            };
            text.extend([sign, &term.text]);
            latex.extend([sign, &term.latex]);
        }
        if text.is_empty() {
            return Self::number(0.0);
        }
        Self {
            negative: false,
            text,
            latex,
        }
    }

    /// The product of the species `factors`, which are sorted.
    pub fn monomial(names: &[String], factors: &[usize]) -> Self {
        let runs = factors.chunk_by(|a, b| a == b);
        Self::product(runs.map(|run| Self::name(&names[run[0]]).power(run.len())))
    }
}

/// A product in LaTeX, where only a number needs a dot before it.
pub(crate) fn juxtaposed(factors: &[String]) -> String {
    let mut product = factors[0].clone();
    for factor in &factors[1..] {
        let is_number = factor.starts_with(|c: char| c.is_ascii_digit());
        product.extend([if is_number { " \\cdot " } else { " \\, " }, factor]);
    }
    product
}

/// "`u*v^2` in d(u)/dt".
pub fn describe_term(names: &[String], equation: usize, factors: &[usize]) -> String {
    let equation = &names[equation];
    match factors {
        [] => format!("the constant term in d({equation})/dt"),
        _ => format!(
            "`{}` in d({equation})/dt",
            Formula::monomial(names, factors).text
        ),
    }
}

/// "[u, v]".
pub fn block_text(names: &[String], block: &[usize]) -> String {
    let members: Vec<_> = block.iter().map(|&i| names[i].as_str()).collect();
    format!("[{}]", members.join(", "))
}

/// "a, b and c".
pub fn sentence_list(items: impl IntoIterator<Item = String>) -> String {
    let mut items: Vec<_> = items.into_iter().collect();
    let last = items.pop().unwrap_or_default();
    if items.is_empty() {
        last
    } else {
        format!("{} and {last}", items.join(", "))
    }
}

/// The Greek letters that LaTeX has a command for.
#[rustfmt::skip]
const GREEK: [(&str, &str); 34] = [
    ("α", "alpha"), ("β", "beta"), ("γ", "gamma"), ("δ", "delta"), ("ε", "epsilon"), ("ζ", "zeta"),
    ("η", "eta"), ("θ", "theta"), ("ι", "iota"), ("κ", "kappa"), ("λ", "lambda"), ("μ", "mu"),
    ("ν", "nu"), ("ξ", "xi"), ("π", "pi"), ("ρ", "rho"), ("σ", "sigma"), ("τ", "tau"),
    ("υ", "upsilon"), ("φ", "phi"), ("χ", "chi"), ("ψ", "psi"), ("ω", "omega"), ("Γ", "Gamma"),
    ("Δ", "Delta"), ("Θ", "Theta"), ("Λ", "Lambda"), ("Ξ", "Xi"), ("Π", "Pi"), ("Σ", "Sigma"),
    ("Υ", "Upsilon"), ("Φ", "Phi"), ("Ψ", "Psi"), ("Ω", "Omega"),
];

/// What follows the first underscore, or else the digits at the end, becomes a subscript.
fn latex_name(name: &str) -> String {
    let digits_start = name.trim_end_matches(|c: char| c.is_ascii_digit()).len();
    match name.split_once('_').unwrap_or(name.split_at(digits_start)) {
        ("", _) | (_, "") => latex_word(name),
        (stem, subscript) => format!("{}_{{{}}}", latex_word(stem), latex_word(subscript)),
    }
}

fn latex_word(word: &str) -> String {
    if let Some((_, command)) = GREEK
        .iter()
        .find(|&&(letter, name)| word == letter || word == name)
    {
        return format!("\\{command}");
    }
    if word.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
        let bare = word.len() == 1 || word.bytes().all(|byte| byte.is_ascii_digit());
        return if bare {
            word.to_owned()
        } else {
            format!("\\mathrm{{{word}}}")
        };
    }
    latex_text(word)
}

fn latex_text(text: &str) -> String {
    let escaped: String = (text.chars())
        .map(|c| match c {
            '#' | '$' | '%' | '&' | '_' | '{' | '}' => format!("\\{c}"),
            '\\' => "\\textbackslash{}".to_owned(),
            '^' => "\\textasciicircum{}".to_owned(),
            '~' => "\\textasciitilde{}".to_owned(),
            _ => c.to_string(),
        })
        .collect();
    format!("\\text{{{escaped}}}")
}
