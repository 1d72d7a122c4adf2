//! Saving and restoring.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

use swip_core::Solver;
use swip_core::error::{Error, FileError, Refusal};
use swip_core::prelude::*;

use crate::{Prions, grid, prions};

fn driven(mesh: &Mesh, supply: f64) -> Solver<'static, Prions> {
    let problem = prions(mesh).dirichlet(Boundary::named("left"), |[_, y], t| {
        [0.0, y * t.sin().powi(2)]
    });
    problem
        .source(move |[x, _], t| [0.1 * (x * t).cos(), supply])
        .solver()
}

#[test]
fn a_restored_run_goes_on_bit_for_bit() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.swip");
    let solver = driven(&grid(5), -0.2)
        .keep_nonnegative()
        .max_added_mass(f64::INFINITY);
    for solver in [
        solver.clone().time_step(0.07),
        solver.clone().tolerance(1e-5),
        solver.breakpoint(1.0).breakpoint(1.2),
    ] {
        for from_observer in [false, true] {
            let (mut first, mut second) = (
                solver.clone().build().unwrap(),
                solver.clone().build().unwrap(),
            );
            if from_observer {
                first
                    .advance_until(3.0, |solution| solution.time() > 0.9)
                    .unwrap();
            } else {
                first.advance_to(1.1).unwrap();
            }
            first.save(&path).unwrap();
            second.advance_to(0.3).unwrap();
            second.restore(&path).unwrap();

            for target in [first.time(), first.time() + 1e-4, 3.0] {
                let [first, second] = [&mut first, &mut second].map(|run| {
                    run.advance_to(target).unwrap();
                    (
                        run.time(),
                        run.solution().by_cell(),
                        run.solution().dg_norm(),
                        run.added_mass(Prions::tau),
                    )
                });
                assert_eq!(first, second);
            }
            assert_eq!(first.statistics().steps, second.statistics().steps);
            assert!(first.added_mass(Prions::tau) > 0.0);
        }
    }
}

#[test]
fn a_checkpoint_can_go_on_with_other_steps() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.swip");
    let solvers = [
        driven(&grid(3), 0.1).time_step(0.01),
        driven(&grid(3), 0.1).tolerance(1e-6),
        driven(&grid(3), 0.1).tolerance(1e-9),
    ];
    let mut masses = Vec::new();
    for (saving, restoring) in solvers
        .iter()
        .flat_map(|a| solvers.iter().map(move |b| (a, b)))
    {
        let (mut first, mut second) = (
            saving.clone().build().unwrap(),
            restoring.clone().build().unwrap(),
        );
        first.advance_to(1.0).unwrap();
        first.save(&path).unwrap();
        second.restore(&path).unwrap();
        let observer = |run: &Simulation<'_, Prions>| {
            Ok(if run.time() > 1.0 {
                Flow::Continue
            } else {
                Flow::Stop
            })
        };
        assert_eq!(second.advance_with(2.0, observer).unwrap(), Flow::Continue);
        masses.push(second.solution().integral(Prions::tau));
    }
    assert!(
        masses.iter().all(|mass| (mass - masses[0]).abs() < 1e-5),
        "{masses:?}"
    );
}

#[test]
fn new_data_after_a_restore_act_only_from_then_on() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.swip");
    let model = RuntimeModel::builder("Inert", ["u"]).build().unwrap();
    let resting = Problem::new(&grid(2), model)
        .diffusion(0, 1.0)
        .initial(|_| vec![0.5]);
    let mut first = resting.solver().build().unwrap();
    first.advance_to(50.0).unwrap();
    first.save(&path).unwrap();

    let treated = resting.source(|_, _| vec![0.5]);
    for solver in [treated.solver(), treated.solver().breakpoint(50.0)] {
        let mut second = solver.build().unwrap();
        second.restore(&path).unwrap();
        second.advance_to(50.01).unwrap();
        assert!((second.solution().integral(0) - 1.01).abs() < 1e-10);
    }
}

#[test]
fn a_change_of_rates_that_keeps_an_equilibrium_is_noticed() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.swip");
    let solver = |k: f64| {
        let model = RuntimeModel::builder("Exchange", ["a", "b", "c"])
            .reaction([0], [2], 2.0 * k)
            .reaction([2], [0], k)
            .build();
        (0..3)
            .fold(
                Problem::new(&grid(1), model.unwrap()),
                |problem, species| problem.diffusion(species, 1.0),
            )
            .solver()
    };
    solver(1.0).build().unwrap().save(&path).unwrap();
    assert!(matches!(refusal(solver(50.0), &path), Refusal::Model(_)));
}

#[test]
fn a_change_of_a_tiny_coefficient_or_of_a_periodic_pair_is_noticed() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.swip");
    let solver = |mesh: &Mesh, capacity: f64| {
        let model = RuntimeModel::builder("Cells", ["n"])
            .term(0, 1.0, [0])
            .term(0, -1.0 / capacity, [0, 0])
            .build();
        Problem::new(mesh, model.unwrap())
            .diffusion(0, 1.0)
            .solver()
    };
    solver(&grid(3), 1e12).build().unwrap().save(&path).unwrap();
    assert!(matches!(
        refusal(solver(&grid(3), 1.0001e12), &path),
        Refusal::Model(_)
    ));
    let ring = grid(3).periodic("left", "right").unwrap();
    assert!(matches!(
        refusal(solver(&ring, 1e12), &path),
        Refusal::Mesh(_)
    ));
}

#[test]
fn a_limiter_that_is_new_acts_on_the_restored_state() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.swip");
    for solver in [
        driven(&grid(5), -0.2).time_step(0.1),
        driven(&grid(5), -0.2),
    ] {
        let (mut plain, mut limited) = (
            solver.clone().build().unwrap(),
            solver.keep_nonnegative().build().unwrap(),
        );
        plain.advance_to(0.5).unwrap();
        plain.save(&path).unwrap();
        limited.restore(&path).unwrap();

        let [before, after] = [&plain, &limited].map(|run| run.solution().range(Prions::tau)[0]);
        assert!(before < 0.0 && after >= 0.0 && limited.time() == 0.5);
        let gain =
            limited.solution().integral(Prions::tau) - plain.solution().integral(Prions::tau);
        assert!(gain > 0.0 && (gain - limited.added_mass(Prions::tau)).abs() < 1e-14);
    }
}

#[test]
fn a_run_whose_steps_collapsed_goes_on_with_mended_data() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.swip");
    let model = RuntimeModel::builder("Inert", ["u"]).build().unwrap();
    let resting = Problem::new(&grid(1), model).diffusion(0, 1.0);
    let kicked = resting
        .clone()
        .source(|_, t| vec![(0.7 - t).powi(-2).min(1e200)]);
    let mut first = kicked.solver().build().unwrap();
    assert!(matches!(first.advance_to(1.0), Err(Error::Run(_))));
    first.save(&path).unwrap();

    let mut second = resting.source(|_, _| vec![1.0]).solver().build().unwrap();
    second.restore(&path).unwrap();
    let start = second.solution().integral(0);
    second.advance_to(1e12).unwrap();
    assert!(((second.solution().integral(0) - start) / 2e12 - 1.0).abs() < 1e-9);
}

fn refusal<M: Model>(solver: Solver<'_, M>, path: &Path) -> Refusal {
    let mut run = solver.build().unwrap();
    let before = run.solution().by_cell();
    let Err(Error::File(FileError::Checkpoint { reason, .. })) = run.restore(path) else {
        panic!("it should be refused")
    };
    assert_eq!((run.time(), run.solution().by_cell()), (0.0, before));
    reason
}

#[test]
fn a_checkpoint_of_another_run_is_refused_with_the_reason() {
    let folder = tempfile::tempdir().unwrap();
    let (path, same) = (folder.path().join("run.swip"), || prions(&grid(3)));
    same().solver().build().unwrap().save(&path).unwrap();
    let reason = |problem: Problem<'_, Prions>| refusal(problem.solver(), &path).to_string();

    assert!(matches!(
        refusal(same().solver().degree(3), &path),
        Refusal::Degree {
            saved: 2,
            current: 3,
            ..
        }
    ));
    assert_eq!(
        reason(prions(&grid(4))),
        "it is from another mesh: it has 6 cells and this one has 8"
    );
    assert!(
        reason(prions(
            &Mesh::grid([0.0, 0.0], [2.0, 1.001], [3, 2]).unwrap()
        ))
        .contains("another mesh: cell 0")
    );
    assert!(
        reason(same().diffusion(Prions::tau, [[0.02, 0.0], [0.0, 0.03]]))
            .contains("the diffusion of `tau`")
    );
    assert!(
        reason(same().parameters_with(|cell| Prions {
            boost: if cell.index() == 4 { 1.01 } else { 1.0 }
        }))
        .ends_with("reaction of `tau` differs in cell 4")
    );
    let other = Problem::new(
        &grid(3),
        RuntimeModel::builder("Other", ["u"]).build().unwrap(),
    )
    .diffusion(0, 1.0);
    assert_eq!(
        refusal(other.solver(), &path),
        Refusal::Model("its species are amyloid, tau, not u".into())
    );
}

#[test]
fn any_damage_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let (path, solver) = (
        folder.path().join("run.swip"),
        prions(&grid(1)).solver().degree(1),
    );
    solver.clone().build().unwrap().save(&path).unwrap();
    let whole = fs::read(&path).unwrap();
    let refusal_of = |bytes: &[u8]| {
        fs::write(&path, bytes).unwrap();
        refusal(solver.clone(), &path)
    };
    let with_checksum = |body: &[u8]| [body, &crc32fast::hash(body).to_le_bytes()].concat();

    for at in 0..whole.len() {
        let mut flipped = whole.clone();
        flipped[at] ^= 0x10;
        assert_eq!(
            refusal_of(&flipped),
            if at < 8 {
                Refusal::NotACheckpoint
            } else {
                Refusal::Damaged
            }
        );
        assert_eq!(refusal_of(&whole[..at]), Refusal::Damaged);
        // A valid checksum does not make a short file readable.
        refusal_of(&with_checksum(&whole[..at.min(whole.len() - 5)]));
    }
    let mut future = whole[..whole.len() - 4].to_vec();
    future[8] = 7;
    assert_eq!(refusal_of(&with_checksum(&future)), Refusal::Version(7));
}

/// This file is kept for good. It was saved at t = 0.7, inside an adaptive step, from a state
/// whose exact evolution is known: `u' = −u` with no diffusion.
#[test]
fn a_file_of_each_version_opens_and_goes_on() {
    let mesh = stored_mesh();
    let model = RuntimeModel::builder("Decay", ["u", "v"])
        .term(0, -1.0, [0])
        .term(1, 1.0, [0])
        .build()
        .unwrap();
    let exact = |[x, y]: [f64; 2], t: f64| {
        [(-t).exp(), 1.0 - (-t).exp()]
            .map(|share| share * (x * x * y - y.powi(3) + x))
            .to_vec()
    };
    let problem = Problem::new(&mesh, model)
        .diffusion(0, 0.0)
        .diffusion(1, 0.0);
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/api");

    // The second file was stored inside an implicit step, the third with the degrees 3 and 5, and
    // the fourth after a narrow pulse too faint to matter.
    for (name, reactions) in [
        ("version-1.swip", Reactions::Automatic),
        ("version-2.swip", Reactions::Automatic),
        ("version-2.swip", Reactions::Implicit),
        ("version-3.swip", Reactions::Automatic),
        ("version-4.swip", Reactions::Automatic),
    ] {
        let rise = if name == "version-3.swip" { 2 } else { 0 };
        let solver = problem
            .solver()
            .degree_with(|cell| 3 + rise * cell.index())
            .tolerance(1e-9);
        let mut run = solver.reactions(reactions).build().unwrap();
        run.restore(folder.join(name)).unwrap();
        assert!(run.time() == 0.7 && run.statistics().steps > 10);
        for time in [0.7, 2.0] {
            run.advance_to(time).unwrap();
            assert!(run.solution().l2_error(|point| exact(point, time)) < 1e-8);
        }
    }
}

/// That of the stored files.
fn stored_mesh() -> Mesh {
    let points = vec![
        [0.0, 0.0],
        [1.0, 0.1],
        [2.0, 0.0],
        [2.1, 1.0],
        [1.2, 0.6],
        [0.1, 1.3],
    ];
    Mesh::from_polygons(points, vec![vec![0, 1, 4, 5], vec![1, 2, 3, 4]]).unwrap()
}

#[test]
fn a_file_with_points_and_a_record_of_activation_opens_with_or_without_points() {
    let model = RuntimeModel::builder("Clock", ["u", "v", "clock", "rest"])
        .term(0, -1.0, [0])
        .term(1, 1.0, [0])
        .term(2, 1.0, [])
        .build()
        .unwrap();
    let exact =
        |[x, y]: [f64; 2], t: f64| vec![y * (-t).exp(), y - y * (-t).exp(), t - 0.1 * x, x * y];
    let problem = Problem::new(&stored_mesh(), model).default_diffusion(0.0);
    for reactions in [Reactions::Automatic, Reactions::Explicit] {
        let mut run = problem
            .solver()
            .tolerance(1e-9)
            .reactions(reactions)
            .build()
            .unwrap();
        run.restore(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/api/version-5.swip"))
            .unwrap();
        for time in [0.7, 2.0] {
            run.advance_to(time).unwrap();
            assert!(run.solution().l2_error(|point| exact(point, time)) < 1e-8);
        }
        // The clock passed 0.2 before the file was stored.
        let time = run.activation_map().unwrap().activation([1.5, 0.3]);
        assert!((time.unwrap() - 0.35).abs() < 1e-9);
    }
}

#[test]
fn a_file_with_a_species_that_has_just_begun_to_rise_opens() {
    let model = RuntimeModel::builder("Relay", ["u", "v"])
        .term(0, 1.0, [])
        .term(0, -1.0, [0])
        .term(1, 1.0, [0])
        .build()
        .unwrap();
    let problem = Problem::new(&stored_mesh(), model).default_diffusion(1.0);
    let mut run = problem.solver().tolerance(1e-9).build().unwrap();
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/api/version-6.swip");
    run.restore(path).unwrap();
    assert!(run.time() > 0.0 && run.time() < 0.1);
    for time in [run.time(), 2.0] {
        run.advance_to(time).unwrap();
        let first = -(-time).exp_m1();
        assert!(run.solution().l2_error(|_| vec![first, time - first]) < 1e-8);
    }
}

#[test]
fn a_failed_save_is_an_error_and_the_run_goes_on() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("file"), "").unwrap();
    let mut run = prions(&grid(2)).solver().time_step(0.1).build().unwrap();
    let mut paths = ["missing/run.swip", "file/run.swip", "."]
        .map(|name| folder.path().join(name))
        .to_vec();
    // Linux's device for a full disk.
    paths.extend(Some("/dev/full".into()).filter(|path: &std::path::PathBuf| path.exists()));
    for path in paths {
        assert!(
            matches!(run.save(&path), Err(Error::File(FileError::Write { .. }))),
            "{path:?}"
        );
        run.advance_to(run.time() + 0.1).unwrap();
    }
    assert!(matches!(
        run.restore(folder.path().join("missing")),
        Err(Error::File(FileError::Read { .. }))
    ));
}

/// The test starts itself again as a process that saves without end, and kills that.
#[test]
fn killing_a_process_in_mid_save_leaves_the_previous_checkpoint_whole() {
    const TARGET: &str = "SWIP_TEST_SAVE_WITHOUT_END";
    let mut run = prions(&grid(1500)).solver().degree(3).build().unwrap();
    if let Some(path) = std::env::var_os(TARGET) {
        (0..10_000).for_each(|_| run.save(&path).unwrap());
        return;
    }
    let caught_in_the_act = (0..50).any(|_| {
        let folder = tempfile::tempdir().unwrap();
        let (path, files) = (folder.path().join("run.swip"), || {
            fs::read_dir(folder.path()).unwrap().count()
        });
        let mut saver = Command::new(std::env::current_exe().unwrap());
        let mut saver = saver
            .arg("killing_a_process")
            .env(TARGET, &path)
            .stdout(Stdio::null())
            .spawn()
            .unwrap();
        while !(path.exists() && files() > 1) {
            assert!(
                saver.try_wait().unwrap().is_none(),
                "the saver has stopped by itself"
            );
        }
        saver.kill().unwrap();
        saver.wait().unwrap();
        run.restore(&path).unwrap();
        files() > 1
    });
    assert!(caught_in_the_act);
}
