//! Sharing work between the threads of one process.

pub mod awake;
pub mod parallel;
pub mod scratch;
