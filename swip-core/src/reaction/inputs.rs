//! The given functions of place and time that a general model's terms use.

use std::sync::Arc;

use crate::error::{DataError, SetupError, coordinates};
use crate::space::{BadData, Field, Point};

pub(crate) type InputFunction<'a> = Arc<dyn Fn(Point, f64) -> f64 + Send + Sync + 'a>;

/// What a run gives to the terms: each input's name and function, in the model's order.
#[derive(Clone, Default)]
pub(crate) struct Inputs<'a> {
    named: Vec<(String, InputFunction<'a>)>,
    dimension: usize,
    /// By species, the widths of the ramps that stand for switches; empty if there are none.
    pub widths: Vec<f64>,
}

impl<'a> Inputs<'a> {
    /// Of the functions that are `given` for one index, the last counts.
    pub fn new(
        names: &[String],
        given: &[(usize, InputFunction<'a>)],
        dimension: usize,
    ) -> Result<Self, SetupError> {
        let count = names.len();
        if let Some(&(index, _)) = given.iter().find(|(index, _)| *index >= count) {
            return Err(SetupError::UnknownInput { index, count });
        }
        let latest =
            |(index, name): (usize, &String)| match given.iter().rfind(|given| given.0 == index) {
                Some((_, function)) => Ok((name.clone(), function.clone())),
                None => Err(SetupError::MissingInput {
                    input: name.clone(),
                }),
            };
        names
            .iter()
            .enumerate()
            .map(latest)
            .collect::<Result<_, _>>()
            .map(|named| Self {
                named,
                dimension,
                widths: Vec::new(),
            })
    }

    pub fn count(&self) -> usize {
        self.named.len()
    }

    pub fn functions(&self) -> impl Iterator<Item = &InputFunction<'a>> {
        self.named.iter().map(|(_, function)| function)
    }

    /// All of them, as the components of one field.
    pub fn field(&self) -> Field<'a> {
        let functions = Vec::from_iter(self.functions().cloned());
        Field::writing("an input", move |_, point, time, values| {
            for (value, function) in values.iter_mut().zip(&functions) {
                *value = function(point, time);
            }
            functions.len()
        })
    }

    /// The error for a value of the [`field`](Self::field).
    pub fn explain(&self, bad: BadData) -> DataError {
        self.not_finite(bad.component.unwrap_or(0), bad.point, bad.time)
    }

    fn not_finite(&self, input: usize, point: Point, time: f64) -> DataError {
        let (point, z) = coordinates(point, self.dimension);
        let input = self.named[input].0.clone();
        DataError::Input {
            input,
            point,
            z,
            time,
        }
    }

    /// With some of them replaced by constants.
    pub fn held_at(&self, values: impl Iterator<Item = (usize, f64)>) -> Self {
        let mut held = self.clone();
        for (input, value) in values {
            held.named[input].1 = Arc::new(move |_, _| value);
        }
        held
    }

    /// Sets `values`, by input and then by point.
    pub fn sample(
        &self,
        points: impl Iterator<Item = Point> + Clone,
        time: f64,
        values: &mut [f64],
    ) -> Result<(), DataError> {
        let mut values = values.iter_mut();
        (0..self.count())
            .try_for_each(|input| self.sample_one(input, points.clone(), time, &mut values))
    }

    pub fn sample_one<'v>(
        &self,
        input: usize,
        points: impl Iterator<Item = Point>,
        time: f64,
        values: impl Iterator<Item = &'v mut f64>,
    ) -> Result<(), DataError> {
        let function = &self.named[input].1;
        for (point, value) in points.zip(values) {
            *value = function(point, time);
            if !value.is_finite() {
                return Err(self.not_finite(input, point, time));
            }
        }
        Ok(())
    }

    /// The values at one point, finite or not.
    pub fn at(&self, point: Point, time: f64) -> Vec<f64> {
        self.named
            .iter()
            .map(|(_, function)| function(point, time))
            .collect()
    }
}
