//! Writing a file whole or not at all, and keeping or refusing what a shell's `>` would.

#[cfg(test)]
mod tests;
#[cfg(unix)]
mod unix;

use std::fs::{self, File};
use std::io::{self, BufWriter, Cursor, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;
#[cfg(unix)]
use unix::{imitate, standard_stream};

use crate::Error;
use crate::error::FileError;

/// As many as Linux follows.
const MAX_LINKS: usize = 40;

/// Writes beside `path`, flushes to the disk, and only then renames, so that a crash or a full
/// disk leaves any earlier file as it was.
///
/// Where a new file could not take the earlier one's place in every respect, the finished contents
/// are copied into that file. Streams are appended to. Of several processes, the first writes.
pub fn write_atomically(
    path: &Path,
    contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Error> {
    swip_linear::communicator::once(|| {
        write(path, Box::new(contents)).map_err(|cause| {
            FileError::Write {
                path: path.into(),
                cause,
            }
            .into()
        })
    })
}

/// Makes a file of a known `length` end in `new` in place of its last bytes, `old`, which must be fewer.
/// False if it is not that file, or cannot be changed in place.
///
/// The room is first taken with blanks, so a text that may end in those is whole at all times, even if
/// the disk is full.
#[cfg(feature = "formats")]
pub fn replace_end(path: &Path, length: usize, [old, new]: [&str; 2]) -> bool {
    let replace = || {
        let metadata = fs::metadata(path)?;
        if !metadata.is_file()
            || metadata.permissions().readonly()
            || metadata.len() != length as u64
        {
            return Ok(false);
        }
        let mut file = File::options().read(true).write(true).open(path)?;
        let (start, mut end) = (SeekFrom::Start((length - old.len()) as u64), String::new());
        file.seek(start)?;
        file.read_to_string(&mut end)?;
        if end != old {
            return Ok(false);
        }
        file.write_all(&vec![b' '; new.len() - old.len()])?;
        file.seek(start)?;
        file.write_all(new.as_bytes())?;
        file.sync_data().map(|()| true)
    };
    let comm = swip_linear::communicator::Communicator::current();
    comm.any(comm.rank() == 0 && replace().unwrap_or(false))
}

type Contents<'a> = Box<dyn FnOnce(&mut dyn Write) -> io::Result<()> + 'a>;

fn write(path: &Path, contents: Contents<'_>) -> io::Result<()> {
    let existing = match fs::metadata(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => None,
        other => Some(other?),
    };
    let target = links(path).last().unwrap_or_else(|| path.into());
    let Some(existing) = existing else {
        let draft = draft_beside(&target)?;
        fill(draft.as_file(), contents)?;
        draft.as_file().sync_all()?;
        return Ok(draft.persist(target).map(drop)?);
    };
    if let Some(stream) = standard_stream(&existing) {
        return fill(stream, contents);
    }
    if links(path).any(|link| names_descriptor(&link)) {
        return fill(File::options().append(true).open(path)?, contents);
    }
    if !existing.is_file() {
        return fill(File::create(path)?, contents);
    }
    if existing.permissions().readonly() {
        return Err(io::Error::new(
            ErrorKind::PermissionDenied,
            "it is read-only",
        ));
    }
    // A rename asks only the folder for permission, so the file is opened as a shell would open it.
    let mut options = File::options();
    let earlier = options
        .write(true)
        .create(true)
        .truncate(false)
        .open(path)?;
    replace(earlier, &target, contents)
}

fn replace(earlier: File, path: &Path, contents: Contents<'_>) -> io::Result<()> {
    use ErrorKind::{PermissionDenied, ReadOnlyFilesystem};

    let draft = match draft_beside(path) {
        Err(error) if matches!(error.kind(), PermissionDenied | ReadOnlyFilesystem) => {
            let mut bytes = Vec::new();
            contents(&mut bytes)?;
            return overwrite(&earlier, Cursor::new(bytes));
        }
        other => other?,
    };
    let is_alike = imitate(draft.as_file(), &earlier).is_ok_and(|is_alike| is_alike);
    fill(draft.as_file(), contents)?;
    if !is_alike {
        return overwrite(&earlier, draft);
    }
    draft.as_file().sync_all()?;
    // Windows does not replace a file that is open.
    drop(earlier);
    match draft.persist(path) {
        Ok(_) => Ok(()),
        // A mount point cannot be renamed over.
        Err(refused) if refused.error.kind() == ErrorKind::ResourceBusy => {
            overwrite(&File::options().write(true).open(path)?, refused.file)
        }
        Err(refused) => Err(refused.error),
    }
}

/// Copies into the file itself. What makes it longer goes first, so that a full disk is met while
/// the earlier contents are still whole.
fn overwrite(mut file: &File, mut draft: impl Read + Seek) -> io::Result<()> {
    let (earlier, length) = (file.metadata()?.len(), draft.seek(SeekFrom::End(0))?);
    let shared = earlier.min(length);
    let mut copy = |start: u64, count: u64| {
        draft.seek(SeekFrom::Start(start))?;
        file.seek(SeekFrom::Start(start))?;
        io::copy(&mut draft.by_ref().take(count), &mut file)?;
        file.sync_data()
    };
    if let Err(error) = copy(shared, length - shared) {
        file.set_len(earlier)?;
        return Err(error);
    }
    copy(0, shared)?;
    file.set_len(length)?;
    file.sync_all()
}

fn fill(out: impl Write, contents: Contents<'_>) -> io::Result<()> {
    let mut writer = BufWriter::new(out);
    contents(&mut writer)?;
    writer.flush()
}

fn draft_beside(path: &Path) -> io::Result<NamedTempFile> {
    tempfile::Builder::new()
        .prefix(".swip-")
        .make_in(folder_of(path), |name| File::create_new(name))
}

fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

/// The path, and each one to which its symbolic links lead in turn. The last need not exist.
fn links(path: &Path) -> impl Iterator<Item = PathBuf> {
    let next = |link: &PathBuf| Some(folder_of(link).join(fs::read_link(link).ok()?));
    std::iter::successors(Some(path.to_owned()), next).take(MAX_LINKS + 1)
}

/// Whether the path stands for a file that a process has open, as `/dev/fd/3` does.
fn names_descriptor(path: &Path) -> bool {
    fs::canonicalize(folder_of(path)).is_ok_and(|folder| {
        folder == Path::new("/dev/fd") || folder.starts_with("/proc") && folder.ends_with("fd")
    })
}

#[cfg(not(unix))]
fn standard_stream(_: &fs::Metadata) -> Option<Box<dyn Write>> {
    None
}

#[cfg(not(unix))]
fn imitate(draft: &File, earlier: &File) -> io::Result<bool> {
    draft.set_permissions(earlier.metadata()?.permissions())?;
    Ok(true)
}
