//! A patch is a group of faces on which each species has the same kind of surface. Their points lie
//! side by side, so that they fill whole SIMD vectors.

use std::collections::BTreeMap;

use swip_linear::simd::{LANES, Lanes};

use super::borders::Borders;
use super::laws::Surface;
use crate::diffusion::{Form, swip};
use crate::reaction::Factors;
use crate::space::{Point, PointTable, Points, Quadrature, Side, Space};

/// A patch ends with the face that gives it this many points. Larger patches spread the cost of a
/// call over more points, and smaller ones keep their tables in the cache.
const PATCH_POINTS: usize = 120;

/// One face's points in a patch.
#[derive(Clone, Copy, Default)]
pub(super) struct FaceSpan {
    pub face: usize,
    pub start: usize,
    pub len: usize,
    /// For each side, its cell's position, and where the points start on that cell's rim.
    pub rims: [Option<(usize, usize)>; 2],
}

/// The geometry of the faces at one batch of points. Pairs are for the inner and the outer side.
#[derive(Clone, Copy)]
pub(super) struct FaceGeometry {
    pub points: Points,
    /// Out of the inner side.
    pub normal: [Lanes; 3],
    /// The penalty for a side of unit weight and unit diffusivity.
    pub penalties: [Lanes; 2],
    /// The spectral radius of upwind advection through the face at unit speed.
    pub inverse_length: Lanes,
}

/// One species' linear diffusion at one batch of points, with the weights and the penalty that the
/// diffusion form uses there.
#[derive(Clone, Copy)]
pub(super) struct LinearDiffusion {
    /// `D·n`.
    pub conormals: [[Lanes; 3]; 2],
    /// The diffusivity in the slowest direction.
    pub least: [Lanes; 2],
    pub weights: [Lanes; 2],
    pub penalty: Lanes,
    /// The ratio of that penalty to the one that [`FaceGeometry::penalties`] give for these
    /// weights.
    pub scale: Lanes,
}

pub(super) struct FacePatch {
    /// By species.
    pub surfaces: Vec<Surface>,
    pub spans: Vec<FaceSpan>,
    /// 1 on the boundary, and 2 inside.
    pub sides: usize,
    pub shapes: Vec<FaceGeometry>,
    /// By species; empty if its flux does not involve the gradients.
    pub linear: Vec<Vec<LinearDiffusion>>,
    /// By side, where the data are sampled; empty if there are none.
    pub just_inside: Vec<Vec<Points>>,
    /// By side, the factors' rows, if they differ from cell to cell.
    pub rows: Vec<PointTable>,
}

/// The quadrature rules on faces. Boundary faces use the rule at which the boundary data are
/// sampled.
pub(super) struct FaceRule<'s> {
    pub space: &'s Space,
    interior: Quadrature,
    borders: &'s Borders,
}

impl<'s> FaceRule<'s> {
    pub fn new(space: &'s Space, borders: &'s Borders) -> Self {
        Self {
            space,
            borders,
            interior: Quadrature::gauss(space.dimension - 1, 2 * space.degree),
        }
    }

    pub fn on<'a>(&'a self, side: Side<'a>) -> impl Iterator<Item = Points> + 'a {
        let rule = if side.neighbour().is_some() {
            &self.interior
        } else {
            &self.space.face_data_rule
        };
        let few = self.borders.nodes.get(&side.index).map(|kept| {
            let all = Vec::from_iter(rule.on_side(side).flat_map(Points::nodes));
            let nodes = Vec::from_iter(kept.iter().map(|&(index, weight)| (all[index].0, weight)));
            Vec::from_iter(Points::batches(&nodes))
        });
        let all = few.is_none().then(|| rule.on_side(side));
        few.into_iter().flatten().chain(all.into_iter().flatten())
    }

    /// The span of each face that has points, whose `start` is set later by [`divide`]. Rims follow the order of the
    /// faces, which is the same for all cells of a grid.
    pub fn spans(&self, faces: impl Iterator<Item = usize>) -> BTreeMap<usize, FaceSpan> {
        let (mesh, positions) = (&self.space.mesh, &self.space.positions);
        let has_points = |face: &usize| {
            self.borders
                .nodes
                .get(face)
                .is_none_or(|kept| !kept.is_empty())
        };
        let mut spans = BTreeMap::from_iter(
            faces
                .filter(has_points)
                .map(|face| (face, FaceSpan::default())),
        );
        let mut rims = vec![0; self.space.cells.len()];
        for (&face, span) in &mut spans {
            span.face = face;
            span.len = self
                .on(Side::inner(mesh, span.face))
                .map(|points| points.len)
                .sum();
            for side in Side::of_face(mesh, span.face) {
                let position = positions[side.cell];
                span.rims[side.which] = Some((position, rims[position]));
                rims[position] += span.len;
            }
        }
        spans
    }
}

/// Groups spans into patches, and sets where each starts in its patch.
pub(super) fn divide(mut spans: Vec<FaceSpan>) -> Vec<Vec<FaceSpan>> {
    spans.sort_by_key(|span| span.rims[0]);
    let mut next = 0;
    for span in &mut spans {
        span.start = if next < PATCH_POINTS { next } else { 0 };
        next = span.start + span.len;
    }
    spans
        .chunk_by(|_, later| later.start > 0)
        .map(<[_]>::to_vec)
        .collect()
}

/// What patches are made from.
pub(super) struct PatchBuilder<'s> {
    pub rule: &'s FaceRule<'s>,
    /// By species, its form, and its least diffusivity in each cell.
    pub forms: &'s [&'s Form],
    pub least: &'s [Vec<f64>],
    /// By cell; see [`UnitPenalty`](crate::diffusion::UnitPenalty).
    pub constants: &'s [f64],
    pub factors: Option<&'s Factors>,
    pub has_data: bool,
}

impl PatchBuilder<'_> {
    /// Builds one patch. Only the species for which `uses_gradients` holds get a table of their
    /// linear diffusion.
    pub fn patch(
        &self,
        surfaces: &[Surface],
        spans: Vec<FaceSpan>,
        uses_gradients: impl Fn(usize) -> bool,
    ) -> FacePatch {
        let space = self.rule.space;
        let inner = |span: &FaceSpan| Side::inner(&space.mesh, span.face);
        let sides = Side::of_face(&space.mesh, spans[0].face).count();
        let batches = |which: usize, moved: &dyn Fn(Side<'_>, Points) -> Points| {
            let sides = spans
                .iter()
                .filter_map(|span| Side::of_face(&space.mesh, span.face).nth(which));
            let nodes: Vec<(Point, f64)> = sides
                .flat_map(|side| {
                    self.rule
                        .on(side)
                        .flat_map(move |points| moved(side, points).nodes())
                })
                .collect();
            Vec::from_iter(Points::batches(&nodes))
        };
        // For each point, the inner side of its face.
        let faces = Vec::from_iter(
            spans
                .iter()
                .flat_map(|span| std::iter::repeat_n(inner(span), span.len)),
        );
        let faces = || faces.chunks(LANES).map(BatchFaces);
        let shapes = batches(0, &|_, points| points).into_iter().zip(faces());
        let linear = |species: usize| {
            faces()
                .filter(|_| uses_gradients(species))
                .map(|faces| self.linear(species, faces))
                .collect()
        };
        let rows = |factors: &Factors, which: usize| {
            let mut table = PointTable::zero(factors.rows[0].len(), faces().len());
            for (entry, (batch, faces)) in (0..factors.rows[0].len())
                .flat_map(|entry| faces().enumerate().map(move |pair| (entry, pair)))
            {
                table[entry][batch] = faces.on(which, |side| factors.row(side.cell)[entry]);
            }
            table
        };
        let varying = self.factors.iter().filter(|factors| factors.rows.len() > 1);
        FacePatch {
            surfaces: surfaces.to_vec(),
            sides,
            shapes: shapes
                .map(|(points, faces)| self.shape(points, faces))
                .collect(),
            linear: (0..surfaces.len()).map(linear).collect(),
            just_inside: (0..sides)
                .filter(|_| self.has_data)
                .map(|which| batches(which, &|side, points| side.just_inside(&space.mesh, points)))
                .collect(),
            rows: varying
                .flat_map(|factors| (0..sides).map(|which| rows(factors, which)))
                .collect(),
            spans,
        }
    }

    fn width(&self, side: Side<'_>) -> f64 {
        self.rule
            .space
            .basis(side.cell)
            .frame
            .width(side.face.normal())
    }

    fn unit_penalty(&self, side: Side<'_>) -> f64 {
        self.constants[side.cell] / self.width(side)
    }

    fn shape(&self, points: Points, faces: BatchFaces<'_>) -> FaceGeometry {
        let degree = |side: Side<'_>| self.rule.space.degrees[side.cell] as f64;
        // The spectral radius of upwind advection on an interval, whose width is its length over √12.
        let inverse_length = |side: Side<'_>| {
            (degree(side) + 1.0) * (degree(side) + 2.0) / (12_f64.sqrt() * self.width(side))
        };
        FaceGeometry {
            points,
            normal: [0, 1, 2].map(|axis| faces.on(0, |side| side.normal()[axis])),
            penalties: [0, 1].map(|which| faces.on(which, |side| self.unit_penalty(side))),
            inverse_length: faces.on(0, inverse_length).max(faces.on(1, inverse_length)),
        }
    }

    fn linear(&self, species: usize, faces: BatchFaces<'_>) -> LinearDiffusion {
        let form = self.forms[species];
        let tensor = |side: Side<'_>| form.coefficients.tensors[side.cell];
        let scale = |inner: Side<'_>| {
            let share = |side: Side<'_>| {
                let diffusivity = tensor(side).along(side.normal());
                swip::penalty_share(form.weight(side), diffusivity, self.unit_penalty(side))
            };
            let own = share(inner) + inner.opposite().map_or(0.0, share);
            if own > 0.0 {
                form.penalties[inner.index] / own
            } else {
                1.0
            }
        };
        LinearDiffusion {
            conormals: [0, 1].map(|which| {
                [0, 1, 2].map(|axis| {
                    faces.on(which, |side| tensor(side).times(side.face.normal())[axis])
                })
            }),
            least: [0, 1].map(|which| faces.on(which, |side| self.least[species][side.cell])),
            weights: [0, 1].map(|which| faces.on(which, |side| form.weight(side))),
            penalty: faces.on(0, |side| form.penalties[side.index]),
            scale: faces.on(0, scale),
        }
    }
}

/// The inner side of the face of each point in a batch.
#[derive(Clone, Copy)]
struct BatchFaces<'s>(&'s [Side<'s>]);

impl BatchFaces<'_> {
    /// A number for one side of each point's face; zero where there is no such side.
    fn on(self, which: usize, number: impl Fn(Side<'_>) -> f64) -> Lanes {
        let mut last = (usize::MAX, 0.0);
        Lanes::from_fn(|lane| {
            if let Some(&inner) = self.0.get(lane).filter(|inner| inner.index != last.0) {
                last = (
                    inner.index,
                    [Some(inner), inner.opposite()][which].map_or(0.0, &number),
                );
            }
            last.1
        })
    }
}

impl FacePatch {
    /// The number of points.
    pub fn len(&self) -> usize {
        self.spans.last().map_or(0, |last| last.start + last.len)
    }
}
