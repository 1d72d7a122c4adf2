//! Reaction–diffusion systems on polygonal meshes.

mod error;

pub mod mesh;

pub use error::Error;
