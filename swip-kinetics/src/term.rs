//! One monomial of one equation.

/// The highest degree that the solver integrates.
pub const MAX_DEGREE: usize = 3;

/// A product of species in one equation, without its coefficient.
///
/// Terms are ordered by equation, then by degree, then by their factors.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Term {
    equation: usize,
    degree: usize,
    factors: [usize; MAX_DEGREE],
}

impl Term {
    /// The index of the species whose equation holds this term.
    #[inline]
    pub fn equation(&self) -> usize {
        self.equation
    }

    /// The species that are multiplied, sorted: `[]` for a constant, `[0, 1, 1]` for `u*v^2`.
    #[inline]
    pub fn factors(&self) -> &[usize] {
        &self.factors[..self.degree]
    }

    /// Whether this is `w^3` in the equation of `w`.
    pub(crate) fn is_own_cube(&self) -> bool {
        self.factors() == [self.equation; 3]
    }
}

/// The term with these factors, in any order, or `None` above [`MAX_DEGREE`].
pub fn term(equation: usize, unsorted: &[usize]) -> Option<Term> {
    let degree = unsorted.len();
    let mut factors = [0; MAX_DEGREE];
    factors.get_mut(..degree)?.copy_from_slice(unsorted);
    factors[..degree].sort_unstable();
    Some(Term {
        equation,
        degree,
        factors,
    })
}
