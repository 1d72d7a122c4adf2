//! XDMF, Medit and TIFF, files of volumes, and the formats that are only recognised.

mod corruption;
mod foreign;
mod medit;
mod saved;
mod solids;
mod tiff;
mod volumes;
mod xdmf;
mod xdmf_refusals;

use tempfile::TempDir;

use super::files::sample;
use super::*;
use crate::mesh::ReadOptions;

/// A copy of a folder of samples, to be changed.
struct Folder(TempDir);

impl Folder {
    fn copy_of(samples: &str) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        for entry in std::fs::read_dir(sample(samples)).unwrap().flatten() {
            let bytes = std::fs::read(entry.path()).unwrap();
            folder.write(entry.file_name().to_str().unwrap(), bytes);
        }
        folder
    }

    fn path(&self, name: &str) -> std::path::PathBuf {
        self.0.path().join(name)
    }

    fn bytes(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    fn read(&self, name: &str) -> Result<Mesh, Error> {
        match name.ends_with(".tif") {
            true => Mesh::read_labels(self.path(name), 1.0),
            false => Mesh::read(self.path(name)),
        }
    }

    /// Reads a twin of a file, in which the first `from` has become `to`.
    fn edited(&self, name: &str, from: &str, to: &str) -> Result<Mesh, Error> {
        self.read(&self.edit(name, from, to))
    }

    /// Writes that twin, and gives its name.
    fn edit(&self, name: &str, from: &str, to: &str) -> String {
        let text = String::from_utf8(self.bytes(name)).unwrap();
        assert!(text.contains(from), "{name} lacks {from:?}");
        let twin = format!("edited_{name}");
        self.write(&twin, text.replacen(from, to, 1));
        twin
    }
}

/// The rectangle of all samples, with its two regions.
#[track_caller]
fn assert_rectangle(mesh: &Mesh) {
    assert_sound(mesh);
    assert_close(mesh.area(), 3.0, 1e-14);
    assert_close(mesh.boundary_length(), 8.0, 1e-14);
    for cell in mesh.cells() {
        assert_eq!(cell.region(), if cell.centroid()[0] < 1.0 { 1 } else { 2 });
    }
}

/// The boundaries of these names are the sides x = 0 and x = 3.
#[track_caller]
fn assert_ends(mesh: &Mesh, names: [&str; 2]) {
    for (name, x) in names.into_iter().zip([0.0, 3.0]) {
        assert_eq!(length_of(mesh, name), 1.0);
        for face in Boundary::named(name).faces(mesh).unwrap() {
            assert_eq!(mesh.faces()[face].ends.map(|end| end[0]), [x; 2]);
        }
    }
}
