//! Values that a mesh file gives for each cell.

use std::fmt;

/// It holds the same number of values for each cell.
#[derive(Clone)]
pub struct CellArray {
    pub(super) components: usize,
    pub(super) values: Vec<f64>,
}

impl CellArray {
    /// The number of values per cell: 1 for a scalar, usually 3 for a vector and 9 for a tensor.
    #[inline]
    pub fn components(&self) -> usize {
        self.components
    }

    #[doc(hidden)]
    pub fn from_values(components: usize, values: Vec<f64>) -> Self {
        Self { components, values }
    }
}

impl fmt::Debug for CellArray {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CellArray")
            .field("components", &self.components)
            .finish_non_exhaustive()
    }
}
