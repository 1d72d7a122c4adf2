//! The hypotheses of the paper's stability theorems.

/// The hypothesis that a problem breaks.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its variant")]
pub enum HypothesisError {
    #[error(
        "the theorems need cubic terms inside a block to be `-c*w^3` with c >= 0, and {model} has others"
    )]
    #[non_exhaustive]
    CubicTerms { model: String },
    #[error(
        "the theorems need positive diffusion everywhere, and `{species}` has none in cell {cell}"
    )]
    #[non_exhaustive]
    NoDiffusion { species: String, cell: usize },
    #[error(
        "the theorems need a Dirichlet boundary, and `{species}` has none on the part of the mesh with cell {cell}"
    )]
    #[non_exhaustive]
    NoDirichletBoundary { species: String, cell: usize },
    #[error(
        "the theorems need zero boundary data, and those of `{species}` are not zero at t = {time}"
    )]
    #[non_exhaustive]
    BoundaryData { species: String, time: f64 },
    #[error(
        "the theorems need the coercivity constant 1/2, which this penalty does not give `{species}`; use `Penalty::Automatic`"
    )]
    #[non_exhaustive]
    Coercivity { species: String },
    #[error(
        "the theorems need polynomials of degree at most 3 in the species alone, and {model} has other terms, inputs or a flux"
    )]
    #[non_exhaustive]
    NotPolynomial { model: String },
    #[error("the stability theorems are for two dimensions, and this problem has three")]
    NotPlanar,
    #[error(
        "the theorems are for diffusion and reactions alone, and this problem has a velocity, a membrane or a boundary flux that depends on the state"
    )]
    Transport,
}
