//! Files and pictures. `scripts/check_output.py` also opens the files with VTK and meshio.

mod images;
mod slices;
mod solids;

use std::fs::{self, File};
use std::io::BufReader;
use std::path::Path;

use swip_core::error::{Error, FileError};
use swip_core::output::{History, Probes, TimeSeries};
use swip_core::plot::{Animation, Chart, Figure, Panel, Series};
use swip_core::prelude::*;

use crate::{Prions, grid, prions};

const HOSTILE: [&str; 2] = ["=1+1, \"<b>\"", "a&b</text>"];

fn hostile_run() -> Simulation<'static, RuntimeModel> {
    let model = RuntimeModel::builder("Hostile", HOSTILE).build().unwrap();
    Problem::new(&grid(2), model)
        .diffusion(0, 1.0)
        .diffusion(1, 1.0)
        .initial(|[x, _]| vec![x, 1e-9])
        .solver()
        .build()
        .unwrap()
}

/// The text and attribute values of a well-formed XML file.
fn xml_strings(path: &Path) -> String {
    let text = fs::read_to_string(path).unwrap();
    let mut reader = quick_xml::Reader::from_str(&text);
    while reader.read_event().unwrap() != quick_xml::events::Event::Eof {}
    assert!(HOSTILE.iter().all(|name| !text.contains(name)));
    quick_xml::escape::unescape(&text).unwrap().into_owned()
}

#[test]
fn species_names_stay_text_in_every_format() {
    let (folder, run) = (tempfile::tempdir().unwrap(), hostile_run());
    let path = |name: &str| folder.path().join(name);
    let mut history = History::new();
    history.record(run.solution());
    history.write_svg(path("history.svg")).unwrap();
    run.solution().write_vtu(path("state.vtu")).unwrap();
    for file in ["history.svg", "state.vtu"] {
        assert!(
            HOSTILE
                .iter()
                .all(|name| xml_strings(&path(file)).contains(name))
        );
    }

    let cells = run.solution().by_cell();
    cells.write_csv(path("cells.csv")).unwrap();
    let mut reader = csv::Reader::from_path(path("cells.csv")).unwrap();
    assert_eq!(
        reader.headers().unwrap().iter().skip(5).collect::<Vec<_>>(),
        [&format!("'{}", HOSTILE[0]), HOSTILE[1]]
    );
    let rows = reader.records().map(|row| {
        row.unwrap()
            .iter()
            .map(|field| field.parse().unwrap())
            .collect::<Vec<f64>>()
    });
    assert!(rows.eq(cells.rows()));
}

#[test]
fn an_exported_mesh_reads_back_with_its_cells_and_regions() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("mesh.vtu");
    let facts = |mesh: &Mesh| {
        mesh.cells()
            .map(|cell| (cell.region(), cell.area(), cell.centroid()))
            .collect::<Vec<_>>()
    };
    let mesh = Mesh::voronoi(&Domain::disc([0.0, 0.0], 1.0), 30)
        .unwrap()
        .with_regions(|cell| cell.index() as i32 % 3);
    mesh.write_vtu(&path).unwrap();
    assert_eq!(facts(&Mesh::read(&path).unwrap()), facts(&mesh));
}

#[test]
fn a_time_series_keeps_what_came_before_a_restart() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a&b.pvd");
    let write = |times: &[f64]| {
        let (mut run, mut series) = (
            prions(&grid(2)).solver().build().unwrap(),
            TimeSeries::open(&path).unwrap(),
        );
        run.advance_through(times.iter().copied(), |run| {
            series.write(run.solution()).map(|()| Flow::Continue)
        })
        .unwrap();
        let index = fs::read_to_string(&path).unwrap();
        index
            .split("timestep=\"")
            .skip(1)
            .map(|rest| rest.split('"').next().unwrap().parse().unwrap())
            .collect::<Vec<f64>>()
    };
    assert_eq!(write(&[0.0, 1.0, 2.0, 3.0]), [0.0, 1.0, 2.0, 3.0]);
    assert_eq!(write(&[2.0, 2.5]), [0.0, 1.0, 2.0, 2.5]);
    assert_eq!(write(&[0.0]), [0.0]);
    assert!(folder.path().join("a&b_0003.vtu").exists());

    let other_series = r#"<VTKFile><Collection>
        <DataSet timestep="0" file="other.vtu"></DataSet></Collection></VTKFile>"#;
    for foreign in ["someone's notes", other_series] {
        fs::write(&path, foreign).unwrap();
        assert!(matches!(
            TimeSeries::open(&path),
            Err(Error::File(FileError::Read { .. }))
        ));
    }
}

#[test]
fn an_index_that_grows_in_place_equals_one_that_is_written_whole() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.pvd");
    let write = |reopens: bool, removes: bool| {
        let mut run = prions(&grid(2)).solver().build().unwrap();
        let mut series = TimeSeries::open(&path).unwrap();
        for time in [0.0, 0.5, 1.0, 2.0] {
            if reopens {
                series = TimeSeries::open(&path).unwrap();
            }
            if removes {
                fs::remove_file(&path).unwrap();
            }
            run.advance_to(time).unwrap();
            series.write(run.solution()).unwrap();
        }
        fs::read_to_string(&path).unwrap()
    };
    let whole = write(true, false);
    assert_eq!(whole.matches("<DataSet").count(), 4);
    assert_eq!(write(false, false), whole);
    assert_eq!(write(false, true), whole);
}

fn pixels(path: &Path) -> (usize, Vec<[u8; 3]>) {
    let mut reader = png::Decoder::new(BufReader::new(File::open(path).unwrap()))
        .read_info()
        .unwrap();
    let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
    (
        reader.next_frame(&mut bytes).unwrap().width as usize,
        bytes.as_chunks().0.to_vec(),
    )
}

#[test]
fn a_picture_shows_each_value_in_its_colour_and_place() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("picture.png");
    let run = prions(&grid(2))
        .initial(|[x, y]| [0.0, f64::from(x > 1.0 && y > 0.5)])
        .solver()
        .build()
        .unwrap();
    Figure::new()
        .panel_size(200)
        .group([Panel::new(run.solution(), Prions::tau)])
        .write_png(&path)
        .unwrap();

    let (width, pixels) = pixels(&path);
    let places = |colour: colorous::Color| {
        let all = (0..pixels.len())
            .filter(|&i| pixels[i] == colour.into_array())
            .map(|i| [i % width, i / width]);
        let left = all.clone().map(|[x, _]| x).min().unwrap();
        // The colour bar lies to the right of the panel.
        all.filter(|&[x, _]| x < left + 120).collect::<Vec<_>>()
    };
    let (low, high) = (
        places(colorous::VIRIDIS.eval_continuous(0.0)),
        places(colorous::VIRIDIS.eval_continuous(1.0)),
    );
    assert_eq!((low.len(), high.len()), (100 * 100 + 20 * 50, 100 * 50));
    assert_eq!(high[0], [low[0][0] + 100, low[0][1]]);
}

#[test]
fn an_animation_has_one_frame_per_record() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.gif");
    let (mut run, mut animation) = (prions(&grid(2)).solver().build().unwrap(), Animation::new());
    assert!(animation.write_gif(&path).is_err() && !path.exists());
    for time in [0.0, 1.0, 2.0] {
        run.advance_to(time).unwrap();
        animation.record(run.solution());
    }
    animation.write_gif(&path).unwrap();

    let decoder = gif::DecodeOptions::new()
        .read_info(File::open(&path).unwrap())
        .unwrap();
    let frames: Vec<_> = decoder
        .into_iter()
        .map(|frame| frame.unwrap().buffer)
        .collect();
    assert!(frames.len() == 3 && frames[0] != frames[1] && frames[1] != frames[2]);
    animation.record(hostile_run().solution());
    animation.record(
        prions(&Mesh::grid([0.0; 2], [1.0; 2], [1, 1]).unwrap())
            .solver()
            .build()
            .unwrap()
            .solution(),
    );
    assert!(animation.write_gif(&path).is_err());
}

#[test]
fn impossible_pictures_are_errors_and_odd_charts_are_still_valid() {
    let folder = tempfile::tempdir().unwrap();
    let (path, mesh) = (folder.path().join("picture"), grid(2));
    let panel = || Panel::function(&mesh, |[x, _]| x);
    for figure in [
        Figure::new(),
        Figure::new().group([]),
        Figure::new().group([panel()]).panel_size(usize::MAX),
        Figure::new()
            .group((0..100).map(|_| panel()))
            .panel_size(4000),
        Figure::new().group([panel().window([1.0, 0.0], [0.0, 1.0])]),
        Figure::new().group_in_range([0.0, f64::NAN], [panel()]),
    ] {
        assert!(
            matches!(
                figure.write_png(&path),
                Err(Error::File(FileError::Picture { .. }))
            ) && !path.exists()
        );
    }

    let odd = Series::new("odd", [[0.0, f64::NAN], [1.0, -1.0], [2.0, 3.0]]).slope_triangle(2.0);
    for chart in [
        Chart::new("x", "y"),
        Chart::new("x", "y").log_x().log_y().series(odd),
    ] {
        chart.write_svg(&path).unwrap();
        assert!(!xml_strings(&path).contains("NaN"));
    }
}

/// Writes what `scripts/check_output.py` opens with VTK and meshio.
#[test]
#[ignore = "needs SWIP_OUTPUT_FOLDER"]
fn files_for_other_programs_are_written() {
    let folder = std::path::PathBuf::from(std::env::var_os("SWIP_OUTPUT_FOLDER").unwrap());
    let mesh = Mesh::voronoi(&Domain::rectangle([0.0, 0.0], [2.0, 1.0]), 60)
        .unwrap()
        .agglomerate(9)
        .unwrap();
    let mesh = mesh.with_regions(|cell| cell.index() as i32 % 2 + 4);
    mesh.write_vtu(folder.join("mesh.vtu")).unwrap();
    for degree in [1, 2, 3, 4, 7, 10] {
        let problem = prions(&mesh).initial(|[x, y]| [(9.0 * x * y).sin().powi(2), (x - y).abs()]);
        let mut run = problem
            .solver()
            .degree(degree)
            .time_step(0.1)
            .build()
            .unwrap();
        run.advance_to(0.2).unwrap();
        TimeSeries::open(folder.join(format!("degree{degree}.pvd")))
            .unwrap()
            .write(run.solution())
            .unwrap();
        let profile = run.solution().profile([0.03, 0.11], [1.96, 0.93], 200);
        assert_eq!(profile.rows().len(), 200);
        profile
            .write_csv(folder.join(format!("degree{degree}.csv")))
            .unwrap();
    }
}

#[test]
fn chosen_species_are_all_that_files_and_probes_hold() {
    let (run, folder) = (hostile_run(), tempfile::tempdir().unwrap());
    let chosen = run.solution().only([1, 1]).unwrap();
    let path = folder.path().join("chosen.vtu");
    chosen.write_vtu(&path).unwrap();
    let strings = xml_strings(&path);
    assert!(strings.contains(HOSTILE[1]) && !strings.contains(HOSTILE[0]));
    chosen.write_png(folder.path().join("chosen.png")).unwrap();
    assert!((chosen.integral(0) / 2e-9 - 1.0).abs() < 1e-12 && chosen.dg_norm() < 1e-20);
    for (species, cause) in [(vec![], "chosen species"), (vec![2], "2")] {
        assert!(
            run.solution()
                .only(species)
                .unwrap_err()
                .to_string()
                .contains(cause)
        );
    }

    // The probes follow a solution to its own mesh.
    let mut probes = Probes::new(&grid(3), [[0.9, 0.2]]).unwrap();
    probes.record(&run.solution().only([0]).unwrap()).unwrap();
    let columns = probes.columns();
    assert_eq!(columns.names(), ["t".into(), format!("{}_0", HOSTILE[0])]);
    assert!((columns.rows().next().unwrap()[1] - 0.9).abs() < 1e-12);
    let outside = Probes::new(&grid(3), [[2.5, 0.25]]).unwrap_err();
    assert_eq!(
        outside.to_string(),
        "the probe at (2.5, 0.25) lies outside the mesh"
    );
}
