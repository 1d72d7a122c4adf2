//! Mistakes in a time scheme.

/// Why a [`Tableau`](crate::Tableau) is refused. Rows and columns count from zero.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its variant")]
pub enum TableauError {
    #[error("a tableau has 1 to {max} stages, not {stages}")]
    #[non_exhaustive]
    StageCount { stages: usize, max: usize },
    #[error("a tableau's order is 1 to {max}, not {order}")]
    #[non_exhaustive]
    OrderOutOfRange { order: usize, max: usize },
    #[error("the {part} part needs a {stages}×{stages} matrix and {stages} weights")]
    #[non_exhaustive]
    Shape { part: &'static str, stages: usize },
    #[error("the {part} part has an entry that is not finite")]
    #[non_exhaustive]
    NotFinite { part: &'static str },
    #[error("entry ({row}, {column}) of the {part} matrix must be zero: a stage cannot use it yet")]
    #[non_exhaustive]
    NotTriangular {
        part: &'static str,
        row: usize,
        column: usize,
    },
    #[error("entry ({row}, {row}) of the implicit matrix is negative")]
    #[non_exhaustive]
    NegativeDiagonal { row: usize },
    #[error("the tableau claims order {claimed} but meets the order conditions only up to {met}")]
    #[non_exhaustive]
    OrderNotMet { claimed: usize, met: usize },
    #[error(
        "embedded weights must be given for both parts, sum to one, and differ from the weights"
    )]
    Embedded,
}
