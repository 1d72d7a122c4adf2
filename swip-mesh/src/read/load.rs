//! The bytes of a file, if there is room for them and for what they will become.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::{MeshError, Result, malformed};
use crate::memory;

/// The bytes of memory for each one of a file, until its cells or pixels have been counted.
pub(super) const MESH_GROWTH: usize = 8;
pub(super) const IMAGE_GROWTH: usize = 2;

/// Files may unpack to this many numbers, and so many more for each of their bytes.
const FREE_NUMBERS: usize = 1 << 22;
const NUMBERS_PER_BYTE: usize = 32;

pub(super) fn unpack_limit(bytes: usize) -> usize {
    FREE_NUMBERS.saturating_add(bytes.saturating_mul(NUMBERS_PER_BYTE))
}

pub(super) fn load(path: &Path, growth: usize) -> Result<Vec<u8>> {
    let file = File::open(path).map_err(MeshError::Io)?;
    let length = file.metadata().map_err(MeshError::Io)?.len();
    let mut room = usize::try_from(length + 1).unwrap_or(usize::MAX);
    let mut bytes = Vec::new();
    // A pipe tells no length, and may have no end.
    while bytes.len() < room {
        memory::require(room.saturating_mul(growth))?;
        let wanted = room - bytes.len();
        bytes.reserve_exact(wanted);
        let taken = (&file).take(wanted as u64).read_to_end(&mut bytes);
        if taken.map_err(MeshError::Io)? < wanted {
            break;
        }
        room = room.saturating_mul(2);
    }
    match bytes.is_empty() {
        true => Err(malformed("line 1", "the file is empty")),
        false => Ok(bytes),
    }
}
