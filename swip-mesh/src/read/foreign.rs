//! Well-known formats that are not read, and the way from each to one that is.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::scanner::{Scanner, find};
use super::{MeshError, unsupported};

/// Every signature lies within this many bytes.
const HEAD_BYTES: u64 = 1024;

const MESHIO: &str = "convert it with `meshio convert FILE mesh.vtu`";
const GMSH: &str =
    "save the mesh as version 4.1 of MSH, with `gmsh FILE -save -format msh41 -o mesh.msh`";

struct Format {
    name: &'static str,
    /// Those that leave no doubt.
    extensions: &'static [&'static str],
    is_in: fn(&Head) -> bool,
    /// `FILE` stands for the file's name, and `DIMENSION` for that of the mesh.
    advice: &'static str,
}

const fn format(
    name: &'static str,
    extensions: &'static [&'static str],
    is_in: fn(&Head) -> bool,
    advice: &'static str,
) -> Format {
    Format {
        name,
        extensions,
        is_in,
        advice,
    }
}

#[rustfmt::skip]
const FORMATS: [Format; 22] = [
    format("Gmsh's MSH 1", &["msh1"], |head| head.begins(&["$NOD"]), GMSH),
    format("Gmsh's MSH 4.0", &[], |head| head.begins(&["$MeshFormat", "4"]) || head.begins(&["$MeshFormat", "4.0"]), GMSH),
    format("MFEM", &[], |head| head.begins(&["MFEM"]), "load it as an `mfem::Mesh` and save it with `PrintVTK`"),
    format("FreeFEM", &[], Head::is_freefem, "in FreeFEM, run `mesh Th = readmesh(\"FILE\"); savemesh(Th, \"mesh.mesh\");`"),
    format("ANSYS Fluent", &["cas"], Head::is_fluent, "convert it with `meshio convert -i ansys FILE mesh.vtu`"),
    format("ANSYS Mechanical", &["cdb"], |_| false, "in Python, run `mapdl_archive.Archive(\"FILE\").grid.save(\"mesh.vtu\")`"),
    format("Abaqus", &["inp"], |head| head.begins(&["*Heading"]) || head.begins(&["*Node"]),
        "convert it with `meshio convert FILE mesh.vtu`; its sets become a cell array, for ReadOptions::region_array"),
    format("Exodus", &["e", "exo", "ex2", "exii", "g", "gen"], |_| false,
        "in Python, run `pyvista.read(\"FILE\").combine().save(\"mesh.vtu\")`; its blocks become the cell array \
         ObjectId, for ReadOptions::region_array"),
    format("STL", &["stl"], |head| head.begins(&["solid"]), MESHIO),
    format("PLY", &["ply"], |head| head.begins(&["ply", "format"]), MESHIO),
    format("SU2", &["su2"], |head| head.bytes.starts_with(b"NDIME="), MESHIO),
    format("binary Medit", &["meshb"], |_| false, "convert it with `meshio convert FILE mesh.mesh`"),
    format("DOLFIN XML", &[], |head| find(&head.bytes, "<dolfin").is_some(), MESHIO),
    format("Nastran", &["bdf", "nas"], |_| false,
        "convert it with `meshio convert FILE mesh.vtu`, or else `gmsh FILE -save -format msh41 -o mesh.msh`"),
    format("I-DEAS universal", &["unv"], |_| false, GMSH),
    format("Salome's MED", &["med"], |_| false, GMSH),
    format("MATLAB", &["mat", "m"], |head| head.begins(&["MATLAB"]),
        "load its points and cells in Python (`scipy.io.loadmat`), count the vertices from 0, and save them with \
         `meshio.write_points_cells`; or pass them to Mesh::from_polygons"),
    format("Triangle", &["node", "ele"], |_| false, "pass its points and triangles, counted from 0, to Mesh::from_polygons"),
    format("CGNS, or structured or composite VTK", &["cgns", "pvd", "pvtp", "pvtu", "vti", "vtm", "vtr", "vts", "vtkhdf"], |_| false,
        "open it in ParaView, apply Merge Blocks, and save the result as .vtu"),
    format("geometry without cells", &["geo", "brep", "step", "stp", "iges", "igs"], |_| false, "mesh it with `gmsh FILE -DIMENSION -o mesh.msh`"),
    format("bare HDF5", &["h5", "hdf5"], |_| false, "read the .xdmf file that describes it"),
    format("a compressed archive", &["gz", "zip"], |head| head.bytes.starts_with(b"\x1F\x8B") || head.bytes.starts_with(b"PK\x03\x04"), "unpack it first"),
];

/// Advice for a file that could not be read, if its first bytes or its extension tell what it is.
pub(super) fn recognise(path: &Path, dimension: usize) -> Option<MeshError> {
    let head = Head::of(path);
    let is_named = |format: &&Format| format.extensions.contains(&&*head.extension);
    let is_shown = |format: &&Format| (format.is_in)(&head);
    let format = FORMATS.iter().find(is_named);
    let Format { name, advice, .. } = format.or_else(|| FORMATS.iter().find(is_shown))?;
    let (name, advice) = match (*name, dimension) {
        ("Triangle", 3) => ("TetGen", MESHIO),
        ("STL" | "PLY", 3) => (
            *name,
            "it holds a surface with no volume cells; fill it with tetrahedra, as Gmsh or TetGen do",
        ),
        _ => (*name, *advice),
    };
    let advice = advice.replace("DIMENSION", &dimension.to_string());
    let advice = advice.replace("FILE", &path.file_name()?.to_string_lossy());
    Some(unsupported(format!(
        "its format, {name}, is not read; {advice}"
    )))
}

struct Head {
    /// Empty for a pipe, which cannot be read twice.
    bytes: Vec<u8>,
    /// In lower case.
    extension: String,
}

impl Head {
    fn of(path: &Path) -> Self {
        let mut bytes = Vec::new();
        if path.is_file() {
            _ = File::open(path).and_then(|file| file.take(HEAD_BYTES).read_to_end(&mut bytes));
        }
        Self {
            bytes: super::without_byte_order_mark(&bytes).into_owned(),
            extension: super::extension(path),
        }
    }

    fn begins(&self, words: &[&str]) -> bool {
        let mut file = Scanner::new(&self.bytes);
        words.iter().all(|word| file.accept(word))
    }

    /// A line of three counts, which tells nothing under another extension.
    fn is_freefem(&self) -> bool {
        let mut file = Scanner::new(&self.bytes);
        self.extension == "msh" && (0..3).all(|_| file.count("").is_ok()) && file.at_line_end()
    }

    /// Sections such as `(2 3)`.
    fn is_fluent(&self) -> bool {
        matches!(self.bytes.trim_ascii_start(), [b'(', b'0'..=b'9', ..])
    }
}
