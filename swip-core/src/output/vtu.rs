//! VTK's XML unstructured grids, for solutions and meshes.

use std::io::{self, Write};
use std::path::Path;

use base64::engine::general_purpose::STANDARD;
use base64::write::EncoderWriter;
use bytemuck::Pod;
use swip_kinetics::Model;

use super::xml::escape;
use crate::file::write_atomically;
use crate::mesh::Mesh;
use crate::mesh::any::AnyCell;
use crate::mesh::vector::lift;
use crate::solution::State;
use crate::space::Points;
use crate::{Error, Solution};

const TRIANGLE: u8 = 5;
const POLYGON: u8 = 7;
const LAGRANGE_TRIANGLE: u8 = 69;

#[derive(Default)]
struct Grid {
    points: Vec<[f64; 3]>,
    connectivity: Vec<i64>,
    offsets: Vec<i64>,
    types: Vec<u8>,
    cell_ids: Vec<i64>,
    regions: Vec<i32>,
    /// Each with its number of components.
    cell_arrays: Vec<(String, usize, Vec<f64>)>,
    point_arrays: Vec<(String, Vec<f64>)>,
    /// Arrays that belong to the whole grid.
    fields: Vec<(String, Vec<f64>)>,
}

impl<M: Model> Solution<M> {
    /// Writes a `.vtu` file for ParaView, with one point array per species.
    ///
    /// Each cell is split into Lagrange triangles of the solution's degree, so the file holds the
    /// very polynomials, jumps included. The cell arrays `cell_id` and `region` tell where a
    /// triangle belongs.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn write_vtu(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        Grid::of_state(&self.state).save(path.as_ref())
    }
}

impl Mesh {
    /// Writes the cells as polygons in a `.vtu` file, with the cell arrays `cell_id` and `region`
    /// and the mesh's own. VTK's polygons have no holes, so a cell with one is written as triangles.
    ///
    /// [`Mesh::read`] gives the same cells back, with the names of regions and boundaries. Periodic
    /// pairs come back as two boundaries, for [`Mesh::periodic`] to glue again.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn write_vtu(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let (cell_arrays, arrays): (_, Vec<_>) = (self.cell_arrays().iter())
            .filter(|(name, _)| !["cell_id", "region"].contains(&name.as_str()))
            .map(|(name, array)| ((name.clone(), array.components(), Vec::new()), array))
            .unzip();
        let mut grid = Grid {
            cell_arrays,
            point_arrays: self.vtk_point_arrays(),
            fields: self.vtk_fields(),
            ..Grid::default()
        };
        self.points()
            .iter()
            .for_each(|&point| grid.points.push(lift(point)));
        for cell in self.cells() {
            for piece in cell.pieces() {
                grid.add_cell(cell.any(), POLYGON, piece);
                for ((_, _, values), array) in grid.cell_arrays.iter_mut().zip(&arrays) {
                    values.extend(array.get(cell));
                }
            }
        }
        grid.save(path.as_ref())
    }
}

/// The nodes of a Lagrange triangle in VTK's order, in units of `1/degree`: the corners, the three
/// edges in turn, and then the same for the triangle of interior nodes.
fn lagrange_nodes(degree: usize) -> Vec<[usize; 2]> {
    if degree == 0 {
        return vec![[0, 0]];
    }
    let mut nodes = vec![[0, 0], [degree, 0], [0, degree]];
    nodes.extend((1..degree).map(|k| [k, 0]));
    nodes.extend((1..degree).map(|k| [degree - k, k]));
    nodes.extend((1..degree).map(|k| [0, degree - k]));
    if let Some(inner) = degree.checked_sub(3) {
        nodes.extend(
            lagrange_nodes(inner)
                .into_iter()
                .map(|[i, j]| [i + 1, j + 1]),
        );
    }
    nodes
}

impl Grid {
    fn of_state(state: &State) -> Self {
        let degree = state.space().degree;
        let nodes: Vec<_> = lagrange_nodes(degree)
            .into_iter()
            .map(|node| (lift(node.map(|k| k as f64 / degree as f64)), 0.0))
            .collect();
        let batches: Vec<Points> = Points::batches(&nodes).collect();
        let point_arrays = state
            .discretisation
            .names()
            .iter()
            .map(|name| (name.clone(), Vec::new()))
            .collect();

        let mut grid = Self {
            point_arrays,
            fields: vec![("TimeValue".into(), vec![state.time])],
            ..Self::default()
        };
        for cell in state.space().mesh.cells() {
            for piece in cell.pieces() {
                let first = grid.points.len();
                for points in batches.iter().map(|batch| batch.mapped(&piece)) {
                    (0..points.len).for_each(|lane| grid.points.push(points.point(lane)));
                    for (species, (_, values)) in grid.point_arrays.iter_mut().enumerate() {
                        values
                            .extend(&state.values(cell.index(), species, &points).0[..points.len]);
                    }
                }
                grid.add_cell(
                    cell,
                    if degree == 1 {
                        TRIANGLE
                    } else {
                        LAGRANGE_TRIANGLE
                    },
                    first..grid.points.len(),
                );
            }
        }
        grid
    }

    fn add_cell(&mut self, cell: AnyCell<'_>, kind: u8, points: impl IntoIterator<Item = usize>) {
        self.connectivity
            .extend(points.into_iter().map(|point| point as i64));
        self.offsets.push(self.connectivity.len() as i64);
        self.types.push(kind);
        self.cell_ids.push(cell.index() as i64);
        self.regions.push(cell.region());
    }

    fn save(&self, path: &Path) -> Result<(), Error> {
        write_atomically(path, |out| self.write(out))
    }

    fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let components = |count: usize| format!(r#" NumberOfComponents="{count}""#);
        let order = if cfg!(target_endian = "little") {
            "LittleEndian"
        } else {
            "BigEndian"
        };
        writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        writeln!(
            out,
            r#"<VTKFile type="UnstructuredGrid" version="1.0" byte_order="{order}" header_type="UInt64">"#
        )?;
        writeln!(out, "<UnstructuredGrid>")?;
        if !self.fields.is_empty() {
            writeln!(out, "<FieldData>")?;
            for (name, values) in &self.fields {
                let shape = format!(r#" NumberOfTuples="{}""#, values.len());
                array(out, "Float64", name, &shape, values)?;
            }
            writeln!(out, "</FieldData>")?;
        }
        writeln!(
            out,
            r#"<Piece NumberOfPoints="{}" NumberOfCells="{}">"#,
            self.points.len(),
            self.types.len()
        )?;
        writeln!(out, "<Points>")?;
        array(out, "Float64", "Points", &components(3), &self.points)?;
        writeln!(out, "</Points>\n<Cells>")?;
        array(out, "Int64", "connectivity", "", &self.connectivity)?;
        array(out, "Int64", "offsets", "", &self.offsets)?;
        array(out, "UInt8", "types", "", &self.types)?;
        writeln!(out, "</Cells>\n<CellData>")?;
        array(out, "Int64", "cell_id", "", &self.cell_ids)?;
        array(out, "Int32", "region", "", &self.regions)?;
        for (name, count, values) in &self.cell_arrays {
            array(out, "Float64", name, &components(*count), values)?;
        }
        writeln!(out, "</CellData>")?;
        if let Some((first, _)) = self.point_arrays.first() {
            writeln!(out, r#"<PointData Scalars="{}">"#, escape(first))?;
            for (name, values) in &self.point_arrays {
                array(out, "Float64", name, "", values)?;
            }
            writeln!(out, "</PointData>")?;
        }
        writeln!(out, "</Piece>\n</UnstructuredGrid>\n</VTKFile>")
    }
}

fn array<T: Pod>(
    out: &mut dyn Write,
    kind: &str,
    name: &str,
    shape: &str,
    values: &[T],
) -> io::Result<()> {
    write!(
        out,
        r#"<DataArray type="{kind}" Name="{}"{shape} format="binary">"#,
        escape(name)
    )?;
    let mut encoder = EncoderWriter::new(out, &STANDARD);
    encoder.write_all(&(size_of_val(values) as u64).to_ne_bytes())?;
    encoder.write_all(bytemuck::cast_slice(values))?;
    writeln!(encoder.finish()?, "</DataArray>")
}
