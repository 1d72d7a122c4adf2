//! Elements of any dimension with their tags: what the XDMF and Medit parsers give.

mod labels;

use std::collections::{BTreeMap, HashMap};

use super::shape::Shape;
use crate::CellArray;
use crate::lists::Lists;

/// Values per element.
pub(super) struct Column {
    pub array: CellArray,
    /// Whether they are single integers that the file gives for no particular time.
    pub is_tag: bool,
}

#[derive(Default)]
pub(super) struct Elements {
    pub shapes: Vec<Shape>,
    pub corners: Lists<usize>,
    pub columns: BTreeMap<String, Column>,
}

impl Elements {
    pub fn push(&mut self, shape: Shape, corners: impl IntoIterator<Item = usize>) {
        self.shapes.push(shape);
        self.corners.push(corners);
    }

    pub fn len(&self) -> usize {
        self.shapes.len()
    }

    /// The highest of any element.
    pub fn dimension(&self) -> usize {
        let dimensions = self.shapes.iter().map(|shape| shape.dimension());
        dimensions.max().unwrap_or(0)
    }

    /// The elements of this dimension, and those of the next lower one.
    pub fn cells_and_facets(self, dimension: usize) -> [Self; 2] {
        let has = |wanted: usize, shape: &Shape| shape.dimension() == wanted;
        if self.shapes.iter().all(|shape| has(dimension, shape)) {
            return [self, Self::default()];
        }
        [dimension, dimension.wrapping_sub(1)].map(|wanted| {
            let all = 0..self.len();
            self.select(&Vec::from_iter(
                all.filter(|&element| has(wanted, &self.shapes[element])),
            ))
        })
    }

    fn select(&self, elements: &[usize]) -> Self {
        let mut selected = Self::default();
        for &element in elements {
            selected.push(self.shapes[element], self.corners[element].iter().copied());
        }
        for (name, column) in self.columns.iter().filter(|_| !elements.is_empty()) {
            let (array, is_tag) = (column.array.rows(elements), column.is_tag);
            selected
                .columns
                .insert(name.clone(), Column { array, is_tag });
        }
        selected
    }

    /// Turns indices into `own` into indices into `points`. Fails with a corner that is not there
    /// exactly once.
    pub fn move_onto(&mut self, own: &[[f64; 3]], points: &[[f64; 3]]) -> Result<(), [f64; 3]> {
        if self.len() == 0 || own == points {
            return Ok(());
        }
        // Adding 0 turns −0 into 0.
        let key = |point: [f64; 3]| point.map(|x| (x + 0.0).to_bits());
        let mut places = HashMap::new();
        for (index, &point) in points.iter().enumerate() {
            let place = places.entry(key(point));
            place
                .and_modify(|twice| *twice = None)
                .or_insert(Some(index));
        }
        for corner in self.corners.items_mut() {
            let point = own[*corner];
            *corner = places.get(&key(point)).copied().flatten().ok_or(point)?;
        }
        Ok(())
    }
}

/// Every corner is an index into `points`.
#[derive(Default)]
pub(super) struct Tagged {
    pub points: Vec<[f64; 3]>,
    /// The elements of the highest dimension.
    pub cells: Elements,
    /// Sets of elements of the next lower dimension.
    pub facets: Vec<Elements>,
    /// By dimension and tag.
    pub names: BTreeMap<(usize, i32), String>,
}

impl Tagged {
    pub fn new(points: Vec<[f64; 3]>, elements: Elements) -> Self {
        let dimension = elements.dimension();
        let [cells, facets] = elements.cells_and_facets(dimension);
        Self {
            points,
            cells,
            facets: vec![facets],
            names: BTreeMap::new(),
        }
    }
}

/// Adds an entry, with a number after its name if that is taken.
pub(super) fn insert_apart<T>(map: &mut BTreeMap<String, T>, name: &str, value: T) {
    let (mut free, mut number) = (name.to_owned(), 1);
    while map.contains_key(&free) {
        number += 1;
        free = format!("{name} {number}");
    }
    map.insert(free, value);
}
