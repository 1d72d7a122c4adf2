//! Pictures of solids.

use std::fs::File;
use std::path::Path;

use swip_core::error::{Error, FileError};
use swip_core::plot::{Animation, Figure, Panel};
use swip_core::prelude::*;

use super::pixels;
use super::solids::{Inert, block, projected};

/// The left and top side, the width and the height of each patch of a colour, from left to right.
/// The ends of colour bars are too thin to count.
fn patches(path: &Path, fraction: f64) -> Vec<[usize; 4]> {
    let (width, pixels) = pixels(path);
    let colour = colorous::VIRIDIS.eval_continuous(fraction).into_array();
    let rows = |x: usize| {
        Vec::from_iter((0..pixels.len() / width).filter(|y| pixels[y * width + x] == colour))
    };
    let columns = (0..width)
        .map(|x| (x, rows(x)))
        .filter(|(_, rows)| rows.len() > 8);
    let columns: Vec<_> = columns.collect();
    let patch = |columns: &[(usize, Vec<usize>)]| {
        let height = columns.iter().map(|(_, rows)| rows.len()).max().unwrap();
        [columns[0].0, columns[0].1[0], columns.len(), height]
    };
    columns.chunk_by(|a, b| a.0 + 1 == b.0).map(patch).collect()
}

#[test]
fn three_slices_show_a_solid_to_one_scale() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("picture.png");
    let in_corner = |[x, y, z]: [f64; 3]| x > 0.5 && y < 0.75 && z > 0.375;
    // A constant species takes the middle of the colour scale.
    let solution = projected(&block([4, 4, 8]), 1, |point| [0.0, in_corner(point).into()]);
    solution.write_png(&path).unwrap();
    let (high, low) = (patches(&path, 1.0), patches(&path, 0.0));
    // A length of 1 takes 240 pixels.
    let sizes = high.iter().map(|patch| [patch[2], patch[3]]);
    assert_eq!(Vec::from_iter(sizes), [[180, 150], [360, 150], [360, 180]]);
    let offsets = high.iter().zip(&low).map(|(high, low)| high[0] - low[0]);
    assert!(offsets.eq([0, 120, 120]));
    assert_eq!([high[1][1], high[2][1]], [low[1][1], low[2][1] + 60]);
}

#[test]
fn a_confined_species_is_blank_where_it_does_not_live() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("picture.png");
    let mesh = Mesh3::grid([0.0; 3], [1.0; 3], [2; 3]).unwrap();
    let mesh = mesh.with_regions(|cell| i32::from(cell.centroid()[0] > 0.5));
    let problem = Problem::new(&mesh, Inert)
        .diffusion(Inert::amyloid, 1.0)
        .diffusion(Inert::tau, 1.0)
        .confine(Inert::tau, [1])
        .initial(|_| [0.0, 2.0]);
    let run = problem.solver().build().unwrap();
    let slice = Panel::slice(run.solution(), Inert::tau, [0.5; 3], [0.0, 0.0, 1.0]);
    let figure = Figure::new().panel_size(400);
    let figure = figure.group_in_range([0.0, 1.0], [slice]);
    figure.write_png(&path).unwrap();
    assert_eq!(patches(&path, 1.0)[0][2..], [200, 400]);
    assert!(patches(&path, 0.0).is_empty());
}

#[test]
fn slanted_and_thin_slices_keep_their_shape() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("picture.png");
    let size = |upper: [f64; 3], point, normal| {
        let mesh = Mesh3::grid([0.0; 3], upper, [2; 3]).unwrap();
        let solution = projected(&mesh, 1, |_| [0.0, 2.0]);
        let slice = Panel::slice(&solution, Inert::tau, point, normal);
        Figure::new()
            .panel_size(500)
            .group_in_range([0.0, 1.0], [slice])
            .write_png(&path)
            .unwrap();
        let [.., width, height] = patches(&path, 1.0)[0];
        [width, height]
    };
    assert_eq!(
        size([3.0, 4.0, 2.0], [0.0; 3], [4.0, -3.0, 0.0]),
        [500, 200]
    );
    assert_eq!(
        size([2e-6, 3e-6, 4e-6], [0.0; 3], [0.0, -4e-300, 3e-300]),
        [200, 500]
    );
    assert_eq!(
        size([50.0, 2.0, 1.0], [0.0, 0.0, 1.0], [0.0, 0.0, 1.0]),
        [500, 20]
    );
}

#[test]
fn a_plane_beside_the_mesh_or_without_a_normal_is_an_error() {
    let folder = tempfile::tempdir().unwrap();
    let (path, mesh) = (folder.path().join("picture.png"), block([2; 3]));
    for (point, normal) in [
        ([3.0; 3], [1.0; 3]),
        ([0.5; 3], [0.0; 3]),
        ([f64::NAN; 3], [1.0; 3]),
        ([0.5; 3], [f64::INFINITY, 0.0, 0.0]),
    ] {
        let result = Figure::new()
            .group([Panel::mesh_slice(&mesh, point, normal)])
            .write_png(&path);
        assert!(matches!(result, Err(Error::File(FileError::Picture { .. }))) && !path.exists());
    }
}

#[test]
fn an_animation_of_a_solid_has_one_frame_per_record() {
    let folder = tempfile::tempdir().unwrap();
    let (path, mut animation) = (folder.path().join("run.gif"), Animation::new());
    for slope in [1.0, 2.0] {
        animation.record(&projected(&block([1; 3]), 1, |[x, y, z]| {
            [slope * x, y - z]
        }));
    }
    animation.write_gif(&path).unwrap();
    let decoder = gif::DecodeOptions::new()
        .read_info(File::open(&path).unwrap())
        .unwrap();
    let frames = Vec::from_iter(decoder.into_iter().map(|frame| frame.unwrap().buffer));
    assert!(frames.len() == 2 && frames[0] != frames[1]);
}
