//! Numbers per cell that tell meshes and models apart.
//!
//! They are mathematical facts, and not hashes, so a checkpoint outlives changes in how meshes and
//! models are stored, and differences in rounding between processors.

use crate::error::Refusal;
use crate::mesh::any::AnyCell;
use crate::reaction::fingerprints;
use crate::solution::Discretisation;
use crate::space::sides;

const TOLERANCE: f64 = 1e-9;
/// The diffusivities along these give a tensor. The first three do in the plane.
const DIRECTIONS: [[f64; 3]; 6] = [
    [1.0, 0.0, 0.0],
    [0.0, 1.0, 0.0],
    [1.0, 1.0, 0.0],
    [0.0, 0.0, 1.0],
    [1.0, 0.0, 1.0],
    [0.0, 1.0, 1.0],
];

/// One number per cell.
pub(super) struct Column {
    pub values: Vec<f64>,
    /// What differences are measured against, beside the values themselves.
    scale: f64,
    /// `None` for the geometry.
    subject: Option<String>,
}

impl Column {
    pub fn compare(&self, saved: &[f64]) -> Result<(), Refusal> {
        let differs = |(saved, value): (&f64, &f64)| {
            (saved - value).abs() > TOLERANCE * (self.scale + value.abs())
        };
        match (
            saved.iter().zip(&self.values).position(differs),
            &self.subject,
        ) {
            (None, _) => Ok(()),
            (Some(cell), None) => Err(Refusal::Mesh(format!(
                "cell {cell} has another place, size or boundary"
            ))),
            (Some(cell), Some(subject)) => {
                Err(Refusal::Model(format!("{subject} differs in cell {cell}")))
            }
        }
    }
}

pub(super) fn signature(discretisation: &Discretisation) -> Vec<Column> {
    let (space, kinetics) = (&discretisation.space, &discretisation.kinetics);
    let (mesh, length) = (&space.mesh, space.side_of(space.mesh.measure()));
    let column = |subject, scale, of_cell: &dyn Fn(AnyCell<'_>) -> f64| Column {
        values: mesh.cells().map(of_cell).collect(),
        scale,
        subject,
    };
    let mut columns = Vec::from_iter(
        (0..space.dimension).map(|axis| column(None, length, &|cell| cell.centroid()[axis])),
    );
    columns.push(column(None, length, &|cell| space.side_of(cell.measure())));
    columns.push(column(
        None,
        length.powi(space.dimension as i32 - 1),
        &|cell| {
            let boundary = sides(mesh, cell.index()).filter(|side| side.neighbour().is_none());
            boundary.map(|side| side.face.measure()).sum()
        },
    ));
    let fingerprints = fingerprints(kinetics);
    for (species, name) in discretisation.names().iter().enumerate() {
        let tensors = &discretisation.form(species).coefficients.tensors;
        for &direction in &DIRECTIONS[..3 * (space.dimension - 1)] {
            columns.push(column(
                Some(format!("the diffusion of `{name}`")),
                0.0,
                &|cell| tensors[cell.index()].along(direction),
            ));
        }
        columns.push(column(
            Some(format!(
                "the reaction {}of `{name}`",
                if kinetics.factors.is_some() {
                    "or the flux "
                } else {
                    ""
                }
            )),
            1.0,
            &|cell| fingerprints[kinetics.row(cell.index())][species],
        ));
    }
    columns
}
