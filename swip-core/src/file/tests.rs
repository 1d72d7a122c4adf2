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

#[cfg(unix)]
#[test]
fn links_that_form_a_loop_are_refused_and_kept() {
    let folder = tempfile::tempdir().unwrap();
    let [one, other] = ["one", "other"].map(|name| folder.path().join(name));
    std::os::unix::fs::symlink(&one, &other).unwrap();
    std::os::unix::fs::symlink(&other, &one).unwrap();
    assert!(write_atomically(&one, |out| out.write_all(b"later")).is_err());
    assert!(one.is_symlink() && other.is_symlink());
}

#[cfg(unix)]
#[test]
fn every_name_of_a_file_shows_a_finished_write_and_no_other() {
    let folder = tempfile::tempdir().unwrap();
    let [path, alias] = ["result", "alias"].map(|name| folder.path().join(name));
    fs::write(&path, b"earlier").unwrap();
    fs::hard_link(&path, &alias).unwrap();
    for contents in [&b"longer than before"[..], b"short", b""] {
        let before = fs::read(&alias).unwrap();
        let failed = write_atomically(&path, |out| {
            out.write_all(&[0; 100_000])?;
            Err(ErrorKind::StorageFull.into())
        });
        assert!(failed.is_err());
        assert_eq!(fs::read(&alias).unwrap(), before);

        write_atomically(&path, |out| out.write_all(contents)).unwrap();
        assert_eq!(fs::read(&alias).unwrap(), contents);
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
    }
}

#[test]
fn a_copy_that_cannot_grow_the_file_leaves_it_as_it_was() {
    /// Fails after its last byte, as a copy does when the disk fills.
    struct Failing(Cursor<Vec<u8>>);
    impl Read for Failing {
        fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
            let count = self.0.read(&mut bytes[..1])?;
            match self.0.position() < self.0.get_ref().len() as u64 {
                true => Ok(count),
                false => Err(ErrorKind::StorageFull.into()),
            }
        }
    }
    impl Seek for Failing {
        fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
            self.0.seek(to)
        }
    }
    let file = NamedTempFile::new().unwrap();
    fs::write(&file, b"earlier").unwrap();
    assert!(overwrite(file.as_file(), Failing(Cursor::new(vec![b'x'; 20]))).is_err());
    assert_eq!(fs::read(&file).unwrap(), b"earlier");
}

#[cfg(target_os = "linux")]
#[test]
fn a_replaced_file_keeps_its_extended_attributes() {
    use rustix::fs::{XattrFlags, getxattr, setxattr};

    let file = NamedTempFile::new().unwrap();
    if let Err(error) = setxattr(file.path(), "user.origin", b"run 7", XattrFlags::empty()) {
        return eprintln!("skipped: this file system takes no attributes: {error}");
    }
    write_atomically(file.path(), |out| out.write_all(b"later")).unwrap();
    let mut value = [0; 5];
    getxattr(file.path(), "user.origin", &mut value).unwrap();
    assert_eq!(&value, b"run 7");
    assert_eq!(fs::read(&file).unwrap(), b"later");
}

#[cfg(unix)]
#[test]
fn an_open_descriptor_is_appended_to() {
    use std::os::fd::AsRawFd;

    let mut log = NamedTempFile::new().unwrap();
    log.write_all(b"earlier ").unwrap();
    let path = format!("/dev/fd/{}", log.as_raw_fd());
    write_atomically(path.as_ref(), |out| out.write_all(b"later")).unwrap();
    assert_eq!(fs::read(&log).unwrap(), b"earlier later");
}
