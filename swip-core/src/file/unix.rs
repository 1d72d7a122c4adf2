//! What a Unix file is besides its contents.

use std::fs::{File, Metadata};
use std::io::{self, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::{MetadataExt, fchown};

/// The standard output or error, if it leads to this file. Opening the file anew would lose the
/// stream's position, and with it what the program prints.
pub(super) fn standard_stream(file: &Metadata) -> Option<Box<dyn Write>> {
    let leads_there = |stream: BorrowedFd<'_>| {
        let stream = stream.try_clone_to_owned().map(File::from);
        stream
            .and_then(|stream| stream.metadata())
            .is_ok_and(|stream| (stream.dev(), stream.ino()) == (file.dev(), file.ino()))
    };
    if leads_there(io::stdout().as_fd()) {
        Some(Box::new(io::stdout()))
    } else if leads_there(io::stderr().as_fd()) {
        Some(Box::new(io::stderr()))
    } else {
        None
    }
}

/// Gives `draft` the owner, group and rights of `earlier`. True if it can then take its place
/// with nothing lost.
pub(super) fn imitate(draft: &File, earlier: &File) -> io::Result<bool> {
    let (wanted, present) = (earlier.metadata()?, draft.metadata()?);
    // First, so that the draft is private even if it cannot be given away.
    draft.set_permissions(wanted.permissions())?;
    if (present.uid(), present.gid()) != (wanted.uid(), wanted.gid()) {
        fchown(draft, Some(wanted.uid()), Some(wanted.gid()))?;
    }
    #[cfg(target_os = "linux")]
    copy_extended_attributes(draft, earlier)?;
    let has_other_names = wanted.nlink() > 1;
    Ok(!has_other_names)
}

/// Access control lists are among them, and a draft inherits one from its folder.
#[cfg(target_os = "linux")]
fn copy_extended_attributes(draft: &File, earlier: &File) -> io::Result<()> {
    use std::collections::BTreeMap;

    use rustix::fs::{XattrFlags, fgetxattr, flistxattr, fremovexattr, fsetxattr};
    use rustix::io::Errno;

    /// The kernel's limit on a value, and on the list of names.
    const MAX_BYTES: usize = 1 << 16;

    let attributes = |file: &File| -> io::Result<BTreeMap<Vec<u8>, Vec<u8>>> {
        let (mut names, mut value) = (vec![0; MAX_BYTES], vec![0; MAX_BYTES]);
        let length = match flistxattr(file, &mut names[..]) {
            Err(Errno::NOTSUP | Errno::NOSYS) => 0,
            other => other?,
        };
        let names = names[..length].split(|&byte| byte == 0);
        names
            .filter(|name| !name.is_empty())
            .map(|name| {
                let length = fgetxattr(file, name, &mut value[..])?;
                Ok((name.to_vec(), value[..length].to_vec()))
            })
            .collect()
    };
    let (wanted, present) = (attributes(earlier)?, attributes(draft)?);
    for name in present.keys().filter(|&name| !wanted.contains_key(name)) {
        fremovexattr(draft, &name[..])?;
    }
    for (name, value) in &wanted {
        if present.get(name) != Some(value) {
            fsetxattr(draft, &name[..], value, XattrFlags::empty())?;
        }
    }
    Ok(())
}
