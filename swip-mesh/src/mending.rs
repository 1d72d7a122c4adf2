//! The report of what was mended in a mesh.

use std::fmt;

/// `Display` puts it in one line.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Mending {
    /// The number of points that were joined to another.
    pub joined_points: usize,
    /// The number of vertices that were put into the side of a cell that did not list them.
    pub hanging_nodes: usize,
    /// The number of cells of a VTK file that were dropped for having no area.
    pub empty_cells: usize,
    /// The number of faces that lie against others and were left open, because they are named or
    /// mending was off.
    pub slit_faces: usize,
    /// The widest gap or overlap that was closed.
    pub widest_gap: f64,
    /// The widest that could have been closed.
    pub tolerance: f64,
}

impl fmt::Display for Mending {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let counts = [
            ("points joined", self.joined_points),
            ("hanging nodes", self.hanging_nodes),
            ("empty cells dropped", self.empty_cells),
            ("slit faces left open", self.slit_faces),
        ];
        let found = counts.iter().filter(|(_, count)| *count > 0);
        let mut parts: Vec<String> = found.map(|(what, n)| format!("{what}: {n}")).collect();
        if self.widest_gap > 0.0 {
            parts.push(format!("widest gap closed: {:.1e}", self.widest_gap));
        }
        if parts.is_empty() {
            return f.write_str("nothing was mended");
        }
        f.write_str(&parts.join(", "))
    }
}
