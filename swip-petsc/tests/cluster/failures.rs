//! Whatever goes wrong on one process ends all of them, with its message.

use swip_core::mesh::MeshError;
use swip_core::prelude::*;

use crate::job::{Job, rank};
use crate::models::{DoubleFisher, masses, spreading, square};

reaction_system! {
    #[outside_theory]
    struct Porous {
        species { u }
        flux(u) = -u * grad(u);
        d(u)/dt = 0;
    }
}

#[test]
fn other_features_are_refused_by_name() {
    let job = Job::new(|_, _| {
        let (mesh, w1) = (square()?, DoubleFisher::w1);
        let problem = || spreading(&mesh);
        let porous = Problem::new(&mesh, Porous).diffusion(Porous::u, 0.0);
        let refusals = [
            (".accuracy", problem().solver().accuracy(1e-3).build().err()),
            (
                ".degree_with",
                problem()
                    .solver()
                    .degree_with(|cell| cell.region() as usize)
                    .build()
                    .err(),
            ),
            (
                "Penalty::Paper",
                problem()
                    .solver()
                    .penalty(Penalty::Paper(10.0))
                    .build()
                    .err(),
            ),
            (
                ".velocity",
                problem()
                    .velocity(w1, |_, _| [1.0, 0.0])
                    .solver()
                    .build()
                    .err(),
            ),
            (
                ".membrane_flux",
                problem()
                    .membrane_flux(w1, [1, 2], |_, _, a, b| a[0] - b[0])
                    .solver()
                    .build()
                    .err(),
            ),
            (
                "partition",
                problem()
                    .partitioned_membrane(w1, [1, 2], 1.0, 2.0)
                    .solver()
                    .build()
                    .err(),
            ),
            ("`flux`", porous.solver().build().err()),
            (
                "fewer cells",
                spreading(&Mesh::grid([0.0; 2], [1.0; 2], [1; 2])?)
                    .solver()
                    .build()
                    .err(),
            ),
        ];
        for (name, error) in &refusals {
            assert!(
                error
                    .as_ref()
                    .is_some_and(|error| error.to_string().contains(name)),
                "{name}: {error:?}"
            );
        }
        Ok(vec![refusals.len() as f64])
    });
    assert_eq!(job.shared(2, ""), [8.0]);
}

#[test]
fn trouble_on_one_process_ends_all_with_its_message() {
    let job = Job::new(|stage, _| {
        let is_late_in_corner = |[x, y]: [f64; 2], time: f64| time > 0.5 && x > 0.9 && y > 0.9;
        let source = |point, time| match stage {
            "panic" if is_late_in_corner(point, time) => panic!("the table of doses has ended"),
            "not finite" if is_late_in_corner(point, time) => [f64::NAN; 2],
            _ => [0.0; 2],
        };
        let mut run = spreading(&square()?)
            .source(source)
            .solver()
            .time_step(0.25)
            .build()?;
        match (stage, rank()) {
            ("error", Some(1)) => return Err("the list of patients is missing".into()),
            ("early end", Some(1)) => return Ok(Vec::new()),
            ("other target", Some(1)) => run.advance_to(2.0)?,
            _ => run.advance_to(1.0)?,
        }
        Ok(masses(run.solution()))
    });
    job.assert_fails(2, "panic", &["the table of doses has ended"]);
    job.assert_fails(3, "not finite", &["source", "w1"]);
    job.assert_fails(
        3,
        "error",
        &["process 1", "the list of patients is missing"],
    );
    job.assert_fails(2, "early end", &["out of step"]);
    job.assert_fails(2, "other target", &["out of step"]);
}

reaction_system! {
    #[outside_theory]
    struct Explosion {
        species { u }
        d(u)/dt = u * u;
    }
}

#[test]
fn a_blow_up_in_one_corner_is_diagnosed_on_every_process() {
    let job = Job::new(|_, _| {
        let problem = Problem::new(&Mesh::grid([0.0; 2], [1.0; 2], [6; 2])?, Explosion)
            .diffusion(Explosion::u, 0.0)
            .initial_with(|cell| {
                [if cell.centroid().iter().all(|&x| x > 0.9) {
                    2.0
                } else {
                    0.1
                }]
            });
        let mut run = problem.solver().build()?;
        let Err(swip_core::Error::Run(error)) = run.advance_to(1.0) else {
            return Err("there is no diagnosis".into());
        };
        assert!(
            matches!(error.cause, swip_core::error::Cause::BlowUp),
            "{error}"
        );
        // The solution is 1/(1/2 - t).
        assert!((error.time - 0.5).abs() < 1e-3, "{error}");
        Ok(vec![error.time])
    });
    job.assert_matches_serial("", 1e-3);
}

#[test]
fn a_file_that_cannot_be_written_is_an_error_on_every_process() {
    let job = Job::new(|_, folder| {
        let mut run = spreading(&square()?).solver().time_step(0.5).build()?;
        let missing = folder.join("missing");
        assert!(run.save(missing.join("run.swip")).is_err());
        assert!(run.solution().write_vtu(missing.join("state.vtu")).is_err());
        assert!(run.restore(missing.join("run.swip")).is_err());
        run.advance_to(1.0)?;
        Ok(masses(run.solution()))
    });
    job.assert_matches_serial("", 1e-7);
}

#[test]
fn the_processes_of_a_machine_share_the_memory_for_a_mesh() {
    let job = Job::new(|_, folder| {
        let error = Mesh3::read(folder.join("huge.msh")).unwrap_err();
        let swip_core::Error::Mesh(MeshError::File { cause, .. }) = error else {
            return Err(error.into());
        };
        match *cause {
            MeshError::TooLarge { available, .. } => Ok(vec![available as f64]),
            other => Err(other.into()),
        }
    });
    // The file is one hole, so it takes no room on the disk.
    let file = std::fs::File::create(job.folder().join("huge.msh")).unwrap();
    file.set_len(1 << 40).unwrap();
    // It is a third, but for what other programs take and free meanwhile.
    let share = job.shared(3, "")[0] / job.serial("")[0];
    assert!((0.2..0.5).contains(&share), "{share}");
}
