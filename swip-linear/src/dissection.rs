//! Nested dissection: the order in which the cells' unknowns are stored and eliminated.

use std::f64::consts::PI;

use rayon::prelude::*;

use crate::graph::invert;
use crate::threads::parallel::{self, Parallel};

type Point = [f64; 3];

/// In the plane, straight cuts are tried in this many directions. More find smaller separators, and
/// each costs a sort.
const ANGLES: usize = 16;
/// Below this many cells, one thread orders a part.
const SERIAL_CELLS: usize = 256;

/// Cells split recursively into two parts that touch only through a separator.
#[derive(Debug)]
pub struct Dissection {
    /// The separator, or all the cells when there are no parts.
    pub own: Vec<usize>,
    pub parts: Option<Box<[Dissection; 2]>>,
    pub cell_count: usize,
}

/// A part of the mesh, with neighbours numbered within it.
struct Graph {
    cells: Vec<usize>,
    centroids: Vec<Point>,
    starts: Vec<usize>,
    neighbours: Vec<usize>,
}

/// The cells before `rank` along some direction form the first side; those of them that touch
/// the second side are the separator.
struct Cut {
    cost: f64,
    rank: usize,
    ranks: Vec<usize>,
}

impl Dissection {
    /// `cells` gives each cell's centroid, and the cells that share a face with it.
    pub fn new(dimension: usize, cells: impl Iterator<Item = (Point, Vec<usize>)>) -> Self {
        let mut graph = Graph::empty();
        for (cell, (centroid, neighbours)) in cells.enumerate() {
            graph.push(cell, centroid, neighbours.into_iter());
        }
        graph.dissect(&directions(dimension))
    }

    /// For a solver that makes no factor.
    pub fn undivided(cells: &[usize]) -> Self {
        Self {
            own: cells.to_vec(),
            parts: None,
            cell_count: cells.len(),
        }
    }

    /// The cells in elimination order: both parts, then the separator.
    pub fn order(&self) -> Vec<usize> {
        let parts = self.parts.iter().flat_map(|parts| parts.iter());
        parts
            .flat_map(Self::order)
            .chain(self.own.iter().copied())
            .collect()
    }
}

/// In space they point from a cube's centre to its corners, edges and faces.
fn directions(dimension: usize) -> Vec<Point> {
    if dimension == 2 {
        let angles = (0..ANGLES).map(|step| (2.0 * PI * step as f64 / ANGLES as f64).sin_cos());
        return angles.map(|(sin, cos)| [cos, sin, 0.0]).collect();
    }
    (1..27)
        .map(|index| [index % 3, index / 3 % 3, index / 9].map(|digit| [0.0, 1.0, -1.0][digit]))
        .collect()
}

impl Graph {
    fn empty() -> Self {
        Self {
            cells: vec![],
            centroids: vec![],
            starts: vec![0],
            neighbours: vec![],
        }
    }

    fn push(&mut self, cell: usize, centroid: Point, neighbours: impl Iterator<Item = usize>) {
        self.cells.push(cell);
        self.centroids.push(centroid);
        self.neighbours.extend(neighbours);
        self.starts.push(self.neighbours.len());
    }

    fn neighbours(&self, vertex: usize) -> &[usize] {
        &self.neighbours[self.starts[vertex]..self.starts[vertex + 1]]
    }

    fn dissect(self, directions: &[Point]) -> Dissection {
        let cell_count = self.cells.len();
        if cell_count < 4 {
            return Dissection {
                own: self.cells,
                parts: None,
                cell_count,
            };
        }
        let Cut { rank, ranks, .. } = self.best_cut(directions);
        let (first, second): (Vec<_>, Vec<_>) = (0..cell_count).partition(|&v| ranks[v] < rank);
        let (mut separator, first): (Vec<_>, Vec<_>) = first
            .into_iter()
            .partition(|&v| self.neighbours(v).iter().any(|&other| ranks[other] >= rank));
        self.sort_lengthwise(&mut separator);

        let parts = if cell_count < SERIAL_CELLS {
            (
                self.subgraph(&first).dissect(directions),
                self.subgraph(&second).dissect(directions),
            )
        } else {
            parallel::join(
                || self.subgraph(&first).dissect(directions),
                || self.subgraph(&second).dissect(directions),
            )
        };
        let own = separator.iter().map(|&v| self.cells[v]).collect();
        Dissection {
            own,
            parts: Some(Box::new(parts.into())),
            cell_count,
        }
    }

    fn best_cut(&self, directions: &[Point]) -> Cut {
        let cut = |&direction: &Point| self.cut_along(direction);
        let cuts: Vec<Cut> = if self.cells.len() < SERIAL_CELLS {
            directions.iter().map(cut).collect()
        } else {
            directions.par_iter().map(cut).par_collect()
        };
        let best = cuts.into_iter().min_by(|a, b| a.cost.total_cmp(&b.cost));
        best.expect("there is a cut for each direction")
    }

    fn cut_along(&self, direction: Point) -> Cut {
        let count = self.cells.len();
        let heights = self
            .centroids
            .iter()
            .map(|[x, y, z]| x * direction[0] + y * direction[1] + z * direction[2]);
        let mut sorted: Vec<(f64, usize)> = heights.zip(0..).collect();
        sorted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        let ranks = invert(
            &sorted
                .into_iter()
                .map(|(_, vertex)| vertex)
                .collect::<Vec<_>>(),
        );

        // A cell is in the separator from when the cut passes it until it passes its last neighbour.
        let mut leaving = vec![0; count];
        for (vertex, &rank) in ranks.iter().enumerate() {
            leaving[self
                .neighbours(vertex)
                .iter()
                .fold(rank, |last, &v| last.max(ranks[v]))] += 1;
        }
        let (mut cost, mut rank, mut first) = (f64::INFINITY, count / 2, 0);
        for passed in 1..=3 * count / 4 {
            first += leaving[passed - 1];
            let (separator, second) = (passed - first, count - passed);
            let candidate = (separator + 1) as f64 / (first * second) as f64;
            if passed >= count / 4 && candidate < cost {
                (cost, rank) = (candidate, passed);
            }
        }
        Cut { cost, rank, ranks }
    }

    /// Cells that are near in space become near in memory, which keeps the factor's tiles full.
    fn sort_lengthwise(&self, vertices: &mut [usize]) {
        let extent = |axis: usize| {
            let coordinates = || vertices.iter().map(|&v| self.centroids[v][axis]);
            coordinates().fold(f64::MIN, f64::max) - coordinates().fold(f64::MAX, f64::min)
        };
        let axis = (1..3).fold(0, |best, axis| {
            if extent(axis) > extent(best) {
                axis
            } else {
                best
            }
        });
        vertices.sort_by(|&a, &b| self.centroids[a][axis].total_cmp(&self.centroids[b][axis]));
    }

    fn subgraph(&self, vertices: &[usize]) -> Self {
        let mut renumbered = vec![None; self.cells.len()];
        for (new, &old) in vertices.iter().enumerate() {
            renumbered[old] = Some(new);
        }
        let mut graph = Self::empty();
        for &vertex in vertices {
            let neighbours = self
                .neighbours(vertex)
                .iter()
                .filter_map(|&v| renumbered[v]);
            graph.push(self.cells[vertex], self.centroids[vertex], neighbours);
        }
        graph
    }
}

/// The dissection of a jittered hexagonal lattice, and by position the positions next to it.
#[cfg(test)]
pub(crate) fn lattice(cells: usize) -> (Dissection, Vec<Vec<usize>>) {
    let (columns, mut rng) = ((2 * cells).isqrt(), fastrand::Rng::with_seed(0));
    let site = |cell: usize| {
        let (row, column) = (cell / columns, cell % columns);
        [column as f64 + 0.5 * (row % 2) as f64, row as f64]
    };
    let around = |cell: usize| {
        let distance =
            |other| (site(cell)[0] - site(other)[0]).hypot(site(cell)[1] - site(other)[1]);
        Vec::from_iter((0..cells).filter(|&other| other != cell && distance(other) < 1.2))
    };
    let centroid = |cell: usize| {
        let [x, y] = site(cell).map(|coordinate| coordinate + 0.3 * rng.f64());
        ([x, y, 0.0], around(cell))
    };
    let dissection = Dissection::new(2, (0..cells).map(centroid));
    let order = dissection.order();
    let positions = invert(&order);
    let neighbours = |&cell: &usize| around(cell).iter().map(|&other| positions[other]).collect();
    (dissection, order.iter().map(neighbours).collect())
}
