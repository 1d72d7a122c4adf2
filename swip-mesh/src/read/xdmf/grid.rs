//! The points, elements and cell attributes of each `<Grid>`.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::data::{RESAVE, Store};
use super::document::Node;
use super::links::Links;
use super::numbers::Numbers;
use super::topology::Topology;
use crate::CellArray;
use crate::read::Result;
use crate::read::tagged::{Column, Elements, insert_apart};

const MAX_GRIDS: usize = 256;
const MAX_ATTRIBUTES: usize = 1024;
/// Legacy FEniCS gives an entity without a tag the largest `size_t`.
const UNTAGGED: f64 = u64::MAX as f64;

pub(super) struct Grid<'a> {
    pub node: Node<'a>,
    pub points: Rc<Vec<[f64; 3]>>,
    pub elements: Elements,
}

pub(super) struct Reader<'a> {
    pub store: Store<'a>,
    links: Links,
    /// By the index of their element, since many grids share one.
    geometries: BTreeMap<usize, Rc<Vec<[f64; 3]>>>,
    attributes: usize,
}

impl<'a> Reader<'a> {
    pub fn new(store: Store<'a>) -> Self {
        Self {
            store,
            links: Links::default(),
            geometries: BTreeMap::new(),
            attributes: 0,
        }
    }

    /// The grids that hold elements, with only the first of a time series.
    pub fn grids(&mut self, root: Node<'a>) -> Result<Vec<Grid<'a>>> {
        let domains = self.links.children(root, "Domain")?;
        let mut pending: Vec<_> = domains.into_iter().rev().map(|it| (it, false)).collect();
        let (mut grids, mut met) = (Vec::new(), 0);
        while let Some((node, is_timed)) = pending.pop() {
            let kind = node.kind("GridType", "Uniform");
            if node.is("Grid") && kind == "uniform" {
                grids.push(self.grid(node, is_timed)?);
                continue;
            } else if kind == "subset" {
                return Err(node.error(format!("subsets are not read; {RESAVE}")));
            }
            let is_series = node.kind("CollectionType", "") == "temporal";
            let mut members = self.links.children(node, "Grid")?;
            members.truncate(if is_series { 1 } else { usize::MAX });
            met += members.len();
            if met > MAX_GRIDS {
                return Err(node.error(format!("the limit is {MAX_GRIDS} grids")));
            }
            let members = members.into_iter().rev();
            pending.extend(members.map(|member| (member, is_timed || is_series)));
        }
        Ok(grids)
    }

    fn grid(&mut self, node: Node<'a>, is_timed: bool) -> Result<Grid<'a>> {
        let topology_node = self.links.child(node, "Topology")?;
        let topology = Topology::new(topology_node)?;
        let geometry = self.links.child(node, "Geometry")?;
        let points = match self.geometries.get(&geometry.index) {
            Some(points) => points.clone(),
            None => Rc::new(self.points(geometry)?),
        };
        self.geometries.insert(geometry.index, points.clone());
        let mut elements = topology.elements(&self.numbers(topology_node)?, points.len())?;
        for attribute in self.links.children(node, "Attribute")? {
            let center = attribute.get("Center").unwrap_or("Node");
            if center.eq_ignore_ascii_case("Cell") && elements.len() > 0 {
                let mut column = self.column(attribute, elements.len())?;
                column.is_tag &= !is_timed;
                let name = attribute.get("Name").unwrap_or("unnamed");
                insert_apart(&mut elements.columns, name, column);
            }
        }
        Ok(Grid {
            node,
            points,
            elements,
        })
    }

    fn points(&mut self, geometry: Node<'a>) -> Result<Vec<[f64; 3]>> {
        let kind = geometry.kind("GeometryType", "XYZ");
        let (lists, width) = match &*kind {
            "xy" => (1, 2),
            "xyz" => (1, 3),
            "x_y" => (2, 1),
            "x_y_z" => (3, 1),
            _ => return Err(geometry.error(format!("the type {kind:?} is not read; {RESAVE}"))),
        };
        let mut origin = geometry
            .get("Origin")
            .unwrap_or_default()
            .split_whitespace();
        if origin.any(|coordinate| coordinate.parse() != Ok(0.0)) {
            return Err(geometry.error(format!("an Origin of its own is not read; {RESAVE}")));
        }
        let items = self.links.children(geometry, "DataItem")?;
        if items.len() != lists {
            return Err(geometry.error(format!("its type needs {lists} <DataItem>")));
        }
        let mut points = Vec::new();
        for (axis, item) in items.into_iter().enumerate() {
            let Numbers { values, shape, .. } = self.store.read(item)?;
            if axis == 0 {
                points = vec![[0.0; 3]; values.len() / width];
            }
            let has_other_rows =
                matches!(shape[..], [_, columns] if columns > 1 && columns != width);
            if has_other_rows || values.len() != points.len() * width {
                return Err(item.error(format!(
                    "{shape:?} numbers do not make points of the type {kind:?}"
                )));
            }
            for (point, row) in points.iter_mut().zip(values.chunks(width)) {
                point[axis..][..width].copy_from_slice(row);
            }
        }
        Ok(points)
    }

    fn column(&mut self, attribute: Node<'a>, count: usize) -> Result<Column> {
        self.attributes += 1;
        if self.attributes > MAX_ATTRIBUTES {
            return Err(attribute.error(format!("the limit is {MAX_ATTRIBUTES} cell attributes")));
        }
        let Numbers {
            mut values,
            shape,
            are_integers,
        } = self.numbers(attribute)?;
        let components = values.len() / count;
        let is_scalar = attribute.kind("AttributeType", "") == "scalar";
        let has_a_row_each = shape.first() == Some(&count) || shape.len() == 1 && !is_scalar;
        if components == 0
            || components * count != values.len()
            || components > 1 && !has_a_row_each
        {
            return Err(attribute.error(format!("it has {shape:?} values for {count} elements")));
        }
        let is_tag = are_integers && components == 1;
        for value in values
            .iter_mut()
            .filter(|value| is_tag && **value == UNTAGGED)
        {
            *value = 0.0;
        }
        let array = CellArray { components, values };
        Ok(Column { array, is_tag })
    }

    fn numbers(&mut self, parent: Node<'a>) -> Result<Numbers> {
        self.store.read(self.links.child(parent, "DataItem")?)
    }
}
