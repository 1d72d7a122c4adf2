//! Checkpoints and output.

use std::path::Path;
use std::process::Command;

use swip_core::output::{History, TimeSeries};
use swip_core::prelude::*;

use crate::job::{Job, Outcome, assert_close, rank};
use crate::models::{masses, spreading, square};

/// The stage is the time to go on to, from the checkpoint if there is one.
fn go_on(stage: &str, folder: &Path) -> Outcome {
    let mesh = Mesh3::grid([0.0; 3], [1.0; 3], [4; 3])?;
    let (mut run, path) = (
        spreading(&mesh).solver().tolerance(1e-8).build()?,
        folder.join("run.swip"),
    );
    if path.exists() {
        run.restore(&path)?;
        assert!(run.time() > 0.0);
    }
    run.advance_to(stage.parse()?)?;
    run.save(&path)?;
    Ok(masses(run.solution()))
}

#[test]
fn a_checkpoint_goes_on_with_any_number_of_processes() {
    let job = Job::new(go_on);
    let expected = ["2", "3", "4"].map(|time| job.serial(time));
    std::fs::remove_file(job.folder().join("run.swip")).unwrap();
    job.shared(4, "1");
    let found = [job.shared(3, "2"), job.serial("3"), job.shared(2, "4")];
    assert_close(&found.concat(), &expected.concat(), 1e-7);
}

#[test]
fn killing_a_process_leaves_the_last_checkpoint_whole() {
    let job = Job::new(|stage, folder| {
        let (mut run, path) = (
            spreading(&square()?).solver().time_step(0.01).build()?,
            folder.join("run.swip"),
        );
        if let Ok(victim) = stage.parse() {
            run.advance_with(1e3, |run| {
                run.save(&path)?;
                if rank() == Some(victim) && run.statistics().steps == 3 {
                    // It strikes while the run goes on saving.
                    Command::new("sh")
                        .args(["-c", "kill -9 $PPID"])
                        .spawn()
                        .map_err(swip_core::Error::other)?;
                }
                Ok(Flow::Continue)
            })?;
        }
        run.restore(&path)?;
        let mut fresh = spreading(&square()?).solver().time_step(0.01).build()?;
        fresh.advance_to(run.time())?;
        assert_close(&masses(run.solution()), &masses(fresh.solution()), 1e-7);
        Ok(vec![run.time()])
    });
    for victim in ["0", "1"] {
        job.assert_fails(2, victim, &["signal 9"]);
        assert!(job.serial("restore")[0] > 0.025);
        std::fs::remove_file(job.folder().join("run.swip")).unwrap();
    }
}

/// The name of each file starts with the stage.
fn write_everything(stage: &str, folder: &Path) -> Outcome {
    let path = |name: &str| folder.join(format!("{stage}-{name}"));
    let mut run = spreading(&square()?).solver().time_step(0.25).build()?;
    let (mut series, mut history) = (TimeSeries::open(path("plane.pvd"))?, History::new());
    run.advance_through([0.5, 1.0], |run| {
        history.record(run.solution());
        series.write(run.solution()).map(|()| Flow::Continue)
    })?;
    history.write_csv(path("history.csv"))?;
    run.solution().by_cell().write_csv(path("cells.csv"))?;
    run.solution()
        .profile([0.0, 0.1], [1.0, 0.9], 9)
        .write_csv(path("profile.csv"))?;
    run.solution().write_png(path("plane.png"))?;

    let solid = spreading(&Mesh3::grid([0.0; 3], [1.0; 3], [3; 3])?)
        .solver()
        .build()?;
    TimeSeries::open(path("solid.pvd"))?.write(solid.solution())?;
    swip_petsc::once(|| {
        std::fs::File::create_new(path("once"))
            .map(drop)
            .map_err(swip_core::Error::other)
    })?;
    Ok(masses(run.solution()))
}

#[test]
fn tables_are_whole_and_a_series_has_a_piece_per_process() {
    let job = Job::new(write_everything);
    assert_close(&job.shared(3, "shared"), &job.serial("serial"), 1e-7);
    let read = |name: &str| std::fs::read_to_string(job.folder().join(name)).unwrap();
    for table in ["history", "cells", "profile"] {
        let [shared, serial] = ["shared", "serial"].map(|stage| {
            Vec::from_iter(
                read(&format!("{stage}-{table}.csv"))
                    .split([',', '\n', '\r'])
                    .filter_map(|word| word.parse().ok()),
            )
        });
        assert_close(&shared, &serial, 1e-6);
    }
    assert_eq!(read("shared-plane.pvd").matches(".pvtu").count(), 2);
    assert_eq!(read("shared-plane_0001.pvtu").matches("<Piece").count(), 3);
}

#[test]
#[ignore = "needs SWIP_PYTHON, a Python with VTK"]
fn vtk_finds_the_serial_solution_in_the_pieces() {
    let job = Job::new(write_everything);
    assert_close(&job.shared(3, "shared"), &job.serial("serial"), 1e-7);
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/../scripts/check_pieces.py");
    let python = std::env::var_os("SWIP_PYTHON").expect("SWIP_PYTHON is set");
    for name in ["plane", "solid"] {
        let series =
            ["shared", "serial"].map(|stage| job.folder().join(format!("{stage}-{name}.pvd")));
        assert!(
            Command::new(&python)
                .arg(script)
                .args(series)
                .status()
                .unwrap()
                .success()
        );
    }
}
