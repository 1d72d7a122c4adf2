//! Where a function is given: in the cells, on some walls, or at a point.

use std::sync::{Arc, OnceLock};

use crate::mesh::piece::Piece;
use crate::space::sampler::RoughnessRule;
use crate::space::split::{contains, halve};
use crate::space::{Place, Point, Points, Space, Wall};

/// No tile has over this share of the measure, so that neighbouring probes lie close together on a
/// coarse mesh too. Smaller tiles take longer to make.
const LARGEST_TILE: f64 = 1.0 / 512.0;

/// It consists of *sites*, each of which is integrated with a rule of its own.
pub(crate) struct Support {
    pub(super) sites: Sites,
    tiling: OnceLock<Tiling>,
}

pub(super) enum Sites {
    /// This process's own cells, with the rule that the steps use on their pieces.
    Cells(RoughnessRule),
    /// Each piece of some walls, with the rule on it.
    Walls(Vec<(Arc<Wall>, Piece)>, RoughnessRule),
    Point(Point),
}

/// The sites' pieces in one row, in which neighbours are mostly close in space.
pub(super) struct Tiling {
    /// Each with its site.
    pub tiles: Vec<(usize, Piece)>,
    /// By tile, the share of the measure up to its end.
    pub ends: Vec<f64>,
}

impl Support {
    /// The `exactness` is that of the plain rule.
    pub fn cells(space: &Space, exactness: usize) -> Arc<Self> {
        Self::of(Sites::Cells(RoughnessRule::new(space.dimension, exactness)))
    }

    pub fn walls<'w>(space: &Space, walls: impl Iterator<Item = &'w Arc<Wall>>) -> Arc<Self> {
        let pieces = walls.flat_map(|wall| wall.pieces().map(|piece| (wall.clone(), piece)));
        Self::of(Sites::Walls(
            pieces.collect(),
            RoughnessRule::on_faces(space),
        ))
    }

    pub fn point(point: Point) -> Arc<Self> {
        Self::of(Sites::Point(point))
    }

    fn of(sites: Sites) -> Arc<Self> {
        let tiling = OnceLock::new();
        Arc::new(Self { sites, tiling })
    }

    pub(super) fn site_count(&self, space: &Space) -> usize {
        match &self.sites {
            Sites::Cells(_) => space.own_cells().len(),
            Sites::Walls(pieces, _) => pieces.len(),
            Sites::Point(_) => 1,
        }
    }

    pub(super) fn place(&self, space: &Space, site: usize) -> Place {
        match &self.sites {
            Sites::Cells(_) => Place::inside(space.cells[site]),
            Sites::Walls(pieces, _) => pieces[site].0.place,
            Sites::Point(_) => Place::inside(0),
        }
    }

    pub(super) fn pieces(&self, space: &Space, site: usize) -> Vec<Piece> {
        match &self.sites {
            Sites::Cells(_) => space.pieces(space.cells[site]).collect(),
            Sites::Walls(pieces, _) => vec![pieces[site].1],
            Sites::Point(point) => vec![Piece::block(*point, &[])],
        }
    }

    /// Whether a point of the site's cell belongs to the site.
    pub(super) fn holds(&self, site: usize, point: Point) -> bool {
        match &self.sites {
            Sites::Walls(pieces, _) => contains(&pieces[site].1, point),
            _ => true,
        }
    }

    /// The wall that a site is a piece of, if the steps sample only a few of its points.
    pub(super) fn thinned_wall(&self, site: usize) -> Option<&Arc<Wall>> {
        match &self.sites {
            Sites::Walls(pieces, _) => Some(&pieces[site].0).filter(|wall| wall.is_thinned()),
            _ => None,
        }
    }

    /// The points at which the steps take smooth data for a site.
    pub(super) fn plain_points(&self, space: &Space, site: usize) -> Vec<Points> {
        match (&self.sites, self.thinned_wall(site)) {
            (_, Some(wall)) => wall.sampled_points().collect(),
            (Sites::Cells(_), _) if space.is_composite(space.cells[site]) => {
                space.fitted_rule(space.cells[site]).to_vec()
            }
            (Sites::Cells(rule) | Sites::Walls(_, rule), _) => {
                let pieces = self.pieces(space, site).into_iter();
                pieces
                    .flat_map(|piece| rule.points.on_piece(piece))
                    .collect()
            }
            (Sites::Point(point), _) => vec![Points::single(*point)],
        }
    }

    pub(super) fn tiling(&self, space: &Space) -> &Tiling {
        self.tiling.get_or_init(|| {
            let of_site = |site| {
                self.pieces(space, site)
                    .into_iter()
                    .map(move |piece| (site, piece))
            };
            let tiles = Vec::from_iter((0..self.site_count(space)).flat_map(of_site));
            match self.sites {
                Sites::Point(_) => Tiling {
                    tiles,
                    ends: vec![1.0],
                },
                _ => Tiling::new(tiles),
            }
        })
    }
}

impl Tiling {
    fn new(pieces: Vec<(usize, Piece)>) -> Self {
        let total: f64 = pieces.iter().map(|(_, piece)| piece.measure()).sum();
        let (mut tiles, mut parts) = (Vec::with_capacity(pieces.len()), Vec::new());
        for (site, piece) in pieces {
            parts.push(piece);
            while let Some(part) = parts.pop() {
                if part.measure() > LARGEST_TILE * total {
                    halve(part, &mut parts);
                } else {
                    tiles.push((site, part));
                }
            }
        }
        let ends = tiles.iter().scan(0.0, |sum, (_, tile)| {
            *sum += tile.measure();
            Some(*sum / total)
        });
        let ends = ends.collect();
        Self { tiles, ends }
    }
}
