//! What the system allows and forbids. Each test runs itself again, in a process that a shell has
//! set up.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use swip_core::Error;
use swip_core::error::SetupError;
use swip_core::mesh::MeshError;
use swip_core::prelude::*;
use tempfile::{TempDir, tempdir};

use crate::{grid, prions};

const CHILD: &str = "SWIP_TEST_CHILD";
const NOBODY: u32 = 65534;
const GIB: u64 = 1 << 30;

fn is_child() -> bool {
    std::env::var_os(CHILD).is_some()
}

/// A shell in `folder`, to which `"$@"` is the present test.
fn shell(folder: &Path, script: &str) -> Command {
    shell_for(&std::env::current_exe().unwrap(), folder, script)
}

fn shell_for(program: &Path, folder: &Path, script: &str) -> Command {
    let test = std::thread::current().name().unwrap().to_owned();
    let mut command = Command::new("sh");
    command.args(["-c", script, "sh"]).arg(program);
    command.args([&test, "--exact", "--nocapture"]);
    command.env(CHILD, "1").env("RAYON_NUM_THREADS", "2");
    command.current_dir(folder);
    command
}

#[track_caller]
fn assert_passes(command: &mut Command) {
    let output = command.output().unwrap();
    let [out, errors] = [&output.stdout, &output.stderr].map(|it| String::from_utf8_lossy(it));
    assert!(
        output.status.success() && out.contains(" 1 passed"),
        "{out}{errors}"
    );
}

/// A shell with mounts of its own, where the system allows that.
fn shell_with_mounts(folder: &Path, mount: &str) -> Option<Command> {
    let unshare = |then: &str| format!(r#"unshare -rm sh -c '{mount} && {then}' sh "$@""#);
    if !shell(folder, &unshare("true"))
        .output()
        .unwrap()
        .status
        .success()
    {
        eprintln!("skipped: this user cannot mount");
        return None;
    }
    Some(shell(folder, &unshare(r#"exec "$@""#)))
}

/// A folder with the file `result`, which holds `earlier`.
fn folder_with_result() -> TempDir {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("result"), "earlier\n").unwrap();
    folder
}

fn result_in(folder: &TempDir) -> String {
    fs::read_to_string(folder.path().join("result")).unwrap()
}

const HEADER: &str = "cell,region,x,y,area,amyloid,tau";

fn write_csv(path: impl AsRef<Path>) -> Result<(), Error> {
    let run = prions(&grid(1)).solver().degree(1).build()?;
    run.solution().by_cell().write_csv(path)
}

#[test]
fn writing_to_the_standard_output_keeps_the_rest_of_the_log() {
    if is_child() {
        print!("before ");
        write_csv("/dev/stdout").unwrap();
        return println!("after");
    }
    for (redirection, keeps_earlier) in [(">>", true), (">", false)] {
        let folder = folder_with_result();
        let script = format!(r#""$@" {redirection} result; cat result"#);
        assert_passes(&mut shell(folder.path(), &script));
        let log = result_in(&folder);
        assert_eq!(log.starts_with("earlier\n"), keeps_earlier);
        let (_, rows) = log.split_once(&format!("before {HEADER}\n")).unwrap();
        assert_eq!(rows.lines().nth(2), Some("after"));
    }
}

#[test]
fn another_user_s_file_is_written_only_with_its_permission_and_stays_theirs() {
    if is_child() {
        let error = write_csv("open/theirs").unwrap_err().to_string();
        assert!(
            error.contains("theirs") && error.contains("denied"),
            "{error}"
        );
        write_csv("open/shared").unwrap();
        return write_csv("result").unwrap();
    }
    let folder = folder_with_result();
    let path = |name: &str| folder.path().join(name);
    if chown(path("result"), Some(NOBODY), Some(NOBODY)).is_err() {
        return eprintln!("skipped: only root can act as two users");
    }
    fs::create_dir(path("open")).unwrap();
    fs::write(path("open/theirs"), "earlier").unwrap();
    fs::write(path("open/shared"), "earlier").unwrap();
    // The other user may be unable to reach the test where it is.
    assert!(
        shell(folder.path(), r#"cp "$1" program"#)
            .status()
            .unwrap()
            .success()
    );
    let modes = [
        ("", 0o755),
        ("program", 0o755),
        ("open", 0o777),
        ("open/theirs", 0o644),
        ("open/shared", 0o666),
    ];
    for (name, mode) in modes {
        fs::set_permissions(path(name), Permissions::from_mode(mode)).unwrap();
    }

    let mut other_user = shell_for(&path("program"), folder.path(), r#""$@""#);
    assert_passes(other_user.uid(NOBODY).gid(NOBODY));
    assert_eq!(fs::read(path("open/theirs")).unwrap(), b"earlier");
    assert_eq!(fs::read_dir(path("open")).unwrap().count(), 2);
    assert!(
        fs::read_to_string(path("open/shared"))
            .unwrap()
            .starts_with(HEADER)
    );
    assert!(result_in(&folder).starts_with(HEADER));

    write_csv(path("result")).unwrap();
    let owners = ["open/shared", "result"].map(|name| fs::metadata(path(name)).unwrap().uid());
    assert_eq!(owners, [0, NOBODY]);
}

#[test]
fn a_file_that_is_mounted_alone_is_written() {
    if is_child() {
        return write_csv("mounted").unwrap();
    }
    let folder = folder_with_result();
    let mount = "touch mounted && mount --bind result mounted";
    if let Some(mut shell) = shell_with_mounts(folder.path(), mount) {
        assert_passes(&mut shell);
        assert!(result_in(&folder).starts_with(HEADER));
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
    }
}

fn square(cells: [usize; 2]) -> Result<Mesh, Error> {
    Mesh::grid([0.0, 0.0], [1.0, 1.0], cells)
}

/// What is needed and what is available.
#[track_caller]
fn shortage<T>(result: Result<T, Error>) -> [u64; 2] {
    let mut error = result.err().expect("it cannot fit");
    assert!(error.to_string().contains("B of memory"), "{error}");
    if let Error::Mesh(MeshError::File { cause, .. }) = error {
        error = Error::Mesh(*cause);
    }
    match error {
        Error::Setup(SetupError::TooLarge {
            needed, available, ..
        })
        | Error::Mesh(MeshError::TooLarge {
            needed, available, ..
        }) => [needed, available],
        other => panic!("{other}"),
    }
}

#[test]
fn what_cannot_fit_under_a_ulimit_is_refused_with_its_estimate() {
    if !is_child() {
        for limit in ["-v", "-d"] {
            let script = format!(r#"ulimit {limit} 1048576 && "$@""#);
            assert_passes(&mut shell(tempdir().unwrap().path(), &script));
        }
        return;
    }
    let mut image = b"P5 2048 2048 255\n".to_vec();
    image.resize(image.len() + 2048 * 2048, 1);
    fs::write("image.pgm", image).unwrap();
    fs::File::create("sparse.msh")
        .unwrap()
        .set_len(2 * GIB)
        .unwrap();
    let disc = Domain::disc([0.0, 0.0], 1.0);
    let shortages = [
        shortage(
            prions(&square([250, 250]).unwrap())
                .solver()
                .degree(4)
                .build(),
        ),
        shortage(
            prions(&square([500, 500]).unwrap())
                .solver()
                .degree(4)
                .build(),
        ),
        shortage(square([5000, 4000])),
        shortage(Mesh::read_labels("image.pgm", 1.0)),
        shortage(Mesh::voronoi(&disc, 2_000_000)),
        shortage(Mesh::read("sparse.msh")),
    ];
    for [needed, available] in shortages {
        assert!(available < GIB && GIB < needed, "{needed} and {available}");
    }
    let [needed, available] = shortage(Mesh::read_labels("/dev/zero", 1.0));
    assert!(available < needed);
    write_csv("small.csv").unwrap();
}

#[test]
fn a_machine_with_no_memory_available_refuses_a_run() {
    if is_child() {
        return assert_eq!(shortage(prions(&grid(2)).solver().build())[1], 0);
    }
    let folder = tempdir().unwrap();
    let figures = "MemTotal: 8000000 kB\nMemFree: 0 kB\nMemAvailable: 0 kB\n";
    fs::write(folder.path().join("meminfo"), figures).unwrap();
    if let Some(mut shell) = shell_with_mounts(folder.path(), "mount --bind meminfo /proc/meminfo")
    {
        assert_passes(&mut shell);
    }
}
