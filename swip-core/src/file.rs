//! Writing a file whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use crate::Error;
use crate::error::FileError;

/// Writes beside `path`, flushes to the disk, and only then renames, so that a crash or a full
/// disk leaves any earlier file as it was.
pub fn write_atomically(
    path: &Path,
    contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Error> {
    replace(path, contents).map_err(|cause| {
        FileError::Write {
            path: path.into(),
            cause,
        }
        .into()
    })
}

fn replace(path: &Path, contents: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let fill = |file: &File| {
        let mut writer = BufWriter::new(file);
        contents(&mut writer)?;
        writer.flush()
    };
    // Renaming would replace a link, a pipe or a device, and not write to it.
    let path = fs::canonicalize(path)
        .or_else(|_| fs::read_link(path).map(|missing| path.with_file_name(missing)))
        .unwrap_or_else(|_| path.into());
    let existing = fs::symlink_metadata(&path).ok();
    match &existing {
        Some(existing) if !existing.is_file() => return fill(&File::create(&path)?),
        // A rename asks only the folder for permission.
        Some(existing) if existing.permissions().readonly() => {
            return Err(io::Error::new(
                io::ErrorKind::PermissionDenied,
                "it is read-only",
            ));
        }
        _ => {}
    }
    let folder = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    let temporary = tempfile::Builder::new()
        .prefix(".swip-")
        .make_in(folder, |name| File::create_new(name))?;
    if let Some(existing) = existing {
        temporary
            .as_file()
            .set_permissions(existing.permissions())?;
    }
    fill(temporary.as_file())?;
    temporary.as_file().sync_all()?;
    temporary.persist(&path)?;
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[cfg(unix)]
    #[test]
    fn a_replaced_file_keeps_its_permissions() {
        use std::os::unix::fs::PermissionsExt;

        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("private");
        File::create(&path)
            .unwrap()
            .set_permissions(PermissionsExt::from_mode(0o600))
            .unwrap();
        write_atomically(&path, |out| out.write_all(b"later")).unwrap();
        assert_eq!(
            fs::metadata(&path).unwrap().permissions().mode() & 0o777,
            0o600
        );
    }

    #[cfg(unix)]
    #[test]
    fn a_link_is_written_through_even_before_its_target_exists() {
        let folder = tempfile::tempdir().unwrap();
        let link = folder.path().join("latest");
        std::os::unix::fs::symlink("result", &link).unwrap();
        for contents in [b"one", b"two"] {
            write_atomically(&link, |out| out.write_all(contents)).unwrap();
            assert!(link.is_symlink());
            assert_eq!(fs::read(folder.path().join("result")).unwrap(), contents);
        }
    }

    #[test]
    fn a_read_only_file_is_not_replaced() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("result");
        fs::write(&path, b"earlier").unwrap();
        let mut permissions = fs::metadata(&path).unwrap().permissions();
        permissions.set_readonly(true);
        fs::set_permissions(&path, permissions).unwrap();

        let error = write_atomically(&path, |out| out.write_all(b"later")).unwrap_err();
        assert!(error.to_string().ends_with("it is read-only"));
        assert_eq!(fs::read(&path).unwrap(), b"earlier");
    }

    #[test]
    fn a_write_that_fails_halfway_leaves_the_earlier_file_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("result");
        write_atomically(&path, |out| out.write_all(b"earlier")).unwrap();

        let failed = write_atomically(&path, |out| {
            out.write_all(&[0; 100_000])?;
            Err(io::ErrorKind::StorageFull.into())
        });

        assert!(matches!(failed, Err(Error::File(FileError::Write { .. }))));
        assert_eq!(fs::read(&path).unwrap(), b"earlier");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
