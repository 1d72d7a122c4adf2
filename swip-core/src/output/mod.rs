//! Results as numbers: histories, profiles, probes, maps of activation, and files for other programs.
//!
//! [`Solution::write_vtu`](crate::Solution::write_vtu) and the other writers replace a file whole
//! or not at all, and need the `formats` feature.

mod activation;
mod columns;
#[cfg(feature = "formats")]
mod csv;
mod history;
#[cfg(feature = "formats")]
mod nifti;
mod probes;
#[cfg(feature = "progress")]
mod progress;
#[cfg(feature = "formats")]
mod pvd;
#[cfg(feature = "formats")]
mod vtu;
#[cfg(any(feature = "formats", feature = "plots"))]
pub(crate) mod xml;

pub use activation::ActivationMap;
pub use columns::Columns;
pub use history::History;
pub use probes::Probes;
#[cfg(feature = "progress")]
pub use progress::ProgressBar;
#[cfg(feature = "formats")]
pub use pvd::TimeSeries;

/// Refuses a file whose contents do not fit in memory, if each process of the `state` writes as much.
#[cfg(feature = "formats")]
fn require_memory(
    state: &crate::solution::State,
    path: &std::path::Path,
    bytes: usize,
) -> Result<(), crate::error::FileError> {
    let needed = bytes as u64;
    crate::machine::shortage(needed, state.comm().size_on_machine()).map_or(Ok(()), |available| {
        Err(crate::error::FileError::TooLarge {
            path: path.into(),
            needed,
            available,
        })
    })
}
