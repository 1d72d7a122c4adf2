//! The elements of a `<Topology>`.

use super::data::RESAVE;
use super::document::Node;
use super::numbers::Numbers;
use crate::read::shape::{Shape, add_face};
use crate::read::tagged::Elements;
use crate::read::{Result, whole};

/// In a mixed topology, the number of faces follows, and then each as a polygon does.
const POLYHEDRON: f64 = 16.0;

/// The corners come first among an element's nodes.
#[derive(Clone, Copy)]
struct Kind {
    shape: Shape,
    /// `None` if every node is one.
    corners: Option<usize>,
    /// `None` if the file must tell.
    nodes: Option<usize>,
}

impl Kind {
    /// From a name in lower case, such as `triangle` or `quad_8`.
    fn named(name: &str) -> Option<Self> {
        let (family, nodes) = match name.split_once('_') {
            Some((family, nodes)) => (family, Some(nodes.parse().ok()?)),
            None => (name, None),
        };
        let (shape, corners) = match family {
            "polyvertex" => (Shape::Point, None),
            "polyline" => (Shape::Line, None),
            "polygon" => (Shape::Polygon, None),
            "edge" => (Shape::Line, Some(2)),
            "triangle" | "tri" => (Shape::Polygon, Some(3)),
            "quadrilateral" | "quad" => (Shape::Polygon, Some(4)),
            "tetrahedron" | "tet" => (Shape::Tetrahedron, Some(4)),
            "pyramid" => (Shape::Pyramid, Some(5)),
            "wedge" => (Shape::Wedge, Some(6)),
            "hexahedron" | "hex" => (Shape::Hexahedron, Some(8)),
            _ => return None,
        };
        Some(Self {
            shape,
            corners,
            nodes: nodes.or(corners),
        })
    }

    /// From the number that stands before each element of a mixed topology.
    fn numbered(number: usize) -> Option<Self> {
        Self::named(match number {
            1 => "polyvertex",
            2 => "polyline",
            3 => "polygon",
            4 => "triangle",
            5 => "quadrilateral",
            6 => "tetrahedron",
            7 => "pyramid",
            8 => "wedge",
            9 => "hexahedron",
            34 => "edge_3",
            35 => "quadrilateral_9",
            36 => "triangle_6",
            37 => "quadrilateral_8",
            38 => "tetrahedron_10",
            39 => "pyramid_13",
            40 => "wedge_15",
            41 => "wedge_18",
            48 => "hexahedron_20",
            49 => "hexahedron_24",
            50 => "hexahedron_27",
            51 => "hexahedron_64",
            52 => "hexahedron_125",
            53 => "hexahedron_216",
            54 => "hexahedron_343",
            55 => "hexahedron_512",
            56 => "hexahedron_729",
            57 => "hexahedron_1000",
            _ => return None,
        })
    }

    fn fewest_nodes(self) -> usize {
        self.corners.unwrap_or(self.shape.dimension() + 1)
    }
}

pub(super) struct Topology<'a> {
    node: Node<'a>,
    /// `None` if each element tells its own.
    kind: Option<Kind>,
}

impl<'a> Topology<'a> {
    pub fn new(node: Node<'a>) -> Result<Self> {
        let name = node.kind("TopologyType", "");
        let kind = Kind::named(&name);
        if kind.is_none() && name != "mixed" {
            return Err(node.error(format!(
                "the type {name:?} is not that of an unstructured mesh; in ParaView, apply Merge \
                 Blocks and save the result as .vtu"
            )));
        }
        if node.get("Order").is_some() {
            return Err(node.error(format!("an Order of its own is not read; {RESAVE}")));
        }
        Ok(Self { node, kind })
    }

    pub fn elements(&self, numbers: &Numbers, points: usize) -> Result<Elements> {
        let announced = match self.node.count("NumberOfElements")? {
            None => self.node.count("Dimensions")?,
            count => count,
        };
        let width = self.width(numbers, announced)?;
        let first = self.node.count("BaseOffset")?.unwrap_or(0);
        let (mut elements, mut rest) = (Elements::default(), &numbers.values[..]);
        let take = |rest: &mut &[f64], count: usize| {
            let index = |&node: &f64| {
                let index = whole(node).and_then(|node| node.checked_sub(first));
                index.filter(|&index| index < points).ok_or_else(|| {
                    format!(
                        "uses point {node}, but there are {points} points, counted from {first}"
                    )
                })
            };
            let nodes = rest.split_off(..count).ok_or("is cut short")?;
            nodes.iter().map(index).collect::<Result<Vec<_>, String>>()
        };
        let element = |rest: &mut &[f64]| {
            let (kind, count) = match self.kind {
                Some(kind) => (kind, width),
                None if rest[0] == POLYHEDRON => {
                    let mut corners = Vec::new();
                    *rest = &rest[1..];
                    for _ in 0..next(rest)? {
                        let count = next(rest)?;
                        add_face(&mut corners, &take(rest, count)?)?;
                    }
                    return Ok((Shape::Polyhedron, corners));
                }
                None => mixed_header(rest)?,
            };
            if count < kind.fewest_nodes() {
                return Err(format!("cannot have {count} nodes"));
            }
            let mut corners = take(rest, count)?;
            corners.truncate(kind.corners.unwrap_or(count));
            Ok((kind.shape, corners))
        };
        while !rest.is_empty() {
            let fail = |reason| {
                self.node
                    .error(format!("element {} {reason}", elements.len()))
            };
            let (shape, corners) = element(&mut rest).map_err(fail)?;
            elements.push(shape, corners);
        }
        match announced {
            Some(count) if count != elements.len() => Err(self.node.error(format!(
                "it announces {count} elements, but has {}",
                elements.len()
            ))),
            _ => Ok(elements),
        }
    }

    /// The nodes of each element, unless they are mixed. All that tell it must agree.
    fn width(&self, numbers: &Numbers, announced: Option<usize>) -> Result<usize> {
        let Some(kind) = self.kind else {
            return Ok(0);
        };
        let columns = match numbers.shape[..] {
            [_, columns] if columns > 1 => Some(columns),
            _ => None,
        };
        let told = [kind.nodes, self.node.count("NodesPerElement")?, columns];
        let mut told = told.into_iter().flatten();
        let share = || announced.map(|count| numbers.values.len() / count.max(1));
        let width = told.next().or_else(share).unwrap_or(kind.fewest_nodes());
        match told.find(|&other| other != width) {
            Some(other) => Err(self.node.error(format!(
                "its elements have {width} nodes by one account and {other} by another"
            ))),
            None => Ok(width),
        }
    }
}

/// Takes the kind of the next element, and its number of nodes.
fn mixed_header(rest: &mut &[f64]) -> Result<(Kind, usize), String> {
    let number = next(rest)?;
    let kind =
        Kind::numbered(number).ok_or_else(|| format!("is of type {number}, which is not read"))?;
    Ok((kind, kind.nodes.map_or_else(|| next(rest), Ok)?))
}

fn next(rest: &mut &[f64]) -> Result<usize, String> {
    match rest.split_off_first() {
        Some(&number) => whole(number).ok_or_else(|| format!("begins with {number}")),
        None => Err("is cut short".to_owned()),
    }
}
