//! Users' functions of space and time, with the model's type erased.

use std::sync::Arc;

use swip_linear::simd::Lanes;

use super::{Point, Points};

/// Where a field is asked for its value.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    pub cell: usize,
    /// The outward normal on the boundary; zero inside a cell.
    pub normal: Point,
}

impl Place {
    pub fn inside(cell: usize) -> Self {
        Self {
            cell,
            normal: [0.0; 3],
        }
    }
}

/// Writes its values and returns how many it has, which may be more or fewer than fit.
type Function<'a> = dyn Fn(Place, Point, f64, &mut [f64]) -> usize + Send + Sync + 'a;

#[derive(Clone)]
pub(crate) struct Field<'a> {
    /// What the user would call it: "the source", "the initial data".
    pub role: &'static str,
    /// Whether it is derived from an exact solution.
    pub is_manufactured: bool,
    function: Arc<Function<'a>>,
}

/// A field gave a value that cannot be used.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BadData {
    pub role: &'static str,
    pub point: Point,
    pub time: f64,
    /// The first component that is not finite, or `Err` with a wrong number of components.
    pub component: Result<usize, usize>,
}

impl BadData {
    /// For a field with several components per species.
    pub fn per_species(self, components: usize) -> Self {
        let component = self
            .component
            .map(|index| index / components)
            .map_err(|count| count / components);
        Self { component, ..self }
    }
}

/// Room for a field's values at a batch of points.
pub(crate) struct Samples {
    at_point: Vec<f64>,
    batch: Vec<Lanes>,
}

impl Samples {
    pub fn new(components: usize) -> Self {
        Self {
            at_point: vec![0.0; components],
            batch: vec![Lanes::ZERO; components],
        }
    }
}

impl<'a> Field<'a> {
    pub fn new<V: AsRef<[f64]>>(
        role: &'static str,
        function: impl Fn(Place, Point, f64) -> V + Send + Sync + 'a,
    ) -> Self {
        Self::writing(role, move |place, point, time, out| {
            let values = function(place, point, time);
            let values = values.as_ref();
            if values.len() == out.len() {
                out.copy_from_slice(values);
            }
            values.len()
        })
    }

    pub fn writing(
        role: &'static str,
        function: impl Fn(Place, Point, f64, &mut [f64]) -> usize + Send + Sync + 'a,
    ) -> Self {
        Self {
            role,
            is_manufactured: false,
            function: Arc::new(function),
        }
    }

    pub fn manufactured(
        role: &'static str,
        function: impl Fn(Place, Point, f64, &mut [f64]) -> usize + Send + Sync + 'a,
    ) -> Self {
        Self {
            is_manufactured: true,
            ..Self::writing(role, function)
        }
    }

    /// Sets the `values` at one point, and tells whether they can be used.
    #[inline]
    pub fn at(&self, place: Place, point: Point, time: f64, values: &mut [f64]) -> bool {
        (self.function)(place, point, time, values) == values.len()
            && values.iter().all(|value| value.is_finite())
    }

    /// One batch of values per component. Unused lanes keep finite values.
    pub fn sample<'s>(
        &self,
        place: Place,
        points: &Points,
        time: f64,
        samples: &'s mut Samples,
    ) -> Result<&'s [Lanes], BadData> {
        for lane in 0..points.len {
            let point = points.point(lane);
            let bad = |component| BadData {
                role: self.role,
                point,
                time,
                component,
            };
            let count = (self.function)(place, point, time, &mut samples.at_point);
            if count != samples.at_point.len() {
                return Err(bad(Err(count)));
            }
            for (component, &value) in samples.at_point.iter().enumerate() {
                if !value.is_finite() {
                    return Err(bad(Ok(component)));
                }
                samples.batch[component][lane] = value;
            }
        }
        Ok(&samples.batch)
    }
}

swip_linear::communicator::message!(BadData {
    role,
    point,
    time,
    component
});
