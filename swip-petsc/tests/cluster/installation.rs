//! What the build asks of the PETSc that it finds.

use std::process::Command;

#[test]
fn a_petsc_with_other_numbers_is_refused_by_name() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("petscksp.h"), "").unwrap();
    let is_refused = |configuration: &[&str]| {
        let output = Command::new("cc")
            .args(["-E", concat!(env!("CARGO_MANIFEST_DIR"), "/src/bindings.h")])
            .args(
                configuration
                    .iter()
                    .map(|name| format!("-DPETSC_USE_{name}")),
            )
            .arg("-I")
            .arg(folder.path())
            .output()
            .expect("a C compiler is installed");
        String::from_utf8_lossy(&output.stderr).contains("real numbers of double precision")
    };
    assert!(is_refused(&["REAL_SINGLE"]));
    assert!(is_refused(&["REAL_DOUBLE", "COMPLEX"]));
    assert!(!is_refused(&["REAL_DOUBLE"]));
}
