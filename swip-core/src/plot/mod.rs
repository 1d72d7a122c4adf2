//! Pictures of solutions and meshes (PNG, GIF), and charts (SVG).
//!
//! The one-line forms are [`Solution::write_png`](crate::Solution::write_png),
//! [`Mesh::write_png`](crate::mesh::MeshIn::write_png),
//! [`Table::write_svg`](crate::study::Table::write_svg) and
//! [`History::write_svg`](crate::output::History::write_svg).

mod animation;
mod axis;
mod canvas;
mod chart;
mod cut;
mod figure;
mod panel;
mod raster;
mod shortcuts;
mod svg;

pub use animation::Animation;
pub use chart::{Chart, Series};
pub use figure::Figure;
pub use panel::Panel;
