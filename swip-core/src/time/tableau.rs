//! Implicit–explicit Runge–Kutta schemes as data.

use super::order::{self, MAX_ORDER};
use super::pairs::{self, Pair};
use crate::error::{Error, TableauError};

pub(crate) const MAX_STAGES: usize = 16;

/// One part of a [`Tableau`]. The nodes are the row sums of the matrix.
#[derive(Clone, Debug, PartialEq)]
pub struct Butcher {
    pub(crate) a: Vec<Vec<f64>>,
    pub(crate) b: Vec<f64>,
    pub(crate) embedded: Option<Vec<f64>>,
}

impl Butcher {
    /// A square matrix, by rows, and the weights.
    pub fn new(matrix: Vec<Vec<f64>>, weights: Vec<f64>) -> Self {
        Self {
            a: matrix,
            b: weights,
            embedded: None,
        }
    }

    /// Adds the weights of an embedded scheme, which adaptive steps need.
    #[must_use]
    pub fn with_embedded(self, weights: Vec<f64>) -> Self {
        Self {
            embedded: Some(weights),
            ..self
        }
    }

    /// The matrix, by rows.
    pub fn matrix(&self) -> &[Vec<f64>] {
        &self.a
    }

    /// The weights.
    pub fn weights(&self) -> &[f64] {
        &self.b
    }

    /// The embedded weights, if there are any.
    pub fn embedded_weights(&self) -> Option<&[f64]> {
        self.embedded.as_deref()
    }

    pub(crate) fn nodes(&self) -> Vec<f64> {
        self.a.iter().map(|row| row.iter().sum()).collect()
    }

    /// `reach` is 1 when the diagonal may be used and 0 when it may not.
    fn check(&self, part: &'static str, stages: usize, reach: usize) -> Result<(), TableauError> {
        let mut rows = self.a.iter().chain([&self.b]).chain(&self.embedded);
        if self.a.len() != stages || rows.clone().any(|row| row.len() != stages) {
            return Err(TableauError::Shape { part, stages });
        }
        if rows.any(|row| row.iter().any(|entry| !entry.is_finite())) {
            return Err(TableauError::NotFinite { part });
        }
        for (row, entries) in self.a.iter().enumerate() {
            if let Some(column) = (row + reach..stages).find(|&column| entries[column] != 0.0) {
                return Err(TableauError::NotTriangular { part, row, column });
            }
            if entries[row] < 0.0 {
                return Err(TableauError::NegativeDiagonal { row });
            }
        }
        Ok(())
    }
}

/// An implicit–explicit Runge–Kutta scheme: diffusion is implicit, reaction and source explicit.
///
/// The default is [`Tableau::ark4`].
///
/// ```
/// use swip_core::{Butcher, Tableau};
///
/// // The implicit–explicit midpoint rule.
/// let implicit = Butcher::new(vec![vec![0.0, 0.0], vec![0.0, 0.5]], vec![0.0, 1.0]);
/// let explicit = Butcher::new(vec![vec![0.0, 0.0], vec![0.5, 0.0]], vec![0.0, 1.0]);
/// assert!(Tableau::new("midpoint", 2, implicit.clone(), explicit.clone()).is_ok());
/// assert!(Tableau::new("midpoint", 3, implicit, explicit).is_err());
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Tableau {
    name: String,
    order: usize,
    pub(crate) implicit: Butcher,
    pub(crate) explicit: Butcher,
}

impl Tableau {
    /// A scheme of your own, with a lower triangular implicit part and a strictly lower triangular
    /// explicit one.
    ///
    /// # Errors
    /// If the shapes are wrong, or an order condition up to `order`, coupling conditions included,
    /// fails by more than 10⁻¹⁰.
    pub fn new(
        name: impl Into<String>,
        order: usize,
        implicit: Butcher,
        explicit: Butcher,
    ) -> Result<Self, Error> {
        let tableau = Self {
            name: name.into(),
            order,
            implicit,
            explicit,
        };
        tableau.check()?;
        Ok(tableau)
    }

    fn check(&self) -> Result<(), TableauError> {
        let stages = self.stages();
        if !(1..=MAX_STAGES).contains(&stages) {
            return Err(TableauError::StageCount {
                stages,
                max: MAX_STAGES,
            });
        }
        if !(1..=MAX_ORDER).contains(&self.order) {
            return Err(TableauError::OrderOutOfRange {
                order: self.order,
                max: MAX_ORDER,
            });
        }
        self.implicit.check("implicit", stages, 1)?;
        self.explicit.check("explicit", stages, 0)?;
        let met = order::attained(self, [&self.implicit.b, &self.explicit.b]);
        if met < self.order {
            return Err(TableauError::OrderNotMet {
                claimed: self.order,
                met,
            });
        }
        let parts = [&self.implicit, &self.explicit];
        let informative = parts
            .iter()
            .any(|part| part.embedded.as_ref() != Some(&part.b));
        let usable = informative && self.embedded_order().is_some_and(|order| order > 0);
        if parts.iter().any(|part| part.embedded.is_some()) && !usable {
            return Err(TableauError::Embedded);
        }
        Ok(())
    }

    /// Backward Euler for diffusion with forward Euler for the rest: order 1, fixed steps only.
    pub fn imex_euler() -> Self {
        let part = |last: [f64; 2]| Butcher::new(vec![vec![0.0; 2], last.to_vec()], last.to_vec());
        Self {
            name: "IMEX Euler".into(),
            order: 1,
            implicit: part([0.0, 1.0]),
            explicit: part([1.0, 0.0]),
        }
    }

    /// Kennedy and Carpenter's `ARK3(2)4L[2]SA`: order 3 in 4 stages.
    pub fn ark3() -> Self {
        Self::from_pair(&pairs::ARK3)
    }

    /// Kennedy and Carpenter's `ARK4(3)6L[2]SA`: order 4 in 6 stages.
    pub fn ark4() -> Self {
        Self::from_pair(&pairs::ARK4)
    }

    /// Kennedy and Carpenter's `ARK4(3)7L[2]SA1`: order 4 in 7 stages, with smaller errors.
    pub fn ark4_seven_stages() -> Self {
        Self::from_pair(&pairs::ARK4_SEVEN_STAGES)
    }

    /// Kennedy and Carpenter's `ARK5(4)8L[2]SA2`: order 5 in 8 stages.
    pub fn ark5() -> Self {
        Self::from_pair(&pairs::ARK5)
    }

    fn from_pair(pair: &Pair) -> Self {
        let stages = pair.implicit.len();
        let padded = |row: &&[f64]| {
            (0..stages)
                .map(|j| row.get(j).copied().unwrap_or(0.0))
                .collect()
        };
        let part = |rows: &[&[f64]]| {
            Butcher::new(
                rows.iter().map(padded).collect(),
                pair.implicit[stages - 1].to_vec(),
            )
            .with_embedded(pair.embedded.to_vec())
        };
        Self {
            name: pair.name.into(),
            order: pair.order,
            implicit: part(pair.implicit),
            explicit: part(pair.explicit),
        }
    }

    /// The scheme's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The order of accuracy.
    pub fn order(&self) -> usize {
        self.order
    }

    /// The order that the embedded weights attain, if there are any.
    pub fn embedded_order(&self) -> Option<usize> {
        Some(order::attained(
            self,
            [
                self.implicit.embedded.as_ref()?,
                self.explicit.embedded.as_ref()?,
            ],
        ))
    }

    /// The number of stages.
    pub fn stages(&self) -> usize {
        self.implicit.a.len()
    }

    /// The part that is applied to diffusion and boundary data.
    pub fn implicit(&self) -> &Butcher {
        &self.implicit
    }

    /// The part that is applied to the reaction and the source.
    pub fn explicit(&self) -> &Butcher {
        &self.explicit
    }
}

impl Default for Tableau {
    fn default() -> Self {
        Self::ark4()
    }
}
