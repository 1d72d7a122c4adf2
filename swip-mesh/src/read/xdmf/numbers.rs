//! An array, wherever it was stored.

pub(super) struct Numbers {
    pub values: Vec<f64>,
    pub shape: Vec<usize>,
    /// Whether they are stored or written as integers.
    pub are_integers: bool,
}
